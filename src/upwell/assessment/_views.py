"""Simulating profiles as single pixels saw them: first to test the pixels for cloud, then the chosen ones in full."""

import warnings
from collections.abc import Collection, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from upwell._files import StrPath
from upwell.assessment import _clear_pixels
from upwell.assessment._budget import JACOBIANS, budget
from upwell.assessment._candidates import Candidates
from upwell.assessment._cloud_tests import Evidence, cloud_test_for, ordinary_atmosphere
from upwell.assessment._surfaces import HIGHEST_MICROWAVE, Emissivities, Seen, simulate_pixels, surface_uncertainty
from upwell.assessment.budget import PARTS, Assumptions
from upwell.colocation import Library
from upwell.errors import UpwellWarning
from upwell.transfer import Simulator

_VALUES_AT_ONCE, _PIXELS_AT_ONCE = 2**24, 4096

Batch = tuple[pd.DataFrame, dict[str, np.ndarray]]
"""Chosen pixels, and their (pixel, channel) arrays of the table of pairs."""


@dataclass(frozen=True)
class Settings:
    """The options of `residuals` that bear on one pixel."""

    cloud_test: str
    cloud_threshold: float
    emissivity: Emissivities
    assumptions: Assumptions
    mismatch: Library | None
    data: StrPath | None
    threads: int | None


class Viewer:
    """One instrument: its candidate pixels, and the simulators that they need. Call `test`, `choose`, then `pairs`."""

    def __init__(
        self, name: str, found: Candidates, labels: Sequence[str], wanted: Collection[str], given: Settings
    ) -> None:
        self.name, self.found, self._given = name, found, given
        shared: dict[str, Any] = {"data": given.data, "threads": given.threads, "uncertainty": False}
        reference = Simulator(labels, **shared)(ordinary_atmosphere())
        self.labels = [label for label in labels if label in wanted]
        self.wavenumber = reference["wavenumber"].sel(channel=self.labels).values
        self.band = "microwave" if self.wavenumber.max() < HIGHEST_MICROWAVE else "infrared"
        self._simulator = Simulator(self.labels, jacobians=JACOBIANS, **shared)
        self.sources = self._simulator.sources
        self.cloud_test = None if given.cloud_test == "none" else cloud_test_for(reference, given.cloud_test)
        pixels = found.pixels
        self._pixels = pixels.assign(scene=0, scene_pixels=1, **dict.fromkeys(Evidence._fields, np.inf))
        self._pixels = self._pixels[~pixels["cloudy"]]
        if self.cloud_test is not None:
            self._tester = Simulator(self.cloud_test.labels, jacobians=["surface_temperature", "emissivity"], **shared)
            if given.cloud_test == "scene" and len(self._pixels):
                self._pixels["scene"] = _clear_pixels.scene_numbers(self._pixels)
                self._pixels = self._pixels[self._pixels["scene"] >= 0]
        elif given.cloud_test != "none" and not pixels["cloudy"].any():
            message = f"{name} is not screened for cloud: its observations have no window channel and no is_cloudy"
            warnings.warn(message, UpwellWarning, stacklevel=4)
        self.chosen, self.not_testable = self._pixels[:0], np.zeros(0, int)

    def _simulate(self, simulator: Simulator, own: xr.Dataset, pixels: pd.DataFrame) -> tuple[Seen, np.ndarray]:
        """The simulation of the pixels, and what they observed."""
        cells = np.ix_(pixels.index, pd.Index(self.found.labels).get_indexer(simulator.channels))
        surface = (self.found.emissivity[cells], self.band, self._given.emissivity, self._given.assumptions)
        return simulate_pixels(simulator, own, pixels, *surface), self.found.observed[cells]

    def _batches(self, pixels: pd.DataFrame, profiles: xr.Dataset, most: int) -> list[pd.DataFrame]:
        """Of the pixels near these profiles; each all land or all sea, with or without a skin and a wind."""
        near = pixels[pixels["launch"].isin(profiles["profile"].values)]
        parts = near.groupby([near["is_land"], near["skin"].isna(), near["wind"].isna()])
        return [part.iloc[at : at + most] for _, part in parts for at in range(0, len(part), most)]

    def test(self, profiles: xr.Dataset) -> None:
        """Find the evidence of cloud in each pixel near these profiles."""
        if self.cloud_test is None:
            return
        for pixels in self._batches(self._pixels, profiles, _PIXELS_AT_ONCE):
            seen, observed = self._simulate(self._tester, profiles.sel(profile=pixels["launch"].to_numpy()), pixels)
            evidence = self.cloud_test.judge(observed - seen.result["brightness_temperature"].values, seen, pixels)
            self._pixels.loc[pixels.index, list(Evidence._fields)] = np.column_stack(evidence)

    def choose(self, launches: np.ndarray) -> None:
        """The nearest clear pixel of each of the launches, which have all been tested."""
        pixels, threshold = self._pixels[self._pixels["launch"].isin(launches)], self._given.cloud_threshold
        tested = pixels[np.isfinite(pixels["worst"])]
        if self._given.cloud_test != "scene" or tested.empty:
            clear = tested[tested["worst"] >= -threshold]
        elif self.band == "microwave":
            clear = _clear_pixels.clear_in_microwave(tested, threshold)
        else:
            clear = _clear_pixels.clear_in_infrared(tested, threshold)
        without_test = pixels[np.isposinf(pixels["worst"])].assign(scene_pixels=0)
        self.chosen = pd.concat([clear[pixels.columns], without_test]).drop_duplicates("launch").sort_index()
        self.not_testable = np.setdiff1d(pixels["launch"], tested["launch"])

    def pairs(self, profiles: xr.Dataset) -> list[Batch]:
        """Of the chosen pixels near these profiles."""
        most = max(_VALUES_AT_ONCE // (3 * len(self.labels) * profiles.sizes["level"]), 1)
        done, assumed = [], self._given.assumptions
        for pixels in self._batches(self.chosen, profiles, most):
            own = profiles.sel(profile=pixels["launch"].to_numpy())
            seen, observed = self._simulate(self._simulator, own, pixels)
            result = seen.result
            arrays = {"observed": observed, "simulated": result["brightness_temperature"].values}
            arrays["residual"] = arrays["simulated"] - observed
            arrays["transmittance"] = result["transmittance"].values
            arrays["surface_uncertainty"] = surface_uncertainty(seen, assumed)
            arrays["emissivity_assumed"] = seen.emissivity_assumed
            arrays["channel_flag"] = result["channel_flag"].values if "channel_flag" in result else np.zeros(1)
            parts = budget(result, own, pixels, assumed, self._given.mismatch, seen.emissivity_sigma)
            arrays |= dict(zip(PARTS, parts, strict=True))
            done.append((pixels.assign(instrument=self.name, qc_flag=result["qc_flag"].values), arrays))
        return done
