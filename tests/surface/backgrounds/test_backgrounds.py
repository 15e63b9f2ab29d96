import numpy as np
import pytest
import xarray as xr
from made_images import nimes

import upwell
from upwell import InputError, surface
from upwell.surface import Ground, PixelFlag
from upwell.surface.backgrounds.energy import _conduction

SUMMER = {"date": "1986-07-21", "latitude": 46.7, "longitude": -71.3, "air_temperature": (284, 297), "dewpoint": 282}


@pytest.mark.parametrize("band", ["9-13um", "4.5-5um"])
def test_microflicks_and_temperature_invert_each_other(band):
    kelvin = np.linspace(235, 370, 50)
    radiance = surface.microflick_from_temperature(kelvin, band=band)
    np.testing.assert_allclose(surface.temperature_from_microflick(radiance, band=band), kelvin, atol=1e-3)
    assert np.isnan(surface.temperature_from_microflick([0, 1e5], band=band)).all()


def test_each_line_of_the_old_generation_has_its_own_calibration():
    line = surface.blackbody_calibration([275, 276], [305, 306], [20, 30], [220, 230])
    counts = np.pad([[20, 220, 255, np.nan], [30, 230, 255, np.nan]], ((0, 0), (0, 712)), constant_values=99)
    scan = surface.calibrate_scan(counts, line, generation="old")
    expected = [[275, 305, np.nan, np.nan], [276, 306, np.nan, np.nan]]
    np.testing.assert_allclose(scan["brightness_temperature"][:, :4], expected, atol=1e-3)
    assert scan["flag"].values[0, :4].tolist() == [0, 0, PixelFlag.SATURATED, PixelFlag.FILL]
    np.testing.assert_allclose(scan["zenith_angle"][0, [357, -1]], [0, 37])
    with pytest.raises(InputError, match="constants for 2 lines"):
        surface.calibrate_scan(np.zeros((3, 3)), line)


def test_the_air_below_an_aircraft():
    low, high = (surface.scan_atmosphere(nimes(), z, [0, 40], surface_temperature=310) for z in (62.1, 2500))
    assert (low["transmittance"] > 0.999).all() and (np.abs(low["correction"]) < 0.02).all()
    assert high["transmittance"][0] > high["transmittance"][1] > upwell.simulate(nimes(), "8-14um").transmittance.item()
    assert 1 < high["correction"][0] < high["correction"][1] < 10
    emitted = (1 - high["transmittance"]) * surface.microflick_from_temperature(285)
    np.testing.assert_allclose(high["path_radiance"], emitted, rtol=0.15)
    view = {"zenith_angle": np.array([0, 40]), "observer_height": 2500}
    back = surface.skin_temperature(high["brightness_temperature"], nimes(), "8-14um", **view)
    np.testing.assert_allclose(back, 310, atol=0.01)
    with pytest.raises(InputError, match="above the ground, at 62 m"):
        surface.scan_atmosphere(nimes(), 10)


def test_site_statistics():
    site = surface.site_statistics([1, 2, 3, 10, np.nan])
    assert site[:6] == pytest.approx((4, 0, 4, np.sqrt(50 / 3), 1, 10))
    assert (site.skewness, site.contrast_ratio, site.modulation) == pytest.approx((45 / 12.5**1.5, 10, 9 / 11))


def test_the_saturation_correction_recovers_most_of_a_clipped_bell():
    true = np.random.default_rng(0).normal(950, 60, (64, 64))
    site = surface.describe_sites(np.minimum(true, 1020), flags=(true >= 1020) * PixelFlag.SATURATED).isel(site=0)
    assert site["saturated"] == (true >= 1020).sum()
    for name, measure in (("mean", np.mean), ("deviation", np.std)):
        assert 0 < measure(true) - site[name] < 0.5 * (measure(true) - measure(np.minimum(true, 1020)))
    with pytest.raises(InputError, match="too few are left"):
        surface.correct_saturation(true, 900)


def flight(shift=0.0, stretch=1.0, width=1.75):
    """Forest, town, and both together, three to one."""
    rng = np.random.default_rng(1)
    image = np.vstack([rng.normal(709, 7, (192, 64)), rng.normal(730, 16, (64, 64))])
    image = xr.DataArray(700 + shift + stretch * (image - 700), attrs={"units": "microflick"})
    return surface.describe_sites(image, {"forest": np.s_[:192], "town": np.s_[192:], "both": ...}, width=width)


def test_a_mixture_is_its_covers_pooled():
    sites = flight()
    mixed, both = surface.mix_sites(sites, {"forest": 75, "town": 25}).sel(site="mixed"), sites.sel(site="both")
    for name in ("mean", "deviation", "frequency"):
        np.testing.assert_allclose(mixed[name], both[name], rtol=2e-4)


def test_the_transfer_follows_a_shift_and_a_stretch():
    later, fractions = flight(-30, 0.5), {"forest": 0.75, "town": 0.25}
    result = surface.mix_sites(later, fractions, neighbour=flight(width=1), observed="both").sel(site="transferred")
    both = later.sel(site="both")
    assert (result["mean"], result["deviation"]) == pytest.approx((both["mean"].item(), both["deviation"].item()))
    assert result["frequency"].sum() == pytest.approx(1)
    assert np.abs(result["frequency"] - both["frequency"]).max() < 0.003


def test_sites_as_squares_and_classes():
    image = np.arange(36.0).reshape(6, 6)
    assert image[surface.square_sites({"a": (2, 3)}, image.shape, 3)["a"]].mean() == image[1, 2]
    sites = surface.class_sites(image // 12, {0: "a", 2: "a", 1: "b"})
    assert surface.describe_sites(image, sites)["pixels"].values.tolist() == [24, 12]
    with pytest.raises(InputError, match="not in the 6 × 6 image"):
        surface.square_sites({"a": (1, 3)}, image.shape, 3)


@pytest.mark.parametrize(
    ("fractions", "message"),
    [({"forest": 0.5, "town": 0.4}, "add up to 1"), ({"lake": 1}, "no site 'lake'"), ({"forest": np.nan}, "add up")],
)
def test_bad_fractions(fractions, message):
    with pytest.raises(InputError, match=message):
        surface.mix_sites(flight(), fractions)


def test_maps_have_no_value_where_their_input_is_impossible():
    np.testing.assert_allclose(
        surface.correct_emissivity([300, 300, -5], [0.9, 0, 1], sky_temperature=300), [300, np.nan, np.nan]
    )
    np.testing.assert_allclose(surface.apparent_thermal_inertia([300, 280], 290, 0), [100 * np.pi, np.nan])
    np.testing.assert_allclose(surface.cover_map([1, 2, 3], {1: "urban", 2: 0.99}, "emissivity"), [0.91, 0.99, np.nan])


def test_the_soils_flux_leads_a_sine_by_three_hours():
    phase = 2 * np.pi * np.arange(288) / 288
    expected = 1500 * np.sqrt(2 * np.pi / 86400) * np.sin(phase + np.pi / 4)
    np.testing.assert_allclose(_conduction(1500) @ np.sin(phase), expected, atol=1e-9)


def test_the_days_energy_balances():
    day = surface.daily_temperature(**SUMMER)
    np.testing.assert_allclose(day.net_radiation, day.sensible_heat + day.latent_heat + day.ground_heat, atol=1e-3)
    assert abs(day.ground_heat.mean()) < 1e-6
    assert 12.2 < day.surface_temperature.values.argmax() / 12 < 14.5
    assert 4 < day.surface_temperature.values.argmin() / 12 < 5.5


def test_with_no_sun_and_a_black_sky_the_surface_is_as_warm_as_the_air():
    day = surface.daily_temperature(**SUMMER | {"air_temperature": 310, "dewpoint": 310}, transmittance=0)
    np.testing.assert_allclose(day.surface_temperature, 310, atol=1e-4)


@pytest.mark.parametrize("change", [{"inertia": 2400}, {"albedo": 0.5}, {"moisture": 0.8}, {"roughness": 0.5}])
def test_what_cools_the_afternoon(change):
    usual, other = (surface.daily_temperature(**SUMMER, ground=Ground(**each)) for each in ({}, change))
    assert other.surface_temperature.max() < usual.surface_temperature.max() - 1


def test_weather_in_celsius_is_refused():
    with pytest.raises(InputError, match="air_temperature must be from 180"):
        surface.daily_temperature(**SUMMER | {"air_temperature": (10, 22)})


def test_maps_honour_degrees_celsius():
    celsius, kelvin = xr.DataArray(8.65, attrs={"units": "degC"}), xr.DataArray(271.8, attrs={"units": "K"})
    assert surface.correct_emissivity(celsius, 0.9).item() == pytest.approx(273.15 + 16.17, abs=0.005)
    assert surface.apparent_thermal_inertia(celsius, kelvin, 0.0).item() == pytest.approx(100 * np.pi)
