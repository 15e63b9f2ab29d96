"""The water column that soundings measured."""

import numpy as np
import xarray as xr

from upwell import physics
from upwell.errors import InputError
from upwell.schema import Flag, is_soundings, values_in
from upwell.schema.soundings import PAIRING
from upwell.schema.values import number
from upwell.soundings._screener import Screener
from upwell.soundings.rules import QualityRules

_UNUSABLE = Flag.DAMAGED | Flag.IMPLAUSIBLE | Flag.NO_SURFACE
_USUAL_TOP, _USUAL_SHARE = 500, 0.7  # a column must reach this many hPa, or over high ground this share of its pressure
_LATEST_START = 0.8  # of the pressure at the bottom: humidity must begin by there


def _columns(screener: Screener, rows: slice, bottom: float | None, top: float | None) -> np.ndarray:
    clean = screener.clean(rows)
    findings, humid = screener.findings[rows], ~np.isnan(clean.values["h2o"])
    owner, pressure, h2o = clean.owner[humid], clean.values["pressure"][humid], clean.values["h2o"][humid]

    # Each humid level tops a layer. Under the lowest, its mole fraction holds down to the ground.
    lowest, surface = np.diff(owner, prepend=-1) != 0, findings["surface_pressure"][owner]
    pressures = np.stack([np.where(lowest, surface, np.roll(pressure, 1)), pressure], axis=-1)
    fractions = np.stack([np.where(lowest, h2o, np.roll(h2o, 1)), h2o], axis=-1)
    layers = physics.precipitable_water(pressures, fractions, bottom=bottom, top=top, rule="linear")
    total = np.bincount(owner, np.nan_to_num(layers), clean.sizes.size)

    enough = np.minimum(_USUAL_TOP, _USUAL_SHARE * findings["surface_pressure"]) if top is None else top
    covered = (findings["humidity_reach"] <= enough) & (findings["qc_flag"] & int(_UNUSABLE) == 0)
    covered[owner[lowest & (pressure < _LATEST_START * np.minimum(surface, bottom or np.inf))]] = False
    return np.where(covered & (total > 0), total, np.nan)


def precipitable_water(data: xr.Dataset, *, bottom: float | None = None, top: float | None = None) -> xr.DataArray:
    """The water column of each sounding or profile.

    Of a sounding, only checked measurements count: for the whole column, `complete` it first. Specific humidity is
    linear in pressure between a sounding's levels (Scott 2015, section 6.1.7), and a power law between a profile's, as
    in the engines.

    Parameters
    ----------
    data : xarray.Dataset
        Soundings, or profiles with `pressure` and `h2o`.
    bottom : float, optional
        Where the column starts, hPa. The default is the ground.
    top : float, optional
        Where it ends, hPa. The default is the last humidity, which in a sounding must reach 500 hPa.

    Returns
    -------
    xarray.DataArray
        Millimetres. NaN for a sounding whose humidity does not reach `top`.
    """
    bottom = None if bottom is None else number(bottom, "hPa", "bottom")
    top = None if top is None else number(top, "hPa", "top")
    if not 0 <= (top or 0) < (np.inf if bottom is None else bottom):
        raise InputError(f"bottom must be a higher pressure than top, and neither negative: not {bottom} and {top} hPa")
    if is_soundings(data):
        screener = Screener(data, QualityRules(stratospheric_humidity=True))
        water = np.concatenate([[], *(_columns(screener, rows, bottom, top) for rows in screener.blocks())])
    elif all(name in data.variables and set(data[name].dims) <= {"profile", "level"} for name in ("pressure", "h2o")):
        pressure, h2o = (part.transpose("profile", "level") for part in xr.broadcast(data["pressure"], data["h2o"]))
        water = physics.precipitable_water(values_in(pressure, "hPa"), values_in(h2o, "1"), bottom=bottom, top=top)
    else:
        raise InputError("precipitable water needs soundings, or profiles with pressure and h2o")
    coords = {name: found for name, found in data.coords.items() if found.dims == ("profile",) and name not in PAIRING}
    attrs = {"long_name": "precipitable water", "units": "mm"}
    return xr.DataArray(water, coords, "profile", "precipitable_water", attrs)
