"""libRadtran's atmosphere files, such as the AFGL ones: a table of number densities, from the top down."""

import re
from collections.abc import Iterator

import numpy as np
import xarray as xr

from upwell.io.core._profiles import make_profiles
from upwell.io.core.common import check_levels
from upwell.io.core.notes import pass_over
from upwell.io.core.sources import Source
from upwell.io.tables.rows import rows_under_header
from upwell.io.tables.table import Table
from upwell.schema.gases import GASES

_HEADER = re.compile(r"^[# ]*z ?\(km\)\s+p ?\((mb|hPa)\)\s+T ?\(K\)\s+air ?\(.*", re.IGNORECASE | re.MULTILINE)


def matches(source: Source) -> bool:
    return _HEADER.search(source.head_text) is not None


def pieces(source: Source, size: int) -> Iterator[xr.Dataset]:
    text = source.text()
    header = _HEADER.search(text)
    if header is None:
        raise source.error("has no header such as z(km) p(mb) T(K) air(cm-3)")
    table = Table(source, rows_under_header(source, text[header.start() :], text.count("\n", 0, header.start()) + 1))
    check_levels(source, len(table))
    if not len(table):
        raise table.error("has a header but no rows")
    air = table.column("air")
    density = np.where(air.numbers() > 0, air.numbers(), np.nan)
    levels = {"pressure": table.column("p").numbers("hPa"), "temperature": table.column("T").numbers("K")}
    for gas in GASES:
        if column := table.column(gas) if gas == "h2o" else table.find(gas):
            if column.unit != air.unit:
                raise column.error(f"is not in the unit of the air, {air.unit}")
            levels[gas] = column.numbers() / density
    order = np.argsort(-levels["pressure"])
    dataset = make_profiles({}, {name: values[None, order] for name, values in levels.items()}, "libRadtran atmosphere")
    left = {column.key: column.heading for column in table.columns if not column.was_read}
    unknown = [heading for key, heading in left.items() if key not in ("z", "no2")]
    yield pass_over(source, dataset, unknown, left.values())
