"""One thermal channel: its Planck function in the solver's form, and the units its radiance comes in."""

import json
from functools import cached_property
from typing import Any

import numpy as np
import xarray as xr
from numpy.polynomial import Polynomial

from upwell._files import StrPath, data_folder
from upwell.errors import InputError, MissingDataError
from upwell.instruments import built_in
from upwell.instruments.band_planck import BandPlanck
from upwell.instruments.kinds import InfraredInstrument, Radiometer
from upwell.instruments.responses import Response
from upwell.instruments.selection import Wanted
from upwell.io.images.image import IN_BAND, PER_MICROMETRE, per_micrometre
from upwell.physics.constants import C1, C2
from upwell.schema.radiances import RADIANCE_UNITS
from upwell.schema.units import convert_units, find_unit
from upwell.surface.skin import _layout as at
from upwell.transfer import Simulator
from upwell.transfer.channels import OUT_OF_EQUILIBRIUM, SUNLIT_IN_DRY_AIR, SUNSET, SUNSET_ALOFT
from upwell.transfer.engines.plan import engines_for, requests_for

# The area under each response scaled to a peak of 1, in cm⁻¹, so that Meteosat's counts need no data folder.
MVIRI_WIDTHS = {
    f"mviri-meteosat-{number}:{channel}": width
    for channel, widths in (
        ("ir", (105.617, 122.770, 100.186, 100.799, 104.585, 133.083)),
        ("wv", (330.662, 316.555, 209.630, 241.016, 211.548, 253.162)),
    )
    for number, width in enumerate(widths, 2)
}


def _from_response(channel: Wanted, data: StrPath | None) -> tuple[list[str], BandPlanck]:
    """The labels asked for, and the first one's Planck function, with no model and no spectroscopy."""
    requests = requests_for(channel, data)
    labels = [label for request in requests for label in request.instrument.labels(request.channels)]
    if not isinstance(instrument := requests[0].instrument, InfraredInstrument):
        raise InputError(f"the response of {labels[0]} is not known: give its response file")
    return labels, instrument.shapes(data_folder(data))[requests[0].channels[0]].planck


class Band:
    """The one channel that `channel` names, and the engine that simulates it.

    Unless it must be `modelled`, a channel that no engine can simulate is taken from its response alone.
    """

    def __init__(
        self,
        channel: Wanted,
        engine: str = "fast",
        data: StrPath | None = None,
        threads: int | None = None,
        *,
        modelled: bool = True,
    ) -> None:
        self._asked, self.engine, self._data = channel, engine, data
        self._simulator: Simulator | None = None
        try:
            engines, labels = engines_for(channel, engine, data)
        except (InputError, MissingDataError):
            if modelled or engine not in ("fast", "exact"):
                raise
            labels, self.planck = _from_response(channel, data)
        else:
            self.planck = engines[0].planck
            self._simulator = Simulator(channel, engine=engine, data=data, threads=threads, uncertainty=False)
        if len(labels) != 1:
            raise InputError(f"name one channel, such as {labels[0]}: {len(labels)} were named")
        self.label, self.wavenumber = labels[0], float(self.planck.wavenumber[0])
        self.k1, self.k2 = C1 * self.wavenumber**3, C2 * self.wavenumber

    def simulate(self, profiles: xr.Dataset, **scene: Any) -> xr.Dataset:
        """As `upwell.simulate`, for this channel."""
        if self._simulator is None:
            raise InputError(f"{self.label} was set up without a model, and cannot be simulated")
        return self._simulator(profiles, **scene)

    @property
    def sees_sunlight(self) -> bool:
        """Whether reflected sunlight, which no engine holds, matters by day wherever the surface is seen."""
        return self.wavenumber >= SUNLIT_IN_DRY_AIR[0]

    @property
    def sunset(self) -> float:
        """The solar zenith angle, in degrees, from which the channel is free of the Sun, as for `channel_flag`."""
        return SUNSET_ALOFT if OUT_OF_EQUILIBRIUM[0] <= self.wavenumber <= OUT_OF_EQUILIBRIUM[1] else SUNSET

    @property
    def record(self) -> dict[str, str]:
        """The attributes that say what a result rests on."""
        return {
            "engine": self.engine,
            "model_checksums": json.dumps(self._simulator.sources if self._simulator else {}),
        }

    def radiance(self, temperature: np.ndarray | float) -> np.ndarray:
        """Of a black body, in mW m⁻² sr⁻¹ (cm⁻¹)⁻¹."""
        return self.planck.radiance(np.asarray(temperature, float)[..., None])[..., 0]

    def temperature(self, radiance: np.ndarray | float) -> np.ndarray:
        """The inverse of `radiance`."""
        return self.planck.temperature(np.asarray(radiance, float)[..., None])[..., 0]

    def slope(self, temperature: float) -> float:
        """The derivative of `radiance`, per K."""
        return float(self.planck.slope([temperature])[0])

    @cached_property
    def constants(self) -> np.ndarray:
        """K1, K2, and the six coefficients of u = ln(1 + K1 / radiance) in w = K2 / T."""
        w = self.k2 / np.geomspace(at.COLDEST_SEEN, at.WARMEST, 64)
        excess = np.log1p(self.k1 / self.radiance(self.k2 / w)) - w
        coefficients = np.pad(Polynomial.fit(w, excess, 5, w=w**-2.0).convert().coef, (0, 6))[:6]
        return np.array([self.k1, self.k2, *coefficients + np.eye(6)[1]], np.float32)

    def _width(self) -> float:
        request = requests_for(self._asked, self._data)[0]
        if self.label in MVIRI_WIDTHS and request.instrument is built_in().get(request.instrument.name):
            return MVIRI_WIDTHS[self.label]
        if isinstance(request.instrument, Radiometer):
            response = request.instrument.shapes(data_folder(self._data))[request.channels[0]]
            if isinstance(response, Response):
                return response.width
        raise InputError(f"radiance in {IN_BAND} needs the response of {self.label}: give its response file")

    def scale(self, units: str) -> float:
        """What turns a radiance in `units` into mW m⁻² sr⁻¹ (cm⁻¹)⁻¹; 0 for a unit of temperature.

        A mean over wavelength and a mean over wavenumber differ only in the area under the response, so this is exact.
        """
        if (per_wavelength := per_micrometre(units)) is not None:
            return per_wavelength * 1e7 * float((self.planck.weights / self.planck.nodes**2).sum())
        unit = find_unit(units)
        if unit == find_unit(IN_BAND):
            return 1e3 / self._width()
        if unit is None or unit.kind not in ("temperature", "spectral radiance"):
            known = f"K, degC, {PER_MICROMETRE}, {RADIANCE_UNITS}, {IN_BAND} or microflick"
            raise InputError(f"the unit {units!r} is neither a temperature nor a radiance: give one of {known}")
        return 0.0 if unit.kind == "temperature" else float(convert_units(1.0, units, RADIANCE_UNITS))

    def brightness_temperature(self, values: np.ndarray, units: str) -> np.ndarray:
        """K, from a temperature or a radiance in `units`."""
        scale = self.scale(units)
        return self.temperature(values * scale) if scale else convert_units(values, units, "K")
