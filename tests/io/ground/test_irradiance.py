import gzip

import numpy as np
import pandas as pd
import pytest
from made_sunlight import bsrn_text, clear_days, csv_text, surfrad_text, written
from numpy.testing import assert_allclose

from upwell import InputError, UpwellWarning, turbidity
from upwell.io.ground.irradiance import read_records

ALAMOSA = {"latitude": 37.7, "longitude": -105.92, "altitude": 2317}


@pytest.fixture
def read(tmp_path):
    return lambda text, **how: list(read_records([written(tmp_path / "file", text)], **how))


@pytest.fixture(scope="module")
def minutes():
    return clear_days(days=1, step=1)


def test_bsrn_and_surfrad_give_their_position_and_turbidity(tmp_path, minutes):
    (tmp_path / "a.gz").write_bytes(gzip.compress(bsrn_text(minutes).replace("\n", "\r\n").encode()))
    written(tmp_path / "b", surfrad_text(clear_days(2.5, days=1, step=1, **ALAMOSA)))
    found = turbidity.site_turbidity([tmp_path / "a.gz", tmp_path / "b"]).sel(month=6)
    assert found["station"].values.tolist() == ["BSRN 21", "Alamosa"]
    assert_allclose(found["linke_turbidity"], [3.5, 2.5], atol=0.01)
    assert_allclose(
        [found["latitude"], found["longitude"], found["elevation"]], [[46.8, 37.7], [6.9, -105.92], [500, 2317]]
    )


def test_missing_and_flagged_values_are_nan(read, minutes):
    noon = minutes[700:703]
    (record,) = read(bsrn_text(noon.assign(dni=[800, np.nan, 801])))
    assert_allclose(record.frame["dni"], [800, np.nan, 801])
    assert_allclose(record.frame["dewpoint"], 9.3, atol=0.05)
    (record,) = read(surfrad_text(noon.assign(dni=[800, 123.4, -9999.9])).replace("123.4 0", "123.4 2"))
    assert_allclose(record.frame["dni"], [800, np.nan, np.nan])


def test_a_cut_file_loses_its_last_measurement_with_a_warning(read, minutes):
    for text in (bsrn_text(minutes[:5]).partition("\n*U0300")[0], surfrad_text(minutes[:5])):
        with pytest.warns(UpwellWarning, match="is cut"):
            assert len(read(text[:-20])[0].frame) == 4


@pytest.mark.parametrize(
    ("old", "new", "cause"),
    [
        ("*U0100", "*U0200", "no logical record 0100"),
        ("136.800", "north", "file:9: the line does not give the latitude"),
        ("    300 ", "    3x0 ", "file:12: '3x0' is not a number"),
        ("    300 ", " ", "file:12: the line has 10 values"),
        (" 10    0", " 31    0", "file:11: the day and minute"),
    ],
)
def test_damage_is_refused_at_its_line(read, minutes, old, new, cause):
    with pytest.raises(InputError, match=cause):
        read(bsrn_text(minutes[:5]).replace(old, new, 1))


@pytest.mark.parametrize(
    ("heading", "value"),
    [
        ("GHI", 600),
        ("Global (kW/m2)", 0.6),
        ("SWD [W/m**2]", 600),
        ("ghi_Wh/m2", 300),
        ("global radiation (J/cm²)", 108),
    ],
)
def test_units_become_mean_watts(read, heading, value):
    (record,) = read(f"time,{heading}\n2020-06-01T12:00Z,{value}\n2020-06-01T12:30Z,\n")
    assert_allclose(record.frame["ghi"], [600, np.nan])


@pytest.mark.parametrize(
    ("heading", "form", "is_utc"),
    [
        ("time", "%Y-%m-%d %H:%M", False),
        ("time", "%Y-%m-%d %H:%M%z", True),
        ("time (UTC+02:00)", "%Y-%m-%d %H:%M", True),
        ("time (CEST)", "%d.%m.%Y %H:%M", False),
    ],
)
def test_a_zone_comes_from_the_file_or_not_at_all(read, minutes, heading, form, is_utc):
    text = csv_text(minutes[:3].tz_convert("Europe/Zurich"), form).replace("time", heading)
    (record,) = read(text, local_time=True)
    assert record.is_utc == is_utc and record.frame.index[0] == pd.Timestamp(2020, 6, 10, 0 if is_utc else 2)


def test_the_winds_direction_and_the_suns_elevation_are_not_mistaken(read):
    (record,) = read("time,dir,ghi,elevation\n2020-06-01T10:00Z,270,700,50\n2020-06-01T12:00Z,280,800,65\n")
    assert list(record.frame) == ["ghi"] and np.isnan(record.elevation)


def test_a_table_may_hold_stations_aerosol_and_undated_rows(read):
    rows = ["a,1,2,3,2020-06-01,0.2,25", "b,4,5,6,2020-06-01,0.3,30", "a,1,2,3,,0.2,25"]
    with pytest.warns(UpwellWarning, match="1 rows have no time"):
        first, second = read("\n".join(["station,lat,lon,alt,date,AOD_550nm,pw (mm)", *rows]))
    assert (first.station, second.elevation) == ("a", 6)
    assert second.frame.iloc[0].to_dict() == {"aod_550": 0.3, "precipitable_water": 3}


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("date,ghi\n2020-06-01,25\n2020-06-02,26\n", "daily and has no unit"),
        ("time,ghi (lux)\n2020-06-01T12:00Z,25\n", "unknown unit"),
        ("time,ghi\n2020-06-01T12:00Z,9999\n", "file:2: .* is not sunlight"),
        ("time,wind\n2020-06-01T12:00Z,3\n", "no column ghi"),
        ("time,ghi\n2020-06-01T12:00Z,1\n2020-06-01T13:00,1\n", "file:3: .* names no zone"),
        ("time,ghi,lat\n2020-06-01T12:00Z,1,40\n2020-06-01T13:00Z,1,45\n", "position changes"),
    ],
)
def test_a_doubtful_table_is_refused(read, text, cause):
    with pytest.raises(InputError, match=cause):
        read(text)
