"""Small constructed inputs: atmospheres, and a data folder with made-up spectroscopy."""

import netCDF4
import numpy as np
import xarray as xr

LEVELS = ("profile", "level")


def atmospheres(count=3, levels=40, seed=0):
    """Plausible profiles from polar to tropical, up to 0.05 hPa, with only what a profiles dataset must have."""
    random = np.random.default_rng(seed)
    surface, warm = random.uniform(900, 1030, (count, 1)), random.uniform(255, 303, (count, 1))
    pressure = surface * (0.05 / surface) ** (np.linspace(0, 1, levels) ** 1.8)
    height = 7 * np.log(surface / pressure)
    aloft = np.interp(height, [0, 20, 48, 75], [205, 212, 268, 215])
    temperature = np.maximum(warm - 6.5 * height, aloft) + random.normal(0, 0.5, pressure.shape)
    h2o = 0.02 * np.exp((warm - 300) / 16) * np.exp(-height / 2) + 4e-6
    return xr.Dataset({"pressure": (LEVELS, pressure), "temperature": (LEVELS, temperature), "h2o": (LEVELS, h2o)})


def isothermal(temperature=260.0, levels=40):
    profiles = atmospheres(1, levels)
    return profiles.assign(temperature=profiles.temperature * 0 + temperature)


def line_record(molecule, wavenumber, intensity, air=0.07, own=0.1, energy=300.0, exponent=0.7, shift=0.0, code="1"):
    widths = f"{air:.4f}"[1:] + f"{own:5.3f}"
    shift = f"{shift:.6f}".replace("0.", ".", 1).rjust(8)
    text = (
        f"{molecule:2d}{code}{wavenumber:12.6f}{intensity:10.3E} 0.000E+00{widths}{energy:10.4f}{exponent:4.2f}{shift}"
    )
    return text.ljust(160)


def write_lines(folder, records, coverage=(600, 2000)):
    (folder / "lines").mkdir(parents=True, exist_ok=True)
    (folder / "lines" / "made.par").write_text("".join(f"{record}\n" for record in records))
    if coverage:
        (folder / "lines" / "coverage.txt").write_text(f"{coverage[0]} {coverage[1]}\n")
    return folder


def write_continuum(folder, own=2e-25, foreign=1e-28):
    """Coefficients that are the same at every wavenumber. The closure continuum is twice the plain one."""
    (folder / "continuum").mkdir(parents=True, exist_ok=True)
    wavenumber = np.arange(-20.0, 3500, 10)
    with netCDF4.Dataset(folder / "continuum" / "made.nc", "w") as file:
        file.createDimension("wavenumbers", len(wavenumber))
        spectra = {"wavenumbers": wavenumber, "self_absco_ref": own, "for_absco_ref": foreign, "self_texp": 5.0}
        spectra["for_closure_absco_ref"] = 2 * foreign
        for name, values in spectra.items():
            file.createVariable(name, "f8", ("wavenumbers",))[:] = values
        for name, value in {"ref_press": 1013.0, "ref_temp": 296.0}.items():
            file.createVariable(name, "f8")[...] = value
    return folder


def cross_section_text(molecule, low, high, temperature, torr, values):
    header = f"{molecule:>20}{low:10.4f}{high:10.4f}{len(values):7d}{temperature:7.2f}{torr:6.1f}{max(values):10.3E}"
    rows = ["".join(f"{value:10.3E}" for value in values[at : at + 10]) for at in range(0, len(values), 10)]
    return "\n".join([header, *rows, ""])


def write_data_folder(folder):
    """Water, CO2 and ozone lines from 870 to 930 cm⁻¹, thin to opaque, and a continuum."""
    random = np.random.default_rng(1)
    records = [
        line_record(
            molecule, random.uniform(870, 930), 10 ** random.uniform(*strengths), energy=random.uniform(0, 1200)
        )
        for molecule, count, strengths in ((1, 25, (-26, -22)), (2, 40, (-25, -21)), (3, 60, (-22, -20)))
        for _ in range(count)
    ]
    return write_continuum(write_lines(folder, records))
