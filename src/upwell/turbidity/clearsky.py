"""The ESRA clear-sky model as corrected by Remund et al. (2003), whose equation numbers these are."""

from typing import Any

import numpy as np
from numpy.polynomial.polynomial import polyval

from upwell.physics import solar_position
from upwell.schema.values import accepts, check_range
from upwell.turbidity._arguments import applied, utc_times

SOLAR_CONSTANT = 1367.0  # W m-2: the model's coefficients go with this value
SCALE_HEIGHT = 8435.2  # m
KASTEN = 0.8662  # eq. 8
TURBIDITY = {"linke_turbidity": "1"}
LOWEST, HIGHEST = 1.0, 10.0  # of turbidity: clean dry air, and the end of the fits
_LAST_FITTED, _JOINED = 20.0, 30.0  # air masses: the end of the polynomial, and where the line is met
_LINE = (10.4, 0.718)
COMPONENTS = ("ghi", "dni", "dhi", "bhi")


def pressure_ratio(altitude: Any) -> np.ndarray:
    """p / p0 at an altitude in m (eq. 3)."""
    check_range(altitude, "the altitude in m", -500, 9000)
    return np.exp(-altitude / SCALE_HEIGHT)


def at_altitude(turbidity: np.ndarray, altitude: np.ndarray, start: np.ndarray) -> np.ndarray:
    """Eq. 9, held at the turbidity of clean dry air."""
    return np.maximum(turbidity * pressure_ratio(altitude) / pressure_ratio(start), LOWEST)


def sea_level_air_mass(elevation: np.ndarray) -> np.ndarray:
    """m0 of eq. 2, from the refracted elevation in degrees. A Sun that has set counts as on the horizon."""
    above = np.maximum(elevation, 0)
    return 1 / (np.sin(np.radians(above)) + 0.50572 * (above + 6.07995) ** -1.6364)


def _rayleigh(m0: np.ndarray, ratio: np.ndarray) -> np.ndarray:
    """Eqs. 2 and 4. Then the paper's straight line takes over, with no step and the same pressure term."""
    fitted = np.minimum(m0, _LAST_FITTED)
    at_75, at_50 = polyval(fitted, (1.248274, -0.011997, 0.000370)), polyval(fitted, (1.68219, -0.03059, 0.000890))
    correction = np.where(ratio >= 0.75, 1 + (at_75 - 1) * (1 - ratio) * 4, at_75 + (at_50 - at_75) * (3 - 4 * ratio))
    polynomial = polyval(fitted, (6.625928, 1.92969, -0.170073, 0.011517, -0.000285))
    step = polynomial - polyval(fitted, _LINE)  # 4 % at the join
    fading = np.clip((_JOINED - m0) / (_JOINED - _LAST_FITTED), 0, 1)
    return 1 / (correction * np.where(m0 <= _LAST_FITTED, polynomial, polyval(m0, _LINE) + fading * step))


def beam_depth(elevation: np.ndarray, ratio: np.ndarray) -> np.ndarray:
    """The slant optical depth for each unit of turbidity: 0.8662 m δR of eq. 1."""
    m0 = sea_level_air_mass(elevation)
    return KASTEN * ratio * m0 * _rayleigh(m0, ratio)


def diffuse_terms(scaled: np.ndarray) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Trd A0, Trd A1 and Trd A2 (eqs. 13 and 15), from the turbidity times p / p0.

    A2 has the ESRA handbook's coefficients. The paper misprints them: its Fd at the zenith is 0.51 for T = 5, not 1.
    """
    zenith = np.maximum(polyval(scaled, (-1.5843e-2, 3.0543e-2, 3.797e-4)), 0)
    return (
        np.maximum(zenith * polyval(scaled, (0.26463, -0.061581, 0.0031408)), 0.002),
        zenith * polyval(scaled, (2.04020, 0.018945, -0.011161)),
        zenith * polyval(scaled, (-1.3025, 0.039231, 0.0085079)),
    )


def perez_factor(air_mass: np.ndarray) -> np.ndarray:
    """What the clearness index is divided by, to free it of the Sun's height (eq. 11)."""
    return 1.031 * np.exp(-1.4 / (0.9 + 9.4 / air_mass)) + 0.1


@accepts(air_mass="1", altitude="m")
def rayleigh_thickness(air_mass: Any, *, altitude: Any = 0.0) -> Any:
    """The integral Rayleigh optical thickness δR (eqs. 2 to 4).

    The pressure correction is linear between p / p0 = 1, 0.75 and 0.5, and is extrapolated beyond. From m0 = 20 to 30
    the paper's polynomial is joined to its line 1 / δR = 10.4 + 0.718 m0, and the correction keeps its value at 20.

    Parameters
    ----------
    air_mass : array_like
        The relative air mass m0, not corrected for pressure.
    altitude : array_like
        Of the site, −500 to 9000 m.

    Returns
    -------
    array_like

    Examples
    --------
    >>> round(float(rayleigh_thickness(2)), 4)
    0.1011
    """

    def thickness(m0: np.ndarray, altitude: np.ndarray) -> np.ndarray:
        check_range(m0, "the air mass", 0, np.inf)
        return _rayleigh(m0, pressure_ratio(altitude))

    return applied(thickness, {"rayleigh_thickness": "1"}, air_mass=air_mass, altitude=altitude)


@accepts(linke_turbidity="1", altitude="m", from_altitude="m")
def scale_to_altitude(linke_turbidity: Any, altitude: Any, *, from_altitude: Any = 0.0) -> Any:
    """The turbidity at another height of the same region: it goes with pressure (eq. 9).

    The law stands for the water and aerosol that are left below. For air whose aerosol is measured, see `from_aerosol`.

    Parameters
    ----------
    linke_turbidity : array_like
        At `from_altitude`.
    altitude, from_altitude : array_like
        −500 to 9000 m.

    Returns
    -------
    array_like
        The turbidity at `altitude`, and at least 1.
    """
    return applied(
        at_altitude, TURBIDITY, linke_turbidity=linke_turbidity, altitude=altitude, from_altitude=from_altitude
    )


def _irradiance(elevation: np.ndarray, turbidity: np.ndarray, altitude: np.ndarray, extra: np.ndarray) -> Any:
    check_range(elevation, "the solar elevation in degrees", -90, 90)
    check_range(turbidity, "the Linke turbidity", 0, 20)
    ratio, sine = pressure_ratio(altitude), np.sin(np.radians(np.maximum(elevation, 0)))
    extra = extra * (elevation > 0)
    normal = extra * np.exp(-turbidity * beam_depth(elevation, ratio))
    a0, a1, a2 = diffuse_terms(turbidity * ratio)
    diffuse = extra * np.maximum(a0 + sine * (a1 + sine * a2), 0)
    return normal * sine + diffuse, normal, diffuse, normal * sine


@accepts(apparent_elevation="degree", linke_turbidity="1", altitude="m", dni_extra="W m-2")
def esra(apparent_elevation: Any, linke_turbidity: Any, *, altitude: Any = 0.0, dni_extra: Any = SOLAR_CONSTANT) -> Any:
    """Irradiance under a clear sky, by the ESRA model (eqs. 1 and 12 to 15).

    Parameters
    ----------
    apparent_elevation : array_like
        Of the Sun, refracted, in degrees.
    linke_turbidity : array_like
        For air mass 2, at the site's altitude. The diffuse fit is meant for values up to about 10.
    altitude : array_like
        Of the site, −500 to 9000 m.
    dni_extra : array_like
        The irradiance above the atmosphere, in W m⁻²: 1367 times the day's distance factor.

    Returns
    -------
    dict, pandas.DataFrame or xarray.Dataset
        `ghi`, `dni`, `dhi` and `bhi` (the beam on a level surface) in W m⁻². Series give a DataFrame, and DataArrays a
        Dataset.

    Examples
    --------
    >>> round(float(esra(30, 3)["dni"]))
    809
    """
    sky = {"apparent_elevation": apparent_elevation, "linke_turbidity": linke_turbidity}
    return applied(_irradiance, dict.fromkeys(COMPONENTS, "W m-2"), **sky, altitude=altitude, dni_extra=dni_extra)


def sun(time: np.ndarray, latitude: Any, longitude: Any) -> tuple[np.ndarray, np.ndarray]:
    """The refracted elevation in degrees, and the irradiance above the atmosphere in W m⁻²."""
    check_range(latitude, "the latitude", -90, 90)
    position = solar_position(time, latitude, longitude)
    return position.apparent_elevation, SOLAR_CONSTANT / position.distance**2


@accepts(latitude="degree", longitude="degree", linke_turbidity="1", altitude="m")
def clear_sky(times: Any, latitude: Any, longitude: Any, linke_turbidity: Any, *, altitude: Any = 0.0) -> Any:
    """`esra` at a place and times, with the Sun's position and distance worked out.

    Parameters
    ----------
    times : array_like of times
        pandas times, datetimes and text must name their zone. numpy, xarray and cftime times are UTC.
    latitude, longitude : array_like
        Degrees north and east.
    linke_turbidity : array_like
        For air mass 2, at the site's altitude. The diffuse fit is meant for values up to about 10.
    altitude : array_like
        Of the site, −500 to 9000 m.

    Returns
    -------
    dict, pandas.DataFrame or xarray.Dataset
        `ghi`, `dni`, `dhi` and `bhi` (the beam on a level surface) in W m⁻². Series give a DataFrame, and DataArrays a
        Dataset.
    """

    def irradiance(time: np.ndarray, lat: np.ndarray, lon: np.ndarray, value: np.ndarray, height: np.ndarray) -> Any:
        elevation, extra = sun(time, lat, lon)
        return _irradiance(elevation, value, height, extra)

    where = {"times": utc_times(times), "latitude": latitude, "longitude": longitude}
    outputs = dict.fromkeys(COMPONENTS, "W m-2")
    return applied(irradiance, outputs, **where, linke_turbidity=linke_turbidity, altitude=altitude)


@accepts(dni="W m-2", apparent_elevation="degree", altitude="m", dni_extra="W m-2")
def from_beam(dni: Any, apparent_elevation: Any, *, altitude: Any = 0.0, dni_extra: Any = SOLAR_CONSTANT) -> Any:
    """The turbidity that gives a direct normal irradiance (eq. 10).

    Nothing is filtered, so clouds count as turbidity: `hourly_turbidity` applies the paper's filters.

    Parameters
    ----------
    dni : array_like
        W m⁻², normal to the beam.
    apparent_elevation : array_like
        Of the Sun, refracted, in degrees.
    altitude : array_like
        Of the site, −500 to 9000 m.
    dni_extra : array_like
        The irradiance above the atmosphere, in W m⁻²: 1367 times the day's distance factor.

    Returns
    -------
    array_like
        NaN without Sun or beam, and for a beam so strong that the turbidity would be under 1.
    """

    def invert(beam: np.ndarray, elevation: np.ndarray, altitude: np.ndarray, extra: np.ndarray) -> np.ndarray:
        check_range(elevation, "the solar elevation in degrees", -90, 90)
        beam = np.where((beam > 0) & (elevation > 0), beam, np.nan)
        turbidity = np.log(extra / beam) / beam_depth(elevation, pressure_ratio(altitude))
        return np.where(turbidity > LOWEST - 1e-9, turbidity, np.nan)

    return applied(
        invert, TURBIDITY, dni=dni, apparent_elevation=apparent_elevation, altitude=altitude, dni_extra=dni_extra
    )
