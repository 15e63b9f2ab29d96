"""Columns of a model as profiles: plain arrays in the project's units, (column, level) or (column,), by their role."""

from collections.abc import Callable, Collection

import numpy as np

from upwell.io.core._profiles import ozone_from_mass_ratio
from upwell.physics import mole_fraction_from_specific_humidity, saturation_pressure
from upwell.physics.constants import LAPSE_RATE
from upwell.physics.hydrostatics import METRES_PER_KELVIN
from upwell.schema import Flag
from upwell.schema.gases import DRY_GASES

Arrays = dict[str, np.ndarray]
LiquidShare = Callable[[np.ndarray], np.ndarray]

MOLAR_MASSES = {"o3": 47.9982, "co2": 44.0095, "ch4": 16.0425, "n2o": 44.0128, "co": 28.0101}
"""g/mol, of the gases that models give by mass."""

_WRF_BASE, _WRF_REFERENCE, _WRF_KAPPA = 300.0, 1000.0, 2 / 7  # its T is potential temperature minus 300 K
_GROUND = (300.0, 1150.0)  # hPa: a surface pressure outside this is missing
_LONG_STEP = 0.08  # in ln p, some 650 m: a ground further under the lowest level is flagged
_STRATOSPHERIC_WATER = 4e-6  # mole fraction
_DRYING = 4.0  # above the last humidity, the excess over the stratosphere's falls as pressure to this power


def _pressure(given: Arrays, ground: np.ndarray) -> np.ndarray:
    if "pressure" not in given:
        return given["hybrid_a"] + given["hybrid_b"] * ground[:, None]
    return given["pressure"] + given["base_pressure"] if "base_pressure" in given else given["pressure"]


def _given_ground(given: Arrays, count: int) -> np.ndarray:
    if "surface_pressure" in given:
        ground = given["surface_pressure"].astype(float)
        ground = np.where(ground > _GROUND[1], ground / 100, ground)  # in Pa, with no unit to say so
    else:
        ground = np.exp(np.minimum(given.get("log_surface_pressure", np.full(count, np.nan)), 20), dtype=float) / 100
    return np.where((ground >= _GROUND[0]) & (ground <= _GROUND[1]), ground, np.nan)


def _ground_from_heights(air: Arrays, height: np.ndarray, orography: np.ndarray) -> np.ndarray:
    """The pressure at the orography, by the hypsometric equation from the first level above it."""
    above = (height > orography[:, None]) & np.isfinite(air["temperature"])
    first = np.arange(len(above)), above.argmax(axis=1)
    drop = np.where(above.any(axis=1), height[first] - orography, np.nan)
    return air["pressure"][first] * np.exp(
        drop / (METRES_PER_KELVIN * (air["temperature"][first] + LAPSE_RATE * drop / 2))
    )


def _water(given: Arrays, air: Arrays, liquid_share: LiquidShare) -> np.ndarray | None:
    if "specific_humidity" in given:
        return mole_fraction_from_specific_humidity(given["specific_humidity"])
    if "mixing_ratio" in given:
        return mole_fraction_from_specific_humidity(given["mixing_ratio"] / (1 + given["mixing_ratio"]))
    if "h2o" in given:
        return given["h2o"].astype(float)
    if "relative_humidity" not in given or "temperature" not in air:
        return None
    humidity, temperature = given["relative_humidity"], air["temperature"]
    in_percent = np.fmax.reduce(humidity, axis=1, keepdims=True) > 2  # with no unit to say so
    liquid = liquid_share(temperature)
    saturated = liquid * saturation_pressure(temperature) + (1 - liquid) * saturation_pressure(temperature, over="ice")
    return np.where(in_percent, 0.01, 1) * humidity * saturated / air["pressure"]


def _falling(arrays: Arrays) -> Arrays:
    """The levels in the order of falling pressure."""
    pressure = arrays["pressure"]
    if pressure.strides[0] == 0 and len(pressure):
        pressure = pressure[:1]
    rises, falls = (pressure[:, 1:] > pressure[:, :-1]).any(), (pressure[:, 1:] < pressure[:, :-1]).any()
    if not rises:
        return arrays
    if not falls:
        return {name: values[:, ::-1] for name, values in arrays.items()}
    order = np.argsort(-arrays["pressure"], axis=1, kind="stable")
    return {name: np.take_along_axis(values, order, 1) for name, values in arrays.items()}


def _kept(air: Arrays, usable: np.ndarray, spare: int) -> Arrays:
    """The usable levels of each column together, after `spare` empty ones, and padded with NaN."""
    count, width = usable.shape
    rows = np.flatnonzero(~usable.all(axis=1))
    moved = usable[rows]
    target = np.arange(width) < moved.sum(axis=1)[:, None]
    kept = {}
    for name, values in air.items():
        kept[name] = np.empty((count, spare + width))
        kept[name][:, spare:] = values
        if rows.size:
            packed = np.full(moved.shape, np.nan)
            packed[target] = kept[name][rows, spare:][moved]
            kept[name][rows, spare:] = packed
    return kept


def _bridged(pressure: np.ndarray, h2o: np.ndarray) -> np.ndarray:
    """Water where it is missing or not positive: a power law between its neighbours, held down, and dried upwards."""
    width, rows = h2o.shape[1], np.arange(len(h2o))[:, None]
    places = np.arange(width)
    below = np.maximum.accumulate(np.where(h2o > 0, places, -1), axis=1)
    above = np.minimum.accumulate(np.where(h2o > 0, places, width)[:, ::-1], axis=1)[:, ::-1]
    at_the_top = above == width
    high = np.clip(np.where(at_the_top, below, above), 0, width - 1)
    low = np.where(below < 0, high, below)
    known = np.where(h2o > 0, h2o, np.nan)
    depth, span = np.log(pressure[rows, low] / pressure), np.log(pressure[rows, low] / pressure[rows, high])
    between = known[rows, low] * (known[rows, high] / known[rows, low]) ** (depth / np.where(span > 0, span, np.inf))
    aloft = _STRATOSPHERIC_WATER + (known[rows, low] - _STRATOSPHERIC_WATER) * np.exp(-_DRYING * np.abs(depth))
    return np.where(at_the_top, aloft, between)


def _correct_gases(air: Arrays, flags: np.ndarray) -> None:
    """Packing and a model's numerics leave amounts of 0 or less, and some archives end their humidity early."""
    if "h2o" in air:
        present = ~np.isnan(air["pressure"])
        rows = np.flatnonzero((present != (air["h2o"] > 0)).any(axis=1))
        if rows.size:
            flags[rows[(air["h2o"][rows] <= 0).any(axis=1)]] |= Flag.GAS_REPLACED.value
            flags[rows[(np.isnan(air["h2o"][rows]) & present[rows]).any(axis=1)]] |= Flag.HUMIDITY_ESTIMATED.value
            air["h2o"][rows] = _bridged(air["pressure"][rows], air["h2o"][rows])
    for gas in air.keys() & set(DRY_GASES):  # a gap in these is filled from the climatology when they are simulated
        impossible = air[gas] <= 0 if gas == "o3" else air[gas] < 0
        flags[impossible.any(axis=1)] |= Flag.GAS_REPLACED.value
        air[gas][impossible] = np.nan


def _add_surface(air: Arrays, given: Arrays, ground: np.ndarray, flags: np.ndarray) -> None:
    """Fill the spare first level: the air at 2 m if it is given, else the lowest level taken down at 6.5 K/km."""
    for values in air.values():
        values[:, 0] = values[:, 1]
    compression = ground / air["pressure"][:, 1]
    flags[compression > np.exp(_LONG_STEP)] |= Flag.SURFACE_ESTIMATED.value
    air["pressure"][:, 0] = ground
    screen = {}
    if "temperature" in air:
        air["temperature"][:, 0] *= compression ** (LAPSE_RATE * METRES_PER_KELVIN)
        screen["temperature"] = given.get("screen_temperature")
    if "h2o" in air and "screen_specific_humidity" in given:
        screen["h2o"] = mole_fraction_from_specific_humidity(given["screen_specific_humidity"])
    elif "h2o" in air and "screen_dewpoint" in given:
        screen["h2o"] = saturation_pressure(given["screen_dewpoint"]) / ground
    for name, at_2_m in screen.items():
        if at_2_m is not None:
            np.copyto(air[name][:, 0], at_2_m, where=at_2_m > 0)
    if (unknown := np.flatnonzero(np.isnan(ground))).size:
        for values in air.values():
            values[unknown, :-1], values[unknown, -1] = values[unknown, 1:], np.nan


def knows_the_ground(roles: Collection[str]) -> bool:
    """Whether these variables give the pressure at the ground, so that a profile has one level more than the model."""
    by_heights = all(role in roles for role in ("orography", "height", "temperature"))
    return by_heights or "surface_pressure" in roles or "log_surface_pressure" in roles


def profiles_from_columns(given: Arrays, by_mass: Collection[str], liquid_share: LiquidShare) -> Arrays:
    """`pressure`, `temperature` and gases from the ground up, padded with NaN, and `qc_flag`.

    The gases `by_mass` come in kg/kg. `liquid_share` says what relative humidity refers to at a temperature.
    """
    count = len(next(iter(given.values())))
    ground, flags = _given_ground(given, count), np.zeros(count, np.int32)
    on_levels = {role: values for role, values in given.items() if values.ndim == 2}
    given = given | _falling(on_levels | {"pressure": _pressure(given, ground)})
    air: Arrays = {name: given[name] for name in ("pressure", "temperature") if name in given}
    if "wrf_temperature" in given:
        air["temperature"] = (given["wrf_temperature"] + _WRF_BASE) * (air["pressure"] / _WRF_REFERENCE) ** _WRF_KAPPA
    if (h2o := _water(given, air, liquid_share)) is not None:
        air["h2o"] = h2o
    air |= {gas: given[gas] for gas in DRY_GASES if gas in given}
    if "height" in given and "orography" in given and "temperature" in air and np.isnan(ground).any():
        ground = np.where(np.isnan(ground), _ground_from_heights(air, given["height"], given["orography"]), ground)

    usable = (air["pressure"] > 0) & ~(air["pressure"] >= ground[:, None])
    if "temperature" in air:
        usable &= ~np.isnan(air["temperature"])
    flags[np.count_nonzero(usable[:, 1:] > usable[:, :-1], axis=1) + usable[:, 0] > 1] |= (
        Flag.TEMPERATURE_ESTIMATED.value
    )
    flags[np.isnan(ground)] |= Flag.SURFACE_ASSUMED.value
    spare = int(knows_the_ground(given))
    air = _kept(air, usable, spare)
    above_ground = {name: values[:, spare:] for name, values in air.items()}
    _correct_gases(above_ground, flags)
    for gas in by_mass:
        as_if_ozone = ozone_from_mass_ratio(above_ground[gas], above_ground.get("h2o", np.zeros(1)))
        above_ground[gas][:] = as_if_ozone * (MOLAR_MASSES["o3"] / MOLAR_MASSES[gas])
    if spare:
        _add_surface(air, given, ground, flags)
    return air | {"qc_flag": flags}
