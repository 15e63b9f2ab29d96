"""ERA5 (or ERA-Interim) pressure-level netCDF as profiles: one for each time and grid point, in that order."""

from collections.abc import Hashable, Iterator

import numpy as np
import xarray as xr

from upwell.io.core._profiles import make_profiles, ozone_from_mass_ratio
from upwell.io.core.sources import Source
from upwell.io.netcdf.opening import load, reading
from upwell.physics import mole_fraction_from_specific_humidity, saturation_pressure
from upwell.schema import values_in

_AXES = {
    "time": ("valid_time", "time"),
    "latitude": ("latitude", "lat"),
    "longitude": ("longitude", "lon"),
    "level": ("pressure_level", "level", "isobaricInhPa", "plev"),
}
_FIELDS = {
    "t": ("K", "t", "air_temperature", "temperature"),
    "q": ("kg kg-1", "q", "specific_humidity"),
    "r": ("1", "r", "relative_humidity"),
    "o3": ("kg kg-1", "o3", "ozone_mass_mixing_ratio"),
    "sp": ("hPa", "sp", "surface_air_pressure", "surface_pressure"),
    "skt": ("K", "skt", "skin_temperature"),
}
_ALL_ICE, _ALL_WATER = 250.16, 273.16  # K: between them the IFS blends the two saturation pressures quadratically
_LAPSE_EXPONENT = 0.190263  # T ∝ p to this power at 6.5 K/km


def _found(file: xr.Dataset, names: tuple[str, ...]) -> str | None:
    return next((name for name in names if name in file.variables), None)


def matches(file: xr.Dataset) -> bool:
    on_grid = _found(file, _AXES["level"]) in file.dims
    placed = all(_found(file, names) for names in _AXES.values())
    return on_grid and placed and any(_found(file, _FIELDS[field][1:]) for field in ("t", "q", "r", "o3"))


def pieces(source: Source, file: xr.Dataset, size: int) -> Iterator[xr.Dataset]:
    axes = {axis: str(_found(file, names)) for axis, names in _AXES.items()}
    fields = {field: name for field, (_, *names) in _FIELDS.items() if (name := _found(file, tuple(names)))}
    if "units" not in file[axes["level"]].attrs and not 100 <= float(file[axes["level"]].max()) <= 1100:
        raise source.error("its levels have no unit and are not pressures in hPa")
    if "model" in str(file[axes["level"]].attrs.get("long_name", "")):
        raise source.error("is on model levels: only pressure levels can be read")
    if file[axes["time"]].dtype.kind != "M":
        raise source.error(f"its {axes['time']} must hold dates")
    grid = file[[*fields.values(), *axes.values()]]
    dims = list(dict.fromkeys(dim for axis in ("time", "latitude", "longitude") for dim in grid[axes[axis]].dims))
    used = {dim for name in fields.values() for dim in grid[name].dims if grid.sizes[dim] > 1}
    if others := used - {*dims, axes["level"], "expver"}:
        raise source.error(f"has the dimension {min(map(str, others))}: pick one entry of it first")
    for where in _slabs([(dim, grid.sizes[dim]) for dim in dims], 3 * grid.nbytes, size):
        part = load(source, grid.isel(where))
        with reading(source):
            profiles = _profiles(part, axes, fields, {dim: part.sizes[dim] for dim in dims})
        yield profiles


def _slabs(dims: list[tuple[Hashable, int]], total: int, size: int) -> Iterator[dict[Hashable, slice]]:
    """Slices of about `size` bytes that cover the grid in order."""
    if not dims or total <= size:
        yield {}
        return
    (dim, count), each = dims[0], total // dims[0][1]
    step = max(1, size // max(each, 1))
    for first in range(0, count, step):
        for inner in _slabs(dims[1:], each, size):
            yield {dim: slice(first, first + step), **inner}


def _profiles(part: xr.Dataset, axes: dict[str, str], fields: dict[str, str], columns: dict) -> xr.Dataset:
    level = axes["level"]
    pressure = values_in(part[level], "hPa").astype(float)
    order = np.argsort(-pressure)

    def flat(array: xr.DataArray, unit: str | None = None) -> np.ndarray:
        variable = xr.Variable(array.dims, values_in(array, unit) if unit else array.values)
        for dim in set(array.dims) - {*columns, level}:  # ERA5 and its preliminary release each fill their own expver
            variable = variable.reduce(np.fmax.reduce, str(dim))
        if level not in array.dims:
            return variable.set_dims(columns).values.ravel()
        return variable.set_dims({**columns, level: order.size}).values.reshape(-1, order.size)[:, order].astype(float)

    found = {field: flat(part[name], _FIELDS[field][0]) for field, name in fields.items()}
    profile = {axis: flat(part[axes[axis]]) for axis in ("time", "latitude", "longitude")}
    levels = {"pressure": np.tile(pressure[order], (profile["time"].size, 1))}
    if "t" in found:
        levels["temperature"] = found["t"]
    if "q" in found:  # packing and the model's numerics leave some values just under zero
        levels["h2o"] = mole_fraction_from_specific_humidity(np.maximum(found["q"], 0))
    elif "r" in found and "t" in found:
        levels["h2o"] = np.maximum(found["r"], 0) * _mixed_saturation(found["t"]) / levels["pressure"]
    if "o3" in found:
        levels["o3"] = ozone_from_mass_ratio(np.maximum(found["o3"], 0), np.nan_to_num(levels.get("h2o", 0.0)))
    if "skt" in found:
        profile["surface_temperature"] = found["skt"].astype(float)
    return make_profiles(
        profile, _from_the_ground(levels, found["sp"]) if "sp" in found else levels, "ECMWF pressure levels"
    )


def _mixed_saturation(temperature: np.ndarray) -> np.ndarray:
    water = np.clip((temperature - _ALL_ICE) / (_ALL_WATER - _ALL_ICE), 0, 1) ** 2
    return water * saturation_pressure(temperature) + (1 - water) * saturation_pressure(temperature, over="ice")


def _from_the_ground(levels: dict[str, np.ndarray], surface: np.ndarray) -> dict[str, np.ndarray]:
    """Drop the levels under the ground, and extend the lowest of the others down to it."""
    count = levels["pressure"].shape[1]
    buried = np.count_nonzero(levels["pressure"] >= surface[:, None], axis=1)
    at = np.minimum(buried[:, None] + np.r_[0, np.arange(count)], count)
    moved = {
        name: np.take_along_axis(np.pad(values, ((0, 0), (0, 1)), constant_values=np.nan), at, 1)
        for name, values in levels.items()
    }
    if "temperature" in moved:
        moved["temperature"][:, 0] *= (surface / moved["pressure"][:, 0]) ** _LAPSE_EXPONENT
    moved["pressure"][:, 0] = surface
    return moved
