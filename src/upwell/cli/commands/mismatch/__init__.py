"""`upwell mismatch`: building mismatch libraries, and using them."""

from upwell.cli.commands.mismatch.building import command

__all__ = ["command"]
