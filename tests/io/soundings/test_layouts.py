"""The less usual layouts of each format, on small constructed files."""

import made_files as made
import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

from upwell import UpwellWarning, io

KNOT = 1852 / 3600


@pytest.fixture
def read(tmp_path):
    return lambda content, **options: io.read(made.saved(tmp_path, content), **options)


def at(found, pressure):
    return found.isel(obs=np.flatnonzero(found.pressure == pressure)[0])


PART_C = "TTCC 65121 99001 70860 65160 09010 50060 61160 09015 30380 55160 09020 20640 51160 09025 10100 45160 09030 "


def test_temp_has_winds_above_the_surface_that_it_names(read):
    found = read(PART_C + "07340 41160 05035 05570 37160 27040 88999 77999=", launch_date="2021-07")
    assert found.qc_flag == 0 and found.pressure.values.tolist() == [70, 50, 30, 20, 10, 7, 5]
    assert_allclose([at(found, 7).wind_direction, at(found, 5).temperature, at(found, 5).height], [50, 236.05, 35700])


def test_temp_that_is_cut_before_a_wind_is_damaged(read):
    with pytest.warns(UpwellWarning, match="flagged as damaged"):
        assert read(PART_C.removesuffix("09030 "), launch_date="2021-07").qc_flag == 1


def test_temp_wrapped_inside_a_group(read):
    found = read("TTBB 6512/ 99001 00010 25020 11850 160\n50 22500 08160=", launch_date="2021-07")
    assert found.qc_flag == 0
    assert_allclose(found.dewpoint, [296.15, 284.15, 255.05])


@pytest.mark.parametrize("stamp", ["2021{}151200 ", "99001,2021,{},15,12,00,"])
def test_temp_with_time_stamps(read, stamp):
    found = read("".join(stamp.format(month) + "TTBB 6512/ 99001 00010 25020=\n" for month in ("07", "08")))
    assert_array_equal(found.time, np.array(["2021-07-15T12", "2021-08-15T12"], "M8[ns]"))


@pytest.mark.parametrize(
    ("heading", "place"),
    [
        ("UUBB SHIP1 1512/ 99155 70602 04250", [15.5, -60.2, np.nan]),
        ("UUBB SHIP1 1512/ 99155 31602 35550", [-15.5, 160.2, np.nan]),
        ("IIBB VAN 1512/ 99455 10102 18050 03201", [45.5, 10.2, 320]),
        ("IIBB VAN 1512/ 99455 50102 44450 10005", [-45.5, -10.2, 304.8]),
    ],
)
def test_temp_of_ships_and_mobile_stations(read, heading, place):
    found = read(f"{heading} 00975 25020 11850 16050 21212 00975 27510=", launch_date="2021-07")
    assert found.station == heading.split()[1] and found.qc_flag == 0
    assert_allclose(np.ravel([found.latitude, found.longitude, found.elevation]), place)
    assert_allclose([found.pressure[0], found.wind_direction[0], found.wind_speed[0]], [975, 275, 10])


def test_temp_keeps_two_drops_at_one_place_and_hour_apart(read):
    drop = (
        "XXAA 65128 99155 70602 04250 99{0} 27010 09020 00590 ///// ///// 92600 23010 09030 85330 19010 09035\n"
        "88999 77999 31313 09608 8{1}\n61616 PLANE 0101A STORM OB {2}\n62626 EYE REL 1550N06020W {1}00 =\n"
        "XXBB 65128 99155 70602 04250 00{0} 27010 11800 16010\n31313 09608 8{1}\n61616 PLANE 0101A STORM OB {2}=\n"
    )
    found = read(drop.format(990, 1150, "01") + drop.format(992, 1205, "02"), launch_date="2021-07")
    assert found.row_size.values.tolist() == [5, 5] and found.station.values.tolist() == ["PLANE"] * 2
    assert_array_equal(found.release_time, np.array(["2021-07-15T11:50", "2021-07-15T12:05"], "M8[ns]"))
    assert found.pressure[found.is_surface == 1].values.tolist() == [990, 992] and not found.qc_flag.any()


FSL_LEVELS = ["      9   9900    200    150    100     90     10", "      4   5000   5700   -120  99999    270     40"]


def test_fsl_with_the_sondes_bearing_and_range(read):
    head = "RAOB sounding valid at:\n   RAOB     12     15    JUL   2021\n"
    head += "      1  99999  99001 15.50N160.25W    200      0\n      3           XXX                99999     kt\n"
    found = read((head + "".join(f"{line}   1102    180      0\n" for line in FSL_LEVELS) + "\n") * 2)
    assert_allclose([found.latitude, found.longitude, found.elevation], [[15.5] * 2, [-160.25] * 2, [200] * 2])
    assert_allclose([found.temperature[:2], found.wind_speed[:2]], [[288.15, 261.15], [10 * KNOT, 40 * KNOT]])


@pytest.mark.parametrize(("written", "place"), [("  40.00 100.50", [40, -100.5]), (" -30.00-150.25", [-30, 150.25])])
def test_gsd_model_soundings_count_longitude_westwards(read, written, place):
    hour = "GFS 01 h forecast valid for grid point 1.0 nm / 10 deg from XXX:\nGFS        {}     15      Jul    2021\n"
    hour += f"   CAPE      0    CIN      0  Helic  99999     PW     20\n      1  23062  99999{written}  99999  99999\n"
    hour += "\n".join(["      3           XXX                   12     kt", *FSL_LEVELS, "\n"])
    found = read(hour.format(12) + hour.format(13))
    assert_array_equal(found.time, np.array(["2021-07-15T12", "2021-07-15T13"], "M8[ns]"))
    assert_allclose([found.latitude[1], found.longitude[1], found.elevation[1]], [*place, np.nan])
    assert found.pressure.values.tolist() == [990, 500] * 2 and "is_surface" not in found


def test_rttov_14_gives_layers_and_no_surface_pressure(read):
    lists = {
        "Gas units": "2",
        "Pressure half-levels (hPa)": "100 300 700 1000",
        "Temperature profile (K)": "220 255 280",
        "Water vapour profile (ppmv)": "10 1000 8000",
        "Near-surface variables:": "288 12000 5.0 2.0 100000",
    }
    found = read("".join(f"!\n! {name}\n!\n{numbers}\n" for name, numbers in lists.items())).squeeze()
    assert_allclose([found.pressure, found.temperature], [[1000, 850, 500, 200], [288, 280, 255, 220]])
    assert_allclose(found.h2o, [0.012, 0.008, 0.001, 1e-5])


MW41 = """Station name\tHilltop
Balloon release date and time\t2021-07-15T12:00:00
Release point latitude\t15.500000°S
Release point longitude\t60.250000°W

 n{}  TimeUTC      P  Temp  RH   Dewp SpHum
  {} hh:mm:ss    hPa    °C   %     °C  g/kg
 1{} 12:00:00 1000.0  25.0  80   21.3  16.0
 2{} 12:20:00  500.0  -8.0  40 -32768   1.7
"""


@pytest.mark.parametrize("degree", ["°", "Â°", "\ufffd", "∞", "¡"])
@pytest.mark.parametrize("counter", [("Elapsed time", "s", "0", "1200"), ("",) * 4])
def test_mw41_with_a_column_that_has_no_unit_and_a_spoilt_degree_sign(read, counter, degree):
    found = read(MW41.format(*(cell.rjust(13) for cell in counter)).replace("°", degree))
    assert (found.latitude, found.longitude, found.time) == (-15.5, -60.25, np.datetime64("2021-07-15T12"))
    assert_allclose([found.elapsed_time, found.dewpoint], [[0, 1200], [294.45, np.nan]])


def test_digicora(read):
    above = "Station:   99001\nLaunch time:   2021-07-15 11:15:00 UTC\n\n    time    sec    float (4)\n\n"
    rows = [
        "time Pscl T RH Height P TD Lon Lat RadarH",
        "0.00 28294 298.15 80 20 1000.0 294.45 -60.25 15.50 -32768.00",
        "1200.00 25455 265.15 40 5800 500.0 -32768.00 -60.20 15.60 -32768.00",
    ]
    found = read(above + "\n".join(rows).replace(" ", "\t") + "\n")
    assert (found.station, found.elevation, found.time) == ("99001", 20, np.datetime64("2021-07-15T11:15"))
    assert_allclose([found.temperature, found.dewpoint], [[298.15, 265.15], [294.45, np.nan]])


@pytest.mark.parametrize(("day", "options"), [("2021-07-15 ", {}), ("", {"launch_date": "2021-07-15"})])
@pytest.mark.parametrize(("length", "metres", "celsius"), [("m", 1, "C"), ("ft", 0.3048, "uncorrected C")])
def test_windsond_histories(read, day, options, length, metres, celsius):
    text = f"UTC time, Altitude ({length} MSL), Altitude ({length} AGL), Pressure (Pascal), Heading (degrees), "
    text += f"Temperature ({celsius}), Relative humidity (%), Latitude, Longitude, Rise speed ({length}/s)\n"
    text += f"{day}12:00:00, 100, 0, 100000, 10.0, 25.0, 80, 15.5, -60.25, 0\n"
    text += f"{day}12:01:00, 300, 200, 99000, 10.0, 24.0, 80,  ,  , 3\n"
    found = read(text, **options)
    assert (found.time, found.latitude) == (np.datetime64("2021-07-15T12"), 15.5)
    assert_allclose([found.height / metres, found.elapsed_time], [[100, 300], [0, 60]])
    assert_allclose([found.pressure, found.temperature], [[1000, 990], [298.15, 297.15]])


def test_early_class_has_estimates_of_error_in_place_of_codes(read):
    found = read(
        "Data Type:   CLASS 10 SECOND DATA\n"
        "Launch Location (lon,lat,alt):     60 00.00'W, 15 30.00'N, -60, 15.5, 20\n"
        "Launch Time (y,m,d,h,m,s):     1991, 7, 15, 12:5:0\n"
        " Time  Press  Temp  Dewpt  RH    Qt   Qh\n"
        "  sec    mb     C     C     %     C    %\n"
        "   0.0 1000.0  25.0  21.3  80.0   .1  3.0\n"
        "  10.0  990.0  24.0  20.3  80.0   .1  3.0\n"
    )
    assert (found.longitude, found.time) == (-60, np.datetime64("1991-07-15T12:05"))
    assert_allclose(found.relative_humidity, 80)


def test_bufr_with_a_quality_field_before_each_value(read):
    found = read(made.bufr_temp(descriptors=(204004, 31021, 309052, 204000)))
    assert_allclose([found.pressure, found.temperature], [[1013, 500, 200], [295.15, 259, 216.5]])
