"""The kinds of instrument, and how each names its channels."""

import re
from abc import ABC, abstractmethod
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from functools import cache, cached_property
from pathlib import Path

from upwell.instruments.passbands import Passband
from upwell.instruments.responses import Apodisation, GratingShape, LineShape, Response, Shape

_WORD_FOR_CHANNEL = re.compile(r"^(channel|ch|c|band|b)(?=\d)")


@cache
def numbered(first: int, last: int) -> tuple[str, ...]:
    """The names of channels that are numbered from `first` to `last`."""
    return tuple(map(str, range(first, last + 1)))


@dataclass(frozen=True, eq=False, kw_only=True)
class Instrument:
    """A name and its channels' names. A channel's label is `name:channel`.

    Parameters
    ----------
    name : str
        Such as `hirs-metop-a`.
    channels : tuple of str
        The channels' names, in order.
    description : str
        What kind of instrument it is, in a few words.
    aliases : mapping of str to str
        Other names of channels, each with the name it stands for.
    source : str
        Where its responses or passbands come from.
    note : str
        What a user should know before trusting it.
    """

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
        """Find a channel by any of its spellings.

        Parameters
        ----------
        spelling : str
            Such as `ir`, `04`, `IR_108`, `C13`, `B13` or `ch3b`.

        Returns
        -------
        str or None
            The channel's name, or None if the instrument has no such channel.
        """
        plain = _plain(spelling)
        return self._spellings.get(plain) or self._spellings.get(_WORD_FOR_CHANNEL.sub("", plain))

    def labels(self, channels: Sequence[str]) -> list[str]:
        """Label some channels.

        Parameters
        ----------
        channels : sequence of str
            Their names.

        Returns
        -------
        list of str
            Each as `name:channel`.
        """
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


@dataclass(frozen=True, eq=False, kw_only=True)
class MicrowaveSounder(Instrument):
    """A microwave instrument.

    One that scans across its track from `altitude` metres has its passbands' polarisations at nadir, and they turn
    with the scan angle. With no altitude they are fixed. `zeeman` names channels to flag for Zeeman splitting, beside
    those whose passband lies at the centre of an oxygen line.
    """

    passbands: tuple[Passband, ...]
    altitude: float | None = None
    zeeman: tuple[str, ...] = ()
