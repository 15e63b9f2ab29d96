"""The spectroscopy that a data folder holds, and the wavenumbers it covers."""

import math
import re
from dataclasses import dataclass, field
from functools import cached_property, lru_cache
from pathlib import Path

from upwell._files import StrPath, data_folder, sha256
from upwell.errors import InputError, MissingDataError
from upwell.spectroscopy.continuum import Continuum, read_continuum
from upwell.spectroscopy.cross_sections import CrossSection, read_cross_sections
from upwell.spectroscopy.dry_continua import CONTINUUM_TABLES, DryContinuum, read_dry_continua
from upwell.spectroscopy.lines import LineList, read_lines
from upwell.spectroscopy.mixing import MIXING_FOLDER, MIXING_TABLES, with_mixing
from upwell.spectroscopy.settings import PHYSICS_FILE, Physics, read_physics

COVERAGE_FILE = "coverage.txt"
WING = 25.0
"""A line ends this far from its centre, cm⁻¹."""
PRINCIPAL_GASES = ("h2o", "co2", "o3")
_KINDS = {"lines": ".par", "continuum": ".nc", "cross-sections": ".xsc"}
_NAMED_FILES = (
    f"lines/{COVERAGE_FILE}",
    PHYSICS_FILE,
    *(f"continuum/{name}" for name in CONTINUUM_TABLES),
    *(f"{MIXING_FOLDER}/{name}" for name in MIXING_TABLES),
)


@dataclass(frozen=True, eq=False)
class Spectroscopy:
    """All that absorbs, as `load` reads it from a data folder.

    Attributes
    ----------
    folder : Path
        The data folder.
    files : tuple of Path
        Its files that the absorption rests on.
    lines : LineList
        The lines, with their mixing coefficients if `physics` asks for them.
    continuum : Continuum or None
        The continuum of water.
    cross_sections : list of CrossSection
        The bands of the heavy molecules.
    coverage : pair of float
        The wavenumbers that the lines are complete for, cm⁻¹.
    dry_continua : list of DryContinuum
        The continua of CO2, N2 and O2.
    physics : Physics
        What `physics.toml` sets.
    """

    folder: Path
    files: tuple[Path, ...]
    lines: LineList
    continuum: Continuum | None
    cross_sections: list[CrossSection]
    coverage: tuple[float, float]
    dry_continua: list[DryContinuum] = field(default_factory=list)
    physics: Physics = field(default_factory=Physics)

    @property
    def gases(self) -> list[str]:
        """The gases that absorb, with water first whether it does or not."""
        smooth = [each.gas for each in self.dry_continua] + [band.gas for band in self.cross_sections]
        return list(dict.fromkeys(["h2o", *self.lines.spans, *smooth]))

    @cached_property
    def checksums(self) -> dict[str, str]:
        """The SHA-256 of each file, by its name within the folder."""
        return {path.relative_to(self.folder).as_posix(): sha256(path) for path in self.files}


def _stated_coverage(path: Path) -> tuple[float, float]:
    lines = path.read_text(encoding="utf-8-sig", errors="replace").splitlines()
    try:
        low, high = (float(word) for line in lines for word in line.partition("#")[0].split())
    except ValueError:
        low = high = math.nan
    if not 0 <= low < high < math.inf:
        raise InputError("must hold two numbers: the lowest and the highest wavenumber covered, in cm-1", path)
    return low, high


def _coverage_of(lines: LineList) -> tuple[float, float]:
    """Where the files of water, CO2 and ozone all reach with their wings, rounded inward to 50 cm⁻¹."""
    spans = [span for gas, span in lines.spans.items() if gas in PRINCIPAL_GASES] or list(lines.spans.values())
    if not spans:
        return 0.0, 0.0
    low, high = max(low for low, _ in spans) - WING, min(high for _, high in spans) + WING
    return 50.0 * math.ceil(low / 50), 50.0 * math.floor(high / 50)


def piece_name(low: int, high: int) -> str:
    """The name of a file that holds all of HITRAN's lines of the air's gases between two wavenumbers."""
    return f"hitran-{low:05d}-{high:05d}.par"


def piece_span(path: Path) -> tuple[int, int] | None:
    """The wavenumbers in such a name, or None for any other file."""
    found = re.fullmatch(r"hitran-([0-9]{5})-([0-9]{5})\.par", path.name)
    return (int(found[1]), int(found[2])) if found else None


def _declared_coverage(folder: Path) -> tuple[float, float] | None:
    """From `coverage.txt`, else the longest unbroken run of downloaded pieces, less the wings of the lines beyond."""
    if (stated := folder / "lines" / COVERAGE_FILE).is_file():
        return _stated_coverage(stated)
    runs: list[tuple[int, int]] = []
    for low, high in filter(None, map(piece_span, files_of(folder, "lines"))):
        runs.append((runs.pop()[0] if runs and runs[-1][1] == low else low, high))
    if not runs:
        return None
    low, high = max(runs, key=lambda run: run[1] - run[0])
    return low + WING, high - WING


def coverage(folder: Path) -> tuple[float, float]:
    """The wavenumbers that a folder's lines are complete for. The lines are read only if nothing else tells."""
    return _declared_coverage(folder) or _coverage_of(read_lines(files_of(folder, "lines")))


def files_of(folder: Path, kind: str) -> list[Path]:
    """The files that are read from `lines`, `continuum` or `cross-sections`."""
    found = (folder / kind).glob("[!.]*")
    return sorted(path for path in found if path.suffix.lower() == _KINDS[kind] and path.is_file())


def folder_state(folder: Path) -> tuple[tuple[Path, int, int], ...]:
    """The spectroscopy files with their sizes and times: it changes when any of them does."""
    paths = [path for kind in _KINDS for path in files_of(folder, kind)]
    paths += [folder / name for name in _NAMED_FILES if (folder / name).is_file()]
    return tuple((path, path.stat().st_size, path.stat().st_mtime_ns) for path in paths)


def _refuse_lines_under(bands: list[CrossSection], lines: LineList, folder: Path) -> None:
    for band in bands:
        for species, first, end in zip(lines.species, lines.starts, lines.starts[1:], strict=False):
            wavenumber, (low, high) = lines.records["wavenumber"][first:end], band.span
            if species.gas == band.gas and ((wavenumber > low) & (wavenumber < high)).any():
                raise InputError(
                    f"has both lines and a cross-section of {band.gas} between {low:.0f} and {high:.0f} cm-1, so it "
                    "would count twice: keep one",
                    folder,
                )


@lru_cache(maxsize=2)
def _load(folder: Path, state: tuple[tuple[Path, int, int], ...]) -> Spectroscopy:
    line_files, continuum_files, section_files = (files_of(folder, kind) for kind in _KINDS)
    if not line_files:
        raise MissingDataError(
            f"{folder} holds no line lists (lines/*.par): run `upwell data fetch`, "
            "or name another data folder with --data or UPWELL_DATA"
        )
    if len(continuum_files) > 1:
        raise InputError("holds more than one continuum file: keep one", folder / "continuum")
    physics = read_physics(folder)
    lines, bands = read_lines(line_files), read_cross_sections(section_files)
    _refuse_lines_under(bands, lines, folder)
    if physics.line_mixing:
        lines = with_mixing(lines, folder / MIXING_FOLDER)
    return Spectroscopy(
        folder,
        tuple(path for path, _, _ in state),
        lines,
        read_continuum(continuum_files[0], physics.foreign_continuum) if continuum_files else None,
        bands,
        _declared_coverage(folder) or _coverage_of(lines),
        read_dry_continua(folder / "continuum"),
        physics,
    )


def load(data: StrPath | None = None) -> Spectroscopy:
    """Read a data folder's lines, continua, cross-sections and line mixing. It is read once while unchanged.

    Parameters
    ----------
    data : path, optional
        The data folder. By default `UPWELL_DATA`, else the user's cache.

    Returns
    -------
    Spectroscopy
    """
    folder = data_folder(data).resolve()
    return _load(folder, folder_state(folder))
