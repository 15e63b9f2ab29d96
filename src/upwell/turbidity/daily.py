"""The clear-sky model summed over a day, and the turbidity that gives a day's sum (section 3.1.2)."""

from typing import Any, NamedTuple

import numpy as np

from upwell.errors import InputError
from upwell.io.ground.records import irradiance_scale
from upwell.physics import solar_position
from upwell.physics.geodesy import wrap_longitude
from upwell.schema.values import accepts, check_range, converted
from upwell.turbidity._arguments import applied, local_dates
from upwell.turbidity.clearsky import (
    COMPONENTS,
    HIGHEST,
    LOWEST,
    SOLAR_CONSTANT,
    TURBIDITY,
    beam_depth,
    diffuse_terms,
    pressure_ratio,
)

LOWEST_NOON = 4.0  # degrees (eq. 16)
_TURN = 5.871  # of turbidity times p / p0: here A0 meets its floor, and under a low Sun the daily sum turns up again
_SUNSET = np.radians(-0.57)  # the true elevation at which the refracted one is zero


class Day(NamedTuple):
    """Quadrature nodes along the last axis, from noon to sunset."""

    elevation: np.ndarray
    """Refracted, in degrees."""
    energy: np.ndarray
    """Wh m⁻² above the atmosphere, normal to the beam, for which a node and its twin in the morning stand."""

    @property
    def sine(self) -> np.ndarray:
        return np.sin(np.radians(self.elevation))

    @property
    def extraterrestrial(self) -> np.ndarray:
        return (self.energy * self.sine).sum(-1)

    @property
    def noon(self) -> np.ndarray:
        return self.elevation.max(-1)


def day_nodes(date: np.ndarray, latitude: Any, longitude: Any = 0.0, count: int = 32) -> Day:
    """Gauss-Legendre nodes in hour angle, with the declination and distance of local noon."""
    check_range(latitude, "the latitude", -90, 90)
    east = wrap_longitude(np.nan_to_num(longitude))
    noon = date.astype("datetime64[D]") + np.asarray(43200 - 240 * east).astype("timedelta64[s]")
    at_noon = solar_position(noon[..., None], 0, 0)
    latitude = np.asarray(latitude)[..., None]
    phi, declination = np.radians(latitude), np.radians(at_noon.declination)
    cosine = (np.sin(_SUNSET) - np.sin(phi) * np.sin(declination)) / (np.cos(phi) * np.cos(declination))
    sunset = np.degrees(np.arccos(np.clip(cosine, -1, 1)))
    nodes, weights = np.polynomial.legendre.leggauss(count)
    position = solar_position(noon[..., None], latitude, sunset * (nodes + 1) / 2 - at_noon.hour_angle)
    return Day(np.maximum(position.apparent_elevation, 0), SOLAR_CONSTANT / at_noon.distance**2 * weights * sunset / 15)


class DailyModel:
    """Daily sums in Wh m⁻² as functions of the turbidity alone."""

    def __init__(self, day: Day, altitude: np.ndarray) -> None:
        self._ratio, self._day = pressure_ratio(altitude), day
        self._depth = beam_depth(day.elevation, np.asarray(self._ratio)[..., None])
        self._level = day.energy * day.sine
        self._moments = [(day.energy * day.sine**power).sum(-1) for power in range(3)]

    def _transmittance(self, turbidity: np.ndarray) -> np.ndarray:
        return np.exp(-np.asarray(turbidity)[..., None] * self._depth)

    def _diffuse(self, turbidity: np.ndarray) -> Any:
        return sum(
            term * moment for term, moment in zip(diffuse_terms(turbidity * self._ratio), self._moments, strict=True)
        )

    def _global(self, turbidity: np.ndarray) -> np.ndarray:
        return np.einsum("...i,...i", self._transmittance(turbidity), self._level) + self._diffuse(turbidity)

    def components(self, turbidity: np.ndarray) -> tuple[np.ndarray, ...]:
        through, diffuse = self._transmittance(turbidity), self._diffuse(turbidity)
        beam = (through * self._level).sum(-1)
        return beam + diffuse, (through * self._day.energy).sum(-1), diffuse, beam

    def invert(self, irradiation: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """The turbidity, held within 1 to 10, and where it had to be held. NaN where the Sun stays below 4°.

        The lowest root is found by false position with the Illinois rule, which keeps it bracketed.
        """
        turn = np.minimum(_TURN / self._ratio, HIGHEST)
        f_low, f_turn, f_high = (self._global(np.array(each)) - irradiation for each in (LOWEST, turn, HIGHEST))
        beyond = f_turn > 0
        a, f_a = np.where(beyond, turn, LOWEST), np.where(beyond, f_turn, f_low)
        b, f_b = np.where(beyond, HIGHEST, turn), np.where(beyond, f_high, f_turn)
        known = np.isfinite(f_a) & (self._day.noon > LOWEST_NOON)
        end = np.where(f_a <= 0, LOWEST, HIGHEST)
        inside = known & (f_a > 0) & (f_b <= 0)
        held = known & ((f_a < -1e-9 * irradiation) | (f_b > 1e-9 * irradiation))
        active = inside
        for _ in range(60):
            if not active.any():
                break
            step = np.where(active, f_b * (b - a) / np.where(active, f_b - f_a, 1), 0)
            f_new = self._global(b - step) - irradiation
            crossed = f_new * f_b < 0
            a, f_a = np.where(crossed, b, a), np.where(crossed, f_b, f_a / 2)
            b, f_b = b - step, f_new
            active = active & (np.abs(step) > 1e-9) & (f_b != 0)
        return np.where(known, np.where(inside, b, end), np.nan), held


@accepts(latitude="degree", linke_turbidity="1", altitude="m", longitude="degree")
def daily_clear_sky(
    dates: Any, latitude: Any, linke_turbidity: Any, *, altitude: Any = 0.0, longitude: Any = 0.0
) -> Any:
    """`esra` summed from sunrise to sunset (section 3.1.2).

    Parameters
    ----------
    dates : array_like of times
        Local dates.
    latitude : array_like
        Degrees north.
    linke_turbidity : array_like
        For air mass 2, at the site's altitude. The diffuse fit is meant for values up to about 10.
    altitude : array_like
        Of the site, −500 to 9000 m.
    longitude : array_like
        Degrees east. It only sets the moment of noon, at which the declination is taken.

    Returns
    -------
    dict, pandas.DataFrame or xarray.Dataset
        `ghi`, `dni`, `dhi` and `bhi` in Wh m⁻².
    """

    def sums(date: np.ndarray, lat: np.ndarray, lon: np.ndarray, value: np.ndarray, height: np.ndarray) -> Any:
        check_range(value, "the Linke turbidity", 0, 20)
        return DailyModel(day_nodes(date, lat, lon), height).components(value)

    where = {"dates": local_dates(dates), "latitude": latitude, "longitude": longitude}
    outputs = dict.fromkeys(COMPONENTS, "W h m-2")
    return applied(sums, outputs, **where, linke_turbidity=linke_turbidity, altitude=altitude)


def _daily_sum(irradiation: Any) -> Any:
    """In Wh m⁻², from a sum in any unit or from a 24-hour mean."""
    if not (unit := getattr(irradiation, "attrs", {}).get("units")):
        return converted(irradiation, "W h m-2", "irradiation")
    if (scale := irradiance_scale(str(unit), hours=24)) is None:
        raise InputError(f"the irradiation has the unit {unit!r}: give W h m-2")
    return converted(irradiation, None, "irradiation") * (24 * scale)


@accepts(latitude="degree", altitude="m", longitude="degree")
def from_daily_global(irradiation: Any, dates: Any, latitude: Any, *, altitude: Any = 0.0, longitude: Any = 0.0) -> Any:
    """The turbidity at which `daily_clear_sky` gives a day's global irradiation (section 3.1.2).

    Cloudy days are not filtered out: `site_turbidity` does that. Where the Sun stays below 15°, several turbidities
    from about 5 up give the same sum, and the lowest is returned.

    Parameters
    ----------
    irradiation : array_like
        Wh m⁻² a day.
    dates : array_like of times
        Local dates.
    latitude : array_like
        Degrees north.
    altitude : array_like
        Of the site, −500 to 9000 m.
    longitude : array_like
        Degrees east. It only sets the moment of noon, at which the declination is taken.

    Returns
    -------
    array_like
        NaN where no turbidity from 1 to 10 gives that sum, or where the Sun stays below 4°.
    """

    def invert(total: np.ndarray, date: np.ndarray, lat: np.ndarray, lon: np.ndarray, height: np.ndarray) -> Any:
        turbidity, held = DailyModel(day_nodes(date, lat, lon), height).invert(total)
        return np.where(held, np.nan, turbidity)

    where = {"dates": local_dates(dates), "latitude": latitude, "longitude": longitude, "altitude": altitude}
    return applied(invert, TURBIDITY, irradiation=_daily_sum(irradiation), **where)
