"""Maps of the thermal properties of a surface (Villeneuve, Fortin et al., chapter 6)."""

from collections.abc import Mapping
from typing import Any

import numpy as np
import xarray as xr

from upwell.errors import InputError
from upwell.schema import values_in

COVERS = {  # sections 6.1.1 and 6.2
    "forest": {"emissivity": 0.90, "albedo": 0.15},
    "crops": {"emissivity": 0.905, "albedo": 0.175},
    "urban": {"emissivity": 0.91, "albedo": 0.211},
}


def _fraction(values: Any, name: str, *, zero: bool) -> Any:
    """The values, with NaN outside 0 to 1. One number out there is an error."""
    values = values if isinstance(values, xr.DataArray) else np.asarray(values, float)
    inside = ((values >= 0) if zero else (values > 0)) & (values <= 1)
    if values.ndim == 0 and not inside:
        raise InputError(f"{name} must be {'from 0 to' if zero else 'above 0 and at most'} 1, not {float(values):g}")
    return xr.where(inside, values, np.nan)


def _kelvin(temperature: Any) -> Any:
    """A DataArray's own unit is honoured."""
    if isinstance(temperature, xr.DataArray) and temperature.attrs.get("units", "K") != "K":
        return temperature.copy(data=values_in(temperature, "K")).assign_attrs(units="K")
    return temperature


def cover_map(classes: Any, legend: Mapping[int, str | float], quantity: str) -> Any:
    """A map of `"albedo"` or `"emissivity"` from a map of classes; NaN for a class that the legend lacks.

    The legend gives each class a number, or one of the paper's covers: `forest`, `crops` and `urban`.
    """
    if quantity not in ("albedo", "emissivity"):
        raise InputError(f"the quantity must be albedo or emissivity, not {quantity!r}")
    codes = np.asarray(classes)
    values = np.full(codes.shape, np.nan, np.float32)
    for code, cover in legend.items():
        if isinstance(cover, str) and cover.lower() not in COVERS:
            raise InputError(f"there is no cover {cover!r}: give a number, or {', '.join(COVERS)}")
        value = COVERS[cover.lower()][quantity] if isinstance(cover, str) else cover
        values[codes == code] = _fraction(value, quantity, zero=quantity == "albedo")
    if isinstance(classes, xr.DataArray):
        return xr.DataArray(values, classes.coords, classes.dims, quantity, {"units": "1"})
    return values


def correct_emissivity(temperature: Any, emissivity: Any, *, sky_temperature: Any = 0.0) -> Any:
    """The true temperature from the radiant one, both in K, by the fourth-power law (eq. 3.4).

    The paper leaves out the reflected sky, and so does the default. This is the broad-band law: for one channel,
    `skin_temperature` is the better tool.

    >>> round(float(correct_emissivity(273.15 + 8.65, 0.90)) - 273.15, 2)
    16.17
    """
    emissivity = _fraction(emissivity, "emissivity", zero=False)
    temperature, sky_temperature = _kelvin(temperature), _kelvin(sky_temperature)
    emitted = np.power(temperature, 4.0) - (1 - emissivity) * np.power(sky_temperature, 4.0)
    return (xr.where((emitted > 0) & np.greater(temperature, 0), emitted, np.nan) / emissivity) ** 0.25


def apparent_thermal_inertia(day: Any, night: Any, albedo: Any) -> Any:
    """(1 − albedo) 1000 π / (day − night), from the day's highest and lowest temperature (eq. 6.3).

    It is an index, not an inertia in SI units. It is NaN where the day is not the warmer.
    """
    swing = np.subtract(_kelvin(day), _kelvin(night))
    return (1 - _fraction(albedo, "albedo", zero=True)) * 1000 * np.pi / xr.where(swing > 0, swing, np.nan)
