"""The commands of `upwell turbidity` that are about grids."""

from collections.abc import Callable, Iterable
from pathlib import Path
from typing import Any

import click

from upwell._parallel import Progress
from upwell.cli import options
from upwell.cli.commands._surface import together
from upwell.cli.commands.turbidity.sites import check_outputs, encoding_option, save_plot
from upwell.cli.printing import print_table, progress_bars

_GRID = "FILE[:VARIABLE]"
_GRIDS = ("clear_sky", "background", "aerosol", "water_vapour", "terrain")
_RULES = ("radius_km", "vertical_scale", "neighbours", "max_height_difference", "max_correction")
_POSITIVE = click.FloatRange(0, min_open=True)

_sources = together(
    click.option("--clear-sky", metavar=_GRID, help="Monthly clear-sky global irradiance."),
    click.option(
        "--invert-at-altitude", is_flag=True, help="Invert --clear-sky at each cell's height, not at sea level."
    ),
    click.option("--aerosol", metavar=_GRID, help="Monthly aerosol optical depth."),
    click.option("--wavelength", type=click.FloatRange(250, 4000), metavar="NM", help="Of --aerosol."),
    click.option(
        "--alpha", type=click.FloatRange(-1, 4), default=1.3, show_default=True, help="Its Angstrom exponent."
    ),
    click.option("--water-vapour", metavar=_GRID, help="Monthly precipitable water."),
    click.option("--terrain", metavar=_GRID, help="Heights. Default: pvlib's."),
)
_chain = together(
    click.option("--background", metavar=_GRID, help="Monthly turbidity, in place of --clear-sky."),
    _sources,
    click.option("--stations", type=options.PATH, multiple=True, help="Stations' monthly turbidity. May be repeated."),
    encoding_option,
    click.option("--aerosol-over-land", is_flag=True, help="Use --aerosol everywhere, not over the sea alone."),
    click.option("--refit", is_flag=True, help="Fit the turbidity to --water-vapour afresh."),
    click.option(
        "--resolution", type=click.Choice([5, 10, 20, 40, 80]), default=5, show_default=True, help="In arc minutes."
    ),
    click.option(
        "--background-resolution",
        type=click.Choice([160, 80, 40]),
        default=160,
        show_default=True,
        help="In arc minutes.",
    ),
    click.option("--radius", "radius_km", type=_POSITIVE, metavar="KM", help="A station's reach. Default: 1600."),
    click.option("--vertical-scale", type=click.FloatRange(0), help="Distance for each unit of height. Default: 500."),
    click.option("--neighbours", type=click.IntRange(1, 10**6), help="Stations used at a place. Default: 6."),
    click.option(
        "--max-height-difference", type=_POSITIVE, metavar="M", help="Of a station that is used. Default: 1600."
    ),
    click.option("--max-correction", type=_POSITIVE, help="Of the background by the stations. Default: 3."),
    options.threads,
)
_outputs = together(
    click.option(
        "-o",
        "--output",
        "outputs",
        type=options.PATH,
        multiple=True,
        required=True,
        metavar="OUT.nc|.tif|.h5",
        help="CF netCDF, GeoTIFF or pvlib's layout. May be repeated.",
    ),
    options.plot,
    click.option("--plot-month", type=click.IntRange(1, 12), help="Draw this month alone, in large."),
)


def _files(grids: Iterable[str | None]) -> list[Path]:
    from upwell.turbidity.files.monthly_grids import split_variable

    return [split_variable(name)[0] for name in grids if name]


def _inputs(given: dict[str, Any]) -> list[Path]:
    return [*_files(map(given.get, _GRIDS)), *given.get("stations", ())]


def _check_maps(outputs: tuple[Path, ...], plot: Path | None, inputs: list[Path]) -> None:
    from upwell.turbidity.files.linke_maps import check_map_output

    for path in outputs:
        check_map_output(path, inputs=inputs)
    check_outputs([], plot, inputs)


def _write(result: Any, outputs: tuple[Path, ...], line: str, inputs: list[Path], given: dict[str, Any]) -> None:
    from upwell import io, turbidity

    settings = {name: value for name, value in given.items() if value is not None and name != "threads"}
    result = result.assign_attrs(io.provenance(command=line, inputs=inputs, options=settings))
    for path in outputs:
        turbidity.write_map(result, path)


def _check_aerosol(given: dict[str, Any]) -> None:
    if given["aerosol"] and not (given["wavelength"] and given["water_vapour"]):
        raise click.UsageError("--aerosol needs its --wavelength, and --water-vapour")


def _from_aerosol(given: dict[str, Any]) -> Any:
    from upwell.turbidity import grid_from_aerosol

    return grid_from_aerosol(
        given["aerosol"], given["water_vapour"], wavelength_nm=given["wavelength"], alpha=given["alpha"]
    )


def _from_clear_sky(given: dict[str, Any], progress: Progress) -> Any:
    from upwell.turbidity import grid_from_clear_sky

    keywords = {name: given[name] for name in ("terrain", "water_vapour", "invert_at_altitude", "threads")}
    return grid_from_clear_sky(given["clear_sky"], progress=progress, **keywords)


def _check_chain(given: dict[str, Any]) -> None:
    if bool(given["clear_sky"]) == bool(given["background"]):
        raise click.UsageError("give either --clear-sky or --background")
    _check_aerosol(given)


def _run_chain(job: Callable[..., Any], given: dict[str, Any]) -> tuple[Any, Any]:
    """The result of `build_map` or `cross_validate`, and the stations."""
    from upwell import turbidity

    stations = turbidity.read_stations(given["stations"], encoding=given["encoding"]) if given["stations"] else None
    names = ("terrain", "water_vapour", "aerosol_over_land", "refit", "resolution", "background_resolution", "threads")
    keywords = {name: given[name] for name in names}
    keywords["interpolation"] = turbidity.Interpolation(
        **{name: given[name] for name in _RULES if given[name] is not None}
    )
    keywords["aerosol_turbidity"] = _from_aerosol(given) if given["aerosol"] else None
    with progress_bars() as progress:
        background = given["background"] or _from_clear_sky(given, progress)
        return job(background, stations, progress=progress, **keywords), stations


@click.command()
@_sources
@options.threads
@_outputs
@click.pass_obj
def grid(line: str, outputs: tuple[Path, ...], plot: Path | None, plot_month: int | None, **given: Any) -> None:
    """Turbidity on the grid of a clear-sky irradiance, or of an aerosol optical depth."""
    if bool(given["clear_sky"]) == bool(given["aerosol"]):
        raise click.UsageError("give either --clear-sky or --aerosol")
    _check_aerosol(given)
    inputs = _inputs(given)
    _check_maps(outputs, plot, inputs)
    with progress_bars() as progress:
        result = _from_aerosol(given) if given["aerosol"] else _from_clear_sky(given, progress)
    _write(result.to_dataset(), outputs, line, inputs, given)
    save_plot(plot, "map_figure", result, month=plot_month)


@click.command()
@click.argument("coarse")
@click.argument("fine")
@_outputs
@click.pass_obj
def fuse(
    line: str, coarse: str, fine: str, outputs: tuple[Path, ...], plot: Path | None, plot_month: int | None
) -> None:
    """Give a COARSE grid of turbidity the detail of a FINE one, by wavelets."""
    from upwell import turbidity
    from upwell.turbidity.gridded import turbidity_grid

    inputs = _files([coarse, fine])
    _check_maps(outputs, plot, inputs)
    result = turbidity.fuse(turbidity_grid(coarse), turbidity_grid(fine))
    _write(result.to_dataset(name="linke_turbidity"), outputs, line, inputs, {})
    save_plot(plot, "map_figure", result, month=plot_month)


@click.command("map")
@_chain
@_outputs
@click.pass_obj
def world_map(line: str, outputs: tuple[Path, ...], plot: Path | None, plot_month: int | None, **given: Any) -> None:
    """Make a world map: a background, fused with finer grids and the terrain, and corrected by stations."""
    _check_chain(given)
    from upwell import turbidity

    inputs = _inputs(given)
    _check_maps(outputs, plot, inputs)
    result, stations = _run_chain(turbidity.build_map, given)
    _write(result, outputs, line, inputs, given)
    save_plot(plot, "map_figure", result, month=plot_month, stations=stations)
    summary = " x ".join(map(str, result["linke_turbidity"].shape)) + " values"
    if stations is not None:
        summary += f"; RMSE at {result.station_count} stations: {result.left_out_rmse:.2f} when each is left out"
        summary += f", {result.background_rmse:.2f} for the background alone"
    click.echo(summary)


@click.command()
@_chain
@click.option(
    "--outliers", type=click.IntRange(0), default=0, help="Leave this many of each month's worst out of the scores."
)
@options.output
@options.plot
@click.pass_obj
def validate(line: str, outliers: int, output: Path | None, plot: Path | None, **given: Any) -> None:
    """Predict each station from the others, and give the errors by month and by region."""
    _check_chain(given)
    if not given["stations"]:
        raise click.UsageError("give the --stations to validate against")
    from upwell import io, turbidity

    inputs = _inputs(given)
    check_outputs([output], plot, inputs)
    result, _ = _run_chain(turbidity.cross_validate, given)
    if output:
        io.write(result.assign_attrs(io.provenance(command=line, inputs=inputs, options=given)), output)
    save_plot(plot, "validation_figure", result, outliers=outliers)
    for by in ("month", "region"):
        scores = turbidity.validation_scores(result, by=by, outliers=outliers).to_dataframe()
        print_table([by, *(name.replace("_", " ") for name in scores)], scores.itertuples())
        click.echo()
    click.echo("Remund et al. (2003) give a left-out RMSE of 0.73, less about 6 outliers among their 220 cells.")
