import numpy as np
import pytest
import xarray as xr
from made_soundings import LEVELS, dense, humidity_of, levels_of, sounding, temperature_at, value_at
from numpy.testing import assert_allclose, assert_array_equal

from upwell.schema import concat_soundings, select_soundings
from upwell.soundings import climatology_gases, complete


def column(profiles, name):
    """A gas's column as the engines take it: a power law in each layer."""
    pressure = levels_of(profiles, "pressure")
    density = pressure * levels_of(profiles, name)
    return np.sum(np.diff(density) / np.diff(np.log(density)) * -np.diff(np.log(pressure)))


def test_measured_values_stand_and_the_profile_reaches_the_top():
    got = complete(sounding(), thin=False)
    pressure = levels_of(got, "pressure")
    assert (pressure[0], pressure[-1]) == (1005, 0.005)
    assert_array_equal(levels_of(got, "temperature")[np.isin(pressure, LEVELS)], temperature_at(LEVELS))
    assert_allclose(humidity_of(got)[pressure >= 200], 50, 0.005)
    assert np.diff(-np.log(pressure[pressure >= 200])).max() < 0.08
    assert "o3" not in got and "temperature_uncertainty_random" not in got
    assert got.attrs["upwell_format"] == 1


@pytest.mark.parametrize("top", [500, 300, 100, 30])
def test_the_climatology_takes_over_without_a_jump(top):
    levels = LEVELS[top <= LEVELS]
    usual, warm = (complete(sounding(levels, temperature=temperature_at(levels) + shift)) for shift in (0, 12))
    above = top * np.exp(-np.array([0, 0.05, 0.5, 1, 2.5]))
    difference = value_at(warm, "temperature", above) - value_at(usual, "temperature", above)
    assert_allclose(difference[[0, 1, -1]], [12, 11.4, 0], atol=0.2)
    assert (np.diff(difference) < 0).all()
    for got in (usual, warm):
        assert np.abs(np.diff(np.log(levels_of(got, "h2o")))).max() < 0.7
        assert humidity_of(got).max() <= 100.5


def test_stratospheric_humidity_is_not_the_sondes():
    wet, dry = (complete(sounding(relative_humidity=np.where(LEVELS < 200, rh, 50))) for rh in (90, 1))
    assert_array_equal(wet.h2o, dry.h2o)
    assert_allclose(value_at(wet, "h2o", np.array([90, 50, 10])), 4.7e-6, 0.25)


def test_assumed_humidity_follows_the_measured_temperature():
    only_surface = np.where(LEVELS == 1005, 70, np.nan)
    got = complete(sounding(temperature=temperature_at(LEVELS) - 25, relative_humidity=only_surface))
    humidity = humidity_of(got)[levels_of(got, "pressure") > 300]
    assert got.humidity_top_pressure.item() == 1005
    assert humidity[0] == pytest.approx(70, abs=0.01) and humidity.min() > 15 and humidity.max() < 75


def test_the_top_follows_latitude_and_season():
    def stratopause(latitude, month):
        got = complete(sounding(profile={"latitude": latitude, "time": f"2015-{month:02}-15"}))
        return value_at(got, "temperature", 1.0)

    assert stratopause(70, 7) > stratopause(70, 1) + 20
    assert stratopause(-70, 1) == pytest.approx(stratopause(70, 7), abs=0.1)
    assert stratopause(-90 - 1e-12, 1) == stratopause(-70, 1)


@pytest.mark.parametrize("seed", range(4))
def test_thinning_keeps_the_surface_the_columns_and_the_heat(seed):
    pressure = dense().pressure.values
    report = dense(seed, o3=(5e-8 + 7e-6 * np.exp(-(np.log(pressure / 12) ** 2) / 2)) * (1.3 + np.sin(pressure) / 3))
    thin, full = complete(report), complete(report, thin=False)
    assert thin.sizes["level"] < 400 < 4000 < full.sizes["level"]
    for name in ("pressure", "temperature", "h2o"):
        assert thin[name][0, 0] == full[name][0, 0]
    for name in ("h2o", "o3"):
        assert column(thin, name) == pytest.approx(column(full, name), 1e-5)
    for centre in (700, 300, 50):
        weight = np.exp(-(np.log(pressure / centre) ** 2) / 0.08)
        error = value_at(thin, "temperature", pressure) - value_at(full, "temperature", pressure)
        assert abs(np.average(error, weights=weight)) < 0.003


def test_measured_ozone_is_kept_and_the_rest_is_climatology():
    measured = sounding(o3=np.where(LEVELS >= 30, 2e-7, np.nan))
    got = complete(concat_soundings([measured, sounding()]), thin=False)
    assert_allclose(value_at(got, "o3", LEVELS[LEVELS >= 30]), 2e-7)
    at = np.array([500, 50, 5.0])
    usual = climatology_gases([at], "2015-06-01T12", 46.8, ["o3"])["o3"][0]
    assert_allclose(value_at(got, "o3", at, row=1), usual, 0.04)
    assert_allclose(value_at(got, "o3", 5.0), usual[-1], 0.04)


@pytest.mark.parametrize("report", [dense, sounding])
def test_uncertainty_of_a_deep_mean_is_that_of_the_sondes_levels(report):
    sigma = {"temperature": 0.2, "relative_humidity": 2.0}
    given = report(**{f"{n}_uncertainty_{part}": s for n, s in sigma.items() for part in ("random", "systematic")})
    got = complete(given)

    def deep_mean(pressure, random):
        weight = np.gradient(np.log(pressure)) * np.exp(-(np.log(pressure / 150) ** 2))
        return np.sqrt(np.nansum((weight * random) ** 2)) / -weight.sum()

    pressure = levels_of(got, "pressure")
    carried = deep_mean(pressure, levels_of(got, "temperature_uncertainty_random"))
    assert carried == pytest.approx(deep_mean(given.pressure.values, 0.2), 0.03)
    systematic = levels_of(got, "temperature_uncertainty_systematic")
    assert_allclose(systematic[pressure >= given.pressure.values[-1]], 0.2)
    assert np.isnan(systematic[pressure < 8]).all()
    water = levels_of(got, "h2o_uncertainty_systematic")
    assert np.isnan(water[pressure < got.humidity_top_pressure.item()]).all()
    if report is sounding:
        assert water[0] == pytest.approx(np.hypot(2 / 50, 0.2 * 0.0624), 0.01)


def test_a_row_does_not_depend_on_its_company_or_on_threads():
    reports = concat_soundings([dense(seed, 3000) if seed % 3 else sounding(LEVELS[: seed % 20]) for seed in range(70)])
    steps = []
    together = complete(reports, threads=2, progress=lambda stage, done, total: steps.append(done))
    assert len(steps) > 1 and steps[-1] == 70
    xr.testing.assert_identical(together, complete(reports, threads=1))
    for row in (0, 12, 31, 68):
        alone = complete(select_soundings(reports, row))
        assert_array_equal(levels_of(together, "h2o", row), levels_of(alone, "h2o"))
