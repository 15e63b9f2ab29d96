"""From the instruments asked for to the engines that simulate them."""

import warnings
from dataclasses import dataclass, field
from functools import lru_cache
from pathlib import Path
from typing import TYPE_CHECKING

from upwell._files import StrPath, data_folder
from upwell.errors import InputError, MissingDataError, UpwellWarning
from upwell.instruments import Instrument, built_in
from upwell.instruments.kinds import InfraredInstrument, MicrowaveSounder
from upwell.instruments.responses import Shape
from upwell.instruments.selection import Request, Wanted, channel_ranges, find_instrument, is_file, select
from upwell.transfer.engines.engine import SpectralEngine
from upwell.transfer.engines.fast import FastEngine
from upwell.transfer.engines.model import FastModel, load_model

if TYPE_CHECKING:
    from upwell.spectroscopy import Spectroscopy

BUILT_IN_MODELS = Path(__file__).parents[1] / "data"
_FETCH = "run `upwell data fetch` for a full line list"
_RETRAIN = f"{_FETCH}, then `upwell train` the instrument"
_MOST_PLANS = 32


@dataclass
class LeftOut:
    """Channels that the spectroscopy does not cover: an error if they were named, else one warning for all."""

    labels: list[str] = field(default_factory=list)
    reason: str = ""

    def add(self, request: Request, channels: list[str], reason: str) -> None:
        """Note some `channels` of a `request`, and the `reason` why they are missing."""
        name = request.instrument.name
        if named := [channel for channel in channels if channel in request.named]:
            raise MissingDataError(f"{name}:{channel_ranges(named)} cannot be simulated: {reason}")
        if channels:
            self.labels.append(f"{name}:{channel_ranges(channels)}")
            self.reason = self.reason or reason

    def report(self, any_left: bool) -> None:
        """Give the warning, or an error unless there is `any_left` to simulate."""
        if not any_left:
            raise MissingDataError(f"{', '.join(self.labels)} cannot be simulated: {self.reason}")
        if self.labels:
            warnings.warn(f"left out {', '.join(self.labels)}: {self.reason}", UpwellWarning, stacklevel=5)


def model_path(name: str, data: StrPath | None = None) -> Path | None:
    """The file of an instrument's fast model: the data folder's `models/NAME.nc`, else the built-in one.

    Parameters
    ----------
    name : str
        The instrument's name.
    data : str or Path, optional
        The data folder.

    Returns
    -------
    Path or None
        None if there is neither.
    """
    paths = (data_folder(data) / "models" / f"{name}.nc", BUILT_IN_MODELS / f"{name}.nc")
    return next((path for path in paths if Path(name).name == name and is_file(str(path))), None)


def covered_shapes(request: Request, spectroscopy: "Spectroscopy", data: Path, left_out: LeftOut) -> dict[str, Shape]:
    """The shapes of the channels asked for that the data folder covers."""
    instrument = request.instrument
    if isinstance(instrument, FastModel):
        raise InputError(f"{instrument.name} is a fast model, which holds no responses: give its response file")
    if not isinstance(instrument, InfraredInstrument):
        raise InputError(f"{instrument.name} is a microwave instrument, which needs no fast model")
    shapes, (low, high) = instrument.shapes(data), spectroscopy.coverage
    covered = {channel: shape for channel in request.channels if (shape := shapes[channel].within(low, high))}
    missing = [channel for channel in request.channels if channel not in covered]
    left_out.add(request, missing, f"the data folder covers {low:g} to {high:g} cm-1; {_FETCH}")
    return covered


@lru_cache(maxsize=32)
def _fast_engine(model: FastModel, channels: tuple[str, ...]) -> FastEngine:
    return FastEngine(model, channels)


def find_model(instrument: Instrument, data: StrPath | None) -> FastModel:
    """The fast model that simulates an infrared instrument."""
    if isinstance(instrument, FastModel):
        return instrument
    if built_in().get(instrument.name) is instrument and (path := model_path(instrument.name, data)):
        return load_model(path)
    raise InputError(f"{instrument.name} has no fast model: make one with `upwell train`, or use the exact engine")


def _fast(request: Request, data: StrPath | None, left_out: LeftOut) -> list[SpectralEngine]:
    model = find_model(request.instrument, data)
    known = set(model.channels)
    reason = "the fast model was trained without them"
    if coverage := model.spectroscopy.get("coverage"):
        reason = f"the fast model was trained on lines from {coverage[0]:g} to {coverage[1]:g} cm-1"
    missing = [channel for channel in request.channels if channel not in known]
    left_out.add(request, missing, f"{reason}; {_RETRAIN}")
    channels = tuple(channel for channel in request.channels if channel in known)
    return [_fast_engine(model, channels)] if channels else []


def _exact(requests: list[Request], data: StrPath | None, left_out: LeftOut) -> list[SpectralEngine]:
    """One engine for all, so that each piece of spectrum is computed once."""
    from upwell.spectroscopy import load
    from upwell.transfer.engines.exact import ExactEngine

    spectroscopy = load(data)
    shapes: dict[str, Shape] = {}
    for request in requests:
        covered = covered_shapes(request, spectroscopy, data_folder(data), left_out)
        shapes.update(zip(request.instrument.labels(list(covered)), covered.values(), strict=True))
    if spectroscopy.continuum is None:
        warnings.warn(f"{spectroscopy.folder} holds no water vapour continuum", UpwellWarning, stacklevel=5)
    return [ExactEngine(spectroscopy, shapes)] if shapes else []


def _find(name: str, data: StrPath | None) -> Instrument | None:
    if name.lower() not in built_in():
        if is_file(name) and name.lower().endswith(".nc"):
            return load_model(name)
        if not is_file(name) and (path := model_path(name, data)):
            return load_model(path)
    return find_instrument(name)


def requests_for(instruments: Wanted, data: StrPath | None) -> list[Request]:
    """As `select`, with fast models too: by path, or by name from the data folder."""
    return select(instruments, find=lambda name: _find(name, data))


@dataclass(frozen=True)
class _Plan:
    engines: list[SpectralEngine]
    labels: list[str]
    left_out: LeftOut


_built_in_plans: dict[tuple[str, ...], _Plan] = {}
"""The plans that rest on no file of the user's, by the text that asked for them. A loop need not parse it again."""


def _plan(requests: list[Request], engine: str, data: StrPath | None) -> _Plan:
    engines: list[SpectralEngine] = []
    left_out, infrared = LeftOut(), []
    for request in requests:
        if isinstance(request.instrument, MicrowaveSounder):
            from upwell.transfer.engines.microwave import MicrowaveEngine

            engines.append(MicrowaveEngine(request.instrument, request.channels))
        else:
            infrared.append(request)
    if infrared and engine == "exact":
        engines += _exact(infrared, data, left_out)
    elif infrared:
        engines += [each for request in infrared for each in _fast(request, data, left_out)]
    if len(engines) == 1:
        return _Plan(engines, engines[0].labels, left_out)
    present = {label for each in engines for label in each.labels}
    labels = [label for request in requests for label in request.instrument.labels(request.channels)]
    return _Plan(engines, [label for label in labels if label in present], left_out)


def _plain_text(instruments: Wanted) -> tuple[str, ...]:
    """What was asked for, if it is all text that names no list of channels in a file; else nothing."""
    entries = instruments if isinstance(instruments, list | tuple) else [instruments]
    texts = tuple(each for each in entries if isinstance(each, str) and "@" not in each)
    return texts if len(texts) == len(entries) else ()


def engines_for(instruments: Wanted, engine: str, data: StrPath | None) -> tuple[list[SpectralEngine], list[str]]:
    """The engines that simulate some instruments.

    Parameters
    ----------
    instruments : str, Path, Instrument or a list of these
        As for `simulate`.
    engine : {"fast", "exact"}
        The kind of engine for the infrared.
    data : str or Path or None
        The data folder.

    Returns
    -------
    engines : list of SpectralEngine
    labels : list of str
        Their channels, in the order asked for.
    """
    if engine not in ("fast", "exact"):
        raise InputError(f"engine must be 'fast' or 'exact', not {engine!r}")
    has_own_models = (data_folder(data) / "models").exists()
    text = _plain_text(instruments) if engine == "fast" and not has_own_models else ()
    if not (plan := _built_in_plans.get(text)):
        requests = requests_for(instruments, data)
        plan = _plan(requests, engine, data)
        if text and all(built_in().get(each.instrument.name) is each.instrument for each in requests):
            if len(_built_in_plans) >= _MOST_PLANS:
                _built_in_plans.clear()
            _built_in_plans[text] = plan
    plan.left_out.report(bool(plan.engines))
    return list(plan.engines), plan.labels
