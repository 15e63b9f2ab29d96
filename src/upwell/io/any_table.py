"""The reader of plain tables, CSV or xlsx. It finds which kind of data one holds."""

import re
from collections.abc import Iterator
from contextlib import suppress

import xarray as xr

from upwell._text import plain
from upwell.errors import InputError
from upwell.io.core.common import LATITUDE, LONGITUDE
from upwell.io.core.sources import Source
from upwell.io.satellite import observations
from upwell.io.soundings import stations
from upwell.io.tables import own_tables
from upwell.io.tables.levels import NAMES
from upwell.io.tables.plain import soundings_of
from upwell.io.tables.rows import find_rows, is_workbook
from upwell.io.tables.table import Table, table_from

_PRESSURE, _TEMPERATURE = ("pressure", *NAMES["pressure"]), ("temperature", *NAMES["temperature"])
_EXPECTED = ("pressure", "temperature", *_PRESSURE[1:], *_TEMPERATURE[1:], "channel", *LATITUDE, *LONGITUDE)
_CHANNEL = re.compile(r"[a-z\d]+-[-a-z\d]+ *:|(iasi|cris|airs) *:", re.IGNORECASE)


def matches(source: Source) -> bool:
    if is_workbook(source):
        return True
    text = source.head_text
    if text[:200].count("\0") >= 5 or not re.search(r"pres|temp|tmpc|channel|lat|\b[pt](\b|_)", plain(text), re.I):
        return False
    if source.member is None or source.name == str(source.path):
        return True
    with suppress(InputError):  # one of several in a zip file may be a note on the others
        return len(find_rows(source, _EXPECTED, text).header) > 1
    return False


def pieces(source: Source, size: int) -> Iterator[xr.Dataset]:
    table = table_from(source, _EXPECTED)
    has_levels = table.find(*_PRESSURE, *_TEMPERATURE) is not None
    if own_tables.matches(table):
        yield own_tables.read(source, table)
    elif _holds_pixels(table):
        yield observations.from_table(source, table)
    elif not has_levels and stations.in_table(table):
        yield stations.from_table(table)
    elif not has_levels and table.find(*LATITUDE):
        raise table.error(
            "there is no column pressure, as soundings need; no channel headed like hirs-metop-a:11, as observations "
            "need; and it is no station list, which has station, latitude and longitude, and no time"
        )
    else:
        yield soundings_of(source, table)


def _holds_pixels(table: Table) -> bool:
    """Beside a pressure and a temperature, a heading such as `Sensor:1` is no channel."""
    names_channels = table.find("channel") or any(_CHANNEL.search(column.heading) for column in table.columns)
    is_sounding = table.find(*_PRESSURE) and table.find(*_TEMPERATURE) and not names_channels
    return not is_sounding and observations.in_table(table)
