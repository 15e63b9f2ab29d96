"""Small data to try things on: one real sounding, and in a module for each job, data that are constructed."""

import pkgutil
from importlib import import_module
from pathlib import Path
from tempfile import TemporaryDirectory

from upwell._files import StrPath, make_folder
from upwell._moved import submodules
from upwell.errors import InputError
from upwell.examples.soundings import nimes_sounding

__all__ = ["nimes_sounding", "write_files"]

__getattr__ = submodules(__name__)


def write_files(folder: StrPath, *jobs: str) -> list[Path]:
    """Write the files that the manual's commands use.

    Parameters
    ----------
    folder
        Where to write. It is made if need be. A file that is there already is kept as it is.
    *jobs
        Modules of this package, such as `"soundings"` or `"studies"`. The default is all of them.

    Returns
    -------
    list of pathlib.Path
        The files that were written.
    """
    known = [module.name for module in pkgutil.iter_modules(__path__) if not module.name.startswith("_")]
    if unknown := [job for job in jobs if job not in known]:
        raise InputError(f"there are no examples of {unknown[0]!r}: there are {', '.join(known)}")
    target, written = make_folder(folder), []
    with TemporaryDirectory(prefix=".upwell-", dir=target) as scratch:
        for job in jobs or known:
            import_module(f"{__name__}.{job}").write_files(Path(scratch))
        for made in sorted(Path(scratch).iterdir()):
            if not (target / made.name).exists():
                written.append(made.rename(target / made.name))
    return written
