"""From what a user types, such as `hirs-metop-a:11,12,iasi:1-500`, to instruments and channels."""

from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass, field
from pathlib import Path

from upwell._files import StrPath
from upwell.errors import InputError
from upwell.instruments.catalogue import built_in
from upwell.instruments.kinds import Instrument
from upwell.instruments.own import band_from_text, instrument_from_file, microwave_radiometer, name_of_file, radiometer
from upwell.instruments.response_files import read_channel_list
from upwell.instruments.spellings import built_in_name, near_names

__all__ = [
    "Request", "Wanted", "channel_ranges", "find_instrument", "is_file", "microwave_radiometer", "name_of_file",
    "radiometer", "select",
]  # fmt: skip

_MOST_SUGGESTIONS = 4

Wanted = StrPath | Instrument | Iterable[StrPath | Instrument]
"""Instruments or channels: text as on the command line, paths, instruments, or a list of these."""


@dataclass
class Request:
    """Channels of one instrument, in the order asked for. `named` are those asked for one by one or as a range."""

    instrument: Instrument
    channels: list[str] = field(default_factory=list)
    named: set[str] = field(default_factory=set)


def find_instrument(name: str) -> Instrument | None:
    """Find the instrument that a piece of text means.

    Parameters
    ----------
    name : str
        A built-in instrument in any known spelling, the path of a response file, or a band such as `8-14um`,
        `700-720cm-1` or `23.8GHz`.

    Returns
    -------
    Instrument or None
        None if the text is none of these.
    """
    if name.lower() in built_in():
        return built_in()[name.lower()]
    if is_file(name):
        return instrument_from_file(name)
    if known := built_in_name(name):
        return built_in()[known]
    return band_from_text(name)


def is_file(name: str) -> bool:
    """Whether a piece of text names a file. Text that cannot be a path does not."""
    try:
        return Path(name).is_file()
    except (OSError, ValueError):
        return False


def _channels(instrument: Instrument, text: str) -> list[str] | None:
    """One channel, a range such as `1-500`, or `@FILE` for a list of these in a file."""
    if text.startswith("@"):
        listed = []
        for line, entry in read_channel_list(text[1:]):
            entry = entry.removeprefix(f"{instrument.name}:")
            if entry.startswith("@") or not (found := _channels(instrument, entry)):
                raise InputError(_no_such_channel(instrument, entry), text[1:], line)
            listed += found
        return listed
    if channel := instrument.find_channel(text):
        return [channel]
    first, _, last = (instrument.find_channel(part) for part in text.partition("-"))
    if not (first and last):
        return None
    return list(instrument.channels[instrument.channels.index(first) : instrument.channels.index(last) + 1])


def _no_such_channel(instrument: Instrument, text: str) -> str:
    names = instrument.channels
    known = ", ".join(names) if len(names) < 6 else f"{names[0]} to {names[-1]}"
    return f"{instrument.name} has no channel {text!r}: it has {known}"


def _no_such_instrument(name: str) -> InputError:
    near = near_names(name)
    if len(near) > _MOST_SUGGESTIONS:
        hint = f"did you mean {near[0]}, {near[-1]} or another that `upwell instruments --search {name}` lists?"
    elif near:
        hint = f"did you mean {' or '.join(near)}?"
    else:
        hint = "`upwell instruments` lists them"
    return InputError(f"{name!r} is neither an instrument nor a file: {hint}")


def _entries(wanted: Wanted) -> Iterator[str | Instrument]:
    for each in wanted if isinstance(wanted, Iterable) and not isinstance(wanted, str) else [wanted]:
        if isinstance(each, Instrument):
            yield each
        elif is_file(text := str(each)):
            yield text
        else:
            yield from filter(None, (part.strip() for part in text.split(",")))


def _parse(
    entry: str | Instrument, previous: Instrument | None, find: Callable[[str], Instrument | None]
) -> tuple[Instrument, list[str] | None]:
    """The instrument and the channels named, or None for all of them."""
    if isinstance(entry, Instrument):
        return entry, None
    if previous and (channels := _channels(previous, entry)):
        return previous, channels
    if instrument := find(entry):
        return instrument, None
    name, colon, text = entry.partition(":@") if ":@" in entry else entry.rpartition(":")
    if not colon and previous and entry[0].isdigit():
        raise InputError(_no_such_channel(previous, entry))
    if not colon or not (instrument := find(name.strip())):
        raise _no_such_instrument(name if colon else entry)
    if not (channels := _channels(instrument, colon[1:] + text.strip())):
        raise InputError(_no_such_channel(instrument, text))
    return instrument, channels


def select(wanted: Wanted, *, find: Callable[[str], Instrument | None] = find_instrument) -> list[Request]:
    """The channels asked for, each once and in order, in runs of one instrument.

    >>> [(r.instrument.name, r.channels) for r in select("hirs-metop-a:11,12,mviri-meteosat-2")]
    [('hirs-metop-a', ['11', '12']), ('mviri-meteosat-2', ['ir', 'wv'])]
    """
    found: dict[str, Instrument | None] = {}
    by_name: dict[str, Instrument] = {}
    owner: dict[tuple[str, str], Request] = {}
    requests: list[Request] = []
    previous = None
    for entry in _entries(wanted):
        instrument, named = _parse(entry, previous, lambda n: found[n] if n in found else found.setdefault(n, find(n)))
        if by_name.setdefault(instrument.name, instrument) is not instrument:
            raise InputError(f"two different instruments are both named {instrument.name!r}")
        previous = instrument if named else None
        if not requests or requests[-1].instrument is not instrument:
            requests.append(Request(instrument))
        for channel in named or instrument.channels:
            if (instrument.name, channel) not in owner:
                owner[instrument.name, channel] = requests[-1]
                requests[-1].channels.append(channel)
            if named:
                owner[instrument.name, channel].named.add(channel)
    if not requests:
        raise InputError("no instrument was named: `upwell instruments` lists them")
    return [request for request in requests if request.channels]


def channel_ranges(channels: Sequence[str]) -> str:
    """Channels as `select` reads them, with runs of numbers as ranges.

    >>> channel_ranges(["1", "2", "3", "7", "ir"])
    '1-3,7,ir'
    """
    runs: list[list[str]] = []
    for channel in channels:
        if runs and channel.isdigit() and runs[-1][-1] == str(int(channel) - 1):
            runs[-1][1:] = [channel]
        else:
            runs.append([channel])
    return ",".join("-".join(run) for run in runs)
