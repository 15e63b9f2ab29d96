"""The air over an image: from soundings, from given terms, or from the scene's own."""

import warnings
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np
import xarray as xr

from upwell.errors import InputError, UpwellWarning
from upwell.io.images.image import PER_MICROMETRE, Image, PixelFlag
from upwell.physics import is_land
from upwell.schema import values_in
from upwell.surface.skin import atmosphere
from upwell.surface.skin.band import Band
from upwell.surface.skin.between import only_profile, profiles_at
from upwell.surface.skin.geometry import centre_of, extent_of, places_on, solar_zenith
from upwell.surface.skin.maps import Maps
from upwell.surface.skin.retrieval import check_emissivity
from upwell.surface.skin.solver import InputErrors, Terms, solve
from upwell.surface.skin.stations import FAR_KM, distances, warn_if_far

CLOUD_MARGIN = 25.0
"""K. A clear surface is seldom 15 K colder than the air above it; the rest allows for a sounding of another hour."""

NADIR_ASSUMED = "nadir is assumed"

_TERMS = ("transmittance", "path_radiance", "sky_radiance")
_NEAR_NADIR = ("tm-", "etm-", "tirs-")  # Landsat looks within 7.5° of nadir
_HALF_HOUR = np.timedelta64(30, "m")
_MOST_HALF_HOURS = 2000
_SEA_PRESSURE = 930.0  # hPa: less is found at sea only in the eye of a storm
Block = dict[str, np.ndarray]


@dataclass(frozen=True, kw_only=True)
class Settings:
    """How the pixels are solved. The fields are keywords of `surface_temperature_map`."""

    band: Band
    errors: InputErrors
    keep_clouds: bool
    threads: int | None

    def solve(
        self, maps: Maps, rows: slice, terms: Terms, pixels: tuple[np.ndarray, np.ndarray], **where: Any
    ) -> Block:
        emissivity = maps.on("emissivity", rows)
        options: dict[str, Any] = {"errors": self.errors, "keep_clouds": self.keep_clouds, "threads": self.threads}
        return solve(self.band, pixels[0], maps.image.units, emissivity, terms, flags=pixels[1], **where, **options)

    def read(self, image: Image, rows: slice) -> tuple[np.ndarray, np.ndarray]:
        """The values and flags. Sunlight in a short-wave channel is an input that is missing."""
        values, flags = image.read(rows)
        if not self.band.sees_sunlight:
            return values, flags
        time = image.pixel_times(rows) if image.pixel_times else image.time
        return values, flags | (solar_zenith(time, *places_on(image, rows)) < self.band.sunset) * np.uint8(
            PixelFlag.MISSING_INPUT
        )


def warn_of_sunlight(band: Band, images: Sequence[Image]) -> None:
    """Say why a short-wave channel gives no temperature by day, or that day cannot be told from night."""
    if not band.sees_sunlight:
        return
    cause = f"{band.label} sees reflected sunlight, which is not modelled"
    times, (latitude, longitude) = np.array([image.time for image in images]), extent_of(images[0])
    if np.isnat(times).any() or not latitude.size:
        warnings.warn(
            f"{cause}, and the image has no time or place: the result holds by night only", UpwellWarning, stacklevel=3
        )
    elif any((solar_zenith(time, latitude, longitude) < band.sunset).any() for time in times):
        warnings.warn(f"{cause}: the pixels in daylight are flagged missing_input", UpwellWarning, stacklevel=3)


def _with_emissivity(maps: Maps, default: float = 1.0) -> dict[str, Any]:
    """Settle the emissivity, and return the attribute that records a number."""
    if maps.inputs["emissivity"] is None:
        maps.inputs["emissivity"] = default
    if callable(maps.inputs["emissivity"]):
        return {}
    check_emissivity(maps.inputs["emissivity"])
    return {"emissivity": maps.inputs["emissivity"]}


def _terms_attributes(band: Band, terms: Terms) -> dict[str, Any]:
    """The terms in the middle of the table, for the record."""
    clear, path, sky = map(float, terms.middle)
    if np.isnan(clear):
        raise InputError("the sounding cannot be simulated for this view")
    scale = band.scale(PER_MICROMETRE)
    values = clear, path / scale, sky / scale
    return {**dict(zip(_TERMS, values, strict=True)), "radiance_units": PER_MICROMETRE}


class TermsAir:
    """Transmittance, path and sky radiance as they are given, or else each pixel's own, from a Landsat scene."""

    def __init__(self, settings: Settings, maps: Maps, terms: Sequence[float] | None) -> None:
        self._settings, self._maps, band = settings, maps, settings.band
        self._table: Terms | None = None
        self.attrs = {"atmosphere": "the scene's own terms", **_with_emissivity(maps)}
        if terms is not None:
            if len(terms) != 3 or not (0 < terms[0] <= 1 and 0 <= terms[1] < 1e3 and 0 <= terms[2] < 1e3):
                cause = "the terms are a transmittance above 0 and up to 1, then path and sky radiance"
                raise InputError(f"{cause} in {PER_MICROMETRE}")
            self._table = self._terms(*terms)
            self.attrs |= {"atmosphere": "given terms", **_terms_attributes(band, self._table)}
        elif not set(_TERMS) <= set(maps.image.layers):
            raise InputError("holds no atmospheric terms: give --sounding or --terms", maps.image.path)

    def _terms(self, clear: Any, path: Any, sky: Any) -> Terms:
        scale = self._settings.band.scale(PER_MICROMETRE)
        return Terms.given(self._settings.band, clear, path * scale, sky * scale, self._settings.errors)

    def solve(self, rows: slice) -> Block:
        image = self._maps.image
        terms = self._table or self._terms(*(image.layers[name](rows) for name in _TERMS))
        return self._settings.solve(self._maps, rows, terms, self._settings.read(image, rows))


def _half_hours(image: Image, rows: slice) -> np.ndarray:
    """By how many half hours each pixel is later than the image's time."""
    return np.nan_to_num(np.round((image.pixel_times(rows) - image.time) / _HALF_HOUR)).astype(int)  # type: ignore[misc]


def _steps_of(image: Image) -> np.ndarray:
    """The half hours at which the image needs a profile: only 0, unless its pixels have times of their own."""
    if image.pixel_times is None or np.isnat(image.time):
        return np.zeros(1, int)
    steps = np.unique(np.concatenate([np.unique(_half_hours(image, rows)) for rows in image.grid.blocks()]))
    if steps.size > _MOST_HALF_HOURS:
        raise InputError(f"its pixels are of over {_MOST_HALF_HOURS:,} different half hours: split it", image.path)
    return steps


@dataclass
class ChosenProfiles:
    """The profiles that serve the images of a file, and what is said of them once for all."""

    profiles: xr.Dataset
    rows: list[dict[int, int]] = field(default_factory=list)
    """For each image, the profile of each of its half hours."""

    @classmethod
    def choose(cls, soundings: xr.Dataset, images: Sequence[Image]) -> "ChosenProfiles":
        profiles, centre = atmosphere.as_profiles(soundings), centre_of(images[0])
        if any(np.isnat(image.time) for image in images):
            return cls(only_profile(profiles), [{0: 0}] * len(images))
        steps = [_steps_of(image) for image in images]
        times = np.concatenate([image.time + each * _HALF_HOUR for image, each in zip(images, steps, strict=True)])
        counter = iter(range(times.size))
        rows = [{int(step): next(counter) for step in each} for each in steps]
        return cls(profiles_at(profiles, times.astype("M8[ns]"), centre), rows)

    def check(self, maps: Maps) -> None:
        """Refuse, or warn of, air that does not reach the ground or is far from part of the image."""
        image, elevation = maps.image, maps.span("elevation")
        lowest = elevation[0] if isinstance(elevation, tuple) else elevation
        atmosphere.check_ground(self.profiles, lowest, doubt_first_level=True)
        latitude, longitude = extent_of(image)
        pressure = atmosphere.level_values(self.profiles)["pressure"][:, 0].min()
        if lowest is None and pressure < _SEA_PRESSURE and latitude.size and not is_land(latitude, longitude).any():
            message = f"the image is of the sea, and the profile starts at {pressure:.0f} hPa: give --elevation 0"
            warnings.warn(message, UpwellWarning, stacklevel=3)
        if "time_source" in image.attrs:
            cause = f"its time, {image.time}, is from {image.attrs['time_source']}, which may be when it was saved"
            warnings.warn(f"{image.path}: {cause}: give --time if that is so", UpwellWarning, stacklevel=3)
        count = self.profiles.sizes["profile"]
        hours = self.profiles.get("hours_from_sounding", xr.DataArray(np.full(count, np.nan))).values
        km = distances(self.profiles, *centre_of(image))
        warn_if_far(hours, km)
        spread = distances(self.profiles.isel(profile=[0]), latitude, longitude)
        if not (km > FAR_KM).any() and (far := spread > FAR_KM).any():
            cause = f"{max(far.mean(), 0.01):.0%} of the image is over {FAR_KM:.0f} km from the sounding"
            message = f"{cause}, and up to {spread.max():,.0f} km: it may not describe the air there"
            warnings.warn(message, UpwellWarning, stacklevel=3)


class SoundingAir:
    """The terms over one image's elevations and angles, from its profile at each of its half hours."""

    def __init__(
        self,
        settings: Settings,
        maps: Maps,
        profiles: Mapping[int, xr.Dataset],
        view: Mapping[str, Any],
        cloud_margin: float | None,
    ) -> None:
        self._settings, self._maps, self._profiles, self._margin = settings, maps, profiles, cloud_margin
        if cloud_margin is None and maps.image.attrs.get("cloud_mask", "none") == "none":
            self._margin = CLOUD_MARGIN
        first = next(iter(profiles.values()))
        has_own = maps.inputs["emissivity"] is None and "emissivity" in first
        if has_own and first["emissivity"].size != 1:
            raise InputError("the profile's emissivity is a spectrum: give a number or a map for an image file")
        self.attrs = _with_emissivity(maps, values_in(first["emissivity"], "1").item() if has_own else 1.0)
        heights, angles = maps.span("elevation"), maps.span("zenith_angle")
        self._tables = {
            step: atmosphere.terms_table(settings.band, profile, heights, angles, settings.errors, record=True, **view)
            for step, profile in profiles.items()
        }
        table = next(iter(self._tables.values()))
        station = str(first["station"].item()) if "station" in first.variables else ""
        self.attrs |= {"atmosphere": f"sounding {station}".strip(), **_terms_attributes(settings.band, table)}
        self.attrs |= {
            name: first[name].item() for name in ("hours_from_sounding", "km_from_sounding") if name in first
        }
        self.attrs |= self._angle_attributes(angles, table, "zenith_angle" in first.variables)
        self.attrs |= {} if self._margin is None else {"cloud_margin": self._margin}

    def _angle_attributes(self, angles: Any, table: Terms, profile_has_angle: bool) -> dict[str, Any]:
        source = self._maps.angle_source
        if angles is None:
            angles, source = abs(table.angles[0]), "the profile's" if profile_has_angle else NADIR_ASSUMED
        low, high = angles if isinstance(angles, tuple) else (angles, angles)
        if not low <= high:
            raise InputError(f"no pixel has a zenith angle up to 85° ({source})", self._maps.image.path)
        return {"lowest_zenith_angle": float(low), "highest_zenith_angle": float(high), "zenith_angle_source": source}

    def warn_of_nadir(self) -> None:
        if self.attrs["zenith_angle_source"] == NADIR_ASSUMED and not self._settings.band.label.startswith(_NEAR_NADIR):
            advice = "give --zenith, or for a geostationary satellite --satellite-longitude"
            message = f"{self._maps.image.path}: gives no viewing angle, so nadir is assumed; {advice}"
            warnings.warn(message, UpwellWarning, stacklevel=3)

    def _flag_cold(self, block: Block, profile: xr.Dataset, elevation: Any, margin: float) -> None:
        values, height = atmosphere.level_heights(profile)
        air = values["temperature"][0] if elevation is None else np.interp(elevation, height, values["temperature"])
        cold = block["surface_temperature"] < air - margin
        if cold.any():
            block["flag"][cold] |= np.uint8(PixelFlag.CLOUD)
            if not self._settings.keep_clouds:
                block["surface_temperature"][cold] = block["uncertainty"][cold] = np.nan

    def solve(self, rows: slice) -> Block:
        maps = self._maps
        pixels = self._settings.read(maps.image, rows)
        where = {name: maps.on(name, rows) for name in ("elevation", "zenith_angle")}
        steps = _half_hours(maps.image, rows) if len(self._tables) > 1 else np.array(list(self._tables))
        result: Block = {}
        for step in np.unique(steps).tolist():
            block = self._settings.solve(maps, rows, self._tables[step], pixels, **where)
            if self._margin is not None:
                self._flag_cold(block, self._profiles[step], where["elevation"], self._margin)
            result = {name: np.where(steps == step, block[name], result[name]) for name in result} or block
        return result
