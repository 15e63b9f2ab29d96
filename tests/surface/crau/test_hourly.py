import numpy as np
import pytest
from made_images import IR, TIRS, day_and_nights, nimes
from made_soundings import value_at

import upwell
from upwell import InputError, UpwellWarning, physics, surface
from upwell.schema import concat_soundings


@pytest.fixture(scope="module")
def hourly():
    return surface.hourly_profiles(day_and_nights())


def test_the_daily_course_is_continuous_with_parton_and_logans_times():
    time = np.datetime64("1987-03-21") + np.arange(1441) * np.timedelta64(1, "m")
    shape, hour = surface.diurnal_shape(time, 0, 0), physics.solar_position(time, 0, 0).hour_angle / 15 + 12
    assert np.abs(np.diff(shape)).max() < 0.004
    assert hour[shape.argmin()] == pytest.approx(6 - 0.17, abs=0.02)
    assert hour[shape.argmax()] == pytest.approx(12 - 0.17 + 1.86, abs=0.02)
    assert np.isnan(surface.diurnal_shape("1987-06-21T12", 80, 0))


def test_the_lowest_air_follows_the_day_through_the_soundings(hourly):
    air = hourly["temperature"].values[:, 0]
    np.testing.assert_allclose(air[[0, 12, 24]], 296.35 - np.array([10, 0, 10]), atol=1e-3)
    assert (air.argmin(), air.argmax()) == (4, 13)
    assert hourly["diurnal"].values[1:12].all()


def test_the_air_aloft_and_the_dew_point_are_linear_in_time(hourly):
    aloft = [value_at(hourly, "temperature", 700, row) for row in (0, 3, 6, 12)]
    np.testing.assert_allclose(np.diff(aloft), [0.75, 0.75, 1.5], atol=0.05)
    dewpoint = physics.dewpoint_from_mole_fraction(hourly["pressure"][:13, 0], hourly["h2o"][:13, 0])
    np.testing.assert_allclose(np.diff(dewpoint), 2 / 12, atol=0.01)


def test_two_noons_do_not_settle_a_daily_course():
    with pytest.warns(UpwellWarning, match="12.0 h away"):
        middle = surface.hourly_profiles(concat_soundings([nimes(2), nimes(1)]), "1987-06-02T02:00+02:00")
    assert middle["temperature"][0, 0] == pytest.approx(273.15 + (23.2 + 26) / 2)
    assert middle["diurnal"] == 0


def test_the_nearest_station_is_chosen_and_a_far_one_is_warned_of():
    other = nimes(2).assign_coords(station=("profile", ["B"]), latitude=("profile", [50.0]), time=nimes()["time"])
    both = concat_soundings([nimes(), other])
    assert surface.hourly_profiles(both, "1987-06-01T12", latitude=49.5, longitude=4.41)["station"] == "B"
    with pytest.warns(UpwellWarning, match="1,112 km and 10 days away"):
        surface.hourly_profiles(both, "1987-06-11T12", latitude=60, longitude=4.41)
    with pytest.raises(InputError, match="2 stations"):
        surface.hourly_profiles(both, "1987-06-01T12")


def test_terms_in_bulk_are_those_of_the_simulation():
    soundings = day_and_nights()
    terms = surface.atmospheric_terms(soundings, IR, ["1987-06-01T12", "1987-06-01T05", "1987-06-01"], zenith_angle=50)
    expected = upwell.simulate(soundings, IR, zenith_angle=50).isel(channel=0, profile=[1, 0])
    for name in ("transmittance", "path_radiance", "sky_radiance"):
        np.testing.assert_allclose(terms[name][[0, 2]], expected[name], rtol=1e-5)
    assert terms["hours_from_sounding"].values.tolist() == [0, 5, 0]


def test_terms_over_higher_ground_and_with_a_rejected_sounding():
    soundings = day_and_nights()
    soundings["temperature"].values[: soundings["row_size"].values[0]] = np.nan
    low, high = (surface.atmospheric_terms(soundings, TIRS, elevation=z, per_micrometre=True) for z in (None, 1500))
    assert np.isnan(high["transmittance"][0]) and high["qc_flag"][0]
    assert (high["transmittance"][1:] > low["transmittance"][1:] + 0.03).all()
    assert 0.5 < low["path_radiance"][1] < 1


@pytest.mark.parametrize("times", ["noon", [12.0], "0001-01-01", []])
def test_bad_times(times):
    with pytest.raises(InputError, match="time"):
        surface.hourly_profiles(nimes(), times)
