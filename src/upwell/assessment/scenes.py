"""A satpy scene as observations. satpy is no dependency: whoever has a scene has it."""

import warnings
from typing import Any

import numpy as np
import xarray as xr

from upwell.errors import InputError, UpwellWarning
from upwell.instruments import label_of
from upwell.io.satellite.observations import observations_from_swath
from upwell.schema.times import nanosecond_times
from upwell.schema.values import numbers

_ZENITH = ("satellite_zenith_angle", "sensor_zenith_angle", "sat_zen")
_LINE_TIMES = ("acq_time", "time")


def _label(array: xr.DataArray) -> str | None:
    sensor = array.attrs.get("sensor", "")
    for each in [sensor] if isinstance(sensor, str) else sorted(sensor):
        if label := label_of(str(array.attrs.get("platform_name", "")), each, array.attrs["name"]):
            return label
    return None


def _times(array: xr.DataArray) -> np.ndarray:
    """Each line's own, if satpy gives them; else spread evenly from the start to the end of a swath."""
    for name in _LINE_TIMES:
        if name in array.coords and array[name].dims == array.dims[:1]:
            return nanosecond_times(array[name])[:, None]
    start, end = (nanosecond_times(array.attrs.get(name), name) for name in ("start_time", "end_time"))
    is_swath = type(array.attrs["area"]).__name__ == "SwathDefinition"
    share = (np.arange(len(array)) + 0.5) / len(array) if is_swath else np.full(len(array), 0.5)
    return (start + (0 * (start - start) if np.isnat(end) else end - start) * share)[:, None]


def _zenith_angle(arrays: list[xr.DataArray], channel: xr.DataArray) -> np.ndarray | None:
    """The scene's own, else from the satellite's position, as satpy computes it."""
    for array in arrays:
        if {array.attrs.get("name"), array.attrs.get("standard_name")} & set(_ZENITH) and array.shape == channel.shape:
            return np.asarray(array, float)  # satpy's angles are in degrees, and some have no unit
    if "orbital_parameters" not in channel.attrs:
        return None
    from satpy.modifiers.angles import get_satellite_zenith_angle

    return np.asarray(get_satellite_zenith_angle(channel.chunk()))


def observations_from_scene(scene: Any) -> xr.Dataset:
    """The brightness temperatures that a satpy scene has loaded, as observations for `residuals`.

    Parameters
    ----------
    scene : satpy.Scene
        Its channels must share one grid. Load its satellite zenith angle too, unless it is geostationary. Crop a
        large image first, since every pixel is read.

    Returns
    -------
    xarray.Dataset
        Along `pixel` and `channel`, in K and degrees. A channel of no built-in instrument is left out, with a warning.
    """
    arrays = list(scene)
    loaded = [array for array in arrays if array.ndim == 2 and array.attrs.get("units") in ("K", "Kelvin", "kelvin")]
    labelled = [(_label(array), array) for array in loaded]
    channels = {label: array for label, array in labelled if label}
    if not channels:
        raise InputError("the scene has no brightness temperature of a built-in instrument loaded")
    if unknown := [str(array.attrs["name"]) for label, array in labelled if not label]:
        warnings.warn(
            f"left out the scene's {', '.join(unknown)}: no such channel is known", UpwellWarning, stacklevel=2
        )
    first = next(iter(channels.values()))
    if any(array.attrs.get("area") is None or array.shape != first.shape for array in channels.values()):
        raise InputError("the scene's channels must have positions, and one grid: resample it first")
    longitude, latitude = (np.asarray(each, float) for each in first.attrs["area"].get_lonlats())
    variables = {"time": _times(first), "latitude": latitude, "longitude": longitude}
    if (zenith := _zenith_angle(arrays, first)) is not None:
        variables["zenith_angle"] = zenith
    temperature = np.stack([numbers(array.compute(), "K", label) for label, array in channels.items()], axis=-1)
    return observations_from_swath(list(channels), {"brightness_temperature": temperature}, variables, "satpy")
