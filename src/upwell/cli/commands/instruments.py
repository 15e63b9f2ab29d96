"""`upwell instruments`: what can be simulated, and how well."""

import textwrap
from pathlib import Path
from typing import TYPE_CHECKING

import click

from upwell.cli import options
from upwell.cli.printing import print_table, printable

if TYPE_CHECKING:
    from upwell.instruments import Instrument
    from upwell.instruments.kinds import MicrowaveSounder


def _print_indented(text: str) -> None:
    click.echo(textwrap.fill(text, 100, initial_indent="  ", subsequent_indent="  ", break_on_hyphens=False))


def _print_families(own: list[str]) -> None:
    from upwell.instruments import built_in, families
    from upwell.instruments.selection import channel_ranges

    for family, names in families().items():
        members = [built_in()[name] for name in names]
        kinds = " or ".join(dict.fromkeys(each.description for each in members))
        channels = " or ".join(dict.fromkeys(channel_ranges(each.channels) for each in members))
        click.echo(f"{click.style(family, bold=True)}: {kinds}; channels {channels}")
        _print_indented("  ".join(names))
    if own:
        click.echo(f"{click.style('your own', bold=True)}: fast models in the data folder")
        _print_indented(printable("  ".join(own)))
    click.echo("\nName an instrument to see its channels, or find some with --search.")


def _summary(instrument: "Instrument", data: Path | None) -> list[object]:
    from upwell.instruments.kinds import MicrowaveSounder
    from upwell.instruments.selection import channel_ranges
    from upwell.transfer.engines.plan import BUILT_IN_MODELS, find_model, model_path

    every = channel_ranges(instrument.channels)
    if isinstance(instrument, MicrowaveSounder):
        return [instrument.name, instrument.description, every, every, float("nan"), "needs none"]
    if not (path := model_path(instrument.name, data)):
        return [instrument.name, instrument.description, every, "-", float("nan"), "none"]
    model = find_model(instrument, data)
    origin = "built in" if path.parent == BUILT_IN_MODELS else "data folder"
    error = float(model.errors["rms_error"].max())
    return [instrument.name, instrument.description, every, channel_ranges(model.channels), error, origin]


def _print_found(text: str, own: list[str], data: Path | None) -> None:
    from upwell.errors import InputError
    from upwell.instruments import search
    from upwell.instruments.spellings import near_names
    from upwell.transfer.engines.plan import requests_for

    if not (names := search(text) + [name for name in own if text.lower() in name.lower()]):
        hint = f"did you mean {' or '.join(near)}?" if (near := near_names(text)) else "`upwell instruments` lists all"
        raise InputError(f"no instrument matches {text!r}: {hint}")
    rows = [_summary(request.instrument, data) for request in requests_for(names, data)]
    print_table(["instrument", "kind", "channels", "fast channels", "worst rms K", "model"], rows, decimals=3)


def _print_passbands(instrument: "MicrowaveSounder", channels: list[str]) -> None:
    from upwell.transfer.engines.microwave import zeeman_channels

    bands, split, rows = (
        dict(zip(instrument.channels, instrument.passbands, strict=True)),
        zeeman_channels(instrument),
        [],
    )
    for channel, label in zip(channels, instrument.labels(channels), strict=True):
        band = bands[channel]
        pairs = [(band.inner, band.outer), *([band.second] if band.second else [])]
        edges = ", ".join(f"{1000 * inner:g} to {1000 * outer:g}" for inner, outer in pairs)
        remark = "Zeeman splitting is left out" if channel in split else ""
        rows.append([label, band.centre, "measured" if band.response else edges, band.polarisation or "mean", remark])
    polarisation = "polarisation" if instrument.altitude is None else "polarisation at nadir"
    print_table(["channel", "GHz", "MHz on each side", polarisation, ""], rows, decimals=3)


def _print_channels(name: str, data: Path | None) -> None:
    from upwell.cli.commands._models import print_model
    from upwell.instruments.kinds import MicrowaveSounder
    from upwell.instruments.selection import channel_ranges
    from upwell.transfer.engines.plan import find_model, requests_for

    for request in requests_for(name, data):
        if isinstance(instrument := request.instrument, MicrowaveSounder):
            _print_passbands(instrument, request.channels)
        else:
            model = find_model(instrument, data)
            known = set(model.channels)
            if lacking := [channel for channel in request.channels if channel not in known]:
                click.echo(f"{instrument.name}:{channel_ranges(lacking)}: not in the fast model; see `upwell train`")
            if len(lacking) < len(request.channels):
                print_model(model, request.channels)
        if instrument.source:
            click.echo(f"Source: {instrument.source}. {instrument.note}".rstrip())


@click.command()
@click.argument("names", nargs=-1, metavar="[INSTRUMENT[:CHANNEL]]...")
@click.option(
    "--search",
    "-s",
    "words",
    metavar="WORDS",
    help="List the instruments whose sensor, platform or kind has these words, such as amsu or Metop-B.",
)
@options.data
def command(names: tuple[str, ...], words: str | None, data: Path | None) -> None:
    """List the instruments by family; or, for those named, each channel with its source and its fast model's error.

    A name that fits several instruments, such as hirs or Metop-B, is taken as a search.
    """
    from upwell._files import data_folder
    from upwell.instruments import built_in, search
    from upwell.instruments.selection import find_instrument

    own = [path.stem for path in sorted(data_folder(data).glob("models/*.nc")) if path.stem not in built_in()]
    if words is not None:
        _print_found(words, own, data)
    elif not names:
        _print_families(own)
    for name in names:
        if ":" not in name and name not in own and search(name) and not find_instrument(name):
            _print_found(name, own, data)
        else:
            _print_channels(name, data)
