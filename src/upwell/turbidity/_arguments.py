"""What this package asks of times beyond the common rules, and results with the labels of their arguments."""

from collections.abc import Callable, Mapping
from datetime import date
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from upwell.errors import InputError
from upwell.io.ground.tables import ZONED
from upwell.schema.labels import aligned_together, labelled
from upwell.schema.times import as_times


def applied(function: Callable[..., Any], outputs: Mapping[str, str], **arguments: Any) -> Any:
    """`function` of the arguments' values, paired by their labels. `outputs` gives the results' names and units."""
    return labelled(function, tuple(aligned_together(arguments).values()), outputs)


def _lacks_zone(times: Any) -> bool:
    """numpy's, xarray's and cftime's times cannot have a zone, and are UTC. The others must name theirs."""
    if isinstance(times, xr.DataArray | np.ndarray | np.datetime64) and times.dtype.kind == "M":
        return False
    if isinstance(times, pd.Series | pd.Index) and times.dtype.kind == "M":
        return getattr(times.dtype, "tz", None) is None
    for each in np.ravel(np.asarray(times, object)):
        if isinstance(each, str) and not ZONED.search(each.strip()):
            return True
        if isinstance(each, date) and not pd.isna(each) and getattr(each, "tzinfo", None) is None:
            return True
    return False


def _with_labels(times: Any, local: bool) -> Any:
    try:
        values = as_times(times, "one", local=local)
    except InputError as error:
        raise InputError(f"the times cannot be read: {error.cause.partition(', or give --date-order')[0]}") from None
    if isinstance(times, xr.DataArray):
        return xr.DataArray(values, times.coords, times.dims)
    if isinstance(times, np.ndarray) or values.ndim != 1:
        return values[()]
    if isinstance(times, pd.Series | pd.DatetimeIndex):
        return pd.Series(values, times.index if isinstance(times, pd.Series) else times)
    return pd.Series(values, pd.DatetimeIndex(values, tz=None if local else "UTC"))


def utc_times(times: Any) -> Any:
    """Moments as UTC datetime64, in a Series unless they came from numpy or xarray."""
    moments = _with_labels(times, local=False)
    if _lacks_zone(times):
        raise InputError("the times have no zone: give them one, as with times.tz_localize('UTC')")
    return moments


def local_dates(dates: Any) -> Any:
    """Dates as they are written, whatever their zone."""
    return _with_labels(dates, local=True)
