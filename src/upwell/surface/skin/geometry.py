"""Where an image's pixels lie, and at which angles the satellite and the Sun see them."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from upwell.io.images.image import Image, Layer
from upwell.physics import solar_position
from upwell.surface.skin.geostationary import geostationary_position, geostationary_zenith

_SAMPLES = 65  # rows and columns that stand for an image's extent
_MOST_KEPT = 2**24  # pixels whose angles are worked out only once


def _places(image: Image, rows: np.ndarray, columns: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    coords = image.grid.coords
    if not {"line", "column"} <= set(coords) or "satellite_longitude" not in image.attrs:
        return image.grid.places(rows, columns)
    line, column = coords["line"].values[rows, None], coords["column"].values[columns]
    return geostationary_position(line, column, satellite_longitude=image.attrs["satellite_longitude"])


def places_on(image: Image, rows: slice) -> tuple[np.ndarray, np.ndarray]:
    """Latitude and longitude of each pixel in some rows; NaN where that is not known."""
    return _places(image, np.arange(rows.start, rows.stop), np.arange(image.grid.shape[1]))


def extent_of(image: Image) -> tuple[np.ndarray, np.ndarray]:
    """Latitudes and longitudes spread over the image, edges included. They are empty if it has no place."""
    rows, columns = (np.unique(np.linspace(0, side - 1, _SAMPLES).round().astype(int)) for side in image.grid.shape)
    latitude, longitude = _places(image, rows, columns)
    known = np.isfinite(latitude + longitude)
    return latitude[known], longitude[known]


def centre_of(image: Image) -> tuple[float, float]:
    """Latitude and longitude of the middle of an image, else of some other part; NaN if it has no place."""
    latitude, longitude = _places(image, *(np.array([side // 2]) for side in image.grid.shape))
    if np.isnan(latitude + longitude).all():
        latitude, longitude = extent_of(image)
    if not latitude.size:
        return image.grid.centre() if image.grid.crs else (np.nan, np.nan)
    return latitude.item(latitude.size // 2), longitude.item(latitude.size // 2)


def satellite_of(attrs: Mapping[str, Any]) -> tuple[float, float]:
    """Latitude and longitude below the geostationary satellite that the attributes speak of."""
    return attrs.get("satellite_latitude", 0.0), attrs["satellite_longitude"]


def geostationary_angles(image: Image) -> Layer | None:
    """The zenith angle of each pixel, if the image has a place and says where its satellite stands."""
    if "satellite_longitude" not in image.attrs or not extent_of(image)[0].size:
        return None
    kept: dict[tuple[int, int], np.ndarray] = {}

    def read(rows: slice) -> np.ndarray:
        if (angles := kept.get((rows.start, rows.stop))) is None:
            angles = geostationary_zenith(*places_on(image, rows), satellite_of(image.attrs)).astype(np.float32)
        if np.prod(image.grid.shape) <= _MOST_KEPT:
            kept[rows.start, rows.stop] = angles
        return angles

    return read


def solar_zenith(time: Any, latitude: Any, longitude: Any) -> np.ndarray:
    """In degrees; NaN where the time or the place is unknown."""
    return 90 - np.asarray(solar_position(time, latitude, longitude).elevation)
