"""What Python users hold, as the soundings or profiles that it stands for: tables, quantities and model fields."""

from collections.abc import Mapping
from pathlib import Path
from typing import Any, TypeAlias

import numpy as np
import pandas as pd
import xarray as xr

from upwell.errors import InputError
from upwell.schema import is_soundings
from upwell.schema.profiles import REQUIRED
from upwell.schema.values import numbers

Source: TypeAlias = xr.Dataset | pd.DataFrame | Mapping[str, Any]

_NAME = "the table"


def as_dataset(source: Source) -> xr.Dataset:
    """Soundings or profiles. A dataset that is one of these already comes back as it is."""
    if isinstance(source, xr.Dataset):
        is_profiles = "level" in source.sizes and source.variables.keys() >= set(REQUIRED)
        return source if is_profiles or is_soundings(source) else _from_model(source)
    if isinstance(source, pd.DataFrame):
        return _from_table(*_columns_of_frame(source))
    if isinstance(source, Mapping):
        return _from_table({str(name): column for name, column in source.items()}, {})
    kinds = "an xarray Dataset, a pandas DataFrame or a dict of columns"
    raise InputError(f"soundings or profiles must be {kinds}, not a {type(source).__name__}")


def _from_model(dataset: xr.Dataset) -> xr.Dataset:
    from upwell.io import models

    return models.profiles_from_field(dataset) if models.is_model_field(dataset) else dataset


def _columns_of_frame(frame: pd.DataFrame) -> tuple[dict[str, Any], Mapping[str, Any]]:
    """The columns, with the named parts of the index, and their units. siphon keeps those in an attribute."""
    units = vars(frame).get("units", frame.attrs.get("units"))
    named = [name for name in frame.index.names if name is not None and name not in frame.columns]
    if isinstance(frame.index, pd.DatetimeIndex) and not named and "time" not in frame.columns:
        frame, named = frame.rename_axis("time"), ["time"]
    if not frame.columns.is_unique:
        raise InputError(f"there are two columns named {frame.columns[frame.columns.duplicated()][0]}", _NAME)
    columns = {str(name): column for name, column in (frame.reset_index(named) if named else frame).items()}
    return columns, units if isinstance(units, Mapping) else {}


def _unit_of(column: Any) -> str:
    """The unit that a column carries: as a pint quantity, in a pint-pandas or xarray container, or as an attribute."""
    for holder in (column, getattr(column, "data", None), getattr(getattr(column, "array", None), "quantity", None)):
        if hasattr(type(holder), "magnitude"):
            return f"{holder.units:~}" or "1"  # type: ignore[union-attr]
    own = getattr(column, "attrs", {}).get("units", "")
    return own if isinstance(own, str) else ""


def _from_table(columns: Mapping[str, Any], units: Mapping[str, Any]) -> xr.Dataset:
    """The columns go through the reader of tables, so that names and units mean here what they mean in a file."""
    from upwell.io import any_table
    from upwell.io.core.sources import Source as Content

    cells = {}
    for name, column in columns.items():
        unit = _unit_of(column) or units.get(name)
        if unit or isinstance(column, np.ma.MaskedArray):
            column = numbers(pd.Series(column.array) if isinstance(column, pd.Series) else column, None, name)
        values = column.array if isinstance(column, pd.Series) else np.asarray(column)[()]
        cells[f"{name} [{unit}]" if unit else str(name)] = values
    try:
        table = pd.DataFrame(cells)
    except ValueError:
        raise InputError("its columns must be one value, or lists of one length", _NAME) from None
    if set(REQUIRED) <= columns.keys():  # a profile, and no sounding
        table = table if "profile" in table else table.assign(profile=0)
        table = table if "level" in table else table.assign(level=table.groupby("profile").cumcount())
    text = table.to_csv(index=False).encode()
    (dataset,) = any_table.pieces(Content(Path(_NAME), len(text), piped=text, name=_NAME), len(text))
    return dataset
