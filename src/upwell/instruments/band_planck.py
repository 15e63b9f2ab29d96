"""The Planck function averaged over a channel's response, and its inverse."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from numpy.polynomial import polynomial
from numpy.typing import ArrayLike

from upwell.physics.planck import planck_radiance, planck_slope, temperature_from_radiance
from upwell.schema.radiances import RADIANCE_UNITS
from upwell.schema.values import numbers

NODES = 8
_DEGREE = 8


def gauss_rule(wavenumber: np.ndarray, weight: np.ndarray, count: int = NODES) -> tuple[np.ndarray, np.ndarray]:
    """Gauss's quadrature for a response: a few points that average polynomials as its many points do.

    The Lanczos recurrence gives the Jacobi matrix of the weights, whose eigenvalues are the nodes.

    Parameters
    ----------
    wavenumber : numpy.ndarray
        The response's points, cm⁻¹.
    weight : numpy.ndarray
        Their weights, on any scale.
    count : int
        How many nodes to give. They are exact up to degree 2 `count` − 1.

    Returns
    -------
    nodes, weights : numpy.ndarray
        In cm⁻¹, and summing to 1. Nodes that are not needed have a weight of 0.
    """
    weight = weight / weight.sum()
    centre = weight @ wavenumber
    x, basis = wavenumber - centre, [np.sqrt(weight)]
    while len(basis) < min(count, int(np.count_nonzero(weight))):
        step = x * basis[-1]
        for earlier in basis:
            step -= (earlier @ step) * earlier
        basis.append(step / np.linalg.norm(step))
    nodes, vectors = np.linalg.eigh(np.array(basis) * x @ np.transpose(basis))
    spare = (0, count - len(nodes))
    return centre + np.pad(nodes, spare), np.pad(vectors[0] ** 2, spare)


@dataclass(frozen=True, eq=False)
class BandPlanck:
    """Black-body radiance and brightness temperature of some channels. The last axis of every array is the channel.

    Parameters
    ----------
    nodes : numpy.ndarray
        Each channel's quadrature points in cm⁻¹, (channel, node).
    weights : numpy.ndarray
        Theirs, which sum to 1 in each channel.

    Examples
    --------
    >>> band = BandPlanck.at([1000.0])
    >>> band.temperature(band.radiance([280.0])).round(6)
    array([280.])
    """

    nodes: np.ndarray
    weights: np.ndarray

    @classmethod
    def at(cls, wavenumber: ArrayLike) -> "BandPlanck":
        """Channels so narrow that the Planck function at their centre serves.

        Parameters
        ----------
        wavenumber : array_like
            Their centres, cm⁻¹.

        Returns
        -------
        BandPlanck
            With one node for each channel.
        """
        nodes = np.asarray(numbers(wavenumber, "cm-1", "wavenumber"), dtype=float).reshape(-1, 1)
        return cls(nodes, np.ones_like(nodes))

    @classmethod
    def join(cls, bands: Sequence["BandPlanck"]) -> "BandPlanck":
        """The channels of several, one after another.

        Parameters
        ----------
        bands : sequence of BandPlanck
            At least one.

        Returns
        -------
        BandPlanck
            All their channels, in order.
        """
        width = max(band.nodes.shape[1] for band in bands)
        spare = [((0, 0), (0, width - band.nodes.shape[1])) for band in bands]
        return cls(
            np.concatenate([np.pad(band.nodes, pad, "edge") for band, pad in zip(bands, spare, strict=True)]),
            np.concatenate([np.pad(band.weights, pad) for band, pad in zip(bands, spare, strict=True)]),
        )

    def take(self, channels: ArrayLike) -> "BandPlanck":
        """Some of the channels, by position.

        Parameters
        ----------
        channels : array_like of int
            Their positions, from 0.

        Returns
        -------
        BandPlanck
            Those channels, in that order.
        """
        return BandPlanck(self.nodes[np.asarray(channels)], self.weights[np.asarray(channels)])

    @cached_property
    def wavenumber(self) -> np.ndarray:
        """Each channel's centroid, cm⁻¹."""
        return (self.nodes * self.weights).sum(axis=-1)

    def radiance(self, temperature: ArrayLike) -> np.ndarray:
        """The mean radiance of a black body.

        Parameters
        ----------
        temperature : array_like
            K, (..., channel).

        Returns
        -------
        numpy.ndarray
            mW m⁻² sr⁻¹ (cm⁻¹)⁻¹.
        """
        return (self.weights * planck_radiance(self.nodes, numbers(temperature, "K", "temperature")[..., None])).sum(
            axis=-1
        )

    def slope(self, temperature: ArrayLike) -> np.ndarray:
        """The derivative of `radiance` with temperature.

        Parameters
        ----------
        temperature : array_like
            K, (..., channel).

        Returns
        -------
        numpy.ndarray
            mW m⁻² sr⁻¹ (cm⁻¹)⁻¹ for 1 K.
        """
        return (self.weights * planck_slope(self.nodes, numbers(temperature, "K", "temperature")[..., None])).sum(
            axis=-1
        )

    def _solve(self, radiance: np.ndarray, temperature: np.ndarray) -> np.ndarray:
        """Newton's method from a first guess, on ln B against 1 / T, which is nearly a straight line."""
        for _ in range(6):
            guess = self.radiance(temperature)
            step = np.log(guess / radiance) * guess / (self.slope(temperature) * temperature**2)
            temperature = 1 / (1 / temperature + step)
        return temperature

    @cached_property
    def correction(self) -> np.ndarray:
        """Coefficients (channel, power) of P in T = T0 P(400 / T0 − 2), where T0 inverts Planck at the centroid.

        It holds where the argument is within ±1: T0 from 133 to 400 K.
        """
        if self.nodes.shape[1] == 1:
            return np.ones_like(self.nodes)
        place = np.cos(np.pi * (np.arange(2 * _DEGREE) + 0.5) / (2 * _DEGREE))
        central = (400 / (place + 2))[:, None]
        temperature = self._solve(planck_radiance(self.wavenumber, central), central)
        return np.ascontiguousarray(polynomial.polyfit(place, temperature / central, _DEGREE).T)

    def temperature(self, radiance: ArrayLike) -> np.ndarray:
        """Brightness temperature: the inverse of `radiance`.

        Parameters
        ----------
        radiance : array_like
            mW m⁻² sr⁻¹ (cm⁻¹)⁻¹, (..., channel).

        Returns
        -------
        numpy.ndarray
            K, within 0.0001. NaN where the radiance is not positive.
        """
        radiance = numbers(radiance, RADIANCE_UNITS, "radiance")
        central = temperature_from_radiance(self.wavenumber, radiance)
        if self.nodes.shape[1] == 1:
            return central
        place = 400 / central - 2
        factor = np.zeros_like(central)
        for coefficient in self.correction.T[::-1]:
            factor *= place
            factor += coefficient
        temperature = central * factor
        if (beyond := np.abs(place) > 1).any():
            wanted = np.broadcast_to(radiance, central.shape)[beyond]
            temperature[beyond] = self.take(np.nonzero(beyond)[-1])._solve(wanted, central[beyond])
        return temperature
