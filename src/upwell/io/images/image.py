"""An open image, whatever its format, and the flags of its pixels."""

import warnings
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from enum import IntFlag
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from upwell.errors import InputError, UpwellWarning
from upwell.io.images.grid import Grid
from upwell.schema.times import as_times, nanosecond_times
from upwell.schema.units import find_unit

PER_MICROMETRE = "W m-2 sr-1 um-1"
MICROFLICK = "uW cm-2 sr-1 um-1"
"""The microflick, as UDUNITS and so CF spell it."""
IN_BAND = "W m-2 sr-1"
"""Radiance integrated over a response that is scaled to a peak of 1."""

MAX_STACK = 10_000
"""The most times in one file."""

Layer = Callable[[slice], np.ndarray]
"""From some rows to their float32 values, with NaN for none."""


def unit_name(units: object) -> str:
    """A unit as people know it."""
    return "microflick" if units == MICROFLICK else str(units)


def per_micrometre(units: str) -> float | None:
    """One of a unit of radiance per wavelength, in W m⁻² sr⁻¹ µm⁻¹; None for any other unit."""
    unit = find_unit(units)
    return unit.scale if unit and unit.kind == "radiance per wavelength" else None


class PixelFlag(IntFlag):
    """Why a pixel has no temperature, or why it needs care. The bits are stored in files, and never change."""

    FILL = 1
    SATURATED = 2
    BELOW_PATH_RADIANCE = 4
    CLOUD = 8
    MISSING_INPUT = 16
    OUT_OF_RANGE = 32
    OPAQUE = 64
    CLOUD_SHADOW = 128


def pixel_flag_attributes() -> dict[str, Any]:
    """The CF attributes of `flag`."""
    return {
        "long_name": "pixel flags; 0 is good",
        "flag_masks": np.array(list(PixelFlag), np.uint8),
        "flag_meanings": " ".join(name.lower() for name in PixelFlag.__members__),
    }


class ChannelNames(NamedTuple):
    """What another program's file calls its channel, such as Meteosat-11, seviri and IR_108."""

    platform: str = ""
    sensor: str = ""
    name: str = ""


@dataclass
class Image:
    """One image of one time. `read` gives the measurement in `units`, and its `PixelFlag`s as uint8, for some rows.

    `layers` are the other maps that came with it, by name, and `files` all that it is read from.
    """

    path: Path
    grid: Grid
    read: Callable[[slice], tuple[np.ndarray, np.ndarray]]
    units: str = ""
    channel: str = ""
    time: np.datetime64 = field(default_factory=lambda: np.datetime64("NaT", "s"))
    layers: dict[str, Layer] = field(default_factory=dict)
    files: list[Path] = field(default_factory=list)
    attrs: dict[str, Any] = field(default_factory=dict)
    """What the files made from it keep."""
    quantity: str = ""
    """The name of the variable or band, if it has one."""
    names: ChannelNames = field(default_factory=ChannelNames)
    pixel_times: Callable[[slice], np.ndarray] | None = None
    """From some rows to the time of each of their pixels."""
    mask_name: str = ""
    """The variable or band of the same file that holds a cloud mask."""
    described: Mapping[Any, Any] = field(default_factory=dict)
    """The variable's own attributes, or the band's tags."""


@dataclass(frozen=True)
class Counts:
    """How stored numbers become values: count × `scale` + `offset`, unless the count is `fill` or saturated."""

    scale: float = 1.0
    offset: float = 0.0
    fill: tuple[float, ...] = ()
    lowest: float = -np.inf  # counts at or beyond these two are saturated
    highest: float = np.inf

    def __call__(self, counts: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """The values, NaN for fill, and their flags."""
        missing = ~np.isfinite(counts) if counts.dtype.kind == "f" else np.zeros(counts.shape, bool)
        with np.errstate(over="ignore"):
            for fill in self.fill:
                missing |= counts == (counts.dtype.type(fill) if counts.dtype.kind == "f" else fill)
            values = counts.astype(np.float32)
            if (self.scale, self.offset) != (1, 0):
                values *= np.float32(self.scale)
                values += np.float32(self.offset)
        np.copyto(values, np.nan, where=missing)
        flags = missing.view(np.uint8)
        if np.isfinite([self.lowest, self.highest]).any():
            saturated = ((counts <= self.lowest) | (counts >= self.highest)) & ~missing
            flags = flags | saturated.view(np.uint8) * np.uint8(PixelFlag.SATURATED)
        return values, flags


@dataclass(frozen=True)
class Choices:
    """What the user says of an image, in place of what its file says. None leaves it to the file."""

    band: str | None = None
    units: str | None = None
    scale: float | None = None
    offset: float | None = None
    fill: float | None = None
    saturation: float | None = None
    north_first: bool = False
    is_wanted: Callable[[ChannelNames], bool] | None = None
    """Chooses among a file's channels, where no band is named."""
    is_mask: bool = False
    """Whether the file's cloud mask is wanted, and not its image."""
    as_radiance: bool = False
    """Whether a Landsat scene's radiance is wanted, even where the file named is its surface temperature."""

    def counts(self, dtype: np.dtype, scale: float, offset: float, fill: list[float]) -> Counts:
        """The conversion of a plain raster. The top of an integer type is saturated, and an unsigned 0 too."""
        usual = np.iinfo(dtype).max if dtype.kind in "iu" else np.inf
        return Counts(
            scale if self.scale is None else self.scale,
            offset if self.offset is None else self.offset,
            (*fill, *([] if self.fill is None else [self.fill])),
            lowest=0 if dtype.kind == "u" else -np.inf,
            highest=usual if self.saturation is None else self.saturation,
        )


def time_from_text(text: object) -> np.datetime64:
    """The UTC time in a file's attribute. Text that is no time gives NaT, with a warning."""
    try:
        return as_times(str(text), "its attribute").astype("M8[s]").flat[0]
    except InputError as error:
        warnings.warn(f"the image is taken to have no time: {error.cause}", UpwellWarning, stacklevel=2)
        return np.datetime64("NaT", "s")


def one_time(time: Any, name: str = "time", *, local: bool = False) -> np.datetime64:
    """A caller's single time, in UTC."""
    times = nanosecond_times(as_times(time, name, local=local), name)
    if times.size != 1 or np.isnat(times).any():
        raise InputError(f"{name} must be one time, such as 1987-06-01T12:00")
    return times.flat[0]
