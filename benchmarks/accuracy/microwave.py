"""The microwave engine's own errors: of its passbands' points, of its layers, and of its Jacobians."""

import numpy as np
import xarray as xr

import upwell
from benchmarks.accuracy import reference
from benchmarks.harness import SHARED_DATA
from upwell.cli.printing import print_table
from upwell.instruments import BandPlanck, built_in, microwave_radiometer
from upwell.transfer.engines._microwave_quadrature import quadrature

SENSORS = ("mhs-metop-a", "amsub-noaa-15", "msu-noaa-14", "amsua-noaa-19", "atms-npp", "ssmis-f17", "mwhs2-fy3c")
SCENE = {"zenith_angle": 45.0, "emissivity": 0.6}
STATE = ["pressure", "temperature", "h2o"]
CONVERGED = 1e-6  # the tolerance of a quadrature with two to three times the points


def passband_errors(name: str, profiles: xr.Dataset) -> np.ndarray:
    """K (profile, channel), against the mean over many more frequencies, each simulated as a channel."""
    rules = [quadrature(band, CONVERGED) for band in built_in()[name].passbands]
    comb = microwave_radiometer("comb", np.concatenate([nodes for nodes, _ in rules]))
    single = upwell.simulate(profiles, comb, **SCENE)
    ends = np.cumsum([len(nodes) for nodes, _ in rules])[:-1]
    parts = zip(np.split(single.radiance.values, ends, axis=1), np.split(single.wavenumber.values, ends), strict=True)
    converged = [
        BandPlanck(wavenumber[None], weights[None]).temperature((radiance @ weights)[:, None])
        for (radiance, wavenumber), (_, weights) in zip(parts, rules, strict=True)
    ]
    return upwell.simulate(profiles, name, **SCENE).brightness_temperature.values - np.hstack(converged)


def layer_errors(name: str, profiles: xr.Dataset, times: int = 30) -> np.ndarray:
    """K (profile, channel), against the same atmospheres with each layer cut into many."""
    count = profiles.sizes["level"]
    place = np.arange((count - 1) * times + 1) / times
    below = np.minimum(place.astype(int), count - 2)

    def finer(values: np.ndarray) -> np.ndarray:
        between = values[:, below] + (place - below) * (values[:, below + 1] - values[:, below])
        return np.where(place == below, values[:, below], between)

    fine = {name: np.exp(finer(np.log(profiles[name].values.astype(float)))) for name in ("pressure", "h2o")}
    fine["temperature"] = finer(profiles.temperature.values.astype(float))
    own = profiles[STATE].reset_coords(drop=True)
    thin = xr.Dataset({key: (("profile", "level"), values) for key, values in fine.items()})
    ours, theirs = (upwell.simulate(each, name, **SCENE).brightness_temperature.values for each in (own, thin))
    return ours - theirs


def jacobian_errors(name: str, profile: xr.Dataset, variable: str) -> tuple[np.ndarray, np.ndarray]:
    """For each channel of one profile: the worst difference from central differences, and the Jacobian's peak."""
    step = 4.0 if variable == "temperature" else 0.08
    change = xr.DataArray(np.eye(profile.sizes["level"]) * step, dims=("profile", "level"))
    skin = {"surface_temperature": float(profile.temperature[0]), **SCENE}

    def changed(steps: int) -> np.ndarray:
        values = (
            profile[variable] + steps * change if variable == "temperature" else profile.h2o * np.exp(steps * change)
        )
        return upwell.simulate(profile.assign({variable: values}), name, **skin).brightness_temperature.values.T

    differences = (8 * (changed(1) - changed(-1)) - (changed(2) - changed(-2))) / (12 * step)
    analytic = upwell.simulate(profile, name, jacobians=variable, **skin)[f"jacobian_{variable}"].values[0]
    return np.abs(analytic - differences).max(axis=1), np.abs(differences).max(axis=1)


def _worst(errors: np.ndarray) -> list[object]:
    by_channel = np.nanmax(np.abs(errors), axis=0)
    return [float(by_channel.max()), int(by_channel.argmax()) + 1]


def _jacobian_row(name: str, profiles: xr.Dataset) -> list[object]:
    row: list[object] = [name]
    for variable, least in (("temperature", 0.002), ("h2o", 0.1)):
        each = [jacobian_errors(name, profiles.isel(profile=k), variable) for k in range(profiles.sizes["profile"])]
        error, peak = np.concatenate(each, axis=1)
        row += [100 * float((error / np.maximum(peak, least))[peak >= least].max(initial=0))]
        row += [1000 * float(error[peak < least].max(initial=0))]
    return row


def main() -> None:
    ckdmip = reference("ckdmip-profiles")[STATE]
    soundings = upwell.read(next((SHARED_DATA / "soundings" / "igra2").glob("USM00072403*")))
    sondes = upwell.soundings.complete(soundings).dropna("profile", subset=["pressure"], how="all")
    sondes = sondes[STATE].isel(profile=slice(None, None, 16))

    print("The worst error in K, at 45° over an emissivity of 0.6, and its channel")
    rows = []
    for name in SENSORS:
        count = sum(len(quadrature(band)[0]) for band in built_in()[name].passbands)
        errors = passband_errors(name, ckdmip), layer_errors(name, ckdmip), layer_errors(name, sondes, 12)
        rows.append([name, count, *(cell for each in errors for cell in _worst(each))])
    print_table(["instrument", "frequencies", "passbands", "at", "layers, CKDMIP", "at", "Dulles", "at"], rows, 3)

    print("\nJacobians against central differences on 10 CKDMIP atmospheres: the worst, in % of a channel's peak;")
    print("and in mK where the peak is nearly 0 (below 0.002 K/K, or 0.1 K for a unit of ln h2o)")
    rows = [_jacobian_row(name, ckdmip.isel(profile=slice(None, None, 5))) for name in SENSORS]
    print_table(["instrument", "temperature %", "mK", "water %", "mK"], rows, 2)
