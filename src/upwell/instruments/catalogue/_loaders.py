"""Where in the folder `srf` a built-in instrument's responses are, and what each source needs done to them."""

from collections.abc import Sequence
from dataclasses import dataclass
from importlib.util import find_spec
from pathlib import Path

import numpy as np

from upwell.errors import InputError, MissingDataError
from upwell.instruments.responses import GratingShape, Response, ShortWaveWindow

SEVIRI_SPREADSHEET = "MSG_SEVIRI_Spectral_Response_Characterisation.XLS"
PYSPECTRAL_ARCHIVE = "pyspectral_rsr_data.tgz"
AIRS_PROPERTIES = "AIRS.L2.I.channel_properties.anc"
AIRS_CHANNELS = 2378
SEVIRI_BANDS = ("IR3.9", "IR6.2", "IR7.3", "IR8.7", "IR9.7", "IR10.8", "IR12.0", "IR13.4")
_SEVIRI_MODELS = {8: "PFM", 9: "FM2", 10: "FM3", 11: "FM4"}
_SHORT_WAVE_WINDOW = 2500.0  # cm⁻¹; a band that is centred above this lies in it


def _present(path: Path) -> Path:
    if not path.is_file():
        raise MissingDataError(f"{path} is missing: run `upwell data fetch`, or name another data folder with --data")
    return path


def _read(path: Path, unit: str | None = None) -> list[Response]:
    from upwell.instruments.response_files import read_responses

    return read_responses(_present(path), unit=unit)


def _band(wavenumber: np.ndarray, response: np.ndarray) -> Response:
    kind = ShortWaveWindow if np.average(wavenumber, weights=response.clip(0)) > _SHORT_WAVE_WINDOW else Response
    return kind(wavenumber, response)


def _main_lobe(response: Response, floor: float) -> Response:
    """The part around the peak that stays above `floor`."""
    low, peak = np.flatnonzero(response.response < floor), response.response.argmax()
    kept = slice(low[low < peak].max(initial=-1) + 1, low[low > peak].min(initial=len(response.response)))
    return _band(response.wavenumber[kept], response.response[kept])


def _mean(detectors: Sequence[Response]) -> Response:
    """The response whose radiance is the mean of the detectors' radiances."""
    if len(detectors) == 1:
        return detectors[0]
    grid = np.unique(np.concatenate([each.wavenumber for each in detectors]))
    curves = [np.interp(grid, each.wavenumber, each.response, left=0, right=0) / each.width for each in detectors]
    return _band(grid, np.mean(curves, axis=0))


@dataclass(frozen=True)
class Arts:
    """The channels at `positions` in a pair of ARTS files, with their wavenumbers multiplied by `factor`.

    What lies outside the main lobe, below `floor` times the peak, is left out.
    """

    stem: str
    positions: Sequence[int]
    factor: float = 1.0
    floor: float = 0.0

    def __call__(self, folder: Path) -> list[Response]:
        path = folder / f"{self.stem}.backend_channel_response.xml"
        responses = _read(path)
        if len(responses) <= max(self.positions):
            raise InputError(f"holds {len(responses)} channels, not {max(self.positions) + 1}", path)
        scaled = [Response(responses[at].wavenumber * self.factor, responses[at].response) for at in self.positions]
        return [_main_lobe(each, self.floor) for each in scaled]


@dataclass(frozen=True)
class Tables:
    """A file for each channel, in `unit` if the files do not settle it. `floor` is as for `Arts`."""

    names: Sequence[str]
    floor: float = 0.0
    unit: str | None = None

    def __call__(self, folder: Path) -> list[Response]:
        return [_main_lobe(_read(folder / name, self.unit)[0], self.floor) for name in self.names]


@dataclass(frozen=True)
class Pyspectral:
    """The `bands` of a file in pyspectral's archive, each averaged over its detectors. `floor` is as for `Arts`."""

    stem: str
    bands: Sequence[str]
    floor: float = 0.0

    def __call__(self, folder: Path) -> list[Response]:
        from upwell.instruments.files.pyspectral import detector_curves

        bands = detector_curves(_present(folder / PYSPECTRAL_ARCHIVE), f"rsr_{self.stem}.h5", self.bands)
        return [_mean([_main_lobe(Response(*curve), self.floor) for curve in band]) for band in bands]


@dataclass(frozen=True)
class Seviri:
    """EUMETSAT's responses of one Meteosat's SEVIRI, from whichever of three copies the folder has."""

    number: int

    def __call__(self, folder: Path) -> list[Response]:
        from upwell.instruments.response_files import read_seviri_response

        if self.number == 9 and (folder / "MET9_SEVIRI.backend_channel_response.xml").is_file():
            return Arts("MET9_SEVIRI", range(4, 12))(folder)
        places = [folder / SEVIRI_SPREADSHEET]
        if (package := find_spec("pyspectral")) and package.origin:
            places.append(Path(package.origin).parent / "data" / SEVIRI_SPREADSHEET)
        spreadsheet = next((place for place in places if place.is_file()), None)
        if spreadsheet is None or (folder / PYSPECTRAL_ARCHIVE).is_file():
            return Pyspectral(f"seviri_Meteosat-{self.number}", SEVIRI_BANDS)(folder)
        responses = [read_seviri_response(spreadsheet, band, _SEVIRI_MODELS[self.number]) for band in SEVIRI_BANDS]
        return [_band(each.wavenumber, each.response) for each in responses]


def airs_shapes(folder: Path) -> list[GratingShape]:
    """The centres and widths in NASA's table, whose format is (i5, f9.3, 1x, a5, i5, f7.4, f6.3, ...)."""
    path = _present(folder / AIRS_PROPERTIES)
    shapes = []
    for number, line in enumerate(path.read_text("latin-1").splitlines(), 1):
        if line.strip() and not line.startswith("!"):
            try:
                shapes.append(GratingShape(centre=float(line[5:14]), width=float(line[32:38])))
            except ValueError:
                raise InputError("is not a row of AIRS's channel properties", path, number) from None
    if len(shapes) != AIRS_CHANNELS:
        raise InputError(f"holds {len(shapes)} channels, not {AIRS_CHANNELS}", path)
    return shapes
