"""Several reports of one launch: which of them to use."""

import numpy as np
import xarray as xr

from upwell.errors import InputError
from upwell.schema import REJECTED

_FIRST_PART_TOP = 90.0  # hPa: stations send a first report when the sonde has passed 100 hPa, and the whole one later


def site_numbers(station: np.ndarray, latitude: np.ndarray, longitude: np.ndarray) -> np.ndarray:
    """A number for each site: soundings share one if they share a name or, having none, a position.

    Parameters
    ----------
    station, latitude, longitude : numpy.ndarray
        One name, and one position in degrees, for each sounding.

    Returns
    -------
    numpy.ndarray of int
        The site of each sounding.
    """
    names = np.unique(station, return_inverse=True)[1]
    position = np.where(station == "", np.nan_to_num(latitude + 1j * longitude), 0)
    return names * station.size + np.unique(position, return_inverse=True)[1]


def reaches_beyond_first_part(top_pressure: np.ndarray) -> np.ndarray:
    """Whether reports go on above 100 hPa, where the first of a launch's two reports ends.

    Parameters
    ----------
    top_pressure : numpy.ndarray
        Where each one's temperature ends, hPa.

    Returns
    -------
    numpy.ndarray of bool
        For each report.
    """
    return top_pressure <= _FIRST_PART_TOP


def superseded(report: xr.Dataset) -> np.ndarray:
    """Which reports have a fuller one of the same launch beside them.

    Reports are of one launch if they share a site, and a nominal time or a release time. One that goes on above
    100 hPa is fuller than one that does not; then the one with more levels; then the first. Rejected reports take no
    part.

    Parameters
    ----------
    report : xarray.Dataset
        What `check` or `complete` returns, or the radiances of soundings.

    Returns
    -------
    numpy.ndarray of bool
        True for each sounding that should be left out.
    """
    needed = ("station", "time", "latitude", "longitude", "qc_flag", "temperature_top_pressure")
    if missing := [name for name in needed if name not in report.variables]:
        raise InputError(f"superseded needs the result of check or complete, and this has no {missing[0]}")
    site = site_numbers(*(report[name].values for name in ("station", "latitude", "longitude")))
    top = report["temperature_top_pressure"].values
    fullness = report["measured_levels"].values if "measured_levels" in report.variables else -top
    kept = report["qc_flag"].values & int(REJECTED) == 0
    left_out = np.zeros(site.size, bool)
    for name in ("time", "release_time"):
        if name not in report.variables:
            continue
        time = report[name].values
        rows = np.flatnonzero(kept & ~left_out & ~np.isnat(time))
        rows = rows[np.lexsort((-fullness[rows], ~reaches_beyond_first_part(top[rows]), time[rows], site[rows]))]
        same_launch = (site[rows[1:]] == site[rows[:-1]]) & (time[rows[1:]] == time[rows[:-1]])
        left_out[rows[1:][same_launch]] = True
    return left_out
