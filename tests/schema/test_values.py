"""The door: units, masks, fills and labels are settled on entry."""

import datetime

import dask.array
import numpy as np
import pandas as pd
import pint
import pytest
import xarray as xr
from numpy.testing import assert_allclose, assert_array_equal

import upwell
from upwell import InputError, UpwellWarning
from upwell.schema import check_soundings, concat_soundings, make_soundings, select_soundings
from upwell.schema.values import TIME, Difference, accepts, aligned, converted, number, numbers

units = pint.get_application_registry()
NAN = np.nan


def array(values, **attrs):
    return xr.DataArray(values, attrs=attrs)


@pytest.mark.parametrize(
    ("value", "unit", "expected"),
    [
        (3 * units.km, "m", 3000),
        (np.pi * units.radian, "degree", 180),
        (units.Quantity([20.0], "degC"), "K", [293.15]),
        (0.5 * units.dimensionless, "%", 50),
        (760 * units.torr, "hPa", 1013.25),
        ([1 * units.km, 5 * units.m, None], "m", [1000, 5, NAN]),
        (units.Quantity(np.ma.array([1.0, 2], mask=[0, 1]), "km"), "m", [1000, NAN]),
        (xr.DataArray([1.0] * units.km), "m", [1000]),
        (array([0.5], units="1"), "%", [50]),
        (array([0.01], units="1"), "kg/kg", [0.01]),
        (array([9.80665], units="m**2 s**-2"), "m", [1]),
        (array([25], units="kg m-2"), "cm of water", [2.5]),
        (array([2.1415e-3], units="kg m-2"), "DU", [100]),
        (array([300, 255], units="K", _FillValue=255), "K", [300, NAN]),
        (array(np.float32([1, -999.9]), missing_value=-999.9), "K", [1, NAN]),
        (array([-9.999, 0.1, 7], valid_range=[0, 5]), "1", [NAN, 0.1, NAN]),
        (array([100, 400], valid_max=350), "K", [100, NAN]),
        (array(np.int16([10, 99]), scale_factor=0.5, add_offset=1, valid_max=np.int16(50)), "K", [6, NAN]),
        (np.ma.array([1, 2], mask=[1, 0]), "K", [NAN, 2]),
        (pd.Series([1, None], dtype="Int64"), "K", [1, NAN]),
        (pd.Timedelta("30min"), "h", 0.5),
        (datetime.timedelta(days=1), "h", 24),
        (np.timedelta64(90, "m"), "h", 1.5),
    ],
)
def test_a_value_comes_out_in_our_unit(value, unit, expected):
    assert_allclose(numbers(value, unit), expected, rtol=1e-12)


def test_a_difference_has_no_offset():
    assert number(array(2.0, units="degC"), Difference("K")) == 2
    assert number(units.Quantity(9.0, "delta_degF"), "K", difference=True) == pytest.approx(5)


@pytest.mark.parametrize(
    ("value", "unit"),
    [
        (3 * units.s, "m"),
        (3 * units.furlong, "K"),
        (5 * units("g/kg"), "mol mol-1"),
        ("high", "m"),
        (None, "m"),
        (object(), "m"),
        ([[1], [2, 3]], "m"),
        (array([1], units="cubits"), "m"),
    ],
)
def test_what_is_not_that_quantity_is_refused_by_name(value, unit):
    with pytest.raises(InputError, match="the thing"):
        numbers(value, unit, "the thing")


def test_plain_numbers_are_not_copied():
    values = np.ones(3, np.float32)
    assert numbers(values, "K") is values
    assert numbers(array(values, units="kelvin"), "K") is values


def test_a_packed_range_is_unpacked_with_its_values(tmp_path):
    stored = array(np.int16([0, 1000, 1001]), scale_factor=0.1, add_offset=200.0, valid_range=np.int16([0, 1000]))
    stored.to_dataset(name="t").assign_attrs(upwell_format=1).to_netcdf(tmp_path / "packed.nc")
    for opened in (xr.load_dataset(tmp_path / "packed.nc"), upwell.read(tmp_path / "packed.nc")):
        assert_allclose(numbers(opened.t, "K"), [200, 300, NAN])


def test_a_lazy_array_stays_lazy():
    lazy = array(dask.array.from_array(np.array([20, 255]), 1), units="degC", _FillValue=255)
    result = converted(lazy, "K")
    assert result.chunks
    assert result.attrs == {"units": "K"}
    assert_allclose(result, [293.15, NAN])


IMAGE = xr.DataArray([[1.0, 2], [3, 4]], {"y": [10.1, 0.1], "x": [0, 10]})


def test_labels_decide_the_order():
    assert_array_equal(aligned(IMAGE.sortby("y").T, IMAGE), IMAGE)
    assert_array_equal(aligned(IMAGE.assign_coords(y=np.float32(IMAGE.y)).sortby("y"), IMAGE), IMAGE)
    profiles = xr.Dataset(coords={"profile": ["a", "b"], "level": [1, 2, 3]})
    assert aligned(pd.Series([2, 1], ["b", "a"]), profiles).tolist() == [1, 2]


def test_the_labels_of_another_place_are_refused():
    with pytest.raises(InputError, match="the map has other labels along y"):
        aligned(IMAGE.assign_coords(y=[50.0, 40]), IMAGE, "the map")


def test_a_function_gets_its_arguments_settled_and_paired():
    @accepts(height="m", base="m", when=TIME)
    def above(height, base=0, *, when=None):
        return np.asarray(height) - np.asarray(base), when

    by_row = xr.DataArray([0.003, 0.001], {"y": [0.1, 10.1]}, attrs={"units": "km"})
    difference, when = above(IMAGE, by_row, when="2021-07-15 14:00 +02:00")
    assert_allclose(difference, [[0, 1], [0, 1]])
    assert when == np.datetime64("2021-07-15T12")


PRESSURE, HUMIDITY = np.array([1000.0, 850, 700, 500]), np.array([80.0, 60, 40, 20])


def sounding(time="2021-07-15", **obs):
    return make_soundings([4], profile={"time": time}, obs={"pressure": PRESSURE, "temperature": [290] * 4, **obs})


@pytest.mark.parametrize("fraction", [array(HUMIDITY / 100, units="1"), HUMIDITY / 100 * units.dimensionless])
def test_a_sounding_takes_humidity_as_a_fraction(fraction):
    assert_allclose(sounding(relative_humidity=fraction).relative_humidity, HUMIDITY)


def test_a_fraction_without_a_unit_is_warned_of():
    with pytest.warns(UpwellWarning, match="never above 1"):
        sounding(relative_humidity=HUMIDITY / 100)


def test_a_sounding_leaves_out_masked_values():
    masked = np.ma.array(HUMIDITY, mask=[0, 1, 0, 0])
    assert_allclose(sounding(relative_humidity=masked).relative_humidity, [80, NAN, 40, 20])


@pytest.mark.parametrize(
    "reorder",
    [lambda two: two.sortby("time"), lambda two: two.isel(profile=[1, 0]), lambda two: two.sortby("pressure")],
)
def test_soundings_notice_that_they_were_reordered(reorder, tmp_path):
    wrong = reorder(concat_soundings([sounding("2021-07-16"), sounding(temperature=[280] * 4)]))
    uses = [check_soundings, upwell.soundings.check, lambda s: upwell.simulate(s, "hirs-metop-a:8")]
    uses += [lambda s: select_soundings(s, 0), lambda s: concat_soundings([s, s])]
    for use in [*uses, lambda s: upwell.write(s, tmp_path / "out.nc")]:
        with pytest.raises(InputError, match="reordered"):
            use(wrong)


def test_soundings_reordered_with_their_levels_pass():
    two = concat_soundings([sounding("2021-07-16"), sounding(temperature=[280] * 4)])
    by_hand = two.isel(profile=[1, 0], obs=np.roll(np.arange(8), 4))
    for right in (select_soundings(two, two.time.argsort()), by_hand):
        assert check_soundings(right).temperature.values.tolist() == [280] * 4 + [290] * 4
