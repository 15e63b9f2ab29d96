"""Whole images as temperatures, with no correction for the air."""

from dataclasses import replace
from typing import Any

import numpy as np
import xarray as xr

from upwell._files import StrPath
from upwell.errors import naming
from upwell.instruments.selection import Wanted
from upwell.io.images.grid import Grid
from upwell.io.images.image import PixelFlag, one_time, unit_name
from upwell.io.images.opening import check_fits, image_at, image_attributes, on_grid, open_image, open_images
from upwell.schema import convert_units
from upwell.surface.skin.channels import band_of, channel_matcher, measured
from upwell.surface.skin.microflicks import temperature_from_microflick
from upwell.surface.skin.retrieval import ATTRIBUTES
from upwell.surface.skin.solver import InputErrors, Terms, solve
from upwell.surface.skin.summary import Summary

_CALIBRATED = {
    "surface_temperature": {"standard_name": "toa_brightness_temperature", "units": "K"},
    "zenith_angle": {"standard_name": "sensor_zenith_angle", "units": "degree"},
}


def read_temperature(path: StrPath, *, like: xr.DataArray | None = None, **reading: Any) -> xr.DataArray:
    """An image of temperatures, or of a scanner's microflicks, in K.

    Parameters
    ----------
    path : path
        The image. Microflicks are of the band that a scan records, else of 9-13 µm.
    like : xarray.DataArray, optional
        An image onto whose grid this one is brought.
    **reading
        The options of `upwell.io.images.read_image`.

    Returns
    -------
    xarray.DataArray
        NaN where it is fill, saturated or cloud.
    """
    with open_image(path, **reading) as opened, naming(path):
        image = measured(opened)
        units, unusable = image.units, int(PixelFlag.FILL | PixelFlag.SATURATED | PixelFlag.CLOUD)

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
    kept = {
        key: value
        for key, value in image_attributes(image).items()
        if key in ("time", "scanner_band", "observer_height")
    }
    coords = grid.coordinates() if like is None else like.coords
    return xr.DataArray(values, coords, grid.dims, "temperature", {"units": "K", **kept})


def calibrate_image(
    path: StrPath, *, channel: Wanted | None = None, data: StrPath | None = None, time: Any = None, **reading: Any
) -> xr.Dataset:
    """An image's brightness temperature, from its counts or radiances, with no correction for the air.

    Parameters
    ----------
    path : path
        An image, or a stack of times.
    channel : str, optional
        The default is the image's own. It needs a response, but no model.
    data : path, optional
        The data folder.
    time : time, optional
        Chooses one image of a stack.
    **reading
        The options of `upwell.io.images.read_image`.

    Returns
    -------
    xarray.Dataset
        `brightness_temperature` in K and `flag`, with the image's `zenith_angle` if it has one. Fill and saturated
        counts, and those at or below the space count, are NaN.
    """
    with open_images(path, is_wanted=channel_matcher(channel, data), as_radiance=True, **reading) as images:
        images = images if time is None else [image_at(images, one_time(time))]
        first = images[0]
        band = band_of(first, channel, data=data, modelled=False)
        check_fits(first, 3 * len(images))
        times = np.array([image.time for image in images]) if len(images) > 1 else None
        summary, vacuum = Summary(first.grid, None, first.path, times), Terms.given(band, 1.0, 0.0, 0.0, InputErrors())
        for step, image in enumerate(map(measured, images)):
            for rows in image.grid.blocks():
                values, flags = image.read(rows)
                with naming(image.path):
                    block = solve(band, values, image.units, 1.0, vacuum, flags=flags, keep_clouds=True)
                if "zenith_angle" in image.layers:
                    block["zenith_angle"] = image.layers["zenith_angle"](rows)
                summary.add(step, rows, block)
        attrs = image_attributes(first) | {"channel": band.label} | band.record
    if times is not None:
        attrs.pop("time", None)
    return summary.dataset(ATTRIBUTES | _CALIBRATED, attrs).rename(surface_temperature="brightness_temperature")
