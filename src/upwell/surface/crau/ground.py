"""A radiometer on the ground, and the satellite against it (Muller et al. 1990, section 8)."""

import json
from typing import Any

import numpy as np
import xarray as xr
from numpy.typing import ArrayLike

from upwell._files import StrPath
from upwell.errors import InputError
from upwell.instruments.selection import Wanted
from upwell.schema import FORMAT_VERSION, values_in
from upwell.surface.crau.clouds import CloudLimits, cloud_tests, opaque_cloud_curve
from upwell.surface.crau.hourly import hourly_profiles
from upwell.surface.crau.navigation import geostationary_view
from upwell.surface.skin import atmosphere
from upwell.surface.skin.band import Band
from upwell.surface.skin.retrieval import check_emissivity, retrieve


def ground_temperature(
    reading_k: ArrayLike,
    profiles: xr.Dataset,
    *,
    emissivity: float,
    channel: Wanted = "8-14um",
    zenith_angle: float = 45.0,
    global_radiation: ArrayLike = 0.0,
    viewing_coefficient: float = 2.0,
    reflection: str = "specular",
    engine: str = "fast",
    data: StrPath | None = None,
) -> xr.Dataset:
    """`surface_temperature` from a radiometer just above the ground: its reading, plus two corrections, in K.

    `sky_correction` allows for the emissivity and the clear sky that the surface reflects (section 8.1 b).
    `viewing_correction` is `viewing_coefficient` K for each 1000 W m⁻² of `global_radiation`: a radiometer that faces
    the Sun sees the shaded side of stones and plants, and a satellite behind it the sunlit side. The default is the
    Crau's. Give one reading a profile, or any number of readings and one profile.
    """
    check_emissivity(emissivity)
    band = Band(channel, engine, data)
    sky = band.simulate(profiles, zenith_angle=zenith_angle, reflection=reflection)["sky_radiance"].values[:, 0]
    array = reading_k if isinstance(reading_k, xr.DataArray) else xr.DataArray(np.asarray(reading_k, float))
    array = array.expand_dims(profile=sky.size) if array.ndim == 0 and sky.size > 1 else array
    if sky.size != 1 and array.shape != sky.shape:
        raise InputError(f"the readings have the shape {array.shape}, for {sky.size} profiles")
    reading = values_in(array, "K")
    black = (band.radiance(reading) - (1 - emissivity) * (sky[0] if sky.size == 1 else sky)) / emissivity
    corrections = {
        "sky_correction": band.temperature(black) - reading,
        "viewing_correction": np.broadcast_to(
            viewing_coefficient * np.maximum(global_radiation, 0) / 1e3, reading.shape
        ),
    }
    values = {"surface_temperature": reading + sum(corrections.values()), **corrections}
    variables = {name: (array.dims, value, {"units": "K"}) for name, value in values.items()}
    return xr.Dataset(variables, array.coords, band.record)


def _site_view(series: xr.Dataset, zenith_angle: float | None) -> float:
    """The zenith angle given, else that of the geostationary satellite that made the series."""
    if zenith_angle is not None:
        return zenith_angle
    if not {"latitude", "longitude", "satellite_longitude"} <= set(series.attrs):
        raise InputError("the satellite's zenith angle is not known: give it")
    place = series.attrs["latitude"], series.attrs["longitude"]
    return float(geostationary_view(*place, satellite_longitude=series.attrs["satellite_longitude"]).zenith_angle)


def _site_profiles(series: xr.Dataset, soundings: xr.Dataset) -> xr.Dataset:
    """A profile for each time of a series, from the station nearest to its site."""
    place = {name: series.attrs[name] for name in ("latitude", "longitude") if name in series.attrs}
    return hourly_profiles(soundings, series["time"].values, **place)


def _series_curve(
    series: xr.Dataset, profiles: xr.Dataset, channel: str, zenith_angle: float, **options: Any
) -> xr.Dataset | None:
    """The curves of opaque clouds at the times that have a water-vapour value, or None if there is none."""
    if "water_vapor" not in series or not (wanted := np.isfinite(series["water_vapor"].values)).any():
        return None
    instrument = channel.partition(":")[0]
    usual = {"mviri": f"{instrument}:wv", "seviri": f"{instrument}:5"}.get(instrument.partition("-")[0])
    if (water_vapor := series.attrs.get("water_vapor_channel", usual)) is None:
        raise InputError(f"the series has water_vapor, but {instrument} has no such channel")
    curve = opaque_cloud_curve(
        profiles.isel(profile=wanted), channel, water_vapor, zenith_angle=zenith_angle, **options
    )
    curve = curve.drop_vars(list(curve.coords)).assign_coords(profile=np.flatnonzero(wanted))
    return curve.reindex(profile=np.arange(wanted.size))


def _channel_of(series: xr.Dataset, channel: str | None) -> str:
    if (channel := channel or series.attrs.get("infrared_channel")) is None:
        raise InputError("the satellite's channel is not known: give it, such as mviri-meteosat-2:ir")
    return channel


def screen_clouds(
    series: xr.Dataset,
    soundings: xr.Dataset | None = None,
    *,
    channel: str | None = None,
    zenith_angle: float | None = None,
    limits: CloudLimits | None = None,
    engine: str = "fast",
    data: StrPath | None = None,
) -> xr.Dataset:
    """`cloud_tests` of a `site_series`. With soundings, the water-vapour test runs on each time's `hourly_profiles`."""
    if soundings is None:
        return cloud_tests(series, limits=limits)
    view = _channel_of(series, channel), _site_view(series, zenith_angle)
    curve = _series_curve(series, _site_profiles(series, soundings), *view, engine=engine, data=data)
    return cloud_tests(series, curve, limits=limits)


def compare_with_ground(
    series: xr.Dataset,
    ground: xr.Dataset,
    soundings: xr.Dataset,
    *,
    emissivity: float,
    channel: str | None = None,
    zenith_angle: float | None = None,
    elevation: float | None = None,
    max_minutes: float = 10.0,
    limits: CloudLimits | None = None,
    reflection: str = "specular",
    engine: str = "fast",
    data: StrPath | None = None,
    radiometer_channel: Wanted = "8-14um",
    radiometer_angle: float = 45.0,
    viewing_coefficient: float = 2.0,
) -> xr.Dataset:
    """A `site_series` against the ground's `radiometer` and `global_radiation`, both along `time`.

    Each time gets its `hourly_profiles`, its `cloud_tests`, the `satellite_temperature` and the `ground_temperature`
    of the nearest reading within `max_minutes`, their corrections and their `difference`. The attributes `clear_count`,
    `bias` and `rms` are of the clear times. `channel` and `zenith_angle` default to those of Meteosat images.
    """
    if "radiometer" not in ground or ground["radiometer"].dims != ("time",):
        raise InputError("the ground series needs the variable radiometer, along time")
    if not 0 <= max_minutes <= 1440:
        raise InputError(f"max_minutes must be from 0 to 1440, not {max_minutes:g}")
    channel, angle = _channel_of(series, channel), _site_view(series, zenith_angle)
    profiles = _site_profiles(series, soundings)
    if elevation is not None:
        atmosphere.check_elevation(elevation)
        profiles = atmosphere.above_ground(profiles, elevation)
    model: dict[str, Any] = {"engine": engine, "data": data}
    result = cloud_tests(series, _series_curve(series, profiles, channel, angle, **model), limits=limits)
    model |= {"emissivity": emissivity, "reflection": reflection}
    observed = values_in(series["infrared"], "K")
    solved = retrieve(observed, profiles, channel, zenith_angle=angle, errors=None, **model)
    satellite = solved["surface_temperature"].values.astype(float)
    ground = ground.isel(time=np.isfinite(ground["radiometer"].values)).drop_duplicates("time").sortby("time")
    if not ground.sizes["time"]:
        raise InputError("the ground series has no reading")
    reach: Any = np.timedelta64(round(max_minutes * 60), "s")
    near = ground.reindex(time=series["time"].values, method="nearest", tolerance=reach)
    sun = near["global_radiation"].values if "global_radiation" in near and viewing_coefficient else 0.0
    view: dict[str, Any] = {"channel": radiometer_channel, "zenith_angle": radiometer_angle}
    own = ground_temperature(
        near["radiometer"], profiles, global_radiation=sun, viewing_coefficient=viewing_coefficient, **view, **model
    )
    values = {
        "satellite_temperature": satellite,
        "atmospheric_correction": satellite - observed,
        "radiometer": values_in(near["radiometer"], "K"),
        "sky_correction": own["sky_correction"].values,
        "viewing_correction": own["viewing_correction"].values,
        "ground_temperature": own["surface_temperature"].values,
        "difference": satellite - own["surface_temperature"].values,
    }
    clear = values["difference"][np.isfinite(values["difference"]) & (result["cloud_flag"].values == 0)]
    figures = (
        {"bias": clear.mean(), "rms": np.sqrt(np.mean(clear**2))} if clear.size else {"bias": np.nan, "rms": np.nan}
    )
    result = result.assign({name: ("time", value, {"units": "K"}) for name, value in values.items()})
    used = {
        "infrared_channel": channel,
        "zenith_angle": angle,
        "emissivity": emissivity,
        "engine": engine,
        "model_checksums": json.dumps(json.loads(solved.model_checksums) | json.loads(own.model_checksums)),
        "upwell_format": FORMAT_VERSION,
    }
    return result.assign_attrs(clear_count=clear.size, **figures, **used)
