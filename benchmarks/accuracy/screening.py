"""The cloud tests and the search for steps on constructed data, and a study of real ATMS pixels, K."""

import warnings

import numpy as np

from benchmarks.harness import SHARED_DATA
from upwell.assessment import find_steps, residuals
from upwell.cli.printing import print_table
from upwell.examples import studies

CHANNELS = "hirs-metop-a:7,hirs-metop-a:8,hirs-metop-a:10,hirs-metop-a:11"


def _cloud_tests() -> None:
    sondes, rows = studies.launches(300), []
    for share in (1, 0.5, 0.3, 0.15):
        seen = studies.pixels(sondes, CHANNELS, bias=0, clear_share=share)
        for test in ("scene", "threshold"):
            window = residuals(sondes, seen, cloud_test=test, threads=1)["by_channel"].sel(channel="hirs-metop-a:8")
            rows.append([100 * share, test, window["count"].item() / 3, window["bias"].item()])
    print("\nA perfect sonde, HIRS 8")
    print_table(["clear pixels, %", "test", "launches paired, %", "bias"], rows)


def _steps() -> None:
    time, rng = np.datetime64("2020-01-01") + np.arange(730) * np.timedelta64(12, "h"), np.random.default_rng(0)
    turn, rows = 2 * np.pi * np.arange(730) / 730.5, []
    for wave, step in ((0, 0), (0.5, 0), (2, 0), (0, 0.5), (0, 1), (0.5, 1)):
        series = (
            wave * np.sin(turn + rng.uniform(0, 7)) + step * (turn > 3) + rng.normal(size=730) for _ in range(100)
        )
        rows.append([wave, step, sum(find_steps(time, values).sizes["step"] > 0 for values in series)])
    print("\nOne year of 730 values with noise of 1")
    print_table(["annual wave", "step", "of 100 series, those with a step found"], rows, 1)


def _atms() -> None:
    pixels = next(SHARED_DATA.glob("satellite/level1/atms_n20*"))
    with warnings.catch_warnings(action="ignore"):
        table = residuals(SHARED_DATA / "reference/atms-observed.nc", pixels, max_distance_km=1)["by_channel"]
    names = ["channel", "count", "bias", "deviation", "wild", "flagged", "sees_unknown_surface"]
    print("\nNOAA-20 ATMS over Siberia against the Met Office's profiles")
    print_table(names, zip(*(table[name].values for name in names), strict=True))


def main() -> None:
    _cloud_tests()
    _steps()
    _atms()
