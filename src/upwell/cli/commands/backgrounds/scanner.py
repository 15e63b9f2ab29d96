"""The commands of `upwell backgrounds` that concern the scanner itself."""

from pathlib import Path
from typing import Any

import click

from upwell.cli import options
from upwell.cli.commands import _surface as shared
from upwell.cli.printing import print_table
from upwell.errors import InputError

_GENERATIONS = click.Choice(["old", "new"])
_ANGLES = (0.0, 10.0, 20.0, 30.0, 40.0)
_scanner_band = click.option(
    "--scanner-band", type=click.Choice(["9-13um", "4.5-5um"]), default="9-13um", show_default=True
)
_angles = shared.number(
    "--angle", "angles", multiple=True, metavar="DEG", help="From nadir. May be repeated. Default: 0 to 40."
)


@click.command()
@click.argument("image", type=options.PATH, required=False)
@click.option("--cold", type=(shared.TEMPERATURE, shared.NUMBER), metavar="T COUNT", help="T in K, or as -1.45C.")
@click.option("--hot", type=(shared.TEMPERATURE, shared.NUMBER), metavar="T COUNT", help="The other black body.")
@shared.number("--video-gain", help="Of the new generation, whose black bodies are recorded in 12 bits.")
@shared.number("--video-offset", help="Likewise. Default: 0.")
@click.option("--blackbodies", type=options.PATH, metavar="FILE", help="In place of those four: a row a scan line.")
@_scanner_band
@click.option("--generation", type=_GENERATIONS, help="Add each pixel's zenith angle; the lines must be whole.")
@shared.band
@shared.number("--fill", help="The count that means no data.")
@shared.number("--saturation", default=255.0, help="Counts from this one up are saturated.")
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
    import numpy as np

    from upwell import surface
    from upwell.errors import naming
    from upwell.io.images import read_image

    if image is None and (output or plot):
        raise click.UsageError("-o and --plot need an image")
    outputs = shared.Outputs([image, blackbodies], output, plot, is_image=True)
    sources = shared.take(settings, ["cold", "hot", "video_gain", "video_offset"])
    if sources if blackbodies else not {"cold", "hot"} <= set(sources):
        raise click.UsageError("give --cold and --hot, or only --blackbodies")
    for name in () if blackbodies else ("cold", "hot"):
        sources[f"{name}_temperature"], sources[f"{name}_count"] = sources.pop(name)
    with naming(blackbodies):
        sources = surface.read_blackbodies(blackbodies) if blackbodies else sources
        if "video_gain" not in sources and np.max(sources["hot_count"]) > max(settings["saturation"], 255):
            raise InputError("the hot count is beyond the image's range: black bodies in 12 bits need the video gain")
        line = surface.blackbody_calibration(**sources, band=scanner_band)
    mean = ", on average" if line.gain.size > 1 else ""
    click.echo(f"microflick = {line.gain.mean():.4f} × count + {line.offset.mean():.2f}{mean}")
    if image is not None:
        scan = read_image(image, **shared.take(settings, ["band", "fill"]))
        with naming(image):
            result = surface.calibrate_scan(scan["image"], line, band=scanner_band, **settings)
        outputs.image(result.assign_attrs({"time": scan.attrs["time"]} if "time" in scan.attrs else {}))


@click.command()
@shared.number("--microflick", multiple=True, help="A radiance to turn into a temperature. May be repeated.")
@click.option("--temperature", type=shared.TEMPERATURE, multiple=True, help="The other way: K, or as 9.33C.")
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
@shared.number("--altitude", required=True, metavar="M", help="Of the aircraft above the ground.")
@_angles
@shared.number("--column", "columns", multiple=True, help="A column of the image, from 1. May be repeated.")
@click.option("--generation", type=_GENERATIONS, default="new", show_default=True, help="Of the Daedalus DS-1260.")
@shared.number("--field-of-view", metavar="RAD", help="Of one pixel. Default: the generation's.")
@click.option("--time", metavar="UTC", help="With the place and the heading, adds the Sun's angles.")
@shared.place("Of the site.")
@shared.number("--heading", metavar="DEG", help="Of the aircraft, clockwise from north.")
@options.output
def geometry(
    angles: tuple[float, ...], columns: tuple[float, ...], generation: str, output: Path | None, **settings: Any
) -> None:
    """A pixel's size on the ground across the scan, and the sun and scattering angles."""
    from upwell import surface
    from upwell.surface.backgrounds.scanner import generation_of

    outputs = shared.Outputs([], output)
    wanted = [*angles, *surface.scan_angle(columns, generation=generation)] or _ANGLES
    given = {"field_of_view": generation_of(generation)[0]} | shared.take(settings, list(settings))
    if not outputs.write(result := surface.scan_geometry(wanted, **given)):
        shared.print_rows(result)


@click.command()
@options.files
@shared.number("--observer-height", required=True, metavar="M", help="Of the aircraft, above sea level.")
@_angles
@shared.channel("The scanner's band.", default="8-14um", show_default=True)
@click.option("--time", metavar="UTC", help="Chooses among several soundings.")
@shared.ground_elevation
@click.option("--surface-temperature", type=shared.TEMPERATURE, help="Default: the lowest air's.")
@shared.number("--emissivity", default=1.0, help="Of the surface.")
@options.output
@shared.model
def atmosphere(
    files: tuple[Path, ...], angles: tuple[float, ...], output: Path | None, reading: dict[str, Any], **settings: Any
) -> None:
    """What the air between the ground and the aircraft does, across the scan, from a sounding."""
    from upwell import surface

    outputs = shared.Outputs(options.inputs(files, reading), output)
    result = surface.scan_atmosphere(shared.soundings_of(files, reading), angle=angles or _ANGLES, **settings)
    if not outputs.write(result):
        shared.print_rows(result, decimals=3)
    click.echo(f"for a surface at {result.attrs['surface_temperature']:.2f} K; radiance in microflicks")


SCANNER_COMMANDS = [calibrate, convert, geometry, atmosphere]
