"""Monthly grids, maps and tables of stations."""

import numpy as np
import pandas as pd
import pytest
import xarray as xr
from made_sunlight import stations_text, uniform, world, written
from numpy.testing import assert_allclose

from upwell import InputError, UpwellWarning, io, turbidity
from upwell.turbidity.files.monthly_grids import read_grid, tidy_grid

GRID = world(lambda y, x: 4 + y / 100 + x / 1000, step=10)
GRID = GRID + GRID["month"] / 10
TABLE = stations_text(("a", 45, 5, 100, 3), ("b", -20, 300, 0, 4))


def test_any_layout_becomes_the_same_grid(tmp_path):
    turned = GRID.assign_coords(longitude=GRID["longitude"] % 360).sortby(["longitude", "latitude"])
    turned = turned.rename(latitude="lat", longitude="lon").transpose("lon", "month", "lat")
    years = xr.concat([turned - 1, turned + 1], "month").rename(month="time").expand_dims(level=[0])
    years["time"] = xr.date_range("1850-01-01", periods=24, freq="MS", calendar="360_day", use_cftime=True)
    np.savez(tmp_path / "a.npz", z=GRID.values, lat=GRID["latitude"], lon=GRID["longitude"])
    for found in (tidy_grid(turned), read_grid(written(tmp_path / "a.nc", years)), read_grid(tmp_path / "a.npz")):
        xr.testing.assert_allclose(found, GRID)


def test_a_variable_is_chosen_by_name_or_not_at_all(tmp_path):
    path = written(tmp_path / "two.nc", xr.Dataset({"one": GRID, "TCWV": 2 * GRID}))
    assert_allclose(read_grid(f"{path}:one"), GRID)
    assert_allclose(read_grid(path, ["tcwv"]), 2 * GRID)
    with pytest.raises(InputError, match=r"two\.nc: has one, TCWV: name one"):
        read_grid(path)


def test_what_is_no_grid_is_refused(tmp_path):
    np.savez(tmp_path / "objects.npz", z=np.array([{}]), lat=[0, 1], lon=[0, 1])
    cases = {
        tmp_path / "objects.npz": "cannot be read as .npz",
        written(tmp_path / "text.nc", "hello"): "is not netCDF",
        written(tmp_path / "levels.nc", GRID.expand_dims(level=2)): "it has level",
        written(tmp_path / "months.nc", GRID.assign_coords(month=range(12))): "numbered from 1 to 12",
    }
    for path, cause in cases.items():
        with pytest.raises(InputError, match=f"{path.name}: .*{cause}"):
            read_grid(path)


@pytest.mark.parametrize("name", ["map.nc", "map.tif"])
def test_a_map_returns_with_its_gaps_and_heights(tmp_path, name):
    given = xr.Dataset({"linke_turbidity": GRID.where(GRID < 5.5), "elevation": uniform(700.0, step=10, months=False)})
    turbidity.write_map(given, tmp_path / name)
    xr.testing.assert_allclose(turbidity.read_map(tmp_path / name), given, atol=6e-4)
    assert_allclose(read_grid(tmp_path / name, ["linke_turbidity"]), given["linke_turbidity"], atol=6e-4)


def test_pvlib_reads_our_layout(tmp_path):
    clearsky, path = pytest.importorskip("pvlib.clearsky"), tmp_path / "map.h5"
    turbidity.write_map(GRID, path)
    months = pd.date_range("2020-01-15", periods=12, freq="30D", tz="UTC")
    for place in ((45.01, 5.01), (-80.01, 170.01)):
        theirs = clearsky.lookup_linke_turbidity(months, *place, filepath=path, interp_turbidity=False)
        assert_allclose(theirs, turbidity.lookup(*place, map=GRID), atol=0.0251)
        assert_allclose(theirs, turbidity.lookup(*place, map=path))


@pytest.mark.parametrize(
    ("grid", "name", "cause"),
    [
        (GRID.where(GRID < 5.5), "map.h5", "without gaps"),
        (GRID[:, :5], "map.h5", "world map"),
        (GRID * 20, "map.nc", "over 32"),
        (GRID, "map.csv", "must end in"),
    ],
)
def test_a_map_that_cannot_be_written_leaves_nothing(tmp_path, grid, name, cause):
    with pytest.raises(InputError, match=cause):
        turbidity.write_map(grid, tmp_path / name)
    assert not list(tmp_path.iterdir())


def test_a_cut_map_is_refused(tmp_path):
    for path in (tmp_path / "map.nc", tmp_path / "map.tif"):
        turbidity.write_map(GRID, path)
        path.write_bytes(path.read_bytes()[: path.stat().st_size // 2])
        with pytest.raises(InputError, match="cut short"):
            turbidity.lookup(0, 0, map=path)


@pytest.mark.parametrize("name", ["long.csv", "long.xlsx", "long.nc"])
def test_stations_return_from_what_upwell_writes(tmp_path, name):
    wide = written(tmp_path / "wide.csv", TABLE.replace("100,3,", "100,-,"))
    stations = turbidity.read_stations(wide)
    assert stations["linke_turbidity"].count() == 23 and stations["elevation"].values.tolist() == [100, 0]
    io.write(stations, tmp_path / name)
    xr.testing.assert_equal(turbidity.read_stations(tmp_path / name), stations)
    assert turbidity.read_stations([wide, tmp_path / name]).sizes["station"] == 4


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        (TABLE.replace("45", "95"), "csv:2: latitude"),
        (TABLE.replace("100", ""), "csv:2: altitude"),
        (TABLE.replace("4\n", "80\n"), "csv:3: dec"),
        (TABLE.replace(",4\n", ",4,5\n"), "csv:3: the row has 17 cells"),
        (TABLE.replace("b,-20", "Mean,-20"), "csv:3: the row sums up"),
        (TABLE.replace("may", "mai"), "no column may"),
        ("lat,lon,alt,month,tl\n1,2,3,4,3\n1,2,3,4,5\n", "same station and month"),
    ],
)
def test_a_mistake_in_a_table_of_stations_names_its_line(tmp_path, text, cause):
    with pytest.raises(InputError, match=cause):
        turbidity.read_stations(written(tmp_path / "stations.csv", text))


def test_a_cut_row_of_stations_loses_its_last_value_and_is_counted(tmp_path):
    header, first, second = TABLE.splitlines()
    cut = f"{header}\n{first.rsplit(',', 2)[0]},542\n{second}\n"
    with pytest.warns(UpwellWarning, match=r"stations.csv:2: 1 rows are cut short"):
        stations = turbidity.read_stations(written(tmp_path / "stations.csv", cut))
    assert stations["linke_turbidity"].count("month").values.tolist() == [10, 12]
