"""`upwell demo`: one real sounding, through the built-in models."""

from pathlib import Path

import click

from upwell.cli import options
from upwell.cli.outputs import check_outputs
from upwell.cli.printing import print_table


@click.command()
@click.option("--plot", type=options.PATH, default="upwell-demo.png", show_default=True, help="Save the figure here.")
def command(plot: Path) -> None:
    """Show what Meteosat-2 and HIRS should have seen over Nîmes on 1 June 1987."""
    from upwell import examples, simulate, soundings
    from upwell.plots.radiances import profile_figure
    from upwell.plots.saving import save_figure

    check_outputs(plot=plot)
    profiles = soundings.complete(examples.nimes_sounding())
    result = simulate(profiles, "hirs-noaa-10:1-12,mviri-meteosat-2", zenith_angle=50.5, weighting_functions=True)
    row = result.isel(profile=0)
    click.echo("Nîmes, 1 June 1987, 12 UTC, seen at 50.5° over a black surface at the air's temperature\n")
    columns = [row[name].values for name in ("channel", "wavenumber", "brightness_temperature", "transmittance")]
    print_table(
        ["channel", "cm-1", "brightness K", "transmittance", "from above the sonde"],
        zip(*columns, row["completed_fraction"].values, strict=True),
    )
    save_figure(profile_figure(profiles, result), plot)
    click.echo(f"\nThe report of the Crau experiment gives 241.5 K for mviri-meteosat-2:wv.\nSaved {plot}")
