"""Quality control: which soundings can be simulated, and why the others cannot."""

import xarray as xr

from upwell._parallel import thread_count, thread_map
from upwell.schema.attributes import describe
from upwell.schema.gases import gas_attributes
from upwell.soundings._report import judge_among_neighbours, report_of, yes_or_no
from upwell.soundings._screener import Screener
from upwell.soundings.rules import QualityRules


def check(soundings: xr.Dataset, qc: str | QualityRules = "standard", *, threads: int | None = None) -> xr.Dataset:
    """Judge each sounding: whether it can be simulated, where its measurement ends and what was dropped.

    Parameters
    ----------
    soundings : xarray.Dataset
        As `upwell.read` returns them.
    qc : str or QualityRules
        "standard" keeps whatever can be simulated honestly; "arsa" applies the rules of Scott (2015), section 4.1.2.
    threads : int, optional
        The default is all cores. The result does not depend on it.

    Returns
    -------
    xarray.Dataset
        One row for each sounding, in order. A sounding is rejected if its `qc_flag` has a bit of
        `upwell.schema.REJECTED`.
    """
    screener = Screener(soundings, qc)
    blocks = screener.blocks()
    for _ in thread_map(screener.judge, blocks, min(thread_count(threads), max(len(blocks), 1))):
        pass
    judge_among_neighbours(screener)
    return report_of(screener)


def clean_levels(soundings: xr.Dataset, qc: str | QualityRules = "standard") -> xr.Dataset:
    """The measured levels that quality control keeps, with nothing added above them.

    Parameters
    ----------
    soundings : xarray.Dataset
        As `upwell.read` returns them.
    qc : str or QualityRules
        As for `check`. A rejected sounding keeps whatever clean levels it has.

    Returns
    -------
    xarray.Dataset
        The variables of `check`, and `row_size`. Along `obs`, each sounding from the surface up: `pressure` (hPa),
        `temperature` (K), `h2o` (a mole fraction, NaN where none is trusted) and `is_measured` (0 for an estimated
        surface).
    """
    screener = Screener(soundings, qc)
    clean = screener.clean(slice(0, screener.time.size))
    levels = {
        "row_size": ("profile", clean.sizes, describe("levels in this sounding", sample_dimension="obs")),
        "pressure": ("obs", clean.values["pressure"], describe("pressure", "hPa", "air_pressure")),
        "temperature": ("obs", clean.values["temperature"], describe("air temperature", "K", "air_temperature")),
        "h2o": ("obs", clean.values["h2o"], gas_attributes("h2o")),
        "is_measured": yes_or_no("obs", clean.values["source"] >= 0, "origin of the level", "estimated measured"),
    }
    judge_among_neighbours(screener)
    return report_of(screener, levels)
