"""The time series of a site: from images around it, or from tables."""

from collections.abc import Iterable, Mapping
from typing import Any

import numpy as np
import xarray as xr

from upwell import io
from upwell._files import StrPath
from upwell._parallel import Progress, no_progress
from upwell.errors import InputError, naming
from upwell.instruments.selection import Wanted
from upwell.io.ground.irradiance import sunlight_in, usual_step
from upwell.io.images.image import Image, PixelFlag
from upwell.io.images.opening import open_image
from upwell.io.tables.table import TIME_NAMES
from upwell.schema import FORMAT_VERSION
from upwell.surface.crau.navigation import geostationary_view
from upwell.surface.skin.band import Band
from upwell.surface.skin.scenes import band_of, units_of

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
}
_TEMPERATURES = ("infrared", "water_vapor", "radiometer", "air_temperature", "dewpoint")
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
        unit = "K" if is_temperature else "m s-1" if name == "wind_speed" else None
        values = column.numbers(unit, guess=KELVIN_OR_CELSIUS if is_temperature else None)
        if is_temperature and (wrong := (values < 100) | (values > 500)).any():
            raise column.error("is not from 100 to 500 K", int(wrong.argmax()))
        variables[name] = "time", values, {"units": _UNITS.get(name, "K")}
    return xr.Dataset(variables, {"time": ("time", time, {"standard_name": "time"})}).sortby("time")


def read_site_series(path: StrPath, **options: Any) -> xr.Dataset:
    """A `site_series` from a table with the columns `time` and `infrared`, and any of its other variables.

    Here and in the other readers of series, the options are those of `upwell.io.read_table`.
    """
    return _read_series(path, SATELLITE_COLUMNS, options)


def read_ground_series(path: StrPath, **options: Any) -> xr.Dataset:
    """A table with the columns `time`, `radiometer` (K or °C) and, if measured, `global_radiation` (W m⁻²)."""
    return _read_series(path, GROUND_COLUMNS, options)


def read_weather_series(path: StrPath, **options: Any) -> xr.Dataset:
    """A table with the columns `time`, `air_temperature` and, if measured, `dewpoint` and `wind_speed`."""
    return _read_series(path, WEATHER_COLUMNS, options)


def read_times(path: StrPath, **options: Any) -> np.ndarray:
    """The UTC times in a table's column `time`, in the file's order."""
    return _times_in(io.read_table(path, expect=(*TIME_NAMES, "date", "year"), **options))


def _site_in(image: Image, latitude: float, longitude: float, offset: tuple[float, float]) -> tuple[float, float]:
    """The site's row and column. Meteosat's offset is in its own lines and columns, whichever way the file runs."""
    coords = image.grid.coords
    if "satellite_longitude" not in image.attrs or not {"line", "column"} <= set(coords) or min(image.grid.shape) < 2:
        row, column = image.grid.pixel_of(latitude, longitude)
        return row + offset[0], column + offset[1]
    view = geostationary_view(latitude, longitude, satellite_longitude=image.attrs["satellite_longitude"])
    axes = coords["line"].values, coords["column"].values
    row, column = (float((at + shift - x[0]) / (x[1] - x[0])) for at, shift, x in zip(view, offset, axes, strict=False))
    return row, column


def _around(image: Image, row: float, column: float) -> np.ndarray:
    """The 4 × 4 pixels around a point, with NaN for those that are fill or saturated."""
    rows, columns = image.grid.shape
    if not (1 <= row < rows - 2 and 1 <= column < columns - 2):
        raise InputError(f"the site's 16 pixels are not within the image: it is at row {row:.0f}, column {column:.0f}")
    values, flags = image.read(slice(int(row) - 1, int(row) + 3))
    values = np.where(flags & int(PixelFlag.FILL | PixelFlag.SATURATED), np.nan, values)
    return values[:, int(column) - 1 : int(column) + 3].astype(float)


def site_series(
    images: Iterable[StrPath],
    latitude: float,
    longitude: float,
    *,
    offset_pixels: tuple[float, float] = (0.0, 0.0),
    channel: Wanted | None = None,
    data: StrPath | None = None,
    progress: Progress = no_progress,
    **reading: Any,
) -> xr.Dataset:
    """What images show at a site, along `time`: the means of the 4 nearest pixels, and the deviations of the 16.

    The variables are `infrared` and `water_vapor` (K), `visible` (counts), `infrared_deviation` and
    `visible_deviation`. `offset_pixels` is the shift in lines and columns from `fit_control_points`. Of two infrared
    images of one time, counts are taken before whole degrees. `channel` is for images that name none,
    and for Meteosat's infrared. `reading` takes the options of `upwell.io.images.read_image`.
    """
    paths, attrs = list(images), {"latitude": latitude, "longitude": longitude, "upwell_format": FORMAT_VERSION}
    found: dict[np.datetime64, dict[str, float]] = {}
    bands: dict[str, Band] = {}
    seen: set[tuple[np.datetime64, str, str]] = set()
    for done, path in enumerate(paths):
        progress("reading images", done, len(paths))
        with open_image(path, **reading) as image, naming(path):
            if np.isnat(image.time):
                raise InputError("has no time")
            pixels, name, units = (
                _around(image, *_site_in(image, latitude, longitude, offset_pixels)),
                "visible",
                image.units,
            )
            if units != "count":
                if image.channel not in bands:
                    is_open = not image.channel or image.channel.endswith(":ir")
                    bands[image.channel] = band_of(image, channel if is_open else None, "fast", data)
                band, units = bands[image.channel], units_of(image)
                name = "water_vapor" if 1250 < band.planck.wavenumber[0] < 2000 else "infrared"
                if attrs.setdefault(f"{name}_channel", band.label) != band.label:  # type: ignore[arg-type]
                    raise InputError(f"is of {band.label}, and an earlier image of {attrs[f'{name}_channel']}")
                pixels = band.brightness_temperature(pixels, units)
            if (image.time, name, units) in seen:
                raise InputError(f"an earlier {name.replace('_', ' ')} image has the same time")
            seen.add((image.time, name, units))
            if "satellite_longitude" in image.attrs:
                attrs["satellite_longitude"] = image.attrs["satellite_longitude"]
            row = found.setdefault(image.time, {})
            if name not in row or units != "K":
                row |= {name: pixels[1:3, 1:3].mean(), f"{name}_deviation": pixels.std(ddof=1)}
    progress("reading images", len(paths), len(paths))
    times = sorted(found)
    variables = {
        name: ("time", np.array([found[time].get(name, np.nan) for time in times]), {"units": _UNITS.get(name, "K")})
        for name in SATELLITE_COLUMNS
    }
    return xr.Dataset(
        variables, {"time": ("time", np.array(times, "datetime64[ns]"), {"standard_name": "time"})}, attrs
    )
