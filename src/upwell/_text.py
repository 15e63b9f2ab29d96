"""Users' text: cleaned on the way in, and made harmless on the way out to a terminal, a workbook or a figure."""

import re
import unicodedata

MISSING_WORDS = frozenset(r"|na|n/a|n.a.|#n/a|#na|<na>|nan|-nan|nat|null|none|nil|missing|nd|n.d.|m|?|\n".split("|"))  # noqa: SIM905
_MISSING_MARKS = re.compile(r"[-–—/*._]+")


class CellError(ValueError):
    """What is wrong with a cell, to follow its text in a message."""


def plain(cell: str) -> str:
    """A cell with full-width digits, fixed spaces and typographic minus signs in their ASCII forms."""
    if cell.isascii():
        return cell.strip()
    cell = unicodedata.normalize("NFKC", cell.replace("º", "°"))
    return re.sub("[\u200b-\u200f\ufeff]", "", cell).replace("−", "-").replace("–", "-").replace("’", "'").strip()


def is_missing(cell: str) -> bool:
    """Whether a cell is one of the words or marks that people write for no value."""
    return cell.lower() in MISSING_WORDS or _MISSING_MARKS.fullmatch(cell) is not None


def printable(text: object) -> str:
    """Text with `?` for each character that could steer a terminal, or that XML cannot hold."""
    return "".join(character if character.isprintable() else "?" for character in str(text))


def for_figure(text: object, longest: int = 60) -> str:
    """Printable text, cut short, with nothing that matplotlib would take for mathematics."""
    return printable(str(text)[:longest]).replace("$", r"\$")
