"""Simulated minus observed IASI and CrIS over the sea, beside UMBC's SARTA on the same atmospheres, K."""

from collections.abc import Mapping

import numpy as np
import xarray as xr
from matplotlib.figure import Figure

import upwell
from benchmarks.accuracy import DATA, ENGINES, IMAGES, reference
from upwell.cli.printing import print_table
from upwell.plots.saving import save_figure

REGIONS = {
    "CO2, stratosphere": (645, 700),
    "CO2, troposphere": (700, 716),
    "CO2 Q branch": (716, 724),
    "CO2 wing": (724, 770),
    "window": (770, 980),
    "ozone": (980, 1080),
    "window, 9 µm": (1080, 1210),
    "CH4, N2O, water": (1210, 1400),
    "water": (1400, 2000),
}
_SPECTRA = {  # the channels, and the variable of UMBC's calculation
    "IASI": ("iasi:1-4231", "sarta_iasi"),
    "CrIS": ("cris:1-1578", "umbc_cris"),
}


def by_region(wavenumber: np.ndarray, errors: Mapping[str, np.ndarray]) -> None:
    """Print the bias and the deviation of each of some errors, (profile, channel), on the channels that all have."""
    rows, known = [], np.isfinite(list(errors.values())).all(axis=(0, 1))
    for name, (low, high) in REGIONS.items():
        inside = [error[:, known & (wavenumber >= low) & (wavenumber < high)] for error in errors.values()]
        rows.append([name, f"{low}-{high}", *(value for each in inside for value in (each.mean(), each.std()))])
    print_table(["region", "cm-1", *(title for name in errors for title in (f"{name}: bias", "deviation"))], rows)


def _compare(sensor: str) -> tuple[xr.DataArray, dict[str, np.ndarray]]:
    """The observed spectra, and the errors of both engines and of SARTA."""
    (channels, theirs), spectra = _SPECTRA[sensor], reference(f"{sensor.lower()}-observed")
    seen, errors = spectra[f"observed_{sensor.lower()}"].rename({f"{sensor.lower()}_wavenumber": "wavenumber"}), {}
    for engine in ENGINES:
        result = upwell.simulate(spectra, channels, engine=engine, data=DATA)
        np.testing.assert_allclose(result.wavenumber, seen.wavenumber, atol=1e-3)
        errors[engine] = result.brightness_temperature.values - seen.values
    return seen, errors | {"SARTA": spectra[theirs].values - seen.values}


def _draw(column: np.ndarray, sensor: str, seen: xr.DataArray, errors: Mapping[str, np.ndarray]) -> None:
    wavenumber = seen.wavenumber.values.copy()
    wavenumber[:-1][np.diff(wavenumber) > 1] = np.nan  # no line across the gap between two bands
    column[0].plot(wavenumber, seen.mean("profile"), "k", linewidth=0.4)
    column[0].set(title=f"{sensor}, mean of two clear spectra", xlim=(640, 1760))
    for axes, name, colour in zip(column[1:], ("exact", "SARTA"), ("tab:blue", "tab:orange"), strict=True):
        axes.plot(wavenumber, errors[name].mean(0), linewidth=0.4, color=colour)
        axes.set_ylim(-4, 4)
        axes.grid(linewidth=0.3)
    column[-1].set_xlabel("wavenumber (cm⁻¹)")


def main() -> None:
    figure = Figure(figsize=(11, 6), layout="constrained")
    panels = figure.subplots(3, 2, sharex=True, sharey="row")
    for axes, label in zip(panels[:, 0], ("observed", "upwell − observed", "SARTA − observed"), strict=True):
        axes.set_ylabel(f"{label} (K)")
    for column, sensor in zip(panels.T, _SPECTRA, strict=True):
        seen, errors = _compare(sensor)
        print(sensor)
        by_region(seen.wavenumber.values, errors)
        _draw(column, sensor, seen, errors)
    print("Targets, for IASI: a deviation of 0.5 at the Q branch, and in the window a bias within 0.3 of SARTA's.")
    save_figure(figure, IMAGES / "observed.png")
