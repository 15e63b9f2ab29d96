"""The profiles that RTTOV's example programs take (`prof.dat`): lists of numbers, each named by a comment."""

import re
from collections.abc import Iterator
from typing import Any

import numpy as np
import xarray as xr

from upwell.io.core._profiles import make_profiles, ozone_from_mass_ratio
from upwell.io.core.common import check_levels, within
from upwell.io.core.notes import pass_over
from upwell.io.core.sources import Source
from upwell.physics import mole_fraction_from_specific_humidity

_SECTIONS = {  # as the comments name them
    "units": r"gas units",
    "pressure": r"pressure (half.)?(levels|profile)",
    "temperature": r"temperature profile",
    "h2o": r"water vapou?r profile",
    "o3": r"(ozone|o3) profile",
    "air": r"near.surface variables",
    "skin": r"skin variables",
    "surface type": r"surface type",
    "place": r"elevation.*latitude",
    "angles": r"zenith and azimuth",
    "cloud": r"cloud top pressure",
}
_DRY_PPMV, _MASS_RATIO, _MOIST_PPMV = 0, 1, 2
_SAME_PRESSURE = 1e-3  # hPa
_FASTEST_WIND = 150.0  # m/s; RTTOV 14 has the wind where earlier versions have the surface pressure

Sections = dict[str, np.ndarray]


def matches(source: Source) -> bool:
    return re.search(r"^ *!.*pressure (half.)?levels", source.head_text, re.IGNORECASE | re.MULTILINE) is not None


def _lists(source: Source) -> Iterator[tuple[str, int, list[float]]]:
    """Each list of numbers, with its name and its first line. One that is not known is named by its comment."""
    name, first = "", 0
    numbers: list[float] = []
    for line, text in enumerate([*source.text().split("\n"), "!"], 1):
        values, mark, comment = (part.strip() for part in text.partition("!"))
        if values:
            try:
                numbers += [float(cell.lower().replace("d", "e")) for cell in values.replace(",", " ").split()]
            except ValueError:
                raise source.error(f"{values[:60]!r} is not a list of numbers", line) from None
            first = first or line
        elif mark:
            if numbers:
                yield name, first, numbers
            is_commented_out = re.fullmatch(r"[-+\d.eE ]*\d\.\d[-+\d.eE ]*", comment) is not None
            if numbers or is_commented_out:
                name, first, numbers = "", 0, []
            known = next((key for key, pattern in _SECTIONS.items() if re.search(pattern, comment, re.I)), None)
            if known or (name not in _SECTIONS and comment and not is_commented_out):
                name = known or comment[:60]


def _mole_fractions(h2o: np.ndarray, o3: np.ndarray, units: float) -> tuple[np.ndarray, np.ndarray]:
    if units == _MASS_RATIO:
        water = mole_fraction_from_specific_humidity(h2o)
        return water, ozone_from_mass_ratio(o3, water)
    dry_share = 1 / (1 + h2o * 1e-6) if units == _DRY_PPMV else 1.0
    return h2o * 1e-6 * dry_share, o3 * 1e-6 * dry_share


def _levels(source: Source, given: Sections, units: float, line: int) -> np.ndarray:
    """Pressure, temperature, water and ozone, as (4, level) from the surface up."""
    check_levels(source, given["pressure"].size, line)
    surface_pressure = given["pressure"].max()
    sizes = {given.get(name, np.zeros(0)).size for name in ("temperature", "h2o")}
    if 0 not in sizes and sizes == {given["pressure"].size - 1}:  # RTTOV 14 gives the layers between the pressures
        given["pressure"] = (given["pressure"][1:] + given["pressure"][:-1]) / 2
    count = given["pressure"].size
    given.setdefault("o3", np.full(count, np.nan))
    for name in ("temperature", "h2o", "o3"):
        if (size := given.get(name, np.zeros(0)).size) != count:
            raise source.error(f"the profile has {count} pressures, but {size} values of {name}", line)
    levels = np.array([given[name] for name in ("pressure", "temperature", "h2o", "o3")])
    levels = levels[:, np.argsort(-levels[0])]
    if given.get("air", np.zeros(0)).size >= 3:  # RTTOV's levels are fixed, and may go on below the ground
        temperature, h2o, third = given["air"][:3]
        pressure = third if third > _FASTEST_WIND else surface_pressure
        above = levels[:, levels[0] < pressure - _SAME_PRESSURE]
        ozone = np.interp(-pressure, -levels[0], levels[3])
        levels = np.column_stack([[pressure, temperature, h2o, ozone], above])
    levels[2], levels[3] = _mole_fractions(levels[2], levels[3], units)
    return levels


def _of_profiles(profiles: list[Sections]) -> dict[str, Any]:
    found = {}
    entries = {
        "surface_temperature": ("skin", 0, 100, 400),
        "latitude": ("place", 1, -90, 90),
        "longitude": ("place", 2, -180, 360),
        "zenith_angle": ("angles", 0, -90, 90),
    }
    for name, (section, at, *bounds) in entries.items():
        values = [np.append(each.get(section, ()), np.full(3, np.nan))[at] for each in profiles]
        if np.isfinite(values).any():
            found[name] = within(values, *bounds)
    return found


def pieces(source: Source, size: int) -> Iterator[xr.Dataset]:
    profiles: list[Sections] = []
    lines, unknown, units = [], [], np.nan
    for name, line, numbers in _lists(source):
        if name == "pressure":
            profiles.append({})
            lines.append(line)
        if name == "units":
            units = numbers[0]
        elif name in _SECTIONS and profiles:
            profiles[-1][name] = np.array(numbers)
        else:
            unknown.append(name or f"the numbers at line {line}")
        if name == "cloud" and any(numbers[1:2]):
            unknown.append("the cloud")
    if not profiles:
        raise source.error("has no pressure levels")
    if units not in (_DRY_PPMV, _MASS_RATIO, _MOIST_PPMV):
        raise source.error("needs its gas units, 0, 1 or 2, under the comment '! Gas units'")
    columns = [_levels(source, each, units, line) for each, line in zip(profiles, lines, strict=True)]
    padded = np.full((4, len(columns), max(column.shape[1] for column in columns)), np.nan)
    for row, column in enumerate(columns):
        padded[:, row, : column.shape[1]] = column
    levels = dict(zip(("pressure", "temperature", "h2o", "o3"), padded, strict=True))
    if np.isnan(levels["o3"]).all():
        del levels["o3"]
    unneeded = [name for name in ("surface type", "cloud") if name in profiles[0]]
    yield pass_over(source, make_profiles(_of_profiles(profiles), levels, "RTTOV profile"), unknown, unneeded)
