import numpy as np
import pytest
import xarray as xr
from constructed import LEVELS, atmospheres

import upwell
from upwell.soundings import climatology_gases

pytestmark = pytest.mark.usefixtures("either_simd")
CHANNELS = "hirs-metop-a:1-12,mviri-meteosat-2,iasi:90-93,1600,2645,3500,cris:400"
GASES = ("co2", "o3", "n2o", "ch4", "cfc12")


@pytest.fixture
def profile():
    return atmospheres(1, 30, seed=4).assign(zenith_angle=45.0, emissivity=0.85, surface_temperature=305.0)


def differences(profile, name, step, relative=False):
    """Central differences, (channel, level), with every level's pair in one call."""
    change = xr.DataArray(np.eye(profile.sizes["level"]) * step, dims=LEVELS)
    row = profile.isel(profile=0)
    results = [
        upwell.simulate(
            row.assign({name: row[name] * np.exp(sign * change) if relative else row[name] + sign * change}), CHANNELS
        )
        for sign in (1, -1)
    ]
    return (results[0].brightness_temperature - results[1].brightness_temperature).values.T / (2 * step)


def assert_within_a_percent_of_the_peak(jacobian, expected, step):
    """Single precision leaves 5e-5 K in a difference, which matters only where a channel hardly responds."""
    assert np.all(np.abs(jacobian - expected).max(axis=1) <= 0.01 * np.abs(expected).max(axis=1) + 5e-5 / step)


@pytest.mark.parametrize("skin_is_given", [True, False])
def test_temperature(profile, skin_is_given):
    profile = profile if skin_is_given else profile.drop_vars("surface_temperature")
    result = upwell.simulate(profile, CHANNELS, jacobians=["temperature"])
    assert result.jacobian_temperature.dims == ("profile", "channel", "level")
    assert_within_a_percent_of_the_peak(
        result.jacobian_temperature[0].values, differences(profile, "temperature", 1), 1
    )


@pytest.mark.parametrize("gas", ["h2o", *GASES])
def test_gases(profile, gas):
    if gas != "h2o":
        profile[gas] = LEVELS, climatology_gases(profile.pressure, "2010-01-01", 30, [gas])[gas]
    result = upwell.simulate(profile, CHANNELS, jacobians=gas)
    expected = differences(profile, gas, 0.1, relative=True)
    assert np.abs(expected).max() > 0.003
    assert_within_a_percent_of_the_peak(result[f"jacobian_{gas}"][0].values, expected, 0.1)


@pytest.mark.parametrize(("name", "step"), [("surface_temperature", 1.0), ("emissivity", 0.02)])
def test_surface(profile, name, step):
    up, down = (upwell.simulate(profile.assign({name: profile[name] + s}), CHANNELS) for s in (step, -step))
    expected = (up.brightness_temperature - down.brightness_temperature) / (2 * step)
    jacobian = upwell.simulate(profile, CHANNELS, jacobians="all")[f"jacobian_{name}"]
    np.testing.assert_allclose(jacobian, expected, rtol=0.002, atol=5e-5 / step)


def test_asking_for_jacobians_leaves_the_radiances(profile):
    plain, full = (upwell.simulate(profile, CHANNELS, jacobians=wanted) for wanted in (None, True))
    np.testing.assert_allclose(full.brightness_temperature, plain.brightness_temperature, atol=1e-4)


def test_padding_and_rejected_rows_are_nan():
    profiles = atmospheres(3, 30).pad(level=(0, 5)).assign(qc_flag=("profile", [0, 1, 0]))
    jacobian = upwell.simulate(profiles, "hirs-metop-a:11", jacobians="h2o").jacobian_h2o
    assert jacobian.count(["channel", "level"]).values.tolist() == [30, 0, 30]


def test_a_systematic_uncertainty_is_a_shift_of_the_whole_profile():
    profiles = atmospheres(2)
    result = upwell.simulate(profiles, CHANNELS, uncertainty={"temperature_systematic": 0.2})
    shifted = upwell.simulate(profiles.assign(temperature=profiles.temperature + 0.2), CHANNELS)
    expected = np.abs(shifted.brightness_temperature - result.brightness_temperature)
    np.testing.assert_allclose(result.brightness_temperature_uncertainty_systematic, expected, rtol=0.01)
    assert not result.brightness_temperature_uncertainty_random.any()
    assert "jacobian_temperature" not in result


def test_a_random_uncertainty_is_the_spread_of_noisy_profiles():
    profile, random = atmospheres(1).isel(profile=0), np.random.default_rng(0)
    noise = xr.DataArray(random.normal(size=(2, 3000, 40)), dims=("quantity", *LEVELS))
    noisy = profile.assign(temperature=profile.temperature + 0.3 * noise[0], h2o=profile.h2o * np.exp(0.05 * noise[1]))
    spread = upwell.simulate(noisy, "hirs-metop-a:1-12").brightness_temperature.std("profile")
    carried = profile.assign(
        temperature_uncertainty_random=((), 0.3, {"units": "degC"}), h2o_uncertainty_random=((), 5, {"units": "%"})
    )
    np.testing.assert_allclose(
        upwell.simulate(carried, "hirs-metop-a:1-12").brightness_temperature_uncertainty_random[0], spread, rtol=0.05
    )
    assert "brightness_temperature_uncertainty_random" not in upwell.simulate(carried, "iasi:1", uncertainty=False)
