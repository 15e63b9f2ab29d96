"""What the commands `residuals` and `compare` share."""

from collections.abc import Callable, Iterable, Mapping
from pathlib import Path
from typing import TYPE_CHECKING, Any

import click

from upwell._files import input_files
from upwell.cli import options
from upwell.cli.printing import printable

if TYPE_CHECKING:
    import xarray as xr

folder = click.option(
    "-o",
    "--output",
    type=options.PATH,
    metavar="FOLDER",
    help="Write the tables (.nc, .csv) and report.html to this folder, in place of an earlier study of this command.",
)


def checked_inputs(paths: Iterable[Path], output: Path | None, kind: str) -> list[Path]:
    """The files that the paths stand for, once the output folder has been checked."""
    from upwell.assessment.tables import check_study_folder

    files = list(dict.fromkeys(input_files(paths)))
    if output:
        check_study_folder(output, kind, files)
    return files


def print_counts(counts: "xr.Dataset") -> None:
    """The fate of the soundings, a line for each instrument or archive."""
    (dim,) = counts.dims
    for row, label in enumerate(counts[dim].values):
        numbers = {str(name): each.values[row] for name, each in counts.data_vars.items() if each.dtype.kind == "i"}
        fates = ", ".join(f"{name.replace('_', ' ')} {n:,}" for name, n in numbers.items() if n)
        click.echo(f"{printable(label)}: {fates}")
    if unreadable := counts.attrs["unreadable_files"]:
        click.echo(f"files passed over as unreadable: {unreadable:,}")


def write_study(
    tables: Mapping[str, "xr.Dataset"], output: Path, report: Callable[[Any, Path], None], **provenance: Any
) -> None:
    from upwell import io
    from upwell.assessment import write_tables

    write_tables(tables, output, attrs=io.provenance(**provenance), report=report)
    click.echo(f"wrote {len(tables)} tables and {printable(output / 'report.html')}")
