"""Files in and out: one module a format, and detection by content.

Everything is imported on first use, so that the help can list the formats without loading numpy.
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

from upwell._moved import submodules

if TYPE_CHECKING:
    from upwell.io.core.reader import Format, Reader
    from upwell.io.core.sources import Source
    from upwell.io.listing import Contents, contents
    from upwell.io.reading import byte_ranges, file_groups, kind_of, read, read_chunks
    from upwell.io.tables.table import Column, Table, read_table
    from upwell.io.writing import Writer, check_output, open_writer, provenance, write

__all__ = [
    "Column",
    "Contents",
    "Format",
    "Reader",
    "Source",
    "Table",
    "Writer",
    "byte_ranges",
    "check_output",
    "contents",
    "file_groups",
    "kind_of",
    "open_writer",
    "provenance",
    "read",
    "read_chunks",
    "read_table",
    "write",
]

_HOMES = {
    "core.reader": ("Format", "Reader"),
    "core.sources": ("Source",),
    "listing": ("Contents", "contents"),
    "reading": ("byte_ranges", "file_groups", "kind_of", "read", "read_chunks"),
    "tables.table": ("Column", "Table", "read_table"),
    "writing": ("Writer", "check_output", "open_writer", "provenance", "write"),
}

if not TYPE_CHECKING:

    def __getattr__(name: str) -> Any:
        for module, names in _HOMES.items():
            if name in names:
                return getattr(import_module(f"{__name__}.{module}"), name)
        return submodules(__name__)(name)


def __dir__() -> list[str]:
    return sorted({*globals(), *__all__})
