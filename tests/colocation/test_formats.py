"""AERONET, MODIS, ozone fields, points, and damaged library files."""

import made_fields as made
import numpy as np
import pytest
import xarray as xr

from upwell import InputError, UpwellWarning
from upwell.colocation import read_library
from upwell.colocation.ozone_fields import read_ozone_fields
from upwell.colocation.points import read_points, read_queries
from upwell.io.ground.aeronet import read_aeronet
from upwell.io.satellite.modis import read_modis


def saved(folder, text, name="file.csv"):
    (folder / name).write_text(text, encoding="utf-8")
    return folder / name


def test_aeronet(tmp_path):
    found = read_aeronet(saved(tmp_path, made.aeronet_text() * 2))
    assert found.sizes == {"measurement": 80, "wavelength": 2}
    assert found.time[1] == np.datetime64("2020-01-02T09:10")
    assert (found.station[0], found.precipitable_water[0], found.aod.sel(wavelength=440)[1]) == ("Hill", 15, 0.201)


def test_aeronet_headings_in_any_case_and_spacing(tmp_path):
    lines = made.aeronet_text().split("\n")
    clean = read_aeronet(saved(tmp_path, "\n".join(lines)))
    for header in (lines[3].upper(), lines[3].lower(), lines[3].replace(",", " , ")):
        xr.testing.assert_identical(read_aeronet(saved(tmp_path, "\n".join([*lines[:3], header, *lines[4:]]))), clean)


def test_the_ozone_that_aeronet_assumed_is_no_measurement(tmp_path):
    assert "total_ozone" not in read_points(saved(tmp_path, made.aeronet_text()))


def test_damaged_aeronet(tmp_path):
    text = made.aeronet_text()
    with pytest.warns(UpwellWarning, match="last line is cut"):
        assert read_aeronet(saved(tmp_path, text[:-30])).sizes["measurement"] == 39
    for old, new, cause in [
        ("0.201", "x", r":6: AOD_440nm: 'x'"),
        ("02:01", "32:01", "valid moment"),
        ("AOD", "", "not an"),
    ]:
        with pytest.raises(InputError, match=cause):
            read_aeronet(saved(tmp_path, text.replace(old, new)))


def test_modis_is_unpacked_and_timed_in_utc(tmp_path):
    hdf = pytest.importorskip("pyhdf.SD")
    file = hdf.SD(str(tmp_path / "granule.hdf"), hdf.SDC.WRITE | hdf.SDC.CREATE)
    seconds = (made.START - np.datetime64("1993-01-01")) / np.timedelta64(1, "s") + 10  # ten leap seconds
    arrays = {
        "Scan_Start_Time": seconds,
        "Optical_Depth_Land_And_Ocean": [100, -9999, 300],
        "Land_Ocean_Quality_Flag": [1, 0, 3],
    }
    plain = (
        "Latitude",
        "Longitude",
        "Land_sea_Flag",
        "Sensor_Zenith",
        "Sensor_Azimuth",
        "Solar_Zenith",
        "Solar_Azimuth",
    )
    for name, values in (dict.fromkeys(plain, 1) | arrays).items():
        variable = file.create(name, hdf.SDC.FLOAT64, (1, 3))
        variable.setfillvalue(-9999.0)
        variable.scale_factor = 0.001 if "Optical" in name else 1.0
        variable[:] = np.zeros((1, 3)) + values
    file.end()
    pixels = read_modis(tmp_path / "granule.hdf")
    np.testing.assert_allclose(pixels.aod.sel(wavelength=550), [0.1, 0.3])
    assert (pixels.time == made.START).all()
    assert read_modis(tmp_path / "granule.hdf", min_quality=2).sizes["pixel"] == 1
    (tmp_path / "cut.hdf").write_bytes((tmp_path / "granule.hdf").read_bytes()[:900])
    with pytest.raises(InputError, match=r"cut\.hdf"):
        read_modis(tmp_path / "cut.hdf")


def test_real_files(shared):
    assert read_points(shared / "aerosol/modis_aod.hdf").sizes["pixel"] == 33
    sites = read_points(sorted((shared / "aerosol").glob("2016*.zip")))
    assert set(sites.station.values) == {"Sao_Paulo", "SP-EACH"}
    grid = next((shared / "grids").glob("ESACCI*"))
    assert 280 < read_ozone_fields(grid).mean() < 340
    assert "total_ozone" in read_points(grid)


def test_ozone_files_are_converted_cut_and_joined(tmp_path):
    field = made.ozone_fields(days=1)
    era5 = (field * 2.1415e-5).assign_attrs(units="kg m**-2").rename("tco3").rename(time="valid_time")[:, ::-1]
    for name, steps in (("a.nc", [2, 3]), ("b.nc", [0, 1])):
        era5[steps].to_netcdf(tmp_path / name)
    found = read_ozone_fields([tmp_path / "a.nc", tmp_path / "b.nc"], around=(0, 0, 2))
    assert found.shape == (4, 13, 13)
    xr.testing.assert_allclose(found, field.sel(latitude=found.latitude, longitude=found.longitude))
    with pytest.raises(InputError, match=r"a\.nc: has no o3"):
        read_ozone_fields(tmp_path / "a.nc", variable="o3")


def test_tables_of_points_and_of_queries(tmp_path):
    points = read_points(saved(tmp_path, "Site;Date;Time;Lat;Lon;Ozone (DU)\n007;2020-01-01;12:30;46,8;9,7;310,5\n"))
    assert [points[name].item() for name in ("station", "latitude", "total_ozone")] == ["007", 46.8, 310.5]
    assert read_points(saved(tmp_path, "time,orbit\n2020-01-01T08:00,3234\n")).orbit.item() == 3234
    queries = read_queries(saved(tmp_path, "distance_m,hours,pressure_Pa\n5000,1,50000\n"))
    assert {name: values[0] for name, values in queries.items()} == {"distance_km": 5, "hours": 1, "pressure": 500}
    for text, cause in [
        ("time,lat,lon\n2020-01-01,95,0\n", ":2: lat: '95'"),
        ("time,lat,lon,pressure_hPa,temperature_C\n2020-01-01,5,0,900,warm\n", "'warm'"),
    ]:
        with pytest.raises(InputError, match=cause):
            read_points(saved(tmp_path, text))


def test_series_of_two_stations_keep_their_own_places(tmp_path):
    for latitude in (1, 2):
        series = xr.Dataset({"toz": ("time", [300.0, 310]), "lat": latitude, "lon": 0}, {"time": made.at_hours([0, 1])})
        series.to_netcdf(tmp_path / f"{latitude}.nc")
    joined = read_points(sorted(tmp_path.iterdir()))
    assert joined.latitude.values.tolist() == [1, 1, 2, 2]
    assert joined.total_ozone.values.tolist() == [300, 310] * 2


def test_what_is_no_library(tmp_path):
    xr.Dataset({"x": 1}).to_netcdf(tmp_path / "other.nc")
    xr.Dataset(attrs={"upwell_format": 2}).to_netcdf(tmp_path / "newer.nc")
    xr.Dataset(attrs={"upwell_library": "temporal"}).to_netcdf(tmp_path / "hollow.nc")
    xr.Dataset({"dist_list": 1, "timegap_list": 1}).to_netcdf(tmp_path / "partial.nc")
    (tmp_path / "cut.nc").write_bytes((tmp_path / "other.nc").read_bytes()[:300])
    causes = {"other.nc": "not a mismatch library", "newer.nc": "newer upwell", "partial.nc": "not a whole library"}
    for name, cause in (causes | {"hollow.nc": "no tables", "cut.nc": "damaged", "": "holds no workbooks"}).items():
        with pytest.raises(InputError, match=f"{name}: .*{cause}"):
            read_library(tmp_path / name)
