"""Numbers and dates, as people and spreadsheets spell them."""

import math
import re
import unicodedata
from collections.abc import Iterable
from datetime import UTC, datetime, timedelta

from upwell.io.core.common import FIRST_YEAR, LAST_YEAR
from upwell.schema.units import find_unit

MISSING_WORDS = frozenset(r"|na|n/a|n.a.|#n/a|#na|<na>|nan|-nan|nat|null|none|nil|missing|nd|n.d.|m|?|\n".split("|"))  # noqa: SIM905
MISSING_NUMBERS = (-999, -999.9, -999.99, -9999, -9999.9, -9999.99, -99999, -999999, -8888)

_MISSING_MARKS = re.compile(r"[-–—/*._]+")
_NUMBER = re.compile(r"([-+]?)\s*(\d[\d.,' ]*|[.,]\d+)([ed][-+]?\d+)?(.*)", re.IGNORECASE | re.DOTALL)
_GROUPED = {mark: re.compile(rf"[1-9]\d{{0,2}}(\{mark}\d{{3}})+") for mark in ".,"}
_SPACED = re.compile(r"\d{1,3}([ ']\d{3})+([.,]\d*)?")
_NUMERIC_DATE = re.compile(r"(\d{1,4})([-/. ]) ?(\d{1,2})\2 ?(\d{1,4})(?!\d)\.?(?:[ T_,]+(.*))?", re.IGNORECASE)
_CLOCK = re.compile(
    r"(\d{1,2})(?:[:.h]?(\d\d)(?:[:.]?(\d\d(?:[.,]\d+)?))?)? ?h? ?(?:([ap])\.?m\.?)? ?(.*)", re.IGNORECASE
)
_ZONE = re.compile(r"(?:z|utc?|gmt)? ?(?:([-+])(\d{1,2}):?(\d\d)?(?::00)?)?", re.IGNORECASE)
_EPOCH = datetime(1970, 1, 1)


class CellError(ValueError):
    """What is wrong with a cell, to follow its text in a message."""


def plain(cell: str) -> str:
    """A cell with full-width digits, fixed spaces and typographic minus signs in their ASCII forms."""
    if cell.isascii():
        return cell.strip()
    cell = unicodedata.normalize("NFKC", cell.replace("º", "°"))
    return re.sub("[\u200b-\u200f\ufeff]", "", cell).replace("−", "-").replace("–", "-").replace("’", "'").strip()


def is_missing(cell: str) -> bool:
    return cell.lower() in MISSING_WORDS or _MISSING_MARKS.fullmatch(cell) is not None


def decimal_marks(cells: Iterable[str]) -> set[str]:
    """The marks, of `.` and `,`, that these cells show beyond doubt to be decimal."""
    marks = set()
    for cell in cells:
        found = _NUMBER.fullmatch(plain(cell))
        digits = found[2].strip() if found and (not found[4] or find_unit(found[4])) else ""
        mark = max(".,", key=digits.rfind)
        if digits.count(mark) == 1 and not _GROUPED[mark].fullmatch(digits):
            marks.add(mark)
    return marks


def parse_number(cell: str, decimal: str | None) -> tuple[float, str]:
    """The number and the unit after it, if any. `decimal` settles 1,013 and 1.013; None leaves them ambiguous."""
    cell = plain(cell).removeprefix("'")
    if is_missing(cell):
        return math.nan, ""
    found = _NUMBER.fullmatch(cell)
    if found is None:
        raise CellError("is not a number")
    sign, digits, exponent, rest = found[1], found[2].strip(), found[3] or "", found[4].strip()
    if _SPACED.fullmatch(digits):
        digits = re.sub("[ ']", "", digits)
    mark = max(".,", key=digits.rfind)
    other = "," if mark == "." else "."
    if _GROUPED[mark].fullmatch(digits) and (decimal != mark or digits.count(mark) > 1):
        if decimal is None and digits.count(mark) == 1:
            raise CellError(f"is ambiguous: {mark!r} may mark decimals or thousands. Write it without thousands marks")
        digits = digits.replace(mark, "")
    elif _GROUPED[other].fullmatch(digits.rpartition(mark)[0]):
        digits = digits.replace(other, "")
    try:
        number = float(sign + digits.replace(",", ".") + exponent.lower().replace("d", "e"))
    except ValueError:
        raise CellError("is not a number") from None
    if rest.lstrip("° ") in ("N", "S", "E", "W") and not sign:
        return (-number if rest[-1] in "SW" else number), "degree"
    if not math.isfinite(number) or (rest and (rest in ("-", "1") or find_unit(rest) is None)):
        raise CellError("is not a number")
    return number, rest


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
        date = datetime(first, second, third)
    elif len(found[4]) != 4:
        raise CellError("has no four-digit year: write it as 2024-02-01")
    elif order is None and first != second:
        advice = "Write it as 2024-02-01, or give --date-order (in Python, date_order)"
        raise CellError(f"is ambiguous: the day or the month may be first. {advice}")
    else:
        date = datetime(third, first, second) if order == "mdy" else datetime(third, second, first)
    time, zone = _with_clock(date, found[5] or "0")
    return time, timedelta() if cell.endswith("Z") else zone


def _with_clock(date: datetime, clock: str) -> tuple[datetime, timedelta | None]:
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
    return date + timedelta(hours=hour, minutes=minute, seconds=second), zone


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
