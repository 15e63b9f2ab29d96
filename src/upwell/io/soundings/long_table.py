"""The Climate Data Store's long tables, with a row for each level and variable. They are turned into wide ones."""

import re
from collections.abc import Iterator

import numpy as np
import xarray as xr

from upwell.io import limits
from upwell.io.core.common import first_appearance, group_rows
from upwell.io.core.notes import pass_over
from upwell.io.core.sources import Source
from upwell.io.soundings.dialects.services import CLIMATE_DATA_STORE
from upwell.io.tables.columns import TEXT
from upwell.io.tables.dialect import Block, header_with
from upwell.io.tables.table import Column, Table, table_from
from upwell.schema.units import find_unit

_VARIABLE, _VALUE, _LEVEL = "observed_variable", "observation_value", "z_coordinate"
_OF_A_LEVEL = (
    *("primary_station_id", "station_name", "report_id", "report_timestamp", "actual_time", "time_since_launch"),
    *("latitude", "longitude", "latitude|header_table", "longitude|header_table", "height_of_station_above_sea_level"),
)
_SOUNDING_KEYS = ("primary_station_id", "station_name", "report_id", "report_timestamp")
_PRESSURE_TYPES = ("1", "1.0", "pressure", "pressure (pa)")  # of z_coordinate_type; 0 is an altitude


def matches(source: Source) -> bool:
    header = header_with(*(name.replace("_", ".") for name in (_VARIABLE, _VALUE, _LEVEL)))
    return re.search(header, source.head_text, re.IGNORECASE | re.MULTILINE) is not None


def _widened(table: Table) -> tuple[list[Column], np.ndarray]:
    """The columns of the wide table, and for each of its rows, one row of the long table."""
    height = table.column(_LEVEL)
    keys = [column.text() for column in map(table.find, _SOUNDING_KEYS) if column]
    level = group_rows([*keys, height.text()])
    names, variable = first_appearance(table.column(_VARIABLE).text())
    # A sonde may report one coordinate twice, and its variables then come twice in the same order.
    pair = level * names.size + variable
    order = np.argsort(pair, kind="stable")
    repeat = np.empty_like(pair)
    repeat[order] = np.arange(pair.size) - np.searchsorted(pair[order], pair[order])
    level = group_rows([level, repeat])
    first = np.unique(level, return_index=True)[1]
    if first.size * names.size > limits.TABLE_CELLS:
        raise table.error(f"{first.size:,} levels of {names.size:,} variables is over the limit")

    columns = [
        Column(table, column.heading, "", column.cells[first]) for column in map(table.find, _OF_A_LEVEL) if column
    ]
    values, units = table.column(_VALUE).cells, table.find("units")
    for number, name in enumerate(names.tolist()):
        rows = np.flatnonzero(variable == number)
        given = {str(unit) for unit in set(units.cells[rows].tolist())} if units else {""}
        if len(given) > 1:
            raise table.error(f"{name} comes in several units: {', '.join(sorted(given))}")
        cells = np.full(first.size, "", TEXT)
        cells[level[rows]] = values[rows]
        unit = given.pop()
        columns.append(Column(table, name, unit if find_unit(unit) or not unit.isdigit() else "", cells))
    kind = table.find("z_coordinate_type")
    is_pressure = np.isin(np.strings.lower(kind.text()[first]), _PRESSURE_TYPES) if kind else np.ones(first.size, bool)
    for name, applies, others in (
        ("air_pressure", is_pressure, "pressure"),
        ("altitude", ~is_pressure, "geopotential_height"),
    ):
        if applies.any() and not {name, others} & set(names.tolist()):
            columns.append(Column(table, name, "", np.where(applies, height.cells[first], "")))
    return columns, first


def pieces(source: Source, size: int) -> Iterator[xr.Dataset]:
    table = table_from(source, (_VARIABLE, _VALUE, _LEVEL))
    if not len(table):
        raise table.error("has a header but no rows")
    used = (*_OF_A_LEVEL, _VARIABLE, _VALUE, _LEVEL, "z_coordinate_type", "units")
    others = [column.heading for column in table.columns if column.heading not in used]
    columns, first = _widened(table)
    table.keep(columns)
    table.lines = table.lines[first]
    yield pass_over(source, CLIMATE_DATA_STORE.read(source, [Block(table)]), unneeded=others)
