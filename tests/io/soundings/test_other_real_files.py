"""A real file of each format of stations and campaigns. The expected values were read from the files themselves."""

import numpy as np
import pytest

from upwell import UpwellWarning, io

NONE = np.nan
FILES = {  # soundings, levels, and the first sounding's station, time, latitude, longitude and elevation
    "aspen-D20240811_173334QC.nc": (1, 3943, "234150007", "2024-08-11T17:33:34", 11.034232, -24.644478, 0),
    "aspen-no_2969_L1_aspenQC.csv": (1, 4404, "2969", "2021-07-21T17:54:10", 40.59, -105.1415, 1571.9),
    "avaps-D20240818_143151.2": (1, 4663, "231221532", "2024-08-18T14:31:51", 2.178818, -31.291114, NONE),
    "bufkit-hrrr_kdsm.buf": (19, 950, "KDSM", "2021-03-11T13:00:00", 41.53, -93.65, 280),
    "bufr-309053.bfr": (1, 654, "AF100", "2019-05-16T13:04:07", 54.22764, 6.86028, NONE),
    "bufr-309056.bfr": (1, 1467, "M4130152", "2019-02-10T20:43:44", 13.14014, -58.82214, NONE),
    "class-ELLIS_20150620120000.cls": (1, 4410, "FP3 Ellis, KS/ELLIS", "2015-06-20T12:00:47", 38.94, -99.565, 646),
    "eol-D20150704_025933_PQC.eol": (1, 4477, "IOP 18 - CI", "2015-07-04T02:59:33", 39.357463, -101.370695, 1036),
    "eurec4a-BCO-L1.nc": (1, 5274, "BCO", "2020-01-26T22:44:54", 13.1626, -59.42876, NONE),
    "iem-OUN.json": (1, 60, "KOUN", "1999-05-04T00:00:00", NONE, NONE, NONE),
    "imet-skysonde-uprm033.csv": (1, 6623, "SMPR", "2021-09-23T22:11:56", 18.211, -67.139, 38),
    "madis-20210206_0600.gz": (16, 566, "64450", "2021-02-06T06:00:00", -4.25, 15.25, 319),
    "meteomodem-SA2024081600_1.cor": (1, 4913, "", "2024-08-15T22:31:44", 16.73203, -22.93521, -8),
    "meteoswiss-PAY.csv": (1, 150, "0-20000-0-06610", "2023-06-19T00:00:00", 46.812, 6.943, 491),
    "mw41-edt_20200218_2219.txt": (1, 3806, "CSU_atmos1", "2020-02-18T22:19:51", 40.5878, -105.1477, 1608.2),
    "spc-14061619.OAX": (1, 151, "OAX", "2014-06-16T19:00:00", NONE, NONE, NONE),
    "temp-tac-2021081612.txt": (6, 340, "72469", "2021-08-16T12:00:00", NONE, NONE, NONE),
}
ONE_LEVEL = {  # a pressure in hPa, and the temperature there in °C
    "aspen-D20240811_173334QC.nc": (1009.88574, 28.1278),
    "aspen-no_2969_L1_aspenQC.csv": (846.82, 30.34),
    "avaps-D20240818_143151.2": (261.22, -38.85),
    "bufkit-hrrr_kdsm.buf": (981.7, 1.94),
    "bufr-309053.bfr": (1018.4, 11.22),
    "bufr-309056.bfr": (980.85, 23.21),
    "class-ELLIS_20150620120000.cls": (932.9, 22.8),
    "eol-D20150704_025933_PQC.eol": (898.14, 23.66),
    "eurec4a-BCO-L1.nc": (1011.0041, 25.9699),
    "iem-OUN.json": (925, 19.8),
    "imet-skysonde-uprm033.csv": (974.78, 26.69),
    "madis-20210206_0600.gz": (945, 3.6),
    "meteomodem-SA2024081600_1.cor": (1001.6, 24.95),
    "meteoswiss-PAY.csv": (953.93, 21.47),
    "mw41-edt_20200218_2219.txt": (842.3, -0.4),
    "spc-14061619.OAX": (936.87, 25.51),
    "temp-tac-2021081612.txt": (589, 0.2),
}


@pytest.mark.parametrize("name", FILES)
def test_counts_time_and_place(shared, name):
    path = shared / "soundings" / "other" / name
    if name.startswith(("meteomodem", "temp")):
        with pytest.warns(UpwellWarning, match="is taken from its name"):
            found = io.read(path)
    else:
        found = io.read(path)
    count, levels, station, time, *place = FILES[name]
    assert (found.sizes["profile"], found.sizes["obs"], found.station.values[0]) == (count, levels, station)
    assert str(found.time.values[0])[:19] == time and not found.qc_flag.any()
    np.testing.assert_allclose([found[key][0] for key in ("latitude", "longitude", "elevation")], place, atol=1e-5)
    pressure, celsius = ONE_LEVEL[name]
    at = np.nanargmin(np.abs(found.pressure.values - pressure))
    np.testing.assert_allclose([found.pressure[at], found.temperature[at] - 273.15], [pressure, celsius], atol=1e-3)


def test_the_parts_of_real_temp_reports_are_merged(shared):
    found = io.read(shared / "soundings" / "other" / "temp-tac-2021081612.txt", launch_date="2021-08")
    assert found.station.values.tolist() == ["72469", "72403", "17064", "83840", "68263", "27713"]
    assert found.row_size[3] == 18 and str(found.release_time.values[3])[11:16] == "11:48"
    denver = found.isel(obs=slice(found.row_size.values[0])).swap_dims(obs="pressure")
    assert denver.height.sel(pressure=[1000, 850, 700, 250, 10]).values.tolist() == [99, 1507, 3170, 10870, 31430]
    at = denver.sel(pressure=200)  # 20232 52380 32518
    np.testing.assert_allclose([at.temperature, at.dewpoint, at.wind_direction], [220.85, 190.85, 325])
    assert at.wind_speed == pytest.approx(18 * 1852 / 3600)
    assert denver.pressure[denver.is_surface == 1] == 840 and denver.pressure[denver.is_tropopause == 1] == 123
