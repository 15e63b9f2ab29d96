"""The one door for a caller's values. Units, masks and fills are settled here; behind it are plain arrays.

pint is never imported: a quantity is known by its `magnitude` and `units`.
"""

import datetime
import inspect
from collections.abc import Callable, Mapping
from functools import wraps
from typing import Any, ParamSpec, TypeVar

import numpy as np
import pandas as pd
import xarray as xr

from upwell.errors import InputError
from upwell.schema.labels import aligned, aligned_together, labelled
from upwell.schema.times import as_times
from upwell.schema.units import PINT_SPELLINGS, convert_units, find_unit

__all__ = [
    "TIME", "Difference", "accepts", "aligned", "check_range", "converted", "labelled", "number", "numbers",
    "unpacked_limits", "values_in", "without_default_fill",
]  # fmt: skip

Arguments = ParamSpec("Arguments")
Result = TypeVar("Result")

TIME = "UTC"
"""In place of a unit, for an argument that holds dates and times."""

_FILLS, _LIMITS = ("_FillValue", "missing_value"), ("valid_range", "valid_min", "valid_max")
_STORAGE = frozenset({*_FILLS, *_LIMITS, "scale_factor", "add_offset"})
_DEFAULT_FILL = 9.969209968386869e36  # what netCDF gives for a float that was never written
_DURATIONS = (datetime.timedelta, np.timedelta64)


class Difference(str):
    """The unit of a difference or an uncertainty: 1 °C of it is 1 K."""


def numbers(value: Any, unit: str | None, name: object = "a value", *, difference: bool = False) -> np.ndarray:
    """A caller's numbers as a plain array in our unit, with NaN for whatever is missing.

    Parameters
    ----------
    value
        A number, list, array, masked array, pint quantity, duration, pandas Series or DataArray. A `units`
        attribute is honoured, and so are `_FillValue`, `missing_value`, the valid range and packing. A value that
        names no unit is taken to be in `unit`.
    unit
        The unit wanted, or None to keep the value's own.
    name
        What to call the value in an error.
    difference
        Leave out the offset between temperature scales, as an uncertainty needs.

    Returns
    -------
    numpy.ndarray
        Plain numbers that need no change are not copied, and keep their type.

    Examples
    --------
    >>> numbers(xr.DataArray([20, 255], attrs={"units": "degC", "_FillValue": 255}), "K").tolist()
    [293.15, nan]
    """
    if type(value) is np.ndarray and value.dtype.kind in "fiub":
        return value
    array, own_unit = _magnitudes(value, unit, name)
    if unit is None or not own_unit:
        return array
    return convert_units(array, own_unit, unit, name=name, difference=difference or isinstance(unit, Difference))


def number(value: Any, unit: str | None, name: object = "a value", *, difference: bool = False) -> float:
    """One number, by the rules of `numbers`."""
    array = numbers(value, unit, name, difference=difference)
    if array.size != 1:
        raise InputError(f"{name} must be one number, not {array.size:,}")
    return float(array.item())


def values_in(variable: xr.DataArray, unit: str, *, difference: bool = False) -> np.ndarray:
    """The values of a dataset's variable in a unit, by the rules of `numbers`.

    Parameters
    ----------
    variable
        Without a `units` attribute it is taken to be in `unit`.
    unit
        Ask for mole fractions with `"mol mol-1"` or `"1"`. A mass ratio such as kg/kg is then refused, because
        converting it needs the gas and the humidity.
    difference
        Leave out the offset between temperature scales, as an uncertainty needs.

    Returns
    -------
    numpy.ndarray
        Nothing is copied when nothing changes.
    """
    name = getattr(variable, "name", None) or "a value"
    if variable.dtype.kind in "USM":  # text and dates have no unit to change
        return convert_units(variable.values, str(variable.attrs.get("units", "")).strip() or unit, unit, name=name)
    return numbers(variable, unit, name, difference=difference)


def converted(value: Any, unit: str | None, name: object = "a value", *, difference: bool = False) -> Any:
    """`numbers` (or with `TIME`, `as_times`) that keeps the labels of a DataArray or a Series. Lazy stays lazy."""
    if value is None or (type(value) in (float, int) and unit != TIME):
        return value

    def settle(given: Any) -> np.ndarray:
        return as_times(given, str(name)) if unit == TIME else numbers(given, unit, name, difference=difference)

    if isinstance(value, pd.Series):
        return pd.Series(settle(value), value.index, name=value.name, copy=False)
    if not isinstance(value, xr.DataArray):
        return settle(value)[()]
    attrs = {key: entry for key, entry in value.attrs.items() if key not in _STORAGE}
    if unit == TIME:
        attrs = {key: entry for key, entry in attrs.items() if key not in ("units", "calendar")}
    elif unit is not None and ("units" in attrs or _is_quantity(value.data)):
        attrs["units"] = str(unit)
    if hasattr(value.data, "map_blocks"):
        own_attrs, encoding = value.attrs, value.encoding

        def settle_block(block: np.ndarray) -> np.ndarray:
            return settle(xr.Variable([f"axis_{k}" for k in range(block.ndim)], block, own_attrs, encoding))

        data = value.data.map_blocks(settle_block, dtype=settle_block(np.zeros(0, value.dtype)).dtype)
    else:
        data = settle(value)
    return xr.DataArray(data, value.coords, value.dims, value.name, attrs)


def accepts(
    *, align: bool = True, apart: tuple[str, ...] = (), **units: str | None
) -> Callable[[Callable[Arguments, Result]], Callable[Arguments, Result]]:
    """Make a function take the named arguments through `converted`, each to its unit.

    The unit may be `TIME`, a `Difference`, or None for masks and fills alone. None and text pass unchanged, so a
    default or a word such as `"sea"` still reaches the function. Unless `align` is False, labelled arguments are put
    in the order of the first one's coordinates and dimensions, and repeated where numpy would pair them wrongly. Those
    named in `apart`, such as one value a profile beside levels, are put in order but never repeated.
    """

    def decorate(function: Callable[Arguments, Result]) -> Callable[Arguments, Result]:
        parameters = inspect.signature(function).parameters
        if unknown := set(units) - set(parameters):
            raise TypeError(f"{function.__name__} has no argument {min(unknown)}")
        places = {name: k for k, (name, each) in enumerate(parameters.items()) if each.kind is not each.KEYWORD_ONLY}

        @wraps(function)
        def through_the_door(*arguments: Any, **keywords: Any) -> Result:
            given = {}
            for name, unit in units.items():
                value = (
                    arguments[places[name]] if places.get(name, len(arguments)) < len(arguments) else keywords.get(name)
                )
                if _needs_settling(value, unit):
                    given[name] = converted(value, unit, name)
            if given and any(map(_has_axes_of_its_own, (*arguments, *keywords.values()))):
                given = {name: _bare_if_single(value) for name, value in given.items()}
            positional = list(arguments)
            for name, value in (aligned_together(given, apart) if align and len(given) > 1 else given).items():
                if name in keywords:
                    keywords[name] = value
                else:
                    positional[places[name]] = value
            return function(*positional, **keywords)  # type: ignore[call-arg]

        through_the_door.units = units  # type: ignore[attr-defined]
        return through_the_door

    return decorate


def _has_axes_of_its_own(value: Any) -> bool:
    return isinstance(value, xr.Dataset | list) or (
        not isinstance(value, xr.DataArray) and bool(getattr(value, "ndim", 0))
    )


def _bare_if_single(value: Any) -> Any:
    """xarray cannot broadcast a DataArray of one value against axes that have no names."""
    return value.values[()] if isinstance(value, xr.DataArray) and value.ndim == 0 else value


def _needs_settling(value: Any, unit: str | None) -> bool:
    if value is None:
        return False
    if type(value) is np.ndarray or isinstance(value, np.generic):
        return value.dtype.kind not in ("M" if unit == TIME else "fiub")
    return unit == TIME or not (isinstance(value, float | int | str) or hasattr(value, "__fspath__"))


def check_range(values: Any, name: str, low: float, high: float) -> None:
    """Refuse values outside the range. NaN passes."""
    outside = (values < low) | (values > high)
    if np.any(outside):
        raise InputError(f"{name} must be from {low:g} to {high:g}, not {np.asarray(values)[outside].flat[0]:g}")


def _is_quantity(value: Any) -> bool:
    return hasattr(type(value), "magnitude") and hasattr(type(value), "units")


def _magnitudes(value: Any, unit: str | None, name: object) -> tuple[np.ndarray, str]:
    """The numbers, NaN where they are missing, and the unit that they come with, if any."""
    if isinstance(value, xr.DataArray | xr.Variable):
        array, own_unit = _magnitudes(value.data, unit, name)
        attrs = value.attrs
        if not _STORAGE.isdisjoint(attrs):
            array = _without_fills(array, {**attrs, **unpacked_limits(value)})
        if "source" in value.encoding:
            array = without_default_fill(array)
        return array, own_unit or str(attrs.get("units", "")).strip()
    if _is_quantity(value):
        magnitude, spelling = _from_pint(value, unit, name)
        return _magnitudes(magnitude, None, name)[0], spelling
    if isinstance(value, pd.Series | pd.Index):
        if _is_quantity(quantity := getattr(value.array, "quantity", None)):  # a column of pint-pandas
            return _magnitudes(quantity, unit, name)
        is_nullable = not isinstance(value.dtype, np.dtype) and value.dtype.kind in "fiub"
        array, own_unit = _magnitudes(
            value.to_numpy(float, na_value=np.nan) if is_nullable else value.to_numpy(), unit, name
        )
        return array, own_unit or str(getattr(value, "attrs", {}).get("units", ""))
    if isinstance(value, np.ma.MaskedArray):
        array, own_unit = _magnitudes(value.data, unit, name)  # MetPy may hold a quantity under the mask
        return (np.where(value.mask, np.nan, array) if np.ma.is_masked(value) else array), own_unit
    if isinstance(value, list | tuple) and not all(type(item) in (float, int) for item in value):
        items = [numbers(item, unit, name) if item is not None else np.nan for item in value]
        return _plain_array(items, name), ""
    if isinstance(value, _DURATIONS) or getattr(getattr(value, "dtype", None), "kind", "") == "m":
        return np.asarray(np.asarray(value, "timedelta64[ns]") / np.timedelta64(1, "s")), "s"
    return _plain_array(value, name), ""


def _plain_array(value: Any, name: object) -> np.ndarray:
    try:
        array = np.asarray(value)
        if array.dtype.kind in "OUST" and value is not None:
            return np.where(pd.isna(array), np.nan, array.astype(object)).astype(float)
        if array.dtype.kind in "fiub":
            return array
    except (TypeError, ValueError):
        pass
    raise InputError(f"{name} must hold numbers, not {str(value)[:40]!r}")


def _from_pint(quantity: Any, unit: str | None, name: object) -> tuple[Any, str]:
    spelling = f"{quantity.units:~}" or "1"
    wanted = find_unit(unit or "")
    if find_unit(spelling) or wanted is None or wanted.kind not in PINT_SPELLINGS:
        return quantity.magnitude, spelling
    try:
        return quantity.m_as(PINT_SPELLINGS[wanted.kind]), PINT_SPELLINGS[wanted.kind]
    except TypeError:  # pint's DimensionalityError is one
        raise InputError(f"{name} is in {spelling!r}: give it in {unit}") from None


def unpacked_limits(variable: xr.DataArray | xr.Variable) -> dict[str, Any]:
    """The valid range of a variable that xarray has unpacked. CF gives it in the packed type, and xarray leaves it."""
    encoding = variable.encoding
    limits = {key: np.asarray(variable.attrs[key]) for key in _LIMITS if key in variable.attrs}
    if "_Unsigned" in encoding and str(encoding["_Unsigned"]).lower() == "true":
        limits = {
            key: each.astype(f"u{each.itemsize}") if each.dtype.kind == "i" else each for key, each in limits.items()
        }
    if "scale_factor" not in encoding and "add_offset" not in encoding:
        return limits
    scale, offset = float(encoding.get("scale_factor", 1)), float(encoding.get("add_offset", 0))
    packed = {key: each for key, each in limits.items() if each.dtype.kind in "iu"}
    if not packed:
        return limits
    low, high = _valid_range(packed)
    # Half a step more, so that rounding cannot put a valid value outside.
    return {"valid_range": np.sort(np.array([low - 0.5, high + 0.5]) * scale + offset)}


def _valid_range(attrs: Mapping[Any, Any]) -> tuple[float, float]:
    given = attrs.get("valid_range", (attrs.get("valid_min", -np.inf), attrs.get("valid_max", np.inf)))
    try:
        low, high = (float(np.ravel(each)[0]) for each in (given.split() if isinstance(given, str) else given))
    except (TypeError, ValueError, IndexError):
        return -np.inf, np.inf  # a remark in words, which is no range
    return low, high


def _without_fills(array: np.ndarray, attrs: Mapping[Any, Any]) -> np.ndarray:
    low, high = _valid_range(attrs)
    scale, offset = attrs.get("scale_factor", 1), attrs.get("add_offset", 0)
    is_packed = "scale_factor" in attrs or "add_offset" in attrs
    values = array * np.float64(scale) + offset if is_packed else array
    limits_are_packed = all(np.asarray(attrs[key]).dtype.kind in "iu" for key in _LIMITS if key in attrs)
    limited = array if limits_are_packed else values
    missing = (limited < low) | (limited > high)
    for fill in (fill for key in _FILLS if key in attrs for fill in np.ravel(attrs[key])):
        if isinstance(fill, np.number):
            missing |= array == (fill.astype(array.dtype) if array.dtype.kind == "f" else fill)
    return np.where(missing, np.nan, values) if missing.any() else values


def without_default_fill(array: np.ndarray) -> np.ndarray:
    """NaN for the floats of a netCDF file that were never written."""
    if (
        array.dtype.kind != "f"
        or array.itemsize < 4
        or not (unwritten := array == array.dtype.type(_DEFAULT_FILL)).any()
    ):
        return array
    return np.where(unwritten, np.nan, array)
