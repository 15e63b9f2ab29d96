"""The surface's temperature through a clear day, from its energy balance (Villeneuve, Fortin et al., chapter 2).

Net radiation = sensible + latent + ground heat (eq. 2.2) is the boundary of heat conduction in the soil (eq. 2.8). A
day that repeats has an exact solution in the soil: each harmonic of the surface temperature, of frequency ω, draws the
heat flux inertia × √(iω) times itself. What remains is one equation for each time, solved together by Newton's method.
"""

from dataclasses import dataclass
from typing import Any

import numpy as np
import xarray as xr
from numpy.typing import ArrayLike

from upwell.errors import InputError
from upwell.io.images.image import one_time
from upwell.physics import (
    mole_fraction_from_dewpoint,
    saturation_pressure,
    solar_position,
    specific_humidity_from_mole_fraction,
)
from upwell.physics.constants import GAS_CONSTANT, MOLAR_MASS_DRY_AIR
from upwell.physics.geodesy import wrap_longitude
from upwell.schema.attributes import header
from upwell.schema.values import accepts, number
from upwell.surface.backgrounds.weather import DAY, Weather
from upwell.surface.skin.diurnal import diurnal_shape

STEFAN_BOLTZMANN = 5.670374419e-8
_SOLAR_CONSTANT, _HEAT_CAPACITY, _LATENT_HEAT, _KARMAN = 1361.0, 1005.0, 2.45e6, 0.4
_BRUNT = (0.52, 0.065)  # the clear sky's emissivity is A + B √e, with e in hPa: Brunt's (1932) constants
_STEPS = 288
_CLEAR_TRANSMITTANCE = 0.75
_CALM = 0.5  # m/s: the least wind, which stands in for free convection
_FLUXES = ("solar_absorbed", "net_radiation", "sensible_heat", "latent_heat", "ground_heat")


def _check(name: str, values: Any, low: float, high: float) -> None:
    if (wrong := ~((np.asarray(values) >= low) & (np.asarray(values) <= high))).any():
        raise InputError(f"{name} must be from {low:g} to {high:g}, not {np.asarray(values)[wrong][0]:g}")


@dataclass(frozen=True, kw_only=True)
class Ground:
    """A level surface, and the uniform soil below it.

    Parameters
    ----------
    albedo, emissivity : float
        Of the surface, from 0 to 1.
    inertia : float
        √(conductivity × density × specific heat) in J m⁻² K⁻¹ s^−½ (eq. 6.2): 600 for dry sand, 2200 for wet soil.
    roughness : float
        The roughness length, in m.
    moisture : float
        Evaporation over that of a wet surface, from 0 to 1.
    """

    albedo: float = 0.2
    emissivity: float = 0.95
    inertia: float = 1200.0
    roughness: float = 0.01
    moisture: float = 0.1

    def __post_init__(self) -> None:
        limits = {
            "albedo": ("1", 0, 1),
            "emissivity": ("1", 0.01, 1),
            "inertia": (None, 0, 1e5),
            "roughness": ("m", 1e-6, 5),
            "moisture": ("1", 0, 1),
        }
        for name, (unit, low, high) in limits.items():
            object.__setattr__(self, name, number(getattr(self, name), unit, name))
            _check(name, getattr(self, name), low, high)


def _conduction(inertia: float) -> np.ndarray:
    """The matrix from the surface's temperatures through the day to the heat fluxes into the soil."""
    frequency = 2 * np.pi * np.fft.rfftfreq(_STEPS, DAY / _STEPS)
    response = np.fft.irfft(inertia * np.sqrt(1j * frequency), _STEPS)
    return response[np.subtract.outer(np.arange(_STEPS), np.arange(_STEPS))]


@accepts(
    latitude="degree",
    longitude="degree",
    air_temperature="K",
    dewpoint="K",
    wind_speed="m s-1",
    global_radiation="W m-2",
    pressure="hPa",
    transmittance="1",
    measurement_height="m",
    align=False,
)
def daily_temperature(
    date: ArrayLike,
    latitude: float,
    longitude: float,
    *,
    air_temperature: ArrayLike,
    dewpoint: ArrayLike,
    wind_speed: ArrayLike = 2.0,
    global_radiation: ArrayLike | None = None,
    ground: Ground | None = None,
    pressure: float = 1013.25,
    transmittance: float | None = None,
    measurement_height: float = 10.0,
) -> xr.Dataset:
    """The surface's temperature through a clear day, from its energy balance (eqs. 2.2 to 2.9).

    The air is neutral, and the day is like those before it, so the soil stores no heat overall. Each part of the
    weather is a number, values evenly spaced over the day, or a DataArray or Series along UTC times. Weather of
    another day, or with a gap of over 6 h, gives a warning.

    Parameters
    ----------
    date : time
        The local date.
    latitude, longitude : float
        Degrees north and east.
    air_temperature : array_like
        K. Two values are the day's minimum and maximum, joined by `diurnal_shape`.
    dewpoint : array_like
        K.
    wind_speed : array_like
        m/s.
    global_radiation : array_like, optional
        The measured sunlight on a level surface, in W m⁻². In gaps of over an hour it follows the Sun's course.
    ground : Ground, optional
        The surface and its soil.
    pressure : float
        At the ground, in hPa.
    transmittance : float, optional
        The share of sunlight that reaches the ground (eq. 2.3), in place of `global_radiation`. Without either, 0.75.
    measurement_height : float
        Of the weather above the ground, in m.

    Returns
    -------
    xarray.Dataset
        `surface_temperature` and `air_temperature` in K, and five fluxes in W m⁻², every 5 minutes from local mean
        midnight.
    """
    ground = ground or Ground()
    latitude, longitude, pressure, measurement_height = map(float, (latitude, longitude, pressure, measurement_height))
    is_measured = global_radiation is not None and transmittance is None
    transmittance = _CLEAR_TRANSMITTANCE if transmittance is None else float(transmittance)
    for name, value, low, high in (
        ("latitude", latitude, -90, 90),
        ("longitude", longitude, -180, 360),
        ("pressure", pressure, 300, 1100),
        ("transmittance", transmittance, 0, 1),
        ("measurement_height", measurement_height, 2 * ground.roughness, 200),
    ):
        _check(name, value, low, high)
    midnight = one_time(date, "the date", local=True).astype("M8[D]") - np.timedelta64(
        round(float(wrap_longitude(longitude)) * 4), "m"
    )
    times = midnight + np.arange(_STEPS) * np.timedelta64(round(DAY / _STEPS), "s")
    if np.shape(air_temperature) == (2,) and isinstance(air_temperature, np.ndarray):
        shape = diurnal_shape(times, latitude, longitude)
        shape = shape if np.isfinite(shape).all() else np.sin(np.pi * (np.arange(_STEPS) / _STEPS - 1 / 12)) ** 2
        air_temperature = np.min(air_temperature) + np.ptp(air_temperature) * shape
    weather, given = (
        Weather(times),
        {"air_temperature": air_temperature, "dewpoint": dewpoint, "wind_speed": wind_speed},
    )
    air, dew, wind = (weather.series(name, values) for name, values in given.items())
    for name, values, low, high in (
        ("air_temperature", air, 180, 340),
        ("dewpoint", dew, 150, 320),
        ("wind_speed", wind, 0, 100),
    ):
        _check(name, values, low, high)

    if dew.min() > air.max() + 1:
        raise InputError(f"the dewpoint, {dew.min():.2f} K, is above the air's highest temperature, {air.max():.2f} K")

    sun = solar_position(times, latitude, longitude)
    above = _SOLAR_CONSTANT / sun.distance**2 * np.maximum(np.sin(np.radians(sun.elevation)), 0)
    sunlight = weather.sunlight(global_radiation, above) if is_measured else transmittance * above
    _check("global_radiation", sunlight, 0, 2500)
    weather.warn()
    solar, dew = (1 - ground.albedo) * sunlight, np.minimum(dew, air)
    sky = STEFAN_BOLTZMANN * air**4 * np.minimum(_BRUNT[0] + _BRUNT[1] * np.sqrt(saturation_pressure(dew)), 1)
    resistance = np.log(measurement_height / ground.roughness) ** 2 / (_KARMAN**2 * np.maximum(wind, _CALM))
    exchange = 100 * pressure * MOLAR_MASS_DRY_AIR / (GAS_CONSTANT * air) / resistance  # kg of air per m² and s

    def humidity(dewpoint: np.ndarray) -> np.ndarray:
        return specific_humidity_from_mole_fraction(np.minimum(mole_fraction_from_dewpoint(pressure, dewpoint), 1))

    def fluxes(skin: np.ndarray) -> np.ndarray:
        net = solar + ground.emissivity * (sky - STEFAN_BOLTZMANN * skin**4)
        latent = ground.moisture * exchange * _LATENT_HEAT * (humidity(skin) - humidity(dew))
        return np.array([net, exchange * _HEAT_CAPACITY * (skin - air), latent])

    conduction = _conduction(ground.inertia)
    skin = _balance(lambda skin: np.array([1, -1, -1]) @ fluxes(skin), conduction, air)
    named = zip(_FLUXES, (solar, *fluxes(skin), conduction @ skin), strict=True)
    variables = {
        "surface_temperature": ("time", skin, {"units": "K"}),
        "air_temperature": ("time", air, {"units": "K"}),
    }
    variables |= {name: ("time", flux, {"units": "W m-2"}) for name, flux in named}
    attrs = header(latitude=latitude, longitude=longitude, **vars(ground))
    attrs["sunlight"] = "measured" if is_measured else f"a clear sky of transmittance {transmittance:g}"
    return xr.Dataset(variables, {"time": ("time", times.astype("datetime64[ns]"), {"standard_name": "time"})}, attrs)


def _balance(surplus: Any, conduction: np.ndarray, skin: np.ndarray) -> np.ndarray:
    """The temperatures at which the soil takes just the `surplus` that radiation and the air leave."""
    for _ in range(60):
        left = surplus(skin)
        slope = (surplus(skin + 0.01) - left) / 0.01
        step = np.linalg.solve(conduction - np.diag(slope), left - conduction @ skin)
        skin = skin + np.clip(step, -15, 15)
        if np.abs(step).max() < 1e-6:
            return skin
    raise InputError("the energy balance has no solution for this weather and surface")
