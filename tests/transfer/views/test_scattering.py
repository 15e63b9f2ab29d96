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
from upwell.transfer.views.scattering import Slab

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


@pytest.mark.parametrize("albedo", [0.3, 1.0])
def test_an_isothermal_enclosure_returns_planck(albedo):
    """An opaque layer on top closes the enclosure; the radiance that leaves the slab is then Planck's."""
    wavenumber, depth = np.full(16, 900.0), np.array([0.1, 0.2, 0.1, 60], np.float32)[:, None].repeat(16, 1)
    column = Column(wavenumber, depth, np.ones(4), np.full(5, 270.0), np.zeros(4, bool))
    slab, planck = (
        Slab(layer(single_scattering_albedo=albedo), column, 1, np.array([0.5, 0.5])),
        planck_radiance(wavenumber, 270),
    )
    from_above, from_below, below, unscattered = slab._boundaries(0.8 * planck, np.full(16, 0.2))
    leaving = slab._solve(0, from_above[:, 0], from_below[:, 0], 0.2 * np.outer(below[:, 0], below[:, 0]))
    np.testing.assert_allclose([leaving, unscattered[:, 0]], planck[0], rtol=1e-5)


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
        + slab.change(emitted, np.full(16, 0.2))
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
