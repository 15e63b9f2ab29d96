"""Residual studies of constructed pixels with a known bias, and of real ATMS pixels, K."""

import warnings

import numpy as np
import xarray as xr
from scipy.signal import lfilter

from benchmarks.harness import SHARED_DATA
from upwell.assessment import find_steps, residuals
from upwell.cli.printing import print_table
from upwell.examples import studies

CHANNELS = "hirs-metop-a:7,hirs-metop-a:8,hirs-metop-a:10,hirs-metop-a:11"
STUDIES, LAUNCHES, BIAS = 200, 60, 0.5


def _seeded_studies() -> None:
    """Every second study also has an error of 0.2 K that lasts: it correlates by 0.6 from one launch to the next."""
    sondes, found = studies.launches(LAUNCHES), []
    for seed in range(STUDIES):
        seen = studies.pixels(sondes, CHANNELS, bias=BIAS, clear_share=0.3, seed=seed)
        lasting = lfilter([0.16], [1, -0.6], np.random.default_rng([1, seed]).normal(size=LAUNCHES + 20))[20:]
        seen["brightness_temperature"] += seed % 2 * np.repeat(lasting, 30)[:, None]
        found.append(residuals(sondes, seen, threads=1)["by_channel"])
    table = xr.concat(found, "study")
    held = 100 * ((table["bias_low"] <= BIAS) & (table["bias_high"] >= BIAS))
    columns = [table["count"].mean("study"), table["bias"].mean("study"), held.mean("study")]
    columns += [held[0::2].mean("study"), held[1::2].mean("study")]
    print(f"{STUDIES} studies of {LAUNCHES} launches with 30 pixels each, 30 % of them clear; {BIAS} K is planted")
    header = ["channel", "pairs", "mean bias", "interval holds it, %", "independent errors", "lasting errors"]
    print_table(header, zip(table["channel"].values, *(each.values for each in columns), strict=True))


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
    _seeded_studies()
    _cloud_tests()
    _steps()
    _atms()
