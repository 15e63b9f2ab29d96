"""A scan's range, band and height; and a day's own weather."""

import numpy as np
import pandas as pd
import pytest
import xarray as xr
from made_images import nimes, write_tif
from numpy.testing import assert_allclose

from upwell import InputError, UpwellWarning, surface
from upwell.io.images import write_image
from upwell.surface import PixelFlag

SOURCES = {
    "cold_temperature": 271.7,
    "hot_temperature": 302.62,
    "cold_count": 1534,
    "hot_count": 3271,
    "video_gain": 0.25,
}
ALAMOSA = {
    "latitude": 37.7,
    "longitude": -105.92,
    "pressure": 775,
    "ground": surface.Ground(albedo=0.19, emissivity=0.97),
}


@pytest.fixture(scope="module")
def cases(shared):
    return shared.parent / "cases/images-and-sunlight"


def test_the_low_end_of_the_range_is_flagged_and_corrected(tmp_path):
    true = np.random.default_rng(0).normal(10, 20, (64, 64))
    scan = surface.calibrate_scan_file(write_tif(tmp_path / "c.tif", true.round().clip(0).astype(np.uint8)), SOURCES)
    assert ((scan["flag"] == PixelFlag.SATURATED) == (true < 0.5)).all()
    assert scan["brightness_temperature"].count() == (true >= 0.5).sum()
    site = surface.describe_sites(scan["radiance"], flags=scan["flag"]).isel(site=0)
    truth = scan.attrs["gain"] * true + scan.attrs["offset"]
    assert site["saturated"] == (true < 0.5).sum()
    assert_allclose([site["mean"], site["deviation"]], [truth.mean(), truth.std()], atol=1.5)
    assert scan["radiance"].std() < truth.std() - 4


def test_the_two_ends_mirror_each_other():
    values = np.random.default_rng(1).normal(0, 1, 2000).clip(-1, 1.5)
    corrected = surface.correct_saturation(values, 1.5, floor=-1)
    assert_allclose(-surface.correct_saturation(-values, 1, floor=-1.5)[::-1], corrected)
    assert corrected.std() == pytest.approx(1, abs=0.07)


def test_a_camera_of_14_bits(cases, cli):
    line = "backgrounds", "calibrate", cases / "flir16.tif", "--cold", "10C", 7500, "--hot", "40C", 9000
    found, told = cli(*line), cli(*line, "--saturation", 16383)
    assert "taken to saturate at 16383" in found.err and found.out == told.out and not told.err
    assert float(told.out.splitlines()[2].split()[-2]) == pytest.approx(294.0, abs=0.05)


@pytest.mark.parametrize("suffix", ["nc", "tif"])
def test_a_scan_carries_its_band_and_height(tmp_path, suffix):
    line, path = surface.blackbody_calibration(**SOURCES), tmp_path / f"scan.{suffix}"
    scan = surface.calibrate_scan(np.full((2, 2), 120), line, observer_height=2400)
    view = {"zenith_angle": 0, "emissivity": 0.95}
    expected = surface.skin_temperature(scan["brightness_temperature"], nimes(), "8-14um", observer_height=2400, **view)
    write_image(scan, path)
    for band in (None, "radiance"):
        result = surface.surface_temperature_map(path, nimes(), channel="8-14um", band=band, **view)
        assert_allclose(result["surface_temperature"], expected, atol=1e-3)
    with pytest.warns(UpwellWarning, match="the air is that of the band 8-14um"):
        assert_allclose(
            surface.surface_temperature_map(path, nimes(), **view)["surface_temperature"], expected, atol=1e-3
        )
    write_image(surface.calibrate_scan(np.full((2, 2), 120), line), path)
    with pytest.raises(InputError, match="give --observer-height"):
        surface.surface_temperature_map(path, nimes(), channel="8-14um")


def test_a_short_wave_scan_is_not_read_as_a_long_wave_one(tmp_path):
    line = surface.blackbody_calibration(275, 305, 20, 220, band="4.5-5um")
    write_image(surface.calibrate_scan([[20, 220]], line, band="4.5-5um", observer_height=900), tmp_path / "s.nc")
    assert_allclose(surface.read_temperature(tmp_path / "s.nc", band="radiance"), [[275, 305]], atol=1e-3)
    with pytest.raises(InputError, match=r"scan in the band 4\.5-5um"):
        surface.surface_temperature_map(tmp_path / "s.nc", nimes(), channel="8-14um")


def test_sites_follow_the_coordinates_of_their_classes():
    image = xr.DataArray([[1.0, 2], [10, 20]], {"y": [5, 0], "x": [0, 5]})
    classes = image.copy(data=[[1, 1], [2, 2]]).sortby("y")
    assert surface.describe_sites(image, surface.class_sites(classes))["mean"].values.tolist() == [1.5, 15]
    assert surface.describe_sites(image, {"north": classes == 1})["mean"].item() == 1.5


def alamosa(cases, name="alamosa-weather.csv", date="2016-01-01", **options):
    weather = surface.read_weather_series(cases / name)
    return surface.daily_temperature(date, **ALAMOSA, **weather.data_vars, **options)


def test_measured_sunlight_is_used(cases):
    day, table = alamosa(cases), pd.read_csv(cases / "alamosa-weather.csv")
    assert day["solar_absorbed"].mean() == pytest.approx(
        0.81 * table["global_radiation"].clip(lower=0).mean(), rel=1e-3
    )
    assert alamosa(cases, transmittance=0.75)["solar_absorbed"].mean() < 0.95 * day["solar_absorbed"].mean()
    skin, measured = day["surface_temperature"], table["skin_measured_K"]
    print(
        f"Alamosa: {skin.min().item():.1f} to {skin.max().item():.1f} K; measured {measured.min()} to {measured.max()}"
    )
    assert_allclose([skin.min(), skin.max()], [measured.min(), measured.max()], atol=6)  # with the default soil


def test_weather_of_another_day_or_of_a_few_hours_is_warned_of(cases):
    with pytest.warns(UpwellWarning, match="is of 2016-01-01 UTC, and not of the day"):
        alamosa(cases, date="2016-07-01", transmittance=0.75)
    with pytest.warns(UpwellWarning, match="has no value for 21 h"):
        short = alamosa(cases, "alamosa-3h.csv")
    assert short["solar_absorbed"].mean() == pytest.approx(alamosa(cases)["solar_absorbed"].mean().item(), rel=0.05)


def test_sunlight_in_gaps_follows_the_sun_and_a_wrong_clock_is_noticed():
    given = {"date": "1986-07-21", "latitude": 46.7, "longitude": -71.3, "air_temperature": 290, "dewpoint": 280}
    clear = surface.daily_temperature(**given, transmittance=0.6)
    sunlight = (clear["solar_absorbed"] / 0.8).assign_attrs(units="W m-2")
    for same in (sunlight[::36], sunlight.to_series(), (sunlight / 1e3).assign_attrs(units="kW m-2")):
        day = surface.daily_temperature(**given, global_radiation=same)
        assert_allclose(day["surface_temperature"], clear["surface_temperature"], atol=1e-4)
    local = sunlight.assign_coords(time=sunlight["time"] - np.timedelta64(4, "h"))
    with pytest.warns(UpwellWarning, match="sunlight at night"):
        surface.daily_temperature(**given, global_radiation=local)
