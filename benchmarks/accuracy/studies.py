"""Residual studies of constructed, partly cloudy pixels with a known bias, K."""

import numpy as np
import xarray as xr
from scipy.signal import lfilter

from upwell.assessment import residuals
from upwell.cli.printing import print_table
from upwell.examples import studies

CHANNELS = "hirs-metop-a:7,hirs-metop-a:8,hirs-metop-a:10,hirs-metop-a:11"
STUDIES, LAUNCHES, BIAS = 200, 60, 0.5


def main() -> None:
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
