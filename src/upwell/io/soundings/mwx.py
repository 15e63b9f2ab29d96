"""Vaisala's MW41 archive (.mwx): a zip file of XML tables, of which two are needed. They may also be unpacked."""

import re
import zipfile
from collections.abc import Iterator
from functools import lru_cache
from pathlib import Path
from typing import Any
from xml.parsers import expat

import numpy as np
import xarray as xr

from upwell.errors import naming
from upwell.io import limits
from upwell.io.core.common import check_levels, within
from upwell.io.core.notes import pass_over
from upwell.io.core.sources import Source
from upwell.io.soundings.dialects.makers import VAISALA_ARCHIVE
from upwell.io.tables.dialect import Block
from upwell.io.tables.table import table_of
from upwell.schema.times import nanosecond_times

_LEVELS, _LAUNCHES = "SynchronizedSoundingData", "Soundings"
_COUNTER = "RadioRxTimePk"  # seconds since the sonde was first heard


def _table_name(source: Source) -> str:
    """From the file's name if it is one of the two, else from its root element."""
    stem = Path(source.name if source.member is None else source.member.filename).stem
    root = re.search(r"<(\w+)", source.head_text)
    return stem if stem in (_LEVELS, _LAUNCHES) or root is None else root[1]


@lru_cache(maxsize=1)
def _is_archive(path: Path, size: int) -> bool:
    with zipfile.ZipFile(path) as archive:
        return any(name.endswith(f"{_LEVELS}.xml") for name in archive.namelist())


def matches(source: Source) -> bool:
    if _table_name(source) == _LEVELS or "SoundingIdPk=" in source.head_text:
        return True
    return source.member is not None and source.piped is None and _is_archive(source.path, source.size)


def groups(sources: list[Source]) -> list[list[Source]]:
    """The members of one archive, or the files of one folder."""
    found: dict[Any, list[Source]] = {}
    for source in sources:
        key = source.path.parent if source.member is None else (source.path, Path(source.member.filename).parent)
        found.setdefault(key, []).append(source)
    return list(found.values())


def _rows(source: Source) -> list[dict[str, str]]:
    rows: list[dict[str, str]] = []

    def element(name: str, attributes: dict[str, str]) -> None:
        if name == "Row":
            rows.append(attributes)
            check_levels(source, len(rows))

    def refuse(*declaration: object) -> None:
        raise source.error("declares a document type, which Vaisala's files never do")

    parser = expat.ParserCreate()
    parser.StartElementHandler, parser.StartDoctypeDeclHandler = element, refuse
    try:
        parser.Parse(source.content(limits.TEXT_BYTES), True)
    except expat.ExpatError as error:
        raise source.error(f"is cut short or is not XML ({expat.ErrorString(error.code)})", error.lineno) from None
    except (LookupError, ValueError) as error:
        raise source.error(getattr(error, "cause", "declares an encoding that cannot be read")) from None
    return rows


def _number(row: dict[str, str], key: str) -> float:
    return float(row[key]) if re.fullmatch(r"-?\d+\.?\d*", row.get(key, "")) else np.nan


def _block(source: Source, launch: dict[str, str]) -> Block:
    rows = _rows(source)
    if not rows:
        raise source.error("has no levels")
    names = list(rows[0])
    start = _number(launch, "LaunchTime")
    for row in rows if np.isfinite(start) else ():
        row[_COUNTER] = f"{_number(row, _COUNTER) - start:.4f}"
    stated: dict[str, Any] = {"station": launch.get("StationName", "")[:64]}
    if np.isfinite(elevation := float(within(_number(launch, "Altitude"), -500, 9000))):
        stated["elevation"] = elevation
    if "BeginTime" in launch:
        with naming(source.name):
            stated["release_time"] = nanosecond_times(launch["BeginTime"], "BeginTime")[()]
    return Block(table_of(source, names, ([row.get(name) for name in names] for row in rows)), stated)


def pieces_together(sources: list[Source], size: int) -> Iterator[xr.Dataset]:
    levels = [source for source in sources if _table_name(source) == _LEVELS]
    if not levels:
        raise sources[0].error(f"is one of Vaisala's tables, but the levels are in {_LEVELS}.xml: give the .mwx file")
    launches = [row for source in sources if _table_name(source) == _LAUNCHES for row in _rows(source)]
    others = [_table_name(source) for source in sources if _table_name(source) not in (_LEVELS, _LAUNCHES)]
    for source in levels:
        own = [row for row in launches if f'"{row.get("SoundingIdPk", "")}"' in source.head_text]
        dataset = VAISALA_ARCHIVE.read(source, [_block(source, (own or launches or [{}])[0])])
        yield pass_over(source, dataset, unneeded=others)
