"""The surface under each pixel: which emissivity it gets, and how well that and its temperature are known."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
import xarray as xr

from upwell.assessment.budget import Assumptions
from upwell.errors import InputError
from upwell.physics import planck_radiance, planck_slope, temperature_from_radiance
from upwell.schema import values_on
from upwell.schema.values import number
from upwell.transfer import Simulator

HIGHEST_MICROWAVE = 50.0
"""cm⁻¹."""
LAND_EMISSIVITY = {"infrared": 1.0, "microwave": 0.95}
_CLASSES = ("land", "sea", "infrared", "microwave")
_PAIRED_CLASSES = ("land_infrared", "land_microwave", "sea_infrared", "sea_microwave")
_SNOW_UNDER, _SEA_ICE_UNDER = 275.0, 271.5  # K, of the skin or else of the air


@dataclass(frozen=True)
class Emissivities:
    """The option `emissivity` of `residuals`: one value for every pixel, or values for classes of surface."""

    everywhere: float | None
    by_class: Mapping[str, float]

    @classmethod
    def checked(cls, given: Any) -> "Emissivities":
        def fraction(value: Any) -> float:
            if not 0 <= (found := number(value, "1", "emissivity")) <= 1:
                raise InputError(f"emissivity must be from 0 to 1, not {found:g}")
            return found

        if not isinstance(given, Mapping):
            return cls(None if given is None else fraction(given), {})
        if unknown := [name for name in given if name not in _CLASSES + _PAIRED_CLASSES]:
            raise InputError(f"emissivity has no class {unknown[0]!r}: give {', '.join(_CLASSES + _PAIRED_CLASSES)}")
        return cls(None, {name: fraction(value) for name, value in given.items()})

    def of(self, surface: str, band: str) -> float | None:
        """That of the narrowest class that was given."""
        names = (f"{surface}_{band}", surface, band)
        return next((self.by_class[name] for name in names if name in self.by_class), self.everywhere)


class Seen(NamedTuple):
    """A simulation of pixels, and what is known of their surface."""

    result: xr.Dataset
    emissivity_sigma: np.ndarray
    """(pixel, channel): the emissivity's standard uncertainty."""
    emissivity_assumed: np.ndarray
    """(pixel, channel)."""
    skin_assumed: np.ndarray
    may_be_frozen: np.ndarray


def _at_each_channels_emissivity(
    simulator: Simulator, profiles: xr.Dataset, scene: dict[str, Any], emissivity: np.ndarray
) -> xr.Dataset:
    """Simulate at a pixel's mean emissivity. Radiance is linear in it, so the Jacobian leads to each channel's own."""
    known = np.isfinite(emissivity)
    mean = np.where(known.any(axis=1), np.nansum(emissivity, axis=1) / np.maximum(known.sum(axis=1), 1), 1.0)
    result = simulator(profiles, emissivity=mean.clip(0, 1), **scene)
    wavenumber, temperature = result["wavenumber"].values, result["brightness_temperature"].values.astype(float)
    change = result["jacobian_emissivity"].values * np.nan_to_num(emissivity - mean[:, None])
    radiance = planck_radiance(wavenumber, temperature) + planck_slope(wavenumber, temperature) * change
    own = temperature_from_radiance(wavenumber, radiance)
    return result.assign(brightness_temperature=result["brightness_temperature"].copy(data=own))


def simulate_pixels(
    simulator: Simulator,
    profiles: xr.Dataset,
    pixels: pd.DataFrame,
    from_file: np.ndarray,
    band: str,
    given: Emissivities,
    assumed: Assumptions,
) -> Seen:
    """A row of `profiles` for each of the pixels, which are of one kind of surface. `from_file` is their emissivity."""
    skin, land = pixels["skin"].to_numpy(), bool(pixels["is_land"].iloc[0])
    if "surface_temperature" in profiles.variables:
        skin = np.where(np.isnan(skin), values_on(profiles, "surface_temperature", ("profile",), "K"), skin)
    air = values_on(profiles, "temperature", ("profile", "level"), "K")[:, 0]
    frozen = np.where(np.isnan(skin), air, skin) < (_SNOW_UNDER if land else _SEA_ICE_UNDER)
    scene: dict[str, Any] = {"zenith_angle": pixels["zenith_angle"].to_numpy()}
    if not np.isnan(skin).all():
        scene["surface_temperature"] = skin
    profiles = profiles.assign(solar_zenith_angle=("profile", pixels["solar_zenith_angle"].to_numpy()))
    in_file = np.isfinite(from_file) & (given.everywhere is None)

    others: dict[str, Any]
    stated = given.of("land" if land else "sea", band)
    if stated is not None:
        others, is_guess = {"emissivity": stated}, False
    elif not land:  # the sea's model holds in the infrared; in the microwave, wind, foam and coasts matter
        others, is_guess = {"emissivity": "sea"}, band == "microwave"
        if pixels["wind"].notna().all():
            others["wind_speed"] = pixels["wind"].to_numpy()
    elif "emissivity" in profiles.variables:
        others, is_guess = {}, False
    else:
        others, is_guess = {"emissivity": LAND_EMISSIVITY[band]}, True

    if not in_file.any():
        result = simulator(profiles, **scene, **others)
    else:
        result = _at_each_channels_emissivity(simulator, profiles, scene, from_file)
        if not in_file.all():
            rest, keep = simulator(profiles, **scene, **others), xr.Variable(("profile", "channel"), in_file)
            by_channel = [name for name, each in result.data_vars.items() if set(keep.dims) <= set(each.dims)]
            result = result.assign({name: result[name].where(keep, rest[name]) for name in by_channel if name in rest})

    guessed = is_guess & ~in_file
    sigma = np.full(in_file.shape, float(assumed.emissivity))
    if band == "microwave":
        unfrozen = assumed.microwave_land_emissivity if land else assumed.emissivity
        sigma = np.where(guessed, np.where(frozen, assumed.microwave_frozen_emissivity, unfrozen)[:, None], sigma)
    return Seen(result, sigma, guessed, np.isnan(skin), frozen)


def surface_uncertainty(seen: Seen, assumed: Assumptions) -> np.ndarray:
    """K, (pixel, channel): what the surface's temperature and emissivity leave open where they had to be assumed."""
    by_skin = seen.result["jacobian_surface_temperature"].values * assumed.skin_temperature * seen.skin_assumed[:, None]
    by_emissivity = seen.result["jacobian_emissivity"].values * seen.emissivity_sigma * seen.emissivity_assumed
    return np.hypot(by_skin, by_emissivity)
