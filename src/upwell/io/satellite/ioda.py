"""Brightness temperatures in the IODA files of JEDI, with groups: the names of version 2 and of version 3."""

import re
from collections.abc import Iterator

import numpy as np
import xarray as xr

from upwell.io.core.sources import Source
from upwell.io.satellite._conventions import platform_name
from upwell.io.satellite._hdf import Hdf5, open_hdf5
from upwell.io.satellite.observations import observations_from_swath
from upwell.schema.times import nanosecond_times

_TEMPERATURE = ("ObsValue/brightnessTemperature", "ObsValue/brightness_temperature")
_NUMBERS = ("MetaData/sensorChannelNumber", "VarMetaData/sensor_channel", "Channel", "nchans")
_SATELLITE = ("MetaData/satelliteIdentifier", "MetaData/satellite_id")
_FIELDS = {
    "zenith_angle": ("sensorZenithAngle", "sensor_zenith_angle"),
    "azimuth_angle": ("sensorAzimuthAngle", "sensor_azimuth_angle"),
    "solar_zenith_angle": ("solarZenithAngle", "solar_zenith_angle"),
    "solar_azimuth_angle": ("solarAzimuthAngle", "solar_azimuth_angle"),
    "scan_line": ("scanLineNumber", "scan_line"),
    "scan_position": ("sensorScanPosition", "scan_position"),
}
# IODA takes CRTM's names, in which `cris` is the normal resolution.
_SENSORS = {"crisfsr": "cris", "cris": "cris-nsr", "hirs2": "hirs", "hirs3": "hirs", "hirs4": "hirs", "avhrr3": "avhrr"}
_ON_ANY_PLATFORM = ("iasi", "cris", "cris-nsr", "airs")
_IN_FILE_NAME = re.compile(r"(atms|amsu-?[ab]|mhs|msu|hirs\d?|iasi|cris(?:-fsr)?|airs|ssmis)_([a-z][-a-z\d]*)")
_LARGEST = 1e8  # fills differ from one producer to the next, and are all larger


def matches(file: xr.Dataset) -> bool:
    return "_ioda_layout" in file.attrs or "_ioda_layout_version" in file.attrs


def _instrument(file: Hdf5, channels: int) -> str:
    """From the attributes and the satellite's number; where they do not tell, from the file's name."""
    named = _IN_FILE_NAME.search(file.source.path.name.lower())
    platform = file.attribute("", "satellite") or file.attribute("", "platform")
    if file.find(*_SATELLITE) is not None:
        codes = np.unique(file.array(*_SATELLITE))
        if (codes := codes[codes < _LARGEST]).size > 1:
            raise file.source.error("holds several satellites: split it into a file for each")
        platform = f"{codes[0]:.0f}" if codes.size else platform
    platform = platform_name(platform or (named[2] if named else ""))
    sensor = file.attribute("", "sensor").lower()
    if not sensor or sensor.isdigit():
        is_atms = channels == 22 and platform in ("npp", "noaa-20", "noaa-21")
        sensor = named[1] if named else ""
        sensor = "atms" if is_atms else sensor
    sensor = re.sub(r"[^a-z\d]", "", sensor)
    sensor = _SENSORS.get(sensor, sensor)
    if sensor in _ON_ANY_PLATFORM:
        return sensor
    if not (sensor and platform):
        raise file.source.error("does not tell its sensor and satellite: begin its name with them, as in amsua_n19_")
    return f"{sensor}-{platform}"


def _times(file: Hdf5) -> np.ndarray:
    path = "MetaData/dateTime" if file.find("MetaData/dateTime") is not None else "MetaData/datetime"
    values = file.array(path)
    if values.dtype.kind != "f":
        return nanosecond_times(values.astype(str))
    units = (file.attribute(path, "units") or "seconds since 1970-01-01").removesuffix("Z")
    return nanosecond_times(xr.DataArray(np.where(np.abs(values) < 1e11, values, np.nan), attrs={"units": units}))


def pieces(source: Source, root: xr.Dataset, size: int) -> Iterator[xr.Dataset]:
    with open_hdf5(source) as file:
        if file.find(*_TEMPERATURE) is None:
            raise source.error("is an IODA file without brightness temperatures; its other kinds cannot be read")
        temperature, numbers = file.array(*_TEMPERATURE), file.array(*_NUMBERS)
        if temperature.shape[1:] != numbers.shape or not (numbers >= 1).all():
            raise source.error("does not give each of its channels a number")
        variables = {name: file.array(f"MetaData/{name}") for name in ("latitude", "longitude")}
        for own, names in _FIELDS.items():
            if file.find(*(paths := [f"MetaData/{name}" for name in names])) is not None:
                values = file.array(*paths)
                variables[own] = np.where(np.abs(values) < _LARGEST, values, np.nan)
        instrument = _instrument(file, numbers.size)
        labels = [f"{instrument}:{number:.0f}" for number in numbers]
        variables["time"] = _times(file)
        found = observations_from_swath(labels, {"brightness_temperature": temperature}, variables, "IODA")
    yield found
