"""What a simulation has to assume for lack of a variable, and which of the caller's variables it passes over."""

from collections.abc import Collection
from functools import lru_cache

import numpy as np

from upwell.schema import Flag
from upwell.schema.gases import CATALOGUE, DRY_AIR, DRY_GASES, LINE_GASES
from upwell.transfer.inputs import SPECTRUM, Fields
from upwell.transfer.preparation import Inputs, Layout

_SPELLINGS = {
    "o3": "ozone o3mr go3",
    "co2": "carbon_dioxide",
    "ch4": "methane",
    "n2o": "nitrous_oxide",
    "co": "carbon_monoxide",
    "surface_temperature": "skin_temperature skin_temp skt tskin t_skin ts tsfc tsurf sst sea_surface_temperature",
    "emissivity": "surface_emissivity emis",
    "zenith_angle": "zenith vza satzen view_zenith_angle viewing_zenith_angle satellite_zenith_angle "
    "sensor_zenith_angle platform_zenith_angle",
    "solar_zenith_angle": "solar_zenith solzen sun_zenith_angle",
    "elevation": "surface_altitude",
}
_MEANT = {
    **{name: name for name in (*DRY_GASES, *_SPELLINGS)},
    **{f"{gas}_{ending}": gas for gas in DRY_GASES for ending in ("vmr", "mmr", "ppm", "ppmv", "ppb", "ppbv")},
    **{gas.standard_name: name for name, gas in CATALOGUE.items() if gas.standard_name},
    **{spelling: name for name, spellings in _SPELLINGS.items() for spelling in spellings.split()},
}
"""Names and CF standard names, in lower case, with the variable that the caller most likely meant."""
_OPTIONS_ONLY = ("cloud_top_pressure", "observer_pressure", "observer_height", "tangent_height")
_GROUND = ("sp", "ps", "psfc")


def passed_over(fields: Fields, gases: Collection[str], options: Collection[str]) -> list[str]:
    """Each variable that is not used though it looks meant to be, with advice."""
    entries, variables, dims = [], fields.variables, {*fields.sizes, "level", SPECTRUM}
    for name, variable in variables.items():
        if not dims.issuperset(variable.dims):
            continue
        meant = _MEANT.get(str(name).lower()) or _MEANT.get(str(variable.attrs.get("standard_name")))
        if meant and meant not in variables and (meant in gases or meant not in CATALOGUE):
            entries.append(f"{name} (to have it used, name it {meant})")
        elif name in _OPTIONS_ONLY and name not in options:
            entries.append(f"{name} (to have it used, give it as an option)")
        elif name in _GROUND:
            entries.append(f"{name} (the first level is the surface)")
    return entries


@lru_cache(maxsize=64)
def _from_climatology(layout: Layout) -> list[str]:
    """The gases that are not given, and whose amounts change with the date or the place."""
    return [gas for gas in layout.needed_gases if gas in DRY_GASES and gas not in (*layout.given_gases, *DRY_AIR)]


def date_and_place_matter(layout: Layout) -> bool:
    """Whether a gas that absorbs strongly comes from the climatology."""
    return any(gas in LINE_GASES for gas in _from_climatology(layout))


def assumed(layout: Layout) -> list[str]:
    """A sentence for the climatology that stands in where the profiles have no date, or no latitude, at all."""
    stand_ins = {"time": "the mean of 2020", "latitude": "at 45°"}
    lacking = [name for name in stand_ins if name not in layout.names]
    if not lacking or not (gases := _from_climatology(layout)):
        return []
    usual = " ".join(stand_ins[name] for name in lacking)
    return [f"the profiles have no {' or '.join(lacking)}: the climatology of {', '.join(gases)} is taken as {usual}"]


def unknown_flags(inputs: Inputs) -> np.ndarray | int:
    """The flags of the profiles whose date or latitude is missing, among others that have theirs."""
    flags: np.ndarray | int = 0
    if "time" in inputs.arrays:
        flags = np.isnan(inputs.arrays["time"]) * Flag.TIME_ASSUMED.value
    if "latitude" in inputs.arrays:
        flags = flags | np.isnan(inputs.arrays["latitude"]) * Flag.PLACE_ASSUMED.value
    return flags
