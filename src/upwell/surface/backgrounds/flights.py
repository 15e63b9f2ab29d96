"""The images of an airborne scanner, and the air below the aircraft (Villeneuve, Fortin et al., chapters 3 and 4)."""

from typing import Any

import numpy as np
import xarray as xr
from numpy.typing import ArrayLike

from upwell._files import StrPath
from upwell.errors import InputError
from upwell.instruments.selection import Wanted
from upwell.io import read_table
from upwell.io.images.image import MICROFLICK, PER_MICROMETRE, PixelFlag, pixel_flag_attributes
from upwell.schema import FORMAT_VERSION
from upwell.surface.backgrounds.scanner import Calibration, generation_of, scan_angle, temperature_from_microflick
from upwell.surface.crau.hourly import profile_for
from upwell.surface.crau.series import KELVIN_OR_CELSIUS
from upwell.surface.skin import atmosphere
from upwell.surface.skin.band import Band
from upwell.surface.skin.retrieval import check_emissivity


def read_blackbodies(path: StrPath, **options: Any) -> dict[str, np.ndarray]:
    """The arguments of `blackbody_calibration`, from a table with a row for each scan line.

    The columns are `cold_temperature`, `hot_temperature`, `cold_count` and `hot_count`, and for the new generation
    `video_gain` and `video_offset`. The options are those of `upwell.io.read_table`.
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


def calibrate_scan(
    counts: ArrayLike,
    calibration: Calibration,
    *,
    band: str = "9-13um",
    saturation: float = 255,
    generation: str | None = None,
) -> xr.Dataset:
    """`brightness_temperature` (K), `radiance` (microflick) and `flag`, from counts with a row for each scan line.

    A count at `saturation` or above keeps its radiance, for `correct_saturation`, but gets no temperature.
    With a `generation`, whole lines also get each pixel's `zenith_angle`.
    """
    array = counts if isinstance(counts, xr.DataArray) else xr.DataArray(np.asarray(counts))
    if array.ndim != 2:
        raise InputError(f"the counts need two dimensions, lines and columns, not {array.ndim}")
    dims, flag = array.dims if array is counts else ("y", "x"), np.zeros(array.shape, np.uint8)
    radiance = calibration.radiance(array.values)
    temperature = temperature_from_microflick(radiance, band=band)
    flag[np.isnan(radiance)] |= np.uint8(PixelFlag.FILL)
    flag[array.values >= saturation] |= np.uint8(PixelFlag.SATURATED)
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
    return xr.Dataset(variables, array.coords, {"scanner_band": band, "upwell_format": FORMAT_VERSION})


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
    """The air between the ground and an aircraft `observer_height` m above sea level, along `angle` from nadir.

    `path_radiance` and `sky_radiance` are in microflicks. `brightness_temperature` is what the scanner sees of a
    surface at `surface_temperature`, by default the air's, and `correction` is that surface's temperature less it.
    A `time` chooses among several soundings, and `elevation` is the ground's, if not the station's.
    """
    check_emissivity(emissivity)
    band, angle = Band(channel, engine, data), np.atleast_1d(np.asarray(angle, float))
    profile = profile_for(soundings, time)
    if elevation is not None:
        atmosphere.check_elevation(elevation)
        profile = atmosphere.above_ground(profile, elevation)
    values, height = atmosphere.level_heights(profile)
    if not height[0] < observer_height < height[-1]:
        raise InputError(f"the observer must be above the ground, at {height[0]:.0f} m, and within the profile")
    skin = values["temperature"][0] if surface_temperature is None else surface_temperature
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
        attrs | band.record | {"emissivity": emissivity, "upwell_format": FORMAT_VERSION},
    )
