"""A fast model's absorption table: its compact stored form, and the tiles that the kernel reads."""

from dataclasses import dataclass

import numpy as np

from upwell import _c

MOIST = "h2o_moist"
"""The name of water's second table, made at the mole fraction `moist_fraction`. The first is for dry air."""


@dataclass(frozen=True, eq=False)
class AbsorptionTable:
    """Absorption in cm² mol⁻¹ at the nodes `wavenumber`, for each pair of a node and an absorber that matters there.

    An entry's coefficients, (pressure, temperature), are exp(`scores[entry]` · `basis`). They are linear between
    the `pressure` knots and a quadratic B-spline in ln T, with evenly spaced knots across `temperature_range`.
    `absorbers` starts with `h2o` and `MOIST`, and every node has an entry for both or for neither.
    """

    wavenumber: np.ndarray
    absorbers: list[str]
    entry_node: np.ndarray
    entry_absorber: np.ndarray
    scores: np.ndarray
    basis: np.ndarray
    pressure: np.ndarray
    temperature_range: tuple[float, float]
    moist_fraction: float

    def tiles(self, nodes: np.ndarray) -> "Tiles":
        """The kernel's form of some nodes, in the order given."""
        return Tiles(self, nodes)


class Tiles:
    """Nodes in tiles of 16, each with the absorbers that matter to any of them. The last tile is padded."""

    def __init__(self, table: AbsorptionTable, nodes: np.ndarray) -> None:
        self.wavenumber = np.pad(table.wavenumber[nodes], (0, -len(nodes) % _c.TILE), "edge")
        entry: np.ndarray = np.full((len(table.absorbers), len(table.wavenumber)), -1)
        entry[table.entry_absorber, table.entry_node] = np.arange(len(table.entry_node))
        entry = np.pad(entry[:, nodes], ((0, 0), (0, -len(nodes) % _c.TILE)), constant_values=-1)
        used = [k for k in range(len(entry)) if k < 2 or entry[k].max() >= 0]
        self.gases = ["h2o", *(table.absorbers[k] for k in used[2:])]
        entry = entry[used].reshape(len(used), -1, _c.TILE).transpose(1, 0, 2)
        present = entry.max(axis=2) >= 0
        starts = np.concatenate([[0], np.cumsum(present.sum(axis=1))])

        rank, pressures, temperatures = table.basis.shape
        basis, size = table.basis.reshape(rank, -1).T, pressures * temperatures * _c.TILE
        coefficients = _cache_aligned(starts[-1] * size)
        for tile, (entries, kept) in enumerate(zip(entry, present, strict=True)):
            entries = entries[kept].ravel()
            values = coefficients[starts[tile] * size : starts[tile + 1] * size].reshape(len(basis), -1)
            np.exp(basis @ table.scores[entries].T, out=values)
            values[:, entries < 0] = 0
            if kept[0]:
                excess = values[:, _c.TILE : 2 * _c.TILE]
                excess[:] = (excess - values[:, : _c.TILE]) / table.moist_fraction

        coldest, warmest = np.log(table.temperature_range)
        self.struct = _c.Struct(
            "upwell_table",
            tile_count=len(entry),
            absorber_count=len(used),
            pressure_count=pressures,
            temperature_count=temperatures,
            wavenumber=self.wavenumber,
            absorber_gas=[0, *range(len(self.gases))],
            tile_start=starts,
            tile_absorber=np.nonzero(present)[1],
            pressure=table.pressure,
            log_temperature_start=coldest,
            log_temperature_step=(warmest - coldest) / (temperatures - 2),
            coefficients=coefficients,
        )


def _cache_aligned(count: int) -> np.ndarray:
    spare = np.empty(count + 16, np.float32)
    first = -spare.ctypes.data % 64 // 4
    return spare[first : first + count]
