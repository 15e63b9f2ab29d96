"""The names of files that are named after stations and sources."""

import re
import unicodedata


def safe_name(text: object) -> str:
    """A user's text as part of a file name: it cannot leave the folder, and has no _, which parts the fields."""
    return re.sub(r"[\W_]+", "-", unicodedata.normalize("NFC", str(text))).strip("-")[:50] or "unnamed"
