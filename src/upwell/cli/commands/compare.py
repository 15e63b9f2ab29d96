"""`upwell compare`: two archives of soundings against each other."""

from pathlib import Path
from typing import Any

import click

from upwell.cli import options
from upwell.cli.commands import _studies
from upwell.cli.printing import print_columns, printable, progress_bars

_LEVELS = {
    "level": "level",
    "temperature_count": "launches",
    "temperature_mean": "temperature K",
    "temperature_deviation": "deviation K",
    "specific_humidity_count": "with humidity",
    "specific_humidity_percent": "humidity %",
}
_LAYERS = {
    "layer": "layer",
    "precipitable_water_count": "launches",
    "precipitable_water_mean": "water mm",
    "precipitable_water_deviation": "deviation mm",
    "precipitable_water_percent": "water %",
}


@click.command()
@click.argument("a", type=options.PATH)
@click.argument("b", type=options.PATH)
@click.option(
    "--raw", type=options.PATH, help="Also compare both archives with the raw reports in this file or folder."
)
@click.option(
    "--names", default="A,B", show_default=True, metavar="NAME,NAME", help="Call the two archives by these names."
)
@click.option(
    "--max-hours",
    default=1.5,
    show_default=True,
    metavar="H",
    help="Take two reports this close in time for one launch.",
)
@click.option(
    "--min-launches",
    default=100,
    show_default=True,
    metavar="N",
    help="Select only stations with this many common launches.",
)
@click.option(
    "--spacing",
    "spacing_km",
    default=500.0,
    show_default=True,
    metavar="KM",
    help="Keep selected stations this far apart.",
)
@options.reading
@_studies.folder
@click.pass_obj
def command(line: str, a: Path, b: Path, raw: Path | None, names: str, output: Path | None, **settings: Any) -> None:
    """Compare two archives by station and launch. Each is a file, a folder, or a pattern in quotes."""
    from upwell.assessment import compare

    inputs = _studies.checked_inputs([path for path in (a, b, raw) if path], output, "compare")
    settings |= settings.pop("reading")
    settings["names"] = [name.strip() for name in names.split(",")]
    with progress_bars() as progress:
        tables = compare(a, b, raw=raw, progress=progress, **settings)
    series = " - ".join(settings["names"])
    click.echo(f"Bias of {printable(series)}")
    for dim, headings, unit in (("level", _LEVELS, "K"), ("layer", _LAYERS, "mm")):
        table, apart = (tables[f"{prefix}{dim}s"].sel(series=series) for prefix in ("", "daylight_"))
        _, count, mean, *_ = headings
        columns = {heading: table[name].values for name, heading in headings.items()}
        columns |= {f"{when} {unit}": apart[mean].sel(daylight=when).values for when in apart["daylight"].values}
        print_columns({heading: values[table[count].values > 0] for heading, values in columns.items()})
        click.echo()
    _studies.print_counts(tables["counts"])
    stations = tables["stations"]
    click.echo(
        f"stations {stations.sizes['station']:,}, selected {stations['selected'].values.sum():,}; "
        f"problems {tables['problems'].sizes['problem']:,}, steps {tables['steps'].sizes['step']:,}"
    )
    if output:
        from upwell.plots.comparison import write_report

        _studies.write_study(tables, output, write_report, command=line, inputs=inputs, options=settings)
