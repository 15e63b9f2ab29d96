"""Every built-in instrument against CRTM, and ATMS and AIRS against observations."""

import numpy as np
import xarray as xr

import upwell
from benchmarks.accuracy import DATA, reference, rms
from upwell.cli.printing import print_table
from upwell.instruments import Response, built_in, built_in_name, radiometer
from upwell.schema.gases import CROSS_SECTION_GASES

STATE = ["pressure", "temperature", "h2o", "o3", "co2", "n2o", "co", "ch4", "o2", "surface_temperature", "latitude"]
OTHER_EDITIONS = ("abi-goes-16:16", "hirs-noaa-7:16")
WIDE_BANDS = ("seviri-meteosat-8:4", "seviri-meteosat-10:4")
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


def crtm_profiles(crtm: xr.Dataset) -> xr.Dataset:
    """CRTM's coefficients were made without halocarbons and the other heavy molecules, and it was given no Sun."""
    return crtm[STATE].assign(dict.fromkeys(CROSS_SECTION_GASES, 0 * crtm.h2o)).assign(solar_zenith_angle=180.0)


def crtm_differences(crtm: xr.Dataset, name: str, stem: str) -> xr.DataArray:
    """Ours minus CRTM's in K, (profile, zenith, emissivity, channel)."""
    theirs = crtm[f"{stem}_brightness_temperature"]
    if "mw_emissivity" not in theirs.dims:
        theirs = theirs.expand_dims(mw_emissivity=[1.0], axis=2)
    channels = [built_in()[name].find_channel(str(each)) for each in crtm[f"{stem}_channel"].values]
    ours = np.empty(theirs.shape)
    for i, zenith in enumerate(theirs.zenith.values):
        for j, emissivity in enumerate(theirs.mw_emissivity.values):
            result = upwell.simulate(crtm_profiles(crtm), name, zenith_angle=zenith, emissivity=emissivity)
            ours[:, i, j] = result.brightness_temperature.sel(channel=built_in()[name].labels(channels))
    return xr.DataArray(ours - theirs.values, {"channel": channels}, ("profile", "zenith", "emissivity", "channel"))


def worst_means(differences: xr.DataArray) -> xr.DataArray:
    """Each channel's mean over the atmospheres and angles, at the emissivity where it is larger."""
    means = differences.mean(["profile", "zenith"])
    return means.isel(emissivity=abs(means).argmax("emissivity"))


def at_crtms_centre(crtm: xr.Dataset, label: str) -> float:
    """The mean change in K at nadir, on five atmospheres, when our response is moved to the centre of CRTM's."""
    name, channel = label.split(":")
    response, stem = built_in()[name].shapes(DATA)[channel], sensors_of(crtm)[name]
    shift = float(crtm[f"{stem}_wavenumber"].sel({f"{stem}_channel": int(channel)})) - response.planck.wavenumber[0]
    moved = radiometer("moved", [response, Response(response.wavenumber + shift, response.response)])
    few = crtm_profiles(crtm).isel(profile=slice(None, None, 10), level=slice(None, None, 4))
    return float(np.diff(upwell.simulate(few, moved, engine="exact", data=DATA).brightness_temperature).mean())


def without_planck_weighting(crtm: xr.Dataset, label: str) -> float:
    """The mean change in K at nadir when the band's mean transmittance is multiplied by its mean Planck function.

    Over a wide band, that gives too little weight to the long-wave side, where most of the radiance is.
    """
    name, channel = label.split(":")
    planck = built_in()[name].shapes(DATA)[channel].planck
    result = upwell.simulate(crtm_profiles(crtm), label, weighting_functions=True).isel(channel=0)
    passed, source = result.level_transmittance.values, planck.radiance(crtm.temperature.values[..., None])[..., 0]
    emitted = ((source[:, 1:] + source[:, :-1]) / 2 * np.diff(passed)).sum(axis=1, keepdims=True)
    radiance = emitted + passed[:, :1] * planck.radiance(crtm.surface_temperature.values[:, None])
    return float((planck.temperature(radiance)[:, 0] - result.brightness_temperature.values).mean())


def atms_residuals() -> xr.Dataset:
    """Observed minus simulated, K, with the Met Office's bias correction beside it. The land's emissivity is 0.9."""
    file = reference("atms-observed").sel(atms_channel=ATMS_CHANNELS)
    labels = f"atms-noaa-20:{','.join(map(str, ATMS_CHANNELS))}"
    ours = upwell.simulate(file, labels, emissivity=0.9).brightness_temperature.values
    correction = file.metoffice_bias_correction.where(lambda values: values != 0)  # 0 is a pixel that has none
    return xr.Dataset({"residual": file.observed_atms - ours, "correction": correction})


def airs_residuals() -> xr.Dataset:
    """Observed minus simulated, K, ours and SARTA's, in the file's channels that AIRS has in level 1B."""
    file = reference("airs-observed")
    ours, black = (upwell.simulate(file, "airs:1-1864", emissivity=each).isel(profile=0) for each in ("sea", 1.0))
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
        mean = worst_means(differences)
        worst, over = mean[int(np.abs(mean.values).argmax())], mean[np.abs(mean) > 1]
        rows.append([name, str(worst.channel.item()), float(worst), float(rms(differences.values)), over.size])
        for each in over:
            place = crtm[f"{stem}_wavenumber"].sel({f"{stem}_channel": int(each.channel.item())})
            beyond.append([f"{name}:{each.channel.item()}", float(place), float(each)])
    print("Ours minus CRTM's in K, on 50 atmospheres at 0° and 50°; the microwave at emissivities of 1 and 0.6")
    print_table(["instrument", "worst channel", "its mean", "rms of all", "channels beyond 1 K"], rows)
    print()
    print_table(["channel beyond 1 K", "CRTM's cm-1", "mean"], beyond)
    print()
    causes = [[label, "moved to CRTM's centre", at_crtms_centre(crtm, label)] for label in OTHER_EDITIONS]
    causes += [[label, "without Planck's weighting", without_planck_weighting(crtm, label)] for label in WIDE_BANDS]
    print_table(["channel", "ours", "changes by"], causes)


def _against_observations() -> None:
    atms = atms_residuals()
    print("\nNOAA-20's ATMS over Siberia, observed minus simulated in K, 100 pixels")
    columns = [atms.residual.mean("profile"), atms.residual.std("profile"), atms.correction.mean("profile")]
    columns += [(atms.residual - atms.correction).mean("profile"), atms.correction.count("profile")]
    rows = list(zip(ATMS_CHANNELS, *(each.values.tolist() for each in columns), strict=True))
    print_table(["channel", "bias", "deviation", "Met Office's bias correction", "bias after it", "pixels"], rows)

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
