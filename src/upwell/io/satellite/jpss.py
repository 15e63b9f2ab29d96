"""NOAA's sensor data records of ATMS and CrIS (HDF5), with their geolocation in the same file or in one beside it."""

import glob
import re
from collections.abc import Iterator

import numpy as np
import xarray as xr

from upwell.io.core.sources import Source, open_sources
from upwell.io.satellite._conventions import CRIS_BANDS, cris_channels, platform_name, utc_from_iet
from upwell.io.satellite._hdf import Hdf5, open_hdf5
from upwell.io.satellite.observations import observations_from_swath
from upwell.physics import temperature_from_radiance

# Each geolocation, and the products that it serves, the best first.
_PRODUCTS = {"ATMS-SDR-GEO": ("ATMS-SDR", "ATMS-TDR"), "CrIS-SDR-GEO": ("CrIS-FS-SDR", "CrIS-SDR")}
_GEOMETRY = {
    "latitude": "Latitude",
    "longitude": "Longitude",
    "zenith_angle": "SatelliteZenithAngle",
    "azimuth_angle": "SatelliteAzimuthAngle",
    "solar_zenith_angle": "SolarZenithAngle",
    "solar_azimuth_angle": "SolarAzimuthAngle",
}
_GRANULE_IN_NAME = re.compile(r"_[a-z\d]+_d\d{8}_t\d{7}_e\d{7}_")
_FIRST_INTEGER_FILL, _HIGHEST_FLOAT_FILL = 65528, -999.0
_DATA_GAP = 0b10  # of QF19: the one flag of a scan that casts no doubt on it
_NOT_CALIBRATED = 0b11010  # of QF20: a gain error, or too few views of space or of the blackbody
_GUARD_CHANNELS = 2


def _granule(source: Source) -> tuple[tuple[str, ...], set[str]] | None:
    """What the files of one granule share, beginning with the geolocation's name; and the products of this file."""
    with open_hdf5(source) as file:
        for geolocation, served in _PRODUCTS.items():
            if held := [name for name in (geolocation, *served) if file.find(f"All_Data/{name}_All") is not None]:
                about = f"Data_Products/{held[0]}/{held[0]}_Aggr"
                first, last = (file.attribute(about, f"Aggregate{end}GranuleID") for end in ("Beginning", "Ending"))
                in_name = _GRANULE_IN_NAME.search(source.path.name)
                when = in_name[0] if in_name and not first else f"{first} {last}"
                return (geolocation, file.attribute("", "Platform_Short_Name"), when), set(held)
    return None


def matches(source: Source) -> bool:
    return _granule(source) is not None


def groups(sources: list[Source]) -> list[list[Source]]:
    found: dict[object, list[Source]] = {}
    for source in sources:
        granule = _granule(source)
        found.setdefault(granule and granule[0], []).append(source)
    return list(found.values())


def _beside(source: Source) -> Iterator[Source]:
    """The other files of its granule in its folder, by NOAA's names."""
    if granule := _GRANULE_IN_NAME.search(source.path.name):
        for path in sorted(source.path.parent.glob(f"[A-Z]*{glob.escape(granule[0])}*.h5*")):
            if path != source.path and re.match("[-A-Z]*(ATM|CRI|CRS)", path.name):
                yield from open_sources(path)


def _without_fills(values: np.ndarray) -> np.ndarray:
    return np.where(values > _HIGHEST_FLOAT_FILL, values, np.nan)


def _atms(file: Hdf5, product: str, variables: dict[str, np.ndarray]) -> xr.Dataset:
    data, is_antenna = f"All_Data/{product}_All/", product == "ATMS-TDR"
    name = "AntennaTemperature" if is_antenna else "BrightnessTemperature"
    stored, factors = file.array(data + name), _without_fills(file.array(f"{data}{name}Factors")).reshape(-1, 2)
    scale, offset = np.repeat(factors, len(stored) // len(factors), axis=0).T[..., None, None]  # a pair a granule
    temperature = np.where(stored < _FIRST_INTEGER_FILL, stored * scale + offset, np.nan)
    if file.find(data + "QF20_ATMSSDR") is not None:
        by_scan, by_channel = (
            np.nan_to_num(file.array(data + flag), nan=255).astype(int)
            for flag in ("QF19_SCAN_ATMSSDR", "QF20_ATMSSDR")
        )
        temperature = np.where(by_channel[:, None] & _NOT_CALIBRATED, np.nan, temperature)
        variables["is_suspect"] = (by_scan & ~_DATA_GAP != 0)[:, None]
    variables |= {
        "time": utc_from_iet(file.array(data + "BeamTime")),
        "scan_position": 1 + np.arange(stored.shape[1]),
        "is_antenna_temperature": np.array(is_antenna),
    }
    platform = platform_name(file.attribute("", "Platform_Short_Name"))
    labels = [f"atms-{platform}:{number}" for number in range(1, 23)]
    return observations_from_swath(labels, {"brightness_temperature": temperature}, variables, f"NOAA {product}")


def _cris(file: Hdf5, product: str, variables: dict[str, np.ndarray]) -> xr.Dataset:
    data, name = f"All_Data/{product}_All/", "cris" if "FS" in product else "cris-nsr"
    bands = [file.array(f"{data}ES_Real{band}")[..., _GUARD_CHANNELS:-_GUARD_CHANNELS] for band in ("LW", "MW", "SW")]
    if [band.shape[-1] for band in bands] != [count for *_, count in CRIS_BANDS[name]]:
        raise file.source.error(f"its bands do not have the channels of {product}")
    wavenumber, band = cris_channels(name)
    flags = np.nan_to_num(file.array(data + "QF3_CRISSDR"), nan=255).astype(int)
    quality, not_located = flags & 0b11, flags & 0b100  # the quality is good, degraded or invalid
    radiance = np.where(quality[..., band] < 2, _without_fills(np.concatenate(bands, axis=-1)), np.nan)
    by_channel = {
        "brightness_temperature": temperature_from_radiance(wavenumber, np.where(radiance > 0, radiance, np.nan)),
        "radiance": radiance,
    }
    variables["is_suspect"] = (quality[..., :2] == 1).any(axis=-1) | not_located.any(axis=-1)
    variables["is_apodised"] = np.array(False)
    labels = [f"{name}:{number}" for number in range(1, wavenumber.size + 1)]
    return observations_from_swath(labels, by_channel, variables, f"NOAA {product}")


def _holders(sources: list[Source]) -> tuple[Source, str, Source, str]:
    """The file with the geolocation and that product's name; and the same for the data."""
    granule, holders = _granule(sources[0]), dict[str, Source]()
    if granule is None:
        raise sources[0].error("holds neither ATMS nor CrIS")
    geolocation = granule[0][0]
    for candidates in (iter(sources), _beside(sources[0])):
        given = [name for name in _PRODUCTS[geolocation] if name in holders]
        for source in candidates:
            if (own := _granule(source)) and own[0] == granule[0]:
                holders = dict.fromkeys(own[1], source) | holders
        products = given or [name for name in _PRODUCTS[geolocation] if name in holders]
        if geolocation in holders and products:
            return holders[geolocation], geolocation, holders[products[0]], products[0]
    if geolocation in holders:
        raise sources[0].error("holds positions alone: give the granule's data file too, or put it in the same folder")
    code = "GATMO" if "ATMS" in geolocation else "GCRSO"
    raise sources[0].error(f"holds no positions: give the granule's {code} file too, or put it in the same folder")


def pieces_together(sources: list[Source], size: int) -> Iterator[xr.Dataset]:
    placing, geolocation, measuring, product = _holders(sources)
    with open_hdf5(placing) as file:
        geo = f"All_Data/{geolocation}_All/"
        variables = {own: _without_fills(file.array(geo + name)) for own, name in _GEOMETRY.items()}
        if "CrIS" in product:
            variables["time"] = utc_from_iet(file.array(geo + "FORTime"))[..., None]
    with open_hdf5(measuring) as file:
        found = (_cris if "CrIS" in product else _atms)(file, product, variables)
    yield found
