"""A station's monthly turbidity, from its irradiance or its aerosol measurements (section 3.1)."""

import os
import warnings
from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from typing import Any, TypeAlias

import numpy as np
import pandas as pd
import xarray as xr

from upwell._files import StrPath
from upwell._parallel import Progress, no_progress
from upwell.errors import InputError, UpwellWarning, naming
from upwell.io.ground.irradiance import Record, read_records
from upwell.turbidity import _filters, clock
from upwell.turbidity._labels import check_range
from upwell.turbidity.aerosol import USUAL_EXPONENT, angstrom_exponent, from_aerosol, water_from_dewpoint
from upwell.turbidity.clearsky import pressure_ratio
from upwell.turbidity.files.linke_stations import station_dataset

Measurements: TypeAlias = pd.DataFrame | StrPath | Iterable[StrPath]
_METHODS = ("auto", "beam", "daily", "aerosol")
_DESCRIPTIONS = {
    "sea_level": "Linke turbidity reduced to sea level",
    "count": "number of values used: hours, days or measurements",
    "days": "number of days on which they fall",
    "rejected": "number of values that the filters rejected",
    "standard_deviation": "standard deviation of the values",
    "lower_quartile": "lower quartile of the values",
    "upper_quartile": "upper quartile of the values",
}


@dataclass
class _Site:
    name: str
    origin: str | None
    place: _filters.Place
    samples: pd.DataFrame
    """At the UTC middles of their intervals, or at dates if `is_daily`."""
    is_daily: bool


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


def _settled(records: list[Record], place: _filters.Place, timezone: str | None, label: str | None) -> pd.DataFrame:
    """Records that keep time alike, joined, with their times settled."""
    first, frame = records[0], pd.concat([record.frame for record in records])
    time = frame.index.to_numpy()
    if first.is_daily:
        dates = time.astype("datetime64[D]")
        if first.is_utc and (dates != time).any():  # local midnights, which may come up to 3 h before the Sun's
            dates = clock.solar_dates(clock.shifted(time, 180), place[1])
        return frame.set_axis(pd.DatetimeIndex(dates))
    light = next((frame[name].to_numpy() for name in ("ghi", "dni") if name in frame), None)
    if light is None:  # aerosol alone: the time only sorts the values into days
        return (
            frame
            if first.is_utc
            else frame.set_axis(pd.DatetimeIndex(clock.shifted(time, -4 * ((place[1] + 180) % 360 - 180))))
        )
    zone = "UTC" if first.is_utc else timezone
    name = first.origin or "the measurements"
    middles = clock.utc_middles(time, light, place[:2], zone=zone, label=label or first.label, name=name)
    return frame.set_axis(pd.DatetimeIndex(middles))


def _sites(
    source: Measurements, given: tuple[float | None, ...], timezone: str | None, label: str | None, **reading: Any
) -> Iterator[_Site]:
    if timezone is not None:
        clock.parse_zone(timezone)
    inputs = [source] if isinstance(source, pd.DataFrame | str | os.PathLike) else list(source)
    groups: dict[tuple[Any, ...], list[Record]] = {}
    for record in read_records(inputs, local_time=timezone is not None, **reading):
        with naming(record.origin):
            place = _place(record, given)
        key = (record.station, *np.round(place[:2], 1), record.is_daily, "ghi" in record.frame or "dni" in record.frame)
        groups.setdefault(key, []).append(record)
    if not groups:
        raise InputError("no measurements were given")
    for records in groups.values():
        first, kinds = records[0], dict.fromkeys((record.is_utc, record.label, record.step) for record in records)
        with naming(first.origin):
            place = _place(first, given)
            alike = ([each for each in records if (each.is_utc, each.label, each.step) == kind] for kind in kinds)
            samples = pd.concat([_settled(some, place, timezone, label) for some in alike]).sort_index(kind="stable")
        if repeated := int(samples.index.duplicated().sum()):
            message = (
                f"{first.origin or 'the measurements'}: {repeated:,} rows repeat an earlier time, and are left out"
            )
            warnings.warn(message, UpwellWarning, stacklevel=3)
        samples = samples[~samples.index.duplicated()]
        water = samples.reindex(columns=["precipitable_water", "dewpoint"])
        samples = samples.assign(water=water["precipitable_water"].fillna(water_from_dewpoint(water["dewpoint"])))
        yield _Site(first.station or first.fallback_name, first.origin, place, samples, first.is_daily)


def _has(site: _Site, name: str) -> bool:
    return name in site.samples and bool(site.samples[name].notna().any())


def _has_beam(site: _Site) -> bool:
    return not site.is_daily and (_has(site, "dni") or (_has(site, "ghi") and _has(site, "dhi")))


def _beam(site: _Site) -> pd.DataFrame:
    if not _has_beam(site):
        raise InputError("the beam method needs dni, or ghi and dhi, every hour or more often")
    if not _has(site, "ghi") and not _has(site, "dhi"):
        message = "without ghi or dhi the clearness filters cannot work, and clouds may pass"
        warnings.warn(f"{site.origin or 'the measurements'}: {message}", UpwellWarning, stacklevel=3)
    hours = _filters.beam_hours(site.samples, site.place)
    if (share := (hours["clearness"][hours["apparent_elevation"] >= 10].dropna() > 1.3).mean()) > 0.1:
        message = f"in {share:.0%} of the hours ghi is more than the Sun can give. Check the latitude and the unit"
        warnings.warn(f"{site.origin or 'the measurements'}: {message}", UpwellWarning, stacklevel=3)
    return hours


def _daily(site: _Site, min_years: int) -> pd.DataFrame:
    if not _has(site, "ghi"):
        raise InputError("the daily method needs ghi")
    samples = site.samples
    days = samples.assign(ghi=24 * samples["ghi"]) if site.is_daily else _filters.daily_sums(samples, site.place)
    return _filters.clearest_days(days, site.place, min_years)


def _aerosol(site: _Site) -> pd.DataFrame:
    """β from the depths nearest to 1020 and 440 nm that each measurement has; from one depth, with α = 1.3."""
    names = [name for name in site.samples if name.startswith("aod_")]
    if not names or not _has(site, "water"):
        raise InputError("the aerosol method needs a depth such as aod_550, and precipitable_water or dewpoint")
    wavelengths, depths = np.array([float(name[4:]) for name in names]), site.samples[names].to_numpy()
    depths, rows = np.where(depths > 0, depths, np.nan), np.arange(len(depths))
    red, blue = (np.where(np.isnan(depths), np.inf, np.abs(wavelengths - nm)).argmin(1) for nm in (1020, 440))
    alpha = angstrom_exponent(depths[rows, red], wavelengths[red], depths[rows, blue], wavelengths[blue])
    water = site.samples["water"].where(site.samples["water"].between(0, 12)).to_numpy()
    value = from_aerosol(
        depths[rows, red], water, wavelength_nm=wavelengths[red], alpha=np.nan_to_num(alpha, nan=USUAL_EXPONENT)
    )
    time = site.samples.index.to_numpy()
    date = time if site.is_daily else clock.solar_dates(time, site.place[1])
    return pd.DataFrame({"date": date, "linke_turbidity": value, "rejected": np.where(np.isnan(value), "missing", "")})


def _monthly(values: pd.DataFrame, method: str, altitude: float) -> pd.DataFrame:
    kept = values[values["rejected"] == ""]
    months = kept.groupby(kept["date"].dt.month)
    value = months["linke_turbidity"]
    if method == "aerosol":  # a clear day has many more measurements than a broken one
        days = kept.groupby("date")["linke_turbidity"].mean()
        value = days.groupby(days.index.month)
    centre = value.mean() if method == "daily" else value.median()
    columns = {
        "linke_turbidity": centre,
        "sea_level": centre / pressure_ratio(altitude),
        "count": months.size(),
        "days": months["date"].nunique(),
        "rejected": (~values["rejected"].isin(["", "low sun"])).groupby(values["date"].dt.month).sum(),
        "standard_deviation": value.std(),
        "lower_quartile": value.quantile(0.25),
        "upper_quartile": value.quantile(0.75),
    }
    table = pd.DataFrame(columns).reindex(range(1, 13))
    counts = dict.fromkeys(("count", "days", "rejected"), 0)
    return table.fillna(counts).astype(dict.fromkeys(counts, np.int32))


def site_turbidity(
    measurements: Measurements,
    *,
    method: str = "auto",
    latitude: float | None = None,
    longitude: float | None = None,
    altitude: float | None = None,
    timezone: str | None = None,
    label: str | None = None,
    min_years: int = 5,
    date_order: str | None = None,
    encoding: str | None = None,
    progress: Progress = no_progress,
) -> xr.Dataset:
    """Monthly `linke_turbidity` at the site's altitude, over (`station`, `month`), with counts and spread.

    The measurements are BSRN, SURFRAD or AERONET files, plain tables, or a DataFrame with pvlib's names and units
    (`ghi`, `dni`, `dhi` in W m⁻², `precipitable_water` in cm, `temp_dew` in °C; `aod_550` and the like). The files of
    a station are joined. The `method` is `beam` (the median of the clear hours), `daily` (the mean of the clearest
    days of at least `min_years` years) or `aerosol` (the median of the daily means); `auto` takes beam, else aerosol,
    else daily. A position that is given replaces the file's.

    `timezone` is for stamps that name none. `label` says whether they mark the `start`, `middle` or `end` of their
    interval. Both are checked against the Sun. The result can go straight into `build_map`.
    """
    if method not in _METHODS or min_years < 1:
        raise InputError(f"the method must be one of {', '.join(_METHODS)}, and min_years 1 or more")
    rows, tables = [], []
    given = (latitude, longitude, altitude)
    for site in _sites(
        measurements, given, timezone, label, date_order=date_order, encoding=encoding, progress=progress
    ):
        has_aerosol = any(name.startswith("aod_") for name in site.samples)
        chosen = method if method != "auto" else "beam" if _has_beam(site) else "aerosol" if has_aerosol else "daily"
        with naming(site.origin):
            values = (
                _beam(site) if chosen == "beam" else _aerosol(site) if chosen == "aerosol" else _daily(site, min_years)
            )
        tables.append(_monthly(values, chosen, site.place[2]))
        rows.append((site.name, *site.place, chosen))
    names, latitudes, longitudes, altitudes, methods = map(np.array, zip(*rows, strict=True))
    result = station_dataset(
        names, latitudes, longitudes, altitudes, np.stack([table["linke_turbidity"] for table in tables])
    )
    for name, text in _DESCRIPTIONS.items():
        result[name] = (
            ("station", "month"),
            np.stack([table[name] for table in tables]),
            {"long_name": text, "units": "1"},
        )
    return result.assign_coords(method=("station", methods))


def hourly_turbidity(
    measurements: Measurements,
    *,
    latitude: float | None = None,
    longitude: float | None = None,
    altitude: float | None = None,
    timezone: str | None = None,
    label: str | None = None,
    date_order: str | None = None,
    encoding: str | None = None,
    progress: Progress = no_progress,
) -> pd.DataFrame:
    """The hours behind one station's beam method, at their UTC middles. The arguments are those of `site_turbidity`.

    The columns are `dni`, `ghi`, `apparent_elevation`, `clearness` (kt′ of eq. 11), `linke_turbidity`, and
    `rejected`: the first filter that the hour fails, or "" if it is clear.
    """
    given = (latitude, longitude, altitude)
    sites = list(
        _sites(measurements, given, timezone, label, date_order=date_order, encoding=encoding, progress=progress)
    )
    if len(sites) > 1:
        raise InputError(f"hourly values are for one station at a time, and these are {len(sites)}")
    with naming(sites[0].origin):
        return _beam(sites[0]).drop(columns="date").tz_localize("UTC")
