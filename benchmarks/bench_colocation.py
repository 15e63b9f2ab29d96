"""Isotonic regression, matching, and the look-up of each mismatch library."""

from functools import partial

import numpy as np
import xarray as xr
from scipy import sparse
from scipy.interpolate import RegularGridInterpolator

import upwell
from benchmarks.harness import SHARED_DATA, Row, best_time
from upwell.colocation import AerosolLibrary, OzoneLibrary, ProfileLibrary, TemporalLibrary, isotonic_grid, match
from upwell.io.ground.aeronet import read_aeronet
from upwell.physics import great_circle_distance

_START = np.datetime64("2020-01-01", "ns")
_QUERIES = 2_000_000


def _squared_differences(rng: np.random.Generator, levels: int) -> tuple[np.ndarray, np.ndarray]:
    """As a library meets them: a rising variance, and about two pairs a cell, so that one cell in seven is empty."""
    count, axis = rng.poisson(2, (levels, 101, 101)), np.linspace(0, 1, 101)
    return (0.3 + axis[:, None] + axis) * rng.chisquare(np.maximum(count, 1)) / np.maximum(count, 1), count.astype(
        float
    )


def _by_piqp(values: np.ndarray, weights: np.ndarray) -> np.ndarray:
    import piqp

    step, same = sparse.eye(100, 101) - sparse.eye(100, 101, 1), sparse.eye(101)
    order = sparse.vstack([sparse.kron(step, same), sparse.kron(same, step)]).tocsc()
    solver = piqp.SparseSolver()
    solver.setup(sparse.diags(weights.ravel()).tocsc(), -(weights * values).ravel(), G=order, h_u=np.zeros(20_200))
    solver.solve()
    return solver.result.x.reshape(values.shape)


def _isotonic(rng: np.random.Generator) -> list[Row]:
    values, weights = _squared_differences(rng, 75)
    ours, peer = (
        1000 * best_time(partial(solve, values[0], weights[0]), n) for solve, n in ((isotonic_grid, 20), (_by_piqp, 2))
    )
    return [
        Row("isotonic grid, 101 × 101", "ms", ours, peer_name="PIQP", peer=peer, target_ratio=50),
        Row("isotonic grids, 75 × 101 × 101", "s", best_time(lambda: isotonic_grid(values, weights)), target=0.15),
    ]


def _scattered(rng: np.random.Generator, count: int, days: float) -> xr.Dataset:
    time = _START + rng.integers(0, int(days * 86_400), count).astype("timedelta64[s]")
    places = {"latitude": np.degrees(np.arcsin(rng.uniform(-1, 1, count))), "longitude": rng.uniform(-180, 180, count)}
    return xr.Dataset({name: ("point", values) for name, values in {"time": time, **places}.items()})


def _matching(rng: np.random.Generator) -> Row:
    """Five days of the world's launches, some moved to the poles and the date line, checked there by brute force."""
    launches, pixels = _scattered(rng, 10_000, 5), _scattered(rng, 10_000_000, 5)
    launches["latitude"][:3], launches["longitude"][3:5] = [90, -90, 89.7], [180, -179.9]
    found: list[xr.Dataset] = []
    seconds = best_time(lambda: found.append(match(launches, pixels)), repeat=1, warm=False)
    for row in range(20):
        launch = launches.isel(point=row)
        near = np.flatnonzero(np.abs(pixels["time"].values - launch["time"].values) <= np.timedelta64(3, "h"))
        places = pixels["latitude"].values[near], pixels["longitude"].values[near]
        near = near[great_circle_distance(launch["latitude"].item(), launch["longitude"].item(), *places) <= 100_000]
        np.testing.assert_array_equal(found[0]["index_b"].values[found[0]["index_a"].values == row], near)
    return Row("match 10 million pixels with 10,000 launches", "s", seconds, target=10)


def _lookups(rng: np.random.Generator) -> list[Row]:
    km, hours, pressure = (rng.uniform(*ends, _QUERIES) for ends in ((0, 25), (0, 3), (200, 850)))
    time = _scattered(rng, _QUERIES, 366)["time"].values
    axes = {
        "pressure": np.geomspace(1000, 10, 75),
        "distance": np.linspace(0, 25, 101),
        "hours": np.linspace(0, 3, 101),
    }
    table = xr.DataArray(rng.random((2, 75, 101, 101)), {"period": ["day", "night"], **axes})
    profile, day = ProfileLibrary({"temperature": table.to_dataset(name="uncertainty")}), rng.random(_QUERIES) < 0.5
    by_sun = ProfileLibrary(profile.tables, {"day": "solar"})
    dulles = upwell.read(SHARED_DATA / "soundings/igra2/USM00072403-data-beg2016.txt.zip")
    grid = {
        "time": _START + np.arange(240) * np.timedelta64(3, "h"),
        "latitude": range(-12, 13),
        "longitude": range(-12, 13),
    }
    ozone = OzoneLibrary.build(
        xr.DataArray(rng.normal(300, 5, (240, 25, 25)), grid), "S", 0, 0, measurements="direct_sun"
    )
    aerosol = AerosolLibrary.build(read_aeronet(sorted((SHARED_DATA / "aerosol").glob("2016*.zip"))))
    calls = {
        "profile": partial(profile.lookup, km, hours, pressure=pressure, day=day),
        "profile, day from the Sun": partial(
            by_sun.lookup, km, hours, pressure=pressure, time=time, latitude=km, longitude=hours
        ),
        "temporal": partial(TemporalLibrary.build(dulles).lookup, km, hours, pressure=pressure, time=time),
        "ozone": partial(ozone.lookup, km, hours, time=_START + (time - _START) // 13),
        "aerosol": partial(aerosol.lookup, km, hours),
    }
    peer = RegularGridInterpolator([np.log(axes["pressure"]), axes["distance"], axes["hours"]], table.values[0])
    rows = [
        Row(f"look-up: {kind}", "million/s", _QUERIES / 1e6 / best_time(call, 3), True, target=10)
        for kind, call in calls.items()
    ]
    rows[0].peer_name = "scipy"
    rows[0].peer = _QUERIES / 1e6 / best_time(lambda: peer((np.log(pressure), km, hours)), 1, warm=False)
    return rows


def rows() -> list[Row]:
    rng = np.random.default_rng(0)
    return [*_isotonic(rng), _matching(rng), *_lookups(rng)]
