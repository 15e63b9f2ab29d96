"""Against nature, and against codes with a spectroscopy of their own. docs/accuracy.md has the figures."""

import numpy as np
import pytest
import xarray as xr

import upwell
from upwell.instruments.catalogue import uncorrected_hirs
from upwell.physics import temperature_from_radiance
from upwell.schema.gases import CROSS_SECTION_GASES, GASES

ENGINES = ["exact", "fast"]


def simulated(shared, profiles, channels, engine, **options):
    result = upwell.simulate(profiles, channels, engine=engine, data=shared / "spectroscopy-2", **options)
    return result.brightness_temperature.values


def rms(error):
    return np.sqrt(np.mean(np.square(error)))


@pytest.mark.parametrize("engine", ENGINES)
def test_iasi_against_kcarta(shared, engine):
    reference = xr.load_dataset(shared / "reference/kcarta.nc").drop_dims("monochromatic_wavenumber")
    error = simulated(shared, reference, "iasi:1-5281", engine) - reference.kcarta_iasi.values
    assert rms(error) < 0.28
    assert np.abs(error).max() < 1.7


@pytest.mark.parametrize("engine", ENGINES)
def test_hirs_against_crtm(shared, engine):
    reference = xr.load_dataset(shared / "reference/crtm.nc")
    if engine == "exact":  # for time's sake
        reference = reference.isel(profile=[0, 20, 40], level=slice(None, None, 2), zenith=[1])
    names = ("pressure", "temperature", "surface_temperature", "latitude", "time", *GASES)
    profiles = reference[[name for name in names if name in reference]]
    ours = [simulated(shared, profiles, "hirs-metop-a:1-18", engine, zenith_angle=a) for a in reference.zenith.values]
    error = np.stack(ours, axis=1) - reference.hirs4_metop_a_brightness_temperature.values[..., :18]
    assert rms(error) < 0.3
    assert np.abs(error.mean(axis=(0, 1))).max() < 0.65


@pytest.mark.parametrize("engine", ENGINES)
def test_iasi_against_observed_spectra(shared, engine):
    reference = xr.load_dataset(shared / "reference/iasi-observed.nc").sel(iasi_wavenumber=slice(716, 979.75))
    error = simulated(shared, reference, "iasi:285-1340", engine) - reference.observed_iasi
    assert error.sel(iasi_wavenumber=slice(716, 724)).std() < 0.5
    beyond_sarta = error - (reference.sarta_iasi - reference.observed_iasi)
    assert abs(beyond_sarta.sel(iasi_wavenumber=slice(770, 980)).mean()) < 0.3


@pytest.mark.parametrize("engine", ENGINES)
def test_cris_against_observed_spectra(shared, engine):
    reference = xr.load_dataset(shared / "reference/cris-observed.nc").isel(cris_wavenumber=slice(80, 528))
    error = simulated(shared, reference, "cris:81-528", engine) - reference.observed_cris
    assert error.sel(cris_wavenumber=slice(716, 724)).std() < 0.5
    assert abs(error.sel(cris_wavenumber=slice(770, 980)).mean()) < 0.3


def test_hirs_against_arts(shared):
    """ARTS has no cross-sections here, reads the responses 0.069 % too high, and inverts Planck at a band's centre."""
    reference = xr.load_dataset(shared / "reference/garand-arts.nc").isel(profile=[2, 17, 32], view=0)
    profiles = reference.assign(dict.fromkeys(CROSS_SECTION_GASES, 0.0))
    options = {"zenith_angle": float(reference.view), "engine": "exact", "data": shared / "spectroscopy-2"}
    result = upwell.simulate(profiles, uncorrected_hirs("hirs-noaa-14"), **options).sel(channel=reference.band.values)
    ours = temperature_from_radiance(result.wavenumber.values, result.radiance.values)
    error = ours - reference.expected_brightness_temperature.values
    assert rms(error) < 0.4
    assert np.abs(error.mean(axis=0)).max() < 1
