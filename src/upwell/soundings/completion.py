"""From soundings to profiles that an engine can take: checked, completed to the top, and on the levels it needs."""

import numpy as np
import xarray as xr

from upwell._native import lib
from upwell._parallel import Progress, no_progress
from upwell.soundings._completer import TOP, Completer, grid_above
from upwell.soundings._report import judge_among_neighbours
from upwell.soundings._screener import Screener
from upwell.soundings.reanalysis import Source, colocate_reanalysis
from upwell.soundings.rules import QualityRules

TEMPERATURE_FADE: float = lib.upwell_temperature_fade
"""The depth in ln p over which the difference of a top from the climatology fades, as (1 − depth / fade)²."""
WATER_FADE: float = lib.upwell_water_fade
"""The same for the logarithm of water's mole fraction."""
OZONE_FADE: float = lib.upwell_ozone_fade
"""The same for the logarithm of ozone's."""

_SCENE = ("surface_temperature", "zenith_angle", "emissivity")


def levels_above() -> np.ndarray:
    """The levels from which completion takes those that lie above a top.

    Returns
    -------
    numpy.ndarray
        Pressures in hPa, falling from 1100 to 0.005.
    """
    return grid_above(TOP, ())


def complete(
    soundings: xr.Dataset,
    *,
    qc: str | QualityRules = "standard",
    thin: bool = True,
    reanalysis: Source | None = None,
    era_interim_correction: bool = False,
    threads: int | None = None,
    progress: Progress = no_progress,
) -> xr.Dataset:
    """Check soundings, and complete them up to 0.005 hPa.

    Parameters
    ----------
    soundings : xarray.Dataset
        As `upwell.read` returns them.
    qc : str or QualityRules
        As for `check`.
    thin : bool
        Merge thin layers, keeping the water column and the radiance. Thick layers are always split.
    reanalysis : path, paths or xarray.Dataset, optional
        Model fields or profiles that come between the sonde and the climatology, and give their ozone. A sounding
        that they do not cover is rejected.
    era_interim_correction : bool
        Dry the reanalysis's humidity, never the sonde's (Scott 2015, section 4.4.4).
    threads : int, optional
        The default is all cores. The result does not depend on it.
    progress : callable
        Called with a stage's name, the soundings done and the soundings in all.

    Returns
    -------
    xarray.Dataset
        Profiles, one row for each sounding, in order, with the variables of `check`. Levels run from the surface up,
        padded with NaN. A rejected row is all NaN, and `qc_flag` says why. Other gases than water, uncertainties,
        `surface_temperature`, `zenith_angle` and `emissivity` are there if the input has them.
    """
    screener = Screener(soundings, qc)
    completer = Completer(screener, colocate_reanalysis(reanalysis, screener, era_interim_correction))
    blocks = list(completer.each_block(lambda rows: completer.for_radiance(rows, thin), threads, progress))
    judge_among_neighbours(screener)
    profiles = completer.dataset(completer.padded(blocks))
    for name in _SCENE:
        if name in soundings.data_vars and "obs" not in soundings[name].dims:
            given = soundings[name]
            spectral = {dim: given[dim].variable for dim in given.dims if dim != "profile" and dim in given.coords}
            profiles = profiles.assign({name: given.variable}).assign_coords(spectral)
    return profiles
