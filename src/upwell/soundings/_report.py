"""The findings of quality control as a dataset, with the tests that compare a sounding with its neighbours."""

import warnings
from typing import Any

import numpy as np
import xarray as xr

from upwell.errors import UpwellWarning
from upwell.schema import REJECTED, Flag, flag_attributes
from upwell.schema.attributes import describe, header
from upwell.soundings._screener import Screener
from upwell.soundings.launches import reaches_beyond_first_part, site_numbers

_COORDINATES = ("station", "time", "latitude", "longitude")
_PRESSURES = {
    "surface_pressure": "pressure at the ground",
    "temperature_top_pressure": "pressure at which measured temperature ends",
    "humidity_top_pressure": "pressure at which trusted measured humidity ends",
    "tropopause_pressure": "pressure of the measured lapse-rate tropopause",
}
_COUNTS = {
    "measured_levels": "levels left after quality control",
    "dropped_levels": "levels with a temperature that were discarded, or merged with a repeat",
    "dropped_humidities": "humidities that were discarded, alone or with their level",
}
_NEIGHBOURS_WITHIN = np.timedelta64(36, "h")


def yes_or_no(dim: str, values: np.ndarray, long_name: str, meanings: str) -> xr.Variable:
    """A CF flag variable of 0 or 1."""
    attrs = describe(long_name, flag_values=np.array([0, 1], np.int8), flag_meanings=meanings)
    return xr.Variable(dim, values.astype(np.int8), attrs)


def judge_among_neighbours(screener: Screener) -> None:
    """Add the flags that depend on a station's other soundings, once every block has been processed."""
    rules, findings, time = screener.rules, screener.findings, screener.time
    if not (rules.reject_duplicates or np.isfinite(rules.max_change)):
        return
    flags = findings["qc_flag"]
    site = site_numbers(screener.soundings["station"].values, screener.latitude, screener.longitude)
    whole = reaches_beyond_first_part(findings["temperature_top_pressure"])
    rows = np.lexsort((-findings["measured_levels"], ~whole, time, site))
    rows = rows[(flags[rows] & int(REJECTED) == 0) & ~np.isnat(time[rows])]
    if rules.reject_duplicates and rows.size:
        repeat = np.r_[False, (np.diff(site[rows]) == 0) & (time[rows[1:]] == time[rows[:-1]])]
        flags[rows[repeat]] = int(Flag.DUPLICATE)
        rows = rows[~repeat]
    close = (np.diff(site[rows]) == 0) & (np.diff(time[rows]) <= _NEIGHBOURS_WITHIN)
    change = np.diff(findings["warmth"][rows])
    leap = np.where(close & (np.abs(change) > rules.max_change), change, 0)
    flags[rows[1:-1][leap[:-1] * leap[1:] < 0]] = int(Flag.INCONSISTENT_IN_TIME)


def _warn_of_gases(flags: np.ndarray) -> None:
    if count := np.count_nonzero(flags & int(Flag.GAS_REPLACED)):
        message = (
            f"{count:,} of {flags.size:,} soundings have an impossible amount of ozone or another gas, as from a wrong "
            "unit: it is left out, and they are flagged gas_replaced"
        )
        warnings.warn(message, UpwellWarning, stacklevel=4)


def report_of(screener: Screener, more: dict[str, Any] | None = None) -> xr.Dataset:
    """The findings, once they are final, and `more` variables."""
    findings, given = screener.findings, screener.soundings.variables
    coords = {name: given[name] for name in _COORDINATES}
    latitude = np.where(np.isnan(screener.latitude), given["latitude"].values, screener.latitude)
    coords["latitude"] = given["latitude"].copy(data=latitude)
    variables: dict[str, Any] = {name: given[name] for name in ("release_time", "elevation")}
    variables["qc_flag"] = ("profile", findings["qc_flag"].copy(), flag_attributes())
    for name, text in _PRESSURES.items():
        variables[name] = ("profile", findings[name].copy(), describe(text, "hPa"))
    for name, text in _COUNTS.items():
        variables[name] = ("profile", findings[name].copy(), describe(text))
    variables["surface_measured"] = yes_or_no(
        "profile", findings["surface_measured"], "origin of the lowest level", "estimated measured"
    )
    attrs = {**screener.soundings.attrs, **header(quality_control=screener.rules.name)}
    attrs.pop("featureType", None)
    _warn_of_gases(findings["qc_flag"])
    return xr.Dataset(variables | (more or {}), coords, attrs)
