"""Whatever numbers and sizes come in, the C kernels give a result or the profile is flagged."""

import numpy as np
import pytest
from constructed import atmospheres

import upwell
from upwell.schema import Flag

pytestmark = [pytest.mark.usefixtures("either_simd"), pytest.mark.filterwarnings("ignore::upwell.errors.UpwellWarning")]


@pytest.mark.parametrize("levels", [2, 3, 9, 15, 16, 17, 31, 33, 47, 81, 95, 96, 97, 129])
def test_any_number_of_levels(levels):
    profiles = atmospheres(2, levels)
    plain = upwell.simulate(profiles, "hirs-metop-a:2,12")
    full = upwell.simulate(profiles, "hirs-metop-a:2,12", jacobians="all", weighting_functions=True)
    np.testing.assert_allclose(full.brightness_temperature, plain.brightness_temperature, atol=1e-3)
    np.testing.assert_allclose(full.level_transmittance[..., -1], 1, atol=1e-5)
    upward = upwell.simulate(profiles, "hirs-metop-a:2,12", view="up")
    np.testing.assert_allclose(upward.radiance, plain.sky_radiance, rtol=1e-4)


@pytest.mark.parametrize("seed", range(8))
def test_any_numbers_give_a_result_or_a_flag(seed, made_data):
    random = np.random.default_rng(seed)
    profiles = atmospheres(20, int(random.integers(2, 70)), seed).assign(o3=lambda p: p.h2o * 0 + 1e-6)
    odd = [np.nan, np.inf, -np.inf, 0, -1, 1e-300, 1e-12, 0.5, 1, 100, 400, 2000, 1e300]
    for values in profiles.data_vars.values():
        values.values[random.integers(0, 20, 6), random.integers(-2, 2, 6)] = random.choice(odd, 6)
    options = {"zenith_angle": random.uniform(0, 89, 20), "weighting_functions": True}
    for result in (
        upwell.simulate(profiles, "hirs-metop-a:2,12", jacobians="all", **options),
        upwell.simulate(profiles, "899-900cm-1", engine="exact", data=made_data, **options),
    ):
        rejected = (result.qc_flag & Flag.INVALID_PROFILE) > 0
        assert (np.isfinite(result.brightness_temperature).all("channel") != rejected).all()
