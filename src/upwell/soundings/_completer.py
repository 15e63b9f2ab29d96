"""What stands above soundings, and their completion by the C kernels a block at a time."""

from collections.abc import Callable, Iterator
from functools import cache, lru_cache
from typing import Any, TypeVar

import numpy as np
import xarray as xr

from upwell import _c
from upwell._native import ffi, lib
from upwell._parallel import Progress, thread_count, thread_map
from upwell.schema import REJECTED
from upwell.schema.attributes import describe
from upwell.schema.gases import GASES, gas_attributes
from upwell.soundings import climatology
from upwell.soundings._carried import UNCERTAINTIES, carried_names, carry
from upwell.soundings._report import report_of
from upwell.soundings._screener import Ragged, Screener
from upwell.soundings.reanalysis import Reanalysis

Block = TypeVar("Block")

TOP = 0.005
_SPACING = ((60, 10, 1, 0.1), (0.125, 0.28, 0.45, 0.9))  # hPa, and the depth in ln p of the layers there
_LAST_LAYER = 1.4  # the greatest depth of the layer under the top
_SAME, _CROWDED = 1e-4, 0.04  # in ln p: required levels this close are one; other levels this close to them go
_ALWAYS_KNOWN = 100.0  # hPa: layers are split and merged up to here, however low a sounding ends


@cache
def _level_attributes() -> dict[str, dict[str, Any]]:
    return {
        **{gas: gas_attributes(gas) for gas in GASES},
        "pressure": describe("pressure", "hPa", "air_pressure"),
        "temperature": describe("air temperature", "K", "air_temperature"),
        **UNCERTAINTIES,
    }


def grid_above(top: float, required: tuple[float, ...]) -> np.ndarray:
    """The pressures that stand above a sounding, falling. They spread out with height, as the climatology says less."""
    y = [climatology.GRID[0]]
    while y[-1] < -np.log(top) - _LAST_LAYER:
        y.append(y[-1] + np.interp(y[-1], -np.log(_SPACING[0]), _SPACING[1]))
    wanted = np.array(sorted(pressure for pressure in {top, *required} if pressure >= top))
    wanted = wanted[np.r_[True, np.diff(np.log(wanted)) > _SAME]]
    apart = np.abs(np.array(y)[:, None] + np.log(wanted)).min(axis=1) > _CROWDED
    return -np.sort(-np.concatenate([np.exp(-np.array(y))[apart], wanted]))


@lru_cache(maxsize=8)
def _climatology_above(top: float, required: tuple[float, ...]) -> dict[str, Any]:
    """The fields of `upwell_background` that do not depend on the soundings."""
    pressure, tables = grid_above(top, required), climatology.tables()
    y = -np.log(pressure)

    def on_grid(table: np.ndarray) -> np.ndarray:
        return np.array([np.interp(y, climatology.GRID, zone) for zone in table])

    return {
        "size": y.size,
        "y": y,
        "pressure": pressure,
        "temperature": on_grid(tables["temperature"]),
        "saturation_ratio": on_grid(np.log(tables["saturation_ratio"])),
        "stratospheric_h2o": on_grid(np.log(tables["stratospheric_h2o"])),
        "o3": np.exp(on_grid(np.log(tables["o3"]))),
        "tropopause": climatology.TROPOPAUSE,
    }


class Completer:
    """Completion of one dataset. Above a sounding each `required` pressure has a level; the least is the top."""

    def __init__(
        self,
        screener: Screener,
        reanalysis: Reanalysis | None,
        required: tuple[float, ...] = (TOP,),
        *,
        ozone: bool = False,
    ) -> None:
        self.screener, self.reanalysis = screener, reanalysis
        own_levels = [] if reanalysis is None else reanalysis.pressure.tolist()
        self._above = _climatology_above(min(required), (*required, *own_levels))
        self._known_top = min([_ALWAYS_KNOWN, *own_levels])
        measured = "o3" in screener.soundings.variables and bool((screener.soundings["o3"].values > 0).any())
        self.ozone = ozone or measured or (reanalysis is not None and reanalysis.has_ozone)
        self.names = ["pressure", "temperature", "h2o", *(["o3"] if self.ozone else [])]

    def _process(self, rows: slice, stage: int) -> Ragged:
        fields, covered = (None, None) if self.reanalysis is None else self.reanalysis.at(rows, self._above["y"])
        above = _c.Struct(
            "upwell_background", **self._above, reanalysis=fields, covered=covered, known_top=self._known_top
        )
        return self.screener.process(rows, stage, above, ozone=self.ozone)

    def extend(self, rows: slice) -> Ragged:
        """Every measured level of the accepted soundings, and the levels above them."""
        return self._process(rows, lib.UPWELL_EXTENDED)

    def for_radiance(self, rows: slice, thin: bool) -> Ragged:
        """The accepted soundings on the levels that an engine needs, with all that they carry."""
        clean = self.screener.clean(rows) if carried_names(self.screener) else None
        done = self._process(rows, lib.UPWELL_THINNED if thin else lib.UPWELL_SPLIT)
        if clean is not None:
            done.values |= carry(self.screener, rows, clean, done)
        return done

    def each_block(
        self, work: Callable[[slice], Block], threads: int | None, progress: Progress
    ) -> Iterator[tuple[slice, Block]]:
        """The rows of each block in order, with what `work` makes of them."""
        blocks = self.screener.blocks()
        results = thread_map(work, blocks, min(thread_count(threads), max(len(blocks), 1)))
        for rows, result in zip(blocks, results, strict=True):
            progress("completing soundings", rows.stop, self.screener.time.size)
            yield rows, result

    def padded(self, blocks: list[tuple[slice, Ragged]]) -> dict[str, np.ndarray]:
        """The levels of `for_radiance` as (profile, level), NaN in rejected rows. `blocks` is emptied on the way."""
        findings = self.screener.findings
        shape = findings.size, int(findings["written_levels"].max(initial=2))
        arrays = {name: np.empty(shape) for name in (*self.names, *carried_names(self.screener))}
        while blocks:
            rows, block = blocks.pop()
            found = ffi.from_buffer("upwell_finding[]", findings[rows])
            for name, array in arrays.items():
                values, out = _c.pointer(block.values[name], "double"), _c.pointer(array[rows], "double")
                lib.upwell_pad_levels(values, found, int(REJECTED), block.sizes.size, shape[1], out)
        return arrays

    def dataset(self, arrays: dict[str, np.ndarray]) -> xr.Dataset:
        """Profiles from their arrays, with the findings of quality control."""
        levels = {name: (("profile", "level"), values, _level_attributes()[name]) for name, values in arrays.items()}
        profiles = report_of(self.screener, levels)
        if self.reanalysis is not None:
            profiles.attrs.update(self.reanalysis.attributes)
        return profiles
