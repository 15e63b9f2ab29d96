"""`upwell surface-temperature`: a thermal image and a sounding in, the temperature of the ground out."""

from collections.abc import Mapping
from pathlib import Path
from typing import Any

import click

from upwell.cli import options, types
from upwell.cli.commands import _surface as shared
from upwell.cli.commands._surface_results import Outputs, print_flags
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
    if "zenith_angle_source" in attrs:
        ends = dict.fromkeys(f"{attrs[f'{end}_zenith_angle']:.1f}°" for end in ("lowest", "highest"))
        click.echo(f"zenith angle {' to '.join(ends)} ({attrs['zenith_angle_source']})")
    click.echo(f"emissivity {attrs['emissivity']:g}" if "emissivity" in attrs else "emissivity from a map")
    solved = f"{attrs['pixels_solved']:,} of {attrs['pixels']:,} pixels solved"
    if attrs["pixels_solved"]:
        solved += ": {minimum:.2f} to {maximum:.2f} K, mean {mean:.2f} K".format_map(attrs)
        solved += f", mean uncertainty {attrs['mean_uncertainty']:.2f} K"
    click.echo(solved)
    counts = {key.removeprefix("pixels_"): value for key, value in attrs.items() if key.startswith("pixels_")}
    print_flags(counts | {"solved": 0})
    if attrs["cloud_mask"] == "none" and "cloud_margin" in attrs:
        cold = f"only pixels over {attrs['cloud_margin']:g} K colder than the air count as cloud"
        click.echo(f"there is no --cloud-mask: {cold}, so low and thin clouds are not flagged")
    elif attrs["cloud_mask"] == "none":
        click.echo("there is no --cloud-mask, so clouds are not flagged")


@click.command(cls=_WithSteps, no_args_is_help=True)
@click.argument("image", type=options.PATH)
@shared.sounding()
@click.option(
    "--terms",
    type=types.NUMBER,
    nargs=3,
    metavar="TAU PATH SKY",
    help="Use this transmittance, and this path and sky radiance in W m-2 sr-1 um-1, in place of a sounding.",
)
@shared.image_channel
@click.option(
    "--emissivity", type=types.NUMBER_OR_MAP, help="The emissivity of the surface. Default: the scene's map, else 1."
)
@click.option("--elevation", type=types.NUMBER_OR_MAP, help="The height of the ground in m. Default: the station's.")
@click.option(
    "--zenith",
    "zenith_angle",
    type=types.NUMBER_OR_MAP,
    help="The view's zenith angle at the surface. Default: the image's own, else nadir with a warning.",
)
@shared.number(
    "--satellite-longitude",
    metavar="DEG",
    help="The longitude of a geostationary satellite, from which each pixel's angle follows. Default: the image's own.",
)
@shared.time("The time of the image, such as 1987-06-01T12:00, or the one to take from a stack. Default: the file's.")
@shared.observer_height
@shared.reflection
@click.option(
    "--cloud-mask",
    metavar="FILE[:VARIABLE]",
    help="A map that is 0 where clear and 1 where cloudy, or has CF's flag_meanings. Default: the image's own.",
)
@shared.number(
    "--cloud-margin",
    metavar="K",
    help="Flag as cloud what comes out this much colder than the air. Default: 25, where there is no mask.",
)
@click.option("--keep-clouds", is_flag=True, help="Solve the pixels flagged as cloud too.")
@click.option(
    "--uncertainty",
    multiple=True,
    metavar="NAME=VALUE",
    help="The uncertainty of an input. Default: noise=0.2, emissivity=0.01, humidity=0.1, air_temperature=1.",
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
    level 2 scene needs no sounding: it has its own atmospheric terms. A stack of times gives a stack.
    """
    from upwell import surface

    given = shared.pairs(uncertainty, "--uncertainty")
    if unknown := sorted(set(given) - set(_ERRORS)):
        raise click.BadParameter(f"{unknown[0]!r} is not one of {', '.join(_ERRORS)}", param_hint="--uncertainty")
    outputs = Outputs(options.inputs(soundings, reading), settings["output"], plot, is_image=True)
    with progress_bars() as progress:
        result = surface.surface_temperature_map(
            image,
            soundings or None,
            sounding_options=reading,
            errors=surface.InputErrors(**{name: types.NUMBER(value) for name, value in given.items()}),
            preview=_PREVIEW,
            command=line,
            progress=progress,
            **settings,
        )
    if "time" in result.dims:
        times = result["time"].values.astype("M8[s]")
        click.echo(f"{times.size:,} times, from {times.min()}Z to {times.max()}Z; the terms below are of the first")
    _print_summary(result.attrs)
    outputs.draw_image(result)
