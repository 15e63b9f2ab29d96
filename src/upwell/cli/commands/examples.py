"""`upwell examples`: the small files that the manual's commands use."""

from pathlib import Path

import click

from upwell._text import printable
from upwell.cli import options


@click.command()
@click.argument("folder", type=options.PATH)
@click.argument("jobs", nargs=-1, metavar="[JOB]...")
def command(folder: Path, jobs: tuple[str, ...]) -> None:
    """Write the manual's example files into FOLDER.

    Name a JOB, such as soundings or studies, to get its files alone. The sounding nimes.csv is real, and the others
    are constructed. A file that is there already is kept.
    """
    from upwell.examples import write_files

    written = write_files(folder, *jobs)
    click.echo("\n".join(f"wrote {printable(path)}" for path in written) or "the files are there already")
