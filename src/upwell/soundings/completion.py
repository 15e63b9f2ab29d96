"""From soundings to profiles that an engine can take: checked, completed to the top, and on the levels it needs."""

from collections.abc import Iterable
from dataclasses import dataclass

import numpy as np
import xarray as xr
from numpy.typing import ArrayLike

from upwell._parallel import Progress, no_progress, thread_count, thread_map
from upwell.schema import REJECTED, Flag
from upwell.soundings import _layout as at
from upwell.soundings import _uncertainty, climatology
from upwell.soundings.quality import Screened, Screener
from upwell.soundings.reanalysis import Reanalysis, Source, colocate_reanalysis
from upwell.soundings.rules import QualityRules

TOP = 0.005
TEMPERATURE_FADE, WATER_FADE, OZONE_FADE = 2.0, 0.7, 1.0

LEVEL_ATTRIBUTES = {
    "pressure": {"standard_name": "air_pressure", "long_name": "pressure", "units": "hPa"},
    "temperature": {"standard_name": "air_temperature", "long_name": "air temperature", "units": "K"},
    "h2o": {"long_name": "water vapour, as a mole fraction of moist air", "units": "mol mol-1"},
    "o3": {"standard_name": "mole_fraction_of_ozone_in_air", "long_name": "ozone", "units": "mol mol-1"},
    **_uncertainty.ATTRIBUTES,
}
_COLUMNS = {"pressure": at.P, "temperature": at.T, "h2o": at.H2O, "o3": at.O3}


def _grid(top: float, required: np.ndarray) -> np.ndarray:
    """The pressures that stand above a sounding. They spread out with height, as the climatology says less."""
    y = [-np.log(1100.0)]
    while y[-1] < -np.log(top) - 1.4:
        y.append(y[-1] + np.interp(y[-1], -np.log([60, 10, 1, 0.1]), [0.125, 0.28, 0.45, 0.9]))
    required = np.unique(required[required >= top])
    required = required[np.r_[True, np.diff(np.log(required)) > 1e-4]]
    apart = np.abs(np.array(y)[:, None] + np.log(required)).min(axis=1) > 0.04
    return np.unique(np.concatenate([np.exp(-np.array(y))[apart], required]))[::-1].copy()


def levels_above() -> np.ndarray:
    """The pressures that stand above a sounding, hPa, falling."""
    return _grid(TOP, np.array([TOP]))


@dataclass
class Completed:
    """The profiles of a block: profile i is `levels[starts[i]:starts[i + 1]]`."""

    screened: Screened
    levels: np.ndarray
    starts: np.ndarray


class Completer:
    """Completion of one dataset, a block at a time."""

    def __init__(self, screener: Screener, reanalysis: Reanalysis | None, required: ArrayLike = (TOP,)) -> None:
        """Above a sounding there is a level at each `required` pressure; the lowest of them is the top."""
        self.screener, self.reanalysis = screener, reanalysis
        self.pressure = _grid(np.min(required), np.append(required, [] if reanalysis is None else reanalysis.pressure))
        self.grid = -np.log(self.pressure)
        tables = climatology.tables()
        rows = [tables["temperature"], *(np.log(tables[n]) for n in ("saturation_ratio", "o3", "stratospheric_h2o"))]
        self.zones = np.array([[np.interp(self.grid, climatology.GRID, row[z]) for row in rows] for z in range(5)])
        measured = "o3" in screener.soundings.variables and bool((screener.soundings["o3"].values > 0).any())
        self.ozone = measured or (reanalysis is not None and reanalysis.has_ozone)

    def extend(self, rows: slice) -> Completed:
        """Every measured level of the accepted soundings, and the levels above them."""
        from upwell.soundings._extension import MOST_PIECES, OZONE, THICKEST, extend

        screened = self.screener.screen(rows)
        weights = self.screener.weights[rows]
        given = np.empty((len(weights), 0, 0))
        if self.reanalysis is not None:
            given, found = self.reanalysis.at(rows, self.grid)
            screened.findings[~found & ~screened.rejected, at.FLAG] = Flag.NO_REANALYSIS
        findings = screened.findings.copy()
        findings[screened.rejected, at.LEVELS] = 0
        usual = np.minimum(weights @ climatology.TROPOPAUSE, 0.9 * findings[:, at.TEMPERATURE_TOP])
        tropopause = np.where(np.isnan(findings[:, at.TROPOPAUSE]), np.maximum(usual, 90), findings[:, at.TROPOPAUSE])
        sizes = MOST_PIECES * findings[:, at.LEVELS].astype(int) + int(12 / THICKEST) + self.grid.size
        levels, starts = np.empty((sizes.sum(), at.LEVEL_COLUMNS)), np.zeros(sizes.size + 1, np.int64)
        blend = np.einsum("iz,zk->ik", weights, self.zones.reshape(5, -1), order="C")
        blend = blend.reshape(len(weights), -1, self.grid.size)
        if self.ozone:  # the zones' amounts are blended, not their logarithms, as `climatology_gases` does
            blend[:, OZONE] = np.log(weights @ np.exp(self.zones[:, OZONE]))
        backgrounds = self.grid, self.pressure, blend, given
        work = at.saturation_table(), np.empty((2, sizes.max())), levels, starts
        extend(screened.levels, screened.firsts, findings, tropopause, *backgrounds, self.ozone, *work)
        return Completed(screened, levels, starts)

    def for_radiance(self, rows: slice, thin: bool) -> dict[str, np.ndarray]:
        """The block's variables, (profile, level), on the levels that an engine needs."""
        from upwell.soundings._thinning import LIMITS, MOST_PIECES, choose_levels, pad

        full = self.extend(rows)
        known = 100.0 if self.reanalysis is None else self.reanalysis.pressure.min(initial=100.0)
        ceilings = np.fmin(full.screened.findings[:, at.TEMPERATURE_TOP], known)
        longest = MOST_PIECES * np.diff(full.starts).max()
        work = np.empty((longest, at.LEVEL_COLUMNS)), np.empty(longest, np.int64), np.empty((5, longest))
        levels, starts = np.empty((MOST_PIECES * full.starts[-1], at.LEVEL_COLUMNS)), np.zeros_like(full.starts)
        choose_levels(full.levels, full.starts, ceilings, bool(thin), LIMITS, *work, levels, starts)
        shape = ceilings.size, np.diff(starts).max()
        block = {name: np.empty(shape) for name in self.names}
        for name, values in block.items():
            pad(levels, starts, _COLUMNS[name], values)
            if name in ("h2o", "o3"):
                np.exp(values, out=values)
        return block | self._uncertainties(Completed(full.screened, levels, starts), shape)

    @property
    def names(self) -> list[str]:
        return [name for name in _COLUMNS if name != "o3" or self.ozone]

    def _uncertainties(self, done: Completed, shape: tuple[int, int]) -> dict[str, np.ndarray]:
        variables, screened = self.screener.soundings.variables, done.screened
        obs = {source: variables[source].values for source in _uncertainty.SOURCES.values() if source in variables}
        block = {name: np.full(shape, np.nan) for name, source in _uncertainty.SOURCES.items() if source in obs}
        for i in np.flatnonzero(np.diff(done.starts)) if block else ():
            own = slice(screened.firsts[i], screened.firsts[i] + int(screened.findings[i, at.LEVELS]))
            y = done.levels[done.starts[i] : done.starts[i + 1], at.Y]
            for name, values in block.items():
                values[i, : y.size] = _uncertainty.carry(name, obs, screened.levels[own], screened.sources[own], y)
        return block


def assemble(
    completer: Completer, blocks: Iterable[tuple[slice, dict[str, np.ndarray]]], progress: Progress
) -> xr.Dataset:
    """The blocks' variables as one padded dataset, with the findings of quality control."""
    count, done = completer.screener.time.size, []
    for rows, block in blocks:
        done.append((rows, block))
        progress("completing soundings", rows.stop, count)
    report = completer.screener.report()
    width = max([2, *(block["pressure"].shape[1] for _, block in done)])
    arrays = {name: np.empty((count, width)) for name in (done[0][1] if done else completer.names)}
    while done:
        rows, block = done.pop()
        for name, values in block.items():
            arrays[name][rows, : values.shape[1]] = values
            arrays[name][rows, values.shape[1] :] = np.nan
    for values in arrays.values():
        values[report["qc_flag"].values & REJECTED != 0] = np.nan
    if completer.reanalysis is not None:
        report.attrs.update(completer.reanalysis.attributes)
    return report.assign({name: (("profile", "level"), arrays[name], LEVEL_ATTRIBUTES[name]) for name in arrays})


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
    """Check soundings and complete them up to 0.005 hPa: a profiles dataset, with one row for each, in order.

    Levels run from the surface up, padded with NaN. A rejected row is all NaN, and `qc_flag` says why; the other
    variables of `check` are there too. Thick layers are split. `thin` merges thin ones, keeping the water column and
    the radiance. `o3` and uncertainties are present only if the input has them.

    `reanalysis`, files or a profiles dataset, comes between the sonde and the climatology, and gives its ozone; a
    sounding that it does not cover is rejected. `era_interim_correction` dries its humidity, never the sonde's.
    """
    screener = Screener(soundings, qc)
    completer = Completer(screener, colocate_reanalysis(reanalysis, screener, era_interim_correction))
    blocks = screener.blocks()
    done = thread_map(lambda rows: (rows, completer.for_radiance(rows, thin)), blocks, thread_count(threads))
    return assemble(completer, done, progress)
