"""What a scattering layer changes in the radiance, by discrete ordinates (PythonicDISORT; Ho 2024).

The layer first only absorbs, and goes through the spherical transfer like a gas. What scattering changes is then added.
The solver gives the radiance in its own directions, on flat layers, with the clear air above and below and the surface
as boundary conditions. What that radiance scatters into the line of sight is integrated along it, down and up.
"""

import warnings
from dataclasses import dataclass, replace

import numpy as np
from numpy.polynomial.legendre import legvander

from upwell.errors import import_extra
from upwell.physics import planck_radiance
from upwell.transfer.views.columns import Column, hemisphere
from upwell.transfer.views.scattering import ScatteringLayer

_INVISIBLE = 1e-5  # the transmittance from the layer to space below which scattering is skipped
_FROM_A_FACE = 1e-3 * 1.08 ** np.arange(200)  # optical depths at which the source is sampled: it curves most there


@dataclass(frozen=True)
class _Surroundings:
    """Each (direction, wavenumber). The directions are the solver's, and last the line of sight."""

    from_above: np.ndarray  # the radiance that enters the top
    below: np.ndarray  # the transmittance from the foot to the surface
    from_below: np.ndarray  # what enters the foot, without what the surface reflects of the slab's own radiance
    unscattered_down: np.ndarray  # what would leave the foot if the slab only absorbed


def _crossing(depth: np.ndarray, first: np.ndarray, last: np.ndarray) -> tuple[float, float]:
    """The transmittance of steps of slant depth, and what they emit at the start of the first.

    In each step the source runs linearly from `first` to `last`.
    """
    depth = np.maximum(depth, 1e-12)
    absorbed, reaching = -np.expm1(-depth), np.exp(depth - np.cumsum(depth))
    far_share = np.where(depth < 1e-4, depth / 2, absorbed / depth - (1 - absorbed))
    return float(np.exp(-depth.sum())), float(reaching @ (first * absorbed + (last - first) * far_share))


class Slab:
    """A scattering layer between two levels of a column. `shares` are its layers' parts of the optical depth."""

    def __init__(self, layer: ScatteringLayer, gases: Column, bottom: int, shares: np.ndarray) -> None:
        self._solver = import_extra("PythonicDISORT", "scattering", "scattering").pydisort
        self._bottom, self._top, self._streams = bottom, bottom + len(shares), layer.streams
        extinction, albedo, self._asymmetry = layer.properties(gases.wavenumber)
        self._scattered = shares[:, None] * extinction * albedo
        depth = gases.depth.copy()
        depth[self._bottom : self._top] += shares[:, None] * extinction * (1 - albedo)
        self.absorbing = replace(gases, depth=depth)
        self._inside = self.absorbing.part(self._bottom, self._top)
        self._cosines, self._weights = hemisphere(self._streams // 2)
        self._sight = 1 / float(self._inside.slant.mean())
        self._of_sight = legvander([self._sight, -self._sight], self._streams - 1)
        halves = np.tile(self._weights / self._cosines / 4, 2)  # the weights of a mean over the sphere
        self._of_streams = legvander(np.concatenate([self._cosines, -self._cosines]), self._streams - 1).T * halves

    def _reflected(self, downward: np.ndarray, is_lambertian: bool) -> np.ndarray:
        """What a perfect reflector sends into each direction, of radiances (direction, ...) that reach it."""
        return np.broadcast_to(self._weights @ downward[:-1], downward.shape) if is_lambertian else downward

    def _surroundings(self, emitted: np.ndarray, reflectance: np.ndarray, is_lambertian: bool) -> _Surroundings:
        views = [*(self.absorbing.at(cosine) for cosine in self._cosines), self.absorbing]
        from_above = np.array([view.part(self._top).sky() for view in views])
        below, below_up, below_down = np.stack([view.part(0, self._bottom).terms() for view in views], axis=1)
        from_below = below_up + below * (emitted + reflectance * self._reflected(below_down, is_lambertian))
        flat = [self._inside.at(cosine).terms() for cosine in (*self._cosines, self._sight)]
        inside, _, inside_down = np.stack(flat, axis=1)
        return _Surroundings(from_above, below, from_below, inside_down + inside * from_above)

    def _solve(self, k: int, around: _Surroundings, reflection: np.ndarray) -> tuple[np.ndarray, float, float]:
        """The slab at wavenumber `k`. The solver counts depth from the top.

        Gives what leaves the foot in each direction; and along the line of sight, the transmittance and what goes up.
        """
        thickness = np.maximum(self._inside.depth[:, k] + self._scattered[:, k], 1e-8)[::-1]
        albedo, depth = np.minimum(self._scattered[::-1, k] / thickness, 1 - 2e-6), np.cumsum(thickness)
        planck = planck_radiance(self._inside.wavenumber[k], self._inside.temperature[::-1])
        thin = thickness < 1e-5  # a gradient over so little depth only costs the solver its digits
        slope = np.where(thin, 0, np.diff(planck) / thickness)
        moments = self._asymmetry[k] ** np.arange(self._streams + 1)
        peak = moments[-1] if self._asymmetry[k] > 0 else 0.0  # the share that delta-M takes to go straight on
        radiance_at = self._solver(
            *(depth, albedo, self._streams, np.tile(moments, (len(depth), 1)), 0, 0, 0),
            b_pos=around.from_below[:-1, k],
            b_neg=around.from_above[:-1, k],
            only_flux=True,
            f_arr=np.full(len(depth), peak),
            BDRF_Fourier_modes=[lambda *_: reflection],
            s_poly_coeffs=np.stack([planck[1:] - slope * depth, slope], axis=1),
            cache_asso_leg="no_mu0",
        )[3]

        near = _FROM_A_FACE[depth[-1] / 2 > _FROM_A_FACE]
        points = np.unique(np.concatenate([[0], depth, near, depth[-1] - near]))
        radiance = radiance_at(points)
        phase = (self._of_sight * (2 * np.arange(self._streams) + 1) * (moments[:-1] - peak)) @ self._of_streams
        scattered, emission = phase @ radiance, np.interp(points, np.append(0, depth), planck)
        own = albedo[np.searchsorted(depth, points[1:])]  # of each step
        slant = np.diff(points) * (1 - own * peak) / self._sight
        upper, lower = (
            ((1 - own) * emission[ends] + own * scattered[:, ends]) / (1 - own * peak)
            for ends in (slice(-1), slice(1, None))
        )
        transmittance, upward = _crossing(slant, upper[0], lower[0])
        downward = _crossing(slant[::-1], lower[1, ::-1], upper[1, ::-1])[1] + transmittance * around.from_above[-1, k]
        return np.append(radiance[self._streams // 2 :, -1], downward), transmittance, upward

    def change(self, emitted: np.ndarray, reflectance: np.ndarray, is_lambertian: bool) -> np.ndarray:
        """What scattering adds to the radiance in space, and to that of the sky which the surface reflects.

        `emitted` and `reflectance` are the surface's, at each wavenumber. The result is (2, wavenumber).
        """
        around = self._surroundings(emitted, reflectance, is_lambertian)
        clear_transmittance, clear_upward = self._inside.at(self._sight).terms()[:2]
        downward, transmittance, upward = (
            np.array(values, float) for values in (around.unscattered_down, clear_transmittance, clear_upward)
        )
        to_space = self.absorbing.part(self._top).terms()[0]
        with warnings.catch_warnings():
            warnings.filterwarnings("ignore", module="PythonicDISORT")
            for k in np.flatnonzero((to_space > _INVISIBLE) & self._scattered.any(axis=0)).tolist():
                # The solver weighs what comes down as for a flux, which a mirror has to undo.
                below = around.below[:-1, k]
                reflection = np.outer(below, below) if is_lambertian else np.diag(below**2 / self._weights)
                downward[:, k], transmittance[k], upward[k] = self._solve(k, around, reflectance[k] * reflection)
        sky, clear_sky = (
            self._reflected(around.below * each, is_lambertian)[-1] for each in (downward, around.unscattered_down)
        )
        entering, returned = around.from_below[-1], around.below[-1] * reflectance
        leaving = upward + transmittance * (entering + returned * sky)
        clear_leaving = clear_upward + clear_transmittance * (entering + returned * clear_sky)
        return np.array([to_space * (leaving - clear_leaving), sky - clear_sky])
