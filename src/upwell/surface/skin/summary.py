"""What is kept of an image that is solved block by block: its statistics, and every so many pixels."""

import math
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import numpy as np
import xarray as xr

from upwell.errors import InputError
from upwell.io import limits
from upwell.io.images.grid import Grid
from upwell.io.images.image import PixelFlag

_BYTES_A_PIXEL = 9
_MOST_PREVIEWED = 2**25  # pixels, over all times


class Summary:
    """Gathers blocks of `surface_temperature`, `flag` and `uncertainty`. `side` limits the pixels kept, if given.

    With `times`, the image is a stack.
    """

    def __init__(self, grid: Grid, side: int | None, path: Path, times: np.ndarray | None = None) -> None:
        if side is not None and side < 1:
            raise InputError(f"a preview needs 1 pixel a side or more, not {side}")
        self._grid, self._times, count = grid, times, 1 if times is None else times.size
        if side is not None:
            side = min(side, max(math.isqrt(_MOST_PREVIEWED // count), 1))
        self._step = 1 if side is None else math.ceil(max(grid.shape) / side)
        self._shape = count, *(math.ceil(size / self._step) for size in grid.shape)
        if _BYTES_A_PIXEL * math.prod(self._shape) > limits.WHOLE_FILE_BYTES:
            raise InputError("is too large to hold in memory: write it to a file, and ask for a preview", path)
        self._kept: dict[str, np.ndarray] = {}
        self._flags = dict.fromkeys(PixelFlag, 0)
        self._count, self._sums, self._range = 0, {"surface_temperature": 0.0, "uncertainty": 0.0}, [np.inf, -np.inf]

    def add(self, step: int, rows: slice, block: Mapping[str, np.ndarray]) -> None:
        first = math.ceil(rows.start / self._step)
        for name, values in block.items():
            part = values[first * self._step - rows.start :: self._step, :: self._step]
            if name not in self._kept:
                self._kept[name] = np.empty(self._shape, values.dtype)
            self._kept[name][step, first : first + len(part)] = part
        for flag in PixelFlag(int(np.bitwise_or.reduce(block["flag"], axis=None))):
            self._flags[flag] += int(np.count_nonzero(block["flag"] & np.uint8(flag)))
        solved = np.isfinite(block["surface_temperature"])
        for name in self._sums.keys() & block.keys():
            self._sums[name] += float(block[name][solved].sum(dtype=float))
        known, (low, high) = block["surface_temperature"][solved], self._range
        self._count += known.size
        self._range = [known.min(initial=low), known.max(initial=high)]

    def dataset(self, attributes: Mapping[str, Mapping[str, Any]], attrs: Mapping[str, Any]) -> xr.Dataset:
        """The pixels kept, with the statistics of all as attributes."""
        count = self._count or np.nan
        figures = {"pixels": self._shape[0] * math.prod(self._grid.shape), "pixels_solved": self._count}
        figures |= {f"pixels_{str(flag.name).lower()}": n for flag, n in self._flags.items() if n}
        low, high = map(float, self._range) if self._count else (np.nan, np.nan)
        means = {"minimum": low, "mean": self._sums["surface_temperature"] / count, "maximum": high}
        means |= {"mean_uncertainty": self._sums["uncertainty"] / count} if "uncertainty" in self._kept else {}
        thinned = dict.fromkeys(self._grid.dims, slice(None, None, self._step))
        coords = xr.Dataset(coords=self._grid.coordinates()).isel(thinned, missing_dims="ignore").coords
        dims = ("time", *self._grid.dims)
        variables = {name: (dims, values, attributes[name]) for name, values in self._kept.items()}
        stack = xr.Dataset(variables, coords, {**attrs, **figures, **means})
        return stack.isel(time=0) if self._times is None else stack.assign_coords(time=self._times.astype("M8[ns]"))
