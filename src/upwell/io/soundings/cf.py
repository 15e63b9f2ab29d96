"""Soundings in netCDF, by CF's standard names or the usual short ones: ASPEN, EUREC4A and others."""

import re
from collections.abc import Iterator
from typing import Any

import numpy as np
import xarray as xr

from upwell.errors import InputError
from upwell.io.core._profiles import ozone_fraction
from upwell.io.core.common import Sounding, check_levels, first_finite, gather, within
from upwell.io.core.notes import pass_over
from upwell.io.core.sources import Source
from upwell.io.netcdf.opening import load, reading
from upwell.io.tables.rows import name_key
from upwell.physics import dewpoint_from_mole_fraction, mole_fraction_from_specific_humidity
from upwell.schema import values_in
from upwell.schema.times import NAT
from upwell.schema.units import find_unit

_LEVELS = {  # the unit, the standard names, and the usual names without case or punctuation
    "pressure": ("hPa", "air_pressure", "p pres press pressure airpressure"),
    "temperature": ("K", "air_temperature", "ta tdry temp t temperature airtemperature"),
    "dewpoint": ("K", "dew_point_temperature", "dp td dewpoint dewpointtemperature tdew"),
    "relative_humidity": ("%", "relative_humidity", "rh hur humidity relativehumidity"),
    "height": ("m", "geopotential_height altitude height_above_mean_sea_level", "alt gph altitude height z"),
    "wind_speed": ("m s-1", "wind_speed", "wspd windspeed"),
    "wind_direction": ("degree", "wind_from_direction", "wdir winddirection"),
    "obs_latitude": ("degree", "latitude", "lat latitude"),
    "obs_longitude": ("degree", "longitude", "lon longitude"),
    "o3": ("mol mol-1", "mole_fraction_of_ozone_in_air", "o3 ozone"),
    "specific_humidity": ("kg kg-1", "specific_humidity", "q hus specifichumidity"),
    "mixing_ratio": ("kg kg-1", "humidity_mixing_ratio", "mr mixingratio"),
}
_OF_A_SOUNDING = {
    "latitude": ("degree", "latitude", "launchlat launchlatitude referencelat flightlat aircraftlatitude lat latitude"),
    "longitude": (
        "degree",
        "longitude",
        "launchlon launchlongitude referencelon flightlon aircraftlongitude lon longitude",
    ),
    "elevation": ("m", "surface_altitude", "elevation stationelevation stationheight stationaltitude"),
}
_ESSENTIAL = ("pressure", "temperature", "dewpoint", "relative_humidity")
_LARGEST = {"pressure": (1, 1200), "temperature": (120, 370), "dewpoint": (100, 370), "relative_humidity": (1.5, 200)}
"""Where the largest value lies in our unit. A variable that names no unit must agree."""
_RELEASES = ("launchtime", "releasetime", "reltime")
_STATIONS = ("station", "stationid", "stationname", "platform", "platformid", "site", "sondeid")
_STATION_ATTRIBUTES = ("station", "station_id", "SondeId", "platform", "platform_id", "site")
_UNNEEDED = re.compile(
    r"([uvw]|[uvw]wind|dz|ascentrate|vt|theta.*|gpsalt|altwgs84|reference.*|trajectory|sounding.*|level|.*bounds|.*bnds)"
)
_MISSING = (-999, -9999)  # also where a variable does not declare them


def _find(file: xr.Dataset, standard_names: str, names: str, dims: set[Any] | None = None) -> str | None:
    """The numeric variable with one of the names, or else standard names, that lies along some of `dims`."""
    standards, keys = standard_names.split(), names.split()
    ranked = []
    for name, variable in file.variables.items():
        key, standard = name_key(str(name)), variable.attrs.get("standard_name")
        is_it = standard in standards if isinstance(standard, str) and standard else key in keys
        if is_it and variable.dtype.kind in "fiu" and (dims is None or set(variable.dims) <= dims):
            ranked.append((-variable.size, keys.index(key) if key in keys else len(keys), str(name)))
    return min(ranked)[2] if ranked else None


def _long_dims(variable: xr.Variable) -> set[Any]:
    return {dim for dim, size in variable.sizes.items() if size != 1}


def matches(file: xr.Dataset) -> bool:
    pressure, temperature = (_find(file, *_LEVELS[name][1:]) for name in ("pressure", "temperature"))
    if pressure is None or temperature is None:
        return False
    vertical, dims = _long_dims(file.variables[pressure]), _long_dims(file.variables[temperature])
    return bool(vertical) and vertical <= dims and len(dims) <= 2


class _Reading:
    """A loaded file, with the variables that have been taken from it."""

    def __init__(self, file: xr.Dataset) -> None:
        self.file = file.squeeze()
        self.taken: set[str] = set()
        self.faults: list[str] = []
        self.dims = self.file[str(_find(self.file, *_LEVELS["temperature"][1:]))].dims
        self.level, self.instance, self.rows = self._layout()

    def _layout(self) -> tuple[Any, Any, list[np.ndarray]]:
        """The dimensions of levels and of soundings, and each sounding's places in the flattened levels."""
        sizes = self.file.sizes
        if len(self.dims) == 2:
            pressure = self.file[str(_find(self.file, *_LEVELS["pressure"][1:]))]
            spread = {dim: float((pressure.max([dim]) - pressure.min([dim])).mean()) for dim in pressure.dims}
            level = max(spread, key=spread.__getitem__)
            (instance,) = set(self.dims) - {level}
            return level, instance, list(np.arange(sizes[instance] * sizes[level]).reshape(sizes[instance], -1))
        (level,) = self.dims
        every = np.arange(sizes[level])
        for name, variable in self.file.variables.items():
            if variable.attrs.get("sample_dimension") == level and variable.ndim == 1:  # a contiguous ragged array
                self.taken.add(str(name))
                if variable.values.sum() != every.size or variable.values.min() < 0:
                    raise InputError(f"{name} must add up to the {every.size} levels along {level}")
                return level, variable.dims[0], np.split(every, np.cumsum(variable.values.astype(int))[:-1])
            if (instance := variable.attrs.get("instance_dimension")) in sizes and variable.dims == self.dims:
                self.taken.add(str(name))
                return level, instance, [every[variable.values == number] for number in range(sizes[instance])]
        return level, None, [every]

    def _numbers(self, name: str, given: str, unit: str) -> np.ndarray:
        variable = self.file[given]
        variable = variable.copy(data=np.where(np.isin(variable.values, _MISSING), np.nan, variable.values))
        stated = variable.attrs["units"] = str(variable.attrs.get("units", "")).replace("gram/", "g/")
        values = values_in(variable, "mPa" if name == "o3" and _kind(stated) == "pressure" else unit).astype(float)
        largest = np.fmax.reduce(values, axis=None, initial=np.nan)
        if name in _LARGEST and not stated and np.isfinite(largest) and np.isnan(within(largest, *_LARGEST[name])):
            raise InputError(f"{given} has no units attribute, and is not in {unit}")
        return values

    def _flat(self, given: str, values: np.ndarray) -> np.ndarray:
        order = [dim for dim in (self.instance, self.level) if dim in self.dims]
        shape = {dim: self.file.sizes[dim] for dim in order}
        return xr.Variable(self.file[given].dims, values).set_dims(shape).values.ravel()

    def levels(self) -> dict[str, np.ndarray]:
        """The variables of a level, flattened."""
        obs: dict[str, np.ndarray] = {}
        for name, (unit, standard_names, names) in _LEVELS.items():
            given = _find(self.file, standard_names, names, set(self.dims))
            if given is None or self.level not in self.file[given].dims:
                continue
            self.taken.add(given)
            try:
                obs[name] = self._flat(given, self._numbers(name, given, unit))
            except InputError as error:
                if name in _ESSENTIAL:
                    raise
                self.faults.append(f"{given} ({error.cause})")
            if name == "o3" and name in obs and _kind(self.file[given].attrs.get("units", "")) == "pressure":
                obs[name] = ozone_fraction(obs[name], obs["pressure"])
        ratio = obs.pop("mixing_ratio", None)
        specific = obs.pop("specific_humidity", None if ratio is None else ratio / (1 + ratio))
        if specific is not None and not {"dewpoint", "relative_humidity"} & obs.keys():
            h2o = mole_fraction_from_specific_humidity(specific)
            obs["dewpoint"] = dewpoint_from_mole_fraction(obs["pressure"], h2o)
        return obs

    def _times(self, *, by_level: bool) -> dict[str, str]:
        """The variables of dates by their keys; those that are plainly the time come first."""
        dims = set(self.dims) if by_level else {self.instance}
        found = {
            name_key(str(name)): str(name)
            for name, variable in self.file.variables.items()
            if variable.dtype.kind == "M" and set(variable.dims) <= dims and (self.level in variable.dims) == by_level
        }
        return dict(sorted(found.items(), key=lambda item: item[0] not in ("time", "flighttime", "syntime")))

    def clock(self) -> np.ndarray | None:
        """Each level's date, or its seconds since the release."""
        if given := next(iter(self._times(by_level=True).values()), None):
            self.taken.add(given)
            return self._flat(given, self.file[given].values)
        for name, variable in self.file.variables.items():
            is_counter = variable.dtype.kind == "m" or _kind(variable.attrs.get("units", "")) == "duration"
            if is_counter and self.level in variable.dims and set(variable.dims) <= set(self.dims):
                self.taken.add(str(name))
                if variable.dtype.kind == "m":
                    return self._flat(str(name), variable.values / np.timedelta64(1, "s"))
                return self._flat(str(name), values_in(self.file[name], "s").astype(float))
        return None

    def soundings(self) -> dict[str, np.ndarray]:
        """The variables of a sounding."""
        found = {}
        for name, (unit, standard_names, names) in _OF_A_SOUNDING.items():
            if given := _find(self.file, standard_names, names, {self.instance}):
                self.taken.add(given)
                found[name] = self._numbers(name, given, unit)
        times = self._times(by_level=False)
        release = next((times[key] for key in _RELEASES if key in times), None)
        nominal = next((name for key, name in times.items() if key not in (*_RELEASES, "referencetime")), None)
        texts = {name_key(str(name)): str(name) for name, variable in self.file.variables.items()
                 if variable.dtype.kind in "Uiu" and set(variable.dims) <= {self.instance}}  # fmt: skip
        station = next((texts[key] for key in _STATIONS if key in texts), None)
        for name, given in (("release_time", release), ("time", nominal), ("station", station)):
            if given:
                self.taken.add(given)
                found[name] = self.file[given].values.astype("U64") if name == "station" else self.file[given].values
        return {name: np.broadcast_to(values, len(self.rows)) for name, values in found.items()}


def _kind(spelling: object) -> str:
    unit = find_unit(str(spelling))
    return unit.kind if unit else ""


def _from_attributes(attrs: dict[Any, Any]) -> dict[str, Any]:
    stated: dict[str, Any] = {
        "station": next((str(attrs[key])[:64] for key in _STATION_ATTRIBUTES if attrs.get(key)), "")
    }
    reached_ground = str(attrs.get("DropsondeHitSfc")) == "1" and str(attrs.get("SfcAltUnknown")) == "0"
    ground = attrs.get("SfcAltitude") if reached_ground else attrs.get("surface_altitude")
    if found := re.fullmatch(r"(-?\d+\.?\d*) ?m?", str(ground)):
        stated["elevation"] = float(within(float(found[1]), -500, 9000))
    return stated


def _sounding(profile: dict[str, Any], obs: dict[str, np.ndarray], clock: np.ndarray | None) -> Sounding:
    release = profile.get("release_time", NAT)
    if clock is not None and clock.dtype.kind == "M":
        release = np.fmin.reduce(clock, initial=NAT) if np.isnat(release) else release
        obs["elapsed_time"] = (clock - release) / np.timedelta64(1, "s")
    elif clock is not None:
        obs["elapsed_time"] = clock
    profile["release_time"] = release
    profile["time"] = release if np.isnat(profile.get("time", NAT)) else profile["time"]
    # Without a clock, the lowest level is the likeliest to be the first.
    order = np.argsort(np.abs(obs["elapsed_time"]) if "elapsed_time" in obs else -obs["pressure"], kind="stable")
    for name, bounds in (("latitude", (-90, 90)), ("longitude", (-180, 360))):
        along = obs.get(f"obs_{name}", np.full(order.size, np.nan))[order]
        profile[name] = first_finite(within(np.append(profile.get(name, np.nan), along), *bounds))
    return Sounding(profile, obs)


def pieces(source: Source, file: xr.Dataset, size: int) -> Iterator[xr.Dataset]:
    small = [name for name, variable in file.variables.items() if len(_long_dims(variable)) <= 2]
    loaded = load(source, file[small])
    with reading(source):
        held = _Reading(loaded)
        obs, clock, profiles = held.levels(), held.clock(), held.soundings()
    soundings = []
    for number, rows in enumerate(held.rows):
        if len(held.dims) == 2:  # the shorter soundings are padded
            filled = np.flatnonzero(np.isfinite(obs["pressure"][rows]) | np.isfinite(obs["temperature"][rows]))
            rows = rows[: filled.max(initial=-1) + 1]
        check_levels(source, rows.size)
        profile = _from_attributes(file.attrs) | {name: values[number] for name, values in profiles.items()}
        levels = {name: values[rows] for name, values in obs.items()}
        soundings.append(_sounding(profile, levels, None if clock is None else clock[rows]))
    dataset = gather(soundings, "ASPEN" if {"SondeId", "AspenVersion"} & set(file.attrs) else "CF netCDF")
    left = [str(name) for name in file.variables if name not in held.taken]
    unknown = [name for name in left if not _UNNEEDED.fullmatch(name_key(name)) and name not in file.dims]
    yield pass_over(source, dataset, [*unknown, *held.faults], left)
