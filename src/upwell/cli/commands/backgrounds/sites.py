"""`upwell backgrounds`: an airborne scanner's images, the statistics of sites, and models of them."""

from pathlib import Path
from typing import Any

import click

from upwell.cli import options, types
from upwell.cli.commands import _surface as shared
from upwell.cli.commands._surface_results import Outputs, print_rows
from upwell.cli.commands.backgrounds.scanner import SCANNER_COMMANDS
from upwell.cli.outputs import check_outputs


@click.group(commands=SCANNER_COMMANDS)
def command() -> None:
    """Infrared backgrounds: calibrate an airborne scanner, describe sites, and model them."""


def _whole_numbers(text: str, count: int, option: str, form: str) -> tuple[int, ...]:
    parts = text.split(":")
    if len(parts) != count or not all(part.strip().removeprefix("-").isdecimal() and len(part) < 12 for part in parts):
        raise click.BadParameter(f"give {form}, in whole numbers", param_hint=option)
    return tuple(map(int, parts))


def _legend(texts: tuple[str, ...]) -> dict[int, str]:
    pairs = shared.pairs(texts, "--legend")
    return {_whole_numbers(code, 1, "--legend", "each CLASS")[0]: value for code, value in pairs.items()}


@command.command()
@click.argument("image", type=options.PATH)
@click.option(
    "--site",
    multiple=True,
    metavar="NAME=LINE:COLUMN",
    help="The name of a square site, and its centre, counted from 1. May be repeated.",
)
@click.option("--size", type=int, default=64, show_default=True, help="The side of the squares, in pixels.")
@click.option("--classes", type=options.PATH, metavar="MAP", help="A map of classes, each of which is a site.")
@click.option("--legend", multiple=True, metavar="CLASS=NAME[,...]", help="The classes to describe, and their names.")
@shared.band
@shared.number("--saturation", help="Values from this one up are saturated. Default: those that are flagged so.")
@shared.number("--floor", help="Values from this one down are saturated. Default: those that are flagged so.")
@shared.stack_time
@shared.number("--width", help="The width of the histograms' classes. Default: 1.75 for microflicks.")
@options.output
@click.option(
    "--histograms",
    type=options.PATH,
    metavar="OUT.csv",
    help="Write the histograms to this file. An output in netCDF holds them anyway.",
)
@options.plot
def statistics(
    image: Path,
    site: tuple[str, ...],
    size: int,
    classes: Path | None,
    legend: tuple[str, ...],
    band: str | None,
    output: Path | None,
    histograms: Path | None,
    plot: Path | None,
    **settings: Any,
) -> None:
    """The statistics and histograms of an image's sites, corrected for saturation."""
    from upwell import surface
    from upwell.errors import naming
    from upwell.io.images import read_image, read_map
    from upwell.io.images.image import unit_name

    if (site and classes) or (legend and not classes):
        raise click.UsageError("give --site, or --classes with or without --legend")
    check_outputs(output, histograms)
    outputs, more = Outputs([image, classes], output, plot), Outputs([image, classes], histograms)
    centres: dict[str, Any] = shared.pairs(site, "--site")
    centres = {name: _whole_numbers(text, 2, "--site", "NAME=LINE:COLUMN") for name, text in centres.items()}
    scene = read_image(image, band=band, time=settings.pop("time"))
    with naming(classes or image):
        sites = surface.square_sites(centres, scene["image"].shape, size) or None
        if classes:
            sites = surface.class_sites(read_map(classes, scene["image"], nearest=True), _legend(legend) or None)
    with naming(image):
        result = surface.describe_sites(
            scene["image"].assign_attrs(scene.attrs), sites, flags=scene["flag"], **settings
        )
    more.write(result[["frequency"]])
    if not outputs.write(result if output and output.suffix.lower().startswith(".nc") else result.drop_dims("value")):
        print_rows(result, ["site", "pixels", "saturated", "mean", "deviation", "minimum", "maximum", "skewness"])
    units = unit_name(result["mean"].attrs.get("units", "the units of the image"))
    click.echo(f"{result.sizes['site']:,} sites, in {units}")
    if plot:
        from upwell.plots.backgrounds import histogram_figure
        from upwell.plots.saving import save_figure

        save_figure(histogram_figure(result), plot)


@command.command()
@click.argument("sites", type=options.PATH)
@click.option(
    "--fractions",
    multiple=True,
    required=True,
    metavar="SITE=SHARE[,...]",
    help="Each cover's share of the area. They add up to 1 or 100.",
)
@click.option("--neighbour", type=options.PATH, metavar="SITES", help="A file of the same covers on another flight.")
@click.option("--observed", metavar="SITE", help="The name of the mixed site itself on the flight --neighbour.")
@options.encoding
@options.output
@options.plot
def mix(
    sites: Path,
    fractions: tuple[str, ...],
    neighbour: Path | None,
    observed: str | None,
    encoding: str | None,
    output: Path | None,
    plot: Path | None,
) -> None:
    """A mixed site's mean, deviation and histogram, from pure covers and from another flight.

    SITES is a .nc file from `statistics`, or a table with the columns site, mean, and deviation or variance.
    """
    from upwell import surface

    outputs = Outputs([sites, neighbour], output, plot)
    shares = {
        name: types.NUMBER(text.removesuffix("%")) for name, text in shared.pairs(fractions, "--fractions").items()
    }
    other = surface.read_sites(neighbour, encoding=encoding) if neighbour else None
    result = surface.mix_sites(surface.read_sites(sites, encoding=encoding), shares, neighbour=other, observed=observed)
    if plot:
        from upwell.plots.backgrounds import histogram_figure
        from upwell.plots.saving import save_figure

        save_figure(histogram_figure(result), plot)
    outputs.write(result)
    print_rows(result, ["site", "fraction", "mean", "deviation"])


@command.command("cover-map")
@click.argument("classes", type=options.PATH)
@click.option("--quantity", type=click.Choice(["albedo", "emissivity"]), required=True, help="The quantity to map.")
@click.option(
    "--legend",
    multiple=True,
    required=True,
    metavar="CLASS=forest|crops|urban|NUMBER[,...]",
    help="Each class's value, or the cover whose value it takes.",
)
@shared.image_output
@options.plot
def cover_map(classes: Path, quantity: str, legend: tuple[str, ...], output: Path | None, plot: Path | None) -> None:
    """A map of albedo or emissivity, from a map of classes."""
    from upwell import surface
    from upwell.io.images import read_image

    outputs = Outputs([classes], output, plot, is_image=True)
    covers = {code: text if text.isalpha() else types.NUMBER(text) for code, text in _legend(legend).items()}
    outputs.image(surface.cover_map(read_image(classes)["image"], covers, quantity).to_dataset())


_temperature_reading = shared.together(
    shared.band, click.option("--units", help="The unit of the values, where the file has none: K, degC or microflick.")
)


@command.command()
@click.argument("image", type=options.PATH)
@click.option("--emissivity", type=types.NUMBER_OR_MAP, required=True, help="The emissivity of the surface.")
@click.option(
    "--sky-temperature", type=types.TEMPERATURE, help="The temperature of the sky that is reflected. Default: none is."
)
@_temperature_reading
@shared.stack_time
@shared.image_output
@options.plot
def emissivity(
    image: Path, emissivity: Any, sky_temperature: float | None, output: Path | None, plot: Path | None, **choices: Any
) -> None:
    """The true temperature from the radiant one, by the fourth-power law."""
    from upwell import surface
    from upwell.io.images import read_map

    outputs = Outputs([image, emissivity], output, plot, is_image=True)
    radiant = surface.read_temperature(image, **choices)
    emissivity = read_map(emissivity, radiant, "1") if isinstance(emissivity, Path) else emissivity
    true = surface.correct_emissivity(radiant, emissivity, sky_temperature=sky_temperature or 0.0)
    result = true.drop_attrs(deep=False).assign_attrs(units="K").to_dataset(name="surface_temperature")
    outputs.image(result.assign_attrs({key: value for key, value in radiant.attrs.items() if key != "units"}))


@command.command()
@click.argument("day", type=options.PATH)
@click.argument("night", type=options.PATH)
@click.option("--albedo", type=types.NUMBER_OR_MAP, required=True, help="The albedo of the surface.")
@_temperature_reading
@shared.image_output
@options.plot
def inertia(day: Path, night: Path, albedo: Any, output: Path | None, plot: Path | None, **choices: Any) -> None:
    """Apparent thermal inertia, from images of the day's highest and lowest temperature."""
    from upwell import surface
    from upwell.io.images import read_map

    outputs = Outputs([day, night, albedo], output, plot, is_image=True)
    warm = surface.read_temperature(day, **choices)
    albedo = read_map(albedo, warm, "1") if isinstance(albedo, Path) else albedo
    index = surface.apparent_thermal_inertia(warm, surface.read_temperature(night, like=warm, **choices), albedo)
    outputs.image(index.drop_attrs(deep=False).assign_attrs(units="1").to_dataset(name="apparent_thermal_inertia"))


@command.command()
@click.option("--date", required=True, metavar="YYYY-MM-DD", help="The local date of the day.")
@shared.place("the site", required=True)
@click.option(
    "--air-temperature",
    type=types.TEMPERATURE,
    nargs=2,
    metavar="MIN MAX",
    help="The day's lowest and highest air temperature, in K or as 10.5C.",
)
@click.option("--dewpoint", type=types.TEMPERATURE, help="The dew point, in K or as 9C.")
@shared.number("--wind-speed", metavar="M/S", help="The wind speed. Default: 2.")
@click.option(
    "--weather",
    type=options.PATH,
    metavar="FILE",
    help="A table of time, air_temperature, dewpoint, wind_speed and global_radiation through the day.",
)
@click.option(
    "--date-order",
    type=click.Choice(["dmy", "mdy"]),
    help="Whether the day or the month is first in the dates of --weather.",
)
@shared.number(
    "--measurement-height",
    default=10.0,
    metavar="M",
    help="The height above the ground at which the weather was measured.",
)
@shared.number("--pressure", default=1013.25, metavar="HPA", help="The pressure at the ground.")
@shared.number(
    "--transmittance",
    help="The share of sunlight that reaches the ground. Default: the measured sunlight of --weather, else 0.75.",
)
@shared.number("--albedo", default=0.2, help="The albedo of the surface.")
@shared.number("--emissivity", default=0.95, help="The emissivity of the surface.")
@shared.number(
    "--inertia",
    default=1200.0,
    help="The soil's thermal inertia in J m-2 K-1 s-1/2: 600 for dry sand, 2200 for wet soil.",
)
@shared.number("--roughness", default=0.01, metavar="M", help="The roughness length of the surface.")
@shared.number("--moisture", default=0.1, help="The surface's evaporation as a share of a wet one's.")
@options.output
@options.plot
def day(weather: Path | None, date_order: str | None, output: Path | None, plot: Path | None, **settings: Any) -> None:
    """The surface's temperature through a clear day, from its energy balance."""
    from upwell import surface

    outputs = Outputs([weather], output, plot)
    ground = surface.Ground(**shared.take(settings, ["albedo", "emissivity", "inertia", "roughness", "moisture"]))
    given: dict[Any, Any] = {}
    if weather:
        given |= surface.read_weather_series(weather, date_order=date_order).data_vars
    given |= shared.take(settings, ["air_temperature", "dewpoint", "wind_speed"])
    if not {"air_temperature", "dewpoint"} <= set(given):
        raise click.UsageError("give --air-temperature and --dewpoint, or a --weather table that has them")
    result = surface.daily_temperature(ground=ground, **given, **settings)
    if not outputs.write(result):
        print_rows(result.isel(time=slice(None, None, 12)), decimals=1)
    click.echo(f"sunlight: {result.attrs['sunlight']}")
    skin = result["surface_temperature"]
    for name, at in (("lowest", skin.values.argmin()), ("highest", skin.values.argmax())):
        click.echo(f"the surface's {name}: {skin.values[at]:.2f} K at {str(skin['time'].values[at])[11:16]} UTC")
    if plot:
        from upwell.plots.backgrounds import day_figure
        from upwell.plots.saving import save_figure

        save_figure(day_figure(result), plot)
