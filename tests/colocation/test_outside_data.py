"""Co-location of other people's data: tables of retrievals, biases, close pairs, wrong values, units and calendars."""

import cftime
import numpy as np
import pandas as pd
import pytest
import xarray as xr

import upwell
from upwell import InputError, UpwellWarning
from upwell.colocation import (
    AerosolLibrary,
    OzoneLibrary,
    ProfileLibrary,
    TemporalLibrary,
    agreement_by_level,
    colocate,
    lookup_table,
    match,
    read_library,
    read_points,
)
from upwell.examples import colocation as examples

LIMITS = {"max_distance_km": 120, "max_hours": 4, "nodes": 21}
NOON = np.datetime64("2020-01-01T12", "ns")
WOUDC = """#CONTENT
Class,Category,Level,Form
WOUDC,TotalOzone,1.0,1

#PLATFORM
Type,ID,Name,Country,GAW_ID
STN,999,Testville,FRA

#LOCATION
Latitude,Longitude,Height
45.0,30.0,100

#DAILY
Date,WLCode,ObsCode,ColumnO3,StdDevO3,UTC_Begin,UTC_End,UTC_Mean,nObs
2020-01-01,9,DS,265.8,2.4,6.4,16.3,11.25,91
2020-01-02,9,DS,301.0
"""


@pytest.fixture(scope="module")
def sondes():
    return examples.sondes()


@pytest.fixture(scope="module")
def retrievals(sondes):
    return examples.retrievals(sondes)


@pytest.fixture(scope="module")
def library(sondes, retrievals):
    return ProfileLibrary.build(sondes, retrievals, **LIMITS)


@pytest.mark.filterwarnings("ignore:.*too few pairs")
def test_a_retrieval_is_the_same_in_a_table_as_in_netcdf(sondes, retrievals, library, tmp_path):
    rows = retrievals.to_dataframe().rename(columns={"pressure": "pressure_hPa", "temperature": "temperature_K"})
    rows.to_csv(tmp_path / "retrievals.csv", index=False)
    table = read_points(tmp_path / "retrievals.csv")
    from_table, expected = (colocate(sondes, each, library=library) for each in (table, retrievals))
    xr.testing.assert_allclose(from_table.drop_vars("station_b"), expected)
    assert from_table.attrs["taken_for_retrievals"] == "b" and 0.92 < expected["agree"].mean() < 0.99
    assert "taken_for_retrievals" not in colocate(sondes, table, retrievals="none").attrs
    assert "taken_for_retrievals" not in colocate(sondes, sondes, library=library).attrs
    rebuilt = ProfileLibrary.build(sondes, table, **LIMITS)
    xr.testing.assert_allclose(rebuilt.tables["temperature"], library.tables["temperature"], atol=1e-3)


@pytest.mark.filterwarnings("ignore:.*too few pairs")
def test_a_bias_is_reported_and_not_absorbed(sondes, library, tmp_path):
    warm = examples.retrievals(sondes, bias=2)
    ProfileLibrary.build(sondes, warm, **LIMITS).write(tmp_path / "warm.h5")
    biased, levels = read_library(tmp_path / "warm.h5"), [700, 500, 300]
    np.testing.assert_allclose(biased.retrieval_bias(levels) - library.retrieval_bias(levels), 2, atol=0.01)
    np.testing.assert_allclose(biased.retrieval_bias(levels), 2, atol=0.15)
    np.testing.assert_allclose(biased.vertical_smoothing(levels), library.vertical_smoothing(levels), atol=0.01)
    found = agreement_by_level(colocate(sondes, warm, library=biased)).sel(pressure=levels)
    assert found["percent_agreeing"].max() < 50 and found["mean_difference"].min() > 1.5


def test_the_closest_pairs_get_the_nearest_supported_bound_and_are_marked(sondes, retrievals, library):
    with pytest.warns(UpwellWarning, match="3 of 4 queries are closer than enough pairs were"):
        table = lookup_table(
            library, pressure=500, day=True, rows={"distance_km": [3, 3, 20, 60], "hours": [0, 0.3, 0, 2]}
        )
    assert table["is_upper_bound"].values.tolist() == [1, 1, 1, 0]
    cells = library.tables["temperature"]["uncertainty"].sel(period="day", pressure=500)
    assert table["uncertainty"][0] == cells.min() and (table["uncertainty"] <= table["uncertainty"][3]).all()
    pairs = colocate(sondes, retrievals, 60, 2, nearest=True, library=library)
    assert pairs["agree"].notnull().all() and 0 < pairs["mismatch_is_upper_bound"].mean() < 1


def test_a_library_is_built_from_checked_soundings(sondes):
    temperature = sondes["temperature"].copy()
    temperature[np.flatnonzero(sondes["pressure"] == 500)[20]] += 51.4
    wrong = sondes.assign(temperature=temperature)
    right, found, unchecked = (
        TemporalLibrary.build(each, qc=qc, pressure=[500])
        for each, qc in ((sondes, "standard"), (wrong, "standard"), (wrong, None))
    )
    expected = right.lookup(hours=3, pressure=500)
    assert found.lookup(hours=3, pressure=500) == pytest.approx(expected, rel=0.02)
    assert unchecked.lookup(hours=3, pressure=500) > 3 * expected
    assert found.attrs["values_rejected"] > right.attrs["values_rejected"]


def test_nearest_weighs_distance_and_time_by_their_limits():
    site = xr.Dataset({"time": NOON, "latitude": 0.0, "longitude": 0.0})
    two = site.assign(latitude=("pixel", [0.09, 0.1]), time=("pixel", NOON + np.array([174, 0], "m8[m]")))
    assert [find(site, two, nearest=True)["index_b"].item() for find in (match, colocate)] == [1, 1]


def test_match_takes_other_calendars_and_durations():
    site = xr.Dataset({"time": cftime.DatetimeNoLeap(2020, 1, 1, 12), "latitude": 0.0, "longitude": 0.0})
    later = site.assign(time=("pixel", NOON + np.array([20, 40], "m8[m]")))
    assert match(site, later, max_hours=pd.Timedelta("30min"))["index_b"].values.tolist() == [0]


def test_a_look_up_honours_units_and_labels(library):
    distance = xr.DataArray([70_000, 60_000], {"site": ["b", "a"]}, attrs={"units": "m"})
    minutes = xr.DataArray([120, 90], {"site": ["a", "b"]}, attrs={"units": "min"})
    found = library.lookup(distance, minutes, pressure=xr.DataArray(50_000, attrs={"units": "Pa"}))
    np.testing.assert_allclose(found, library.lookup([70, 60], [1.5, 2], pressure=500))


def test_a_value_outside_its_valid_range_is_not_compared(tmp_path):
    hours = NOON + np.arange(40) * np.timedelta64(15, "m")
    ground = xr.Dataset({"aod": ("time", 0.2 + 0.01 * np.sin(np.arange(40)))}, {"time": hours})
    ground = ground.assign(latitude=0.0, longitude=0.0, station="A")
    other = ground.isel(time=[5, 6]).assign(aod=("time", [0.2, -9.999], {"valid_range": [-0.1, 5.0]}))
    other.to_netcdf(tmp_path / "other.nc")
    pairs = colocate(read_points(tmp_path / "other.nc"), ground, nearest=True, library=AerosolLibrary.build(ground))
    assert pairs["value_a"].isnull().values.tolist() == pairs["agree"].isnull().values.tolist() == [False, True]


def test_woudcs_daily_total_ozone_is_read(tmp_path):
    (tmp_path / "daily.csv").write_text(WOUDC)
    found = read_points(tmp_path / "daily.csv")
    assert found["total_ozone"].values.tolist() == [265.8, 301.0] and found["station"][0] == "Testville"
    np.testing.assert_array_equal(found["time"], np.array(["2020-01-01T11:15", "2020-01-02T10:00"], "M8[ns]"))
    with pytest.raises(InputError, match="ozonesondes"):
        upwell.read(tmp_path / "daily.csv")


def test_a_stations_ozone_files_are_not_replaced_by_anothers(tmp_path):
    axes = {"time": [NOON], "latitude": np.arange(20.0, 41, 2), "longitude": np.arange(20.0, 41, 2)}
    field, options = xr.DataArray(np.full((1, 11, 11), 300.0), axes), {"min_pairs": 1, "measurements": "direct_sun"}
    first, second = (OzoneLibrary.build(field, name, 30, 31, **options) for name in ("St. Anna", "St Anna"))
    first.write(tmp_path)
    first.write(tmp_path)
    with pytest.raises(InputError, match=r"is of the station 'St\. Anna'"):
        second.write(tmp_path)
    assert read_library(tmp_path).attrs["station"] == "St. Anna"
