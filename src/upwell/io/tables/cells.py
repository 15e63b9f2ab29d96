"""Numbers, as people and spreadsheets spell them."""

import math
import re
from collections.abc import Iterable

from upwell._text import CellError, is_missing, plain
from upwell.schema.units import find_unit

MISSING_NUMBERS = (-999, -999.9, -999.99, -9999, -9999.9, -9999.99, -99999, -999999, -8888)

_NUMBER = re.compile(r"([-+]?)\s*(\d[\d.,' ]*|[.,]\d+)([ed][-+]?\d+)?(.*)", re.IGNORECASE | re.DOTALL)
_GROUPED = {mark: re.compile(rf"[1-9]\d{{0,2}}(\{mark}\d{{3}})+") for mark in ".,"}
_SPACED = re.compile(r"\d{1,3}([ ']\d{3})+([.,]\d*)?")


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
