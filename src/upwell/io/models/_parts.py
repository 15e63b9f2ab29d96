"""A model's variables one by one, each with its own axes, and how one is fitted to the axes of another."""

from collections.abc import Hashable
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from upwell.io.models import era5
from upwell.io.models._names import AT_THE_SURFACE, AXES, ON_LEVELS, Names, rank
from upwell.io.models._vertical import fixed_pressures, is_pressure, vertical_of
from upwell.physics.geodesy import wrap_longitude

_SAME_PLACE = 1e-3  # degrees: GRIB 1 rounds to this
_SAME_LEVEL = 1e-4  # in ln p


@dataclass(frozen=True)
class Part:
    """One variable that plays a role in a profile. Its values are not touched until they are wanted."""

    role: str
    name: str
    variable: xr.Variable
    vertical: Hashable | None
    pressures: np.ndarray | None
    """Of its levels in hPa, if they are the same everywhere."""
    axes: dict[str, xr.Variable]
    """Those of `time`, `latitude` and `longitude` that it has."""
    dataset: xr.Dataset = field(repr=False)
    origin: Any = None
    """The file that it lies in."""

    def isel(self, where: dict[Hashable, Any]) -> "Part":
        """Some of its columns."""
        axes = {name: axis.isel(where, missing_dims="ignore") for name, axis in self.axes.items()}
        return replace(self, variable=self.variable.isel(where, missing_dims="ignore"), axes=axes)


def _axis(dataset: xr.Dataset, of: xr.Variable, axis: str) -> xr.Variable | None:
    """A variable's time, latitude or longitude. A forecast's valid time goes before its start."""
    found = {
        name: (name == "valid_time", variable.ndim > 0, variable.dtype.kind == "M", sure)
        for name, variable in dataset.variables.items()
        if set(variable.dims) <= set(of.dims) and (sure := rank(name, variable, AXES[axis]))
    }
    return dataset.variables[max(found, key=found.__getitem__)].to_base_variable() if found else None


def _role(dataset: xr.Dataset, name: Hashable, variable: xr.Variable, vertical: Hashable | None) -> tuple[str, int]:
    """A variable's role, and how sure that is; 0 if it has none."""
    if name == "T" and "PB" in dataset.variables:
        return "wrf_temperature", 2
    if vertical is None and (name, variable.attrs.get("GRIB_typeOfLevel")) == ("t", "surface"):
        return "skin_temperature", 2
    if rank(name, variable, AT_THE_SURFACE["log_surface_pressure"]):  # ECMWF stores it on the first model level
        return "log_surface_pressure", 2
    roles: dict[str, Names] = AT_THE_SURFACE if vertical is None else ON_LEVELS
    role = max(roles, key=lambda each: rank(name, variable, roles[each]))
    if role == "orography" and any(not each.ndim and is_pressure(each) for each in dataset.coords.variables.values()):
        return role, 0  # the height of one pressure level
    return role, rank(name, variable, roles[role])


def parts_of(dataset: xr.Dataset, origin: Any = None) -> list[Part]:
    """The variables of a dataset that have a role; of several with one role, the likeliest."""
    best: dict[str, tuple[tuple[int, int], Part]] = {}
    for name in dataset.data_vars:
        variable = dataset.variables[name]
        vertical = vertical_of(dataset, variable)
        role, sure = _role(dataset, name, variable, vertical)
        if not sure or variable.dtype.kind not in "fiu" or (role in best and best[role][0] >= (sure, variable.size)):
            continue
        if role in AT_THE_SURFACE and vertical is not None:
            variable, vertical = variable.isel({vertical: int(np.argmin(dataset[vertical].values))}), None
        if era5.RELEASES in variable.dims:
            variable = variable.isel({era5.RELEASES: _as_slice(np.argsort(dataset[era5.RELEASES].values))})
        axes = {axis: found for axis in AXES if (found := _axis(dataset, variable, axis)) is not None}
        pressures = None if vertical is None else fixed_pressures(dataset, vertical)
        best[role] = (sure, variable.size), Part(role, str(name), variable, vertical, pressures, axes, dataset, origin)
    return [part for _, part in best.values()]


def _as_slice(places: np.ndarray) -> slice | np.ndarray:
    """A run of places as a slice, which a file reads far faster."""
    is_run = places.size > 0 and (np.diff(places) == 1).all()
    return slice(int(places[0]), int(places[-1]) + 1) if is_run else places


def places_in(own: np.ndarray, wanted: np.ndarray, axis: str) -> np.ndarray:
    """Where each wanted value of an axis, or of `level`, lies among its own; −1 if it does not."""
    if axis == "time":
        first = {time: place for place, time in reversed(list(enumerate(comparable(own))))}
        return np.array([first.get(time, -1) for time in comparable(wanted)], int)
    own, wanted = own.astype(float), wanted.astype(float)
    if axis == "level":
        own, wanted = np.log(own), np.log(wanted)
    elif axis == "longitude":
        own, wanted = wrap_longitude(own), wrap_longitude(wanted)
    distinct, first_places = np.unique(own, return_index=True)
    found = pd.Index(distinct).get_indexer(wanted, "nearest", tolerance=_SAME_LEVEL if axis == "level" else _SAME_PLACE)
    return np.append(first_places, -1)[found]


def comparable(times: np.ndarray) -> list[Any]:
    """Times as values that can be put in a set, to the nearest second."""
    if times.dtype.kind == "M":
        return (times + np.timedelta64(500, "ms")).astype("datetime64[s]").tolist()
    return [str(time) for time in times]


def _match_axis(axis: str, part: Part, anchor: Part) -> tuple[dict[Hashable, Any], dict[Hashable, Hashable]] | None:
    """What to pick from a part and what to call its dimensions, for this axis to be the anchor's; or None."""
    own, wanted = part.axes.get(axis), anchor.axes.get(axis)
    if own is None or wanted is None or (part.dataset is anchor.dataset and own.sizes == wanted.sizes):
        return {}, {}
    if axis == "time" and part.role == "orography" and own.size:  # it does not change
        return dict.fromkeys(own.dims, 0), {}
    shares_a_dimension = any(set(own.dims) & set(other.dims) for name, other in part.axes.items() if name != axis)
    if own.ndim > 1 or wanted.ndim > 1 or shares_a_dimension:
        if own.shape != wanted.shape:
            return None
        mine, theirs = own.values, wanted.values
        same = (
            np.array_equal(mine, theirs) if axis == "time" else (abs(wrap_longitude(mine - theirs)) < _SAME_PLACE).all()
        )
        return ({}, dict(zip(own.dims, wanted.dims, strict=True))) if same else None
    places = places_in(np.ravel(own.values), np.ravel(wanted.values), axis)
    if (places < 0).any():
        return None
    if not own.ndim:
        return {}, {}
    return (
        ({own.dims[0]: _as_slice(places)}, {own.dims[0]: wanted.dims[0]})
        if wanted.ndim
        else ({own.dims[0]: places[0]}, {})
    )


def fitted(part: Part, anchor: Part) -> tuple[xr.Variable, np.ndarray | None] | None:
    """A part's variable on the anchor's dimensions, and which of the anchor's levels it lacks, if any.

    None if it does not cover the anchor's times and places.
    """
    picks: dict[Hashable, Any] = {}
    names: dict[Hashable, Hashable] = {}
    for axis in AXES:
        if (match := _match_axis(axis, part, anchor)) is None:
            return None
        picks, names = picks | match[0], names | match[1]
    lacking = None
    if part.vertical is not None:
        names[part.vertical] = anchor.vertical
        if part.pressures is not None and anchor.pressures is not None:
            places = places_in(part.pressures, anchor.pressures, "level")
            picks[part.vertical], lacking = _as_slice(np.maximum(places, 0)), places < 0
        elif (part.pressures is None) != (anchor.pressures is None):
            return None
    variable = part.variable.isel(picks)
    alone = [
        dim for dim, size in variable.sizes.items() if size == 1 and names.get(dim, dim) not in anchor.variable.dims
    ]
    variable = variable.isel(dict.fromkeys(alone, 0)).copy(deep=False)
    variable.dims = tuple(names.get(dim, dim) for dim in variable.dims)
    if any(anchor.variable.sizes.get(dim) != size for dim, size in variable.sizes.items() if dim != era5.RELEASES):
        return None
    return variable, lacking if lacking is not None and lacking.any() else None
