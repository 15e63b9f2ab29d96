"""The tables of docs/accuracy.md and of other pages: `python -m benchmarks.accuracy [TOPIC...]`.

A topic is a module here with a function `main` that prints its tables. Figures are saved in docs/images.
"""

from collections.abc import Iterable
from pathlib import Path

import numpy as np
import xarray as xr

from benchmarks.harness import SHARED_DATA
from upwell.instruments.catalogue import uncorrected_hirs

DATA = SHARED_DATA / "spectroscopy-2"
"""The folder that the built-in models are trained on."""
LBLRTM_DATA = SHARED_DATA / "spectroscopy"
"""The folder whose lines LBLRTM was given."""
IMAGES = Path(__file__).parents[2] / "docs" / "images"
ENGINES = ("exact", "fast")


def reference(name: str) -> xr.Dataset:
    return xr.load_dataset(SHARED_DATA / "reference" / f"{name}.nc")


def rms(values: np.ndarray, axis: int | None = None) -> np.ndarray:
    return np.sqrt(np.mean(np.square(values), axis=axis))


def as_referenced(labels: Iterable[str]) -> list:
    """The instruments of some labels as LBLRTM and ARTS were given them: HIRS is 0.069 % too high in wavenumber."""
    names = dict.fromkeys(label.partition(":")[0] for label in labels)
    return [uncorrected_hirs(name) if name.startswith("hirs") else name for name in names]
