"""The built-in instruments against CRTM and against observations. The benchmark `instruments` prints the tables."""

import numpy as np
import pytest
import xarray as xr

from benchmarks.accuracy.instruments import atms_residuals, crtm_differences, sensors_of


@pytest.fixture(scope="module")
def crtm(shared):
    return xr.load_dataset(shared / "reference/crtm.nc")


@pytest.mark.parametrize("name", ["amsua-noaa-19", "amsub-noaa-17", "atms-npp", "mhs-metop-c", "ssmis-f17"])
def test_a_microwave_sounder_against_crtm(crtm, name):
    differences = crtm_differences(crtm, name, sensors_of(crtm)[name])
    assert np.abs(differences.mean("case")).max() < 0.5 and differences.std("case").max() < 1


def test_atms_against_observations(shared):
    residual = atms_residuals().residual
    assert np.abs(residual.mean("profile")).max() < 1
    assert residual.sel(atms_channel=slice(7, 13)).std("profile").max() < 0.45
