import numpy as np
import pandas as pd
import pytest
from made_sunlight import PLACE, clear_days
from numpy.testing import assert_allclose

from upwell import InputError, UpwellWarning, turbidity


def june(frame, **keywords):
    return turbidity.site_turbidity(frame, **PLACE | keywords).sel(month=6).squeeze()


def reasons(frame):
    """Of the first day, by the hour."""
    hours = turbidity.hourly_turbidity(frame, **PLACE, label="middle")
    return hours["rejected"].iloc[:24].tolist()


@pytest.mark.parametrize(("step", "tolerance"), [(60, 1e-9), (1, 0.01)])
def test_a_clear_sky_gives_its_turbidity(step, tolerance):
    found = june(clear_days(step=step))
    assert found["linke_turbidity"] == pytest.approx(3.5, abs=tolerance) and found["method"] == "beam"
    assert found["sea_level"] == pytest.approx(found["linke_turbidity"] * np.exp(500 / 8435.2))
    assert (found["count"], found["days"], found["rejected"]) == (39, 3, 0) and found["standard_deviation"] < 0.02


def test_a_missing_component_is_made_from_the_others():
    frame = clear_days(step=60)
    for lacking in ("dni", "ghi"):
        assert june(frame.drop(columns=lacking))["linke_turbidity"] == pytest.approx(3.5)
    with pytest.warns(UpwellWarning, match="clouds may pass"):
        assert june(frame[["dni"]])["linke_turbidity"] == pytest.approx(3.5)


@pytest.mark.parametrize(
    ("column", "value", "reason"),
    [("dni", 150, "weak beam"), ("dni", 1500, "impossible beam"), ("ghi", 500, "cloudy hour"), ("dni", 800, "jump")],
)
def test_each_hourly_filter_takes_its_hour_alone(column, value, reason):
    frame = clear_days(step=60)
    frame.loc[frame.index[11], column] = value
    assert reasons(frame) == ["low sun"] * 5 + [""] * 6 + [reason] + [""] * 6 + ["low sun"] * 6


def test_a_slow_rise_is_cut_at_the_daily_median_plus_one():
    values = np.full(72, 3.0)
    values[10:14] = 3.4, 3.8, 4.2, 4.6
    assert reasons(clear_days(values, step=60))[10:15] == ["", "", "above daily median", "above daily median", ""]


def test_a_day_needs_four_clear_hours_in_ten():
    frame = clear_days(step=60)
    frame.loc[frame.index[5:12], "dni"] = 0
    assert reasons(frame)[12:18] == [""] * 6
    frame.loc[frame.index[12], "dni"] = 0
    assert reasons(frame)[13:18] == ["few clear hours"] * 5


def test_a_dull_day_is_rejected_whole():
    frame = clear_days(step=60)
    frame.iloc[8:15] = 0
    assert reasons(frame)[5:8] == ["cloudy day"] * 3


def test_the_end_of_a_file_gives_no_value_to_the_next_month():
    place = {"latitude": 47.8, "longitude": 124.5, "altitude": 170}
    found = turbidity.site_turbidity(clear_days(start="2020-04-28", **place), **place).squeeze()
    assert found["count"].sel(month=4) > 20 and found["count"].sel(month=5) == 0 and found["rejected"].sel(month=5) > 0


def test_an_hour_with_gaps_is_missing():
    frame = clear_days()
    frame.iloc[66:68] = np.nan
    assert reasons(frame)[10:13] == ["", "missing", ""]


def test_repeated_rows_are_counted():
    with pytest.warns(UpwellWarning, match="432 rows repeat"):
        assert june(pd.concat([clear_days()] * 2))["count"] == 39


@pytest.mark.parametrize("hours", [-8, 0, 1, 5.5, 10])
def test_a_zone_is_never_guessed_but_the_sun_suggests_it(hours):
    frame = clear_days()
    local = frame.set_axis(frame.index.tz_localize(None) + pd.Timedelta(hours=hours))
    zone = f"{'-' if hours < 0 else '+'}{int(abs(hours)):02}:{int(abs(hours) % 1 * 60):02}"
    with pytest.raises(InputError, match="name no zone") as error:
        june(local)
    assert f"fits timezone {zone}" in str(error.value)
    assert june(local, timezone=zone).equals(june(frame))
    assert turbidity.clock_offset(local["ghi"], 46.8, 6.9).item() == pytest.approx(60 * hours, abs=2)


def test_a_wrong_zone_is_reported():
    with pytest.warns(UpwellWarning, match=r"(59|60|61) min behind"):
        june(clear_days().tz_localize(None), timezone="+01:00")


def test_summer_time_is_noticed_and_can_be_named():
    frame = pd.concat([clear_days(), clear_days(start="2020-10-24"), clear_days(start="2020-12-10")])
    local = frame.tz_convert("Europe/Zurich").tz_localize(None)
    with pytest.raises(InputError, match="as with summer time"):
        june(local)
    assert turbidity.site_turbidity(local, **PLACE, timezone="Europe/Zurich").equals(
        turbidity.site_turbidity(frame, **PLACE)
    )


def test_hourly_stamps_off_the_middle_need_their_label():
    frame = clear_days(step=60)
    ends = frame.set_axis(frame.index.ceil("h"))
    with pytest.raises(InputError, match=r"\d\d min ahead of the middles"):
        june(ends)
    with pytest.raises(InputError, match=r"\+00:00 with label end"):
        june(ends.tz_localize(None))
    assert june(ends, label="end")["linke_turbidity"] == pytest.approx(3.5)


def cloudy_years(values):
    """Daily means, with one clear day a month."""
    dates = pd.date_range("2001-01-01", f"{2000 + len(values)}-12-31")
    sums = turbidity.daily_clear_sky(dates, 46.8, np.array(values)[dates.year - 2001], altitude=500, longitude=6.9)
    return sums[["ghi"]].mul(np.where(dates.day == 12, 1, 0.4), axis=0) / 24


def test_the_daily_method_averages_the_best_six_years_of_ten():
    found = turbidity.site_turbidity(cloudy_years([3.0, 5, 3.2, 5, 3.4, 5, 3.6, 5, 3.8, 4.0]), **PLACE).squeeze()
    assert_allclose(found["linke_turbidity"], 3.5)
    assert found["method"] == "daily" and (found["count"] == 6).all()


def test_the_daily_method_has_limits():
    with pytest.raises(InputError, match=r"needs 5 years.* there are 2"):
        june(cloudy_years([3, 3]))
    with pytest.warns(UpwellWarning, match="no value .* 'cloudy day' took 36 of"):
        assert june(cloudy_years([3] * 5) * 0.5)["count"] == 0
    wet = cloudy_years([1.5] * 5).assign(precipitable_water=2.0)
    assert june(wet)["sea_level"] == pytest.approx(2.2505)


def test_daily_stamps_keep_their_date():
    days, place = cloudy_years([3]), {"longitude": -120, "min_years": 1}
    for zone in ("UTC", "America/Los_Angeles"):
        assert june(days.tz_localize(zone), **place).equals(june(days, **place))


def test_global_radiation_alone_is_summed_into_days():
    found = june(clear_days(start="2020-06-01", days=20)[["ghi"]], min_years=1)
    assert found["linke_turbidity"] == pytest.approx(3.5, abs=0.01) and found["method"] == "daily"


def test_aerosol_days_count_alike_however_many_measurements_they_have():
    times = pd.DatetimeIndex([*(f"2020-06-01 1{hour}:00" for hour in range(5)), "2020-06-02 12:00", "2020-06-03 12:00"])
    beta = np.array([0.02] * 5 + [0.1, 0.2])
    frame = pd.DataFrame({"aod_440": beta / 0.44, "aod_1020": beta / 1.02, "precipitable_water": 2.0}, times)
    found = june(frame)
    assert found["linke_turbidity"] == pytest.approx(turbidity.from_aerosol(0.1, 2, wavelength_nm=1000, altitude=500))
    assert (found["count"], found["days"], found["method"]) == (7, 3, "aerosol")
    single = turbidity.from_aerosol(0.1 / 0.44, 2, wavelength_nm=440, altitude=500)
    assert june(frame.drop(columns="aod_1020"))["linke_turbidity"] == pytest.approx(single)


@pytest.mark.parametrize(
    ("keywords", "cause"),
    [
        ({"altitude": None}, "give its altitude"),
        ({"latitude": 100}, "latitude"),
        ({"method": "guess"}, "method must be"),
        ({"method": "aerosol"}, "needs a depth"),
        ({"timezone": "CET"}, "is unknown"),
        ({"label": "left"}, "label must be"),
    ],
)
def test_mistakes_are_named(keywords, cause):
    with pytest.raises(InputError, match=cause):
        june(clear_days(), **keywords)


def test_one_row_or_a_coarse_step_is_refused():
    with pytest.raises(InputError, match="two time stamps"):
        june(clear_days().iloc[72:73])
    with pytest.raises(InputError, match="every hour"):
        june(clear_days(step=180), label="middle")
