"""Each of the other formats, on a small constructed file."""

import gzip

import made_files as made
import numpy as np
import pytest
import xarray as xr
from made_files import saved
from numpy.testing import assert_allclose

from upwell import InputError, UpwellWarning, io, physics

SECONDS = np.datetime64("2017-07-11T23:00", "ns") + np.arange(2) * np.timedelta64(1, "s")


def flight(attrs, **variables):
    content = {name: ("time", values, {"units": units}) for name, (values, units) in variables.items()}
    return xr.Dataset(content, {"time": SECONDS}, attrs)


def test_wyoming(tmp_path):
    found = io.read(saved(tmp_path, made.WYOMING * 2))
    assert found.row_size.values.tolist() == [3, 3] and found.station[1] == "07645"
    assert found.time[0] == np.datetime64("1987-06-01T12") and found.precipitable_water[0] == 21.5
    assert_allclose(found.wind_speed[:3], [np.nan, 5.1444, 18.52], rtol=1e-4)
    assert_allclose(found.dewpoint[:3], [np.nan, 285.25, np.nan])
    assert found.is_surface[:3].values.tolist() == [0, 1, 0]


def test_woudc(tmp_path):
    found = io.read(saved(tmp_path, made.WOUDC))
    assert (found.station, found.latitude, found.elevation) == ("Hilltop", -40.5, 370)
    assert found.time == np.datetime64("2015-10-20T22:30")
    assert_allclose([found.o3, found.temperature], [[2e-8, 6e-6], [283.65, 223.15]])


@pytest.mark.parametrize("version", [5, 6])
def test_shadoz(tmp_path, version):
    old = made.SHADOZ.replace("O3_mPa", "O3").replace("O3_ppmv", "O3").replace("Wind_", "W ").replace("GeopAlt", "Alt")
    found = io.read(saved(tmp_path, made.SHADOZ if version == 6 else old))
    assert (found.station, found.longitude, found.time) == ("Some Island", -14.25, np.datetime64("2022-01-05T12:20:20"))
    assert_allclose([found.o3, found.height, found.elapsed_time], [[2e-8, 6e-6], [85, 26500], [0, 9000]])
    assert_allclose([found.relative_humidity, found.wind_speed], [[61, np.nan], [np.nan, 6.5]])


@pytest.mark.parametrize("text", [made.WYOMING + made.WYOMING[:380], made.WOUDC[:-15], made.SHADOZ[:-25]])
def test_a_cut_flight_is_flagged(tmp_path, text):
    with pytest.warns(UpwellWarning, match="flagged as damaged"):
        flags = io.read(saved(tmp_path, text)).qc_flag.values
    assert flags[-1] == 1 and flags.sum() == 1


def test_station_lists(tmp_path):
    found = io.read(saved(tmp_path, made.IGRA_STATIONS))
    assert found.name.values.tolist() == ["NÎMES-COURBESSAC", "SHIP"] and found.sounding_count[0] == 41271
    assert_allclose([found.latitude, found.elevation], [[43.8569, np.nan], [60, np.nan]])
    io.write(found, tmp_path / "list.csv")
    assert io.read(tmp_path / "list.csv").longitude.equals(found.longitude)
    arsa = io.read(saved(tmp_path, "Index\tName\n12345\tSome Port\t36.45S\t03.30W\t12\n"))
    assert (arsa.station, arsa.latitude, arsa.longitude) == ("12345", -36.75, -3.5)


def test_gruan_uncertainties_become_standard_ones(tmp_path):
    common = {"press": ([960, 959], "hPa"), "temp": ([290, 289], "K")}
    attrs = {
        "g.Product.Code": "RS92-GDP",
        "g.General.SiteWmoId": "06610",
        "g.Ascent.StandardTime": "2017-07-12T00:00:00",
    }
    rs92 = flight(attrs, **common, rh=([0.8, 0.7], "1"), u_rh=([0.05, 0.05], "1"), u_cor_rh=([0.04, 0.05], "1"))
    found = io.read(saved(tmp_path, rs92))
    assert (found.station, found.time, found.release_time) == ("06610", np.datetime64("2017-07-12"), SECONDS[0])
    assert_allclose([found.relative_humidity, found.relative_humidity_uncertainty_random], [[80, 70], [3, 0]])

    parts = {f"temp_uc_{part}": ([value] * 2, "K") for part, value in {"ucor": 0.2, "scor": 0.6, "tcor": 0.8}.items()}
    rs41 = flight({"g.Product.Key": "RS41-GDP"}, **common, **parts)
    for name in parts:
        rs41[name].attrs["g_coverage_factor"] = 2.0
    found = io.read(saved(tmp_path, rs41))
    assert_allclose([found.temperature_uncertainty_random[0], found.temperature_uncertainty_systematic[0]], [0.1, 0.5])


def test_arm_plain_packed_and_cut(tmp_path):
    arm = flight({"site_id": "sgp", "facility_id": "C1: Town"}, pres=([990, 980], "hPa"), tdry=([-3.0, -9999], "C"))
    arm.assign(filler=("other", np.ones(500))).to_netcdf(tmp_path / "arm", format="NETCDF3_CLASSIC", engine="netcdf4")
    content = (tmp_path / "arm").read_bytes()
    found = io.read(tmp_path / "arm")
    assert found.station == "sgpC1"
    assert_allclose(found.temperature, [270.15, np.nan])
    assert io.read(saved(tmp_path, gzip.compress(content))).identical(found)
    with pytest.raises(InputError, match="cut short"):
        io.read(saved(tmp_path, content[:-1000]))


@pytest.mark.parametrize("compressed", [False, True])
def test_bufr_temp_with_several_subsets(tmp_path, compressed):
    found = io.read(saved(tmp_path, b"IUSD01 LFPW\r\r\n" + made.bufr_temp((645, 110), compressed)))
    assert found.station.values.tolist() == ["07645", "07110"]
    assert found.release_time[1] == np.datetime64("2020-03-01T11:05")
    assert_allclose([found.pressure[3:], found.temperature[3:]], [[1013, 500, 200], [295.15, 259, 216.5]])
    assert_allclose(found.obs_longitude[:3], [179.9, 179.95, -179.8])
    assert found.is_surface[:3].values.tolist() == found.is_tropopause[2::-1].values.tolist() == [1, 0, 0]


def test_a_cut_bufr_message_keeps_its_row(tmp_path):
    message = made.bufr_temp()
    with pytest.warns(UpwellWarning, match="message 2 is cut.*2 soundings"):
        found = io.read(saved(tmp_path, message + message[:90] + message + message[:-9]))
    assert found.qc_flag.values.tolist() == [0, 1, 0, 1] and found.row_size.values.tolist() == [3, 0, 3, 0]


@pytest.fixture
def era5():
    dims = ("valid_time", "pressure_level", "latitude", "longitude")
    temperature = 250.0 + np.arange(2 * 3 * 2 * 2).reshape(2, 3, 2, 2)
    ones = np.ones_like(temperature)
    return xr.Dataset(
        {"t": (dims, temperature), "q": (dims, 0.01 * ones, {"units": "kg kg**-1"}), "o3": (dims, 1e-6 * ones)},
        {"valid_time": SECONDS, "pressure_level": [100, 850, 1000], "latitude": [50.0, 49], "longitude": [0.0, 1]},
    )


def test_era5_columns_are_profiles_from_the_surface(tmp_path, era5):
    path = saved(tmp_path, era5)
    found = io.read(path)
    assert found.sizes == {"profile": 8, "level": 3}
    column = found.isel(profile=6)
    assert (column.time, column.latitude, column.longitude) == (SECONDS[1], 49, 0)
    assert_allclose([column.pressure, column.temperature], [[1000, 850, 100], [272, 268, 264]])
    assert_allclose([column.h2o[0], column.o3[0]], [0.015981, 5.998e-7], rtol=1e-4)
    pieces = list(io.read_chunks(path, chunk_bytes=500))
    assert len(pieces) > 2 and xr.concat(pieces, "profile").identical(found)


def test_era5_with_surface_pressure_and_relative_humidity(tmp_path, era5):
    era5["r"] = xr.full_like(era5.t, 50).assign_attrs(units="%")
    era5["sp"] = xr.full_like(era5.t.isel(pressure_level=0, drop=True), 90000).assign_attrs(units="Pa")
    column = io.read(saved(tmp_path, era5.drop_vars("q"))).isel(profile=0)
    assert_allclose(column.pressure, [900, 850, 100, np.nan])
    assert column.temperature[0] == pytest.approx(256.8, abs=0.1)
    assert column.h2o[2] == pytest.approx(physics.saturation_pressure(250, over="ice") / 200)


def test_arsa_words_and_round_trip(tmp_path):
    profiles = made.profiles().assign(humidity_top_pressure=("profile", [90.0, 300]))
    io.write(profiles, tmp_path / "a.data")
    words = np.fromfile(tmp_path / "a.data", ">f4").reshape(2, 196)
    assert words[1, :8].tolist() == [43.75, -4.5, 8706, 211, 530, -999, 5, 10]
    assert words[1, [27, 28, 31, 32, 43]].tolist() == [291, 1000, 645, 7, 4]
    found = io.read(tmp_path / "a.data")
    xr.testing.assert_allclose(found[list(made.profiles())].isel(level=slice(5)), made.profiles(), rtol=1e-6, atol=0)
    assert_allclose(found.humidity_top_pressure, [100, 316.23], rtol=1e-4)
    with pytest.warns(UpwellWarning, match="record 2 is cut"):
        assert io.read(saved(tmp_path, words.tobytes()[:-40])).qc_flag.values.tolist() == [0, 1]


def test_what_arsa_cannot_hold(tmp_path):
    with pytest.raises(InputError, match="43 levels"):
        io.write(made.profiles(levels=50), tmp_path / "a.data")
    rejected = made.profiles()
    rejected["pressure"][0] = np.nan
    with pytest.warns(UpwellWarning, match="1 left out"):
        io.write(rejected, tmp_path / "a.data")
    assert io.read(tmp_path / "a.data").sizes["profile"] == 1


def test_observations_as_wide_or_long_tables_and_netcdf(tmp_path):
    wide = io.read(saved(tmp_path, made.OBSERVATIONS))
    assert wide.channel.values.tolist() == ["hirs-metop-a:11", "hirs-metop-a:12"] and wide.zenith_angle[1] == 29.2
    assert_allclose(wide.brightness_temperature, [[250.25, 230.5], [np.nan, 231.5]])
    for name in ("long.csv", "own.nc"):
        io.write(wide, tmp_path / name)
        assert io.read(tmp_path / name).equals(wide)


def test_a_swath_is_flattened(tmp_path):
    place = (("scan", "spot"), np.arange(6.0).reshape(2, 3))
    swath = xr.Dataset(
        {"tb": (("channel", "scan", "spot"), np.arange(12.0).reshape(2, 2, 3), {"units": "degC"}), "cloud": place},
        {"time": ("scan", SECONDS), "lat": place, "lon": place, "channel": ["iasi:1", "iasi:2"]},
    )
    pixel = io.read(saved(tmp_path, swath)).isel(pixel=4)
    assert (pixel.time, pixel.latitude, pixel.cloud) == (SECONDS[1], 4, 4)
    assert_allclose(pixel.brightness_temperature, [277.15, 283.15])
    with pytest.raises(InputError, match="labels such as"):
        io.read(saved(tmp_path, swath.assign_coords(channel=[1, 2])))
