"""`upwell arsa`: the ARSA product from soundings."""

from pathlib import Path
from typing import Any

import click

from upwell.cli import options
from upwell.cli.commands import _soundings as shared
from upwell.cli.outputs import check_outputs


@click.command()
@options.files
@shared.reanalysis
@shared.era_interim_correction
@click.option(
    "--qc",
    type=click.Choice(["arsa", "standard"]),
    default="arsa",
    show_default=True,
    help="The quality rules: arsa applies those of the ARSA archive, and standard keeps whatever can be simulated.",
)
@click.option(
    "--humidity-top",
    type=click.FloatRange(1, 1100),
    metavar="HPA",
    help="Reject soundings whose humidity ends below this pressure. ARSA's rules have 350.",
)
@options.threads
@click.option(
    "-o",
    "--output",
    type=options.PATH,
    metavar="OUT.nc|.csv|.data",
    help="Write the product to this file; .data is ARSA's binary format.",
)
@click.option(
    "--rejected",
    type=options.PATH,
    metavar="OUT.nc|.csv",
    help="Write the rejected reports, with their reasons, to this file.",
)
@options.reading
@click.pass_obj
def command(
    line: str,
    files: tuple[Path, ...],
    reanalysis: tuple[Path, ...],
    era_interim_correction: bool,
    qc: str,
    humidity_top: float | None,
    threads: int | None,
    output: Path | None,
    rejected: Path | None,
    reading: dict[str, Any],
) -> None:
    """Make the ARSA product: soundings checked, completed from a reanalysis, and put on 43 levels."""
    from upwell import io, soundings
    from upwell._files import input_files
    from upwell.cli.printing import progress_bars
    from upwell.schema import REJECTED, select_soundings

    files = tuple(input_files(files))
    reanalysis = tuple(input_files(reanalysis)) if reanalysis else ()
    inputs = options.inputs(files + reanalysis, reading)
    check_outputs(rejected)  # the reports cannot go in ARSA's binary, as the product can
    check_outputs(output, rejected, inputs=inputs, check=io.check_output)
    rules = soundings.QualityRules.named(qc, **({} if humidity_top is None else {"humidity_top": humidity_top}))
    with progress_bars() as progress:
        reports = shared.read_soundings(files, progress, **reading)
        product = soundings.arsa_product(
            reports,
            reanalysis=reanalysis or None,
            era_interim_correction=era_interim_correction,
            qc=rules,
            threads=threads,
            progress=progress,
        )
    origin = io.provenance(command=line, inputs=inputs) if output or rejected else {}
    if rejected:
        flags = product["qc_flag"].variable
        refused = select_soundings(reports.assign(qc_flag=flags), flags.values & REJECTED != 0)
        io.write(refused.assign_attrs(origin), rejected)
    if output:
        io.write(product.assign_attrs(origin), output)
    else:
        shared.print_soundings(product, {"surface K": "surface_temperature", "land": "is_land", "day": "is_day"})
    shared.print_counts(product)
