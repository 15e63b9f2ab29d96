"""Whole images as temperatures, with no correction for the air."""

from dataclasses import replace
from typing import Any

import numpy as np
import xarray as xr

from upwell._files import StrPath
from upwell.errors import naming
from upwell.instruments.selection import Wanted
from upwell.io.images.grid import Grid
from upwell.io.images.image import PixelFlag, unit_name
from upwell.io.images.opening import check_fits, image_attributes, on_grid, open_image
from upwell.schema import convert_units
from upwell.surface.backgrounds.scanner import temperature_from_microflick
from upwell.surface.skin.retrieval import ATTRIBUTES
from upwell.surface.skin.scenes import band_of, units_of
from upwell.surface.skin.solver import InputErrors, Terms, solve
from upwell.surface.skin.summary import Summary


def read_temperature(path: StrPath, *, like: xr.DataArray | None = None, **reading: Any) -> xr.DataArray:
    """An image of temperatures, or of a scanner's 9-13 µm microflicks, in K; NaN where it is fill, saturated or cloud.

    With `like`, it is brought onto that grid. `reading` takes the options of `upwell.io.images.read_image`.
    """
    with open_image(path, **reading) as image, naming(path):
        units, unusable = units_of(image), int(PixelFlag.FILL | PixelFlag.SATURATED | PixelFlag.CLOUD)

        def kelvin(rows: slice) -> tuple[np.ndarray, np.ndarray]:
            values, flags = image.read(rows)
            if unit_name(units) == "microflick":
                values = temperature_from_microflick(values)
            else:
                values = convert_units(values, units, "K", name="the image")
            return np.where(flags & unusable, np.nan, values).astype(np.float32), flags

        grid = image.grid if like is None else Grid.of(like)
        converted = replace(image, read=kelvin)
        values = on_grid(converted, grid)(check_fits(replace(image, grid=grid), 1))
    coords = grid.coordinates() if like is None else like.coords
    return xr.DataArray(values, coords, grid.dims, "temperature", {"units": "K"})


def calibrate_image(
    path: StrPath, *, channel: Wanted | None = None, data: StrPath | None = None, **reading: Any
) -> xr.Dataset:
    """An image's `brightness_temperature` and `flag`, from its counts or radiances, with no correction for the air.

    Fill and saturated counts, and those at or below the space count, are NaN. `reading` takes the options of
    `upwell.io.images.read_image`.
    """
    with open_image(path, **reading) as image:
        band, units = band_of(image, channel, "fast", data), units_of(image)
        check_fits(image, 3)
        summary, vacuum = Summary(image.grid, None, image.path), Terms.given(band, 1.0, 0.0, 0.0, InputErrors())
        for rows in image.grid.blocks():
            values, flags = image.read(rows)
            with naming(image.path):
                summary.add(rows, solve(band, values, units, 1.0, vacuum, flags=flags, keep_clouds=True))
        own = {"surface_temperature": {"standard_name": "toa_brightness_temperature", "units": "K"}}
        result = summary.dataset(ATTRIBUTES | own, image_attributes(image) | {"channel": band.label} | band.record)
    return result.rename(surface_temperature="brightness_temperature")
