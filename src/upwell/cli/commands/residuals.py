"""`upwell residuals`: soundings against the satellite pixels near them."""

from dataclasses import fields
from pathlib import Path
from typing import TYPE_CHECKING, Any

import click

from upwell.cli import options
from upwell.cli.commands import _studies
from upwell.cli.printing import print_columns, progress_bars

if TYPE_CHECKING:
    import xarray as xr

_HEADINGS = {
    "channel": "channel",
    "count": "pairs",
    "bias": "bias",
    "standard_error": "standard error",
    "deviation": "deviation",
    "median": "median",
    "wild": "wild",
    **{f"{name}_uncertainty": name for name in ("measurement", "completion", "mismatch")},
}


def _emissivity(context: click.Context, option: click.Parameter, texts: tuple[str, ...]) -> Any:
    """One number, or numbers by class."""
    if len(texts) == 1 and "=" not in texts[0]:
        return click.FLOAT(texts[0], option, context)
    return options.names_and_numbers(context, option, texts) or None


@click.command()
@options.files
@click.option(
    "--observations",
    type=options.PATH,
    multiple=True,
    metavar="FILE",
    help="Read the observations from this file, folder or quoted pattern. By default they are found among FILES.",
)
@click.option(
    "-i",
    "--instrument",
    "instruments",
    multiple=True,
    metavar="INSTRUMENT[:CHANNEL][,...]",
    help="Keep to these instruments or channels. By default every observed channel that has a model is used.",
)
@click.option(
    "--max-distance",
    "max_distance_km",
    default=100.0,
    show_default=True,
    metavar="KM",
    help="Use pixels up to this far from the launch site.",
)
@click.option(
    "--max-hours", default=3.0, show_default=True, metavar="H", help="Use pixels up to this long from the release."
)
@click.option(
    "--cloud-test",
    type=click.Choice(["scene", "threshold", "none"]),
    default="scene",
    show_default=True,
    help="Find a clear pixel from the scene around the launch, by the threshold alone, or take the nearest.",
)
@click.option(
    "--cloud-threshold",
    default=4.0,
    show_default=True,
    metavar="K",
    help="Take a pixel for cloudy if the test's channels are this much colder than simulated.",
)
@click.option("--no-cloud-test", is_flag=True, help="Take the nearest pixel, for observations that are screened.")
@click.option(
    "--emissivity",
    multiple=True,
    callback=_emissivity,
    metavar="E|CLASS=E",
    help="Give every pixel this emissivity, or give one to a class, as in land_microwave=0.9 or infrared=0.98. "
    "By default a pixel has its own, else that of a rough sea, or on land 1 (infrared) or 0.95 (microwave).",
)
@click.option(
    "--mismatch",
    type=options.PATH,
    metavar="LIBRARY",
    help="Take the mismatch uncertainty from this library of `upwell mismatch`, and not from global rates.",
)
@click.option(
    "--assume",
    multiple=True,
    callback=options.names_and_numbers,
    metavar="NAME=VALUE",
    help="Change an assumed uncertainty, such as satellite_noise=0.2 (K) or sonde_humidity=0.05.",
)
@options.qc
@options.reading
@_studies.folder
@options.data
@options.threads
@click.pass_obj
def command(
    line: str,
    files: tuple[Path, ...],
    observations: tuple[Path, ...],
    output: Path | None,
    assume: dict[str, float],
    no_cloud_test: bool,
    reading: dict[str, Any],
    **settings: Any,
) -> None:
    """Simulated minus observed, with its uncertainty. FILES are soundings and satellite observations, in any order."""
    from upwell.assessment import Assumptions, residuals

    known = [field.name for field in fields(Assumptions)]
    if unknown := [name for name in assume if name not in known]:
        raise click.BadParameter(f"{unknown[0]!r} is not one of {', '.join(known)}", param_hint="--assume")
    inputs = _studies.checked_inputs(files + observations, output, "residuals")
    settings["instruments"] = settings["instruments"] or None
    settings |= reading | ({"cloud_test": "none"} if no_cloud_test else {})
    with progress_bars() as progress:
        tables = residuals(
            files, observations or None, assumptions=Assumptions(**assume), progress=progress, **settings
        )
    _print_channels(tables["by_channel"])
    _studies.print_counts(tables["counts"])
    click.echo(f"stations {tables['stations'].sizes['station']:,}, steps {tables['steps'].sizes['step']:,}")
    if output:
        from upwell.plots.residuals import write_report

        _studies.write_study(tables, output, write_report, command=line, inputs=inputs, options=settings)


def _print_channels(table: "xr.Dataset") -> None:
    columns: dict[str, Any] = {heading: table[name].values for name, heading in _HEADINGS.items()}
    marked = table["sees_unknown_surface"].values == 1
    if marked.any():
        columns["surface"] = ["unknown" if each else "" for each in marked]
    click.echo("Simulated minus observed, and the standard uncertainties of one pair (K)")
    print_columns(columns)
    if marked.any():
        click.echo("where the surface is unknown, the bias holds its error too, and stations are not ranked by it")
    if flagged := int(table["flagged"].sum()):
        click.echo(f"values left out for sunlight, non-equilibrium or Zeeman splitting: {flagged:,}")
