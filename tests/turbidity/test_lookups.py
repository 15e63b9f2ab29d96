import numpy as np
import pandas as pd
import pytest
import xarray as xr
from made_sunlight import uniform, world
from numpy.testing import assert_allclose

from upwell import InputError, UpwellWarning, turbidity


@pytest.fixture(scope="module")
def sloping():
    values = world(lambda y, x: 4 + y / 100 + x / 1000, step=1)
    return xr.Dataset(
        {"linke_turbidity": values + values["month"] / 10, "elevation": uniform(1000.0, step=1, months=False)}
    )


def test_the_published_map_reads_as_in_pvlib():
    pvlib = pytest.importorskip("pvlib")
    times = pd.date_range("2023-01-01", "2024-12-31", freq="5D", tz="Asia/Tokyo")
    for latitude, longitude in [(46.815, 6.944), (-23.5, -46.75), (90, 180), (-90, -180), (0, 0), (30, 90)]:
        theirs = pvlib.clearsky.lookup_linke_turbidity(times, latitude, longitude)
        pd.testing.assert_series_equal(turbidity.lookup_series(times, latitude, longitude), theirs, check_names=False)
    assert turbidity.lookup(30, 90)["elevation"] == pvlib.location.lookup_altitude(30, 90)


@pytest.mark.parametrize("name", [None, "map.nc", "map.tif"])
def test_every_site_gets_its_cell(sloping, name, tmp_path):
    if name:
        turbidity.write_map(sloping, tmp_path / name)
    latitude, longitude = np.random.default_rng(4).uniform([-90, -180], [90, 360], (500, 2)).T
    found = turbidity.lookup(latitude, longitude, map=tmp_path / name if name else sloping)
    expected = 4 + (np.floor(latitude) + 0.5) / 100 + (np.floor((longitude + 180) % 360) - 179.5) / 1000
    assert_allclose(found, expected[:, None] + np.arange(1, 13) / 10, atol=6e-4)
    assert found.dims == ("site", "month") and (found["elevation"] == 1000).all()


def test_values_are_scaled_to_an_altitude_where_one_is_given(sloping):
    found = turbidity.lookup(10, 10, map=sloping, altitude=[np.nan, 1843.52])
    assert_allclose(found[1], found[0] * np.exp(-0.1))
    assert_allclose(found["elevation"], [1000, 1843.52])


def test_a_region_may_cross_the_date_line(sloping):
    pacific = sloping.isel(latitude=slice(60, 120), longitude=[*range(340, 360), *range(20)])
    found = turbidity.lookup([5.5, 5.5, 5.5, 60, np.nan], [170.5, -170.5, 0, 175, 175], map=pacific)
    assert_allclose(found[:, 0], [4.3255, 3.9845, np.nan, np.nan, np.nan])


def test_labels_are_kept(sloping):
    assert turbidity.lookup(1, 2, map=sloping).dims == ("month",)
    assert turbidity.lookup(pd.Series([1, 2], ["a", "b"]), 3, map=sloping)["site"].values.tolist() == ["a", "b"]
    grid = turbidity.lookup(sloping["latitude"][:3], sloping["longitude"][:4], map=sloping)
    assert_allclose(grid.transpose("month", ...), sloping["linke_turbidity"][:, :3, :4])


def test_mistakes_are_named(sloping):
    with pytest.raises(InputError, match="latitude must be"):
        turbidity.lookup(120, 45, map=sloping)
    with pytest.raises(InputError, match="matching shapes"):
        turbidity.lookup([1, 2], [1, 2, 3], map=sloping)
    with pytest.raises(InputError, match="twelve months"):
        turbidity.lookup(1, 2, map=sloping.isel(month=[0, 1]))
    with pytest.raises(InputError, match="one site"):
        turbidity.lookup_series("2020-01-01T00:00Z", [1, 2], 3, map=sloping)


def test_the_units_of_data_arrays_are_honoured():
    def given(value, units):
        return xr.DataArray(value, attrs={"units": units})

    height, noon = given(1.5, "km"), np.datetime64("2024-06-21T12:00")
    assert (
        turbidity.lookup(46, 7, map=uniform(4.0).to_dataset(name="linke_turbidity"), altitude=height).elevation == 1500
    )
    sky, day = turbidity.clear_sky(noon, 46, 7, 3, altitude=1500), turbidity.daily_clear_sky(noon, 46, 3, altitude=1500)
    assert_allclose(turbidity.clear_sky(noon, 46, 7, 3, altitude=height)["ghi"], sky["ghi"])
    assert_allclose(turbidity.from_beam(given(0.8, "kW m-2"), 30), turbidity.from_beam(800, 30))
    assert_allclose(turbidity.from_daily_global(given(day["ghi"] * 0.0036, "MJ m-2"), noon, 46, altitude=height), 3)


def test_the_ice_sheets_keep_the_maps_values_and_none_is_under_one():
    pytest.importorskip("pvlib")
    for place, altitude in (((72.58, -38.46), 3216), ((-89.98, -24.8), 2835)):
        found = turbidity.lookup(*place, altitude=altitude)
        assert_allclose(found, turbidity.lookup(*place))
        assert found.min() >= 1.3 and np.isnan(turbidity.lookup(*place)["elevation"])
    assert turbidity.lookup(46, 7, altitude=9000).min() == 1
    with pytest.warns(UpwellWarning, match="height of the ice"):
        turbidity.clear_sky_series(72.58, -38.46, "2024-06-21", daily=True)


def test_a_lazy_map_is_written_and_looked_up(sloping, tmp_path):
    turbidity.write_map(sloping, tmp_path / "a.nc")
    with xr.open_dataset(tmp_path / "a.nc") as lazy:
        turbidity.write_map(lazy, tmp_path / "b.nc")
        found = turbidity.lookup(
            lazy["latitude"][:2], lazy["longitude"][:2], map=tmp_path / "b.nc", altitude=lazy["elevation"][:2, :2]
        )
    assert_allclose(found.transpose("month", ...), sloping["linke_turbidity"][:, :2, :2], atol=6e-4)
