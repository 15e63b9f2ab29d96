"""What the commands `qc` and `arsa` share."""

from collections.abc import Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Any

import click

from upwell._parallel import Progress
from upwell.cli import options
from upwell.errors import InputError

if TYPE_CHECKING:
    import xarray as xr

reanalysis = click.option(
    "--reanalysis",
    type=options.PATH,
    multiple=True,
    metavar="FILE",
    help="Continue the soundings with these model fields or profiles, and take their ozone. It may be repeated.",
)
era_interim_correction = click.option(
    "--era-interim-correction", is_flag=True, help="Dry the reanalysis by up to 20 % between 400 and 170 hPa."
)


def read_soundings(files: Sequence[Path], progress: Progress, **reading: Any) -> "xr.Dataset":
    """The soundings of all files, end to end. `reading` are the options of `upwell.read`."""
    from upwell import io
    from upwell.io.core.notes import merged
    from upwell.schema import concat_soundings, is_soundings

    parts: list[xr.Dataset] = []
    for path in files:
        progress("reading files", len(parts), len(files))
        parts.append(io.read(path, **reading))
        if not is_soundings(parts[-1]):
            raise InputError(f"holds {io.kind_of(parts[-1])}, not soundings", path)
    progress("reading files", len(parts), len(files))
    return concat_soundings(parts).assign_attrs(merged(parts))


def print_counts(report: "xr.Dataset") -> None:
    """How many soundings were kept, and how many carry each flag."""
    from upwell.cli.printing import print_table
    from upwell.schema import REJECTED, Flag, count_flags

    flags = report["qc_flag"].values
    kept = flags & REJECTED == 0
    click.echo(f"{flags.size} soundings: {kept.sum()} kept, {(~kept).sum()} rejected")
    levels, humidities = (report[name].values[kept].sum() for name in ("dropped_levels", "dropped_humidities"))
    if levels or humidities:
        click.echo(f"dropped from those kept: {levels} levels, {humidities} humidities")
    if counts := count_flags(flags):
        rows = [(name, n, "rejected" if Flag[name.upper()] & REJECTED else "kept") for name, n in counts.items()]
        click.echo()
        print_table(["flag", "soundings", "outcome"], rows)


def print_soundings(report: "xr.Dataset", more: dict[str, str]) -> None:
    """A table of the soundings. `more` maps further headings to variables."""
    import numpy as np

    from upwell.cli.printing import print_columns
    from upwell.schema import flag_names

    headings = {
        "levels": "measured_levels",
        "surface hPa": "surface_pressure",
        "T to hPa": "temperature_top_pressure",
        "humidity to hPa": "humidity_top_pressure",
        **more,
    }
    flags, times = report["qc_flag"].values, report["time"].values
    words = {flag: " ".join(flag_names(flag)) or "good" for flag in set(flags.tolist())}
    columns = {
        "station": report["station"].values,
        "time": np.where(np.isnat(times), "-", np.datetime_as_string(times, "m")),
        **{heading: report[name].values for heading, name in headings.items()},
        "flags": [words[flag] for flag in flags.tolist()],
    }
    print_columns(columns, decimals=1)
    click.echo()
