"""Datasets from several files or pieces, end to end."""

import xarray as xr

from upwell.errors import InputError
from upwell.io.core.notes import merged
from upwell.schema import concat_soundings, is_soundings, values_in
from upwell.schema.soundings import missing_values


def join(parts: list[xr.Dataset]) -> xr.Dataset:
    if len(parts) == 1:
        return parts[0]
    return _end_to_end(parts).assign_attrs(merged(parts))


def _end_to_end(parts: list[xr.Dataset]) -> xr.Dataset:
    if not parts or is_soundings(parts[0]):
        return concat_soundings(parts)
    dim = next((dim for dim in ("profile", "pixel", "station") if all(dim in part.dims for part in parts)), None)
    if dim is None:
        raise InputError("these files have no profile or pixel dimension to be joined along: read them one by one")
    levels = max(part.sizes.get("level", 0) for part in parts)
    parts = [_padded(_in_units_of(parts[0], part), levels) for part in parts]
    if all("channel" in part.indexes for part in parts):
        labels = list(dict.fromkeys(label for part in parts for label in part["channel"].values.tolist()))
        parts = [part.reindex(channel=labels, copy=False) for part in parts]
    # A value for the whole file, such as one zenith angle, goes to each of its rows if the files differ in it.
    try:
        return xr.concat(parts, dim, "different", "different", "equals", join="outer", combine_attrs="drop_conflicts")
    except ValueError as error:
        raise InputError(f"the files cannot be joined: {error}") from error


def _in_units_of(model: xr.Dataset, part: xr.Dataset) -> xr.Dataset:
    for name in set(part.data_vars) & set(model.data_vars):
        first, other = model[name].attrs.get("units"), part[name].attrs.get("units")
        if first != other:
            if first is None or other is None:
                raise InputError(f"the files cannot be joined: only one gives {name} a unit, {first or other}")
            part = part.assign({name: (part[name].dims, values_in(part[name], first), model[name].attrs)})
    return part


def _padded(part: xr.Dataset, levels: int) -> xr.Dataset:
    if part.sizes.get("level", levels) == levels:
        return part
    wider = {}
    for name, variable in part.variables.items():
        if "level" in variable.dims and name != "level":
            values = missing_values(tuple({**variable.sizes, "level": levels}.values()), variable.dtype)
            values[tuple(slice(size) for size in variable.shape)] = variable.values
            wider[name] = xr.Variable(variable.dims, values, variable.attrs)
    return part.drop_dims("level").assign(wider).set_coords([name for name in wider if name in part.coords])
