"""MODIS level 2 aerosol granules (MOD04 and MYD04, 10 km and 3 km), which are HDF4."""

import math
from collections.abc import Iterable
from typing import Any

import numpy as np
import xarray as xr

from upwell._files import StrPath, input_files
from upwell.errors import InputError
from upwell.io import limits
from upwell.io.core.sources import Source, open_sources
from upwell.io.satellite._conventions import utc_from_tai93
from upwell.io.satellite._hdf import HDF4_START, open_hdf4
from upwell.schema.attributes import header

_PRODUCTS = {
    "dark_target": ("Optical_Depth_Land_And_Ocean", "Land_Ocean_Quality_Flag"),
    "deep_blue": (
        "Deep_Blue_Aerosol_Optical_Depth_550_Land_Best_Estimate",
        "Deep_Blue_Aerosol_Optical_Depth_550_Land_QA_Flag",
    ),
    "combined": ("AOD_550_Dark_Target_Deep_Blue_Combined", "AOD_550_Dark_Target_Deep_Blue_Combined_QA_Flag"),
}
_ANGLES = {
    "zenith_angle": "Sensor_Zenith",
    "azimuth_angle": "Sensor_Azimuth",
    "solar_zenith_angle": "Solar_Zenith",
    "solar_azimuth_angle": "Solar_Azimuth",
}
_WAVELENGTHS = (470.0, 550.0, 660.0, 860.0, 1240.0, 1630.0, 2130.0)


def matches(source: Source) -> bool:
    return source.head.startswith(HDF4_START)


def read_modis(paths: StrPath | Iterable[StrPath], *, product: str = "dark_target", min_quality: int = 0) -> xr.Dataset:
    """Read the pixels of MODIS aerosol granules that have a time, a position and a retrieval.

    Parameters
    ----------
    paths
        Files, folders or patterns.
    product
        Of the AOD at 550 nm: `dark_target`, `deep_blue` or `combined`. Only the first has other wavelengths, and over
        land only to 660 nm.
    min_quality
        The least confidence to keep, from 0 to 3, the best.

    Returns
    -------
    xarray.Dataset
        Along `pixel`: `time` (UTC), `latitude`, `longitude`, `aod` over `wavelength` (nm), `quality`, `land` (1, or 0
        for sea) and the angles of the sensor and the Sun. The attribute `pixels_in_files` counts all pixels.
    """
    if product not in _PRODUCTS:
        raise InputError(f"product must be one of {', '.join(_PRODUCTS)}, not {product!r}")
    parts = [_granule(open_sources(path)[0], product) for path in input_files(paths)]
    attrs = {"source": f"MODIS {product}", "pixels_in_files": sum(part.attrs["pixels"] for part in parts)}
    joined = xr.concat(parts, "pixel").drop_attrs(deep=False)
    joined = joined.isel(pixel=np.nan_to_num(joined["quality"].values) >= min_quality)
    return joined.assign_attrs(header() | attrs)


def _granule(source: Source, product: str) -> xr.Dataset:
    with open_hdf4(source, "reading MODIS") as file:
        return _pixels(source, file, product)


def _values(source: Source, file: Any, name: str) -> np.ndarray:
    """Unpacked as MODIS does it: the offset comes off before the scale."""
    if name not in (held := file.datasets()):
        raise source.error(f"is not a MODIS aerosol granule of this product: it has no {name}")
    source.check_size(limits.WHOLE_FILE_BYTES, 8 * math.prod(held[name][1]), "it is no granule")
    variable = file.select(name)
    stored, attrs = variable.get(), variable.attributes()
    # The land flag's stated range leaves out its own 2, for coasts.
    low, high = (0, 2) if name == "Land_sea_Flag" else attrs.get("valid_range", (-np.inf, np.inf))
    valid = (stored != attrs.get("_FillValue")) & (stored >= low) & (stored <= high)
    scale = float(str(np.float32(attrs.get("scale_factor", 1))))  # 0.001, which was stored in single precision
    return np.where(valid, scale * (stored.astype(float) - attrs.get("add_offset", 0)), np.nan)


def _pixels(source: Source, file: Any, product: str) -> xr.Dataset:
    names = ("Scan_Start_Time", "Latitude", "Longitude", *_PRODUCTS[product])
    seconds, latitude, longitude, green, quality = (_values(source, file, name) for name in names)
    kept = np.isfinite(seconds + latitude + longitude + green)
    aod = np.full((kept.sum(), len(_WAVELENGTHS)), np.nan)
    for name in ("Effective_Optical_Depth_Average_Ocean", "Corrected_Optical_Depth_Land"):
        if product == "dark_target" and name in file.datasets():
            bands = _values(source, file, name)[:, kept].T
            aod[:, : bands.shape[1]] = np.where(np.isnan(bands), aod[:, : bands.shape[1]], bands)
    aod[:, 1] = green[kept]
    variables: dict[str, Any] = {
        "aod": (("pixel", "wavelength"), aod, {"long_name": "aerosol optical depth", "units": "1"}),
        "quality": ("pixel", quality[kept], {"long_name": "confidence in the retrieval, 0 to 3"}),
        "land": ("pixel", np.minimum(_values(source, file, "Land_sea_Flag")[kept], 1), {"long_name": "land or coast"}),
    }
    variables |= {
        own: ("pixel", _values(source, file, name)[kept], {"units": "degree"}) for own, name in _ANGLES.items()
    }
    coords = {
        "time": ("pixel", utc_from_tai93(seconds[kept]), {"standard_name": "time"}),
        "latitude": ("pixel", latitude[kept], {"units": "degrees_north"}),
        "longitude": ("pixel", longitude[kept], {"units": "degrees_east"}),
        "wavelength": ("wavelength", np.array(_WAVELENGTHS), {"units": "nm"}),
    }
    return xr.Dataset(variables, coords, {"pixels": kept.size})
