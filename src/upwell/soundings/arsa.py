"""The ARSA product of Scott (2015), section 4.1: checked soundings, completed and put on 43 levels."""

import numpy as np
import xarray as xr

from upwell._parallel import Progress, no_progress
from upwell.physics import solar_position
from upwell.schema import REJECTED
from upwell.soundings._completer import Completer
from upwell.soundings._report import judge_among_neighbours, yes_or_no
from upwell.soundings._screener import Screener
from upwell.soundings.reanalysis import Source, colocate_reanalysis
from upwell.soundings.rules import QualityRules

# fmt: off
ARSA_PRESSURES = (
    1013.25, 955.12, 900.33, 848.69, 800.00, 724.78, 651.04, 584.80, 525.00, 471.86, 423.85, 380.73, 341.99, 307.20,
    275.95, 247.87, 222.65, 200.00, 161.99, 131.20, 106.27, 86.07, 69.71, 56.46, 45.73, 37.04, 24.79, 16.60, 11.11,
    7.43, 4.98, 3.33, 2.23, 1.50, 1.00, 0.55, 0.30, 0.17, 0.09, 0.05, 0.024, 0.0089, 0.0026,
)
"""The nominal levels in hPa (section 14.2)."""
# fmt: on

_APART = 32.0  # more than the depth of any profile in ln p


def _pressures(surface: np.ndarray) -> np.ndarray:
    """The surface takes the place of the lowest nominal level, and of any other at or under the ground."""
    nominal = np.array(ARSA_PRESSURES)
    buried = np.count_nonzero(nominal[1:] >= surface[:, None] - 1e-3, axis=1)
    pressure = np.append(nominal, np.full(nominal.size, np.nan))[buried[:, None] + np.arange(nominal.size)]
    pressure[:, 0] = surface
    return pressure


def _on_nominal_levels(completer: Completer, rows: slice) -> dict[str, np.ndarray]:
    """Interpolate in ln p, all profiles at once: each is moved to its own stretch of one axis."""
    whole = completer.extend(rows)
    pressure = _pressures(completer.screener.findings["surface_pressure"][rows])
    known = _APART * whole.owner - np.log(whole.values["pressure"])
    wanted = _APART * np.arange(whole.sizes.size)[:, None] - np.log(pressure)
    if not known.size:
        return dict.fromkeys(completer.names, np.full(pressure.shape, np.nan))
    block = {"pressure": pressure, "temperature": np.interp(wanted, known, whole.values["temperature"])}
    return block | {gas: np.exp(np.interp(wanted, known, np.log(whole.values[gas]))) for gas in ("h2o", "o3")}


def arsa_product(
    soundings: xr.Dataset,
    *,
    reanalysis: Source | None = None,
    era_interim_correction: bool = False,
    qc: str | QualityRules = "arsa",
    threads: int | None = None,
    progress: Progress = no_progress,
) -> xr.Dataset:
    """Soundings as ARSA holds them (Scott 2015, section 4.1): on at most 43 levels, up to 0.0026 hPa.

    Parameters
    ----------
    soundings : xarray.Dataset
        As `upwell.read` returns them.
    reanalysis : path, paths or xarray.Dataset, optional
        Model fields or profiles that continue temperature and humidity and give the ozone. Above them, or without
        them, the climatology does.
    era_interim_correction : bool
        Dry the reanalysis's humidity, as ERA-Interim's alone needs (section 4.4.4).
    qc : str or QualityRules
        As for `check`.
    threads : int, optional
        The default is all cores.
    progress : callable
        Called with a stage's name, the soundings done and the soundings in all.

    Returns
    -------
    xarray.Dataset
        Profiles, one row for each sounding, with the variables of `check`, `surface_temperature` (K), `is_land` and
        `is_day`.
    """
    screener = Screener(soundings, qc)
    model = colocate_reanalysis(reanalysis, screener, era_interim_correction)
    completer = Completer(screener, model, ARSA_PRESSURES, ozone=True)
    blocks = completer.each_block(lambda rows: _on_nominal_levels(completer, rows), threads, progress)
    arrays = {name: np.empty((screener.time.size, len(ARSA_PRESSURES))) for name in completer.names}
    for rows, block in blocks:
        for name, values in block.items():
            arrays[name][rows] = values
    judge_among_neighbours(screener)
    for values in arrays.values():
        values[screener.findings["qc_flag"] & int(REJECTED) != 0] = np.nan
    product = completer.dataset(arrays)

    surface = product["temperature"].values[:, 0].copy()
    if model is not None:
        unreported = (product["surface_measured"].values == 0) & np.isfinite(model.surface_temperature + surface)
        surface[unreported] = model.surface_temperature[unreported]
    release = product["release_time"].values
    sun = solar_position(np.where(np.isnat(release), screener.time, release), screener.latitude, screener.longitude)
    return product.assign(
        surface_temperature=("profile", surface, {"long_name": "surface temperature", "units": "K"}),
        is_land=yes_or_no("profile", screener.on_land(), "surface at the station", "sea land"),
        is_day=yes_or_no("profile", sun.elevation > 0, "sun above the horizon at release", "night day"),
    )
