"""A model's field that the user has opened, as profiles with the same dimensions."""

import warnings
from collections.abc import Hashable

import numpy as np
import xarray as xr

from upwell.errors import InputError, UpwellWarning
from upwell.io.core._profiles import make_profiles
from upwell.io.models._field import Field, anchor_of
from upwell.io.models._names import HUMIDITIES
from upwell.io.models._parts import parts_of
from upwell.schema import is_soundings

_OWN_NAMES = {"pressure", "temperature", "h2o"}


def is_model_field(dataset: xr.Dataset) -> bool:
    """Whether a dataset holds a model's variables on levels, under other names than those of upwell's profiles.

    Parameters
    ----------
    dataset : xarray.Dataset
        Any dataset. No values are read but those of its vertical coordinate.

    Returns
    -------
    bool
        False for soundings and for profiles.
    """
    if is_soundings(dataset):
        return False
    own = _OWN_NAMES & set(dataset.variables) if "level" in dataset.dims else set()
    if own == _OWN_NAMES:
        return False
    parts = parts_of(dataset)
    if {part.name for part in parts if part.vertical is not None} <= own | {"o3", "co2"} and "pressure" in own:
        return False  # profiles that lack a variable
    return anchor_of(parts) is not None


def _field_of(dataset: xr.Dataset) -> Field:
    parts = parts_of(dataset)
    if (anchor := anchor_of(parts)) is None:
        raise InputError("the dataset has no temperature on levels, such as t, ta or air_temperature")
    return Field.of(anchor, parts)


def column_dimensions(dataset: xr.Dataset) -> tuple[Hashable, ...]:
    """The dimensions of a model's field beside the vertical.

    Parameters
    ----------
    dataset : xarray.Dataset
        A model's field.

    Returns
    -------
    tuple
        Their names, in the order that temperature has them.
    """
    return tuple(_field_of(dataset).columns)


def _notes(field: Field, dataset: xr.Dataset) -> dict[str, str]:
    """The attributes that record what was passed over and assumed, with one warning of what might matter."""
    unknown, unneeded = field.passed_over([dataset])
    clauses = field.assumptions()
    if told := [*clauses, *([f"passed over: {', '.join(unknown)}"] if unknown else [])]:
        warnings.warn("; ".join(told), UpwellWarning, stacklevel=3)
    notes = {"passed_over": "; ".join(unknown + unneeded), "assumed": "; ".join(clauses)}
    return {key: text for key, text in notes.items() if text}


def profiles_from_field(dataset: xr.Dataset) -> xr.Dataset:
    """A model's field as profiles, from the ground up. Dask arrays stay lazy.

    Variables are found by their CF standard names or the usual short names. Levels under the ground are cut, and a
    level is put at the surface pressure. Without one, the lowest level stands for the ground.

    Parameters
    ----------
    dataset : xarray.Dataset
        Temperature and a humidity, on pressure, hybrid or sigma levels, or on any levels beside their pressure.
        Ozone and other gases, the surface pressure, the skin temperature and the air at 2 m are used if they are there.

    Returns
    -------
    xarray.Dataset
        Profiles with the field's own dimensions and coordinates, and `level` in place of the vertical. `qc_flag` says
        what had to be assumed for each.
    """
    field = _field_of(dataset)
    if "temperature" not in field.level_names():
        raise InputError("the field has no temperature on its levels, such as t, ta or air_temperature")
    if not set(HUMIDITIES) & set(field.variables):
        raise InputError(
            "the field has no humidity on the grid of its temperature: it needs specific humidity (q, hus, QV), "
            "relative humidity (r, hur, RH) or h2o"
        )
    made = field.profiles(field.variables)
    described = make_profiles(dict.fromkeys(made, np.empty(0)), {}, field.title)
    variables = {name: xr.Variable(each.dims, each.data, described[name].attrs) for name, each in made.items()}
    columns = set(field.columns)
    kept = [name for name, each in dataset.coords.items() if set(each.dims) <= columns and name not in {*made, "level"}]
    profiles = xr.Dataset(variables, dataset.coords.to_dataset()[kept].coords, described.attrs)
    for name, axis in field.anchor.axes.items():
        if name not in columns and set(axis.dims) <= columns:
            profiles.coords[name] = axis
    return profiles.assign_attrs(_notes(field, dataset))
