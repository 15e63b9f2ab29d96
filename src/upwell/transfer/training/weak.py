"""Weak absorption as a short polynomial in each zone of pressure, which the kernel sums far quicker than a table.

The measure of a polynomial is the error that it gives the optical depth of real layers, and not its relative error. So
a trace gas needs one or two terms, and a gas that hides behind a stronger one may need none.
"""

from dataclasses import dataclass

import numpy as np

from upwell.transfer.engines.table import MOIST, MONOMIALS, ZONES, monomials, zone_edges
from upwell.transfer.scenes import Scenes

DEPTH_TOLERANCE = 1.5e-4
"""The rms error that a polynomial may give a zone's vertical optical depth, where the air is clear."""
_HIDING = 5.0  # the tolerance grows by this many times the optical depth of a scale height
_LEFT_OUT = 0.3  # the share of the tolerance for an absorber that is left out: such errors all have one sign
_FORMS = (
    *([0], [3]),
    *([0, 1], [3, 4], [0, 3]),
    *([3, 4, 5], [0, 1, 2], [0, 3, 4], [0, 1, 3]),
    *([0, 1, 3, 4], [0, 3, 4, 5], [0, 1, 3, 4, 5], [0, 1, 2, 3, 4], [0, 1, 2, 3, 4, 5]),
)
"""The sets of monomials that are tried, in order."""
_STORED_BITS = 16  # of a coefficient's mantissa; the zeros after them shrink the file


@dataclass(frozen=True)
class Zone:
    """The layers of some atmospheres that lie in one zone. Every array has a row for each layer.

    Attributes
    ----------
    knots : slice
        The zone's pressure knots.
    interpolation : ndarray
        The weights of the table's coefficients at those knots.
    monomials : ndarray
        See `monomials`.
    amounts : dict
        Each absorber's vertical column, mol cm⁻². That of `MOIST` is water's times its mole fraction.
    thickness : ndarray
        In ln p.
    weight : ndarray
        What turns the squares of the layers' errors into a bound on the mean square of their sum in an atmosphere.
    """

    knots: slice
    interpolation: np.ndarray
    monomials: np.ndarray
    amounts: dict[str, np.ndarray]
    thickness: np.ndarray
    weight: np.ndarray


def _spline_weights(temperature: np.ndarray, temperature_range: tuple[float, float], splines: int) -> np.ndarray:
    coldest, warmest = np.log(temperature_range)
    place = (np.log(temperature) - coldest) / (warmest - coldest) * (splines - 2)
    away = np.abs(place[:, None] + 0.5 - np.arange(splines))
    return np.where(away < 0.5, 0.75 - away**2, 0.5 * np.maximum(1.5 - away, 0) ** 2)


def zones_of(
    scenes: Scenes, gases: list[str], knots: np.ndarray, temperature_range: tuple[float, float], splines: int
) -> list[Zone]:
    """The layers of some scenes, by zone.

    Parameters
    ----------
    scenes : Scenes
        The atmospheres.
    gases : list of str
        The gases that absorb, water first.
    knots : ndarray
        The table's pressures, hPa.
    temperature_range : tuple of float
        The table's, K.
    splines : int
        The number of its coefficients in temperature.

    Returns
    -------
    list of Zone
        From the surface up.
    """
    layers = [scenes.layers(index, gases) for index in range(len(scenes))]
    pressure = np.concatenate([each.pressure for each in layers], dtype=float)
    temperature = np.concatenate([each.temperature for each in layers], dtype=float).clip(*temperature_range)
    amounts = {gas: np.concatenate([each.columns[gas] for each in layers], dtype=float) for gas in gases}
    amounts[MOIST] = amounts["h2o"] * np.concatenate([each.fractions["h2o"] for each in layers])
    thickness = -np.diff(np.log(scenes.pressure), axis=1)
    scene = np.nonzero(np.isfinite(thickness))[0]
    thickness = thickness[np.isfinite(thickness)]

    edges, zones = zone_edges(len(knots)), []
    number = np.searchsorted(-knots[edges[1:-1]], -pressure)
    for zone in range(ZONES):
        rows, own = number == zone, slice(edges[zone + 1], edges[zone] + 1)
        linear = np.transpose([np.interp(pressure[rows], knots[own], row) for row in np.eye(len(knots[own]))])
        corners = linear[:, :, None] * _spline_weights(temperature[rows], temperature_range, splines)[:, None]
        zones.append(
            Zone(
                knots=own,
                interpolation=corners.reshape(len(corners), -1),
                monomials=monomials(pressure[rows], temperature[rows]),
                amounts={name: values[rows] for name, values in amounts.items()},
                thickness=thickness[rows],
                weight=np.bincount(scene[rows])[scene[rows]] / len(scenes),
            )
        )
    return zones


def _shortest_polynomials(zone: Zone, absorption: np.ndarray, weight: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Each node's coefficients, and whether no polynomial will do. Both arguments are (node, layer)."""
    weighted = weight * absorption
    square = np.einsum("nl,nl->n", weighted, absorption)
    coefficients = np.zeros((len(square), MONOMIALS))
    left = np.flatnonzero(square > (_LEFT_OUT * DEPTH_TOLERANCE) ** 2)
    products = (zone.monomials[:, :, None] * zone.monomials[:, None]).reshape(-1, MONOMIALS**2)
    gram, cross = (weight @ products).reshape(-1, MONOMIALS, MONOMIALS), weighted @ zone.monomials
    for form in map(np.array, _FORMS):
        wanted = cross[np.ix_(left, form)]
        solved = np.linalg.solve(gram[np.ix_(left, form, form)], wanted[..., None])[..., 0]
        good = square[left] - (solved * wanted).sum(axis=1) <= DEPTH_TOLERANCE**2
        coefficients[np.ix_(left[good], form)] = solved[good]
        left = left[~good]
    mantissa, exponent = np.frexp(coefficients)
    rounded = np.ldexp(np.round(mantissa * 2**_STORED_BITS), exponent - _STORED_BITS)
    return rounded, np.isin(np.arange(len(square)), left)


def fit_zone(zone: Zone, tables: dict[str, np.ndarray]) -> tuple[np.ndarray, np.ndarray]:
    """The polynomials of some nodes in one zone.

    Parameters
    ----------
    zone : Zone
        The layers to fit.
    tables : dict
        Each absorber's coefficients, (node, pressure, temperature), in cm² mol⁻¹.

    Returns
    -------
    coefficients : ndarray
        (absorber, node, monomial); 0 where the absorber is negligible or strong.
    strong : ndarray
        (absorber, node): True where no polynomial is within the tolerance.
    """
    nodes = len(tables["h2o"])
    absorption = {
        name: table[:, zone.knots].reshape(nodes, -1) @ zone.interpolation.T
        for name, table in tables.items()
        if table.any()
    }
    depth = sum((values * zone.amounts[name] for name, values in absorption.items()), np.zeros(1))
    seen = zone.weight / (1 + _HIDING * depth / zone.thickness) ** 2
    coefficients, strong = np.zeros((len(tables), nodes, MONOMIALS), np.float32), np.zeros((len(tables), nodes), bool)
    for k, name in enumerate(tables):
        if name in absorption:
            coefficients[k], strong[k] = _shortest_polynomials(zone, absorption[name], seen * zone.amounts[name] ** 2)
    return coefficients, strong
