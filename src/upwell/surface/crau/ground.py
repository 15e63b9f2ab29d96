"""A radiometer on the ground, and the satellite against it (Muller et al. 1990, section 8)."""

import json
from typing import Any

import numpy as np
import xarray as xr
from numpy.typing import ArrayLike

from upwell._files import StrPath
from upwell.errors import InputError
from upwell.instruments.selection import Wanted
from upwell.schema import values_in
from upwell.schema.attributes import header
from upwell.schema.values import Difference, accepts, aligned
from upwell.surface.crau.clouds import CloudLimits, cloud_tests, opaque_cloud_curve
from upwell.surface.crau.hourly import hourly_profiles
from upwell.surface.skin import atmosphere
from upwell.surface.skin.band import Band
from upwell.surface.skin.geometry import satellite_of
from upwell.surface.skin.geostationary import geostationary_zenith
from upwell.surface.skin.retrieval import check_emissivity, retrieve


@accepts(
    reading_k="K", emissivity="1", zenith_angle="degree", global_radiation="W m-2", viewing_coefficient=Difference("K")
)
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
    """The surface's temperature from a radiometer just above it (Muller et al. 1990, section 8.1 b).

    Parameters
    ----------
    reading_k : array_like
        K: one reading a profile, or any number of readings for one profile.
    profiles : xarray.Dataset
        Soundings or profiles, for the clear sky that the surface reflects.
    emissivity : float
        Of the surface.
    channel : str
        The radiometer's band.
    zenith_angle : float
        Of its view, in degrees from nadir.
    global_radiation : array_like
        W m⁻².
    viewing_coefficient : float
        K added for each 1000 W m⁻². A radiometer that faces the Sun sees the shaded side of stones and plants, and a
        satellite behind it the sunlit side. The default was measured on the Crau plain.
    reflection, engine, data
        As for `upwell.simulate`.

    Returns
    -------
    xarray.Dataset
        `surface_temperature` in K: the reading plus the `sky_correction` and the `viewing_correction`.
    """
    check_emissivity(emissivity)
    if getattr(reading_k, "dims", ()) == ("profile",) and profiles.sizes["profile"] > 1:
        reading_k, global_radiation = (
            aligned(each, profiles, "the readings") for each in (reading_k, global_radiation)
        )
    emissivity = np.asarray(emissivity)  # type: ignore[assignment]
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
            float(viewing_coefficient) * np.maximum(np.asarray(global_radiation), 0) / 1e3, reading.shape
        ),
    }
    values = {"surface_temperature": reading + sum(corrections.values()), **corrections}
    variables = {name: (array.dims, value, {"units": "K"}) for name, value in values.items()}
    return xr.Dataset(variables, array.coords, band.record)


def _site_view(series: xr.Dataset, zenith_angle: float | None) -> float:
    """The zenith angle given, else that of the geostationary satellite that made the series."""
    if zenith_angle is not None:
        return float(zenith_angle)
    if not {"latitude", "longitude", "satellite_longitude"} <= set(series.attrs):
        raise InputError("the satellite's zenith angle is not known: give it")
    place = series.attrs["latitude"], series.attrs["longitude"]
    return float(geostationary_zenith(*place, satellite_of(series.attrs)))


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


@accepts(zenith_angle="degree")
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
    """`cloud_tests` of a site's series, with each time's own profile for the test for cirrus.

    Parameters
    ----------
    series : xarray.Dataset
        From `site_series` or `read_site_series`.
    soundings : xarray.Dataset, optional
        Without them there is no test for cirrus.
    channel : str, optional
        The satellite's infrared channel. The default is the series' own.
    zenith_angle : float, optional
        Of the satellite, in degrees. The default follows from a geostationary satellite's position.
    limits : CloudLimits, optional
        The limits of the cloud tests.
    engine, data
        As for `upwell.simulate`.

    Returns
    -------
    xarray.Dataset
        As from `cloud_tests`.
    """
    if soundings is None:
        return cloud_tests(series, limits=limits)
    view = _channel_of(series, channel), _site_view(series, zenith_angle)
    curve = _series_curve(series, _site_profiles(series, soundings), *view, engine=engine, data=data)
    return cloud_tests(series, curve, limits=limits)


@accepts(
    emissivity="1",
    zenith_angle="degree",
    elevation="m",
    max_minutes="min",
    radiometer_angle="degree",
    viewing_coefficient=Difference("K"),
)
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
    """A satellite against a radiometer on the ground, both corrected (Muller et al. 1990, section 8).

    Parameters
    ----------
    series : xarray.Dataset
        From `site_series` or `read_site_series`.
    ground : xarray.Dataset
        `radiometer` in K and, if measured, `global_radiation` in W m⁻², along `time`.
    soundings : xarray.Dataset
        They are interpolated to each time by `hourly_profiles`.
    emissivity : float
        Of the surface.
    channel : str, optional
        The satellite's infrared channel. The default is the series' own.
    zenith_angle : float, optional
        Of the satellite, in degrees. The default follows from a geostationary satellite's position.
    limits : CloudLimits, optional
        The limits of the cloud tests.
    elevation : float, optional
        The ground's height in m, if not the station's.
    max_minutes : float
        The longest time between an image and the reading that is paired with it.
    reflection, engine, data
        As for `upwell.simulate`.
    radiometer_channel, radiometer_angle, viewing_coefficient
        The `channel`, `zenith_angle` and `viewing_coefficient` of `ground_temperature`.

    Returns
    -------
    xarray.Dataset
        The series with its `cloud_tests`, the `satellite_temperature`, the `ground_temperature`, their corrections and
        their `difference`, in K. The attributes `clear_count`, `bias` and `rms` are of the clear times.
    """
    if "radiometer" not in ground or ground["radiometer"].dims != ("time",):
        raise InputError("the ground series needs the variable radiometer, along time")
    if not 0 <= max_minutes <= 1440:
        raise InputError(f"max_minutes must be from 0 to 1440, not {max_minutes:g}")
    channel, angle = _channel_of(series, channel), _site_view(series, zenith_angle)
    profiles = _site_profiles(series, soundings)
    atmosphere.check_ground(profiles, elevation, doubt_first_level=True)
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
    reach: Any = np.timedelta64(round(float(max_minutes) * 60), "s")
    near = ground.reindex(time=series["time"].values, method="nearest", tolerance=reach)
    sun = values_in(near["global_radiation"], "W m-2") if "global_radiation" in near and viewing_coefficient else 0.0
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
        "emissivity": float(emissivity),
        "engine": engine,
        "model_checksums": json.dumps(json.loads(solved.model_checksums) | json.loads(own.model_checksums)),
        **header(),
    }
    return result.assign_attrs(clear_count=clear.size, **figures, **used)
