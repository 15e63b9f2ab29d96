"""Figures. Each module imports matplotlib, so import the one you need."""

from upwell._moved import submodules

__getattr__ = submodules(__name__)
