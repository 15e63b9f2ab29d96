"""What a microwave channel sees of the spectrum."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from upwell.errors import InputError
from upwell.instruments.responses import Response
from upwell.schema.values import number, numbers

LOWEST_FREQUENCY, HIGHEST_FREQUENCY = 1.0, 1000.0  # GHz


@dataclass(frozen=True)
class Passband:
    """A microwave channel: flat sidebands on each side of a centre, or a measured response.

    All of it must lie from 1 to 1000 GHz. `from_offsets` and `from_response` make one from the usual tables.

    Parameters
    ----------
    centre : float
        GHz.
    inner, outer : float
        The edges of a pair of sidebands, in GHz from the centre. With `inner` 0 they join into one band, and with
        `outer` 0 too that is a single frequency.
    polarisation : {"v", "h", None}
        None is the mean of the two, which a circular polarisation also sees. It matters only over the sea.
    second : tuple of float, optional
        The edges of a second pair of sidebands, beyond the first, in GHz from the centre.
    response : tuple, optional
        Points (GHz, response) that take the place of flat sidebands.
    """

    centre: float
    inner: float = 0.0
    outer: float = 0.0
    polarisation: str | None = None
    second: tuple[float, float] | None = None
    response: tuple[tuple[float, float], ...] | None = None

    def __post_init__(self) -> None:
        for name in ("centre", "inner", "outer"):
            if type(value := getattr(self, name)) is not float:
                object.__setattr__(self, name, number(value, "GHz", name))
        if not 0 <= self.inner <= self.outer:
            raise InputError(f"a passband needs 0 <= inner <= outer, not {self.inner:g} and {self.outer:g} GHz")
        farthest = self.outer
        if self.second is not None:
            edges = numbers(self.second, "GHz", "second").ravel().tolist()
            if len(edges) != 2 or not self.outer <= edges[0] <= edges[1]:
                raise InputError(f"a second pair of sidebands needs two edges beyond the first pair, not {edges}")
            object.__setattr__(self, "second", tuple(edges))
            farthest = edges[1]
        for edge in (self.centre - farthest, self.centre + farthest):
            if not LOWEST_FREQUENCY <= edge <= HIGHEST_FREQUENCY:
                raise InputError(f"a microwave channel must lie from 1 to 1000 GHz, not at {edge:g} GHz")
        if self.polarisation not in ("v", "h", None):
            raise InputError(f"polarisation must be 'v', 'h' or None, not {self.polarisation!r}")

    @classmethod
    def from_offsets(
        cls, centre: float, offsets: ArrayLike = (), width: float = 0.0, polarisation: str | None = None
    ) -> "Passband":
        """A channel as data sheets give it, such as 57.290344 ± 0.3222 ± 0.048 GHz with sidebands of 36 MHz.

        Parameters
        ----------
        centre : float
            GHz.
        offsets : float or sequence of float
            None, one or two offsets in GHz, which give one, two or four sidebands.
        width : float
            Of each sideband, GHz.
        polarisation : {"v", "h", None}
            None is the mean of the two.

        Returns
        -------
        Passband
            The channel.

        Examples
        --------
        >>> Passband.from_offsets(183.0, 7.0, width=2.0).sidebands
        [(175.0, 177.0), (189.0, 191.0)]
        """
        steps, half = numbers(offsets, "GHz", "offsets").ravel().tolist(), number(width, "GHz", "width") / 2
        if len(steps) > 2 or not all(value >= 0 for value in [*steps, half]):
            raise InputError("a passband takes at most two offsets, and they and its width must be 0 GHz or more")
        steps = sorted(filter(None, steps), reverse=True)
        if not steps:
            return cls(centre, 0.0, half, polarisation)
        if half > steps[-1] or (len(steps) == 2 and half > steps[0] - steps[1]):
            raise InputError(f"sidebands that are {2 * half:g} GHz wide overlap: give the width of one, in GHz")
        if len(steps) == 1:
            return cls(centre, steps[0] - half, steps[0] + half, polarisation)
        near, far = steps[0] - steps[1], steps[0] + steps[1]
        return cls(centre, near - half, near + half, polarisation, (max(far - half, near + half), far + half))

    @classmethod
    def from_response(cls, frequency: ArrayLike, response: ArrayLike, polarisation: str | None = None) -> "Passband":
        """A channel with a measured response, which is taken as linear between its points.

        Parameters
        ----------
        frequency : array_like
            GHz, of every sideband: not offsets from a centre.
        response : array_like
            On a linear scale, not in decibels. It must fall to 0 between sidebands.
        polarisation : {"v", "h", None}
            None is the mean of the two.

        Returns
        -------
        Passband
            Its `centre` is the middle of the response's range, and `outer` is half of that range.
        """
        curve = Response(numbers(frequency, "GHz", "frequency"), response)  # a curve in GHz is trimmed the same way
        low, high = curve.span
        points = tuple(zip(curve.wavenumber.tolist(), curve.response.tolist(), strict=True))
        return cls((low + high) / 2, 0.0, (high - low) / 2, polarisation, response=points)

    @property
    def sidebands(self) -> list[tuple[float, float]]:
        """The lowest and highest frequency of each sideband in GHz, rising. A measured response counts as one."""
        pairs = [(self.inner, self.outer), *([self.second] if self.second else [])]
        edges = [(-outer, -inner) for inner, outer in reversed(pairs)] + pairs
        if not self.inner:
            edges[len(pairs) - 1 : len(pairs) + 1] = [(-self.outer, self.outer)]
        return [(self.centre + low, self.centre + high) for low, high in edges]

    def curve(self) -> tuple[np.ndarray, np.ndarray]:
        """The response as points that straight lines join.

        Returns
        -------
        frequency, response : numpy.ndarray
            In GHz, rising, and with a peak of 1. A vertical edge is two points.
        """
        if self.response:
            frequency, response = np.transpose(self.response)
            return frequency, response
        return np.repeat(self.sidebands, 2), np.tile([0.0, 1.0, 1.0, 0.0], len(self.sidebands))
