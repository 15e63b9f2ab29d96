"""A cloud mask, as flags on the grid of an image."""

import re
from collections.abc import Callable, Mapping
from dataclasses import replace
from typing import Any

import numpy as np

from upwell.errors import InputError
from upwell.io.images.grid import Grid
from upwell.io.images.image import Image, PixelFlag
from upwell.io.images.opening import on_grid

_CLOUD = re.compile(r"cloud|cirrus")
_NO_CLOUD = re.compile(r"clear|free|shadow|no[tn]?_?cloud|cloudless")
_UNKNOWN = re.compile(r"data|undefined|unknown|missing|processed|invalid|fill")


def _numbers(value: Any) -> np.ndarray:
    """An attribute's whole numbers. A GeoTIFF holds them as text."""
    return np.array(re.findall(r"-?\d{1,18}", " ".join(map(str, np.ravel(value).tolist())).replace(".0", "")), np.int64)


def _state(meaning: str) -> float:
    """1 for cloud, 0 for none, and NaN for a class that does not tell."""
    if _UNKNOWN.search(meaning):
        return np.nan
    return float(bool(_CLOUD.search(meaning)) and not _NO_CLOUD.search(meaning))


def _decoder(attrs: Mapping[Any, Any]) -> Callable[[np.ndarray], np.ndarray]:
    """From a mask's values to their states, by CF's `flag_meanings` where these speak of cloud."""
    states = np.array([_state(meaning) for meaning in str(attrs.get("flag_meanings", "")).lower().split()])
    values, bits = (_numbers(attrs.get(key, ())) for key in ("flag_values", "flag_masks"))

    def by_value(mask: np.ndarray) -> np.ndarray:
        return np.select([mask == value for value in values], list(states), np.nan)

    def by_bit(mask: np.ndarray) -> np.ndarray:
        cloudy = np.nan_to_num(mask).astype(np.int64) & np.bitwise_or.reduce(bits[states == 1]) != 0
        return np.where(np.isnan(mask), np.nan, cloudy)

    def plain(mask: np.ndarray) -> np.ndarray:
        if (other := (mask < 0) | ((mask > 1) & (mask != 255))).any():
            cause = f"the cloud mask has the class {mask[other][0]:g}, and no flag_meanings that say what it is"
            raise InputError(f"{cause}: give 0 for clear and 1 for cloud")
        return np.ceil(np.minimum(mask, 1))

    if (states == 1).any() and values.size == states.size and not bits.size:
        return by_value
    if (states == 1).any() and bits.size == states.size and not values.size:
        return by_bit
    return plain


def cloud_flags(mask: Image, grid: Grid) -> Callable[[slice], np.ndarray]:
    """From rows of `grid` to their flags: cloud, or missing input where the mask does not tell."""
    decode = _decoder(mask.described)

    def states(rows: slice) -> tuple[np.ndarray, np.ndarray]:
        values, flags = mask.read(rows)
        return decode(values).astype(np.float32), flags

    layer = on_grid(replace(mask, read=states), grid, nearest=True)

    def read(rows: slice) -> np.ndarray:
        state = layer(rows)
        return (state == 1) * np.uint8(PixelFlag.CLOUD) | np.isnan(state) * np.uint8(PixelFlag.MISSING_INPUT)

    return read
