"""Maps of the thermal properties of a surface (Villeneuve, Fortin et al., chapter 6)."""

from collections.abc import Mapping
from typing import Any

import numpy as np
import xarray as xr

from upwell.errors import InputError
from upwell.schema.values import accepts, numbers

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


def cover_map(classes: Any, legend: Mapping[int, str | float], quantity: str) -> Any:
    """A map of albedo or emissivity, from a map of classes (sections 6.1.1 and 6.2).

    Parameters
    ----------
    classes : array_like
        The class of each pixel.
    legend : dict
        Each class, and a number or one of the paper's covers: `forest`, `crops` and `urban`.
    quantity : {"albedo", "emissivity"}
        What the map is of.

    Returns
    -------
    numpy.ndarray or xarray.DataArray
        NaN for a class that the legend lacks.
    """
    if quantity not in ("albedo", "emissivity"):
        raise InputError(f"the quantity must be albedo or emissivity, not {quantity!r}")
    codes = numbers(classes, None, "the classes")
    values = np.full(codes.shape, np.nan, np.float32)
    for code, cover in legend.items():
        if isinstance(cover, str) and cover.lower() not in COVERS:
            raise InputError(f"there is no cover {cover!r}: give a number, or {', '.join(COVERS)}")
        value = COVERS[cover.lower()][quantity] if isinstance(cover, str) else cover
        values[codes == code] = _fraction(value, quantity, zero=quantity == "albedo")
    if isinstance(classes, xr.DataArray):
        return xr.DataArray(values, classes.coords, classes.dims, quantity, {"units": "1"})
    return values


@accepts(temperature="K", emissivity="1", sky_temperature="K")
def correct_emissivity(temperature: Any, emissivity: Any, *, sky_temperature: Any = 0.0) -> Any:
    """The true temperature from the radiant one, by the fourth-power law (eq. 3.4).

    This is the broad-band law: for one channel, `skin_temperature` is the better tool.

    Parameters
    ----------
    temperature : array_like
        The radiant temperature, in K.
    emissivity : array_like
        Above 0 and up to 1.
    sky_temperature : array_like
        Of the sky that is reflected, in K. The paper leaves it out, and so does the default.

    Returns
    -------
    array_like
        K; NaN where an input is impossible.

    Examples
    --------
    >>> round(float(correct_emissivity(273.15 + 8.65, 0.90)) - 273.15, 2)
    16.17
    """
    emissivity = _fraction(emissivity, "emissivity", zero=False)
    emitted = np.power(temperature, 4.0) - (1 - emissivity) * np.power(sky_temperature, 4.0)
    is_real = (emitted > 0) & np.greater(temperature, 0)
    # xarray's function `where` may drop the attributes of coordinates, and with them the georeference.
    kept = emitted.where(is_real) if isinstance(emitted, xr.DataArray) else xr.where(is_real, emitted, np.nan)
    return (kept / emissivity) ** 0.25


@accepts(day="K", night="K", albedo="1")
def apparent_thermal_inertia(day: Any, night: Any, albedo: Any) -> Any:
    """(1 − albedo) 1000 π / (day − night), an index and not an inertia in SI units (eq. 6.3).

    Parameters
    ----------
    day, night : array_like
        The day's highest and lowest temperature, in K.
    albedo : array_like
        From 0 to 1.

    Returns
    -------
    array_like
        NaN where the day is not the warmer.
    """
    swing = np.subtract(day, night)
    return (1 - _fraction(albedo, "albedo", zero=True)) * 1000 * np.pi / xr.where(swing > 0, swing, np.nan)
