"""Microwave kernels: a profile as thin layers, and their optical depths from the table.

The layers follow csrc/layers.h: temperature is linear in ln p, water is a power of p, and the path is refracted through
spherical shells. Each layer of the profile is first cut into equal steps of ln p.
"""

from math import exp, sqrt

import numpy as np

from upwell._jit import kernel
from upwell.physics.constants import EARTH_RADIUS, GAS_CONSTANT, MOLAR_MASS_DRY_AIR, MOLAR_MASS_WATER
from upwell.transfer.engines._microwave_lanes import if_less, lanes, load, store
from upwell.transfer.engines._microwave_table import (
    FIRST_LOG_PRESSURE,
    FIRST_TEMPERATURE,
    LOG_PRESSURE_STEP,
    PARTS,
    PRESSURES,
    SELF_BROADENING,
    TEMPERATURE_STEP,
    TEMPERATURES,
)
from upwell.transfer.geometry import REFRACTIVITY

# The rows of `thin`, float32 (row, thin layer). The first five describe a layer, and `place_layers` fills the rows from
# CELL on. AIR is along the path, in mol cm⁻². An UPPER is the share of the profile's level above in the layer's mean.
LOG_PRESSURE, TEMPERATURE, WATER, OXYGEN, AIR, UPPER, WATER_UPPER, LEVEL_TEMPERATURE, CELL = range(9)
PRESSURE_PLACE, TEMPERATURE_PLACE, AMOUNT = 9, 10, 11
ROWS = AMOUNT + PARTS
_LIGHTER = MOLAR_MASS_DRY_AIR - MOLAR_MASS_WATER
_LEAST_DEPTH = 1e-20  # so that it can be divided by


@kernel
def _log_mean(fall: float) -> tuple[float, float, float]:
    """From 1 to exp(−fall): that end, the logarithmic mean, and d ln(mean) / d ln(that end)."""
    end = exp(-fall)
    if abs(fall) < 0.1:
        return end, (1 + end) * (0.5 - fall * fall * (1 / 24)), 0.5 - fall * (1 / 12)
    mean = (1 - end) / fall
    return end, mean, (1 - end / mean) / fall


@kernel(fastmath=True)
def cut_layers(levels: np.ndarray, cuts: np.ndarray, site: np.ndarray, thin: np.ndarray) -> int:
    """Fill the rows of `thin` before CELL, and return the number of thin layers.

    `levels` holds ln p, temperature, ln h2o and o2. `cuts` is the number of thin layers in each layer. `site` holds
    gravity, elevation, the cosine of the zenith angle, and 1 if o2 is a fraction of dry air.
    """
    per_gravity, base, cosine, dry = 1 / site[0], site[1], site[2], site[3]
    pressure, temperature = exp(levels[0, 0]), levels[1, 0]
    water = exp(levels[2, 0])
    refractivity = REFRACTIVITY * pressure / temperature
    geopotential, radius, growth, tangent, at = base / (EARTH_RADIUS + base), 1 + base / EARTH_RADIUS, 0.0, cosine, 0
    per_surface = 1 / (radius * (1 + refractivity))
    thin[LEVEL_TEMPERATURE, 0] = temperature
    for layer in range(len(cuts)):
        step = 1 / cuts[layer]
        fall, warming = (levels[0, layer] - levels[0, layer + 1]) * step, levels[1, layer + 1] - levels[1, layer]
        thinning, mean_pressure, upper = _log_mean(fall)
        drying, mean_water, water_upper = _log_mean(fall + (levels[2, layer] - levels[2, layer + 1]) * step)
        drying, mean_water = drying / thinning, mean_water / mean_pressure
        for cut in range(cuts[layer]):
            share, x = (cut + upper) * step, water * mean_water
            top, per_mass = temperature + warming * step, per_gravity / (MOLAR_MASS_DRY_AIR - _LIGHTER * x)
            geopotential += (0.5 * GAS_CONSTANT / EARTH_RADIUS) * (temperature + top) * fall * per_mass
            top_radius = 1 / max(1 - geopotential, 0.5)
            top_growth = max(top_radius * (1 + REFRACTIVITY * pressure * thinning / top) * per_surface - 1, 0.0)
            top_tangent = sqrt(cosine * cosine + top_growth * (2 + top_growth))
            slant = (2 + growth + top_growth) / (tangent + top_tangent)
            radius += upper * (top_radius - radius)
            thin[AIR, at] = 0.01 * pressure * (1 - thinning) * radius * radius * per_mass * slant
            thin[LOG_PRESSURE, at] = levels[0, layer] - fall * (cut + 0.5 - 0.125 * fall)
            thin[TEMPERATURE, at] = levels[1, layer] + share * warming
            thin[WATER, at] = x
            thin[OXYGEN, at] = (levels[3, layer] + share * (levels[3, layer + 1] - levels[3, layer])) * (1 - dry * x)
            thin[UPPER, at], thin[WATER_UPPER, at] = share, (cut + water_upper) * step
            at += 1
            thin[LEVEL_TEMPERATURE, at] = temperature = top
            pressure, water = pressure * thinning, water * drying
            radius, growth, tangent = top_radius, top_growth, top_tangent
    return at


@kernel
def place_layers(thin: np.ndarray, count: int) -> None:
    """Each thin layer's cell of the table, its place there from 0 to 1, and the amount of each part."""
    for at in range(count):
        row = (thin[LOG_PRESSURE, at] - FIRST_LOG_PRESSURE) * (1 / LOG_PRESSURE_STEP) - 0.5
        column = (thin[TEMPERATURE, at] - FIRST_TEMPERATURE) * (1 / TEMPERATURE_STEP) - 0.5
        row, column = min(max(row, 0.0), PRESSURES - 2.001), min(max(column, 0.0), TEMPERATURES - 2.001)
        thin[CELL, at] = (int(row) * TEMPERATURES + int(column)) * PARTS
        thin[PRESSURE_PLACE, at], thin[TEMPERATURE_PLACE, at] = row - int(row), column - int(column)
        air, x, oxygen = thin[AIR, at], max(thin[WATER, at], 1e-12), thin[OXYGEN, at]  # no denormal numbers
        thin[AMOUNT, at], thin[AMOUNT + 1, at] = air * oxygen, air * oxygen * x
        thin[AMOUNT + 2, at], thin[AMOUNT + 3, at] = air * x, air * x * x
        thin[AMOUNT + 4, at], thin[AMOUNT + 5, at] = air * x * x / (1 + SELF_BROADENING * x), air * (1 - x) * (1 - x)


@kernel
def depths(table: np.ndarray, thin: np.ndarray, count: int, depth: np.ndarray) -> None:
    """The optical depths (thin layer, lane) at one tile of the table."""
    for at in range(count):
        cell, u, v = int(thin[CELL, at]), lanes(thin[PRESSURE_PLACE, at]), lanes(thin[TEMPERATURE_PLACE, at])
        u0, u2, v0, v2 = 0.5 * (1 - u) * (1 - u), 0.5 * u * u, 0.5 * (1 - v) * (1 - v), 0.5 * v * v
        summed = lanes(0.0)
        for weight in (u0, 1 - u0 - u2, u2):
            cold = middle = warm = lanes(0.0)
            for part in range(PARTS):
                amount = thin[AMOUNT + part, at]
                cold += amount * load(table, cell + part)
                middle += amount * load(table, cell + PARTS + part)
                warm += amount * load(table, cell + 2 * PARTS + part)
            summed += weight * (v0 * cold + (1 - v0 - v2) * middle + v2 * warm)
            cell += TEMPERATURES * PARTS
        store(depth, at, if_less(summed, _LEAST_DEPTH, _LEAST_DEPTH, summed))


@kernel
def depth_slopes(table: np.ndarray, thin: np.ndarray, count: int, dry: float, slopes: np.ndarray) -> None:
    """The derivatives of `depths` with temperature, ln h2o and ln o2: (thin layer, 3, lane)."""
    for at in range(count):
        cell, u, v = int(thin[CELL, at]), lanes(thin[PRESSURE_PLACE, at]), lanes(thin[TEMPERATURE_PLACE, at])
        u0, u2, v0, v2 = 0.5 * (1 - u) * (1 - u), 0.5 * u * u, 0.5 * (1 - v) * (1 - v), 0.5 * v * v
        u1, row = 1 - u0 - u2, TEMPERATURES * PARTS
        x = thin[WATER, at]
        # Water displaces dry air, and lightens it, so a layer of given mass holds more molecules.
        displaced, lighter = x / (1 - x), _LIGHTER * x / (MOLAR_MASS_DRY_AIR - _LIGHTER * x)
        powers = (-dry * displaced, 1 - dry * displaced, 1.0, 2.0, 1 + 1 / (1 + SELF_BROADENING * x), -2 * displaced)
        warming = wetting = oxygen = lanes(0.0)
        for part in range(PARTS):
            k, amount = cell + part, thin[AMOUNT + part, at]
            cold = u0 * load(table, k) + u1 * load(table, k + row) + u2 * load(table, k + 2 * row)
            k += PARTS
            middle = u0 * load(table, k) + u1 * load(table, k + row) + u2 * load(table, k + 2 * row)
            k += PARTS
            warm = u0 * load(table, k) + u1 * load(table, k + row) + u2 * load(table, k + 2 * row)
            cold, warm = cold - middle, warm - middle
            depth = amount * (middle + v0 * cold + v2 * warm)
            warming += amount * (v * warm - (1 - v) * cold)
            wetting += (powers[part] + lighter) * depth
            if part < 2:
                oxygen += depth
        store(slopes, 3 * at, warming * (1 / TEMPERATURE_STEP))
        store(slopes, 3 * at + 1, wetting)
        store(slopes, 3 * at + 2, oxygen)
