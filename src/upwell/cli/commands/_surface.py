"""What the commands `surface-temperature` and `backgrounds` share."""

import math
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass
from importlib import import_module
from pathlib import Path
from typing import TYPE_CHECKING, Any

import click

from upwell.cli import options
from upwell.cli.printing import print_table

if TYPE_CHECKING:
    import xarray as xr

_SHOWN = 30
_ZERO_CELSIUS = 273.15


class _Number(click.ParamType):
    name = "number"

    def convert(self, value: Any, param: click.Parameter | None, ctx: click.Context | None) -> Any:
        try:
            number = float(value)
        except ValueError:
            number = math.nan
        return number if math.isfinite(number) else self.fail(f"{value!r} is not a number", param, ctx)


class _Temperature(_Number):
    name = "K|°C"

    def convert(self, value: Any, param: click.Parameter | None, ctx: click.Context | None) -> Any:
        text = str(value).upper()
        kelvin = super().convert(text.rstrip("°KC"), param, ctx) + _ZERO_CELSIUS * text.endswith("C")
        if not 100 <= kelvin <= 2000:
            self.fail(f"{value} is not from 100 to 2000 K: write degrees Celsius as 21.5C", param, ctx)
        return kelvin


class _NumberOrMap(_Number):
    name = "number|map"

    def convert(self, value: Any, param: click.Parameter | None, ctx: click.Context | None) -> Any:
        try:
            float(value)
        except ValueError:
            return Path(value)
        return super().convert(value, param, ctx)


NUMBER, TEMPERATURE, NUMBER_OR_MAP = _Number(), _Temperature(), _NumberOrMap()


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


def place(help: str, *, required: bool = False) -> Callable[[Any], Any]:
    return together(
        number("--latitude", metavar="DEG", required=required, help=help),
        number("--longitude", metavar="DEG", required=required, help="East of Greenwich."),
    )


def sounding(*, required: bool = False) -> Callable[[Any], Any]:
    about = "Soundings in any format, or one file of profiles. May be repeated."
    return click.option(
        "--sounding", "soundings", type=options.PATH, multiple=True, required=required, metavar="FILE", help=about
    )


def channel(help: str, **settings: Any) -> Callable[[Any], Any]:
    return click.option("-i", "--instrument", "channel", metavar="INSTRUMENT:CHANNEL", help=help, **settings)


image_output = click.option("-o", "--output", type=options.PATH, metavar="OUT.tif|.nc|.csv", help="Write the maps.")
reflection = click.option(
    "--reflection", type=click.Choice(["specular", "lambertian"]), default="specular", show_default=True
)
observer_height = number("--observer-height", metavar="M", help="Of an aircraft, above sea level.")
ground_elevation = number("--elevation", metavar="M", help="Of the ground. Default: the station's.")
band = click.option("--band", help="A band's number or a variable's name; for Meteosat, ir, wv, vis or temperature.")
image_reading = together(
    band,
    click.option("--units", help="Of the values, where the file has none: K, degC, 'W m-2 sr-1 um-1', microflick..."),
    number("--scale", help="Value = scale × stored number + offset. Default: the file's."),
    number("--offset", help="See --scale."),
    number("--fill", help="The stored number that means no data."),
    number("--saturation", help="Stored numbers from this one up are saturated."),
    click.option("--north-first", is_flag=True, help="A Meteosat file starts in the north-west."),
)
control_points = click.option(
    "--control-points",
    type=options.PATH,
    metavar="FILE",
    help="Landmarks that show the images' shift: a table of latitude, longitude, line and column.",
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
    from upwell.surface.skin.scenes import read_soundings

    return read_soundings(files, **reading)


def image_shift(path: Path | None, **settings: Any) -> tuple[float, float]:
    """The shift in lines and columns that a table of control points gives, which is also printed."""
    from upwell import surface
    from upwell.errors import naming

    if path is None:
        return 0.0, 0.0
    with naming(path):
        points: dict[str, Any] = surface.read_control_points(path)
        fit = surface.fit_control_points(**points, **settings)
    click.echo("control points: a shift of {:+.2f} lines and {:+.2f} columns, {:.2f} pixels rms".format(*fit))
    return fit.line_offset, fit.column_offset


def pairs(texts: Sequence[str], option: str) -> dict[str, str]:
    """`a=1,b=2` as a dictionary."""
    entries = [entry.partition("=") for text in texts for entry in text.split(",")]
    found = {name.strip(): value.strip() for name, _, value in entries}
    if len(found) != len(entries) or not all(found) or not all(found.values()):
        raise click.BadParameter("give NAME=VALUE,... with each name once", param_hint=option)
    return found


def print_rows(dataset: "xr.Dataset", names: Sequence[str] | None = None, decimals: int = 2) -> None:
    """The first rows of some variables that lie along one dimension, headed by their names and units."""
    import numpy as np

    names = names or [*map(str, dataset.dims), *map(str, dataset.data_vars)]
    columns, header = [], []
    for name in names:
        values, units = dataset[name].values[:_SHOWN], str(dataset[name].attrs.get("units", ""))
        columns.append(np.datetime_as_string(values, "m") if values.dtype.kind == "M" else values)
        header.append(f"{name.replace('_', ' ')} {units if units in ('K', 'm', 'h') else ''}".strip())
    print_table(header, zip(*columns, strict=True), decimals)
    if (more := dataset[names[0]].size - _SHOWN) > 0:
        click.echo(f"... and {more:,} more; -o writes them all")


def print_map(image: "xr.Dataset") -> None:
    """The range of each map, and the count of each flag."""
    import numpy as np

    from upwell.io.images.image import PixelFlag, unit_name

    rows = []
    for name, array in image.drop_vars("flag", errors="ignore").data_vars.items():
        known = array.values[np.isfinite(array.values)].astype(float)
        figures = (known.min(), known.mean(), known.max()) if known.size else (np.nan,) * 3
        rows.append((name, unit_name(array.attrs.get("units", "")), known.size, array.size - known.size, *figures))
    print_table(["map", "unit", "pixels", "without", "minimum", "mean", "maximum"], rows, decimals=3)
    if "flag" in image:
        print_flags({str(flag.name): np.count_nonzero(image["flag"].values & int(flag)) for flag in PixelFlag})


def print_flags(counts: Mapping[str, Any]) -> None:
    if parts := [f"{count:,} {name.lower().replace('_', ' ')}" for name, count in counts.items() if count]:
        click.echo(f"flagged: {', '.join(parts)}")


@dataclass
class Outputs:
    """A command's file and figure. Their names are checked at once, before any long work."""

    inputs: Sequence[Any]
    """Any settings: those that are paths are the input files."""
    output: Path | None
    plot: Path | None = None
    is_image: bool = False

    def __post_init__(self) -> None:
        from upwell import io
        from upwell.io.images.output import check_image_output

        self.inputs = [each for each in self.inputs if isinstance(each, Path)]
        if self.output:
            (check_image_output if self.is_image else io.check_output)(self.output, inputs=self.inputs)
        if self.plot:
            from upwell.plots.saving import check_figure_path

            check_figure_path(self.plot)

    def write(self, result: "xr.Dataset") -> bool:
        """Write the result with the record of how it was made, if a file was asked for."""
        from upwell import io
        from upwell.io.images import write_image

        if self.output:
            context = click.get_current_context()
            given = {name: value for name, value in context.params.items() if value not in (None, ())}
            made = io.provenance(command=context.obj, inputs=self.inputs, options=given)
            (write_image if self.is_image else io.write)(result.assign_attrs(made), self.output)
        return bool(self.output)

    def draw(self, figure: str, result: "xr.Dataset") -> None:
        """Save a figure, named as `module.function` of `upwell.plots`, if one was asked for."""
        if self.plot:
            from upwell.plots.saving import save_figure

            module, _, function = figure.partition(".")
            save_figure(getattr(import_module(f"upwell.plots.{module}"), function)(result), self.plot)

    def image(self, result: "xr.Dataset") -> None:
        """Write, describe and draw maps."""
        self.write(result)
        print_map(result)
        self.draw("surface.image_figure", result)
