"""The commands of `upwell mismatch` that use a library."""

from pathlib import Path
from typing import Any

import click

from upwell.cli import options, types
from upwell.cli.commands import _libraries as shared
from upwell.cli.commands._libraries import Numbers, expand, print_some
from upwell.cli.outputs import check_outputs
from upwell.cli.printing import progress_bars
from upwell.errors import InputError


def _where(command: Any) -> Any:
    """The options that choose a part of a library."""
    for option in (
        click.option(
            "--day/--night",
            default=None,
            help="Use a profile library's table for day or for night. By default the time and position tell.",
        ),
        click.option(
            "--position",
            type=Numbers(2),
            metavar="LAT,LON",
            help="Choose the site, and day or night, by this position.",
        ),
        click.option("--station", metavar="NAME", help="Choose the site by this name."),
        click.option(
            "--time",
            type=types.TIME,
            metavar="UTC",
            help="Ask for this time, such as 2024-07-01T12:00. By default seasons and hours are pooled.",
        ),
        click.option(
            "--pressure", type=Numbers(), metavar="HPA[,...]", help="Ask a library that is by level for these levels."
        ),
        shared.quantity,
    ):
        command = option(command)
    return command


def _chosen(position: tuple[float, float] | None, **where: Any) -> dict[str, Any]:
    """Those options as `Library.lookup` takes them."""
    where |= dict(zip(("latitude", "longitude"), position or (), strict=False))
    return {name: value for name, value in where.items() if value is not None}


@click.command()
@shared.library
@click.option(
    "--distance", type=Numbers(), default="0", metavar="KM[,...]", help="Look up these distances. The default is 0."
)
@click.option(
    "--hours",
    type=Numbers(),
    default="0",
    metavar="H[,...]",
    help="Look up these time differences, the second time minus the first. The default is 0.",
)
@_where
@click.option(
    "--queries",
    type=options.PATH,
    metavar="TABLE",
    help="Look up each row of this table, which has any of the columns "
    "distance, hours, pressure, time, station, latitude and longitude.",
)
@click.option(
    "--target",
    type=float,
    metavar="U",
    help="From a temporal library, also give the number of launches whose mean has this uncertainty.",
)
@click.option(
    "--measurement",
    type=shared.MEASUREMENTS,
    help="From an ozone library, give the co-location uncertainty of this instrument.",
)
@click.option(
    "--offset",
    type=Numbers(2),
    metavar="NORTH,EAST",
    help="With --measurement, put the satellite these degrees north and east of the station.",
)
@options.reading
@options.output
def lookup(
    path: Path,
    distance: tuple[float, ...],
    hours: tuple[float, ...],
    quantity: str | None,
    queries: Path | None,
    target: float | None,
    measurement: str | None,
    offset: tuple[float, float] | None,
    reading: dict[str, Any],
    output: Path | None,
    **where: Any,
) -> None:
    """The mismatch uncertainty at every combination of the distances, hours and levels."""
    from upwell.colocation import lookup_table, read_library
    from upwell.colocation.points import read_queries

    inputs = expand([path, queries] if queries else [path])
    check_outputs(output, inputs=inputs)
    reading.pop("stations", None)  # a query gives its own position
    settings: dict[str, Any] = _chosen(**where) | {"target": target, "measurement": measurement, "offset": offset}
    library, rows = read_library(path), read_queries(queries, **reading) if queries else None
    table = lookup_table(library, distance, hours, rows=rows, quantity=quantity, **settings)
    if output:
        shared.write_table(table, output, inputs, settings)
        return
    headings = {str(name): f"{name} {each.attrs.get('units', '')}".replace("_", " ") for name, each in table.items()}
    click.echo(table.attrs["quantity"])
    print_some(table, {name: heading.removesuffix(" 1") for name, heading in headings.items()})


@click.command()
@shared.library
@click.option(
    "--uncertainty", required=True, type=float, metavar="U", help="Allow a pair this much mismatch uncertainty at most."
)
@_where
@options.output
def criteria(path: Path, uncertainty: float, output: Path | None, **where: Any) -> None:
    """The widest distances and times that meet a wanted uncertainty, at all of the levels."""
    from upwell.colocation import read_library, widest_criteria

    check_outputs(output, inputs=expand([path]))
    where = _chosen(**where)
    choices = widest_criteria(read_library(path), uncertainty, **where)
    if output:
        shared.write_table(choices, output, [path], where | {"uncertainty": uncertainty})
    if not choices.sizes["choice"]:
        click.echo(f"no limits within the library meet {uncertainty:g}")
    elif not output:
        print_some(choices, {"max_distance": "max km", "max_hours": "max hours", "uncertainty": "uncertainty"})


@click.command()
@shared.library
@shared.quantity
@click.option("--station", metavar="NAME", help="Draw this site. The default is the first.")
@click.option("--pressure", type=float, metavar="HPA", help="Draw this level. The default is the nearest to 930 hPa.")
@click.option(
    "-o", "--output", type=options.PATH, help="Write the library again under this name, for example as workbooks."
)
@options.plot
def show(path: Path, output: Path | None, plot: Path | None, **choice: Any) -> None:
    """Summarise a library, draw it, or convert it."""
    from upwell.colocation import read_library

    library = read_library(path)
    check_outputs(output, plot=plot, inputs=[path], check=library.check_output)
    shared.deliver(library, output, plot, **choice)


@click.command()
@shared.library
@options.files
@shared.quantity
@options.reading
@options.output
def smooth(
    path: Path, files: tuple[Path, ...], quantity: str | None, reading: dict[str, Any], output: Path | None
) -> None:
    """Sondes as the retrievals of a profile library would see them."""
    from upwell.colocation import ProfileLibrary, read_library

    inputs = shared.inputs([path, *files], reading)
    check_outputs(output, inputs=inputs)
    if not isinstance(library := read_library(path), ProfileLibrary):
        raise InputError("is not a profile library", path)
    values = library.smoothed(shared.read_located(files, reading, levels=True), quantity=quantity)
    if output:
        shared.write_table(values.to_dataset(), output, inputs, {"quantity": quantity})
    else:
        click.echo(f"the first of {values.sizes['profile']:,} soundings")
        print_some(values[0].to_dataset(), {"pressure": "hPa", str(values.name): f"{values.name} {values.units}"})


@click.command()
@shared.library
@options.files
@options.instruments
@click.option(
    "--distance",
    "distance_km",
    default=0.0,
    show_default=True,
    metavar="KM",
    help="Put the satellite's pixel this far from the sounding.",
)
@click.option(
    "--hours", default=0.0, show_default=True, metavar="H", help="Let the satellite pass this long after the sounding."
)
@click.option(
    "--correlation-length",
    type=float,
    help="Let mismatch correlate between levels over this length in ln p. The default is 0.2.",
)
@options.zenith
@options.reading
@options.data
@options.threads
@options.output
def radiance(
    path: Path,
    files: tuple[Path, ...],
    instruments: tuple[str, ...],
    zenith_angle: float | None,
    reading: dict[str, Any],
    data: Path | None,
    threads: int | None,
    output: Path | None,
    **settings: Any,
) -> None:
    """A temporal or profile library's mismatch in each channel's brightness temperature, for these soundings."""
    from upwell import io
    from upwell.colocation import read_library, simulated_mismatch

    inputs, settings = shared.inputs([path, *files], reading), shared.given(settings)
    check_outputs(output, inputs=inputs)
    if (library := read_library(path)).kind not in ("temporal", "profile"):
        raise InputError("is not a temporal or a profile library", path)
    if io.kind_of(atmospheres := io.read(files, **reading)) not in ("soundings", "profiles"):
        raise InputError("holds neither soundings nor profiles", files[0])
    with progress_bars() as progress:
        view: dict[str, Any] = {"zenith_angle": zenith_angle, "data": data, "threads": threads}
        result = simulated_mismatch(atmospheres, instruments, library, progress=progress, **view, **settings)
    if output:
        shared.write_table(result, output, inputs, settings | {"zenith_angle": zenith_angle})
    else:
        click.echo("mean over the profiles (K)")
        names = {"mismatch_uncertainty": "mismatch", "mismatch_uncertainty_temperature": "from temperature"}
        names |= {"mismatch_uncertainty_h2o": "from humidity", "mismatch_coverage": "coverage"}
        print_some(result.mean("profile"), {"channel": "channel", **names})
    values = result["mismatch_uncertainty"]
    if lacking := int(values.isnull().sum()):
        click.echo(f"{lacking:,} of {values.size:,} radiances have none: rejected, or mostly outside the library")
