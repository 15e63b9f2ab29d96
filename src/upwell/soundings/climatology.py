"""What the atmosphere usually holds at a date and latitude.

Five reference atmospheres are blended by latitude and season, and the long-lived gases scaled to their year.
"""

from collections.abc import Callable, Iterable, Mapping
from functools import cache, lru_cache
from pathlib import Path

import numpy as np
from numpy.typing import ArrayLike

from upwell import _c
from upwell._native import ffi, lib
from upwell.errors import InputError
from upwell.schema.gases import DRY_AIR, DRY_GASES
from upwell.schema.values import TIME, accepts, check_range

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

_DEFAULT_YEAR = 2020.5
_YEARS = np.arange(1950, 2031.1, 0.5)  # the annual means stand at the middle of their years
_OLDEST_AIR = 4.5  # years since the air of the upper stratosphere left the surface
_DATA = Path(__file__).parent / "data"

# How far temperature may lie under and over each zone's, in K, at these pressures in hPa. The limits are upwell's own.
# They leave room for the Antarctic plateau and vortex, for Siberia and the deserts, and for a sudden warming.
# fmt: off
_LIMIT_PRESSURES = (1100, 700, 400, 200, 100, 30, 10, 3, 1, 0.1, 0.002)
_COLDER = (
    (35, 30, 25, 22, 22, 25, 28, 35, 40, 50, 70),  # tropical
    (35, 35, 30, 30, 35, 35, 35, 40, 45, 60, 80),  # summer at 45°
    (55, 50, 35, 35, 35, 40, 45, 55, 60, 60, 70),  # winter at 45°
    (60, 60, 35, 40, 45, 45, 40, 45, 50, 80, 90),  # polar summer
    (65, 75, 45, 40, 45, 45, 50, 55, 65, 60, 70),  # polar winter
)
_WARMER = (
    (35, 35, 25, 25, 30, 25, 28, 35, 40, 50, 70),
    (40, 40, 25, 30, 25, 30, 35, 40, 45, 50, 70),
    (33, 33, 28, 35, 30, 45, 65, 75, 65, 50, 70),
    (35, 30, 25, 30, 25, 35, 50, 50, 45, 50, 90),
    (38, 35, 30, 35, 35, 60, 85, 100, 75, 60, 70),
)
# fmt: on


@cache
def tables() -> dict[str, np.ndarray]:
    """The climatology's table.

    Returns
    -------
    dict
        Each quantity as (zone, level) on `GRID`: temperature in K, and gases as mole fractions or, if they have a
        trend, as shares of their amount at the surface.
    """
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


def _temperature_limits() -> np.ndarray:
    """(level, zone, coldest or warmest). A last zone, for an unknown date or place, spans all the others."""
    colder, warmer = (
        np.array([np.interp(GRID, -np.log(_LIMIT_PRESSURES), row) for row in rows]) for rows in (_COLDER, _WARMER)
    )
    coldest, warmest = tables()["temperature"] - colder, tables()["temperature"] + warmer
    return np.array([[*coldest, coldest.min(axis=0)], [*warmest, warmest.max(axis=0)]]).T


@cache
def climate_for_kernel() -> _c.Struct:
    """The climate's temperatures and their limits.

    Returns
    -------
    Struct
        The C kernels' `upwell_climate`.
    """
    return _c.Struct(
        "upwell_climate",
        size=GRID.size,
        first_y=GRID[0],
        step=GRID[1] - GRID[0],
        temperature=tables()["temperature"].T,
        limits=_temperature_limits(),
    )


@lru_cache(maxsize=64)
def _quantities_for_kernel(varying: tuple[str, ...], constant: tuple[str, ...]) -> _c.Struct:
    lanes = (len(varying) // lib.UPWELL_GAS_LANES + 1) * lib.UPWELL_GAS_LANES
    if lanes > lib.UPWELL_MOST_QUANTITIES:
        raise ValueError(f"the kernel has no room for {len(varying)} quantities")
    shapes, amounts = np.zeros((GRID.size, lib.UPWELL_ZONES, lanes)), np.ones((_YEARS.size, lanes))
    known_years, means = _annual_means()
    for lane, name in enumerate(["age", *varying]):
        shapes[..., lane] = tables()[name].T
        if name in means:
            amounts[:, lane] = np.interp(_YEARS, known_years, means[name])
    return _c.Struct(
        "upwell_climatology",
        count=len(varying),
        lanes=lanes,
        shapes=shapes,
        year_count=_YEARS.size,
        first_year=_YEARS[0],
        year_step=_YEARS[1] - _YEARS[0],
        default_year=_DEFAULT_YEAR,
        oldest_air=_OLDEST_AIR,
        amounts=amounts,
        constant_count=len(constant),
        constants=[DRY_AIR[name] for name in constant],
    )


def seconds_of(time: np.ndarray) -> np.ndarray:
    """Times as the kernels take them.

    Parameters
    ----------
    time : numpy.ndarray of datetime64
        UTC.

    Returns
    -------
    numpy.ndarray
        Seconds since 1970, and NaN for NaT.
    """
    return (time.astype("datetime64[s]") - np.datetime64(0, "s")) / np.timedelta64(1, "s")


def bind(
    pressure: np.ndarray,
    levels: np.ndarray,
    seconds: np.ndarray,
    latitude: np.ndarray,
    out: Mapping[str, np.ndarray],
    *,
    temperature: np.ndarray | None = None,
    unusual: np.ndarray | None = None,
) -> Callable[[], None]:
    """Tie the climatology to contiguous arrays, for loops that overwrite them and ask again. No value is checked.

    Parameters
    ----------
    pressure : numpy.ndarray of float64
        (profile, level), hPa.
    levels : numpy.ndarray of int32
        How many levels of each profile are in use. The others are not written.
    seconds, latitude : numpy.ndarray of float64
        For each profile, seconds since 1970 and degrees. NaN is unknown.
    out : mapping
        Arrays like `pressure`, all float32 or all float64, by name: gases, which get mole fractions of dry air,
        `stratospheric_h2o`, or `temperature` (K).
    temperature : numpy.ndarray of float64, optional
        Like `pressure`, in K: temperatures to hold against the climate.
    unusual : numpy.ndarray of uint8, optional
        Set to 1 for each profile with a `temperature` far outside the climate, and to 0 for the others.

    Returns
    -------
    callable
        Fills `out` and `unusual` from what the other arrays hold at that time, with the GIL released.
    """
    if (temperature is None) != (unusual is None):
        raise TypeError("temperature and unusual go together")
    on_levels, per_profile = [temperature, *out.values()], [levels, seconds, latitude, unusual]
    for arrays, shape in ((on_levels, pressure.shape), (per_profile, pressure.shape[:1])):
        if any(array is not None and array.shape != shape for array in arrays):
            raise TypeError(f"the kernel needs arrays of the shape {shape}")
    varying = tuple(name for name in out if name not in DRY_AIR)
    constant = tuple(name for name in out if name in DRY_AIR)
    single = any(array.dtype == np.float32 for array in out.values())
    rows = [_c.pointer(out[name], "float" if single else "double") for name in varying + constant]
    pointers = {
        "levels": _c.pointer(levels, "int32_t"),
        "pressure": _c.pointer(pressure, "double"),
        "seconds": _c.pointer(seconds, "double"),
        "latitude": _c.pointer(latitude, "double"),
        "temperature": _c.pointer(temperature, "double"),
        "unusual": _c.pointer(unusual, "uint8_t"),
        "out": ffi.new("void *[]", rows),
    }
    count, width = pressure.shape
    settings = {"count": count, "width": width, "single": single, "wide": _c.simd() != "portable"}
    table = _quantities_for_kernel(varying, constant)
    arguments = climate_for_kernel().c, table.c, ffi.new("upwell_climate_request *", settings | pointers)

    def apply(kept_alive: object = (rows, pointers, table)) -> None:
        lib.upwell_apply_climatology(*arguments)

    return apply


def _for_kernel(pressure: ArrayLike, time: ArrayLike, latitude: ArrayLike) -> tuple[np.ndarray, ...]:
    """The first four arguments of `bind`, with every level in use."""
    pressure = np.require(pressure, float, ["C", "A"])
    if pressure.ndim != 2:
        raise InputError(f"pressure must have the shape (profile, level), not {pressure.shape}")
    count, width = pressure.shape
    try:
        times = np.broadcast_to(np.asarray(time, dtype="datetime64[s]"), count)
        latitudes = np.array(np.broadcast_to(latitude, count), dtype=float)
    except (TypeError, ValueError) as error:
        raise InputError(f"time and latitude must be one date and one number a profile: {error}") from error
    check_range(latitudes, "latitude", -90, 90)
    return pressure, np.full(count, width, np.int32), seconds_of(times), latitudes


@accepts(pressure="hPa", time=TIME, latitude="degrees_north", apart=("time", "latitude"))
def climatology_gases(
    pressure: ArrayLike, time: ArrayLike, latitude: ArrayLike, gases: Iterable[str] = GASES
) -> dict[str, np.ndarray]:
    """The usual amounts of gases at a date and latitude.

    Parameters
    ----------
    pressure : array_like
        (profile, level), hPa. NaN gives NaN.
    time : array_like
        UTC, for each profile or for all. Years before 1950 or after 2030 take the values at that end, and NaT stands
        for the mean of 2020.
    latitude : array_like
        Degrees, for each profile or for all. NaN stands for the annual mean at 45°.
    gases : iterable of str
        Any of `upwell.schema.gases.DRY_GASES`.

    Returns
    -------
    dict
        Each gas's mole fraction of dry air, with the shape of `pressure`.

    Examples
    --------
    >>> round(float(climatology_gases([[500.0]], "1987-06-01", 44.0, ["co2"])["co2"][0, 0]) * 1e6)
    349
    """
    names = list(dict.fromkeys([gases] if isinstance(gases, str) else gases))
    if unknown := [name for name in names if name not in GASES]:
        raise InputError(f"no climatology for {unknown[0]!r}: there is one for {', '.join(GASES)}")
    pressure, levels, seconds, latitude = _for_kernel(pressure, time, latitude)
    values = np.empty((len(names), *pressure.shape))
    out = dict(zip(names, values, strict=True))
    bind(pressure, levels, seconds, latitude, out)()
    if (missing := ~(pressure >= 0)).any():
        np.copyto(values, np.nan, where=missing)
    return out


@accepts(pressure="hPa", temperature="K", time=TIME, latitude="degrees_north", apart=("time", "latitude"))
def far_from_climate(pressure: ArrayLike, temperature: ArrayLike, time: ArrayLike, latitude: ArrayLike) -> np.ndarray:
    """Which profiles have a temperature far outside the climate of its pressure, latitude and season.

    The limits are 22 to 35 K either way in the tropics below 3 hPa, and up to 100 K in the polar winter. They catch a
    slipped digit or a wrong unit, not a sonde's bias. Levels above 0.005 hPa are not judged.

    Parameters
    ----------
    pressure, temperature : array_like
        (profile, level), in hPa and K. A level with a NaN is passed over.
    time, latitude : array_like
        UTC and degrees, for each profile or for all. If either is missing, the climate of any place will do.

    Returns
    -------
    numpy.ndarray of bool
        For each profile.

    Examples
    --------
    >>> far_from_climate([[9.0], [90.0]], [[191.5], [191.5]], "2021-07-15", 15.5).tolist()
    [True, False]
    """
    pressure, levels, seconds, latitude = _for_kernel(pressure, time, latitude)
    if np.shape(temperature) != pressure.shape:
        raise InputError(f"temperature has the shape {np.shape(temperature)}, and pressure {pressure.shape}")
    placed = np.ascontiguousarray(np.where(pressure > 0, temperature, np.nan), dtype=float)
    unusual = np.empty(len(pressure), np.uint8)
    bind(pressure, levels, seconds, latitude, {}, temperature=placed, unusual=unusual)()
    return unusual.astype(bool)
