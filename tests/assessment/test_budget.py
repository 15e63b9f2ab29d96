"""The uncertainties beside a residual, against finite differences and full covariance matrices."""

from dataclasses import fields

import numpy as np
import pytest
from made_soundings import LEVELS, sounding
from made_studies import changed, pixels, series

import upwell
from upwell import InputError, UpwellWarning
from upwell.assessment import Assumptions, residuals
from upwell.colocation import TemporalLibrary, radiance_mismatch

CHANNELS = "hirs-metop-a:2,hirs-metop-a:8,hirs-metop-a:12,mhs-metop-a:3-5"


def only(**assumed):
    return Assumptions(**{field.name: 0 for field in fields(Assumptions)} | assumed)


def budget(sondes, assumptions, *, mismatch=None, **where):
    """For the first sounding and a pixel at nadir, in the order of the channels."""
    seen = pixels(sondes, CHANNELS, **where).isel(pixel=[0]).assign(zenith_angle=("pixel", [0.0]))
    tables = residuals(sondes, seen, assumptions=assumptions, mismatch=mismatch, cloud_threshold=None, emissivity=1)
    return tables["by_channel"]


def jacobians(sondes):
    return upwell.simulate(sondes, CHANNELS, jacobians="all")


def test_a_sondes_own_uncertainties_replace_those_assumed():
    names = (
        "temperature_uncertainty_random",
        "temperature_uncertainty_systematic",
        "relative_humidity_uncertainty_systematic",
    )
    sonde = sounding(**{name: np.full(LEVELS.size, value) for name, value in zip(names, (0.5, 0.1, 2), strict=True)})
    result = upwell.simulate(sonde, CHANNELS).isel(profile=0)
    expected = np.hypot(*(result[f"brightness_temperature_uncertainty_{part}"] for part in ("random", "systematic")))
    np.testing.assert_allclose(budget(sonde, Assumptions())["measurement_uncertainty"], expected, rtol=1e-4)


def test_the_parts_match_finite_differences_and_add_in_quadrature():
    profile = upwell.soundings.complete(sounding())

    def change(**scene):
        return upwell.simulate(profile.assign(scene), CHANNELS)["brightness_temperature"].values[0]

    measured = profile["pressure"] >= profile["humidity_top_pressure"] * (1 - 1e-6)
    wetter = 10 * (change(h2o=profile["h2o"] * (1 + 0.01 * measured)) - change())
    skin = change(surface_temperature=profile["temperature"][:, 0] + 1) - change()
    table = budget(sounding(), only(sonde_humidity=0.1, satellite_noise=0.2, skin_temperature=1))
    np.testing.assert_allclose(table["measurement_uncertainty"], np.hypot(wetter, 0.2), rtol=0.02)
    np.testing.assert_allclose(table["completion_uncertainty"], skin, rtol=0.02, atol=1e-3)
    np.testing.assert_allclose(table["total_uncertainty"], np.sqrt(wetter**2 + 0.04 + skin**2), rtol=0.02)


def test_mismatch_and_completion_match_their_covariance_matrices():
    sonde = sounding(LEVELS[LEVELS >= 100])
    result = jacobians(sonde).isel(profile=0).dropna("level", subset=["pressure"])
    y, jacobian = np.log(100 / result["pressure"].values), result["jacobian_temperature"].values
    rates = {"temperature_per_100_km": 0.6, "temperature_per_3_hours": 0.6, "mismatch_length": 0.3}
    assumed = only(climatology_temperature=5, climatology_temperature_length=2, **rates)
    table, apart, above = budget(sonde, assumed, north_km=50, hours=2), np.abs(y[:, None] - y), y.clip(min=0)
    covariances = {
        "mismatch": (0.3**2 + 0.4**2) * np.exp(-apart / 0.3),
        "completion": 25 * (np.exp(-apart / 2) - np.exp(-(above[:, None] + above) / 2)) * np.outer(y > 0, y > 0),
    }
    for name, covariance in covariances.items():
        expected = np.sqrt(np.diag(jacobian @ covariance @ jacobian.T))
        np.testing.assert_allclose(table[f"{name}_uncertainty"], expected, rtol=2e-3, atol=1e-4)


def test_a_library_takes_the_place_of_the_rates(tmp_path):
    sondes = changed(series(60))
    library = TemporalLibrary.build(sondes)
    library.write(tmp_path / "library.nc")
    table = budget(sondes, only(mismatch_length=0.3), mismatch=tmp_path / "library.nc", hours=2)
    expected = radiance_mismatch(jacobians(sondes), library, distance_km=20, hours=2, correlation_length=0.3)
    np.testing.assert_allclose(table["mismatch_uncertainty"], expected["mismatch_uncertainty"][0], rtol=1e-3)
    with pytest.warns(UpwellWarning, match="outside the mismatch library"):
        summer = budget(series(1, start="2015-07-01"), Assumptions(), mismatch=library)
    assert summer["total_uncertainty"].isnull().all()


@pytest.mark.parametrize("value", [-1, np.nan, "large"])
def test_a_bad_assumption_is_refused(value):
    with pytest.raises(InputError, match="ozone"):
        Assumptions(ozone=value)
