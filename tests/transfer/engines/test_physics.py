"""Analytic solutions and invariances, for both engines and both builds of the kernels."""

import numpy as np
import pytest
import xarray as xr
from constructed import atmospheres, isothermal

import upwell
from upwell.physics import planck_radiance
from upwell.physics.constants import GAS_CONSTANT, MOLAR_MASS_DRY_AIR, MOLAR_MASS_WATER
from upwell.transfer.engines.engine import monochromatic_terms
from upwell.transfer.inputs import scenes_from

pytestmark = pytest.mark.usefixtures("either_simd")
BANDS = "hirs-metop-a:1-12,mviri-meteosat-2:ir,iasi:1-40,3000-3040"


@pytest.fixture(params=["fast", "exact"])
def run(request, made_data):
    instruments = BANDS if request.param == "fast" else "895-905cm-1,899-900cm-1"
    return lambda profiles, **options: upwell.simulate(
        profiles, instruments, engine=request.param, data=made_data, **options
    )


def test_an_isothermal_enclosure_gives_its_temperature(run):
    np.testing.assert_allclose(run(isothermal(260), zenith_angle=40).brightness_temperature, 260, atol=0.02)


def test_the_terms_add_up(run):
    profiles = atmospheres()
    black, grey = (run(profiles, emissivity=e, surface_temperature=300) for e in (1, 0.5))
    surface = black.transmittance * planck_radiance(black.wavenumber, 300)
    np.testing.assert_allclose(black.radiance, black.path_radiance + surface, rtol=0.01)
    np.testing.assert_array_equal(black.path_radiance, grey.path_radiance)
    np.testing.assert_allclose(
        run(profiles, emissivity=0.75, surface_temperature=300).radiance,
        (black.radiance + grey.radiance) / 2,
        rtol=1e-6,
    )


def test_a_profile_does_not_depend_on_its_company_or_padding(run):
    profiles = atmospheres(5)
    alone = run(profiles.isel(profile=3).pad(level=(0, 9)))
    np.testing.assert_array_equal(alone.radiance[0], run(profiles).radiance[3])


def test_threads_change_nothing(run):
    profiles = atmospheres(9)
    xr.testing.assert_identical(run(profiles, threads=1), run(profiles, threads=2))


def test_a_repeated_level_changes_nothing(run):
    profiles = atmospheres(1)
    repeated = profiles.isel(level=np.sort([*range(40), 0, 7, 39]))
    np.testing.assert_allclose(run(repeated).brightness_temperature, run(profiles).brightness_temperature, atol=1e-3)


def test_level_transmittance_runs_from_the_surface_value_to_one(run):
    result = run(atmospheres(2, 90), weighting_functions=True, zenith_angle=30).isel(channel=[0, 1])
    np.testing.assert_allclose(result.level_transmittance[..., 0], result.transmittance, atol=1e-6)
    np.testing.assert_allclose(result.level_transmittance[..., -1], 1, atol=1e-6)
    area = np.trapezoid(result.weighting_function, -np.log(result.pressure.values)[:, None])
    np.testing.assert_allclose(area, 1 - result.transmittance, atol=1e-4)


def test_the_share_from_above_the_sonde(run):
    profiles = isothermal()
    top = profiles.pressure[:, 15]
    result = run(
        profiles.assign(temperature_top_pressure=top, humidity_top_pressure=top * np.nan), weighting_functions=True
    )
    np.testing.assert_allclose(
        result.completed_fraction, np.clip(1 - result.level_transmittance[..., 15], 0, 1), atol=0.02
    )
    np.testing.assert_allclose(result.completed_humidity_fraction, np.clip(1 - result.transmittance, 0, 1), atol=0.02)


def test_the_builds_agree(run, monkeypatch):
    profiles = atmospheres(4)
    this = run(profiles, zenith_angle=55, emissivity=0.9).brightness_temperature
    monkeypatch.setenv("UPWELL_SIMD", "portable")
    np.testing.assert_allclose(run(profiles, zenith_angle=55, emissivity=0.9).brightness_temperature, this, atol=1e-3)


def test_one_layer_with_a_source_linear_in_depth():
    depth, wavenumber = np.geomspace(1e-9, 300, 64)[None].astype(np.float32), np.full(64, 900.0)
    terms = monochromatic_terms(wavenumber, depth, np.array([2.0]), np.array([290.0, 230.0]), 300, np.full(64, 0.8))
    tau, (lower, upper, skin) = 2 * depth[0].astype(float), planck_radiance(900, [290, 230, 300])
    absorbed = -np.expm1(-tau)
    tilt = (lower - upper) * (absorbed / tau - np.exp(-tau))
    path, sky = upper * absorbed + tilt, lower * absorbed - tilt
    np.testing.assert_allclose(terms[1], np.exp(-tau), atol=2e-7)
    np.testing.assert_allclose(terms[[0, 2, 3]], [path + np.exp(-tau) * (0.8 * skin + 0.2 * sky), path, sky], atol=1e-4)


def test_layers_of_an_isothermal_atmosphere():
    profiles = isothermal(250, 200)
    profiles = profiles.assign(h2o=0.01 * (profiles.pressure / profiles.pressure[0, 0]) ** 3, zenith_angle=70.0)
    layers = scenes_from(profiles, [])[0].layers(0, ["h2o"])
    surface, gravity, radius = profiles.pressure.values[0, 0], 9.8062, 6371e3
    scale_height = GAS_CONSTANT * 250 / (MOLAR_MASS_DRY_AIR * gravity)
    mass = layers.air.sum() * MOLAR_MASS_DRY_AIR - layers.columns["h2o"].sum() * (MOLAR_MASS_DRY_AIR - MOLAR_MASS_WATER)
    assert mass * 1e4 == pytest.approx(100 * (surface - 0.05) / gravity * (1 + 2 * scale_height / radius), rel=3e-5)
    assert layers.columns["h2o"].sum() / layers.air.sum() == pytest.approx(0.01 / 4, rel=1e-3)
    # At the top, Snell's law for a sphere holds with n = 1.
    sine = np.sin(np.radians(70)) * (1 + 77.6e-6 * surface / 250) * radius / (radius + layers.height[-2:].mean())
    assert layers.slant[-1] == pytest.approx((1 - sine**2) ** -0.5, rel=1e-5)
