"""All that a library can say about a set of queries, as one table."""

import warnings
from collections.abc import Mapping
from typing import Any

import numpy as np
import xarray as xr
from numpy.typing import ArrayLike

from upwell.colocation.libraries.aerosol import AerosolLibrary
from upwell.colocation.libraries.library import UNITS, Library
from upwell.colocation.libraries.ozone import OzoneLibrary
from upwell.colocation.libraries.profile import ProfileLibrary
from upwell.colocation.libraries.temporal import TemporalLibrary
from upwell.errors import InputError, UpwellWarning
from upwell.schema.values import accepts

_OTHER_UNITS = {
    "distance_km": "km",
    "hours": "h",
    "pressure": "hPa",
    **dict.fromkeys(("launches", "is_upper_bound"), "1"),
    **dict.fromkeys(("smoothing_bias", "smoothing"), "%"),
}


def _of_measurement(
    library: OzoneLibrary, where: dict[str, Any], measurement: str, offset: ArrayLike
) -> dict[str, Any]:
    north, east = np.asarray(offset)
    site = {name: where.get(name) for name in ("time", "latitude", "longitude", "station")}
    bias, spread = library.colocation(north, east, where["hours"], measurement=measurement, **site)
    found = {"uncertainty": spread, "bias": bias}
    if "time" in where:
        found["smoothing_bias"], found["smoothing"] = library.smoothing(where["time"], measurement=measurement)
    return found


def _answers(library: Library, quantity: str, where: dict[str, Any], target: float | None) -> dict[str, Any]:
    """The uncertainty, and what else this kind of library can say."""
    found = {"uncertainty": library.lookup(quantity=quantity, **where)}
    if isinstance(library, TemporalLibrary):
        where = {name: values for name, values in where.items() if name != "distance_km"}
        with warnings.catch_warnings():
            warnings.simplefilter("ignore", UpwellWarning)  # the look-up has given them
            if "time" in where:
                found["bias"] = library.bias(quantity=quantity, **where)
            if target is not None:
                found["launches"] = library.launches_needed(target, quantity=quantity, **where)
    elif isinstance(library, ProfileLibrary):
        found["is_upper_bound"] = library.is_upper_bound(quantity=quantity, **where).astype(np.int8)
        found["vertical_smoothing"] = library.vertical_smoothing(where["pressure"], quantity=quantity)
    elif isinstance(library, AerosolLibrary) and library.tables["sampling"]["spatial"].count():
        found["sampling"] = library.sampling(where["distance_km"], abs(where["hours"]))
    return found


@accepts(distance_km="km", hours="h", pressure="hPa", offset="degree", align=False)
def lookup_table(
    library: Library,
    distance_km: ArrayLike = 0.0,
    hours: ArrayLike = 0.0,
    *,
    pressure: ArrayLike | None = None,
    rows: Mapping[str, ArrayLike] | None = None,
    quantity: str | None = None,
    target: float | None = None,
    measurement: str | None = None,
    offset: ArrayLike | None = None,
    **where: Any,
) -> xr.Dataset:
    """Look up every combination of distances, hours and levels, as `upwell mismatch lookup` does.

    Parameters
    ----------
    library
        Of any kind.
    distance_km, hours, pressure
        One or several, in km, hours and hPa. The default pressures are the library's own.
    rows
        Arguments of `Library.lookup` as columns of one length. Each row is combined with the axes that it lacks.
    quantity
        The default is the library's first.
    target
        For a temporal library: also give the `launches` whose mean has this uncertainty.
    measurement, offset
        For an ozone library: the co-location uncertainty of this instrument, with the satellite these degrees north
        and east of it.
    **where
        The other options of `Library.lookup`, one value each.

    Returns
    -------
    xarray.Dataset
        Along `query`: what was asked, the `uncertainty`, and what else the library has of `bias`, `launches`,
        `is_upper_bound`, `vertical_smoothing`, `sampling`, `smoothing` and `smoothing_bias`.
    """
    quantity, columns = library.pick_quantity(quantity), {name: np.asarray(each) for name, each in (rows or {}).items()}
    has_distance, rows_have_distance = np.any(distance_km), np.any(columns.get("distance_km", 0) > np.zeros(1))
    if library.kind == "temporal" and has_distance:
        raise InputError("a temporal library knows no distance: leave it out")
    if library.kind == "temporal" and rows_have_distance:
        warnings.warn("a temporal library does not count the distances", UpwellWarning, stacklevel=2)
    if target is not None and library.kind != "temporal":
        raise InputError("a target needs a temporal library")
    is_beside = measurement is not None or offset is not None
    if is_beside and not (measurement and library.kind == "ozone" and not has_distance and not rows_have_distance):
        raise InputError("a measurement needs an ozone library, and takes an offset in place of distances")

    axes = {
        "distance_km": distance_km,
        "hours": hours,
        "pressure": library.pressures(quantity) if pressure is None else pressure,
    }
    crossed = {name: np.ravel(values) for name, values in axes.items() if values is not None and name not in columns}
    row, *grids = np.meshgrid(np.arange(max(map(len, columns.values()), default=1)), *crossed.values(), indexing="ij")
    asked = {name: values[row.ravel()] for name, values in columns.items()}
    asked |= {name: grid.ravel() for name, grid in zip(crossed, grids, strict=True)}
    if isinstance(library, OzoneLibrary) and measurement:
        found = _of_measurement(library, where | asked, measurement, (0, 0) if offset is None else offset)
    else:
        found = _answers(library, quantity, where | asked, target)

    units, table = dict.fromkeys(found, UNITS[quantity]) | _OTHER_UNITS, xr.Dataset(attrs={"quantity": quantity})
    for name, values in (asked | found).items():
        about = {"units": units[name]} if name in units else {}
        table[name.removesuffix("_km")] = "query", np.broadcast_to(values, row.size), about
    return table
