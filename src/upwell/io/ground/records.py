"""A station's measurements of sunlight and aerosol, whatever file they are from."""

import re
from dataclasses import dataclass, field

import numpy as np
import pandas as pd

from upwell.errors import InputError
from upwell.io.tables.rows import name_key
from upwell.physics import dewpoint_from_relative_humidity
from upwell.physics.constants import ZERO_CELSIUS
from upwell.schema.units import find_unit

SUNLIGHT = ("ghi", "dni", "dhi", "bhi", "direct")
"""Global, direct normal, diffuse and direct horizontal; and a direct one that does not say which it is."""
SUNLIGHT_LIMITS = (-90.0, 2500.0)  # W m-2
WATER_LIMITS = (0.0, 12.0)  # cm
AOD = re.compile(r"(?:aod|aot|tau)(\d{3,4})(?:nm)?")
_DAY = 1440.0


@dataclass
class Record:
    """One station's part of one file."""

    frame: pd.DataFrame
    """At the stamps, some of `SUNLIGHT` (mean W m⁻²), `aod_NM`, `precipitable_water` (cm), `dewpoint` (°C)."""
    origin: str | None
    station: str = ""
    latitude: float = np.nan
    longitude: float = np.nan
    elevation: float = np.nan
    is_utc: bool = True
    """If not, the stamps are as written, in a zone that the file does not name."""
    label: str | None = None
    """The part of its interval that a stamp marks, if the format says."""
    fallback_name: str = "site"
    unread: list[InputError] = field(default_factory=list)
    """Why columns of aerosol or water were left out. That matters only to a method that needs them."""

    @property
    def step(self) -> float:
        return usual_step(self.frame.index.to_numpy())

    @property
    def is_daily(self) -> bool:
        return self.step >= _DAY - 60 and "ghi" in self.frame


def usual_step(time: np.ndarray) -> float:
    """The commonest spacing of the stamps in minutes, or 0 if there is only one."""
    gaps, counts = np.unique(np.diff(np.unique(time)) / np.timedelta64(60, "s"), return_counts=True)
    return float(gaps[counts.argmax()]) if gaps.size else 0.0


def irradiance_scale(unit: str, *, hours: float) -> float | None:
    """What turns this unit into a mean in W m⁻²; a sum is taken to be over `hours`. None if the unit is unknown."""
    letters = re.sub(r"(per)?(day|d)1?$", "", re.sub("watts?", "w", name_key(unit)))
    found = find_unit(unit) or find_unit(re.sub(r"(c?m2)$", r"/\1", letters))
    if found is not None and found.kind == "irradiance":
        return found.scale
    return found.scale / (3600 * hours) if found is not None and found.kind == "irradiation" and hours else None


def with_dewpoint(frame: pd.DataFrame) -> pd.DataFrame:
    """With `dewpoint` in place of `temp_air` and `relative_humidity`."""
    if "dewpoint" not in frame and {"temp_air", "relative_humidity"} <= set(frame):
        kelvin = frame["temp_air"].where(frame["temp_air"].between(-90, 60)) + ZERO_CELSIUS
        dewpoint = dewpoint_from_relative_humidity(
            kelvin.to_numpy(), frame["relative_humidity"].clip(1, 100).to_numpy()
        )
        frame = frame.assign(dewpoint=dewpoint - ZERO_CELSIUS)
    return frame.drop(columns=["temp_air", "relative_humidity"], errors="ignore")
