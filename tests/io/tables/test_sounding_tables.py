"""Plain tables of soundings as they come from outside: other columns, fills, preambles and clocks."""

import numpy as np
import openpyxl
import pytest
import xarray as xr
from made_files import TABLE, saved
from made_sondes import FALLING, LEVELS, SECONDS, TIME, P, rows

from upwell import InputError, UpwellWarning, io
from upwell.io import limits

BODY = "pressure_hPa,temperature_C\n1000,20\n850,10\n"


def with_column(heading, cell):
    header, *lines = TABLE.splitlines()
    return "\n".join([f"{header},{heading}", *(f"{line},{cell}" for line in lines)])


@pytest.mark.parametrize(
    ("heading", "cell", "said"),
    [
        ("battery_V", "2.9", "battery_V"),
        ("Sensor:1", "290", "Sensor:1"),
        ("height (furlongs)", "3", "unknown unit 'furlongs'"),
        ("wind_speed", "5", "wind_speed has no unit"),
        ("wind_direction", "NW", "'NW' is not a number"),
        ("co2_kg/kg", "0.0006", "co2"),
    ],
)
def test_a_column_that_is_not_needed_gives_one_warning_and_is_recorded(tmp_path, heading, cell, said):
    with pytest.warns(UpwellWarning, match=f"passed over: .*{said}") as caught:
        found = io.read(saved(tmp_path, with_column(heading, cell)))
    assert len(caught) == 1 and said in found.attrs["passed_over"]
    xr.testing.assert_equal(found, io.read(saved(tmp_path, TABLE)))


def test_the_index_that_pandas_adds_is_no_column(tmp_path):
    xr.testing.assert_identical(io.read(saved(tmp_path, with_column("Unnamed: 0", 1))), io.read(saved(tmp_path, TABLE)))


def test_gases_and_the_surface_are_read(tmp_path):
    text = "p_hPa,t_K,co2_ppmv,ozone_mPa,surface_temperature_C,zenith_angle\n1000,290,830,2,30,40\n500,250,830,5,,\n"
    found = io.read(saved(tmp_path, text))
    np.testing.assert_allclose([found.co2, found.o3], [[830e-6] * 2, [2e-8, 1e-7]])
    assert (found.surface_temperature.item(), found.zenith_angle.item()) == (303.15, 40)


def test_nines_are_missing_where_they_cannot_be_values(tmp_path):
    text = "lat,lon,pressure,temperature,height_m\n15,60,999,20,9999\n999.000,9999.000,9999.0,15,99999\n15,60,500,0,0"
    found = io.read(saved(tmp_path, text))
    np.testing.assert_array_equal([found.pressure, found.height], [[999, np.nan, 500], [9999, np.nan, 0]])
    assert io.read(saved(tmp_path, "pressure,temperature\n99999,20\n9999,-60")).pressure.values.tolist() == [
        999.99,
        99.99,
    ]


def test_fahrenheit_without_its_unit_is_doubted(tmp_path):
    winter = [x._replace(c=x.c * 0.85 - 20) for x in LEVELS[:12]]
    assert "assumed" not in io.read(saved(tmp_path, "p,t\n" + rows(lambda x: f"{x.p},{x.c:.1f}", winter))).attrs
    levels = rows(lambda x: f"{x.p},{x.c * 1.8 + 32:.1f}", winter)
    with pytest.warns(UpwellWarning, match="if it is in °F, head it t_F"):
        assert "°C" in io.read(saved(tmp_path, "p,t\n" + levels)).attrs["assumed"]
    assert io.read(saved(tmp_path, "p,t_F\n" + levels)).temperature[0] == pytest.approx(winter[0].c + 273.15, abs=0.1)


def test_a_station_in_full_width_letters_is_the_same_station(tmp_path):
    found = io.read(saved(tmp_path, "station,p_hPa,t_C\nＴｅｓｔ,1000,20\nTest,850,10\nTEST.,700,0\n"))
    assert found.row_size.values.tolist() == [3]


@pytest.mark.parametrize(
    "title",
    [
        "Station: Nowhere\nLatitude: 15.5 S\nLongitude: 60.25 W\nElevation: 10 m\nLaunch time: 2021-07-15 12:00\n",
        "# site=Nowhere\n# lat=-15.5, lon=-60.25, elevation=10\n"
        "# release date: 15.07.2021\n# release time (UTC): 12:00\n",
        "Station name,Nowhere\nLatitude (deg),-15.5\nLongitude (deg),-60.25\nStation height,10\n"
        + "setting,1\n" * 300
        + "Launch date and time,2021-07-15T14:00+02:00\n",
    ],
    ids=range(3),
)
def test_the_time_and_place_above_the_header(tmp_path, title):
    found = io.read(saved(tmp_path, title + BODY))
    place = [found[name].item() for name in ("station", "latitude", "longitude", "elevation")]
    assert place == ["Nowhere", -15.5, -60.25, 10] and found.time.values[0] == TIME


@pytest.mark.parametrize(
    "title",
    [
        "Latitude, longitude: 15.5, -60.25",
        "Lat 15°30'N Lon 60°15'W",
        "Elevation: 300 ft",
        "Local launch time 2021-07-15 12:00",
    ],
)
def test_what_is_unsure_above_the_header_is_not_taken(tmp_path, title):
    found = io.read(saved(tmp_path, f"{title}\n{BODY}"))
    assert all(found[name].isnull().item() for name in ("latitude", "longitude", "elevation", "time"))


def test_an_ambiguous_date_above_the_header_is_named(tmp_path):
    path = saved(tmp_path, f"Launch time: 01/02/2021 12:00\n{BODY}")
    with pytest.warns(UpwellWarning, match="the release time above the header, which is ambiguous"):
        assert np.isnat(io.read(path).time.values[0])
    assert io.read(path, date_order="dmy").time.values[0] == np.datetime64("2021-02-01T12")


def test_headings_with_spaces_do_not_make_space_the_separator(tmp_path):
    found = io.read(
        saved(tmp_path, "air pressure [mb], air temperature [deg C], dew point [deg C]\n1000, 20, 5\n850, 9, 1")
    )
    assert found.pressure.values.tolist() == [1000, 850] and found.dewpoint[1] == 274.15


@pytest.mark.parametrize("cell", ["{:%H:%M:%S}", "{:%H%M%S}"])
def test_a_clock_without_a_date(tmp_path, cell):
    start = np.datetime64("2021-07-15T23:30:00")
    text = "time,p_hPa,t_C\n" + rows(lambda x: f"{cell.format((start + int(x.s)).item())},{x.p},{x.c}")
    found = io.read(saved(tmp_path, text))
    assert np.isnat(found.time.values).tolist() == [True]
    np.testing.assert_array_equal(found.elapsed_time, SECONDS)
    assert io.read(saved(tmp_path, text), launch_date="2021-07-15").time.values[0] == start


def test_only_a_table_that_begins_at_the_top_is_turned_round(tmp_path):
    def table(levels):
        lines = rows(lambda x: f"{x.s},{15 + x.s / 1e4},{x.p},{x.c}", levels)
        return io.read(saved(tmp_path, "time_s,lat,p_hPa,t_C\n" + lines))

    dropped = table(FALLING)
    assert dropped.pressure.values.tolist() == P.tolist() and dropped.latitude.item() == 15
    ascent = [*LEVELS[:13:4], LEVELS[-1]]
    assert table([*ascent, *(x._replace(s=x.s + 7000) for x in FALLING)]).elapsed_time.values[0] == 0


def test_heights_above_the_ground(tmp_path):
    text = "height (m AGL),p_hPa,t_C\n2,1000,20\n1400,850,10\n"
    assert io.read(saved(tmp_path, text)).is_surface.values.tolist() == [1, 0]
    text = "height (m AGL),p_hPa,t_C,elevation\n2,1000,20,100\n1400,850,10,100\n"
    assert io.read(saved(tmp_path, text)).height.values.tolist() == [102, 1500]


def test_empty_cells_far_to_the_right_of_a_sheet_do_not_count(tmp_path, monkeypatch):
    book = openpyxl.Workbook()
    for row in (["p_hPa", "t_C"], [1000, 20], [850, 10]):
        book.active.append(row)
    for row in range(4, 300):
        book.active.cell(row, 16_384).number_format = "0.0"
    book.save(tmp_path / "book.xlsx")
    monkeypatch.setattr(limits, "TABLE_CELLS", 10_000)
    assert io.read(tmp_path / "book.xlsx").pressure.values.tolist() == [1000, 850]


def test_too_many_cells_are_refused_before_one_is_stored(tmp_path, monkeypatch):
    monkeypatch.setattr(limits, "TABLE_CELLS", 1000)
    assert io.read(saved(tmp_path, BODY + "\n" * 2000 + "500,0\n")).sizes["obs"] == 3
    monkeypatch.setattr(io.Table, "__init__", lambda *arguments: pytest.fail("the cells are being stored"))
    with pytest.raises(InputError, match="over 1,000 cells"):
        io.read(saved(tmp_path, BODY + "500,0\n" * 600))
