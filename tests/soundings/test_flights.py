"""Raw flights: the one rule that finds the flight, and the ground under it."""

import made_files
import numpy as np
import pytest
from made_files import igra_header, igra_level, saved
from made_soundings import LEVELS, sounding, temperature_at
from numpy.testing import assert_allclose, assert_array_equal

import upwell
from upwell import physics
from upwell.schema import Flag, concat_soundings
from upwell.soundings import check, clean_levels, complete, superseded

CLIMB = np.geomspace(1010, 15, 1500)
AT_SEA = {"latitude": 35.0, "longitude": -45.0}


def flown(*legs, clock=1, **options):
    """Legs of (pressures, K warmer than the air), a row a second. `clock` is 0 for none, -1 to list them backwards."""
    pressure = np.concatenate([leg[0] for leg in legs])
    temperature = np.concatenate([temperature_at(np.asarray(leg[0])) + leg[1] for leg in legs])
    obs = {"temperature": temperature, "elapsed_time": np.arange(pressure.size, dtype=float)}
    if not clock:
        del obs["elapsed_time"]
    step = clock or 1
    return sounding(pressure[::step], **{name: values[::step] for name, values in obs.items()}, **options)


def assert_same_air(found, expected):
    found, expected = complete(found), complete(expected)
    assert (found.qc_flag.item(), found.surface_measured.item()) == (0, 1)
    for name in ("pressure", "temperature", "h2o"):
        assert_allclose(found[name], expected[name])


def waiting(count, drift=0.0, noise=0.0):
    wobble = np.random.default_rng(0).normal(0, noise, count)
    return 1010 + np.linspace(drift, 0, count) + wobble


@pytest.mark.parametrize("clock", [1, 0, -1])
@pytest.mark.parametrize("shed", [waiting(2), waiting(60), waiting(3000, 1.5, 0.03), waiting(900, -1.0, 0.03)])
def test_rows_before_the_launch_are_dropped_and_counted(shed, clock):
    report = flown((shed, 8), (CLIMB, 0), clock=clock)
    assert_same_air(report, sounding(CLIMB))
    assert check(report).dropped_levels.item() == shed.size


def test_a_surface_that_the_report_marks_outlasts_the_wait():
    report = flown(([1010.0], -1), (waiting(50) - 0.1, 8), (CLIMB - 0.1, 0))
    report["is_surface"] = ("obs", np.arange(report.sizes["obs"]) == 0)
    assert_allclose(clean_levels(report).temperature[:2], temperature_at(np.array([1010, 1009.9])) - [1, 0])


@pytest.mark.parametrize("clock", [1, 0])
@pytest.mark.parametrize("lowest", [20, 530, 1010, 1025])
def test_a_descent_is_dropped_however_long(lowest, clock):
    descent, landed = np.geomspace(15, lowest, 4000), waiting(5000 if lowest == 1010 else 0, noise=0.1)
    assert_same_air(flown((waiting(40), 8), (CLIMB, 0), (descent, 2), (landed, 5), clock=clock), sounding(CLIMB))


def test_the_top_goes_with_the_leg_that_it_fits():
    assert_same_air(flown((CLIMB[:-1], 0), (CLIMB[:900:-1], 2)), sounding(CLIMB[:-1]))
    assert_same_air(flown((CLIMB, 0), (CLIMB[-2:900:-1], 2)), sounding(CLIMB))


def test_a_glitch_of_pressure_is_not_taken_for_the_top():
    report = flown((CLIMB, 0), (np.geomspace(15, 800, 900), 2))
    report["pressure"].values[400] = 2.0
    levels = clean_levels(report)
    assert_allclose(levels.pressure[:1499], np.delete(CLIMB, 400))
    assert_allclose(levels.temperature[:1499], temperature_at(np.delete(CLIMB, 400)))


@pytest.mark.parametrize("clock", [1, -1])
def test_a_dropsonde_leaves_out_the_cabin_and_the_sea(clock):
    drop = np.geomspace(200, 1010, 900)
    report = flown((np.full(80, 850.0), 12), (drop, 0), (waiting(30), 3), clock=clock, profile=AT_SEA)
    found = clean_levels(report)
    assert (found.qc_flag.item(), found.surface_measured.item(), found.dropped_levels.item()) == (0, 1, 110)
    assert_array_equal(found.temperature, temperature_at(drop[::-1]))


def test_a_dropsonde_leaves_out_the_launch_tube_and_the_cooling_of_its_sensor():
    drop = np.geomspace(200, 1010, 900)
    report = flown((drop, 30 * np.exp(-np.maximum(np.arange(900) - 3, 0) / 2)), profile=AT_SEA)
    report["elapsed_time"].values[:] -= 3
    found = clean_levels(report)
    assert 6 < found.dropped_levels.item() < 15
    assert_allclose(found.temperature, temperature_at(found.pressure), atol=1.0)


def heights(pressure):
    whole = np.r_[1010, np.sort(pressure)[::-1]]
    return np.interp(pressure, whole[::-1], physics.height_from_pressure(whole, temperature_at(whole))[::-1])


@pytest.mark.parametrize(
    ("last", "place", "with_heights", "flag"),
    [
        (1009, AT_SEA, True, 0),
        (960, AT_SEA, True, Flag.SURFACE_ESTIMATED),
        (625, AT_SEA, True, Flag.NO_SURFACE),
        (625, AT_SEA, False, Flag.NO_SURFACE),
        (1000, AT_SEA, False, Flag.SURFACE_ASSUMED),
        (625, {}, True, Flag.SURFACE_ASSUMED),
        (625, {"elevation": 400}, True, Flag.NO_SURFACE),
    ],
)
def test_a_dropsonde_that_ends_aloft_has_no_measured_surface(last, place, with_heights, flag):
    drop = np.geomspace(200, last, 500)
    found = check(flown((drop, 0), profile=place, height=heights(drop) if with_heights else None)).isel(profile=0)
    assert (found.qc_flag, found.surface_measured) == (flag, not flag)
    if flag == Flag.SURFACE_ESTIMATED:
        assert found.surface_pressure == pytest.approx(1010, abs=0.3)


def test_an_ascent_that_starts_aloft():
    late = flown((CLIMB, 0))
    late["temperature"].values[:20] = np.nan
    found = check(late)
    assert (found.qc_flag.item(), found.surface_pressure.item()) == (Flag.SURFACE_ESTIMATED, 1010)
    for first, flag in ((2, Flag.SURFACE_ASSUMED), (3, Flag.NO_SURFACE)):
        at_sea = sounding(LEVELS[first:], height=heights(LEVELS[first:]), profile=AT_SEA)
        assert check(at_sea).qc_flag.item() == flag


@pytest.mark.parametrize(
    ("first", "elapsed", "flag", "ground"),
    [
        (900, -9999, Flag.NO_SURFACE, np.nan),
        (1000, -9999, Flag.SURFACE_ASSUMED, 1000),
        (980, 50, Flag.SURFACE_ESTIMATED, 1009),
        (1009, 2, 0, 1009),
    ],
)
def test_igra_without_a_surface_level(tmp_path, first, elapsed, flag, ground):
    levels = [first, *LEVELS[3:]]
    tenths = np.round(10 * (temperature_at(np.array(levels)) - 273.15)).astype(int)
    rows = [igra_level(20, elapsed, int(100 * p), -9999, t, 500, -9999) for p, t in zip(levels, tenths, strict=True)]
    path = saved(tmp_path, igra_header(len(rows)) + "".join(rows))
    found = check(upwell.read(path)).isel(profile=0)
    assert (found.qc_flag, found.surface_measured) == (flag, not flag)
    assert_allclose(found.surface_pressure, ground, atol=0.5)


def test_a_station_list_gives_igra_its_ground(tmp_path):
    rows = [
        igra_level(20, -9999, int(100 * p), int(z) + 60, int(10 * (t - 273.15)), 500, -9999)
        for p, z, t in zip(LEVELS[2:], heights(LEVELS[2:]), temperature_at(LEVELS[2:]), strict=True)
    ]
    reports = upwell.read(
        saved(tmp_path, igra_header(len(rows)) + "".join(rows)),
        stations=saved(tmp_path, made_files.IGRA_STATIONS, "list"),
    )
    found = check(reports).isel(profile=0)
    assert (found.qc_flag, found.surface_pressure) == (Flag.SURFACE_ESTIMATED, pytest.approx(1010, abs=0.5))


def test_a_table_of_a_whole_flight_gives_the_radiance_of_its_ascent(tmp_path):
    def table(report, name):
        columns = np.column_stack([report.pressure, report.temperature, report.relative_humidity])
        times = np.datetime64("2015-06-01T12:00:00") + np.arange(len(columns))
        rows = [f"{time},46.8,6.9,{p:.2f},{t:.2f},{rh}" for time, (p, t, rh) in zip(times, columns, strict=True)]
        text = "\n".join(["time,lat,lon,pressure_hPa,temperature_K,relative_humidity_%", *rows])
        return upwell.simulate(upwell.read(saved(tmp_path, text, name)), "hirs-metop-a:1-12").brightness_temperature

    whole = flown((waiting(60), 8), (CLIMB[::10], 0), (np.geomspace(16, 530, 400), 2))
    assert_allclose(table(whole, "whole.csv"), table(sounding(CLIMB[::10]), "ascent.csv"), atol=1e-4)


def test_of_two_reports_of_one_launch_the_fuller_stands():
    release = {"release_time": "2015-06-01T11:15"}
    first_part = sounding(np.geomspace(1005, 100, 300), profile=release)
    whole = sounding(profile=release)
    by_its_release = sounding(LEVELS[:-1], profile=release | {"time": "2015-06-01T11:15"})
    damaged = sounding(CLIMB, profile={"qc_flag": Flag.DAMAGED})
    reports = concat_soundings([first_part, whole, by_its_release, damaged, sounding(profile={"station": "B"})])
    assert superseded(check(reports)).tolist() == [True, False, True, False, False]


def test_real_raw_flights(shared):
    drop = clean_levels(upwell.read(shared / "soundings/other/avaps-D20240818_143151.2"))
    assert (drop.qc_flag.item(), drop.surface_measured.item()) == (0, 1)
    assert drop.temperature[-1] == pytest.approx(215.6, abs=2)  # as the aircraft measured it
    waited = check(upwell.read(shared / "soundings/other/imet-skysonde-uprm033.csv"))
    assert waited.qc_flag.item() == 0 and 1000 < waited.dropped_levels.item() < 1500  # 20 minutes on the ground
