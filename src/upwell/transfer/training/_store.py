"""The results of a stage of the training, kept in a folder so that a stopped run goes on where it was."""

import hashlib
from collections.abc import Callable, Mapping, Sequence
from pathlib import Path

import numpy as np

from upwell._files import whole_file


def key_of(*parts: object) -> str:
    """A short name that changes with any of these arrays, or with the text of anything else."""
    digest = hashlib.sha256()
    for part in parts:
        digest.update(part.tobytes() if isinstance(part, np.ndarray) else repr(part).encode())
    return digest.hexdigest()[:16]


def stored(stem: Path, names: Sequence[str], compute: Callable[[], Mapping[str, np.ndarray]]) -> dict[str, np.ndarray]:
    """The arrays of these names, mapped from their files. They are computed and written first if one is missing."""
    paths = {name: stem.with_name(f"{stem.name}-{name}.npy") for name in names}
    if not all(path.is_file() for path in paths.values()):
        arrays = compute()
        for name, path in paths.items():
            with whole_file(path) as partial, partial.open("wb") as file:
                np.save(file, arrays[name])
    return {name: np.asarray(np.load(path, mmap_mode="r", allow_pickle=False)) for name, path in paths.items()}
