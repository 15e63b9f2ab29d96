"""The one list of formats. Each folder holds its own part, and other packages add theirs by an entry point."""

import warnings
from collections.abc import Iterator
from functools import cache

from upwell.errors import UpwellWarning
from upwell.io.core.reader import Format
from upwell.io.models import formats as models
from upwell.io.satellite import formats as satellite
from upwell.io.soundings import formats as soundings

ENTRY_POINT = "upwell.readers"
_KINDS = ("soundings", "profiles", "observations", "stations")

_OWN_NETCDF = Format(
    "upwell's own netCDF",
    "what was written",
    "upwell.io.netcdf.native",
    sign="^(upwell_format|channel|pressure)$",
    container="netcdf",
    checked_on="round trips",
)
_PLAIN_TABLE = Format(
    "plain table, CSV or xlsx",
    "soundings, observations, stations, or what upwell wrote",
    "upwell.io.any_table",
    last=True,
    notes="see [Plain tables](#plain-tables); xlsx needs the extra `excel`",
    checked_on="constructed files",
)
BUILT_IN = (*soundings.IGRA, *satellite.FORMATS, _OWN_NETCDF, *soundings.FORMATS, *models.FORMATS, _PLAIN_TABLE)


def formats() -> Iterator[Format]:
    """List the formats that `upwell.read` takes.

    Returns
    -------
    iterator of Format
        In the order of trial: upwell's, those of other packages, and then those that take files of many origins.
    """
    yield from (entry for entry in BUILT_IN if not entry.last)
    yield from sorted(_of_other_packages(), key=lambda entry: entry.last)
    yield from (entry for entry in BUILT_IN if entry.last)


@cache
def _of_other_packages() -> tuple[Format, ...]:
    from importlib.metadata import entry_points

    found = []
    for point in entry_points(group=ENTRY_POINT):
        try:
            entry = point.load()
            if not isinstance(entry, Format):
                raise TypeError(f"{point.value} is no upwell.io.Format")
        except Exception as error:  # another package's fault must not stop the formats that work
            warnings.warn(f"the reader {point.name} cannot be loaded: {error}", UpwellWarning, stacklevel=2)
        else:
            found.append(entry)
    return tuple(found)


def names_by_kind() -> dict[str, list[str]]:
    """Name the formats for the help, those of other packages included.

    Returns
    -------
    dict
        For soundings, profiles, observations, stations and any of them, the names of the formats that give it.
    """
    names: dict[str, list[str]] = {kind: [] for kind in (*_KINDS, "any of these")}
    for entry in formats():
        names.get(entry.gives, names["any of these"]).append(entry.name.replace("`", ""))
    return names


def manual_table() -> str:
    """Make the manual's table of formats.

    Returns
    -------
    str
        Markdown, with a row for each built-in format.
    """
    entries = sorted(BUILT_IN, key=lambda entry: _KINDS.index(entry.gives) if entry.gives in _KINDS else len(_KINDS))
    rows = [f"| {entry.name} | {entry.gives} | {entry.notes} | {entry.checked_on} |" for entry in entries]
    return "\n".join(["| format | gives | notes | checked on |", "|---|---|---|---|", *rows])
