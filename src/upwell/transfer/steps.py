"""One simulation, step by step: from the fields of a profiles dataset to the arrays of the result."""

import json
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np
import xarray as xr

from upwell._c import simd
from upwell._parallel import Progress
from upwell._version import __version__
from upwell.errors import InputError
from upwell.physics import solar_position
from upwell.schema import REJECTED, Flag
from upwell.schema.attributes import header
from upwell.schema.gases import GASES
from upwell.transfer import assumptions
from upwell.transfer.batches import (
    CLEAR_TERMS,
    COMPLETED_TERMS,
    Arrays,
    Job,
    KeptBatch,
    has_levels,
    is_worth_keeping,
    run_batches,
)
from upwell.transfer.channels import Channels
from upwell.transfer.findings import warn
from upwell.transfer.inputs import Fields
from upwell.transfer.options import RANGES, Scene
from upwell.transfer.preparation import Inputs, Layout
from upwell.transfer.results import radiances_dataset
from upwell.transfer.reuse import Shelf
from upwell.transfer.uncertainty import OUTPUTS, InputUncertainty
from upwell.transfer.views.paths import PathEngine, monochromatic_arrays
from upwell.transfer.views.view import View

_MICROWAVES = 50.0  # cm⁻¹; below this
_FEW_CHANNELS = 100  # so few that threads would take longer to start than a small batch to run
_KEPT: Shelf[KeptBatch] = Shelf(8)


@dataclass
class Steps:
    """A `Simulator`'s channels and outputs, and what it does with them."""

    channels: Channels
    engine: str
    derivatives: Sequence[str]  # the Jacobians and weighting functions among the variables wanted
    spectral: Sequence[str]  # and the monochromatic ones
    propagate: bool  # the uncertainties that the input has
    uncertainty_asked: bool
    complete_top: bool | None
    told: set[str] = field(default_factory=set)

    def tell_once(self, sentence: str) -> None:
        """Warn of something that holds for all profiles alike, and so for every piece of a file too."""
        if sentence not in self.told:
            warn(sentence)
            self.told.add(sentence)

    def layout_options(self, from_soundings: bool) -> dict[str, Any]:
        """The fields of a `Layout` that do not depend on the input's variables."""
        return {
            "complete_top": self.complete_top,
            "judge_climate": not from_soundings,  # quality control has done that
            "single_precision": all(engine.takes_single_precision for engine in self.channels.engines),
        }

    def tell_of_lacks(self, layout: Layout) -> list[str]:
        """Warn of the gases, the date and the place that the profiles lack. Returns what is assumed for them."""
        if unknown := sorted(set(layout.needed_gases) - {*GASES, *layout.given_gases}):
            cause = "the data folder has their spectroscopy, but the profiles give no amount"
            self.tell_once(f"left out {', '.join(unknown)}: {cause}")
        assumed = assumptions.assumed(layout)
        if assumed and assumptions.date_and_place_matter(layout):
            self.tell_once(assumed[0])
        return assumed

    def clear_job(self, completed: bool = False, uncertainty: InputUncertainty | None = None) -> Job:
        """The work for a clear sky seen from space."""
        names = ["brightness_temperature", *CLEAR_TERMS]
        if completed:
            names += COMPLETED_TERMS
        if uncertainty:
            names += OUTPUTS.values()
        return Job(self.channels.engines, self.channels.columns, [*names, *self.derivatives], uncertainty)

    def _uncertainty(self, fields: Fields, possible: bool) -> InputUncertainty | None:
        if not self.propagate or not (arrays := fields.uncertainties()):
            return None
        if not possible:
            self.tell_once(
                "the input's uncertainties are propagated only by the fast engine, for a clear sky seen from space"
            )
            return None
        return InputUncertainty(arrays)

    def _under_a_clear_sky(self, job: Job, inputs: Inputs, threads: int, progress: Progress) -> Arrays:
        is_shared = threads > 1 and inputs.count > 1 and job.channel_count > _FEW_CHANNELS
        if (
            self.engine != "fast"
            or job.uncertainty
            or is_shared
            or not is_worth_keeping(job, inputs.layout, inputs.count)
        ):
            return run_batches(job, inputs, threads, progress)
        key = (self.channels, tuple(job.names), inputs.layout, inputs.count, simd())
        kept = _KEPT.get(key) or _KEPT.put(key, KeptBatch(job, inputs.layout, inputs.count))
        result = kept.run(inputs.arrays)
        progress("simulating", inputs.count, inputs.count)
        return result

    def _along_paths(self, fields: Fields, inputs: Inputs, view: View, threads: int, progress: Progress) -> Arrays:
        """Any view but the plain one, and monochromatic output."""
        if self.derivatives or self.uncertainty_asked:
            raise InputError(
                "Jacobians, weighting functions and uncertainties are supported only for a clear sky over a specular "
                "surface, seen from space, and without monochromatic output"
            )
        if inputs.layout.sea and self.channels.wavenumber.min() < _MICROWAVES:
            raise InputError("the microwave sea is supported only for a clear sky seen from space: give an emissivity")
        self._uncertainty(fields, possible=False)
        inputs.settings = view.settings({name: fields.numbers(name) for name in view.given}, inputs.count)
        inputs.settings["row"] = np.arange(inputs.count)
        spectra, parts = monochromatic_arrays(self.spectral, self.channels.engines, inputs.count, inputs.layout.width)
        engines = [PathEngine(each, view, part) for each, part in zip(self.channels.engines, parts, strict=True)]
        job = Job(engines, self.channels.columns, ["brightness_temperature", *CLEAR_TERMS])
        result = run_batches(job, inputs, threads, progress)
        if failures := {row: why for engine in engines for row, why in engine.failures.items()}:
            message = f"{len(failures):,} profiles are flagged invalid_profile; profile {min(failures)}"
            warn(f"{message}: {failures[min(failures)]}")
            result["qc_flag"][list(failures)] |= Flag.INVALID_PROFILE.value
            for name in job.names:
                result[name][list(failures)] = np.nan
        if "optical_depth" in spectra:  # the layers that were added above a top are not the caller's
            above = ~(inputs.arrays["pressure"] > result["temperature_top_pressure"][:, None])
            np.copyto(spectra["optical_depth"], np.nan, where=above[:, None])
        return result | spectra

    def add_flags(self, result: Arrays, inputs: Inputs, solar_zenith_angle: np.ndarray | None) -> None:
        """Add `channel_flag`, and the bits of `qc_flag` that do not come from the air or the engines."""
        flags, channels = result["qc_flag"], self.channels
        cautions: Any = assumptions.unknown_flags(inputs) if assumptions.date_and_place_matter(inputs.layout) else 0
        if channels.can_be_flagged:
            angle = np.full(len(flags), np.nan) if solar_zenith_angle is None else solar_zenith_angle
            by_channel = channels.flags(angle, _reflectance(inputs), result["transmittance"])
            by_channel[flags & REJECTED.value != 0] = 0
            cautions = cautions | by_channel.any(axis=1) * Flag.CHANNEL_FLAGGED.value
        else:
            by_channel = np.zeros(result["radiance"].shape, np.int8)
        result["channel_flag"] = by_channel
        if np.count_nonzero(cautions):
            flags |= np.where(flags & REJECTED.value, 0, cautions).astype(np.int32)

    def _attributes(self, fields: Fields, scene: Scene, assumed: list[str], more: Mapping[str, Any]) -> dict[str, Any]:
        passed = assumptions.passed_over(fields, self.channels.gases, scene.view.given)
        if passed:
            self.tell_once(f"passed over: {', '.join(passed)}")
        attrs = header("Simulated radiances", upwell_version=__version__, engine=self.engine, view=scene.view.direction)
        attrs |= {**more, "model_checksums": json.dumps(self.channels.sources)}
        for note, entries in (("assumed", assumed), ("passed_over", passed)):
            if text := "; ".join(filter(None, [str(fields.profiles.attrs.get(note, "")), *entries])):
                attrs[note] = text
        return attrs

    def dataset(
        self, fields: Fields, scene: Scene, threads: int, progress: Progress, attrs: Mapping[str, Any]
    ) -> xr.Dataset:
        """The radiances of profiles that are in memory, or fit there. `attrs` are added to the result's."""
        completed = "temperature_top_pressure" in fields
        inputs = fields.inputs(self.channels.gases, sea=scene.sea, **self.layout_options(completed))
        attrs = self._attributes(fields, scene, self.tell_of_lacks(inputs.layout), attrs)
        if self.spectral or not scene.view.is_plain:
            result = self._along_paths(fields, inputs, scene.view, threads, progress)
        else:
            uncertainty = self._uncertainty(fields, all(each.has_jacobians for each in self.channels.engines))
            result = self._under_a_clear_sky(self.clear_job(completed, uncertainty), inputs, threads, progress)
        sun = None
        if self.channels.need_the_sun:
            place = fields.numbers("latitude"), fields.numbers("longitude")
            sun = solar_zenith(fields.numbers("solar_zenith_angle"), fields.times(), *place)
        self.add_flags(result, inputs, sun)
        if "optical_depth" in result or any(map(has_levels, self.derivatives)):
            result["pressure"] = np.array(inputs.arrays["pressure"], float)
        return radiances_dataset(result, fields, self.channels, attrs)


def solar_zenith(given: np.ndarray, time: np.ndarray, latitude: np.ndarray, longitude: np.ndarray) -> np.ndarray:
    """Each profile's solar zenith angle in degrees: the one given, else that of its time and place, else NaN."""
    _, lowest, highest = RANGES["solar_zenith_angle"]
    angle = np.where((given >= lowest) & (given <= highest), given, np.nan)
    wanted = np.isnan(angle) & ~np.isnat(time) & (np.abs(latitude) <= 90) & np.isfinite(longitude)
    if wanted.any():
        angle[wanted] = 90 - solar_position(time[wanted], latitude[wanted], longitude[wanted]).elevation
    return angle


def _reflectance(inputs: Inputs) -> np.ndarray:
    """The most that each profile's surface reflects, at any wavenumber."""
    if inputs.layout.sea:
        return np.ones(inputs.count)  # as a mirror, in the Sun's glint
    if "emissivity" not in inputs.arrays:
        return np.zeros(inputs.count)
    return np.asarray(1 - inputs.arrays["emissivity"].min(axis=1))
