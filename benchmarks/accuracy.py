"""The figures of docs/accuracy.md and docs/views.md: `python -m benchmarks.accuracy [PART...]`.

The two plots are saved in docs/images.
"""

import sys
import tempfile
import time
import warnings
from pathlib import Path

import numpy as np
import xarray as xr
from matplotlib.figure import Figure

import upwell
from benchmarks.harness import SHARED_DATA
from upwell.cli.printing import print_table
from upwell.instruments import built_in
from upwell.instruments.kinds import InfraredInstrument
from upwell.physics import planck_radiance, temperature_from_radiance
from upwell.plots.saving import save_figure
from upwell.transfer import ScatteringLayer
from upwell.transfer.views.columns import hemisphere

DATA, IMAGES = SHARED_DATA / "spectroscopy", Path(__file__).parents[1] / "docs" / "images"
REGIONS = {
    "CO2, stratosphere": (645, 700),
    "CO2, troposphere": (700, 716),
    "CO2 Q branch": (716, 724),
    "CO2 wing": (724, 770),
    "window": (770, 980),
    "ozone": (980, 1080),
    "window, 9 µm": (1080, 1210),
    "CH4, N2O, water": (1210, 1400),
    "water": (1400, 1703),
}


def _reference(name: str) -> xr.Dataset:
    return xr.load_dataset(SHARED_DATA / "reference" / f"{name}.nc")


def _rms(values: np.ndarray, axis: int | None = None) -> np.ndarray:
    return np.sqrt(np.mean(np.square(values), axis=axis))


def lblrtm() -> None:
    reference = _reference("lblrtm")
    with tempfile.TemporaryDirectory() as data:
        for name in ("lines", "continuum", "srf"):
            Path(data, name).symlink_to(DATA / name)
        result = upwell.simulate(reference, [*reference.band.values, "iasi:1-5281"], engine="exact", data=data)
    bands, iasi = np.split(result.brightness_temperature.values, [reference.sizes["band"]], axis=1)
    errors = {
        "bands": bands - reference.expected_brightness_temperature.values,
        "IASI": iasi - reference.expected_iasi.values,
    }
    print_table(
        ["", "rms", "worst", "over 0.3 K"],
        ([k, _rms(e), abs(e).max(), int((abs(e) > 0.3).sum())] for k, e in errors.items()),
        3,
    )
    transmittance = result.transmittance.values[:, : reference.sizes["band"]] - reference.expected_transmittance.values
    print(f"worst transmittance: {abs(transmittance).max():.5f}")


def garand() -> None:
    """ARTS has no CFCs here, and inverts Planck at the band's centre."""
    reference = _reference("garand-arts").assign(cfc11=0.0, cfc12=0.0)
    chosen = reference.isel(view=xr.DataArray(np.arange(42) % 5, dims="profile"))
    result = upwell.simulate(chosen, chosen.band.values, zenith_angle=chosen.view.values, engine="exact", data=DATA)
    ours = temperature_from_radiance(result.wavenumber.values, result.radiance.values)
    error = ours - chosen.expected_brightness_temperature.values
    print_table(["channel", "bias", "deviation"], zip(chosen.band.values, error.mean(0), error.std(0), strict=True))


def _soundings() -> xr.Dataset:
    """Four soundings that passed, spread over each of four stations' files."""
    chosen = []
    for pattern in ("USM00072403*.zip", "AUM00011035*", "BNM00065344*", "NIM*"):
        soundings = upwell.read(min((SHARED_DATA / "soundings/igra2").glob(pattern)))
        good = np.flatnonzero(upwell.simulate(soundings, "hirs-metop-a:8").brightness_temperature.notnull())
        chosen.append(upwell.schema.select_soundings(soundings, good[np.linspace(0, len(good) - 1, 4).astype(int)]))
    return upwell.soundings.complete(upwell.schema.concat_soundings(chosen))


def fast() -> None:
    """Needs pyspectral, for the SEVIRI responses."""
    names = [name for name, each in built_in().items() if isinstance(each, InfraredInstrument)]
    for title, profiles in (("CKDMIP", _reference("ckdmip-profiles")), ("soundings", _soundings())):
        options = {"zenith_angle": np.resize([0, 75, 30, 55], profiles.sizes["profile"]), "emissivity": 0.97}
        ours, exact = (upwell.simulate(profiles, names, engine=e, data=DATA, **options) for e in ("fast", "exact"))
        family = np.array([label.partition(":")[0].split("-")[0] for label in ours.channel.values])
        rows = []
        for name in dict.fromkeys(family):
            error, transmittance = (
                (ours[v] - exact[v]).values[:, family == name] for v in ("brightness_temperature", "transmittance")
            )
            rows.append([name, _rms(error), _rms(error, 0).max(), abs(error).max(), _rms(transmittance, 0).max()])
        print_table([title, "rms", "worst channel's rms", "worst", "transmittance rms"], rows, 4)


def jacobians() -> None:
    """Against central differences. A channel counts where its response to the step is well above rounding, 5e-5 K."""
    channels, profiles = "hirs-metop-a:1-12,iasi:1-5281", _reference("ckdmip-profiles")
    steps = {"temperature": 1.0, "h2o": 0.1, "co2": 0.1, "o3": 0.1, "ch4": 0.1}
    errors: dict[str, list[np.ndarray]] = {name: [] for name in steps}
    for index in range(0, profiles.sizes["profile"], 10):
        row = profiles.isel(profile=index, drop=True).assign(zenith_angle=45.0, emissivity=0.95)
        result = upwell.simulate(row, channels, jacobians=list(steps))
        for name, step in steps.items():
            change = xr.DataArray(step * np.eye(row.sizes["level"]), dims=("profile", "level"))
            moved = (row[name] + c if name == "temperature" else row[name] * np.exp(c) for c in (change, -change))
            up, down = (upwell.simulate(row.assign({name: m}), channels).brightness_temperature.values for m in moved)
            expected = (up - down).T / (2 * step)
            peak = abs(expected).max(axis=1)
            worst, seen = abs(result[f"jacobian_{name}"].values[0] - expected).max(axis=1), peak * step > 0.005
            errors[name].append(100 * worst[seen] / peak[seen])
    joined = {name: np.concatenate(each) for name, each in errors.items()}
    print_table(
        ["Jacobian", "cases", "median % of the peak", "worst", "over 1 %"],
        ([name, each.size, np.median(each), each.max(), int((each > 1).sum())] for name, each in joined.items()),
    )


def observed() -> None:
    reference = _reference("iasi-observed")
    wavenumber, seen = reference.iasi_wavenumber.values, reference.observed_iasi.values
    ours = upwell.simulate(reference, "iasi:1-4231", engine="exact", data=DATA).brightness_temperature.values
    errors = {"upwell": ours - seen, "SARTA": reference.sarta_iasi.values - seen}
    rows = []
    for name, (low, high) in REGIONS.items():
        inside = [error[:, (wavenumber >= low) & (wavenumber < high)] for error in errors.values()]
        rows.append([name, f"{low}-{high}", *(value for each in inside for value in (each.mean(), each.std()))])
    print_table(["region", "cm-1", "bias", "deviation", "SARTA's bias", "deviation"], rows)

    figure = Figure(figsize=(9, 6), layout="constrained")
    top, *others = figure.subplots(3, sharex=True)
    top.plot(wavenumber, seen.mean(0), "k", linewidth=0.4)
    top.set(ylabel="observed (K)", title="IASI over the Pacific, mean of two clear spectra")
    for axes, (name, error) in zip(others, errors.items(), strict=True):
        axes.plot(wavenumber, error.mean(0), linewidth=0.4)
        axes.set(ylabel=f"{name} − observed (K)", ylim=(-8, 8), xlim=wavenumber[[0, -1]])
        axes.grid(linewidth=0.3)
    others[-1].set_xlabel("wavenumber (cm⁻¹)")
    save_figure(figure, IMAGES / "iasi-observed.png")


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


def dust() -> None:
    """The optical properties are made up, with the shape of a mineral dust's."""
    profile = _reference("ckdmip-profiles")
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


PARTS = {part.__name__: part for part in (lblrtm, garand, fast, jacobians, observed, dust)}

if __name__ == "__main__":
    warnings.filterwarnings("ignore", "left out")
    for part in sys.argv[1:] or PARTS:
        PARTS[part]()
