"""Profiles at any time between soundings (Muller et al. 1990, section 8.1 a), and their atmospheric terms."""

import warnings
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr
from numpy.typing import ArrayLike

from upwell._files import StrPath
from upwell.errors import InputError, UpwellWarning
from upwell.instruments.selection import Wanted
from upwell.io.images.image import PER_MICROMETRE
from upwell.physics import (
    dewpoint_from_mole_fraction,
    great_circle_distance,
    mole_fraction_from_dewpoint,
    solar_position,
)
from upwell.schema import FORMAT_VERSION
from upwell.surface.skin import atmosphere
from upwell.surface.skin.band import Band
from upwell.transfer.inputs import LEVELS, per_profile, times_of

MAX_TIMES = 200_000
FAR_KM, FAR_HOURS = 200.0, 6.0
_HOUR = np.timedelta64(3600, "s")
_LAG, _DECAY, _DAWN = 1.86, 2.20, -0.17  # Parton and Logan's a (h), b and c (h) for air at 1.5 m
_LEAST_CONTRAST = 0.3  # of the daily range, between two soundings, below which they do not settle that range
_DIURNAL_SIGMA = (0.79, 0.89)  # 800 and 900 hPa over the surface pressure
_SAME_STATION_KM = 5.0


def as_times(times: ArrayLike) -> np.ndarray:
    """UTC `datetime64[ns]`, one-dimensional, from datetimes or ISO text."""
    given = np.ravel(times)
    if given.size > MAX_TIMES:
        raise InputError(f"{given.size:,} times are over the limit of {MAX_TIMES:,} at once")
    is_number = given.dtype.kind in "fiu"
    stamps = pd.to_datetime(given.astype(str) if is_number else given, utc=True, format="ISO8601", errors="coerce")
    if (wrong := stamps.isna() | is_number | ~((stamps.year > 1700) & (stamps.year < 2250))).any():
        raise InputError(f"{str(given[wrong.argmax()])!r} is not a time such as 1987-06-01T12:00")
    return stamps.tz_localize(None).to_numpy().astype("datetime64[ns]")


def diurnal_shape(time: ArrayLike, latitude: ArrayLike, longitude: ArrayLike) -> np.ndarray:
    """Parton and Logan's (1981) daily course of the air's temperature: 0 at the minimum and 1 at the maximum.

    It is a sine by day and an exponential by night, which is stretched to reach 0 at dawn. It is NaN where the day or
    the night is shorter than an hour.
    """
    sun = solar_position(time, latitude, longitude)
    cosine = -np.tan(np.radians(latitude)) * np.tan(np.radians(sun.declination))
    day = 24 / np.pi * np.arccos(np.where(np.abs(cosine) < np.cos(np.pi / 24), cosine, np.nan))
    since_minimum = (sun.hour_angle / 15 + day / 2 - _DAWN) % 24
    sunset = day - _DAWN
    by_day = np.sin(np.pi * np.minimum(since_minimum, sunset) / (day + 2 * _LAG))
    decayed, left = (np.exp(-_DECAY * np.maximum(end - sunset, 0) / (24 - day)) for end in (since_minimum, 24))
    return by_day * (decayed - left) / (1 - left)


def _check_place(latitude: float, longitude: float) -> None:
    if abs(latitude) > 90 or np.isnan(latitude) != np.isnan(longitude):
        raise InputError("give both a latitude, from -90 to 90, and a longitude, or neither")


def _distances(profiles: xr.Dataset, latitude: float, longitude: float) -> np.ndarray:
    north, east = (per_profile(profiles, name, "degree", np.nan) for name in ("latitude", "longitude"))
    return great_circle_distance(north, east, latitude, longitude) / 1e3


def one_station(profiles: xr.Dataset, times: np.ndarray, place: tuple[float, float]) -> xr.Dataset:
    """The usable profiles of one station in order of time: of several, the nearest to `place` around those times."""
    atmosphere.check_usable(profiles)
    usable, time = atmosphere.is_usable(profiles), times_of(profiles)
    if usable.sum() == 1:
        return profiles.isel(profile=usable)
    if not (usable := usable & ~np.isnat(time)).any():
        raise InputError("the soundings have no times, so none can be chosen: give just one")
    names = np.broadcast_to(profiles["station"].values if "station" in profiles.variables else "", usable.shape)
    if np.isfinite(distance := _distances(profiles, *place))[usable].any():
        late = np.maximum(np.maximum(times.min() - time, time - times.max()) / _HOUR, 0)
        best = np.nanargmin(np.where(usable, np.hypot(distance / FAR_KM, late / FAR_HOURS), np.nan))
        usable &= names == names[best] if names[best] else ~(np.abs(distance - distance[best]) > _SAME_STATION_KM)
    elif (stations := np.unique(names[usable])).size > 1:
        raise InputError(f"the soundings are of {stations.size} stations: give one station's, or the place")
    rows = np.flatnonzero(usable)
    return profiles.isel(profile=rows[np.unique(time[rows], return_index=True)[1]])


def _brackets(known: np.ndarray, times: np.ndarray, max_gap: float) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """The soundings before and after each time, and the share of the later one. Both are the nearest, if need be."""
    after = np.minimum(np.searchsorted(known, times), known.size - 1)
    before = np.maximum(after - 1, 0)
    gap, elapsed = (known[after] - known[before]) / _HOUR, (times - known[before]) / _HOUR
    between = (elapsed > 0) & (elapsed < gap) & (gap <= max_gap)
    nearest = np.where(elapsed > gap / 2, after, before)
    share = np.divide(elapsed, gap, out=np.zeros(times.size), where=between)
    return np.where(between, before, nearest), np.where(between, after, nearest), share


def _blend(pair: dict[str, np.ndarray], share: np.ndarray, low_share: np.ndarray) -> dict[str, np.ndarray]:
    """Two profiles (2, level) mixed by each share, on the levels of both as fractions of the surface pressure."""
    used = np.isfinite(pair["pressure"])
    own = [np.log(row[0] / np.maximum(row[kept], 1e-8)) for row, kept in zip(pair["pressure"], used, strict=True)]
    depth = np.unique(np.concatenate(own))
    depth = depth[np.append(True, np.diff(depth) > 1e-3)]
    sigma, share = np.exp(-depth), share[:, None]

    def on_levels(values: np.ndarray) -> np.ndarray:
        return np.array([np.interp(depth, own[k], values[k, used[k]]) for k in range(2)])

    def mixed(values: np.ndarray, weight: np.ndarray = share) -> np.ndarray:
        return values[0] + weight * (values[1] - values[0])

    gases = {gas: np.exp(on_levels(np.log(np.maximum(pair[gas], 1e-30)))) for gas in atmosphere.GASES if gas in pair}
    out = {gas: mixed(values) for gas, values in gases.items()}
    pressure, temperature = pair["pressure"][:, :1] * sigma, on_levels(pair["temperature"])
    out["pressure"] = mixed(pressure)
    out["temperature"] = mixed(
        temperature, share + (low_share[:, None] - share) * np.interp(sigma, _DIURNAL_SIGMA, [0, 1])
    )
    low = sigma > 0.1  # higher up, the mole fraction itself is mixed
    dewpoint = mixed(dewpoint_from_mole_fraction(pressure[:, low], np.maximum(gases["h2o"][:, low], 1e-7)))
    out["h2o"][:, low] = mole_fraction_from_dewpoint(
        out["pressure"][:, low], np.minimum(dewpoint, out["temperature"][:, low])
    )
    return out


def hours_spanned(soundings: xr.Dataset) -> np.ndarray:
    """Every full hour from the first usable sounding to the last."""
    profiles = atmosphere.as_profiles(soundings)
    if (known := times_of(profiles)[atmosphere.is_usable(profiles) & ~np.isnat(times_of(profiles))]).size == 0:
        raise InputError("no usable sounding has a time")
    return np.arange(known.min().astype("M8[h]"), known.max() + np.timedelta64(1, "s"), _HOUR)


def hourly_profiles(
    soundings: xr.Dataset,
    times: ArrayLike | None = None,
    *,
    latitude: float = np.nan,
    longitude: float = np.nan,
    max_gap_hours: float = 25.0,
) -> xr.Dataset:
    """A profile at each of `times`, from one station's soundings or profiles. The default is every hour they span.

    Dew point, and temperature from 800 hPa up, are linear in time. Up to 900 hPa the temperature follows
    `diurnal_shape` through both soundings, where `diurnal` is 1: they must differ in the time of day, and the warmer
    hour must have the warmer air. Outside the soundings, or in a gap over `max_gap_hours`, the nearest one serves.

    `latitude` and `longitude` choose among several stations. A sounding over 6 h or 200 km away gives a warning;
    `hours_from_sounding` and `km_from_sounding` say how far each is.
    """
    profiles = atmosphere.as_profiles(soundings)
    _check_place(latitude, longitude)
    if (wanted := as_times(hours_spanned(profiles) if times is None else times)).size == 0:
        raise InputError("no time was given")
    profiles = one_station(profiles, wanted, (latitude, longitude))
    known, values = times_of(profiles), atmosphere.level_values(profiles)
    before, after, share = _brackets(known, wanted, max_gap_hours)
    place = [per_profile(profiles, name, "degree", np.nan)[before] for name in ("latitude", "longitude")]
    first, now, last = (diurnal_shape(time, *place) for time in (known[before], wanted, known[after]))
    warming = values["temperature"][after, 0] - values["temperature"][before, 0]
    diurnal = (np.abs(last - first) >= _LEAST_CONTRAST) & (warming * (last - first) > 0) & np.isfinite(now)
    low_share = np.divide(now - first, last - first, out=share.copy(), where=diurnal)

    mixed = np.flatnonzero(before != after)
    groups = [mixed[rows] for rows in pd.Series(mixed).groupby(before[mixed]).indices.values()]
    pairs = ({name: array[before[rows[0]] : before[rows[0]] + 2] for name, array in values.items()} for rows in groups)
    blends = [_blend(pair, share[rows], low_share[rows]) for pair, rows in zip(pairs, groups, strict=True)]
    width = max([profiles.sizes["level"], *(blend["pressure"].shape[1] for blend in blends)])
    result = profiles.drop_dims("level").isel(profile=np.where(share > 0.5, after, before))
    hours = np.abs(wanted - times_of(result)) / _HOUR
    for name, array in values.items():
        levels = np.pad(array[before], ((0, 0), (0, width - array.shape[1])), constant_values=np.nan)
        for rows, blend in zip(groups, blends, strict=True):
            levels[rows] = np.pad(blend[name], ((0, 0), (0, width - blend[name].shape[1])), constant_values=np.nan)
        result[name] = LEVELS, levels, {"units": atmosphere.LEVEL_UNITS[name]}
    result = result.drop_vars(
        ["time", "profile", "surface_temperature", "surface_pressure", "release_time"], errors="ignore"
    )
    result = result.assign_coords(time=("profile", wanted)).assign(
        diurnal=("profile", diurnal.astype(np.int8), {"long_name": "1 where the lowest air follows the daily course"}),
        hours_from_sounding=("profile", hours, {"units": "h"}),
        km_from_sounding=("profile", _distances(result, latitude, longitude), {"units": "km"}),
    )
    warn_if_far(hours, result["km_from_sounding"].values)
    return result.assign_attrs(upwell_format=FORMAT_VERSION)


def warn_if_far(hours: np.ndarray, km: np.ndarray) -> None:
    """One warning, with the distances, if a sounding is far in time or place."""
    if not (far := (hours > FAR_HOURS) | (km > FAR_KM)).any():
        return
    hours, km = np.fmax.reduce(hours[far]), np.fmax.reduce(km[far])
    time = f"{hours:.1f} h" if hours < 72 else f"{hours / 24:,.0f} days"
    parts = [text for text, value in ((f"{km:,.0f} km", km), (time, hours)) if np.isfinite(value)]
    which = "the sounding is" if far.size == 1 else f"for {far.sum():,} of {far.size:,} times the sounding is up to"
    warnings.warn(
        f"{which} {' and '.join(parts)} away, and may not describe the air there", UpwellWarning, stacklevel=3
    )


def profile_for(soundings: xr.Dataset, time: Any, latitude: float = np.nan, longitude: float = np.nan) -> xr.Dataset:
    """The one profile that serves an image, whose time may be unknown."""
    if not pd.isna(time):
        return hourly_profiles(soundings, time, latitude=latitude, longitude=longitude)
    profiles = atmosphere.as_profiles(soundings)
    atmosphere.check_usable(profiles)
    if (profiles := profiles.isel(profile=atmosphere.is_usable(profiles))).sizes["profile"] > 1:
        raise InputError(
            f"no time is known, so none of {profiles.sizes['profile']} soundings can be chosen: give --time"
        )
    warn_if_far(np.array([np.nan]), _distances(profiles, latitude, longitude))
    return profiles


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
    """`transmittance`, `path_radiance` and `sky_radiance` of one channel, for each sounding or at each of `times`.

    Radiance is in mW m⁻² sr⁻¹ (cm⁻¹)⁻¹, or with `per_micrometre` in W m⁻² sr⁻¹ µm⁻¹, as Landsat's is. `times` and the
    place are as for `hourly_profiles`. `elevation` is the ground's, in m, if not the station's. `scene` is
    `zenith_angle`, `observer_height` and `reflection`, as for `upwell.simulate`.
    """
    band = Band(channel, engine, data, threads)
    if times is not None:
        soundings = hourly_profiles(soundings, times, latitude=latitude, longitude=longitude)
    else:
        _check_place(latitude, longitude)
        warn_if_far(np.full(soundings.sizes["profile"], np.nan), _distances(soundings, latitude, longitude))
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
