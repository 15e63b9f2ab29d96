"""Turbidity on a grid, from clear-sky irradiance or from aerosol and water vapour (section 2.3)."""

from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

import numpy as np
import xarray as xr

from upwell._files import StrPath
from upwell._parallel import Progress, no_progress, thread_count, thread_map
from upwell.errors import InputError
from upwell.io.ground.records import irradiance_scale
from upwell.schema import convert_units
from upwell.schema.values import accepts, check_range, converted
from upwell.turbidity._regridding import Axes, Regridder, fill_months
from upwell.turbidity.aerosol import USUAL_EXPONENT, from_aerosol, least_turbidity
from upwell.turbidity.clearsky import LOWEST
from upwell.turbidity.daily import DailyModel, Day, day_nodes
from upwell.turbidity.files.linke_maps import TURBIDITY_ATTRS, published_terrain
from upwell.turbidity.files.monthly_grids import read_grid, tidy_grid
from upwell.turbidity.wavelets import axes_of

Grid = xr.DataArray | StrPath
"""A grid, or the name of its file, which may end in `:VARIABLE`."""

_NAMES = {
    "clear-sky irradiance": ("rsdscs", "ssrdc", "msdwswrfcs", "avg_sdswrfcs", "sfc_sw_down_clr_t_mon", "swgdnclr"),
    "water vapour": ("prw", "tcwv", "tqv", "precipitable_water", "pr_wtr", "tpw"),
    "aerosol optical depth": ("od550aer", "aod550", "aod", "totexttau"),
    "terrain": ("elevation", "altitude", "orog", "z", "height", "topo"),
    "turbidity": ("linke_turbidity",),
}
_LOWEST_NOON = 10.0  # degrees: below it, a monthly mean says too little about the turbidity
_LOW_NOON = (15.0, 25.0)  # degrees: from the first to the second, a month's own value comes to be trusted


@contextmanager
def _opened(grid: Grid, what: str) -> Iterator[xr.DataArray]:
    """The tidy grid. An error about it names its file, or else says which grid it is."""
    try:
        yield tidy_grid(converted(grid, None)) if isinstance(grid, xr.DataArray) else read_grid(grid, _NAMES[what])
    except InputError as error:
        if error.path:
            raise
        if isinstance(grid, xr.DataArray):
            raise InputError(f"the {what} grid: {error.cause}") from None
        raise InputError(error.cause, grid) from None


def terrain_grid(terrain: Grid | None) -> xr.DataArray:
    """Heights in m, with the sea and gaps at 0. The default is pvlib's."""
    with _opened(published_terrain() if terrain is None else terrain, "terrain") as grid:
        grid = grid.isel(month=0, drop=True) if "month" in grid.dims else grid
        metres = float(convert_units(1.0, str(grid.attrs.get("units") or "m"), "m", name="the terrain"))
        heights = np.fmax(grid.values.astype(np.float32) * np.float32(metres), 0)
        check_range(heights, "the terrain's height in m", 0, 9000)
        return grid.copy(data=heights).assign_attrs(units="m")


def water_grid(water_vapour: Grid) -> xr.DataArray:
    """Precipitable water in cm."""
    with _opened(water_vapour, "water vapour") as grid:
        if not grid.attrs.get("units"):
            raise InputError("the water vapour has no unit: its `units` must be cm, mm or kg m-2")
        water = converted(grid, "cm of water", "the water vapour")
        check_range(water.values, "the precipitable water in cm", -0.1, 12)
        return water


def turbidity_grid(turbidity: Grid) -> xr.DataArray:
    """A grid that is to be Linke turbidity already."""
    with _opened(turbidity, "turbidity") as grid:
        check_range(grid.values, "the Linke turbidity", 0.3, 20)
        return grid


def on_axes(grid: xr.DataArray, axes: Axes, months: Any, what: str) -> np.ndarray:
    """Values (month, latitude, longitude) on other axes. A grid without months holds for them all."""
    regrid = Regridder(axes_of(grid), axes)
    if "month" not in grid.dims:
        return np.repeat(regrid(grid.values)[None], len(months), axis=0)
    if lacking := sorted(set(months) - set(grid["month"].values)):
        raise InputError(f"the {what} grid lacks the months {', '.join(map(str, lacking))}")
    return np.stack([regrid(grid.sel(month=month).values) for month in months])


def _heights_on(terrain: Grid | None, axes: Axes) -> np.ndarray:
    return np.nan_to_num(on_axes(terrain_grid(terrain), axes, [1], "terrain")[0]).clip(0, 9000)


def _month_nodes(month: int, latitude: np.ndarray) -> Day:
    """A month's mean day, by Gauss-Legendre quadrature over three moments. The longitude puts noon at each."""
    first, last = (np.datetime64("2001-01") + np.array([month - 1, month])).astype("datetime64[D]")
    nodes, weights = np.polynomial.legendre.leggauss(3)
    whole, part = np.divmod((last - first).astype(int) * (nodes + 1) / 2, 1)
    days = day_nodes(first + whole.astype("timedelta64[D]"), latitude[:, None], 179.999 - 359.998 * part, count=16)
    energy = days.energy * weights[:, None] / 2
    return Day(days.elevation.reshape(len(latitude), 1, -1), energy.reshape(len(latitude), 1, -1))


def _daily_sums(grid: xr.DataArray) -> np.ndarray:
    """Wh m⁻² a day, checked against what the Sun can give."""
    if "month" not in grid.dims:
        raise InputError("the clear-sky irradiance needs a time or a month, to place the Sun")
    unit = str(grid.attrs.get("units", ""))
    if (scale := irradiance_scale(unit, hours=24)) is None:
        raise InputError(f"the clear-sky irradiance has the unit {unit!r}: give W m-2, or a daily sum such as J m-2")
    sums = grid.values * (24.0 * scale)
    top = np.stack([_month_nodes(month, grid["latitude"].values).extraterrestrial for month in grid["month"].values])
    shares = (sums / np.where(top > 2000, top, np.nan)).ravel()
    shares = shares[np.isfinite(shares)]
    if shares.size and not 0.45 < (share := np.median(shares)) < 0.95:
        raise InputError(
            f"the values are {share:.0%} of the sunlight above the atmosphere, and no clear sky's: is {unit} right?"
        )
    return sums


def _without_low_sun_excess(values: np.ndarray, months: np.ndarray, latitude: np.ndarray) -> np.ndarray:
    """Hold the months of low Sun down to the line between the trusted months around them.

    Under a low Sun the global sum hardly falls with turbidity, and the model's is a little high, so the inverse errs
    upwards, and more so towards the polar night.
    """
    noon = np.stack([_month_nodes(month, latitude).noon for month in months])
    trust = np.clip((noon - _LOW_NOON[0]) / (_LOW_NOON[1] - _LOW_NOON[0]), 0, 1)
    year = np.full((12, *values.shape[1:]), np.nan, np.float32)
    year[months - 1] = np.where(trust == 1, values, np.nan)
    line = fill_months(year)[months - 1]
    return np.where(values > line, line + trust * (values - line), values)


def grid_from_clear_sky(
    irradiance: Grid,
    *,
    terrain: Grid | None = None,
    water_vapour: Grid | None = None,
    invert_at_altitude: bool = False,
    threads: int | None = None,
    progress: Progress = no_progress,
) -> xr.DataArray:
    """Monthly turbidity at the surface, on the grid of a clear-sky global irradiance (sections 2.3 and 3.1.2).

    Each grid is a DataArray, or a file named as `FILE` or `FILE:VARIABLE`. Years are averaged by month. Where the noon
    Sun is under 25°, a month may not rise far above the line between the months around it.

    Parameters
    ----------
    irradiance : grid
        A 24-hour mean (W m⁻²) or a daily sum (J, Wh, kWh or MJ m⁻²), with its `units`.
    terrain : grid, optional
        Heights in m. The default is pvlib's.
    water_vapour : grid, optional
        Precipitable water, for the least turbidity of eq. 17. The default is dry air.
    invert_at_altitude : bool
        Invert the model at each cell's height, so that `daily_clear_sky` there returns the irradiance; Tibet then comes
        out near 10. The default inverts at sea-level pressure, which gives what the published map has on high ground.
    threads : int, optional
        The default is all cores.
    progress : callable, optional
        Called with a stage, the number done and the total.

    Returns
    -------
    xarray.DataArray
        Over `month`, `latitude` and `longitude`, from the minimum of eq. 17 to 10. NaN where the Sun stays below 10°.
    """
    with _opened(irradiance, "clear-sky irradiance") as grid:
        sums = _daily_sums(grid)
    axes, months = axes_of(grid), grid["month"].values
    heights = _heights_on(terrain, axes)
    water = 0.0 if water_vapour is None else on_axes(water_grid(water_vapour), axes, months, "water vapour")
    values, step = np.empty(sums.shape, np.float32), max(1, 4096 // len(axes.longitude))

    def invert(at: int) -> None:
        nodes = _month_nodes(months[at], axes.latitude)
        for first in range(0, len(axes.latitude), step):
            rows = slice(first, first + step)
            day = Day(nodes.elevation[rows], nodes.energy[rows])
            found, _ = DailyModel(day, heights[rows] if invert_at_altitude else np.zeros(())).invert(sums[at, rows])
            values[at, rows] = np.where(day.noon > _LOWEST_NOON, found, np.nan)

    for done, _ in enumerate(thread_map(invert, range(len(months)), thread_count(threads)), 1):
        progress("inverting the clear sky", done, len(months))
    values = _without_low_sun_excess(values, months, axes.latitude)
    values = np.maximum(values, np.maximum(least_turbidity(water, heights), LOWEST), dtype=np.float32)
    return xr.DataArray(values, grid.coords, grid.dims, "linke_turbidity", TURBIDITY_ATTRS)


@accepts(wavelength_nm="nm", alpha="1")
def grid_from_aerosol(
    aod: Grid, water_vapour: Grid, *, wavelength_nm: float, alpha: float = USUAL_EXPONENT, terrain: Grid | None = None
) -> xr.DataArray:
    """Monthly turbidity on the grid of an aerosol optical depth (eqs. 19 and 20).

    Each grid is a DataArray, or a file named as `FILE` or `FILE:VARIABLE`.

    Parameters
    ----------
    aod : grid
        The aerosol optical depth.
    water_vapour : grid
        Precipitable water with its `units`, on any grid.
    wavelength_nm : float
        Of `aod`, in nm.
    alpha : float
        Ångström's exponent.
    terrain : grid, optional
        Heights in m, at which `from_aerosol` is then taken. The default is sea level, as eq. 22 of `build_map` needs.

    Returns
    -------
    xarray.DataArray
        Over `month`, `latitude` and `longitude`.
    """
    water = water_grid(water_vapour)
    with _opened(aod, "aerosol optical depth") as grid:
        check_range(grid.values, "the aerosol optical depth", -0.2, 50)
    if "month" not in grid.dims:
        grid = grid.expand_dims(month=water["month"].values if "month" in water.dims else np.arange(1, 13))
    column = on_axes(water, axes_of(grid), grid["month"].values, "water vapour").clip(0, 12)
    heights = 0.0 if terrain is None else _heights_on(terrain, axes_of(grid))
    values = from_aerosol(grid.values, column, wavelength_nm=float(wavelength_nm), alpha=float(alpha), altitude=heights)
    return xr.DataArray(values.astype(np.float32), grid.coords, grid.dims, "linke_turbidity", TURBIDITY_ATTRS)
