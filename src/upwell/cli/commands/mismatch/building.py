"""`upwell mismatch`: the commands that build libraries. Those that use one are in `queries`."""

from pathlib import Path
from typing import Any

import click

from upwell._files import check_folder
from upwell.cli import options
from upwell.cli.commands import _libraries as shared
from upwell.cli.commands._libraries import Numbers, expand, print_some
from upwell.cli.commands.mismatch import queries
from upwell.cli.outputs import check_outputs
from upwell.cli.printing import progress_bars


@click.group(commands=[queries.lookup, queries.criteria, queries.show, queries.smooth, queries.radiance])
def command() -> None:
    """Build and query libraries of co-location uncertainty."""


def _output(metavar: str) -> Any:
    return click.option("-o", "--output", type=options.PATH, metavar=metavar, help="Write the result here.")


@command.command()
@options.files
@click.option("--station", required=True, metavar="NAME", help="Call the station by this name.")
@click.option(
    "--position",
    required=True,
    type=Numbers(2),
    metavar="LAT,LON",
    help="Put the station at this position, in degrees.",
)
@click.option(
    "--measurement",
    "measurements",
    multiple=True,
    type=shared.MEASUREMENTS,
    help="Build the tables of this way of measuring. The default is all three.",
)
@shared.limits(500.0, 24.0)
@click.option(
    "--footprint",
    "footprint_km",
    type=Numbers(2),
    metavar="KM,KM",
    help="Give the satellite a pixel of this size, east-west and north-south.",
)
@click.option(
    "--layer",
    type=Numbers(3),
    metavar="KM,KM,KM",
    help="Set the ozone's peak and width, and twilight's scattering height. The default is 22,7,14.",
)
@click.option("--variable", metavar="NAME", help="Take the ozone from this variable, if its name is unusual.")
@shared.min_pairs
@_output("FOLDER")
@options.plot
def ozone(
    files: tuple[Path, ...],
    station: str,
    position: tuple[float, float],
    layer: tuple[float, ...] | None,
    variable: str | None,
    output: Path | None,
    plot: Path | None,
    **settings: Any,
) -> None:
    """Total ozone around a station, from gridded fields. The figure is the station's sheet."""
    from upwell.colocation import OzoneLayer, OzoneLibrary
    from upwell.colocation.libraries.ozone import field_reach
    from upwell.colocation.ozone_fields import read_ozone_fields

    inputs = expand(files)
    check_outputs(output, plot=plot, inputs=inputs, check=OzoneLibrary.check_output)
    settings = shared.given(settings | {"layer": OzoneLayer(*layer) if layer else None})
    field = read_ozone_fields(inputs, variable=variable, around=(*position, field_reach(settings["max_distance_km"])))
    with progress_bars() as progress:
        library = OzoneLibrary.build(field, station, *position, progress=progress, **settings)
    library.attrs |= shared.made(inputs, settings)
    shared.deliver(library, output, plot)


def _sites(context: click.Context, parameter: click.Parameter, texts: tuple[str, ...]) -> dict[str, Any] | None:
    parts = [text.rpartition("=") for text in texts]
    if not all(name for name, *_ in parts):
        raise click.BadParameter("it must be NAME=LAT,LON")
    return {name: Numbers(2).convert(position, parameter, context) for name, _, position in parts} or None


@command.command()
@options.files
@click.option(
    "--step",
    "step_hours",
    type=float,
    metavar="H",
    help="Pair launches that are this long apart. The default is the commonest separation.",
)
@click.option(
    "--site",
    "sites",
    multiple=True,
    callback=_sites,
    metavar="NAME=LAT,LON",
    help="Take the station or grid point nearest to this site. The option may be repeated.",
)
@click.option(
    "--pressure", type=Numbers(), metavar="HPA[,...]", help="Use these levels. The default is 32, from 1000 to 10 hPa."
)
@shared.quantity
@shared.min_pairs
@shared.qc
@options.reading
@_output("OUT.nc|.xlsx|FOLDER")
@options.plot
def temporal(
    files: tuple[Path, ...],
    quantity: str | None,
    reading: dict[str, Any],
    output: Path | None,
    plot: Path | None,
    **settings: Any,
) -> None:
    """Rates of change of temperature and humidity, from soundings or a reanalysis.

    A .nc file holds every quantity, a workbook one, and a folder a workbook for each.
    """
    from upwell.colocation import TemporalLibrary

    inputs = shared.inputs(files, reading)
    check_outputs(output, plot=plot, inputs=inputs, check=TemporalLibrary.check_output)
    source = shared.read_located(files, reading, levels=True)
    library = TemporalLibrary.build(source, **shared.given(settings) | {"qc": settings["qc"]})
    library.attrs |= shared.made(inputs, settings)
    shared.deliver(library, output, plot, quantity=quantity)


@command.command()
@click.argument("sondes", type=options.PATH)
@click.argument("retrievals", type=options.PATH)
@shared.limits(150.0, 6.0)
@shared.pressures
@click.option(
    "--nodes", default=101, show_default=True, help="Use this many cells along distance, and as many along time."
)
@click.option(
    "--day",
    type=click.Choice(["solar", "clock"]),
    default="solar",
    show_default=True,
    help="Take day to be when the Sun is up, or 04 to 22 UTC.",
)
@click.option("--drift/--no-drift", default=True, help="Follow the balloon, as is the default, or keep it at its site.")
@click.option(
    "--vertical-smoothing/--no-vertical-smoothing",
    default=True,
    help="Fit weights that smooth the sondes as the retrievals are, as is the default.",
)
@click.option(
    "--smoothing",
    default=0.01,
    show_default=True,
    help="Give the sondes' splines this penalty; `upwell mismatch splines` chooses one.",
)
@click.option(
    "--penalty-scale",
    default=10.0,
    show_default=True,
    help="A larger value lets the weights change more from level to level.",
)
@shared.quantity
@shared.min_pairs
@shared.qc
@options.reading
@_output("OUT.h5")
@options.plot
def profile(
    sondes: Path,
    retrievals: Path,
    quantity: str | None,
    reading: dict[str, Any],
    output: Path | None,
    plot: Path | None,
    **settings: Any,
) -> None:
    """Sondes against retrieved profiles, by distance and time. Each is a file, a folder or a quoted pattern."""
    from upwell.colocation import ProfileLibrary

    inputs = shared.inputs([sondes, retrievals], reading)
    check_outputs(output, plot=plot, inputs=inputs, check=ProfileLibrary.check_output)
    first = shared.read_located([sondes], reading, levels=True)
    second = first if sondes == retrievals else shared.read_located([retrievals], reading, levels=True)
    with progress_bars() as progress:
        library = ProfileLibrary.build(first, second, progress=progress, **settings)
    library.attrs |= shared.made(inputs, settings)
    shared.deliver(library, output, plot, quantity=quantity)


@command.command()
@click.argument("reports", type=options.PATH)
@click.option(
    "--references",
    type=options.PATH,
    help="Compare with these high-resolution soundings of the same flights, such as GRUAN's.",
)
@click.option(
    "--quantity",
    type=click.Choice(["temperature", "wvmr", "relative_humidity"]),
    default="temperature",
    show_default=True,
    help="Fit the splines to this quantity of the soundings.",
)
@click.option(
    "--pressure",
    type=Numbers(),
    metavar="HPA[,...]",
    help="Without references, give the splines at these levels. The default is the mandatory ones.",
)
@click.option(
    "--smoothing",
    type=Numbers(),
    metavar="S[,...]",
    help="Use this penalty, or with references the best of these. The default is 0.01, or 0.0001 to 10.",
)
@shared.min_pairs
@options.reading
@options.output
@options.plot
def splines(
    reports: Path,
    references: Path | None,
    min_pairs: int,
    reading: dict[str, Any],
    output: Path | None,
    plot: Path | None,
    **settings: Any,
) -> None:
    """Soundings as penalised B-splines or, with references, the uncertainty of those."""
    from upwell.colocation import spline_profiles, spline_uncertainty
    from upwell.colocation.libraries.splines import MANDATORY

    inputs, settings = shared.inputs([reports, *([references] if references else [])], reading), shared.given(settings)
    check_outputs(output, plot=plot, inputs=inputs)
    if references and "pressure" in settings:
        raise click.UsageError("with --references the levels are fixed: leave out --pressure")
    if not references and (plot or len(settings.get("smoothing", ())) > 1):
        raise click.UsageError("a figure, or a choice among several values of --smoothing, needs --references")
    sparse = shared.read_located([reports], reading, levels=True)
    if references:
        table = spline_uncertainty(
            sparse, shared.read_located([references], reading, levels=True), min_pairs=min_pairs, **settings
        )
        click.echo(f"{settings['quantity']} ({table['total'].attrs['units']}), smoothing {table.attrs['smoothing']:g}")
        names = {
            "pressure": "hPa",
            "count": "flights",
            **{name: name for name in ("total", "processing", "sparseness")},
        }
        print_some(table.dropna("pressure"), names)
    else:
        settings |= {"smoothing": settings["smoothing"][0]} if "smoothing" in settings else {}
        table = spline_profiles(sparse, **{"pressure": MANDATORY, **settings})
        click.echo(f"the first of {table.sizes['profile']:,} soundings")
        print_some(table.isel(profile=0), {"pressure": "hPa", **{str(name): str(name) for name in table.data_vars}})
    if output:
        shared.write_table(table, output, inputs, settings)
    if plot:
        from upwell.plots.pairs import spline_figure
        from upwell.plots.saving import save_figure

        save_figure(spline_figure(table), plot)


@command.command()
@options.files
@click.option(
    "--satellite",
    multiple=True,
    type=options.PATH,
    metavar="FILE",
    help="Read MODIS granules, or pixels with aod, from this file, folder or quoted pattern.",
)
@click.option(
    "--product",
    type=click.Choice(["dark_target", "deep_blue", "combined"]),
    help="Use this product of MODIS. The default is dark_target.",
)
@click.option(
    "--min-quality", type=click.IntRange(0, 3), help="Keep the MODIS pixels of at least this quality. The default is 0."
)
@click.option(
    "--radius",
    "radii_km",
    type=Numbers(),
    metavar="KM[,...]",
    help="Use these radii around a site. The default is 10,20,30,50,75,100.",
)
@click.option(
    "--window",
    "windows_hours",
    type=Numbers(),
    metavar="H[,...]",
    help="Use these time windows, each way. The default is 0.25,0.5,1,2,3.",
)
@shared.min_pairs
@options.reading
@_output("OUT.nc")
@options.plot
def aerosol(
    files: tuple[Path, ...],
    satellite: tuple[Path, ...],
    reading: dict[str, Any],
    output: Path | None,
    plot: Path | None,
    **settings: Any,
) -> None:
    """Aerosol optical depth by radius and time window, from AERONET files and perhaps a satellite."""
    from upwell.colocation import AerosolLibrary
    from upwell.io.ground.aeronet import read_aeronet
    from upwell.io.satellite.modis import read_modis

    ground, granules = expand(files), expand(satellite)
    check_outputs(output, plot=plot, inputs=ground + granules, check=AerosolLibrary.check_output)
    made, pixels = shared.made(ground + granules, settings), None
    if of_modis := shared.given({name: settings.pop(name) for name in ("product", "min_quality")}):
        if not granules:
            raise click.UsageError("--product and --min-quality need --satellite")
        pixels = read_modis(granules, **of_modis)
    elif granules:
        pixels = shared.read_located(granules, reading)
    library = AerosolLibrary.build(
        read_aeronet(ground, encoding=reading.get("encoding")), pixels, **shared.given(settings)
    )
    library.attrs |= made
    shared.deliver(library, output, plot)


@command.command()
@options.files
@click.option(
    "--overpasses",
    required=True,
    multiple=True,
    type=options.PATH,
    metavar="FILE",
    help="Read the overpasses from this table of times, or from a satellite's pixels.",
)
@click.option(
    "--lead",
    "lead_minutes",
    type=Numbers(),
    default="60,5",
    show_default=True,
    metavar="MIN[,...]",
    help="Select launches that are this many minutes before an overpass.",
)
@click.option(
    "--tolerance",
    "tolerance_minutes",
    default=10.0,
    show_default=True,
    metavar="MIN",
    help="Allow a launch to miss its lead time by this much.",
)
@click.option(
    "--max-distance",
    "max_distance_km",
    default=100.0,
    show_default=True,
    metavar="KM",
    help="Count an overpass that has a pixel this near to the site.",
)
@click.option("--regular", is_flag=True, help="Keep the other launches too.")
@options.reading
@_output("FOLDER")
@options.plot
def launches(
    files: tuple[Path, ...],
    overpasses: tuple[Path, ...],
    reading: dict[str, Any],
    output: Path | None,
    plot: Path | None,
    **settings: Any,
) -> None:
    """Select the soundings that were launched to meet a satellite, and write them as a set."""
    from upwell.cli.commands._soundings import read_soundings
    from upwell.colocation import dedicated_launches, write_launches
    from upwell.colocation.points import read_points

    flights, passes = expand(files), expand(overpasses)
    check_outputs(plot=plot)
    if output:
        check_folder(output, inputs=flights + passes)
    with progress_bars() as progress:
        soundings = read_soundings(flights, progress, **reading)
    found = dedicated_launches(soundings, read_points(passes, **reading), **settings)
    if output:
        write_launches(found.assign_attrs(shared.made(shared.inputs(flights + passes, reading), settings)), output)
    elif found.sizes["profile"]:
        headings = {"station": "station", "release_time": "release", "lead_time": "lead min", "launch_type": "type"}
        print_some(found, headings | {"burst_altitude": "burst km", "burst_pressure": "burst hPa"}, 1)
    kinds = found["launch_type"].values.tolist()
    click.echo(
        f"{soundings.sizes['profile']:,} soundings: {kinds.count('paired'):,} paired, {kinds.count('single'):,} single"
    )
    if plot:
        from upwell.plots.pairs import launch_figure
        from upwell.plots.saving import save_figure

        save_figure(launch_figure(found), plot)
