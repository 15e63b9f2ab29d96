"""What is missing or doubtful in profiles is filled in or flagged, and never in silence."""

import numpy as np
import pandas as pd
import pytest
import xarray as xr
from constructed import atmospheres

import upwell
from upwell import InputError, UpwellWarning
from upwell.schema import Flag
from upwell.soundings import QualityRules, complete

CHANNELS = "hirs-metop-a:1,2,8,9,12,mhs-metop-a:1"
PLACE = {"time": np.datetime64("2021-04-15T12", "ns"), "latitude": 50.0, "longitude": -28.0}


def placed(count=3):
    return atmospheres(count).assign(PLACE)


def temperatures(profiles, **options):
    return upwell.simulate(profiles, CHANNELS, **options).brightness_temperature.values


def cut(profiles, top):
    return profiles.assign(pressure=profiles.pressure.where(profiles.pressure >= top))


def test_no_date_or_place_is_one_warning_and_is_recorded():
    simulator = upwell.transfer.Simulator(CHANNELS)
    with pytest.warns(UpwellWarning, match="no time or latitude.*co2.*2020 at 45°") as caught:
        results = [simulator(atmospheres(2)) for _ in range(2)]
    assert len(caught) == 1 and all("mean of 2020" in result.attrs["assumed"] for result in results)
    assert "assumed" not in simulator(placed()).attrs
    assert "assumed" not in upwell.simulate(atmospheres(1), "mhs-metop-a").attrs  # oxygen is the same everywhere


def test_one_profile_without_its_date_or_place_is_flagged():
    time = np.array(["NaT", "2021-04-15", "2021-04-15"], "datetime64[ns]")
    profiles = placed().assign(time=("profile", time), latitude=("profile", [50, np.nan, 50]))
    assert upwell.simulate(profiles, CHANNELS).qc_flag.values.tolist() == [Flag.TIME_ASSUMED, Flag.PLACE_ASSUMED, 0]


def test_other_spellings_of_the_date_and_place():
    import cftime

    expected = temperatures(placed())
    np.testing.assert_array_equal(temperatures(placed().assign(time=cftime.DatetimeNoLeap(2021, 4, 15, 12))), expected)
    np.testing.assert_array_equal(temperatures(placed().rename(latitude="lat", time="valid_time")), expected)


def test_the_air_above_a_low_top_is_that_above_a_sonde():
    whole = complete(upwell.examples.nimes_sounding())
    short = cut(whole, whole.temperature_top_pressure.item() * 0.999).drop_vars("temperature_top_pressure")
    result = upwell.simulate(short, CHANNELS, weighting_functions=True)
    assert result.qc_flag.item() == Flag.TOP_ESTIMATED and result.sizes["level"] == whole.sizes["level"]
    assert result.temperature_top_pressure.item() == pytest.approx(34.7)
    assert (result.weighting_function.isnull().any("channel") == short.pressure.isnull()).all()
    np.testing.assert_allclose(result.brightness_temperature, temperatures(whole), atol=0.1)
    assert abs(temperatures(short, complete_top=False) - temperatures(whole))[0, 0] > 3


def test_which_tops_are_continued_and_flagged():
    profiles = xr.concat([cut(placed(1), top) for top in (0, 0.5, 20, 200)], "profile", data_vars="all")
    result = upwell.simulate(profiles, CHANNELS)
    assert result.qc_flag.values.tolist() == [0, 0, Flag.TOP_ESTIMATED, Flag.OUTSIDE_MODEL_RANGE]
    changed = result.brightness_temperature[:, 0] != temperatures(profiles, complete_top=False)[:, 0]
    assert changed.values.tolist() == [False, True, True, False]
    forced = upwell.simulate(profiles, CHANNELS, complete_top=True)
    assert forced.qc_flag[3] == Flag.TOP_ESTIMATED
    np.testing.assert_allclose(forced.brightness_temperature[3, 2:], result.brightness_temperature[0, 2:], atol=2)


@pytest.mark.parametrize("name", ["temperature", "h2o", "co2", "o3"])
def test_the_jacobian_at_a_low_top_includes_the_air_above(name):
    profiles = placed(1).isel(level=slice(25))
    profiles = profiles.assign(co2=xr.full_like(profiles.h2o, 4e-4), o3=xr.full_like(profiles.h2o, 1e-6))
    jacobian = upwell.simulate(profiles, CHANNELS, jacobians=name)[f"jacobian_{name}"][0, :, -1]
    step, values = 0.05 * (np.arange(25) == 24), profiles[name]
    more, less = (values + each if name == "temperature" else values * np.exp(each) for each in (step, -step))
    change = temperatures(profiles.assign({name: more})) - temperatures(profiles.assign({name: less}))
    np.testing.assert_allclose(jacobian, change[0] / 0.1, rtol=0.01, atol=2e-3)


def test_an_impossible_amount_gives_way_to_the_climatology():
    profiles = placed(2).assign(o3=("profile", [5e-3, np.nan]))
    with pytest.warns(UpwellWarning, match="1 of 2 profiles have more o3 than air can hold"):
        result = upwell.simulate(profiles, CHANNELS)
    assert result.qc_flag.values.tolist() == [Flag.GAS_REPLACED, 0]
    np.testing.assert_allclose(result.brightness_temperature, temperatures(placed(2)), atol=2e-3)


def test_a_temperature_far_outside_the_climate_is_flagged():
    profiles = placed(2)
    profiles["temperature"][1] = profiles.temperature[1].where(abs(profiles.pressure[1] - 200) > 50, 290)
    assert upwell.simulate(profiles, CHANNELS).qc_flag.values.tolist() == [0, Flag.UNUSUAL_TEMPERATURE]


@pytest.mark.parametrize("name", ["ozone", "CO2", "skt", "sensor_zenith_angle", "cloud_top_pressure"])
def test_a_variable_that_is_passed_over(name):
    with pytest.warns(UpwellWarning, match=f"passed over: {name}") as caught:
        result = upwell.simulate(placed(1).assign({name: 1.0, "expected": 1.0, "vza": ("view", [0, 9])}), CHANNELS)
    assert result.attrs["passed_over"].startswith(name) and ";" not in result.attrs["passed_over"]
    assert caught[0].filename == __file__


@pytest.mark.parametrize(("name", "usual"), [("emissivity", 1.0), ("zenith_angle", 0.0)])
@pytest.mark.parametrize("missing", [[0.5, np.nan], np.ma.array([0.5, 0.6], mask=[False, True])])
def test_a_missing_number_takes_the_default_and_says_so(name, usual, missing):
    with pytest.warns(UpwellWarning, match=f"1 of 2 profiles have no {name}"):
        result = upwell.simulate(placed(2), CHANNELS, **{name: missing})
    assert result.qc_flag.values.tolist() == [0, Flag.DEFAULT_USED]
    np.testing.assert_array_equal(result.brightness_temperature, temperatures(placed(2), **{name: [0.5, usual]}))


def test_options_with_units():
    from metpy.units import units

    found = temperatures(placed(1), observer_height=3 * units.km, zenith_angle=np.radians(50) * units.radian)
    np.testing.assert_allclose(found, temperatures(placed(1), observer_height=3000, zenith_angle=50))


@pytest.mark.parametrize("kind", [lambda series: series, lambda series: xr.DataArray(series.rename_axis("profile"))])
def test_options_with_labels(kind):
    profiles, angles = placed().assign_coords(profile=["a", "b", "c"]), pd.Series([60, 30, 0], ["c", "b", "a"])
    result = upwell.simulate(profiles, CHANNELS, zenith_angle=kind(angles))
    assert result.zenith_angle.to_series().to_dict() == {"a": 0, "b": 30, "c": 60}
    with pytest.raises(InputError, match="lacks a"):
        temperatures(profiles, zenith_angle=kind(angles.rename({"a": "z"})))


def test_specific_humidity_is_no_mole_fraction():
    profiles = placed(1)
    with pytest.raises(InputError, match="mole fraction"):
        temperatures(profiles.assign(h2o=profiles.h2o.assign_attrs(units="1", standard_name="specific_humidity")))


def test_quality_rules_as_an_object():
    result = upwell.simulate(upwell.examples.nimes_sounding(), CHANNELS, qc=QualityRules(temperature_top=10))
    assert result.qc_flag.item() == Flag.TEMPERATURE_TOO_SHALLOW and "temperature_top=10" in result.attrs["qc"]
