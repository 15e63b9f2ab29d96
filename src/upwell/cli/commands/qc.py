"""`upwell qc`: which soundings can be simulated, and why the others cannot."""

from pathlib import Path
from typing import Any

import click

from upwell.cli import options
from upwell.cli.commands import _soundings as shared
from upwell.cli.outputs import check_outputs


@click.command()
@options.files
@options.qc
@click.option("--profiles", is_flag=True, help="Write the completed profiles too, ready for `upwell simulate`.")
@shared.reanalysis
@shared.era_interim_correction
@options.threads
@options.output
@options.reading
@click.pass_obj
def command(
    line: str,
    files: tuple[Path, ...],
    qc: str,
    profiles: bool,
    reanalysis: tuple[Path, ...],
    era_interim_correction: bool,
    threads: int | None,
    output: Path | None,
    reading: dict[str, Any],
) -> None:
    """Check soundings: which can be simulated, why the others cannot, and where measurement ends."""
    from upwell import io, soundings
    from upwell._files import input_files
    from upwell.cli.printing import progress_bars

    files = tuple(input_files(files))
    reanalysis = tuple(input_files(reanalysis)) if reanalysis else ()
    inputs = options.inputs(files + reanalysis, reading)
    if (reanalysis or era_interim_correction) and not profiles:
        raise click.UsageError("a reanalysis serves only to complete profiles: add --profiles")
    if output and output.suffix.lower() == ".data":
        raise click.UsageError("ARSA's binary format is written by `upwell arsa`")
    if profiles and not output:
        raise click.UsageError("--profiles needs -o")
    check_outputs(output, inputs=inputs)
    with progress_bars() as progress:
        reports = shared.read_soundings(files, progress, **reading)
        if profiles:
            result = soundings.complete(
                reports,
                qc=qc,
                reanalysis=reanalysis or None,
                era_interim_correction=era_interim_correction,
                threads=threads,
                progress=progress,
            )
        else:
            result = soundings.check(reports, qc, threads=threads)
    result["precipitable_water"] = soundings.precipitable_water(reports)
    if output:
        io.write(result.assign_attrs(io.provenance(command=line, inputs=inputs)), output)
    else:
        shared.print_soundings(result, {"water mm": "precipitable_water"})
    shared.print_counts(result)
