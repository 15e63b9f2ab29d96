"""netCDF files that hold one of the project's own datasets: soundings, profiles, radiances or observations."""

from collections.abc import Iterator
from itertools import pairwise

import numpy as np
import xarray as xr

from upwell.io.core.common import check_levels
from upwell.io.core.sources import Source
from upwell.io.netcdf.opening import load, reading
from upwell.schema import check_soundings, is_soundings, row_starts
from upwell.schema.attributes import check_format


def matches(file: xr.Dataset) -> bool:
    own_layout = "pressure" in file.variables and "level" in file.dims and "h2o" in file.variables
    return "upwell_format" in file.attrs or is_soundings(file) or own_layout or {"profile", "channel"} <= set(file.dims)


def pieces(source: Source, file: xr.Dataset, size: int) -> Iterator[xr.Dataset]:
    check_format(file.attrs, source.path)
    check_levels(source, file.sizes.get("level", 0))
    if is_soundings(file):
        yield from _soundings(source, file, size)
        return
    dim = next((dim for dim in ("profile", "pixel") if file.sizes.get(dim)), None)
    if dim is None:
        yield load(source, file)
        return
    step = max(1, size * file.sizes[dim] // max(file.nbytes, 1))
    for first in range(0, file.sizes[dim], step):
        yield load(source, file.isel({dim: slice(first, first + step)}))


def _soundings(source: Source, file: xr.Dataset, size: int) -> Iterator[xr.Dataset]:
    sizes = load(source, file[["row_size"]].reset_coords(drop=True))
    counts = sizes["row_size"].values
    if sizes["row_size"].dims != ("profile",) or counts.dtype.kind not in "iuf" or counts.sum() != file.sizes["obs"]:
        raise source.error(f"row_size(profile) must add up to the {file.sizes['obs']} levels along obs")
    check_levels(source, counts.max(initial=0))
    starts = row_starts(sizes)
    step = max(1, size * file.sizes["obs"] // max(file.nbytes, 1))
    cuts = [0, *(np.flatnonzero(np.diff(starts[:-1] // step)) + 1), counts.size]
    for first, last in pairwise(cuts):
        part = load(source, file.isel(profile=slice(first, last), obs=slice(starts[first], starts[last])))
        with reading(source):
            part = check_soundings(part)
        yield part
