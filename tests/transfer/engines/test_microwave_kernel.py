"""The microwave kernel at the edges of its arrays and of its range. The sanitizers run these too."""

from dataclasses import replace

import numpy as np
import pytest

from upwell.instruments import microwave_radiometer
from upwell.transfer.engines.engine import TERMS
from upwell.transfer.engines.microwave import MicrowaveEngine
from upwell.transfer.scenes import Scenes

ON_LEVELS = ("jacobian_temperature", "jacobian_h2o", "jacobian_o2", "level_transmittance")


@pytest.fixture(scope="module")
def engine():
    instrument = microwave_radiometer("own", [*np.linspace(20, 60, 15), 183.31, 999.0])  # a tile and one more
    return MicrowaveEngine(instrument, instrument.channels)


def isothermal(levels, top=0.01):
    """A scene at 250 K for each number of levels, with NaN above each one's top."""
    count, pressure = len(levels), np.full((len(levels), max(levels)), np.nan)
    for row, used in zip(pressure, levels, strict=True):
        row[:used] = np.geomspace(1000, top, used)
    return Scenes(
        levels=np.array(levels, np.int32),
        pressure=pressure,
        temperature=250 + 0 * pressure,
        gases={"h2o": 0.01 * (pressure / 1000) ** 3, "o2": (0.20946 + 0 * pressure).astype(np.float32)},
        latitude=np.full(count, np.nan),
        elevation=np.zeros(count),
        zenith_angle=np.full(count, 30.0),
        surface_temperature=np.full(count, 250.0),
        emissivity=np.ones((count, 2), np.float32),
        emissivity_wavenumber=np.array([1.0, 2.0]),
        marks=np.tile(np.array([-1, 10**6], np.int32), (count, 1)),
        dry=frozenset(["o2"]),
    )


def outputs(engine, scenes):
    shape = len(scenes), len(engine.labels)
    out = {name: np.zeros(shape) for name in (*TERMS, "brightness_temperature")}
    out |= {name: np.zeros((*shape, scenes.pressure.shape[1]), np.float32) for name in ON_LEVELS}
    return out | {"jacobian_surface_temperature": np.zeros(shape, np.float32)}


@pytest.mark.parametrize("levels", [[2], [3, 0, 7, 8, 9], [15, 16], [17, 31, 32], [33, 2, 200], [5000]])
def test_any_number_of_levels(either_simd, engine, levels):
    scenes = isothermal(levels, top=1e-9)
    out, used = outputs(engine, scenes), scenes.levels > 0
    assert not engine.run(scenes, out, 1).any()
    np.testing.assert_allclose(out["brightness_temperature"][used], 250, atol=0.01)
    warming = out["jacobian_temperature"].sum(axis=-1) + out["jacobian_surface_temperature"]
    np.testing.assert_allclose(warming[used], 1, atol=1e-3)
    assert all(np.isfinite(values).all() and not values[~used].any() for values in out.values())


def test_a_bound_run_follows_its_arrays(either_simd, engine):
    scenes = isothermal([40, 25])
    out, fresh = outputs(engine, scenes), outputs(engine, scenes)
    run = engine.bind(scenes, out)
    run()
    scenes.temperature[:, :10] += 20
    scenes.zenith_angle[:], scenes.emissivity[:, 0], scenes.gases["h2o"][1, 0] = 60, 0.5, 0.2
    assert run().tolist() == engine.run(scenes, fresh, 1).tolist() == [False, True]
    for name, values in out.items():
        np.testing.assert_array_equal(values, fresh[name])


@pytest.mark.parametrize(("name", "factor"), [("temperature", 0.2), ("temperature", 4), ("pressure", 1000)])
def test_air_beyond_the_table_is_flagged(either_simd, engine, name, factor):
    scenes = isothermal([20])
    scenes = replace(scenes, **{name: getattr(scenes, name) * factor})
    assert engine.run(scenes, outputs(engine, scenes), 1).all()
