"""The built-in microwave sounders and their kernel. The benchmark `microwave` makes these checks on many more cases."""

import subprocess
import sys

import numpy as np
import pytest
from constructed import atmospheres

import upwell
from benchmarks.accuracy.microwave import jacobian_errors, layer_errors, passband_errors
from upwell.instruments import built_in, microwave_radiometer
from upwell.transfer.engines.microwave import MicrowaveEngine, zeeman_channels

ATMS = "atms-npp"


@pytest.mark.parametrize("name", [ATMS, "mwhs2-fy3c"])
def test_more_points_in_a_passband_change_nothing(name):
    assert np.abs(passband_errors(name, atmospheres(4))).max() < 0.02


def test_thinner_layers_change_nothing():
    assert np.abs(layer_errors(ATMS, atmospheres(4))).max() < 0.05


@pytest.mark.parametrize(("variable", "least_peak"), [("temperature", 0.004), ("h2o", 0.1)])
def test_jacobians_on_every_build(either_simd, variable, least_peak):
    profile = atmospheres(1, 30, seed=4)[["pressure", "temperature", "h2o"]].isel(profile=0)
    error, peak = jacobian_errors(ATMS, profile, variable)
    assert np.all(error < 0.01 * np.maximum(peak, least_peak))


def test_every_build_gives_the_same(either_simd, monkeypatch):
    options = {"zenith_angle": [0, 40, 70], "emissivity": 0.6, "jacobians": "all", "weighting_functions": True}
    ours = upwell.simulate(atmospheres(3, 37), ATMS, **options)
    monkeypatch.setenv("UPWELL_SIMD", "portable")
    portable = upwell.simulate(atmospheres(3, 37), ATMS, **options)
    for name in ("brightness_temperature", "sky_radiance", "level_transmittance", "jacobian_h2o", "jacobian_o2"):
        np.testing.assert_allclose(ours[name], portable[name], rtol=1e-5, atol=1e-4 * float(abs(portable[name]).max()))


def test_the_kernels_temperature_inverts_the_bands_planck_function():
    instrument = microwave_radiometer("own", [*built_in()[ATMS].passbands[-5:], upwell.instruments.Passband(90, 0, 20)])
    result = upwell.simulate(atmospheres(3), instrument, emissivity=0.3)
    planck = MicrowaveEngine(instrument, instrument.channels).planck
    np.testing.assert_allclose(result.brightness_temperature, planck.temperature(result.radiance.values), atol=2e-4)


def test_the_channels_that_zeeman_splitting_reaches():
    expected = {"amsua": ["14"], "atms": ["15"], "ssmis": ["19", "20", "21", "22", "23", "24"]}
    for name, instrument in built_in().items():
        if hasattr(instrument, "passbands"):
            assert zeeman_channels(instrument) == expected.get(name.partition("-")[0], [])
    assert zeeman_channels(microwave_radiometer("own", [118.7503, 118.7, 183.31])) == ["1"]


def test_over_the_sea_a_conical_scanner_keeps_its_polarisation_and_a_cross_track_one_turns():
    def sea(instruments, zenith):
        result = upwell.simulate(atmospheres(1), instruments, emissivity="sea", zenith_angle=zenith)
        return result.brightness_temperature.values[0]

    horizontal, vertical = sea("ssmis-f17:12,13", 53.1)
    assert vertical - horizontal > 50
    np.testing.assert_allclose([horizontal, vertical], sea("19.35GHz-h,19.35GHz-v", 53.1), atol=0.1)
    turning, vertical, horizontal = sea("amsua-aqua:2,31.4GHz-v,31.4GHz-h", 50)
    turned = (np.sin(np.radians(50)) * 6371 / (6371 + 705)) ** 2
    assert turning == pytest.approx(vertical + turned * (horizontal - vertical), abs=0.05)


def test_a_run_compiles_nothing():
    run = "upwell.simulate(upwell.examples.nimes_sounding(), 'msu-noaa-14', emissivity='sea')"
    code = f"import sys, upwell; {run}; sys.exit('numba' in sys.modules)"
    assert subprocess.run([sys.executable, "-W", "ignore", "-c", code], check=False).returncode == 0
