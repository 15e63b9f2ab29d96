"""`Simulator.arrays`: numpy in and out. A loop over single profiles sets the engines up once, and reuses that."""

from collections.abc import Callable, Mapping
from functools import lru_cache
from types import SimpleNamespace
from typing import Any

import numpy as np
import xarray as xr

from upwell._parallel import no_progress
from upwell.errors import InputError
from upwell.schema.gases import GASES
from upwell.schema.labels import aligned_together
from upwell.schema.profiles import MAX_LEVELS
from upwell.schema.times import as_times
from upwell.schema.values import numbers
from upwell.soundings.climatology import seconds_of
from upwell.transfer import assumptions
from upwell.transfer.batches import KeptBatch, is_worth_keeping, run_batches
from upwell.transfer.inputs import LEVELS, PROFILE, SPECTRUM, rising_spectrum
from upwell.transfer.options import RANGES, checked, take_sea
from upwell.transfer.preparation import Inputs, Layout
from upwell.transfer.reuse import Shelf
from upwell.transfer.steps import Steps, solar_zenith

AIR_UNITS = {"pressure": "hPa", "temperature": "K", **dict.fromkeys(GASES, "mol mol-1")}
OF_PLACE = ("time", "latitude", "longitude", "elevation")
"""With the air, these are a dataset's variables. The other arguments are options of `simulate`."""
_OF_SUN = ("longitude", "solar_zenith_angle")
_ONE_EACH = frozenset({*OF_PLACE, *_OF_SUN, "zenith_angle", "emissivity", "surface_temperature", "wind_speed"})
_PLAIN_TYPES = frozenset({np.ndarray, float, int, str, np.float64, np.datetime64})
PLAIN_ARGUMENTS = frozenset({*AIR_UNITS, *_ONE_EACH, SPECTRUM})


class Radiances(SimpleNamespace):
    """What `Simulator.arrays` returns: each variable of the radiances dataset, as a numpy array in an attribute.

    Attributes
    ----------
    brightness_temperature, radiance, transmittance, path_radiance, sky_radiance, channel_flag
        (profile, channel), or (channel,) for a single profile. The channels are the simulator's `channels`.
    qc_flag, zenith_angle, surface_temperature, temperature_top_pressure
        (profile,), or a number for a single profile.
    jacobian_temperature, jacobian_h2o
        With the other Jacobians and weighting functions that the simulator was asked for: (profile, channel, level),
        or (channel, level) for a single profile.
    """

    def __getattr__(self, name: str) -> np.ndarray:
        raise AttributeError(f"the result has no {name}, only {', '.join(vars(self))}")


def in_one_order(arguments: dict[str, Any]) -> dict[str, Any]:
    """The arguments that are not None. Those with labels are paired by them, and get `level` as their last axis."""
    given = {name: value for name, value in arguments.items() if value is not None}
    if _PLAIN_TYPES.issuperset(map(type, given.values())):
        return given
    given = aligned_together(given, apart=tuple(given.keys() - AIR_UNITS.keys()))
    for name, value in list(given.items()):
        if isinstance(value, xr.DataArray):
            given[name] = value.transpose(..., "level", SPECTRUM, missing_dims="ignore")
            if SPECTRUM in value.dims and SPECTRUM in value.coords:
                given[SPECTRUM] = value[SPECTRUM]
    return given


@lru_cache(maxsize=64)
def _one_time(time: str | np.datetime64) -> float:
    return float(seconds_of(as_times(time)))


def settled(name: str, value: Any) -> Any:
    """An argument as a float or a plain array, in our unit. Time is in seconds since 1970."""
    if name in AIR_UNITS:
        return value if type(value) is float else numbers(value, AIR_UNITS[name], name)
    if name == "time":
        return _one_time(value) if isinstance(value, str | np.datetime64) else seconds_of(as_times(value))
    if name == SPECTRUM:
        return numbers(value, "cm-1", name)
    unit, lowest, highest = RANGES[name]
    if isinstance(value, float | int) and lowest <= value <= highest:
        return float(value)
    return numbers(value, unit, name) if name in OF_PLACE else checked(value, name)


def common_shape(arrays: Mapping[str, Any], points: int = 0) -> tuple[int, ...]:
    """(level,) or (profile, level). An InputError unless all the arrays fit that; `points` are the emissivity's."""
    shapes: dict[str, tuple[int, ...]] = {name: getattr(values, "shape", ()) for name, values in arrays.items()}
    shape = max((own for name, own in shapes.items() if name in AIR_UNITS), key=len)
    if len(shape) not in (1, 2) or not shapes["pressure"]:
        raise InputError("pressure, temperature and gases must have the shape (level,) or (profile, level)")
    if shape[-1] > MAX_LEVELS:
        raise InputError(f"profiles have {shape[-1]:,} levels; the limit is {MAX_LEVELS:,}")
    for name, own in shapes.items():
        fitting: list[tuple[int, ...]] = [(), shape[:-1]]
        if name in AIR_UNITS:
            fitting = [(), shape[-1:], shape]
        elif name == "emissivity" and points:
            fitting = [(points,), (*shape[:-1], points)]
        if own not in fitting:
            raise InputError(f"{name} has the shape {own}, but must have {' or '.join(map(str, sorted(set(fitting))))}")
    return shape


class _Call:
    """All that follows from the names and shapes of the arguments."""

    def __init__(self, steps: Steps, arrays: Mapping[str, Any], wavenumber: tuple[float, ...], sea: bool) -> None:
        shape = common_shape(arrays, len(wavenumber))
        self.is_single, self.count = len(shape) == 1, shape[0] if len(shape) == 2 else 1
        gases = steps.channels.gases
        self.unused = [name for name in arrays if name in _OF_SUN or (name in GASES and name not in gases)]
        names = tuple(name for name in arrays if name not in self.unused)
        given = tuple(gas for gas in dict.fromkeys(("h2o", *gases)) if gas in arrays)
        self.layout = Layout(shape[-1], names, given, gases, wavenumber or (0.0,), sea, **steps.layout_options(False))
        steps.tell_of_lacks(self.layout)
        matter = assumptions.date_and_place_matter(self.layout)
        self.may_be_unknown = [name for name in ("time", "latitude") if matter and name in arrays]
        self.job = steps.clear_job()
        is_small = steps.engine == "fast" and is_worth_keeping(self.job, self.layout, self.count)
        self.kept = KeptBatch(self.job, self.layout, self.count) if is_small else None

    def inputs(self, arrays: Mapping[str, Any]) -> Inputs:
        """The arrays, each with a row for every profile."""
        inner = dict.fromkeys(AIR_UNITS, (self.layout.width,)) | {
            "emissivity": (len(self.layout.emissivity_wavenumber),)
        }
        rows = {name: np.broadcast_to(values, (self.count, *inner.get(name, ()))) for name, values in arrays.items()}
        return Inputs(self.count, self.layout, rows)


class ArrayCalls:
    """The calls that a simulator has had, by the names and shapes of their arguments."""

    def __init__(self) -> None:
        self._calls: Shelf[_Call] = Shelf()

    def simulate(self, steps: Steps, given: dict[str, Any], threads: int) -> Radiances:
        """A clear sky seen from space. `given` holds `PLAIN_ARGUMENTS`, none of them None."""
        sea = take_sea(given)
        arrays = {name: settled(name, value) for name, value in given.items()}
        wavenumber = _take_spectrum(arrays) if SPECTRUM in arrays else ()
        key = (*arrays, *[getattr(values, "shape", ()) for values in arrays.values()], wavenumber, sea)
        call = self._calls.get(key) or self._calls.put(key, _Call(steps, arrays, wavenumber, sea))
        unused = {name: arrays.pop(name) for name in call.unused}
        if not wavenumber and isinstance(arrays.get("emissivity"), np.ndarray):
            arrays["emissivity"] = arrays["emissivity"][..., None]
        if call.kept:
            result = call.kept.run(arrays)
        else:
            result = run_batches(call.job, call.inputs(arrays), threads, no_progress)
        if steps.channels.can_be_flagged or any(_has_nan(arrays[name]) for name in call.may_be_unknown):
            sun = _solar_zenith(given.get("time"), arrays | unused, call.count) if steps.channels.need_the_sun else None
            steps.add_flags(result, call.inputs(arrays), sun)
        else:
            result["channel_flag"] = np.zeros(result["radiance"].shape, np.int8)
        return Radiances(**({name: values[0] for name, values in result.items()} if call.is_single else result))


def _has_nan(values: float | np.ndarray) -> bool:
    return values != values if isinstance(values, float) else bool(np.isnan(values).any())


def _take_spectrum(arrays: dict[str, Any]) -> tuple[float, ...]:
    """The wavenumbers of the emissivity, rising. The emissivity is put in that order."""
    wavenumber = arrays.pop(SPECTRUM)
    if wavenumber.ndim != 1 or np.shape(arrays.get("emissivity", 1.0))[-1:] != wavenumber.shape:
        raise InputError(f"emissivity must have one value for each {SPECTRUM} along its last axis")
    rising, arrays["emissivity"] = rising_spectrum(wavenumber, arrays["emissivity"])
    return rising


def _solar_zenith(time: Any, arrays: Mapping[str, Any], count: int) -> np.ndarray:
    angle, latitude, longitude = (
        np.full(count, arrays.get(name, np.nan), float) for name in ("solar_zenith_angle", "latitude", "longitude")
    )
    if time is None or not _has_nan(angle):
        return angle
    return solar_zenith(angle, np.broadcast_to(as_times(time), count), latitude, longitude)


def through_a_dataset(simulate: Callable[..., xr.Dataset], given: dict[str, Any]) -> Radiances:
    """Other views, uncertainties and spectra, beside which the cost of a dataset is small."""
    air = {name: settled(name, given.pop(name)) for name in list(given) if name in AIR_UNITS}
    shape = common_shape(air)
    variables = {name: (LEVELS[2 - np.ndim(values) :], values) for name, values in air.items()}
    for name in given.keys() & OF_PLACE:
        values = as_times(given.pop(name)) if name == "time" else settled(name, given.pop(name))
        common_shape({**air, name: values})
        variables[name] = (PROFILE[: np.ndim(values)], values)
    if SPECTRUM in given:
        spectrum = {name: settled(name, given.pop(name)) for name in (SPECTRUM, "emissivity") if name in given}
        wavenumber, emissivity = list(_take_spectrum(spectrum)), spectrum["emissivity"]
        given["emissivity"] = xr.DataArray(emissivity, {SPECTRUM: wavenumber}, (*PROFILE, SPECTRUM)[-emissivity.ndim :])
    result = simulate(xr.Dataset(variables), **given)
    result = result.isel(profile=0) if len(shape) == 1 else result
    return Radiances(**{str(name): variable.values[()] for name, variable in result.variables.items()})
