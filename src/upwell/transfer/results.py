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

COORDINATES = ("profile", "station", "time", "latitude", "longitude")
CARRIED = ("release_time", "elevation", "case", "temperature_top_pressure", "humidity_top_pressure")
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
    # The constructor of Dataset aligns and merges, which takes longer than simulating a profile. Coordinates' does not.
    everything = xr.Coordinates(variables | coordinates, {"channel": index, **indexes}).to_dataset()
    radiances = everything.reset_coords([name for name in variables if name not in coordinates])
    radiances.attrs = attrs
    return radiances
