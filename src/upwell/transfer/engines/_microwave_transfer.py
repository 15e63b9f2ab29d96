"""Microwave kernels: the clear-sky transfer with a source that is linear in optical depth, and its adjoint.

Radiance is held as the temperature that Rayleigh and Jeans's law would give it. A tile's `quantum` is h ν / k.
"""

from typing import Any

import numpy as np

from upwell._jit import kernel
from upwell.transfer.engines._microwave_lanes import if_less, lanes, load, store, total
from upwell.transfer.engines._microwave_layers import (
    LEVEL_TEMPERATURE,
    UPPER,
    WATER_UPPER,
    cut_layers,
    depth_slopes,
    depths,
    place_layers,
)

# What `state` holds at each thin level, and of the layer above it.
PLANCK, TO_SPACE, ABOVE, DOWNWARD, ABSORBED, TILT, STATES = range(7)
SUMS = 8  # the engine's six terms, then the derivatives with the skin's temperature and with emissivity
PROFILES = 4  # the derivatives with temperature, ln h2o and ln o2, then the transmittance to space


@kernel
def _planck(quantum: Any, temperature: Any) -> Any:
    """Planck's law as a series in h ν / k T, which is below 0.5."""
    z = quantum * (1 / temperature)
    return temperature - quantum * (0.5 - z * (1 / 12 - z * z * (1 / 720)))


@kernel
def _planck_slope(quantum: Any, temperature: Any) -> Any:
    z = quantum * (1 / temperature)
    return 1 - z * z * (1 / 12 - z * z * (1 / 240))


@kernel
def _downward(thin: np.ndarray, count: int, depth: np.ndarray, quantum: Any, space: Any, state: np.ndarray) -> None:
    """From space to the surface, gathering both the radiance that leaves the top and the radiance that goes down."""
    for at in range(count):
        tau = load(depth, at)
        small = if_less(tau, 20.0, tau, 20.0) * (1 / 32)
        absorbed = small * (1 - small * (1 / 2 - small * (1 / 6 - small * (1 / 24 - small * (1 / 120)))))
        for _ in range(5):  # 1 − exp(−τ) by doubling τ, which keeps the digits of a thin layer
            absorbed *= 2 - absorbed
        store(state, STATES * at + ABSORBED, absorbed)
        store(state, STATES * at + TILT, absorbed / tau + (absorbed - 1))
    to_space, above, downward = lanes(1.0), lanes(0.0), space
    upper = _planck(quantum, thin[LEVEL_TEMPERATURE, count])
    for at in range(count, -1, -1):
        row = STATES * at
        if at < count:
            lower, absorbed = _planck(quantum, thin[LEVEL_TEMPERATURE, at]), load(state, row + ABSORBED)
            tilt = (lower - upper) * load(state, row + TILT)
            above += to_space * (upper * absorbed + tilt)
            downward += (lower - downward) * absorbed - tilt
            to_space -= to_space * absorbed
            upper = lower
        store(state, row + PLANCK, upper)
        store(state, row + TO_SPACE, to_space)
        store(state, row + ABOVE, above)
        store(state, row + DOWNWARD, downward)


@kernel
def _upward(
    thin: np.ndarray,
    cuts: np.ndarray,
    oxygen: np.ndarray,
    work: tuple[np.ndarray, ...],
    quantum: Any,
    upward: Any,
    reflected: Any,
) -> None:
    """Back up from the surface, sharing the derivatives of each thin layer between the profile's levels around it.

    `upward` leaves the surface, and `reflected` is the share of the sky's radiance there that reaches space.
    """
    depth, state, _, slopes, profiles = work
    at, warm, wet, rich = 0, lanes(0.0), lanes(0.0), lanes(0.0)
    for layer in range(len(cuts) + 1):
        store(profiles, PROFILES * layer + 3, load(state, STATES * at + TO_SPACE))
        next_warm = next_wet = next_rich = lanes(0.0)
        for cut in range(cuts[layer] if layer < len(cuts) else 0):
            row, step = STATES * at, 1 / cuts[layer]
            tau, absorbed, tilt = load(depth, at), load(state, row + ABSORBED), load(state, row + TILT)
            lower, upper = load(state, row + PLANCK), load(state, row + STATES + PLANCK)
            direct, passed = load(state, row + STATES + TO_SPACE), 1 - absorbed
            tilt_slope = passed - if_less(tau, 0.04, 0.5 - tau * (1 / 3 - tau * 0.125), tilt / tau)
            of_depth = (direct - reflected) * (lower - upper) * tilt_slope + passed * (
                direct * (upper - upward) + reflected * (lower - load(state, row + STATES + DOWNWARD))
            )
            crossed = (direct - reflected) * tilt
            of_lower = (reflected * absorbed + crossed) * _planck_slope(quantum, thin[LEVEL_TEMPERATURE, at])
            of_upper = (direct * absorbed - crossed) * _planck_slope(quantum, thin[LEVEL_TEMPERATURE, at + 1])

            share, of_mean = thin[UPPER, at], of_depth * load(slopes, 3 * at)
            part = of_lower * (cut * step) + of_upper * ((cut + 1) * step) + of_mean * share
            warm, next_warm = warm + (of_lower + of_upper + of_mean - part), next_warm + part
            whole = of_depth * load(slopes, 3 * at + 1)
            part = whole * thin[WATER_UPPER, at]
            wet, next_wet = wet + (whole - part), next_wet + part
            whole, from_above = of_depth * load(slopes, 3 * at + 2), share * oxygen[layer + 1]
            part = whole * (from_above / (from_above + (1 - share) * oxygen[layer] + 1e-30))
            rich, next_rich = rich + (whole - part), next_rich + part

            upward += (upper - upward) * absorbed + (lower - upper) * tilt
            reflected *= passed
            at += 1
        store(profiles, PROFILES * layer, warm)
        store(profiles, PROFILES * layer + 1, wet)
        store(profiles, PROFILES * layer + 2, rich)
        warm, wet, rich = next_warm, next_wet, next_rich


@kernel
def run_profiles(
    spectrum: tuple[np.ndarray, ...],
    scenes: tuple[np.ndarray, ...],
    thin: np.ndarray,
    work: tuple[np.ndarray, ...],
    sums: np.ndarray,
    by_level: np.ndarray | None,
) -> None:
    """Add each channel's `SUMS` (profile, channel, sum) and `PROFILES` (quantity, profile, channel, level).

    A tile's frequencies count towards the channels of its entries, from `starts[tile]`. An entry has two rows of
    `weights`: for radiances, and for transmittances.
    """
    table, quanta, spaces, starts, channels, weights = spectrum
    layers, levels, cuts, sites, marks, emissivities = scenes
    depth, state, terms, slopes, profiles = work
    for index in range(len(layers)):
        if layers[index] < 1:
            continue
        own_cuts, skin_temperature = cuts[index, : layers[index]], np.float32(sites[index, 4])
        count = cut_layers(levels[index], own_cuts, sites[index], thin)
        place_layers(thin, count)
        for tile in range(len(table)):
            quantum, emissivity = load(quanta, tile), load(emissivities, index * len(table) + tile)
            depths(table[tile], thin, count, depth)
            _downward(thin, count, depth, quantum, load(spaces, tile), state)
            seen, path, sky = load(state, TO_SPACE), load(state, ABOVE), load(state, DOWNWARD)
            contrast = _planck(quantum, skin_temperature) - sky
            leaving = sky + emissivity * contrast
            store(terms, 0, path + seen * leaving)
            store(terms, 1, seen)
            store(terms, 2, path)
            store(terms, 3, sky)
            store(terms, 4, load(state, STATES * marks[index, 0] + ABOVE))
            store(terms, 5, load(state, STATES * marks[index, 1] + ABOVE))
            store(terms, 6, seen * emissivity * _planck_slope(quantum, skin_temperature))
            store(terms, 7, seen * contrast)
            if by_level is not None:
                depth_slopes(table[tile], thin, count, sites[index, 3], slopes)
                _upward(thin, own_cuts, levels[index, 3], work, quantum, leaving, seen * (1 - emissivity))
            for entry in range(starts[tile], starts[tile + 1]):
                channel = channels[entry]
                for term in range(SUMS):
                    sums[index, channel, term] += total(load(weights, 2 * entry + (term == 1)) * load(terms, term))
                if by_level is not None:
                    for kind in range(PROFILES):
                        weight = load(weights, 2 * entry + (kind == 3))
                        for level in range(layers[index] + 1):
                            value = total(weight * load(profiles, PROFILES * level + kind))
                            by_level[kind, index, channel, level] += value
