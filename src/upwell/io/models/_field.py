"""A model's field: its variables on the same dimensions, and their conversion to profiles, lazily if they are lazy."""

import re
from collections.abc import Hashable, Iterable
from dataclasses import dataclass, field
from typing import Any

import numpy as np
import xarray as xr

from upwell.errors import InputError
from upwell.io.models import era5
from upwell.io.models._columns import MOLAR_MASSES, LiquidShare, knows_the_ground, profiles_from_columns
from upwell.io.models._names import AXES, HUMIDITIES, ON_LEVELS, PRESSURE, is_unneeded, rank
from upwell.io.models._parts import Part, fitted
from upwell.io.models._vertical import own_unit, pressure_terms
from upwell.physics.constants import GRAVITY, ZERO_CELSIUS
from upwell.schema.gases import DRY_GASES
from upwell.schema.units import find_unit
from upwell.schema.values import converted

TEMPERATURES = ("temperature", "wrf_temperature")
_UNITS = {
    **dict.fromkeys(["pressure", "base_pressure", "hybrid_a", "surface_pressure"], "hPa"),
    **dict.fromkeys(["temperature", "skin_temperature", "screen_temperature", "screen_dewpoint"], "K"),
    **dict.fromkeys(["height", "orography"], "m"),
    **dict.fromkeys(["relative_humidity", "h2o"], "1"),
}
_RATIOS = ("specific_humidity", "mixing_ratio", "screen_specific_humidity", *DRY_GASES)
_GFS_ALL_ICE, _GFS_ALL_WATER = 253.16, 273.16  # K: NCEP's post-processor blends linearly between them


def anchor_of(parts: Iterable[Part]) -> Part | None:
    """The part whose dimensions the profiles take: temperature, or for want of it a gas."""
    by_role = {part.role: part for part in parts}
    return next((by_role[role] for role in (*TEMPERATURES, *HUMIDITIES, "o3") if role in by_role), None)


def _is_by_mass(part: Part) -> bool:
    """Whether a gas is in kg/kg. The unit `1` does not say, and ERA5's ozone is by mass."""
    said = f"{part.name} {part.variable.attrs.get('standard_name')} {part.variable.attrs.get('long_name')}".lower()
    unit = find_unit(own_unit(part.variable))
    if (unit is not None and unit.kind == "mass ratio") or re.search("mass|mmr", said):
        return True
    return unit is None and part.role == "o3" and not re.search("mole|vmr|volume", said)


def _in_our_unit(role: str, values: xr.DataArray) -> xr.DataArray:
    unit = _UNITS.get(role)
    own = find_unit(own_unit(values.variable))
    if role in _RATIOS:  # a ratio of masses may be written as a plain fraction, as CF does
        unit = "1" if own is not None and own.kind == "fraction" else "kg kg-1"
    result = converted(values, unit, values.name)
    is_geopotential = unit == "m" and own is None and re.fullmatch("z|phis|.*geopotential", str(values.name).lower())
    return era5.one_release(result / GRAVITY if is_geopotential else result)


def _saturation_rule(part: Part) -> LiquidShare | None:
    """What a relative humidity refers to, from its description or its centre. None if neither says."""
    said = " ".join(str(part.variable.attrs.get(key, "")) for key in ("long_name", "comment", "description")).lower()
    over_water, over_ice = re.search(r"liquid|\bwater\b", said), re.search(r"\bice\b", said)
    centre = str(part.dataset.attrs.get("GRIB_centre", ""))
    if over_water and not over_ice:
        return np.ones_like
    if over_ice and not over_water:
        return np.zeros_like
    if era5.is_ecmwf(part.dataset) or (part.name == "r" and not centre and not over_ice):
        return era5.liquid_share
    if over_ice or part.name == "hur":  # CMIP's rule
        return _liquid_above_freezing
    is_ncep = centre == "kwbc" or re.search("_isobaric|prs|_p0_l100", part.name.lower())
    return _gfs_liquid_share if is_ncep else None


def _liquid_above_freezing(temperature: np.ndarray) -> np.ndarray:
    return (temperature >= ZERO_CELSIUS).astype(float)


def _gfs_liquid_share(temperature: np.ndarray) -> np.ndarray:
    return np.clip((temperature - _GFS_ALL_ICE) / (_GFS_ALL_WATER - _GFS_ALL_ICE), 0, 1)


@dataclass
class Field:
    """The variables of some columns, by their role, on the dimensions of the `anchor`."""

    anchor: Part
    variables: dict[str, xr.Variable] = field(default_factory=dict)
    parts: dict[str, Part] = field(default_factory=dict)
    """Where the variables came from, but for those that give the pressure of the levels."""
    lacking: dict[str, np.ndarray] = field(default_factory=dict)
    """For a variable on fewer levels than the anchor, which it lacks."""
    terms_used: list[str] = field(default_factory=list)

    @classmethod
    def of(
        cls, anchor: Part, own: Iterable[Part], times: dict[Hashable, slice] | None = None, added: Iterable[Part] = ()
    ) -> "Field":
        """The anchor at these `times`, with its file's `own` parts and then those `added` that cover it."""
        terms, used = pressure_terms(anchor.dataset, anchor.vertical, anchor.variable)
        if not terms:
            raise InputError(
                f"nothing gives the pressure of the levels along {anchor.vertical}: pressure levels need a unit, and "
                "model levels a variable air_pressure or their hybrid coefficients"
            )
        anchor = anchor.isel(times or {})
        made = cls(anchor, terms_used=used)
        made.variables = {role: term.isel(times or {}, missing_dims="ignore") for role, term in terms.items()}
        made.variables[anchor.role], made.parts[anchor.role] = anchor.variable, anchor
        for part in (*(each.isel(times or {}) if each.dataset is anchor.dataset else each for each in own), *added):
            if part.role not in made.parts and (fit := fitted(part, anchor)) is not None:
                made.variables[part.role], made.parts[part.role] = fit[0], part
                if fit[1] is not None:
                    made.lacking[part.role] = fit[1]
        made._drop_what_is_not_needed()
        if "hybrid_a" in made.variables and not {"surface_pressure", "log_surface_pressure"} & set(made.variables):
            raise InputError("hybrid levels need the surface pressure (ps, sp or lnsp), on the same grid and times")
        return made

    def _drop_what_is_not_needed(self) -> None:
        roles = set(self.variables)
        unneeded = [role for role in HUMIDITIES if role in roles][1:]
        if roles & {"surface_pressure", "log_surface_pressure"} or "orography" not in roles:
            unneeded.append("height")
        if not knows_the_ground(roles):
            unneeded += [role for role in roles if role.startswith("screen_")]
        for role in roles & set(unneeded):
            del self.variables[role], self.parts[role]

    @property
    def columns(self) -> dict[Hashable, int]:
        """The dimensions beside the vertical, and their sizes."""
        sizes = self.anchor.variable.sizes
        return {dim: size for dim, size in sizes.items() if dim not in (self.anchor.vertical, era5.RELEASES)}

    @property
    def title(self) -> str:
        """What the result's `source` says."""
        levels = "model levels" if self.anchor.pressures is None else "pressure levels"
        centre = self.anchor.dataset.attrs.get("GRIB_centre")
        is_ecmwf = era5.is_ecmwf(self.anchor.dataset) or (not centre and self.anchor.name in ("t", "q", "r", "o3"))
        return f"ECMWF {levels}" if is_ecmwf else f"a model's {levels}"

    def assumptions(self) -> list[str]:
        """What has to be assumed of all the columns."""
        humidity = self.parts.get("relative_humidity")
        if humidity is None or _saturation_rule(humidity) is not None:
            return []
        return [
            f"{humidity.name} does not say whether it is over ice in the cold, and is taken to be over liquid water"
        ]

    def passed_over(self, datasets: Iterable[xr.Dataset]) -> tuple[list[str], list[str]]:
        """The names of these datasets' variables that are not used: those that might matter, and those that cannot."""
        used = {*self.terms_used, *(part.name for part in self.parts.values())}
        known = [PRESSURE]  # other forms of what was taken
        if set(HUMIDITIES) & set(self.parts):
            known += [ON_LEVELS[role] for role in HUMIDITIES]
        unknown, unneeded = [], []
        for dataset in datasets:
            for name in dataset.data_vars:
                variable = dataset.variables[name]
                if str(name) in used or any(rank(name, variable, names) for names in AXES.values()):
                    continue
                if is_unneeded(name, variable) or any(rank(name, variable, names) for names in known):
                    unneeded.append(str(name))
                else:
                    unknown.append(str(name))
        return unknown, unneeded

    def level_names(self) -> list[str]:
        """The variables on levels that the profiles get."""
        roles = set(self.variables)
        has_temperature = bool(roles & set(TEMPERATURES))
        has_water = bool(roles & set(HUMIDITIES[:-1])) or (has_temperature and "relative_humidity" in roles)
        present = {"pressure": True, "temperature": has_temperature, "h2o": has_water}
        return [*(name for name, there in present.items() if there), *(gas for gas in DRY_GASES if gas in roles)]

    def profiles(self, variables: dict[str, xr.Variable]) -> dict[str, xr.Variable]:
        """The variables of profiles, from the field's own or some columns of them. Dask arrays stay lazy."""
        vertical, given = self.anchor.vertical, {}
        for role, variable in variables.items():
            values = _in_our_unit(
                role, xr.DataArray(variable, name=self.parts[role].name if role in self.parts else role)
            )
            if role in self.lacking:
                values = values.where(xr.DataArray(~self.lacking[role], dims=[vertical]))
            given[role] = values.variable
        carried = {"surface_temperature": given.pop("skin_temperature", None), "elevation": given.get("orography")}
        roles = sorted(given, key=lambda role: role != self.anchor.role)  # the first sets the order of dimensions
        names = self.level_names()
        by_mass = [gas for gas in DRY_GASES if gas in given and _is_by_mass(self.parts[gas])]
        if unknown := [gas for gas in by_mass if gas not in MOLAR_MASSES]:
            raise InputError(f"{self.parts[unknown[0]].name} is a ratio of masses: give it as a mole fraction")
        humidity = self.parts.get("relative_humidity")
        settings = {
            "roles": {role: vertical in given[role].dims for role in roles},
            "names": names,
            "by_mass": by_mass,
            "liquid_share": (_saturation_rule(humidity) if humidity else None) or np.ones_like,
        }
        width = self.anchor.variable.sizes[vertical] + knows_the_ground(roles)
        results = xr.apply_ufunc(
            _on_any_shape,
            *(given[role] for role in roles),
            input_core_dims=[[vertical] if vertical in given[role].dims else [] for role in roles],
            output_core_dims=[*([["upwell_level"]] * len(names)), []],
            kwargs=settings,
            keep_attrs=False,
            dask="parallelized",
            output_dtypes=[*([float] * len(names)), np.int32],
            dask_gufunc_kwargs={"output_sizes": {"upwell_level": width}, "allow_rechunk": True},
        )
        made = {
            name: xr.Variable((*each.dims[:-1], "level"), each.data) for name, each in zip(names, results, strict=False)
        }
        per_column = {name: each.astype(float) for name, each in carried.items() if each is not None}
        return (
            made
            | {"qc_flag": results[-1]}
            | {name: xr.Variable(each.dims, each.data) for name, each in per_column.items()}
        )


def _on_any_shape(
    *arrays: np.ndarray, roles: dict[str, bool], names: list[str], **settings: Any
) -> tuple[np.ndarray, ...]:
    """`profiles_from_columns` for arrays that broadcast together. `roles` says which have levels as their last axis."""
    on_levels = dict(zip(roles, zip(arrays, roles.values(), strict=True), strict=True))
    shape = np.broadcast_shapes(*(array.shape[:-1] if levels else array.shape for array, levels in on_levels.values()))
    given = {}
    for role, (array, levels) in on_levels.items():
        tail = array.shape[-1:] if levels else ()
        given[role] = np.broadcast_to(array, shape + tail).reshape(-1, *tail)
    with np.errstate(invalid="ignore", divide="ignore", over="ignore"):  # what is not a number is flagged later
        made = profiles_from_columns(given, **settings)
    return tuple(made[name].reshape(shape + made[name].shape[1:]) for name in (*names, "qc_flag"))
