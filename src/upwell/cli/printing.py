"""Tables and progress bars."""

import math
import sys
from collections.abc import Iterable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from numbers import Real
from typing import Any

import click

from upwell._parallel import Progress, no_progress
from upwell._text import printable

__all__ = ["print_columns", "print_table", "printable", "progress_bars"]

MOST_ROWS = 40


def print_table(
    header: Sequence[str], rows: Iterable[Sequence[object]], decimals: int = 2, *, shorten: bool = False
) -> None:
    """Print aligned columns: numbers to the right, text to the left, NaN as a dash.

    With `shorten`, a long table gives `MOST_ROWS` evenly spaced rows, and says so. A sequence is not read whole.
    """

    def cell(value: object) -> str:
        if isinstance(value, Real) and not hasattr(value, "__index__"):
            return "-" if math.isnan(value) else f"{float(value):.{decimals}f}"
        return printable(value)

    every_row = rows if isinstance(rows, Sequence) else list(rows)
    count = len(every_row)
    shown = min(count, MOST_ROWS) if shorten else count
    rows = [every_row[round(k * (count - 1) / max(shown - 1, 1))] for k in range(shown)]
    numeric = [any(isinstance(row[column], Real) for row in rows) for column in range(len(header))]
    lines = [[cell(value) for value in row] for row in [header, *rows]]
    widths = [max(map(len, column)) for column in zip(*lines, strict=True)]
    for line in lines:
        cells = zip(line, widths, numeric, strict=True)
        click.echo("  ".join(text.rjust(n) if right else text.ljust(n) for text, n, right in cells).rstrip())
    if shown < count:
        click.echo(f"({shown} of {count:,} rows: -o writes them all)")


def print_columns(columns: Mapping[str, Any], decimals: int = 2) -> None:
    """A shortened table of arrays of one length, by their headings. Only the rows that are shown are read."""
    print_table(list(columns), _Rows(list(columns.values())), decimals, shorten=True)


class _Rows(Sequence[Any]):
    def __init__(self, columns: list[Any]) -> None:
        self._columns = columns

    def __len__(self) -> int:
        return len(self._columns[0])

    def __getitem__(self, row: Any) -> list[Any]:
        return [column[row] for column in self._columns]


@contextmanager
def progress_bars() -> Iterator[Progress]:
    """A progress callback that draws one bar a stage on standard error, if that is a terminal."""
    if not sys.stderr.isatty():
        yield no_progress
        return
    from rich import console, progress

    tasks: dict[str, progress.TaskID] = {}
    with progress.Progress(console=console.Console(stderr=True), transient=True, redirect_stdout=False) as bars:

        def report(stage: str, done: int, total: int) -> None:
            if stage not in tasks:
                tasks[stage] = bars.add_task(stage)
            bars.update(tasks[stage], completed=done, total=total)

        yield report
