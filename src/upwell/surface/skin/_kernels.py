"""The solve for skin temperature. Every loop over a chunk is free of branches and calls, so that it runs in SIMD.

A band's radiance is written K1 / (exp(u) − 1), where u is a polynomial in w = K2 / T. Through the atmosphere, a black
surface gives transmittance × K1 / (exp(u + shift) − 1), where the shift is a small quadratic in w.
"""

import numpy as np

from upwell._jit import kernel
from upwell.surface.skin import _layout as at

CHUNK = 352  # pixels: the work fits the first cache, and its rows do not share that cache's sets
ITERATIONS = 3
F = np.float32
_MATH = {"contract", "arcp", "nsz"}  # NaN must stay NaN


@kernel(inline="always", fastmath=_MATH)
def _log(x: np.float32) -> np.float32:
    """ln x for x from 1 up, within 2e-7."""
    bits = F(x).view(np.int32)
    power = np.int32(np.int32(bits - 0x3F3504F3) >> 23)
    mantissa = np.int32(bits - (power << np.int32(23))).view(np.float32)
    s = (mantissa - F(1)) / (mantissa + F(1))
    z = s * s
    return F(power) * F(0.6931471806) + s * (F(2) + z * (F(2 / 3) + z * (F(2 / 5) + z * F(2 / 7))))


@kernel(inline="always", fastmath=_MATH)
def _exp(x: np.float32) -> np.float32:
    """exp x for x from 0 to 80, within 2e-7 of itself."""
    power = np.int32(x * F(1.442695041) + F(0.5))
    r = x - F(power) * F(0.6931471806)
    series = F(1) + r * (F(1) + r * (F(1 / 2) + r * (F(1 / 6) + r * (F(1 / 24) + r * (F(1 / 120) + r * F(1 / 720))))))
    return series * np.int32((power + np.int32(127)) << np.int32(23)).view(np.float32)


@kernel(inline="always", fastmath=_MATH)
def _exponent(c: tuple, w: np.float32) -> tuple[np.float32, np.float32]:
    """The polynomial u, and its derivative."""
    value = c[0] + w * (c[1] + w * (c[2] + w * (c[3] + w * (c[4] + w * c[5]))))
    return value, c[1] + w * (F(2) * c[2] + w * (F(3) * c[3] + w * (F(4) * c[4] + w * F(5) * c[5])))


@kernel(inline="always", fastmath=_MATH)
def _change(work: np.ndarray, first: int, emitted: np.float32, mirror: np.float32) -> np.float32:
    """The square of what changes of the first three terms do to the radiance."""
    change = emitted * work[first] + work[first + CHUNK] + mirror * work[first + 2 * CHUNK]
    return change * change


@kernel(fastmath=_MATH)
def _radiances(band: np.ndarray, temperature: np.ndarray, radiance: np.ndarray) -> None:
    """From brightness temperatures. One that is out of range gives 0 or a huge radiance, and NaN stays NaN."""
    k1, k2, c = band[0], band[1], (band[2], band[3], band[4], band[5], band[6], band[7])
    for i in range(temperature.size):
        given = temperature[i]
        inside = (given > F(at.COLDEST_SEEN)) & (given < F(at.WARMEST))
        value = k1 / (_exp(_exponent(c, k2 / (given if inside else F(300)))[0]) - F(1))
        radiance[i] = value if inside else (F(0) if given <= F(at.COLDEST_SEEN) else given * F(1e12))


@kernel(fastmath=_MATH)
def _solve(band: np.ndarray, count: int, work: np.ndarray) -> None:
    """Newton's method on one chunk. `work` holds its rows end to end, which lets the compiler see they are apart."""
    k1, c0, c1, c2, c3, c4, c5 = band[0], band[2], band[3], band[4], band[5], band[6], band[7]
    for i in range(count):
        emissivity = work[at.EMISSIVITY * CHUNK + i]
        emitted = work[at.SEEN * CHUNK + i] - work[at.PATH * CHUNK + i]
        emitted -= (F(1) - emissivity) * work[at.REFLECTED * CHUNK + i]
        work[at.EMITTED * CHUNK + i] = emitted
        target = _log(F(1) + k1 * emissivity * work[at.TRANSMITTANCE * CHUNK + i] / emitted)
        work[at.TARGET * CHUNK + i] = work[at.GUESS * CHUNK + i] = target
    for _ in range(ITERATIONS):
        for i in range(count):
            shift = work[at.SHIFT * CHUNK + i], work[(at.SHIFT + 1) * CHUNK + i], work[(at.SHIFT + 2) * CHUNK + i]
            w = work[at.GUESS * CHUNK + i]
            value, slope = _exponent((c0 + shift[0], c1 + shift[1], c2 + shift[2], c3, c4, c5), w)
            work[at.GUESS * CHUNK + i] = w - (value - work[at.TARGET * CHUNK + i]) / slope
            work[at.SLOPE * CHUNK + i] = slope


@kernel(fastmath=_MATH)
def _judge(band: np.ndarray, count: int, work: np.ndarray) -> None:
    """The temperature, and the first reason to refuse it."""
    k1, k2 = band[0], band[1]
    for i in range(count):
        emissivity, clear = work[at.EMISSIVITY * CHUNK + i], work[at.TRANSMITTANCE * CHUNK + i]
        seen, emitted, value = work[at.SEEN * CHUNK + i], work[at.EMITTED * CHUNK + i], k2 / work[at.GUESS * CHUNK + i]
        air = work[at.PATH * CHUNK + i] + work[at.REFLECTED * CHUNK + i]
        known = (emissivity > F(0)) & (emissivity <= F(1)) & (clear <= F(1.001)) & (air > F(-1))
        inside = (value > F(at.COLDEST)) & (value < F(at.WARMEST)) & (emitted < F(1e6) * k1)
        flag = F(0) if inside else F(at.OUT_OF_RANGE)
        flag = flag if emitted > F(0) else F(at.BELOW_PATH_RADIANCE)
        flag = flag if clear >= F(at.LEAST_TRANSMITTANCE) else F(at.OPAQUE)
        flag = flag if known else F(at.MISSING_INPUT)
        work[at.FLAG * CHUNK + i] = flag if seen == seen else F(at.FILL)
        work[at.TEMPERATURE * CHUNK + i] = value


@kernel(fastmath=_MATH)
def _propagate(band: np.ndarray, errors: np.ndarray, count: int, work: np.ndarray) -> None:
    """Each error as a radiance, over the radiance that 1 K of skin temperature is worth."""
    k1, noise, emissivity_error = band[0], errors[0], errors[1]
    for i in range(count):
        emissivity, clear = work[at.EMISSIVITY * CHUNK + i], work[at.TRANSMITTANCE * CHUNK + i]
        emitted = work[at.EMITTED * CHUNK + i]
        black = emitted / (emissivity * clear)
        greyness = emissivity_error * (black * clear - work[at.REFLECTED * CHUNK + i])
        variance = noise * noise + greyness * greyness
        variance += _change(work, at.MOISTER * CHUNK + i, emissivity * black, F(1) - emissivity)
        variance += _change(work, at.WARMER * CHUNK + i, emissivity * black, F(1) - emissivity)
        gain = emitted * (F(1) + black / k1) * work[at.SLOPE * CHUNK + i] * work[at.GUESS * CHUNK + i]
        work[at.UNCERTAINTY * CHUNK + i] = np.sqrt(variance) * work[at.TEMPERATURE * CHUNK + i] / gain


@kernel
def _copy(source: np.ndarray, first: int, count: int, work: np.ndarray, row: int) -> None:
    """A chunk of an array, or its only value, into a row of the work."""
    target = work[row * CHUNK : row * CHUNK + count]
    if source.size == 1:
        target[:] = source[0]
        return
    part = source[first : first + count]
    for i in range(count):
        target[i] = part[i]


@kernel(inline="always")
def _cell(values: np.ndarray, at_: int, start: float, scale: float, size: int) -> tuple[int, np.float32]:
    """The node below a value and the share of the next. The share is NaN beyond the nodes."""
    if values.size == 0:
        return 0, F(0)
    place = (values[at_] - start) * scale
    if not F(-0.001) <= place <= size - F(0.999):
        return 0, F(np.nan)
    node = min(int(place), size - 2)
    return node, F(place - node)


@kernel(fastmath=_MATH)
def _interpolate(
    table: np.ndarray,
    axes: np.ndarray,
    elevation: np.ndarray,
    zenith: np.ndarray,
    first: int,
    count: int,
    work: np.ndarray,
) -> None:
    """Each pixel's terms from a table (elevation, zenith angle, term). An empty map has one node."""
    heights, angles, flat = table.shape[0], table.shape[1], table.ravel()
    up, out = (angles * at.TERMS if heights > 1 else 0), (at.TERMS if angles > 1 else 0)
    for i in range(count):
        row, a = _cell(elevation, first + i, axes[0], axes[1], heights)
        column, b = _cell(zenith, first + i, axes[2], axes[3], angles)
        base = (row * angles + column) * at.TERMS
        if up == 0 or out == 0:
            share, other = a + b, base + up + out
            for k in range(at.TERMS):
                low = flat[np.uintp(base + k)]
                work[np.uintp(k * CHUNK + i)] = low + share * (flat[np.uintp(other + k)] - low)
            continue
        for k in range(at.TERMS):
            low, high = flat[np.uintp(base + k)], flat[np.uintp(base + up + k)]
            low += b * (flat[np.uintp(base + out + k)] - low)
            high += b * (flat[np.uintp(base + up + out + k)] - high)
            work[np.uintp(k * CHUNK + i)] = low + a * (high - low)


@kernel
def _store(work: np.ndarray, kept: int, temperature: np.ndarray, uncertainty: np.ndarray, flags: np.ndarray) -> None:
    """Join the flags that came with the pixels, and blank those with a flag outside `kept`."""
    blanking = np.uint8(255 - kept)
    for i in range(flags.size):
        given, found = flags[i], np.uint8(np.int32(work[at.FLAG * CHUNK + i]))
        flags[i] = given | (np.uint8(0) if np.uint8(given & blanking) else found)
    for i in range(flags.size):
        value = work[at.TEMPERATURE * CHUNK + i]
        temperature[i] = F(np.nan) if np.uint8(flags[i] & blanking) else value
    for i in range(uncertainty.size):
        value = work[at.UNCERTAINTY * CHUNK + i]
        uncertainty[i] = F(np.nan) if np.uint8(flags[i] & blanking) else value


@kernel
def solve(
    band: np.ndarray,
    errors: np.ndarray,
    observed: np.ndarray,
    scale: float,
    emissivity: np.ndarray,
    own: np.ndarray,
    table: np.ndarray,
    axes: np.ndarray,
    elevation: np.ndarray,
    zenith: np.ndarray,
    kept: int,
    temperature: np.ndarray,
    uncertainty: np.ndarray,
    flags: np.ndarray,
) -> None:
    """Fill `temperature` and, unless it is empty, `uncertainty`, and add to `flags`.

    `observed` × `scale` is radiance; with a scale of 0 it is brightness temperature. The terms are each pixel's `own`
    (term, pixel), or, if that is empty, from `table`, whose `axes` are each first node and the inverse of each step.
    """
    work = np.zeros(at.ROWS * CHUNK, np.float32)
    for k in range(at.TERMS):
        work[k * CHUNK : (k + 1) * CHUNK] = table[0, 0, k]
    for first in range(0, observed.size, CHUNK):
        count = min(CHUNK, observed.size - first)
        last = first + count
        part, seen = observed[first:last], work[at.SEEN * CHUNK : at.SEEN * CHUNK + count]
        if scale == 0:
            _radiances(band, part, seen)
        else:
            for i in range(count):
                seen[i] = part[i] * F(scale)
        _copy(emissivity, first, count, work, at.EMISSIVITY)
        if own.size:
            for k in range(at.TERMS):
                _copy(own[k], first, count, work, k)
        elif elevation.size or zenith.size:
            _interpolate(table, axes, elevation, zenith, first, count, work)
        _solve(band, count, work)
        _judge(band, count, work)
        if uncertainty.size:
            _propagate(band, errors, count, work)
        _store(work, kept, temperature[first:last], uncertainty[first:last], flags[first:last])
