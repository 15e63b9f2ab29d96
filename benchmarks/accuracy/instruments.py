"""Every built-in instrument against CRTM, and ATMS and AIRS against observations."""

import warnings

import numpy as np
import xarray as xr

import upwell
from benchmarks.accuracy import reference, rms
from upwell.cli.printing import print_table
from upwell.instruments import built_in, built_in_name
from upwell.schema.gases import CROSS_SECTION_GASES

STATE = ["pressure", "temperature", "h2o", "o3", "co2", "n2o", "co", "ch4", "o2", "surface_temperature", "latitude"]
ATMS_CHANNELS = [*range(6, 14), *range(20, 23)]
AIRS_REGIONS = {
    "CO2, 650 to 770": (649, 770),
    "window, 770 to 980": (770, 980),
    "ozone, 980 to 1080": (980, 1080),
    "window, 1080 to 1137": (1080, 1137),
    "water and methane, 1216 to 1400": (1216, 1400),
    "water, 1400 to 1614": (1400, 1615),
}


def sensors_of(crtm: xr.Dataset) -> dict[str, str]:
    """Our name of each sensor in CRTM's results that we have, and the stem of its variables."""
    results = {str(key): each.attrs["sensor"] for key, each in crtm.items() if "sensor" in each.attrs}
    names = {built_in_name(sensor): key.removesuffix("_brightness_temperature") for key, sensor in results.items()}
    return {name: stem for name, stem in names.items() if name}


def crtm_differences(crtm: xr.Dataset, name: str, stem: str, **options: object) -> xr.DataArray:
    """Ours minus CRTM's in K, (case, channel): at both angles and, in the microwave, both emissivities."""
    theirs = crtm[f"{stem}_brightness_temperature"]
    if "mw_emissivity" not in theirs.dims:
        theirs = theirs.expand_dims(mw_emissivity=[1.0])
    channels = [built_in()[name].find_channel(str(each)) for each in crtm[f"{stem}_channel"].values]
    # CRTM's coefficients were made without halocarbons and the other heavy molecules.
    profiles = crtm[STATE].assign(dict.fromkeys(CROSS_SECTION_GASES, 0 * crtm.h2o))
    differences = []
    for zenith in theirs.zenith.values:
        for emissivity in theirs.mw_emissivity.values:
            with warnings.catch_warnings():
                warnings.simplefilter("ignore", upwell.UpwellWarning)
                ours = upwell.simulate(profiles, name, zenith_angle=zenith, emissivity=emissivity, **options)
            ours = ours.brightness_temperature.sel(channel=built_in()[name].labels(channels))
            differences.append(ours.values - theirs.sel(zenith=zenith, mw_emissivity=emissivity).values)
    return xr.DataArray(np.concatenate(differences), {"channel": channels}, ("case", "channel"))


def atms_residuals() -> xr.Dataset:
    """Observed minus simulated, K, with the Met Office's bias correction beside it. The land's emissivity is 0.9."""
    file = reference("atms-observed").sel(atms_channel=ATMS_CHANNELS)
    labels = f"atms-noaa-20:{','.join(map(str, ATMS_CHANNELS))}"
    ours = upwell.simulate(file, labels, emissivity=0.9).brightness_temperature.values
    return xr.Dataset({"residual": file.observed_atms - ours, "correction": file.metoffice_bias_correction})


def airs_residuals(**options: object) -> xr.Dataset:
    """Observed minus simulated, K, ours and SARTA's, in the file's channels that AIRS has in level 1B."""
    file = reference("airs-observed")
    ours, black = (
        upwell.simulate(file, "airs:1-1864", emissivity=each, **options).isel(profile=0) for each in ("sea", 1.0)
    )
    centres, wanted = ours.wavenumber.values, file.airs_wavenumber.values
    nearest = np.abs(wanted[:, None] - centres).argmin(axis=1)
    file = file.isel(profile=0).assign(
        ours=("airs_wavenumber", ours.brightness_temperature.values[nearest]),
        black=("airs_wavenumber", black.brightness_temperature.values[nearest]),
    )
    file = file.isel(airs_wavenumber=np.abs(centres[nearest] / wanted - 1) < 2e-5)
    return xr.Dataset({key: file.observed_airs - file[key] for key in ("ours", "black", "sarta_airs")})


def _against_crtm() -> None:
    crtm, rows, beyond = reference("crtm"), [], []
    for name, stem in sensors_of(crtm).items():
        differences = crtm_differences(crtm, name, stem)
        mean = differences.mean("case")
        worst, over = mean[int(np.abs(mean.values).argmax())], mean[np.abs(mean) > 1]
        rows.append([name, str(worst.channel.item()), float(worst), float(rms(differences.values)), over.size])
        if name != "airs":
            beyond += [[f"{name}:{each.channel.item()}", float(each)] for each in over]
    print("Ours minus CRTM's in K, on 50 atmospheres at 0° and 50°; the microwave at emissivities of 1 and 0.6")
    print_table(["instrument", "worst channel", "its mean", "rms of all", "channels beyond 1 K"], rows)
    print()
    print_table(["channel beyond 1 K", "mean"], beyond)


def _against_observations() -> None:
    atms = atms_residuals()
    print("\nNOAA-20's ATMS over Siberia, observed minus simulated in K, 100 pixels")
    columns = [atms.residual.mean("profile"), atms.residual.std("profile"), atms.correction.mean("profile")]
    columns.append((atms.residual - atms.correction).std("profile"))
    rows = list(zip(ATMS_CHANNELS, *(each.values.tolist() for each in columns), strict=True))
    print_table(["channel", "bias", "deviation", "Met Office's bias correction", "deviation after it"], rows)

    airs, rows = airs_residuals(), []
    print("\nAIRS over the sea, observed minus simulated in K, one spectrum. SARTA was run with an emissivity of 1.")
    for region, (low, high) in AIRS_REGIONS.items():
        part = airs.isel(airs_wavenumber=(low <= airs.airs_wavenumber) & (airs.airs_wavenumber < high))
        figures = [float(figure(part[key])) for key in ("ours", "black", "sarta_airs") for figure in (np.mean, np.std)]
        rows.append([region, part.ours.size, *figures])
    print_table(["cm-1", "channels", "bias", "deviation", "at 1", "deviation", "SARTA", "deviation"], rows)


def main() -> None:
    _against_crtm()
    _against_observations()
