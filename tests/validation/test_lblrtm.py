"""The exact engine against LBLRTM 12.17, on the same lines and continuum."""

import numpy as np
import pytest
import xarray as xr

import upwell
from upwell.instruments.catalogue import uncorrected_hirs


@pytest.fixture(scope="module")
def compared(shared, tmp_path_factory):
    data = tmp_path_factory.mktemp("without-cross-sections")
    for name in ("lines", "continuum", "srf"):
        (data / name).symlink_to(shared / "spectroscopy" / name)
    reference = xr.load_dataset(shared / "reference/lblrtm.nc")
    hirs = [uncorrected_hirs(name) for name in ("hirs-noaa-14", "hirs-metop-a")]  # as LBLRTM was given them
    others = [label for label in reference.band.values if not label.startswith("hirs")]
    with pytest.warns(upwell.UpwellWarning, match="left out"):  # the short waves
        return reference, upwell.simulate(reference, [*hirs, *others, "iasi:1-5281"], engine="exact", data=data)


def test_bands(compared):
    reference, result = compared
    result = result.sel(channel=reference.band)
    error = result.brightness_temperature - reference.expected_brightness_temperature
    assert np.sqrt((error**2).mean()) < 0.02
    assert np.abs(error).max() < 0.06
    assert np.abs(result.transmittance - reference.expected_transmittance).max() < 0.0003


def test_iasi(compared):
    reference, result = compared
    error = result.brightness_temperature.values[:, -5281:] - reference.expected_iasi
    assert np.sqrt((error**2).mean()) < 0.02
    # LBLRTM widens the very narrow water line at 1276.63 cm⁻¹ to its grid step.
    beside_the_narrowest_line = [1276.5, 1276.75]
    assert np.abs(error.drop_sel(iasi_wavenumber=beside_the_narrowest_line)).max() < 0.3
    assert np.abs(error.sel(iasi_wavenumber=beside_the_narrowest_line)).max() < 0.32
