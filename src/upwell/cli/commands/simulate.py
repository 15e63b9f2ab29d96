"""`upwell simulate`: soundings or profiles in, radiances out."""

from collections.abc import Callable
from contextlib import nullcontext, suppress
from pathlib import Path
from typing import TYPE_CHECKING, Any

import click

from upwell.cli import options
from upwell.cli.commands._radiances import SHOWN_PROFILES, print_rows, summary
from upwell.cli.outputs import check_outputs
from upwell.cli.printing import progress_bars
from upwell.cli.types import NUMBER, TEMPERATURE

if TYPE_CHECKING:
    from upwell.transfer import ScatteringLayer

_PLOTTED_PROFILES = 50


def _scattering_layer(text: str) -> "ScatteringLayer":
    from upwell.transfer import ScatteringLayer

    *pressures, rest = text.split(",", 2)
    if len(pressures) != 2:
        raise click.BadParameter("give TOP,BOTTOM,DEPTH,ALBEDO,ASYMMETRY or TOP,BOTTOM,FILE", param_hint="--scattering")
    top, bottom = map(options.number, pressures)
    if rest.count(",") != 2:
        return ScatteringLayer.from_table(rest, top_pressure=top, bottom_pressure=bottom)
    depth, albedo, asymmetry = map(options.number, rest.split(","))
    return ScatteringLayer(
        top_pressure=top,
        bottom_pressure=bottom,
        optical_depth=depth,
        single_scattering_albedo=albedo,
        asymmetry=asymmetry,
    )


def _checksums_meanwhile(paths: tuple[Path, ...]) -> Callable[[], str]:
    """Start on the files' checksums, in a thread that does not hold up Ctrl-C. Returns what waits for them."""
    from threading import Thread

    from upwell._files import checksum_lines

    found: list[str] = []

    def take() -> None:
        with suppress(OSError):  # it is raised when they are taken again
            found.append(checksum_lines(paths))

    def wait() -> str:
        thread.join()
        return found[0] if found else checksum_lines(paths)

    thread = Thread(target=take, daemon=True)
    thread.start()
    return wait


@click.command()
@options.files
@options.instruments
@options.engine
@options.zenith
@options.emissivity
@click.option(
    "--surface-temperature",
    type=TEMPERATURE,
    help="The skin temperature, in K or as 21.5C. Default: the file's, else that of the lowest air.",
)
@click.option("--wind-speed", type=NUMBER, metavar="M/S", help="The wind over the sea of --emissivity sea. Default: 7.")
@click.option(
    "--solar-zenith",
    "--solar-zenith-angle",
    "solar_zenith_angle",
    type=NUMBER,
    metavar="DEG",
    help="The Sun's zenith angle, by which short-wave channels are flagged. Default: that of each time and place.",
)
@options.qc
@click.option(
    "--complete-top/--no-complete-top",
    default=None,
    help="Continue every profile, or none, above its top. Default: those that end between 100 and 0.1 hPa.",
)
@options.output
@click.option("--grid", is_flag=True, help="Write a model's field on its times, latitudes and longitudes, not as rows.")
@options.plot
@click.option(
    "--jacobians",
    metavar="NAME[,...]|all",
    help="Add the Jacobians of any of temperature, a gas, surface_temperature and emissivity.",
)
@click.option("--weighting-functions", is_flag=True, help="Add the weighting functions and the levels' transmittances.")
@click.option(
    "--uncertainty",
    multiple=True,
    callback=options.names_and_numbers,
    metavar="NAME=VALUE",
    help="Propagate an uncertainty of the input, such as temperature_random=0.3 (K) or h2o_systematic=0.05 (relative).",
)
@click.option("--monochromatic", is_flag=True, help="Add the spectrum at the engine's own wavenumbers.")
@click.option("--optical-depths", is_flag=True, help="Add each layer's optical depth at the engine's own wavenumbers.")
@click.option("--view", type=click.Choice(["down", "up", "limb"]), help="Where the instrument looks. Default: down.")
@click.option("--observer-pressure", type=NUMBER, metavar="HPA", help="Observe from an aircraft at this pressure.")
@click.option("--observer-height", type=NUMBER, metavar="M", help="Observe from this height above sea level.")
@click.option("--tangent-height", type=NUMBER, metavar="M", help="View the limb through this height above sea level.")
@click.option("--refraction/--no-refraction", default=None, help="Bend the ray of the limb view. Default: it is bent.")
@click.option(
    "--reflection", type=click.Choice(["specular", "lambertian"]), help="How the surface reflects. Default: specular."
)
@click.option("--cloud-top-pressure", type=NUMBER, metavar="HPA", help="Put a thin grey cloud at this pressure.")
@click.option("--cloud-emissivity", type=NUMBER, metavar="E", help="The emissivity of the grey cloud. Default: 1.")
@click.option("--cloud-fraction", type=NUMBER, metavar="F", help="The share that the grey cloud covers. Default: 1.")
@click.option(
    "--scattering",
    metavar="TOP,BOTTOM,DEPTH,ALBEDO,ASYMMETRY",
    help="Put a scattering layer between two pressures. A table of spectra can take the place of the last three.",
)
@options.reading
@options.data
@options.threads
@click.pass_obj
def command(
    line: str,
    files: tuple[Path, ...],
    instruments: tuple[str, ...],
    output: Path | None,
    grid: bool,
    plot: Path | None,
    reading: dict[str, Any],
    **settings: Any,
) -> None:
    """Simulate what instruments should have seen, from soundings or profiles: one row for each, in order.

    FILES may also be folders or patterns.
    """
    from upwell._files import input_files

    files = tuple(input_files(files))
    inputs = options.inputs(files, reading)
    checksums = _checksums_meanwhile(inputs if output else ())  # first, to use the core that the imports leave idle

    from upwell import io
    from upwell.transfer import Simulator
    from upwell.transfer.options import SceneOptions
    from upwell.transfer.tally import Tally, on_grid

    check_outputs(output, plot=plot, inputs=inputs)
    recorded = {"instruments": instruments, **{key: value for key, value in settings.items() if value is not None}}
    scene = {name: settings.pop(name) for name in SceneOptions.__annotations__}
    scene["scattering"] = _scattering_layer(scene["scattering"]) if scene["scattering"] else None
    simulator = Simulator(instruments, **settings)
    tally = Tally(_PLOTTED_PROFILES if plot else SHOWN_PROFILES)
    with progress_bars() as progress, io.open_writer(output) if output else nullcontext() as writer:
        results = simulator.files(files, reading=reading, progress=progress, **scene)
        for result in [on_grid(results)] if grid else results:
            tally.add(result)
            if writer:
                writer.append(result)
        if writer:
            made = io.provenance(command=line, options=recorded | reading)
            writer.attrs.update(tally.notes | made, input_files=checksums())
    rows = tally.first_rows()
    if rows is not None and not output:
        print_rows(rows)
    click.echo(summary(tally))
    if plot:
        from upwell.plots.radiances import radiance_figure
        from upwell.plots.saving import save_figure

        if rows is None:
            raise click.ClickException(f"{plot}: there is nothing to draw, because every profile was rejected")
        save_figure(radiance_figure(rows, tally.rows), plot)
