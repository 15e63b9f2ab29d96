"""A layer of aerosol or cloud that scatters: where it is, and its optical properties."""

from dataclasses import dataclass
from typing import Any

import numpy as np
import xarray as xr

from upwell._files import StrPath
from upwell.errors import InputError, naming
from upwell.schema.values import number, numbers

_LIMITS = {"optical_depth": (0.0, 1000.0), "single_scattering_albedo": (0.0, 1.0), "asymmetry": (-0.95, 0.99)}

Spectrum = float | xr.DataArray | tuple[Any, Any]
"""A number, a DataArray over the coordinate `wavenumber` (cm⁻¹), or a pair (wavenumbers, values)."""


def _points(name: str, spectrum: Spectrum) -> tuple[np.ndarray, np.ndarray]:
    if isinstance(spectrum, xr.DataArray) and spectrum.ndim:
        if "wavenumber" not in spectrum.coords:
            raise InputError(f"the spectrum of {name} needs the coordinate wavenumber")
        spectrum = (spectrum["wavenumber"], spectrum)
    try:
        points, given = spectrum if isinstance(spectrum, tuple) else ([0.0], [spectrum])
        wavenumber, values = np.array([numbers(points, "cm-1", name), numbers(given, "1", name)], dtype=float)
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
    """Particles mixed evenly with the air between two pressures, with a Henyey-Greenstein phase function.

    Each optical property is a number, a DataArray over `wavenumber` (cm⁻¹), or a pair (wavenumbers, values). A
    spectrum is linear between its points and constant beyond them.

    Parameters
    ----------
    top_pressure, bottom_pressure
        hPa.
    optical_depth
        Of extinction, vertical: 0 to 1000.
    single_scattering_albedo
        0 to 1.
    asymmetry
        The mean cosine of the scattering angle: −0.95 to 0.99.
    streams
        The solver's directions, up and down together: an even number from 4 to 64.
    """

    top_pressure: float
    bottom_pressure: float
    optical_depth: Spectrum
    single_scattering_albedo: Spectrum
    asymmetry: Spectrum
    streams: int = 16

    def __post_init__(self) -> None:
        for name in ("top_pressure", "bottom_pressure"):
            object.__setattr__(self, name, number(getattr(self, name), "hPa", name))
        if not 0 < self.top_pressure < self.bottom_pressure < np.inf:
            raise InputError("a scattering layer's top pressure must be above 0 and below its bottom pressure")
        if self.streams not in range(4, 65, 2):
            raise InputError("streams must be an even number from 4 to 64")
        self.properties(np.zeros(1))

    @classmethod
    def from_table(cls, path: StrPath, *, top_pressure: float, bottom_pressure: float) -> "ScatteringLayer":
        """Read the spectra of a layer.

        Parameters
        ----------
        path
            A table with the columns `wavenumber` (cm⁻¹), `optical_depth`, `single_scattering_albedo` and `asymmetry`.
        top_pressure, bottom_pressure
            hPa.

        Returns
        -------
        ScatteringLayer
            With 16 streams.
        """
        from upwell.io import read_table

        table = read_table(path, expect=["wavenumber"])
        wavenumber = table.column("wavenumber").numbers("cm-1")
        spectra: dict[str, Any] = {name: (wavenumber, table.column(name).numbers()) for name in _LIMITS}
        for name, spectrum in spectra.items():
            with naming(path):
                _points(name, spectrum)
        return cls(top_pressure=top_pressure, bottom_pressure=bottom_pressure, **spectra)

    def properties(self, wavenumber: np.ndarray) -> list[np.ndarray]:
        """The layer's optical properties at some wavenumbers.

        Parameters
        ----------
        wavenumber
            cm⁻¹.

        Returns
        -------
        list of numpy.ndarray
            The optical depth, the single-scattering albedo and the asymmetry.
        """
        wavenumber = numbers(wavenumber, "cm-1", "wavenumber")
        return [np.interp(wavenumber, *_points(name, getattr(self, name))) for name in _LIMITS]
