"""The steps of `upwell surface-temperature` that follow one site through time."""

from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Any

import click

from upwell.cli import options
from upwell.cli.commands import _surface as shared
from upwell.cli.commands._surface_results import Outputs, print_rows
from upwell.cli.commands.surface_temperature._landmarks import image_shift
from upwell.cli.printing import progress_bars

if TYPE_CHECKING:
    import xarray as xr

_LIMITS = {
    "coldest": ("--coldest", "K", "A scene colder than this is cloud. Default: 275."),
    "infrared_deviation": (
        "--infrared-deviation",
        "K",
        "The most that the 16 infrared pixels around the site may vary. Default: 2.",
    ),
    "visible_deviation": (
        "--visible-deviation",
        "COUNTS",
        "The most that the 16 visible pixels around the site may vary. Default: 8.",
    ),
    "dip": ("--dip", "K", "How far a value may lie below its neighbours in time. Default: 2."),
    "water_vapor_deficit": (
        "--water-vapor-deficit",
        "K",
        "How far the water-vapour channel may lie below the curve of opaque clouds. Default: 2.",
    ),
    "water_vapor_bias": (
        "--water-vapor-bias",
        "K",
        "What the water-vapour channel reads above its simulation in a clear sky. Default: 0.",
    ),
}
_site = shared.together(
    shared.place("the site", "Images need it."),
    shared.control_points,
    shared.channel("The infrared channel. Default: the images' own."),
    shared.number(
        "--zenith",
        "zenith_angle",
        metavar="DEG",
        help="The satellite's zenith angle. Default: from its geostationary position.",
    ),
    *(shared.number(flag, metavar=unit, help=about) for flag, unit, about in _LIMITS.values()),
    shared.image_reading,
)
_radiometer = shared.together(
    shared.number("--emissivity", required=True, help="The emissivity of the surface."),
    click.option("--radiometer-channel", default="8-14um", show_default=True, help="The radiometer's band."),
    shared.number("--radiometer-angle", default=45.0, metavar="DEG", help="The radiometer's angle from nadir."),
    shared.number(
        "--viewing-coefficient",
        default=2.0,
        metavar="K",
        help="Add this for each 1000 W m-2 of global radiation, for a radiometer that sees the shaded side.",
    ),
    shared.reflection,
)


def _readings(table: Path, reading: Mapping[str, Any]) -> "xr.Dataset":
    from upwell import surface

    series = surface.read_ground_series(table, **shared.for_tables(reading))
    if "global_radiation" not in series:
        click.echo("there is no column global_radiation, so there is no viewing correction")
    return series


@click.command()
@click.argument("table", type=options.PATH)
@shared.sounding(required=True)
@shared.station_place
@_radiometer
@options.output
@shared.model
def ground(
    table: Path, soundings: tuple[Path, ...], output: Path | None, reading: dict[str, Any], **settings: Any
) -> None:
    """A ground radiometer's readings, corrected for the sky and the viewing direction.

    TABLE has the columns time, radiometer and, if measured, global_radiation.
    """
    from upwell import surface

    outputs = Outputs([table, *options.inputs(soundings, reading)], output)
    series = _readings(table, reading)
    place = shared.take(settings, ["latitude", "longitude"])
    result = surface.ground_temperature(
        series["radiometer"],
        surface.hourly_profiles(shared.soundings_of(soundings, reading), series["time"].values, **place),
        channel=settings.pop("radiometer_channel"),
        zenith_angle=settings.pop("radiometer_angle"),
        global_radiation=series.get("global_radiation", 0.0),
        **settings,
    )
    if not outputs.write(result := series.merge(result, combine_attrs="no_conflicts")):
        print_rows(result)
    click.echo(f"{result.sizes['time']:,} readings, {int(result['surface_temperature'].count()):,} corrected")


def _site_series(files: Sequence[Path], settings: dict[str, Any], reading: Mapping[str, Any]) -> "xr.Dataset":
    """The series from images or from one table. It takes its own settings, and leaves `limits` for the tests."""
    from upwell import surface

    place, choices = shared.take(settings, ["latitude", "longitude"]), shared.take(settings, shared.IMAGE_READING)
    settings["limits"], landmarks = (
        surface.CloudLimits(**shared.take(settings, _LIMITS)),
        settings.pop("control_points"),
    )
    name = files[0].name.lower()
    if len(files) == 1 and name.endswith((".csv", ".tsv", ".txt", ".xlsx", ".xls")) and not name.endswith("_mtl.txt"):
        if landmarks:
            raise click.UsageError("control points go with images, not with a table")
        return surface.read_site_series(files[0], **shared.for_tables(reading)).assign_attrs(place)
    if len(place) != 2:
        raise click.UsageError("images need the site's --latitude and --longitude")
    choices |= {
        "offset_pixels": image_shift(landmarks),
        "channel": settings["channel"],
        "data": settings["data"],
    }
    with progress_bars() as progress:
        return surface.site_series(files, **place, progress=progress, **choices)


def _print_series(series: "xr.Dataset", names: Sequence[str]) -> None:
    from upwell.surface import CloudFlag

    found = [
        str(CloudFlag(int(flag)).name or "clear").lower().replace("|", " ") for flag in series["cloud_flag"].values
    ]
    print_rows(series.assign(tests=("time", found)), ["time", *filter(series.__contains__, names), "tests"])


@click.command()
@options.files
@shared.sounding()
@_site
@options.output
@options.plot
@shared.model
def clouds(
    files: tuple[Path, ...],
    soundings: tuple[Path, ...],
    output: Path | None,
    plot: Path | None,
    reading: dict[str, Any],
    **settings: Any,
) -> None:
    """A site's series and its cloud tests, from images or from a table.

    FILES are infrared, visible and water-vapour images, or one table (.csv, .txt, .xlsx) with the columns time and
    infrared. The water-vapour test needs soundings.
    """
    from upwell import surface

    outputs = Outputs([*files, settings["control_points"], *options.inputs(soundings, reading)], output, plot)
    series = _site_series(files, settings, reading)
    if not soundings and "water_vapor" in series and series["water_vapor"].count():
        click.echo("there is no --sounding, so there is no water-vapour test")
    result = surface.screen_clouds(series, shared.soundings_of(soundings, reading) if soundings else None, **settings)
    if not outputs.write(result):
        _print_series(result, ["infrared", "infrared_deviation", "visible_deviation", "dip", "water_vapor_deficit"])
    click.echo(f"{result.sizes['time']:,} times, {int((result['cloud_flag'] != 0).sum()):,} with cloud")
    if plot:
        from upwell.plots.saving import save_figure
        from upwell.plots.surface import cloud_figure

        save_figure(cloud_figure(result), plot)


@click.command()
@options.files
@click.option(
    "--ground",
    "table",
    type=options.PATH,
    required=True,
    metavar="FILE",
    help="The radiometer's table: time, radiometer and, if measured, global_radiation.",
)
@shared.sounding(required=True)
@_radiometer
@shared.ground_elevation
@shared.number("--max-minutes", default=10.0, help="The longest time between an image and the radiometer's reading.")
@_site
@options.output
@options.plot
@shared.model
def compare(
    files: tuple[Path, ...],
    table: Path,
    soundings: tuple[Path, ...],
    output: Path | None,
    plot: Path | None,
    reading: dict[str, Any],
    **settings: Any,
) -> None:
    """A satellite against a radiometer on the ground, both corrected, through time.

    FILES are as for the step clouds.
    """
    from upwell import surface

    inputs = [*files, table, settings["control_points"], *options.inputs(soundings, reading)]
    outputs, readings = Outputs(inputs, output, plot), _readings(table, reading)
    series = _site_series(files, settings, reading)
    result = surface.compare_with_ground(series, readings, shared.soundings_of(soundings, reading), **settings)
    if not outputs.write(result):
        _print_series(result, ["infrared", "satellite_temperature", "ground_temperature", "difference"])
    cloudy, count = int((result["cloud_flag"] != 0).sum()), result.attrs["clear_count"]
    lacking = result.sizes["time"] - cloudy - count
    click.echo(
        f"{result.sizes['time']:,} times: {cloudy:,} with cloud, {lacking:,} lacking a value, {count:,} compared"
    )
    if count:
        click.echo("satellite minus ground: bias {bias:+.2f} K, rms {rms:.2f} K".format_map(result.attrs))
    if plot:
        from upwell.plots.saving import save_figure
        from upwell.plots.surface import ground_comparison_figure

        save_figure(ground_comparison_figure(result), plot)


SITE_STEPS = [ground, clouds, compare]
