import made_fields as made
import numpy as np
import pytest

from upwell import InputError
from upwell.colocation import spline_profiles, spline_uncertainty
from upwell.colocation.libraries.splines import MANDATORY

DENSE = np.geomspace(1000, 100, 500)


def test_follows_a_smooth_profile_and_stops_at_its_ends():
    sonde = made.soundings([0], DENSE, 250 + 5 * np.sin(9 * np.log(DENSE)))
    found = spline_profiles(sonde, [1010, 900, 333, 120, 90]).temperature[0]
    np.testing.assert_allclose(found[1:4], 250 + 5 * np.sin(9 * np.log([900, 333, 120])), atol=0.01)
    assert found[[0, 4]].isnull().all()


def test_sparse_reports_do_not_overshoot_and_holes_stay():
    sonde = made.soundings([0], [1000, 950, 940, 700, 200, 150], [280, 276, 282, 265, 220, 220], relative_humidity=50)
    found = spline_profiles(sonde, DENSE).temperature[0]
    assert found.max() < 282.5
    line = np.interp(-np.log(DENSE), -np.log([940, 700]), [282, 265])
    assert np.abs(found - line).sel(pressure=slice(915, 710)).max() < 0.05
    assert found.sel(pressure=slice(690, 210)).isnull().all()
    assert spline_profiles(sonde, DENSE, quantity="wvmr").wvmr.min() > 0


def test_uncertainties_equal_the_scatter_of_noisy_flights():
    noisy = 250 + np.random.default_rng(0).normal(0, 0.5, (200, DENSE.size))
    stated = {"temperature_uncertainty_random": 0.5, "temperature_uncertainty_systematic": 0.2}
    found = spline_profiles(made.soundings(np.arange(200), DENSE, noisy, **stated), [800, 500, 200], smoothing=10)
    np.testing.assert_allclose(found.temperature_uncertainty_random[0], found.temperature.std("profile"), rtol=0.15)
    np.testing.assert_allclose(found.temperature_uncertainty_systematic, 0.2, rtol=1e-5)


def test_processing_and_sparseness_are_told_apart():
    hours, levels = 12.0 * np.arange(60), np.array(MANDATORY[:11], float)

    def truth(pressure):
        return 250 + made.field(0, np.zeros((60, 1)), np.log(pressure), 0, 1.0, 0.06, 1)

    reports, references = made.soundings(hours, levels, truth(levels) + 0.2), made.soundings(hours, DENSE, truth(DENSE))
    table = spline_uncertainty(reports, references)
    np.testing.assert_allclose(table.processing.sel(pressure=[700, 500, 300]), 0.2, atol=0.05)
    assert table.sparseness.sel(pressure=500) == 0
    assert table.sparseness.sel(pressure=590, method="nearest") == pytest.approx(1.2, abs=0.3)
    with pytest.raises(InputError, match="no report is within"):
        spline_uncertainty(made.soundings(hours + 6, levels, 250), references)
