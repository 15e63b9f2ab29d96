"""The commands of `upwell backgrounds` that concern the scanner itself."""

from pathlib import Path
from typing import Any

import click

from upwell.cli import options, types
from upwell.cli.commands import _surface as shared
from upwell.cli.commands._surface_results import Outputs, print_rows
from upwell.cli.printing import print_table

_GENERATIONS = click.Choice(["old", "new"])
_ANGLES = (0.0, 10.0, 20.0, 30.0, 40.0)
_scanner_band = click.option(
    "--scanner-band",
    type=click.Choice(["9-13um", "4.5-5um"]),
    default="9-13um",
    show_default=True,
    help="The band in which the scanner measures.",
)
_angles = shared.number(
    "--angle", "angles", multiple=True, metavar="DEG", help="An angle from nadir. May be repeated. Default: 0 to 40."
)


def _sources(table: Path | None, given: dict[str, Any]) -> dict[str, Any]:
    """The black bodies, from their table or from the options."""
    from upwell import surface

    has_both = "cold" in given and "hot" in given
    if table and not given:
        return surface.read_blackbodies(table)
    if table or not has_both:
        raise click.UsageError("give --cold and --hot, or only --blackbodies")
    for name in ("cold", "hot"):
        given[f"{name}_temperature"], given[f"{name}_count"] = given.pop(name)
    return given


@click.command()
@click.argument("image", type=options.PATH, required=False)
@click.option(
    "--cold",
    type=(types.TEMPERATURE, types.NUMBER),
    metavar="T COUNT",
    help="The cold black body's temperature, in K or as -1.45C, and its count.",
)
@click.option(
    "--hot",
    type=(types.TEMPERATURE, types.NUMBER),
    metavar="T COUNT",
    help="The hot black body's temperature, in K or as 29.47C, and its count.",
)
@shared.number("--video-gain", help="The video gain of a scanner that records its black bodies in 12 bits.")
@shared.number("--video-offset", help="The video offset that goes with --video-gain. Default: 0.")
@click.option(
    "--blackbodies",
    type=options.PATH,
    metavar="FILE",
    help="A table of the black bodies with a row for each scan line, in place of --cold and --hot.",
)
@_scanner_band
@click.option(
    "--generation",
    type=_GENERATIONS,
    help="Add each pixel's zenith angle, for whole lines of this generation of the Daedalus DS-1260.",
)
@shared.band
@shared.number("--fill", help="The count that means no data.")
@shared.number(
    "--saturation",
    help="Counts from this one up are saturated. Default: 255, or the top of as many bits as the counts need.",
)
@shared.number("--floor", default=0.0, help="Counts from this one down are saturated.")
@shared.number(
    "--observer-height",
    metavar="M",
    help="The height of the aircraft above sea level, which the scan then carries to surface-temperature.",
)
@shared.image_output
@options.plot
def calibrate(
    image: Path | None,
    blackbodies: Path | None,
    scanner_band: str,
    output: Path | None,
    plot: Path | None,
    **settings: Any,
) -> None:
    """Counts to microflicks and temperature, from two black bodies. Without an image, just the constants."""
    from upwell import surface
    from upwell.errors import naming
    from upwell.surface.backgrounds.flights import scan_calibration

    if image is None and (output or plot):
        raise click.UsageError("-o and --plot need an image")
    outputs = Outputs([image, blackbodies], output, plot, is_image=True)
    sources = _sources(blackbodies, shared.take(settings, ["cold", "hot", "video_gain", "video_offset"]))
    with naming(blackbodies):
        if image is None:
            line = scan_calibration(sources, band=scanner_band, saturation=settings["saturation"] or 255)
            gain, offset = line.gain.mean(), line.offset.mean()
        else:
            scan = surface.calibrate_scan_file(image, sources, scanner_band=scanner_band, **settings)
            gain, offset = scan.attrs["gain"], scan.attrs["offset"]
    click.echo(f"microflick = {gain:.4f} × count + {offset:.2f}{', on average' if blackbodies else ''}")
    if image is not None:
        outputs.image(scan)


@click.command()
@shared.number("--microflick", multiple=True, help="A radiance to turn into a temperature. May be repeated.")
@click.option(
    "--temperature",
    type=types.TEMPERATURE,
    multiple=True,
    help="A temperature to turn into a radiance, in K or as 9.33C. May be repeated.",
)
@_scanner_band
@click.option("--fitted", is_flag=True, help="Take the paper's own fit for temperature, not the exact inverse.")
def convert(microflick: tuple[float, ...], temperature: tuple[float, ...], scanner_band: str, fitted: bool) -> None:
    """Between microflicks and temperature, from -40 to 100 °C."""
    import numpy as np

    from upwell import surface
    from upwell.physics.constants import ZERO_CELSIUS

    kelvin = np.append(surface.temperature_from_microflick(microflick, band=scanner_band, fitted=fitted), temperature)
    radiance = np.append(microflick, surface.microflick_from_temperature(temperature, band=scanner_band))
    if not kelvin.size or np.isnan(kelvin + radiance).any():
        raise click.UsageError("give a --microflick or a --temperature that lies from -40 to 100 °C")
    print_table(["microflick", "K", "°C"], zip(radiance, kelvin, kelvin - ZERO_CELSIUS, strict=True))


@click.command()
@shared.number("--altitude", required=True, metavar="M", help="The height of the aircraft above the ground.")
@_angles
@shared.number("--column", "columns", multiple=True, help="A column of the image, counted from 1. May be repeated.")
@click.option(
    "--generation",
    type=_GENERATIONS,
    default="new",
    show_default=True,
    help="The generation of the Daedalus DS-1260: before or since April 1986.",
)
@shared.number("--field-of-view", metavar="RAD", help="The field of view of one pixel. Default: the generation's.")
@click.option(
    "--time", metavar="UTC", help="The time of the scan. With the place and the heading, it adds the Sun's angles."
)
@shared.place("the site")
@shared.number("--heading", metavar="DEG", help="The aircraft's direction, clockwise from north.")
@options.output
def geometry(
    angles: tuple[float, ...], columns: tuple[float, ...], generation: str, output: Path | None, **settings: Any
) -> None:
    """A pixel's size on the ground across the scan, and the sun and scattering angles."""
    from upwell import surface
    from upwell.surface.backgrounds.scanner import generation_of

    outputs = Outputs([], output)
    wanted = [*angles, *surface.scan_angle(columns, generation=generation)] or _ANGLES
    given = {"field_of_view": generation_of(generation)[0]} | shared.take(settings, list(settings))
    if not outputs.write(result := surface.scan_geometry(wanted, **given)):
        print_rows(result)


@click.command()
@options.files
@shared.number("--observer-height", required=True, metavar="M", help="The height of the aircraft above sea level.")
@_angles
@shared.channel("The band that the scanner sees.", default="8-14um", show_default=True)
@shared.sounding_time
@shared.ground_elevation
@click.option(
    "--surface-temperature", type=types.TEMPERATURE, help="The temperature of the surface. Default: the lowest air's."
)
@shared.number("--emissivity", default=1.0, help="The emissivity of the surface.")
@options.output
@shared.model
def atmosphere(
    files: tuple[Path, ...], angles: tuple[float, ...], output: Path | None, reading: dict[str, Any], **settings: Any
) -> None:
    """What the air between the ground and the aircraft does, across the scan, from a sounding."""
    from upwell import surface

    outputs = Outputs(options.inputs(files, reading), output)
    result = surface.scan_atmosphere(shared.soundings_of(files, reading), angle=angles or _ANGLES, **settings)
    if not outputs.write(result):
        print_rows(result, decimals=3)
    click.echo(f"for a surface at {result.attrs['surface_temperature']:.2f} K; radiance in microflicks")


SCANNER_COMMANDS = [calibrate, convert, geometry, atmosphere]
