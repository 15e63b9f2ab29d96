"""Filling the data folder."""

import shutil
import warnings
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass, field
from functools import partial
from pathlib import Path
from urllib.parse import urlsplit

from upwell._files import StrPath, check_folder, data_folder, whole_file
from upwell._parallel import Progress, no_progress
from upwell.data import _hitran
from upwell.data._download import DownloadError, download, refuse_cut
from upwell.data._sources import ADDRESSES, PINNED, WATER_CONTINUUM, Pinned, own_cross_sections
from upwell.errors import InputError, MissingDataError, UpwellWarning
from upwell.schema.gases import LINE_GASES
from upwell.schema.values import numbers
from upwell.spectroscopy.folder import COVERAGE_FILE, files_of, piece_name, piece_span
from upwell.spectroscopy.lines import read_lines
from upwell.spectroscopy.mixing import MIXING_FOLDER, has_mixing_tables
from upwell.spectroscopy.settings import PHYSICS_FILE, Physics, write_physics

PARTS = ("continuum", "line-mixing", "cross-sections", "responses", "lines")
WAVENUMBERS = (525.0, 3475.0)
"""Every channel of the built-in infrared instruments lies within these, cm⁻¹."""
_PINNED_BYTES, _PIECE_BYTES = 16 * 2**20, 512 * 2**20
_NOT_FOUND = 404


@dataclass(frozen=True)
class Fetched:
    """What `fetch` did.

    Attributes
    ----------
    folder : Path
        The data folder.
    new, present : list of Path
        The files that it added, and those that were there already.
    lacking : dict
        What it could not get, or got only a substitute for: each file's name in the folder, and what that means.
    """

    folder: Path
    new: list[Path]
    present: list[Path]
    lacking: dict[str, str] = field(default_factory=dict)


@dataclass(frozen=True)
class _Wanted:
    path: Path
    source: str
    present: bool
    save_as: Callable[[Path], None]
    mirrored: bool = False


def _address(given: str | None, name: str) -> str | None:
    if given is None:
        return None
    try:
        parts = urlsplit(given)
        if parts.scheme in ("http", "https") and (parts.hostname or "").encode("idna") and parts.port != 0:
            return given.rstrip("/")
    except ValueError:
        pass
    raise InputError(f"{name} must be an address that starts with http:// or https://")


def _save_converted(file: Pinned, convert: Callable[[Sequence[bytes]], bytes], retries: int, path: Path) -> None:
    sources = []
    for source in file.paths:
        download(f"{ADDRESSES[file.source]}/{source}", path, limit=_PINNED_BYTES, retries=retries)
        sources.append(path.read_bytes())
    try:
        path.write_bytes(convert(sources))
    except (ValueError, LookupError, TypeError, MemoryError) as error:
        raise DownloadError("the answer is not the file that was asked for") from error
    if not file.matches(path):
        raise DownloadError("the checksum is wrong")


def _save_pinned(file: Pinned, mirror: str | None, retries: int, path: Path) -> None:
    def check(saved: Path, missing: int) -> None:
        refuse_cut(saved, missing)
        if not file.matches(saved):
            raise DownloadError("the checksum is wrong")

    if (copy := file.installed_copy()) and file.matches(copy):
        shutil.copyfile(copy, path)
    elif mirror:
        download(f"{mirror}/{file.name}", path, check, limit=_PINNED_BYTES, retries=retries)
    elif file.convert:
        _save_converted(file, file.convert, retries, path)
    else:
        download(f"{ADDRESSES[file.source]}/{file.paths[0]}", path, check, limit=_PINNED_BYTES, retries=retries)


def _save_piece(address: str, low: int, high: int, retries: int, path: Path) -> None:
    accept = partial(_hitran.accept, low=low, high=high)
    try:
        download(_hitran.query(address, low, high), path, accept, limit=_PIECE_BYTES, retries=retries)
    except DownloadError as error:
        if error.status == 403:
            raise DownloadError("the server answered 403, as HITRAN does past its daily limit of queries") from error
        raise


def _refuse_rivals(folder: Path, parts: Iterable[str]) -> None:
    """The user's own files are never removed, and would be read together with ours."""
    advice = "move it out, use another data folder, or fetch only the other parts"
    for path in files_of(folder, "lines") if "lines" in parts else []:
        if not piece_span(path) and (gases := [gas for gas in read_lines([path]).spans if gas in LINE_GASES]):
            raise InputError(f"its lines of {', '.join(gases)} would count twice beside HITRAN's: {advice}", path)
    for path in files_of(folder, "continuum") if "continuum" in parts else []:
        if path != folder / WATER_CONTINUUM:
            raise InputError(f"is a continuum, and a data folder holds only one: {advice}", path)


def _save(wanted: _Wanted) -> None:
    wanted.path.parent.mkdir(parents=True, exist_ok=True)
    with whole_file(wanted.path) as partial_file:
        wanted.save_as(partial_file)
        if wanted.path.is_file():
            kept = shutil.copyfile(wanted.path, wanted.path.with_name(f"{wanted.path.name}.old"))
            warnings.warn(f"{wanted.path} had another checksum: it is kept as {kept.name}", UpwellWarning, stacklevel=4)


def _save_all(missing: list[_Wanted], progress: Progress) -> dict[_Wanted, DownloadError]:
    """The files that failed. A source that fails, other than by lacking a file, is left alone from then on."""
    failed: dict[_Wanted, DownloadError] = {}
    stopped: dict[str, DownloadError] = {}
    for done, wanted in enumerate(missing):
        progress("fetching", done, len(missing))
        if wanted.source in stopped:
            failed[wanted] = stopped[wanted.source]
            continue
        try:
            _save(wanted)
        except DownloadError as error:
            failed[wanted] = error
            if error.status != _NOT_FOUND:
                stopped[wanted.source] = error
    progress("fetching", len(missing), len(missing))
    return failed


def _some(paths: Sequence[Path]) -> str:
    return paths[0].name if len(paths) == 1 else f"{paths[0].name} and {len(paths) - 1} more"


def _report(failed: dict[_Wanted, DownloadError], wanted: list[_Wanted]) -> None:
    """A mirror may hold only some of the files, which is a warning. Any other failure is an error."""
    unmirrored = [each for each, error in failed.items() if each.mirrored and error.status == _NOT_FOUND]
    if len(unmirrored) == len(failed) and any(each.mirrored and each not in failed for each in wanted):
        message = f"the mirror lacks {_some([each.path for each in unmirrored])}: fetch again without it"
        warnings.warn(message, UpwellWarning, stacklevel=3)
        return
    causes: dict[str, list[Path]] = {}
    for each, error in failed.items():
        causes.setdefault(f"{each.source}: {error}", []).append(each.path)
    listed = "; ".join(f"{_some(paths)} from {cause}" for cause, paths in causes.items())
    raise MissingDataError(f"cannot fetch {listed}. What did arrive is kept: fetch again to go on")


def _pinned_files(folder: Path, parts: Sequence[str]) -> list[Pinned]:
    own = own_cross_sections(folder) if "cross-sections" in parts else set()
    return [file for part, files in PINNED.items() if part in parts for file in files if file.gas not in own]


def _wanted_file(file: Pinned, folder: Path, mirror: str | None, retries: int) -> _Wanted:
    path, source = folder / file.name, "the mirror" if mirror else file.source
    return _Wanted(path, source, file.matches(path), partial(_save_pinned, file, mirror, retries), bool(mirror))


def _switch_on_physics(folder: Path) -> list[Path]:
    """Write `physics.toml` once the folder can honour it, unless the user has one. Returns what was written."""
    ready = files_of(folder, "continuum") and has_mixing_tables(folder / MIXING_FOLDER)
    if not ready or (folder / PHYSICS_FILE).exists():
        return []
    has_closure = PINNED["continuum"][0].matches(folder / WATER_CONTINUUM)
    return [write_physics(Physics(line_mixing=True, foreign_continuum="closure" if has_closure else "plain"), folder)]


def fetch(
    parts: str | Iterable[str] = PARTS,
    *,
    data: StrPath | None = None,
    wavenumbers: tuple[float, float] = WAVENUMBERS,
    mirror: str | None = None,
    hitran_url: str | None = None,
    retries: int = 3,
    progress: Progress = no_progress,
) -> Fetched:
    """Download what the data folder lacks.

    The lines are HITRAN's current ones, of H2O, CO2, O3, N2O, CO, CH4, O2 and N2. The other files are pinned by their
    checksums. Each file appears whole or not at all, so a call that failed or was stopped can simply be repeated.
    A folder without `physics.toml` gets one that turns on line mixing and the closure continuum.

    Parameters
    ----------
    parts : str or iterable of str
        Some of `continuum`, `line-mixing`, `cross-sections`, `responses` and `lines`.
    data : path, optional
        The data folder. By default `UPWELL_DATA`, else the user's cache.
    wavenumbers : pair of float
        The range that the lines must cover, cm⁻¹, within 25 to 10,000.
    mirror : str, optional
        The address of a copy of a data folder, to take all but the lines from. What it lacks gives a warning.
    hitran_url : str, optional
        Another address of HITRAN's service.
    retries : int
        How often a download that failed is tried again.
    progress : callable, optional
        Called with a label, the files done and their total.

    Returns
    -------
    Fetched

    Raises
    ------
    MissingDataError
        If a source failed. It names the files, and the other sources are still done.
    """
    chosen = [parts] if isinstance(parts, str) else list(parts)
    if unknown := [part for part in chosen if part not in PARTS]:
        raise InputError(f"there is no part {unknown[0]!r} to fetch, only {', '.join(PARTS)}")
    if retries < 0:
        raise InputError(f"retries must be 0 or more, not {retries}")
    if (ends := numbers(wavenumbers, "cm-1", "wavenumbers")).shape != (2,):
        raise InputError("wavenumbers must be two numbers: the lowest and the highest, in cm-1")
    pieces = _hitran.pieces_for(*ends.tolist())
    mirror, hitran_url = _address(mirror, "the mirror"), _address(hitran_url, "HITRAN's URL") or ADDRESSES["HITRAN"]
    folder = data_folder(data)
    _refuse_rivals(folder, chosen)

    pinned = _pinned_files(folder, chosen)
    wanted = [_wanted_file(file, folder, mirror, retries) for file in pinned if file.paths or mirror]
    for low, high in pieces if "lines" in chosen else []:
        path, save = folder / "lines" / piece_name(low, high), partial(_save_piece, hitran_url, low, high, retries)
        wanted.append(_Wanted(path, "HITRAN", path.is_file(), save))
    if missing := [each for each in wanted if not each.present]:
        check_folder(folder)  # a complete folder may be read-only
    failed = _save_all(missing, progress)
    new = [each.path for each in missing if each not in failed]
    if {"continuum", "line-mixing"} & set(chosen):
        new += _switch_on_physics(folder)
    # A file that only a mirror can have is no failure.
    optional = {folder / file.name for file in pinned if not file.paths}
    failed = {
        each: error for each, error in failed.items() if not (each.path in optional and error.status == _NOT_FOUND)
    }
    if failed:
        _report(failed, [each for each in wanted if each.path not in optional])
    if "lines" in chosen and (stated := folder / "lines" / COVERAGE_FILE).is_file():
        warnings.warn(f"{stated} still sets the coverage: delete it to use all the lines", UpwellWarning, stacklevel=2)
    lacking = {each.path.relative_to(folder).as_posix(): "the mirror does not have it" for each in failed}
    lacking |= {file.name: file.shortfall for file in pinned if file.falls_short(folder)}
    return Fetched(folder, new, [each.path for each in wanted if each.present], lacking)
