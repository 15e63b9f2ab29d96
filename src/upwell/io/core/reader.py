"""The `Reader` protocol, and the `Format` that lists a reader. Nothing here loads numpy, so the help can use it."""

import re
from collections.abc import Iterator
from dataclasses import dataclass
from importlib import import_module
from typing import TYPE_CHECKING, Any, Literal, Protocol

if TYPE_CHECKING:
    import xarray as xr

    from upwell.io.core.sources import Source


class Reader(Protocol):
    """What reads one format: a module, or any other object, with these two functions.

    A reader in the container `netcdf` is handed the open file, a lazy `xarray.Dataset`, as well: it has
    `matches(file)` and `pieces(source, file, size)`.

    A reader whose data may lie in several files has `pieces_together(sources, size)` in place of `pieces`, and
    opens the files itself. It gets all the files of one call that it matches, in order. If it also has
    `groups(sources)`, which returns them as lists that belong together, it gets one such list at a time.
    """

    def matches(self, source: "Source") -> bool:
        """Whether the file is in this format.

        Parameters
        ----------
        source
            The file, already unpacked. `source.head` and `source.head_text` hold its beginning.

        Returns
        -------
        bool
            True to be asked for the file's `pieces`.
        """

    def pieces(self, source: "Source", size: int) -> Iterator["xr.Dataset"]:
        """Read the file. Raise `source.error(cause, line)` if it cannot be read.

        Parameters
        ----------
        source
            The file. `source.text()`, `source.content()` and `source.blocks()` give what it holds.
        size
            The bytes of input that a piece should stay near. A small format gives one piece.

        Returns
        -------
        iterator of xarray.Dataset
            Soundings, profiles, observations or stations, in the project's units.
        """


@dataclass(frozen=True)
class Format:
    """One entry of the list from which detection, the help and the manual's table are made.

    Parameters
    ----------
    name
        What users call the format.
    gives
        `soundings`, `profiles`, `observations` or `stations`.
    reader
        Where its `Reader` is: `package.module`, or `package.module:object`.
    sign
        A regular expression that every file of the format satisfies, so that other files need not import the
        reader. Bytes are searched for in the beginning of the content, and text in its first lines, with `^` at each.
        In netCDF, text is searched for in the names of the dimensions, variables and attributes, one a line.
    container
        `netcdf` for a reader that is handed the open file. A `plain` reader with a sign in bytes is also asked about
        netCDF and HDF5 files, before they are opened.
    last
        Whether the reader takes files of many origins, and so is tried after all the others.
    notes, checked_on
        For the manual: what a user should know, and the files that the reader was tried on.
    """

    name: str
    gives: str
    reader: str
    sign: str | bytes = ""
    container: Literal["plain", "netcdf"] = "plain"
    last: bool = False
    notes: str = ""
    checked_on: str = ""

    def load(self) -> Any:
        """Import the reader.

        Returns
        -------
        Reader
            The module or object that `reader` names.
        """
        module, _, name = self.reader.partition(":")
        return getattr(import_module(module), name) if name else import_module(module)

    def is_signed(self, head: bytes, text: str) -> bool:
        """Whether a file bears the sign.

        Parameters
        ----------
        head, text
            The beginning of the file as bytes, and as text.

        Returns
        -------
        bool
            False if the file cannot be in this format.
        """
        if isinstance(self.sign, bytes):
            return re.search(self.sign, head, re.DOTALL) is not None
        return re.search(self.sign, text, re.MULTILINE) is not None


BUFR_SIGN = rb"\A.{0,4088}?BUFR...[\2\3\4]"
"""The start of a BUFR message, which a bulletin's header may precede."""
