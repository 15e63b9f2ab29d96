"""`upwell turbidity`: the Linke turbidity factor, from a station's measurements to a world map."""

import click

from upwell.cli.commands.turbidity import maps, sites


@click.group(commands=[sites.at, sites.clear_sky, sites.site, maps.grid, maps.fuse, maps.world_map, maps.validate])
def command() -> None:
    """Linke turbidity: at a site, from measurements, or as a world map."""
