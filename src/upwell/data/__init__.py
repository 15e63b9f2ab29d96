"""The data folder: downloading lines, continuum and responses into it, and saying what it holds."""

from upwell._moved import submodules
from upwell.data.contents import FileState, Inventory, inventory
from upwell.data.fetching import Fetched, fetch

__all__ = ["Fetched", "FileState", "Inventory", "fetch", "inventory"]

__getattr__ = submodules(__name__)
