"""Land or sea, from a 0.1° mask made from NOAA's GLOBE elevation model."""

import zlib
from functools import cache
from pathlib import Path

import numpy as np
from numpy.typing import ArrayLike

from upwell.schema.values import accepts


@cache
def _mask() -> np.ndarray:
    packed = zlib.decompress((Path(__file__).parent / "data" / "land.zlib").read_bytes())
    return np.frombuffer(packed, np.uint8).reshape(1800, 450)


@accepts(latitude="degree", longitude="degree")
def is_land(latitude: ArrayLike, longitude: ArrayLike) -> np.ndarray:
    """Whether at least half of the 0.1° cell at a place is land. Most lakes count as land.

    Parameters
    ----------
    latitude, longitude
        Degrees north and east.

    Returns
    -------
    numpy.ndarray
        True over land; False at sea, and where the place is NaN.

    Examples
    --------
    >>> is_land([46.8, 45.0], [6.9, 330.0]).tolist()
    [True, False]
    """
    lat, lon = np.broadcast_arrays(np.asarray(latitude, dtype=float), np.asarray(longitude, dtype=float))
    known = (np.abs(lat) <= 90) & np.isfinite(lon)
    row = np.minimum((90 - np.where(known, lat, 0)) * 10, 1799).astype(int)
    column = ((np.where(known, lon, 0) + 180) % 360 * 10).astype(int) % 3600
    return known & (_mask()[row, column // 8] >> (7 - column % 8) & 1).astype(bool)
