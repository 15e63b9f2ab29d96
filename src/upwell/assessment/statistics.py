"""Counts, means, medians, deviations and intervals by group (Scott 2015, sections 4.4 and 7.2)."""

from collections.abc import Sequence

import numpy as np
import pandas as pd
import xarray as xr

from upwell.assessment import _robust
from upwell.assessment._groups import Groups, months_of
from upwell.assessment.budget import PARTS
from upwell.errors import InputError
from upwell.schema import values_in
from upwell.schema.attributes import check_format, describe
from upwell.schema.times import NAT, nanosecond_times

UNKNOWN_SURFACE = 0.3
"""K. A channel sees an unknown surface if what had to be assumed of it leaves more than this open."""


def _key(pairs: xr.Dataset, name: str) -> np.ndarray:
    needed = {"month": "time", "surface": "is_land", "daylight": "is_day", "zone": "latitude"}.get(name, name)
    if needed not in pairs.variables or pairs[needed].dims != ("pair",):
        raise InputError(f"cannot group by {name!r}: give surface, daylight, zone, month or a variable of the pairs")
    if name == "month":
        return months_of(nanosecond_times(pairs["time"]))
    if name == "surface":
        return np.where(pairs["is_land"].values, "land", "sea")
    if name == "daylight":
        return np.where(pairs["is_day"].values, "day", "night")
    if name == "zone":
        latitude = values_in(pairs["latitude"], "degree")
        return np.select([latitude > 30, latitude < -30], ["north", "south"], "tropics")
    return pairs[name].values


def _times(pairs: xr.Dataset) -> np.ndarray:
    return np.broadcast_to(nanosecond_times(pairs["time"]) if "time" in pairs.variables else NAT, pairs.sizes["pair"])


def _marked(pairs: xr.Dataset, name: str) -> np.ndarray:
    if name not in pairs.variables:
        return np.zeros(pairs["residual"].shape, bool)
    return np.nan_to_num(pairs.variables[name].set_dims(pairs["residual"].sizes).values) != 0


def wild_residuals(pairs: xr.Dataset) -> np.ndarray:
    """Tell which residuals are too far from the others to be believed.

    A wild residual is over 1 K and five robust deviations from both the median of its station, by day or by night, and
    that of its 15 neighbours in time. Under eight values, none is wild.

    Parameters
    ----------
    pairs
        The table `pairs` of `residuals`.

    Returns
    -------
    numpy.ndarray of bool
        (pair, channel).
    """
    residual = values_in(pairs["residual"], "K", difference=True)
    keys = {name: pairs[name].values for name in ("station", "is_day") if name in pairs.variables}
    frame = pd.DataFrame({"all": np.zeros(len(residual)), **keys})
    series = frame.groupby(list(frame), dropna=False).ngroup().to_numpy()
    return _robust.wild_values(np.where(_marked(pairs, "channel_flag"), np.nan, residual), series, _times(pairs))


_MEANINGS = {
    "count": "number of pairs, without the wild and the flagged",
    "bias": "mean of simulated minus observed",
    "deviation": "standard deviation of simulated minus observed",
    "standard_error": "standard error of the bias, allowing for pairs that are not independent",
    "bias_low": "lower end of the 95 % interval of the bias",
    "bias_high": "upper end of the 95 % interval of the bias",
    "median": "median of simulated minus observed, with the wild values",
    "robust_deviation": "1.4826 times the median absolute deviation, with the wild values",
    "wild": "number of values set aside as wild",
    "flagged": "number of values set aside for their channel_flag",
}


def residual_statistics(pairs: xr.Dataset, by: str | Sequence[str] = ()) -> xr.Dataset:
    """Each channel's bias and scatter, for all pairs or by group (Scott 2015, section 4.4).

    Parameters
    ----------
    pairs
        The table `pairs` of `residuals`, or a selection from it. It needs `residual(pair, channel)`, in K.
    by
        Adds a dimension for each of `surface` (land, sea), `daylight` (day, night), `zone` (south, tropics, north:
        split at 30°), `month`, `station`, or any other variable along `pair`.

    Returns
    -------
    xarray.Dataset
        In K: `bias`, with its `standard_error` and its 95 % interval from `bias_low` to `bias_high`; `deviation`;
        `median` and `robust_deviation`; and the root mean squares of the pairs' uncertainties. `count` values are
        used, and `wild` and `flagged` ones are set aside. `sees_unknown_surface` is 1 where the bias also holds the
        error of an assumed surface. The interval allows for errors that last up to about a tenth of the series.
    """
    if "residual" not in pairs.variables or set(pairs["residual"].dims) != {"pair", "channel"}:
        raise InputError("the statistics need residual(pair, channel), as in the table pairs of residuals")
    check_format(pairs.attrs)
    pairs = pairs.transpose("pair", "channel", ...)
    region = None
    if {"latitude", "longitude"} <= set(pairs.variables):
        place = (values_in(pairs[name], "degree") for name in ("latitude", "longitude"))
        region = np.broadcast_to(_robust.regions_of(*place), pairs.sizes["pair"])
    keys = {name: _key(pairs, name) for name in ([by] if isinstance(by, str) else by)}
    groups = Groups(keys, pairs.sizes["pair"], _times(pairs), region)

    residual = values_in(pairs["residual"], "K", difference=True)
    flagged = _marked(pairs, "channel_flag") & ~np.isnan(residual)
    wild = _marked(pairs, "is_wild") if "is_wild" in pairs.variables else wild_residuals(pairs)
    kept = np.where(flagged | wild, np.nan, residual)
    figures = groups.moments(kept) | groups.robust(np.where(flagged, np.nan, residual))
    bias, half_width = figures["mean"], figures["half_width"]
    figures |= {"bias": bias, "bias_low": bias - half_width, "bias_high": bias + half_width}
    figures |= {"wild": groups.count(wild), "flagged": groups.count(flagged)}

    dims, variables = (*groups.coords, "channel"), {}
    for name, meaning in _MEANINGS.items():
        variables[name] = (dims, figures[name], describe(meaning, "1" if figures[name].dtype.kind == "i" else "K"))
    for name in (each for each in (*PARTS, "surface_uncertainty") if each in pairs.variables):
        squares = np.where(np.isnan(kept), np.nan, values_in(pairs[name], "K", difference=True) ** 2)
        variables[name] = (dims, np.sqrt(groups.mean(squares)), pairs[name].attrs | {"units": "K"})
    if "surface_uncertainty" in variables:
        unknown = (variables["surface_uncertainty"][1] > UNKNOWN_SURFACE).astype(np.int8)
        variables["sees_unknown_surface"] = (
            dims,
            unknown,
            describe("1 if the channel sees a surface that was assumed"),
        )
    of_channels = {name: found.variable for name, found in pairs.coords.items() if found.dims == ("channel",)}
    return xr.Dataset(variables, groups.coords | of_channels, pairs.attrs)
