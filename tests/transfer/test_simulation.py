"""What `simulate` takes, what it refuses, and what it flags."""

import numpy as np
import pytest
import xarray as xr
from constructed import atmospheres

import upwell
from upwell import InputError, UpwellWarning
from upwell.errors import MissingDataError
from upwell.schema import Flag
from upwell.soundings import climatology_gases

HIRS = "hirs-metop-a:1-12"


def temperatures(profiles, instruments=HIRS, **options):
    return upwell.simulate(profiles, instruments, **options).brightness_temperature.values


def test_a_sounding_goes_through_without_a_data_folder():
    result = upwell.simulate(upwell.examples.nimes_sounding(), ["mviri-meteosat-2", HIRS], zenith_angle=50.5)
    assert result.channel.values[:3].tolist() == ["mviri-meteosat-2:ir", "mviri-meteosat-2:wv", "hirs-metop-a:1"]
    assert (result.station.item(), result.qc_flag.item(), result.attrs["upwell_format"]) == ("Nîmes", 0, 1)
    assert result.temperature_top_pressure.item() == pytest.approx(34.7)
    assert 285 < result.brightness_temperature[0, 0] < 296.35  # a little below the skin


def test_a_subset_equals_the_same_channels_of_the_whole():
    profiles = atmospheres()
    whole = upwell.simulate(profiles, "iasi:1-5281").brightness_temperature
    subset = upwell.simulate(profiles, "iasi:5000,3,hirs-metop-a:8,iasi:700").brightness_temperature
    assert subset.channel.values.tolist() == ["iasi:5000", "iasi:3", "hirs-metop-a:8", "iasi:700"]
    np.testing.assert_allclose(subset[:, [0, 1, 3]], whole[:, [4999, 2, 699]], atol=1e-3)


def test_uncovered_channels_of_a_whole_instrument_warn_once(made_data):
    with pytest.warns(UpwellWarning, match=r"left out iasi:\d+-8461") as caught:
        channels = upwell.transfer.Simulator("iasi", engine="exact", data=made_data).channels
    assert len(caught) == 1 and "iasi:5000" in channels and "iasi:5500" not in channels


def test_the_exact_engine_keeps_to_the_coverage_of_its_data(made_data):
    with pytest.raises(MissingDataError, match="covers 600 to 2000"):
        temperatures(atmospheres(1), "iasi:5282", engine="exact", data=made_data)
    with pytest.raises(MissingDataError, match="upwell data fetch"):
        temperatures(atmospheres(1), engine="exact")


def test_units_dimension_order_and_strides_are_honoured():
    profiles = atmospheres(4)
    other = xr.Dataset(
        {
            "pressure": (profiles.pressure * 100).assign_attrs(units="Pa").T,
            "temperature": (profiles.temperature - 273.15).assign_attrs(units="degC").astype(">f8"),
            "h2o": (profiles.h2o * 1e6).assign_attrs(units="ppmv").astype("f4"),
            "unknown": ("other", [1, 2]),
        }
    )
    np.testing.assert_allclose(
        temperatures(other.isel(profile=slice(None, None, -2))), temperatures(profiles)[::-2], atol=1e-3
    )


def test_missing_gases_come_from_the_climatology_of_the_date():
    profiles = atmospheres(2).assign(time=("profile", np.array(["1958-01-01", "2025-07-01"], "M8[ns]")), latitude=60.0)
    gases = climatology_gases(profiles.pressure, profiles.time, 60.0)
    given = profiles.assign({gas: (1 - profiles.h2o) * values for gas, values in gases.items()})
    np.testing.assert_allclose(temperatures(given), temperatures(profiles), atol=2e-3)
    given["o3"][1] = np.nan
    np.testing.assert_allclose(temperatures(given), temperatures(profiles), atol=2e-3)
    assert np.abs(temperatures(profiles.assign(co2=400e-6)) - temperatures(profiles))[0].max() > 0.5


def test_an_emissivity_spectrum():
    profiles = atmospheres(2)
    spectrum = xr.DataArray([0.7, 0.7, 0.95, 0.95], {"emissivity_wavenumber": [1200, 990, 950, 700]})
    result = temperatures(profiles, "hirs-metop-a:8,9", emissivity=spectrum)
    np.testing.assert_allclose(result[:, :1], temperatures(profiles, "hirs-metop-a:8", emissivity=0.95), atol=1e-4)
    np.testing.assert_allclose(result[:, 1:], temperatures(profiles, "hirs-metop-a:9", emissivity=0.7), atol=1e-4)


def test_options_override_the_dataset_and_leave_it_unchanged():
    profiles = atmospheres(2).assign(zenith_angle=("profile", [10.0, 20.0]))
    before = profiles.copy(deep=True)
    np.testing.assert_array_equal(temperatures(profiles, zenith_angle=[-20, 20])[1], temperatures(profiles)[1])
    xr.testing.assert_identical(profiles, before)


@pytest.mark.parametrize(
    ("name", "level", "value", "cause"),
    [
        ("temperature", 3, np.nan, "temperature is missing"),
        ("temperature", 3, 15.0, "temperature"),
        ("h2o", 3, -1e-4, "h2o"),
        ("h2o", 3, np.inf, "h2o"),
        ("pressure", 3, np.nan, "gap"),
        ("pressure", 3, 1500.0, "does not fall"),
        ("pressure", 0, 101300.0, "not from 0"),
        ("pressure", slice(1, None), np.nan, "fewer than two"),
    ],
)
def test_a_bad_profile_is_flagged_and_the_others_are_simulated(name, level, value, cause):
    profiles = atmospheres(3)
    good = temperatures(profiles)
    profiles[name][1, level] = value
    with pytest.warns(UpwellWarning, match=f"1 of 3 profiles.*profile 1: .*{cause}"):
        result = upwell.simulate(profiles, HIRS)
    assert result.qc_flag.values.tolist() == [0, Flag.INVALID_PROFILE, 0]
    assert result.transmittance[1].isnull().all()
    np.testing.assert_array_equal(result.brightness_temperature[::2], good[::2])


@pytest.mark.parametrize(
    "change",
    [
        lambda p: p.assign(zenith_angle=80.0),
        lambda p: p.assign(co2=1200e-6),
        lambda p: p.assign(pressure=p.pressure * 0.4),
        lambda p: p.assign(temperature=p.temperature + 80),
        lambda p: p.isel(level=slice(15)),
        lambda p: p.assign(h2o=p.h2o.where(p.pressure > 200, 0.05)),
    ],
)
def test_a_profile_outside_the_training_range_is_flagged_but_simulated(change):
    result = upwell.simulate(change(atmospheres(1)), HIRS)
    assert result.qc_flag.item() & ~Flag.UNUSUAL_TEMPERATURE == Flag.OUTSIDE_MODEL_RANGE
    assert result.brightness_temperature.notnull().all()


def test_no_water_and_a_top_at_no_pressure():
    profiles = atmospheres(1).assign(h2o=0.0)
    profiles["pressure"][0, -1] = 0
    result = upwell.simulate(profiles, HIRS, jacobians="all")
    assert all(values.notnull().all() for values in result.data_vars.values())


def test_no_profiles_give_no_rows():
    assert temperatures(atmospheres(2).isel(profile=[]), jacobians="all").shape == (0, 12)


@pytest.mark.parametrize(
    ("change", "options", "message"),
    [
        (lambda p: p.drop_vars("h2o"), {}, "need the variable h2o"),
        (lambda p: p.isel(level=slice(None, None, -1)), {}, "top down"),
        (lambda p: p.assign(h2o=p.h2o.assign_attrs(units="kg/kg")), {}, "mole fraction"),
        (lambda p: p.assign_attrs(upwell_format=2), {}, "upwell_format 2"),
        (lambda p: p.pressure.values, {}, "xarray Dataset"),
        (lambda p: p, {"zenith_angle": 95}, "zenith_angle must be"),
        (lambda p: p, {"emissivity": np.nan}, "emissivity must be"),
        (lambda p: p, {"emissivity": "grass"}, "must be a number"),
        (lambda p: p, {"zenith_angle": [1, 2]}, "for 3 profiles"),
        (lambda p: p, {"engine": "quick"}, "engine must be"),
        (lambda p: p, {"jacobians": ["wind"]}, "no Jacobian"),
        (lambda p: p, {"uncertainty": {"temperature": 1}}, "no uncertainty"),
        (lambda p: p, {"uncertainty": {"h2o_random": -1}}, "not negative"),
        (lambda p: p, {"threads": 0}, "threads"),
    ],
)
def test_mistakes(change, options, message):
    with pytest.raises(InputError, match=message):
        temperatures(change(atmospheres()), **options)


def test_the_exact_engine_has_no_jacobians(made_data):
    with pytest.raises(InputError, match="fast engine only"):
        temperatures(atmospheres(), "899-900cm-1", engine="exact", data=made_data, jacobians="h2o")
