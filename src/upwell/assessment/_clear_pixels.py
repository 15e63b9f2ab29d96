"""Choosing each launch's clear pixel from the scene around it.

The functions take a frame of tested pixels, by launch and the nearest first, with the columns of `Evidence`.
"""

import numpy as np
import pandas as pd

from upwell.assessment._robust import robust_deviation
from upwell.assessment._warm_edge import FEWEST_PIXELS, fit_peaks

_OVERPASS, _FEWEST_IN_OVERPASS = np.timedelta64(4, "m"), 8
_MOST_IN_SCENE = 128
_WIDEST_INFRARED, _WIDEST_MICROWAVE = 1.5, 3.0  # K: the most that a clear scene's pixels may scatter
_FEWEST_CLEAR, _LEAST_CLEAR_SHARE = 2.5, 0.12
_ALIKE = 1.2  # K: in a scene too small for a peak, pixels this near to the warmest count as clear as it
_COLDEST_GROUND = 2.5  # in thresholds, under the air's temperature
_FEWEST_FOR_USUAL, _USUAL_ALOFT, _LEAST_ALOFT = 8, 0.5, 0.2  # launches; K; K
_SHARP_EDGE = 1.0  # K


def scene_numbers(pixels: pd.DataFrame) -> np.ndarray:
    """A scene is the land, or the sea, that one overpass saw near one launch. Stray pixels make one scene together.

    Pixels beyond the nearest 128 of a scene get −1.
    """
    by_time = pixels[["launch", "is_land", "pixel_time"]].sort_values(["launch", "is_land", "pixel_time"])
    gap = by_time.groupby(["launch", "is_land"])["pixel_time"].diff()
    burst = (gap.isna() | (gap > _OVERPASS)).cumsum()
    times = by_time["pixel_time"].groupby(burst)
    is_brief = times.transform("max") - times.transform("min") <= _OVERPASS
    overpass = burst.where(is_brief & (times.transform("size") >= _FEWEST_IN_OVERPASS), 0)
    scenes = pixels.assign(overpass=overpass).groupby(["launch", "is_land", "overpass"])
    return np.where(scenes.cumcount() < _MOST_IN_SCENE, scenes.ngroup(), -1)


def _with_peaks(tested: pd.DataFrame, widest: float) -> pd.DataFrame:
    """Add `offset`, from the scene's clear level in widths of its peak; NaN in a scene that shows none."""
    tested = tested.assign(scene_pixels=tested.groupby("scene")["scene"].transform("size"), offset=np.nan)
    large = tested[tested["scene_pixels"] >= FEWEST_PIXELS]
    for _, alike in large.groupby(["is_land", "is_day"]):
        alike = alike[alike.groupby("scene")["scene"].transform("size") >= FEWEST_PIXELS]  # dawn can split a scene
        if alike.empty:
            continue
        scene, values = pd.factorize(alike["scene"])[0], alike["level"].to_numpy()
        peaks = fit_peaks(scene, values, widest)
        enough = peaks.clear_pixels >= np.maximum(_FEWEST_CLEAR, _LEAST_CLEAR_SHARE * np.bincount(scene))
        tested.loc[alike.index, "offset"] = np.where(enough[scene], (values - peaks.level[scene]) / peaks.width, np.nan)
    return tested


def _in_peak(tested: pd.DataFrame) -> pd.Series:
    """Within one width on either side, so that noise cannot favour the warm or the cold; else the closest."""
    apart = tested["offset"].abs()
    return apart <= np.maximum(apart.groupby(tested["scene"]).transform("min"), 1)


def _ground_follows_air(lone: pd.DataFrame, threshold: float) -> bool:
    """Whether launches with few pixels, taken together, have a sharp warm edge near 0. Then a cold one is cloud."""
    if len(lone) < 2 * _FEWEST_FOR_USUAL:
        return False
    peak = fit_peaks(np.zeros(len(lone), int), lone["worst"].to_numpy(), threshold)
    return peak.width < _SHARP_EDGE and abs(peak.level[0]) < threshold / 2


def _is_cold_ground(likely: pd.DataFrame, threshold: float) -> pd.Series:
    """A cold ground leaves the channels above it as they usually are. Cloud cools them too."""
    aloft = likely.groupby("scene")["aloft"].transform("mean")
    usual = aloft[(likely["worst"] >= -threshold) & np.isfinite(aloft)].groupby(likely["scene"]).first().to_numpy()
    centre, spread = 0.0, _USUAL_ALOFT
    if usual.size >= _FEWEST_FOR_USUAL:
        centre, spread = np.median(usual), max(robust_deviation(usual[:, None])[0], _LEAST_ALOFT)
    ground = np.isfinite(aloft) & (aloft >= centre - 3 * spread) & (likely["worst"] >= -_COLDEST_GROUND * threshold)
    is_lone = likely["scene_pixels"] < FEWEST_PIXELS
    if _ground_follows_air(likely[is_lone].drop_duplicates("scene"), threshold):
        ground &= ~is_lone
    return ground


def clear_in_infrared(tested: pd.DataFrame, threshold: float) -> pd.DataFrame:
    """The pixels at the warm edge of their scene, unless that is too cold for the ground."""
    tested = _with_peaks(tested, _WIDEST_INFRARED)
    plausible = tested["level"].where(tested["worst"] < _COLDEST_GROUND * threshold)  # a wild pixel hides no other
    warmest = plausible.groupby(tested["scene"]).transform("max")
    near_warmest = (tested["level"] - warmest).abs().fillna(0) <= _ALIKE
    likely = tested[np.where(tested["scene_pixels"] >= FEWEST_PIXELS, _in_peak(tested), near_warmest)]
    return likely[(likely["worst"] >= -threshold) | _is_cold_ground(likely, threshold)]


def clear_in_microwave(tested: pd.DataFrame, threshold: float) -> pd.DataFrame:
    """The pixels without a sign of rain or ice; where their scene shows a peak, those in it."""
    tested = _with_peaks(tested, _WIDEST_MICROWAVE)
    return tested[(tested["worst"] >= -threshold) & (tested["offset"].isna() | _in_peak(tested))]
