"""Level 1 radiances in BUFR, as WMO's members and as NCEP write them: HIRS, MSU, AMSU, MHS, ATMS, CrIS and IASI."""

from collections.abc import Iterator

import numpy as np
import xarray as xr

from upwell.io.core import bufr
from upwell.io.core.common import warn
from upwell.io.core.sources import Source
from upwell.io.satellite import _ncep
from upwell.io.satellite._bufr_sensors import Pixels, decode
from upwell.io.satellite._conventions import platform_name
from upwell.io.satellite.observations import make_observations

_KNOWN = "HIRS, MSU, AMSU, MHS, ATMS, CrIS or IASI radiances"


def matches(source: Source) -> bool:
    return bufr.holds_radiances(source)


def _alike(one: Pixels, other: Pixels) -> bool:
    same_channels = one.sensor == other.sensor and np.array_equal(one.numbers, other.numbers)
    return same_channels and one.variables.keys() == other.variables.keys()


def _gathered(pixels: list[Pixels], title: str) -> Iterator[xr.Dataset]:
    """A dataset for each satellite, since the channels' labels name it."""
    variables = {name: np.concatenate([part.variables[name] for part in pixels]) for name in pixels[0].variables}
    satellite = variables.pop("satellite")
    for code in dict.fromkeys(satellite.tolist()):
        instrument = pixels[0].sensor.format(platform_name(code))
        own = {name: values[satellite == code] for name, values in variables.items()}
        yield make_observations([f"{instrument}:{number}" for number in pixels[0].numbers], own, title)


def pieces(source: Source, size: int) -> Iterator[xr.Dataset]:
    is_ncep = _ncep.has_own_tables(source)
    title = "NCEP BUFR" if is_ncep else "WMO BUFR"
    messages = _ncep.decoded(source, decode) if is_ncep else bufr.decoded(source, bufr.SATELLITE, decode)
    pixels: list[Pixels] = []
    skipped: dict[str, list[int]] = {"damaged": [], "other": []}
    held, unreadable = 0, 0
    for number, decoded in enumerate(messages, 1):
        if isinstance(decoded, str):
            skipped[decoded].append(number)
            continue
        if pixels and (held >= size or not _alike(decoded, pixels[0])):
            yield from _gathered(pixels, title)
            pixels, held = [], 0
        held += sum(values.nbytes for values in decoded.variables.values())
        pixels.append(decoded)
        unreadable = max(unreadable, decoded.unreadable_channels)
    if not pixels:
        raise bufr.nothing_known(source, _KNOWN, skipped["damaged"])
    bufr.warn_of_left_out(source, skipped["damaged"], "cut or damaged")
    bufr.warn_of_left_out(source, skipped["other"], "another kind of data")
    if unreadable:
        warn(source, f"the last {unreadable} channels are left out: their numbers are out of order or vary by pixel")
    yield from _gathered(pixels, title)
