"""`upwell data`: fill the data folder, and say what it holds."""

from collections import Counter
from pathlib import Path
from typing import Any

import click

from upwell.cli import options
from upwell.cli.printing import print_table, printable, progress_bars

_PARTS = ("lines", "continuum", "line-mixing", "cross-sections", "responses")
_TERMS = {
    "lines": "The lines are HITRAN's: cite the edition that hitran.org names today.",
    "continuum": "The MT_CKD continuum is AER's (Mlawer et al. 2023), for scientific and research use only.",
    "line-mixing": "The relaxation matrices for line mixing are those of Niro, Boulet and Hartmann (2005).",
    "cross-sections": "The cross-sections are NCAR's, HITRAN's and AER's.",
}


@click.group()
def command() -> None:
    """Download or list the spectroscopy and the responses that the exact engine and training need."""


@command.command()
@click.argument("parts", nargs=-1, type=click.Choice(_PARTS))
@click.option(
    "--wavenumbers",
    type=(float, float),
    metavar="LOW HIGH",
    help="The range that the lines must cover, in cm-1. The default is 525 to 3475.",
)
@click.option("--mirror", metavar="URL", help="Take all but the lines from this copy of a data folder.")
@click.option("--hitran-url", metavar="URL", help="Ask this address for the lines, in place of hitran.org.")
@click.option(
    "--retries", type=click.IntRange(min=0), default=3, show_default=True, help="Try a failed file this often again."
)
@options.data
def fetch(parts: tuple[str, ...], **settings: Any) -> None:
    """Download what the data folder lacks: every part, unless some are named. Run it again after a failure."""
    from upwell import data

    given = {name: value for name, value in settings.items() if value is not None}
    with progress_bars() as progress:
        done = data.fetch(parts or _PARTS, progress=progress, **given)
    click.echo(f"{printable(done.folder)}: {len(done.new)} files fetched, {len(done.present)} there already")
    for part, terms in _TERMS.items():
        if any(path.parent.name == part for path in done.new):
            click.echo(terms)
    for name, meaning in done.lacking.items():
        click.echo(f"Could not get the {name} of the built-in models: {meaning}.")


@command.command("list")
@click.option("--files", "each_file", is_flag=True, help="Print one row for each file.")
@options.data
def list_(each_file: bool, data: Path | None) -> None:
    """Say what the data folder holds, and which wavenumbers it covers."""
    from upwell.data import inventory

    held = inventory(data)
    click.echo(f"Data folder: {printable(held.folder)}")
    if each_file:
        print_table(["file", "MB", "state"], [(file.name, file.size / 1e6, file.state) for file in held.files])
    else:
        rows = []
        for part in (*_PARTS, "models"):
            files = [file for file in held.files if file.part == part]
            states = ", ".join(f"{count} {state}" for state, count in Counter(file.state for file in files).items())
            rows.append((part, sum(file.size for file in files) / 1e6, states or "none"))
        print_table(["part", "MB", "files"], rows)
    if held.coverage:
        click.echo(f"The lines cover {held.coverage[0]:g} to {held.coverage[1]:g} cm-1.")
    mixing = "on" if held.physics.line_mixing else "off"
    click.echo(f"Line mixing is {mixing}, and water's foreign continuum is the {held.physics.foreign_continuum} one.")
    if held.incomplete:
        click.echo(f"To complete it: upwell data fetch {' '.join(held.incomplete)}")
