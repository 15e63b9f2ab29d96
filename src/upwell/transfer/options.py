"""The options of `simulate`: their names, their units and their ranges."""

from collections.abc import Iterable, Mapping
from typing import Any, NamedTuple, TypedDict

import numpy as np
from numpy.typing import ArrayLike

from upwell.errors import InputError
from upwell.schema.values import Difference, check_range, numbers
from upwell.transfer.preparation import NUMBERS, Number
from upwell.transfer.uncertainty import INPUTS, JACOBIANS, OF_SURFACE
from upwell.transfer.views.scattering import ScatteringLayer
from upwell.transfer.views.view import SETTINGS, View

RANGES = {
    **NUMBERS,
    "emissivity": Number("1", 0.0, 1.0),
    "longitude": Number("degree"),
    "solar_zenith_angle": Number("degree", 0.0, 180.0),
    **{name: Number(unit) for name, (unit, _) in SETTINGS.items()},
    **{name: Number(Difference("K") if "temperature" in name else "1") for name in INPUTS},
}
"""Every option or variable that holds numbers, other than the air itself."""

_SYNONYMS = {"skin_temperature": "surface_temperature", "skin": "surface_temperature"}
_PLAIN_VIEW = View()


class SceneOptions(TypedDict, total=False):
    """The options of `simulate` that describe the surface, the view and the cloud. None is the same as left out."""

    zenith_angle: ArrayLike | None
    emissivity: ArrayLike | str | None
    surface_temperature: ArrayLike | None
    wind_speed: ArrayLike | None
    solar_zenith_angle: ArrayLike | None
    view: str | None
    observer_pressure: ArrayLike | None
    observer_height: ArrayLike | None
    tangent_height: ArrayLike | None
    refraction: bool | None
    reflection: str | None
    cloud_top_pressure: ArrayLike | None
    cloud_emissivity: ArrayLike | None
    cloud_fraction: ArrayLike | None
    scattering: ScatteringLayer | None


VIEW_OPTIONS = frozenset({"view", "reflection", "refraction", "scattering", *SETTINGS})


class Scene(NamedTuple):
    """The options that are no numbers: the kind of view, and whether the surface is the sea."""

    view: View
    sea: bool


def split(options: Mapping[str, Any]) -> tuple[Scene, dict[str, Any]]:
    """The kind of scene, and the options that hold numbers."""
    if unknown := options.keys() - SceneOptions.__annotations__.keys():
        raise TypeError(f"simulate() got an unexpected keyword argument {min(unknown)!r}")
    given = {name: value for name, value in options.items() if value is not None}
    sea = take_sea(given)
    if VIEW_OPTIONS.isdisjoint(given):
        return Scene(_PLAIN_VIEW, sea), given
    kind = {name: given.pop(name) for name in ("reflection", "refraction", "scattering") if name in given}
    direction = given.pop("view", "limb" if "tangent_height" in given else "down")
    return Scene(View(direction, given=frozenset(SETTINGS) & set(given), **kind), sea), given


def take_sea(given: dict[str, Any]) -> bool:
    """Whether the emissivity is `"sea"`, which is then taken out of the options."""
    sea = isinstance(given.get("emissivity"), str) and given["emissivity"] == "sea"
    if sea:
        del given["emissivity"]
    elif "wind_speed" in given:
        raise InputError("wind_speed has no effect unless the emissivity is 'sea'")
    return sea


def checked(value: Any, name: str) -> np.ndarray:
    """An option's numbers in our unit. A value out of range is an error, and so is NaN for all profiles at once."""
    unit, lowest, highest = RANGES[name]
    try:
        values = numbers(value, unit, name)
    except InputError:
        if not isinstance(value, str):
            raise
        raise InputError(f"{name} must be a number or one number a profile, not {value!r}") from None
    if values.ndim:
        check_range(values, name, lowest, highest)
    elif not lowest <= (single := float(values)) <= highest and highest < np.inf:
        raise InputError(f"{name} must be from {lowest:g} to {highest:g}, not {single:g}")
    return values


def jacobian_names(jacobians: bool | str | Iterable[str] | None, gases: Iterable[str]) -> list[str]:
    """The quantities whose Jacobians are asked for. "all" has those of `gases` among the gases."""
    if jacobians is True or (isinstance(jacobians, str) and jacobians == "all"):
        seen = {"temperature", *OF_SURFACE, *gases}
        return [name for name in JACOBIANS if name in seen]
    listed = jacobians.split(",") if isinstance(jacobians, str) else jacobians or []
    names = [_SYNONYMS.get(name, name) for name in (str(each).strip().lower() for each in listed)]
    if unknown := [name for name in names if name not in JACOBIANS]:
        raise InputError(f"there is no Jacobian of {unknown[0]!r}: there are {', '.join(JACOBIANS)}")
    return list(dict.fromkeys(names))


def given_uncertainties(uncertainty: bool | Mapping[str, Any]) -> dict[str, Any]:
    """The option's entries by their variables' names: `h2o_random` is short for `h2o_uncertainty_random`."""
    if not isinstance(uncertainty, Mapping):
        return {}
    names = {name: name for name in INPUTS} | {"_".join(pair): name for name, pair in INPUTS.items()}
    if unknown := [key for key in uncertainty if key not in names]:
        raise InputError(f"{unknown[0]!r} is no uncertainty: name one like temperature_random or h2o_systematic")
    return {names[key]: value for key, value in uncertainty.items()}
