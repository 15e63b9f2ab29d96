"""Time series from tables: a satellite's at a site, a radiometer's, and the weather."""

from collections.abc import Mapping
from typing import Any

import numpy as np
import xarray as xr

from upwell import io
from upwell._files import StrPath
from upwell.io.ground.records import usual_step
from upwell.io.ground.tables import sunlight_in
from upwell.io.tables.table import TIME_NAMES

KELVIN_OR_CELSIUS = {"K": (180.0, 400.0), "degC": (-90.0, 90.0)}
SATELLITE_COLUMNS = {
    "infrared": ("infrared", "ir", "brightness_temperature"),
    "infrared_deviation": ("infrared_deviation", "ir_deviation", "ir_std"),
    "visible": ("visible", "vis"),
    "visible_deviation": ("visible_deviation", "vis_deviation", "vis_std"),
    "water_vapor": ("water_vapor", "water_vapour", "wv"),
}
GROUND_COLUMNS = {
    "radiometer": ("radiometer", "temperature", "heimann", "brightness_temperature"),
    "global_radiation": ("global_radiation", "global", "ghi"),
}
WEATHER_COLUMNS = {
    "air_temperature": ("air_temperature", "temperature", "temp"),
    "dewpoint": ("dewpoint", "dew_point", "td"),
    "wind_speed": ("wind_speed", "wind"),
    "global_radiation": ("global_radiation", "global", "ghi", "shortwave_radiation", "solar_radiation"),
}
_TEMPERATURES = ("infrared", "water_vapor", "radiometer", "air_temperature", "dewpoint")
_CONVERTED = {"wind_speed": "m s-1"}
_UNITS = {"visible": "1", "visible_deviation": "1", "global_radiation": "W m-2", "wind_speed": "m s-1"}


def _times_in(table: io.Table) -> np.ndarray:
    if (time := table.times()) is None or not len(table):
        raise table.error("there is no column time" if time is None else "there are no rows")
    if np.isnat(time).any():
        raise table.error("the time is missing", int(np.isnat(time).argmax()))
    return time


def _read_series(path: StrPath, columns: Mapping[str, tuple[str, ...]], options: Mapping[str, Any]) -> xr.Dataset:
    """The first of the columns is needed, and so is a time in every row."""
    needed = next(iter(columns.values()))
    table = io.read_table(path, expect=needed, **options)
    table.column(*needed)
    table.check_distinct(time := _times_in(table), "time")
    variables = {}
    for name, spellings in columns.items():
        if (column := table.find(*spellings)) is None:
            continue
        if name == "global_radiation":
            variables[name] = "time", sunlight_in(column, usual_step(time) / 60), {"units": _UNITS[name]}
            continue
        is_temperature = name in _TEMPERATURES
        unit = "K" if is_temperature else _CONVERTED.get(name)
        values = column.numbers(unit, guess=KELVIN_OR_CELSIUS if is_temperature else None)
        if is_temperature and (wrong := (values < 100) | (values > 500)).any():
            raise column.error("is not from 100 to 500 K", int(wrong.argmax()))
        variables[name] = "time", values, {"units": _UNITS.get(name, "K")}
    return xr.Dataset(variables, {"time": ("time", time, {"standard_name": "time"})}).sortby("time")


def read_site_series(path: StrPath, **options: Any) -> xr.Dataset:
    """A `site_series` from a table.

    Parameters
    ----------
    path : path
        A table with the columns `time` and `infrared` (K or °C), and any other variables of a `site_series`.
    **options
        Those of `upwell.io.read_table`.

    Returns
    -------
    xarray.Dataset
        Along `time`, with temperatures in K.
    """
    return _read_series(path, SATELLITE_COLUMNS, options)


def read_ground_series(path: StrPath, **options: Any) -> xr.Dataset:
    """A ground radiometer's readings, from a table.

    Parameters
    ----------
    path : path
        A table with the columns `time`, `radiometer` (K or °C) and, if measured, `global_radiation`.
    **options
        Those of `upwell.io.read_table`.

    Returns
    -------
    xarray.Dataset
        `radiometer` in K and `global_radiation` in W m⁻², along `time`.
    """
    return _read_series(path, GROUND_COLUMNS, options)


def read_weather_series(path: StrPath, **options: Any) -> xr.Dataset:
    """The weather through a day, from a table.

    Parameters
    ----------
    path : path
        A table with the columns `time` and `air_temperature`, and if measured `dewpoint`, `wind_speed` and
        `global_radiation`.
    **options
        Those of `upwell.io.read_table`.

    Returns
    -------
    xarray.Dataset
        Those variables along `time`, in K, m/s and W m⁻²: keywords of `daily_temperature`.
    """
    return _read_series(path, WEATHER_COLUMNS, options)


def read_times(path: StrPath, **options: Any) -> np.ndarray:
    """The times in a table.

    Parameters
    ----------
    path : path
        A table with the column `time`.
    **options
        Those of `upwell.io.read_table`.

    Returns
    -------
    numpy.ndarray
        UTC times, in the file's order.
    """
    return _times_in(io.read_table(path, expect=(*TIME_NAMES, "date", "year"), **options))
