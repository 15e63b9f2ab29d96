"""The profiles dataset: complete atmospheres, surface first, padded with NaN."""

import numpy as np
import xarray as xr

from upwell.errors import InputError
from upwell.schema.soundings import FORMAT_VERSION
from upwell.schema.values import values_in

MAX_LEVELS = 100_000
PRESSURE_LIMIT = 2000.0
TEMPERATURE_LIMITS = (100.0, 400.0)


def check_profiles(profiles: xr.Dataset) -> xr.Dataset:
    """Refuse what is not a profiles dataset. One that lacks the `profile` dimension gets it, with length 1."""
    if not isinstance(profiles, xr.Dataset):
        raise InputError(f"soundings or profiles must be an xarray Dataset, not a {type(profiles).__name__}")
    if (version := profiles.attrs.get("upwell_format", FORMAT_VERSION)) not in range(FORMAT_VERSION + 1):
        raise InputError(f"the dataset has upwell_format {version}, and this upwell reads up to {FORMAT_VERSION}")
    if missing := [name for name in ("pressure", "temperature", "h2o") if name not in profiles.variables]:
        raise InputError(f"profiles need the variable {' and '.join(missing)}")
    if "level" not in profiles.variables["pressure"].dims:
        raise InputError(f"pressure must have the dimensions (profile, level), not {profiles['pressure'].dims}")
    if profiles.sizes["level"] > MAX_LEVELS:
        raise InputError(f"profiles have {profiles.sizes['level']:,} levels; the limit is {MAX_LEVELS:,}")
    if "profile" in profiles.dims:
        return profiles
    scalars = [name for name, coordinate in profiles.coords.items() if not coordinate.dims and name != "profile"]
    return profiles.reset_coords(scalars).expand_dims("profile")


def values_on(
    dataset: xr.Dataset, name: str, dims: tuple[str, ...], unit: str, *, difference: bool = False
) -> np.ndarray:
    """A variable in `unit`, with exactly these dimensions: a read-only view that repeats along those it lacks."""
    variable = dataset[name]
    if not set(variable.dims) <= set(dims):
        raise InputError(f"{name} has the dimensions {variable.dims}, but can only have {dims}")
    if variable.dtype.kind not in "fiu":
        raise InputError(f"{name} must hold numbers")
    values = values_in(variable, unit, difference=difference)
    values = values.transpose([variable.dims.index(dim) for dim in dims if dim in variable.dims])
    values = np.expand_dims(values, tuple(axis for axis, dim in enumerate(dims) if dim not in variable.dims))
    return np.broadcast_to(values, [dataset.sizes[dim] for dim in dims])
