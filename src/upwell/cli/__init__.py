"""The command line: argument parsing and printing only."""

from upwell._moved import submodules
from upwell.cli.app import main

__all__ = ["main"]

__getattr__ = submodules(__name__)
