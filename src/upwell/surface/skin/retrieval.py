"""Skin temperature from brightness temperatures in memory (Muller et al. 1990, section 8.1)."""

from collections.abc import Mapping
from typing import Any

import numpy as np
import xarray as xr
from numpy.typing import ArrayLike

from upwell._files import StrPath
from upwell.errors import InputError
from upwell.instruments.selection import Wanted
from upwell.io.images.image import pixel_flag_attributes
from upwell.schema import FORMAT_VERSION, values_in
from upwell.surface.skin import atmosphere
from upwell.surface.skin.band import Band
from upwell.surface.skin.solver import InputErrors, Terms, solve
from upwell.transfer.inputs import per_profile, with_options

ATTRIBUTES: dict[str, dict[str, Any]] = {
    "surface_temperature": {"standard_name": "surface_temperature", "long_name": "skin temperature", "units": "K"},
    "uncertainty": {"long_name": "standard uncertainty of the skin temperature", "units": "K"},
    "flag": pixel_flag_attributes(),
}
_UNITS = {"emissivity": "1", "zenith_angle": "degree", "elevation": "m"}
_DEFAULT_ERRORS = InputErrors()


def check_emissivity(emissivity: ArrayLike) -> None:
    """Refuse one number that is no emissivity. In a map, such a pixel is flagged."""
    if np.ndim(emissivity) == 0 and not 0 < float(np.asarray(emissivity)) <= 1:
        raise InputError(f"emissivity must be above 0 and at most 1, not {float(np.asarray(emissivity)):g}")


def _numbers(value: ArrayLike, name: str) -> np.ndarray:
    array = np.ma.filled(value.astype(np.float32), np.nan) if np.ma.isMaskedArray(value) else np.asarray(value)  # type: ignore[union-attr]
    if array.dtype.kind not in "fiu":
        raise InputError(f"{name} must hold numbers")
    return array


def _labelled(observed: ArrayLike, profiles: xr.Dataset) -> xr.DataArray:
    """The observed values with their dimensions named: `profile`, if there is one value for each."""
    count = profiles.sizes["profile"]
    array = observed if isinstance(observed, xr.DataArray) else xr.DataArray(_numbers(observed, "the observed value"))
    if array.sizes.get("channel") == 1:
        array = array.squeeze("channel")
    if not isinstance(observed, xr.DataArray) and array.ndim in (1, 2):
        each = array.shape == (count,) or (count > 1 and array.ndim == 2 and array.shape[0] == count)
        names = ("profile", "pixel") if each else ("pixel",) if array.ndim == 1 else ("y", "x")
        array = xr.DataArray(array.values, dims=names[: array.ndim])
    if count != 1 and array.ndim == 0:
        array = array.expand_dims(profile=count)
    if count != 1 and array.sizes.get("profile", array.shape[0]) != count:
        cause = f"the observed values have the shape {array.shape}, for {count} profiles"
        raise InputError(f"{cause}: give one value a profile, or an image and one profile")
    if array.sizes.get("profile") != count:
        return array
    known = {name: c.variable for name, c in profiles.coords.items() if c.dims == ("profile",)}
    return array.assign_coords({name: value for name, value in known.items() if name not in array.coords})


def _like(value: ArrayLike | None, observed: xr.DataArray, name: str, axis: int | None = None) -> Any:
    """A number as a float, and anything else as an array that broadcasts to the observed one."""
    if value is None:
        return None
    if isinstance(value, xr.DataArray):
        value = value.copy(data=values_in(value, _UNITS[name]), deep=False)
        if value.ndim and set(value.dims) <= set(observed.dims):
            value = value.variable.set_dims({dim: value.sizes.get(dim, 1) for dim in observed.dims}).values
    array = _numbers(value, name)
    array = array.astype(np.float32) if name in _UNITS and array.dtype.kind != "f" else array
    if axis is not None and array.shape == (observed.shape[axis],):
        array = array.reshape([-1 if at == axis else 1 for at in range(observed.ndim)])
    try:
        np.broadcast_to(array, observed.shape)
    except ValueError:
        raise InputError(f"{name} has the shape {array.shape}, and the observed values {observed.shape}") from None
    return array if array.ndim else float(array)


def _is_spectrum(emissivity: object) -> bool:
    return isinstance(emissivity, xr.DataArray) and "emissivity_wavenumber" in emissivity.dims


def _surface(band: Band, profiles: xr.Dataset, emissivity: Any, scene: Mapping[str, Any]) -> np.ndarray:
    """One emissivity a profile: the dataset's own, or what a spectrum or the sea comes to in this channel."""
    if emissivity is None and not _is_spectrum(profiles.get("emissivity")):
        return per_profile(profiles, "emissivity", "1", 1.0)
    terms = atmosphere.profile_terms(band, profiles, **scene)
    return atmosphere.band_emissivity(band, profiles, terms, emissivity=emissivity, **scene)


def _for_each_profile(
    band: Band,
    array: xr.DataArray,
    profiles: xr.Dataset,
    maps: Mapping[str, Any],
    errors: Any,
    scene: Mapping[str, Any],
) -> tuple[Terms, Any]:
    if maps["elevation"] is not None:
        raise InputError("elevation goes with an image and one profile: give each profile its own levels")
    axis = array.dims.index("profile") if "profile" in array.dims else 0
    scene = {**scene, "zenith_angle": None}
    profiles = with_options(profiles, zenith_angle=maps["zenith_angle"])
    emissivity = maps["emissivity"]
    if emissivity is None or isinstance(emissivity, str) or _is_spectrum(emissivity):
        emissivity = _surface(band, profiles, emissivity, scene)
    terms = atmosphere.profile_terms(band, profiles, errors, **scene).astype(np.float32)
    rows = _like(np.arange(profiles.sizes["profile"]), array, "profile", axis)
    return Terms(own=terms[:, np.broadcast_to(rows, array.shape).ravel()]), _like(emissivity, array, "emissivity", axis)


def retrieve(
    observed_k: ArrayLike,
    profiles: xr.Dataset,
    channel: Wanted,
    *,
    engine: str = "fast",
    emissivity: ArrayLike | str | None = None,
    zenith_angle: ArrayLike | None = None,
    elevation: ArrayLike | None = None,
    observer_height: float | None = None,
    reflection: str = "specular",
    errors: InputErrors | None = _DEFAULT_ERRORS,
    data: StrPath | None = None,
    threads: int | None = None,
) -> xr.Dataset:
    """As `skin_temperature`, but a dataset: `surface_temperature`, `flag` and, from `errors`, `uncertainty`."""
    band, profiles = Band(channel, engine, data, threads), atmosphere.as_profiles(profiles)
    profiles = profiles.drop_vars("surface_temperature", errors="ignore")
    array = _labelled(observed_k, profiles)
    scene: dict[str, Any] = {"observer_height": observer_height, "reflection": reflection}
    maps: dict[str, Any] = {"emissivity": emissivity, "zenith_angle": zenith_angle, "elevation": elevation}
    if profiles.sizes["profile"] != 1 or (array.size == 1 and elevation is None and array.ndim):
        terms, surface = _for_each_profile(band, array, profiles, maps, errors, scene)
        heights = angles = None
    else:
        heights, angles = _like(elevation, array, "elevation"), _like(zenith_angle, array, "zenith_angle")
        angles = None if angles is None else abs(angles)
        spans = [
            atmosphere.span_of(values, limits) if isinstance(values, np.ndarray) else values
            for values, limits in ((heights, atmosphere.ELEVATION_LIMITS), (angles, atmosphere.ZENITH_LIMITS))
        ]
        terms = atmosphere.terms_table(band, profiles, spans[0], spans[1], errors, **scene)
        if emissivity is None or isinstance(emissivity, str) or _is_spectrum(emissivity):
            views = profiles.isel(profile=np.zeros(terms.angles.size, int))
            own = _surface(band, views, emissivity, scene | {"zenith_angle": terms.angles})
            emissivity = own[0] if np.ptp(own) == 0 or angles is None else np.interp(angles, terms.angles, own)
        surface = _like(emissivity, array, "emissivity")
    check_emissivity(surface)
    values, units = _numbers(array.values, "the observed value"), str(array.attrs.get("units") or "K")
    options: dict[str, Any] = {"elevation": heights, "zenith_angle": angles, "errors": errors, "threads": threads}
    result = solve(band, values, units, surface, terms, **options)
    attrs = {"channel": band.label, **band.record, "upwell_format": FORMAT_VERSION}
    mapping = {key: value for key, value in array.attrs.items() if key == "grid_mapping"}
    variables = {name: (array.dims, values, ATTRIBUTES[name] | mapping) for name, values in result.items()}
    return xr.Dataset(variables, array.coords, attrs)


def skin_temperature(
    observed_k: ArrayLike,
    profiles: xr.Dataset,
    channel: Wanted,
    *,
    engine: str = "fast",
    emissivity: ArrayLike | str | None = None,
    zenith_angle: ArrayLike | None = None,
    elevation: ArrayLike | None = None,
    observer_height: float | None = None,
    reflection: str = "specular",
    data: StrPath | None = None,
    threads: int | None = None,
) -> xr.DataArray:
    """The skin temperature, K, at which `upwell.simulate` would give the observed brightness temperature.

    Give one observed value for each of the `profiles` (or soundings), or an image and one profile. A DataArray's
    `units` are honoured, and may be of radiance. The result is NaN where there is no answer from 150 to 500 K, or
    the transmittance is under 0.01: `retrieve` also says why, and gives the uncertainty.

    Parameters
    ----------
    emissivity, zenith_angle
        A number, one value a profile, or a map, in place of the dataset's own; the defaults are 1 and nadir.
        Emissivity can also be a spectrum over `emissivity_wavenumber`, or `"sea"`. A map's angles go up to 85°.
    elevation
        Of the ground, −500 to 9000 m: a number or a map. The default is the profile's first level.
    observer_height, reflection
        As for `upwell.simulate`: an aircraft's height above sea level, and `"specular"` or `"lambertian"`.

    Examples
    --------
    >>> import upwell
    >>> sounding = upwell.examples.nimes_sounding()
    >>> skin_temperature(300.0, sounding, "mviri-meteosat-2:ir", zenith_angle=50.5, emissivity=0.96).round().item()
    308.0
    """
    maps: dict[str, Any] = {"emissivity": emissivity, "zenith_angle": zenith_angle, "elevation": elevation}
    view: dict[str, Any] = {"observer_height": observer_height, "reflection": reflection}
    result = retrieve(
        observed_k, profiles, channel, engine=engine, **maps, **view, errors=None, data=data, threads=threads
    )
    return result["surface_temperature"]


def correction_steps(
    observed_k: ArrayLike,
    profiles: xr.Dataset,
    channel: Wanted,
    *,
    steps: int = 4,
    engine: str = "fast",
    **options: Any,
) -> xr.DataArray:
    """The paper's own iteration (section 8.1, c): the correction, K, after each of `steps`, for each profile.

    The observed temperature is the first estimate of the skin, and each correction is the estimate less what the
    satellite would see of it. It approaches `skin_temperature` − observed. The options are those of `upwell.simulate`.
    """
    if not 1 <= steps <= 100:
        raise InputError(f"steps must be from 1 to 100, not {steps}")
    band = Band(channel, engine, options.pop("data", None), options.pop("threads", None))
    profiles = atmosphere.as_profiles(profiles)
    array = _labelled(observed_k, profiles)
    if profiles.sizes["profile"] == 1:
        profiles = profiles.isel(profile=np.zeros(array.size, int))
    if array.size != profiles.sizes["profile"]:
        raise InputError("give one observed value a profile")
    observed = band.brightness_temperature(array.values, str(array.attrs.get("units") or "K")).ravel()
    corrections = [np.zeros(observed.size)]
    for _ in range(steps):
        skin = observed + corrections[-1]
        seen = band.simulate(profiles, surface_temperature=skin, **options)["brightness_temperature"].values[:, 0]
        corrections.append(skin - seen)
    values, coords = np.reshape(corrections[1:], (steps, *array.shape)), {**array.coords, "step": np.arange(steps) + 1}
    return xr.DataArray(values, coords, ("step", *array.dims), "correction", {"units": "K"})
