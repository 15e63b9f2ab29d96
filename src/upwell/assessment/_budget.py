"""How large a residual may be with nothing wrong: measurement, completion and mismatch, through the Jacobians."""

import warnings

import numpy as np
import pandas as pd
import xarray as xr

from upwell.assessment.budget import Assumptions
from upwell.colocation import Library, TemporalLibrary, radiance_mismatch
from upwell.colocation.libraries.radiance import correlated_variance
from upwell.errors import UpwellWarning
from upwell.physics import relative_humidity_from_mole_fraction
from upwell.schema import values_on

JACOBIANS = ("temperature", "h2o", "o3", "surface_temperature", "emissivity")
_LEVELS = ("profile", "level")
_DRIEST = 20.0  # %: in drier air, a mismatch in relative humidity scales with the humidity


class _Budget:
    """The variances, (pair, channel), of one batch of pairs."""

    def __init__(self, result: xr.Dataset, profiles: xr.Dataset, pixels: pd.DataFrame, assumed: Assumptions) -> None:
        self._profiles, self._pixels, self._assumed = profiles, pixels, assumed
        self._pressure = result["pressure"].values
        self._jacobian = {name: np.nan_to_num(result[f"jacobian_{name}"].values) for name in JACOBIANS}

    def _given(self, name: str, unit: str, dims: tuple[str, ...] = _LEVELS) -> np.ndarray:
        if name not in self._profiles.variables:
            return np.full(self._pressure.shape[: len(dims)], np.nan)
        return values_on(self._profiles, name, dims, unit, difference="uncertainty" in name)

    def _above_top(self, quantity: str) -> np.ndarray:
        """How far in ln p each level lies above the last measurement; 0 for those that were measured."""
        top = self._given(f"{quantity.replace('h2o', 'humidity')}_top_pressure", "hPa", ("profile",))
        with np.errstate(divide="ignore", invalid="ignore"):
            return np.nan_to_num(np.log(top[:, None] / self._pressure) - 1e-6, posinf=50).clip(min=0)

    def _together(self, quantity: str, sigma: np.ndarray) -> np.ndarray:
        return np.einsum("pcl,pl->pc", self._jacobian[quantity], np.nan_to_num(sigma)) ** 2

    def _linked(self, quantity: str, sigma: np.ndarray, length: float) -> np.ndarray:
        return correlated_variance(self._jacobian[quantity], np.nan_to_num(sigma), self._pressure, length)

    def measurement(self) -> np.ndarray:
        assumed = self._assumed
        variance = np.full(self._jacobian["emissivity"].shape, assumed.satellite_noise**2, float)
        for name, unit, usual in (
            ("temperature", "K", assumed.sonde_temperature),
            ("h2o", "1", assumed.sonde_humidity),
        ):
            random, systematic = (self._given(f"{name}_uncertainty_{part}", unit) for part in ("random", "systematic"))
            has_own = np.isfinite(np.fmax(random, systematic)).any(axis=1, keepdims=True)
            variance += self._together(name, np.where(has_own, systematic, usual * (self._above_top(name) == 0)))
            variance += np.einsum("pcl,pl->pc", self._jacobian[name] ** 2, np.nan_to_num(random) ** 2)
        return variance

    def _continued(self, quantity: str, sigma: np.ndarray | float, length: float) -> np.ndarray:
        """Of a Markov chain that is known at the last measured level."""
        above = self._above_top(quantity)
        free = sigma * (above > 0)
        known = self._together(quantity, free * np.exp(-above / max(length, 1e-9)))
        return np.maximum(self._linked(quantity, free, length) - known, 0)

    def completion(self, emissivity_sigma: np.ndarray) -> np.ndarray:
        assumed = self._assumed
        humidity = np.interp(self._pressure, [100, 200], [assumed.stratospheric_humidity, assumed.climatology_humidity])
        skin = np.fmax(self._pixels["skin"].to_numpy(), self._given("surface_temperature", "K", ("profile",)))
        return (
            self._continued("temperature", assumed.climatology_temperature, assumed.climatology_temperature_length)
            + self._continued("h2o", humidity, assumed.climatology_humidity_length)
            + self._together("o3", assumed.ozone * np.isnan(self._given("o3", "mol mol-1")))
            + (self._jacobian["surface_temperature"] * assumed.skin_temperature * np.isnan(skin)[:, None]) ** 2
            + (self._jacobian["emissivity"] * emissivity_sigma) ** 2
        )

    def mismatch(self, km: np.ndarray, hours: np.ndarray) -> np.ndarray:
        assumed, state = self._assumed, (self._given("temperature", "K"), self._given("h2o", "mol mol-1"))
        warmth = np.hypot(assumed.temperature_per_100_km * km / 100, assumed.temperature_per_3_hours * hours / 3)
        humidity = np.hypot(assumed.humidity_per_100_km * km / 100, assumed.humidity_per_3_hours * hours / 3)
        usual = np.maximum(relative_humidity_from_mole_fraction(self._pressure, *state), _DRIEST)
        sigmas = {"temperature": warmth[:, None] + 0 * usual, "h2o": humidity[:, None] / usual * (self._pressure > 100)}
        return np.sum([self._linked(name, sigma, assumed.mismatch_length) for name, sigma in sigmas.items()], axis=0)


def budget(
    result: xr.Dataset,
    profiles: xr.Dataset,
    pixels: pd.DataFrame,
    assumed: Assumptions,
    library: Library | None,
    emissivity_sigma: np.ndarray,
) -> list[np.ndarray]:
    """The `PARTS`, in K, of a result that has the `JACOBIANS`. A library of time alone leaves distance to the rates."""
    variances = _Budget(result, profiles, pixels, assumed)
    km, hours = pixels["distance"].to_numpy(), pixels["time_difference"].to_numpy()
    if library is None:
        mismatch = variances.mismatch(km, hours)
    else:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore", UpwellWarning)  # `residuals` counts the NaN of all batches
            found = radiance_mismatch(
                result,
                library,
                distance_km=km,
                hours=hours,
                correlation_length=assumed.mismatch_length,
                profiles=profiles,
            )
        mismatch = found["mismatch_uncertainty"].values ** 2
        if isinstance(library, TemporalLibrary):
            mismatch += variances.mismatch(km, 0 * hours)
    parts = [variances.measurement(), variances.completion(emissivity_sigma), mismatch]
    return [np.sqrt(np.maximum(part, 0)) for part in (*parts, sum(parts))]
