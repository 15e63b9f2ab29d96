"""A reanalysis at the places and times of soundings: the nearest column, interpolated in time."""

import os
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from pathlib import Path

import numpy as np
import xarray as xr

from upwell._files import StrPath
from upwell.errors import InputError
from upwell.physics import unit_vectors
from upwell.physics.constants import EARTH_RADIUS
from upwell.schema import is_soundings, values_in
from upwell.schema.times import nanosecond_times
from upwell.soundings._screener import Screener

Source = xr.Dataset | StrPath | Sequence[StrPath]

_FARTHEST = 300e3  # m
_LONGEST_WAIT, _LONGEST_STEP = 3 * 3600, 12 * 3600  # s: to the nearest analysis, and between two
_BEYOND = 20.0  # more than the size of any ln p
_APART = 64.0  # in ln p: columns are laid end to end at this distance, to be interpolated at once
_FIELDS = {"temperature": "K", "h2o": "1", "o3": "1"}
_PLACE = ("time", "latitude", "longitude")
_ERA_INTERIM = ([170.0, 270.0, 400.0], [1.0, 0.8, 1.0])  # Scott (2015), section 4.4.4: hPa, and the factor


@dataclass
class Reanalysis:
    """The columns that some soundings need."""

    y: np.ndarray
    """(column, level): −ln p, rising, NaN padded."""
    values: np.ndarray
    """(column, field, level): temperature, ln h2o and ln o3."""
    pairs: np.ndarray
    """(sounding, 2): the columns before and after each sounding, or −1."""
    shares: np.ndarray
    """(sounding,): the weight of the column after."""
    pressure: np.ndarray
    """Its usual levels."""
    surface_temperature: np.ndarray
    """(sounding,)"""
    has_ozone: bool
    corrected: bool
    attributes: dict[str, str]

    def at(self, rows: slice, grid: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """The fields (sounding, field, grid), NaN above the reanalysis, and whether each sounding is covered."""
        pairs, shares = self.pairs[rows], self.shares[rows, None, None]
        found = pairs[:, 0] >= 0
        if not found.any():
            return np.full((found.size, len(_FIELDS), grid.size), np.nan), found
        columns, place = np.unique(np.maximum(pairs, 0), return_inverse=True)
        on_grid, place = _on_grid(self.y[columns], self.values[columns], grid), place.reshape(-1, 2)
        fields = (1 - shares) * on_grid[place[:, 0]] + shares * on_grid[place[:, 1]]
        if self.corrected:
            fields[:, 1] += np.log(np.interp(np.exp(-grid), *_ERA_INTERIM))
        return np.ascontiguousarray(fields), found & np.isfinite(fields[:, :2, 0]).all(axis=1)


def _on_grid(y: np.ndarray, values: np.ndarray, grid: np.ndarray) -> np.ndarray:
    """Interpolate across missing values, hold the lowest value downwards, and leave NaN above the highest."""
    out = np.full((len(y), values.shape[1], grid.size), np.nan)
    shift = _APART * np.arange(len(y))[:, None]
    for field in range(values.shape[1]):
        known = np.isfinite(y + values[:, field])
        if known.any():
            low = np.where(known, y, _BEYOND).min(axis=1, keepdims=True)
            high = np.where(known, y, -_BEYOND).max(axis=1, keepdims=True)
            inside = np.interp(np.maximum(grid, low) + shift, (y + shift)[known], values[:, field][known])
            out[:, field] = np.where((grid <= high + 1e-9) & (low <= high), inside, np.nan)
    return out


def _neighbours(profiles: xr.Dataset, screener: Screener) -> tuple[np.ndarray, np.ndarray]:
    """For each sounding, the profiles just before and after it at the nearest place, and how many seconds away.

    Both have the shape (sounding, 2). The wait is infinite where there is no such profile within reach.
    """
    from scipy.spatial import KDTree

    time, latitude, longitude = (np.broadcast_to(profiles[name].values, profiles.sizes["profile"]) for name in _PLACE)
    pairs, waits = np.full((screener.time.size, 2), -1), np.full((screener.time.size, 2), np.inf)
    usable = np.flatnonzero(~np.isnat(time) & np.isfinite(latitude + longitude))
    if not usable.size:
        return pairs, waits
    margin = np.timedelta64(_LONGEST_STEP, "s")
    during = (screener.time >= time[usable].min() - margin) & (screener.time <= time[usable].max() + margin)
    asked = np.flatnonzero(during & np.isfinite(screener.latitude + screener.longitude))
    if not asked.size:
        return pairs, waits
    places, place = np.unique(latitude[usable] + 1j * longitude[usable], return_inverse=True)
    tree = KDTree(unit_vectors(places.real, places.imag), balanced_tree=False)
    chord, nearest = tree.query(unit_vectors(screener.latitude[asked], screener.longitude[asked]))

    # One sorted axis for place and time: places lie further apart on it than any two times.
    keys = (place.astype(np.int64) << 36) + time[usable].astype("datetime64[s]").astype(np.int64)
    order = np.argsort(keys, kind="stable")
    keys = keys[order]
    wanted = (nearest.astype(np.int64) << 36) + screener.time[asked].astype("datetime64[s]").astype(np.int64)
    around = np.clip([np.searchsorted(keys, wanted, "right") - 1, np.searchsorted(keys, wanted)], 0, keys.size - 1).T
    wait = (keys[around] - wanted[:, None]) * [-1, 1]
    near = (wait >= 0) & (wait <= _LONGEST_STEP) & (chord[:, None] * EARTH_RADIUS <= _FARTHEST)
    pairs[asked], waits[asked] = np.where(near, usable[order[around]], -1), np.where(near, wait, np.inf)
    return pairs, waits


def _bracket(profiles: xr.Dataset, screener: Screener) -> tuple[np.ndarray, np.ndarray]:
    """The two profiles to interpolate between (the same one twice, or −1), and the weight of the later."""
    pairs, waits = _neighbours(profiles, screener)
    step = waits.sum(axis=1)
    between = step <= _LONGEST_STEP
    closest = np.where(waits.min(axis=1) <= _LONGEST_WAIT, pairs[np.arange(step.size), waits.argmin(axis=1)], -1)
    shares = np.where(between, waits[:, 0], 0) / np.clip(step, 1, _LONGEST_STEP)
    return np.where(between[:, None], pairs, closest[:, None]), shares


def _checked(profiles: xr.Dataset, path: StrPath | None) -> xr.Dataset:
    if is_soundings(profiles) or not {"profile", "level"} <= set(profiles.dims):
        raise InputError("a reanalysis must be a model's field, such as ERA5's, or a profiles dataset", path)
    needed = ("pressure", "temperature", "h2o", "time", "latitude", "longitude")
    if missing := [name for name in needed if name not in profiles.variables]:
        raise InputError(f"the reanalysis lacks {' and '.join(missing)}", path)
    if profiles["time"].dtype.kind != "M" or any(set(profiles[name].dims) - {"profile"} for name in needed[3:]):
        raise InputError("the reanalysis needs one date, latitude and longitude a profile", path)
    pressure = values_in(profiles["pressure"], "hPa")
    pressure = pressure[pressure > 0]
    if pressure.size and not (pressure.min() <= 100 and pressure.max() >= 500):
        span = f"{pressure.max():g} to {pressure.min():g}"
        raise InputError(f"the reanalysis must span 500 to 100 hPa at least, not just {span}", path)
    return profiles


def _columns_near(dataset: xr.Dataset, screener: Screener) -> xr.Dataset:
    """Of a model's field, or of profiles on a grid, the columns that the soundings need. The rest may stay lazy."""
    from upwell.io import models

    grid = models.profiles_from_field(dataset) if models.is_model_field(dataset) else dataset
    if is_soundings(grid) or not {"temperature", *_PLACE} <= set(grid.variables):
        return grid
    sizes = {dim: size for dim, size in grid["temperature"].sizes.items() if dim != "level"}
    if list(sizes) in ([], ["profile"]) or not all(set(grid[name].dims) <= set(sizes) for name in _PLACE):
        return grid
    axes = {name: grid[name].variable.to_base_variable() for name in _PLACE}
    axes["time"] = xr.Variable(axes["time"].dims, nanosecond_times(grid["time"]))
    places = xr.Dataset({name: ("profile", axis.set_dims(sizes).values.ravel()) for name, axis in axes.items()})
    pairs = _neighbours(places, screener)[0]
    needed = np.unique(pairs[pairs >= 0])
    indices = np.unravel_index(needed, tuple(sizes.values()))
    columns = {dim: xr.Variable("profile", index) for dim, index in zip(sizes, indices, strict=True)}
    picked = grid.drop_vars([*sizes, *_PLACE], errors="ignore").isel(columns)
    return picked.assign(places.isel(profile=needed)).compute()


def _candidates(source: Source, screener: Screener) -> xr.Dataset:
    """The profiles that some sounding may need. Files are read in pieces, so they may be of any size."""
    if isinstance(source, xr.Dataset):
        pieces: Iterable[xr.Dataset] = [_checked(_columns_near(source, screener), None)]
    else:
        from upwell.io import file_groups, read_chunks

        pieces = (_checked(piece, files[0]) for files in file_groups(source) for piece in read_chunks(files))
    kept = []
    for piece in pieces:
        pairs = _neighbours(piece, screener)[0]
        kept.append(_plain(piece.isel(profile=np.unique(pairs[pairs >= 0]))))
    if not kept:
        raise InputError("the reanalysis holds no profiles")
    width = max(piece.sizes["level"] for piece in kept)
    return xr.concat([piece.pad(level=(0, width - piece.sizes["level"])) for piece in kept], "profile", "all")


def _paths(source: StrPath | Sequence[StrPath]) -> Sequence[StrPath]:
    return [source] if isinstance(source, str | os.PathLike) else source


def _plain(profiles: xr.Dataset) -> xr.Dataset:
    """Just what completion uses, in the project's units, with every dimension, and NaN for what is not positive."""
    rows, levels = {"profile": profiles.sizes["profile"]}, {dim: profiles.sizes[dim] for dim in ("profile", "level")}
    plain = {name: profiles[name].variable.set_dims(rows) for name in _PLACE}
    for name, unit in {"pressure": "hPa", **_FIELDS, "surface_temperature": "K"}.items():
        shape = rows if name == "surface_temperature" else levels
        given = profiles[name] if name in profiles.variables else xr.DataArray(np.nan)
        values = values_in(given, unit).astype(float)
        plain[name] = xr.Variable(given.dims, np.where(values > 0, values, np.nan)).set_dims(shape)
    return xr.Dataset(plain)


def colocate_reanalysis(source: Source | None, screener: Screener, corrected: bool) -> Reanalysis | None:
    """What the soundings need of a reanalysis, or None if there is none."""
    if source is None:
        if corrected:
            raise InputError("the ERA-Interim correction applies to a reanalysis, and none was given")
        return None
    columns = _candidates(source, screener)
    pairs, shares = _bracket(columns, screener)
    order = np.argsort(-columns["pressure"].values, axis=1)
    pressure, *fields = (np.take_along_axis(columns[name].values, order, 1) for name in ("pressure", *_FIELDS))
    usual = np.unique(pressure[np.isfinite(pressure)])
    if usual.size > pressure.shape[1]:  # model levels: those aloft hardly differ between columns
        usual = pressure[np.isfinite(pressure).sum(axis=1).argmax()]
    before, after = np.append(columns["surface_temperature"].values, np.nan)[pairs].T
    name = "a dataset" if isinstance(source, xr.Dataset) else ", ".join(Path(path).name for path in _paths(source))
    return Reanalysis(
        y=-np.log(pressure),
        values=np.stack([fields[0], np.log(fields[1]), np.log(fields[2])], axis=1),
        pairs=pairs,
        shares=shares,
        pressure=usual[usual <= 1100],
        surface_temperature=before + shares * (after - before),
        has_ozone=bool(np.isfinite(fields[2]).any()),
        corrected=bool(corrected),
        attributes={"reanalysis": name + (", with the ERA-Interim humidity correction" if corrected else "")},
    )
