"""A layer of aerosol or cloud that scatters, solved by discrete ordinates (PythonicDISORT; Ho 2024).

The layer first only absorbs, and goes through the spherical transfer like a gas. What scattering changes in the
radiance that leaves its top is then added. That change is solved on flat layers over a Lambertian surface, with the
radiances that enter the layer from the clear air above and below as its boundary conditions.
"""

import warnings
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import xarray as xr

from upwell._files import StrPath
from upwell.errors import InputError, import_extra, naming
from upwell.io import read_table
from upwell.physics import planck_radiance
from upwell.schema import values_in
from upwell.transfer.views.columns import Column, hemisphere

_INVISIBLE = 1e-5  # the transmittance from the layer to space below which scattering is skipped
_LIMITS = {"optical_depth": (0.0, 1000.0), "single_scattering_albedo": (0.0, 1.0), "asymmetry": (-0.95, 0.99)}

Spectrum = float | xr.DataArray | tuple[Any, Any]
"""A number, a DataArray over the coordinate `wavenumber` (cm⁻¹), or a pair (wavenumbers, values)."""


def _points(name: str, spectrum: Spectrum) -> tuple[np.ndarray, np.ndarray]:
    if isinstance(spectrum, xr.DataArray) and spectrum.ndim:
        if "wavenumber" not in spectrum.coords:
            raise InputError(f"the spectrum of {name} needs the coordinate wavenumber")
        spectrum = (values_in(spectrum["wavenumber"], "cm-1"), spectrum.values)
    try:
        wavenumber, values = np.array(spectrum if isinstance(spectrum, tuple) else ([0.0], [spectrum]), dtype=float)
    except (TypeError, ValueError):
        raise InputError(f"{name} must be a number, a DataArray over wavenumber, or (wavenumbers, values)") from None
    lowest, highest = _LIMITS[name]
    if values.ndim != 1 or not (
        values.size and np.all(np.isfinite(wavenumber) & (values >= lowest) & (values <= highest))
    ):
        raise InputError(f"{name} must be from {lowest:g} to {highest:g}")
    return np.sort(wavenumber), values[np.argsort(wavenumber)]


@dataclass(frozen=True, eq=False, kw_only=True)
class ScatteringLayer:
    """Particles mixed evenly with the air between two pressures (hPa), with a Henyey-Greenstein phase function.

    `optical_depth` is of extinction, and vertical. A spectrum is linear between its points and constant beyond them.
    """

    top_pressure: float
    bottom_pressure: float
    optical_depth: Spectrum
    single_scattering_albedo: Spectrum
    asymmetry: Spectrum
    streams: int = 16

    def __post_init__(self) -> None:
        if not 0 < self.top_pressure < self.bottom_pressure < np.inf:
            raise InputError("a scattering layer's top pressure must be above 0 and below its bottom pressure")
        if self.streams not in range(4, 65, 2):
            raise InputError("streams must be an even number from 4 to 64")
        self.properties(np.zeros(1))

    @classmethod
    def from_table(cls, path: StrPath, *, top_pressure: float, bottom_pressure: float) -> "ScatteringLayer":
        """From a table with the columns `wavenumber`, `optical_depth`, `single_scattering_albedo` and `asymmetry`."""
        table = read_table(path, expect=["wavenumber"])
        wavenumber = table.column("wavenumber").numbers("cm-1")
        spectra: dict[str, Any] = {name: (wavenumber, table.column(name).numbers()) for name in _LIMITS}
        for name, spectrum in spectra.items():
            with naming(path):
                _points(name, spectrum)
        return cls(top_pressure=top_pressure, bottom_pressure=bottom_pressure, **spectra)

    def properties(self, wavenumber: np.ndarray) -> list[np.ndarray]:
        """The optical depth, the single-scattering albedo and the asymmetry."""
        return [np.interp(wavenumber, *_points(name, getattr(self, name))) for name in _LIMITS]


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

    def _boundaries(self, emitted: np.ndarray, reflectance: np.ndarray) -> tuple[np.ndarray, ...]:
        """Each (stream, wavenumber): the radiance entering the top; the radiance entering the foot, less what the
        surface reflects of the slab's own; the transmittance below; and what would leave the top without scattering."""
        cosines, weights = hemisphere(self._streams // 2)
        views = [self.absorbing.at(cosine) for cosine in cosines]
        from_above = np.array([view.part(self._top).sky() for view in views])
        below, below_up, below_down = np.stack([view.part(0, self._bottom).terms() for view in views], axis=1)
        inside, inside_up, inside_down = np.stack(
            [view.part(self._bottom, self._top).terms() for view in views], axis=1
        )
        from_below = below_up + below * (emitted + reflectance * (weights @ below_down))
        returned = below * reflectance * (weights @ (below * (inside_down + inside * from_above)))
        return from_above, from_below, below, inside_up + inside * (from_below + returned)

    def _solve(self, k: int, from_above: np.ndarray, from_below: np.ndarray, reflection: np.ndarray) -> np.ndarray:
        """The radiance leaving the top in each stream at wavenumber `k`. The solver counts depth from the top."""
        slab = self.absorbing.part(self._bottom, self._top)
        thickness = np.maximum(slab.depth[:, k] + self._scattered[:, k], 1e-8)[::-1]
        albedo, depth = np.minimum(self._scattered[::-1, k] / thickness, 1 - 2e-6), np.cumsum(thickness)
        planck = planck_radiance(slab.wavenumber[k], slab.temperature[::-1])
        thin = thickness < 1e-5  # a gradient over so little depth only costs the solver its digits
        slope = np.where(thin, 0, np.diff(planck) / thickness)
        moments = np.tile(self._asymmetry[k] ** np.arange(self._streams + 1), (len(depth), 1))
        solution = self._solver(
            *(depth, albedo, self._streams, moments, 0, 0, 0),
            b_pos=from_below,
            b_neg=from_above,
            only_flux=True,
            f_arr=moments[:, -1] * (self._asymmetry[k] > 0),
            BDRF_Fourier_modes=[lambda *_: reflection],
            s_poly_coeffs=np.stack([planck[1:] - slope * depth, slope], axis=1),
            cache_asso_leg="no_mu0",
        )
        return solution[3](0)[: self._streams // 2]

    def change(self, emitted: np.ndarray, reflectance: np.ndarray) -> np.ndarray:
        """What scattering adds to the radiance in space, given the surface's own emission and its reflectance."""
        from scipy.interpolate import BarycentricInterpolator

        from_above, from_below, below, unscattered = self._boundaries(emitted, reflectance)
        cosines, cosine = hemisphere(self._streams // 2)[0], 1 / self.absorbing.slant[self._bottom : self._top].mean()
        toward_observer = BarycentricInterpolator(cosines, np.eye(len(cosines)))(cosine)
        to_space, change = self.absorbing.part(self._top).terms()[0], np.zeros(len(emitted))
        with warnings.catch_warnings():
            warnings.filterwarnings("ignore", module="PythonicDISORT")
            for k in np.flatnonzero((to_space > _INVISIBLE) & self._scattered.any(axis=0)).tolist():
                reflection = reflectance[k] * np.outer(below[:, k], below[:, k])
                leaving = self._solve(k, from_above[:, k], from_below[:, k], reflection)
                change[k] = toward_observer @ (leaving - unscattered[:, k])
        return to_space * change
