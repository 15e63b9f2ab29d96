"""A soundings dataset handed to the C kernels, a block at a time. csrc/plain_soundings.h describes what they take."""

from dataclasses import dataclass
from functools import cache
from itertools import pairwise
from typing import Any

import numpy as np
import xarray as xr

from upwell import _c
from upwell._native import ffi, lib
from upwell.physics import is_land, saturation_pressure, standard_pressure
from upwell.schema import REJECTED, Flag, check_soundings, row_starts, values_in
from upwell.schema.gases import CATALOGUE, DRY_GASES
from upwell.soundings import climatology
from upwell.soundings.rules import QualityRules

_PRESSURES = ("surface_pressure", "temperature_top_pressure", "tropopause_pressure", "humidity_top_pressure")
_COUNTS = ("measured_levels", "dropped_levels", "dropped_humidities", "surface_measured", "written_levels")
FINDING = np.dtype(
    [(name, float) for name in (*_PRESSURES, "humidity_reach", "warmth")]
    + [(name, np.int32) for name in ("qc_flag", *_COUNTS)]
)
"""The kernels' `upwell_finding`."""

_BLOCK = 120_000  # levels in a block, which is a thread's task, counting those that completion adds
_ADDED = 100  # about how many it adds to a sounding
_ELEVATIONS = (-500, 7000)  # m: others are markers of a missing value
_ABOVE_THE_SEA = 100  # m: a station this high is on land, whatever the mask says
_COAST = 0.15  # degrees from land within which the sea is not open
_SATURATION_RANGE, _STEPS_PER_KELVIN = (120.0, 350.1), 20.0  # linear interpolation in such a table is good to 2e-6


@cache
def _saturation() -> _c.Struct:
    coldest, warmest = _SATURATION_RANGE
    temperature = coldest + np.arange(round((warmest - coldest) * _STEPS_PER_KELVIN)) / _STEPS_PER_KELVIN
    values = np.log(saturation_pressure(temperature))
    return _c.Struct(
        "upwell_saturation", size=values.size, coldest=coldest, steps_per_kelvin=_STEPS_PER_KELVIN, values=values
    )


@dataclass
class Ragged:
    """The levels of some soundings, end to end: `pressure`, `temperature`, `h2o`, and perhaps `o3` and `source`."""

    sizes: np.ndarray
    values: dict[str, np.ndarray]

    @property
    def owner(self) -> np.ndarray:
        """The sounding that each level belongs to."""
        return np.repeat(np.arange(self.sizes.size), self.sizes)

    def each(self) -> list[slice]:
        """The levels of each sounding."""
        return [slice(*ends) for ends in pairwise([0, *np.cumsum(self.sizes).tolist()])]


class Screener:
    """One dataset under one set of rules. `findings` holds what is known of each sounding that has been processed."""

    def __init__(self, soundings: xr.Dataset, qc: str | QualityRules) -> None:
        self.rules = QualityRules.named(qc)
        self.soundings = check_soundings(soundings)
        self.starts = row_starts(self.soundings)
        time, release, latitude, elevation = map(self._values, ("time", "release_time", "latitude", "elevation"))
        self.time = np.where(np.isnat(time), release, time)
        self.latitude = np.where(np.abs(latitude) < 90.001, np.clip(latitude, -90, 90), np.nan)  # a pole, rounded out
        self.longitude = self._values("longitude")
        self.elevation = np.where((elevation > _ELEVATIONS[0]) & (elevation < _ELEVATIONS[1]), elevation, np.nan)
        self.findings = np.zeros(self.time.size, FINDING)
        self.gases, gas_flags = self._other_gases()
        self._reports = self._for_kernel(self._values("qc_flag") | gas_flags)
        self._job = _c.Struct(
            "upwell_screening",
            reports=self._reports.c[0],
            rules=self._rules_for_kernel(),
            saturation=_saturation().c[0],
            wide=_c.simd() != "portable",
        )
        self._job.c.climate = climatology.climate_for_kernel().c
        self._job.c.findings = ffi.from_buffer("upwell_finding[]", self.findings)
        self._job.c.reports.starts = ffi.from_buffer("int64_t[]", self.starts)

    def _values(self, name: str) -> Any:
        variable = self.soundings.variables.get(name)
        return None if variable is None else variable.values

    def _along_obs(self, name: str) -> bool:
        variable = self.soundings.variables.get(name)
        return variable is not None and variable.dims == ("obs",) and variable.dtype.kind in "fiu"

    def _other_gases(self) -> tuple[dict[str, np.ndarray], np.ndarray]:
        """The gases beside ozone that the soundings give, with NaN for impossible amounts, and the flags for those."""
        gases, flags = {}, np.zeros(self.time.size, np.int32)
        for gas in DRY_GASES:
            if gas != "o3" and self._along_obs(gas):
                values = values_in(self.soundings[gas], "mol mol-1")
                impossible = (values < 0) | (values > CATALOGUE[gas].highest)
                flags[np.searchsorted(self.starts, np.flatnonzero(impossible), "right") - 1] = Flag.GAS_REPLACED
                gases[gas] = np.where(impossible, np.nan, values)
        return gases, flags

    def _for_kernel(self, flags: np.ndarray) -> _c.Struct:
        measured = ("pressure", "temperature", "dewpoint", "relative_humidity", "height", "o3", "elapsed_time")
        marks = {name: self._values(name) > 0 for name in ("is_surface", "level_type") if self._along_obs(name)}
        land, sea = self.rules.min_surface_pressure_land, self.rules.min_surface_pressure_sea
        return _c.Struct(
            "upwell_reports",
            **{name: self._values(name) for name in measured},
            **{name: marked.view(np.uint8) for name, marked in marks.items()},
            seconds=climatology.seconds_of(self.time),
            latitude=self.latitude,
            elevation=self.elevation,
            usual_surface=standard_pressure(self.elevation),
            lowest_surface=np.full(self.time.size, land) if land == sea else np.where(self.on_land(), land, sea),
            open_sea=self._open_sea(),
            given_flags=flags,
        )

    def _rules_for_kernel(self) -> dict[str, float]:
        as_they_are = "temperature_top", "humidity_top", "min_levels", "max_deviations", "max_change", "max_surface_gap"
        return {name: float(getattr(self.rules, name)) for name in as_they_are} | {
            "max_gap": np.log(self.rules.max_gap),
            "stratospheric_humidity": bool(self.rules.stratospheric_humidity),
            "rejecting": int(REJECTED),
        }

    def on_land(self) -> np.ndarray:
        """By the land mask. A station above 100 m, or one without a position, is on land."""
        unplaced = np.isnan(self.latitude + self.longitude)
        return is_land(self.latitude, self.longitude) | (self.elevation > _ABOVE_THE_SEA) | unplaced

    def _open_sea(self) -> np.ndarray:
        """Which of the soundings that lack an elevation are well clear of land."""
        asked = np.isnan(self.elevation) & np.isfinite(self.latitude + self.longitude)
        if asked.any():
            north, east = _COAST * np.array([[0, 1, -1, 0, 0], [0, 0, 0, 1, -1]])[:, :, None]
            asked[asked] = ~is_land(self.latitude[asked] + north, self.longitude[asked] + east).any(axis=0)
        return asked

    def blocks(self) -> list[slice]:
        """The soundings, in runs of about equal work."""
        count = self.time.size
        load = self.starts + _ADDED * np.arange(count + 1)
        edges = sorted({*np.searchsorted(load, np.arange(0, load[-1], _BLOCK)).tolist(), count})
        return [slice(first, stop) for first, stop in pairwise(edges)]

    def judge(self, rows: slice) -> None:
        """Fill in the findings of these soundings, each on its own."""
        self.process(rows, lib.UPWELL_JUDGED)

    def clean(self, rows: slice) -> Ragged:
        """`judge`, and return the levels that are left, with the row that each came from as `source`."""
        return self.process(rows, lib.UPWELL_CLEANED)

    def process(self, rows: slice, stage: int, above: _c.Struct | None = None, *, ozone: bool = False) -> Ragged:
        """Take these soundings to one of the kernel's stages. Those from `UPWELL_EXTENDED` on need what is `above`."""
        names = ["pressure", "temperature", "h2o", *(["o3"] if ozone else [])]
        capacity = int(self.starts[rows.stop] - self.starts[rows.start]) + _ADDED * (rows.stop - rows.start)
        background = ffi.NULL if above is None else above.c
        while True:
            values: dict[str, np.ndarray] = {name: np.empty(capacity) for name in names}
            out = _c.Struct("upwell_ragged", tuple(values), capacity=capacity, **values)
            if stage == lib.UPWELL_CLEANED:
                values["source"] = np.empty(capacity, np.int64)
                out.c.source = ffi.from_buffer("int64_t[]", values["source"])
            done = lib.upwell_process_soundings(self._job.c, background, stage, rows.start, rows.stop, out.c)
            if done < 0:
                raise MemoryError("no memory for the levels of a sounding")
            if done == rows.stop:
                break
            capacity *= 4
        sizes = self.findings["written_levels"][rows].copy()
        used = sizes.sum()
        return Ragged(sizes, {name: array[:used] for name, array in values.items()})
