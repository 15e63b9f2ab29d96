"""A fast model's absorption table: its compact stored form, and the tiles that the kernel reads."""

from dataclasses import dataclass
from itertools import pairwise

import numpy as np

from upwell import _c

MOIST = "h2o_moist"
"""The name of water's second table, made at the mole fraction `moist_fraction`. The first is for dry air."""
ZONES: int = _c.lib.UPWELL_TABLE_ZONES
MONOMIALS: int = _c.lib.UPWELL_MONOMIALS
_ZONE_SHARES = (1, 0.85, 0.65, 0.4, 0)  # of the pressure knots that lie above each edge of a zone


def zone_edges(knots: int) -> np.ndarray:
    """The pressure knots that bound the zones, from the surface up.

    Parameters
    ----------
    knots : int
        How many pressure knots the table has.

    Returns
    -------
    ndarray
        `ZONES` + 1 positions among the rising knots, from the last to 0.
    """
    return np.round(np.multiply(_ZONE_SHARES, knots - 1)).astype(np.int32)


def monomials(pressure: np.ndarray, temperature: np.ndarray) -> np.ndarray:
    """The functions that a weak absorber is a sum of: 1, s, s², q, q s and q s².

    Parameters
    ----------
    pressure : ndarray
        In hPa; q is this over 1000 hPa.
    temperature : ndarray
        In K; s is ln(T / 250 K).

    Returns
    -------
    ndarray
        The functions along a new last axis.
    """
    s, q = np.broadcast_arrays(np.log(temperature / 250), pressure / 1000)
    return np.stack([np.ones_like(s), s, s**2, q, q * s, q * s**2], axis=-1)


@dataclass(frozen=True, eq=False)
class Zoning:
    """Where a table's entries apply, and the polynomials that stand for weaker absorption.

    Attributes
    ----------
    zone_edge : ndarray
        The pressure knots that bound the zones; see `zone_edges`.
    entry_zones : ndarray
        For each entry, a bit for each zone in which it applies. Bit 0 is the lowest zone.
    weak_node, weak_absorber, weak_zone : ndarray
        What each polynomial is for. That of `MOIST` is water's excess over dry air, per unit mole fraction.
    weak_coefficient : ndarray
        (polynomial, monomial), in cm² mol⁻¹; see `monomials`. Most are 0.
    """

    zone_edge: np.ndarray
    entry_zones: np.ndarray
    weak_node: np.ndarray
    weak_absorber: np.ndarray
    weak_zone: np.ndarray
    weak_coefficient: np.ndarray


@dataclass(frozen=True, eq=False)
class AbsorptionTable:
    """Absorption in cm² mol⁻¹ at a model's nodes, for each pair of a node and an absorber that matters there.

    Attributes
    ----------
    wavenumber : ndarray
        The nodes, cm⁻¹, rising.
    absorbers : list of str
        They start with `h2o` and `MOIST`. A node with an entry for the second has one for the first.
    entry_node, entry_absorber : ndarray
        What each entry is for.
    scores, basis : ndarray
        An entry's coefficients, (pressure, temperature), are exp(`scores[entry]` · `basis`).
    pressure : ndarray
        The knots, hPa, between which the coefficients are linear.
    temperature_range : tuple of float
        The coefficients are those of a quadratic B-spline in ln T with evenly spaced knots across this range, K.
    moist_fraction : float
        The mole fraction of water in `MOIST`.
    zoning : Zoning or None
        Without it every entry applies at every pressure, and there are no polynomials.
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
    zoning: Zoning | None = None

    def tiles(self, nodes: np.ndarray) -> "Tiles":
        """The kernel's form of some nodes.

        Parameters
        ----------
        nodes : ndarray
            Their positions, rising.

        Returns
        -------
        Tiles
        """
        return Tiles(self, nodes)


def _zoning_of(table: AbsorptionTable) -> Zoning:
    if table.zoning:
        return table.zoning
    everywhere, none = np.full(len(table.entry_node), 2**ZONES - 1), np.empty(0, int)
    return Zoning(zone_edges(len(table.pressure)), everywhere, none, none, none, np.empty((0, MONOMIALS)))


def _monomials_as_table(table: AbsorptionTable) -> np.ndarray:
    """The coefficients, (pressure, temperature, monomial), that give each monomial exactly."""
    (coldest, warmest), splines = np.log(table.temperature_range), table.basis.shape[2]
    step = (warmest - coldest) / (splines - 2)
    values = monomials(table.pressure[:, None], np.exp(coldest + step * (np.arange(splines) - 0.5)))
    values[..., [2, 5]] -= values[..., [0, 3]] * step**2 / 4  # the variance of a quadratic B-spline
    return values


def _starts(counts: np.ndarray) -> np.ndarray:
    return np.concatenate([[0], np.cumsum(counts)])


class Tiles:
    """Nodes in tiles of 16, as the kernel reads them. The last tile is padded.

    Where an absorber has an entry for any node of a tile, the polynomials of the other nodes join that table. This is
    exact, so a node's absorption does not depend on its neighbours.

    Parameters
    ----------
    table : AbsorptionTable
        The stored form.
    nodes : ndarray
        The positions of the nodes wanted, rising.

    Attributes
    ----------
    wavenumber : ndarray
        The nodes with the padding, cm⁻¹.
    gases : list of str
        The gases that absorb at any of them, water first.
    struct : Struct
        The kernel's `upwell_table`.
    """

    def __init__(self, table: AbsorptionTable, nodes: np.ndarray) -> None:
        self.wavenumber = np.pad(table.wavenumber[nodes], (0, -len(nodes) % _c.TILE), "edge")
        self._table, self._zoning = table, _zoning_of(table)
        entry, applies, polynomial = self._by_tile(nodes)
        used = np.asarray(applies.any(axis=(0, 1, 3)) | polynomial.any(axis=(0, 1, 3, 4)))
        used[:2] = True
        entry, applies, polynomial = entry[:, used], applies[:, :, used], polynomial[:, :, used]
        self.gases = ["h2o", *(table.absorbers[k] for k in np.flatnonzero(used)[2:])]

        strong = np.asarray(applies.any(axis=3))  # (tile, zone, absorber)
        terms = polynomial.any(axis=4) & ~strong[..., None]  # (tile, zone, absorber, monomial)
        feature_absorber, feature_monomial = np.nonzero(terms.any(axis=(0, 1)))
        features = terms[:, :, feature_absorber, feature_monomial]
        zones = np.asarray(features.any(axis=0))
        (coldest, warmest), splines = np.log(table.temperature_range), table.basis.shape[2]
        table_start = _starts(strong.sum(axis=2) * (1 - np.diff(self._zoning.zone_edge)) * splines)
        self.struct = _c.Struct(
            "upwell_table",
            tile_count=len(entry),
            absorber_count=int(used.sum()),
            pressure_count=len(table.pressure),
            temperature_count=splines,
            feature_count=len(feature_absorber),
            wavenumber=self.wavenumber,
            absorber_gas=[0, *range(len(self.gases))],
            pressure=table.pressure,
            zone_edge=self._zoning.zone_edge,
            log_temperature_start=coldest,
            log_temperature_step=(warmest - coldest) / (splines - 2),
            strong_start=_starts(strong.sum(axis=2)),
            strong_absorber=np.nonzero(strong)[2],
            table_start=table_start,
            coefficients=self._coefficients(entry, applies, polynomial, table_start * _c.TILE),
            term_start=_starts(features.sum(axis=2)),
            term_feature=np.nonzero(features)[2],
            term_coefficient=_cache_aligned_copy(polynomial[terms]),
            feature_absorber=feature_absorber,
            feature_monomial=feature_monomial,
            feature_zones=np.stack([zones.argmax(axis=0), ZONES - zones[::-1].argmax(axis=0)], axis=1),
        )

    def _by_tile(self, nodes: np.ndarray) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """Each node's entries, whether they apply, and its polynomials.

        Their axes are (tile, absorber, node), (tile, zone, absorber, node) and (tile, zone, absorber, monomial, node).
        """
        table, zoning = self._table, self._zoning
        tiles, absorbers = len(self.wavenumber) // _c.TILE, len(table.absorbers)
        place = np.full(len(table.wavenumber), -1)
        place[nodes] = np.arange(len(nodes))

        entry, zones = np.zeros((2, tiles, absorbers, _c.TILE), np.int32)
        rows = np.flatnonzero(place[table.entry_node] >= 0)
        tile, lane = np.divmod(place[table.entry_node[rows]], _c.TILE)
        entry[tile, table.entry_absorber[rows], lane] = rows
        zones[tile, table.entry_absorber[rows], lane] = zoning.entry_zones[rows]
        applies = (zones[:, None] & 2 ** np.arange(ZONES)[:, None, None]) > 0

        polynomial = np.zeros((tiles, ZONES, absorbers, MONOMIALS, _c.TILE), np.float32)
        rows = np.flatnonzero(place[zoning.weak_node] >= 0)
        tile, lane = np.divmod(place[zoning.weak_node[rows]], _c.TILE)
        polynomial[tile, zoning.weak_zone[rows], zoning.weak_absorber[rows], :, lane] = zoning.weak_coefficient[rows]
        return entry, applies, polynomial

    def _coefficients(
        self, entry: np.ndarray, applies: np.ndarray, polynomial: np.ndarray, starts: np.ndarray
    ) -> np.ndarray:
        """The tables of every tile's zones, one after another."""
        table, out = self._table, _cache_aligned(starts[-1])
        rank, _, splines = table.basis.shape
        # In single precision the products would change in their last bit with the number of BLAS threads.
        basis = np.ascontiguousarray(table.basis.reshape(rank, -1).T, float)
        as_table = _monomials_as_table(table).reshape(-1, MONOMIALS)
        cells = [slice(top * splines, (base + 1) * splines) for base, top in pairwise(self._zoning.zone_edge.tolist())]
        strong = np.asarray(applies.any(axis=3))
        for block in np.flatnonzero(strong.any(axis=2)).tolist():
            tile, zone = divmod(block, ZONES)
            kept = np.flatnonzero(strong[tile, zone])
            values = np.exp(basis[cells[zone]] @ table.scores[entry[tile, kept].ravel()].T)
            if strong[tile, zone, 1]:
                has_dry = strong[tile, zone, 0]
                dry = values[:, : _c.TILE] if has_dry else np.exp(basis[cells[zone]] @ table.scores[entry[tile, 0]].T)
                excess = values[:, _c.TILE : 2 * _c.TILE] if has_dry else values[:, : _c.TILE]
                excess[:] = (excess - dry) / table.moist_fraction
            values *= applies[tile, zone, kept].ravel()
            values += as_table[cells[zone]] @ polynomial[tile, zone, kept].transpose(1, 0, 2).reshape(MONOMIALS, -1)
            by_absorber = values.reshape(len(values), len(kept), _c.TILE).transpose(1, 0, 2)
            out[starts[block] : starts[block + 1]].reshape(by_absorber.shape)[:] = by_absorber
        return out


def _cache_aligned(count: int) -> np.ndarray:
    spare = np.empty(count + 16, np.float32)
    first = -spare.ctypes.data % 64 // 4
    return spare[first : first + count]


def _cache_aligned_copy(values: np.ndarray) -> np.ndarray:
    copy = _cache_aligned(values.size)
    copy[:] = values.ravel()
    return copy
