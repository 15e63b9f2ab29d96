"""`upwell backgrounds`: an airborne scanner's images, the statistics of sites, and models of them."""

from upwell.cli.commands.backgrounds.sites import command

__all__ = ["command"]
