"""The date of a launch whose file gives only the time of day, or only the day of the month."""

import re
from typing import Any, NamedTuple

import numpy as np
import xarray as xr

from upwell.errors import naming
from upwell.io.core.sources import Source
from upwell.schema.times import NAT, nanosecond_times, times_from_parts

_IN_NAME = re.compile(r"(?<!\d)((?:19|20)\d\d)[-_]?(\d\d)[-_]?(\d\d)(?:[-_T]?([01]\d|2[0-3])(\d\d){0,2})?(?!\d)")
_DAY = np.timedelta64(24, "h")


class Hint(NamedTuple):
    """A time from outside the file's content."""

    time: np.datetime64
    has_hour: bool
    assumption: str
    """What to tell the user. Empty if the time is their own."""


def hint(source: Source, *, from_name: bool) -> Hint | None:
    """The option `launch_date`, else the date in the file's name if that may be used."""
    time: Any
    if source.launch_date is not None:
        with naming(source.name):
            time = nanosecond_times(source.launch_date, "launch_date")[()]
        return Hint(time, time != time.astype("datetime64[D]") or ":" in str(source.launch_date), "")
    name = source.path.name if source.member is None else source.member.filename
    found = _IN_NAME.search(name) if from_name else None
    time = times_from_parts(*(int(part or 0) for part in found.groups()[:4]))[()] if found else NAT
    if found is None or np.isnat(time):
        return None
    advice = "give --launch-date if that is wrong"
    return Hint(time, found[4] is not None, f"has no date, so {found[0]} is taken from its name: {advice}")


def on_the_day(times: np.ndarray, near: Hint) -> np.ndarray:
    """Times of day, moved to the hint's date. If it has an hour, to the day that brings them nearest to it."""
    moved = near.time.astype("datetime64[D]") + (times - times.astype("datetime64[D]"))
    if near.has_hour:
        moved = moved - _DAY * np.nan_to_num(np.round((moved - near.time) / _DAY)).astype(int)
    return moved


def in_the_month(day: int, hour: int, near: Hint) -> np.datetime64:
    """The time with this day and hour in the hint's month, or in the next or last one if that is within days of it."""
    months = (near.time.astype("datetime64[M]") + np.array([0, -1, 1])).astype(int)
    times = times_from_parts(1970 + months // 12, months % 12 + 1, day, hour)
    is_month_only = near.time == near.time.astype("datetime64[M]") and not near.has_hour
    close = np.abs(times - near.time) <= 3 * _DAY
    return times[0 if is_month_only else close.argmax()]


def with_date(piece: xr.Dataset, source: Source) -> xr.Dataset:
    """Soundings or profiles, with the option `launch_date` as the time of those that have none."""
    near = hint(source, from_name=False)
    if near is None or "profile" not in piece.dims:
        return piece
    if "time" not in piece.variables:
        return piece.assign_coords(time=("profile", np.full(piece.sizes["profile"], near.time)))
    time = piece.variables["time"]
    if time.dtype.kind != "M":
        return piece
    return piece.assign_coords(time=time.copy(data=np.where(np.isnat(time.values), near.time, time.values)))
