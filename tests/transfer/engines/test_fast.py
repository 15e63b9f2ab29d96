"""The fast engine's table and its bound call, on a model whose absorption is known in closed form."""

from dataclasses import replace

import numpy as np
import pytest

from upwell.instruments import BandPlanck
from upwell.transfer import FastModel, load_model
from upwell.transfer.engines.engine import TERMS
from upwell.transfer.engines.fast import FastEngine
from upwell.transfer.engines.plan import engines_for
from upwell.transfer.engines.table import MOIST, ZONES, AbsorptionTable, Zoning, monomials, zone_edges
from upwell.transfer.training.atmospheres import RANGE, training_scenes
from upwell.transfer.training.tabulate import PRESSURE, TEMPERATURE_RANGE

pytestmark = pytest.mark.usefixtures("either_simd")
WAVENUMBER = np.array([700.0, 900.0, 1400.0])
POLYNOMIALS = np.random.default_rng(0).uniform(0.1, 0.3, (ZONES, 6)) + np.eye(6)[0]
STRONG = 40.0  # cm² mol⁻¹


@pytest.fixture(scope="module")
def model():
    """A channel at each node. CO2 has a flat table at the first, and a polynomial in each zone at the second. At the
    third, water's excess in moist air has those polynomials."""
    zoning = Zoning(
        zone_edge=zone_edges(len(PRESSURE)),
        entry_zones=np.array([2**ZONES - 1]),
        weak_node=np.repeat([1, 2], ZONES),
        weak_absorber=np.repeat([2, 1], ZONES),
        weak_zone=np.tile(np.arange(ZONES), 2),
        weak_coefficient=np.vstack([POLYNOMIALS, POLYNOMIALS]).astype(np.float32),
    )
    scores, basis = np.log([[STRONG]], dtype=np.float32), np.ones((1, len(PRESSURE), 12), np.float32)
    entry = np.array([0]), np.array([2])
    table = AbsorptionTable(
        WAVENUMBER, ["h2o", MOIST, "co2"], *entry, scores, basis, PRESSURE, TEMPERATURE_RANGE, 0.015, zoning
    )
    return FastModel(
        name="made",
        channels=("1", "2", "3"),
        planck=BandPlanck.at(WAVENUMBER),
        weight_count=np.ones(3, int),
        weight_node=np.arange(3),
        weight=np.ones(3),
        table=table,
        training_range=dict(RANGE),
        spectroscopy={},
    )


@pytest.fixture
def scenes():
    made = training_scenes(4)
    return replace(made, emissivity=made.emissivity.astype(np.float32))


def zeros(scenes, engine):
    return {name: np.zeros((len(scenes), len(engine.labels))) for name in (*TERMS[:4], "brightness_temperature")}


def depths(model, channels, layers):
    return FastEngine(model, channels).channel_means(layers, lambda _, depth: depth, 1)


def test_polynomials_give_their_depth_alone_and_beside_a_table(model, scenes):
    layers = scenes.layers(0, ["h2o", "co2"])
    zone = np.searchsorted(-PRESSURE[zone_edges(len(PRESSURE))[1:-1]], -layers.pressure)
    assert set(zone) == set(range(ZONES))
    weak = (monomials(layers.pressure, layers.temperature) * POLYNOMIALS[zone]).sum(axis=1)
    co2, moist = layers.columns["co2"], layers.columns["h2o"] * layers.fractions["h2o"]
    expected = np.transpose([STRONG * co2, weak * co2, weak * moist])
    np.testing.assert_allclose(depths(model, ["1", "2", "3"], layers), expected, rtol=3e-6, atol=1e-19)
    np.testing.assert_allclose(depths(model, ["2", "3"], layers), expected[:, 1:], rtol=3e-6, atol=1e-19)


def test_a_saved_model_keeps_its_polynomials(model, tmp_path):
    model.save(tmp_path / "made.nc")
    again = load_model(tmp_path / "made.nc")
    assert again.checksum == model.checksum
    np.testing.assert_array_equal(again.table.zoning.weak_coefficient, model.table.zoning.weak_coefficient)


def test_a_bound_run_reads_what_the_arrays_hold_then(model, scenes):
    engine = FastEngine(model, model.channels)
    bound, fresh = zeros(scenes, engine), zeros(scenes, engine)
    run = engine.bind(scenes, bound)
    run()
    scenes.temperature[:] += 3
    scenes.zenith_angle[:] = 80, 10, 20, 30, 40, 50, 60, 70
    scenes.gases["co2"][1] *= 10
    scenes.levels[2] = 0
    before = bound["radiance"].copy()
    outside = run()
    assert outside[:3].tolist() == [True, True, False]
    np.testing.assert_array_equal(outside, engine.run(scenes, fresh, 1))
    fresh["radiance"][2] = before[2]
    np.testing.assert_array_equal(bound["radiance"], fresh["radiance"])
    assert (bound["radiance"] != before)[3:].all()


def test_bind_refuses_an_array_that_it_would_have_to_copy(model, scenes):
    engine = FastEngine(model, model.channels)
    with pytest.raises(TypeError, match="contiguous"):
        engine.bind(replace(scenes, temperature=np.asfortranarray(scenes.temperature)), zeros(scenes, engine))


@pytest.mark.parametrize("instrument", ["hirs-metop-a", "iasi:1-9,8461"])
def test_the_kernel_inverts_planck_as_the_library_does(instrument, scenes):
    [engine], _ = engines_for(instrument, "fast", None)
    scenes.temperature[0], scenes.surface_temperature[:2] = 105, (105, 480)  # beyond the kernel's polynomial
    out = zeros(scenes, engine)
    engine.run(scenes, out, 1)
    np.testing.assert_allclose(out["brightness_temperature"], engine.planck.temperature(out["radiance"]), rtol=1e-10)
    np.testing.assert_allclose(out["brightness_temperature"][0], 105, atol=1)


def test_a_model_put_in_the_data_folder_takes_over_from_a_remembered_plan(model, tmp_path):
    [built_in], _ = engines_for("8-14um", "fast", tmp_path)
    assert engines_for("8-14um", "fast", tmp_path)[0] == [built_in]
    (tmp_path / "models").mkdir()
    replace(model, name="8-14um").save(tmp_path / "models" / "8-14um.nc")
    [own], _ = engines_for("8-14um", "fast", tmp_path)
    assert own.wavenumber.tolist() == [700.0]
