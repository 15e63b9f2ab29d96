"""CF attributes, and the stamp of the format's version with its check."""

from collections.abc import Mapping
from typing import Any, TypeVar

import numpy as np
import xarray as xr

from upwell._files import StrPath
from upwell.errors import InputError

Labelled = TypeVar("Labelled", xr.Dataset, xr.DataArray)

FORMAT_VERSION = 1
"""The `upwell_format` attribute of what this version writes, and the highest it reads."""
CONVENTIONS = "CF-1.10"


def describe(long_name: str, units: str = "", standard_name: str = "", **more: object) -> dict[str, Any]:
    """A variable's attributes, without the empty ones."""
    named = {"long_name": long_name, "units": units, "standard_name": standard_name}
    return {**{key: value for key, value in named.items() if value}, **more}


USUAL: dict[str, dict[str, Any]] = {
    "time": describe("", standard_name="time"),
    "latitude": describe("", "degrees_north", "latitude"),
    "longitude": describe("", "degrees_east", "longitude"),
}
"""The attributes of the variables that mean the same in every dataset."""


def described(data: Labelled) -> Labelled:
    """A shallow copy in which the variables of `USUAL` have the attributes that they lacked."""
    copy = data.copy(deep=False)
    variables = copy.variables if isinstance(copy, xr.Dataset) else copy.coords.variables
    for name in USUAL.keys() & variables.keys():
        variables[name].attrs = USUAL[name] | variables[name].attrs
    return copy


def header(title: str = "", **more: Any) -> dict[str, Any]:
    """The attributes of a dataset that upwell makes: the conventions, the title and the format's version."""
    titled = {"title": title} if title else {}
    return {"Conventions": CONVENTIONS, **titled, "upwell_format": FORMAT_VERSION, **more}


def check_format(attrs: Mapping[Any, Any], path: StrPath | None = None) -> int:
    """The format's version of a dataset or a stored file; an InputError if only a later upwell can read it."""
    stamp = attrs.get("upwell_format", FORMAT_VERSION)
    version = np.ravel(stamp)
    if version.size != 1 or version.dtype.kind not in "iuf" or not 0 <= version[0] <= FORMAT_VERSION:
        subject = "" if path else "the dataset "
        cause = f"has upwell_format {stamp}, which needs a newer upwell: this one reads up to {FORMAT_VERSION}"
        raise InputError(subject + cause, path)
    return int(version[0])
