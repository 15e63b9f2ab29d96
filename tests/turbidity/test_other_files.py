"""Other people's measurements: services' formats, other headings, and direct irradiance of either kind."""

from contextlib import nullcontext

import numpy as np
import pandas as pd
import pytest
from made_sunlight import FLAGS, PLACE, clear_days, csv_text, written
from numpy.testing import assert_allclose

from upwell import InputError, UpwellWarning, turbidity
from upwell.io.ground.aeronet import read_aeronet
from upwell.io.ground.irradiance import read_records

PAYERNE = {"latitude": 46.815, "longitude": 6.944, "altitude": 491, "timezone": "UTC", "label": "end"}


@pytest.fixture(scope="module")
def cases(shared):
    pytest.importorskip("pvlib")
    return shared.parent / "cases/images-and-sunlight"


def value(measurements, month=6, **options):
    return turbidity.site_turbidity(measurements, **options)["linke_turbidity"].sel(month=month).item()


@pytest.mark.parametrize(
    ("name", "place", "first", "noon_beam"),
    [
        ("nsrdb-psm4.csv", (40.53, -108.54, 2168), "2023-08-14 07:00", (800, 1100)),
        ("tmy3.csv", (36.1, -79.95, 273), "1988-01-01 06:00", (700, 1000)),
        ("amsterdam.epw", (52.3, 4.77, -2), "1996-06-01 00:00", (700, 1000)),
        ("pvgis-tmy.csv", (45, 8, 250), "2011-07-01 00:10:34", (700, 1000)),
        ("cams-mcclear.csv", (55.7906, 12.5251, 39), "2020-06-01 12:00", (920, 921)),
        ("solrad.dat", (35.03796, -106.62211, 1617), "2019-02-25 00:00", (76, 77)),
        ("midc-raw.csv", (np.nan,) * 3, "2018-10-18 07:00", (900, 1100)),
    ],
)
def test_a_service_gives_its_place_and_zone(cases, name, place, first, noon_beam):
    (record,) = read_records([cases / name])
    assert_allclose([record.latitude, record.longitude, record.elevation], place)
    assert record.is_utc and record.frame.index[0] == pd.Timestamp(first)
    assert noon_beam[0] < record.frame["dni"].max() < noon_beam[1] and {"ghi", "dhi"} <= set(record.frame)


@pytest.mark.parametrize("name", ["nsrdb-psm4.csv", "tmy3.csv", "amsterdam.epw", "pvgis-tmy.csv"])
def test_a_services_stamps_agree_with_the_sun_however_it_is_saved(cases, tmp_path, name):
    hours = turbidity.hourly_turbidity(cases / name)
    (record,) = read_records([cases / name])
    assert abs(turbidity.clock_offset(hours["ghi"], record.latitude, record.longitude).item()) < 10
    (tmp_path / "saved").write_bytes((cases / name).read_text().replace("\n", "\r\n").encode("utf-16"))
    assert turbidity.hourly_turbidity(tmp_path / "saved").equals(hours)


def test_the_values_of_nsrdb_and_epw_are_those_through_pvlibs_readers(cases):
    assert value(cases / "nsrdb-psm4.csv", 8) == pytest.approx(4.21, abs=0.005)
    assert value(cases / "amsterdam.epw") == pytest.approx(4.38, abs=0.005)
    clear = turbidity.site_turbidity(
        cases / "nsrdb-psm4.csv", columns={name: f"Clearsky {name}" for name in ("ghi", "dni", "dhi")}
    )
    assert clear["rejected"].sum() < 5


@pytest.mark.parametrize("name", ["nsrdb-psm4.csv", "tmy3.csv", "amsterdam.epw", "pvgis-tmy.csv", "cams-mcclear.csv"])
def test_a_service_file_that_is_cut_in_its_header_is_refused_by_name(cases, tmp_path, name):
    with pytest.raises(InputError, match=name):
        turbidity.site_turbidity(written(tmp_path / name, (cases / name).read_text()[:190]))


def test_aerosol_and_beam_agree_at_altitude(cases):
    """The paper finds 0.5 between these two methods (Table 3). Without the altitude they are 1.6 apart here."""
    place = {"latitude": 40.53, "longitude": -108.54, "altitude": 2168}
    beam, aerosol = (value(cases / "nsrdb-2168m.csv", 7, method=method, **place) for method in ("beam", "aerosol"))
    assert abs(beam - aerosol) < 0.5
    heights = [0, 1000, 2168, 3400]
    assert_allclose(
        turbidity.from_aerosol(0.05, 1, wavelength_nm=1000, altitude=heights), [2.82, 3.38, 4.10, 5.16], rtol=0.025
    )


def test_open_meteos_normal_beam_is_preferred_and_its_title_is_read(cases):
    assert value(cases / "open-meteo.csv", **PAYERNE) == pytest.approx(3.50, abs=0.005)
    assert value(cases / "open-meteo.csv", label="end") == value(cases / "open-meteo.csv", **PAYERNE)


def test_a_real_horizontal_beam_is_found_by_closure(cases):
    with pytest.warns(UpwellWarning, match="direct is taken to be on a level surface"):
        assert value(cases / "direct-horizontal.csv", **PAYERNE) == pytest.approx(3.50, abs=0.02)


@pytest.mark.parametrize(
    ("heading", "is_level", "others", "note"),
    [
        ("bhi", True, ["ghi", "dhi"], None),
        ("direct horizontal", True, ["ghi"], None),
        ("direct", False, ["ghi", "dhi"], None),
        ("direct", False, ["ghi"], None),
        ("direct", True, ["ghi"], "on a level surface"),
        ("dni", True, ["ghi", "dhi"], "on a level surface"),
        ("bhi", False, ["ghi", "dhi"], "normal to the beam"),
    ],
)
def test_horizontal_and_normal_beams_are_told_apart(tmp_path, heading, is_level, others, note):
    sky = clear_days(step=60)
    direct = sky["ghi"] - sky["dhi"] if is_level else sky["dni"]
    path = written(tmp_path / "a.csv", csv_text(sky[others].assign(**{heading: direct})))
    with pytest.warns(UpwellWarning, match=note) if note else nullcontext():
        assert value(path, **PLACE) == pytest.approx(3.5, abs=1e-3)


def test_parts_that_do_not_add_up_are_rejected_and_said():
    sky = clear_days(step=60)
    sky.loc[sky.index[11], "dhi"] += 150
    assert turbidity.hourly_turbidity(sky, **PLACE)["rejected"].tolist()[10:13] == ["", "no closure", ""]
    with pytest.warns(UpwellWarning, match=r"differs from dni sin h \+ dhi by \d\d%"):
        turbidity.hourly_turbidity(sky.assign(ghi=1.25 * sky["ghi"]), **PLACE)


def test_a_filter_that_rejects_everything_is_named_and_has_an_option(cases):
    with pytest.warns(UpwellWarning, match="'cloudy hour' took 40 of 120: lower --min-clearness"):
        found = turbidity.site_turbidity(cases / "niamey-tl8.csv", label="middle")
    assert found["main_filter"].sel(month=1) == "cloudy hour"
    assert value(cases / "niamey-tl8.csv", 1, label="middle", min_clearness=0.5) == pytest.approx(8, abs=0.03)


def test_a_blank_first_heading_and_dwds_daily_sums(cases):
    place = {"latitude": 39.74, "longitude": -105.17, "altitude": 1829, "timezone": "-07:00"}
    assert 2 < value(cases / "rmis-blank-heading.csv", 1, date_order="mdy", **place) < 4
    potsdam = {"latitude": 52.38, "longitude": 13.06, "altitude": 81, "min_years": 2}
    assert_allclose(turbidity.site_turbidity(cases / "dwd-daily.txt", **potsdam)["linke_turbidity"], 3.5, atol=0.02)


def test_an_option_names_the_columns_of_any_table(cli, tmp_path):
    sky = clear_days(step=60)
    table = pd.DataFrame({"G": sky["ghi"] * 0.36, "ghi": 0, "B [kW/m2]": sky["dni"] / 1e3})
    path = written(tmp_path / "a.csv", table.to_csv(index_label="Zeit", sep=";"))
    done = cli("turbidity", "site", path, *FLAGS, "--columns", "time=Zeit,ghi=G (J/cm2)", "--columns", "dni=4")
    assert done.out.splitlines()[1].split()[2:4] == ["Jun", "3.50"]
    assert value(sky.rename(columns={"dni": "B"}), columns={"dni": "B"}, **PLACE) == pytest.approx(3.5)
    for columns, cause in (
        ({"time": "Zeit", "ghi": "H"}, r"a\.csv:1: there is no column 'H'"),
        ({"sun": "G"}, "cannot be named"),
    ):
        with pytest.raises(InputError, match=cause):
            value(path, columns=columns, **PLACE)


def test_water_that_cannot_be_read_stops_only_the_method_that_needs_it(tmp_path):
    path = written(tmp_path / "a.csv", csv_text(clear_days(step=60).assign(aod_550=0.1, precipitable_water=4.0)))
    assert value(path, **PLACE) == pytest.approx(3.5, abs=1e-3)
    with pytest.raises(InputError, match="do not settle it"):
        value(path, method="aerosol", **PLACE)


def test_water_in_millimetres_is_refused():
    times = pd.date_range("2022-07-01 18:00", periods=31, tz="UTC")
    days, place = (
        pd.DataFrame({"aod_550": 0.1, "precipitable_water": np.linspace(6, 30, 31)}, times),
        PLACE | {"altitude": 0},
    )
    with pytest.raises(InputError, match="precipitable water in cm must be"):
        value(days, 7, **place)
    assert value(days / [1, 10], 7, **place) == pytest.approx(2.95, abs=0.005)


def test_aeronets_investigators_keep_their_accents(shared):
    found = read_aeronet(shared.parent / "cases/soundings/aeronet-latin1.lev20")
    assert found.attrs["principal_investigators"] == "Zoë Müller"
