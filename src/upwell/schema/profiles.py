"""The profiles dataset: complete atmospheres, surface first, padded with NaN."""

from collections.abc import Hashable, Mapping

import numpy as np
import xarray as xr

from upwell.errors import InputError
from upwell.schema.attributes import check_format
from upwell.schema.gases import GASES
from upwell.schema.values import numbers

MAX_LEVELS = 100_000
PRESSURE_LIMIT = 2000.0
TEMPERATURE_LIMITS = (100.0, 400.0)
REQUIRED = ("pressure", "temperature", "h2o")

_NOT_MOLE_FRACTIONS = ("specific_humidity", "humidity_mixing_ratio", "relative_humidity", "mass_", "ozone_mass_")


def profile_dimensions(profiles: xr.Dataset) -> tuple[Hashable, ...]:
    """Refuse what is not a profiles dataset, and find its dimensions beside `level`.

    Parameters
    ----------
    profiles
        A dataset with `pressure`, `temperature` and `h2o`.

    Returns
    -------
    tuple
        `("profile",)`, others such as `("time", "latitude", "longitude")`, or none for a single profile.
    """
    if not isinstance(profiles, xr.Dataset):
        raise InputError(f"soundings or profiles must be an xarray Dataset, not a {type(profiles).__name__}")
    check_format(profiles.attrs)
    variables = profiles.variables
    if missing := [name for name in REQUIRED if name not in variables]:
        advice = ": from a model, specific humidity (q) or relative humidity (r)" if missing == ["h2o"] else ""
        raise InputError(f"profiles need the variable {' and '.join(missing)}{advice}")
    if "level" not in variables["pressure"].dims:
        raise InputError(f"pressure must have the dimension level, not only {variables['pressure'].dims}")
    if profiles.sizes["level"] > MAX_LEVELS:
        raise InputError(f"profiles have {profiles.sizes['level']:,} levels; the limit is {MAX_LEVELS:,}")
    for gas in variables.keys() & GASES:
        if (quantity := str(variables[gas].attrs.get("standard_name", ""))).startswith(_NOT_MOLE_FRACTIONS):
            raise InputError(f"{gas} is named {quantity!r}: give it as a mole fraction (mol mol-1, ppmv)")
    widest_first = sorted((variables[name].dims for name in ("temperature", "h2o", "pressure")), key=len, reverse=True)
    dims = [dim for own in widest_first for dim in own if dim != "level"]
    if "profile" in profiles.sizes:
        dims.append("profile")
    return tuple(dict.fromkeys(dims))


def check_profiles(profiles: xr.Dataset) -> xr.Dataset:
    """Refuse what is not a profiles dataset.

    Parameters
    ----------
    profiles
        A dataset with `pressure`, `temperature` and `h2o` along `level`.

    Returns
    -------
    xarray.Dataset
        The same. A single profile gets the dimension `profile`, with length 1.
    """
    if profile_dimensions(profiles):
        return profiles
    scalars = [name for name, coordinate in profiles.coords.items() if not coordinate.dims and name != "profile"]
    return profiles.reset_coords(scalars).expand_dims("profile")


def spread(values: np.ndarray, own: tuple[Hashable, ...], sizes: Mapping[Hashable, int], name: object) -> np.ndarray:
    """An array on other dimensions, as a view that repeats along those it lacks.

    Parameters
    ----------
    values, own
        The array and its dimensions.
    sizes
        The dimensions wanted, in order, with their lengths.
    name
        What to call the array in an error.

    Returns
    -------
    numpy.ndarray
        Not to be written to.
    """
    dims, shape = tuple(sizes), tuple(sizes.values())
    if own == dims and values.shape == shape:
        return values
    if not set(own) <= set(dims):
        raise InputError(f"{name} has the dimensions {own}, but can only have {dims}")
    values = values.transpose([own.index(dim) for dim in dims if dim in own])
    values = values[(*(slice(None) if dim in own else None for dim in dims), ...)]
    return values if values.shape == shape else np.broadcast_to(values, shape)


def values_on(
    dataset: xr.Dataset, name: str, dims: tuple[str, ...], unit: str, *, difference: bool = False
) -> np.ndarray:
    """A variable in a unit, with exactly the dimensions asked for.

    Parameters
    ----------
    dataset, name
        The dataset and its variable, whose `units`, fill values and valid range are honoured.
    dims
        The dimensions wanted, in order. The variable may lack some.
    unit
        The unit wanted.
    difference
        Leave out the offset between temperature scales, as an uncertainty needs.

    Returns
    -------
    numpy.ndarray
        A read-only view, which repeats along the dimensions that the variable lacks.
    """
    variable = dataset.variables[name]
    if variable.dtype.kind not in "fiu":
        raise InputError(f"{name} must hold numbers")
    sizes: dict[Hashable, int] = {dim: dataset.sizes[dim] for dim in dims}
    values = spread(numbers(variable, unit, name, difference=difference), variable.dims, sizes, name).view()
    values.flags.writeable = False
    return values
