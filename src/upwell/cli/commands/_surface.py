"""The options that the commands `surface-temperature` and `backgrounds` share."""

from collections.abc import Callable, Iterable, Mapping, Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Any

import click

from upwell.cli import options
from upwell.cli.types import NUMBER

if TYPE_CHECKING:
    import xarray as xr


def together(*decorators: Callable[[Any], Any]) -> Callable[[Any], Any]:
    """Several options as one decorator."""

    def apply(command: Any) -> Any:
        for decorator in reversed(decorators):
            command = decorator(command)
        return command

    return apply


def number(*names: str, help: str, **settings: Any) -> Callable[[Any], Any]:
    """An option that takes a finite number, and shows its default."""
    return click.option(*names, type=NUMBER, help=help, show_default=True, **settings)


def place(what: str, more: str = "", *, required: bool = False) -> Callable[[Any], Any]:
    return together(
        number("--latitude", metavar="DEG", required=required, help=f"The latitude of {what}. {more}".strip()),
        number("--longitude", metavar="DEG", required=required, help=f"The longitude of {what}, east of Greenwich."),
    )


def sounding(*, required: bool = False) -> Callable[[Any], Any]:
    about = "A file of soundings in any format, or of profiles. Repeat it for more files of soundings."
    return click.option(
        "--sounding", "soundings", type=options.PATH, multiple=True, required=required, metavar="FILE", help=about
    )


def channel(help: str, **settings: Any) -> Callable[[Any], Any]:
    return click.option("-i", "--instrument", "channel", metavar="INSTRUMENT:CHANNEL", help=help, **settings)


def time(help: str) -> Callable[[Any], Any]:
    return click.option("--time", metavar="UTC", help=help)


image_output = click.option(
    "-o", "--output", type=options.PATH, metavar="OUT.tif|.nc|.csv", help="Write the maps to this file."
)
reflection = click.option(
    "--reflection",
    type=click.Choice(["specular", "lambertian"]),
    default="specular",
    show_default=True,
    help="Whether the surface reflects the sky as a mirror does, or evenly in all directions.",
)
observer_height = number("--observer-height", metavar="M", help="The height of an aircraft above sea level.")
ground_elevation = number("--elevation", metavar="M", help="The height of the ground. Default: the station's.")
station_place = place("the site", "With the longitude, it chooses among several stations.")
image_channel = channel("The image's channel, such as seviri-meteosat-11:9. Default: the one that its file names.")
sounding_time = time("The time for which a profile is made from several soundings.")
stack_time = time("The time to take from a stack of images.")
band = click.option(
    "--band", help="The band or variable to read from the file; for Meteosat, ir, wv, vis or temperature."
)
image_reading = together(
    band,
    click.option("--units", help="The unit of the values, such as K, degC, 'W m-2 sr-1 um-1' or microflick."),
    number("--scale", help="The factor by which a stored number is multiplied. Default: the file's."),
    number("--offset", help="What is added to a stored number after --scale. Default: the file's."),
    number("--fill", help="The stored number that means no data."),
    number("--saturation", help="Stored numbers from this one up are saturated."),
    click.option("--north-first", is_flag=True, help="Take a Meteosat file to start in the north-west."),
)
control_points = click.option(
    "--control-points",
    type=options.PATH,
    metavar="FILE",
    help="A table of landmarks that show the images' shift: latitude, longitude, line and column.",
)
model = together(options.engine, options.data, options.reading)
IMAGE_READING = ("band", "units", "scale", "offset", "fill", "saturation", "north_first")


def take(settings: dict[str, Any], names: Iterable[str]) -> dict[str, Any]:
    """Remove some of a command's settings, and return those that were given."""
    return {name: value for name in names if (value := settings.pop(name)) is not None}


def for_tables(reading: Mapping[str, Any]) -> dict[str, Any]:
    """Of the options for reading soundings, those that hold for a command's other tables too."""
    return {name: reading[name] for name in ("encoding", "date_order") if name in reading}


def soundings_of(files: Sequence[Path], reading: Mapping[str, Any]) -> "xr.Dataset":
    from upwell.surface.skin.soundings import read_soundings

    return read_soundings(files, **reading)


def pairs(texts: Sequence[str], option: str) -> dict[str, str]:
    """`a=1,b=2` as a dictionary."""
    entries = [entry.partition("=") for text in texts for entry in text.split(",")]
    found = {name.strip(): value.strip() for name, _, value in entries}
    if len(found) != len(entries) or not all(found) or not all(found.values()):
        raise click.BadParameter("give NAME=VALUE,... with each name once", param_hint=option)
    return found
