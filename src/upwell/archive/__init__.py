"""Batch runs over many files, on Dask distributed."""

from upwell._moved import submodules
from upwell.archive.run import RunSummary, reprocess

__all__ = ["RunSummary", "reprocess"]

__getattr__ = submodules(__name__)
