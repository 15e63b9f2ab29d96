"""GRUAN data products for the Vaisala RS92 (RS92-GDP.2) and RS41 (RS41-GDP.1), with their uncertainties."""

import re
from collections.abc import Iterator

import numpy as np
import xarray as xr

from upwell.io.core.common import Sounding, first_finite, gather
from upwell.io.core.notes import pass_over
from upwell.io.core.sources import Source
from upwell.io.netcdf.opening import load_flight, reading
from upwell.schema import values_in
from upwell.schema.times import NAT, nanosecond_times

_LEVELS = {
    "pressure": ("hPa", "press"),
    "height": ("m", "alt_gph", "geopot"),
    "temperature": ("K", "temp"),
    "dewpoint": ("K", "dp"),
    "relative_humidity": ("%", "rh"),
    "wind_speed": ("m s-1", "wspeed"),
    "wind_direction": ("degree", "wdir"),
    "obs_latitude": ("degree", "lat"),
    "obs_longitude": ("degree", "lon"),
}
_UNCERTAIN = {"temperature": ("temp", "K"), "relative_humidity": ("rh", "%")}
_PARTS = ("u_{}", "u_cor_{}", "{}_uc_ucor", "{}_uc_scor", "{}_uc_tcor")


def matches(file: xr.Dataset) -> bool:
    return any(str(key).startswith("g.Product.") for key in file.attrs) and {"press", "temp"} <= set(file.variables)


def _attribute(file: xr.Dataset, *keys: str) -> str:
    return next((str(file.attrs[key]) for key in keys if file.attrs.get(key, "nil") not in ("nil", "")), "")


def _uncertainties(flight: xr.Dataset, stem: str, unit: str) -> dict[str, np.ndarray]:
    """Standard uncertainties. What GRUAN calls correlated, in space or in time, is systematic for one profile."""

    def standard(name: str) -> np.ndarray:
        coverage = float(flight[name].attrs.get("g_coverage_factor", 1))
        return values_in(flight[name], unit, difference=True).astype(float) / coverage

    total, correlated, uncorrelated, *parts = (part.format(stem) for part in _PARTS)
    if uncorrelated in flight and (parts := [name for name in parts if name in flight]):
        return {"random": standard(uncorrelated), "systematic": np.sqrt(sum(standard(name) ** 2 for name in parts))}
    if total in flight and correlated in flight:  # the RS92's u_std is the scatter before smoothing, not a part of u
        random = np.sqrt(np.maximum(standard(total) ** 2 - standard(correlated) ** 2, 0))
        return {"random": random, "systematic": standard(correlated)}
    return {}


def pieces(source: Source, file: xr.Dataset, size: int) -> Iterator[xr.Dataset]:
    wanted = [name for _, *names in _LEVELS.values() for name in names]
    wanted += [part.format(stem) for stem, _ in _UNCERTAIN.values() for part in _PARTS]
    flight, release, elapsed = load_flight(source, file, wanted)
    with reading(source):
        obs = {"elapsed_time": elapsed}
        for name, (unit, *names) in _LEVELS.items():
            if found := next((given for given in names if given in flight), None):
                obs[name] = values_in(flight[found], unit)
        for name, (stem, unit) in _UNCERTAIN.items():
            obs |= {f"{name}_uncertainty_{part}": u for part, u in _uncertainties(flight, stem, unit).items()}
        nominal = _attribute(file, "g.Measurement.StandardTime", "g.Ascent.StandardTime")
        time = nanosecond_times(nominal, "the standard time")[()] if nominal else NAT
    altitude = re.match(r"-?\d+\.?\d*", _attribute(file, "g.MeasurementSystem.Altitude", "g.MeasuringSystem.Altitude"))
    profile = {
        "station": _attribute(
            file, "g.MeasurementSystem.WmoCode", "g.General.SiteWmoId", "g.Site.Key", "g.General.SiteCode"
        ),
        "time": release if np.isnat(time) else time,
        "release_time": release,
        "latitude": first_finite(obs.get("obs_latitude", np.zeros(0))),
        "longitude": first_finite(obs.get("obs_longitude", np.zeros(0))),
        "elevation": float(altitude[0]) if altitude else np.nan,
        "product": _attribute(file, "g.Product.Key", "g.Product.Code"),
    }
    others = [str(name) for name in file.variables if name not in flight.variables]
    yield pass_over(source, gather([Sounding(profile, obs)], "GRUAN data product"), unneeded=others)
