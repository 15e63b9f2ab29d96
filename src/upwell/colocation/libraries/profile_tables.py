"""The HDF5 file of mismatch between sondes and retrievals (GAIA-CLIM D3.6, annex B).

What upwell records beyond the annex stands beside the annex's variables, and a file may lack it.
"""

from collections.abc import Mapping
from typing import Any

import numpy as np
import xarray as xr

from upwell._files import StrPath
from upwell.errors import InputError
from upwell.io.netcdf.groups import write_groups

PERIODS = ("day", "night")
_GROUPS = {"temperature": ("Temperature", "K"), "wvmr": ("wvmr", "g/Kg")}
_DIMS = ("pressureLevel", "colocDistance", "colocTimeDifference")
_BY_LEVEL = {
    "vertical_smoothing": ("VSmoothingUncertainty", "Vertical Smoothing uncertainty"),
    "total": ("totalUncertainty", "root mean square difference, without the bias"),
    "adjusted": ("adjustedUncertainty", "root mean square difference after vertical smoothing"),
    "bias": ("retrievalBias", "mean of the retrievals minus the smoothed sondes"),
    "mean": ("meanValue", "mean of the sondes"),
    "count": ("pairs", "pairs at the level"),
    "gev_shape": ("GEVShape", "shape of the weights"),
    "gev_scale": ("GEVScale", "scale of the weights, in ln p"),
    "gev_position": ("GEVPosition", "position of the weights, in ln p above the level"),
}
_DEFINITIONS = {
    "solar": ("Day is the Sun above the horizon at the launch", "Night is the Sun below the horizon at the launch"),
    "clock": ("Day is launch time from 04:00 to 22:00 UTC", "Night is launch time from 22:00 to 04:00 UTC"),
}


def _about(description: str, units: str) -> dict[str, str]:
    return {"Descr": description, "Units": units}


def write_profile_tables(tables: Mapping[str, xr.Dataset], attrs: Mapping[str, Any], path: StrPath) -> None:
    groups = {"/": xr.Dataset(attrs=dict(attrs))}
    notes = {"Algorithm": "GAIA-CLIM Deliverable D3.6 Sect. 3", "Applicability": attrs.get("applicability", "")}
    for quantity, table in tables.items():
        name, units = _GROUPS[quantity]
        level = {_DIMS[0]: (_DIMS[0], table["pressure"].values, _about("pressure levels", "hPa"))}
        axes = {
            _DIMS[1]: (_DIMS[1], table["distance"].values, _about("satellite-sonde distance", "Km")),
            _DIMS[2]: (_DIMS[2], table["hours"].values, _about("time difference (absolute value)", "hours")),
        }
        for period, definition in zip(PERIODS, _DEFINITIONS[attrs["day"]], strict=True):
            part, about = table.sel(period=period), _about(f"{name} Colocation uncertainty", units) | notes
            about["DimDescr"] = "pressure level x distance x time difference"
            variables = {"colocUncertainty": (_DIMS, part["uncertainty"].values, about)}
            if "support" in part:
                about = _about("the fewer of the pairs that are closer and the pairs that are farther", "1")
                variables["colocSupport"] = (_DIMS, part["support"].values, about)
            groups[f"/{name}/{period.title()}"] = xr.Dataset(variables, level | axes, {"Definition": definition})
        by_level = {
            stored: (_DIMS[0], table[own].values, _about(text, "1" if own.startswith(("gev", "count")) else units))
            for own, (stored, text) in _BY_LEVEL.items()
            if own in table
        }
        by_level["VSmoothingUncertainty"][2].update(notes, DimDescr="pressure level")
        groups[f"/{name}/VerticalSmoothing"] = xr.Dataset(by_level, level)
    write_groups(groups, path)


def in_groups(groups: Mapping[str, xr.Dataset]) -> bool:
    return any("colocUncertainty" in group for group in groups.values())


def profile_tables(groups: Mapping[str, xr.Dataset]) -> dict[str, xr.Dataset]:
    """The tables in a file's groups, whatever the case of their names. The dimensions need no names."""
    groups, tables = {name.lower(): group for name, group in groups.items()}, {}
    for quantity in (name for name in _GROUPS if f"/{name}" in groups):
        day, night, vertical = (groups[f"/{quantity}/{name}"] for name in (*PERIODS, "verticalsmoothing"))
        axes = [day[name].values.ravel() for name in _DIMS]
        if not all(np.array_equal(night[name].values.ravel(), axis) for name, axis in zip(_DIMS, axes, strict=True)):
            raise InputError(f"the Day and Night tables of {quantity} have different axes")
        dims = ("period", "pressure", "distance", "hours")
        table = xr.Dataset(coords=dict(zip(dims, [list(PERIODS), *axes], strict=True)))
        for own, stored in (("uncertainty", "colocUncertainty"), ("support", "colocSupport")):
            if stored in day or own == "uncertainty":
                table[own] = (dims, np.stack([day[stored].values, night[stored].values]))
        for own, (stored, _) in _BY_LEVEL.items():
            if stored in vertical or own == "vertical_smoothing":
                table[own] = ("pressure", vertical[stored].values.ravel())
        tables[quantity] = table
    if not tables:
        raise InputError("has neither of the groups Temperature and wvmr")
    return tables
