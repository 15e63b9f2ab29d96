"""The clear sky at one place through a span of local days."""

import os
import warnings
from datetime import timedelta
from typing import Any

import numpy as np
import pandas as pd

from upwell.errors import InputError, UpwellWarning
from upwell.io.images.image import one_time
from upwell.schema.values import accepts
from upwell.turbidity.clearsky import clear_sky
from upwell.turbidity.clock import parse_zone
from upwell.turbidity.daily import daily_clear_sky
from upwell.turbidity.files.linke_maps import is_misjudged_ice
from upwell.turbidity.lookups import Map, lookup, lookup_series

MOST_TIMES = 6_000_000


def _times(start: Any, end: Any, timezone: str, step_minutes: float | None) -> pd.DatetimeIndex:
    """Every step of the local days, or without a step their dates."""
    first, last = (pd.Timestamp(one_time(day, "a day", local=True)).normalize().to_pydatetime() for day in (start, end))
    if not 1900 <= first.year <= last.year <= 2100 or last < first:
        raise InputError("the first and the last day must be in order, and from 1900 to 2100")
    zone = parse_zone(timezone)
    if step_minutes is None:
        return pd.date_range(first, last, tz="UTC")
    if not step_minutes > 0 or ((last - first).days + 1) * 1440 / step_minutes > MOST_TIMES:
        raise InputError(f"that is over {MOST_TIMES:,} times: give a longer step or fewer days")
    ends = [pd.Timestamp(day.replace(tzinfo=zone).timestamp(), unit="s") for day in (first, last + timedelta(1))]
    return pd.date_range(*ends, freq=pd.Timedelta(minutes=step_minutes), inclusive="left", tz="UTC").tz_convert(zone)


def _from_map(
    times: pd.DatetimeIndex, place: tuple[float, float], map: Map, altitude: float | None
) -> tuple[Any, float]:
    """The turbidity at each time, and the height at which it holds."""
    where, path = "{:g}, {:g}".format(*place), map if isinstance(map, str | os.PathLike) else None
    turbidity = lookup_series(times, *place, map=map, altitude=altitude).to_numpy()
    if (lacking := np.isnan(turbidity)).any():
        raise InputError(f"{'' if path else 'the map '}has no value at {where} for {times[lacking][0]:%Y-%m-%d}", path)
    height = float(lookup(*place, map=map, altitude=altitude)["elevation"])
    if np.isnan(height) and is_misjudged_ice(*np.array(place)):
        message = f"the terrain does not give the height of the ice at {where}, so sea level is taken: give --altitude"
        warnings.warn(message, UpwellWarning, stacklevel=4)
        return turbidity, 0.0
    if np.isnan(height):
        raise InputError(f"{'' if path else 'the map '}has no terrain: give --altitude for {where}", path)
    return turbidity, height


@accepts(latitude="degree", longitude="degree", step_minutes="min", linke_turbidity="1", altitude="m")
def clear_sky_series(
    latitude: float,
    longitude: float,
    start: Any,
    end: Any = None,
    *,
    timezone: str = "UTC",
    step_minutes: float = 60,
    daily: bool = False,
    linke_turbidity: float | None = None,
    altitude: float | None = None,
    map: Map = None,
) -> pd.DataFrame:
    """The clear sky at one place through some local days, with the turbidity and the height of a map.

    Parameters
    ----------
    latitude, longitude : float
        Degrees north and east.
    start, end : time
        The first and the last day, from 1900 to 2100. The default is the first day alone.
    timezone : str
        Of the days: `UTC`, an offset such as `+01:00`, or a name such as `Europe/Zurich`.
    step_minutes : float
        Between the times, of which there may be 6 million.
    daily : bool
        Give each day's sums in Wh m⁻², and not instants in W m⁻².
    linke_turbidity : float, optional
        At the site's height, in place of a map's.
    altitude : float, optional
        m. The default is the map's, or 0 with `linke_turbidity`.
    map : xarray.Dataset or path, optional
        As for `lookup`.

    Returns
    -------
    pandas.DataFrame
        `ghi`, `dni`, `dhi`, `bhi` and `linke_turbidity`. Its `attrs` hold the `altitude` that was used.
    """
    if linke_turbidity is not None and map is not None:
        raise InputError("give a turbidity or a map, not both")
    latitude, longitude = float(latitude), float(longitude)
    times = _times(start, start if end is None else end, timezone, None if daily else float(step_minutes))
    if linke_turbidity is None:
        turbidity, height = _from_map(times, (latitude, longitude), map, altitude)
    else:
        turbidity, height = float(linke_turbidity), float(altitude or 0)
    if daily:
        table = daily_clear_sky(times.tz_localize(None), latitude, turbidity, altitude=height, longitude=longitude)
    else:
        table = clear_sky(times, latitude, longitude, turbidity, altitude=height)
    table = table.assign(linke_turbidity=turbidity)
    table.attrs["altitude"] = height
    return table
