"""Smoothing, natural variability and co-location uncertainty of total ozone (GAIA-CLIM D3.6, section 1)."""

from collections.abc import Iterable, Iterator, Mapping
from pathlib import Path
from typing import Any, Self

import numpy as np
import xarray as xr
from numpy.typing import ArrayLike

from upwell._files import StrPath, whole_folder
from upwell._parallel import Progress, no_progress
from upwell.colocation._grid import SEASONS, Found, Grid, group_statistics, month_of, rising, season_of
from upwell.colocation.drift import displaced
from upwell.colocation.folders import safe_name
from upwell.colocation.libraries.library import SITE_REACH_KM, Library, Query, check_min_pairs, reported, site_of
from upwell.colocation.libraries.operators import LAYER, ObservationOperator, OzoneLayer, Sampler, footprint_offsets
from upwell.colocation.matching import hours_between
from upwell.colocation.ozone_fields import in_dobson
from upwell.errors import InputError
from upwell.io.core.sources import open_sources
from upwell.io.netcdf.groups import read_groups, write_groups
from upwell.physics.geodesy import wrap_longitude
from upwell.schema.values import accepts, number, numbers

MEASUREMENTS = {"direct_sun": "DirectSun", "sunrise": "ZSL-DOAS-sunrise", "sunset": "ZSL-DOAS-sunset"}
_FILES = {"smoothing": "SmoothingErrors", "variability": "NaturalVariability", "colocation": "CoLocationUncertainty"}
_SAMPLES = 4000  # the azimuths of all the fields together, at least


def field_reach(max_distance_km: float) -> float:
    """Degrees of arc around a station that a library needs: twilight rays leave the atmosphere after 900 km."""
    return max(9.0, 1.5 * max_distance_km / 111 + 2)


class OzoneLibrary(Library):
    """One station's three tables of total ozone, each with a `count` of the fields behind a cell.

    `smoothing`: the `mean` and `std`, in %, of the smoothing error, by measurement and month. `variability`: the `std`,
    in DU, of the difference by season, distance (km) and hours; this is what `lookup` gives. `colocation`: the `mean`
    and `std`, in DU, of a satellite's value minus the station's, by measurement, season, and degrees `north` and
    `east`.

    Parameters
    ----------
    tables
        The datasets by name, as `build` and `read_library` make them.
    attrs
        How the library was built.
    """

    kind = "ozone"
    _suffixes = ("",)

    def __init__(self, tables: Mapping[str, xr.Dataset], attrs: Mapping[str, Any] | None = None) -> None:
        super().__init__(tables, attrs)
        station, latitude, longitude = (np.array([self.attrs[name]]) for name in ("station", "latitude", "longitude"))
        self._site = station, latitude, longitude
        self._grids: dict[tuple[str, str], Grid] = {}
        for name, axes in (("variability", ("distance", "hours")), ("colocation", ("north", "east"))):
            for key in {"mean", "std"} & set(self.tables.get(name, ())):
                values = self.tables[name][key].transpose(..., "season", *axes)
                self._grids[name, key] = Grid(values.values, *(values[axis].values for axis in axes))

    @property
    def quantities(self) -> tuple[str, ...]:
        return ("total_ozone",)

    @classmethod
    def build(
        cls,
        field: xr.DataArray,
        station: str,
        latitude: float,
        longitude: float,
        *,
        measurements: Iterable[str] = tuple(MEASUREMENTS),
        max_distance_km: float = 500,
        max_hours: float = 24,
        footprint_km: tuple[float, float] | None = None,
        layer: OzoneLayer = LAYER,
        min_pairs: int = 10,
        progress: Progress = no_progress,
    ) -> Self:
        """Build from gridded fields (GAIA-CLIM D3.6, tasks I to III of section 1.2).

        Each field is seen through the operator of its date. The time differences are multiples of the field's own step.

        Parameters
        ----------
        field
            Total ozone over time, latitude and longitude, in DU or in the unit that it states.
        station
            Its name.
        latitude, longitude
            Degrees.
        measurements
            Any of `direct_sun` (daily means), `sunrise` and `sunset` (zenith sky).
        max_distance_km, max_hours
            The tables' reach, in km (5000 at most) and hours.
        footprint_km
            The satellite's pixel in km, east-west and north-south. The default is a point.
        layer
            The ozone that the rays pass through.
        min_pairs
            A cell with fewer fields is NaN.
        progress
            As for `upwell.simulate`.

        Returns
        -------
        OzoneLibrary
            Of that station.
        """
        if footprint_km is not None:
            footprint_km = tuple(numbers(footprint_km, "km", "footprint_km").tolist())
        latitude, longitude = number(latitude, "degree", "latitude"), number(longitude, "degree", "longitude")
        max_distance_km, max_hours = (
            number(max_distance_km, "km", "max_distance_km"),
            number(max_hours, "h", "max_hours"),
        )
        check_min_pairs(min_pairs)
        rising(
            [max_distance_km, max_hours, *(() if footprint_km is None else footprint_km)],
            "max_distance_km, max_hours and footprint_km",
        )
        if max_distance_km > 5000:
            raise InputError(f"max_distance_km must be 5000 at most, not {max_distance_km:g}")
        kinds = list(dict.fromkeys([measurements] if isinstance(measurements, str) else measurements))
        if not kinds or set(kinds) - set(MEASUREMENTS):
            raise InputError(f"measurements must be some of {', '.join(MEASUREMENTS)}")
        if not (abs(latitude) <= 90 and abs(longitude) <= 360):
            raise InputError(f"{latitude:g} N, {longitude:g} E is not a position")
        field = in_dobson(field, (latitude, longitude, field_reach(max_distance_km)))
        field = field.isel(time=~np.isnat(field["time"].values)).drop_duplicates("time").sortby("time")
        scene = _Scene(field, latitude, longitude, min_pairs)
        smoothed = np.array([scene.smoothed(kind, layer, progress) for kind in kinds]).T
        tables = {
            "smoothing": scene.smoothing(smoothed).assign_coords(measurement=kinds),
            "variability": scene.variability(max_distance_km, max_hours, progress),
            "colocation": scene.colocation(smoothed, max_distance_km, footprint_km, progress),
        }
        tables["colocation"] = tables["colocation"].assign_coords(measurement=kinds)
        attrs = {"station": str(station), "latitude": latitude, "longitude": longitude, "min_pairs": min_pairs}
        period = " to ".join(np.datetime_as_string(scene.time[[0, -1]], "D"))
        return cls(tables, attrs | {"period": period, "mean_ozone_du": float(np.nanmean(scene.zenith))})

    def write(self, path: StrPath) -> None:
        """Store the library as `TOC_station_measurement_SmoothingErrors.nc` and the other types of section 1.3.

        Parameters
        ----------
        path
            A folder. It is refused if the files of another station there have the same names.
        """
        self.check_output(path)
        station = safe_name(self.attrs["station"])
        for old in sorted(Path(path).glob("TOC_*.nc")):
            if old.name.lower().startswith(f"toc_{station.lower()}_"):
                other = read_groups(open_sources(old)[0])["/"].attrs.get("station")
                if other != self.attrs["station"]:
                    raise InputError(
                        f"is of the station {other!r}, whose files would be replaced: choose another folder", old
                    )
        with whole_folder(path) as folder:
            for name, table in self.tables.items():
                for kind in table["measurement"].values.tolist() if "measurement" in table.dims else [None]:
                    part = (table.sel(measurement=kind) if kind else table).assign_attrs(self.attrs, table=name)
                    words = [MEASUREMENTS[kind], _FILES[name]] if kind else [_FILES[name]]
                    write_groups({"/": part}, folder / f"TOC_{station}_{'_'.join(words)}.nc")

    @classmethod
    def _from_files(cls, files: list[xr.Dataset]) -> Self:
        tables = {}
        for name in _FILES:
            if parts := [file.drop_attrs(deep=False) for file in files if file.attrs["table"] == name]:
                tables[name] = parts[0] if name == "variability" else xr.concat(parts, "measurement", join="exact")
        return cls(tables, {key: value for key, value in files[0].attrs.items() if key != "table"})

    def smoothing(self, time: ArrayLike, *, measurement: str = "direct_sun") -> tuple[np.ndarray, np.ndarray]:
        """The error of the station's own smoothing.

        Parameters
        ----------
        time
            UTC; only the month counts.
        measurement
            `direct_sun`, `sunrise` or `sunset`.

        Returns
        -------
        tuple of numpy.ndarray
            The systematic error and the random uncertainty, in %.
        """
        table = self._table("smoothing").isel(measurement=self._place("smoothing", measurement))
        month = month_of(self._query(0, 0, None, time=time).time)
        mean, std = (np.r_[np.nan, table[name].values][month] for name in ("mean", "std"))
        return mean, reported(Found(np.asarray(std), 0, int(np.sum(np.isnan(std) & (month > 0))))).values

    @accepts(north="degree", east="degree", hours="h")
    def colocation(
        self,
        north: ArrayLike,
        east: ArrayLike,
        hours: ArrayLike = 0.0,
        *,
        measurement: str = "direct_sun",
        **where: Any,
    ) -> tuple[np.ndarray, np.ndarray]:
        """The error of a satellite's value minus the station's (section 1.3).

        Parameters
        ----------
        north, east
            Degrees from the station to where the satellite looks.
        hours
            The variability over this time, at no distance, is added in quadrature.
        measurement
            `direct_sun`, `sunrise` or `sunset`.
        **where
            As for `lookup`.

        Returns
        -------
        tuple of numpy.ndarray
            The systematic error and the random uncertainty, in DU.
        """
        query = self._query(0.0, hours, None, **where)
        found = reported(self._find_beside(query, np.asarray(north, float), np.asarray(east, float), measurement))
        return np.asarray(found.bias), found.values

    def _table(self, name: str) -> xr.Dataset:
        if name not in self.tables:
            raise InputError(f"the library lacks its {_FILES[name]} file")
        return self.tables[name]

    def _place(self, name: str, measurement: str) -> int:
        kinds = self._table(name)["measurement"].values.tolist()
        if measurement not in kinds:
            raise InputError(f"the library has no {measurement}, only {', '.join(kinds)}")
        return kinds.index(measurement)

    def _season(self, query: Query) -> np.ndarray:
        return np.where(site_of(query, *self._site, SITE_REACH_KM) < 0, -1, season_of(query.time))

    def _find(self, query: Query) -> Found:
        self._table("variability")
        return self._grids["variability", "std"](self._season(query), query.distance_km, np.abs(query.hours))

    def _find_beside(self, query: Query, north: np.ndarray, east: np.ndarray, measurement: str) -> Found:
        season = self._season(query)
        group = np.where(season < 0, -1, self._place("colocation", measurement) * len(SEASONS) + season)
        self._table("variability")
        north, east, hours = map(np.array, np.broadcast_arrays(north, wrap_longitude(east), np.abs(query.hours)))
        spatial, mean = (self._grids["colocation", name](group, north, east) for name in ("std", "mean"))
        later = self._grids["variability", "std"](season, 0.0, np.where(np.isnan(spatial.values), np.nan, hours))
        values = np.hypot(spatial.values, later.values)
        return Found(values, spatial.outside + later.outside, spatial.sparse + later.sparse, mean.values + 0 * values)

    def _extent(self, quantity: str) -> tuple[np.ndarray, np.ndarray]:
        km, hours = (self._table("variability")[axis].values[-1] for axis in ("distance", "hours"))
        return np.linspace(0, km, 201), np.unique(np.linspace(0, hours, 241))


class _Scene:
    """The fields around one station."""

    def __init__(self, field: xr.DataArray, latitude: float, longitude: float, min_pairs: int) -> None:
        self.at, self.time, self.site = Sampler(field), field["time"].values, (latitude, longitude)
        self.steps, self.min_pairs = np.arange(self.time.size), min_pairs
        self.zenith = self.at(self.steps, latitude, longitude)
        if np.isnan(self.zenith).all():
            raise InputError(f"the ozone field has no value at {latitude:g} N, {longitude:g} E")

    def smoothed(self, kind: str, layer: OzoneLayer, progress: Progress) -> np.ndarray:
        """What the station measures in each field. The Sun's path is that of the day of the year in 2004."""
        day = (self.time.astype("datetime64[D]") - self.time.astype("datetime64[Y]")).astype(int)
        values, days = np.empty(day.size), np.unique(day)
        for done, each in enumerate(days):
            progress(f"{kind} operators", done, days.size)
            date = np.datetime64("2004-01-01") + each
            if kind == "direct_sun":
                operator = ObservationOperator.direct_sun(date, *self.site, layer=layer)
            else:
                operator = ObservationOperator.zenith_sky(date, *self.site, twilight=kind, layer=layer)
            values[day == each] = operator._mean(self.at, self.steps[day == each])
        return values

    def smoothing(self, smoothed: np.ndarray) -> xr.Dataset:
        errors = 100 * (smoothed / self.zenith[:, None] - 1)
        count, mean, std = (values.T for values in group_statistics(errors, month_of(self.time) - 1, 12))
        table = self._dataset(("measurement", "month"), count, "relative smoothing error", "%", mean=mean, std=std)
        return table.assign_coords(month=("month", np.arange(1, 13), {"long_name": "month of the year"}))

    def _by_season(self, values: np.ndarray, steps: np.ndarray) -> np.ndarray:
        """Count, mean and standard deviation: (3, season, ...)."""
        whole, seasonal = (
            group_statistics(values, 0 * steps, 1),
            group_statistics(values, season_of(self.time[steps]) - 1, 4),
        )
        return np.concatenate([whole, seasonal], axis=1)

    def _lags(self, max_hours: float) -> Iterator[tuple[float, np.ndarray, np.ndarray]]:
        """Each time difference, with the earlier and the later fields that are so far apart."""
        hours = hours_between(self.time[:1], self.time)
        step = float(np.median(np.diff(hours))) if hours.size > 1 else 2 * max_hours
        for lag in step * np.unique(np.linspace(0, int(max_hours / step + 0.01), 49).round()):
            later = np.searchsorted(hours, hours + lag - 0.05 * step).clip(max=hours.size - 1)
            found = np.abs(hours[later] - hours - lag) <= 0.05 * step
            yield lag, self.steps[found], later[found]

    def variability(self, max_distance_km: float, max_hours: float, progress: Progress) -> xr.Dataset:
        distance, turns = np.linspace(0, max_distance_km, 21), max(2, -(-_SAMPLES // self.steps.size))
        start = np.random.default_rng(0).random((self.steps.size, 1, 1))
        azimuth = 2 * np.pi * (start + np.arange(turns)[:, None]) / turns  # evenly round, from a random start
        phi, lam = displaced(*self.site, 1000 * distance * np.sin(azimuth), 1000 * distance * np.cos(azimuth))
        lags, spread, count = list(self._lags(max_hours)), [], []
        for done, (_, first, later) in enumerate(lags):
            progress("natural variability", done, len(lags))
            change = self.at(later[:, None, None], phi[first], lam[first]) - self.zenith[first, None, None]
            spread.append(self._by_season(change.reshape(-1, distance.size), np.repeat(first, turns))[2])
            count.append(self._by_season(change.sum(axis=1), first)[0])  # fields with the whole circle
        dims = ("season", "distance", "hours")
        table = self._dataset(dims, np.stack(count, -1), "difference of columns", "DU", std=np.stack(spread, -1))
        hours = ("hours", [lag for lag, *_ in lags], {"long_name": "time difference", "units": "h"})
        km = ("distance", distance, {"long_name": "distance from the station", "units": "km"})
        return table.assign_coords(season=list(SEASONS), distance=km, hours=hours)

    def colocation(
        self, smoothed: np.ndarray, max_distance_km: float, footprint_km: tuple[float, float] | None, progress: Progress
    ) -> xr.Dataset:
        north = np.linspace(-1, 1, 21) * np.ceil(max_distance_km / 11.119) / 10
        east = np.linspace(-1, 1, 21) * min(np.ceil(north[-1] / np.cos(np.radians(self.site[0]))), 180)
        offsets = (np.zeros(1), np.zeros(1), np.ones(1)) if footprint_km is None else footprint_offsets(*footprint_km)
        rows = []
        for done, latitude in enumerate(self.site[0] + north):
            progress("co-location", done, north.size)
            longitude = self.site[1] + east[:, None]
            phi, lam = displaced(latitude if abs(latitude) <= 90 else np.nan, longitude, offsets[0], offsets[1])
            seen = sum(w * self.at(self.steps[:, None], phi[:, k], lam[:, k]) for k, w in enumerate(offsets[2]))
            rows.append(self._by_season(np.asarray(seen)[:, None] - smoothed[:, :, None], self.steps))
        count, mean, std = np.stack(rows, axis=3).swapaxes(1, 2)
        dims = ("measurement", "season", "north", "east")
        table = self._dataset(dims, count, "satellite minus station", "DU", mean=mean, std=std)
        axes = {
            name: (name, axis, {"long_name": f"{name} of the station", "units": "degree"})
            for name, axis in (("north", north), ("east", east))
        }
        return table.assign_coords({"season": list(SEASONS), **axes})

    def _dataset(
        self, dims: tuple[str, ...], count: np.ndarray, of: str, units: str, **given: np.ndarray
    ) -> xr.Dataset:
        names = {"mean": "mean", "std": "standard deviation"}
        table = xr.Dataset({"count": (dims, count.astype(np.int32), {"long_name": "fields behind the cell"})})
        for name, values in given.items():
            about = {"long_name": f"{names[name]} of the {of}", "units": units}
            table[name] = (dims, np.where(count >= self.min_pairs, values, np.nan), about)
        return table
