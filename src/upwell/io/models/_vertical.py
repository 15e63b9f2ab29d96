"""A model's vertical dimension, and the terms from which the pressure of its levels follows."""

import re
from collections.abc import Hashable

import numpy as np
import xarray as xr

from upwell.errors import InputError
from upwell.io.models._names import PRESSURE, rank
from upwell.schema.units import find_unit
from upwell.schema.values import numbers

_VERTICAL = re.compile(
    r"(\w+_)?lev(el)?s?\d*|[pmn]lev\d*|isobaric\w*|lv_isbl\d+|hybrid\d*|pres(sure)?|pfull|presnivs|bottom_top"
    r"|model_level_number"
)
_HYBRID_NAMES = (("hyam", "hybm"), ("a_model", "b_model"), ("ap", "b"))
_HIGHEST_IN_HPA = 2000.0
_USUAL_REFERENCE = 1000.0  # hPa: the p0 of a hybrid coordinate, where the file has left it out


def own_unit(variable: xr.Variable) -> str:
    """The unit that a variable names in its attributes, or carries as a pint quantity. No value is read."""
    is_quantity = "units" not in variable.attrs and "source" not in variable.encoding and not variable.chunks
    return str(getattr(variable.data, "units", "") if is_quantity else variable.attrs.get("units", "")).strip()


def is_pressure(variable: xr.Variable) -> bool:
    """Whether a variable's unit is one of pressure."""
    unit = find_unit(own_unit(variable))
    return unit is not None and unit.kind == "pressure"


def vertical_of(dataset: xr.Dataset, variable: xr.Variable) -> Hashable | None:
    """The dimension along which a variable has its levels, if it has one."""
    for dim in variable.dims:
        coordinate = dataset.variables.get(dim)
        has_formula = coordinate is not None and "atmosphere_" in str(coordinate.attrs.get("standard_name"))
        if _VERTICAL.fullmatch(str(dim).lower()) or has_formula or (coordinate is not None and is_pressure(coordinate)):
            return dim
    return None


def _formula(coordinate: xr.Variable) -> dict[str, str]:
    terms = coordinate.attrs.get("formula_terms", coordinate.encoding.get("formula_terms", ""))
    return dict(re.findall(r"(\w+):\s*(\S+)", str(terms)))


def _counts_levels(coordinate: xr.Variable) -> bool:
    said = " ".join(str(coordinate.attrs.get(key, "")) for key in ("long_name", "standard_name", "units")).lower()
    if re.search("model|hybrid|sigma|layer", said) or _formula(coordinate):
        return True
    steps = np.abs(np.diff(np.ravel(coordinate.values)))
    return not is_pressure(coordinate) and steps.size > 0 and bool((steps == 1).all())


def fixed_pressures(dataset: xr.Dataset, dim: Hashable) -> np.ndarray | None:
    """The pressures of the levels in hPa, if they are the values of the dimension's own coordinate."""
    coordinate = dataset.variables.get(dim)
    if coordinate is None or coordinate.dtype.kind not in "fiu" or _counts_levels(coordinate):
        return None
    if coordinate.ndim > 1:  # THREDDS repeats the levels for each point
        coordinate = coordinate.isel({other: 0 for other in coordinate.dims if other != dim})
    if is_pressure(coordinate):
        return numbers(coordinate, "hPa", dim).astype(float)
    values = coordinate.values.astype(float)
    values = values / 100 if values.max(initial=0) > _HIGHEST_IN_HPA else values
    return values if "units" not in coordinate.attrs and 100 <= values.max(initial=0) <= 1100 else None


def _in_hpa(variable: xr.Variable, reference: float) -> xr.Variable:
    """A coefficient that is a pressure, or else a share of the reference pressure."""
    if is_pressure(variable):
        return variable
    return xr.Variable(variable.dims, variable.data * reference, {"units": "hPa"})


def _on_levels(dataset: xr.Dataset, name: str, dim: Hashable) -> xr.Variable:
    """CDO keeps the coefficients of all a model's levels on a dimension of their own, and numbers the levels from 1."""
    variable = dataset.variables[name]
    if dim in variable.dims or variable.ndim != 1:
        return variable
    places = dataset[dim].values.astype(int) - 1
    if places.min() < 0 or places.max() >= variable.size:
        raise InputError(f"{name} does not hold the coefficients of the levels {dim}")
    return xr.Variable((dim,), variable.values[places], variable.attrs)


def _hybrid_terms(dataset: xr.Dataset, dim: Hashable, of: xr.Variable) -> tuple[dict[str, xr.Variable], list[str]]:
    """The coefficients in p = a + b ps (CF conventions, appendix D), and the names of the variables that gave them."""
    coordinate = dataset.variables.get(dim, xr.Variable((), 0))
    terms = {key: name for key, name in _formula(coordinate).items() if name in dataset.variables}
    if "sigma" in terms:
        sigma = dataset.variables[terms["sigma"]].to_base_variable()
        top = numbers(dataset.variables[terms["ptop"]], "hPa").max() if "ptop" in terms else 0.0
        return {"hybrid_a": _in_hpa(1 - sigma, top), "hybrid_b": sigma}, list(terms.values())
    pairs = (
        [] if "orog" in _formula(coordinate) else [(terms.get("ap", terms.get("a")), terms.get("b")), *_HYBRID_NAMES]
    )
    for a_name, b_name in pairs:
        if a_name in dataset.variables and b_name in dataset.variables:
            a, b = (_on_levels(dataset, str(name), dim) for name in (a_name, b_name))
            p0 = dataset.variables.get(terms.get("p0", "P0"))
            if p0 is not None and is_pressure(p0):
                reference = float(numbers(p0, "hPa").max())
            else:  # without units, a share is under 1 and a pressure is in Pa
                reference = _USUAL_REFERENCE if is_pressure(a) or float(a.max()) <= 1 else 0.01
            return {"hybrid_a": _in_hpa(a, reference), "hybrid_b": b}, [str(a_name), str(b_name), *terms.values()]
    if "GRIB_pv" in of.attrs and dim in dataset.variables:  # those of the levels' bounds: all a in Pa, then all b
        bounds, below = np.reshape(of.attrs["GRIB_pv"], (2, -1)), dataset[dim].values.astype(int)
        a_values, b_values = (bounds[:, below - 1] + bounds[:, below]) / 2
        a = xr.Variable((dim,), a_values, {"units": "Pa"})
        return {"hybrid_a": a, "hybrid_b": xr.Variable((dim,), b_values)}, []
    return {}, []


def pressure_terms(dataset: xr.Dataset, dim: Hashable, of: xr.Variable) -> tuple[dict[str, xr.Variable], list[str]]:
    """`pressure`, or `hybrid_a` and `hybrid_b`, for the levels `of` a variable; and the names of the variables used.

    WRF's pressure is the sum of `pressure` and `base_pressure`. The result is empty if nothing gives the pressure.
    """
    if (fixed := fixed_pressures(dataset, dim)) is not None:
        return {"pressure": xr.Variable((dim,), fixed, {"units": "hPa"})}, []
    if {"P", "PB"} <= set(dataset.variables):
        return {"pressure": dataset.variables["P"], "base_pressure": dataset.variables["PB"]}, ["P", "PB"]
    for name, variable in dataset.variables.items():
        if (
            name != dim
            and dim in variable.dims
            and set(variable.dims) <= set(of.dims)
            and rank(name, variable, PRESSURE)
        ):
            return {"pressure": variable}, [str(name)]
    return _hybrid_terms(dataset, dim, of)
