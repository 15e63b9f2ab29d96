"""GRIB through cfgrib: each variable that may play a role, as a lazy dataset of its own. No index file is written."""

import re
import tempfile
from collections.abc import Iterator, Sequence
from contextlib import ExitStack, contextmanager
from pathlib import Path
from typing import Any

import xarray as xr

from upwell.errors import InputError, import_extra
from upwell.io.core.sources import Source
from upwell.io.models._names import AT_THE_SURFACE, ON_LEVELS

_LEVEL_TYPES = ("isobaricInhPa", "hybrid", "surface", "heightAboveGround")
_SCREEN_HEIGHT = 2  # m


@contextmanager
def reading(source: Source) -> Iterator[None]:
    """Turn what the libraries raise over a damaged file into errors that name it."""
    eccodes = import_extra("eccodes", "grib", "reading GRIB")
    try:
        yield
    except InputError as error:
        raise (error if error.path else source.error(error.cause)) from None
    except (eccodes.CodesInternalError, EOFError, OSError, KeyError, ValueError, IndexError) as error:
        raise source.error(f"cannot be read as GRIB: it may be cut short or damaged ({error})") from error


class _Messages(Sequence):
    """Some messages of a file, each read when cfgrib asks for it."""

    def __init__(self, stream: Any, places: list[Any]) -> None:
        self._stream, self._places = stream, places

    def __len__(self) -> int:
        return len(self._places)

    def __getitem__(self, index: Any) -> Any:
        return self._stream[self._places[index]]


def _is_wanted(name: str, level_type: str, level: float) -> bool:
    if level_type not in _LEVEL_TYPES or (level_type == "heightAboveGround" and level != _SCREEN_HEIGHT):
        return False
    return any(re.fullmatch(names.short, name.lower()) for names in (*ON_LEVELS.values(), *AT_THE_SURFACE.values()))


def _sorted_messages(source: Source, stream: Any) -> tuple[dict[tuple[str, str], list[Any]], list[str]]:
    """The places of the wanted messages by their variable and type of level, and the names of the other variables."""
    places: dict[tuple[str, str], dict[tuple[Any, ...], Any]] = {}
    others: dict[str, None] = {}
    for place, message in stream.items():
        name, level_type, level = (message.get(key, "unknown") for key in ("cfVarName", "typeOfLevel", "level"))
        name = message["shortName"] if name == "unknown" else name
        if not _is_wanted(name, level_type, level) or message.get("stepType", "instant") not in (
            "instant",
            "avg",
            "avgua",
        ):
            others[f"{name} ({level_type})"] = None
            continue
        which = level, *(message.get(key) for key in ("validityDate", "validityTime", "number"))
        if places.setdefault((name, level_type), {}).setdefault(which, place) != place:
            raise source.error(f"holds {name} twice for one level and time, as from two forecasts: keep one of them")
    return {key: list(found.values()) for key, found in places.items()}, list(others)


@contextmanager
def open_grib(source: Source) -> Iterator[tuple[list[xr.Dataset], list[str]]]:
    """The datasets of a file, and the names of the variables that are in none."""
    cfgrib = import_extra("cfgrib", "grib", "reading GRIB")
    # By its class: by its name, xarray would first import every other backend that is installed.
    backend = import_extra("cfgrib.xarray_plugin", "grib", "reading GRIB").CfGribBackend
    with ExitStack() as stack:
        path = source.path
        if not source.is_plain:
            path = Path(stack.enter_context(tempfile.TemporaryDirectory())) / "unpacked.grib"
            with path.open("wb") as unpacked:
                unpacked.writelines(source.blocks())
        with reading(source):
            stream = cfgrib.FileStream(str(path), errors="raise")
            places, others = _sorted_messages(source, stream)
            options: dict[str, Any] = {"time_dims": ("valid_time",), "read_keys": ("pv",), "errors": "raise"}
            lists: list[Any] = [_Messages(stream, found) for found in places.values()]
            datasets = [xr.open_dataset(each, engine=backend, cache=False, **options) for each in lists]
        yield datasets, others
