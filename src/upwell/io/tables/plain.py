"""Plain tables, CSV or xlsx: which kind of data one holds, and soundings with one row a level."""

import re
from collections.abc import Iterator
from typing import Any

import numpy as np
import xarray as xr

from upwell.io.core.common import LATITUDE, LONGITUDE, STATION, check_levels, first_finite, group_rows, warn, within
from upwell.io.core.sources import Source
from upwell.io.satellite import observations
from upwell.io.soundings import stations
from upwell.io.tables import own_tables
from upwell.io.tables.cells import plain
from upwell.io.tables.rows import is_workbook
from upwell.io.tables.table import Table, position, table_from
from upwell.physics import dewpoint_from_mole_fraction, mole_fraction_from_specific_humidity
from upwell.schema import convert_units, make_soundings
from upwell.schema.soundings import OBS_VARIABLES, OPTIONAL_OBS_VARIABLES, missing_values

_NAMES = {
    "pressure": ("air_pressure", "pres", "press", "p", "baro"),
    "temperature": ("air_temperature", "temp", "t", "tdry", "tair", "ta"),
    "dewpoint": ("dew_point_temperature", "dewpt", "dwpt", "td", "tdew", "dp", "dew"),
    "relative_humidity": ("rh", "relh", "rel_humidity", "rel_hum", "humidity"),
    "height": ("geopotential_height", "hght", "gph", "altitude", "alt", "z"),
    "wind_speed": ("wspd", "speed"),
    "wind_direction": ("wdir", "drct", "direction", "wind_dir"),
    "elapsed_time": ("elapsed",),
    "o3": ("ozone",),
}
_TEMPERATURES = {"K": (150.0, 350.0), "degC": (-120.0, 60.0)}
_GUESSES: dict[str, dict[str, tuple[float, float]]] = {  # where a column's largest value lies, in each unit
    "pressure": {"hPa": (200, 1100), "Pa": (20_000, 110_000)},
    "temperature": _TEMPERATURES,
    "dewpoint": _TEMPERATURES,
    "relative_humidity": {"%": (2, 150), "1": (0.05, 1.1)},
    "height": {"m": (100, 60_000)},
    "wind_speed": {},
    "o3": {"mol mol-1": (0, 2e-5)},
    "relative_humidity_uncertainty_random": {"%": (1, 100)},
    "relative_humidity_uncertainty_systematic": {"%": (1, 100)},
}
_PLAUSIBLE = {"pressure": (0, 1200), "temperature": (120, 370), "dewpoint": (100, 370)}
_NINES = (999, 999.9, 9999, 9999.9, 99999)
_EXPECTED = ("pressure", "temperature", *_NAMES["pressure"], *_NAMES["temperature"], "channel", *LATITUDE, *LONGITUDE)


def matches(source: Source) -> bool:
    text = source.head_text
    words = r"pres|temp|channel|lat|\b[pt](\b|_)"
    return is_workbook(source) or (text[:200].count("\0") < 5 and re.search(words, plain(text), re.I) is not None)


def pieces(source: Source, size: int) -> Iterator[xr.Dataset]:
    table = table_from(source, _EXPECTED)
    has_levels = table.find("pressure", "temperature", *_NAMES["pressure"], *_NAMES["temperature"]) is not None
    if own_tables.matches(table):
        yield own_tables.read(source, table)
    elif observations.in_table(table):
        yield observations.from_table(source, table)
    elif not has_levels and stations.in_table(table):
        yield stations.from_table(table)
    elif not has_levels and table.find(*LATITUDE):
        raise table.error(
            "there is no column pressure, as soundings need; no channel headed like hirs-metop-a:11, as observations "
            "need; and it is no station list, which has station, latitude and longitude, and no time"
        )
    else:
        yield _soundings(source, table)


def _level_values(table: Table, name: str) -> np.ndarray | None:
    names = (name, *_NAMES.get(name, ()))
    column = table.column(*names) if name in ("pressure", "temperature") else table.find(*names)
    if column is None:
        return None
    units: Any = {**OBS_VARIABLES, **OPTIONAL_OBS_VARIABLES}[name].get("units")
    if units is None:
        return np.isin(np.strings.lower(column.text()), ["1", "1.0", "true", "yes"])
    if column.name.lower() == "humidity" and "kg" in column.unit:
        raise column.error("may be specific humidity or a mixing ratio: head it specific_humidity or mixing_ratio")
    missing = () if name in ("pressure", "height", "elapsed_time") else _NINES
    values = column.numbers(units, guess=_GUESSES.get(name), missing=missing)
    if name in _PLAUSIBLE:
        outside = np.isfinite(values) & np.isnan(within(values, *_PLAUSIBLE[name]))
        if 2 * outside.sum() > np.isfinite(values).sum():
            raise column.error(f"cannot be in {column.unit}, nor can most of the column", int(outside.argmax()))
    return values


def _other_dewpoint(table: Table, obs: dict[str, np.ndarray]) -> np.ndarray | None:
    """The dew point from a depression, a specific humidity, a mixing ratio or a mole fraction."""
    if column := table.find("dewpoint_depression", "dpdp", "depression"):
        depression = column.numbers(missing=_NINES)
        return obs["temperature"] - convert_units(
            depression, column.unit or "K", "K", name=column.heading, difference=True
        )
    masses = {"kg/kg": (1e-5, 0.045), "g/kg": (0.05, 45)}
    if column := table.find("specific_humidity", "q"):
        h2o = mole_fraction_from_specific_humidity(column.numbers("kg/kg", guess=masses))
    elif column := table.find("mixing_ratio", "mixr", "humidity_mixing_ratio"):
        ratio = column.numbers("kg/kg", guess=masses)
        h2o = mole_fraction_from_specific_humidity(ratio / (1 + ratio))
    elif column := table.find("h2o"):
        h2o = column.numbers("mol/mol", guess={"mol/mol": (0, 0.07), "ppmv": (100, 70_000)})
    else:
        return None
    return dewpoint_from_mole_fraction(obs["pressure"], h2o)


def _filled_down(values: np.ndarray, absent: np.ndarray) -> np.ndarray:
    """People often write a station or a date only on a sounding's first row."""
    return values[np.maximum.accumulate(np.where(absent, 0, np.arange(values.size)))]


def _launch_times(time: np.ndarray, station: np.ndarray) -> tuple[np.ndarray, np.ndarray | None]:
    """Each row's launch time, and its seconds since then if the table times every level."""
    steps = np.abs(np.diff(time) / np.timedelta64(1, "s"))
    moving = steps[steps > 0]
    if moving.size < max(2, 0.4 * steps.size) or np.median(moving) > 600:
        return time, None
    begins = np.r_[True, (steps > 1800) | (station[1:] != station[:-1])]
    launch = np.fmin.reduceat(time, np.flatnonzero(begins))[np.cumsum(begins) - 1]
    return launch, (time - launch) / np.timedelta64(1, "s")


def _site_numbers(degrees: np.ndarray) -> np.ndarray:
    """Numbers that part the soundings of several places. A position that drifts with the sonde parts nothing."""
    degrees = np.nan_to_num(_filled_down(degrees, np.isnan(degrees)), nan=first_finite(degrees))
    values, inverse, counts = np.unique(degrees, return_inverse=True, return_counts=True)
    apart = counts.min() > 1 and np.all(np.diff(values) > 0.15)
    return inverse if apart else np.zeros_like(inverse)


def _surface_first(owner: np.ndarray, pressure: np.ndarray) -> np.ndarray:
    """The order of rows that keeps each sounding together, and turns round those listed from the top."""
    order = np.argsort(owner, kind="stable")
    known = order[np.isfinite(pressure[order])]
    same = np.diff(owner[known]) == 0
    rising = np.bincount(owner[known][1:][same], np.sign(np.diff(pressure[known]))[same], owner.max() + 1) > 0
    return np.lexsort((np.where(rising[owner], -1, 1) * np.arange(owner.size), owner))


def _first_known(values: np.ndarray, owner: np.ndarray, count: int) -> np.ndarray:
    rows = np.flatnonzero(~np.isnan(values))
    soundings, first = np.unique(owner[rows], return_index=True)
    found = missing_values(count, values.dtype)
    found[soundings] = values[rows[first]]
    return found


def _warn_of_restarts(source: Source, lines: np.ndarray, owner: np.ndarray, pressure: np.ndarray) -> None:
    known = np.flatnonzero(np.isfinite(pressure))
    p, same = pressure[known], owner[known][3:] == owner[known][:-3]
    restarts = same & (np.minimum(p[2:-1], p[3:]) - np.maximum(p[:-3], p[1:-2]) > 200)
    if restarts.any():
        advice = "the rows are read as one sounding; if they are several, add a time or a profile column"
        warn(source, f"the pressure starts again: {advice}", lines[known[restarts.argmax() + 2]])


def _levels(table: Table) -> dict[str, np.ndarray]:
    found = {name: _level_values(table, name) for name in (*OBS_VARIABLES, *OPTIONAL_OBS_VARIABLES)}
    obs = {name: values for name, values in found.items() if values is not None}
    if not len(table):
        raise table.error("has a header but no rows")
    return obs


def _places(table: Table) -> dict[str, np.ndarray]:
    """What belongs to a sounding, as each row gives it."""
    found = {}
    if column := table.find("release_time", "launch_time"):
        found["release_time"] = column.times()
    if column := table.find(*LATITUDE):
        found["latitude"] = position(column, -90, 90)
    if column := table.find(*LONGITUDE):
        found["longitude"] = position(column, -180, 360)
        found["longitude"][np.isnan(found.get("latitude", 0.0)) & (found["longitude"] == -99.99)] = np.nan
    if column := table.find("elevation", "station_elevation", "elev"):
        found["elevation"] = column.numbers("m")
    return found


def _soundings(source: Source, table: Table) -> xr.Dataset:
    obs, places = _levels(table), _places(table)
    if np.isnan(obs.get("dewpoint", np.nan)).all() and (dewpoint := _other_dewpoint(table, obs)) is not None:
        obs["dewpoint"] = dewpoint
    near_ground = obs.get("relative_humidity", np.full(len(table), np.nan))[obs["pressure"] > 500]
    if 0.05 < np.fmax.reduce(near_ground, initial=0) <= 1:
        warn(source, "relative humidity never passes 1 % below 500 hPa: if it is a fraction, head it rh_fraction")
    if not {"dewpoint", "relative_humidity"} & obs.keys():
        for unknown in table.columns:
            if re.search(r"dew|hum|^rh", unknown.heading, re.IGNORECASE):
                raise unknown.error("is not understood: head it dewpoint_C or relative_humidity_%, or as fits")
    station = column.text() if (column := table.find(*STATION)) else np.full(len(table), "")
    time = table.times()
    time = places.get("release_time", missing_values(len(table), "M8[ns]")) if time is None else time
    station, time = _filled_down(station, station == ""), _filled_down(time, np.isnat(time))
    time, elapsed = _launch_times(time, station)
    if elapsed is not None:
        obs.setdefault("elapsed_time", elapsed)
    label = table.find("profile", "sounding", "profile_id", "sounding_id")
    labels = [_filled_down(text := label.text(), text == "")] if label else []
    sites = [_site_numbers(places[name]) for name in ("latitude", "longitude") if name in places and not label]
    owner = group_rows([*labels, *sites, np.strings.rstrip(np.strings.lower(station), "."), time.view(np.int64)])
    order = _surface_first(owner, obs["pressure"])
    if not label:
        _warn_of_restarts(source, table.lines[order], owner[order], obs["pressure"][order])
    sizes = np.bincount(owner)
    first = order[np.cumsum(sizes) - sizes]
    check_levels(source, sizes.max(), table.lines[first[sizes.argmax()]])

    profile = {"station": station[first], "time": time[first]}
    for name, values in places.items():
        profile[name] = _first_known(values[order], owner[order], sizes.size)
        if name in ("latitude", "longitude") and np.any(np.abs(values - profile[name][owner]) > 0):
            obs.setdefault(f"obs_{name}", values)
    levels = {name: values[order] for name, values in obs.items()}
    return make_soundings(sizes, profile=profile, obs=levels, attrs={"source": "plain table"})
