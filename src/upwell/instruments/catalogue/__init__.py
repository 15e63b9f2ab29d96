"""The built-in instruments: each is a row of data, with its source."""

import re
import threading
from collections import UserDict
from collections.abc import MutableMapping
from functools import cache
from typing import Any

from upwell.instruments.catalogue._loaders import SEVIRI_SPREADSHEET
from upwell.instruments.catalogue.infrared import radiometers, uncorrected_hirs
from upwell.instruments.catalogue.microwave import microwave_sounders
from upwell.instruments.catalogue.spectrometers import spectrometers
from upwell.instruments.kinds import Instrument

__all__ = ["SEVIRI_SPREADSHEET", "built_in", "families", "uncorrected_hirs"]

_MAKING = threading.Lock()


class _Catalogue(UserDict[str, Any]):
    """Holds a function that makes each instrument, until that instrument is asked for."""

    def __getitem__(self, name: str) -> Instrument:
        with _MAKING:
            if not isinstance(self.data[name], Instrument):
                self.data[name] = self.data[name]()
            return self.data[name]


@cache
def built_in() -> MutableMapping[str, Instrument]:
    """The built-in instruments. Each is made when it is first asked for, and is then always the same object.

    Returns
    -------
    mapping of str to Instrument
        Each by its name, such as `hirs-metop-a`.
    """
    return _Catalogue(radiometers() | spectrometers() | microwave_sounders())


def families() -> dict[str, list[str]]:
    """The built-in instruments, grouped by sensor.

    Returns
    -------
    dict of str to list of str
        For each sensor, such as `hirs`, the names of its instruments.
    """
    groups: dict[str, list[str]] = {}
    for name in built_in():
        groups.setdefault(name.partition("-")[0] if name[0].isalpha() else name, []).append(name)
    return {sensor: sorted(names, key=_in_natural_order) for sensor, names in groups.items()}


def _in_natural_order(name: str) -> str:
    return re.sub(r"\d+", lambda number: number[0].zfill(3), name)
