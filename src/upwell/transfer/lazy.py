"""Profiles in Dask arrays: a lazy result, of which each block is one simulation."""

import math
from collections.abc import Callable, Collection, Hashable, Mapping

import numpy as np
import xarray as xr

from upwell.transfer.inputs import OTHER_NAMES, SPECTRUM
from upwell.transfer.options import RANGES
from upwell.transfer.results import CARRIED, COORDINATES

_MOST_PROFILES = 2**16  # in a block
_MOST_VALUES = 2**23  # in a block of the result
_USED = {"pressure", "temperature", "qc_flag", SPECTRUM, *RANGES, *COORDINATES, *CARRIED}.union(*OTHER_NAMES.values())


def is_lazy(variables: Mapping[Hashable, xr.Variable]) -> bool:
    """Whether the air is in Dask arrays."""
    return any(variables[name].chunks is not None for name in ("pressure", "temperature", "h2o"))


def _block_sizes(like: xr.Variable, sizes: Mapping[Hashable, int], most: int) -> dict[Hashable, tuple[int, ...]]:
    """The input's own chunks, with the outer dimensions cut until a block has at most so many profiles."""
    chunks = {dim: like.chunksizes.get(dim, (size,)) for dim, size in sizes.items()}
    for dim in chunks:
        others = math.prod(max(own) for other, own in chunks.items() if other != dim)
        longest = max(most // max(others, 1), 1)
        chunks[dim] = tuple(part for size in chunks[dim] for part in _equal_parts(size, longest))
    return chunks


def _equal_parts(size: int, longest: int) -> list[int]:
    count = max(-(-size // longest), 1)
    return [size // count + (part < size % count) for part in range(count)]


def _without_rows(profiles: xr.Dataset, sizes: Mapping[Hashable, int]) -> xr.Dataset:
    """No profiles, with nothing left to compute."""
    empty = profiles.isel(dict.fromkeys(sizes, slice(0)))
    lazy = {name: each for name, each in empty.variables.items() if each.chunks is not None}
    return empty.assign({name: each.copy(data=np.zeros(each.shape, each.dtype)) for name, each in lazy.items()})


def in_blocks(
    simulate: Callable[[xr.Dataset], xr.Dataset],
    profiles: xr.Dataset,
    sizes: Mapping[Hashable, int],
    gases: Collection[str],
) -> xr.Dataset:
    """`simulate`, put off until the result is computed. `sizes` holds the dimensions beside `level`.

    It is called at once on no profiles, which shows the result's variables and any mistake in the options.
    """
    import dask.array

    empty = simulate(_without_rows(profiles, sizes))
    wanted = _USED | {"h2o", *gases, *empty.coords}
    profiles = profiles.drop_vars([name for name in profiles.variables if name not in wanted])
    a_profile = sum(math.prod(n for dim, n in each.sizes.items() if dim not in sizes) for each in empty.values())
    like = next(each for name in ("temperature", "h2o", "pressure") if (each := profiles.variables[name]).chunks)
    chunks = _block_sizes(like, sizes, min(_MOST_PROFILES, _MOST_VALUES // a_profile))

    def lazy_like(variable: xr.Variable) -> xr.Variable:
        blocks = tuple(chunks.get(dim, (size,)) for dim, size in variable.sizes.items())
        nothing = dask.array.empty(tuple(map(sum, blocks)), chunks=blocks, dtype=variable.dtype)
        return xr.Variable(variable.dims, nothing, variable.attrs)

    computed = [name for name, each in empty.data_vars.items() if name not in CARRIED or name not in profiles.variables]
    template = xr.Dataset({name: lazy_like(empty.variables[name]) for name in computed})
    blocks = profiles.chunk({dim: chunks.get(dim, -1) for dim in profiles.dims})
    result = xr.map_blocks(_Bare(simulate, computed), blocks, template=template)

    def whole(name: Hashable) -> xr.Variable:
        variable = empty.variables[name]
        if sizes.keys().isdisjoint(variable.dims):
            return variable
        if name in profiles.xindexes:
            return profiles.variables[name]
        own = profiles.variables[name].set_dims({dim: sizes[dim] for dim in variable.dims})
        return xr.Variable(own.dims, own.data, variable.attrs, variable.encoding)

    variables = {name: result.variables[name] if name in computed else whole(name) for name in empty.data_vars}
    indexes = {**empty.xindexes, **{name: index for name, index in profiles.xindexes.items() if name in empty.coords}}
    return xr.Dataset(variables, xr.Coordinates({name: whole(name) for name in empty.coords}, indexes), empty.attrs)


class _Bare:
    """A block's computed variables, without labels: the whole result has those already."""

    def __init__(self, simulate: Callable[[xr.Dataset], xr.Dataset], names: list[Hashable]) -> None:
        self._simulate, self._names = simulate, names

    def __call__(self, block: xr.Dataset) -> xr.Dataset:
        variables = self._simulate(block).variables
        return xr.Dataset({name: variables[name] for name in self._names})
