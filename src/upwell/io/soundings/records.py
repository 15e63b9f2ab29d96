"""Soundings in JSON, from the Iowa Environmental Mesonet and from Météo-France. Their levels are read as tables."""

import json
from collections.abc import Iterator
from typing import Any

import xarray as xr

from upwell.errors import InputError
from upwell.io import limits
from upwell.io.core.common import within
from upwell.io.core.notes import pass_over
from upwell.io.core.sources import Source
from upwell.io.soundings.dialects.services import IOWA, METEO_FRANCE
from upwell.io.tables.dialect import Block
from upwell.io.tables.table import table_of
from upwell.schema.times import nanosecond_times


def matches(source: Source) -> bool:
    return source.head_text.lstrip()[:1] in ("{", "[")


def _iowa(source: Source, entry: dict[str, Any]) -> Block:
    names = list(dict.fromkeys(name for level in entry["profile"] for name in level))
    table = table_of(
        source, names or ["pres", "tmpc"], ([level.get(name) for name in names] for level in entry["profile"])
    )
    return Block(
        table, {"station": str(entry["station"]).strip()[:64], "time": nanosecond_times(entry["valid"], "valid")[()]}
    )


def _meteo_france(source: Source, entry: dict[str, Any]) -> Block:
    about, levels = entry["metadata"], entry["levels"]
    names = [column["name"] for column in sorted(levels["properties"], key=lambda column: column["index"])]
    site = about["station"]
    stated: dict[str, Any] = {
        "station": str(site.get("geo_id_wmo", ""))[:64],
        "release_time": nanosecond_times(about["date"], "date")[()],
    }
    for name, key, bounds in (
        ("latitude", "lat", (-90, 90)),
        ("longitude", "lon", (-180, 360)),
        ("elevation", "alti", (-500, 9000)),
    ):
        stated[name] = float(within(site.get(key), *bounds))
    return Block(table_of(source, names, levels["observations"]), stated)


def pieces(source: Source, size: int) -> Iterator[xr.Dataset]:
    try:
        content = json.loads(
            source.content(limits.TEXT_BYTES // 8).decode(source.marked_encoding or "utf-8", "replace")
        )
    except json.JSONDecodeError as error:
        raise source.error(f"is cut short or is not JSON ({error.msg})", error.lineno) from None
    except (RecursionError, ValueError):
        raise source.error("is JSON that is nested too deeply, or has a number that is too long") from None
    try:
        if isinstance(content, dict) and "profiles" in content:
            dialect, blocks = IOWA, [_iowa(source, entry) for entry in content["profiles"]]
        else:
            dialect, blocks = METEO_FRANCE, [_meteo_france(source, entry) for entry in content if entry]
    except InputError as error:
        raise source.error(error.cause) from None
    except (KeyError, TypeError, AttributeError, ValueError, IndexError) as error:
        cause = "is JSON, but not laid out as the Iowa Environmental Mesonet's or Météo-France's soundings are"
        raise source.error(f"{cause} ({error})") from None
    empty = [f"the sounding at {block.stated['station']} that has no level" for block in blocks if not len(block.table)]
    yield pass_over(source, dialect.read(source, [block for block in blocks if len(block.table)]), empty)
