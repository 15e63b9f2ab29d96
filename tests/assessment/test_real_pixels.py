"""What real pixels bring: broken cloud, a ground of its own temperature, wild values, surfaces and stray files."""

import numpy as np
import pytest
import xarray as xr
from made_studies import joined, pixels, series
from scipy.stats import median_abs_deviation

import upwell
from upwell import InputError, UpwellWarning
from upwell.assessment import residuals
from upwell.examples import studies
from upwell.schema import concat_soundings, select_soundings

HIRS = "hirs-metop-a:7,hirs-metop-a:8,hirs-metop-a:10,hirs-metop-a:11"
MHS = "mhs-metop-a:1-5"


@pytest.fixture(scope="module")
def sondes():
    return studies.launches(60)


@pytest.fixture(scope="module")
def few():
    return series(4)


def shifted(seen, kelvin):
    return seen.assign(brightness_temperature=seen["brightness_temperature"] + kelvin)


def test_a_perfect_sonde_has_no_bias_under_broken_cloud(sondes):
    seen = studies.pixels(sondes, HIRS, bias=0, clear_share=0.3)
    found = residuals(sondes, seen)["by_channel"]
    assert (found["count"] >= 50).all() and abs(found["bias"]).max() < 0.1
    assert residuals(sondes, seen, cloud_test="threshold")["by_channel"]["bias"].sel(channel="hirs-metop-a:8") > 0.3


def test_the_interval_holds_a_planted_bias_under_broken_cloud(sondes):
    tables = [residuals(sondes, studies.pixels(sondes, HIRS, seed=seed))["by_channel"] for seed in range(3)]
    found = xr.concat(tables, "study")
    assert ((found["bias_low"] < 0.5) & (found["bias_high"] > 0.5)).mean() >= 0.8
    assert found["bias_low"].min() > 0.2


def test_scenes_without_a_clear_pixel_are_cloudy(sondes):
    overcast = studies.pixels(select_soundings(sondes, slice(20)), HIRS, bias=0, clear_share=0)
    tables = residuals(sondes, joined(overcast, studies.pixels(select_soundings(sondes, slice(20, 60)), HIRS, bias=0)))
    assert tables["counts"]["cloudy"] >= 15 and abs(tables["by_channel"]["bias"]).max() < 0.1


@pytest.mark.parametrize("per_launch", [1, 9])
def test_a_warm_or_cold_ground_is_no_cloud_but_a_cloud_as_cold_is(sondes, per_launch):
    air = sondes["temperature"].values.reshape(60, -1)[:, 0]
    ground = 3 * np.random.default_rng(0).normal(size=60).clip(-2.8, 2.8)
    ground = np.r_[ground[:30], -ground[:30]]
    seen = pixels(sondes, HIRS, surface_temperature=air + ground)
    tables = residuals(sondes, joined(*[seen] * per_launch))
    assert tables["counts"]["paired"] == 60 and abs(tables["by_channel"]["bias"]).max() < 0.1
    assert tables["by_channel"]["sees_unknown_surface"].values.tolist() == [1, 1, 1, 0]
    assert tables["by_channel"]["used_for_ranking"].values.tolist() == [0, 0, 0, 1]

    cirrus = pixels(sondes, HIRS, cloud_top_pressure=300, cloud_fraction=0.15)
    assert -10 < (cirrus - pixels(sondes, HIRS))["brightness_temperature"].sel(channel="hirs-metop-a:8").mean() < -4
    mixed = joined(cirrus.isel(pixel=slice(10)), seen.isel(pixel=slice(10, None)))
    assert residuals(sondes, joined(*[mixed] * per_launch))["counts"]["cloudy"] == 10


def test_a_wild_value_is_set_aside_and_counted(sondes):
    seen = pixels(sondes, HIRS, noise=0.3)
    seen["brightness_temperature"][7, 3] = 327.67
    tables = residuals(sondes, seen)
    found, values = tables["by_channel"].isel(channel=3), tables["pairs"]["residual"].values[:, 3]
    assert (found["count"], found["wild"]) == (59, 1) and abs(found["bias"]) < 0.1
    expected = [np.delete(values, 7).std(ddof=1), np.median(values), median_abs_deviation(values, scale="normal")]
    np.testing.assert_allclose(
        [found[name] for name in ("deviation", "median", "robust_deviation")], expected, rtol=1e-4
    )


def test_a_pixel_without_its_window_channel_is_not_testable(few):
    seen = pixels(few, HIRS)
    seen["brightness_temperature"][:3, 1] = np.nan
    counts = residuals(few, seen)["counts"]
    assert [counts[name] for name in ("not_testable", "cloudy", "paired")] == [3, 0, 1]


@pytest.mark.parametrize(("instrument", "first"), [("mhs-metop-a", 1), ("hirs-metop-a", 7)])
def test_each_channel_gets_the_emissivity_that_its_file_gives(few, tmp_path, instrument, first):
    usual = 0.95 if first == 1 else 1
    own = {f"{instrument}:{first + k}": value for k, value in enumerate([0.9, 0.8, np.nan, 0.97])}
    parts = [pixels(few, label, emissivity=np.nan_to_num(value, nan=usual)) for label, value in own.items()]
    seen = xr.concat(parts, "channel", data_vars="minimal").assign(emissivity=("channel", list(own.values())))
    upwell.write(
        seen.assign(emissivity=seen["emissivity"].broadcast_like(seen["brightness_temperature"])), tmp_path / "a.csv"
    )
    pairs = residuals(few, tmp_path / "a.csv", cloud_test="none")["pairs"]
    np.testing.assert_allclose(pairs["residual"], 0, atol=0.02)
    assert pairs["emissivity_assumed"].values[0].tolist() == [0, 0, 1, 0]


def test_emissivity_goes_by_class_and_an_assumed_one_is_said(few, cli, tmp_path):
    seen = [pixels(few, MHS, emissivity=0.9), pixels(few, HIRS, emissivity=0.98)]
    given = residuals(few, seen, emissivity={"land": 0.98, "land_microwave": 0.9})
    np.testing.assert_allclose(given["by_channel"]["bias"], 0, atol=1e-3)
    with pytest.warns(UpwellWarning, match=r"taken to be 0\.95, which may put mhs-metop-a:1, mhs-metop-a:2"):
        marks = residuals(few, seen[0])["by_channel"].sel(channel=["mhs-metop-a:1", "mhs-metop-a:3"])
    assert (marks["sees_unknown_surface"].values.tolist(), marks["used_for_ranking"].values.tolist()) == (
        [1, 0],
        [0, 1],
    )
    with pytest.raises(InputError, match="no class 'snow'"):
        residuals(few, seen, emissivity={"snow": 0.7})
    upwell.write(few, tmp_path / "sondes.nc")
    upwell.write(seen[0], tmp_path / "seen.nc")
    for option in ("microwave=0.9", "0.9"):
        done = cli("residuals", tmp_path, "--emissivity", option)
        assert (done.err, float(done.out.splitlines()[2].split()[2])) == ("", 0)


@pytest.mark.parametrize(
    ("channels", "longitude", "emissivity", "change"),
    [
        ("mhs-metop-a:1-2", 6.9, 0.95, [-3, -15]),  # ice scatters at 157 GHz
        ("amsua-metop-a:1,amsua-metop-a:7,amsua-metop-a:15", 6.9, 0.95, [0, 0, -15]),  # and at 89 GHz
        ("amsua-metop-a:1-2,amsua-metop-a:7", -40, "sea", [9, 14, 0]),  # rain shines against the sea
    ],
)
def test_rain_and_ice_are_told_in_the_microwave(channels, longitude, emissivity, change):
    sondes = series(4, longitude=longitude)
    seen = shifted(pixels(sondes, channels, emissivity=emissivity), np.outer([0, 1, 1, 0], change))
    tables = residuals(sondes, seen, emissivity={"land": 0.95})
    assert tables["pairs"]["sounding"].values.tolist() == [0, 3]


def test_sunlit_channels_stay_out_by_the_pixels_own_sun(few):
    label = "hirs-metop-a:18"
    seen = pixels(few, f"hirs-metop-a:8,{label}", hours=-12).isel(pixel=[0])  # by day, for a launch at night
    found = residuals(select_soundings(few, [0]), seen, max_hours=13)["by_channel"]
    assert (found["count"].values.tolist(), found["flagged"].values.tolist()) == ([1, 0], [0, 1])


def test_antenna_temperatures_are_said(few):
    seen = pixels(few, "mhs-metop-a:3-4").assign(is_antenna_temperature=1)
    with pytest.warns(UpwellWarning, match="mhs-metop-a is observed as antenna temperature"):
        assert residuals(few, seen)["counts"]["observed"] == "antenna temperature"


def test_valid_ranges_of_values_and_positions_are_honoured(few, tmp_path):
    seen = pixels(few, HIRS).drop_attrs(deep=False)
    seen["brightness_temperature"][0, 3], seen["latitude"].values[1] = 150, -999
    seen["brightness_temperature"].attrs |= {"valid_min": 160.0, "valid_max": 340.0}
    seen["latitude"].attrs["valid_range"] = [-90.0, 90.0]
    seen.to_netcdf(tmp_path / "seen.nc")
    for given in (tmp_path / "seen.nc", seen):
        pairs = residuals(few, given)["pairs"]
        assert pairs["sounding"].values.tolist() == [0, 2, 3]
        np.testing.assert_allclose(pairs["residual"][0], [0, 0, 0, np.nan], atol=1e-3)


def test_an_unreadable_file_in_a_folder_is_named_counted_and_passed_over(few, cli, tmp_path):
    (folder := tmp_path / "files").mkdir()
    upwell.write(few, folder / "sondes.nc")
    upwell.write(pixels(few, HIRS), folder / "seen.nc")
    (folder / "cut.nc").write_bytes((folder / "seen.nc").read_bytes()[:900])
    done = cli("residuals", folder, "-o", tmp_path / "study")
    assert done.status == 0 and "cut.nc: passed over" in done.err
    assert "paired 4" in done.out and "unreadable: 1" in done.out
    assert "cut.nc" in (tmp_path / "study/report.html").read_text(encoding="utf-8")
    with pytest.raises(InputError, match=r"cut\.nc"):
        residuals(few, [folder / "seen.nc", folder / "cut.nc"])


def test_the_fuller_of_two_reports_of_a_launch_is_paired():
    whole = series(1)
    first_part = whole.assign(temperature=whole["temperature"].where(whole["pressure"] >= 100) + 1)
    tables = residuals(concat_soundings([first_part, whole]), pixels(whole, HIRS))
    assert tables["counts"]["repeated"] == 1 and tables["pairs"]["sounding"] == 1


def test_a_sonde_under_metop_b_meets_its_real_pixel(shared):
    sonde = series(1, latitude=80.58, longitude=-103.67, start="2012-11-02")
    pairs = residuals(sonde, shared / "satellite/level1/mhsb_55.bufr", cloud_test="none", emissivity=0.7)["pairs"]
    assert pairs["distance"] < 2 and pairs["channel"][0] == "mhs-metop-b:1"


@pytest.mark.filterwarnings("ignore::upwell.errors.UpwellWarning")
def test_a_whole_study_of_real_atms_pixels(shared):
    tables = residuals(
        shared / "reference/atms-observed.nc", next(shared.glob("satellite/level1/atms_n20*")), max_distance_km=1
    )
    found = tables["by_channel"]
    air = found.sel(channel=[f"atms-noaa-20:{k}" for k in (*range(7, 13), 22)])
    assert tables["counts"]["paired"] >= 90 and abs(air["bias"]).max() < 1.5
    assert (
        found["sees_unknown_surface"].values[[0, 1, 15]].all()
        and not found["used_for_ranking"].values[[0, 1, 15]].any()
    )
