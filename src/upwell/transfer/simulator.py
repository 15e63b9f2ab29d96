"""The steps of a simulation, from the options to the dataset."""

import json
import warnings
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any, TypedDict, Unpack

import numpy as np
import xarray as xr
from numpy.typing import ArrayLike

from upwell import io
from upwell._files import StrPath
from upwell._parallel import Progress, no_progress, thread_count
from upwell._version import __version__
from upwell.errors import InputError, UpwellWarning, naming
from upwell.instruments.selection import Wanted
from upwell.schema import FORMAT_VERSION, Flag, is_soundings
from upwell.schema.profiles import check_profiles
from upwell.soundings import complete
from upwell.soundings.climatology import GASES
from upwell.transfer.batches import Batches
from upwell.transfer.engines.engine import TERMS, Engine
from upwell.transfer.engines.plan import engines_for
from upwell.transfer.inputs import per_profile, scenes_from, times_of, with_options
from upwell.transfer.results import radiances_dataset
from upwell.transfer.scenes import Scenes
from upwell.transfer.uncertainty import OF_SURFACE, OUTPUTS, InputUncertainty, input_names
from upwell.transfer.views.paths import PathEngine, monochromatic_arrays
from upwell.transfer.views.scattering import ScatteringLayer
from upwell.transfer.views.view import SETTINGS, View

JACOBIANS = ("temperature", "h2o", "co2", "o3", "n2o", "co", "ch4", "o2", "cfc11", "cfc12", *OF_SURFACE)
_SYNONYMS = {"skin_temperature": "surface_temperature", "skin": "surface_temperature"}
_VALUES_IN_A_PIECE, _USUAL_LEVELS = 2**24, 120


class SceneOptions(TypedDict, total=False):
    """The options of `simulate` that describe the surface, the view and the cloud. None is the same as left out."""

    zenith_angle: ArrayLike | None
    emissivity: ArrayLike | str | None
    surface_temperature: ArrayLike | None
    wind_speed: ArrayLike | None
    view: str | None
    observer_pressure: ArrayLike | None
    observer_height: ArrayLike | None
    tangent_height: ArrayLike | None
    refraction: bool | None
    reflection: str | None
    cloud_top_pressure: ArrayLike | None
    cloud_emissivity: ArrayLike | None
    cloud_fraction: ArrayLike | None
    scattering: ScatteringLayer | None


def _split(options: Mapping[str, Any]) -> tuple[View, dict[str, Any]]:
    """The kind of view, and the options that hold numbers."""
    if unknown := set(options) - set(SceneOptions.__annotations__):
        raise TypeError(f"simulate() got an unexpected keyword argument {min(unknown)!r}")
    numbers = {name: value for name, value in options.items() if value is not None}
    if "wind_speed" in numbers and not isinstance(numbers.get("emissivity"), str):
        raise InputError("wind_speed has no effect unless the emissivity is 'sea'")
    kind = {name: numbers.pop(name) for name in ("reflection", "refraction", "scattering") if name in numbers}
    direction = numbers.pop("view", "limb" if "tangent_height" in numbers else "down")
    return View(direction, given=frozenset(SETTINGS) & set(numbers), **kind), numbers


def _jacobian_names(jacobians: bool | str | Iterable[str] | None, engines: Sequence[Engine]) -> list[str]:
    if jacobians is True or (isinstance(jacobians, str) and jacobians == "all"):
        seen = {"temperature", *OF_SURFACE, *(gas for engine in engines for gas in engine.gases)}
        return [name for name in JACOBIANS if name in seen]
    listed = jacobians.split(",") if isinstance(jacobians, str) else jacobians or []
    names = [_SYNONYMS.get(name, name) for name in (str(each).strip().lower() for each in listed)]
    if unknown := [name for name in names if name not in JACOBIANS]:
        raise InputError(f"there is no Jacobian of {unknown[0]!r}: there are {', '.join(JACOBIANS)}")
    return list(dict.fromkeys(names))


def _given_uncertainties(uncertainty: bool | Mapping[str, Any]) -> dict[str, Any]:
    """The option's entries by their variables' names: `h2o_random` is short for `h2o_uncertainty_random`."""
    if not isinstance(uncertainty, Mapping):
        return {}
    known = input_names(JACOBIANS)
    names = {name: name for name in known} | {"_".join(pair): name for name, pair in known.items()}
    if unknown := [key for key in uncertainty if key not in names]:
        raise InputError(f"{unknown[0]!r} is no uncertainty: name one like temperature_random or h2o_systematic")
    return {names[key]: value for key, value in uncertainty.items()}


def _flag_failures(engines: Sequence[Engine], batches: Batches, flags: np.ndarray) -> None:
    """Reject the profiles that do not reach what the view asks for, with one warning."""
    failures = {row: why for each in engines if isinstance(each, PathEngine) for row, why in each.failures.items()}
    if not failures:
        return
    first = f"profile {min(failures)}: {failures[min(failures)]}"
    warnings.warn(f"{len(failures):,} profiles are flagged invalid_profile; {first}", UpwellWarning, stacklevel=4)
    flags[list(failures)] |= Flag.INVALID_PROFILE
    for values in batches.result.values():
        values[list(failures)] = np.nan


class Simulator:
    """`simulate` with its instruments and outputs fixed, for calling on one dataset after another.

    The models are found, and any warning about them given, once. `channels` holds the labels, and `sources` the
    checksums of what the results rest on.
    """

    def __init__(
        self,
        instruments: Wanted,
        *,
        engine: str = "fast",
        jacobians: bool | str | Iterable[str] | None = None,
        weighting_functions: bool = False,
        uncertainty: bool | Mapping[str, Any] = True,
        monochromatic: bool = False,
        optical_depths: bool = False,
        qc: str = "standard",
        data: StrPath | None = None,
        threads: int | None = None,
    ) -> None:
        if qc not in ("standard", "arsa"):
            raise InputError(f"qc must be 'standard' or 'arsa', not {qc!r}")
        self._engines, self.channels = engines_for(instruments, engine, data)
        self._engine, self._qc, self._threads = engine, qc, thread_count(threads)
        self._uncertainty, self._given = uncertainty is not False, _given_uncertainties(uncertainty)
        self._names = [f"jacobian_{name}" for name in _jacobian_names(jacobians, self._engines)]
        if (self._names or self._given) and not all(each.has_jacobians for each in self._engines):
            raise InputError("Jacobians, and the uncertainties that need them, come from the fast engine only")
        self._names += ["level_transmittance", "weighting_function"] * weighting_functions
        self._spectral = ["monochromatic_radiance", "monochromatic_transmittance"] * monochromatic
        self._spectral += ["optical_depth"] * optical_depths
        self.sources = {name: source for each in self._engines for name, source in each.sources.items()}

    def _profiles(self, source: xr.Dataset, numbers: Mapping[str, Any], progress: Progress) -> xr.Dataset:
        if isinstance(source, xr.Dataset) and is_soundings(source):
            settings = {"zenith_angle", "emissivity", "surface_temperature"} & set(source.data_vars)
            completed = complete(source, qc=self._qc, threads=self._threads, progress=progress)
            source = with_options(completed, **{name: source[name] for name in settings})
        return with_options(check_profiles(source), **numbers, **self._given)

    def _scenes(self, profiles: xr.Dataset, sea: bool) -> tuple[Scenes, np.ndarray]:
        gases = [gas for each in self._engines for gas in each.gases]
        if unknown := sorted(set(gases) - {"h2o", *GASES, *profiles.variables}):
            cause = "the data folder has their spectroscopy, but the profiles give no amount"
            warnings.warn(f"left out {', '.join(unknown)}: {cause}", UpwellWarning, stacklevel=4)
        return scenes_from(profiles, gases, sea=sea)

    def _path_engines(self, view: View, scenes: Scenes) -> tuple[Sequence[Engine], dict[str, np.ndarray]]:
        if self._names or self._given:
            raise InputError(
                "Jacobians, weighting functions and uncertainties are supported only for a clear sky over a specular "
                "surface, seen from space, and without monochromatic output"
            )
        if scenes.wind_speed is not None and any(each.planck.wavenumber.min() < 50 for each in self._engines):
            raise InputError("the microwave sea is supported only for a clear sky seen from space: give an emissivity")
        arrays, parts = monochromatic_arrays(self._spectral, self._engines, scenes)
        return [PathEngine(each, view, part) for each, part in zip(self._engines, parts, strict=True)], arrays

    def _input_uncertainty(self, profiles: xr.Dataset, engines: Sequence[Engine]) -> InputUncertainty | None:
        if not self._uncertainty or not (found := InputUncertainty(profiles, JACOBIANS)).quantities:
            return None
        if not all(each.has_jacobians for each in engines):
            message = (
                "the input's uncertainties are propagated only by the fast engine, for a clear sky seen from space"
            )
            warnings.warn(message, UpwellWarning, stacklevel=4)
            return None
        return found

    def _attributes(self, source: xr.Dataset, view: View) -> dict[str, Any]:
        return {
            "Conventions": "CF-1.10",
            "title": "Simulated radiances",
            "upwell_format": FORMAT_VERSION,
            "upwell_version": __version__,
            "engine": self._engine,
            "view": view.direction,
            **({"qc": self._qc} if is_soundings(source) else {}),
            "model_checksums": json.dumps(self.sources),
        }

    def __call__(
        self, source: xr.Dataset, *, progress: Progress = no_progress, **scene: Unpack[SceneOptions]
    ) -> xr.Dataset:
        """The radiances of soundings or profiles. The options are those of `simulate`."""
        view, numbers = _split(scene)
        sea = isinstance(numbers.get("emissivity"), str) and numbers["emissivity"] == "sea"
        profiles = self._profiles(source, numbers | ({"emissivity": 1.0} if sea else {}), progress)
        scenes, flags = self._scenes(profiles, sea)
        engines: Sequence[Engine] = self._engines
        spectra: dict[str, np.ndarray] = {}
        completed = "temperature_top_pressure" in profiles.variables
        if self._spectral or not view.is_plain:
            scenes = replace(scenes, settings=view.settings(profiles) | {"row": np.arange(len(scenes))})
            (engines, spectra), completed = self._path_engines(view, scenes), False

        uncertainty = self._input_uncertainty(profiles, engines)
        names = ["brightness_temperature", *TERMS[: 6 if completed else 4]]
        names += [*(OUTPUTS.values() if uncertainty else ()), *self._names]
        tied = np.isnan(per_profile(profiles, "surface_temperature", "K", np.nan))
        batches = Batches(engines, self.channels, scenes, times_of(profiles), tied, names, uncertainty)
        batches.run(self._threads, progress)
        flags[batches.outside] |= Flag.OUTSIDE_MODEL_RANGE
        _flag_failures(engines, batches, flags)
        return radiances_dataset(batches, spectra, profiles, flags, self._attributes(source, view))

    def files(
        self,
        paths: Iterable[StrPath],
        *,
        reading: Mapping[str, Any] | None = None,
        progress: Progress = no_progress,
        **scene: Unpack[SceneOptions],
    ) -> Iterator[xr.Dataset]:
        """The radiances of files, in order, in pieces small enough that memory does not grow with the input.

        `reading` holds options of `upwell.read`.
        """
        values = len(self.channels) * (12 + _USUAL_LEVELS * len(self._names))
        most = 1 if self._spectral else int(np.clip(_VALUES_IN_A_PIECE // values, 1, 4096))
        parts = [(path, part) for path in paths for part in (io.byte_ranges(path) if Path(path).is_file() else [None])]
        for done, (path, part) in enumerate(parts):
            progress("files", done, len(parts))
            for piece in io.read_chunks(path, byte_range=part, max_profiles=most, **(reading or {})):
                if (kind := io.kind_of(piece)) not in ("soundings", "profiles"):
                    raise InputError(f"holds {kind}, not soundings or profiles", path)
                with naming(path):
                    yield self(piece, progress=progress, **scene)
