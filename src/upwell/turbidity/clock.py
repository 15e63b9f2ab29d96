"""Time stamps: from what a file says to the UTC middle of each interval, checked against the Sun."""

import warnings
from datetime import UTC, timezone, tzinfo
from typing import Any
from zoneinfo import ZoneInfo

import numpy as np
import pandas as pd

from upwell.errors import InputError, UpwellWarning
from upwell.io.ground.records import usual_step
from upwell.physics import solar_position
from upwell.physics.geodesy import wrap_longitude
from upwell.schema.times import zone_offset
from upwell.schema.values import accepts, numbers
from upwell.turbidity._arguments import utc_times

LABELS = {"start": 0.5, "middle": 0.0, "end": -0.5}
_TOLERANCE = 15.0  # minutes
_MINUTE = np.timedelta64(60, "s")


def shifted(time: np.ndarray, minutes: Any) -> np.ndarray:
    return time + np.round(np.asarray(minutes) * 60_000).astype("timedelta64[ms]")


def solar_dates(time: np.ndarray, longitude: float) -> np.ndarray:
    """The date in local mean solar time, so that no day is cut in two."""
    return shifted(time, 4 * wrap_longitude(longitude)).astype("datetime64[D]")


def _daily_leads(time: np.ndarray, light: np.ndarray, latitude: float, longitude: float) -> pd.Series:
    """By how many minutes the middle of the light comes after true noon, on each month's brighter whole days."""
    step, known = usual_step(time), np.isfinite(light)
    time, light = time[known], np.maximum(light[known], 0)
    position = solar_position(time, latitude, longitude)
    # The root gives dawn and dusk, which clouds cannot move, more of the say.
    phasor = np.sqrt(np.where(light > 0.01 * light.max(initial=0), light, 0)) * np.exp(
        1j * np.radians(position.hour_angle)
    )
    rough = 4 * np.angle(phasor.sum(), deg=True)
    tangents = np.tan(np.radians(latitude)) * np.tan(np.radians(position.declination))
    half_day = np.degrees(np.arccos(np.clip(-tangents, -1, 1)))
    is_up = np.abs(wrap_longitude(position.hour_angle - rough / 4)) <= half_day
    columns = {"x": phasor.real, "y": phasor.imag, "light": light, "up": is_up * step, "length": 8 * half_day}
    grouped = pd.DataFrame(columns).groupby(solar_dates(shifted(time, -rough), longitude))
    days, length = grouped.sum(), grouped["length"].mean()
    days = days[(days["up"] >= 0.97 * length - step) & (length > 240) & (days["light"] > 0)]
    days = days[days.groupby(days.index.to_period("M"))["light"].rank(pct=True) > 0.67]
    leads = 4 * np.degrees(np.arctan2(days["y"], days["x"]))
    return (leads - rough + 720) % 1440 - 720 + rough


@accepts(latitude="degree", longitude="degree")
def clock_offset(irradiance: pd.Series, latitude: float, longitude: float) -> pd.Series:
    """By how many minutes the stamps of an irradiance run ahead of the Sun, in each month.

    Stamps without a zone are compared as if they were UTC, so +60 points to UTC+01:00. A mean that is stamped at the
    end
    of its interval runs ahead by half the interval. Hills to the east or west, and clouds that keep to one half of the
    day, shift the result.

    Parameters
    ----------
    irradiance : pandas.Series
        Global or direct, in any unit, with times as its index.
    latitude, longitude : float
        Degrees north and east.

    Returns
    -------
    pandas.Series
        Minutes, by month. A month without a whole, sunlit day is left out.
    """
    index = irradiance.index
    if not isinstance(index, pd.DatetimeIndex) or index.hasnans:
        raise InputError("the irradiance must be a Series with times as its index")
    time = (index if index.tz is None else utc_times(index)).to_numpy()
    leads = _daily_leads(time, numbers(irradiance, None, "the irradiance"), float(latitude), float(longitude))
    return leads.groupby(leads.index.to_period("M")).median().rename("minutes_ahead").rename_axis("month")


def parse_zone(text: str) -> tzinfo:
    """`UTC`, an offset such as `+01:00` or `UTC-5`, or a name such as `Europe/Zurich`."""
    if text.strip() and (offset := zone_offset(text)) is not None:
        return timezone(offset)
    try:
        if "/" in text:
            return ZoneInfo(text)
    except (KeyError, ValueError, OSError):
        pass
    raise InputError(
        f"the time zone {text!r} is unknown: give UTC, an offset such as +01:00, or a name such as Europe/Zurich"
    )


def _localized(time: np.ndarray, zone: str) -> np.ndarray:
    index = pd.DatetimeIndex(time)
    # In the hour that comes twice, the first of each pair of stamps is summer time.
    utc = index.tz_localize(parse_zone(zone), ambiguous=~index.duplicated(), nonexistent="NaT")
    if utc.hasnans:
        raise InputError(
            f"{index[utc.isna()][0]} does not exist in {zone}: if the clock keeps no summer time, give its offset"
        )
    return utc.tz_convert(UTC).tz_localize(None).to_numpy()


def _offset_text(minutes: float) -> str:
    return f"{'-' if minutes < 0 else '+'}{int(abs(minutes)) // 60:02}:{int(abs(minutes)) % 60:02}"


def _finding(leads: pd.Series, reference: str) -> str:
    def ahead(minutes: float) -> str:
        return f"{abs(minutes):.0f} min {'ahead of' if minutes >= 0 else 'behind'} {reference}"

    if np.ptp(leads) > 45:
        low, high = leads.idxmin(), leads.idxmax()
        return (
            f"by the Sun they run {ahead(leads[low])} in {low} and {ahead(leads[high])} in {high}, as with summer time"
        )
    return f"by the Sun they run {ahead(leads.median())}"


def _zone_advice(leads: pd.Series, step: float, label: str | None) -> str:
    if leads.empty:
        return "no day is whole enough to check them against the Sun. Give the timezone"
    finding = _finding(leads, "UTC")
    if np.ptp(leads) > 45:
        return f"{finding}. Give the timezone by name, such as Europe/Zurich"
    fits = []
    for name in LABELS if label is None and step > _TOLERANCE else [None]:
        lead = leads.median() + (LABELS[name] * step if name else 0)
        if abs(lead - 60 * round(lead / 60)) < (min(_TOLERANCE, step / 4) if name else _TOLERANCE):
            fits.append(f"timezone {_offset_text(60 * round(lead / 60))}" + (f" with label {name}" if name else ""))
    fits = fits or [f"timezone {_offset_text(15 * round(leads.median() / 15))}"]
    return f"{finding}, which fits {' or '.join(fits)}. Give the right one"


def utc_middles(
    time: np.ndarray, light: np.ndarray, place: tuple[float, float], *, zone: str | None, label: str | None, name: str
) -> tuple[np.ndarray, bool]:
    """The middle of each interval in UTC, from stamps in `zone` that mark its `label`, and whether the Sun agrees.

    Without a zone, the error says what the Sun suggests. Without a label, the stamps must be close enough to the
    middles. Any other disagreement with the Sun is a warning, since a hill can cause it too.
    """
    if label not in (None, *LABELS):
        raise InputError(f"the label must be start, middle or end, not {label!r}")
    if not (step := usual_step(time)):
        raise InputError("at least two time stamps are needed")
    middle = shifted(time if zone is None else _localized(time, zone), LABELS[label or "middle"] * step)
    leads = clock_offset(pd.Series(light, pd.DatetimeIndex(middle)), *place)
    if zone is None:
        raise InputError(f"the time stamps name no zone; {_zone_advice(leads, step, label)}")
    if label is None and step > _TOLERANCE and not abs(leads.median()) < step / 4:
        finding = "the Sun cannot tell" if leads.empty else _finding(leads, "the middles")
        raise InputError(
            f"the stamps may mark the start, middle or end of their {step:g} min; {finding}. "
            "Give the label: ahead means end"
        )
    if len(leads) and (abs(leads.median()) > _TOLERANCE or leads.abs().max() > 45):
        finding = _finding(leads, "the true time")
        message = f"{name}: the time stamps are off; {finding}. Check the zone, the label and the longitude"
        warnings.warn(message, UpwellWarning, stacklevel=2)
        return middle, False
    return middle, True
