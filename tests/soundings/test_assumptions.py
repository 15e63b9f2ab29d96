"""Nothing is assumed in silence: a date, a place, a gas or a temperature that cannot be right."""

import numpy as np
import pytest
from made_soundings import LEVELS, sounding, temperature_at, value_at
from numpy.testing import assert_allclose, assert_array_equal

import upwell
from upwell import UpwellWarning, _native
from upwell.io.soundings._kernels import RECORD
from upwell.schema import REJECTED, Flag, concat_soundings
from upwell.soundings import check, climatology_gases, complete, far_from_climate
from upwell.soundings._screener import FINDING

TROPICS = {"latitude": 15.5, "time": "2021-07-15T12"}
OZONE = 4e-8 + 7e-6 * np.exp(-(np.log(LEVELS / 10) ** 2) / 3)


@pytest.mark.parametrize(
    ("given", "flag"),
    [
        ({"time": "NaT"}, Flag.TIME_ASSUMED),
        ({"latitude": np.nan}, Flag.PLACE_ASSUMED),
        ({"time": "NaT", "latitude": np.nan}, Flag.TIME_ASSUMED | Flag.PLACE_ASSUMED),
        ({"time": "NaT", "release_time": "2015-06-01T11"}, 0),
    ],
)
def test_no_date_or_place_is_flagged_in_the_radiances(given, flag):
    result = upwell.simulate(sounding(profile=given), "hirs-metop-a:8")
    assert result.qc_flag.item() == flag and result.brightness_temperature.notnull().all()


def test_a_slipped_digit_of_pressure_is_flagged():
    slipped = np.r_[LEVELS[:-2], 9, 8, 6]
    temperature = np.r_[temperature_at(LEVELS[:-2]), 191.5, 193.2, 199.8]
    assert check(sounding(profile=TROPICS)).qc_flag.item() == 0
    assert check(sounding(slipped, temperature=temperature, profile=TROPICS)).qc_flag == Flag.UNUSUAL_TEMPERATURE


@pytest.mark.parametrize(
    ("pressure", "temperature", "time", "latitude", "unusual"),
    [
        (10, 280, "2009-01-23", 75, False),  # a sudden warming
        (10, 280, "2009-01-23", 10, True),
        (30, 178, "2015-08-01", -90, False),  # the Antarctic vortex
        (30, 178, "2015-08-01", 70, True),
        (620, 184, "1983-07-21", -78.5, False),  # Vostok's record
        (1010, 330, "1913-07-10", 36.5, False),  # Death Valley's
        (1010, 308, "2021-01-15", 48, True),  # 35 °F taken for °C
        (3e-5, 360, "2021-01-15", 48, False),  # the thermosphere
        (10, 280, "NaT", 10, False),
        (500, 330, "NaT", np.nan, True),
        (np.nan, 100, "2021-01-15", 48, False),
    ],
)
def test_real_extremes_pass_in_their_own_place_and_season(pressure, temperature, time, latitude, unusual):
    assert far_from_climate([[pressure]], [[temperature]], time, latitude).item() is unusual


@pytest.mark.parametrize("factor", [10, 1000])
def test_ozone_in_a_wrong_unit_gives_way_to_the_climatology(factor):
    reports = concat_soundings([sounding(o3=factor * OZONE), sounding(), sounding(o3=OZONE)])
    with pytest.warns(UpwellWarning, match="1 of 3 soundings have an impossible amount"):
        found = complete(reports)
    assert_array_equal(found.qc_flag, [Flag.GAS_REPLACED, 0, 0])
    assert_array_equal(found.o3[0], found.o3[1])


def test_one_impossible_ozone_costs_its_own_level():
    with pytest.warns(UpwellWarning, match="impossible amount"):
        found = complete(sounding(o3=np.where(LEVELS == 850, 2e-6, OZONE)), thin=False)
    assert found.qc_flag.item() == Flag.GAS_REPLACED
    assert_allclose(value_at(found, "o3", LEVELS), OZONE, 0.02)


def test_a_soundings_other_gases_and_its_skin_are_used():
    def with_co2(amount):
        return sounding(co2=(np.full(LEVELS.size, amount), {"units": "ppmv"}), profile={"surface_temperature": 315.0})

    found = complete(with_co2(830.0))
    assert (found.qc_flag.item(), found.surface_temperature.item()) == (0, 315)
    assert_allclose(value_at(found, "co2", np.array([1000, 100, 1])), 830e-6, 2e-3)
    with pytest.warns(UpwellWarning, match="impossible amount"):
        found = complete(with_co2(830e3))
    assert found.qc_flag.item() == Flag.GAS_REPLACED
    assert_allclose(value_at(found, "co2", 100.0), climatology_gases([[100.0]], found.time.values, 46.8)["co2"], 1e-4)


def test_the_kernels_share_the_flags_and_the_records():
    in_c = {name.removeprefix("UPWELL_FLAG_") for name in dir(_native.lib) if name.startswith("UPWELL_FLAG_")}
    assert len(in_c) > 10 and all(getattr(_native.lib, f"UPWELL_FLAG_{name}") == Flag[name] for name in in_c)
    assert int(REJECTED) == 16379  # as released
    for name, record in (("upwell_finding", FINDING), ("upwell_record", RECORD)):
        offsets = {field: place.offset for field, place in _native.ffi.typeof(name).fields}
        assert offsets == {field: record.fields[field][1] for field in record.names}
        assert _native.ffi.sizeof(name) == record.itemsize
