"""Between a coordinate system and the attributes of a CF grid mapping. pyproj, if it is there, does the translating."""

import warnings
from collections.abc import Mapping
from contextlib import suppress
from functools import lru_cache
from importlib import import_module
from typing import Any

import numpy as np

from upwell.errors import UpwellWarning

GEOGRAPHIC = "EPSG:4326"
_WGS_84 = {
    "grid_mapping_name": "latitude_longitude",
    "semi_major_axis": 6378137.0,
    "inverse_flattening": 298.257223563,
}


def _pyproj() -> Any:
    try:
        return import_module("pyproj")
    except ImportError:
        return None


def crs_from_mapping(mapping: Mapping[Any, Any]) -> str:
    """The system of a grid mapping that has CF's parameters and no WKT; else "", with a warning."""
    if "grid_mapping_name" not in mapping:
        return ""
    cause = "it needs pyproj, from the extra [images]"
    if pyproj := _pyproj():
        try:
            return str(pyproj.CRS.from_cf(dict(mapping)).to_wkt())
        except (pyproj.exceptions.CRSError, KeyError, ValueError, TypeError):
            cause = "it is unknown, or lacks a parameter"
    message = f"the grid mapping {str(mapping['grid_mapping_name'])[:60]!r} is left out: {cause}"
    warnings.warn(message, UpwellWarning, stacklevel=2)
    return ""


def mapping_from_crs(crs: str) -> tuple[dict[str, Any], str]:
    """The attributes of the grid mapping, and the unit of a projection's x and y if that is known."""
    if crs == GEOGRAPHIC:
        return dict(_WGS_84), ""
    if pyproj := _pyproj():
        try:
            system = pyproj.CRS.from_user_input(crs)
        except pyproj.exceptions.CRSError:
            return {"crs_wkt": crs}, ""
        metres = system.axis_info[0].unit_conversion_factor if system.is_projected else None
        unit = "" if metres is None else "m" if metres == 1 else f"{metres:.12g} m"
        return system.to_cf() | ({"crs_wkt": crs} if "[" in crs else {}), unit
    return {"crs_wkt": crs}, ""


def projection_origin(crs: str) -> dict[str, float]:
    """`satellite_longitude`, if the system is the view from a geostationary satellite."""
    if "geos" not in crs.lower() or not (pyproj := _pyproj()):
        return {}
    try:
        mapping = pyproj.CRS.from_user_input(crs).to_cf()
    except pyproj.exceptions.CRSError:
        return {}
    if mapping.get("grid_mapping_name") != "geostationary":
        return {}
    return {"satellite_longitude": float(mapping["longitude_of_projection_origin"])}


@lru_cache(maxsize=8)
def _to_geographic(crs: str) -> Any:
    if pyproj := _pyproj():
        with suppress(pyproj.exceptions.ProjError):  # a local system has no latitude
            return pyproj.Transformer.from_crs(crs, GEOGRAPHIC, always_xy=True)
    return None


def geographic(crs: str, x: np.ndarray, y: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Latitudes and longitudes of points in a system. They are not finite off the Earth, or without pyproj."""
    if crs == GEOGRAPHIC:
        return y, x
    if (transformer := _to_geographic(crs)) is None:
        return np.full(x.shape, np.nan), np.full(x.shape, np.nan)
    if x.size == 1:  # pyproj takes an array of one value for a number, of which older numpy warns
        longitude, latitude = (np.full(x.shape, each) for each in transformer.transform(x.item(), y.item()))
    else:
        longitude, latitude = transformer.transform(x, y)
    return np.asarray(latitude), np.asarray(longitude)
