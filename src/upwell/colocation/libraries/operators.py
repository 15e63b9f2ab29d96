"""Observation operators: where a measurement of total ozone really looks (GAIA-CLIM D3.6, section 1.2).

The paper gives no formulas for them. These are geometric: straight rays on a sphere, through a Gaussian layer of ozone.
"""

from dataclasses import dataclass
from typing import Any, Self

import numpy as np
import xarray as xr
from numpy.typing import ArrayLike

from upwell.colocation._grid import Grid, rising
from upwell.colocation.drift import displaced
from upwell.colocation.ozone_fields import in_dobson
from upwell.errors import InputError
from upwell.physics import solar_position
from upwell.physics.constants import EARTH_RADIUS
from upwell.physics.geodesy import wrap_longitude
from upwell.schema.times import as_times
from upwell.schema.values import number

_RADIUS = EARTH_RADIUS / 1000
_TOP = 60.0  # km
_NODES, _WEIGHTS = np.polynomial.legendre.leggauss(16)


@dataclass(frozen=True)
class OzoneLayer:
    """A Gaussian layer of ozone.

    Parameters
    ----------
    height, width
        Of its peak, and its standard deviation, in km.
    scattering_height
        Where twilight is scattered at the zenith, in km.
    """

    height: float = 22.0
    width: float = 7.0
    scattering_height: float = 14.0

    def __post_init__(self) -> None:
        for name, given in list(vars(self).items()):
            object.__setattr__(self, name, number(given, "km", name))
        if not (0 < self.height < _TOP and self.width >= 2 and 2 <= self.scattering_height < _TOP):
            raise InputError(f"the layer's heights must be between 2 and {_TOP:g} km, and its width 2 km or more")

    def _ray(self, zenith: np.ndarray, start: float, top: float = _TOP) -> tuple[np.ndarray, np.ndarray]:
        """Along rays from the height `start`: km over the ground, and the ozone that each point stands for."""
        angle, radius = np.radians(zenith)[:, None], _RADIUS + start
        length = np.sqrt((_RADIUS + top) ** 2 - (radius * np.sin(angle)) ** 2) - radius * np.cos(angle)
        path = length * (_NODES + 1) / 2
        across, up = path * np.sin(angle), radius + path * np.cos(angle)
        density = np.exp(-0.5 * ((np.hypot(across, up) - _RADIUS - self.height) / self.width) ** 2)
        return _RADIUS * np.arctan2(across, up), density * length * _WEIGHTS


LAYER = OzoneLayer()


class Sampler:
    """Bilinear values of a field over (time, latitude, longitude), across the date line; NaN off the grid."""

    def __init__(self, field: xr.DataArray) -> None:
        longitude, columns = np.unique(field["longitude"].values.astype(float) % 360, return_index=True)
        gaps = np.diff(longitude, append=longitude[0] + 360)
        whole = longitude.size > 2 and gaps.max() < 1.5 * np.median(gaps)
        order = np.r_[np.arange(gaps.size), 0] if whole else np.roll(np.arange(gaps.size), -1 - gaps.argmax())
        self._west, self._middle = longitude[order[0]], gaps[order[:-1]].sum() / 2
        east = np.r_[0, np.cumsum(gaps[order[:-1]])]
        self._grid = Grid(field.values[:, :, columns[order]], field["latitude"].values, east)

    def __call__(self, step: ArrayLike, latitude: ArrayLike, longitude: ArrayLike) -> np.ndarray:
        east = wrap_longitude(np.asarray(longitude) - self._west - self._middle) + self._middle
        return self._grid(step, latitude, east).values


@dataclass(frozen=True)
class ObservationOperator:
    """Where a measurement of total ozone looks. It has no points if the Sun does not allow it that day.

    Parameters
    ----------
    latitude, longitude
        Of the points, in degrees.
    weight
        Of each point. They add up to 1.
    """

    latitude: np.ndarray
    longitude: np.ndarray
    weight: np.ndarray

    @classmethod
    def direct_sun(
        cls,
        time: Any,
        latitude: float,
        longitude: float,
        *,
        daily_mean: bool = True,
        max_zenith_angle: float = 80.0,
        layer: OzoneLayer = LAYER,
    ) -> Self:
        """A Dobson, Brewer, Pandora or FTIR: along the line to the Sun.

        Parameters
        ----------
        time
            UTC.
        latitude, longitude
            Degrees.
        daily_mean
            Whether to take the mean of that date, or that time alone.
        max_zenith_angle
            Degrees. A lower Sun is not measured.
        layer
            The ozone that the rays pass through.

        Returns
        -------
        ObservationOperator
            Its points and weights.
        """
        latitude, longitude = number(latitude, "degree", "latitude"), number(longitude, "degree", "longitude")
        max_zenith_angle = number(max_zenith_angle, "degree", "max_zenith_angle")
        times = _solar_day(time, longitude, 20) if daily_mean else as_times([time])
        sun = solar_position(times, latitude, longitude)
        up = 90 - sun.elevation < min(max_zenith_angle, 90)
        km, ozone = layer._ray(90 - sun.elevation[up], 0.0)
        return cls._along(latitude, longitude, km, sun.azimuth[up], ozone / ozone.sum(axis=1, keepdims=True))

    @classmethod
    def zenith_sky(
        cls, time: Any, latitude: float, longitude: float, *, twilight: str = "sunrise", layer: OzoneLayer = LAYER
    ) -> Self:
        """ZSL-DOAS, with the Sun 86° to 91° from the zenith and one scattering, overhead.

        Parameters
        ----------
        time
            The date.
        latitude, longitude
            Degrees.
        twilight
            `sunrise` or `sunset`.
        layer
            The ozone that the rays pass through.

        Returns
        -------
        ObservationOperator
            Its points and weights.
        """
        latitude, longitude = number(latitude, "degree", "latitude"), number(longitude, "degree", "longitude")
        if twilight not in ("sunrise", "sunset"):
            raise InputError(f'twilight must be "sunrise" or "sunset", not {twilight!r}')
        sun = solar_position(_solar_day(time, longitude, 2), latitude, longitude)
        used = (sun.elevation <= 4) & (sun.elevation >= -1) & ((sun.hour_angle < 0) == (twilight == "sunrise"))
        used = np.flatnonzero(used)[((np.arange(6 * used.any()) + 0.5) * used.sum() / 6).astype(int)]
        km, ozone = layer._ray(90 - sun.elevation[used], layer.scattering_height)
        below = np.full((used.size, 1), layer._ray(np.zeros(1), 0.0, layer.scattering_height)[1].sum())
        km, ozone = np.hstack([0 * below, km]), np.hstack([below, ozone])
        return cls._along(latitude, longitude, km, sun.azimuth[used], ozone / ozone.sum(axis=1, keepdims=True))

    @classmethod
    def footprint(
        cls, latitude: float, longitude: float, across_km: float, along_km: float, *, heading: float = 0.0
    ) -> Self:
        """A satellite's rectangular pixel.

        Parameters
        ----------
        latitude, longitude
            Of its centre, in degrees.
        across_km, along_km
            Its sides, in km.
        heading
            Of the track, in degrees clockwise from north.

        Returns
        -------
        ObservationOperator
            Its points and weights.
        """
        latitude, longitude = number(latitude, "degree", "latitude"), number(longitude, "degree", "longitude")
        across_km, along_km = number(across_km, "km", "across_km"), number(along_km, "km", "along_km")
        heading = number(heading, "degree", "heading")
        rising([across_km, along_km], "the footprint's sides")
        east, north, weight = footprint_offsets(across_km, along_km, heading)
        phi, lam = displaced(latitude, longitude, east, north)
        return cls(phi, lam, weight)

    @classmethod
    def _along(cls, latitude: float, longitude: float, km: np.ndarray, azimuth: np.ndarray, weight: np.ndarray) -> Self:
        angle = np.radians(azimuth)[:, None]
        phi, lam = displaced(latitude, longitude, 1000 * km * np.sin(angle), 1000 * km * np.cos(angle))
        return cls(phi.ravel(), lam.ravel(), weight.ravel() / max(len(weight), 1))

    def apply(self, field: xr.DataArray) -> xr.DataArray:
        """The weighted mean of a gridded field at each of its times.

        Parameters
        ----------
        field
            Total ozone over time, latitude and longitude, in DU or in the unit that it states.

        Returns
        -------
        xarray.DataArray
            DU. NaN if a point is off the grid or missing.
        """
        field = in_dobson(field)
        values = self._mean(Sampler(field), np.arange(field.sizes["time"]))
        return xr.DataArray(values, {"time": field["time"].values}, name="total_ozone", attrs={"units": "DU"})

    def _mean(self, sampler: Sampler, steps: np.ndarray) -> np.ndarray:
        if not self.weight.size:
            return np.full(steps.size, np.nan)
        return sampler(steps[:, None], self.latitude, self.longitude) @ self.weight


def footprint_offsets(across_km: float, along_km: float, heading: float = 0.0) -> tuple[np.ndarray, ...]:
    """Metres east and north, and weights: Gauss points, about one for each 40 km of a side, and 2 to 12."""
    (x, wx), (y, wy) = (
        np.polynomial.legendre.leggauss(int(np.clip(km / 40 + 1, 2, 12))) for km in (across_km, along_km)
    )
    offset = (500 * across_km * x[:, None] + 500j * along_km * y).ravel() * np.exp(-1j * np.radians(heading))
    return offset.real, offset.imag, np.outer(wx, wy).ravel() / 4


def _solar_day(time: Any, longitude: float, minutes: int) -> np.ndarray:
    """Times through the local mean solar day of that date."""
    seconds = 60 * np.arange(minutes / 2, 1440, minutes) - 240 * wrap_longitude(longitude)
    return as_times(time).astype("datetime64[D]") + seconds.astype("timedelta64[s]")
