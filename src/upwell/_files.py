"""Where files live, which files a folder or a pattern stands for, and writing whole or not at all."""

import glob
import hashlib
import os
import secrets
import shutil
import sys
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from pathlib import Path

from upwell.errors import InputError

StrPath = str | os.PathLike[str]
_FILE_SUFFIXES = (".nc", ".csv", ".html", ".xlsx")
_HASHED_AT_ONCE = 2**23  # bytes; a thread must wait for the GIL after each block, so they are large


def cache_folder() -> Path:
    """The user's cache folder for upwell. It may not exist yet."""
    if sys.platform == "win32":
        base = Path(os.environ.get("LOCALAPPDATA") or "~/AppData/Local")
    elif sys.platform == "darwin":
        base = Path("~/Library/Caches")
    else:
        base = Path(os.environ.get("XDG_CACHE_HOME") or "~/.cache")
    return base.expanduser() / "upwell"


def data_folder(data: StrPath | None = None) -> Path:
    """The data folder: the one given, else `UPWELL_DATA`, else the user's cache. It may not exist yet."""
    chosen = data or os.environ.get("UPWELL_DATA")
    return Path(chosen).expanduser() if chosen else cache_folder() / "data"


def check_writable(path: StrPath) -> Path:
    """Refuse an output path that cannot work, before any long work is done."""
    target = Path(path)
    if target.is_dir():
        raise InputError("is a folder, not a file", target)
    if not target.parent.is_dir():
        raise InputError("its folder does not exist", target)
    if not os.access(target.parent, os.W_OK):
        raise InputError("its folder is not writable", target)
    return target


@contextmanager
def whole_file(path: StrPath) -> Iterator[Path]:
    """Yield a hidden path beside `path`, and move it into place only if the block succeeds.

    The hidden name ends in `.part`, so no glob for results finds it: give writers their format explicitly.
    """
    target = check_writable(path)
    partial = target.with_name(f".{target.name[:100]}.{secrets.token_hex(4)}.part")
    try:
        yield partial
        with partial.open("rb+") as written:
            os.fsync(written.fileno())
        partial.replace(target)
    finally:
        partial.unlink(missing_ok=True)


def input_files(paths: StrPath | Iterable[StrPath]) -> list[Path]:
    """The files that paths stand for, in order: each path itself, the files in a folder, or those matching a pattern.

    A folder gives its own files by name, without hidden ones and without those of its subfolders; `**` in a pattern
    reaches those. A path that does not exist is passed on, for its reader to name.
    """
    given = [paths] if isinstance(paths, str | os.PathLike) else list(paths)
    if not given:
        raise InputError("no file was given")
    files = []
    for path in given:
        if not isinstance(path, str | os.PathLike):
            raise InputError(f"a file is named by its path, not by a {type(path).__name__}")
        files += _files_of(Path(path))
    return files


def _files_of(path: Path) -> list[Path]:
    if path.is_dir():
        found, lack = [each for each in path.iterdir() if not each.name.startswith(".")], "is a folder with no file"
    elif not path.exists() and glob.has_magic(str(path)):
        found, lack = list(map(Path, glob.glob(str(path), recursive=True))), "is a pattern that matches no file"  # noqa: PTH207
    else:
        return [path]
    if not (files := sorted(each for each in found if not each.is_dir())):
        raise InputError(lack, path)
    return files


def check_folder(path: StrPath, *, inputs: Iterable[StrPath] = ()) -> Path:
    """Refuse, before long work, an output folder that cannot be made or written to, or that holds one of `inputs`."""
    folder = Path(path)
    if folder.suffix.lower() in _FILE_SUFFIXES and not folder.is_dir():
        raise InputError("the results are several files: name a folder for them", folder)
    existing = next(each for each in (folder, *folder.resolve().parents) if each.exists())
    if not existing.is_dir():
        raise InputError("is a file, not a folder", existing)
    if not os.access(existing, os.W_OK):
        raise InputError("is a folder that is not writable", existing)
    if folder.resolve() in {Path(each).resolve().parent for each in inputs}:
        raise InputError("holds input files: choose another folder for the results", folder)
    return folder


def make_folder(path: StrPath, *, inputs: Iterable[StrPath] = ()) -> Path:
    """`check_folder`, and then the folder with its parents."""
    folder = check_folder(path, inputs=inputs)
    folder.mkdir(parents=True, exist_ok=True)
    return folder


@contextmanager
def whole_folder(path: StrPath, *, replacing: Iterable[str] = ()) -> Iterator[Path]:
    """Yield an empty hidden folder beside `path`, whose files take their place together if the block succeeds.

    What the old folder holds under other names stays, unless it is named in `replacing`. After any failure the folder
    is the old one whole or the new one whole.
    """
    target = check_folder(path).resolve()
    target.parent.mkdir(parents=True, exist_ok=True)
    new = target.with_name(f".{target.name[:100]}.{secrets.token_hex(4)}.part")
    new.mkdir()
    try:
        yield new
        if target.exists():
            _carry_over(target, new, {*replacing, *(each.name for each in new.iterdir())})
            is_current = target == Path.cwd()
            _exchange(new, target)
            if is_current:
                os.chdir(target)
        else:
            new.rename(target)
    finally:
        shutil.rmtree(new, ignore_errors=True)


def _carry_over(old: Path, new: Path, replaced: set[str]) -> None:
    """Give the new folder the old one's other files, as links where the file system has them."""

    def link(source: str, copy: str) -> None:
        try:
            os.link(source, copy)
        except OSError:
            shutil.copy2(source, copy)

    def left_out(folder: str, names: list[str]) -> set[str]:
        return replaced if Path(folder) == old else set()

    shutil.copytree(old, new, symlinks=True, ignore=left_out, copy_function=link, dirs_exist_ok=True)


def _exchange(one: Path, other: Path) -> None:
    """Swap two folders: in one step on Linux, elsewhere by three renamings that are undone on a failure."""
    import ctypes

    current_folder, exchange = -100, 2  # AT_FDCWD and RENAME_EXCHANGE
    rename = getattr(ctypes.CDLL(None), "renameat2", None) if sys.platform == "linux" else None
    if rename and rename(current_folder, bytes(one), current_folder, bytes(other), exchange) == 0:
        return
    aside = one.with_suffix(".old")
    other.rename(aside)
    try:
        one.rename(other)
    except BaseException:
        aside.rename(other)
        raise
    aside.rename(one)


def sha256(path: StrPath) -> str:
    """A file's checksum, read in blocks."""
    digest = hashlib.sha256()
    with Path(path).open("rb") as stream:
        while block := stream.read(_HASHED_AT_ONCE):
            digest.update(block)
    return digest.hexdigest()


def checksum_lines(paths: Iterable[StrPath]) -> str:
    """A line for each file, as `sha256sum` prints it. A pipe cannot be read twice, so its checksum is `unknown`."""
    return "\n".join(f"{sha256(path) if path.is_file() else 'unknown'}  {path.name}" for path in map(Path, paths))
