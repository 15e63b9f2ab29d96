"""Radiosondes from NOAA's Meteorological Assimilation Data Ingest System, which keeps each kind of level apart."""

from collections.abc import Iterator

import numpy as np
import xarray as xr

from upwell.io.core.common import Sounding, gather, merged_levels, within
from upwell.io.core.notes import pass_over
from upwell.io.core.sources import Source
from upwell.io.netcdf.opening import load, reading
from upwell.schema import convert_units
from upwell.schema.times import NAT

_KINDS = (  # the count of each kind of level, and its variables. MADIS's dew point is a depression.
    ("numMand", {"pressure": "prMan", "height": "htMan", "temperature": "tpMan", "depression": "tdMan",
                 "wind_direction": "wdMan", "wind_speed": "wsMan"}),
    ("numSigT", {"pressure": "prSigT", "temperature": "tpSigT", "depression": "tdSigT"}),
    ("numTrop", {"pressure": "prTrop", "temperature": "tpTrop", "depression": "tdTrop",
                 "wind_direction": "wdTrop", "wind_speed": "wsTrop"}),
    ("numMwnd", {"pressure": "prMaxW", "wind_direction": "wdMaxW", "wind_speed": "wsMaxW"}),
    ("numSigPresW", {"pressure": "prSigW", "wind_direction": "wdSigPrW", "wind_speed": "wsSigPrW"}),
    ("numSigW", {"height": "htSigW", "wind_direction": "wdSigW", "wind_speed": "wsSigW"}),
)  # fmt: skip
_OF_A_SOUNDING = ("wmoStaNum", "staName", "staLat", "staLon", "staElev", "synTime", "relTime")
_REJECTED = ("X", "B")  # by MADIS's first stage of checks, and by its list of stations
_LATEST_RELEASE = np.timedelta64(12, "h")  # a report without one carries the first of January of some year


def matches(file: xr.Dataset) -> bool:
    return {"prMan", "tpMan", "synTime", "staLat", "staLon"} <= set(file.variables)


def _levels(held: xr.Dataset, record: int, count: str, names: dict[str, str]) -> dict[str, np.ndarray]:
    obs = {}
    for name, given in names.items():
        if given in held:
            # The stated valid ranges are passed over: they hold for North America only.
            values = held[given].values[record].astype(float).round(4)
            if f"{given}DD" in held:
                codes = list(str(held[f"{given}DD"].values[record]).ljust(values.size)[: values.size])
                values[np.isin(codes, _REJECTED)] = np.nan
            unit = str(held[given].attrs.get("units", "hPa"))
            obs[name] = convert_units(values, unit, "hPa", name=given) if name == "pressure" else values
    if not obs:
        return {}
    size = next(iter(obs.values())).size
    if "depression" in obs:
        obs["dewpoint"] = obs["temperature"] - obs.pop("depression")
    reported = np.any([np.isfinite(values) for values in obs.values()], axis=0)
    if count in held and np.isfinite(stated := held[count].values[record]):
        reported &= np.arange(size) < stated
    obs["is_surface"] = (np.arange(size) == 0) & (count == "numMand")
    obs["is_tropopause"] = np.full(size, count == "numTrop")
    return {name: values[reported] for name, values in obs.items()}


def _sounding(held: xr.Dataset, record: int) -> Sounding:
    given = {name: held[name].values[record] for name in _OF_A_SOUNDING if name in held}
    number, time, release = given.get("wmoStaNum", np.nan), given["synTime"], given.get("relTime", NAT)
    profile = {
        "station": f"{number:05.0f}" if number > 0 else str(given.get("staName", "")).strip(),
        "time": time,
        "release_time": release if abs(release - time) <= _LATEST_RELEASE else NAT,
        "latitude": float(within(given["staLat"], -90, 90).round(4)),
        "longitude": float(within(given["staLon"], -180, 360).round(4)),
        "elevation": float(within(given.get("staElev", np.nan), -500, 9000)),
    }
    return Sounding(profile, merged_levels([_levels(held, record, *kind) for kind in _KINDS]))


def pieces(source: Source, file: xr.Dataset, size: int) -> Iterator[xr.Dataset]:
    wanted = [*_OF_A_SOUNDING, *(count for count, _ in _KINDS)]
    wanted += [given + suffix for _, names in _KINDS for given in names.values() for suffix in ("", "DD")]
    held = load(source, file[[name for name in wanted if name in file.variables]])
    if held["synTime"].dtype.kind != "M" or held["synTime"].ndim != 1:
        raise source.error("its synTime must hold a date for each sounding")
    with reading(source):
        soundings = [_sounding(held, record) for record in range(held["synTime"].size)]
    yield pass_over(source, gather(soundings, "NOAA MADIS"), unneeded=[str(n) for n in file.variables if n not in held])
