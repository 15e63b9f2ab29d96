"""The soundings dataset: reports as they were made, in a CF contiguous ragged array.

The levels of all soundings lie end to end along `obs`; `row_size` says how many belong to each `profile`.
"""

import warnings
from collections.abc import Iterable, Mapping
from typing import Any

import numpy as np
import xarray as xr
from numpy.typing import ArrayLike

from upwell.errors import InputError, UpwellWarning
from upwell.schema.attributes import FORMAT_VERSION as FORMAT_VERSION
from upwell.schema.attributes import check_format, describe, header
from upwell.schema.flags import flag_attributes
from upwell.schema.times import nanosecond_times
from upwell.schema.values import numbers, values_in

PAIRING = ("sounding_number", "obs_sounding_number")
"""A number for each sounding, and the same on each of its levels. They show when xarray has reordered one without the
other. They are never written to a file."""
_LARGEST_FRACTION = 1.1  # of a relative humidity that was meant as 0 to 1


def _yes_or_no(long_name: str, meanings: str) -> dict[str, object]:
    return describe(long_name, flag_values=np.array([0, 1], np.int8), flag_meanings=meanings)


PROFILE_VARIABLES = {
    "station": describe("station identifier"),
    "time": describe("nominal time of the sounding", standard_name="time"),
    "release_time": describe("time of release"),
    "latitude": describe("latitude of the release", "degrees_north", "latitude"),
    "longitude": describe("longitude of the release", "degrees_east", "longitude"),
    "elevation": describe("height of the ground above sea level", "m", "surface_altitude"),
}
OBS_VARIABLES = {
    "pressure": describe("pressure", "hPa", "air_pressure", axis="Z", positive="down"),
    "height": describe("geopotential height above sea level", "m", "geopotential_height"),
    "temperature": describe("air temperature", "K", "air_temperature"),
    "dewpoint": describe("dew point", "K", "dew_point_temperature"),
    "relative_humidity": describe("relative humidity over liquid water", "%", "relative_humidity"),
    "wind_speed": describe("wind speed", "m s-1", "wind_speed"),
    "wind_direction": describe("direction the wind comes from", "degree", "wind_from_direction"),
}
OPTIONAL_OBS_VARIABLES = {
    "is_surface": _yes_or_no("level reported as the surface", "aloft surface"),
    "is_tropopause": _yes_or_no("level reported as a tropopause", "other tropopause"),
    "elapsed_time": describe("time since release", "s"),
    "o3": describe("ozone mole fraction", "mol mol-1", "mole_fraction_of_ozone_in_air"),
    "obs_latitude": describe("latitude of the sonde", "degrees_north", "latitude"),
    "obs_longitude": describe("longitude of the sonde", "degrees_east", "longitude"),
    **{
        f"{name}_uncertainty_{part}": describe(f"{part} standard uncertainty of {name.replace('_', ' ')}", units)
        for name, units in (("temperature", "K"), ("relative_humidity", "%"))
        for part in ("random", "systematic")
    },
}
_KNOWN = {**PROFILE_VARIABLES, **OBS_VARIABLES, **OPTIONAL_OBS_VARIABLES}
_COORDINATES = ("station", "time", "latitude", "longitude")
_TYPES = {
    "station": "str",
    "time": "datetime64[ns]",
    "release_time": "datetime64[ns]",
    "is_surface": "int8",
    "is_tropopause": "int8",
    "qc_flag": "int32",
}


def missing_values(shape: int | tuple[int, ...], dtype: Any) -> np.ndarray:
    """An array of what stands for missing in this type: NaN, NaT, empty text or 0."""
    kind = np.dtype(dtype).kind
    return np.full(shape, {"f": np.nan, "M": "NaT", "m": "NaT", "U": "", "S": "", "O": ""}.get(kind, 0), dtype)


def _through_the_door(name: str, values: Any, attrs: Mapping[str, Any], dtype: str | None) -> Any:
    if dtype == "datetime64[ns]":
        return nanosecond_times(values, name)
    if dtype == "float64" or isinstance(values, np.ma.MaskedArray):
        return numbers(values, attrs.get("units"), name, difference="uncertainty" in name)
    return values


def _warn_of_fractions(given: Any, percent: np.ndarray) -> None:
    """A humidity that names no unit, and is never above 1, was most likely meant as a fraction."""
    names_no_unit = isinstance(given, np.ndarray | list) or not getattr(given, "attrs", {"units": "its own"})
    if names_no_unit and not (percent > _LARGEST_FRACTION).any() and np.count_nonzero(percent > 0) > 2:
        message = "relative_humidity is never above 1, and is taken to be in %: if it is a fraction, multiply by 100"
        warnings.warn(message, UpwellWarning, stacklevel=3)


def _pairing(sizes: np.ndarray) -> dict[str, Any]:
    number = np.arange(sizes.size, dtype=np.int32)
    return {
        PAIRING[0]: ("profile", number, describe("number that the sounding shares with its levels")),
        PAIRING[1]: ("obs", np.repeat(number, sizes), describe("number of the level's sounding")),
    }


def _renumbered(soundings: xr.Dataset) -> xr.Dataset:
    return soundings.assign(_pairing(soundings["row_size"].values)) if PAIRING[0] in soundings.variables else soundings


def _variable(name: str, dim: str, size: int, given: Any) -> tuple[str, np.ndarray, dict[str, object]]:
    values, attrs = given if isinstance(given, tuple) else (given, _KNOWN.get(name, {}))
    dtype = _TYPES.get(name, "float64" if name in _KNOWN else None)
    if values is not None:
        values = _through_the_door(name, values, attrs, dtype)
    if name not in _KNOWN and not attrs and isinstance(given, xr.DataArray) and "units" in given.attrs:
        attrs = {"units": given.attrs["units"]}
    try:
        array = missing_values(size, dtype) if values is None else np.asarray(values, dtype)
    except (TypeError, ValueError) as error:
        raise InputError(f"{name} cannot be read as {dtype}: {error}") from error
    if array.ndim == 0:
        array = np.full(size, array)
    if array.shape != (size,):
        raise InputError(f"{name} has the shape {array.shape}, but {dim} has {size} entries")
    return dim, array, dict(attrs)


def _checked_row_size(row_size: ArrayLike) -> np.ndarray:
    sizes = np.asarray(row_size)
    if (
        sizes.ndim != 1
        or sizes.dtype.kind not in "iuf"
        or not np.all((sizes >= 0) & (sizes < 2**31) & (sizes % 1 == 0))
    ):
        raise InputError("row_size must hold one whole number, 0 or more, for each sounding")
    return sizes.astype(np.int32, copy=False)


def make_soundings(
    row_size: ArrayLike,
    *,
    profile: Mapping[str, Any] | None = None,
    obs: Mapping[str, Any] | None = None,
    attrs: Mapping[str, object] | None = None,
) -> xr.Dataset:
    """Build a soundings dataset from arrays.

    Parameters
    ----------
    row_size
        The number of levels of each sounding.
    profile
        For each name, one value a sounding or one for all: `station`, `time` and `release_time` (UTC), `latitude` and
        `longitude` (degrees), `elevation` (m).
    obs
        For each name, one value a level, the soundings end to end: `pressure` (hPa), `height` (m), `temperature` and
        `dewpoint` (K), `relative_humidity` (%), `wind_speed` (m/s), `wind_direction` (degrees). Values that carry
        another unit are converted. A variable of your own may be given as `(values, attributes)`.
    attrs
        The dataset's own attributes.

    Returns
    -------
    xarray.Dataset
        The soundings. A standard variable that was left out is missing throughout.

    Examples
    --------
    >>> levels = {"pressure": [1000, 850], "temperature": [290, 281]}
    >>> make_soundings([2], profile={"station": "07645"}, obs=levels).dewpoint.values
    array([nan, nan])
    """
    soundings = _build(_checked_row_size(row_size), profile, obs, attrs)
    if obs and "relative_humidity" in obs:
        _warn_of_fractions(obs["relative_humidity"], soundings.variables["relative_humidity"].values)
    return soundings


def _build(
    sizes: np.ndarray,
    profile: Mapping[str, Any] | None,
    obs: Mapping[str, Any] | None,
    attrs: Mapping[Any, Any] | None,
    others: xr.Dataset | None = None,
) -> xr.Dataset:
    """The variables of `others` that are not among the standard ones are kept as they are."""
    levels = int(sizes.sum())
    per_profile = {**dict.fromkeys([*PROFILE_VARIABLES, "qc_flag"]), **(profile or {})}
    per_obs = {**dict.fromkeys(OBS_VARIABLES), **(obs or {})}
    variables = {"row_size": ("profile", sizes, describe("levels in this sounding", sample_dimension="obs"))}
    variables |= {name: _variable(name, "profile", sizes.size, given) for name, given in per_profile.items()}
    variables |= {name: _variable(name, "obs", levels, given) for name, given in per_obs.items()}
    variables["qc_flag"][2].update(flag_attributes())
    coords: dict[Any, Any] = {name: variables.pop(name) for name in _COORDINATES}
    data: dict[Any, Any] = variables | _pairing(sizes)
    if others is not None:
        for name, variable in others.variables.items():
            if name not in data and name not in coords:
                (coords if name in others.coords else data)[name] = variable
    return xr.Dataset(data, coords, {**header(featureType="profile"), **(attrs or {})})


def is_soundings(dataset: xr.Dataset) -> bool:
    """Whether a dataset has the ragged layout of soundings.

    Parameters
    ----------
    dataset
        Any dataset.

    Returns
    -------
    bool
        True if it has `row_size` and the dimension `obs`.
    """
    if not isinstance(dataset, xr.Dataset):
        raise InputError(f"expected an xarray Dataset, as upwell.read returns, not a {type(dataset).__name__}")
    return "row_size" in dataset.variables and "obs" in dataset.dims


def row_sizes(dataset: xr.Dataset) -> np.ndarray:
    """Each sounding's number of levels; an InputError if the ragged layout is broken."""
    if not is_soundings(dataset) or dataset["row_size"].dims != ("profile",):
        raise InputError("not a soundings dataset: it needs row_size(profile) and the dimension obs")
    sizes = _checked_row_size(dataset["row_size"].values)
    if sizes.sum() != dataset.sizes["obs"]:
        raise InputError(
            f"row_size adds up to {sizes.sum()}, but there are {dataset.sizes['obs']} levels: "
            "pick soundings with upwell.schema.select_soundings, not with isel"
        )
    if all(name in dataset.variables for name in PAIRING):
        of_soundings, of_levels = (dataset.variables[name].values for name in PAIRING)
        if not np.array_equal(np.repeat(of_soundings, sizes), of_levels):
            raise InputError(
                "the soundings were reordered without their levels, or the levels without their soundings: reorder "
                "them with upwell.schema.select_soundings(soundings, soundings.time.argsort()), not with sortby or isel"
            )
    return sizes


def check_soundings(dataset: xr.Dataset) -> xr.Dataset:
    """Check a soundings dataset, and bring it to its standard form. A broken layout is an `InputError`.

    Parameters
    ----------
    dataset
        Soundings, in any units that their attributes name.

    Returns
    -------
    xarray.Dataset
        Every standard variable, in our units and types. Other variables are kept, and what needs no change is shared.
    """
    sizes = row_sizes(dataset)
    check_format(dataset.attrs)
    groups: dict[str, dict[str, Any]] = {"profile": {}, "obs": {}}
    for name in [*_KNOWN, "qc_flag"]:
        if name in dataset.variables:
            dim = "profile" if name in PROFILE_VARIABLES or name == "qc_flag" else "obs"
            groups[dim][name] = _standard_values(name, dataset.variables[name], dim)
    return _build(sizes, groups["profile"], groups["obs"], dataset.attrs, dataset)


def _standard_values(name: str, variable: xr.Variable, dim: str) -> np.ndarray:
    if variable.dims not in ((dim,), ()):
        raise InputError(f"{name} must have the dimension {dim}, not {variable.dims}")
    if name.endswith("time") and dim == "profile":
        if variable.dtype.kind in "fiu" and " since " not in str(variable.attrs.get("units")):
            raise InputError(f"{name} must hold dates, not numbers")
        return nanosecond_times(variable, name)
    units = _KNOWN.get(name, {}).get("units")
    return numbers(variable, str(units), name, difference="uncertainty" in name) if units else variable.values


def row_starts(soundings: xr.Dataset) -> np.ndarray:
    """Where each sounding begins along `obs`.

    Parameters
    ----------
    soundings
        A soundings dataset.

    Returns
    -------
    numpy.ndarray
        One position more than there are soundings: sounding i is `starts[i]:starts[i + 1]`.
    """
    return np.concatenate([[0], np.cumsum(soundings["row_size"].values, dtype=np.int64)])


def select_soundings(soundings: xr.Dataset, index: int | slice | ArrayLike) -> xr.Dataset:
    """Pick or reorder soundings together with their levels, which `isel` and `sortby` cannot.

    Parameters
    ----------
    soundings
        A soundings dataset.
    index
        A position, a slice, positions in any order, or a mask along `profile`.

    Returns
    -------
    xarray.Dataset
        Those soundings. The dimension `profile` stays, even for one.
    """
    row_sizes(soundings)
    starts = row_starts(soundings)
    count = starts.size - 1
    if isinstance(index, slice) and index.step in (None, 1):
        first, last, _ = index.indices(count)
        return _renumbered(soundings.isel(profile=index, obs=slice(starts[first], starts[max(first, last)])))
    try:
        key = (
            index if isinstance(index, slice) else np.atleast_1d(np.asarray(index) if np.size(index) else np.arange(0))
        )
        rows = np.arange(count)[key]
    except IndexError as error:
        raise InputError(f"cannot pick from {count} soundings: {error}") from error
    sizes = starts[rows + 1] - starts[rows]
    levels = np.arange(sizes.sum()) + np.repeat(starts[rows] - (np.cumsum(sizes) - sizes), sizes)
    return _renumbered(soundings.isel(profile=rows, obs=levels))


def concat_soundings(datasets: Iterable[xr.Dataset]) -> xr.Dataset:
    """Join soundings end to end. A variable that only some have is missing in the others.

    Parameters
    ----------
    datasets
        Soundings datasets.

    Returns
    -------
    xarray.Dataset
        All their soundings, in order, with the attributes that they share.
    """
    parts = list(datasets)
    if len(parts) <= 1:
        return parts[0] if parts else make_soundings(np.arange(0))
    for part in parts:
        row_sizes(part)
    variables = {}
    for name, model in {name: found for part in parts for name, found in part.variables.items()}.items():
        dim = next((dim for dim in model.dims if dim in ("profile", "obs")), None)
        if dim is None:
            variables[name] = model
            continue
        pieces = [_values_like(part, name, model) for part in parts]
        variables[name] = xr.Variable(model.dims, np.concatenate(pieces, model.dims.index(dim)), model.attrs)
    attrs = {
        key: value
        for key, value in parts[0].attrs.items()
        if all(key in part.attrs and np.array_equal(part.attrs[key], value) for part in parts)
    }
    coords = {name: variables.pop(name) for name in list(variables) if any(name in part.coords for part in parts)}
    return _renumbered(xr.Dataset(variables, coords, attrs))


def _values_like(part: xr.Dataset, name: Any, model: xr.Variable) -> np.ndarray:
    if name not in part.variables:
        shape = tuple(part.sizes.get(dim, size) for dim, size in model.sizes.items())
        return missing_values(shape, model.dtype)
    units = model.attrs.get("units")
    return values_in(part[name], units, difference="uncertainty" in name) if units else part[name].values
