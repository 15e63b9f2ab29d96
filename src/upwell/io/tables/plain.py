"""Soundings in a plain table, with one row a level."""

import xarray as xr

from upwell.io.core.notes import assume, pass_over
from upwell.io.core.sources import Source
from upwell.io.tables.launches import launches
from upwell.io.tables.levels import OTHER_HUMIDITIES, Levels
from upwell.io.tables.rows import name_key
from upwell.io.tables.stated import USUAL, find_stated
from upwell.io.tables.table import Table

_SAID_TWICE = ("ice_point_temperature", "humidity_wrt_ice", *(name for x in OTHER_HUMIDITIES.values() for name in x))
"""Other forms of a humidity, which add nothing once one has been read."""


def soundings_of(source: Source, table: Table) -> xr.Dataset:
    """The soundings of a table whose columns have their usual names."""
    levels = Levels(table)
    stated, unreadable = find_stated(source, table.title_text, USUAL)
    dataset = launches(source, levels, stated).dataset("plain table")
    left = [column for column in table.columns if not column.was_read and (column.cells != "").any()]
    harmless = {name_key(name) for name in _SAID_TWICE} if levels.has_humidity else set()
    unknown = [column.heading for column in left if column.key not in harmless]
    pass_over(source, dataset, [*unknown, *levels.faults, *unreadable], [column.heading for column in left])
    return assume(source, dataset, levels.assumptions)
