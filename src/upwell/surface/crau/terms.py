"""What the air does to one channel, for each sounding or at any times between them."""

from typing import Any

import numpy as np
import xarray as xr
from numpy.typing import ArrayLike

from upwell._files import StrPath
from upwell.instruments.selection import Wanted
from upwell.io.images.image import PER_MICROMETRE
from upwell.schema import is_soundings
from upwell.schema.values import accepts
from upwell.surface.crau.hourly import hourly_profiles
from upwell.surface.skin import atmosphere
from upwell.surface.skin.band import Band
from upwell.surface.skin.stations import check_place, distances, warn_if_far


@accepts(latitude="degree", longitude="degree", elevation="m")
def atmospheric_terms(
    soundings: xr.Dataset,
    channel: Wanted,
    times: ArrayLike | None = None,
    *,
    latitude: float = np.nan,
    longitude: float = np.nan,
    elevation: float | None = None,
    per_micrometre: bool = False,
    engine: str = "fast",
    data: StrPath | None = None,
    threads: int | None = None,
    **scene: Any,
) -> xr.Dataset:
    """The transmittance, path radiance and sky radiance of one channel.

    Parameters
    ----------
    soundings : xarray.Dataset
        Soundings or profiles.
    channel : str or Instrument
        One channel, such as `tirs-landsat-8:10`.
    times : array_like of times, optional
        UTC, as for `hourly_profiles`. Without them there is a row for each sounding.
    latitude, longitude : float, optional
        Degrees. They choose among several stations, and give the distance.
    elevation : float, optional
        The ground's height in m, if not the station's.
    per_micrometre : bool
        Give radiance in W m⁻² sr⁻¹ µm⁻¹, as Landsat's is, and not in mW m⁻² sr⁻¹ (cm⁻¹)⁻¹.
    engine, data, threads
        As for `upwell.simulate`.
    **scene
        `zenith_angle` (degrees), `observer_height` (m) and `reflection`, as for `upwell.simulate`.

    Returns
    -------
    xarray.Dataset
        `transmittance`, `path_radiance`, `sky_radiance`, `zenith_angle` and `qc_flag`, along `profile`.
    """
    band = Band(channel, engine, data, threads)
    if times is not None:
        soundings = hourly_profiles(soundings, times, latitude=latitude, longitude=longitude)
    else:
        check_place(latitude, longitude)
        warn_if_far(np.full(soundings.sizes["profile"], np.nan), distances(soundings, latitude, longitude))
    if not is_soundings(soundings):
        atmosphere.check_ground(atmosphere.as_profiles(soundings), elevation)
    if elevation is not None:
        atmosphere.check_elevation(elevation)
        soundings = atmosphere.above_ground(atmosphere.as_profiles(soundings), elevation)
    result = band.simulate(soundings, **scene).isel(channel=0).drop_vars(["channel", "wavenumber"])
    result = result[["transmittance", "path_radiance", "sky_radiance", "zenith_angle", "qc_flag"]]
    if per_micrometre:
        for name in ("path_radiance", "sky_radiance"):
            scaled = result[name].values / band.scale(PER_MICROMETRE)
            result[name] = result[name].copy(data=scaled).assign_attrs(units=PER_MICROMETRE)
    if times is not None:
        result["hours_from_sounding"] = soundings["hours_from_sounding"].variable
    return result.assign_attrs(title="Atmospheric terms", channel=band.label)
