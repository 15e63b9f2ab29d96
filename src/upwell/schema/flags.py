"""The bits of `qc_flag`. They are stored in users' files, so a bit never changes its meaning."""

from enum import IntFlag

import numpy as np
from numpy.typing import ArrayLike


class Flag(IntFlag):
    """Why a sounding was rejected, or why its result needs care. 0 is good."""

    DAMAGED = 1
    INVALID_PROFILE = 2
    OUTSIDE_MODEL_RANGE = 4
    # Reasons for which quality control rejects a sounding.
    NO_TEMPERATURE = 8
    NO_SURFACE = 16
    TEMPERATURE_TOO_SHALLOW = 32
    NO_HUMIDITY = 64
    HUMIDITY_TOO_SHALLOW = 128
    TOO_SPARSE = 256
    IMPLAUSIBLE = 512
    LOW_SURFACE_PRESSURE = 1024
    DUPLICATE = 2048
    INCONSISTENT_IN_TIME = 4096
    NO_REANALYSIS = 8192
    # The sounding is kept, but a part that sondes usually measure is an estimate.
    SURFACE_ESTIMATED = 16384
    TEMPERATURE_ESTIMATED = 32768
    HUMIDITY_ESTIMATED = 65536
    # The row is kept, but something had to be assumed.
    TIME_ASSUMED = 131072
    """There is no date, so the climatology is a yearly mean."""
    PLACE_ASSUMED = 262144
    """There is no latitude, so the climatology is that of 45°."""
    SURFACE_ASSUMED = 524288
    """Nothing tells where the ground is, so the lowest level stands for it."""
    TOP_ESTIMATED = 1048576
    """A profile ended too low, and the air above it is the climatology's."""
    GAS_REPLACED = 2097152
    """A gas had an impossible amount, and the climatology's stands in its place."""
    UNUSUAL_TEMPERATURE = 4194304
    """A temperature is far outside the climate of its pressure, latitude and season."""
    CHANNEL_FLAGGED = 8388608
    """A channel of this row needs care: `channel_flag` says which, and why."""
    DEFAULT_USED = 16777216
    """The angle, emissivity or wind of this row is missing, and the default was taken."""


_BITS = {name.lower(): flag.value for name, flag in Flag.__members__.items()}
_CAUTIONS = (
    Flag.OUTSIDE_MODEL_RANGE
    | Flag.SURFACE_ESTIMATED
    | Flag.TEMPERATURE_ESTIMATED
    | Flag.HUMIDITY_ESTIMATED
    | Flag.TIME_ASSUMED
    | Flag.PLACE_ASSUMED
    | Flag.SURFACE_ASSUMED
    | Flag.TOP_ESTIMATED
    | Flag.GAS_REPLACED
    | Flag.UNUSUAL_TEMPERATURE
    | Flag.CHANNEL_FLAGGED
    | Flag.DEFAULT_USED
)
REJECTED = ~_CAUTIONS
"""The bits that leave a row NaN."""


def flag_attributes() -> dict[str, object]:
    """The CF attributes of `qc_flag`.

    Returns
    -------
    dict
        `long_name`, `flag_masks` and `flag_meanings`.
    """
    return {
        "long_name": "quality flags; 0 is good",
        "flag_masks": np.array(list(_BITS.values()), dtype=np.int32),
        "flag_meanings": " ".join(_BITS),
    }


def flag_names(value: int) -> list[str]:
    """The names of the bits set in one flag value.

    Parameters
    ----------
    value : int
        One row's `qc_flag`.

    Returns
    -------
    list of str
        Names in lower case, the lowest bit first.
    """
    return [name for name, bit in _BITS.items() if int(value) & bit]


def count_flags(flags: ArrayLike) -> dict[str, int]:
    """How many rows carry each flag, for the flags that occur. A row can carry several.

    Parameters
    ----------
    flags : array_like of int
        `qc_flag`, of any shape.

    Returns
    -------
    dict
        The count of rows for each name.
    """
    flags = np.asarray(flags)
    counts = {name: int(np.count_nonzero(flags & bit)) for name, bit in _BITS.items()}
    return {name: count for name, count in counts.items() if count}
