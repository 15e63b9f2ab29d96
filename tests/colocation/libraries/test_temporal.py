import made_fields as made
import numpy as np
import openpyxl
import pandas as pd
import pytest
import xarray as xr

import upwell
from upwell import InputError, UpwellWarning
from upwell.colocation import TemporalLibrary, read_library, widest_criteria
from upwell.schema import concat_soundings

SPREAD = np.sqrt(2 / 1.99) / 6  # an hour, of the walk in `six_hourly`


@pytest.fixture(scope="module")
def library():
    return TemporalLibrary.build(made.six_hourly(), qc=None)  # each level walks by itself, far from any real air


def test_recovers_the_daily_cycle_and_the_random_walk(library):
    table = library.tables["temperature"].sel(station="A", pressure=[1000, 850, 700, 500, 300, 200])
    assert table.step == 6
    assert table.launch_hour.values.tolist() == [0, 6, 12, 18]
    errors = (table.rate - xr.DataArray([0.5, -0.5, -0.5, 0.5], dims="launch_hour")) / table.noise
    assert np.abs(errors).max() < 4
    assert 0.75 < errors.std() < 1.25
    spread = (table.noise * np.sqrt(table["count"])).sel(season="all")
    np.testing.assert_allclose(spread, SPREAD, rtol=4 / np.sqrt(2 * 730))
    assert (table["count"].sel(season="all") == table["count"].drop_sel(season="all").sum("season")).all()


def test_lookup_bias_and_launch_count(library):
    at = {"pressure": 500, "time": "2021-07-01T06:30"}
    cell = library.tables["temperature"].sel(station="A", season="JJA", launch_hour=6, pressure=500)
    assert library.lookup(hours=2, **at) == pytest.approx(2 * cell.noise.item() * np.sqrt(cell["count"].item()))
    assert library.bias(2, **at) == pytest.approx(2 * cell.rate.item())
    assert library.bias(-3, **at) == pytest.approx(-1.5, abs=0.15)  # back into the morning's warming
    assert library.launches_needed(cell.noise.item() / 2, **at) == 4 * cell["count"].item()
    assert library.lookup(hours=1, pressure=500) == pytest.approx(np.hypot(SPREAD, 0.5), rel=0.03)


def test_nothing_is_extrapolated(library):
    with pytest.warns(UpwellWarning, match="3 of 4 queries fall outside"):
        found = library.lookup(hours=[1, 7, 1, 1], pressure=[500, 500, 1050, 500], latitude=[0, 0, 0, 9], longitude=0)
    assert np.isnan(found).tolist() == [False, True, True, True]


def test_many_queries_go_in_chunks_with_one_warning(library, monkeypatch):
    at = {"hours": np.arange(8.0)[:, None], "pressure": [850, 500], "time": made.at_hours(np.arange(8))[:, None]}
    with pytest.warns(UpwellWarning):
        whole = library.lookup(**at)
    monkeypatch.setattr("upwell.colocation.libraries.library._CHUNK", 7)
    with pytest.warns(UpwellWarning, match="2 of 16 queries"):
        np.testing.assert_array_equal(library.lookup(**at, threads=2), whole)


def test_too_few_pairs_say_so():
    short = TemporalLibrary.build(made.six_hourly(days=20))
    assert np.isfinite(short.lookup(hours=1, pressure=500, time="2020-01-05"))
    with pytest.warns(UpwellWarning, match="too few pairs"):
        assert np.isnan(short.lookup(hours=1, pressure=500, time="2020-07-05"))


def test_dense_readings_are_averaged_within_half_a_hectopascal():
    pressure, hours = np.arange(502, 498, -0.2) + 0.01, 12.0 * np.arange(30)
    ripple = np.where(np.abs(pressure - 500) < 0.5, [-2, -1, 6, -1, -2] * 4, 9) / 100
    sondes = made.soundings(hours, pressure, 250 + hours[:, None] * (0.1 + ripple))
    np.testing.assert_allclose(
        TemporalLibrary.build(sondes, pressure=500, qc=None).tables["temperature"].rate[0, 0], 0.1, 1e-4
    )


def test_stations_and_grid_points_are_not_mixed():
    both = concat_soundings([made.six_hourly(30), made.six_hourly(30, 1, station="B", latitude=40.0)])
    library = TemporalLibrary.build(both)
    by_name = library.lookup(hours=1, pressure=500, station=["A", "B"])
    np.testing.assert_array_equal(library.lookup(hours=1, pressure=500, latitude=[1, 39], longitude=0), by_name)
    assert by_name[1] == TemporalLibrary.build(both, sites={"near": (41, 0)}).lookup(hours=1, pressure=500)
    with pytest.raises(InputError, match="2 sites"):
        library.lookup(hours=1, pressure=500)
    hours, latitude = np.tile(np.arange(48.0), 2), np.repeat([0.0, 1.0], 48)
    grid = made.profiles(hours, latitude, 0.0, [500.0], temperature=(220 + 30 * latitude + hours / 4)[:, None])
    np.testing.assert_allclose(TemporalLibrary.build(grid, min_pairs=2).tables["temperature"].rate.max(), 0.25)


@pytest.mark.parametrize("name", ["rates.nc", "rates.xlsx", "folder"])
def test_written_and_read_back(name, tmp_path):
    library = TemporalLibrary.build(made.six_hourly(100, station="=1+1/../x"), pressure=[850, 500])
    library.write(tmp_path / name)
    back = read_library(tmp_path / name)
    assert back.quantities == (("temperature",) if name.endswith("xlsx") else library.quantities)
    for quantity in back.quantities:
        xr.testing.assert_allclose(back.tables[quantity], library.tables[quantity])
    if name == "folder":
        sheet = openpyxl.load_workbook(tmp_path / name / "Humidity(Water)_soundings_v1.xlsx").active
        assert (sheet["B2"].value, sheet["B2"].data_type) == ("=1+1/../x", "s")


def test_widest_criteria(library):
    choice = widest_criteria(library, 1.0, pressure=[850, 500]).isel(choice=0)
    assert np.isnan(choice.max_distance)
    assert library.lookup(hours=choice.max_hours, pressure=[850, 500]).max() == pytest.approx(0.998, abs=0.002)


def test_bad_input(library, tmp_path):
    for call, cause in [
        (lambda: TemporalLibrary.build(made.six_hourly(2), step_hours=100), "no site has two launches"),
        (lambda: TemporalLibrary.build(made.six_hourly(2), sites={"far": (50, 0)}), "within 300 km of far"),
        (lambda: TemporalLibrary.build(xr.Dataset()), "soundings or profiles"),
        (lambda: library.lookup(hours=1), "give a pressure"),
        (lambda: library.lookup(hours=[1, 2], pressure=[1, 2, 3]), "do not broadcast"),
        (lambda: library.lookup(pressure=500, time=3), "could count anything"),
        (lambda: library.lookup(pressure=500, quantity="aod"), "has no aod"),
        (lambda: library.bias(1, pressure=500), "give a time"),
        (lambda: library.write(tmp_path / "rates.csv"), "is written to"),
    ]:
        with pytest.raises(InputError, match=cause):
            call()


def test_dulles_equals_a_plain_sum_over_its_reports(shared):
    reports = upwell.read(shared / "soundings/igra2/USM00072403-data-beg2016.txt.zip")
    at_500 = reports.pressure.values == 500
    series = pd.Series(reports.temperature.values[at_500], reports.time.values.repeat(reports.row_size)[at_500])
    rates = ((series.shift(-12, "h") - series) / 12).at_time("12:00").dropna()
    cell = TemporalLibrary.build(reports).tables["temperature"].sel(season="all", launch_hour=12, pressure=500)
    assert cell["count"].item() == pytest.approx(rates.size, abs=5)
    assert cell.rate.item() == pytest.approx(rates.mean(), abs=0.002)
    assert cell.noise.item() == pytest.approx(rates.sem(), rel=0.02)
