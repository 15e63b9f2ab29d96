"""IASI under a layer of dust, against DISORT on every layer, K."""

import time

import numpy as np
import xarray as xr
from matplotlib.figure import Figure

import upwell
from benchmarks.accuracy import DATA, IMAGES, reference
from upwell.cli.printing import print_table
from upwell.physics import planck_radiance, temperature_from_radiance
from upwell.plots.saving import save_figure
from upwell.transfer import ScatteringLayer
from upwell.transfer.views.columns import hemisphere


def _whole_column(profile: xr.Dataset, centre: float, layer: ScatteringLayer, levels: slice) -> tuple[float, float]:
    """An IASI channel, clear and dusty, by DISORT on all the layers, every 0.004 cm⁻¹ within 2 cm⁻¹ of its centre."""
    from PythonicDISORT import pydisort

    spectra = upwell.simulate(profile, f"{centre - 2}-{centre + 2}cm-1", engine="exact", data=DATA, optical_depths=True)
    near = np.flatnonzero(abs(spectra.monochromatic_wavenumber.values - centre) <= 2)[::8]
    wavenumber, gas = spectra.monochromatic_wavenumber.values[near], spectra.optical_depth.values[0, near, :-1]
    path = np.linspace(0, 2, 2001)
    shape = np.trapezoid(np.exp(-0.889927 * path**2) * np.cos(2 * np.pi * np.outer(wavenumber - centre, path)))
    share = np.zeros(gas.shape[1])
    share[levels] = np.diff(profile.pressure.values)[levels] / np.diff(profile.pressure.values)[levels].sum()

    def radiance(k: int, amount: float) -> float:
        extinction, albedo, asymmetry = layer.properties(wavenumber[k])
        thickness = np.maximum(gas[k] + amount * extinction * share, 1e-8)[::-1]
        planck = planck_radiance(wavenumber[k], profile.temperature.values[::-1])
        slope, depth = np.where(thickness < 1e-5, 0, np.diff(planck) / thickness), thickness.cumsum()
        moments = np.tile(asymmetry ** np.arange(17), (len(depth), 1))
        source = np.stack([planck[1:] - slope * depth, slope], axis=1)
        scattered = amount * extinction * albedo * share[::-1] / thickness
        options = {"b_pos": planck[-1], "only_flux": True, "f_arr": moments[:, -1], "s_poly_coeffs": source}
        return pydisort(depth, scattered, 16, moments, 0, 0, 0, **options)[3](0)[7]

    means = [np.average([radiance(k, amount) for k in range(len(near))], weights=shape) for amount in (0, 1)]
    return tuple(temperature_from_radiance(centre, means))


def main() -> None:
    """The optical properties are made up, with the shape of a mineral dust's."""
    profile = reference("ckdmip-profiles")
    profile = profile.isel(profile=int(profile.temperature.values[:, 0].argmax()))
    levels = slice(*np.searchsorted(-profile.pressure.values, [-850, -600]))
    points = np.array([750, 850, 950, 1050, 1150, 1250])
    layer = ScatteringLayer(
        top_pressure=float(profile.pressure[levels.stop]),
        bottom_pressure=float(profile.pressure[levels.start]),
        optical_depth=(points, [0.35, 0.4, 0.7, 0.95, 0.55, 0.25]),
        single_scattering_albedo=(points, [0.5, 0.55, 0.5, 0.42, 0.3, 0.45]),
        asymmetry=(points, [0.5, 0.55, 0.48, 0.42, 0.6, 0.68]),
    )
    options = {"zenith_angle": np.degrees(np.arccos(hemisphere(8)[0][7])), "threads": 1}
    clear = upwell.simulate(profile, "iasi:421-2421", **options)
    start = time.process_time()
    dusty = upwell.simulate(profile, "iasi:421-2421", scattering=layer, **options)
    print(f"2,001 channels under dust: {time.process_time() - start:.1f} s")
    wavenumber, ours = clear.wavenumber.values, np.array([each.brightness_temperature[0] for each in (clear, dusty)])
    rows = []
    for centre in (801.0, 852.5, 961.0, 1042.0, 1129.0, 1231.5):
        fast_pair, fine = ours[:, abs(wavenumber - centre).argmin()], _whole_column(profile, centre, layer, levels)
        rows.append([centre, fine[1] - fine[0], *(fast_pair - fine)])
    print_table(["cm-1", "effect of the dust", "clear error", "dusty error"], rows, 3)

    figure = Figure(figsize=(9, 4.5), layout="constrained")
    top, bottom = figure.subplots(2, sharex=True)
    top.plot(wavenumber, ours.T, linewidth=0.5, label=["clear", "dust"])
    top.set(ylabel="brightness temperature (K)", title="IASI's window under a dust layer from 850 to 600 hPa")
    top.legend(loc="lower left")
    bottom.plot(wavenumber, ours[1] - ours[0], "k", linewidth=0.5)
    bottom.set(xlabel="wavenumber (cm⁻¹)", ylabel="dust − clear (K)", xlim=wavenumber[[0, -1]])
    save_figure(figure, IMAGES / "dust.png")
