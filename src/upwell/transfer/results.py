"""Assembling the radiances dataset."""

from collections.abc import Container, Hashable, Iterable, Mapping
from functools import lru_cache
from typing import Any

import numpy as np
import xarray as xr

from upwell.schema import flag_attributes
from upwell.schema.profiles import spread
from upwell.schema.radiances import radiance_attributes
from upwell.schema.soundings import PROFILE_VARIABLES
from upwell.schema.times import as_times
from upwell.transfer.channels import Channels
from upwell.transfer.inputs import Fields
from upwell.transfer.reuse import Shelf

COORDINATES = ("profile", "station", "time", "latitude", "longitude")
CARRIED = ("release_time", "elevation", "case", "temperature_top_pressure", "humidity_top_pressure")
_FEW_PROFILES = 4
_FORMS: Shelf[xr.Dataset] = Shelf(8)
_INNER_DIMS = {
    "pressure": ("level",),
    "monochromatic_radiance": ("point",),
    "monochromatic_transmittance": ("point",),
    "optical_depth": ("point", "level"),
}


def _carried(fields: Fields, names: Iterable[Any]) -> dict[Hashable, xr.Variable]:
    """The input's variables that say which profile a row is. Along `profile` alone, each row gets its own value."""
    carried: dict[Hashable, xr.Variable] = {}
    for name in names:
        variable = fields.profiles.variables.get(name)
        if variable is None or not set(variable.dims) <= fields.sizes.keys():
            continue
        dims, values = variable.dims, variable.values
        if name == "time" and values.dtype == object:
            values = as_times(values)
        if list(fields.sizes) == ["profile"]:
            dims, values = ("profile",), spread(values, dims, fields.sizes, name)
        attrs = PROFILE_VARIABLES.get(name, {}) | variable.attrs
        carried[name] = xr.Variable(dims, values.copy(), attrs, variable.encoding)
    return carried


def _of_profiles(
    fields: Fields, taken: Container[Hashable]
) -> tuple[dict[Hashable, xr.Variable], dict[Hashable, xr.Index]]:
    """The coordinates that the result takes from the input, and their indexes. `taken` are the result's own names."""
    profiles = fields.profiles
    indexes: dict[Hashable, xr.Index] = {}
    if not fields.sizes.keys().isdisjoint(profiles.variables):
        indexes = {n: x for n, x in profiles.xindexes.items() if set(profiles.variables[n].dims) <= fields.sizes.keys()}
    names = [name for name in (*COORDINATES, *profiles.coords) if name not in taken and name not in indexes]
    variables = {name: profiles.variables[name] for name in indexes}
    variables |= _carried(fields, dict.fromkeys(names))
    if "profile" in variables and "profile" not in indexes:  # the label of a single profile
        single = xr.Coordinates({"profile": variables["profile"]})
        return {**variables, **single.variables}, {**indexes, **single.xindexes}
    return variables, indexes


@lru_cache(maxsize=256)
def _attributes(name: str) -> dict[str, Any]:
    return flag_attributes() if name == "qc_flag" else radiance_attributes(name)


def radiances_dataset(
    arrays: Mapping[str, np.ndarray], fields: Fields, channels: Channels, attrs: Mapping[str, Any]
) -> xr.Dataset:
    """Arrays with one row a profile, labelled and on the dimensions of the input, beside what identifies each row."""
    dims, shape = tuple(fields.sizes), tuple(fields.sizes.values())
    (channel, index), (of_profiles, indexes) = (
        channels.coordinate,
        _of_profiles(fields, {*arrays, "channel", "level", "wavenumber"}),
    )
    wavenumber = xr.Variable(("channel",), channels.wavenumber.copy(), _attributes("wavenumber"), fastpath=True)
    coordinates = {"channel": channel, "wavenumber": wavenumber, **of_profiles}
    variables: dict[Hashable, xr.Variable] = {}
    for name, values in arrays.items():
        if name == "monochromatic_wavenumber":
            coordinates[name] = xr.Variable("point", values, _attributes(name))
        else:
            own = dims + _INNER_DIMS.get(name, ("channel", "level"))[: values.ndim - 1]
            on_dims = values.reshape(shape + values.shape[1:])
            variables[name] = xr.Variable(own, on_dims, _attributes(name), fastpath=True)
    variables |= _carried(fields, CARRIED)
    variables = {name: variable for name, variable in variables.items() if name not in coordinates}
    if indexes or fields.count > _FEW_PROFILES or "monochromatic_wavenumber" in arrays:
        return xr.Dataset(variables, xr.Coordinates(coordinates, {"channel": index, **indexes}), attrs)
    return _as_before(variables, coordinates, channels, attrs)


def _as_before(
    variables: Mapping[Hashable, xr.Variable],
    coordinates: Mapping[Hashable, xr.Variable],
    channels: Channels,
    attrs: Mapping[str, Any],
) -> xr.Dataset:
    """A small dataset, as a refilled copy of one of the same form: making a new one takes as long as ten profiles."""
    own = {**variables, **coordinates}
    del own["channel"]
    key = (channels.labels, len(variables), *[(name, each.dims, each.shape) for name, each in own.items()])
    form = _FORMS.get(key)
    if form is None:
        form = _FORMS.put(key, xr.Dataset(variables, xr.Coordinates(coordinates, {"channel": channels.coordinate[1]})))
    radiances = form.copy()
    radiances.attrs, copies = attrs, radiances.variables
    for name, variable in own.items():
        copy = copies[name]
        copy.data, copy.attrs, copy.encoding = variable.data, variable.attrs, variable.encoding
    return radiances
