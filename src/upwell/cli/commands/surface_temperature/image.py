"""`upwell surface-temperature`: a thermal image and a sounding in, the temperature of the ground out."""

from collections.abc import Mapping
from pathlib import Path
from typing import Any

import click

from upwell.cli import options
from upwell.cli.commands import _surface as shared
from upwell.cli.commands.surface_temperature.steps import STEPS
from upwell.cli.printing import printable, progress_bars

_PREVIEW = 1200
_ERRORS = ("noise", "emissivity", "humidity", "air_temperature")


class _WithSteps(click.Command):
    """A command whose first argument may instead name one of the `STEPS`."""

    def make_context(self, info_name: str | None, args: list[str], parent: Any = None, **extra: Any) -> click.Context:
        if args and args[0] in STEPS:
            return STEPS[args[0]].make_context(f"{info_name} {args[0]}", args[1:], parent, **extra)
        return super().make_context(info_name, args, parent, **extra)

    def format_epilog(self, ctx: click.Context, formatter: click.HelpFormatter) -> None:
        with formatter.section("In place of IMAGE, one of these steps, each with its own --help"):
            formatter.write_dl([(name, step.get_short_help_str(90)) for name, step in STEPS.items()])


def _print_summary(attrs: Mapping[str, Any]) -> None:
    click.echo(printable(", ".join(str(attrs[key]) for key in ("channel", "time", "atmosphere") if key in attrs)))
    if "transmittance" in attrs:
        click.echo(
            "transmittance {transmittance:.3f}, path radiance {path_radiance:.3f}, "
            "sky radiance {sky_radiance:.3f} {radiance_units}".format_map(attrs)
        )
    click.echo(f"emissivity {attrs['emissivity']:g}" if "emissivity" in attrs else "emissivity from a map")
    solved = f"{attrs['pixels_solved']:,} of {attrs['pixels']:,} pixels solved"
    if attrs["pixels_solved"]:
        solved += ": {minimum:.2f} to {maximum:.2f} K, mean {mean:.2f} K".format_map(attrs)
        solved += f", mean uncertainty {attrs['mean_uncertainty']:.2f} K"
    click.echo(solved)
    counts = {key.removeprefix("pixels_"): value for key, value in attrs.items() if key.startswith("pixels_")}
    shared.print_flags(counts | {"solved": 0})
    if attrs.get("cloud_mask") == "none":
        click.echo("the scene has no quality band, so clouds are not flagged")


@click.command(cls=_WithSteps, no_args_is_help=True)
@click.argument("image", type=options.PATH)
@shared.sounding()
@click.option(
    "--terms",
    type=shared.NUMBER,
    nargs=3,
    metavar="TAU PATH SKY",
    help="In place of a sounding: transmittance, and path and sky radiance in W m-2 sr-1 um-1.",
)
@shared.channel("Default: the image's own.")
@click.option("--emissivity", type=shared.NUMBER_OR_MAP, help="Default: the scene's map, else 1.")
@click.option("--elevation", type=shared.NUMBER_OR_MAP, help="Of the ground, m. Default: the station's.")
@click.option(
    "--zenith", "zenith_angle", type=shared.NUMBER_OR_MAP, help="At the surface. Default: the image's, else 0."
)
@click.option("--time", metavar="UTC", help="Of the image, such as 1987-06-01T12:00. Default: its own.")
@shared.observer_height
@shared.reflection
@click.option("--keep-clouds", is_flag=True, help="Solve the pixels flagged as cloud too.")
@click.option(
    "--uncertainty",
    multiple=True,
    metavar="NAME=VALUE",
    help="Of the input. Default: noise=0.2, emissivity=0.01, humidity=0.1, air_temperature=1.",
)
@shared.image_output
@options.plot
@shared.image_reading
@options.engine
@options.data
@options.threads
@options.reading
@click.pass_obj
def command(
    line: str,
    image: Path,
    soundings: tuple[Path, ...],
    uncertainty: tuple[str, ...],
    plot: Path | None,
    reading: dict[str, Any],
    **settings: Any,
) -> None:
    """Find the temperature of the ground in a thermal image, with a flag and an uncertainty for each pixel.

    IMAGE is a Landsat scene (its MTL file, folder or tar file), or a GeoTIFF, netCDF, PIF, C16 or ASC file. A Landsat
    level 2 scene needs no sounding: it has its own atmospheric terms.
    """
    from upwell import surface

    given = shared.pairs(uncertainty, "--uncertainty")
    if unknown := sorted(set(given) - set(_ERRORS)):
        raise click.BadParameter(f"{unknown[0]!r} is not one of {', '.join(_ERRORS)}", param_hint="--uncertainty")
    outputs = shared.Outputs(options.inputs(soundings, reading), settings["output"], plot, is_image=True)
    with progress_bars() as progress:
        result = surface.surface_temperature_map(
            image,
            soundings or None,
            sounding_options=reading,
            errors=surface.InputErrors(**{name: shared.NUMBER(value) for name, value in given.items()}),
            preview=_PREVIEW,
            command=line,
            progress=progress,
            **settings,
        )
    _print_summary(result.attrs)
    outputs.draw("surface.image_figure", result)
