"""What a satellite should have seen, given what was measured from the ground.

Everything is imported on first use, so `import upwell` itself costs nothing.
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

from upwell._moved import submodules
from upwell._version import __version__
from upwell.errors import InputError, UpwellError, UpwellWarning

if TYPE_CHECKING:
    from upwell.io import read, write
    from upwell.transfer import simulate

__all__ = ["InputError", "UpwellError", "UpwellWarning", "__version__", "read", "simulate", "write"]

_FUNCTIONS = {"read": "io", "write": "io", "simulate": "transfer"}
_PACKAGES = (
    "archive",
    "assessment",
    "colocation",
    "data",
    "examples",
    "instruments",
    "io",
    "physics",
    "plots",
    "schema",
    "soundings",
    "spectroscopy",
    "surface",
    "transfer",
    "turbidity",
)


def __getattr__(name: str) -> Any:
    if name in _FUNCTIONS:
        return getattr(import_module(f"upwell.{_FUNCTIONS[name]}"), name)
    return submodules(__name__)(name)


def __dir__() -> list[str]:
    return sorted({*__all__, *_PACKAGES})
