"""The weather and the sunlight of one day, at the steps of its energy balance. The day repeats."""

import warnings
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from upwell.errors import InputError, UpwellWarning
from upwell.schema.times import as_times

DAY = 86400.0
_LONGEST_GAP = 6.5 * 3600  # s: synoptic reports, 6 h apart, still show the daily course
_SUNLIGHT_GAP = 3700.0  # s: over a longer gap, the Sun's own course is followed
_LOW_SUN = 100.0  # W m-2 above the atmosphere, under which the share that reaches the ground says little
_NIGHT_LIGHT = 50.0  # W m-2: more than twilight gives


def _dated(values: Any) -> np.ndarray | None:
    if isinstance(values, pd.Series) and isinstance(values.index, pd.DatetimeIndex):
        return as_times(values.index)
    if isinstance(values, xr.DataArray) and values.ndim == 1 and values[values.dims[0]].dtype.kind in "MO":
        return as_times(values[values.dims[0]])
    return None


class Weather:
    """Brings series to the `times` of a day, and gathers what was doubtful about them for one warning each."""

    def __init__(self, times: np.ndarray) -> None:
        self._start, self._steps = times[0], (times - times[0]) / np.timedelta64(1, "s")
        self._doubts: dict[str, list[str]] = {}

    def _samples(self, name: str, values: Any) -> tuple[np.ndarray, np.ndarray]:
        """Seconds since the day began, and the values then."""
        array, times = np.atleast_1d(np.asarray(values, float)), _dated(values)
        if times is None:
            at = np.arange(array.size) * DAY / max(array.size, 1)
        else:
            at = (times - self._start) / np.timedelta64(1, "s")
            at, array = at[np.isfinite(at + array)], array[np.isfinite(at + array)]
        if array.ndim > 1 or not at.size:
            raise InputError(f"{name} must be a number, or values through the day")
        if times is None:
            return at, array
        today = (at >= 0) & (at < DAY)
        if np.ptp(at) > DAY:
            if not today.any():
                raise InputError(f"{name} spans several days, and none is the date asked for")
            at, array = at[today], array[today]
        elif today.mean() < 0.5:
            date = (self._start + np.timedelta64(round(np.median(at)), "s")).astype("M8[D]")
            self._doubts.setdefault(f"is of {date} UTC, and not of the day asked for", []).append(name)
        if (gap := _gaps(at).max()) > _LONGEST_GAP:
            doubt = f"has no value for {gap / 3600:.0f} h of the day, which are interpolated"
            self._doubts.setdefault(doubt, []).append(name)
        return at, array

    def series(self, name: str, values: Any) -> np.ndarray:
        """From a number, values evenly spaced over the day, or a series along UTC times."""
        return np.interp(self._steps, *self._samples(name, values), period=DAY)

    def sunlight(self, measured: Any, above: np.ndarray) -> np.ndarray:
        """From a measured global radiation, and the sunlight `above` the atmosphere at each step."""
        at, values = self._samples("global_radiation", measured)
        values, top = np.maximum(values, 0), np.interp(at % DAY, self._steps, above, period=DAY)
        if np.count_nonzero(values[top == 0] > _NIGHT_LIGHT) > 0.05 * np.count_nonzero(top == 0):
            doubt = "has sunlight at night: check the longitude, and that the times are UTC or name their zone"
            self._doubts.setdefault(doubt, []).append("global_radiation")
        straight, seconds = np.interp(self._steps, at, values, period=DAY), np.sort(at % DAY)
        in_gap = _gaps(at)[np.searchsorted(seconds, self._steps, "right") - 1] > _SUNLIGHT_GAP
        if not (in_gap & (above > 0)).any():
            return np.where(in_gap, 0, straight)
        if not (high := top > min(_LOW_SUN, above.max() / 2)).any():
            raise InputError("global_radiation has no value by day")
        share = np.interp(self._steps, at[high], values[high] / top[high], period=DAY)
        return np.where(in_gap, share * above, straight)

    def warn(self) -> None:
        for doubt, names in self._doubts.items():
            warnings.warn(f"the weather ({', '.join(names)}) {doubt}", UpwellWarning, stacklevel=4)


def _gaps(at: np.ndarray) -> np.ndarray:
    """From each sample, in the order of the clock, to the next."""
    seconds = np.sort(at % DAY)
    return np.diff(seconds, append=seconds[0] + DAY)
