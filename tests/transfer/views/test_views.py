import numpy as np
import pytest
from constructed import atmospheres, isothermal
from scipy.special import expn, k1e

import upwell
from upwell import InputError, UpwellWarning
from upwell.physics import planck_radiance
from upwell.physics.constants import EARTH_RADIUS, GAS_CONSTANT, MOLAR_MASS_DRY_AIR
from upwell.schema import Flag
from upwell.transfer import ScatteringLayer
from upwell.transfer.geometry import limb_slant
from upwell.transfer.inputs import scenes_from
from upwell.transfer.views.paths import Sight
from upwell.transfer.views.view import View


@pytest.fixture(params=["fast", "exact"])
def run(request, made_data):
    instruments = "hirs-metop-a:3,7,8,12" if request.param == "fast" else "895-900cm-1"
    return lambda profiles, **options: upwell.simulate(
        profiles, instruments, engine=request.param, data=made_data, **options
    )


def test_an_observer_above_the_atmosphere_is_in_space(run, either_simd):
    profiles = atmospheres().assign(zenith_angle=50.0, emissivity=0.8)
    plain, general = run(profiles), run(profiles, observer_height=800e3)
    for name in ("radiance", "transmittance", "path_radiance", "sky_radiance"):
        np.testing.assert_allclose(general[name], plain[name], rtol=1e-5, atol=1e-6)


def test_an_observer_on_the_ground_sees_the_surface_and_its_reflection(run):
    profiles = atmospheres().assign(zenith_angle=50.0)
    down, up = run(profiles, observer_height=0, emissivity=0), run(profiles, view="up")
    np.testing.assert_allclose(up.radiance, run(profiles).sky_radiance, rtol=1e-5)
    np.testing.assert_allclose(down.radiance, up.radiance, rtol=1e-5)
    np.testing.assert_allclose(
        run(profiles, observer_height=0, surface_temperature=300).brightness_temperature, 300, atol=0.03
    )


def test_an_aircraft_sees_the_profile_below_it_and_above_it(run):
    profiles = atmospheres(1)
    pressure = profiles.pressure[0, 12].item()
    np.testing.assert_allclose(
        run(profiles, observer_pressure=pressure).radiance, run(profiles.isel(level=slice(13))).radiance, rtol=1e-5
    )
    above = run(profiles.isel(level=slice(12, None))).sky_radiance
    np.testing.assert_allclose(run(profiles, observer_pressure=pressure, view="up").radiance, above, rtol=5e-3)


def test_height_and_pressure_name_the_same_observer(run):
    profiles = isothermal(250).assign(h2o=1e-6, surface_temperature=300.0)
    geopotential = 5000 * EARTH_RADIUS / (EARTH_RADIUS + 5000)
    pressure = profiles.pressure[0, 0].item() * np.exp(
        -geopotential * 9.8062 * MOLAR_MASS_DRY_AIR / (GAS_CONSTANT * 250)
    )
    np.testing.assert_allclose(
        run(profiles, observer_height=5000).radiance, run(profiles, observer_pressure=pressure).radiance, rtol=2e-5
    )


@pytest.mark.parametrize("spacing", [100.0, 3000.0])
def test_the_limb_column_of_an_exponential_atmosphere(spacing):
    height, scale = np.arange(20e3, 150e3, spacing), 7000.0
    density = np.exp(-(height - height[0]) / scale)
    column = limb_slant(height, density) @ (-scale * np.diff(density))
    radius = EARTH_RADIUS + height[0]
    assert column == pytest.approx(radius * k1e(radius / scale), rel=1e-6)
    # Weak refraction lengthens the path by (n − 1) r / H × (√2 − 1).
    bent = limb_slant(height, density, 5e-6 * density) @ (-scale * np.diff(density))
    assert bent / column - 1 == pytest.approx(5e-6 * radius / scale * (2**0.5 - 1), rel=0.02)


@pytest.mark.parametrize("tangent", [3e3, 17.3e3])
def test_the_limb_column_of_an_isothermal_profile(tangent):
    profiles = isothermal(250, 30).assign(h2o=0.0)
    view = View("limb", refraction=False, given=frozenset({"tangent_height"}))
    scene = scenes_from(profiles, [])[0]
    scene.settings.update(view.settings({"tangent_height": np.array([tangent])}, 1))
    layers = Sight(view, scene, ["h2o"]).layers
    radius, per_metre = EARTH_RADIUS + tangent, 9.8062 * MOLAR_MASS_DRY_AIR / (GAS_CONSTANT * 250)
    density = (
        100
        * profiles.pressure[0, 0].item()
        / (GAS_CONSTANT * 250)
        * np.exp(-per_metre * tangent * EARTH_RADIUS / radius)
    )
    scale = (radius / EARTH_RADIUS) ** 2 / per_metre
    expected = density * np.sqrt(np.pi * radius * scale / 2) * (1 + 9 * scale / (8 * radius))  # gravity falls as 1 / r²
    assert 1e4 * layers.air @ layers.slant == pytest.approx(expected, rel=1e-3)


def test_an_isothermal_limb_emits_what_it_absorbs(made_data):
    options = {"engine": "exact", "data": made_data, "tangent_height": 15e3, "monochromatic": True}
    result = upwell.simulate(isothermal(240), "899-900cm-1", **options)
    emitted = planck_radiance(result.monochromatic_wavenumber, 240) * (1 - result.monochromatic_transmittance[0])
    np.testing.assert_allclose(result.monochromatic_radiance[0], emitted, atol=1e-4)
    assert (
        result.transmittance
        < upwell.simulate(isothermal(240), "899-900cm-1", refraction=False, **options).transmittance
    )


def test_optical_depths_give_the_monochromatic_transmittance(run):
    result = run(atmospheres(2).pad(level=(0, 2)), monochromatic=True, optical_depths=True)
    assert result.optical_depth.count("level").min() == 39
    np.testing.assert_allclose(
        np.exp(-result.optical_depth.sum("level")), result.monochromatic_transmittance, atol=2e-6
    )


def test_a_lambertian_surface_reflects_the_flux(made_data):
    options = {"engine": "exact", "data": made_data, "monochromatic": True, "optical_depths": True, "emissivity": 0}
    result = upwell.simulate(isothermal(270), "899-900cm-1", reflection="lambertian", observer_height=0, **options)
    flux = planck_radiance(result.monochromatic_wavenumber, 270) * (
        1 - 2 * expn(3, result.optical_depth[0].sum("level"))
    )
    np.testing.assert_allclose(result.monochromatic_radiance[0], flux, atol=0.01)


def test_a_black_cloud_is_a_raised_surface(run):
    profiles = atmospheres(1)
    cloudy = run(profiles, cloud_top_pressure=profiles.pressure[0, 9].item(), emissivity=0.5)
    raised = run(profiles.isel(level=slice(9, None)).assign(elevation=4500.0))
    np.testing.assert_allclose(cloudy.brightness_temperature, raised.brightness_temperature, atol=0.01)


def test_over_a_black_surface_emissivity_and_fraction_act_as_their_product(run):
    profiles = atmospheres().assign(zenith_angle=40.0)
    black, clear = run(profiles, cloud_top_pressure=[333, 700, np.nan]).radiance, run(profiles).radiance
    grey = run(profiles, cloud_top_pressure=[333, 700, np.nan], cloud_emissivity=0.6, cloud_fraction=0.5).radiance
    np.testing.assert_allclose(grey, 0.3 * black + 0.7 * clear, rtol=1e-3)
    np.testing.assert_allclose(grey[2], clear[2], rtol=1e-5)


def test_a_cloud_is_seen_from_below_but_not_from_above_looking_up(run):
    profiles = atmospheres(1)
    assert (run(profiles, view="up", cloud_top_pressure=700).radiance >= run(profiles, view="up").radiance - 1e-3).all()
    above = {"view": "up", "observer_pressure": 600}
    np.testing.assert_array_equal(
        run(profiles, cloud_top_pressure=700, **above).radiance, run(profiles, **above).radiance
    )


def test_a_profile_that_does_not_reach_the_view_is_flagged(run):
    with pytest.warns(UpwellWarning, match="profile 1: cloud_top_pressure is 1200 hPa"):
        result = run(atmospheres(2), cloud_top_pressure=[500, 1200])
    assert result.qc_flag.values.tolist() == [0, Flag.INVALID_PROFILE]
    assert result.radiance[1].isnull().all()


DUST = ScatteringLayer(
    top_pressure=600, bottom_pressure=850, optical_depth=0.5, single_scattering_albedo=0.5, asymmetry=0.6
)


@pytest.mark.parametrize(
    "options",
    [
        {"view": "sideways"},
        {"view": "limb"},
        {"view": "up", "tangent_height": 1e4},
        {"tangent_height": 1e4, "cloud_top_pressure": 300},
        {"tangent_height": 1e4, "observer_height": 3e4},
        {"observer_height": 1e3, "observer_pressure": 500},
        {"view": "up", "reflection": "lambertian"},
        {"cloud_fraction": 0.5},
        {"cloud_top_pressure": 500, "cloud_fraction": 1.5},
        {"cloud_top_pressure": 500, "jacobians": "temperature"},
        {"view": "up", "weighting_functions": True},
        {"view": "up", "scattering": DUST},
        {"wind_speed": 5},
        {"scattering": DUST, "cloud_top_pressure": 300},
    ],
)
def test_what_is_not_supported_is_an_error(options):
    with pytest.raises(InputError):
        upwell.simulate(atmospheres(1), "hirs-metop-a:8", **options)
