"""The built-in instruments against CRTM and against observations. The benchmark `instruments` prints the tables."""

import numpy as np
import pytest
import xarray as xr

from benchmarks.accuracy.instruments import airs_residuals, atms_residuals, crtm_differences, sensors_of, worst_means


@pytest.fixture(scope="module")
def crtm(shared):
    return xr.load_dataset(shared / "reference/crtm.nc")


# Each channel that is over 1 K from CRTM, for a reason that docs/instruments.md gives.
EXPLAINED = {"abi-goes-16:16", "hirs-noaa-7:16", "seviri-meteosat-8:4", "seviri-meteosat-10:4"}


@pytest.mark.parametrize(
    "name",
    [
        *("amsua-noaa-19", "amsub-noaa-17", "atms-npp", "mhs-metop-c", "ssmis-f17"),
        *("hirs-tiros-n", "hirs-noaa-7", "hirs-noaa-18", "avhrr-metop-a", "seviri-meteosat-8"),
        *("abi-goes-16", "ahi-himawari-8", "modis-terra"),
    ],
)
def test_every_channel_is_within_a_kelvin_of_crtm(crtm, name):
    means = worst_means(crtm_differences(crtm, name, sensors_of(crtm)[name]))
    assert {f"{name}:{channel}" for channel in means.channel.values[abs(means) > 1]} <= EXPLAINED


def test_airs_fits_an_observation_about_as_well_as_sarta(shared):
    residuals = airs_residuals()
    assert residuals.black.size > 1800 and abs(residuals.black.mean() - residuals.sarta_airs.mean()) < 0.1
    assert residuals.black.std() < 1.1 * residuals.sarta_airs.std()


def test_atms_against_observations(shared):
    residual = atms_residuals().residual
    assert np.abs(residual.mean("profile")).max() < 1
    assert residual.sel(atms_channel=slice(7, 13)).std("profile").max() < 0.45
