"""Aqua's AMSU-A as NASA distributes it: level 1B granules (AIRABRAD), which are HDF4."""

import math
from collections.abc import Iterator
from typing import Any

import numpy as np
import xarray as xr

from upwell.io import limits
from upwell.io.core.sources import Source
from upwell.io.satellite._conventions import utc_from_tai93
from upwell.io.satellite._hdf import open_hdf4
from upwell.io.satellite.observations import observations_from_swath

_FILL = -9999
_PURPOSE = "reading HDF4"
_FIELDS = {
    "latitude": "Latitude",
    "longitude": "Longitude",
    "zenith_angle": "satzen",
    "azimuth_angle": "satazi",
    "solar_zenith_angle": "solzen",
    "solar_azimuth_angle": "solazi",
}


def matches(source: Source) -> bool:
    with open_hdf4(source, _PURPOSE) as file:
        return {"antenna_temp", "brightness_temp"} <= set(file.datasets())


def _values(source: Source, file: Any, name: str) -> np.ndarray:
    if name not in (held := file.datasets()):
        raise source.error(f"is not a whole AMSU-A granule: it has no {name}")
    source.check_size(limits.WHOLE_FILE_BYTES, 8 * math.prod(held[name][1]), "it is no granule")
    stored = file.select(name).get().astype(float)
    return np.where(stored == _FILL, np.nan, stored)


def _states(source: Source) -> np.ndarray:
    """(scan, channel): 0 where the module worked as usual. Channels 1 and 2 are on the second module."""
    import pyhdf.VS  # noqa: F401  (it gives HDF its `vstart`)
    from pyhdf.HDF import HDF

    file = HDF(str(source.path.resolve()))
    tables = file.vstart()
    try:
        states = []
        for name in ("state2", "state1"):
            table = tables.attach(name)
            states.append(np.ravel(table[:]))
            table.detach()
        return np.repeat(np.column_stack(states), [2, 13], axis=1)
    finally:
        tables.end()
        file.close()


def pieces(source: Source, size: int) -> Iterator[xr.Dataset]:
    with open_hdf4(source, _PURPOSE) as file:
        temperature = _values(source, file, "brightness_temp")
        if temperature.ndim != 3 or temperature.shape[2] != 15:
            raise source.error(f"is not AMSU-A: its temperatures have the shape {temperature.shape}")
        variables = {own: _values(source, file, name) for own, name in _FIELDS.items()}
        land = _values(source, file, "landFrac")
        variables |= {
            "time": utc_from_tai93(_values(source, file, "Time")),
            "is_land": np.round(land),
            "scan_position": 1 + np.arange(temperature.shape[1]),
            "is_antenna_temperature": np.array(False),
        }
        temperature = np.where(_states(source)[:, None] == 0, temperature, np.nan)
        labels = [f"amsua-aqua:{number}" for number in range(1, 16)]
        found = observations_from_swath(
            labels, {"brightness_temperature": temperature}, variables, "NASA AMSU-A level 1B"
        )
    yield found
