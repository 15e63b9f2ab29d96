"""Navigation, the series of a site, the cloud tests, and the comparison with the ground."""

import numpy as np
import pytest
import xarray as xr
from made_images import CRAU, IR, WV, WV_GAIN, day_and_nights, meteosat_counts, nimes, seen, write_meteosat

import upwell
from upwell import InputError, physics, surface
from upwell.io.images import read_image
from upwell.io.images.grid import Grid
from upwell.surface import CloudFlag, CloudLimits

TIMES = np.datetime64("1987-06-01T06:00", "ns") + np.arange(12) * np.timedelta64(30, "m")


def series_of(**variables):
    return xr.Dataset({name: ("time", np.array(values, float)) for name, values in variables.items()}, {"time": TIMES})


def test_the_papers_places_lie_within_its_two_pixels():
    site, town = surface.geostationary_view(*CRAU), surface.geostationary_view(43.89, 4.31)
    np.testing.assert_allclose([site[:2], town[:2]], [(2172, 1165), (2176, 1177)], atol=2.5)
    assert site.zenith_angle == pytest.approx(50.5, abs=0.05)
    assert site.azimuth == pytest.approx(180 + np.degrees(np.arctan(np.tan(np.radians(4.858)) / 0.6895)), abs=0.1)


@pytest.mark.parametrize("height", [0, 9000])
def test_pixel_and_place_invert_each_other(height):
    latitude, longitude = np.random.default_rng(0).uniform(-55, 55, (2, 200))
    options = {"height": height, "satellite_longitude": 10.0}
    view = surface.geostationary_view(latitude, longitude, **options)
    np.testing.assert_allclose(surface.geostationary_position(*view[:2], **options), [latitude, longitude], atol=1e-5)
    assert np.isnan([surface.geostationary_position(1, 1)[0], surface.geostationary_view(0, 100).line]).all()


def test_navigation_agrees_with_proj(tmp_path):
    pytest.importorskip("rasterio")
    grid = Grid.of(read_image(write_meteosat(tmp_path / "a_c.pif", np.ones((8, 8))))["image"])
    view = surface.geostationary_view(*CRAU)
    np.testing.assert_allclose(grid.pixel_of(*CRAU), (view.line - 2170, view.column - 1163), atol=1e-3)


def test_a_cloud_at_6_km_appears_a_pixel_too_far_north():
    ground, cloud = (surface.geostationary_view(*CRAU, height=height) for height in (0, 6000))
    assert cloud.line - ground.line == pytest.approx(1, abs=0.1)
    shift = physics.great_circle_distance(*CRAU, *surface.geostationary_position(*cloud[:2]))
    assert shift == pytest.approx(6000 * np.tan(np.radians(ground.zenith_angle)), rel=0.01)


def test_a_clouds_height_is_the_soundings():
    heights = surface.cloud_height([273.15 - 19.9, 320, 150], nimes())
    np.testing.assert_allclose(heights, [5990, np.nan, 12536], atol=30)


def test_control_points_give_the_shift():
    latitude, longitude = [43.5, 43.45, 43.4], [4.6, 5.1, 3.9]
    view = surface.geostationary_view(latitude, longitude)
    fit = surface.fit_control_points(latitude, longitude, view.line - 2 + np.array([0.3, -0.3, 0]), view.column + 1)
    assert fit == pytest.approx((-2, 1, np.sqrt(0.06)))


def test_a_series_from_images(tmp_path):
    infrared = np.full((10, 10), 280.0)
    infrared[3:5, 4:6] = 300  # lines 2173 and 2174, columns 1167 and 1168
    paths = [
        write_meteosat(tmp_path / "a_c.asc", meteosat_counts(infrared), clock=1230),
        write_meteosat(tmp_path / "b_c.c16", meteosat_counts(infrared * 0 + 290)),
        write_meteosat(tmp_path / "b_i.c16", infrared * 0 + 128 + 20),
        write_meteosat(tmp_path / "b_w.c16", meteosat_counts(infrared * 0 + 240, WV), gain=WV_GAIN),
        write_meteosat(tmp_path / "b_v.c16", infrared * 0 + 40, gain=0),
    ]
    series = surface.site_series(paths, *CRAU)
    expected = {"infrared": [290, 300], "infrared_deviation": [0, 8.94], "water_vapor": [240, np.nan]}
    for name, values in (expected | {"visible": [40, np.nan]}).items():
        np.testing.assert_allclose(series[name], values, atol=0.25)
    assert surface.site_series(paths[:1], *CRAU, offset_pixels=(2, 0))["infrared"] == pytest.approx(280, abs=0.25)
    with pytest.raises(InputError, match=r"a_c\.asc: the site's 16 pixels are not within"):
        surface.site_series(paths, 40, 4)
    with pytest.raises(InputError, match="same time"):
        surface.site_series(paths * 2, *CRAU)


def test_each_test_finds_its_own_cloud():
    curve = surface.opaque_cloud_curve(nimes(), IR, WV, zenith_angle=50.5)
    clear, top = curve.isel(profile=0, top=0), curve.isel(profile=0, top=-1)
    assert top["infrared"] == pytest.approx(top["water_vapor"].item(), abs=3)
    infrared, deviation, vapor = np.full(12, 290.0), np.zeros(12), np.full(12, clear["water_vapor"].item())
    infrared[[0, 3]], deviation[5], vapor[8] = (270, 286), 3, vapor[8] - 5
    series = series_of(infrared=infrared, infrared_deviation=deviation, water_vapor=vapor)
    flags = surface.screen_clouds(series, nimes(), channel=IR, zenith_angle=50.5)["cloud_flag"].values
    expected = {0: CloudFlag.COLD, 3: CloudFlag.TEMPORAL, 5: CloudFlag.SPATIAL, 8: CloudFlag.WATER_VAPOR}
    assert {row: flag for row, flag in enumerate(flags) if flag} == expected
    assert not surface.cloud_tests(series, limits=CloudLimits(coldest=0, dip=9, infrared_deviation=9)).cloud_flag.any()


def test_simulated_cirrus_lies_below_the_curve_and_an_opaque_cloud_on_it():
    profiles = surface.atmosphere.as_profiles(nimes()).isel(profile=np.zeros(12, int))
    cloud = {"cloud_top_pressure": 280.0, "cloud_emissivity": np.repeat([0.4, 1.0], 6)}
    infrared, vapor = upwell.simulate(profiles, [IR, WV], **cloud)["brightness_temperature"].values.T
    curve = surface.opaque_cloud_curve(nimes(), IR, WV)
    deficit = surface.cloud_tests(series_of(infrared=infrared, water_vapor=vapor), curve)["water_vapor_deficit"]
    assert deficit[0] > 2
    assert abs(deficit[-1]) < 0.2


def test_the_radiometers_corrections():
    black = surface.ground_temperature([290.0, 310.0], nimes(), emissivity=1, global_radiation=[-3, 750])
    np.testing.assert_allclose(black["surface_temperature"], [290, 311.5], atol=1e-3)
    reading = seen(305.0, channel="8-14um", emissivity=0.96, zenith_angle=45, observer_height=62.1)
    grey = surface.ground_temperature(reading, nimes(), emissivity=0.96)
    assert grey["surface_temperature"] == pytest.approx(305, abs=0.02)


@pytest.mark.parametrize("elevation", [None, 2.0])
def test_the_comparison_finds_a_known_bias(elevation):
    profiles, skin = surface.hourly_profiles(day_and_nights(), TIMES), np.linspace(290, 315, 12)
    below = profiles if elevation is None else surface.atmosphere.above_ground(profiles, elevation)
    infrared = seen(skin + 0.5, below, zenith_angle=50.5, emissivity=0.96)
    infrared[6] -= 10
    reading = seen(skin - 1, below, "8-14um", emissivity=0.96, zenith_angle=45, observer_height=(elevation or 62) + 0.1)
    ground = series_of(radiometer=reading, global_radiation=np.full(12, 500))[{"time": slice(1, None)}]
    ground["time"] = ground["time"] + np.timedelta64(5, "m")
    options = {"emissivity": 0.96, "channel": IR, "zenith_angle": 50.5, "elevation": elevation}
    result = surface.compare_with_ground(series_of(infrared=infrared), ground, day_and_nights(), **options)
    assert result.attrs["clear_count"] == 10
    assert (result.attrs["bias"], result.attrs["rms"]) == pytest.approx((0.5, 0.5), abs=0.02)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("time,infrared\n1987-06-01 12:00,120\n", "has no unit"),
        ("time,infrared_K\n1987-06-01 12:00,20\n", r"t.csv:2: .* from 100 to 500 K"),
        ("time,infrared\n1987-06-01 12:00,20\n1987-06-01 12:00,21\n", "t.csv:3: an earlier row has the same time"),
        ("time,infrared\n1987-06-01 12:00,20\n,21\n", "t.csv:3: the time is missing"),
        ("place,infrared\nA,20\n", "no column time"),
    ],
)
def test_bad_tables(tmp_path, text, message):
    (tmp_path / "t.csv").write_text(text)
    with pytest.raises(InputError, match=message):
        surface.read_site_series(tmp_path / "t.csv")
