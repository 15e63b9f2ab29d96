import numpy as np
import pytest
import xarray as xr
from made_studies import changed, joined, pixels, series

import upwell
from upwell import InputError, UpwellWarning
from upwell.assessment import residuals
from upwell.schema import concat_soundings, select_soundings

HIRS, MHS = "hirs-metop-a:5,hirs-metop-a:8,hirs-metop-a:11", "mhs-metop-a:3-5"


@pytest.fixture(scope="module")
def sondes():
    return series(6)


@pytest.fixture(scope="module")
def seen(sondes):
    return pixels(sondes, HIRS)


def colder(seen, kelvin):
    return seen.assign(brightness_temperature=seen["brightness_temperature"] - kelvin)


def test_each_instrument_is_simulated_at_its_own_pixels_angle(sondes, seen):
    microwave = pixels(sondes, MHS, seed=1, north_km=50, hours=-2, emissivity=0.95)
    tables = residuals(sondes, [colder(seen, 0.5), microwave])
    pairs = tables["pairs"]
    np.testing.assert_allclose(tables["by_channel"]["bias"], [0.5] * 3 + [0] * 3, atol=1e-3)
    assert tables["by_channel"]["deviation"].max() < 1e-3
    np.testing.assert_allclose(pairs["distance"], [20, 50] * 6, rtol=1e-3)
    np.testing.assert_allclose(pairs["time_difference"], [1, -2] * 6)
    assert pairs["is_day"].values[::2].tolist() == [False, True] * 3
    assert (tables["by_scene"]["count"].sel(surface="land") == 3).all()
    tests = [text.split("; ")[0] for text in tables["counts"]["cloud_test"].values]
    assert tests == ["hirs-metop-a:8", "mhs-metop-a:5 minus mhs-metop-a:3"]


def test_sea_pixels_get_the_sea_and_their_own_skin():
    ship = series(2, latitude=40, longitude=-40)
    seen = pixels(ship, MHS, emissivity="sea", surface_temperature=299.0).assign(
        surface_temperature=("pixel", [299.0] * 2)
    )
    pairs = residuals(ship, seen)["pairs"]
    assert not pairs["is_land"].any()
    np.testing.assert_allclose(pairs["residual"], 0, atol=1e-3)


def test_the_nearest_clear_pixel_is_taken_even_if_the_window_is_not_wanted(sondes):
    swath = joined(*(colder(pixels(sondes, HIRS, north_km=km), cloud) for km, cloud in ((90, 0), (10, 9), (40, 1))))
    pairs = residuals(sondes, swath, instruments="hirs-metop-a:11")["pairs"]
    np.testing.assert_allclose(pairs["residual"], np.ones((6, 1)), atol=1e-3)
    np.testing.assert_allclose(residuals(sondes, swath, cloud_threshold=None)["pairs"]["residual"], 9, atol=1e-3)


def test_ice_cloud_is_told_by_the_183_ghz_channels(sondes):
    ice = np.outer([0, 1, 0, 0, 1, 0], [2, 10, 25])
    assert residuals(sondes, colder(pixels(sondes, MHS), ice))["pairs"]["sounding"].values.tolist() == [0, 2, 3, 5]


def test_every_sounding_has_one_fate(sondes, seen):
    broken = changed(sondes, temperature=np.array([np.nan, 0, 0, 0, 0, 0]))
    given = concat_soundings([broken, select_soundings(sondes, [5]), series(1, latitude=np.nan)])
    flags = {"is_suspect": ("pixel", np.arange(6) == 1), "is_cloudy": ("pixel", np.arange(6) == 2)}
    counts = residuals(given, seen.assign(flags).isel(pixel=[0, 1, 2, 4, 5]))["counts"]
    assert {name: counts[name].item() for name in counts.data_vars if counts[name].dtype.kind == "i"} == {
        "soundings": 8,
        **dict.fromkeys(["no_time_or_place", "repeated", "no_pixel_near", "only_suspect_pixels"], 1),
        **{"rejected": 1, "cloudy": 1, "paired": 2, "not_testable": 0},
        **{"paired_without_scene": 2, "paired_without_test": 0},
    }


def test_files_and_profiles_give_what_datasets_of_soundings_do(sondes, seen, tmp_path):
    upwell.write(upwell.soundings.complete(sondes), tmp_path / "profiles.nc")
    upwell.write(seen.isel(pixel=slice(2)), tmp_path / "early.csv")
    upwell.write(seen.isel(pixel=slice(2, None)), tmp_path / "late.nc")
    tables = residuals(tmp_path / "profiles.nc", [tmp_path / "late.nc", tmp_path / "early.csv"])
    xr.testing.assert_allclose(tables["by_channel"], residuals(sondes, seen)["by_channel"], atol=1e-4)


def test_stations_are_ranked_by_their_departure_from_the_network():
    places = {"far": (30, 1.5), "near": (40, 0.4), "median": (50, 0.0), "below": (60, -0.2), "lower": (65, -0.8)}
    true = concat_soundings([series(12, name, latitude, 100) for name, (latitude, _) in places.items()])
    biased = changed(true, temperature=np.repeat([bias for _, bias in places.values()], 12))
    stations = residuals(biased, colder(pixels(true, HIRS), 1))["stations"]
    assert stations["station"].values.tolist() == ["median", "below", "near", "lower", "far"]


def test_what_cannot_be_done_in_full_is_said(sondes, seen):
    odd = seen.drop_vars("zenith_angle").assign_coords(channel=["hirs-metop-a:5", "hirs-metop-a:20", "radar:1"])
    with pytest.warns(UpwellWarning) as caught:
        assert residuals(sondes, odd)["pairs"]["channel"].values.tolist() == ["hirs-metop-a:5"]
    said = " ".join(str(each.message) for each in caught)
    assert all(part in said for part in ("nadir", "hirs-metop-a:20", "not screened for cloud", "'radar'"))


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"max_hours": 0.5}, "within 100 km and 0.5 h of a launch: there are 6 launches"),
        ({"max_distance_km": -1}, "max_distance_km must be 0 or more"),
        ({"instruments": "hirs-metop-b:8"}, "none of the channels"),
        ({"emissivity": 0.0, "cloud_threshold": np.nan}, "cloud_threshold"),
        ({"emissivity": 2}, "emissivity"),
    ],
)
def test_errors_say_why(sondes, seen, options, message):
    with pytest.raises(InputError, match=message):
        residuals(sondes, seen, **options)


def test_swapped_inputs_and_an_overcast_sky_are_errors(sondes, seen):
    with pytest.raises(InputError, match="holds observations, not soundings"):
        residuals(seen, sondes)
    with pytest.raises(InputError, match="cloudy 6"):
        residuals(sondes, colder(seen, 20))
