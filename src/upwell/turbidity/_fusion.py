"""The gridded half of the chain: from the background to the stations' grid, and on to the final one (section 3.2.2)."""

import numpy as np
import xarray as xr

from upwell.errors import InputError
from upwell.physics import is_land
from upwell.turbidity._regridding import Regridder, world
from upwell.turbidity.clearsky import HIGHEST, LOWEST, SCALE_HEIGHT
from upwell.turbidity.gridded import on_axes
from upwell.turbidity.wavelets import approximation, axes_of, inject

MONTHS = range(1, 13)
WATER_FIT = (1.397, 2.486)  # a and b of eq. 22
_RESOLUTIONS, _BACKGROUNDS = (5, 10, 20, 40, 80), (160, 80, 40)
_TWO_SCALE_HEIGHTS = 2 * SCALE_HEIGHT
_DRIEST = 0.01  # cm


class Ladder:
    """The four grids, by their cell size in arc minutes, with the terrain on each."""

    def __init__(self, terrain: xr.DataArray, resolution: int, background_resolution: int) -> None:
        if resolution not in _RESOLUTIONS or background_resolution not in _BACKGROUNDS:
            raise InputError(f"the resolution must be one of {_RESOLUTIONS}, the background's one of {_BACKGROUNDS}")
        if resolution >= background_resolution:
            raise InputError("the resolution must be finer than the background's")
        self.coarse, self.middle = background_resolution, background_resolution // 2
        self.cells, self.fine = max(20, resolution), resolution
        self.heights = np.nan_to_num(Regridder(axes_of(terrain), world(self.fine))(terrain.values)).clip(0, 9000)
        self._sample = Regridder(world(self.fine), world(self.cells), sample=True)
        self._to_middle = Regridder(world(self.coarse), world(self.middle))
        self._to_fine = {size: Regridder(world(size), world(self.fine)) for size in (self.middle, self.cells)}
        self.cell_heights = self._analyse(self.heights)
        self._thinning = 1 - self.heights / np.float32(_TWO_SCALE_HEIGHTS)
        self._coarse_thinning, self._middle_thinning = (
            Regridder(world(self.fine), world(size))(self._thinning) for size in (self.coarse, self.middle)
        )

    def _levels(self, size: int) -> int:
        return round(np.log2(size / self.fine))

    def _analyse(self, fine: np.ndarray) -> np.ndarray:
        return self._sample(approximation(fine, self._levels(self.cells)))

    def _terrain_model(self, values: np.ndarray, thinning: np.ndarray, size: int) -> np.ndarray:
        """Eq. 24: γ is found on the coarser grid, resampled, and applied to the finest terrain."""
        model = self._to_fine[size](np.log(np.maximum(values, LOWEST)) / thinning)
        model *= self._thinning
        return np.exp(model, out=model)

    def first_step(self, coarse: np.ndarray, model: np.ndarray | None) -> np.ndarray:
        """160′ to 80′, with the detail of eq. 22's `model`, and of the terrain wherever there is none."""
        gamma = self._to_middle(np.log(np.maximum(coarse, LOWEST)) / self._coarse_thinning)
        base = self._to_middle(coarse)
        by_terrain = inject(base, np.exp(gamma * self._middle_thinning), 1)
        return by_terrain if model is None else np.where(np.isnan(model), by_terrain, inject(base, model, 1))

    def second_step(self, middle: np.ndarray) -> np.ndarray:
        """80′ to 5′, with the detail of the terrain."""
        model = self._terrain_model(middle, self._middle_thinning, self.middle)
        fine = inject(self._to_fine[self.middle](middle), model, self._levels(self.middle))
        return fine.clip(LOWEST, HIGHEST, out=fine)

    def to_cells(self, middle: np.ndarray) -> np.ndarray:
        """80′ to 5′, and back to 20′."""
        return self._analyse(self.second_step(middle))

    def last_step(self, cells: np.ndarray) -> np.ndarray:
        """20′ to 5′: the terrain's model, corrected by what its own analysis to 20′ differs from the values."""
        model = self._terrain_model(cells, 1 - self.cell_heights / np.float32(_TWO_SCALE_HEIGHTS), self.cells)
        fine = model + self._to_fine[self.cells](cells - self._analyse(model))
        return fine.clip(LOWEST, HIGHEST, out=fine)


def _land(size: int) -> np.ndarray:
    axes = world(size)
    return is_land(axes.latitude[:, None], axes.longitude)


def fit_water(coarse: np.ndarray, water: xr.DataArray, size: int) -> tuple[float, float]:
    """a and b of eq. 22: the regression of the background on ln(water), over land and all months."""
    logarithm = np.log(np.maximum(on_axes(water, world(size), MONTHS, "water vapour"), _DRIEST))
    used = np.isfinite(logarithm + coarse) & _land(size)
    if used.sum() < 10 or np.ptp(logarithm[used]) < 0.01:
        raise InputError("the water vapour varies too little over the background's land to fit anything")
    slope, intercept = np.polyfit(logarithm[used].astype(float), coarse[used].astype(float), 1)
    return float(slope), float(intercept)


def water_model(
    water: xr.DataArray, aerosol: xr.DataArray | None, fit: tuple[float, float], over_land: bool, size: int
) -> np.ndarray:
    """Eq. 22 for each month: from water vapour, averaged over the sea with the turbidity from aerosol."""
    column = np.maximum(on_axes(water, world(size), MONTHS, "water vapour"), _DRIEST)
    model = (fit[0] * np.log(column) + fit[1]).astype(np.float32)
    if aerosol is None:
        return model
    other = on_axes(aerosol, world(size), MONTHS, "aerosol")
    return np.where(np.isfinite(other) & (over_land | ~_land(size)), (model + other) / 2, model)
