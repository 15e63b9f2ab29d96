"""What the coordinates of observed values say of their view and of the Sun."""

import warnings
from typing import Any

import numpy as np
import xarray as xr

from upwell.errors import UpwellWarning
from upwell.io.images import metadata
from upwell.io.images.image import PixelFlag
from upwell.surface.skin.band import Band
from upwell.surface.skin.geometry import satellite_of, solar_zenith
from upwell.surface.skin.geostationary import geostationary_zenith
from upwell.transfer.inputs import per_profile, times_of


def _coordinate(array: xr.DataArray, *names: str) -> xr.DataArray | None:
    return next((array.coords[name] for name in names if name in array.coords), None)


def own_angles(array: xr.DataArray) -> Any:
    """An image's viewing angles: a coordinate, or from its places and the satellite in satpy's attributes."""
    for name, coordinate in array.coords.items():
        if metadata.is_angle(name) and name != "zenith_angle":
            return coordinate
    latitude, longitude = _coordinate(array, "latitude", "lat"), _coordinate(array, "longitude", "lon")
    if "satellite_longitude" not in (position := metadata.carried(array.attrs)):
        return None
    if latitude is None or longitude is None:
        message = "the image is from a geostationary satellite, but has no latitude and longitude: give zenith_angle"
        warnings.warn(message, UpwellWarning, stacklevel=4)
        return None
    places = [each.where(np.isfinite(each)) for each in xr.broadcast(latitude, longitude)]
    angles = geostationary_zenith(places[0].values, places[1].values, satellite_of(position))
    return xr.DataArray(angles, dims=places[0].dims)


def sunlight_flags(band: Band, array: xr.DataArray, profiles: xr.Dataset) -> np.ndarray | None:
    """Where a short-wave channel is in daylight, by the observations' own time and place, or else the profiles'."""
    if not band.sees_sunlight:
        return None
    dim = "profile" if "profile" in array.dims else (*array.dims, None)[0]

    def own_or(values: np.ndarray, *names: str) -> xr.DataArray:
        if (own := _coordinate(array, *names)) is not None:
            return own.reset_coords(drop=True) if own.ndim else xr.DataArray(own.values)
        return xr.DataArray(values[0]) if values.size == 1 else xr.DataArray(values, dims=[dim])

    time, latitude, longitude, given = (
        each.variable.set_dims(array.sizes).values
        for each in (
            own_or(times_of(profiles), "time"),
            own_or(per_profile(profiles, "latitude", "degree", np.nan), "latitude", "lat"),
            own_or(per_profile(profiles, "longitude", "degree", np.nan), "longitude", "lon"),
            own_or(per_profile(profiles, "solar_zenith_angle", "degree", np.nan), "solar_zenith_angle"),
        )
    )
    angle = np.where(np.isnan(given), solar_zenith(time, latitude, longitude), given)
    sunlit, cause = angle < band.sunset, f"{band.label} sees reflected sunlight, which is not modelled"
    if sunlit.any():
        warnings.warn(f"{cause}: the values in daylight are flagged missing_input", UpwellWarning, stacklevel=4)
    elif np.isnan(angle).any():
        warnings.warn(
            f"{cause}, and a time or place is missing: the result holds by night only", UpwellWarning, stacklevel=4
        )
    return sunlit * np.uint8(PixelFlag.MISSING_INPUT)
