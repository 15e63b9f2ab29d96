"""Random atmospheres for training: wider than nature's, so that the fit never has to extrapolate."""

from dataclasses import fields, replace
from typing import Any

import numpy as np

from upwell.physics import saturation_pressure
from upwell.soundings import climatology_gases
from upwell.transfer.scenes import Scenes

VIEWS = 2
"""Each atmosphere is seen this many times, from other angles and over other surfaces."""
RANGE = {
    "surface_pressure": (480.0, 1090.0),
    "top_pressure": (0.0, 10.0),
    "zenith_angle": (0.0, 75.5),
    "temperature": (140.0, 335.0),
    "surface_temperature": (170.0, 360.0),
    "h2o": (0.0, 0.02),
    "co2": (270e-6, 560e-6),
    "o3": (0.08e-6, 1.4e-6),
    "n2o": (220e-9, 400e-9),
    "co": (20e-9, 300e-9),
    "ch4": (0.65e-6, 2.6e-6),
    "cfc11": (0.0, 320e-12),
    "cfc12": (0.0, 650e-12),
    "cfc113": (0.0, 110e-12),
    "hcfc22": (0.0, 350e-12),
    "ccl4": (0.0, 140e-12),
    "cf4": (0.0, 130e-12),
    "sf6": (0.0, 20e-12),
    "hno3": (0.0, 3e-9),
    "n2o5": (0.0, 0.25e-9),
}
"""What the atmospheres span. A gas's range is of its mean mole fraction over the column."""
_POLAR = 4  # one atmosphere in this many is of the polar winter
EMISSIVITY_WAVENUMBER = np.arange(0.0, 5001.0, 50.0)
_STRATOSPHERIC = {"o3": 0.3, "hno3": 0.5, "n2o5": 0.7}  # the deviation of ln(column) about the climatology
_MOST_LEVELS = 60
_SCALE_HEIGHT = 7.0  # km; "height" in this module is log-pressure height


def _wiggle(random: np.random.Generator, height: np.ndarray, length: float) -> np.ndarray:
    """A random function of height, with variance 1 and this correlation length."""
    rates, phases = random.normal(0, 1 / length, 24), random.uniform(0, 2 * np.pi, 24)
    return np.cos(height[:, None] * rates + phases).sum(axis=1) / np.sqrt(12)


def _pressure(random: np.random.Generator) -> np.ndarray:
    surface = random.uniform(940, RANGE["surface_pressure"][1]) if random.random() < 0.65 else random.uniform(480, 940)
    top = np.exp(random.uniform(np.log(0.003), np.log(0.1 if random.random() < 0.9 else RANGE["top_pressure"][1])))
    place = np.cumsum(np.append(0, random.uniform(0.6, 1.4, random.integers(36, _MOST_LEVELS))))
    share = np.interp(place / place[-1], [0, 0.08, 0.45, 0.75, 1], [0, 10 ** random.uniform(-3.3, -2), 0.16, 0.48, 1])
    return surface * (top / surface) ** share


def _temperature(
    random: np.random.Generator, height: np.ndarray, warmth: float, polar: bool
) -> tuple[np.ndarray, float]:
    """The temperatures, and the tropopause's height. `warmth` runs from 0 in polar night to 1 in the tropics."""
    tropopause = 7 + 9.5 * warmth**2 + random.uniform(-1, 2)
    corners = [
        (0, 242 + 68 * warmth + random.normal(0, 4) + 12 * random.random() * max(height[0], 0) / 5),
        (tropopause, random.uniform(205, 228) - 22 * warmth**3 - 12 * (1 - warmth) ** 3),
        (random.uniform(22, 28), random.uniform(180 + 32 * warmth, 238)),
        (random.uniform(42, 54), random.uniform(240, 298)),
        (86, random.uniform(150, 232)),
    ]
    aloft = np.interp(height, [10, 40], [2, 9])
    temperature = np.interp(height, *np.transpose(corners))
    temperature += aloft * (random.uniform(0, 0.8) * _wiggle(random, height, 1.5) + _wiggle(random, height, 7) * 0.8)
    if polar or random.random() < 0.35:  # the winter vortex and its sudden warmings
        swing = random.uniform(10, 25) * np.interp(height, [14, 28, 60, 85], [0, 1, 1, 0.4])
        temperature += swing * _wiggle(random, height, random.uniform(5, 12))
    if polar:  # where they are strongest: tens of kelvin either way, in a layer of the middle stratosphere
        temperature += random.normal(0, 20) * np.exp(-(((height - random.uniform(24, 38)) / random.uniform(4, 9)) ** 2))
    # Inversions over snow and superheated air over desert, from a few metres deep to a kilometre.
    inversion = random.uniform(-16 * warmth, 8 + 30 * (1 - warmth)) * random.random()
    temperature -= inversion * np.exp((height[0] - height) / 10 ** random.uniform(-2, 0))
    return temperature.clip(*RANGE["temperature"]), tropopause


def _water(random: np.random.Generator, pressure: np.ndarray, temperature: np.ndarray, above: np.ndarray) -> np.ndarray:
    """`above` is each level's height over the tropopause."""
    layering = _wiggle(random, above, 0.8) * random.uniform(0, 1.2) + 1.2 * _wiggle(random, above, 3)
    humidity = 1 / (1 + np.exp(-(random.normal(0.4, 1.2) + layering - 0.1 * (above - above[0]))))
    saturated = saturation_pressure(temperature) / pressure
    stratosphere = random.uniform(2e-6, 8e-6) * np.exp(0.25 * _wiggle(random, above, 6))
    share = np.clip(above / random.uniform(1, 4) + 0.3, 0, 1)
    return (
        np.minimum(humidity * saturated, 0.05 * (pressure / 1000) ** 2) ** (1 - share)
        * np.minimum(stratosphere, saturated) ** share
    )


def _gases(
    random: np.random.Generator, pressure: np.ndarray, height: np.ndarray, warmth: float
) -> dict[str, np.ndarray]:
    time = np.datetime64("2000-01-01") + random.integers(0, 365)
    latitude = np.clip(90 * (1 - warmth) + random.normal(0, 15), -90, 90)
    gases = {gas: values[0] for gas, values in climatology_gases(pressure[None], time, latitude).items()}
    hole = random.uniform(0, 3) * (random.random() < 0.2) * np.exp(-(((height - 18) / 5) ** 2))
    gases["o3"] = gases["o3"] * np.exp(0.3 * _wiggle(random, height, 5) + 0.2 * _wiggle(random, height, 1.5) - hole)
    for gas in [gas for gas in gases if gas in RANGE]:
        shape = gases[gas]
        if gas not in _STRATOSPHERIC:
            shape = (shape / shape[0]) ** random.uniform(0.3, 1.4)
            shape *= np.exp((0.01 if gas == "co2" else 0.05) * _wiggle(random, height, 6))
        elif gas != "o3":
            shape = shape * np.exp(0.3 * _wiggle(random, height, 5))
        mean = np.trapezoid(shape, pressure) / (pressure[-1] - pressure[0])
        if gas in _STRATOSPHERIC:
            wanted = np.clip(mean * np.exp(random.normal(0, _STRATOSPHERIC[gas])), *RANGE[gas])
        else:
            wanted = random.uniform(*RANGE[gas])
        gases[gas] = shape * wanted / mean
    return gases


def _atmosphere(random: np.random.Generator, polar: bool) -> dict[str, np.ndarray]:
    pressure = _pressure(random)
    warmth = random.uniform(0, 0.45) if polar else random.beta(1.2, 0.55)
    height = _SCALE_HEIGHT * np.log(1013 / pressure)
    temperature, tropopause = _temperature(random, height, warmth, polar)
    values = {"pressure": pressure, "temperature": temperature, **_gases(random, pressure, height, warmth)}
    values["h2o"] = _water(random, pressure, temperature, height - tropopause)
    return {name: np.pad(row, (0, _MOST_LEVELS - len(row)), constant_values=np.nan) for name, row in values.items()}


def _scenes(atmospheres: int, seed: int, polar: bool) -> Scenes:
    random = np.random.default_rng(seed)
    drawn = [_atmosphere(random, polar) for _ in range(atmospheres)]
    rows = {name: np.repeat([each[name] for each in drawn], VIEWS, axis=0) for name in drawn[0]}
    pressure, temperature, count = rows.pop("pressure"), rows.pop("temperature"), atmospheres * VIEWS

    longest = 1 / np.cos(np.radians(RANGE["zenith_angle"][1]))
    secant = np.stack([random.uniform(0.9, 1.6, atmospheres), random.uniform(1.3, 1.05 * longest, atmospheres)], axis=1)
    contrast = random.normal(2, 6, count) + random.uniform(0, 30, count) * (random.random(count) < 0.15)
    grey = 1 - random.choice([0, 0.1, 0.4], count, p=[0.3, 0.6, 0.1]) * random.random(count)
    colour = random.choice([0, 0.03], (count, 1)) * random.random((count, len(EMISSIVITY_WAVENUMBER)))
    return Scenes(
        levels=np.isfinite(pressure).sum(axis=1).astype(np.int32),
        pressure=pressure,
        temperature=temperature,
        gases=rows,
        latitude=np.full(count, np.nan),
        elevation=np.zeros(count),
        zenith_angle=np.degrees(np.arccos(1 / secant.ravel().clip(1, longest))),
        surface_temperature=(temperature[:, 0] + contrast).clip(*RANGE["surface_temperature"]),
        emissivity=grey[:, None] - colour,
        emissivity_wavenumber=EMISSIVITY_WAVENUMBER,
        marks=np.zeros((count, 2), np.int32),
    )


def _joined(first: Scenes, second: Scenes) -> Scenes:
    names = [each.name for each in fields(Scenes) if each.name != "emissivity_wavenumber"]
    arrays: dict[str, Any] = {
        name: np.concatenate([getattr(first, name), getattr(second, name)])
        for name in names
        if isinstance(getattr(first, name), np.ndarray)
    }
    gases = {gas: np.concatenate([values, second.gases[gas]]) for gas, values in first.gases.items()}
    return replace(first, gases=gases, **arrays)


def training_scenes(atmospheres: int, seed: int = 0) -> Scenes:
    """Random atmospheres, each with `VIEWS` surfaces and angles.

    Every fourth is of the polar winter. A warm stratosphere over cold ground is rare, but it is the hardest case: the
    narrow cores of lines then give much of the radiance.

    Parameters
    ----------
    atmospheres : int
        How many, at least 4.
    seed : int
        Of the random numbers.

    Returns
    -------
    Scenes
        `VIEWS` in a row for each atmosphere.
    """
    is_polar = np.arange(atmospheres) % _POLAR == _POLAR - 1
    polar = int(is_polar.sum())
    scenes = _joined(_scenes(atmospheres - polar, seed, False), _scenes(polar, seed + 1, True))
    places = np.argsort(np.repeat(is_polar, VIEWS), kind="stable")
    return scenes.take(np.argsort(places))
