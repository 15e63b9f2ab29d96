"""What the atmosphere usually holds at a date and latitude.

Five reference atmospheres are blended by latitude and season, and the long-lived gases scaled to their year.
"""

from collections.abc import Iterable
from functools import cache
from pathlib import Path

import numpy as np
from numpy.typing import ArrayLike

from upwell.errors import InputError
from upwell.schema.gases import DRY_AIR, DRY_GASES

GRID = -np.log(1100) + 0.125 * np.arange(107)
"""−ln p of the table's levels."""

TROPOPAUSE = np.array([100.0, 180.0, 250.0, 270.0, 280.0])
"""The usual tropopause of each zone, hPa."""

_COLUMNS = ("temperature", "saturation_ratio", "stratospheric_h2o", "age", "o3", "co", "hno3", "n2o5")
_SHAPES = ("co2", "ch4", "n2o", "cfc11", "cfc12", "hcfc22", "ccl4")
_TRENDING = {"co2": 1e-6, "ch4": 1e-9, "n2o": 1e-9} | dict.fromkeys(
    ("cfc11", "cfc12", "cfc113", "hcfc22", "ccl4", "cf4", "sf6"), 1e-12
)
"""The columns of the annual means, and their units."""
GASES = DRY_GASES

_DEFAULT_YEAR, _DEFAULT_LATITUDE = 2020.5, 45.0
_OLDEST_AIR = 4.5  # years since the air of the upper stratosphere left the surface
_DATA = Path(__file__).parent / "data"


@cache
def tables() -> dict[str, np.ndarray]:
    """Each quantity as (zone, level) on `GRID`."""
    columns = np.loadtxt(_DATA / "atmospheres.csv", delimiter=",", encoding="utf-8").T[2:]
    found = dict(zip(_COLUMNS + _SHAPES, np.ascontiguousarray(columns).reshape(-1, 5, GRID.size), strict=True))
    # CFC-113 lives about as long as CFC-12, 93 and 102 years (WMO 2022). Nothing destroys CF4 or SF6 below 60 km.
    inert = np.ones_like(found["age"])
    return found | {"cfc113": found["cfc12"], "cf4": inert, "sf6": inert}


@cache
def _annual_means() -> tuple[np.ndarray, dict[str, np.ndarray]]:
    rows = np.loadtxt(_DATA / "annual_means.csv", delimiter=",", encoding="utf-8")
    rows[:, 0] += 0.5

    def continued(near: np.ndarray, far: np.ndarray, year: float) -> np.ndarray:
        return near + (near - far) * (year - near[0]) / (near[0] - far[0])

    rows = np.vstack([continued(rows[0], rows[1], 1950), rows, continued(rows[-1], rows[-4], 2031)])
    return rows[:, 0], dict(zip(_TRENDING, (rows[:, 1:].clip(0) * list(_TRENDING.values())).T, strict=True))


def _years(time: np.ndarray) -> np.ndarray:
    return 1970 + (time.astype("datetime64[s]") - np.datetime64(0, "s")) / np.timedelta64(31556952, "s")


def zone_weights(time: np.ndarray, latitude: np.ndarray) -> np.ndarray:
    """The share of each zone, (profile, zone). Zones stand at 15°, 45° and 65°; northern summer peaks in July."""
    season = np.nan_to_num(np.cos(2 * np.pi * (_years(time) - 0.54)) * np.sign(latitude))
    summer = 0.5 + 0.5 * season
    away = np.where(np.isnan(latitude), _DEFAULT_LATITUDE, np.abs(latitude))
    tropical, polar = np.clip((45 - away) / 30, 0, 1), np.clip((away - 45) / 20, 0, 1)
    middle = 1 - tropical - polar
    return np.stack([tropical, middle * summer, middle * (1 - summer), polar * summer, polar * (1 - summer)], axis=-1)


def _checked(pressure: ArrayLike, time: ArrayLike, latitude: ArrayLike) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    levels = np.ascontiguousarray(pressure, dtype=float)
    if levels.ndim != 2:
        raise InputError(f"pressure must have the shape (profile, level), not {levels.shape}")
    try:
        times = np.broadcast_to(np.asarray(time, dtype="datetime64[s]"), len(levels))
        latitudes = np.broadcast_to(np.asarray(latitude, dtype=float), len(levels))
    except (TypeError, ValueError) as error:
        raise InputError(f"time and latitude must be one date and one number a profile: {error}") from error
    if np.any(np.abs(latitudes) > 90):
        raise InputError("latitude must lie between -90 and 90")
    return levels, times, latitudes


def climatology_gases(
    pressure: ArrayLike, time: ArrayLike, latitude: ArrayLike, gases: Iterable[str] = GASES
) -> dict[str, np.ndarray]:
    """Mole fractions of dry air on `pressure` (profile, level; hPa), for each profile's time and latitude.

    `gases` are any of `upwell.schema.gases.DRY_GASES`. Years before 1950 or after 2030 take the values
    at that end. NaT stands for the mean of 2020, and a NaN latitude for the annual mean at 45°. NaN pressure gives NaN.

    >>> round(float(climatology_gases([[500.0]], "1987-06-01", 44.0, ["co2"])["co2"][0, 0]) * 1e6)
    349
    """
    from upwell.soundings._gas_kernel import interpolate_gases

    names = list(dict.fromkeys([gases] if isinstance(gases, str) else gases))
    if unknown := [name for name in names if name not in GASES]:
        raise InputError(f"no climatology for {unknown[0]!r}: there is one for {', '.join(GASES)}")
    levels, times, latitudes = _checked(pressure, time, latitude)
    year = np.clip(np.nan_to_num(_years(times), nan=_DEFAULT_YEAR), 1950, 2031)
    known_years, means = _annual_means()
    shapes = np.ones((len(names), 5, GRID.size))
    amounts = np.ones((len(names), 2, len(levels)))  # in new air, and in the oldest
    for n, name in enumerate(names):
        shapes[n] = DRY_AIR[name] if name in DRY_AIR else tables()[name]
        if name in means:
            amounts[n] = np.interp([year, year - _OLDEST_AIR], known_years, means[name])
    with np.errstate(divide="ignore", invalid="ignore"):
        position = np.log(levels)
    out = np.empty((len(names), *levels.shape))
    weights = zone_weights(times, latitudes)
    interpolate_gases(position, GRID[0], GRID[1] - GRID[0], weights, tables()["age"], shapes, amounts, out)
    return dict(zip(names, out, strict=True))
