"""A station's monthly turbidity, from its irradiance or its aerosol measurements (section 3.1)."""

import warnings
from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from upwell._parallel import Progress, no_progress
from upwell.errors import InputError, UpwellWarning, naming
from upwell.schema.values import accepts
from upwell.turbidity import _filters, clock
from upwell.turbidity._closure import with_normal_beam
from upwell.turbidity._stations import Measurements, Site, gathered_sites
from upwell.turbidity.aerosol import USUAL_EXPONENT, angstrom_exponent, from_aerosol
from upwell.turbidity.clearsky import pressure_ratio, sun
from upwell.turbidity.files.linke_stations import station_dataset

_METHODS = ("auto", "beam", "daily", "aerosol")
_NOT_JUDGED = ("", "low sun", "not the month's clearest", "cloudier year")
_ADVICE = {
    "weak beam": "lower --min-beam if the sky was clear but hazy",
    "cloudy hour": "lower --min-clearness if the sky was clear but hazy",
    "few clear hours": "lower --min-clearness and --min-beam if the sky was clear but hazy",
    "no closure": "ghi is not dni sin h + dhi",
}
_DESCRIPTIONS = {
    "sea_level": "Linke turbidity reduced to sea level",
    "count": "number of values used: hours, days or measurements",
    "days": "number of days on which they fall",
    "rejected": "number of values that the filters rejected",
    "standard_deviation": "standard deviation of the values",
    "lower_quartile": "lower quartile of the values",
    "upper_quartile": "upper quartile of the values",
}


def _has(site: Site, name: str) -> bool:
    return name in site.samples and bool(site.samples[name].notna().any())


def _has_beam(site: Site) -> bool:
    has_direct = any(_has(site, name) for name in ("dni", "bhi", "direct"))
    return not site.is_daily and (has_direct or (_has(site, "ghi") and _has(site, "dhi")))


def _warn(site: Site, message: str) -> None:
    warnings.warn(f"{site.origin or 'the measurements'}: {message}", UpwellWarning, stacklevel=4)


def _beam(site: Site, min_beam: float, min_clearness: float) -> pd.DataFrame:
    if not (0 <= min_beam <= 1000 and 0 <= min_clearness <= 1):
        raise InputError("min_beam must be from 0 to 1000 W/m2, and min_clearness from 0 to 1")
    if not _has_beam(site):
        raise InputError("the beam method needs dni, or ghi and dhi, every hour or more often")
    if not _has(site, "ghi") and not _has(site, "dhi"):
        _warn(site, "without ghi or dhi the clearness filters cannot work, and clouds may pass")
    samples, notes = with_normal_beam(
        site.samples, *sun(site.samples.index.to_numpy(), *site.place[:2]), is_on_time=site.is_on_time
    )
    hours = _filters.beam_hours(samples, site.place, float(min_beam), float(min_clearness))
    by_day = hours["clearness"][hours["apparent_elevation"] >= _filters.LOWEST_SUN].dropna()
    if (share := (by_day > 1.3).mean()) > 0.1:
        notes.insert(
            0, f"in {share:.0%} of the hours ghi is more than the Sun can give. Check the latitude and the unit"
        )
    for note in notes:
        _warn(site, note)
    return hours


def _daily(site: Site, min_years: int) -> pd.DataFrame:
    if not _has(site, "ghi"):
        raise InputError("the daily method needs ghi")
    for error in site.unread:
        _warn(site, f"a column is left out: {error.cause}")
    samples = site.samples
    days = samples.assign(ghi=24 * samples["ghi"]) if site.is_daily else _filters.daily_sums(samples, site.place)
    return _filters.clearest_days(days, site.place, min_years)


def _aerosol(site: Site) -> pd.DataFrame:
    """β from the depths nearest to 1020 and 440 nm that each measurement has; from one depth, with α = 1.3."""
    if site.unread:
        raise site.unread[0]
    names = [name for name in site.samples if name.startswith("aod_")]
    if not names or not _has(site, "water"):
        raise InputError("the aerosol method needs a depth such as aod_550, and precipitable_water or dewpoint")
    wavelengths, depths = np.array([float(name[4:]) for name in names]), site.samples[names].to_numpy()
    depths, rows = np.where(depths > 0, depths, np.nan), np.arange(len(depths))
    red, blue = (np.where(np.isnan(depths), np.inf, np.abs(wavelengths - nm)).argmin(1) for nm in (1020, 440))
    alpha = angstrom_exponent(depths[rows, red], wavelengths[red], depths[rows, blue], wavelengths[blue])
    water = site.samples["water"].where(site.samples["water"].between(0, 12)).to_numpy()
    value = from_aerosol(
        depths[rows, red],
        water,
        wavelength_nm=wavelengths[red],
        alpha=np.nan_to_num(alpha, nan=USUAL_EXPONENT),
        altitude=site.place[2],
    )
    time = site.samples.index.to_numpy()
    date = time if site.is_daily else clock.solar_dates(time, site.place[1])
    return pd.DataFrame({"date": date, "linke_turbidity": value, "rejected": np.where(np.isnan(value), "missing", "")})


def _main_filter(rejected: pd.Series) -> str:
    """The filter that took most of the values that were there to be judged."""
    reasons = rejected[~rejected.isin(_NOT_JUDGED)]
    measured = reasons[reasons != "missing"]
    return str((measured if measured.size else reasons).mode().min()) if reasons.size else ""


def _warn_if_none_kept(site: Site, values: pd.DataFrame) -> None:
    if (values["rejected"] == "").any():
        return
    reason = _main_filter(values["rejected"]) or "low sun"
    count = f"{(values['rejected'] == reason).sum():,} of {values.shape[0]:,}"
    advice = f": {_ADVICE[reason]}" if reason in _ADVICE else ""
    _warn(site, f"no value of {site.name} passed the filters; {reason!r} took {count}{advice}")


def _chosen_method(site: Site) -> str:
    if _has_beam(site):
        return "beam"
    has_aerosol = any(name.startswith("aod_") for name in site.samples)
    return "aerosol" if has_aerosol or (site.unread and not _has(site, "ghi")) else "daily"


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
        "main_filter": values["rejected"].groupby(values["date"].dt.month).agg(_main_filter),
        "standard_deviation": value.std(),
        "lower_quartile": value.quantile(0.25),
        "upper_quartile": value.quantile(0.75),
    }
    table = pd.DataFrame(columns).reindex(range(1, 13))
    counts = dict.fromkeys(("count", "days", "rejected"), 0)
    return table.fillna(counts | {"main_filter": ""}).astype(dict.fromkeys(counts, np.int32))


@accepts(latitude="degree", longitude="degree", altitude="m", min_beam="W m-2", min_clearness="1")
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
    columns: Mapping[str, str] | None = None,
    min_beam: float = _filters.MIN_BEAM,
    min_clearness: float = _filters.MIN_CLEARNESS,
    date_order: str | None = None,
    encoding: str | None = None,
    progress: Progress = no_progress,
) -> xr.Dataset:
    """Stations' monthly turbidity, from their irradiance or their aerosol measurements (section 3.1).

    Parameters
    ----------
    measurements : paths or pandas.DataFrame
        Files of BSRN, SURFRAD, SOLRAD, MIDC, NSRDB, TMY3, EPW, PVGIS, CAMS or AERONET, or plain tables; a station's
        files are joined. A DataFrame has pvlib's names and units: `ghi`, `dni`, `dhi` and `bhi` in W m⁻²,
        `precipitable_water` in cm, `temp_dew` in °C, and depths such as `aod_550`.
    method : {"auto", "beam", "daily", "aerosol"}
        The median of the clear hours, the mean of the clearest days, or the median of the daily means. `auto` takes
        beam, else aerosol, else daily.
    min_years : int
        The fewest years of a month that the daily method accepts.
    latitude, longitude, altitude : float, optional
        Degrees north and east, and m. They replace the file's.
    timezone : str, optional
        Of stamps that name none: `UTC`, an offset such as `+01:00`, or a name. It is checked against the Sun.
    label : {"start", "middle", "end"}, optional
        The part of its interval that a stamp marks. The default is the format's.
    columns : dict, optional
        The heading, or number from 1, of each of our quantities, with its unit if need be:
        `{"time": "Datum", "ghi": "G (J/cm2)"}`.
    min_beam, min_clearness : float
        The beam method keeps an hour if its direct normal irradiance in W m⁻², and its clearness index kt′ (eq. 11),
        reach these. The paper's limits reject a cloudless sky from a turbidity of about 7.
    date_order, encoding : str, optional
        As for `upwell.io.read_table`.
    progress : callable, optional
        Called with a stage, the number done and the total.

    Returns
    -------
    xarray.Dataset
        Over `station` and `month`: `linke_turbidity` at the site's altitude, its spread, the counts of values kept and
        `rejected`, and the `main_filter` that rejected them. It can go straight into `build_map`.
    """
    if method not in _METHODS or min_years < 1:
        raise InputError(f"the method must be one of {', '.join(_METHODS)}, and min_years 1 or more")
    rows, tables = [], []
    reading: dict[str, Any] = {"columns": columns, "date_order": date_order, "encoding": encoding, "progress": progress}
    for site in gathered_sites(measurements, (latitude, longitude, altitude), timezone, label, **reading):
        chosen = _chosen_method(site) if method == "auto" else method
        with naming(site.origin):
            if chosen == "beam":
                values = _beam(site, min_beam, min_clearness)
            elif chosen == "daily":
                values = _daily(site, min_years)
            else:
                values = _aerosol(site)
        _warn_if_none_kept(site, values)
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
    filters = np.array([table["main_filter"].tolist() for table in tables], str)
    result["main_filter"] = ("station", "month"), filters, {"long_name": "the filter that rejected most values"}
    return result.assign_coords(method=("station", methods))


@accepts(latitude="degree", longitude="degree", altitude="m", min_beam="W m-2", min_clearness="1")
def hourly_turbidity(
    measurements: Measurements,
    *,
    latitude: float | None = None,
    longitude: float | None = None,
    altitude: float | None = None,
    timezone: str | None = None,
    label: str | None = None,
    columns: Mapping[str, str] | None = None,
    min_beam: float = _filters.MIN_BEAM,
    min_clearness: float = _filters.MIN_CLEARNESS,
    date_order: str | None = None,
    encoding: str | None = None,
    progress: Progress = no_progress,
) -> pd.DataFrame:
    """The hours behind one station's beam method (section 3.1.1).

    Parameters
    ----------
    measurements : paths or pandas.DataFrame
        Files of BSRN, SURFRAD, SOLRAD, MIDC, NSRDB, TMY3, EPW, PVGIS, CAMS or AERONET, or plain tables; a station's
        files are joined. A DataFrame has pvlib's names and units: `ghi`, `dni`, `dhi` and `bhi` in W m⁻²,
        `precipitable_water` in cm, `temp_dew` in °C, and depths such as `aod_550`.
    latitude, longitude, altitude : float, optional
        Degrees north and east, and m. They replace the file's.
    timezone : str, optional
        Of stamps that name none: `UTC`, an offset such as `+01:00`, or a name. It is checked against the Sun.
    label : {"start", "middle", "end"}, optional
        The part of its interval that a stamp marks. The default is the format's.
    columns : dict, optional
        The heading, or number from 1, of each of our quantities, with its unit if need be:
        `{"time": "Datum", "ghi": "G (J/cm2)"}`.
    min_beam, min_clearness : float
        The beam method keeps an hour if its direct normal irradiance in W m⁻², and its clearness index kt′ (eq. 11),
        reach these. The paper's limits reject a cloudless sky from a turbidity of about 7.
    date_order, encoding : str, optional
        As for `upwell.io.read_table`.
    progress : callable, optional
        Called with a stage, the number done and the total.

    Returns
    -------
    pandas.DataFrame
        At each hour's UTC middle: `dni` and `ghi` in W m⁻², `apparent_elevation` in degrees, `clearness`,
        `linke_turbidity`, and `rejected`: the first filter that the hour fails, or "" if it is clear.
    """
    reading: dict[str, Any] = {"columns": columns, "date_order": date_order, "encoding": encoding, "progress": progress}
    sites = list(gathered_sites(measurements, (latitude, longitude, altitude), timezone, label, **reading))
    if len(sites) > 1:
        raise InputError(f"hourly values are for one station at a time, and these are {len(sites)}")
    with naming(sites[0].origin):
        return _beam(sites[0], min_beam, min_clearness).drop(columns="date").tz_localize("UTC")
