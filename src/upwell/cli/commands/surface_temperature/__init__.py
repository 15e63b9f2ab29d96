"""`upwell surface-temperature`: the temperature of the ground, from thermal images."""

from upwell.cli.commands.surface_temperature.image import command

__all__ = ["command"]
