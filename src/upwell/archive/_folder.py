"""A run's folder: the list of its inputs, the names of its parts, and the lock that lets one run change them.

A part's name holds a digest of its input's content and of the settings, so a part is either current or stale by its
name alone. Workers write only to a scratch folder; the run that holds the lock moves their files into place.
"""

import hashlib
import json
import re
import shutil
import tempfile
import warnings
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path

from upwell._files import make_folder, whole_file
from upwell.errors import InputError, UpwellWarning, import_extra
from upwell.schema.attributes import FORMAT_VERSION, check_format

MANIFEST = "upwell-run.json"
_PART = re.compile(r"part-(?P<input>\d{6,})-\d{6,}-of-(?P<parts>\d{1,9})-(?P<digest>[0-9a-f]{16})\.(nc|empty)")


@dataclass
class Input:
    """A file that the folder holds results of. Its `number` never changes, and is never given to another."""

    number: int
    path: str
    stamp: list[int]
    sha256: str
    parts: int = 0
    """How many parts the file splits into; 0 until it is split, or the name of one of its parts tells."""
    companions: tuple[Path, ...] = ()
    """Files that are read with it, such as the other variables of a model. The stamp and checksum cover them."""


def stamp_of(*paths: Path) -> list[int]:
    """What changes when files do. While it stays the same, the checksum is not taken again."""
    statuses = [path.stat() for path in paths]
    return [number for each in statuses for number in (each.st_size, each.st_mtime_ns, each.st_ctime_ns)]


class RunFolder:
    """The state of a locked folder."""

    def __init__(self, path: Path) -> None:
        self.path = path
        self.settings: dict[str, object] = {}
        self.inputs: dict[str, Input] = {}
        self._next = 0
        if (path / MANIFEST).exists():
            self._load()
        elif found := next(path.glob("*.nc"), None):
            raise InputError(f"holds {found.name} but no {MANIFEST}: choose a folder without netCDF files", path)

    def _load(self) -> None:
        try:
            record = json.loads((self.path / MANIFEST).read_bytes())
            check_format({"upwell_format": int(record["upwell_format"])}, self.path / MANIFEST)
            self.settings, self._next = dict(record["settings"]), int(record["next_number"])
            for each in record["inputs"]:
                path = str(each["path"])
                self.inputs[path] = Input(int(each["number"]), path, each["stamp"], str(each["sha256"]))
        except InputError:
            raise
        except (ValueError, KeyError, TypeError) as error:
            raise InputError(f"is damaged ({error}): start again in a new folder", self.path / MANIFEST) from None

    def _save(self) -> None:
        record = {
            "upwell_format": FORMAT_VERSION,
            "settings": self.settings,
            "next_number": self._next,
            "inputs": [
                {"number": each.number, "path": each.path, "sha256": each.sha256, "stamp": each.stamp}
                for each in sorted(self.inputs.values(), key=lambda each: each.number)
            ],
        }
        with whole_file(self.path / MANIFEST) as partial:
            partial.write_text(json.dumps(record, indent=1))

    def enter(self, path: Path, stamp: list[int], sha256: str, others: dict[str, Input]) -> Input:
        """Record an input. A new path takes the place of one of `others`, by checksum, as a moved file would."""
        known = self.inputs.get(str(path))
        if known is None and (known := others.pop(sha256, None)):
            del self.inputs[known.path]
        if known is None:
            known, self._next = Input(self._next, str(path), stamp, sha256), self._next + 1
        self.inputs[str(path)] = Input(known.number, str(path), stamp, sha256)
        return self.inputs[str(path)]

    def numbers_held(self) -> set[int]:
        """The inputs of which there is a part."""
        return {int(name["input"]) for found in self.path.iterdir() if (name := _PART.fullmatch(found.name))}

    def _digest(self, source: Input) -> str:
        return hashlib.sha256(f"{self._settings_text} {source.sha256}".encode()).hexdigest()[:16]

    def parts(self, source: Input) -> list[Path]:
        """Where the current parts of an input are, or will be. One without soundings has the suffix `.empty`."""
        ending = f"of-{source.parts}-{self._digest(source)}.nc"
        return [self.path / f"part-{source.number:06}-{n + 1:06}-{ending}" for n in range(source.parts)]

    def adopt(self, settings: dict[str, object]) -> None:
        """Store the settings and the inputs, and delete each part that they make stale. Other files are left alone."""
        self.settings, self._settings_text = settings, json.dumps(settings, sort_keys=True)
        self._save()
        current = {(source.number, self._digest(source)): source for source in self.inputs.values()}
        for found in sorted(self.path.iterdir()):
            if not (name := _PART.fullmatch(found.name)):
                if found.suffix == ".nc":
                    message = f"{found}: is no part of the run, but *.nc will match it"
                    warnings.warn(message, UpwellWarning, stacklevel=3)
            elif source := current.get((int(name["input"]), name["digest"])):
                source.parts = int(name["parts"])
            else:
                found.unlink()

    @contextmanager
    def scratch(self) -> Iterator[Path]:
        """A folder of this run's own, so that the workers of a killed run have nowhere to write."""
        for left in self.path.glob(".upwell-scratch-*"):
            shutil.rmtree(left, ignore_errors=True)
        for left in self.path.glob(f".{MANIFEST}.*.part"):
            left.unlink()
        folder = Path(tempfile.mkdtemp(prefix=".upwell-scratch-", dir=self.path))
        try:
            shutil.copymode(self.path, folder)  # a cluster's workers may be another user
            yield folder
        finally:
            shutil.rmtree(folder, ignore_errors=True)


@contextmanager
def open_folder(path: Path, inputs: Iterable[Path]) -> Iterator[RunFolder]:
    """Make and lock the folder. The system frees the lock when its process ends, however it ends."""
    locket = import_extra("locket", "archive", "reprocessing")
    if inside := next((each for each in inputs if each.parent == path and each.suffix == ".nc"), None):
        raise InputError("is an input, and would be mixed with the results: choose another folder for them", inside)
    make_folder(path)
    lock = locket.lock_file(str(path / ".upwell-lock"), timeout=0)
    try:
        lock.acquire()
    except locket.LockError:
        raise InputError("another run is using this folder", path) from None
    try:
        yield RunFolder(path)
    finally:
        lock.release()
