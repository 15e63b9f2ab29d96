"""What all mismatch libraries share: their tables, and the look-up."""

import warnings
from abc import ABC, abstractmethod
from collections.abc import Mapping
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any, ClassVar

import numpy as np
import xarray as xr
from numpy.typing import ArrayLike

from upwell._files import StrPath, check_folder, check_writable
from upwell._parallel import thread_count, thread_map
from upwell.colocation._grid import Found
from upwell.errors import InputError, UpwellWarning, import_extra
from upwell.physics import great_circle_distance
from upwell.schema.attributes import header
from upwell.schema.times import nanosecond_times
from upwell.schema.values import TIME, accepts, aligned, numbers

UNITS = {
    "temperature": "K",
    "relative_humidity": "%",
    "relative_humidity_ice": "%",
    "wvmr": "g kg-1",
    "log_wvmr": "1",
    "total_ozone": "DU",
    "aod": "1",
}
SITE_REACH_KM = 300.0
"""How far from its site a library is taken to hold."""
UPPER_BOUND = "1 where the mismatch is an upper bound: too few pairs of the library were as close"
_CHUNK = 2**17


@dataclass(frozen=True)
class Query:
    """Where a library is asked. The arrays broadcast; what is not known is None. See `Library.lookup`."""

    distance_km: Any
    hours: Any
    quantity: str
    pressure: Any = None
    time: Any = None
    latitude: Any = None
    longitude: Any = None
    station: Any = None
    day: Any = None
    with_bias: bool = True

    def part(self, rows: slice) -> "Query":
        """Some rows along the first axis of the broadcast shape, which `hours` has."""
        ndim = self.hours.ndim
        arrays: dict[str, Any] = {
            name: x for name, x in vars(self).items() if isinstance(x, np.ndarray) and x.ndim == ndim
        }
        return replace(self, **{name: x[rows] for name, x in arrays.items() if len(x) > 1})

    def log_pressure(self) -> np.ndarray:
        if self.pressure is None:
            raise InputError("this library is by level: give a pressure")
        return np.log(np.maximum(self.pressure, 1e-300))


class Library(ABC):
    """Mismatch uncertainties, as xarray datasets in `tables`. Make one with a subclass's `build`, or `read_library`.

    Parameters
    ----------
    tables
        The datasets by name, as `build` and `read_library` make them.
    attrs
        How the library was built.
    """

    kind: ClassVar[str]
    _suffixes: ClassVar[tuple[str, ...]]
    """Of the files that it can be written to; an empty one stands for a folder."""

    def __init__(self, tables: Mapping[str, xr.Dataset], attrs: Mapping[str, Any] | None = None) -> None:
        if not tables:
            raise InputError("the library has no tables")
        self.tables = dict(tables)
        self.attrs: dict[str, Any] = {**(attrs or {}), **header(upwell_library=self.kind)}

    def __repr__(self) -> str:
        return f"<{type(self).__name__} of {', '.join(self.quantities)}>"

    @property
    def quantities(self) -> tuple[str, ...]:
        """What the library has uncertainties of. The first is the default."""
        return tuple(name for name in UNITS if name in self.tables)

    @classmethod
    def check_output(cls, path: StrPath) -> str:
        """Refuse, before long work, a path that `write` cannot take.

        Parameters
        ----------
        path
            A file or a folder.

        Returns
        -------
        str
            Its suffix; empty for a folder.
        """
        suffix = "" if Path(path).is_dir() else Path(path).suffix.lower()
        if suffix not in cls._suffixes:
            choices = " or ".join(each or "a folder" for each in cls._suffixes)
            raise InputError(f"the {cls.kind} library is written to {choices}", path)
        (check_writable if suffix else check_folder)(path)
        if suffix == ".xlsx" or (not suffix and ".xlsx" in cls._suffixes):
            import_extra("openpyxl", "excel", "writing a workbook")
        return suffix

    @abstractmethod
    def write(self, path: StrPath) -> None:
        """Store the library in the layout of GAIA-CLIM D3.6.

        Parameters
        ----------
        path
            A file or a folder, as its kind needs.
        """

    @abstractmethod
    def _find(self, query: Query) -> Found:
        """The look-up, without warnings."""

    @abstractmethod
    def _extent(self, quantity: str) -> tuple[np.ndarray | None, np.ndarray]:
        """The distances (None if the library knows none) and the time differences that it spans."""

    def pressures(self, quantity: str) -> np.ndarray | None:
        """The levels of a quantity's table.

        Parameters
        ----------
        quantity
            One of `quantities`.

        Returns
        -------
        numpy.ndarray or None
            hPa; None if it is not by level.
        """
        table = self.tables.get(quantity)
        return table["pressure"].values if table is not None and "pressure" in table.dims else None

    def _find_log_water(self, query: Query, wvmr: np.ndarray | None) -> Found | None:
        """The mismatch of ln(water vapour), if the library can tell. `wvmr` is the profile's own, in g/kg."""
        return None

    def pick_quantity(self, quantity: str | None) -> str:
        """Check that the library has a quantity.

        Parameters
        ----------
        quantity
            Its name, or None for the library's first.

        Returns
        -------
        str
            The name.
        """
        if quantity is not None and quantity not in self.quantities:
            raise InputError(f"the library has no {quantity}, only {', '.join(self.quantities)}")
        return quantity or self.quantities[0]

    @accepts(distance_km="km", hours="h", pressure="hPa", latitude="degree", longitude="degree", time=TIME)
    def _query(
        self,
        distance_km: ArrayLike,
        hours: ArrayLike,
        quantity: str | None,
        *,
        pressure: ArrayLike | None = None,
        time: ArrayLike | None = None,
        latitude: ArrayLike | None = None,
        longitude: ArrayLike | None = None,
        station: ArrayLike | None = None,
        day: ArrayLike | None = None,
    ) -> Query:
        measured = {"distance_km": distance_km, "hours": hours, "pressure": pressure}
        measured |= {"latitude": latitude, "longitude": longitude}
        arrays: dict[str, Any] = {
            name: None if given is None else np.asarray(numbers(given, None, name), float)
            for name, given in measured.items()
        }
        arrays["time"] = None if time is None else nanosecond_times(time)
        labelled = next((given for given in (*measured.values(), time) if hasattr(given, "indexes")), None)
        for name, given, kind in (("station", station, str), ("day", day, bool)):
            in_order = given if labelled is None else aligned(given, labelled, name)
            arrays[name] = None if given is None else np.asarray(in_order, kind)
        shapes = {name: array.shape for name, array in arrays.items() if array is not None}
        try:
            shape = np.broadcast_shapes(*shapes.values())
        except ValueError:
            raise InputError(f"the shapes do not broadcast: {shapes}") from None
        query = Query(quantity=self.pick_quantity(quantity), **arrays)
        return replace(query, hours=np.broadcast_to(query.hours, shape))

    def lookup(
        self,
        distance_km: ArrayLike = 0.0,
        hours: ArrayLike = 0.0,
        *,
        quantity: str | None = None,
        pressure: ArrayLike | None = None,
        time: ArrayLike | None = None,
        latitude: ArrayLike | None = None,
        longitude: ArrayLike | None = None,
        station: ArrayLike | None = None,
        day: ArrayLike | None = None,
        threads: int | None = None,
    ) -> np.ndarray:
        """The standard uncertainty of the difference between two observations this far apart.

        Arguments broadcast. A library ignores what it does not depend on, and pools what is not given.

        Parameters
        ----------
        distance_km, hours
            How far apart they are, in km and hours.
        quantity
            The default is the library's first.
        pressure
            hPa.
        time, latitude, longitude, station
            Of the first observation, in UTC and degrees. They choose the site, the season, the launch time, and day or
            night.
        day
            True for day and False for night, in place of what the time and place tell.
        threads
            The default is all processors.

        Returns
        -------
        numpy.ndarray
            In the quantity's unit. It is NaN outside the tables and in a cell with too few pairs, and in a profile
            library an upper bound for the closest pairs, with one warning for each of the three.
        """
        where = {"pressure": pressure, "time": time, "latitude": latitude, "longitude": longitude, "day": day}
        query = replace(self._query(distance_km, hours, quantity, station=station, **where), with_bias=False)
        if query.hours.size <= _CHUNK:
            return reported(self._find(query)).values
        values, step = np.empty(query.hours.shape), max(1, _CHUNK * len(query.hours) // query.hours.size)

        bounded = np.zeros(values.shape, bool)

        def fill(first: int) -> tuple[int, int]:
            rows = slice(first, first + step)
            found = self._find(query.part(rows))
            values[rows], bounded[rows] = found.values, found.bounded
            return found.outside, found.sparse

        outside, sparse = np.sum(list(thread_map(fill, range(0, len(values), step), thread_count(threads))), axis=0)
        return reported(Found(values, outside, sparse, bounded=bounded)).values


def reported(found: Found) -> Found:
    """Warn of the queries that found nothing, or only a bound."""
    if bounds := np.count_nonzero(found.bounded):
        message = (
            f"{bounds:,} of {found.values.size:,} queries are closer than enough pairs were, and get an upper bound"
        )
        warnings.warn(message, UpwellWarning, stacklevel=3)
    outside = "outside the library's sites, levels, distances or times"
    for count, cause in ((found.outside, outside), (found.sparse, "in cells with too few pairs")):
        if count:
            message = f"{count:,} of {found.values.size:,} queries fall {cause}, and are NaN"
            warnings.warn(message, UpwellWarning, stacklevel=3)
    return found


def site_of(query: Query, names: np.ndarray, latitude: np.ndarray, longitude: np.ndarray, reach: Any) -> np.ndarray:
    """Each query's site: by name, else the nearest within its `reach` (km), else the only one. −1 for none."""
    site = np.array(-1)
    if query.latitude is not None and query.longitude is not None and np.isfinite(latitude).any():
        least = np.array(np.inf)
        for place, limit in enumerate(np.broadcast_to(reach, names.shape)):
            km = great_circle_distance(query.latitude, query.longitude, latitude[place], longitude[place]) / 1000
            closer = (km < least) & (km <= limit)
            site, least = np.where(closer, place, site), np.where(closer, km, least)
    elif query.station is None:
        if names.size > 1:
            raise InputError(f"the library has {names.size} sites: give a station, or a latitude and longitude")
        return np.array(0)
    if query.station is not None:
        order = np.argsort(names)
        named = order[np.searchsorted(names, query.station, sorter=order).clip(max=names.size - 1)]
        site = np.where(names[named] == query.station, named, site)
    return site


def check_min_pairs(min_pairs: int) -> None:
    if not min_pairs >= 1:
        raise InputError(f"min_pairs must be 1 or more, not {min_pairs}")
