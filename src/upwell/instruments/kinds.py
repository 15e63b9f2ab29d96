"""The kinds of instrument, and how each names its channels."""

import re
from abc import ABC, abstractmethod
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from functools import cache, cached_property
from pathlib import Path

from upwell.errors import InputError
from upwell.instruments.responses import Apodisation, GratingShape, LineShape, Response, Shape


@cache
def numbered(first: int, last: int) -> tuple[str, ...]:
    """The names of channels that are numbered from `first` to `last`."""
    return tuple(map(str, range(first, last + 1)))


@dataclass(frozen=True, eq=False, kw_only=True)
class Instrument:
    """A name and its channels' names. A channel's label is `name:channel`."""

    name: str
    channels: tuple[str, ...]
    description: str = ""
    aliases: Mapping[str, str] = field(default_factory=dict)
    source: str = ""
    note: str = ""

    @cached_property
    def _spellings(self) -> dict[str, str]:
        return {_plain(key): value for key, value in [*self.aliases.items(), *((c, c) for c in self.channels)]}

    def find_channel(self, spelling: str) -> str | None:
        """The channel that a name or alias such as `ir`, `04` or `IR_108` means, or None."""
        return self._spellings.get(_plain(spelling))

    def labels(self, channels: Sequence[str]) -> list[str]:
        """The labels of some channels."""
        return [f"{self.name}:{channel}" for channel in channels]


def _plain(spelling: str) -> str:
    text = spelling.strip().lower()
    if text[:1].isalpha():
        return re.sub(r"(?<=[a-z])[_ ]*0*|\.", "", text)
    return text.lstrip("0")


@dataclass(frozen=True, eq=False, kw_only=True)
class InfraredInstrument(Instrument, ABC):
    """An instrument that the exact engine can simulate."""

    @abstractmethod
    def shapes(self, data: Path) -> dict[str, Shape]:
        """What each channel sees of the spectrum. `data` is the data folder."""


@dataclass(frozen=True, eq=False, kw_only=True)
class Radiometer(InfraredInstrument):
    """Channels with measured responses. `load` reads them, in the channels' order, given the folder `srf`."""

    load: Callable[[Path], Sequence[Response]]

    def shapes(self, data: Path) -> dict[str, Shape]:
        return dict(zip(self.channels, self.load(data / "srf"), strict=True))


@dataclass(frozen=True, eq=False, kw_only=True)
class Interferometer(InfraredInstrument):
    """Channels that share a line shape. `later_bands` are the bands that have another, by their first wavenumber."""

    wavenumbers: tuple[float, ...]
    apodisation: Apodisation
    later_bands: Mapping[float, Apodisation] = field(default_factory=dict)

    def shapes(self, data: Path) -> dict[str, Shape]:
        shapes: dict[str, Shape] = {}
        apodisation = self.apodisation
        for channel, centre in zip(self.channels, self.wavenumbers, strict=True):
            apodisation = self.later_bands.get(centre, apodisation)
            shapes[channel] = LineShape(centre, apodisation)
        return shapes


@dataclass(frozen=True, eq=False, kw_only=True)
class GratingSpectrometer(InfraredInstrument):
    """Narrow channels with modelled shapes. `load` reads them, in the channels' order, given the folder `srf`."""

    load: Callable[[Path], Sequence[GratingShape]]

    def shapes(self, data: Path) -> dict[str, Shape]:
        return dict(zip(self.channels, self.load(data / "srf"), strict=True))


@dataclass(frozen=True)
class Passband:
    """Two flat sidebands, from `inner` to `outer` GHz on each side of `centre`.

    With `inner` 0 they join into one band, and with `outer` 0 too that is a single frequency. All must lie from 1 to
    1000 GHz. `polarisation` is `v`, `h`, or None for the mean of the two; it matters only over the sea.
    """

    centre: float
    inner: float = 0.0
    outer: float = 0.0
    polarisation: str | None = None

    def __post_init__(self) -> None:
        if not 0 <= self.inner <= self.outer:
            raise InputError(f"a passband needs 0 <= inner <= outer, not {self.inner:g} and {self.outer:g} GHz")
        for edge in (self.centre - self.outer, self.centre + self.outer):
            if not 1 <= edge <= 1000:
                raise InputError(f"a microwave channel must lie from 1 to 1000 GHz, not at {edge:g} GHz")
        if self.polarisation not in ("v", "h", None):
            raise InputError(f"polarisation must be 'v', 'h' or None, not {self.polarisation!r}")


@dataclass(frozen=True, eq=False, kw_only=True)
class MicrowaveSounder(Instrument):
    """A microwave instrument.

    One that scans across its track from `altitude` metres has its passbands' polarisations at nadir, and they turn
    with the scan angle. With no altitude they are fixed.
    """

    passbands: tuple[Passband, ...]
    altitude: float | None = None
