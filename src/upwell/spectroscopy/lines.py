"""Line lists in HITRAN's 160-character format."""

import re
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from itertools import combinations
from pathlib import Path

import numpy as np

from upwell._c import TILE, Struct
from upwell._files import StrPath
from upwell.errors import InputError
from upwell.physics.constants import AVOGADRO, C2
from upwell.spectroscopy._text import numbered_lines
from upwell.spectroscopy.isotopologues import REFERENCE_TEMPERATURE, Isotopologue, isotopologue
from upwell.spectroscopy.transitions import transition_code

MAX_FILE_BYTES = 2**31
_REPEATED = 0.3  # of another file's intensity: a file with less is taken to add weak lines to it
_LENGTH = 67  # the part of a record that is used
_FIELDS = {  # name: first column, last column, lowest and highest value
    "molecule": (0, 2, 1, 99),
    "wavenumber": (3, 15, 1e-6, 1e6),
    "intensity": (15, 25, 0, 1e-10),
    "air_width": (35, 40, 0, 10),
    "self_width": (40, 45, 0, 10),
    "lower_energy": (45, 55, -1e5, 1e6),
    "width_exponent": (55, 59, -10, 10),
    "shift": (59, 67, -1, 1),
}
_ISOTOPOLOGUE_CODES = b"1234567890ABCDEFGHIJ"
_RECORD = np.dtype([(name, float) for name in _FIELDS] + [("species", int), ("transition", np.int64)])
_CO2 = " 2"
_ROTATION = re.compile(r" *([PQR]) *([0-9]{1,3})")


def _transition(record: str) -> int:
    """The code of a record of CO2 with quantum numbers, else 0."""
    if not (record.startswith(_CO2) and (rotation := _ROTATION.match(record[112:121]))):
        return 0
    number = _ISOTOPOLOGUE_CODES.find(record[2].encode("latin-1")) + 1
    upper, lower = record[67:82].replace(" ", ""), record[82:97].replace(" ", "")
    return transition_code(number, upper, lower, rotation[1], int(rotation[2]))


def _number(text: bytes) -> float:
    """A Fortran number, where a three-digit exponent pushes out the E; NaN if it is none."""
    try:
        return float(re.sub(rb"(?<=[\d.])([+-]\d{3})", rb"E\1", text.upper().replace(b"D", b"E")))
    except ValueError:
        return np.nan


def _column(characters: np.ndarray, first: int, last: int) -> np.ndarray:
    texts = np.ascontiguousarray(characters[:, first:last]).view(f"S{last - first}")[:, 0]
    try:
        return texts.astype(float)
    except ValueError:
        return np.array([_number(text) for text in texts])


def _read_records(path: Path) -> np.ndarray:
    numbers, transitions, used = [], [], bytearray()
    for number, line in numbered_lines(path, MAX_FILE_BYTES):
        if len(line) < _LENGTH:
            raise InputError("is too short for a HITRAN record", path, number)
        numbers.append(number)
        transitions.append(_transition(line))
        used += line[:_LENGTH].encode("latin-1")
    characters = np.frombuffer(used, np.uint8).reshape(-1, _LENGTH)

    def refuse(bad: np.ndarray, cause: str) -> None:
        if bad.any():
            raise InputError(cause, path, numbers[bad.argmax()])

    refuse((characters == 0).any(axis=1), "has a zero byte: it is damaged, or not text")
    records = np.empty(len(numbers), _RECORD)
    records["transition"] = transitions
    for name, (first, last, lowest, highest) in _FIELDS.items():
        records[name] = values = _column(characters, first, last)
        cause = f"columns {first + 1} to {last} hold no valid {name.replace('_', ' ')}"
        refuse(~((values >= lowest) & (values <= highest)), cause)
    codes = np.array([_ISOTOPOLOGUE_CODES.find(code) + 1 for code in range(256)])
    records["species"] = records["molecule"].astype(int) * 100 + codes[characters[:, 2]]
    for species in np.unique(records["species"]).tolist():
        if not isotopologue(*divmod(species, 100)):
            refuse(records["species"] == species, "HITRAN has no such molecule and isotopologue")
    return records


@dataclass(frozen=True, eq=False)
class LineList:
    """Lines sorted by isotopologue and then by wavenumber. `starts` bounds the records of each of `species`.

    `spans` gives, for each gas, the lowest and highest wavenumber of the files that hold it. `mixing` is
    the first-order coefficient of each line, (temperature, line) in atm⁻¹, or None for no line mixing.
    """

    records: np.ndarray
    species: list[Isotopologue]
    starts: np.ndarray
    spans: dict[str, tuple[float, float]]
    mixing: np.ndarray | None = None

    @cached_property
    def _for_kernel(self) -> Struct:
        records = self.records
        stimulated = -np.expm1(-C2 * records["wavenumber"] / REFERENCE_TEMPERATURE)
        columns = {name: records[name] for name in ("air_width", "self_width", "width_exponent", "shift")}
        columns["strength"] = records["intensity"] * AVOGADRO / stimulated
        # HITRAN marks an unknown lower-state energy with -1, and an estimated one with a minus sign.
        columns["lower_energy"] = np.abs(records["lower_energy"])
        columns["self_width"] = np.where(records["self_width"] > 0, records["self_width"], records["air_width"])
        return Struct(
            "upwell_lines",
            species_count=len(self.species),
            start=self.starts,
            is_co2=[species.gas == "co2" for species in self.species],
            wavenumber=records["wavenumber"],
            mixing=None if self.mixing is None else np.pad(self.mixing, ((0, 0), (0, TILE))),
            **{name: np.pad(values, (0, TILE)) for name, values in columns.items()},
        )


def gases_in(path: Path) -> set[str]:
    """The gases of a line list, found much sooner than by `read_lines`, since nothing is checked.

    Parameters
    ----------
    path : Path
        A `.par` file.

    Returns
    -------
    set of str
    """
    molecules = {line[:2].strip() for _, line in numbered_lines(path, MAX_FILE_BYTES)}
    return {found.gas for text in molecules if text.isdecimal() and (found := isotopologue(int(text), 1))}


def _strengths(records: np.ndarray, low: float, high: float) -> np.ndarray:
    """The summed intensity of each isotopologue, by its code, between two wavenumbers."""
    within = records[(records["wavenumber"] >= low) & (records["wavenumber"] <= high)]
    return np.bincount(within["species"], within["intensity"], 100 * 100)


def _refuse_repeats(paths: Sequence[StrPath], files: Sequence[np.ndarray]) -> None:
    """Two files may complete each other, but not both hold the same bands, as pseudo-lines and real ones would."""
    held = [
        (Path(p), f, f["wavenumber"].min(), f["wavenumber"].max()) for p, f in zip(paths, files, strict=True) if f.size
    ]
    for (path, one, low, high), (other_path, other, other_low, other_high) in combinations(held, 2):
        low, high = max(low, other_low), min(high, other_high)
        if low >= high:
            continue
        lesser, greater = np.sort([_strengths(one, low, high), _strengths(other, low, high)], axis=0)
        for code in np.flatnonzero(lesser > _REPEATED * greater).tolist():
            if found := isotopologue(*divmod(code, 100)):
                raise InputError(
                    f"holds the same {found.gas} bands as {other_path.name}, between {low:.0f} and {high:.0f} cm-1, so "
                    "they would count twice: keep one, or join the files if they do complete each other",
                    path,
                )


def read_lines(paths: Sequence[StrPath]) -> LineList:
    """The lines of some files, together.

    Parameters
    ----------
    paths : sequence of path
        `.par` files of up to 2 GiB. Two that hold the same bands are refused.

    Returns
    -------
    LineList
    """
    files = [_read_records(Path(path)) for path in paths]
    _refuse_repeats(paths, files)
    records = np.concatenate([np.empty(0, _RECORD), *files])
    records = records[np.lexsort((records["wavenumber"], records["species"]))]
    codes, starts = np.unique(records["species"], return_index=True)
    species = {code: found for code in codes.tolist() if (found := isotopologue(*divmod(code, 100)))}
    ends: dict[str, list[float]] = {each.gas: [] for each in species.values()}
    for file in files:
        for code in np.unique(file["species"]).tolist():
            ends[species[code].gas] += [float(file["wavenumber"].min()), float(file["wavenumber"].max())]
    spans = {gas: (min(values), max(values)) for gas, values in ends.items()}
    return LineList(records, list(species.values()), np.append(starts, len(records)), spans)
