"""The time series of a site, from the images around it."""

import os
from collections.abc import Iterable
from typing import Any

import numpy as np
import xarray as xr

from upwell._files import StrPath
from upwell._parallel import Progress, no_progress
from upwell.errors import InputError, naming
from upwell.instruments.selection import Wanted
from upwell.io.images.image import Image, PixelFlag
from upwell.io.images.opening import open_images
from upwell.schema.attributes import described, header
from upwell.schema.values import accepts
from upwell.surface.skin.band import Band
from upwell.surface.skin.channels import band_of, channel_matcher, is_own_channel, measured
from upwell.surface.skin.geostationary import geostationary_view

_WATER_BAND = (1250.0, 2000.0)  # cm-1
_VARIABLES = ("infrared", "infrared_deviation", "visible", "visible_deviation", "water_vapor")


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


class _Series:
    """Gathers the pixels around a site, image by image."""

    def __init__(self, channel: Wanted | None, data: StrPath | None) -> None:
        self._channel, self._data = channel, data
        self._rows: dict[np.datetime64, dict[str, float]] = {}
        self._bands: dict[tuple[Any, ...], Band] = {}
        self._seen: set[tuple[np.datetime64, str, str]] = set()
        self.attrs: dict[str, Any] = {}

    def _band(self, image: Image) -> Band:
        if (key := (image.channel, image.names)) not in self._bands:
            is_open = not is_own_channel(image) or image.channel.endswith(":ir")
            self._bands[key] = band_of(image, self._channel if is_open else None, data=self._data, modelled=False)
        return self._bands[key]

    def add(self, image: Image, row: float, column: float) -> None:
        if image.units == "count":
            name, pixels = "visible", _around(image, row, column)
        else:
            band, image = self._band(image), measured(image)
            name = "water_vapor" if _WATER_BAND[0] < band.wavenumber < _WATER_BAND[1] else "infrared"
            if (earlier := self.attrs.setdefault(f"{name}_channel", band.label)) != band.label:
                raise InputError(f"is of {band.label}, and an earlier image of {earlier}")
            pixels = band.brightness_temperature(_around(image, row, column), image.units)
        if (image.time, name, image.units) in self._seen:
            raise InputError(f"an earlier {name.replace('_', ' ')} image has the same time")
        self._seen.add((image.time, name, image.units))
        self.attrs |= {key: value for key, value in image.attrs.items() if key.startswith("satellite_")}
        values = self._rows.setdefault(image.time, {})
        if name not in values or image.units != "K":
            values |= {name: pixels[1:3, 1:3].mean(), f"{name}_deviation": pixels.std(ddof=1)}

    def dataset(self) -> xr.Dataset:
        times = sorted(self._rows)
        variables = {
            name: (
                "time",
                np.array([self._rows[time].get(name, np.nan) for time in times]),
                {"units": "1" if name.startswith("visible") else "K"},
            )
            for name in _VARIABLES
        }
        return described(xr.Dataset(variables, {"time": np.array(times, "datetime64[ns]")}, header(**self.attrs)))


@accepts(latitude="degree", longitude="degree")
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
    """What images show at a site: the means of the 4 nearest pixels, and the deviations of the 16.

    Of two infrared images of one time, counts are taken before whole degrees.

    Parameters
    ----------
    images : paths
        Infrared, water-vapour and visible images, or stacks of them. Each needs a time.
    latitude, longitude : float
        The site, in degrees.
    offset_pixels : pair of float
        The images' shift in lines and columns, from `fit_control_points`.
    channel : str, optional
        For images that name none, and for Meteosat's infrared.
    data : path, optional
        The data folder.
    progress : callable, optional
        Called with a stage, the number done and the total.
    **reading
        The options of `upwell.io.images.read_image`.

    Returns
    -------
    xarray.Dataset
        Along `time`: `infrared`, `infrared_deviation` and `water_vapor` in K, `visible` and `visible_deviation` in
        counts.
    """
    paths = [images] if isinstance(images, str | os.PathLike) else list(images)
    series = _Series(channel, data)
    for done, path in enumerate(paths):
        progress("reading images", done, len(paths))
        with (
            open_images(path, is_wanted=channel_matcher(channel, data), as_radiance=True, **reading) as stack,
            naming(path),
        ):
            if any(np.isnat(image.time) for image in stack):
                raise InputError("has no time")
            site = _site_in(stack[0], latitude, longitude, offset_pixels)
            for image in stack:
                series.add(image, *site)
    progress("reading images", len(paths), len(paths))
    return series.dataset().assign_attrs(latitude=latitude, longitude=longitude)
