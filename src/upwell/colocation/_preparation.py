"""What a dataset needs before it is compared: retrievals told from balloons, and soundings checked."""

from dataclasses import replace

import numpy as np
import xarray as xr

from upwell.colocation._columns import Columns
from upwell.schema import Flag, is_soundings
from upwell.soundings import QualityRules, clean_levels

_OF_A_FLIGHT = ("release_time", "wind_speed", "elapsed_time", "obs_latitude")
_HUMIDITIES = ("dewpoint", "relative_humidity", "h2o")
_UNUSABLE = int(Flag.DAMAGED | Flag.IMPLAUSIBLE)
# A value this near to the checked profile is kept, though the check may have thinned it out: K, and in ln(humidity).
_NEAR_TEMPERATURE, _NEAR_HUMIDITY = 2.0, 0.7


def looks_retrieved(source: xr.Dataset, levels: np.ndarray | None = None) -> bool:
    """Whether soundings are really a satellite's profiles, as a table of them is read.

    They show no sign of a flight. And either all their pressures are among the `levels` (hPa) of known retrievals, or
    they have regular levels, at places that change from one to the next and are not each a station.
    """
    if not is_soundings(source) or any(source[name].notnull().any() for name in _OF_A_FLIGHT if name in source):
        return False
    pressure, sizes = Columns(source).pressure, source["row_size"].values
    distinct = np.unique(pressure[np.isfinite(pressure)])
    if not distinct.size:
        return False
    if levels is not None and distinct.size <= levels.size and np.isclose(distinct[:, None], levels, 1e-4).any(1).all():
        return True
    places = np.unique(source["latitude"].values + 1j * source["longitude"].values).size
    is_regular = distinct.size <= sizes.max() or sizes.min() == sizes.max()
    return bool(is_regular and places > max(sizes.size / 2, np.unique(source["station"].values).size))


def as_profiles(soundings: xr.Dataset) -> xr.Dataset:
    """The same values over (profile, level), padded with NaN."""
    sizes = soundings["row_size"].values
    filled = np.arange(sizes.max(initial=0)) < sizes[:, None]
    profiles = soundings.drop_dims("obs").drop_vars(["row_size", "sounding_number"], errors="ignore")
    for name, variable in soundings.data_vars.items():
        if variable.dims == ("obs",) and variable.dtype.kind == "f":
            padded = np.full(filled.shape, np.nan)
            padded[filled] = variable.values
            profiles[name] = ("profile", "level"), padded, variable.attrs
    return profiles


def checked(source: xr.Dataset, qc: str | QualityRules | None) -> tuple[xr.Dataset, int]:
    """Soundings without the temperatures and humidities that quality control rejects, and how many those are.

    A sounding that is only too short or too sparse to be simulated keeps its good levels. Profiles pass unchanged.
    """
    if qc is None or not is_soundings(source):
        return source, 0
    rules = qc if isinstance(qc, QualityRules) else replace(QualityRules.named(qc), stratospheric_humidity=True)
    own, clean = Columns(source), Columns(clean_levels(source, rules))
    sound = (clean.source["qc_flag"].values & _UNUSABLE == 0)[clean.row] & (clean.source["is_measured"].values == 1)
    by_dewpoint = Columns(source.assign(relative_humidity=source["relative_humidity"] * np.nan))
    kept = {}
    for name, near in (("temperature", _NEAR_TEMPERATURE), ("log_wvmr", _NEAR_HUMIDITY)):
        values = own.quantity(name)
        expected = clean.series(np.where(sound, clean.quantity(name), np.nan)).at(own.row, -np.log(own.pressure))
        # In dry air a rounded relative humidity is far from its dew point, and the check may have used either.
        away = np.fmin(np.abs(values - expected), np.abs(by_dewpoint.quantity(name) - expected))
        kept[name] = (away <= near) | np.isnan(values + own.pressure)
    masks = {"temperature": kept["temperature"], **dict.fromkeys(_HUMIDITIES, kept["log_wvmr"])}
    blanked = {name: source[name].where(xr.Variable("obs", mask)) for name, mask in masks.items() if name in source}
    return source.assign(blanked), sum(int(np.count_nonzero(~mask)) for mask in kept.values())
