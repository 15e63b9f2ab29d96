"""The shift of images that a table of control points gives."""

from pathlib import Path
from typing import Any

import click


def image_shift(path: Path | None, **settings: Any) -> tuple[float, float]:
    """The shift in lines and columns that a table of control points gives, which is also printed."""
    from upwell import surface
    from upwell.errors import naming

    if path is None:
        return 0.0, 0.0
    with naming(path):
        points: dict[str, Any] = surface.read_control_points(path)
        fit = surface.fit_control_points(**points, **settings)
    click.echo("control points: a shift of {:+.2f} lines and {:+.2f} columns, {:.2f} pixels rms".format(*fit))
    return fit.line_offset, fit.column_offset
