"""What the air does to one channel, in the solver's terms: for each profile, or over elevations and view angles."""

import warnings
from collections.abc import Mapping
from typing import Any

import numpy as np
import xarray as xr

from upwell.errors import InputError, UpwellWarning
from upwell.physics import height_from_pressure, standard_pressure
from upwell.physics.constants import LAPSE_RATE
from upwell.physics.hydrostatics import METRES_PER_KELVIN
from upwell.schema import REJECTED, Flag, check_profiles, flag_names, is_soundings, values_on
from upwell.schema.gases import GASES
from upwell.soundings import complete
from upwell.surface.skin import _layout as at
from upwell.surface.skin.band import Band
from upwell.surface.skin.solver import InputErrors, Terms
from upwell.transfer.inputs import LEVELS, per_profile

LEVEL_UNITS = {"pressure": "hPa", "temperature": "K", **dict.fromkeys(GASES, "mol mol-1")}
ELEVATION_LIMITS, ZENITH_LIMITS = (-500.0, 9000.0), (0.0, 85.0)
_PROBES = np.array([250.0, 295.0, 340.0])  # skin temperatures at which the engine is run
_ALOFT_HPA = 400.0  # a first level above this is in the free air: only a few summits are so high
_LOW_GROUND_HPA = 950.0  # a first level below this is within about 500 m of any ground
_FAR_BELOW = 1000.0  # m of air that may be made up below the first level without a warning
_STEPS = {"fast": (100.0, 1.0), "exact": (400.0, 4.0)}  # between nodes: m and degrees


def as_profiles(source: xr.Dataset) -> xr.Dataset:
    """Soundings completed, with their view and surface; profiles as they are."""
    if not (isinstance(source, xr.Dataset) and is_soundings(source)):
        return check_profiles(source)
    own = {name: source[name].variable for name in ("zenith_angle", "emissivity") if name in source.data_vars}
    spectrum = {name: source[name] for name in ("emissivity_wavenumber",) if name in source.coords}
    return complete(source).assign(own).assign_coords(spectrum)


def is_usable(profiles: xr.Dataset) -> np.ndarray:
    """The rows that quality control has not rejected."""
    accepted = per_profile(profiles, "qc_flag", "1", 0).astype(np.int32) & int(REJECTED) == 0
    return accepted & (np.isfinite(values_on(profiles, "pressure", LEVELS, "hPa")).sum(axis=1) > 1)


def check_usable(profiles: xr.Dataset) -> None:
    """Refuse profiles of which none can be used, with the reason."""
    if not is_usable(profiles).any():
        flags = np.bitwise_or.reduce(per_profile(profiles, "qc_flag", "1", 0).astype(np.int32)) & int(REJECTED)
        raise InputError(f"no sounding can be used: {', '.join(flag_names(flags)) or 'there are no levels'}")


def level_values(profiles: xr.Dataset) -> dict[str, np.ndarray]:
    """Pressure, temperature and the gases that are given, (profile, level), in the usual units."""
    return {name: values_on(profiles, name, LEVELS, unit) for name, unit in LEVEL_UNITS.items() if name in profiles}


def _heights(profiles: xr.Dataset, values: Mapping[str, np.ndarray]) -> np.ndarray:
    """Of every level above sea level. With no `elevation`, the standard one of the surface pressure serves."""
    standard = np.linspace(9000, -1000, 201)
    usual = np.interp(values["pressure"][:, 0], standard_pressure(standard), standard)
    pressure, base = np.maximum(values["pressure"], 1e-8), per_profile(profiles, "elevation", "m", usual)
    return height_from_pressure(pressure, values["temperature"], values["h2o"], surface_height=base)


def level_heights(profile: xr.Dataset) -> tuple[dict[str, np.ndarray], np.ndarray]:
    """A single profile's values without padding, and their heights."""
    values = level_values(profile)
    used = np.isfinite(values["pressure"][0])
    return {name: rows[0, used] for name, rows in values.items()}, _heights(profile, values)[0, used]


def check_elevation(elevation: float) -> None:
    if not ELEVATION_LIMITS[0] <= elevation <= ELEVATION_LIMITS[1]:
        raise InputError("elevation must be from {:g} to {:g} m, not {:g}".format(*ELEVATION_LIMITS, elevation))


def check_ground(profiles: xr.Dataset, elevation: float | None, *, doubt_first_level: bool = False) -> None:
    """Refuse, or warn of, profiles that do not reach the ground. `elevation` is the lowest ground's, if it is given.

    With `doubt_first_level`, a high first level that nothing shows to be the ground gives a warning.
    """
    if not (usable := is_usable(profiles)).any():
        return
    values = {name: rows[:, :2] for name, rows in level_values(profiles).items()}
    row = np.where(usable, values["pressure"][:, 0], np.inf).argmin()
    pressure, height = values["pressure"][row, 0], _heights(profiles, values)[row, 0]
    start = f"the profile starts at {pressure:.0f} hPa, {height:,.0f} m above sea level"
    is_short = elevation is not None and height - elevation > _FAR_BELOW
    if pressure < _ALOFT_HPA and (elevation is None or is_short):
        raise InputError(f"{start}, and does not reach the ground: the air below matters most")
    if is_short:
        message = f"{start}: the air down to the ground at {elevation:,.0f} m is an estimate"
        warnings.warn(message, UpwellWarning, stacklevel=3)
    is_assumed = int(per_profile(profiles, "qc_flag", "1", 0)[row]) & int(Flag.SURFACE_ASSUMED)
    is_unknown = np.isnan(per_profile(profiles, "elevation", "m", np.nan)[row])
    if doubt_first_level and elevation is None and pressure < _LOW_GROUND_HPA and (is_assumed or is_unknown):
        warnings.warn(f"{start}, which is taken as the ground: give --elevation", UpwellWarning, stacklevel=3)


def above_ground(profiles: xr.Dataset, elevations: np.ndarray | float) -> xr.Dataset:
    """Profiles over other ground: cut off above the station, and carried down below it at 6.5 K/km.

    Give one profile and many elevations, or one elevation for all.
    """
    values = level_values(profiles)
    rows, elevations = np.broadcast_arrays(np.arange(profiles.sizes["profile"]), np.asarray(elevations, float))
    height = _heights(profiles, values)[rows]
    if (wrong := elevations + 0.5 >= np.fmax.reduce(height, axis=1))[is_usable(profiles)[rows]].any():
        raise InputError(f"the ground at {elevations[wrong].max():.0f} m is above the profile's top")
    width, each = height.shape[1], np.arange(rows.size)
    first_kept = np.count_nonzero(height < elevations[:, None] + 0.5, axis=1)
    upper = np.clip(first_kept, 1, width - 1)
    low, high = height[each, upper - 1], height[each, upper]
    share = np.clip((elevations - low) / np.maximum(high - low, 1e-6), 0, 1)
    ground = {}
    for name, array in values.items():
        a, b = (np.maximum(array[rows, level], 1e-30) for level in (upper - 1, upper))
        ground[name] = a + share * (b - a) if name == "temperature" else a * (b / a) ** share
    depth = np.maximum(height[:, 0] - elevations, 0)
    ground["pressure"] *= np.exp(depth / METRES_PER_KELVIN / (ground["temperature"] + LAPSE_RATE * depth / 2))
    ground["temperature"] += LAPSE_RATE * depth
    kept = first_kept[:, None] + np.arange(width)
    variables = {}
    for name, array in values.items():
        higher = np.where(kept < width, array[rows[:, None], np.minimum(kept, width - 1)], np.nan)
        variables[name] = LEVELS, np.column_stack([ground[name], higher]), {"units": LEVEL_UNITS[name]}
    rest = profiles.drop_dims("level").drop_vars("surface_pressure", errors="ignore").isel(profile=rows)
    return rest.assign(variables).assign(elevation=("profile", elevations.copy(), {"units": "m"}))


def _run(band: Band, profiles: xr.Dataset, **scene: Any) -> list[np.ndarray]:
    result = band.simulate(profiles, **scene)
    return [result[name].values[:, 0].astype(float) for name in ("transmittance", "path_radiance", "radiance")]


def _mirror(band: Band, profiles: xr.Dataset, scene: Mapping[str, Any]) -> np.ndarray:
    """The first three terms, from a surface that reflects everything."""
    clear, path, radiance = _run(band, profiles, **scene, emissivity=0.0, surface_temperature=_PROBES[1])
    return np.array([clear, path, radiance - path])


def profile_terms(band: Band, profiles: xr.Dataset, errors: InputErrors | None = None, **scene: Any) -> np.ndarray:
    """The terms of each profile, (term, profile); NaN for one that is rejected. `scene` is as for `simulate`.

    The air is not equally clear across a band, so what arrives from a black surface is not the mean transmittance
    times the mean radiance. The shift holds that difference, from the engine at three skin temperatures.
    """
    terms = np.zeros((at.TERMS, profiles.sizes["profile"]))
    terms[:3] = _mirror(band, profiles, scene)
    if (rows := np.flatnonzero(terms[at.TRANSMITTANCE] >= at.LEAST_TRANSMITTANCE)).size == 0:
        return terms
    profiles, base = profiles.isel(profile=rows), terms[:3, rows]
    scene = {name: value[rows] if np.ndim(value) else value for name, value in scene.items()}
    shifts = []
    for probe in _PROBES:
        _, path, radiance = _run(band, profiles, **scene, emissivity=1.0, surface_temperature=probe)
        shifts.append(np.log1p(band.k1 * base[0] / (radiance - path)) - np.log1p(band.k1 / band.radiance(probe)))
    terms[at.SHIFT : at.SHIFT + 3, rows] = np.linalg.solve(np.vander(band.k2 / _PROBES, 3, increasing=True), shifts)
    if errors is not None:
        values = level_values(profiles)
        moister = profiles.assign(h2o=(LEVELS, values["h2o"] * (1 + errors.humidity)))
        warmer = profiles.assign(temperature=(LEVELS, np.minimum(values["temperature"] + errors.air_temperature, 400)))
        for first, changed in ((at.MOISTER, moister), (at.WARMER, warmer)):
            terms[first : first + 3, rows] = _mirror(band, changed, scene) - base
    return terms


def band_emissivity(band: Band, profiles: xr.Dataset, terms: np.ndarray, **scene: Any) -> np.ndarray:
    """For an emissivity spectrum or the sea: the one emissivity a profile that gives the same radiance."""
    seen = _run(band, profiles, **scene, surface_temperature=_PROBES[1])[2]
    black = _run(band, profiles, **scene | {"emissivity": 1.0}, surface_temperature=_PROBES[1])[2]
    with np.errstate(all="ignore"):
        return np.minimum(1 - (black - seen) / (black - terms[at.PATH] - terms[at.REFLECTED]), 1)


def _nodes(span: tuple[float, float], limits: tuple[float, float], step: float) -> np.ndarray:
    low, high = np.clip(span, *limits) if np.isfinite(span).all() else limits[:1] * 2
    low = min(low, limits[1] - step)
    return np.linspace(low, max(high, low + step), max(int(np.ceil((high - low) / step)), 1) + 1)


def span_of(values: np.ndarray, limits: tuple[float, float]) -> tuple[float, float]:
    """The lowest and highest of the values that lie within limits; infinite if none does."""
    low, high = values.min(initial=np.inf), values.max(initial=-np.inf)
    if limits[0] <= low and high <= limits[1]:
        return float(low), float(high)
    inside = values[(values >= limits[0]) & (values <= limits[1])]
    return float(inside.min(initial=np.inf)), float(inside.max(initial=-np.inf))


def terms_table(
    band: Band,
    profile: xr.Dataset,
    elevation: tuple[float, float] | float | None,
    zenith_angle: tuple[float, float] | float | None,
    errors: InputErrors | None,
    *,
    record: bool = False,
    **scene: Any,
) -> Terms:
    """One profile's terms over the span of each map. A number is one node, and None is the profile's own value."""
    check_usable(profile)
    if isinstance(elevation, float):
        check_elevation(elevation)
    if zenith_angle is None:
        zenith_angle = float(per_profile(profile, "zenith_angle", "degree", 0.0)[0])
    heights, angles = (
        _nodes(given, limits, step) if isinstance(given, tuple) else np.array([given or 0.0])
        for given, limits, step in zip(
            (elevation, zenith_angle), (ELEVATION_LIMITS, ZENITH_LIMITS), _STEPS[band.engine], strict=True
        )
    )
    if (aircraft := scene.get("observer_height")) is not None and heights.size > 1:
        if heights[0] >= aircraft - 1:
            raise InputError(f"the observer at {aircraft:g} m is below all of the ground")
        heights = np.linspace(heights[0], min(heights[-1], aircraft - 1), heights.size)
    profiles = profile if elevation is None else above_ground(profile, heights)
    profiles = profiles.isel(profile=np.repeat(np.arange(heights.size), angles.size))
    zenith = np.tile(angles, heights.size) if profiles.sizes["profile"] > 1 else angles[0]
    terms = profile_terms(band, profiles, errors, zenith_angle=zenith, **scene)
    table = Terms(terms.T.reshape(heights.size, angles.size, at.TERMS), heights, angles)
    if record:
        middle = profiles.isel(profile=[heights.size // 2 * angles.size])
        seen = band.simulate(middle, zenith_angle=angles[angles.size // 2], emissivity=1.0, **scene)
        table.middle = tuple(seen[name].item() for name in ("transmittance", "path_radiance", "sky_radiance"))
    return table
