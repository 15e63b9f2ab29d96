"""One atmosphere in every format, and what is particular to each."""

import gzip
import random
import warnings

import made_sondes as made
import netCDF4
import numpy as np
import pytest
import xarray as xr
from made_files import FUZZ_ROUNDS, mutated, saved

import upwell
from upwell import InputError, UpwellWarning, io
from upwell.schema import Flag, concat_soundings

CHANNELS = ["hirs-metop-a:1-12", "mhs-metop-a:3"]
WITHOUT_DATE = {"meteomodem", "meteomodem-hhmmss", "graw", "meteo-france", "temp"}
WITHOUT_PLACE = {"iowa-csv", "iowa-json", "meteo-france", "temp"}
DROPPED = {"eol-dropsonde", "avaps", "aspen-netcdf", "bufr-dropsonde"}
WITHOUT_ELEVATION = {"windsond", "auto_rx", "spc", "iowa-json", "meteo-france", "cds-wide", "wyoming", "eurec4a"}


@pytest.fixture(scope="module")
def read(tmp_path_factory):
    folder, found = tmp_path_factory.mktemp("formats"), {}
    for name, content in made.SOUNDINGS.items():
        date = "2021-07-15 12:00" if name in WITHOUT_DATE else None
        found[name] = io.read(saved(folder, content(), name), launch_date=date)
    return found


@pytest.mark.parametrize("name", made.SOUNDINGS)
def test_the_levels_time_and_place(read, name):
    found = read[name]
    assert found.row_size.values.tolist() == [made.P.size + (2 if name == "avaps" else 0)]
    assert found.time.values[0] == made.TIME and found.qc_flag.item() == 0
    place = [np.nan] * 2 if name in WITHOUT_PLACE else [made.LATITUDE, made.LONGITUDE]
    np.testing.assert_allclose([found.latitude.item(), found.longitude.item()], place, atol=1e-4)
    elevation = np.nan if name in DROPPED | WITHOUT_ELEVATION | {"temp"} else made.ELEVATION
    np.testing.assert_allclose(found.elevation, elevation)

    flight = np.flatnonzero(~(found.get("elapsed_time", found.pressure).values < 0))
    levels = found.isel(obs=flight[np.argsort(-found.pressure.values[flight])])
    expected = {"pressure": (made.P, 0.06), "temperature": (made.T, 0.11), "height": (made.Z, 5.1)}
    expected |= {"dewpoint": (made.DEW + 273.15, 0.11), "relative_humidity": (made.RH, 0.51)}
    expected |= {"wind_speed": (made.SPEED, 0.051), "wind_direction": (made.DIRECTION, 0)}
    for variable, (values, rounding) in expected.items():
        assert not (np.abs(levels[variable].values - values) > rounding).any(), variable
    assert levels.pressure.notnull().all() and levels.temperature.notnull().all()
    assert levels.dewpoint.notnull().all() or levels.relative_humidity.notnull().all()
    if name in DROPPED:
        assert levels.elapsed_time[-1] == 0 and np.all(np.diff(levels.elapsed_time) < 0)


def test_every_format_gives_the_same_radiances(read):
    place = {"latitude": ("profile", [made.LATITUDE]), "longitude": ("profile", [made.LONGITUDE])}
    expected = upwell.simulate(made.clean(), CHANNELS).brightness_temperature.values
    result = upwell.simulate(concat_soundings(found.assign_coords(place) for found in read.values()), CHANNELS)
    errors = np.abs(result.brightness_temperature.values - expected).max(axis=1)
    assert {name: error for name, error in zip(read, errors, strict=True) if not error < 0.1} == {}


@pytest.mark.parametrize("content", [made.rttov(0), made.rttov(1), made.rttov(2), made.libradtran()], ids=range(4))
def test_the_profiles_of_other_codes(tmp_path, content):
    found = io.read(saved(tmp_path, content))
    assert io.kind_of(found) == "profiles" and "o3" not in found
    np.testing.assert_allclose(
        [found.pressure[0], found.temperature[0], found.h2o[0]], [made.P, made.T, made.H2O], 2e-6
    )


def test_rttov_gives_the_surface_and_warns_of_cloud(tmp_path):
    cloudy = made.rttov().replace("500.00 0.0", "500.00 0.4").replace("0. 0. 45.", "35. 0. 45.")
    with pytest.warns(UpwellWarning, match="passed over: the cloud"):
        found = io.read(saved(tmp_path, made.rttov() + cloudy), launch_date="2021-07-15")
    assert found.zenith_angle.values.tolist() == [0, 35] and found.latitude.values.tolist() == [15.5, 15.5]
    assert found.surface_temperature[0] == made.T[0] and found.time.values[1] == np.datetime64("2021-07-15")
    with pytest.raises(InputError, match="19 pressures, but 18 values of temperature"):
        io.read(saved(tmp_path, made.rttov().replace("\n320\n", "\n")))


@pytest.mark.parametrize("name", ["vaisala", "imet", "class", "spc", "dwd", "meteoswiss", "cds-long", "iowa-json"])
def test_packing_line_ends_and_encodings_change_nothing(tmp_path, read, name):
    content = made.SOUNDINGS[name]()
    text = content.decode("latin-1") if isinstance(content, bytes) else content
    for variant in (gzip.compress(text.replace("\n", "\r\n").encode("utf-8-sig")), text.encode("utf-16")):
        xr.testing.assert_identical(io.read(saved(tmp_path, variant)), read[name])


def test_files_of_several_soundings(tmp_path):
    for content in (made.bufkit((12, 13, 14)), made.dwd((15, 16, 17)), made.cds_wide((15, 16, 17))):
        found = io.read(saved(tmp_path, content))
        assert found.row_size.values.tolist() == [made.P.size] * 3 and np.unique(found.time).size == 3
        np.testing.assert_allclose(found.pressure, np.tile(made.P, 3))
    for content in (made.ncar_class(), made.spc(), made.fsl(), made.vaisala(), made.eol()):
        assert io.read(saved(tmp_path, content * 2)).row_size.values.tolist() == [made.P.size] * 2


def test_vaisala_with_a_short_date(tmp_path):
    two_lines = b"date\t05/07/21\nBalloon release time\t12:00:00"
    content = made.vaisala().replace(b"date and time      \t2021-07-15T12:00:00", two_lines)
    assert io.read(saved(tmp_path, content)).time.values[0] == np.datetime64("2021-07-05T12")


def test_fsl_with_titles_and_the_balloons_bearing(tmp_path, read):
    first, second, third, fourth, *levels = made.fsl().splitlines()
    lines = ["RAOB sounding valid at:", first.replace(" 254", "RAOB"), second, third, f"{fourth}   HHMM bearing  range"]
    text = "\n".join([*lines, *(f"{level}   1115  99999  99999" for level in levels), ""])
    xr.testing.assert_equal(io.read(saved(tmp_path, text * 2)), concat_soundings([read["fsl"]] * 2))


def test_a_mistake_in_a_later_sounding_names_its_line(tmp_path):
    text = made.spc() + made.spc().replace("17.40", "17.4O")
    with pytest.raises(InputError, match=f":{text[: text.index('17.4O')].count(chr(10)) + 1}: TEMP: '17.4O'"):
        io.read(saved(tmp_path, text))


def test_a_large_dwd_file_is_read_in_pieces_of_whole_soundings(tmp_path, monkeypatch):
    text = made.dwd(range(10, 20))
    blocks = [text[at : at + 700].encode() for at in range(0, len(text), 700)]
    path, whole = saved(tmp_path, text), io.read(saved(tmp_path, text))
    monkeypatch.setattr(io.Source, "ascii_blocks", lambda self: iter(blocks))
    pieces = list(io.read_chunks(path, chunk_bytes=3000))
    assert len(pieces) > 3
    xr.testing.assert_identical(concat_soundings(pieces), whole)
    blocks[-1] = blocks[-1].replace(b"-45.3", b"-45.x")
    with pytest.raises(InputError, match=f":{text.count(chr(10))}: AE_TT"):
        list(io.read_chunks(path, chunk_bytes=3000))


def test_the_notes_in_a_zip_file_are_left_out(tmp_path, read):
    with pytest.warns(UpwellWarning, match="Metadaten_Geographie_09999.txt: left out"):
        xr.testing.assert_identical(io.read(saved(tmp_path, made.dwd_zip())), read["dwd"])


def test_a_flight_that_is_cut_in_a_line_is_flagged(tmp_path):
    with pytest.warns(UpwellWarning, match="the last line is cut"):
        found = io.read(saved(tmp_path, made.eol()[:-30]))
    assert found.qc_flag.item() == Flag.DAMAGED and found.row_size.item() == made.P.size - 1


def test_a_date_from_the_name_is_said_and_recorded(tmp_path):
    late = made.meteomodem(lambda x: f"{(84600 + x.s) % 86400:06.0f}")
    with pytest.warns(UpwellWarning, match="2021071600 is taken from its name"):
        found = io.read(saved(tmp_path, late, "XX2021071600_1.cor"))
    assert found.time.values[0] == np.datetime64("2021-07-15T23:30") and "2021071600" in found.attrs["assumed"]
    np.testing.assert_array_equal(found.elapsed_time, made.SECONDS)
    assert np.isnat(io.read(saved(tmp_path, late, "flight.cor")).time.values[0])


def test_rows_before_the_launch_have_negative_times(tmp_path, read):
    waiting = [made.LEVELS[0]._replace(s=seconds, c=35.0) for seconds in (-300, -200, -100)]
    found = io.read(saved(tmp_path, made.imet(waiting)))
    assert found.time.values[0] == made.TIME and found.elapsed_time.values[:4].tolist() == [-300, -200, -100, 0]
    assert read["avaps"].elapsed_time.values[:3].tolist() == [-60, -59, 0]
    assert np.isnan([read["avaps"][name][1] for name in ("pressure", "temperature", "height", "obs_latitude")]).all()


def test_values_that_the_file_calls_bad_are_missing(tmp_path):
    found = io.read(saved(tmp_path, made.ncar_class(lambda x: 3.0 if x.p == 850 else 2.0)))
    assert found.pressure.values[found.temperature.isnull()].tolist() == [850]
    assert found.release_time.values[0] == np.datetime64("2021-07-15T11:31")


def test_a_sonde_without_a_barometer(tmp_path):
    with pytest.warns(UpwellWarning, match="has no pressure: it is computed from the heights"):
        found = io.read(saved(tmp_path, made.auto_rx(lambda x: -1.0)))
    np.testing.assert_allclose(found.pressure, made.P * upwell.physics.standard_pressure(10.0) / made.P[0], 1e-4)


def test_a_column_that_the_format_is_not_known_to_have_is_named(tmp_path, read):
    with pytest.warns(UpwellWarning, match="passed over: SkinTmp$"):
        found = io.read(saved(tmp_path, made.vaisala().replace(b"AscRate", b"SkinTmp")))
    assert found.attrs["passed_over"] == "SkinTmp" and read["vaisala"].attrs["passed_over"] == "AscRate"


@pytest.mark.parametrize(("descriptors", "ground"), [((309052, 12101), 0), ((12101, 309052), 1)])
def test_a_bufr_temperature_outside_the_levels(tmp_path, read, descriptors, ground):
    xr.testing.assert_identical(io.read(saved(tmp_path, made.bufr(descriptors, ground=ground))), read["bufr"])


def test_temp_without_its_month(tmp_path):
    with pytest.warns(UpwellWarning, match="only the day of the month"):
        found = io.read(saved(tmp_path, made.temp()))
    assert (found.day.item(), found.hour.item()) == (15, 12) and np.isnat(found.time.values[0])
    found = io.read(saved(tmp_path, made.temp()), launch_date="2020-02")
    assert found.release_time.values[0] == np.datetime64("2020-02-15T11:31") and found.is_surface.values.argmax() == 0
    last_day = io.read(saved(tmp_path, made.temp().replace(" 6512", " 8123")), launch_date="2021-08-01 00:20")
    assert last_day.time.values[0] == np.datetime64("2021-07-31T23")


def test_temp_from_a_ship_with_surfaces_that_have_no_wind(tmp_path):
    text = "UUAA SHIP1 1512/ 99155 50602 04250 99005 18056 27510 00540 ///// 92802 13456 88250 51560 28105 77999="
    found = io.read(saved(tmp_path, text), launch_date="2021-07")
    assert (found.station.item(), found.latitude.item(), found.longitude.item()) == ("SHIP1", -15.5, -60.2)
    np.testing.assert_array_equal(found.pressure, [1005, 1000, 925, 250])
    np.testing.assert_array_equal(found.height, [np.nan, -40, 802, np.nan])
    np.testing.assert_allclose(found.temperature - 273.15, [18, np.nan, 13.4, -51.5])
    np.testing.assert_array_equal([found.wind_direction[[0, 3]], found.wind_speed[[0, 3]]], [[275, 280], [10, 105]])


@pytest.mark.parametrize(
    ("old", "new"), [("09520\n 85", "\n 85"), ("70123", "701"), ("09520\n88999 77999 31313 51108 81131=", "=")]
)
def test_temp_that_lost_a_group_is_flagged(tmp_path, old, new):
    text = made.temp().replace(f"70{round(made.Z[5]) % 1000:03d}", "70123")
    assert old in text
    with pytest.warns(UpwellWarning, match="input:3: the report is cut short"):
        found = io.read(saved(tmp_path, text.replace(old, new, 1)), launch_date="2021-07")
    assert found.qc_flag.item() == Flag.DAMAGED


def test_wyoming_pasted_without_its_alignment(tmp_path):
    text = (
        "PRES HGHT TEMP DWPT RELH MIXR DRCT SKNT THTA THTE THTV\nhPa m C C % g/kg deg knot K K K\n1025.0 -110\n"
        "1010.0 10 26.9 23.1 80 17.87 90 20 299.1 351.0 302.3\n100.0 16500 -77.5 80 30 377.7 377.7\n"
    )
    found = io.read(saved(tmp_path, text))
    np.testing.assert_allclose(
        [found.temperature, found.dewpoint], [[np.nan, 300.05, 195.65], [np.nan, 296.25, np.nan]]
    )
    assert found.wind_direction[2] == 80 and found.qc_flag.item() == 0
    with pytest.warns(UpwellWarning, match="cannot be read"):
        assert io.read(saved(tmp_path, text + "70.0 18600 -73.5 -87.5 10")).qc_flag.item() == Flag.DAMAGED


def test_cf_layouts_of_several_soundings(tmp_path):
    def described(values, name, unit):
        return values, {"standard_name": name, "units": unit}

    sizes = [19, 12]
    levels = {"a": described(made.P * 100, "air_pressure", "Pa"), "b": described(made.C, "air_temperature", "degC")}
    levels["c"] = described(upwell.physics.specific_humidity_from_mole_fraction(made.H2O), "specific_humidity", "kg/kg")
    shared = {"t0": ("cast", [0, 1], {"units": "days since 2021-07-15"}), "lat": ("cast", [15.5, 16.5])}
    flat = {name: ("obs", np.r_[values, values[:12]], attrs) for name, (values, attrs) in levels.items()}
    padded = {
        name: (("z", "cast"), np.c_[values, np.where(np.arange(19) < 12, values, np.nan)], attrs)
        for name, (values, attrs) in levels.items()
    }
    for layout in (
        flat | {"row_size": ("cast", sizes, {"sample_dimension": "obs"})},
        flat | {"parent": ("obs", np.repeat([0, 1], sizes), {"instance_dimension": "cast"})},
        padded,
    ):
        found = io.read(saved(tmp_path, made.netcdf(xr.Dataset(layout | shared))))
        assert found.row_size.values.tolist() == sizes and found.latitude.values.tolist() == [15.5, 16.5]
        assert found.time.values[1] == np.datetime64("2021-07-16")
        np.testing.assert_allclose(found.dewpoint[19:], made.DEW[:12] + 273.15, atol=1e-3)


def test_levels_that_were_never_written_are_missing(tmp_path):
    with netCDF4.Dataset(tmp_path / "profiles.nc", "w") as file:
        file.createDimension("profile", 2)
        file.createDimension("level", made.P.size)
        for name, values in (("pressure", made.P), ("temperature", made.T), ("h2o", made.H2O)):
            variable = file.createVariable(name, "f4", ("profile", "level"))
            variable[0], variable[1, :-3] = values, values[:-3]
    assert io.read(tmp_path / "profiles.nc").pressure.count("level").values.tolist() == [19, 16]


def test_a_netcdf_variable_that_is_not_needed_never_stops_the_file(tmp_path):
    odd = {"units": "furlongs"}
    file = made.eurec4a().assign(wspd=(("sounding", "level"), [made.P], odd), skin=("sounding", [300.0]))
    with pytest.warns(UpwellWarning, match="passed over: skin, wspd .*furlongs"):
        found = io.read(saved(tmp_path, made.netcdf(file)))
    assert found.wind_speed.isnull().all() and "skin" in found.attrs["passed_over"]
    file["p"].attrs = {}
    with pytest.raises(InputError, match="input: p has no units attribute, and is not in hPa"):
        io.read(saved(tmp_path, made.netcdf(file)))


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (made.iowa_json()[:-20] + '"profiles"', "is not JSON"),
        ('{"profiles": [{"station": "KXXX"}]}', "is JSON, but not laid out"),
        ('<!DOCTYPE a [<!ENTITY b "c">]><Row SoundingIdPk="a"/>', "SynchronizedSoundingData.xml"),
        (made.zipped({"SynchronizedSoundingData.xml": '<!DOCTYPE a [<!ENTITY b "c">]><a/>'}), "a document type"),
        ("TTAA 65121 99001 NIL=", "no TEMP report with data"),
    ],
    ids=range(5),
)
def test_refusals(tmp_path, content, message):
    with pytest.raises(InputError, match=message):
        io.read(saved(tmp_path, content))


@pytest.mark.parametrize("name", [*(name for name in made.SOUNDINGS if "bufr" not in name), "rttov", "libradtran"])
def test_a_damaged_file_is_read_or_refused_by_name(tmp_path, name):
    content = made.SOUNDINGS.get(name, getattr(made, name, None))()
    content, chance = content if isinstance(content, bytes) else content.encode(), random.Random(name)
    for _ in range(FUZZ_ROUNDS // 4):
        path = saved(tmp_path, mutated(content, chance))
        with warnings.catch_warnings():
            warnings.simplefilter("ignore", UpwellWarning)
            try:
                assert io.read(path).variables
            except InputError as error:
                assert str(path) in str(error)
