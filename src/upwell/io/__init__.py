"""Files in and out: one module a format, and detection by content."""

from upwell._moved import submodules
from upwell.io.reading import byte_ranges, kind_of, read, read_chunks
from upwell.io.tables.table import Column, Table, read_table
from upwell.io.writing import Writer, check_output, open_writer, provenance, write

__all__ = [
    "Column",
    "Table",
    "Writer",
    "byte_ranges",
    "check_output",
    "kind_of",
    "open_writer",
    "provenance",
    "read",
    "read_chunks",
    "read_table",
    "write",
]

__getattr__ = submodules(__name__)
