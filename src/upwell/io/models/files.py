"""The reader of model fields in netCDF and GRIB: a profile for each time and grid point, in that order."""

import re
from collections.abc import Iterator
from contextlib import ExitStack, suppress
from dataclasses import dataclass

import xarray as xr

from upwell.errors import UpwellError
from upwell.io.core.notes import assume, merged, pass_over
from upwell.io.core.sources import Source
from upwell.io.models import _grib, era5
from upwell.io.models._field import Field, anchor_of
from upwell.io.models._flattening import flat_pieces, moved_years, reading
from upwell.io.models._merging import linked, partners, stretches, with_axes_loaded
from upwell.io.models._names import AXES
from upwell.io.models._parts import Part, parts_of
from upwell.io.models._vertical import vertical_of
from upwell.io.netcdf import opening

_MODEL_LEVELS = re.compile(r"(pressure_)?level|p?lev|isobaric\w*")
_SONDES = re.compile("sonde|sounding|launch", re.IGNORECASE)


def _is_of_a_model(part: Part) -> bool:
    """A grid is. Single points are if their levels are a model's: soundings come in netCDF too."""
    if "latitude" not in part.axes or "longitude" not in part.axes:
        return False
    latitude, longitude = part.axes["latitude"], part.axes["longitude"]
    if part.vertical in {*latitude.dims, *longitude.dims}:
        return False
    if len({*latitude.dims, *longitude.dims}) > 1:
        return True
    file = part.dataset
    described = " ".join(map(str, [*file.dims, *(file.attrs.get(key, "") for key in ("title", "source"))]))
    if _SONDES.search(described) or file.attrs.get("featureType") in ("profile", "trajectory"):
        return False
    if part.vertical is None:
        return era5.is_ecmwf(file) or "valid_time" in file.variables
    said = str(file[part.vertical].attrs.get("standard_name"))
    on_pressures = part.pressures is not None and _MODEL_LEVELS.fullmatch(str(part.vertical)) is not None
    return on_pressures or said == "model_level_number" or said.startswith("atmosphere_")


def matches(file: xr.Dataset | Source) -> bool:
    """Whether a file holds a model's fields, on levels or at the surface.

    Parameters
    ----------
    file
        An open netCDF file, or a file that bears the sign of GRIB.

    Returns
    -------
    bool
        True to be read by `pieces_together`.
    """
    if isinstance(file, Source):
        return not opening.is_netcdf(file)
    parts = parts_of(file)
    if (anchor := anchor_of(parts)) is not None:
        return _is_of_a_model(anchor)
    return any(map(_is_of_a_model, parts)) or _has_other_fields(file)


def _has_other_fields(file: xr.Dataset) -> bool:
    """Whether a file holds a model's winds, rain or the like, as one of a download's files may."""
    on_a_grid = all(any(re.fullmatch(AXES[axis].short, str(dim).lower()) for dim in file.dims) for axis in AXES)
    on_levels = any(vertical_of(file, variable) for variable in file.variables.values())
    return on_a_grid and (on_levels or era5.is_ecmwf(file) or "variable_id" in file.attrs)


@dataclass
class _File:
    """An open file: its datasets, their parts, and the names of the variables that are in none."""

    datasets: list[xr.Dataset]
    parts: list[Part]
    others: list[str]


def _open(source: Source, stack: ExitStack) -> _File:
    others: list[str] = []
    if opening.is_netcdf(source):
        datasets = [stack.enter_context(opening.open_netcdf(source))]
    else:
        datasets, others = stack.enter_context(_grib.open_grib(source))
    with reading(source):
        parts = with_axes_loaded([part for dataset in datasets for part in parts_of(dataset, source)])
    return _File(datasets, sorted(parts, key=lambda part: -part.variable.size), others)


def _survey(source: Source) -> list[Part]:
    with ExitStack() as stack:
        return _open(source, stack).parts


def groups(sources: list[Source]) -> list[list[Source]]:
    """Sort files into those that hold variables of the same times and places.

    Parameters
    ----------
    sources
        Files that `matches` took.

    Returns
    -------
    list of list
        Each file once, in the order given.
    """
    if len(sources) == 1:
        return [sources]
    surveys: dict[int, list[Part]] = {}
    for place, source in enumerate(sources):
        with suppress(UpwellError):  # its error comes when it is read
            surveys[place] = _survey(source)
    group_of = linked(surveys)
    found: dict[int, list[Source]] = {}
    for place, source in enumerate(sources):
        found.setdefault(group_of.get(place, place), []).append(source)
    return list(found.values())


def pieces_together(sources: list[Source], size: int) -> Iterator[xr.Dataset]:
    """Read files of one model, merging the variables that they hold for the same times and places.

    Parameters
    ----------
    sources
        One of the lists of `groups`.
    size
        The bytes that a piece should stay near.

    Returns
    -------
    iterator of xarray.Dataset
        Profiles, along one dimension.
    """
    plan = partners(dict(enumerate(map(_survey, sources)))) if len(sources) > 1 else {0: []}
    used = {*plan, *(place for added in plan.values() for place in added)}
    if strays := [source for place, source in enumerate(sources) if place not in used]:
        raise strays[0].error(f"cannot be merged with {sources[min(plan)].name}: its times, grid or levels differ")
    for first, added in plan.items():
        with ExitStack() as stack:
            yield from _pieces(sources[first], [_open(sources[place], stack) for place in (first, *added)], size)


def _pieces(source: Source, files: list[_File], size: int) -> Iterator[xr.Dataset]:
    own, added = files[0].parts, [part for file in files[1:] for part in file.parts]
    if (anchor := anchor_of(reversed(own))) is None:
        raise source.error(
            "has no temperature or humidity on levels, and no file given with it has them for its times and grid"
        )
    notes, told = xr.Dataset(), set()
    for times, covering in stretches(anchor, added):
        with reading(source):
            field = Field.of(anchor, own, times, covering)
        unknown, unneeded = field.passed_over(dataset for file in files for dataset in file.datasets)
        clauses = [*field.assumptions(), *moved_years(anchor)]
        pass_over(source, notes, [name for name in unknown if name not in told], [*unneeded, *files[0].others])
        assume(source, notes, [clause for clause in clauses if clause not in told])
        told |= {*unknown, *clauses}
        for piece in flat_pieces(source, field, size):
            yield piece.assign_attrs(merged([notes]))
