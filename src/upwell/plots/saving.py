"""Saving a figure, whole or not at all."""

from pathlib import Path

from matplotlib.figure import Figure

from upwell._files import StrPath, check_writable, whole_file
from upwell.errors import InputError

_FORMATS = ("png", "pdf", "svg", "jpg")


def check_figure_path(path: StrPath) -> str:
    """The image format that the name asks for. Call it before long work, to refuse a bad name early.

    Parameters
    ----------
    path
        The figure's file.

    Returns
    -------
    str
        `"png"`, `"pdf"`, `"svg"` or `"jpg"`.
    """
    image_format = check_writable(path).suffix.lower().lstrip(".")
    if image_format not in _FORMATS:
        raise InputError(f"a figure's name must end in .{', .'.join(_FORMATS)}", Path(path))
    return image_format


def save_figure(figure: Figure, path: StrPath) -> None:
    """Write a figure as PNG, PDF, SVG or JPEG, by the ending of its name.

    Parameters
    ----------
    figure
        A matplotlib figure.
    path
        The file, which appears whole or not at all.
    """
    image_format = check_figure_path(path)
    with whole_file(path) as partial:
        figure.savefig(partial, format=image_format, dpi=120)
