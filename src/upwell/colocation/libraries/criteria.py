"""The inverse of a look-up: how loose a match can be."""

from typing import Any

import numpy as np
import xarray as xr

from upwell.colocation._grid import rising
from upwell.colocation.libraries.library import UNITS, Library
from upwell.errors import InputError
from upwell.schema.attributes import header
from upwell.schema.values import number


def widest_criteria(library: Library, uncertainty: float, *, quantity: str | None = None, **where: Any) -> xr.Dataset:
    """The widest limits within which no pair's mismatch exceeds an uncertainty (GAIA-CLIM D3.6, section 1.1).

    Parameters
    ----------
    library
        Of any kind. Limits never pass its own.
    uncertainty
        In the quantity's unit.
    quantity
        The default is the library's first.
    **where
        As for `Library.lookup`. Give several, such as a list of pressures, and all of them are met.

    Returns
    -------
    xarray.Dataset
        A row along `choice` for each `max_distance` (km) that cannot be widened without shortening `max_hours`, with
        the worst `uncertainty` within them. They are in order of distance² × hours, which the number of pairs follows,
        the most first. `max_distance` is NaN for a library that knows only time. There are no rows if nothing meets the
        uncertainty.
    """
    quantity = library.pick_quantity(quantity)
    uncertainty = number(uncertainty, UNITS[quantity], "uncertainty", difference=True)
    rising(uncertainty, "uncertainty")
    known, hours = library._extent(quantity)
    km = np.zeros(1) if known is None else known
    if where.get("pressure") is None and library.pressures(quantity) is not None:
        raise InputError("this library is by level: give a pressure, or several")
    settled = library._query(0, 0, quantity, **where)
    flat = {name: None if values is None else np.ravel(getattr(settled, name)) for name, values in where.items()}
    sides = np.array([1, -1])[:, None, None, None] * hours[:, None]  # before and after may differ
    values = library._find(library._query(km[:, None, None], sides, quantity, **flat)).values.max(axis=(0, 3))
    worst = np.fmax.accumulate(np.fmax.accumulate(values, axis=0), axis=1)
    good = np.isfinite(values) & (worst <= uncertainty * (1 + 1e-12))
    longest = np.where(good, np.arange(hours.size), -1).max(axis=1)
    rows = np.flatnonzero(longest > np.r_[np.maximum.accumulate(longest[::-1])[::-1][1:], -1])
    rows = rows[np.argsort(-(km[rows] ** 2) * hours[longest[rows]], kind="stable")]
    return xr.Dataset(
        {
            "max_distance": ("choice", km[rows] * (np.nan if known is None else 1), {"units": "km"}),
            "max_hours": ("choice", hours[longest[rows]], {"units": "h"}),
            "uncertainty": ("choice", worst[rows, longest[rows]]),
        },
        attrs=header(quantity=quantity),
    )
