"""What the readers of several formats share: reports of damage, building the dataset."""

import warnings
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np
import xarray as xr
from numpy.typing import ArrayLike

from upwell.errors import UpwellWarning
from upwell.io import limits
from upwell.io.core.sources import Source
from upwell.schema import Flag, make_soundings
from upwell.schema.attributes import describe
from upwell.schema.gases import DRY_GASES, gas_attributes
from upwell.schema.soundings import OBS_VARIABLES, missing_values

LATITUDE, LONGITUDE = ("latitude", "lat"), ("longitude", "lon", "long")
STATION = ("station", "station_id", "station_name", "station_number", "site", "wmo_id", "wmo", "stn")
_ATTRIBUTES: dict[str, Mapping[str, Any]] = {
    **{gas: gas_attributes(gas) for gas in DRY_GASES if gas != "o3"},
    "relative_humidity": OBS_VARIABLES["relative_humidity"],
    "surface_temperature": describe("skin temperature", "K", "surface_temperature"),
    "zenith_angle": describe("zenith angle of the view, at the surface", "degree", "sensor_zenith_angle"),
    "emissivity": describe("emissivity of the surface", "1"),
}


def within(values: ArrayLike, low: float, high: float) -> np.ndarray:
    """The values, NaN outside the range: for positions, whose missing markers differ from file to file."""
    array = np.asarray(values, dtype=float)
    return np.where((array >= low) & (array <= high), array, np.nan)


def first_finite(values: np.ndarray) -> float:
    finite = values[np.isfinite(values)]
    return float(finite[0]) if finite.size else np.nan


def damage_flags(damaged: ArrayLike) -> np.ndarray:
    return np.where(damaged, Flag.DAMAGED.value, 0).astype(np.int32)


def warn(source: Source, message: str, line: int | None = None) -> None:
    warnings.warn(str(source.error(message, line)), UpwellWarning, stacklevel=2)


def warn_of_damage(source: Source, count: int, cause: str, line: int | None = None) -> None:
    """Say how many soundings were flagged, and where and why the first was."""
    counted = "1 sounding is" if count == 1 else f"{count:,} soundings are"
    warn(source, f"{cause}; {counted} flagged as damaged", line)


def check_levels(source: Source, count: int, line: int | None = None) -> None:
    if count > limits.LEVELS:
        raise source.error(f"a sounding has over {limits.LEVELS:,} levels, which is the limit", line)


def first_appearance(values: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The distinct values in the order in which they first come, and each one's place among them."""
    distinct, first, inverse = np.unique(values, return_index=True, return_inverse=True)
    order = np.argsort(first)
    return distinct[order], np.argsort(order)[inverse]


def group_rows(keys: list[np.ndarray]) -> np.ndarray:
    """Number the rows that agree in every key alike, in order of first appearance."""
    group = np.zeros(keys[0].size, np.int64)
    for key in keys:
        distinct, code = np.unique(key, return_inverse=True)
        group = first_appearance(group * distinct.size + code)[1]
    return group


def without_cut_line(source: Source, text: str, cells_in: Callable[[str], int], first_line: int = 1) -> tuple[str, int]:
    """The text without a last line that stops short of the one before it, and the `qc_flag` that this earns."""
    before, _, last = text.rpartition("\n")
    if not last.strip() or cells_in(last) >= cells_in(before.rpartition("\n")[2]):
        return text, 0
    warn_of_damage(source, 1, "the last line is cut", text.count("\n") + first_line)
    return before, Flag.DAMAGED.value


@dataclass
class Sounding:
    """One sounding of a format that is read a sounding at a time, in the project's units."""

    profile: dict[str, Any]
    obs: dict[str, np.ndarray]

    @property
    def levels(self) -> int:
        return len(next(iter(self.obs.values()), ()))


def merged_levels(parts: list[dict[str, np.ndarray]]) -> dict[str, np.ndarray]:
    """Lists of levels as one, from the surface up. Of one pressure, the first value of each variable is kept.

    Levels without a pressure come last.
    """
    examples = {name: values for part in parts for name, values in part.items()}
    sizes = [len(next(iter(part.values()), ())) for part in parts]
    pressure = np.concatenate([part.get("pressure", np.full(n, np.nan)) for part, n in zip(parts, sizes, strict=True)])
    distinct, level = np.unique(-pressure, return_inverse=True, equal_nan=False)
    merged = {}
    for name, example in examples.items():
        pieces = [part.get(name, missing_values(n, example.dtype)) for part, n in zip(parts, sizes, strict=True)]
        values = np.concatenate(pieces)
        given = np.flatnonzero(values if values.dtype == bool else np.isfinite(values))
        levels, first = np.unique(level[given], return_index=True)
        merged[name] = missing_values(distinct.size, values.dtype)
        merged[name][levels] = values[given[first]]
    return merged


def with_attributes(variables: Mapping[str, np.ndarray]) -> dict[str, Any]:
    """For `make_soundings`: with the attributes that it does not know, and a humidity whose unit is settled."""
    return {name: (values, _ATTRIBUTES[name]) if name in _ATTRIBUTES else values for name, values in variables.items()}


def gather(soundings: list[Sounding], title: str) -> xr.Dataset:
    """One dataset. What only some soundings have is missing in the others."""
    profile, obs = {}, {}
    for name, example in {name: value for each in soundings for name, value in each.profile.items()}.items():
        absent = missing_values(1, np.asarray(example).dtype)[0]
        profile[name] = np.array([each.profile.get(name, absent) for each in soundings])
    for name, example in {name: values for each in soundings for name, values in each.obs.items()}.items():
        parts = [
            each.obs[name] if name in each.obs else missing_values(each.levels, example.dtype) for each in soundings
        ]
        obs[name] = np.concatenate(parts)
    return make_soundings(
        [each.levels for each in soundings],
        profile=with_attributes(profile),
        obs=with_attributes(obs),
        attrs={"source": title},
    )
