import numpy as np
import pytest
from made_soundings import LEVELS, dense, levels_of, sounding, temperature_at, value_at
from numpy.testing import assert_allclose, assert_array_equal

import upwell
from upwell import InputError, physics
from upwell.schema import REJECTED, Flag, concat_soundings, make_soundings
from upwell.soundings import QualityRules, arsa_product, check, complete, precipitable_water

NOTHING = np.full(LEVELS.size, np.nan)


def humid_to(top):
    return sounding(relative_humidity=np.where(top <= LEVELS, 50, np.nan))


def test_a_clean_sounding_is_good_and_says_where_measurement_ends():
    for qc in ("standard", "arsa"):
        found = check(sounding(), qc).isel(profile=0)
        assert (found.qc_flag, found.dropped_levels, found.dropped_humidities, found.measured_levels) == (0, 0, 0, 20)
        assert (found.surface_pressure, found.temperature_top_pressure, found.surface_measured) == (1005, 10, 1)
        assert found.humidity_top_pressure == found.tropopause_pressure == 200


@pytest.mark.parametrize(
    ("pressure", "dropped"),
    [
        (LEVELS[::-1], 0),
        (np.random.default_rng(0).permutation(LEVELS), 0),
        (np.r_[LEVELS[::2], LEVELS[1::2]], 0),
        (np.repeat(LEVELS, 2), 20),
        (np.r_[LEVELS, 12, 25, 60, 180, 450], 5),
        (np.r_[LEVELS[:5], np.nan, LEVELS[5:]], 0),
    ],
    ids=["top first", "shuffled", "two lists", "repeated", "descent", "wind level"],
)
def test_everyday_disorder_gives_the_clean_profile(pressure, dropped):
    got, clean = complete(sounding(pressure)), complete(sounding())
    assert (got.qc_flag.item(), got.dropped_levels.item()) == (0, dropped)
    for name in ("pressure", "temperature", "h2o"):
        assert_allclose(got[name], clean[name])


def test_a_stalling_balloon_keeps_its_profile():
    stalled = complete(sounding(np.r_[1000:700:-5, 702, 706, 703, 708, 701, 700:10:-5]))
    assert stalled.qc_flag.item() == 0
    assert_allclose(value_at(stalled, "temperature", 704), temperature_at(704), atol=0.02)


def test_levels_below_ground_are_dropped_by_marker_or_by_height():
    marked = check(sounding(is_surface={925: 1}))
    height = physics.height_from_pressure(LEVELS, temperature_at(LEVELS))
    by_height = check(sounding(height=height, profile={"elevation": height[2]}))
    for found in (marked, by_height):
        assert (found.qc_flag.item(), found.surface_pressure.item(), found.dropped_levels.item()) == (0, 925, 2)


def test_a_missing_surface_is_estimated():
    height = physics.height_from_pressure(LEVELS, temperature_at(LEVELS))
    unmeasured = sounding(is_surface={1005: 1}, temperature={1005: np.nan, 1000: np.nan})
    for case in (unmeasured, sounding(LEVELS[2:], height=height[2:], profile={"elevation": 0})):
        got = complete(case)
        assert (got.qc_flag.item(), got.surface_measured.item()) == (Flag.SURFACE_ESTIMATED, 0)
        assert_allclose([got.pressure[0, 0], got.temperature[0, 0]], [1005, temperature_at(1005)], atol=0.1)
        assert check(case, "arsa").qc_flag.item() == Flag.NO_SURFACE
    near = check(sounding(is_surface={1005: 1}, temperature={1005: np.nan}))
    assert (near.qc_flag.item(), near.surface_measured.item()) == (0, 0)


def test_dew_point_and_relative_humidity_are_equivalent():
    dewpoint = physics.dewpoint_from_relative_humidity(temperature_at(LEVELS), 50)
    odd = np.arange(LEVELS.size) % 2 == 1
    mixed = sounding(dewpoint=np.where(odd, dewpoint, np.nan), relative_humidity=np.where(odd, np.nan, 50))
    assert_allclose(complete(mixed).h2o, complete(sounding()).h2o, 1e-5)


@pytest.mark.parametrize("level", [1005, 925, 850, 700, 500, 400, 250, 100, 30])
@pytest.mark.parametrize("error", [-45, 45])
def test_a_gross_error_costs_its_own_level_only(level, error):
    got = complete(sounding(temperature={level: temperature_at(level) + error}))
    assert (got.qc_flag.item(), got.dropped_levels.item()) == (0, 1)
    assert_allclose(value_at(got, "temperature", LEVELS), temperature_at(LEVELS), atol=0.7)


@pytest.mark.parametrize("error", [-25, 25])
def test_a_run_of_bad_levels_is_dropped(error):
    report = dense()
    report["temperature"].values[500:520] += error
    assert check(report).dropped_levels.item() == 20


def test_a_polar_inversion_and_a_desert_surface_are_kept():
    for change in (-22, 9):
        assert check(sounding(temperature={1005: 292 + change})).dropped_levels.item() == 0


def test_impossible_humidity_is_dropped_and_zero_is_not_zero():
    got = complete(sounding(relative_humidity={850: 180, 700: -3, 600: 104, 400: 0}), thin=False)
    assert (got.qc_flag.item(), got.dropped_humidities.item(), got.dropped_levels.item()) == (0, 2, 0)
    at = np.array([850, 600, 400])
    found = physics.relative_humidity_from_mole_fraction(at, temperature_at(at), value_at(got, "h2o", at))
    assert_allclose(found, [50, 100, 0.5], 1e-4)


@pytest.mark.parametrize(
    ("report", "standard", "arsa"),
    [
        (sounding(temperature=NOTHING), Flag.NO_TEMPERATURE, Flag.NO_TEMPERATURE),
        (sounding([]), Flag.NO_TEMPERATURE, Flag.NO_TEMPERATURE),
        (sounding(profile={"qc_flag": 1}), Flag.DAMAGED, Flag.DAMAGED),
        (sounding(temperature=temperature_at(LEVELS) - 273.15), Flag.IMPLAUSIBLE, Flag.IMPLAUSIBLE),
        (sounding(LEVELS[8:]), Flag.NO_SURFACE, Flag.NO_SURFACE),
        (sounding(LEVELS[3:], is_surface={}), Flag.NO_SURFACE, Flag.NO_SURFACE),
        (sounding(LEVELS[:5]), Flag.TEMPERATURE_TOO_SHALLOW, Flag.TEMPERATURE_TOO_SHALLOW),
        (sounding(LEVELS[:9]), Flag.TEMPERATURE_ESTIMATED, Flag.TEMPERATURE_TOO_SHALLOW),
        (sounding(LEVELS[:-3]), 0, Flag.TEMPERATURE_TOO_SHALLOW),
        (sounding(LEVELS[:-2]), 0, 0),
        (sounding([1000, 925, 850, 200, 100, 50, 30]), Flag.TOO_SPARSE, Flag.TOO_SPARSE),
        (sounding(relative_humidity=NOTHING), Flag.NO_HUMIDITY, Flag.NO_HUMIDITY),
        (humid_to(1005), Flag.HUMIDITY_ESTIMATED, Flag.HUMIDITY_TOO_SHALLOW),
        (humid_to(400), 0, Flag.HUMIDITY_TOO_SHALLOW),
        (humid_to(350), 0, 0),
        (sounding(LEVELS[4:]), 0, Flag.LOW_SURFACE_PRESSURE),
        (sounding(LEVELS[2:]), 0, 0),
        (sounding(LEVELS[2:], profile={"longitude": -30}), 0, Flag.LOW_SURFACE_PRESSURE),
        (
            sounding(temperature=temperature_at(LEVELS) - 35, profile={"latitude": 0}),
            Flag.UNUSUAL_TEMPERATURE,
            Flag.IMPLAUSIBLE,
        ),
    ],
)
def test_each_reason(report, standard, arsa):
    got = complete(report)
    assert got.qc_flag.item() == standard
    assert np.isnan(got.temperature).all() == bool(standard & REJECTED)
    flag = check(report, "arsa").qc_flag.item()
    assert flag & arsa if arsa else flag == 0


def test_arsa_rejects_duplicates_and_a_leap_in_time():
    def at(hour, warmer=0, station="A", levels=LEVELS):
        time = np.datetime64("2015-06-01") + np.timedelta64(hour, "h")
        return sounding(levels, temperature=temperature_at(levels) + warmer, profile={"time": time, "station": station})

    reports = concat_soundings([at(0, levels=LEVELS[:-1]), at(24), at(12, 15), at(0), at(0, station="B"), at(96, 15)])
    expected = [Flag.DUPLICATE, 0, Flag.INCONSISTENT_IN_TIME, 0, 0, 0]
    got = complete(reports, qc="arsa")
    assert_array_equal(got.qc_flag, expected)
    assert_array_equal(np.isnan(got.pressure).all("level"), np.array(expected) != 0)
    assert not check(reports).qc_flag.any()


def test_rules_can_be_changed_and_are_checked():
    assert check(humid_to(350), QualityRules.named("arsa", humidity_top=300)).qc_flag == Flag.HUMIDITY_TOO_SHALLOW
    assert check(sounding(), QualityRules(stratospheric_humidity=True)).humidity_top_pressure == 10
    with pytest.raises(InputError, match="'standard' or 'arsa'"):
        check(sounding(), "strict")
    for wrong in ({"max_gap": 1}, {"humidity_top": np.nan}, {"min_levels": "3"}):
        with pytest.raises(InputError, match=next(iter(wrong))):
            QualityRules(**wrong)


def test_no_soundings_at_all():
    none = make_soundings(np.arange(0))
    for function in (check, complete, arsa_product, precipitable_water):
        assert function(none).sizes["profile"] == 0


@pytest.mark.filterwarnings("ignore:.*impossible amount")
def test_whatever_comes_in_a_row_is_sound_or_rejected():
    rng = np.random.default_rng(1)
    sizes = rng.integers(0, 50, 3000)
    count = sizes.sum()

    def spoiled(values):
        junk = rng.choice([np.nan, np.inf, -np.inf, 0, -9999, 1e30, 1e-30, 0.011, 160, 335, 1100], count)
        return np.where(rng.random(count) < np.repeat(rng.random(sizes.size) ** 4, sizes), junk, values)

    p = np.concatenate([np.sort(rng.uniform(1, 1050, size).round())[::-1] for size in sizes])
    t = temperature_at(p) + rng.normal(0, 1, count) * np.repeat(rng.choice([1, 8], sizes.size), sizes)
    obs = {"pressure": p, "temperature": t, "dewpoint": t - rng.uniform(-2, 40, count), "height": 7e3 * np.log(1e3 / p)}
    obs |= {"relative_humidity": rng.uniform(0, 100, count), "o3": rng.uniform(0, 1e-5, count)}
    obs = {name: spoiled(values) for name, values in obs.items()} | {"is_surface": rng.random(count) < 0.01}
    place = {"elevation": rng.choice([np.nan, 0, 900, 1e9], sizes.size), "latitude": rng.uniform(-99, 99, sizes.size)}
    reports = make_soundings(sizes, profile=place, obs=obs)
    for got in (complete(reports), complete(reports, thin=False), arsa_product(reports, qc="standard")):
        kept = got.qc_flag.values & REJECTED == 0
        assert 1000 < kept.sum() < 2900
        assert np.isnan(got.pressure[~kept]).all()
        assert (got.dropped_levels >= 0).all() and (got.dropped_humidities >= 0).all()
        for row in np.flatnonzero(kept):
            pressure, temperature, h2o, o3 = (levels_of(got, n, row) for n in ("pressure", "temperature", "h2o", "o3"))
            assert (np.diff(pressure) < 0).all() and pressure[-1] <= 0.005
            assert ((temperature > 120) & (temperature < 370) & (h2o > 0) & (h2o < 0.2) & (o3 > 0) & (o3 < 1e-3)).all()
    assert np.isnan(precipitable_water(reports)).any()


def test_real_archives(shared):
    dulles = check(upwell.read(shared / "soundings/igra2/USM00072403-data-beg2016.txt.zip"))
    assert not (dulles.qc_flag.values & REJECTED).any()
    assert np.count_nonzero(dulles.qc_flag) < 10 and dulles.dropped_levels.sum() < 10
    cotonou = check(upwell.read(shared / "soundings/igra2/BNM00065344-data.txt.zip"))
    assert np.count_nonzero(cotonou.qc_flag == Flag.NO_TEMPERATURE) == 43882
