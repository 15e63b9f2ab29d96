"""From a profiles dataset and the options of `simulate` to plain arrays, with one row for each profile."""

import math
from collections.abc import Hashable, Iterable, Mapping
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from upwell.errors import InputError
from upwell.schema.profiles import profile_dimensions, spread, values_on
from upwell.schema.times import NAT, as_times
from upwell.schema.values import aligned, converted, numbers
from upwell.soundings.climatology import seconds_of
from upwell.transfer import findings
from upwell.transfer.options import RANGES, checked
from upwell.transfer.preparation import MAX_ZENITH_ANGLE as MAX_ZENITH_ANGLE
from upwell.transfer.preparation import NUMBERS, Inputs, Layout, Preparer
from upwell.transfer.scenes import Scenes
from upwell.transfer.uncertainty import INPUTS, OF_SURFACE

PROFILE, LEVELS = ("profile",), ("profile", "level")
SPECTRUM = "emissivity_wavenumber"
OTHER_NAMES = {"time": ("valid_time", "release_time"), "latitude": ("lat",), "longitude": ("lon",)}
"""What stands in for a variable that a dataset lacks."""


def _option_variables(profiles: xr.Dataset, sizes: Mapping[Hashable, int], name: str, value: Any) -> dict[str, Any]:
    """An option as a variable in our unit and in the profiles' order, with the wavenumbers if it is a spectrum."""
    if isinstance(value, pd.Series) and not value.index.equals(pd.RangeIndex(len(value))):
        value = aligned(value, profiles, name)
    if not isinstance(value, xr.DataArray):
        values, shape = checked(value, name), tuple(sizes.values())
        if values.shape not in ((), shape):
            raise InputError(f"{name} has the shape {values.shape}, for {' × '.join(map(str, shape))} profiles")
        return {name: xr.Variable(tuple(sizes)[: values.ndim], values)}
    is_spectrum = SPECTRUM in value.dims
    value = aligned(value, profiles.drop_dims(SPECTRUM, errors="ignore") if is_spectrum else profiles, name)
    if any(size not in (1, sizes.get(dim, size)) for dim, size in value.sizes.items()):
        raise InputError(f"{name} has the sizes {dict(value.sizes)}, and the profiles {dict(sizes)}")
    value = value.squeeze([dim for dim in value.dims if value.sizes[dim] < sizes.get(dim, 0)], drop=True)
    values = converted(value, RANGES[name].unit, name).data if value.chunks else checked(value, name)
    variables = {name: xr.Variable(value.dims, values)}
    if is_spectrum:
        if SPECTRUM not in value.coords:
            raise InputError(f"an emissivity spectrum needs the coordinate {SPECTRUM}")
        variables[SPECTRUM] = value[SPECTRUM].variable
    return variables


def rising_spectrum(wavenumber: np.ndarray, emissivity: np.ndarray) -> tuple[tuple[float, ...], np.ndarray]:
    """An emissivity spectrum in the order of its wavenumbers."""
    order = np.argsort(wavenumber)
    if not (order.size and np.isfinite(wavenumber).all() and np.all(np.diff(wavenumber[order]) > 0)):
        raise InputError(f"{SPECTRUM} must hold finite values, each once")
    return tuple(wavenumber[order].astype(float).tolist()), emissivity[..., order]


class Fields:
    """The variables of a profiles dataset, with each option in place of the variable of its name.

    `sizes` holds the dimensions beside `level`; a single profile has `profile`, of length 1.
    """

    def __init__(self, profiles: xr.Dataset, options: Mapping[str, Any]) -> None:
        self.profiles = profiles
        self.sizes = {dim: profiles.sizes[dim] for dim in profile_dimensions(profiles)} or {"profile": 1}
        self.count = math.prod(self.sizes.values())
        self.options: dict[str, xr.Variable] = {}
        for name, value in options.items():
            self.options |= _option_variables(profiles, self.sizes, name, value)
        self.variables: dict[Any, xr.Variable] = {**profiles.variables, **self.options}
        for name, others in OTHER_NAMES.items():
            if name not in self.variables and (other := next((each for each in others if each in self), None)):
                self.variables[name] = self.variables[other]

    def __contains__(self, name: str) -> bool:
        return name in self.variables

    def _rows(self, values: np.ndarray, name: str, inner: Mapping[Hashable, int]) -> np.ndarray:
        values = spread(values, self.variables[name].dims, {**self.sizes, **inner}, name)
        return values if len(self.sizes) == 1 else values.reshape(self.count, *inner.values())

    def rows(self, name: str, unit: str, inner: str | None = None) -> np.ndarray:
        """A variable in `unit`, (profile,) or (profile, inner). It may be a view, and is not to be written to."""
        variable = self.variables[name]
        if variable.dtype.kind not in "fiu":
            raise InputError(f"{name} must hold numbers")
        sizes: dict[Hashable, int] = {}
        if inner:
            sizes[inner] = variable.sizes[inner] if inner in variable.dims else self.profiles.sizes[inner]
        return self._rows(numbers(variable, unit, name), name, sizes)

    def numbers(self, name: str) -> np.ndarray:
        """One of the `RANGES` for each profile; NaN if there is no such variable."""
        return self.rows(name, RANGES[name].unit) if name in self else np.full(self.count, np.nan)

    def times(self) -> np.ndarray:
        """Each profile's time, else that of its release, else NaT."""
        if "time" not in self:
            return np.full(self.count, NAT)
        time = self._rows(as_times(self.variables["time"]), "time", {})
        if "release_time" in self and np.isnat(time).any():
            released = self._rows(as_times(self.variables["release_time"]), "release_time", {})
            return np.where(np.isnat(time), released, time)
        return time

    def uncertainties(self) -> dict[str, np.ndarray]:
        """The uncertainties of the inputs that there are variables of."""
        return {
            name: self.rows(name, RANGES[name].unit, None if INPUTS[name][0] in OF_SURFACE else "level")
            for name in self.variables
            if name in INPUTS
        }

    def _emissivity(self) -> tuple[tuple[float, ...], np.ndarray]:
        if SPECTRUM not in self.variables["emissivity"].dims:
            return (0.0,), self.rows("emissivity", "1")[:, None]
        if SPECTRUM not in self:
            raise InputError(f"an emissivity spectrum needs the coordinate {SPECTRUM}")
        wavenumber = numbers(self.variables[SPECTRUM], "cm-1", SPECTRUM)
        return rising_spectrum(wavenumber, self.rows("emissivity", "1", SPECTRUM))

    def inputs(self, gases: tuple[str, ...], *, sea: bool = False, **layout: Any) -> Inputs:
        """What the engines that need these gases take of the profiles. `layout` holds more fields of the `Layout`."""
        given = tuple(gas for gas in dict.fromkeys(("h2o", *gases)) if gas in self)
        arrays = {name: self.rows(name, unit, "level") for name, unit in (("pressure", "hPa"), ("temperature", "K"))}
        arrays |= {gas: self.rows(gas, "mol mol-1", "level") for gas in given}
        arrays |= {name: self.numbers(name) for name in NUMBERS if name in self and (sea or name != "wind_speed")}
        wavenumber: tuple[float, ...] = (0.0,)
        if "emissivity" in self and not sea:
            wavenumber, arrays["emissivity"] = self._emissivity()
        if "time" in self:
            arrays["time"] = seconds_of(self.times())
        if "qc_flag" in self:
            flags = self.rows("qc_flag", "1")
            arrays["qc_flag"] = np.nan_to_num(flags).astype(np.int32) if flags.dtype.kind == "f" else flags
        width = self.profiles.sizes["level"]
        return Inputs(self.count, Layout(width, tuple(arrays), given, gases, wavenumber, sea, **layout), arrays)

    def as_dataset(self) -> xr.Dataset:
        """The profiles with the options among their variables."""
        profiles = self.profiles.drop_dims(SPECTRUM, errors="ignore") if SPECTRUM in self.options else self.profiles
        return profiles.drop_vars(self.options, errors="ignore").assign(self.options)


def with_options(profiles: xr.Dataset, **options: Any) -> xr.Dataset:
    """The dataset with each option that is not None in place of its variable.

    An option is a number, one value a profile, or a DataArray. A value out of range is an error.
    """
    return Fields(profiles, {name: value for name, value in options.items() if value is not None}).as_dataset()


def per_profile(profiles: xr.Dataset, name: str, unit: str, default: float | np.ndarray) -> np.ndarray:
    """One value a profile, with `default` where the variable is absent or NaN."""
    if name not in profiles.variables:
        return np.broadcast_to(default, profiles.sizes["profile"])
    values = values_on(profiles, name, PROFILE, unit)
    return np.where(np.isnan(values), default, values)


def times_of(profiles: xr.Dataset) -> np.ndarray:
    """Each profile's time, or NaT."""
    if "time" not in profiles.variables:
        return np.full(profiles.sizes["profile"], NAT)
    time = profiles.variables["time"]
    return spread(as_times(time), time.dims, {"profile": profiles.sizes["profile"]}, "time")


def scenes_from(profiles: xr.Dataset, gases: Iterable[str]) -> tuple[Scenes, np.ndarray]:
    """All the profiles as scenes on their own levels, with water and these gases, and each one's `qc_flag`."""
    inputs = Fields(profiles, {}).inputs(tuple(gases), complete_top=False, judge_climate=False)
    preparer = Preparer(inputs.layout, inputs.count)
    preparer.prepare(inputs.arrays)
    findings.tell(inputs.layout, preparer.findings, preparer.fault)
    return preparer.scenes, preparer.flags
