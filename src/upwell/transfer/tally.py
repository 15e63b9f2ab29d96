"""What is kept of the pieces of a result as they go by: counts, notes and the first rows. And pieces on their grid."""

import math
from collections import Counter
from collections.abc import Iterable

import numpy as np
import pandas as pd
import xarray as xr

from upwell.errors import InputError
from upwell.io.core import notes
from upwell.schema import REJECTED, count_flags
from upwell.schema.radiances import as_rows

_AXES = ("time", "latitude", "longitude")


class Tally:
    """Counts of the radiances that `Simulator.files` yields, and the first rows that were simulated.

    Parameters
    ----------
    keep
        How many rows to keep.

    Attributes
    ----------
    rows, simulated : int
        The profiles so far, and those of them that were not rejected.
    flags : collections.Counter
        The profiles with each flag.
    notes : dict
        The attributes `assumed` and `passed_over` of all the pieces together.
    """

    def __init__(self, keep: int = 0) -> None:
        self.rows = self.simulated = 0
        self.flags: Counter[str] = Counter()
        self.notes: dict[str, str] = {}
        self._keep = keep
        self._kept: list[xr.Dataset] = []

    def add(self, result: xr.Dataset) -> None:
        """Count a piece.

        Parameters
        ----------
        result
            Radiances, on any dimensions.
        """
        flags = result.variables["qc_flag"].values.ravel()
        good = np.flatnonzero(flags & REJECTED.value == 0)
        if len(wanted := good[: max(self._keep - self.simulated, 0)]):
            self._kept.append(as_rows(result).isel(profile=wanted).assign(row=("profile", self.rows + wanted)))
        self.rows, self.simulated = self.rows + flags.size, self.simulated + len(good)
        self.flags.update(count_flags(flags))
        if any(result.attrs.get(note) != self.notes.get(note) for note in notes.NOTES):
            self.notes = notes.merged([xr.Dataset(attrs=self.notes), result])

    def first_rows(self) -> xr.Dataset | None:
        """The rows that were kept.

        Returns
        -------
        xarray.Dataset or None
            With `row`, each one's place among all. Variables that the pieces do not share are left out, and so are
            the levels of all pieces but the first. None if nothing was simulated.
        """
        if len(self._kept) < 2:
            return self._kept[0] if self._kept else None
        flat = [each.drop_dims("level", errors="ignore") for each in self._kept]
        shared = set.intersection(*(set(each.variables) for each in flat))
        joined = xr.concat([each.drop_vars(set(each.variables) - shared) for each in flat], "profile")
        first = self._kept[0][[name for name, values in self._kept[0].data_vars.items() if "level" in values.dims]]
        spare = joined.sizes["profile"] - self._kept[0].sizes["profile"]
        return joined.assign({name: values.variable.pad(profile=(0, spare)) for name, values in first.items()})


def on_grid(pieces: Iterable[xr.Dataset]) -> xr.Dataset:
    """The radiances of a model's field, which `Simulator.files` yields as rows, on the field's grid.

    Parameters
    ----------
    pieces
        Radiances whose rows run through every time, latitude and longitude, the last changing fastest.

    Returns
    -------
    xarray.Dataset
        With the dimensions `time`, `latitude` and `longitude` in place of `profile`, in memory.
    """
    parts = [as_rows(piece) for piece in pieces]
    if not parts or any(
        set(_AXES) - part.variables.keys() or part.variables.keys() != parts[0].variables.keys() for part in parts
    ):
        raise InputError("only the profiles of one model's field, with times and positions, can be put on a grid")
    axes = {}
    codes = []
    for axis in _AXES:
        code, labels = pd.factorize(np.concatenate([part[axis].values for part in parts]), use_na_sentinel=False)
        axes[axis] = xr.Variable(axis, labels, parts[0][axis].attrs)
        codes.append(code)
    shape = tuple(axis.size for axis in axes.values())
    if math.prod(shape) != codes[0].size or np.any(np.diff(np.ravel_multi_index(codes, shape)) != 1):
        raise InputError("the profiles do not fill a grid of times, latitudes and longitudes, each once and in order")

    def whole(name: object) -> xr.Variable:
        first = parts[0].variables[name]
        if "profile" not in first.dims:
            return first
        if any(part.variables[name].shape[1:] != first.shape[1:] for part in parts):
            raise InputError("profiles with different numbers of levels cannot be put on one grid")
        values = np.concatenate([part.variables[name].values for part in parts])
        return xr.Variable((*_AXES, *first.dims[1:]), values.reshape(shape + first.shape[1:]), first.attrs)

    coordinates = {name: whole(name) for name in parts[0].coords if name not in (*_AXES, "profile")}
    variables = {name: whole(name) for name in parts[0].data_vars}
    return xr.Dataset(variables, axes | coordinates, parts[0].attrs | notes.merged(parts))
