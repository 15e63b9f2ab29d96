import numpy as np
import pytest
import xarray as xr
from constructed import atmospheres, isothermal
from PythonicDISORT import pydisort

import upwell
from upwell import InputError
from upwell.physics import planck_radiance
from upwell.transfer import ScatteringLayer
from upwell.transfer.views.columns import Column, hemisphere
from upwell.transfer.views.slab import Slab

CHANNELS = "hirs-metop-a:8,10,iasi:1100"


def layer(**changes):
    usual = {
        "top_pressure": 600,
        "bottom_pressure": 850,
        "optical_depth": 0.8,
        "single_scattering_albedo": 0.5,
        "asymmetry": 0.6,
    }
    return ScatteringLayer(**usual | changes)


def temperatures(profiles, **options):
    return upwell.simulate(profiles, CHANNELS, **options).brightness_temperature.values


def test_an_albedo_near_zero_gives_the_absorbing_result():
    profiles = atmospheres(1).assign(zenith_angle=55.0, emissivity=0.9)
    absorbing = temperatures(profiles, scattering=layer(single_scattering_albedo=0))
    solved = temperatures(profiles, scattering=layer(single_scattering_albedo=1e-9))  # goes through the solver
    np.testing.assert_allclose(solved, absorbing, atol=1e-3)
    assert (absorbing < temperatures(profiles) - 1).all()


def test_a_thin_absorbing_layer_is_a_grey_cloud():
    thin = layer(top_pressure=499.9, bottom_pressure=500.1, single_scattering_albedo=1e-9)
    grey = temperatures(atmospheres(1), cloud_top_pressure=500, cloud_emissivity=1 - np.exp(-0.8))
    np.testing.assert_allclose(temperatures(atmospheres(1), scattering=thin), grey, atol=0.005)


@pytest.mark.parametrize(("albedo", "is_lambertian"), [(0.3, True), (1.0, False)])
def test_scattering_changes_nothing_in_an_isothermal_enclosure(albedo, is_lambertian):
    """A layer on top closes the enclosure, though not so far that the slab is hidden from space."""
    wavenumber, depth = np.full(16, 900.0), np.array([0.1, 0.2, 0.1, 11], np.float32)[:, None].repeat(16, 1)
    column = Column(wavenumber, depth, np.ones(4), np.full(5, 270.0), np.zeros(4, bool))
    slab = Slab(layer(single_scattering_albedo=albedo), column, 1, np.array([0.5, 0.5]))
    planck = planck_radiance(wavenumber, 270)
    assert np.abs(slab.change(0.8 * planck, np.full(16, 0.2), is_lambertian)).max() < 1e-5 * planck[0]


def test_under_cold_space_scattering_cools_an_isothermal_scene():
    assert (temperatures(isothermal(270), scattering=layer()) < 269.9).all()


def test_the_slab_agrees_with_the_solver_on_the_whole_column():
    gas, temperature = np.array([0.3, 0.1, 0.05, 0.2]), np.array([295.0, 285, 270, 255, 220])
    cosine = hemisphere(8)[0][5]
    column = Column(
        np.full(16, 900.0),
        gas.astype("f4")[:, None].repeat(16, 1),
        np.full(4, 1 / cosine),
        temperature,
        np.zeros(4, bool),
    )
    slab, emitted = Slab(layer(), column, 1, np.array([0.5, 0.5])), 0.8 * planck_radiance(np.full(16, 900.0), 300)
    transmittance, path, _ = slab.absorbing.terms()
    ours = (
        path
        + transmittance * (emitted + 0.2 * slab.absorbing.diffuse_sky(hemisphere(8)))
        + slab.change(emitted, np.full(16, 0.2), True)[0]
    )

    particles, planck = np.array([0, 0.4, 0.4, 0]), planck_radiance(900, temperature[::-1])
    thickness = gas[::-1] + particles
    slope, moments = np.diff(planck) / thickness, np.tile(0.6 ** np.arange(17), (4, 1))
    source = np.stack([planck[1:] - slope * thickness.cumsum(), slope], axis=1)
    options = {
        "b_pos": emitted[0],
        "BDRF_Fourier_modes": [0.2],
        "s_poly_coeffs": source,
        "f_arr": moments[:, -1],
        "only_flux": True,
    }
    whole = pydisort(thickness.cumsum(), 0.5 * particles / thickness, 16, moments, 0, 0, 0, **options)[3](0)[5]
    assert ours[0] == pytest.approx(whole, rel=1e-5)


def by_photons(depth, albedo, asymmetry, planck, emitted, reflectance, cosine, is_lambertian, count=400_000):
    """The radiance in space, by photons traced back from the observer. Layers run from the top, each isothermal."""
    random, edges = np.random.default_rng(0), np.cumsum(depth)
    place, down, weight, total = np.zeros(count), np.full(count, cosine), np.ones(count), 0.0
    while place.size:
        place = place + down * random.exponential(size=place.size)
        landed, inside = place >= edges[-1], (place > 0) & (place < edges[-1])
        where = np.searchsorted(edges, place[inside])
        total += emitted * weight[landed].sum() + (weight[inside] * ((1 - albedo) * planck)[where]).sum()
        weight[landed] *= reflectance
        weight[inside] *= albedo[where]
        place[landed] = edges[-1]
        down[landed] = -np.sqrt(random.random(landed.sum())) if is_lambertian else -down[landed]
        drawn, around = random.random((2, where.size))
        turn = (1 + asymmetry**2 - ((1 - asymmetry**2) / (1 + asymmetry * (2 * drawn - 1))) ** 2) / (2 * asymmetry)
        aside = np.sqrt(np.maximum((1 - down[inside] ** 2) * (1 - turn**2), 0))
        down[inside] = down[inside] * turn + aside * np.cos(np.pi * around)
        alive = (landed | inside) & (weight > 1e-5)
        place, down, weight = place[alive], down[alive], weight[alive]
    return total / count


@pytest.mark.parametrize(("is_lambertian", "cosine"), [(False, 1.0), (False, 0.6), (True, 1.0)])
def test_a_cloud_over_a_reflecting_surface_agrees_with_monte_carlo(is_lambertian, cosine):
    gas, wavenumber = np.array([0.15, 0.02, 0.01]), np.full(16, 60.0)
    column = Column(
        wavenumber,
        gas.astype("f4")[:, None].repeat(16, 1),
        np.full(3, 1 / cosine),
        np.full(4, 250.0),
        np.zeros(3, bool),
    )
    slab = Slab(layer(optical_depth=1, single_scattering_albedo=0.95, asymmetry=0.5), column, 1, np.ones(1))
    emitted = 0.5 * planck_radiance(wavenumber, 300)
    transmittance, path, _ = slab.absorbing.terms()
    sky = slab.absorbing.diffuse_sky() if is_lambertian else slab.absorbing.sky()
    ours = path + transmittance * (emitted + 0.5 * sky) + slab.change(emitted, np.full(16, 0.5), is_lambertian)[0]

    depth = gas[::-1] + np.array([0, 1, 0])
    albedo, planck = np.array([0, 0.95, 0]) / depth, planck_radiance(60.0, 250)
    traced = by_photons(depth, albedo, 0.5, planck, emitted[0], 0.5, cosine, is_lambertian)
    assert ours[0] == pytest.approx(traced, rel=2e-3)  # three times the photons' noise; the surfaces differ by 4 %


def test_the_terms_add_up_with_scattering():
    profiles = atmospheres(1).assign(emissivity=0.6)
    result = upwell.simulate(profiles, "89GHz", scattering=layer(single_scattering_albedo=0.9))
    emitted = 0.6 * planck_radiance(result.wavenumber, result.surface_temperature)
    added = result.path_radiance + result.transmittance * (emitted + 0.4 * result.sky_radiance)
    np.testing.assert_allclose(added, result.radiance, rtol=1e-5)
    absorbing = upwell.simulate(profiles, "89GHz", scattering=layer(optical_depth=0.08, single_scattering_albedo=0))
    assert result.sky_radiance.item() > 1.1 * absorbing.sky_radiance.item()  # the ground's emission comes back


def test_spectra_in_every_form(tmp_path):
    path = tmp_path / "dust.csv"
    path.write_text("wavenumber,optical_depth,single_scattering_albedo,asymmetry\n1000,0.6,0.5,0.6\n800,0.2,0.5,0.6\n")
    for each in (
        layer(optical_depth=([800, 1000], [0.2, 0.6])),
        layer(optical_depth=xr.DataArray([0.6, 0.2], {"wavenumber": [1000, 800]})),
        ScatteringLayer.from_table(path, top_pressure=600, bottom_pressure=850),
    ):
        np.testing.assert_allclose(each.properties(np.array([700, 900])), [[0.2, 0.4], [0.5, 0.5], [0.6, 0.6]])


@pytest.mark.parametrize(
    "change",
    [
        {"top_pressure": 900},
        {"optical_depth": -1},
        {"single_scattering_albedo": 1.1},
        {"asymmetry": np.nan},
        {"streams": 5},
    ],
)
def test_impossible_layers(change):
    with pytest.raises(InputError):
        layer(**change)
