"""Options that several commands share."""

from collections.abc import Callable
from functools import wraps
from pathlib import Path
from typing import Any

import click

PATH = click.Path(path_type=Path)


def number(text: str) -> float:
    try:
        return float(text)
    except ValueError:
        raise click.BadParameter(f"{text!r} is not a number") from None


def _number_or_sea(ctx: click.Context, parameter: click.Parameter, text: str | None) -> float | str | None:
    return text if text is None or text == "sea" else number(text)


def names_and_numbers(ctx: click.Context, parameter: click.Parameter, texts: tuple[str, ...]) -> dict[str, float]:
    pairs = [entry.partition("=") for text in texts for entry in text.split(",")]
    return {name.strip(): number(value) for name, _, value in pairs}


files = click.argument("files", nargs=-1, required=True, type=PATH)
data = click.option(
    "--data",
    type=PATH,
    help="The folder of lines, continua and responses. Default: UPWELL_DATA, else the user's cache.",
)
engine = click.option(
    "--engine",
    type=click.Choice(["fast", "exact"]),
    default="fast",
    show_default=True,
    help="Use the built-in fast models, or sum every line of the data folder.",
)
instruments = click.option(
    "-i",
    "--instrument",
    "instruments",
    multiple=True,
    required=True,
    metavar="INSTRUMENT[:CHANNEL][,...]",
    help="The instruments or channels to simulate; `upwell instruments` lists them.",
)
output = click.option("-o", "--output", type=PATH, metavar="OUT.nc|.csv", help="Write the result to this file.")
plot = click.option(
    "--plot", type=PATH, metavar="OUT.png", help="Save a figure of the result, as PNG, PDF, SVG or JPEG."
)
qc = click.option(
    "--qc",
    type=click.Choice(["standard", "arsa"]),
    default="standard",
    show_default=True,
    help="The quality rules: standard keeps whatever can be simulated, and arsa applies those of the ARSA archive.",
)
zenith = click.option(
    "--zenith",
    "zenith_angle",
    type=float,
    metavar="DEG",
    help="The view's zenith angle at the surface. Default: the file's, else 0.",
)
emissivity = click.option(
    "--emissivity",
    callback=_number_or_sea,
    metavar="E|sea",
    help="The emissivity of the surface, from 0 to 1, or sea. Default: the file's, else 1.",
)
threads = click.option(
    "--threads", type=click.IntRange(min=1), help="The number of threads to use. Default: all cores."
)
encoding = click.option(
    "--encoding", help="The encoding of text that is neither Unicode nor Windows-1252, such as cp1251."
)

_READING = {
    "stations": click.option(
        "--stations",
        type=PATH,
        metavar="FILE",
        help="A station list, which gives soundings the positions that they lack.",
    ),
    "encoding": encoding,
    "date_order": click.option(
        "--date-order",
        type=click.Choice(["dmy", "mdy"]),
        help="Whether the day or the month is first in dates such as 01/02/2024.",
    ),
    "sheet": click.option(
        "--sheet", help="The sheet to read from a workbook. Default: the one with the right columns."
    ),
    "launch_date": click.option(
        "--launch-date",
        metavar="DATE",
        help="The date of a launch whose file gives none, or only the day of the month.",
    ),
}


def reading(command: Callable[..., Any]) -> Callable[..., Any]:
    """Add the options of `upwell.read`. The command gets those given as one dict, `reading`: `read(f, **reading)`."""

    @wraps(command)
    def collected(*arguments: Any, **settings: Any) -> Any:
        given = {name: value for name in _READING if (value := settings.pop(name)) is not None}
        return command(*arguments, reading=given, **settings)

    decorated: Callable[..., Any] = collected
    for option in reversed(_READING.values()):
        decorated = option(decorated)
    return decorated


def inputs(paths: tuple[Path, ...], reading: dict[str, Any]) -> tuple[Path, ...]:
    """Every file that is read, the station list included: they are recorded, and no output may replace one."""
    return (*paths, reading["stations"]) if "stations" in reading else paths
