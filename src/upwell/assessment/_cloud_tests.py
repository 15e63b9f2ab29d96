"""What an instrument's channels can tell of cloud, rain and ice in one pixel.

A departure is observed minus simulated for a clear sky, so cloud makes it negative.
"""

from typing import NamedTuple

import numpy as np
import pandas as pd
import xarray as xr

from upwell.assessment._surfaces import HIGHEST_MICROWAVE, Seen

_GHZ = 29.9792458  # in one cm⁻¹
_WINDOW, _WINDOW_WITH_EDGE, _OZONE_BAND, _SUNLIT_FROM = (800, 980), (740, 980), (980, 1090), 2000  # cm⁻¹
_MOST_WINDOWS, _MOST_ALOFT = 4, 6
_LOWER_AIR = 50.0  # K: a channel this near to the window's temperature sees the air in which most cloud lies


class Evidence(NamedTuple):
    """For each pixel, in K. `worst` is NaN where a channel that the test needs is missing."""

    worst: np.ndarray
    """The figure that is held against the threshold; infinite where no test applies."""
    level: np.ndarray
    """The figure in which the pixels of a scene are compared."""
    aloft: np.ndarray
    """What a colder ground leaves unexplained in the channels above it; infinite if the ground is not in doubt."""


def ordinary_atmosphere() -> xr.Dataset:
    """A mild night at 45° N, in which the channels are compared to choose those of a test."""
    share = np.r_[np.linspace(1, 0.2, 17), np.geomspace(0.15, 1e-5, 16)]  # of the surface's pressure
    levels = {
        "pressure": 1013 * share,
        "temperature": np.maximum(293 * share**0.19, 220),
        "h2o": np.maximum(0.012 * share**3.5, 5e-6),
    }
    place = {"time": np.datetime64("2015-06-01", "ns"), "latitude": 45.0, "longitude": 0.0}
    return xr.Dataset(
        {name: (("profile", "level"), values[None]) for name, values in levels.items()},
        {name: ("profile", [value]) for name, value in place.items()},
    )


def _within(values: np.ndarray, limits: tuple[float, float]) -> np.ndarray:
    return (values > limits[0]) & (values < limits[1])


def _mean_of_known(values: np.ndarray, weights: np.ndarray) -> np.ndarray:
    """By rows; 0 where nothing is known."""
    return np.nan_to_num(values) @ weights / np.maximum(np.isfinite(values) @ weights, 1e-9)


class WindowTest:
    """The infrared. The first of `labels` is the clearest window channel."""

    is_microwave = False

    def __init__(self, reference: xr.Dataset, window: int, *, alone: bool) -> None:
        wavenumber, clearness = reference["wavenumber"].values, reference["transmittance"].values[0]
        warmth = reference["brightness_temperature"].values[0]
        others = (np.arange(wavenumber.size) != window) & (not alone)
        more = np.flatnonzero(others & _within(wavenumber, _WINDOW_WITH_EDGE) & (clearness > 0.2))
        more = more[np.argsort(-clearness[more])[: _MOST_WINDOWS - 1]]
        usable = others & ~_within(wavenumber, _OZONE_BAND) & (wavenumber < _SUNLIT_FROM)
        aloft = np.flatnonzero(usable & (clearness < 0.6 * clearness[window]) & (warmth > warmth[window] - _LOWER_AIR))
        aloft = aloft[np.linspace(0, aloft.size - 1, min(aloft.size, _MOST_ALOFT)).round().astype(int)]
        used = np.array(list(dict.fromkeys([window, *more, *aloft])))
        self.labels = [str(label) for label in reference["channel"].values[used]]
        self.name = self.labels[0]
        self._response = np.isin(used, [window, *more]) * clearness[used] / clearness[window]
        self._is_aloft = np.isin(used, aloft).astype(float)

    def judge(self, departure: np.ndarray, seen: Seen, pixels: pd.DataFrame) -> Evidence:
        window = departure[:, 0]
        # The least-squares amount of cloud, as the window's cooling: a channel responds as far as it is clear.
        level = _mean_of_known(departure / np.maximum(self._response, 1e-9), self._response**2)
        by_skin = seen.result["jacobian_surface_temperature"].values
        unexplained = departure - by_skin * (window / np.maximum(by_skin[:, 0], 1e-3))[:, None]
        in_doubt = seen.skin_assumed & pixels["is_land"].to_numpy()
        return Evidence(window, level, np.where(in_doubt, _mean_of_known(unexplained, self._is_aloft), np.inf))


class _Sign(NamedTuple):
    """A weighted sum of departures that rain or ice makes negative, and the surfaces over which it can be trusted."""

    weights: dict[str, float]
    over: str


class MicrowaveTest:
    """Ice scatters more at a higher frequency, and from a deeper channel; liquid water shines against the cold sea."""

    is_microwave = True

    def __init__(self, signs: list[_Sign]) -> None:
        self._signs = signs
        self.labels = list(dict.fromkeys(label for sign in signs for label in sign.weights))
        self.name = "; ".join(" minus ".join(sign.weights) for sign in signs)

    def judge(self, departure: np.ndarray, seen: Seen, pixels: pd.DataFrame) -> Evidence:
        land, thawed = pixels["is_land"].to_numpy(), ~seen.may_be_frozen
        surfaces = {"any": np.ones_like(land), "thawed": thawed, "thawed land": thawed & land, "sea": thawed & ~land}
        by_emissivity = seen.result["jacobian_emissivity"].values * seen.emissivity_sigma * seen.emissivity_assumed
        figures, margins, applies = [], [], []
        for sign in self._signs:
            columns, weights = [self.labels.index(label) for label in sign.weights], list(sign.weights.values())
            figures.append(np.where(surfaces[sign.over], departure[:, columns] @ weights, np.nan))
            margins.append(0 * land if sign.over == "sea" else 2 * np.abs(by_emissivity[:, columns] @ weights))
            applies.append(surfaces[sign.over])
        worst = np.where(np.any(applies, axis=0), np.fmin.reduce(np.add(figures, margins)), np.inf)
        level = _mean_of_known(np.transpose(figures), np.ones(len(figures)))
        return Evidence(worst, level, np.full(land.size, np.inf))


def _microwave_signs(reference: xr.Dataset) -> list[_Sign]:
    """The one at 183 GHz comes first. Differences are halved, since errors of humidity are large in them."""
    labels, gigahertz = reference["channel"].values.tolist(), reference["wavenumber"].values * _GHZ
    warmth = reference["brightness_temperature"].values[0]

    def between(low: float, high: float) -> list[str]:
        return [labels[k] for k in np.argsort(warmth, kind="stable") if low < gigahertz[k] < high]

    line, at_150, at_89, at_31, at_23 = (
        between(*band) for band in ((174, 192), (140, 170), (85, 95), (30, 38), (21, 25))
    )
    signs = []
    if len(line) > 1:
        signs.append(_Sign({line[-1]: 0.5, line[0]: -0.5}, "any"))
    if at_150 and at_89:
        signs.append(_Sign({at_150[0]: 0.5, at_89[0]: -0.5}, "thawed"))
    if at_89 and at_23:
        signs.append(_Sign({at_89[0]: 0.5, at_23[0]: -0.5}, "thawed land"))
    if at_31:
        signs.append(_Sign({at_31[0]: -0.5}, "sea"))
    elif at_89:
        signs.append(_Sign({at_89[0]: -0.25}, "sea"))
    return signs


CloudTest = WindowTest | MicrowaveTest


def cloud_test_for(reference: xr.Dataset, name: str) -> CloudTest | None:
    """The test that these channels allow. `reference` is their simulation in `ordinary_atmosphere`."""
    wavenumber, clearness = reference["wavenumber"].values, reference["transmittance"].values[0]
    if (windows := np.flatnonzero(_within(wavenumber, _WINDOW) & (clearness > 0.3))).size:
        return WindowTest(reference, int(windows[clearness[windows].argmax()]), alone=name == "threshold")
    signs = _microwave_signs(reference) if wavenumber.max() < HIGHEST_MICROWAVE else []
    if name == "threshold":
        signs = [sign for sign in signs if sign.over == "any"]
    return MicrowaveTest(signs) if signs else None
