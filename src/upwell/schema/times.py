"""Dates and times, as people, files and Python spell them. Inside upwell a time is a datetime64 in UTC."""

import re
from collections.abc import Iterable
from datetime import UTC, date, datetime, timedelta
from numbers import Real
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from upwell._text import CellError, is_missing, plain
from upwell.errors import InputError

FIRST_YEAR, LAST_YEAR = 1700, 2250  # what nanosecond times can hold
NAT = np.datetime64("NaT", "ns")

_NUMERIC_DATE = re.compile(r"(\d{1,4})([-/. ]) ?(\d{1,2})\2 ?(\d{1,4})(?!\d)\.?(?:[ T_,]+(.*))?", re.IGNORECASE)
_CLOCK = re.compile(
    r"(\d{1,2})(?:[:.h]?(\d\d)(?:[:.]?(\d\d(?:[.,]\d+)?))?)? ?h? ?(?:([ap])\.?m\.?)? ?(.*)", re.IGNORECASE
)
_ZONE = re.compile(r"(?:z|utc?|gmt)? ?(?:([-+])(\d{1,2}):?(\d\d)?(?::00)?)?", re.IGNORECASE)
_EPOCH = datetime(1970, 1, 1)


def as_times(value: Any, name: str = "time", *, date_order: str | None = None, local: bool = False) -> np.ndarray:
    """A caller's times as datetime64 in UTC, by the same rules as a table's.

    Parameters
    ----------
    value
        One time or an array of them: datetime64, datetime, date, pandas or cftime objects, text, calendar digits such
        as 2021071512, or seconds since 1970. Numbers in a DataArray follow its `units`, such as `days since
        2000-01-01`. A time without a zone is UTC. None, NaN and masked values are missing.
    name
        What to call the value in an error.
    date_order
        `"dmy"` or `"mdy"`. Without it, a date such as 03/04/2021 is refused unless another one shows the order.
    local
        Keep the clock as it is written and drop its zone, for a calendar date at a place.

    Returns
    -------
    numpy.ndarray
        Of the shape of `value`, with NaT where it is missing. A datetime64 array keeps its precision; anything else
        gives nanoseconds, and must lie in the years 1700 to 2250.

    Examples
    --------
    >>> as_times(["2021071512", "15 July 2021 14:00 +02:00"]).astype("datetime64[h]").astype(str).tolist()
    ['2021-07-15T12', '2021-07-15T12']
    """
    if isinstance(getattr(value, "dtype", None), pd.DatetimeTZDtype):
        index = pd.DatetimeIndex(getattr(value, "data", value) if hasattr(value, "dims") else value)
        return (index.tz_localize(None) if local else index.tz_convert(None)).to_numpy()
    array = np.asarray(value)
    if array.dtype.kind in "fiu" and " since " in str(getattr(value, "attrs", {}).get("units", "")):
        array = _decoded(array, value.attrs, name)
    if array.dtype.kind == "m":
        raise InputError(f"{name} must hold dates, not durations")
    if np.ma.is_masked(value):
        array = np.where(value.mask, NAT if array.dtype.kind == "M" else None, array)  # type: ignore[arg-type]
    if array.dtype.kind == "M":
        return array
    codes, distinct = pd.factorize(array.ravel().astype(object))
    items = [_number_as_text(item) for item in distinct]
    texts = [item for item in items if isinstance(item, str)]
    orders = {date_order} if date_order else date_orders(texts)
    order, calendar_digits = (orders.pop() if len(orders) == 1 else None), are_calendar_digits(texts)
    times = np.full(len(items) + 1, NAT)  # the last is for the code −1, of what is missing
    for place, item in enumerate(items):
        try:
            times[place] = _one_time(item, order, calendar_digits, local)
        except CellError as error:
            raise InputError(f"{name} {str(item)[:40]!r} {error}") from None
    return times[codes].reshape(array.shape)


def _decoded(numbers: np.ndarray, attrs: dict[str, Any], name: str) -> np.ndarray:
    import xarray as xr

    try:
        return xr.decode_cf(xr.Dataset({"value": ("row", numbers.ravel(), attrs)}))["value"].values.reshape(
            numbers.shape
        )
    except (ValueError, OverflowError):
        raise InputError(f"{name} cannot be read as {attrs['units']!r}") from None


def _number_as_text(item: Any) -> Any:
    if isinstance(item, bytes):
        return item.decode("utf-8", "replace")
    return str(item).removesuffix(".0") if isinstance(item, Real) else item


def _one_time(item: Any, order: str | None, calendar_digits: bool, local: bool) -> np.datetime64:
    if isinstance(item, str):
        if re.fullmatch(r"\d{4}(-\d\d)?", item):  # a year or a month, as numpy writes them
            item += "-01" if "-" in item else "-01-01"
        if re.fullmatch(r"\d{1,5}(\.\d*)?", item):  # in a table, a spreadsheet's count of days
            raise CellError("is a number that could count anything: write it as 2024-02-01 12:00")
        time = parse_time(item, order, timedelta(), calendar_digits)
        if time and local:
            time = _local_time(plain(item), order, calendar_digits)[0]
        return np.datetime64(time, "ns") if time else NAT
    if hasattr(item, "calendar"):
        item = _from_model_calendar(item)
    if not isinstance(item, date | np.datetime64):
        raise CellError("is not a date: write it as 2024-02-01 12:00")
    stamp = pd.Timestamp(item)
    if not FIRST_YEAR <= stamp.year <= LAST_YEAR:
        raise CellError(f"is not between the years {FIRST_YEAR} and {LAST_YEAR}")
    return (stamp.tz_localize(None) if local or stamp.tz is None else stamp.tz_convert(None)).to_datetime64()


def _from_model_calendar(time: Any) -> datetime:
    """A cftime date as the same date of the real calendar. A day that it lacks, such as 30 February, is the last."""
    if not FIRST_YEAR <= time.year <= LAST_YEAR:
        raise CellError(f"is not between the years {FIRST_YEAR} and {LAST_YEAR}")
    day = min(time.day, pd.Timestamp(time.year, time.month, 1).days_in_month)
    return datetime(time.year, time.month, day, time.hour, time.minute, time.second, time.microsecond)


def nanosecond_times(value: Any, name: str = "time") -> np.ndarray:
    """`as_times` in the precision that datasets store. A year that this cannot hold is refused, not wrapped round."""
    times = as_times(value, name)
    if times.dtype != NAT.dtype:
        years = times[~np.isnat(times)].astype("datetime64[Y]").astype(np.int64) + 1970
        if np.any((years < FIRST_YEAR) | (years > LAST_YEAR)):
            raise InputError(f"{name} is not between the years {FIRST_YEAR} and {LAST_YEAR}")
    return times.astype(NAT.dtype, copy=False)


def times_from_parts(
    year: ArrayLike, month: ArrayLike, day: ArrayLike, hour: ArrayLike = 0, minute: ArrayLike = 0, second: ArrayLike = 0
) -> np.ndarray:
    """UTC times; NaT where a part is missing or the date does not exist."""
    parts = np.array(np.broadcast_arrays(year, month, day, hour, minute, second), dtype=float)
    ranges = ((FIRST_YEAR, LAST_YEAR + 1), (1, 13), (1, 32), (0, 24), (0, 60), (0, 61))
    valid = np.all([(part >= low) & (part < high) for part, (low, high) in zip(parts, ranges, strict=True)], axis=0)
    parts = np.where(valid, parts, 1)
    years, months, days = parts[:3].astype(np.int64)
    first = np.where(valid, (years - 1970) * 12 + months - 1, 0).astype("datetime64[M]")
    date = first.astype("datetime64[D]") + (days - 1).astype("timedelta64[D]")
    clock = np.round((parts[3] * 3600 + parts[4] * 60 + parts[5]) * 1e6).astype("timedelta64[us]")
    return np.where(valid & (date.astype("datetime64[M]") == first), (date + clock).astype("datetime64[ns]"), NAT)


def zone_offset(text: str) -> timedelta | None:
    """The offset from UTC of `Z`, `UTC`, `+01:00` or `GMT-5`. None for CET and the like, which may hide summer time."""
    found = _ZONE.fullmatch(text.strip())
    if found is None or int(found[2] or 0) > 14:
        return None
    return timedelta(hours=int(found[2] or 0), minutes=int(found[3] or 0)) * (-1 if found[1] == "-" else 1)


def date_orders(cells: Iterable[str]) -> set[str]:
    """The orders, of `dmy` and `mdy`, that dates among these cells show beyond doubt."""
    orders = set()
    for cell in cells:
        if (found := _NUMERIC_DATE.fullmatch(plain(cell))) and len(found[1]) <= 2:
            if int(found[3]) > 12:
                orders.add("mdy")
            elif int(found[1]) > 12 or found[2] == ".":
                orders.add("dmy")
    return orders


def are_calendar_digits(cells: Iterable[str]) -> bool:
    """Whether every run of ten digits reads as YYYYMMDDHH, and not as seconds since 1970."""
    pattern = re.compile(r"(19|20)\d\d(0[1-9]|1[0-2])(0[1-9]|[12]\d|3[01])([01]\d|2[0-3])")
    return all(pattern.fullmatch(cell) for cell in cells if len(cell) == 10 and cell.isdigit())


def parse_time(cell: str, order: str | None, offset: timedelta, calendar_digits: bool = True) -> datetime | None:
    """A date, with or without a time of day, in UTC. `offset` applies if the cell names no zone itself."""
    cell = plain(cell)
    if is_missing(cell) or re.fullmatch(r"-9{3,6}(\.\d*)?", cell):
        return None
    try:
        time, zone = _local_time(cell, order, calendar_digits)
        time -= offset if zone is None else zone
    except CellError:
        raise
    except (ValueError, OverflowError):
        raise CellError("is not a date: write it as 2024-02-01 12:00") from None
    if not FIRST_YEAR <= time.year <= LAST_YEAR:
        raise CellError(f"is not between the years {FIRST_YEAR} and {LAST_YEAR}")
    return time


def _local_time(cell: str, order: str | None, calendar_digits: bool) -> tuple[datetime, timedelta | None]:
    if re.fullmatch(r"\d+([.,]\d*)?", cell):
        return _time_from_number(cell.replace(",", "."), calendar_digits)
    if compact := re.fullmatch(r"(\d{4})(\d\d)(\d\d)[ T_/](.*)", cell):
        return _with_clock(datetime(*map(int, compact.groups()[:3])), compact[4])  # type: ignore[arg-type]
    found = _NUMERIC_DATE.fullmatch(cell.removesuffix("Z"))
    if found is None:
        return _time_from_words(cell)
    first, second, third = int(found[1]), int(found[3]), int(found[4])
    if len(found[1]) == 4:
        day = datetime(first, second, third)
    elif len(found[4]) != 4:
        raise CellError("has no four-digit year: write it as 2024-02-01")
    elif order is None and first != second:
        advice = "Write it as 2024-02-01, or give --date-order (in Python, date_order)"
        raise CellError(f"is ambiguous: the day or the month may be first. {advice}")
    else:
        day = datetime(third, first, second) if order == "mdy" else datetime(third, second, first)
    time, zone = _with_clock(day, found[5] or "0")
    return time, timedelta() if cell.endswith("Z") else zone


def _with_clock(day: datetime, clock: str) -> tuple[datetime, timedelta | None]:
    if re.fullmatch(r"\d{3}", clock):  # 600 is 06:00 after a spreadsheet has dropped the zero
        clock = "0" + clock
    found = _CLOCK.fullmatch(clock)
    if found is None:
        raise ValueError(clock)
    hour, minute, second = int(found[1]), int(found[2] or 0), float((found[3] or "0").replace(",", "."))
    if found[4]:
        hour = hour % 12 + (12 if found[4].lower() == "p" else 0)
    if hour * 60 + minute > 1440 or minute > 59 or second >= 61:
        raise ValueError(clock)
    zone = zone_offset(found[5]) if found[5] else None
    if found[5] and zone is None:
        raise CellError(f"ends in {found[5]!r}, which is no known zone: give UTC, or an offset such as +01:00")
    return day + timedelta(hours=hour, minutes=minute, seconds=second), zone


def _time_from_number(cell: str, calendar_digits: bool) -> tuple[datetime, timedelta | None]:
    digits, _, fraction = cell.partition(".")
    whole = not fraction.strip("0")
    if whole and (
        len(digits) in (8, 14) or (len(digits) in (10, 12) and digits[:2] in ("19", "20") and calendar_digits)
    ):
        return _with_clock(datetime(int(digits[:4]), int(digits[4:6]), int(digits[6:8])), digits[8:] or "0")
    if len(digits) == 5:  # a spreadsheet's count of days
        return datetime(1899, 12, 30) + timedelta(seconds=round(float(cell) * 86400)), None
    if len(digits) in (9, 10, 12, 13):
        return _EPOCH + timedelta(seconds=float(cell) / (1000 if len(digits) > 10 else 1)), timedelta()
    raise ValueError(cell)


def _time_from_words(cell: str) -> tuple[datetime, timedelta | None]:
    from dateutil import parser

    def zone(name: str | None, seconds: int | None) -> int | None:
        if name and seconds is None:
            raise CellError(f"names the zone {name}: give UTC, or an offset such as +01:00")
        return seconds

    if len(cell) > 80 or not re.search(r"(?<!\d)\d{4}(?!\d)", cell) or not re.search("[A-Za-z]{3}", cell):
        raise ValueError(cell)
    cell = re.sub(r"(?<![\d:])(\d\d) ?(Z|UTC)\b", r"\1:00 UTC", cell)
    cell = re.sub(r"(UTC|GMT)(?=[-+]\d)", "", cell)  # dateutil would turn the sign of GMT+1 round
    # A part that the cell lacks comes from the default, so two defaults show it.
    first, second = (parser.parse(cell, default=datetime(n, n - 2000, n - 2000), tzinfos=zone) for n in (2001, 2003))
    if first != second:
        raise ValueError(cell)
    return (first, None) if first.tzinfo is None else (first.astimezone(UTC).replace(tzinfo=None), timedelta())
