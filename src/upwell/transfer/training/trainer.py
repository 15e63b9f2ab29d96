"""From instruments to fast models, with their error on atmospheres left out of the fit."""

import tempfile
from collections.abc import Mapping, Sequence
from dataclasses import fields, replace
from pathlib import Path

import numpy as np

from upwell._files import StrPath, data_folder, make_folder
from upwell._parallel import Progress, no_progress, thread_count
from upwell.errors import InputError
from upwell.instruments import BandPlanck, Instrument, built_in, radiometer, read_responses
from upwell.instruments.kinds import InfraredInstrument
from upwell.instruments.responses import Shape
from upwell.instruments.selection import Wanted, is_file, select
from upwell.spectroscopy import Spectroscopy, load
from upwell.transfer.engines.engine import TERMS
from upwell.transfer.engines.fast import FastEngine
from upwell.transfer.engines.model import FastModel
from upwell.transfer.engines.plan import LeftOut, covered_shapes
from upwell.transfer.scenes import Scenes
from upwell.transfer.training._store import key_of, stored
from upwell.transfer.training.atmospheres import RANGE, VIEWS, training_scenes
from upwell.transfer.training.nodes import Choice, choose_nodes
from upwell.transfer.training.spectra import TrainingSpectra
from upwell.transfer.training.tabulate import absorber_names, absorption_at, make_table, zones_for

ATMOSPHERES = 640
_LEFT_OUT = 8  # one atmosphere in this many
_ATMOSPHERES_FOR_WEAK_ABSORBERS = 120
_PROGRESS_STEPS = 100


class _Training:
    """The stages: exact spectra, nodes and weights, absorption at the nodes, and the compact table.

    The first three keep their results in `folder`.
    """

    def __init__(
        self,
        spectroscopy: Spectroscopy,
        shapes: Sequence[Shape],
        atmospheres: int,
        folder: Path,
        threads: int,
        progress: Progress,
    ) -> None:
        self.spectroscopy, self.folder, self.threads, self.progress = spectroscopy, folder, threads, progress
        self.scenes, self.fitted = training_scenes(atmospheres), (atmospheres - atmospheres // _LEFT_OUT) * VIEWS
        self.spectra = TrainingSpectra(spectroscopy, self.scenes, shapes, folder, threads, progress)
        self.absorbers = absorber_names(spectroscopy)
        sample = slice(0, min(self.fitted, _ATMOSPHERES_FOR_WEAK_ABSORBERS * VIEWS), VIEWS)
        self.zones = zones_for(self.scenes.take(sample), self.absorbers)

    def choice(self, name: str, shapes: Sequence[Shape]) -> Choice:
        def advance(share: float) -> None:
            self.progress(f"fitting {name}", int(share * _PROGRESS_STEPS), _PROGRESS_STEPS)

        responses = (key_of(*shape.weights(self.spectra.step)) for shape in shapes)
        stem = self.folder / f"nodes-{key_of(self.spectra.key, self.spectra.wavenumber, *responses)}"
        names = [field.name for field in fields(Choice)]
        return Choice(**stored(stem, names, lambda: vars(choose_nodes(self.spectra, shapes, self.fitted, advance))))

    def absorption(self, pool: np.ndarray) -> dict[str, np.ndarray]:
        grids, wavenumber = self.spectra.grids, self.spectra.wavenumber[pool]
        return stored(
            self.folder / f"absorption-{key_of(self.spectra.key, wavenumber)}",
            self.absorbers,
            lambda: absorption_at(self.spectroscopy, grids, wavenumber, self.threads, self.progress),
        )

    def model(
        self, name: str, shapes: Mapping[str, Shape], choice: Choice, absorption: dict[str, np.ndarray]
    ) -> FastModel:
        """`absorption` is at the nodes of `choice`, in rising order."""
        nodes, weight_node = np.unique(choice.node, return_inverse=True)
        model = FastModel(
            name=name,
            channels=tuple(shapes),
            planck=BandPlanck.join([shape.planck for shape in shapes.values()]),
            weight_count=np.array(choice.count),
            weight_node=weight_node,
            weight=np.array(choice.weight),
            table=make_table(self.spectra.wavenumber[nodes], absorption, self.zones),
            training_range=dict(RANGE),
            spectroscopy={"coverage": list(self.spectroscopy.coverage), "sha256": self.spectroscopy.checksums},
        )
        return _measured(model, self.scenes.take(slice(self.fitted, None)), choice.exact[:, self.fitted :])

    def models(self, wanted: Mapping[str, Mapping[str, Shape]]) -> list[FastModel]:
        choices = {name: self.choice(name, list(shapes.values())) for name, shapes in wanted.items()}
        pool = np.unique(np.concatenate([choice.node for choice in choices.values()]))
        absorption, models = self.absorption(pool), []
        for name, choice in choices.items():
            rows = np.searchsorted(pool, np.unique(choice.node))
            models.append(self.model(name, wanted[name], choice, {key: each[rows] for key, each in absorption.items()}))
            self.progress("compact tables", len(models), len(choices))
        return models


def _measured(model: FastModel, scenes: Scenes, exact: np.ndarray) -> FastModel:
    """The model with its errors, by the real fast engine. `exact` is (term, scene, channel)."""
    out = {name: np.zeros(exact.shape[1:]) for name in TERMS[:4]}
    FastEngine(model, model.channels).run(scenes, out, 1)
    # Side lobes can leave a cold channel beside warm ones without a positive radiance, and so without a temperature.
    error = model.planck.temperature(out["radiance"]) - model.planck.temperature(exact[0])
    errors = {
        "rms_error": np.sqrt(np.nanmean(error**2, axis=0)),
        "worst_error": np.nanmax(np.abs(error), axis=0),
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


def instruments_to_train(
    sources: Sequence[str], *, name: str | None = None, model_file: StrPath | None = None
) -> list[str | Instrument]:
    """What `train` takes, from the sources of the command `upwell train`.

    Parameters
    ----------
    sources : sequence of str
        Response files and instruments. None at all stands for every built-in infrared instrument.
    name : str, optional
        Join the response files as the channels of one instrument of this name.
    model_file : str or Path, optional
        The one file that will hold the result. Several response files are then joined under its name.

    Returns
    -------
    list
        Text and instruments.
    """
    wanted: list[str | Instrument] = list(sources)
    if not name and model_file and len(sources) > 1 and all(map(is_file, sources)):
        name = Path(model_file).stem
    if not sources:
        wanted = [each for each in built_in().values() if isinstance(each, InfraredInstrument)]
    elif name:
        wanted = [radiometer(name, [response for source in sources for response in read_responses(source)])]
    if model_file and len({request.instrument.name for request in select(wanted)}) > 1:
        raise InputError("can hold one instrument's model: name a folder for several", model_file)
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
    """Fit a fast model to the exact engine for each infrared instrument.

    The exact engine runs over random atmospheres, once for all the instruments. An eighth of them is left out of the
    fit and gives each model's `errors`.

    Parameters
    ----------
    instruments : str, Path, Instrument or a list of these
        Built-in instruments, response files, or what `instruments.radiometer` returns.
    data : str or Path, optional
        The data folder, whose spectroscopy is used. The default is `UPWELL_DATA`, else the user's cache.
    atmospheres : int
        How many, from 16 to 20,000.
    work_folder : str or Path, optional
        Where to keep each stage's results, about 2 MB for each cm⁻¹, so that a stopped run goes on where it was.
    threads : int, optional
        The default is every core.
    progress : callable, optional
        Called with a stage's name, the steps done and the steps in all.

    Returns
    -------
    list of FastModel
        One for each instrument, in order.
    """
    if not 2 * _LEFT_OUT <= atmospheres <= 20_000:
        raise InputError(f"training needs {2 * _LEFT_OUT} to 20,000 atmospheres, not {atmospheres}")
    spectroscopy, threads = load(data), thread_count(threads)
    wanted = _shapes_by_instrument(instruments, spectroscopy, data_folder(data))
    every_shape = [shape for shapes in wanted.values() for shape in shapes.values()]
    with tempfile.TemporaryDirectory(prefix="upwell-", ignore_cleanup_errors=True) as scratch:
        folder = make_folder(work_folder or scratch)
        return _Training(spectroscopy, every_shape, atmospheres, folder, threads, progress).models(wanted)
