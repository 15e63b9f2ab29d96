"""Absorption by the atmosphere's gases."""

from upwell._moved import submodules
from upwell.spectroscopy.absorption import cross_section
from upwell.spectroscopy.folder import Spectroscopy, load

__all__ = ["Spectroscopy", "cross_section", "load"]

__getattr__ = submodules(__name__)
