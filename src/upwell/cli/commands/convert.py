"""`upwell convert`: any file that upwell reads, as CF netCDF or a table."""

from contextlib import nullcontext
from pathlib import Path
from typing import Any

import click

from upwell.cli import options

_SHOWN = 20
_HEADER = ("file", "holds", "count", "levels", "channels", "damaged", "first", "last")


class _WithFormats(click.Command):
    def format_epilog(self, ctx: click.Context, formatter: click.HelpFormatter) -> None:
        from upwell.io.formats import names_by_kind

        with formatter.section("Formats, found from a file's content"):
            formatter.write_dl([(kind, "; ".join(names) + ".") for kind, names in names_by_kind().items()])


def _row(held: Any) -> list[object]:
    dates = [str(time)[:10].replace("NaT", "-") for time in (held.first, held.last)]
    name = held.paths[0].name + (f" and {len(held.paths) - 1} more" if len(held.paths) > 1 else "")
    return [name, held.kind, held.count, held.levels, held.channels, held.damaged, *dates]


@click.command(cls=_WithFormats)
@options.files
@click.option(
    "-o", "--output", type=options.PATH, metavar="OUT.nc|.csv|.xlsx|.data", help="Write the files, joined, to this one."
)
@options.reading
@click.pass_obj
def command(line: str, files: tuple[Path, ...], output: Path | None, reading: dict[str, Any]) -> None:
    """Convert soundings, profiles or satellite data to netCDF or CSV; without -o, say what the files hold."""
    from upwell import io
    from upwell._files import input_files
    from upwell.cli.printing import print_table, progress_bars

    paths = tuple(input_files(files))
    inputs = options.inputs(paths, reading)
    if output:
        io.check_output(output, inputs=inputs)
    with progress_bars() as progress, io.open_writer(output) if output else nullcontext() as writer:
        found = io.contents(paths, writer=writer, progress=progress, **reading)
        if writer:
            writer.attrs.update(io.provenance(command=line, inputs=inputs))
    print_table(_HEADER, [_row(held) for held in found[:_SHOWN]])
    if len(found) > _SHOWN:
        count, damaged = sum(held.count for held in found), sum(held.damaged for held in found)
        click.echo(f"... and {len(found) - _SHOWN} more files; in all {count}, of which {damaged} damaged")
