"""Functions of plain arrays, applied so that pandas and xarray objects come back as they went in."""

from collections.abc import Callable, Mapping
from datetime import datetime
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from upwell.errors import InputError
from upwell.io.ground.irradiance import irradiance_scale
from upwell.schema import convert_units


def labelled(function: Callable[..., Any], arguments: tuple[Any, ...], outputs: Mapping[str, str]) -> Any:
    """Call `function` on the arguments' values. `outputs` maps the name of each result to its unit.

    One output gives an array, a Series or a DataArray; several give a dict, a DataFrame or a Dataset.
    """

    def call(*given: Any) -> Any:
        return function(*map(_plain, given))

    if any(isinstance(argument, xr.DataArray) for argument in arguments):
        results = xr.apply_ufunc(
            call,
            *(xr.DataArray(each) if isinstance(each, pd.Series) else each for each in arguments),
            output_core_dims=[()] * len(outputs),
            dask="parallelized",
            output_dtypes=[float] * len(outputs),
        )
        pairs = zip(outputs.items(), results if len(outputs) > 1 else [results], strict=True)
        arrays = {
            name: array.rename(name).drop_attrs(deep=False).assign_attrs(units=unit) for (name, unit), array in pairs
        }
        return xr.Dataset(arrays) if len(outputs) > 1 else arrays.popitem()[1]
    tables = [argument for argument in arguments if isinstance(argument, pd.Series | pd.DataFrame)]
    if any(not _same_labels(table.index, tables[0].index) for table in tables):
        raise InputError("the pandas arguments must have the same index")
    if any(isinstance(table, pd.DataFrame) for table in tables):
        raise InputError("give a DataFrame's columns one by one, or give a DataArray")
    results = call(*arguments)
    named = dict(zip(outputs, results if len(outputs) > 1 else [results], strict=True))
    if tables:
        frame = pd.DataFrame(named, tables[0].index)
        return frame if len(outputs) > 1 else frame.iloc[:, 0]
    return {name: values[()] for name, values in named.items()} if len(outputs) > 1 else results[()]


def _same_labels(one: pd.Index, other: pd.Index) -> bool:
    return one.equals(other) or (len(one) == len(other) and bool((one == other).all()))


def _plain(values: Any) -> np.ndarray:
    if isinstance(values, pd.Series) and values.dtype.kind != "M":
        return values.to_numpy(float, na_value=np.nan)
    array = np.asarray(values)
    return array if array.dtype.kind == "M" else np.ma.filled(np.ma.asarray(values, float), np.nan)


def metres(altitude: Any) -> Any:
    """An altitude in m, if it is a DataArray with a unit of its own."""
    if isinstance(altitude, xr.DataArray) and (unit := altitude.attrs.get("units")):
        return altitude * float(convert_units(1.0, unit, "m", name="the altitude"))
    return altitude


def sunlight(values: Any, hours: float = 0) -> Any:
    """Likewise an irradiance in W m⁻², or with `hours` their sum in Wh m⁻²."""
    if not isinstance(values, xr.DataArray) or not (unit := values.attrs.get("units")):
        return values
    if (scale := irradiance_scale(str(unit), hours=hours)) is None:
        raise InputError(f"the sunlight has the unit {unit!r}: give {'W h m-2' if hours else 'W m-2'}")
    return values * (scale * (hours or 1))


def _as_times(times: Any, convert: Callable[[pd.DatetimeIndex], pd.DatetimeIndex]) -> Any:
    if isinstance(times, xr.DataArray | np.ndarray | np.datetime64) and times.dtype.kind == "M":
        return times
    single = isinstance(times, str | datetime) or np.ndim(times) == 0
    try:
        if np.asarray(times).dtype.kind in "fiu":
            raise TypeError("they are numbers")
        index = pd.DatetimeIndex([times] if single else times)
    except (TypeError, ValueError) as error:
        raise InputError(f"the times cannot be read: {error}") from None
    values = convert(index).to_numpy()
    return values[0] if single else pd.Series(values, times.index if isinstance(times, pd.Series) else index)


def utc_times(times: Any) -> Any:
    """Moments as UTC datetime64, in a Series unless they came from numpy or xarray, which have no zones."""

    def convert(index: pd.DatetimeIndex) -> pd.DatetimeIndex:
        if index.tz is None:
            raise InputError("the times have no zone: give them one, as with times.tz_localize('UTC')")
        return index.tz_convert(None)

    return _as_times(times, convert)


def local_dates(dates: Any) -> Any:
    """Dates as they are written, whatever their zone."""
    return _as_times(dates, lambda index: index.tz_localize(None))


def check_range(values: np.ndarray, name: str, low: float, high: float) -> None:
    """Refuse values outside the range. NaN passes."""
    outside = (values < low) | (values > high)
    if np.any(outside):
        raise InputError(f"{name} must be from {low:g} to {high:g}, not {np.asarray(values)[outside].flat[0]:g}")
