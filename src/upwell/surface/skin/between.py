"""Profiles between one station's soundings: the interpolation in time (Muller et al. 1990, section 8.1 a)."""

import numpy as np
import pandas as pd
import xarray as xr

from upwell.errors import InputError
from upwell.physics import (
    dewpoint_from_mole_fraction,
    mole_fraction_from_dewpoint,
)
from upwell.schema.attributes import header
from upwell.schema.gases import GASES
from upwell.surface.skin import atmosphere
from upwell.surface.skin.diurnal import diurnal_shape
from upwell.surface.skin.stations import distances, one_station
from upwell.transfer.inputs import LEVELS, per_profile, times_of

MAX_TIMES = 200_000
MAX_GAP_HOURS = 25.0
_HOUR = np.timedelta64(3600, "s")
_LEAST_CONTRAST = 0.3  # of the daily range, between two soundings, below which they do not settle that range
_DIURNAL_SIGMA = (0.79, 0.89)  # 800 and 900 hPa over the surface pressure


def _brackets(known: np.ndarray, times: np.ndarray, max_gap: float) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """The soundings before and after each time, and the share of the later one. Both are the nearest, if need be."""
    after = np.minimum(np.searchsorted(known, times), known.size - 1)
    before = np.maximum(after - 1, 0)
    gap, elapsed = (known[after] - known[before]) / _HOUR, (times - known[before]) / _HOUR
    between = (elapsed > 0) & (elapsed < gap) & (gap <= max_gap)
    nearest = np.where(elapsed > gap / 2, after, before)
    share = np.divide(elapsed, gap, out=np.zeros(times.size), where=between)
    return np.where(between, before, nearest), np.where(between, after, nearest), share


def _blend(pair: dict[str, np.ndarray], share: np.ndarray, low_share: np.ndarray) -> dict[str, np.ndarray]:
    """Two profiles (2, level) mixed by each share, on the levels of both as fractions of the surface pressure."""
    used = np.isfinite(pair["pressure"])
    own = [np.log(row[0] / np.maximum(row[kept], 1e-8)) for row, kept in zip(pair["pressure"], used, strict=True)]
    depth = np.unique(np.concatenate(own))
    depth = depth[np.append(True, np.diff(depth) > 1e-3)]
    sigma, share = np.exp(-depth), share[:, None]

    def on_levels(values: np.ndarray) -> np.ndarray:
        return np.array([np.interp(depth, own[k], values[k, used[k]]) for k in range(2)])

    def mixed(values: np.ndarray, weight: np.ndarray = share) -> np.ndarray:
        return values[0] + weight * (values[1] - values[0])

    gases = {gas: np.exp(on_levels(np.log(np.maximum(pair[gas], 1e-30)))) for gas in GASES if gas in pair}
    out = {gas: mixed(values) for gas, values in gases.items()}
    pressure, temperature = pair["pressure"][:, :1] * sigma, on_levels(pair["temperature"])
    out["pressure"] = mixed(pressure)
    out["temperature"] = mixed(
        temperature, share + (low_share[:, None] - share) * np.interp(sigma, _DIURNAL_SIGMA, [0, 1])
    )
    low = sigma > 0.1  # higher up, the mole fraction itself is mixed
    dewpoint = mixed(dewpoint_from_mole_fraction(pressure[:, low], np.maximum(gases["h2o"][:, low], 1e-7)))
    out["h2o"][:, low] = mole_fraction_from_dewpoint(
        out["pressure"][:, low], np.minimum(dewpoint, out["temperature"][:, low])
    )
    return out


def profiles_at(
    profiles: xr.Dataset, wanted: np.ndarray, site: tuple[float, float], max_gap_hours: float = MAX_GAP_HOURS
) -> xr.Dataset:
    """`hourly_profiles` of completed profiles, without its warning."""
    if wanted.size == 0 or np.isnat(wanted).any():
        raise InputError("no time was given" if wanted.size == 0 else "a time is missing")
    if wanted.size > MAX_TIMES:
        raise InputError(f"{wanted.size:,} times are over the limit of {MAX_TIMES:,} at once")
    profiles = one_station(profiles, wanted, site)
    known, values = times_of(profiles), atmosphere.level_values(profiles)
    before, after, share = _brackets(known, wanted, max_gap_hours)
    place = [per_profile(profiles, name, "degree", np.nan)[before] for name in ("latitude", "longitude")]
    first, now, last = (diurnal_shape(time, *place) for time in (known[before], wanted, known[after]))
    warming = values["temperature"][after, 0] - values["temperature"][before, 0]
    diurnal = (np.abs(last - first) >= _LEAST_CONTRAST) & (warming * (last - first) > 0) & np.isfinite(now)
    low_share = np.divide(now - first, last - first, out=share.copy(), where=diurnal)

    mixed = np.flatnonzero(before != after)
    groups = [mixed[rows] for rows in pd.Series(mixed).groupby(before[mixed]).indices.values()]
    pairs = ({name: array[before[rows[0]] : before[rows[0]] + 2] for name, array in values.items()} for rows in groups)
    blends = [_blend(pair, share[rows], low_share[rows]) for pair, rows in zip(pairs, groups, strict=True)]
    width = max([profiles.sizes["level"], *(blend["pressure"].shape[1] for blend in blends)])
    result = profiles.drop_dims("level").isel(profile=np.where(share > 0.5, after, before))
    hours = np.abs(wanted - times_of(result)) / _HOUR
    for name, array in values.items():
        levels = np.pad(array[before], ((0, 0), (0, width - array.shape[1])), constant_values=np.nan)
        for rows, blend in zip(groups, blends, strict=True):
            levels[rows] = np.pad(blend[name], ((0, 0), (0, width - blend[name].shape[1])), constant_values=np.nan)
        result[name] = LEVELS, levels, {"units": atmosphere.LEVEL_UNITS[name]}
    result = result.drop_vars(
        ["time", "profile", "surface_temperature", "surface_pressure", "release_time"], errors="ignore"
    )
    result = result.assign_coords(time=("profile", wanted)).assign(
        diurnal=("profile", diurnal.astype(np.int8), {"long_name": "1 where the lowest air follows the daily course"}),
        hours_from_sounding=("profile", hours, {"units": "h"}),
        km_from_sounding=("profile", distances(result, *site), {"units": "km"}),
    )
    return result.assign_attrs(header())


def only_profile(profiles: xr.Dataset) -> xr.Dataset:
    """The one usable profile, for where no time is known."""
    atmosphere.check_usable(profiles)
    usable = profiles.isel(profile=atmosphere.is_usable(profiles))
    if (count := usable.sizes["profile"]) > 1:
        raise InputError(f"no time is known, so none of {count} soundings can be chosen: give --time")
    return usable
