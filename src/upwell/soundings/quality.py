"""Quality control: which soundings can be simulated, and why the others cannot."""

from dataclasses import dataclass
from itertools import pairwise

import numpy as np
import xarray as xr

from upwell._parallel import thread_count, thread_map
from upwell.physics import is_land, standard_pressure
from upwell.schema import FORMAT_VERSION, REJECTED, Flag, check_soundings, flag_attributes, row_starts
from upwell.soundings import _layout as at
from upwell.soundings import climatology
from upwell.soundings.rules import QualityRules

_BLOCK = 60_000  # levels handled at a time, counting those that completion adds: they stay in cache
_ADDED = 100
_OBS = ("pressure", "temperature", "dewpoint", "relative_humidity", "height", "o3", "is_surface")
_IDENTITY = ("station", "time", "release_time", "latitude", "longitude", "elevation")
_PRESSURES = {
    "surface_pressure": (at.SURFACE, "pressure at the ground"),
    "temperature_top_pressure": (at.TEMPERATURE_TOP, "pressure at which measured temperature ends"),
    "humidity_top_pressure": (at.HUMIDITY_TOP, "pressure at which trusted measured humidity ends"),
    "tropopause_pressure": (at.TROPOPAUSE, "pressure of the measured lapse-rate tropopause"),
}
_COUNTS = {
    "measured_levels": (at.LEVELS, "levels left after quality control"),
    "dropped_levels": (at.DROPPED, "levels with a temperature that were discarded, or merged with a repeat"),
    "dropped_humidities": (at.DROPPED_HUMIDITY, "humidities that were discarded, alone or with their level"),
}


def yes_or_no(values: np.ndarray, long_name: str, meanings: str) -> xr.Variable:
    """A CF flag variable of 0 or 1 a profile."""
    attrs = {"long_name": long_name, "flag_values": np.array([0, 1], np.int8), "flag_meanings": meanings}
    return xr.Variable("profile", values.astype(np.int8), attrs)


@dataclass
class Screened:
    """The clean levels of a block of soundings. Sounding i has `findings[i, LEVELS]` of them, from `firsts[i]`."""

    levels: np.ndarray
    sources: np.ndarray
    firsts: np.ndarray
    findings: np.ndarray

    @property
    def rejected(self) -> np.ndarray:
        return self.findings[:, at.FLAG].astype(np.int32) & REJECTED != 0


class Screener:
    """Quality control of one dataset under one set of rules, a block at a time."""

    def __init__(self, soundings: xr.Dataset, qc: str | QualityRules) -> None:
        self.rules = QualityRules.named(qc)
        self.soundings = soundings = check_soundings(soundings)
        self.starts = row_starts(soundings)
        self.obs = tuple(self._array(name) for name in _OBS)
        self.time = np.where(np.isnat(soundings["time"].values), soundings["release_time"], soundings["time"])
        latitude, self.longitude = soundings["latitude"].values, soundings["longitude"].values
        latitude = np.where(np.abs(latitude) < 90.001, np.clip(latitude, -90, 90), latitude)  # a pole, rounded outwards
        self.soundings = soundings.assign_coords(latitude=soundings["latitude"].variable.copy(data=latitude))
        self.latitude = np.where(np.abs(latitude) <= 90, latitude, np.nan)
        elevation = soundings["elevation"].values
        self.elevation = np.where((elevation > -500) & (elevation < 7000), elevation, np.nan)
        self.weights = climatology.zone_weights(self.time, self.latitude)
        self.given_flags = soundings["qc_flag"].values
        spread = self.rules.max_deviations * (10 - 5 * self.weights[:, 0])
        self.sites = np.column_stack([self.elevation, standard_pressure(self.elevation), spread])
        self.findings = np.full((self.time.size, at.FINDING_COLUMNS), np.nan)

    def _array(self, name: str) -> np.ndarray:
        """One array type for each variable, present or not, so that the kernel compiles once."""
        values = self.soundings[name].values if name in self.soundings.variables else np.empty(0)
        return np.require(values, np.int8 if name == "is_surface" else float, ["C", "W", "A"])

    def blocks(self) -> list[slice]:
        count = self.time.size
        load = self.starts + _ADDED * np.arange(count + 1)
        edges = np.unique([*np.searchsorted(load, np.arange(0, load[-1], _BLOCK)), count])
        return [slice(int(first), int(last)) for first, last in pairwise(edges)]

    def on_land(self, rows: slice = slice(None)) -> np.ndarray:
        """By the land mask. A station above 100 m, or one without a position, is on land."""
        latitude, longitude = self.latitude[rows], self.longitude[rows]
        return is_land(latitude, longitude) | (self.elevation[rows] > 100) | np.isnan(latitude + longitude)

    def screen(self, rows: slice) -> Screened:
        """Clean these soundings and judge each on its own. Their findings are also kept in `self.findings`."""
        from upwell.soundings._screening import screen

        starts = self.starts[rows.start : rows.stop + 1]
        firsts = starts - starts[0] + np.arange(starts.size)
        levels, sources = np.empty((firsts[-1], at.LEVEL_COLUMNS)), np.empty(firsts[-1], np.int64)
        findings, grid, rules = self.findings[rows], climatology.GRID, self.rules
        usual = np.empty((0, 0))
        if np.isfinite(rules.max_deviations):
            usual = np.einsum("iz,zk->ik", self.weights[rows], climatology.tables()["temperature"])
        settings = grid[0], grid[1] - grid[0], np.log(rules.max_gap), float(rules.max_surface_gap)
        work = at.saturation_table(), levels, sources, findings
        screen(self.obs, starts, self.sites[rows], usual, settings, bool(rules.stratospheric_humidity), *work)
        findings[:, at.FLAG] = self._judge(findings, rows) | self.given_flags[rows]
        return Screened(levels, sources, firsts[:-1], findings)

    def _judge(self, findings: np.ndarray, rows: slice) -> np.ndarray:
        """The flags of soundings whose levels are clean, from how far and how densely they measure."""
        rules, flags = self.rules, findings[:, at.FLAG].astype(np.int32)
        surface, top = findings[:, at.SURFACE], findings[:, at.TEMPERATURE_TOP]
        humidity = findings[:, at.HUMIDITY_REACH]
        shallow = (top > 0.6 * surface) | (top > rules.temperature_top)
        cut_at_gap = flags & Flag.TOO_SPARSE != 0
        lowest = rules.min_surface_pressure_land
        if rules.min_surface_pressure_sea != lowest:
            lowest = np.where(self.on_land(rows), lowest, rules.min_surface_pressure_sea)  # type: ignore[assignment]
        found = {
            Flag.TEMPERATURE_TOO_SHALLOW: shallow & ~cut_at_gap,
            Flag.TOO_SPARSE: np.where(shallow, cut_at_gap, findings[:, at.LEVELS] < rules.min_levels),
            Flag.NO_HUMIDITY: np.isnan(humidity),
            Flag.HUMIDITY_TOO_SHALLOW: humidity > rules.humidity_top,
            Flag.LOW_SURFACE_PRESSURE: surface < lowest,
            Flag.TEMPERATURE_ESTIMATED: top > 300,
            Flag.HUMIDITY_ESTIMATED: humidity > np.minimum(500, 0.7 * surface),
        }
        flags &= ~int(Flag.TOO_SPARSE)
        for flag, where in found.items():
            flags[where & (findings[:, at.LEVELS] > 0)] |= int(flag)
        return np.where(flags & REJECTED != 0, flags & int(REJECTED), flags)

    def _among_neighbours(self, flags: np.ndarray) -> None:
        """Add the flags that depend on a station's other soundings."""
        rules, data = self.rules, self.soundings
        if not (rules.reject_duplicates or np.isfinite(rules.max_change)):
            return
        rows = np.flatnonzero((flags & REJECTED == 0) & ~np.isnat(self.time))
        names = data["station"].values[rows]
        place = np.where(names == "", np.nan_to_num(self.latitude + 1000 * self.longitude)[rows], 0)
        station = np.unique(names, return_inverse=True)[1]
        order = np.lexsort((-self.findings[rows, at.LEVELS], self.time[rows], place, station))
        rows, site = rows[order], np.column_stack([station, place])[order]
        if rules.reject_duplicates and rows.size:
            repeat = np.r_[False, (site[1:] == site[:-1]).all(axis=1) & (np.diff(self.time[rows]).astype(int) == 0)]
            flags[rows[repeat]] = int(Flag.DUPLICATE)
            rows, site = rows[~repeat], site[~repeat]
        close = (site[1:] == site[:-1]).all(axis=1) & (np.diff(self.time[rows]) <= np.timedelta64(36, "h"))
        change = np.diff(self.findings[rows, at.WARMTH])
        leap = np.where(close & (np.abs(change) > rules.max_change), change, 0)
        flags[rows[1:-1][leap[:-1] * leap[1:] < 0]] = int(Flag.INCONSISTENT_IN_TIME)

    def report(self) -> xr.Dataset:
        """The findings, once every block has been screened."""
        flags = self.findings[:, at.FLAG].astype(np.int32)
        self._among_neighbours(flags)
        variables = {name: self.soundings.variables[name] for name in _IDENTITY}
        variables["qc_flag"] = xr.Variable("profile", flags, flag_attributes())
        for name, (column, text) in _PRESSURES.items():
            variables[name] = xr.Variable(
                "profile", self.findings[:, column].copy(), {"long_name": text, "units": "hPa"}
            )
        for name, (column, text) in _COUNTS.items():
            variables[name] = xr.Variable("profile", self.findings[:, column].astype(np.int32), {"long_name": text})
        measured = self.findings[:, at.SURFACE_MEASURED] == 1
        variables["surface_measured"] = yes_or_no(measured, "origin of the lowest level", "estimated measured")
        coords = {name: variables.pop(name) for name in ("station", "time", "latitude", "longitude")}
        name = next((name for name in ("standard", "arsa") if QualityRules.named(name) == self.rules), repr(self.rules))
        attrs = {**self.soundings.attrs, "upwell_format": FORMAT_VERSION, "quality_control": name}
        attrs.pop("featureType", None)
        return xr.Dataset(variables, coords, attrs)


def check(soundings: xr.Dataset, qc: str | QualityRules = "standard", *, threads: int | None = None) -> xr.Dataset:
    """Judge each sounding: one row for each, in order, with `qc_flag`, where measurement ends and what was dropped.

    "standard" keeps whatever can be simulated honestly; "arsa" applies the rules of Scott (2015), section 4.1.2.
    A sounding is rejected if its flag has a bit of `upwell.schema.REJECTED`.
    """
    screener = Screener(soundings, qc)
    for _ in thread_map(screener.screen, screener.blocks(), thread_count(threads)):
        pass
    return screener.report()


def clean_levels(soundings: xr.Dataset, qc: str | QualityRules = "standard") -> xr.Dataset:
    """The levels that quality control keeps, with the findings of `check`."""
    screener = Screener(soundings, qc)
    levels, sources = [np.empty((0, at.LEVEL_COLUMNS))], [np.empty(0, int)]
    for rows in screener.blocks():
        screened = screener.screen(rows)
        sizes = screened.findings[:, at.LEVELS].astype(int)
        index = np.arange(sizes.sum()) + np.repeat(screened.firsts - (np.cumsum(sizes) - sizes), sizes)
        levels.append(screened.levels[index])
        sources.append(screened.sources[index])
    report, joined = screener.report(), np.concatenate(levels)
    return report.assign(
        row_size=report["measured_levels"].variable,
        pressure=("obs", joined[:, at.P], {"units": "hPa"}),
        temperature=("obs", joined[:, at.T], {"units": "K"}),
        h2o=("obs", np.exp(joined[:, at.H2O]), {"units": "mol mol-1"}),
        is_measured=("obs", (np.concatenate(sources) >= 0).astype(np.int8)),
    )
