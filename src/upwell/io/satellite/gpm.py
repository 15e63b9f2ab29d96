"""NASA's level 1C files of the GPM constellation (HDF5): intercalibrated ATMS, MHS and AMSU-B."""

import re
from collections.abc import Iterator

import numpy as np
import xarray as xr

from upwell.io.core.sources import Source
from upwell.io.satellite._conventions import platform_name
from upwell.io.satellite._hdf import Hdf5, open_hdf5
from upwell.io.satellite.observations import observations_from_swath
from upwell.schema.times import times_from_parts

# The channels of each swath. The last gives the positions: the others' beams lie within a few km of it.
_SWATHS = {
    "ATMS": {"S1": [1], "S2": [2], "S3": [16], "S4": [17, 18, 19, 20, 21, 22]},
    "MHS": {"S1": [1, 2, 3, 4, 5]},
    "AMSUB": {"S1": [1, 2, 3, 4, 5]},
}
_SUN_GLINT = 1  # the one warning of `Quality` that does not doubt the value; a negative one is an error


def _header(text: object) -> dict[str, str]:
    return dict(re.findall(r"(\w+)=([^;]*);", str(text)))


def matches(file: xr.Dataset) -> bool:
    return _header(file.attrs.get("FileHeader")).get("AlgorithmID", "").startswith("1C")


def _times(file: Hdf5, swath: str) -> np.ndarray:
    names = ("Year", "Month", "DayOfMonth", "Hour", "Minute", "Second", "MilliSecond")
    year, month, day, hour, minute, second, milli = (file.array(f"{swath}/ScanTime/{name}") for name in names)
    return times_from_parts(year, month, day, hour, minute, second + milli / 1000)


def pieces(source: Source, root: xr.Dataset, size: int) -> Iterator[xr.Dataset]:
    header = _header(root.attrs["FileHeader"])
    sensor, platform = header.get("InstrumentName", "").replace("-", ""), platform_name(header.get("SatelliteName", ""))
    if sensor not in _SWATHS:
        raise source.error(f"is a level 1C file of {sensor}; only those of ATMS, MHS and AMSU-B can be read")
    with open_hdf5(source) as file:
        temperatures, doubts = [], []
        for swath, numbers in _SWATHS[sensor].items():
            values, quality = file.array(f"{swath}/Tc"), file.array(f"{swath}/Quality")
            if values.shape[2:] != (len(numbers),):
                raise source.error(
                    f"{swath}/Tc has the shape {values.shape}, where {sensor} has {len(numbers)} channels"
                )
            temperatures.append(np.where(quality[..., None] >= 0, values, np.nan))
            doubts.append(quality > _SUN_GLINT)
        variables = {
            "time": _times(file, swath)[:, None],
            "latitude": file.array(f"{swath}/Latitude"),
            "longitude": file.array(f"{swath}/Longitude"),
            "zenith_angle": file.array(f"{swath}/incidenceAngle")[..., 0],
            "scan_position": 1 + np.arange(values.shape[1]),
            "is_suspect": np.any(doubts, axis=0),
            "is_antenna_temperature": np.array(False),
        }
        labels = [f"{sensor.lower()}-{platform}:{number}" for own in _SWATHS[sensor].values() for number in own]
        by_channel = {"brightness_temperature": np.concatenate(temperatures, axis=2)}
        found = observations_from_swath(labels, by_channel, variables, "NASA GPM level 1C, intercalibrated")
    yield found
