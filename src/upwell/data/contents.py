"""What a data folder holds."""

from dataclasses import dataclass, field
from pathlib import Path

from upwell._files import StrPath, data_folder
from upwell.data._sources import PINNED, WATER_CONTINUUM, Pinned, own_cross_sections
from upwell.errors import InputError
from upwell.spectroscopy.dry_continua import CONTINUUM_TABLES
from upwell.spectroscopy.folder import coverage, files_of, piece_span
from upwell.spectroscopy.mixing import MIXING_FOLDER, MIXING_TABLES
from upwell.spectroscopy.settings import Physics, read_physics


@dataclass(frozen=True)
class FileState:
    """One file of a data folder.

    Attributes
    ----------
    part : str
        `lines`, `continuum`, `line-mixing`, `cross-sections`, `responses` or `models`.
    name : str
        Its path within the folder.
    size : int
        Bytes.
    state : str
        A file that `fetch` knows by its checksum is `verified`, `changed` or `missing`. Lines from HITRAN, which has
        no checksums, are `fetched`. Any other file is the user's `own`.
    """

    part: str
    name: str
    size: int
    state: str


@dataclass(frozen=True)
class Inventory:
    """What a data folder holds.

    Attributes
    ----------
    folder : Path
        The data folder.
    files : list of FileState
        Its files, and those that `fetch` would add.
    coverage : pair of float or None
        The wavenumbers that its lines cover, cm⁻¹, or None if it has no lines.
    physics : Physics
        What its `physics.toml` sets.
    """

    folder: Path
    files: list[FileState]
    coverage: tuple[float, float] | None
    physics: Physics = field(default_factory=Physics)

    @property
    def incomplete(self) -> list[str]:
        """The parts to which `fetch` would add something."""
        lacking = [file.part for file in self.files if file.state in ("missing", "changed")]
        return list(dict.fromkeys(lacking if self.coverage else ["lines", *lacking]))


def _files_by_part(folder: Path) -> dict[str, list[Path]]:
    paths = {
        "lines": files_of(folder, "lines"),
        "continuum": files_of(folder, "continuum") + [folder / "continuum" / name for name in CONTINUUM_TABLES],
        "line-mixing": [folder / MIXING_FOLDER / name for name in MIXING_TABLES],
        "cross-sections": files_of(folder, "cross-sections"),
        "responses": sorted(path for path in folder.glob("srf/**/[!.]*") if path.suffix != ".old"),
        "models": sorted(folder.glob("models/[!.]*.nc")),
    }
    return {part: [path for path in found if path.is_file()] for part, found in paths.items()}


def _state(path: Path, pinned: Pinned | None) -> str:
    if pinned is None:
        return "fetched" if piece_span(path) else "own"
    if pinned.matches(path):
        return "verified"
    return "changed" if pinned.paths and not pinned.gas else "own"


def inventory(data: StrPath | None = None) -> Inventory:
    """List a data folder. Nothing is downloaded.

    Parameters
    ----------
    data : path, optional
        The data folder. By default `UPWELL_DATA`, else the user's cache.

    Returns
    -------
    Inventory
    """
    folder, files = data_folder(data), []
    if folder.is_file():
        raise InputError("is a file, not a folder", folder)
    held, own_gases = _files_by_part(folder), own_cross_sections(folder)
    has_water_continuum = bool(files_of(folder, "continuum"))
    for part, paths in held.items():
        pinned = {folder / file.name: file for file in PINNED.get(part, [])}
        for path in paths:
            state = _state(path, pinned.pop(path, None))
            files.append(FileState(part, path.relative_to(folder).as_posix(), path.stat().st_size, state))
        for file in pinned.values():
            replaced = file.gas in own_gases or (file.name == WATER_CONTINUUM and has_water_continuum)
            if file.paths and not replaced:
                files.append(FileState(part, file.name, 0, "missing"))
    return Inventory(folder, files, coverage(folder) if held["lines"] else None, read_physics(folder))
