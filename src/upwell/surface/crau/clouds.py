"""The cloud tests of Muller et al. (1990), sections 8.1 and 8.2, on the series of a site."""

from dataclasses import dataclass
from enum import IntFlag
from typing import Any

import numpy as np
import xarray as xr
from numpy.typing import ArrayLike

from upwell.errors import InputError
from upwell.schema.times import as_times
from upwell.schema.values import number, numbers
from upwell.surface.skin import atmosphere
from upwell.transfer import simulate
from upwell.transfer.inputs import per_profile, with_options

_HOUR = np.timedelta64(3600, "s")
_CURVE_POINTS = 24
_HIGHEST_CLOUD = 18e3  # m


class CloudFlag(IntFlag):
    """The tests that found cloud. The bits are stored in files, and never change."""

    COLD = 1
    SPATIAL = 2
    TEMPORAL = 4
    WATER_VAPOR = 8


@dataclass(frozen=True, kw_only=True)
class CloudLimits:
    """The limits of `cloud_tests`. The report gives the first, and the others are upwell's choice.

    Parameters
    ----------
    coldest : float
        K. A colder scene is cloud.
    infrared_deviation, visible_deviation : float
        The most that the 16 pixels around the site may vary, in K and in counts.
    dip : float
        How far a value may lie below the line between its neighbours in time, in K.
    water_vapor_deficit : float
        How far the water-vapour channel may lie below the curve of opaque clouds, in K.
    water_vapor_bias : float
        What that channel reads above the simulation in a clear sky, in K. The report finds up to 9.
    """

    coldest: float = 275.0
    infrared_deviation: float = 2.0
    visible_deviation: float = 8.0
    dip: float = 2.0
    water_vapor_deficit: float = 2.0
    water_vapor_bias: float = 0.0

    def __post_init__(self) -> None:
        for name, given in list(vars(self).items()):
            unit = None if name == "visible_deviation" else "K"
            if np.isnan(value := number(given, unit, name, difference=name != "coldest")):
                raise InputError(f"the limit {name} must be a number")
            object.__setattr__(self, name, value)


def opaque_cloud_curve(profiles: xr.Dataset, infrared: str, water_vapor: str, **options: Any) -> xr.Dataset:
    """Two channels' brightness temperatures over a black cloud at each height (section 8.2.3).

    Parameters
    ----------
    profiles : xarray.Dataset
        Soundings or profiles.
    infrared, water_vapor : str
        The labels of a window channel and of a water-vapour channel.
    **options
        Those of `upwell.simulate`.

    Returns
    -------
    xarray.Dataset
        `infrared` and `water_vapor` in K, and `cloud_top_pressure` in hPa, over `profile` and `top`. The cloud rises
        from the ground to the coldest level below 18 km.
    """
    profiles = atmosphere.as_profiles(profiles)
    curves = np.full((3, profiles.sizes["profile"], _CURVE_POINTS), np.nan)
    angles = per_profile(
        with_options(profiles, zenith_angle=options.pop("zenith_angle", None)), "zenith_angle", "degree", np.nan
    )
    for row in np.flatnonzero(atmosphere.is_usable(profiles)):
        profile = profiles.isel(profile=[row]).drop_vars("surface_temperature", errors="ignore")
        values, height = atmosphere.level_heights(profile)
        top = min(height[values["temperature"][height < _HIGHEST_CLOUD].argmin()], height[-1] - 1)
        clouds = atmosphere.above_ground(profile, np.linspace(height[0], top, _CURVE_POINTS))
        angle = None if np.isnan(angles[row]) else angles[row]
        seen = simulate(clouds, [infrared, water_vapor], zenith_angle=angle, emissivity=1.0, **options)
        if seen.sizes["channel"] != 2:
            raise InputError("the curve takes one infrared and one water-vapour channel")
        curves[:, row] = *seen["brightness_temperature"].values.T, clouds["pressure"].values[:, 0]
    units = {"infrared": "K", "water_vapor": "K", "cloud_top_pressure": "hPa"}
    variables = {
        name: (("profile", "top"), curves[at], {"units": unit}) for at, (name, unit) in enumerate(units.items())
    }
    return xr.Dataset(variables, {name: value for name, value in profiles.coords.items() if value.dims == ("profile",)})


def _dips(time: np.ndarray, values: np.ndarray) -> np.ndarray:
    """How far each value lies below the line between its neighbours, where both are within an hour."""
    dips, rows = np.full(values.size, np.nan), np.flatnonzero(np.isfinite(values))
    rows = rows[np.argsort(time[rows])]
    steps, known = np.diff(time[rows]) / _HOUR, values[rows]
    with np.errstate(invalid="ignore"):
        line = known[:-2] + (known[2:] - known[:-2]) * steps[:-1] / (steps[:-1] + steps[1:])
    dips[rows[1:-1]] = np.where(np.maximum(steps[:-1], steps[1:]) <= 1.01, line - known[1:-1], np.nan)
    return dips


def _on_curve(infrared: np.ndarray, curve: xr.Dataset) -> np.ndarray:
    """The water-vapour temperature over an opaque cloud that is as cold as each observation."""
    if curve.sizes["profile"] not in (1, infrared.size):
        raise InputError(f"there are {curve.sizes['profile']} curves for {infrared.size} times")
    shape = infrared.size, curve.sizes["top"]
    falling = np.broadcast_to(np.minimum.accumulate(curve["infrared"].values, axis=1), shape)
    rows = zip(infrared, falling, np.broadcast_to(curve["water_vapor"].values, shape), strict=True)
    return np.array([np.interp(value, x[::-1], y[::-1]) for value, x, y in rows])


def cloud_tests(
    series: xr.Dataset, curve: xr.Dataset | None = None, *, limits: CloudLimits | None = None
) -> xr.Dataset:
    """The cloud tests of Muller et al. (1990, sections 8.1 and 8.2) on a site's series.

    They are a cold scene, a large deviation around the site, a dip between successive images, and thin cirrus: the
    infrared sees through it, so the water-vapour channel lies below the curve of opaque clouds. A test whose input is
    missing finds nothing.

    Parameters
    ----------
    series : xarray.Dataset
        From `site_series` or `read_site_series`.
    curve : xarray.Dataset, optional
        From `opaque_cloud_curve`: one, or one for each time. The test for cirrus needs it.
    limits : CloudLimits, optional
        The limits of the tests.

    Returns
    -------
    xarray.Dataset
        The series with `cloud_flag` (see `CloudFlag`), and the `dip` and `water_vapor_deficit` in K that it rests on.
    """
    limits = limits or CloudLimits()
    if "infrared" not in series or series["infrared"].dims != ("time",):
        raise InputError("the series needs the variable infrared, along time")

    def values(name: str) -> np.ndarray:
        if name not in series:
            return np.full(series.sizes["time"], np.nan)
        unit = None if name.startswith("visible") else "K"
        return numbers(series[name], unit, name, difference=name.endswith("deviation")).astype(float)

    infrared, series = values("infrared"), series.assign_coords(time=series["time"].copy(data=as_times(series["time"])))
    dip = _dips(series["time"].values, infrared)
    expected: ArrayLike = np.nan if curve is None else _on_curve(infrared, curve)
    deficit = np.subtract(expected, values("water_vapor") - limits.water_vapor_bias)
    uneven = values("infrared_deviation") > limits.infrared_deviation
    found = {
        CloudFlag.COLD: infrared < limits.coldest,
        CloudFlag.SPATIAL: uneven | (values("visible_deviation") > limits.visible_deviation),
        CloudFlag.TEMPORAL: dip > limits.dip,
        CloudFlag.WATER_VAPOR: deficit > limits.water_vapor_deficit,
    }
    flags = np.sum([int(flag) * where for flag, where in found.items()], axis=0).astype(np.uint8)
    attrs = {
        "flag_masks": np.array(list(CloudFlag), np.uint8),
        "flag_meanings": " ".join(CloudFlag.__members__).lower(),
    }
    return series.assign(
        dip=("time", dip, {"units": "K", "long_name": "depth below the line between the neighbours in time"}),
        water_vapor_deficit=("time", deficit, {"units": "K", "long_name": "depth below the curve of opaque clouds"}),
        cloud_flag=("time", flags, attrs | {"long_name": "cloud tests; 0 is clear"}),
    )
