"""From instruments to fast models, with their error on atmospheres left out of the fit."""

import tempfile
from collections.abc import Mapping
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np

from upwell._files import StrPath, data_folder
from upwell._parallel import Progress, no_progress, thread_count
from upwell.errors import InputError
from upwell.instruments import BandPlanck
from upwell.instruments.responses import Shape
from upwell.instruments.selection import Wanted, select
from upwell.spectroscopy import Spectroscopy, load
from upwell.transfer.engines.engine import TERMS
from upwell.transfer.engines.fast import FastEngine
from upwell.transfer.engines.model import FastModel
from upwell.transfer.engines.plan import LeftOut, covered_shapes
from upwell.transfer.engines.table import AbsorptionTable
from upwell.transfer.scenes import Scenes
from upwell.transfer.training.atmospheres import RANGE, VIEWS, training_scenes
from upwell.transfer.training.nodes import choose_nodes
from upwell.transfer.training.spectra import TrainingSpectra
from upwell.transfer.training.tabulate import absorption_at, make_table

ATMOSPHERES = 480
_LEFT_OUT = 8  # one atmosphere in this many


@dataclass
class _Chosen:
    name: str
    shapes: Mapping[str, Shape]
    nodes: list[np.ndarray]
    weights: list[np.ndarray]
    exact: np.ndarray

    @property
    def pool(self) -> np.ndarray:
        return np.unique(np.concatenate(self.nodes))


def _model(chosen: _Chosen, table: AbsorptionTable, spectroscopy: Spectroscopy) -> FastModel:
    return FastModel(
        name=chosen.name,
        channels=tuple(chosen.shapes),
        planck=BandPlanck.join([shape.planck for shape in chosen.shapes.values()]),
        weight_count=np.array([len(nodes) for nodes in chosen.nodes]),
        weight_node=np.searchsorted(chosen.pool, np.concatenate(chosen.nodes)),
        weight=np.concatenate(chosen.weights),
        table=table,
        training_range=dict(RANGE),
        spectroscopy={"coverage": list(spectroscopy.coverage), "sha256": spectroscopy.checksums},
    )


def _measured(model: FastModel, scenes: Scenes, exact: np.ndarray) -> FastModel:
    """The model with its errors, by the real fast engine. `exact` is (term, scene, channel)."""
    out = {name: np.zeros(exact.shape[1:]) for name in TERMS[:4]}
    FastEngine(model, model.channels).run(scenes, out, 1)
    error = model.planck.temperature(out["radiance"]) - model.planck.temperature(exact[0])
    errors = {
        "rms_error": np.sqrt(np.mean(error**2, axis=0)),
        "worst_error": np.abs(error).max(axis=0),
        "transmittance_rms_error": np.sqrt(np.mean((out["transmittance"] - exact[1]) ** 2, axis=0)),
    }
    return replace(model, errors=errors)


def _shapes_by_instrument(instruments: Wanted, spectroscopy: Spectroscopy, data: Path) -> dict[str, dict[str, Shape]]:
    left_out = LeftOut()
    wanted: dict[str, dict[str, Shape]] = {}
    for request in select(instruments):
        if shapes := covered_shapes(request, spectroscopy, data, left_out):
            wanted.setdefault(request.instrument.name, {}).update(shapes)
    left_out.report(bool(wanted))
    return wanted


def train(
    instruments: Wanted,
    *,
    data: StrPath | None = None,
    atmospheres: int = ATMOSPHERES,
    work_folder: StrPath | None = None,
    threads: int | None = None,
    progress: Progress = no_progress,
) -> list[FastModel]:
    """A fast model for each infrared instrument: a built-in one, a response file or an `instruments.radiometer`.

    The exact engine runs over random `atmospheres`, once for all the instruments, with the spectroscopy of the data
    folder. An eighth of them is left out of the fit and gives each model's `errors`. The exact spectra take 1.5 MB
    for each cm⁻¹; in a `work_folder` they are kept, so that a stopped run goes on where it was.
    """
    if not 2 * _LEFT_OUT <= atmospheres <= 20_000:
        raise InputError(f"training needs {2 * _LEFT_OUT} to 20,000 atmospheres, not {atmospheres}")
    spectroscopy, threads = load(data), thread_count(threads)
    wanted = _shapes_by_instrument(instruments, spectroscopy, data_folder(data))
    scenes, fitted = training_scenes(atmospheres), (atmospheres - atmospheres // _LEFT_OUT) * VIEWS

    with tempfile.TemporaryDirectory(prefix="upwell-", ignore_cleanup_errors=True) as scratch:
        folder = Path(work_folder or scratch)
        folder.mkdir(parents=True, exist_ok=True)
        every_shape = [shape for shapes in wanted.values() for shape in shapes.values()]
        spectra = TrainingSpectra(spectroscopy, scenes, every_shape, folder, threads, progress)
        choices = [
            _Chosen(name, shapes, *choose_nodes(spectra, list(shapes.values()), fitted, progress, f"fitting {name}"))
            for name, shapes in wanted.items()
        ]
    pool = np.unique(np.concatenate([chosen.pool for chosen in choices]))
    absorption = absorption_at(spectroscopy, spectra.grids, spectra.wavenumber[pool], threads, progress)

    models = []
    for chosen in choices:
        rows = np.searchsorted(pool, chosen.pool)
        table = make_table(spectra.wavenumber[chosen.pool], {name: values[rows] for name, values in absorption.items()})
        model = _model(chosen, table, spectroscopy)
        models.append(_measured(model, scenes.take(slice(fitted, None)), chosen.exact[:, fitted:]))
    return models
