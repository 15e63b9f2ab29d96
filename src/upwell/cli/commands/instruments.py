"""`upwell instruments`: what can be simulated, and how well."""

from pathlib import Path
from typing import TYPE_CHECKING

import click

from upwell.cli import options
from upwell.cli.printing import print_table

if TYPE_CHECKING:
    from upwell.instruments import Instrument


def _summary(instrument: "Instrument", data: Path | None) -> list[object]:
    from upwell.instruments.kinds import MicrowaveSounder
    from upwell.instruments.selection import channel_ranges
    from upwell.transfer import FastModel, load_model
    from upwell.transfer.engines.plan import BUILT_IN_MODELS, model_path

    every = channel_ranges(instrument.channels)
    if isinstance(instrument, MicrowaveSounder):
        return [instrument.name, instrument.description, every, every, float("nan"), "needs none"]
    if not (path := model_path(instrument.name, data)):
        return [instrument.name, instrument.description, every, "-", float("nan"), "none"]
    model = instrument if isinstance(instrument, FastModel) else load_model(path)
    origin = "built in" if path.parent == BUILT_IN_MODELS else "data folder"
    error = float(model.errors["rms_error"].max())
    return [instrument.name, instrument.description, every, channel_ranges(model.channels), error, origin]


def _print_channels(name: str, data: Path | None) -> None:
    from upwell.cli.commands._models import print_model
    from upwell.instruments.kinds import MicrowaveSounder
    from upwell.instruments.selection import channel_ranges
    from upwell.transfer.engines.plan import find_model, requests_for

    for request in requests_for(name, data):
        if isinstance(instrument := request.instrument, MicrowaveSounder):
            bands = dict(zip(instrument.channels, instrument.passbands, strict=True))
            rows = [
                (label, band.centre, band.inner, band.outer, band.polarisation or "mean")
                for label, band in zip(
                    instrument.labels(request.channels), map(bands.get, request.channels), strict=True
                )
                if band
            ]
            print_table(["channel", "GHz", "sidebands from", "to", "polarisation at nadir"], rows, decimals=3)
        else:
            model = find_model(instrument, data)
            known = set(model.channels)
            if lacking := [channel for channel in request.channels if channel not in known]:
                click.echo(f"{instrument.name}:{channel_ranges(lacking)}: not in the fast model; see `upwell train`")
            if len(lacking) < len(request.channels):
                print_model(model, request.channels)


@click.command()
@click.argument("names", nargs=-1, metavar="[INSTRUMENT[:CHANNEL]]...")
@options.data
def command(names: tuple[str, ...], data: Path | None) -> None:
    """List the instruments; or, for those named, each channel with its fast model's error."""
    from upwell._files import data_folder
    from upwell.instruments import built_in
    from upwell.transfer import load_model

    for name in names:
        _print_channels(name, data)
    if not names:
        own = [
            load_model(path) for path in sorted(data_folder(data).glob("models/*.nc")) if path.stem not in built_in()
        ]
        rows = [_summary(instrument, data) for instrument in (*built_in().values(), *own)]
        print_table(["instrument", "kind", "channels", "fast channels", "worst rms K", "model"], rows, decimals=3)
