"""The images of an airborne scanner, and the air below the aircraft (Villeneuve, Fortin et al., chapters 3 and 4)."""

import warnings
from collections.abc import Mapping
from typing import Any

import numpy as np
import xarray as xr
from numpy.typing import ArrayLike

from upwell._files import StrPath
from upwell.errors import InputError, UpwellWarning, naming
from upwell.instruments.selection import Wanted
from upwell.io import read_table
from upwell.io.images import read_image
from upwell.io.images.image import MICROFLICK, PER_MICROMETRE, PixelFlag, pixel_flag_attributes
from upwell.schema.attributes import header
from upwell.schema.values import accepts
from upwell.surface.backgrounds.scanner import Calibration, blackbody_calibration, generation_of, scan_angle
from upwell.surface.crau.hourly import profile_for
from upwell.surface.crau.tables import KELVIN_OR_CELSIUS
from upwell.surface.skin import atmosphere
from upwell.surface.skin.band import Band
from upwell.surface.skin.microflicks import temperature_from_microflick
from upwell.surface.skin.retrieval import check_emissivity

_BITS = (8, 10, 12, 14, 16)


def read_blackbodies(path: StrPath, **options: Any) -> dict[str, np.ndarray]:
    """The black bodies of each scan line, from a table.

    Parameters
    ----------
    path : path
        A table with a row for each line, and the columns `cold_temperature`, `hot_temperature`, `cold_count` and
        `hot_count`; for the new generation also `video_gain` and `video_offset`.
    **options
        Those of `upwell.io.read_table`.

    Returns
    -------
    dict
        The arguments of `blackbody_calibration`.
    """
    table = read_table(path, expect=["cold_count"], **options)
    found = {
        name: table.column(name).numbers("K", guess=KELVIN_OR_CELSIUS)
        for name in ("cold_temperature", "hot_temperature")
    }
    found |= {name: table.column(name).numbers() for name in ("cold_count", "hot_count")}
    found |= {name: column.numbers() for name in ("video_gain", "video_offset") if (column := table.find(name))}
    if not len(table):
        raise table.error("there are no rows")
    for name, values in found.items():
        if np.isnan(values).any():
            raise table.error(f"{name} is missing", int(np.isnan(values).argmax()))
    return found


@accepts(counts=None, observer_height="m")
def calibrate_scan(
    counts: ArrayLike,
    calibration: Calibration,
    *,
    band: str = "9-13um",
    saturation: float = 255,
    floor: float = 0,
    generation: str | None = None,
    observer_height: float | None = None,
) -> xr.Dataset:
    """A scan's radiance and brightness temperature, from its counts (eqs. 3.5 to 3.7).

    Parameters
    ----------
    counts : array_like
        A row for each scan line.
    calibration : Calibration
        From `blackbody_calibration`.
    band : {"9-13um", "4.5-5um"}
        The scanner's band.
    saturation, floor : float
        The ends of the scanner's range. A count at or beyond one is flagged as saturated. It keeps its radiance, for
        `correct_saturation`, but gets no temperature.
    generation : {"old", "new"}, optional
        Adds each pixel's `zenith_angle`. The lines must be whole.
    observer_height : float, optional
        Of the aircraft, in m above sea level. It is recorded with the band, for `surface_temperature_map`.

    Returns
    -------
    xarray.Dataset
        `brightness_temperature` in K, `radiance` in microflicks, and `flag`.
    """
    array = counts if isinstance(counts, xr.DataArray) else xr.DataArray(np.asarray(counts))
    if array.ndim != 2:
        raise InputError(f"the counts need two dimensions, lines and columns, not {array.ndim}")
    dims, flag = array.dims if array is counts else ("y", "x"), np.zeros(array.shape, np.uint8)
    radiance = calibration.radiance(array.values)
    temperature = temperature_from_microflick(radiance, band=band)
    flag[np.isnan(radiance)] |= np.uint8(PixelFlag.FILL)
    flag[(array.values <= floor) | (array.values >= saturation)] |= np.uint8(PixelFlag.SATURATED)
    flag[(flag == 0) & np.isnan(temperature)] = PixelFlag.OUT_OF_RANGE
    temperature[flag & int(PixelFlag.FILL | PixelFlag.SATURATED) != 0] = np.nan
    variables: dict[str, Any] = {
        "brightness_temperature": (dims, temperature.astype(np.float32), {"units": "K"}),
        "radiance": (dims, radiance.astype(np.float32), {"units": MICROFLICK}),
        "flag": (dims, flag, pixel_flag_attributes()),
    }
    if generation is not None:
        if array.shape[1] != (pixels := generation_of(generation)[1]):
            raise InputError(f"a line of the {generation} generation has {pixels} pixels, not {array.shape[1]}")
        angles = np.abs(scan_angle(np.arange(pixels) + 1, generation=generation), dtype=np.float32)
        variables["zenith_angle"] = dims, np.broadcast_to(angles, array.shape), {"units": "degree"}
    flight = {} if observer_height is None else {"observer_height": float(observer_height)}
    return xr.Dataset(variables, array.coords, header(scanner_band=band) | flight)


def _full_scale(highest: float) -> float:
    """The largest count of the fewest usual bits that hold this one."""
    return next((2**bits - 1 for bits in _BITS if highest <= 2**bits - 1), np.inf)


def scan_calibration(sources: Mapping[str, Any], *, band: str = "9-13um", saturation: float = 255) -> Calibration:
    """`blackbody_calibration` of these arguments, if the black bodies are on the scale of the image's counts."""
    if sources.get("video_gain") is None and np.max(sources["hot_count"]) > max(saturation, 255):
        cause = f"the hot count is beyond the image's range of 0 to {saturation:g}"
        raise InputError(f"{cause}: black bodies in 12 bits need the video gain, and more bits need --saturation")
    return blackbody_calibration(**sources, band=band)


def calibrate_scan_file(
    path: StrPath,
    sources: Mapping[str, Any],
    *,
    scanner_band: str = "9-13um",
    saturation: float | None = None,
    band: str | None = None,
    fill: float | None = None,
    **options: Any,
) -> xr.Dataset:
    """`calibrate_scan` of an image file, with its georeference and time.

    Parameters
    ----------
    path : path
        A GeoTIFF or netCDF image of counts.
    sources : dict
        The arguments of `blackbody_calibration`, as `read_blackbodies` gives them.
    scanner_band : {"9-13um", "4.5-5um"}
        The scanner's band.
    saturation : float, optional
        Counts from this one up are saturated. The default is 255; for larger counts it is, with a warning, the top of
        the 10, 12, 14 or 16 bits that hold them.
    band : str, optional
        The band or variable of the file.
    fill : float, optional
        The count that means no data.
    **options
        `floor`, `generation` and `observer_height`, as for `calibrate_scan`.

    Returns
    -------
    xarray.Dataset
        As from `calibrate_scan`. The attributes `gain` and `offset` are the calibration's means over the lines.
    """
    image = read_image(path, band=band, fill=fill)
    if saturation is None:
        saturation = _full_scale(np.fmax.reduce(image["image"].values, axis=None, initial=0))
        if saturation > 255:
            hot = 0 if "video_gain" in sources else np.max(sources["hot_count"])
            saturation = max(saturation, _full_scale(hot))
            cause = f"has counts over 255, and is taken to saturate at {saturation:g}: give --saturation if it does not"
            warnings.warn(f"{path}: {cause}", UpwellWarning, stacklevel=2)
    calibration = scan_calibration(sources, band=scanner_band, saturation=saturation)
    with naming(path):
        scan = calibrate_scan(image["image"], calibration, band=scanner_band, saturation=saturation, **options)
    if "zenith_angle" in image and "zenith_angle" not in scan:
        scan["zenith_angle"] = image["zenith_angle"]
    kept = {key: image.attrs[key] for key in ("observer_height",) if key in image.attrs}
    if "time" in image.attrs and "time_source" not in image.attrs:
        kept["time"] = image.attrs["time"]
    return scan.assign_attrs(kept | scan.attrs, gain=calibration.gain.mean(), offset=calibration.offset.mean())


@accepts(observer_height="m", angle="degree", elevation="m", surface_temperature="K", emissivity="1")
def scan_atmosphere(
    soundings: xr.Dataset,
    observer_height: float,
    angle: ArrayLike = 0.0,
    *,
    channel: Wanted = "8-14um",
    time: Any = None,
    elevation: float | None = None,
    surface_temperature: float | None = None,
    emissivity: float = 1.0,
    engine: str = "fast",
    data: StrPath | None = None,
) -> xr.Dataset:
    """What the air between the ground and an aircraft does, across the scan.

    Parameters
    ----------
    soundings : xarray.Dataset
        Soundings or profiles.
    observer_height : float
        Of the aircraft, in m above sea level.
    angle : array_like
        Degrees from nadir.
    channel : str
        The scanner's band.
    time : time, optional
        Chooses among several soundings.
    elevation : float, optional
        The ground's height in m, if not the station's.
    surface_temperature : float, optional
        K. The default is the lowest air's.
    emissivity : float
        Of the surface.
    engine, data
        As for `upwell.simulate`.

    Returns
    -------
    xarray.Dataset
        Along `angle`: `transmittance`; `path_radiance` and `sky_radiance` in microflicks; the `brightness_temperature`
        that the scanner sees, and the `correction` from it to the surface's temperature, in K.
    """
    check_emissivity(emissivity)
    band, angle = Band(channel, engine, data), np.atleast_1d(np.asarray(angle, float))
    profile = profile_for(soundings, time)
    observer_height, emissivity = float(observer_height), float(emissivity)
    atmosphere.check_ground(profile, elevation, doubt_first_level=True)
    if elevation is not None:
        atmosphere.check_elevation(elevation)
        profile = atmosphere.above_ground(profile, elevation)
    values, height = atmosphere.level_heights(profile)
    if not height[0] < observer_height < height[-1]:
        raise InputError(f"the observer must be above the ground, at {height[0]:.0f} m, and within the profile")
    skin = values["temperature"][0] if surface_temperature is None else float(surface_temperature)
    seen = band.simulate(
        profile.isel(profile=np.zeros(angle.size, int)),
        zenith_angle=np.abs(angle),
        observer_height=observer_height,
        surface_temperature=skin,
        emissivity=emissivity,
    ).isel(channel=0)
    per_microflick, kelvin = band.scale(PER_MICROMETRE) / 100, seen["brightness_temperature"].values
    variables = {
        "transmittance": (seen["transmittance"].values, "1"),
        "path_radiance": (seen["path_radiance"].values / per_microflick, MICROFLICK),
        "sky_radiance": (seen["sky_radiance"].values / per_microflick, MICROFLICK),
        "brightness_temperature": (kelvin, "K"),
        "correction": (skin - kelvin, "K"),
    }
    attrs = {"channel": band.label, "observer_height": observer_height, "surface_temperature": skin}
    return xr.Dataset(
        {name: ("angle", array, {"units": unit}) for name, (array, unit) in variables.items()},
        {"angle": ("angle", angle, {"units": "degree"})},
        attrs | band.record | header(emissivity=emissivity),
    )
