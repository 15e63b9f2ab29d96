"""What each ingredient of the exact engine does alone, and how the errors grow without it, K.

The effect is on IASI, for kCARTA's atmosphere. The errors are the rms against kCARTA, the deviation from the observed
IASI spectra at 716 to 724 cm⁻¹, and the rms of HIRS 13 to 18 against CRTM on two atmospheres.
"""

import tempfile
from collections.abc import Collection
from pathlib import Path

import numpy as np
import xarray as xr

import upwell
from benchmarks.accuracy import DATA, reference, rms
from benchmarks.accuracy.crtm_hirs import hirs_errors
from upwell.cli.printing import print_table
from upwell.schema.gases import CATALOGUE, CROSS_SECTION_GASES

_VARIANTS = {  # the file that is left out, line mixing, the foreign continuum
    "line mixing": ("", "false", "closure"),
    "  its Q branches after Strow": ("co2_q_branch_strow1993.csv", "true", "closure"),
    "  its table, for the matrices": ("co2_first_order_y.csv", "true", "closure"),
    "CO2 continuum": ("mt_ckd_co2.csv", "true", "closure"),
    "N2 continuum": ("mt_ckd_n2.csv", "true", "closure"),
    "O2 continuum": ("mt_ckd_o2.csv", "true", "closure"),
    "closure continuum": ("", "true", "plain"),
}


def _folder_without(folder: Path, left_out: Collection[str], mixing: str, foreign: str) -> Path:
    for path in DATA.glob("*/*"):
        if path.name not in left_out:
            (folder / path.parent.name).mkdir(exist_ok=True)
            (folder / path.relative_to(DATA)).symlink_to(path)
    (folder / "physics.toml").write_text(f'line_mixing = {mixing}\nforeign_continuum = "{foreign}"\n')
    return folder


def _spectrum(profiles: xr.Dataset, channels: str, data: Path) -> np.ndarray:
    return upwell.simulate(profiles, channels, engine="exact", data=data).brightness_temperature.values


def _other_errors(data: Path) -> list[float]:
    seen = reference("iasi-observed")
    q_branch = _spectrum(seen, "iasi:285-316", data) - seen.observed_iasi.values[:, 284:316]
    return [q_branch.std(), rms(hirs_errors(np.array([0, 27]), np.array([0, 1]), range(13, 19), "exact", data))]


def main() -> None:
    kcarta = reference("kcarta").drop_dims("monochromatic_wavenumber")
    whole = _spectrum(kcarta, "iasi", DATA)[0]

    def row(name: str, without: np.ndarray, others: list[float]) -> list:
        effect = whole[: len(without)] - without
        peak = abs(effect).argmax()
        return [name, effect[peak], 645 + peak / 4, rms(without[:5281] - kcarta.kcarta_iasi.values[0]), *others]

    rows = [["nothing", np.nan, np.nan, *row("", whole, _other_errors(DATA))[3:]]]
    for gas in CROSS_SECTION_GASES:
        without = _spectrum(kcarta.assign({gas: 0.0}), "iasi:1-5281", DATA)[0]
        rows.append(row(CATALOGUE[gas].long_name, without, [np.nan, np.nan]))
    for name, (left_out, mixing, foreign) in _VARIANTS.items():
        with tempfile.TemporaryDirectory() as folder:
            data = _folder_without(Path(folder), [left_out], mixing, foreign)
            rows.append(row(name, _spectrum(kcarta, "iasi", data)[0], _other_errors(data)))
    print_table(["left out", "its largest effect", "at, cm-1", "kCARTA", "observed Q branch", "CRTM"], rows, 3)
