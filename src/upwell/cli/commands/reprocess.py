"""`upwell reprocess`: an archive of soundings in, a folder of radiances out."""

from pathlib import Path
from typing import Any

import click

from upwell.cli import options
from upwell.cli.printing import print_table, printable, progress_bars


@click.command()
@options.files
@options.instruments
@click.option(
    "-o",
    "--output",
    "folder",
    type=options.PATH,
    required=True,
    metavar="FOLDER",
    help="Write the netCDF files into this folder.",
)
@click.option(
    "--workers", type=click.IntRange(min=1), help="Start this many local workers. Default: one for each core."
)
@click.option(
    "--scheduler",
    metavar="ADDRESS",
    help="Use this running Dask cluster, which must see the files under the same paths.",
)
@options.engine
@options.zenith
@options.emissivity
@options.qc
@click.option("--uncertainty", is_flag=True, help="Propagate the uncertainties that inputs carry.")
@options.reading
@click.option("--prune", is_flag=True, help="Delete the results of earlier inputs that are not given now.")
@options.data
def command(
    files: tuple[Path, ...], instruments: tuple[str, ...], folder: Path, reading: dict[str, Any], **settings: Any
) -> int:
    """Simulate many files on Dask. Run again, it does only what is missing or has changed.

    FILES may also be folders or patterns.
    """
    from upwell.archive import reprocess

    with progress_bars() as progress:
        summary = reprocess(files, instruments, folder, progress=progress, **reading, **settings)
    click.echo(f"{summary.read:,} read, {summary.simulated:,} simulated, {summary.rejected:,} rejected")
    rows = [(name, count, "rejected") for name, count in summary.reasons.items()]
    rows += [(name, count, "kept") for name, count in summary.cautions.items()]
    if rows:
        print_table(["flag", "soundings", "outcome"], rows)
    click.echo(f"parts in {printable(folder)}: {summary.parts_written:,} written, {summary.parts_reused:,} up to date")
    if summary.other_inputs:
        click.echo(f"earlier inputs whose results are there too: {len(summary.other_inputs):,}; --prune deletes them")
    for line in summary.failures.values():
        click.echo(f"upwell: error: {printable(line)}", err=True)
    if summary.failures:
        click.echo(f"files not done: {len(summary.failures):,}; the same command tries them again")
    return 2 if summary.failures else 0
