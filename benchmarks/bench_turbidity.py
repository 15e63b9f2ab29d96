"""Linke turbidity: the whole map and its error, the wavelet transform, and look-ups."""

import tempfile
from pathlib import Path

import numpy as np
import pandas as pd
from scipy import ndimage

from benchmarks.harness import SHARED_DATA, UPWELL, Row, best_time, run_process
from upwell import turbidity

FOLDER = SHARED_DATA / "turbidity"
_LEVELS = 4  # 80′ to 5′


def _map_rows(folder: Path) -> list[Row]:
    command = [*UPWELL, "turbidity", "map", "--threads", "2", "--stations", FOLDER / "stations.csv"]
    command += ["--clear-sky", next(FOLDER.glob("rsdscs*.nc")), "--terrain", FOLDER / "etopo5_land_int16.npz"]
    command += ["-o", folder / "map.nc", "--plot", folder / "map.png"]
    run_process([*command, "--resolution", "80"])  # compiles the kernels
    cost = run_process(command)
    return [
        Row("12 x 2160 x 4320 turbidity map with its figure, whole process", "s", cost.seconds, target=60),
        Row("  peak memory", "MB", cost.megabytes, target=3000),
    ]


def _validation_rows() -> list[Row]:
    """Kriging's two settings were chosen on every other cell by latitude. The other half did not take part."""
    terrain, stations = FOLDER / "etopo5_land_int16.npz", FOLDER / "stations.csv"
    background = turbidity.grid_from_clear_sky(next(FOLDER.glob("rsdscs*.nc")), terrain=terrain)
    rows = []
    for method in ("paper", "kriging"):
        rules = turbidity.Interpolation(method=method)
        found = turbidity.cross_validate(background, stations, terrain=terrain, interpolation=rules)
        south, east = np.floor(3 * (90 - found["latitude"].values)), np.floor(3 * (found["longitude"].values + 180))
        is_held_out = np.unique([-south, east], axis=1, return_inverse=True)[1].ravel() % 2 == 1
        for what, part, outliers in (
            ("all stations", found, 0),
            ("the held-out half", found.isel(station=is_held_out), 0),
            ("without each month's 5 worst", found, 5),
        ):
            rmse = turbidity.validation_scores(part, outliers=outliers)["left_out_rmse"].sel(month="all").item()
            rows.append(Row(f"leave-one-out RMSE, {method}, {what}", "turbidity", rmse))
    return rows


def _scipy_atrous(field: np.ndarray) -> list[np.ndarray]:
    planes = []
    for level in range(_LEVELS):
        taps = np.zeros(4 * 2**level + 1)
        taps[:: 2**level] = np.array([1, 4, 6, 4, 1]) / 16
        smooth = ndimage.convolve1d(ndimage.convolve1d(field, taps, 0, mode="reflect"), taps, 1, mode="wrap")
        planes.append(field - smooth)
        field = smooth
    return [*planes, field]


def _wavelet_rows(dtype: type) -> list[Row]:
    field = np.random.default_rng(0).uniform(1, 7, (2160, 4320)).astype(dtype)
    ours, peer = best_time(lambda: turbidity.atrous(field, _LEVELS)), best_time(lambda: _scipy_atrous(field), 2, False)
    error = np.abs(turbidity.atrous(field, _LEVELS).sum(0) - field).max()
    what = f"a trous, 2160 x 4320, {_LEVELS} levels, {field.dtype}"
    return [
        Row(what, "s", ours, peer_name="SciPy", peer=peer, target_ratio=5),
        Row(f"{what}: worst reconstruction", "turbidity", float(error)),
    ]


def _lookup_row() -> Row:
    from pvlib.clearsky import lookup_linke_turbidity

    latitude, longitude = np.random.default_rng(0).uniform([-90, -180], [90, 180], (10**6, 2)).T
    months = pd.date_range("2021-01-15", periods=12, freq="30D", tz="UTC")
    some = list(zip(latitude[:200], longitude[:200], strict=True))
    peer = best_time(lambda: [lookup_linke_turbidity(months, *site, interp_turbidity=False) for site in some], 2)
    ours = best_time(lambda: turbidity.lookup(latitude, longitude), 2)
    what = "a million sites' twelve months, from the published file"
    return Row(what, "sites/s", 10**6 / ours, True, peer_name="pvlib", peer=len(some) / peer, target_ratio=1000)


def rows() -> list[Row]:
    with tempfile.TemporaryDirectory() as name:
        return [
            *_map_rows(Path(name)),
            *_validation_rows(),
            *_wavelet_rows(np.float32),
            *_wavelet_rows(np.float64),
            _lookup_row(),
        ]
