"""The check of a command's outputs, made before its work."""

from collections.abc import Callable, Iterable
from pathlib import Path

from upwell.errors import InputError


def check_outputs(
    *outputs: Path | None,
    plot: Path | None = None,
    inputs: Iterable[Path] = (),
    check: Callable[[Path], object] | None = None,
) -> None:
    """Refuse an output that could not be written, that is an input, or that is named twice. None is no output.

    An output is netCDF or a table, unless `check` tests its name for another kind, such as an image or a library.
    """
    named = [path for path in outputs if path]
    for path in named:
        (check or _check_table)(path)
    if plot:
        from upwell.plots.saving import check_figure_path

        check_figure_path(plot)
        named.append(plot)
    read = [path for path in inputs if path.exists()]
    for count, path in enumerate(named):
        if path.exists() and any(path.samefile(each) for each in read):
            raise InputError("is also an input, and would be overwritten", path)
        if path.resolve() in {each.resolve() for each in named[:count]}:
            raise InputError("is named for two outputs", path)


def _check_table(path: Path) -> None:
    from upwell.io import check_output

    if path.suffix.lower() not in (".nc", ".nc4", ".csv", ".xlsx") and not path.is_dir():
        raise InputError("the name must end in .nc, .csv or .xlsx", path)
    check_output(path)
