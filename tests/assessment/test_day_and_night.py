"""Day and night apart, seasons that are no steps, robust statistics, and folders that stay whole."""

import numpy as np
import pytest
import xarray as xr
from made_studies import changed, pixels, series
from scipy.signal import lfilter

import upwell
from upwell import InputError
from upwell.assessment import compare, find_steps, residual_statistics, residuals, write_tables
from upwell.examples import studies
from upwell.plots.residuals import channel_figure
from upwell.schema import concat_soundings, select_soundings

TIME = np.datetime64("2020-01-01", "ns") + np.arange(730) * np.timedelta64(12, "h")


def test_compare_finds_a_bias_by_day_that_the_mean_hides():
    tables = compare(studies.launches(warmer_by_day=0.9), studies.launches(), min_launches=50)
    found = tables["daylight_levels"]["temperature_mean"].sel(series="A - B", level="500 hPa")
    np.testing.assert_allclose(found.sel(daylight=["day", "night"]), [0.9, 0], atol=1e-3)
    assert tables["problems"]["details"].item().startswith("temperature +0.90 K")
    assert tables["problems"]["details"].item().endswith("by day") and not tables["stations"]["selected"].any()


def test_a_new_schedule_of_launches_is_no_step():
    kept = np.r_[0:60, 60:140:2]
    warm, true = (select_soundings(studies.launches(140, warmer_by_day=by_day), kept) for by_day in (0.9, 0))
    steps = compare(warm, true)["steps"]
    assert "temperature" not in steps["quantity"].values


def test_opposite_biases_by_day_and_night_do_not_cancel_in_the_ranking():
    true = concat_soundings([series(12, name, 40 + k, 5) for k, name in enumerate("ABCD")])
    errors = np.r_[np.tile([-1, 1], 6), np.repeat([0.3, 0, -0.1], 12)]
    stations = residuals(changed(true, temperature=errors), pixels(true, "hirs-metop-a:4,hirs-metop-a:8"))["stations"]
    assert stations["station"].values[-1] == "A"
    assert min(stations["departure_day"][-1], stations["departure_night"][-1]) > 0.5


def test_the_seasons_of_one_year_are_no_steps_but_a_step_among_them_is_found():
    rng, turn = np.random.default_rng(0), 2 * np.pi * np.arange(730) / 730.5
    waves = [size * np.sin(turn + phase) + rng.normal(size=730) for size in (0.5, 1.5) for phase in range(10)]
    assert sum(find_steps(TIME, values).sizes["step"] for values in waves) == 0
    steps = find_steps(TIME, waves[0] + 2.0 * (np.arange(730) >= 450))
    assert abs(steps["time"].item() - TIME[450].item()) < 5 * 86_400e9
    assert abs(steps["size"].item() - 2) < 3 * steps["standard_error"].item()


def as_pairs(residual, **along_pair):
    variables = {name: ("pair", values) for name, values in along_pair.items()}
    return xr.Dataset(
        {"residual": (("pair", "channel"), residual), **variables}, {"time": ("pair", TIME[: len(residual)])}
    )


@pytest.mark.parametrize("persistence", [0, 0.7])
def test_the_interval_holds_the_truth_when_errors_last(persistence):
    """Each channel is a study of its own. For 0.7, the interval of independent values holds it in 60 %."""
    noise = lfilter([1], [1, -persistence], np.random.default_rng(0).normal(size=(150, 600)), axis=0)[30:]
    table = residual_statistics(as_pairs(0.5 + 0.3 * noise))
    assert 0.9 < ((table["bias_low"] < 0.5) & (table["bias_high"] > 0.5)).mean() < 0.99


def test_the_interval_allows_for_each_stations_own_bias():
    rng, station = np.random.default_rng(0), np.tile(np.arange(10), 20)
    residual = rng.normal(0, 0.5, (10, 400))[station] + rng.normal(0, 0.3, (200, 400))
    table = residual_statistics(as_pairs(residual, station=station, latitude=6.0 * station, longitude=0.0 * station))
    assert 0.9 < ((table["bias_low"] < 0) & (table["bias_high"] > 0)).mean() < 0.99


def test_a_biased_station_and_the_values_after_a_step_are_not_wild():
    residual, station = np.random.default_rng(0).normal(0, 0.2, (200, 1)), np.repeat(["A", "B", "C"], [100, 95, 5])
    residual[85:100] += 4
    residual[195:] += 6
    residual[120] = 30
    table = residual_statistics(as_pairs(residual, station=station), "station")
    assert table["wild"].values.ravel().tolist() == [0, 1, 0]


def test_a_flagged_value_is_counted_and_left_out():
    pairs = as_pairs(np.array([[1.0], [2], [9]])).assign(channel_flag=(("pair", "channel"), [[0], [0], [1]]))
    table = residual_statistics(pairs)
    assert [table[name].item() for name in ("count", "flagged", "bias", "median")] == [2, 1, 1.5, 1.5]


@pytest.fixture(scope="module")
def two_studies():
    sondes = series(3)
    return [residuals(changed(sondes, temperature=k), pixels(sondes, "hirs-metop-a:8")) for k in (0, 1)]


def contents(folder):
    return {path.name: path.read_bytes() for path in folder.iterdir()}


def test_a_failure_leaves_the_old_study_and_success_only_the_new(two_studies, tmp_path):
    resource, (old, new), folder = pytest.importorskip("resource"), two_studies, tmp_path / "study"
    write_tables(old | {"unreadable_files": old["counts"]}, folder, report=lambda _, path: path.write_text("old"))
    (folder / "notes.txt").write_text("mine")
    before, limits = contents(folder), resource.getrlimit(resource.RLIMIT_FSIZE)
    resource.setrlimit(resource.RLIMIT_FSIZE, (500_000, limits[1]))
    try:
        with pytest.raises(InputError, match="study: cannot be written, and is left as it was: File too large"):
            write_tables(new, folder, report=lambda _, path: path.write_bytes(bytes(600_000)))
    finally:
        resource.setrlimit(resource.RLIMIT_FSIZE, limits)
    assert contents(folder) == before and list(tmp_path.iterdir()) == [folder]
    write_tables(new, folder)
    assert set(before) - set(contents(folder)) == {"report.html", "unreadable_files.nc", "unreadable_files.csv"}
    assert upwell.read(folder / "by_channel.nc")["bias"] > 0.5


def test_one_command_does_not_overwrite_anothers_study(two_studies, cli, tmp_path):
    write_tables(two_studies[0], tmp_path / "study")
    upwell.write(series(3), tmp_path / "a.nc")
    before, done = (
        contents(tmp_path / "study"),
        cli("compare", tmp_path / "a.nc", tmp_path / "a.nc", "-o", tmp_path / "study"),
    )
    assert done.status == 2 and "holds a study from residuals" in done.err
    assert contents(tmp_path / "study") == before


def test_a_stored_study_without_intervals_can_be_drawn_and_judged_again(two_studies):
    new = ["is_wild", "channel_flag", "surface_uncertainty", "bias_low", "bias_high", "sees_unknown_surface"]
    stored = {name: table.drop_vars(new, errors="ignore") for name, table in two_studies[1].items()}
    assert residual_statistics(stored["pairs"])["bias"] == stored["by_channel"]["bias"]
    assert channel_figure(stored).axes[0].lines[0].get_ydata() == stored["by_channel"]["bias"].values
