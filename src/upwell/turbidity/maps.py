"""The whole chain, from a background and stations to a world map, and its leave-one-out validation."""

import warnings
from collections.abc import Callable, Iterable
from dataclasses import asdict
from typing import Any, TypedDict, Unpack

import numpy as np
import xarray as xr

from upwell._files import StrPath
from upwell._parallel import Progress, no_progress, thread_count, thread_map
from upwell.errors import InputError, UpwellWarning
from upwell.schema.attributes import header
from upwell.turbidity import _fusion
from upwell.turbidity._fusion import MONTHS
from upwell.turbidity._regridding import cells_of, fill_months, world
from upwell.turbidity.clearsky import HIGHEST, LOWEST, at_altitude
from upwell.turbidity.files.linke_maps import TURBIDITY_ATTRS, is_misjudged_ice
from upwell.turbidity.files.linke_stations import read_stations
from upwell.turbidity.files.monthly_grids import grid_coordinates
from upwell.turbidity.gridded import Grid, on_axes, terrain_grid, turbidity_grid, water_grid
from upwell.turbidity.residuals import Interpolation, interpolate_residuals
from upwell.turbidity.validation import region_of, validation_scores

Stations = xr.Dataset | StrPath | Iterable[StrPath]


class Options(TypedDict, total=False):
    """The keywords of `build_map` and `cross_validate`."""

    terrain: Grid | None
    water_vapour: Grid | None
    aerosol_turbidity: Grid | None
    aerosol_over_land: bool
    refit: bool
    resolution: int
    background_resolution: int
    interpolation: Interpolation | None
    threads: int | None
    progress: Progress


class _Chain:
    """The background, fused as far as the 80′ grid."""

    def __init__(self, background: Grid, options: Options) -> None:
        if unknown := sorted(options.keys() - Options.__annotations__.keys()):
            raise TypeError(f"unexpected keyword argument {unknown[0]!r}")
        self.threads, self.progress = thread_count(options.get("threads")), options.get("progress", no_progress)
        self.rules = options.get("interpolation") or Interpolation()
        sizes = options.get("resolution", 5), options.get("background_resolution", 160)
        grid, self.has_own_terrain = turbidity_grid(background), options.get("terrain") is not None
        self.ladder = ladder = _fusion.Ladder(terrain_grid(options.get("terrain")), *sizes)
        coarse = on_axes(grid, world(ladder.coarse), MONTHS, "background")
        if np.isnan(coarse).all():
            raise InputError("the background has no values")
        self.attrs: dict[str, Any] = {"resolution_arcmin": ladder.fine, "background_resolution_arcmin": ladder.coarse}
        models = self._models(coarse, options)
        self.middle = [ladder.first_step(*pair) for pair in zip(fill_months(coarse), models, strict=True)]

    def _models(self, coarse: np.ndarray, options: Options) -> Any:
        given, aerosol = options.get("water_vapour"), options.get("aerosol_turbidity")
        if given is None:
            if aerosol is not None or options.get("refit"):
                raise InputError("the aerosol grid and the refit serve eq. 22, which needs water vapour too")
            return [None] * 12
        water = water_grid(given)
        fit = _fusion.fit_water(coarse, water, self.ladder.coarse) if options.get("refit") else _fusion.WATER_FIT
        self.attrs |= {"water_slope": fit[0], "water_intercept": fit[1]}
        other = None if aerosol is None else turbidity_grid(aerosol)
        return _fusion.water_model(water, other, fit, options.get("aerosol_over_land", False), self.ladder.middle)

    def each_month(self, stage: str, step: Callable[[np.ndarray], np.ndarray], fields: Any, size: int) -> np.ndarray:
        result = np.empty((12, *map(len, world(size))), np.float32)
        # A thread holds six full grids, and more than four gain little.
        for month, values in enumerate(thread_map(step, fields, min(self.threads, 4))):
            result[month] = values
            self.progress(stage, month + 1, 12)
        return result

    def is_unknown(self, latitude: np.ndarray, longitude: np.ndarray) -> np.ndarray:
        """Where the terrain in use is not the surface."""
        return is_misjudged_ice(latitude, longitude) & (not self.has_own_terrain)

    def cells(self) -> np.ndarray:
        return self.each_month("fusing the grids", self.ladder.to_cells, self.middle, self.ladder.cells)


class _Gauged:
    """The cells of the 20′ grid that hold stations, and their residuals (month, cell)."""

    def __init__(self, chain: _Chain, stations: xr.Dataset) -> None:
        self.chain, self.stations, self.field = chain, stations, chain.cells()
        axes = world(chain.ladder.cells)
        rows, columns = cells_of(axes, stations["latitude"].values, stations["longitude"].values)
        (rows, columns), owner = np.unique([rows, columns], axis=1, return_inverse=True)
        self.owner, heights = owner.ravel(), chain.ladder.cell_heights[rows, columns]
        self.places = axes.latitude[rows], axes.longitude[columns], heights
        own = stations["elevation"].values
        wanted = np.where(chain.is_unknown(*self.places[:2])[self.owner], own, heights[self.owner])
        self.measured = at_altitude(stations["linke_turbidity"].values, wanted[:, None], own[:, None])
        self.background = self.field[:, rows, columns].astype(float)
        sums, counts = np.zeros((2, rows.size, 12))
        np.add.at(sums, self.owner, np.nan_to_num(self.measured))
        np.add.at(counts, self.owner, np.isfinite(self.measured))
        self.residuals = (sums / np.where(counts, counts, np.nan)).T - self.background
        if outside := int(np.isnan(self.background).all(0)[self.owner].sum()):
            message = f"{outside} of {self.owner.size} stations lie where the background has no value, and are not used"
            warnings.warn(message, UpwellWarning, stacklevel=3)

    def spread(self, targets: Any) -> np.ndarray:
        rules, threads = self.chain.rules, self.chain.threads
        return interpolate_residuals(self.residuals, self.places, targets, interpolation=rules, threads=threads)

    def validation(self) -> xr.Dataset:
        left_out, fitted = (
            np.clip(self.background + self.spread(targets), LOWEST, HIGHEST) for targets in (None, self.places)
        )
        described = {
            "measured": (self.measured, "the station's Linke turbidity, at the height of its cell"),
            "background": (self.background.T[self.owner], "the background alone"),
            "left_out": (left_out.T[self.owner], "the map made without the stations of this cell"),
            "fitted": (fitted.T[self.owner], "the map made with all stations"),
        }
        variables = {
            name: (("station", "month"), values, {"long_name": text, "units": "1"})
            for name, (values, text) in described.items()
        }
        result = xr.Dataset(variables, self.stations.coords, {**self.chain.attrs, **asdict(self.chain.rules)})
        boxes = region_of(result["latitude"].values, result["longitude"].values)
        own = result["region"].values if "region" in result.coords else boxes
        return result.assign_coords(region=("station", np.where(own == "", boxes, own)))


def build_map(background: Grid, stations: Stations | None = None, **options: Unpack[Options]) -> xr.Dataset:
    """A world map of monthly turbidity at the surface (sections 3.2 and 3.3).

    Parameters
    ----------
    background : grid
        Monthly turbidity at the surface, as from `grid_from_clear_sky`: a DataArray, `FILE` or `FILE:VARIABLE`. Months
        that a cell lacks are bridged in time; a cell with none stays NaN.
    stations : paths or xarray.Dataset
        What `read_stations` takes or returns.

    Other Parameters
    ----------------
    terrain : grid
        Heights in m. The default is pvlib's, which lacks the ice of Greenland and of parts of Antarctica.
    water_vapour, aerosol_turbidity : grid
        Precipitable water, and a result of `grid_from_aerosol`. They give the detail from 160′ to 80′ (eq. 22).
    aerosol_over_land : bool
        Use the aerosol everywhere, and not over the sea alone.
    refit : bool
        Find a and b of eq. 22 from these grids.
    resolution, background_resolution : int
        In arc minutes: 5, 10, 20, 40 or 80; and 160, 80 or 40.
    interpolation : Interpolation
        How the stations' differences are spread.
    threads : int
        The default is all cores.
    progress : callable
        Called with a stage, the number done and the total.

    Returns
    -------
    xarray.Dataset
        `linke_turbidity` from 1 to 10 over `month`, `latitude` and `longitude`, and `elevation` in m. With stations,
        the attributes give the leave-one-out error.
    """
    sites = None if stations is None else read_stations(stations)
    chain = _Chain(background, options)
    ladder, attrs = chain.ladder, chain.attrs
    if sites is None:
        values = chain.each_month("fusing the grids", ladder.second_step, chain.middle, ladder.fine)
    else:
        gauged, axes = _Gauged(chain, sites), world(ladder.cells)
        field = gauged.field + gauged.spread((axes.latitude[:, None], axes.longitude, ladder.cell_heights))
        field = field.clip(LOWEST, HIGHEST).astype(np.float32)
        values = chain.each_month("adding the terrain", ladder.last_step, field, ladder.fine)
        scores = validation_scores(gauged.validation()).sel(month="all")
        attrs = attrs | asdict(chain.rules) | {"station_count": sites.sizes["station"]}
        attrs |= {name: float(scores[name]) for name in ("background_rmse", "left_out_rmse")}
    fine = world(ladder.fine)
    heights = np.where(chain.is_unknown(fine.latitude[:, None], fine.longitude), np.float32(np.nan), ladder.heights)
    variables = {
        "linke_turbidity": (("month", "latitude", "longitude"), values, TURBIDITY_ATTRS),
        "elevation": (("latitude", "longitude"), heights, {"standard_name": "surface_altitude", "units": "m"}),
    }
    paper = "Remund, Wald, Lefevre, Ranchin and Page (2003), Worldwide Linke turbidity information"
    attrs = header("Monthly Linke turbidity factor", references=paper) | attrs
    return xr.Dataset(variables, grid_coordinates(*fine, MONTHS), attrs)


def cross_validate(background: Grid, stations: Stations, **options: Unpack[Options]) -> xr.Dataset:
    """Each station beside the map that is made without it (section 4.3.2).

    As in the paper, all values are on the 20′ grid, at the height of the station's cell. A cell's stations are left out
    together, so that none is predicted from its twin. The background must have been made without these stations.

    Parameters
    ----------
    background : grid
        Monthly turbidity at the surface, as from `grid_from_clear_sky`: a DataArray, `FILE` or `FILE:VARIABLE`. Months
        that a cell lacks are bridged in time; a cell with none stays NaN.
    stations : paths or xarray.Dataset
        What `read_stations` takes or returns.
    **options
        Those of `build_map`.

    Returns
    -------
    xarray.Dataset
        Over `station` and `month`: the `measured` values, the `background`, and the map with the station `left_out` and
        `fitted`. `validation_scores` sums them up.
    """
    sites = read_stations(stations)
    return _Gauged(_Chain(background, options), sites).validation()
