"""Records of measurements, gathered by station and with their times settled."""

import os
import warnings
from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from typing import Any, TypeAlias

import numpy as np
import pandas as pd

from upwell._files import StrPath, input_files
from upwell.errors import InputError, UpwellWarning, naming
from upwell.io.ground.irradiance import read_records
from upwell.io.ground.records import SUNLIGHT, Record
from upwell.physics.geodesy import wrap_longitude
from upwell.schema.values import check_range
from upwell.turbidity import _filters, clock
from upwell.turbidity.aerosol import water_from_dewpoint
from upwell.turbidity.clearsky import pressure_ratio

Measurements: TypeAlias = pd.DataFrame | StrPath | Iterable[StrPath]


@dataclass
class Site:
    name: str
    origin: str | None
    place: _filters.Place
    samples: pd.DataFrame
    """At the UTC middles of their intervals, or at dates if `is_daily`."""
    is_daily: bool
    unread: list[InputError]
    is_on_time: bool


def _place(record: Record, given: tuple[float | None, ...]) -> _filters.Place:
    own = (record.latitude, record.longitude, record.elevation)
    latitude, longitude, altitude = (float(old if new is None else new) for old, new in zip(own, given, strict=True))
    lacking = np.array(["latitude", "longitude", "altitude"])[np.isnan([latitude, longitude, altitude])]
    if lacking.size:
        raise InputError(f"the site's position is not known: give its {', '.join(lacking)}")
    check_range(np.array(latitude), "the latitude", -90, 90)
    check_range(np.array(longitude), "the longitude", -180, 360)
    pressure_ratio(altitude)
    return latitude, longitude, altitude


def _settled(
    records: list[Record], place: _filters.Place, timezone: str | None, label: str | None
) -> tuple[pd.DataFrame, bool]:
    """Records that keep time alike, joined, with their times settled; and whether the Sun agrees with these."""
    first, frame = records[0], pd.concat([record.frame for record in records])
    time = frame.index.to_numpy()
    if first.is_daily:
        dates = time.astype("datetime64[D]")
        if first.is_utc and (dates != time).any():  # local midnights, which may come up to 3 h before the Sun's
            dates = clock.solar_dates(clock.shifted(time, 180), place[1])
        return frame.set_axis(pd.DatetimeIndex(dates)), True
    light = next((frame[name].to_numpy() for name in SUNLIGHT if name in frame and name != "dhi"), None)
    if light is None:  # aerosol alone: the time only sorts the values into days
        ahead = 0 if first.is_utc else 4 * wrap_longitude(place[1])
        return frame.set_axis(pd.DatetimeIndex(clock.shifted(time, -ahead))), True
    zone = "UTC" if first.is_utc else timezone
    name = first.origin or "the measurements"
    middles, is_on_time = clock.utc_middles(time, light, place[:2], zone=zone, label=label or first.label, name=name)
    return frame.set_axis(pd.DatetimeIndex(middles)), is_on_time


def gathered_sites(
    source: Measurements, given: tuple[float | None, ...], timezone: str | None, label: str | None, **reading: Any
) -> Iterator[Site]:
    if timezone is not None:
        clock.parse_zone(timezone)
    inputs: list[Any] = []
    for each in [source] if isinstance(source, pd.DataFrame | str | os.PathLike) else source:
        inputs += [each] if isinstance(each, pd.DataFrame) else input_files(each)
    groups: dict[tuple[Any, ...], list[Record]] = {}
    for record in read_records(inputs, local_time=timezone is not None, **reading):
        with naming(record.origin):
            place = _place(record, given)
        key = (record.station, *np.round(place[:2], 1), record.is_daily, any(name in record.frame for name in SUNLIGHT))
        groups.setdefault(key, []).append(record)
    if not groups:
        raise InputError("no measurements were given")
    for records in groups.values():
        first, kinds = records[0], dict.fromkeys((record.is_utc, record.label, record.step) for record in records)
        with naming(first.origin):
            place = _place(first, given)
            alike = ([each for each in records if (each.is_utc, each.label, each.step) == kind] for kind in kinds)
            frames, on_time = zip(*(_settled(some, place, timezone, label) for some in alike), strict=True)
        samples = pd.concat(frames).sort_index(kind="stable")
        if repeated := int(samples.index.duplicated().sum()):
            message = (
                f"{first.origin or 'the measurements'}: {repeated:,} rows repeat an earlier time, and are left out"
            )
            warnings.warn(message, UpwellWarning, stacklevel=3)
        samples = samples[~samples.index.duplicated()]
        water = samples.reindex(columns=["precipitable_water", "dewpoint"])
        samples = samples.assign(water=water["precipitable_water"].fillna(water_from_dewpoint(water["dewpoint"])))
        unread = [error for record in records for error in record.unread]
        yield Site(
            first.station or first.fallback_name, first.origin, place, samples, first.is_daily, unread, all(on_time)
        )
