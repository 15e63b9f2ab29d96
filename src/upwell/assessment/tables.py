"""A study's tables: making them, and writing them as netCDF and CSV."""

import math
import warnings
from collections.abc import Callable, Iterable, Mapping
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from upwell import io
from upwell._files import StrPath, check_folder, whole_folder
from upwell.errors import InputError, UpwellWarning
from upwell.schema.attributes import USUAL

Tables = dict[str, xr.Dataset]
_MOST_CSV_ROWS = 5_000_000
_OWN_TABLES = {  # the first tells the kind of study
    "residuals": (
        "by_channel",
        "pairs",
        *(f"by_{key}" for key in ("scene", "zone", "station", "station_daylight", "month")),
    ),
    "compare": tuple(
        f"{prefix}{kind}"
        for prefix in ("merged_", "", "station_", "monthly_", "daylight_", "station_daylight_")
        for kind in ("levels", "layers")
    ),
}
_SHARED_TABLES = ("steps", "stations", "counts", "problems", "unreadable_files")


def table_from(frame: pd.DataFrame, dim: str, units: Mapping[str, str] | None = None) -> xr.Dataset:
    """A frame's columns as a dataset along one dimension.

    Parameters
    ----------
    frame
        The column named as the dimension becomes its coordinate.
    dim
        The dimension's name.
    units
        Of the columns that have one.

    Returns
    -------
    xarray.Dataset
        A variable for each column.
    """
    variables = {}
    for name, column in frame.items():
        values = column.to_numpy()
        attrs = {"units": units[str(name)]} if units and name in units else {}
        attrs = USUAL.get(str(name).removeprefix("pixel_"), attrs) if values.dtype.kind == "f" else attrs
        variables[name] = (dim, values.astype(str) if values.dtype == object else values, attrs)
    return xr.Dataset(variables)


def _filled_rows(table: xr.Dataset) -> np.ndarray:
    """Which combinations of the dimensions hold anything. Most do not, where stations and channels cross."""
    widest = [each for each in table.data_vars.values() if each.ndim == len(table.dims)]
    filled = np.zeros(tuple(table.sizes.values()), bool)
    for each in widest or table.data_vars.values():
        values = each.variable.set_dims(dict(table.sizes)).values
        filled |= ~np.isnan(values) if values.dtype.kind == "f" else values != 0
    return filled


def _rows(table: xr.Dataset) -> xr.Dataset:
    if len(table.dims) < 2:
        return table
    index = np.nonzero(_filled_rows(table))
    picked = table.isel({dim: xr.Variable("row", at) for dim, at in zip(table.dims, index, strict=True)})
    return picked.reset_coords()[[*table.coords, *table.data_vars]]


def _write(tables: Mapping[str, xr.Dataset], folder: Path, attrs: Mapping[str, str] | None) -> None:
    for name, table in tables.items():
        ordered = table.transpose(..., "month", missing_dims="ignore")  # CF puts time after the other dimensions
        io.write(ordered.assign_attrs(attrs or {}), folder / f"{name}.nc")
        if math.prod(table.sizes.values()) <= _MOST_CSV_ROWS or _filled_rows(table).sum() <= _MOST_CSV_ROWS:
            io.write(_rows(table), folder / f"{name}.csv")
        else:
            message = f"{name}.csv would have over {_MOST_CSV_ROWS:,} rows and is left out: use {name}.nc"
            warnings.warn(message, UpwellWarning, stacklevel=3)


def check_study_folder(folder: StrPath, kind: str, inputs: Iterable[StrPath] = ()) -> Path:
    """Refuse, before long work, a folder that a study cannot be written to.

    Parameters
    ----------
    folder
        It need not exist. It must not hold a study of the other kind, which shares the names of some tables.
    kind
        `residuals` or `compare`.
    inputs
        The files that the study reads, none of which may lie in the folder.

    Returns
    -------
    pathlib.Path
        The folder.
    """
    path = check_folder(folder, inputs=inputs)
    for other, (sign, *_) in _OWN_TABLES.items():
        if other != kind and (path / f"{sign}.nc").exists():
            raise InputError(f"holds a study from {other}: choose another folder, or remove that one", path)
    return path


def write_tables(
    tables: Mapping[str, xr.Dataset],
    folder: StrPath,
    *,
    attrs: Mapping[str, str] | None = None,
    report: Callable[[Any, Path], None] | None = None,
) -> None:
    """Write each table as `NAME.nc` and `NAME.csv` in a folder: all of them or, after any failure, none.

    A whole study replaces an earlier one of its kind, with its report, and is refused where one of the other kind lies.
    Other files in the folder stay. A CSV file has a row for each combination of the dimensions that holds a value. One
    that would pass five million rows is left out, with a warning.

    Parameters
    ----------
    tables
        What `residuals` or `compare` returns, or any other datasets by name.
    folder
        It is made if need be.
    attrs
        More attributes for each netCDF file.
    report
        Writes `report.html` with the tables: `write_report` of `upwell.plots.residuals` or `upwell.plots.comparison`.
    """
    if wrong := [name for name in tables if not name.isidentifier()]:
        raise InputError(f"a table's name must be letters, digits and underscores, not {wrong[0]!r}")
    names, stale = set(tables), []
    for kind, own in _OWN_TABLES.items():
        if own[0] in tables:
            check_study_folder(folder, kind)
            if "counts" in tables:
                names, stale = names | {*own, *_SHARED_TABLES}, ["report.html"]
    stale += [f"{name}.{suffix}" for name in names for suffix in ("nc", "csv")]
    with whole_folder(folder, replacing=stale) as new:
        try:
            _write(tables, new, attrs)
            if report:
                report(tables, new / "report.html")
        except (OSError, RuntimeError, InputError) as error:  # netCDF raises RuntimeError for a full disk
            cause = getattr(error, "strerror", None) or getattr(error, "cause", error)
            raise InputError(f"cannot be written, and is left as it was: {cause}", folder) from error
