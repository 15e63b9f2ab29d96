import numpy as np
import pytest
import xarray as xr
from constructed import LEVELS, atmospheres, isothermal
from pyrtlib_peer import on_more_levels

import upwell
from upwell import InputError, UpwellWarning
from upwell.instruments import Passband, built_in, microwave_radiometer
from upwell.physics import planck_radiance
from upwell.physics.constants import GAS_CONSTANT
from upwell.physics.sea_surface import microwave_sea_emissivity
from upwell.schema import Flag
from upwell.spectroscopy.microwave import microwave_absorption

MHS = "mhs-metop-a"
FREQUENCIES = [22.235, 31.4, 52.8, 54.94, 57.29, 118.0, 183.31, 664.0]
OWN = microwave_radiometer("own", FREQUENCIES)
WIDE = microwave_radiometer("wide", [*built_in()[MHS].passbands, *FREQUENCIES])  # more than one tile
FOUR_TERMS = ("radiance", "transmittance", "path_radiance", "sky_radiance")


def kelvin(*arguments, **options):
    return upwell.simulate(*arguments, **options).brightness_temperature.values


def test_an_isothermal_atmosphere_over_a_black_surface_gives_its_temperature():
    np.testing.assert_allclose(
        kelvin(isothermal(260.0), [WIDE, "amsub-noaa-15", "999GHz"], zenith_angle=40), 260, atol=2e-3
    )


def test_a_mirror_under_no_air_shows_the_cosmic_background():
    profile = isothermal().assign(pressure=lambda p: p.pressure * 1e-6)
    np.testing.assert_allclose(kelvin(profile, MHS, emissivity=0.0), 2.7255, atol=1e-3)


def test_against_a_plain_sum_over_thin_layers():
    profile = atmospheres(1, 30, seed=4).isel(profile=0)
    p, t, x = (on_more_levels(profile, 100)[name].values[:, None] for name in ("pressure", "temperature", "h2o"))
    scale = GAS_CONSTANT * t / (9.8062 * (28.9647e-3 - 10.94942e-3 * x))
    middle = lambda values: (values[1:] + values[:-1]) / 2  # noqa: E731
    geopotential = np.cumsum(middle(scale) * -np.diff(np.log(p), axis=0), axis=0)
    thickness = np.diff(geopotential / (1 - geopotential / 6371e3), axis=0, prepend=0) / 1000
    depth = middle(sum(microwave_absorption(FREQUENCIES, p[:, 0], t[:, 0], x[:, 0]))) * thickness
    wavenumber, below, whole = np.array(FREQUENCIES) / 29.9792458, np.cumsum(depth, axis=0), depth.sum(axis=0)
    emitted = planck_radiance(wavenumber, middle(t)) * -np.expm1(-depth)
    sky = (emitted * np.exp(depth - below)).sum(axis=0) + np.exp(-whole) * planck_radiance(wavenumber, 2.7255)
    path = (emitted * np.exp(below - whole)).sum(axis=0)
    radiance = path + np.exp(-whole) * (0.6 * planck_radiance(wavenumber, 295) + 0.4 * sky)

    result = upwell.simulate(profile, OWN, emissivity=0.6, surface_temperature=295).isel(profile=0)
    for name, expected in zip(FOUR_TERMS, (radiance, np.exp(-whole), path, sky), strict=True):
        np.testing.assert_allclose(result[name], expected, rtol=6e-4, atol=2e-4 * (name == "transmittance"))


@pytest.mark.parametrize("view", ["down", "up"])
def test_thick_layers_give_what_thin_ones_do(view):
    profile = atmospheres(1, 9, seed=4).isel(profile=0)
    np.testing.assert_allclose(
        kelvin(profile, WIDE, view=view), kelvin(on_more_levels(profile, 200), WIDE, view=view), atol=0.05
    )


@pytest.mark.parametrize("band", [Passband(183.311, 0.75, 1.218), Passband(53.596, 0.03, 0.2), Passband(22.24, 0, 0.2)])
def test_a_passband_is_the_mean_of_its_frequencies(band):
    offsets = band.inner + (band.outer - band.inner) * (np.arange(48) + 0.5) / 48
    comb = microwave_radiometer("comb", band.centre + np.append(-offsets, offsets))
    result = upwell.simulate(
        atmospheres(), [microwave_radiometer("band", [band]), comb], emissivity=0.6
    ).radiance.values
    np.testing.assert_allclose(result[:, 0], result[:, 1:].mean(axis=1), rtol=1e-4)


def test_the_other_views_transfer_gives_the_same_clear_sky():
    options = {
        "zenith_angle": [0, 50, 80],
        "emissivity": xr.DataArray([0.5, 0.9], {"emissivity_wavenumber": [1.0, 7.0]}),
    }
    plain, other = (upwell.simulate(atmospheres(), WIDE, monochromatic=each, **options) for each in (False, True))
    for name in FOUR_TERMS:
        np.testing.assert_allclose(other[name], plain[name], rtol=1e-4, atol=1e-5 * (name == "transmittance"))
    assert np.all(np.diff(other.monochromatic_wavenumber) > 0) and other.monochromatic_radiance.notnull().all()
    upward = upwell.simulate(atmospheres(), WIDE, view="up", zenith_angle=options["zenith_angle"])
    np.testing.assert_allclose(upward.radiance, plain.sky_radiance, rtol=1e-4)


def test_cloud_aircraft_limb_and_lambertian_surface():
    profile = isothermal(250.0)
    np.testing.assert_allclose(kelvin(profile, MHS, cloud_top_pressure=600, emissivity=0.5), 250, atol=0.01)
    np.testing.assert_allclose(kelvin(profile, MHS, observer_height=3000), 250, atol=0.01)
    limb = upwell.simulate(profile, OWN, tangent_height=12000)
    source = [planck_radiance(limb.wavenumber, each) for each in (250, 2.7255)]
    np.testing.assert_allclose(
        limb.radiance, source[0] + limb.transmittance.values * (source[1] - source[0]), rtol=1e-4
    )
    assert np.all(
        kelvin(profile, "89GHz", emissivity=0.5, reflection="lambertian") > kelvin(profile, "89GHz", emissivity=0.5)
    )


def test_the_result_depends_on_neither_engine_threads_nor_the_other_channels():
    profiles = atmospheres(40)
    expected = kelvin(profiles, MHS, threads=1)
    np.testing.assert_array_equal(kelvin(profiles, MHS, engine="exact", threads=3), expected)
    np.testing.assert_allclose(
        kelvin(profiles, f"{MHS}:5,hirs-metop-a:11,{MHS}:2")[:, [0, 2]], expected[:, [4, 1]], atol=1e-4
    )


def test_odd_profiles():
    profiles = atmospheres(6, 30)
    profiles.pressure[0, -1], profiles.h2o[1], profiles.h2o[2, 0], profiles.temperature[3, 4] = 0, 0, 0.3, np.nan
    profiles.pressure[4, 8], profiles.pressure[5, 2:] = profiles.pressure[4, 7], np.nan
    with pytest.warns(UpwellWarning, match="1 of 6"):
        result = upwell.simulate(profiles, WIDE, jacobians="all", zenith_angle=89, emissivity="sea")
    outside = Flag.OUTSIDE_MODEL_RANGE  # one is too wet, and the last ends just above the ground
    assert result.qc_flag.values.tolist() == [0, 0, outside, Flag.INVALID_PROFILE, 0, outside]
    assert result.jacobian_h2o.count("level").min("channel").values.tolist() == [30, 30, 30, 0, 30, 2]
    good = result.brightness_temperature.drop_isel(profile=3)
    assert np.all((good > 100) & (good < 310))


def test_level_transmittances_and_the_completed_part():
    profile = isothermal(250.0).assign(
        temperature_top_pressure=lambda p: p.pressure[:, 20], humidity_top_pressure=lambda p: p.pressure[:, 11]
    )
    result = upwell.simulate(profile, OWN, weighting_functions=True).isel(profile=0)
    levels = result.level_transmittance.values
    np.testing.assert_allclose(levels[:, [0, -1]].T, [result.transmittance, np.ones(len(levels))], atol=1e-6)
    np.testing.assert_allclose(result.completed_fraction, 1 - levels[:, 20], atol=1e-5)
    np.testing.assert_allclose(result.completed_humidity_fraction, 1 - levels[:, 11], atol=1e-5)


@pytest.fixture
def scene():
    return atmospheres(1, 30, seed=4).assign(zenith_angle=45.0, emissivity=0.6, surface_temperature=295.0)


@pytest.mark.parametrize(
    ("name", "step", "oxygen"),
    [("temperature", 2.0, False), ("h2o", 0.05, False), ("h2o", 0.05, True), ("o2", 0.05, True)],
)
def test_jacobians_on_levels(scene, name, step, oxygen):
    scene = scene.assign(o2=0.2 + 0 * scene.h2o) if oxygen else scene
    row, change = scene.isel(profile=0), xr.DataArray(np.eye(30) * step, dims=LEVELS)
    up, down = (
        kelvin(
            row.assign(
                {name: row[name] + sign * change if name == "temperature" else row[name] * np.exp(sign * change)}
            ),
            WIDE,
        )
        for sign in (1, -1)
    )
    expected, jacobian = (
        (up - down).T / (2 * step),
        upwell.simulate(scene, WIDE, jacobians=name)[f"jacobian_{name}"][0].values,
    )
    # Single precision leaves 2e-4 K in a difference, which matters only where a channel hardly responds.
    assert np.all(np.abs(jacobian - expected).max(axis=1) <= 0.01 * np.abs(expected).max(axis=1) + 2e-4 / step)


@pytest.mark.parametrize(
    ("name", "step", "options"),
    [("surface_temperature", 1.0, {}), ("emissivity", 0.02, {}), ("surface_temperature", 0.4, {"emissivity": "sea"})],
)
def test_jacobians_of_the_surface(scene, name, step, options):
    up, down = (kelvin(scene.assign({name: scene[name] + s}), WIDE, **options) for s in (step, -step))
    result = upwell.simulate(scene, WIDE, jacobians=[name, "co2"], **options)
    np.testing.assert_allclose(result[f"jacobian_{name}"], (up - down) / (2 * step), rtol=0.002, atol=1e-4 / step)
    assert not result.jacobian_co2.any()


def test_over_the_sea_a_cross_track_sounders_polarisation_turns(scene):
    bands = [Passband(89.0, polarisation=each) for each in ("v", "h", None)]
    vertical, horizontal = microwave_sea_emissivity(89.0, 45.0, 10.0, 295.0)
    turned = 0.5 * (6371 / (6371 + 830)) ** 2
    for altitude, shares in ((None, [1, 0, 0.5]), (830e3, [1 - turned, turned, 0.5])):
        sea = kelvin(scene, microwave_radiometer("own", bands, altitude=altitude), emissivity="sea", wind_speed=10)[0]
        expected = [kelvin(scene, "89GHz", emissivity=s * vertical + (1 - s) * horizontal).item() for s in shares]
        np.testing.assert_allclose(sea, expected, atol=1e-3)


def test_too_many_frequencies_are_refused():
    with pytest.raises(InputError, match="fewer channels"):
        upwell.simulate(atmospheres(), microwave_radiometer("comb", np.linspace(10, 900, 5000)))


def test_the_command_line(cli, tmp_path):
    atmospheres(1).to_netcdf(tmp_path / "profile.nc")
    outcome = cli(
        "simulate", tmp_path / "profile.nc", "-i", "23.8GHz,183.31+-7GHz", "--view", "up", "-o", tmp_path / "out.nc"
    )
    assert outcome.status == 0
    expected = kelvin(atmospheres(1), microwave_radiometer("own", [23.8, Passband(183.31, 7, 7)]), view="up")
    np.testing.assert_allclose(xr.load_dataset(tmp_path / "out.nc").brightness_temperature, expected, atol=1e-3)
    assert "23.8" in cli("instruments", "23.8GHz").out
