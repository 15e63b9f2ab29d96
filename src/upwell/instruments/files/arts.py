"""Channel responses in the XML of ARTS: one file of responses by offset in Hz, and one of the channels' centres."""

import re
from pathlib import Path
from xml.etree import ElementTree
from xml.parsers.expat import ErrorString

import numpy as np

from upwell.io import limits
from upwell.io.core.sources import Source, open_source
from upwell.physics.constants import SPEED_OF_LIGHT

_RESPONSES, _CENTRES = "backend_channel_response", "f_backend"
_LOWEST_ABSOLUTE = 3e12  # Hz; a grid that starts above 100 cm⁻¹ cannot be offsets from a centre


def matches(source: Source) -> bool:
    return source.head_text.lstrip().startswith("<")


def _root(source: Source) -> ElementTree.Element:
    text = source.text(limits.RESPONSE_BYTES)
    if "<!DOCTYPE" in text:  # the only way to entities, which can grow without bound or name other files
        raise source.error("is not ARTS XML: it has a DOCTYPE")
    if text.count("<") > 10 * limits.RESPONSE_CHANNELS:
        raise source.error(f"is over the limit of {limits.RESPONSE_CHANNELS:,} channels")
    try:
        root = ElementTree.fromstring(text.lstrip())
    except ElementTree.ParseError as error:
        line = error.position[0] + text.count("\n", 0, len(text) - len(text.lstrip()))
        raise source.error(f"the XML is cut short or damaged: {ErrorString(error.code)}", line) from None
    if root.tag != "arts":
        raise source.error("is XML, but not that of ARTS")
    if root.get("format", "ascii") != "ascii":
        raise source.error("has its numbers in a binary file: save it from ARTS as ascii")
    return root


def _check_count(source: Source, element: ElementTree.Element, count: int, what: str) -> None:
    if (stated := element.get("nelem", str(count)).strip()) != str(count):
        raise source.error(f"{what} should number {stated[:20]}, but there are {count}")


def _numbers(source: Source, vector: ElementTree.Element, what: str) -> np.ndarray:
    try:
        values = np.array((vector.text or "").split(), dtype=float)
    except ValueError as error:
        raise source.error(f"{what} must be numbers ({str(error)[:80]})") from None
    if not (np.abs(values) < 1e30).all():
        raise source.error(f"{what} must be finite")
    _check_count(source, vector, values.size, what)
    return values


def _fields(source: Source, root: ElementTree.Element) -> list[tuple[np.ndarray, np.ndarray]]:
    fields = []
    for number, field in enumerate(root.iter("GriddedField1"), 1):
        vectors = [_numbers(source, vector, f"the values of channel {number}") for vector in field.findall("Vector")]
        if len(vectors) != 2 or vectors[0].size != vectors[1].size:
            raise source.error(f"channel {number} needs two vectors of one length: frequency and response")
        fields.append((vectors[0], vectors[1]))
    if not fields:
        partner = source.path.name.replace(_CENTRES, _RESPONSES) if _CENTRES in source.path.name else _RESPONSES
        raise source.error(f"holds no responses (GriddedField1): give the file {partner}")
    if (array := root.find("Array")) is not None:
        _check_count(source, array, len(fields), "the channels")
    return fields


def _centres_path(path: Path) -> Path:
    if _RESPONSES in path.name:
        return path.with_name(path.name.replace(_RESPONSES, _CENTRES))
    return path.with_name(re.sub(r"(\.xml(\.gz)?)?$", f".{_CENTRES}.xml", path.name, count=1))


def _centres(source: Source) -> np.ndarray:
    if (vector := _root(source).find("Vector")) is None or not (vector.text or "").strip():
        raise source.error("holds no Vector of the channels' centres")
    centres = _numbers(source, vector, "the centres")
    if centres.size > limits.RESPONSE_CHANNELS:
        raise source.error(f"is over the limit of {limits.RESPONSE_CHANNELS:,} channels")
    return centres


def curves(source: Source) -> list[tuple[np.ndarray, np.ndarray]]:
    """Each channel's wavenumbers (cm⁻¹) and response. As in ARTS, a single response serves every centre."""
    fields, path = _fields(source, _root(source)), _centres_path(source.path)
    if path.is_file():
        centres = _centres(open_source(path))
    elif all((grid > _LOWEST_ABSOLUTE).all() for grid, _ in fields):
        centres = np.zeros(len(fields))
    else:
        raise source.error(f"gives offsets from the channels' centres: put {path.name} beside it")
    if len(fields) == 1:
        if centres.size * fields[0][0].size > limits.TABLE_CELLS:
            raise source.error(f"has over {limits.TABLE_CELLS:,} points in all its channels, which is the limit")
        fields *= centres.size
    if len(fields) != centres.size:
        raise source.error(f"holds {len(fields)} channels, but {path.name} has {centres.size} centres")
    return [
        ((centre + offset) / (100 * SPEED_OF_LIGHT), response)
        for centre, (offset, response) in zip(centres, fields, strict=True)
    ]
