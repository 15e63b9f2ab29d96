"""The steps of `upwell surface-temperature` other than an image's solve."""

from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

import click

from upwell.cli import options, types
from upwell.cli.commands import _surface as shared
from upwell.cli.commands._surface_results import Outputs, print_rows
from upwell.cli.commands.surface_temperature._landmarks import image_shift
from upwell.cli.commands.surface_temperature.sites import SITE_STEPS
from upwell.cli.printing import print_table

_times = shared.together(
    click.option(
        "--time",
        "times",
        multiple=True,
        metavar="UTC",
        help="A time to interpolate to, such as 1987-06-01T12:00. May be repeated.",
    ),
    click.option(
        "--times",
        "time_table",
        type=options.PATH,
        metavar="FILE",
        help="A table whose column time holds the times to interpolate to.",
    ),
    shared.station_place,
)


def _wanted_times(times: Sequence[str], table: Path | None, reading: Mapping[str, Any]) -> Any:
    from upwell import surface

    if times and table:
        raise click.UsageError("give --time or --times, not both")
    return surface.read_times(table, **shared.for_tables(reading)) if table else list(times) or None


@click.command()
@options.files
@shared.channel("The one channel to simulate, such as tirs-landsat-8:10.", required=True)
@_times
@click.option("--hourly", is_flag=True, help="Give a row for every hour that the soundings span.")
@shared.ground_elevation
@shared.number("--zenith", "zenith_angle", metavar="DEG", help="The view's zenith angle at the surface. Default: 0.")
@shared.observer_height
@shared.reflection
@click.option("--per-micrometre", is_flag=True, help="Give radiance in W m-2 sr-1 um-1, as Landsat's is.")
@options.output
@options.threads
@shared.model
def terms(
    files: tuple[Path, ...],
    times: tuple[str, ...],
    time_table: Path | None,
    hourly: bool,
    output: Path | None,
    reading: dict[str, Any],
    **settings: Any,
) -> None:
    """Transmittance, path and sky radiance, for each sounding or for a list of times."""
    from upwell import surface
    from upwell.schema import flag_names
    from upwell.surface.crau.hourly import hours_spanned

    outputs = Outputs([*options.inputs(files, reading), time_table], output)
    if (wanted := _wanted_times(times, time_table, reading)) is not None and hourly:
        raise click.UsageError("give times or --hourly, not both")
    soundings = shared.soundings_of(files, reading)
    wanted = hours_spanned(soundings) if hourly else wanted
    result = surface.atmospheric_terms(soundings, times=wanted, **shared.take(settings, list(settings)))
    if not outputs.write(result):
        result["flags"] = "profile", [" ".join(flag_names(flag)) or "good" for flag in result["qc_flag"].values]
        names = ["time", "transmittance", "path_radiance", "sky_radiance", "hours_from_sounding", "flags"]
        print_rows(result, [name for name in names if name in result.variables], decimals=3)
    rejected, units = int(result["transmittance"].isnull().sum()), result["path_radiance"].attrs["units"]
    click.echo(f"{result.sizes['profile']:,} rows, of which {rejected:,} rejected; radiance in {units}")


@click.command()
@options.files
@_times
@options.output
@options.reading
def profiles(
    files: tuple[Path, ...],
    times: tuple[str, ...],
    time_table: Path | None,
    output: Path | None,
    reading: dict[str, Any],
    **place: Any,
) -> None:
    """Profiles between the soundings, for every hour or for a list of times."""
    from upwell import surface

    outputs = Outputs([*options.inputs(files, reading), time_table], output)
    wanted = _wanted_times(times, time_table, reading)
    result = surface.hourly_profiles(shared.soundings_of(files, reading), wanted, **shared.take(place, list(place)))
    if not outputs.write(result):
        print_rows(result.isel(level=0), ["time", "pressure", "temperature", "diurnal", "hours_from_sounding"])
    click.echo(f"{result.sizes['profile']:,} profiles")


@click.command()
@click.argument("image", type=options.PATH)
@shared.image_channel
@shared.stack_time
@shared.image_output
@options.plot
@shared.image_reading
@options.data
def calibrate(image: Path, output: Path | None, plot: Path | None, **settings: Any) -> None:
    """An image's brightness temperature, from its counts or radiances."""
    from upwell import surface

    outputs = Outputs([image], output, plot, is_image=True)
    outputs.image(surface.calibrate_image(image, **settings))


@click.command()
@shared.place("a place whose pixel is wanted")
@shared.number("--line", help="The line of a pixel whose place is wanted, counted from the south.")
@shared.number("--column", help="The column of a pixel whose place is wanted, counted from the east.")
@shared.number(
    "--satellite-longitude", default=0.0, metavar="DEG", help="The satellite's longitude, east of Greenwich."
)
@shared.control_points
@shared.number("--cloud-height", metavar="M", help="Allow for the parallax of a cloud this far above sea level.")
@click.option(
    "--cloud-temperature",
    type=types.TEMPERATURE,
    help="Allow for the parallax of a cloud this cold, whose height comes from --sounding.",
)
@shared.sounding()
@shared.sounding_time
@options.reading
def locate(
    satellite_longitude: float,
    control_points: Path | None,
    cloud_height: float | None,
    cloud_temperature: float | None,
    soundings: tuple[Path, ...],
    time: str | None,
    reading: dict[str, Any],
    **where: Any,
) -> None:
    """A place's Meteosat pixel, or a pixel's place, with control points and cloud parallax."""
    import numpy as np

    from upwell import surface

    if set(where := shared.take(where, list(where))) not in ({"latitude", "longitude"}, {"line", "column"}):
        raise click.UsageError("give --latitude and --longitude, or --line and --column")
    if (cloud_temperature is not None) != bool(soundings) or (soundings and cloud_height is not None):
        raise click.UsageError("give --cloud-height, or --cloud-temperature with --sounding")
    if cloud_temperature is not None:
        cloud_height = float(
            surface.cloud_height(cloud_temperature, shared.soundings_of(soundings, reading), time=time)
        )
        if np.isnan(cloud_height):
            raise click.UsageError(f"{cloud_temperature:.1f} K is warmer than the air at the ground")
    seen: dict[str, Any] = {"height": cloud_height or 0.0, "satellite_longitude": satellite_longitude}
    lines, columns = image_shift(control_points, satellite_longitude=satellite_longitude)
    if "line" in where:
        place: Any = surface.geostationary_position(where["line"] - lines, where["column"] - columns, **seen)
    else:
        place = where["latitude"], where["longitude"]
    if np.isnan((view := surface.geostationary_view(*place, **seen)).line):
        raise click.UsageError("that is beyond the edge of the Earth as the satellite sees it")
    row = *place, seen["height"], view.line + lines, view.column + columns, *view[2:]
    header = ["latitude", "longitude", "height m", "line", "column", "zenith angle", "azimuth"]
    print_table(header, [[float(value) for value in row]], decimals=3)


STEPS = {str(step.name): step for step in (terms, profiles, calibrate, locate, *SITE_STEPS)}
