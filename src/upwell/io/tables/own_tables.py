"""Soundings, profiles and radiances as `write` puts them in a table: a row for each combination of dimensions."""

import math
from typing import Any

import numpy as np
import xarray as xr

from upwell.errors import InputError
from upwell.io import limits
from upwell.io.core.common import check_levels, damage_flags, first_appearance, warn_of_damage
from upwell.io.core.sources import Source
from upwell.io.tables.table import Column, Table
from upwell.schema import flag_attributes, make_soundings
from upwell.schema.attributes import header
from upwell.schema.gases import GASES
from upwell.schema.radiances import radiance_attributes
from upwell.schema.soundings import OBS_VARIABLES, OPTIONAL_OBS_VARIABLES, PROFILE_VARIABLES, missing_values

Columns = dict[str, tuple[np.ndarray, dict[str, Any]]]

_DIMS = ("profile", "channel", "level", "emissivity_wavenumber")
_BY_CHANNEL = (
    "brightness_temperature",
    "brightness_temperature_uncertainty_random",
    "brightness_temperature_uncertainty_systematic",
    "radiance",
    "path_radiance",
    "sky_radiance",
    "transmittance",
    "channel_flag",
    "completed_fraction",
    "completed_humidity_fraction",
    "jacobian_surface_temperature",
    "jacobian_emissivity",
)
_BY_CHANNEL_AND_LEVEL = (
    *(f"jacobian_{name}" for name in ("temperature", *GASES)),
    *("level_transmittance", "weighting_function", "optical_depth"),
)
_OF_SOUNDINGS: dict[str, Any] = PROFILE_VARIABLES | OBS_VARIABLES | OPTIONAL_OBS_VARIABLES
_OF_IGRA_LEVELS = ("level_type", "specific_humidity", "refractivity")
_OF_GRIDS: dict[str, Any] = {
    **PROFILE_VARIABLES,
    **{gas: {"units": "mol mol-1"} for gas in GASES},
    "temperature": OBS_VARIABLES["temperature"],
    **{f"{name}_pressure": {"units": "hPa"} for name in ("surface", "temperature_top", "humidity_top", "tropopause")},
    "precipitable_water": {"units": "mm"},
    **{
        name: radiance_attributes(name)
        for name in (
            *_BY_CHANNEL,
            *_BY_CHANNEL_AND_LEVEL,
            "pressure",
            "wavenumber",
            "zenith_angle",
            "surface_temperature",
        )
    },
}
_WHOLE = {"qc_flag": 31, "row_size": 31, "profile": 53, "level": 53}  # bits
_COUNTS = {
    **dict.fromkeys(("measured_levels", "dropped_levels", "dropped_humidities"), "int32"),
    **dict.fromkeys(("surface_measured", "channel_flag"), "int8"),
}
_WRITTEN_UNITS = ("]", "_hPa", "_K", "_m", "_%", "_s", "/mol", "/s", "/kg")  # top_h is a name, not hours
_COORDINATES = ("station", "time", "latitude", "longitude", "wavenumber")


def matches(table: Table) -> bool:
    headings = {column.heading.lower() for column in table.columns}
    is_profiles = "level" in headings and table.find("h2o") is not None
    is_checked = {"qc_flag", "measured_levels"} <= headings and table.find("pressure") is None
    return "profile" in headings and (is_profiles or is_checked or "channel" in headings or "row_size" in headings)


def read(source: Source, table: Table) -> xr.Dataset:
    ragged = table.find("row_size") is not None
    columns = dict(_variable(column, _OF_SOUNDINGS if ragged else _OF_GRIDS) for column in table.columns)
    return _soundings(source, table, columns) if ragged else _grid(table, columns)


def _variable(column: Column, known: dict[str, Any]) -> tuple[str, tuple[np.ndarray, dict[str, Any]]]:
    names = [name for name in (column.heading.lower(), column.name.lower()) if name in (*known, *_WHOLE, *_DIMS)]
    written = column.name if column.heading.endswith(_WRITTEN_UNITS) else column.heading
    name = names[0] if names else written
    attrs = dict(known.get(name, {"units": column.unit} if name == column.name and column.unit else {}))
    if name in ("time", "release_time"):
        return name, (column.times(), attrs)
    if name in ("station", "channel"):
        return name, (column.text(), attrs)
    try:
        values = column.numbers(attrs.get("units") if names else None)
    except InputError:
        if names and name != "profile":
            raise
        return name, (column.text(), {})
    if name in _WHOLE:
        if (wrong := ~((values >= 0) & (values < 2 ** _WHOLE[name]) & (np.floor(values) == values))).any():
            raise column.error("is not a whole number, 0 or more", int(wrong.argmax()))
        values = values.astype(np.int32 if _WHOLE[name] == 31 else np.int64)
    elif name in _COUNTS and np.all((values >= 0) & (values <= np.iinfo(_COUNTS[name]).max) & (values % 1 == 0)):
        values = values.astype(_COUNTS[name])
    elif "flag_values" in attrs:
        values = values > 0
    return name, (values, flag_attributes() if name == "qc_flag" else attrs)


def _same(a: np.ndarray, b: np.ndarray) -> bool:
    return np.array_equal(a, b, equal_nan=a.dtype.kind in "fM")


def _soundings(source: Source, table: Table, columns: Columns) -> xr.Dataset:
    """Rows stay in their order. A sounding that has lost rows since it was written is flagged."""
    owner = first_appearance(columns.pop("profile")[0])[1]
    order, sizes = np.argsort(owner, kind="stable"), np.bincount(owner)
    check_levels(source, sizes.max(initial=0))
    first = order[np.cumsum(sizes) - sizes]
    promised = columns.pop("row_size")[0][first]
    damaged = np.maximum(promised, 1) != sizes
    if damaged.any():
        row = damaged.argmax()
        cause = f"row_size promises {promised[row]} levels, {sizes[row]} follow"
        warn_of_damage(source, int(damaged.sum()), cause, table.lines[first[row]])
    profile: dict[str, Any] = {"qc_flag": damage_flags(damaged)}
    profile["qc_flag"] |= columns.pop("qc_flag")[0][first] if "qc_flag" in columns else 0
    sizes[(promised == 0) & ~damaged] = 0
    levels, obs = order[sizes[owner[order]] > 0], {}
    for name, (values, attrs) in columns.items():
        if name in PROFILE_VARIABLES or (
            name not in (*_OF_SOUNDINGS, *_OF_IGRA_LEVELS, *GASES) and _same(values[first][owner], values)
        ):
            profile[name] = (values[first], attrs)
        else:
            obs[name] = (values[levels], attrs)
    return make_soundings(sizes, profile=profile, obs=obs)


def _possible_dims(name: str, dims: list[str]) -> list[list[str]]:
    """The dimensions that a column may have, fewest first. The table's own, in full, always fit."""
    options = [["profile"], *(["profile", dim] for dim in dims[1:])]
    if name in _BY_CHANNEL_AND_LEVEL:
        options = [["profile", "channel", "level"]]
    elif name in _BY_CHANNEL:
        options = [["profile", "channel"]]
    elif name in ("pressure", "temperature", *GASES):
        options = [["profile", "level"]]
    elif name == "emissivity":
        options = [["profile", "emissivity_wavenumber"], ["profile", "channel"]]
    elif name == "wavenumber" and "channel" in dims:
        options = [["channel"], *options]
    return [[dim for dim in dims if dim in option] for option in options] + [dims]


def _grid(table: Table, columns: Columns) -> xr.Dataset:
    dims = [dim for dim in _DIMS if dim in columns]
    labels, index = {}, {}
    for dim in dims:
        given = columns.pop(dim)[0]
        labels[dim], index[dim] = np.unique(given, return_inverse=True) if dim == "level" else first_appearance(given)
    shape = [labels[dim].size for dim in dims]
    if math.prod(shape) * len(columns) > 4 * limits.TABLE_CELLS:
        raise table.error(f"would fill a grid of {' × '.join(map(str, shape))} values, which is over the limit")
    if len(table):
        table.check_distinct(np.ravel_multi_index([index[dim] for dim in dims], shape), " and ".join(dims))
    variables = {}
    for name, (values, attrs) in columns.items():
        for option in _possible_dims(name, dims):
            grid = missing_values(tuple(labels[dim].size for dim in option), values.dtype)
            where = tuple(index[dim] for dim in option)
            grid[where] = values
            if _same(grid[where], values):
                variables[name] = xr.Variable(option, grid, attrs)
                break
    coords = {name: variables.pop(name) for name in _COORDINATES if name in variables}
    named = {
        dim: labels[dim] for dim in dims if dim != "level" and labels[dim].tolist() != list(range(len(labels[dim])))
    }
    return xr.Dataset(variables, coords | named, header())
