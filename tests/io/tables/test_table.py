from datetime import datetime

import numpy as np
import openpyxl
import pytest
import xarray as xr
from made_files import TABLE, saved

from upwell import InputError, UpwellWarning, io

HEADER, *ROWS = TABLE.splitlines()
BODY = "\n".join(ROWS)
EUROPEAN = TABLE.replace(",", ";").replace(".", ",")


def column(tmp_path, *cells, heading="x", separator=";", **options):
    text = "\n".join(f"a{separator}{cell}" for cell in (heading, *cells))
    return io.read_table(saved(tmp_path, text), expect=["x"], **options).column("x")


def test_many_soundings_in_one_table(tmp_path):
    found = io.read(saved(tmp_path, TABLE))
    assert found.station.values.tolist() == ["Nîmes", "07110"] and found.row_size.values.tolist() == [3, 2]
    assert found.time.values[1] == np.datetime64("1987-06-02") and found.longitude.values.tolist() == [4.41, -4.41]
    np.testing.assert_allclose(found.dewpoint[:3], [285.25, np.nan, 242.65])


VARIANTS = {
    "bom": TABLE.encode("utf-8-sig"),
    "utf-16": TABLE.replace(",", "\t").replace("\n", "\r\n").encode("utf-16"),
    "latin-1": TABLE.replace("_C", " (°C)").encode("latin-1"),
    "old-mac": TABLE.replace("\n", "\r"),
    "decimal-commas": EUROPEAN,
    "thousands": EUROPEAN.replace("1013,2", "1.013,2").replace("1005,7", "1 005,7"),
    "sep-line": "sep=;\n" + EUROPEAN,
    "upper-case": f"{HEADER.upper()}\n{BODY}",
    "title": f"Pressure and temperature, June\nSource,Météo\n\n{TABLE}\n,,,,,,\n# the end\n",
    "units-row": f"station,time,lat,lon,P,T,Td\n,UTC,deg,deg,[hPa],[°C],[°C]\n-----\n{BODY}",
    "words": f"Station, Time (UTC), Latitude, Longitude, Pressure in mbar, Temperature [degC], Dew point / C\n{BODY}",
    "no-units": f"# station,time,latitude,longitude,pressure,temperature,dewpoint\n{BODY}",
    "top-first": "\n".join([HEADER, *ROWS[2::-1], *ROWS[:2:-1]]),
    "interleaved": "\n".join([HEADER, *(ROWS[at] for at in (0, 3, 1, 4, 2))]),
    "joined": "\n".join([HEADER, *ROWS[:3], HEADER, *ROWS[3:]]),
    "first-row-only": TABLE.replace("Nîmes,1987-06-21 12:00,43.86,4.41,850", ",,,,850"),
    "markers": TABLE.replace("11.3,", "11.3,-9999").replace("-14.2", "−14.2"),
    "day-first": TABLE.replace("1987-06-21", "21/06/1987").replace("1987-06-02", "02/06/1987"),
    "month-first": TABLE.replace("1987-06-21", "6/21/1987").replace("1987-06-02", "6/2/1987"),
    "date-and-hour": TABLE.replace("time", "date,hour").replace(" 12:00", ",12").replace(" 00:00", ",0"),
    "date-and-time": TABLE.replace("time", "date,time").replace(" 12:00", ",1200").replace(" 00:00", ",00:00"),
    "parts": TABLE.replace("time", "year,month,day,hour").replace("-06-", ",6,").replace(":00", "").replace(" ", ","),
    "spaces": TABLE.replace("11.3,", "11.3,NA").replace(" ", "T").replace(",", "   "),
}


@pytest.mark.parametrize("name", VARIANTS)
def test_a_variant_reads_like_the_clean_file(tmp_path, name):
    xr.testing.assert_identical(io.read(saved(tmp_path, VARIANTS[name], name)), io.read(saved(tmp_path, TABLE)))


def test_a_workbook(tmp_path):
    book = openpyxl.Workbook()
    book.active.append(["Notes"])
    sheet = book.create_sheet("ascent")
    for row in [
        ["June"],
        [],
        ["time", "pressure", "temperature_K", "RH"],
        [datetime(2020, 3, 1), 1000.125, "290,5", 0.5],
    ]:
        sheet.append(row)
    sheet["D4"].number_format = "0%"
    sheet.append([datetime(2020, 3, 1), 500, 250])
    book.save(tmp_path / "book.xlsx")
    found = io.read(tmp_path / "book.xlsx")
    assert found.time.values[0] == np.datetime64("2020-03-01")
    np.testing.assert_array_equal(found.pressure, [1000.125, 500])
    np.testing.assert_array_equal([found.temperature, found.relative_humidity], [[290.5, 250], [50, np.nan]])
    with pytest.raises(InputError, match="no sheet 'x', only Sheet, ascent"):
        io.read(tmp_path / "book.xlsx", sheet="x")


def test_units_that_the_values_settle_and_other_humidities(tmp_path):
    text = "p,t,mixing_ratio_g/kg,temperature_uncertainty_random_C\n100000,290,3.825,0.2\n50000,250,,0.3"
    found = io.read(saved(tmp_path, text))
    assert found.pressure.values.tolist() == [1000, 500]
    assert found.dewpoint[0] == pytest.approx(273.15, abs=0.02)
    assert found.temperature_uncertainty_random.values.tolist() == [0.2, 0.3]


def test_a_time_for_every_level(tmp_path):
    rows = [f"2020-03-01 {hour}:00:{2 * k:02},{43 + k / 10},{1000 - k},290" for hour in (11, 23) for k in range(4)]
    found = io.read(saved(tmp_path, "\n".join(["time,lat,pressure,temperature", *rows])))
    assert found.row_size.values.tolist() == [4, 4] and found.elapsed_time.values.tolist() == [0, 2, 4, 6] * 2
    assert found.latitude.values.tolist() == [43, 43] and found.obs_latitude[3] == 43.3


def test_places_and_close_launch_times_part_soundings(tmp_path):
    launches = [("11:00", 43), ("11:00", 48), ("11:05", 48), ("11:09", 48)]
    rows = [f"2020-03-01 {clock},{lat},{p},280" for clock, lat in launches for p in (1000, 850, 500)]
    found = io.read(saved(tmp_path, "\n".join(["time,lat,pressure,temperature", *rows])))
    assert found.row_size.values.tolist() == [3] * 4 and "elapsed_time" not in found


def test_soundings_stacked_without_a_key_are_noticed(tmp_path):
    with pytest.warns(UpwellWarning, match="input:6: the pressure starts again"):
        io.read(saved(tmp_path, "pressure,temperature\n" + "1000,290\n850,280\n500,250\n300,230\n" * 2))


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (TABLE.replace("11.3", "1l.3"), ":3: temperature_C: '1l.3' is not a number"),
        (TABLE.replace("11.3", "inf"), ":3: .*not a number"),
        (TABLE.replace("11.3", "11,3"), ":3: the row has 8 cells and the header 7"),
        (TABLE[:-12], ":6: the row has 6 cells"),
        (TABLE.replace("06-21", "06-31"), ":2: .*is not a date"),
        (TABLE.replace("48.45", "148.45"), ":5: .*between -90 and 90"),
        (TABLE.replace("temperature_C", "temperature_K"), ":2: .*cannot be in K"),
        (TABLE.replace("_hPa", " (psi)"), ":1: .*unknown unit 'psi'"),
        (TABLE.replace("temperature_C", "other"), ":1: there is no column temperature"),
        (TABLE.replace("dewpoint_C", "temperature_C"), ":1: there are two columns"),
        (TABLE.replace("time", "time (CET)"), ":1: .*local time"),
        ("pressure,temperature\n101.3,20\n85,10", ":1: pressure has no unit"),
        ("pressure,temperature\n1000,85\n850,70", ":1: temperature has no unit"),
        (TABLE.replace("dewpoint_C", "dewpoint_sensor2"), ":1: dewpoint_sensor2 is not understood"),
        (HEADER, ":1: has a header but no rows"),
    ],
)
def test_a_mistake_names_the_line_and_the_cause(tmp_path, text, message):
    with pytest.raises(InputError, match=f"input{message}"):
        io.read(saved(tmp_path, text))


@pytest.mark.parametrize(
    ("cells", "expected"),
    [
        (["1,013", "0,5"], [1.013, 0.5]),
        (["1,013", "850.5"], [1013, 850.5]),
        (["1.013", "2,5"], [1013, 2.5]),
        (["1,234,567.5", "1'000", "1.5D-3"], [1234567.5, 1000, 0.0015]),
        (["１２", "n/a", "--", "-999.9"], [12, np.nan, np.nan, np.nan]),
        (["43.5°N", "4.25 W"], [43.5, -4.25]),
    ],
)
def test_numbers(tmp_path, cells, expected):
    np.testing.assert_array_equal(column(tmp_path, *cells).numbers(), expected)


def test_units_in_cells(tmp_path):
    assert column(tmp_path, "20 °C", "0°C").numbers("K").tolist() == [293.15, 273.15]


@pytest.mark.parametrize("cells", [["1,013", "850"], ["1.013", "850"]])
def test_an_ambiguous_number_is_refused(tmp_path, cells):
    with pytest.raises(InputError, match=r":2: .*ambiguous"):
        column(tmp_path, *cells).numbers()


@pytest.mark.parametrize(
    "cell",
    [
        "2020-03-01T18:00:00Z",
        "2020-03-01 19:30+01:30",
        "2020/03/01 18Z",
        "01.03.2020 18:00",
        "2020030118",
        "202003011800",
        "20200301T180000Z",
        "1 Mar 2020 18:00",
        "March 1, 2020 6:00 PM",
        "18Z 01 Mar 2020",
        "1 Mar 2020 19:00 GMT+1",
        "43891.75",
        "1583085600",
        "1583085600000",
    ],
)
def test_dates(tmp_path, cell):
    assert column(tmp_path, cell, "NA").times().astype("M8[m]").astype(str).tolist() == ["2020-03-01T18:00", "NaT"]


@pytest.mark.parametrize("cell", ["01/03/2020", "1/3/20", "March 2020", "2020-03-01 12:00 CET", "12:00", "0001-01-01"])
def test_an_unsure_date_is_refused(tmp_path, cell):
    with pytest.raises(InputError, match=":2: "):
        column(tmp_path, cell).times()


def test_options_settle_what_the_file_does_not(tmp_path):
    assert column(tmp_path, "01/03/2020", date_order="mdy").times()[0] == np.datetime64("2020-01-03")
    assert column(tmp_path, "01/03/2020", heading="x (dd/mm/yyyy)").times()[0] == np.datetime64("2020-03-01")
    path = saved(tmp_path, TABLE.replace("Nîmes", "Киров").encode("cp1251"))
    assert io.read(path, encoding="cp1251").station[0] == "Киров"
    with pytest.warns(UpwellWarning, match="give its --encoding"):
        io.read(path)


def test_line_numbers_count_blank_and_folded_lines(tmp_path):
    table = io.read_table(saved(tmp_path, 'A title\n\nname,value\n"two\nlines",1\n\nb,2\n'))
    assert table.lines.tolist() == [4, 7] and table.title == [["A title"]]
    assert str(table.error("wrong", 1)).endswith("input:7: wrong")


def test_a_row_of_units_may_hold_only_metres_and_dashes(tmp_path):
    found = io.read(saved(tmp_path, "station,lat,lon,alt\n,-,-,m\nA,48,1,140\n"))
    assert found.station.values.tolist() == ["A"] and found.elevation.values.tolist() == [140]


def test_the_zone_of_an_hour_column_is_honoured(tmp_path):
    text = "year,month,day,hour ({}),p_hPa,t_C\n2020,1,1,1,1000,5\n"
    assert io.read(saved(tmp_path, text.format("UTC+2"))).time.values[0] == np.datetime64("2019-12-31T23:00")
    with pytest.raises(InputError, match="local time"):
        io.read(saved(tmp_path, text.format("local")))


def test_a_fraction_headed_as_percent_is_doubted(tmp_path):
    text = "p_hPa,t_C,{}\n1000,20,0.8\n850,10,0.5\n"
    with pytest.warns(UpwellWarning, match="rh_fraction"):
        io.read(saved(tmp_path, text.format("rh_%")))
    assert io.read(saved(tmp_path, text.format("rh_fraction"))).relative_humidity.values.tolist() == [80, 50]


def test_a_station_list_matches_numbers_that_lost_their_zero_and_names_those_it_lacks(tmp_path):
    listed = io.read(saved(tmp_path, "id,lat,lon\n7139,48.4,0.1\n"))
    soundings = saved(tmp_path, "station,p_hPa,t_C\nFRM00007139,1000,5\n07140,1000,6\n")
    with pytest.warns(UpwellWarning, match="lacks '07140'"):
        np.testing.assert_array_equal(io.read(soundings, stations=listed).latitude, [48.4, np.nan])


def test_fill_values_are_no_brightness_temperatures(tmp_path):
    rows = "".join(f"2015-01-23,48,16,{value}\n" for value in (270, 999.9, 655.35, 0))
    with pytest.warns(UpwellWarning, match="such as 999.9"):
        found = io.read(saved(tmp_path, f"time,lat,lon,hirs-metop-a:8 (K)\n{rows}"))
    np.testing.assert_array_equal(found.brightness_temperature[:, 0], [270, np.nan, np.nan, np.nan])
    with pytest.raises(InputError, match="no channel headed like hirs-metop-a:11"):
        io.read(saved(tmp_path, f"time,lat,lon,ch8\n{rows}"))
