"""The reader of plain tables, CSV or xlsx. It finds which kind of data one holds."""

from upwell.io.tables.plain import matches, pieces

__all__ = ["matches", "pieces"]
