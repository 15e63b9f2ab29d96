"""Mismatch of temperature and humidity, carried through the Jacobians into each channel."""

import warnings
from dataclasses import replace

import numpy as np
import xarray as xr
from numpy.typing import ArrayLike

from upwell._files import StrPath
from upwell._parallel import Progress, no_progress
from upwell.colocation._columns import WVMR_PER_MOLE_RATIO
from upwell.colocation._grid import Found
from upwell.colocation.libraries.library import UPPER_BOUND, Library, Query
from upwell.colocation.matching import has_levels
from upwell.errors import InputError, UpwellWarning
from upwell.instruments.selection import Wanted
from upwell.schema import is_soundings, values_on
from upwell.schema.attributes import describe, header
from upwell.schema.values import aligned, number, numbers

MISMATCH_LENGTH = 0.2  # in ln p
_LEAST_COVERAGE = 0.5
_RADIANCES_AT_ONCE = 100_000


def radiance_mismatch(
    result: xr.Dataset,
    library: Library,
    *,
    distance_km: ArrayLike,
    hours: ArrayLike,
    correlation_length: float = MISMATCH_LENGTH,
    profiles: xr.Dataset | None = None,
) -> xr.Dataset:
    """The standard uncertainty that mismatch gives each brightness temperature of a `simulate` result.

    Temperature and humidity are independent. A temporal library's mean rate of change is the same error at every level,
    and is added in quadrature. This is the mismatch of the air alone: the first level, whose Jacobian holds the skin's,
    is left out.

    Parameters
    ----------
    result
        Simulated with `jacobians=["temperature", "h2o"]`.
    library
        A temporal or a profile library.
    distance_km, hours
        In km, and the satellite's time minus the sounding's; one number, or one a profile.
    correlation_length
        Mismatch at two levels correlates as `exp(−|ln(p₁ / p₂)| / length)`: 0 makes the levels independent, and
        infinity one error.
    profiles
        Those that were simulated. Only a profile library that does not record its mean humidity needs them.

    Returns
    -------
    xarray.Dataset
        Over (profile, channel), in K: `mismatch_uncertainty`, and its parts `mismatch_uncertainty_temperature` and
        `mismatch_uncertainty_h2o`. Levels that the library lacks add nothing, and `mismatch_coverage` is the share of
        the channel's sensitivity on the others. Under a half, the result is NaN, with a warning.
        `mismatch_is_upper_bound` marks the profiles that are closer than the library can tell.
    """
    return _with_warning(_propagated(result, library, distance_km, hours, correlation_length, profiles))


def simulated_mismatch(
    atmospheres: xr.Dataset,
    instruments: Wanted,
    library: Library,
    *,
    distance_km: float = 0.0,
    hours: float = 0.0,
    correlation_length: float = MISMATCH_LENGTH,
    zenith_angle: float | None = None,
    data: StrPath | None = None,
    threads: int | None = None,
    progress: Progress = no_progress,
) -> xr.Dataset:
    """Simulate soundings or profiles and give their `radiance_mismatch`, in batches, since Jacobians are large.

    Parameters
    ----------
    atmospheres
        Soundings or profiles.
    instruments, zenith_angle, data, threads, progress
        As for `upwell.simulate`; the angle is one number, in degrees.
    library, distance_km, hours, correlation_length
        As for `radiance_mismatch`; one distance in km and one time difference in hours.

    Returns
    -------
    xarray.Dataset
        What `radiance_mismatch` returns.
    """
    from upwell.soundings import complete
    from upwell.transfer import Simulator

    if not has_levels(atmospheres) or not atmospheres.sizes["profile"]:
        raise InputError("there are neither soundings nor profiles")
    distance_km, hours = number(distance_km, "km", "distance_km"), number(hours, "h", "hours")
    if library.kind == "temporal" and distance_km:
        raise InputError("a temporal library knows no distance: leave it out")
    profiles = complete(atmospheres, threads=threads, progress=progress) if is_soundings(atmospheres) else atmospheres
    simulator = Simulator(instruments, jacobians=["temperature", "h2o"], data=data, threads=threads)
    count, step, parts = profiles.sizes["profile"], max(1, _RADIANCES_AT_ONCE // len(simulator.channels)), []
    for first in range(0, count, step):
        progress("simulating", first, count)
        batch = profiles.isel(profile=slice(first, first + step))
        result = simulator(batch, zenith_angle=zenith_angle)
        parts.append(_propagated(result, library, distance_km, hours, correlation_length, batch))
    return _with_warning(xr.concat(parts, "profile", coords="minimal", compat="override"))


def _with_warning(found: xr.Dataset) -> xr.Dataset:
    coverage = found["mismatch_coverage"].values
    if lacking := np.count_nonzero(coverage < _LEAST_COVERAGE):
        cause = "lie mostly outside the library, or in cells with too few pairs: their mismatch is NaN"
        warnings.warn(f"{lacking:,} of {coverage.size:,} radiances {cause}", UpwellWarning, stacklevel=3)
    return found


def _propagated(
    result: xr.Dataset,
    library: Library,
    distance_km: ArrayLike,
    hours: ArrayLike,
    correlation_length: float,
    profiles: xr.Dataset | None,
) -> xr.Dataset:
    if missing := [name for name in ("jacobian_temperature", "jacobian_h2o", "pressure") if name not in result]:
        raise InputError(f'the result has no {missing[0]}: simulate with jacobians=["temperature", "h2o"]')
    if not correlation_length >= 0:
        raise InputError(f"correlation_length must be 0 or more, not {correlation_length}")
    pressure = values_on(result, "pressure", ("profile", "level"), "hPa")
    found = _on_levels(result, library, pressure, distance_km, hours, profiles)
    variance, seen, total = {}, 0.0, 0.0
    # A tenth of the humidity is about as large a mismatch as 0.5 K, which weighs the two in the coverage.
    for name, typical in (("temperature", 0.5), ("h2o", 0.1)):
        jacobian = np.nan_to_num(result[f"jacobian_{name}"].transpose("profile", "channel", "level").values)
        jacobian[:, :, :1] = 0
        sigma, bias = found[name].values, np.broadcast_to(found[name].bias, pressure.shape)
        variance[name] = correlated_variance(jacobian, np.nan_to_num(sigma), pressure, correlation_length)
        variance[name] += np.einsum("pcl,pl->pc", jacobian, np.nan_to_num(bias)) ** 2
        size = typical * np.abs(jacobian)
        seen, total = seen + np.einsum("pcl,pl->pc", size, np.isfinite(sigma)), total + size.sum(axis=2, dtype=float)
    with np.errstate(invalid="ignore"):
        coverage = np.minimum(np.divide(seen, total), 1)
    parts = {"": variance["temperature"] + variance["h2o"], **{f"_{name}": part for name, part in variance.items()}}
    dims = ("profile", "channel")
    variables = {
        f"mismatch_uncertainty{suffix}": (
            dims,
            np.where(coverage >= _LEAST_COVERAGE, np.sqrt(np.maximum(part, 0)), np.nan),
            {"long_name": f"standard uncertainty from{suffix.replace('_', ' ')} mismatch", "units": "K"},
        )
        for suffix, part in parts.items()
    }
    about = {"long_name": "share of the channel's sensitivity that the library covers", "units": "1"}
    coords = {name: coord for name, coord in result.coords.items() if set(coord.dims) <= set(dims)}
    attrs = header(correlation_length=correlation_length)
    attrs |= {name: result.attrs[name] for name in ("engine", "model_checksums") if name in result.attrs}
    bounded = np.any([np.broadcast_to(each.bounded, pressure.shape) for each in found.values()], axis=(0, 2))
    marks = {"mismatch_is_upper_bound": ("profile", bounded.astype(np.int8), describe(UPPER_BOUND))}
    return xr.Dataset({**variables, "mismatch_coverage": (dims, coverage, about), **marks}, coords, attrs)


def _on_levels(
    result: xr.Dataset,
    library: Library,
    pressure: np.ndarray,
    distance_km: ArrayLike,
    hours: ArrayLike,
    profiles: xr.Dataset | None,
) -> dict[str, Found]:
    """The mismatch of temperature (K) and of ln(water vapour), over (profile, level)."""
    if not isinstance(library, Library) or not {"temperature", "wvmr", "log_wvmr"} & set(library.quantities):
        raise InputError("mismatch in radiance needs a library of temperature or water vapour, from read_library")
    names = [name for name in ("time", "latitude", "longitude", "station") if name in result.variables]
    distance_km, hours = (
        numbers(aligned(value, result, name), unit, name)
        for value, unit, name in ((distance_km, "km", "distance_km"), (hours, "h", "hours"))
    )
    given = {"distance_km": distance_km, "hours": hours, **{name: result[name].values for name in names}}
    try:
        where = {name: np.broadcast_to(values, len(pressure))[:, None] for name, values in given.items()}
    except ValueError:
        raise InputError(f"distance_km and hours must be one number, or one for each of {len(pressure)} rows") from None
    query: Query = library._query(quantity=None, pressure=pressure, **where)
    wvmr = None
    if profiles is not None:
        if (h2o := values_on(profiles, "h2o", ("profile", "level"), "1")).shape != pressure.shape:
            raise InputError("profiles must be those that were simulated: their shape differs from the result's")
        wvmr = WVMR_PER_MOLE_RATIO * h2o / (1 - h2o)
    nothing = Found(np.full(pressure.shape, np.nan))
    has_temperature = "temperature" in library.quantities
    return {
        "temperature": library._find(replace(query, quantity="temperature")) if has_temperature else nothing,
        "h2o": library._find_log_water(query, wvmr) or nothing,
    }


def correlated_variance(jacobian: np.ndarray, sigma: np.ndarray, pressure: np.ndarray, length: float) -> np.ndarray:
    """aᵀ C a with a = J σ. An exponential C is a Markov chain, so one pass over the levels replaces the matrix."""
    with np.errstate(invalid="ignore", divide="ignore"):
        link = np.nan_to_num(np.exp(-np.abs(np.diff(np.log(pressure), prepend=np.nan)) / length))
    variance, carried = np.zeros(jacobian.shape[:2]), np.zeros(jacobian.shape[:2])
    for level in range(pressure.shape[1]):
        term = jacobian[:, :, level] * sigma[:, level, None]
        carried *= link[:, level, None]
        variance += term * (term + 2 * carried)
        carried += term
    return variance
