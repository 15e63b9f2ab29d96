"""The commands of `upwell turbidity` that are about grids."""

from collections.abc import Callable, Iterable
from pathlib import Path
from typing import Any

import click

from upwell._parallel import Progress
from upwell.cli import options
from upwell.cli.commands._surface import together
from upwell.cli.outputs import check_outputs
from upwell.cli.printing import print_table, progress_bars

_GRID = "FILE[:VARIABLE]"
_GRIDS = ("clear_sky", "background", "aerosol", "water_vapour", "terrain")
_RULES = (
    "radius_km",
    "vertical_scale",
    "neighbours",
    "max_height_difference",
    "max_correction",
    "method",
    "correlation_km",
    "noise",
)
_POSITIVE = click.FloatRange(0, min_open=True)

_sources = together(
    click.option("--clear-sky", metavar=_GRID, help="A grid of monthly clear-sky global irradiance."),
    click.option(
        "--invert-at-altitude", is_flag=True, help="Invert --clear-sky at each cell's height, not at sea level."
    ),
    click.option("--aerosol", metavar=_GRID, help="A grid of monthly aerosol optical depth."),
    click.option("--wavelength", type=click.FloatRange(250, 4000), metavar="NM", help="The wavelength of --aerosol."),
    click.option(
        "--alpha",
        type=click.FloatRange(-1, 4),
        default=1.3,
        show_default=True,
        help="The Angstrom exponent of --aerosol.",
    ),
    click.option("--water-vapour", metavar=_GRID, help="A grid of monthly precipitable water."),
    click.option(
        "--terrain", metavar=_GRID, help="A grid of heights. Default: pvlib's; for a grid from --aerosol, sea level."
    ),
)
_chain = together(
    click.option("--background", metavar=_GRID, help="A grid of monthly turbidity, in place of --clear-sky."),
    _sources,
    click.option(
        "--stations", type=options.PATH, multiple=True, help="A file of stations' monthly turbidity. May be repeated."
    ),
    options.encoding,
    click.option("--aerosol-over-land", is_flag=True, help="Use --aerosol everywhere, not over the sea alone."),
    click.option("--refit", is_flag=True, help="Fit the turbidity to --water-vapour afresh."),
    click.option(
        "--resolution",
        type=click.Choice([5, 10, 20, 40, 80]),
        default=5,
        show_default=True,
        help="The size of the map's cells, in arc minutes.",
    ),
    click.option(
        "--background-resolution",
        type=click.Choice([160, 80, 40]),
        default=160,
        show_default=True,
        help="The size of the cells to which the background is first brought, in arc minutes.",
    ),
    click.option(
        "--interpolation",
        "method",
        type=click.Choice(["paper", "kriging"]),
        help="Spread the stations by the paper's weights, which meet each one, or by kriging, which is better between "
        "them. Default: paper.",
    ),
    click.option(
        "--correlation",
        "correlation_km",
        type=_POSITIVE,
        metavar="KM",
        help="The correlation length of kriging. Default: 2500.",
    ),
    click.option(
        "--noise", type=_POSITIVE, help="A station's own variance over the shared one, for kriging. Default: 0.5."
    ),
    click.option(
        "--radius", "radius_km", type=_POSITIVE, metavar="KM", help="How far a station reaches. Default: 1600."
    ),
    click.option(
        "--vertical-scale",
        type=click.FloatRange(0),
        help="How much distance a unit of height counts for. Default: 500.",
    ),
    click.option(
        "--neighbours", type=click.IntRange(1, 10**6), help="The most stations that are used at a place. Default: 6."
    ),
    click.option(
        "--max-height-difference",
        type=_POSITIVE,
        metavar="M",
        help="How far above or below a place a station may be. Default: 1600.",
    ),
    click.option(
        "--max-correction", type=_POSITIVE, help="The most that the stations may change the background. Default: 3."
    ),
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
        help="Write the map as CF netCDF, as GeoTIFF or in pvlib's layout. May be repeated.",
    ),
    options.plot,
    click.option("--plot-month", type=click.IntRange(1, 12), help="Draw this month alone, in large."),
)


def _files(grids: Iterable[str | None]) -> list[Path]:
    from upwell.io.images.opening import split_variable

    return [split_variable(name)[0] for name in grids if name]


def _inputs(given: dict[str, Any]) -> list[Path]:
    return [*_files(map(given.get, _GRIDS)), *given.get("stations", ())]


def _check_maps(outputs: tuple[Path, ...], plot: Path | None, inputs: list[Path]) -> None:
    from upwell.turbidity.files.linke_maps import check_map_output

    check_outputs(*outputs, plot=plot, inputs=inputs, check=check_map_output)


def _draw_map(plot: Path | None, result: Any, month: int | None, stations: Any = None) -> None:
    if plot:
        from upwell.plots.saving import save_figure
        from upwell.plots.turbidity import map_figure

        save_figure(map_figure(result, month=month, stations=stations), plot)


def _write(result: Any, outputs: tuple[Path, ...], line: str, inputs: list[Path], given: dict[str, Any]) -> None:
    from upwell import io, turbidity

    settings = {name: value for name, value in given.items() if value is not None and name != "threads"}
    result = result.assign_attrs(io.provenance(command=line, inputs=inputs, options=settings))
    for path in outputs:
        turbidity.write_map(result, path)


def _check_aerosol(given: dict[str, Any]) -> None:
    if given["aerosol"] and not (given["wavelength"] and given["water_vapour"]):
        raise click.UsageError("--aerosol needs its --wavelength, and --water-vapour")


def _from_aerosol(given: dict[str, Any], terrain: str | None = None) -> Any:
    from upwell.turbidity import grid_from_aerosol

    return grid_from_aerosol(
        given["aerosol"],
        given["water_vapour"],
        wavelength_nm=given["wavelength"],
        alpha=given["alpha"],
        terrain=terrain,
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
        result = _from_aerosol(given, given["terrain"]) if given["aerosol"] else _from_clear_sky(given, progress)
    _write(result.to_dataset(), outputs, line, inputs, given)
    _draw_map(plot, result, plot_month)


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
    _draw_map(plot, result, plot_month)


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
    _draw_map(plot, result, plot_month, stations)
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
    check_outputs(output, plot=plot, inputs=inputs)
    result, _ = _run_chain(turbidity.cross_validate, given)
    if output:
        io.write(result.assign_attrs(io.provenance(command=line, inputs=inputs, options=given)), output)
    if plot:
        from upwell.plots.saving import save_figure
        from upwell.plots.turbidity import validation_figure

        save_figure(validation_figure(result, outliers=outliers), plot)
    for by in ("month", "region"):
        scores = turbidity.validation_scores(result, by=by, outliers=outliers).to_dataframe()
        print_table([by, *(name.replace("_", " ") for name in scores)], scores.itertuples())
        click.echo()
    click.echo("Remund et al. (2003) give a left-out RMSE of 0.73, without about 6 outliers among their 220 cells.")
