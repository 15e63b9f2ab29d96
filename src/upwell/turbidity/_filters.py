"""Finding the clear hours and days in a station's irradiance (sections 3.1.1 and 3.1.2)."""

import numpy as np
import pandas as pd

from upwell.errors import InputError
from upwell.io.ground.records import usual_step
from upwell.turbidity._closure import LOWEST_SINE, fails_closure
from upwell.turbidity.aerosol import least_turbidity
from upwell.turbidity.clearsky import from_beam, perez_factor, pressure_ratio, sea_level_air_mass, sun
from upwell.turbidity.clock import solar_dates
from upwell.turbidity.daily import LOWEST_NOON, DailyModel, day_nodes

Place = tuple[float, float, float]
"""Latitude, longitude and altitude."""

# The limits of section 3.1.1.
LOWEST_SUN, MIN_BEAM, MIN_CLEARNESS = 10.0, 200.0, 0.7  # degrees, W m-2, and kt′ of eq. 11
_LEAST_SHARE, _LEAST_DAILY_CLEARNESS, _JUMP, _ABOVE_MEDIAN = 0.4, 0.4, 0.5, 1.0

_COMPLETE = 0.8  # of an hour's samples
_FEWEST_DAYS = 15  # in a month, for its best day to count


def _hourly_means(samples: pd.DataFrame, place: Place) -> pd.DataFrame:
    """`dni` and `ghi`, each made from the other two components where it is missing, at the mean time of the samples."""
    time = samples.index.to_numpy()
    step = usual_step(time)
    if step > 60:
        raise InputError(f"the beam method needs a value every hour or more often, not every {step:g} min")
    sine = np.sin(np.radians(np.maximum(sun(time, *place[:2])[0], 0)))
    ghi, dni, dhi = (samples.get(name, pd.Series(np.nan, samples.index)) for name in ("ghi", "dni", "dhi"))
    parts = pd.DataFrame(
        {
            "dni": dni.fillna((ghi - dhi) / np.where(sine > LOWEST_SINE, sine, np.nan)),
            "ghi": ghi.fillna(dni * sine + dhi),
        }
    )
    parts["dhi"] = dhi.where(ghi.notna() & dni.notna())  # only for the closure, which a derived part cannot fail
    hour = samples.index.floor("h")
    grouped = parts.groupby(hour)
    hours = grouped.mean().where(grouped.count() * step >= 60 * _COMPLETE)
    minutes = pd.Series((samples.index - hour).total_seconds() / 60, samples.index)
    centre = minutes.where(parts["dni"].notna()).groupby(hour).mean().where(hours["dni"].notna(), 30)
    return hours.set_index(hours.index + pd.to_timedelta(centre.to_numpy(), "min").round("s"))


def beam_hours(samples: pd.DataFrame, place: Place, min_beam: float, min_clearness: float) -> pd.DataFrame:
    """Each hour's turbidity (eq. 10), and in `rejected` the first filter that it fails (eq. 11 and after)."""
    hours = _hourly_means(samples, place)
    time = hours.index.to_numpy()
    elevation, extra = sun(time, *place[:2])
    hours["date"] = day = solar_dates(time, place[1])
    top = pd.Series(extra * np.sin(np.radians(np.where(elevation > 0, elevation, np.nan))), hours.index)
    hours["apparent_elevation"] = elevation
    hours["clearness"] = hours["ghi"] / top / perez_factor(sea_level_air_mass(elevation) * pressure_ratio(place[2]))
    hours["linke_turbidity"] = value = from_beam(hours["dni"], elevation, altitude=place[2], dni_extra=extra)
    rejected = pd.Series("", hours.index)

    def reject(reason: str, failing: pd.Series) -> None:
        rejected[(rejected == "") & failing] = reason

    def daily_sum(values: pd.Series) -> pd.Series:
        return values.groupby(day).transform("sum")

    has_global = hours["ghi"].notna().any()
    reject("low sun", hours["apparent_elevation"] < LOWEST_SUN)
    reject("missing", hours["dni"].isna() | (hours["ghi"].isna() & has_global))
    judged = rejected == ""
    # The ends of a file, which are cut at midnight UTC, must not pass for whole days.
    dates, which = np.unique(day, return_inverse=True)
    nodes = day_nodes(dates, *place[:2])
    reject(
        "short day",
        daily_sum(judged) < _LEAST_SHARE * (nodes.energy * (nodes.elevation >= LOWEST_SUN)).sum(-1)[which] / extra,
    )
    reject("weak beam", hours["dni"] < min_beam)
    reject("impossible beam", value.isna())
    reject("cloudy hour", hours["clearness"] < min_clearness)
    reject("few clear hours", daily_sum(rejected == "") < _LEAST_SHARE * daily_sum(judged))
    reject(
        "cloudy day",
        daily_sum(hours["ghi"].where(top > 0)) < _LEAST_DAILY_CLEARNESS * daily_sum(top.where(hours["ghi"].notna())),
    )
    follows = hours.index.floor("h").to_series(hours.index).diff() == pd.Timedelta(hours=1)
    reject("jump", follows & (value.where(rejected == "").diff() > _JUMP))
    reject("above daily median", value > value.where(rejected == "").groupby(day).transform("median") + _ABOVE_MEDIAN)
    reject("no closure", fails_closure(hours["ghi"], hours["dni"], hours.pop("dhi"), elevation))
    return hours.assign(rejected=rejected).rename_axis("time")


def daily_sums(samples: pd.DataFrame, place: Place) -> pd.DataFrame:
    """`ghi` in Wh m⁻² and the mean `water` of each solar day. A day that lacks over 2 % of its sunlight is NaN."""
    time = samples.index.to_numpy()
    step = usual_step(time)
    if step > 60:
        raise InputError(f"daily sums need daily values, or one every hour or more often, not every {step:g} min")
    elevation, extra = sun(time, *place[:2])
    top = extra * np.sin(np.radians(np.maximum(elevation, 0))) * samples["ghi"].notna().to_numpy()
    grouped = samples.assign(ghi=samples["ghi"].clip(lower=0), top=top).groupby(solar_dates(time, place[1]))
    sums = grouped[["ghi", "top"]].sum() * step / 60
    whole = day_nodes(sums.index.to_numpy(), *place[:2]).extraterrestrial
    complete = sums["top"] > 0.98 * whole
    return pd.DataFrame({"ghi": sums["ghi"].where(complete), "water": grouped["water"].mean()})


def clearest_days(days: pd.DataFrame, place: Place, min_years: int) -> pd.DataFrame:
    """Each day's turbidity, and why it is `rejected`. Kept are the best days of the best 60 % of each month's years."""
    nodes = day_nodes(days.index.to_numpy(), *place[:2])
    top = np.where(nodes.noon > LOWEST_NOON, nodes.extraterrestrial, np.nan)
    clearness = days["ghi"] / top
    factor = perez_factor(sea_level_air_mass(nodes.elevation) * pressure_ratio(place[2]))
    limit = MIN_CLEARNESS * (factor * nodes.energy * nodes.sine).sum(-1) / top
    limit *= np.select([nodes.noon > 30, nodes.noon > 15], [0.8, 0.6], 0.4)  # eq. 16
    rejected = pd.Series("", days.index)

    def reject(reason: str, failing: pd.Series) -> pd.Series:
        rejected[(rejected == "") & failing] = reason
        return clearness.where(rejected == "")

    month, period = days.index.month, days.index.to_period("M")
    reject("low sun", pd.Series(np.isnan(top), days.index))
    reject("missing", clearness.isna())
    left = reject("impossible sum", clearness >= 1)
    left = reject("short month", left.groupby(period).transform("count") < _FEWEST_DAYS)
    left = reject("not the month's clearest", left.groupby(period).rank(method="first", ascending=False) > 1)
    years = left.groupby(month).transform("count")
    if years.max() < min_years:
        raise InputError(
            f"the daily method needs {min_years} years of a month, each with {_FEWEST_DAYS} days or more, and there "
            f"are {years.max()}: lower min_years to accept a less certain value"
        )
    left = reject("too few years", years < min_years)
    reject("cloudier year", left.groupby(month).rank(method="first", ascending=False) > np.maximum(years * 6 // 10, 1))
    reject("cloudy day", clearness < limit)
    found, _ = DailyModel(nodes, np.array(place[2])).invert(days["ghi"].to_numpy())
    water = days["water"].fillna(days["water"].groupby(month).transform("mean")).to_numpy()
    value = np.maximum(found, least_turbidity(water, place[2]))
    return days.assign(date=days.index, linke_turbidity=value, rejected=rejected)
