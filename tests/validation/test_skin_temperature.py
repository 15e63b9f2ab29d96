"""Skin temperature against LBLRTM, USGS's product, and the figures of the Crau report."""

import numpy as np
import pytest
import xarray as xr
from made_images import IR, WV, nimes, seen

import upwell
from upwell import surface
from upwell.instruments import radiometer
from upwell.instruments.catalogue import uncorrected_hirs
from upwell.io.images import read_image

WINDOWS = "hirs-noaa-14:8 hirs-metop-a:8 mviri-meteosat-2:ir mviri-meteosat-7:ir tm-landsat-5:6 tirs-landsat-9:10"
WINDOWS = [*WINDOWS.split(), "tirs-landsat-9:11"]
CRAU = {"zenith_angle": 50.5, "emissivity": 0.96}


@pytest.fixture(scope="module")
def reference(shared):
    return xr.load_dataset(shared / "reference/lblrtm.nc")


def largest_error(observed, profiles, band, **options):
    error = surface.skin_temperature(observed, profiles, band, **options) - profiles["surface_temperature"]
    print(f"{getattr(band, 'name', band)}: at most {np.abs(error.values).max():.3f} K")
    return np.abs(error.values).max()


def as_lblrtm_had_it(label, data):
    """A channel of HIRS with the response that LBLRTM was given, which is 0.069 % too high in wavenumber."""
    name, _, channel = label.partition(":")
    return radiometer(name, [uncorrected_hirs(name).shapes(data)[channel]]) if name.startswith("hirs") else label


def test_lblrtm_with_the_exact_engine(reference, shared, tmp_path):
    """On LBLRTM's own lines and continuum, and like it without cross-sections."""
    for name in ("lines", "continuum", "srf"):
        (tmp_path / name).symlink_to(shared / "spectroscopy" / name)
    observed = reference["expected_brightness_temperature"].sel(band="hirs-metop-a:8")
    assert (
        largest_error(observed, reference, as_lblrtm_had_it("hirs-metop-a:8", tmp_path), engine="exact", data=tmp_path)
        < 0.02
    )


@pytest.fixture(scope="module")
def line_by_line(reference, shared):
    """LBLRTM's scenes by the exact engine, on the spectroscopy of the built-in models."""
    result = upwell.simulate(reference, WINDOWS, engine="exact", data=shared / "spectroscopy-2")
    return result["brightness_temperature"].assign_coords(channel=WINDOWS)


@pytest.mark.parametrize("band", WINDOWS)
def test_line_by_line_with_the_fast_engine(reference, line_by_line, band):
    """A sounder's bands are fitted less tightly than an imager's, for speed."""
    assert largest_error(line_by_line.sel(channel=band), reference, band) < (0.12 if band.startswith("hirs") else 0.08)


def test_landsat_level_2_from_its_own_terms(shared):
    scene = shared / "satellite/landsat8-l2"
    ours = surface.surface_temperature_map(scene)
    difference = (ours["surface_temperature"] - read_image(scene)["usgs_surface_temperature"]).values
    assert np.isfinite(difference).sum() > 28_000
    assert abs(np.nanmedian(difference)) < 0.05
    assert np.nanpercentile(np.abs(difference), 95) < 0.1


def correction_at_nimes(day, skin):
    observed = seen(np.array(skin, float), nimes(day), **CRAU)
    return surface.skin_temperature(observed, nimes(day), IR, **CRAU).values - observed


@pytest.mark.parametrize("day", [1, 2])
def test_corrections_on_clear_days_at_nimes(day):
    """Section 8.1: from −2 to +17 K."""
    correction = correction_at_nimes(day, [280, 300, 310, 320])
    assert ((correction > -2) & (correction < 17)).all()


JUST_ABOVE = pytest.mark.xfail(strict=True, reason="it is just above 10 K, which the next test bounds")


@pytest.mark.parametrize(("day", "skin"), [(1, 300), (1, 310), (2, 300), pytest.param(2, 310, marks=JUST_ABOVE)])
def test_typical_corrections_at_nimes(day, skin):
    """Section 8.1: typically 5 to 10 K."""
    assert 5 < correction_at_nimes(day, [skin]) < 10


def test_the_correction_that_misses_the_typical_range_misses_it_narrowly():
    assert 10 <= correction_at_nimes(2, [310]) < 10.1


@pytest.mark.parametrize("day", [1, 2])
def test_three_iterations_after_the_first_estimate(day):
    observed = seen(310.0, nimes(day), **CRAU)
    steps = surface.correction_steps(observed, nimes(day), IR, steps=4, **CRAU).values
    assert abs(observed + steps[0] - 310) > 1
    assert abs(observed + steps[3] - 310) < 0.1


def test_the_radiometers_correction_is_about_1_7_k():
    found = [surface.ground_temperature(300.0, nimes(day), emissivity=0.96)["sky_correction"] for day in (1, 2, 7)]
    assert np.mean(found) == pytest.approx(1.7, abs=0.15)
    assert np.ptp(found) < 0.6


def test_the_water_vapour_channel_changes_between_days_as_in_table_2():
    first, second = (upwell.simulate(nimes(day), WV, zenith_angle=50.5).brightness_temperature.item() for day in (1, 2))
    assert second - first == pytest.approx(243.4 - 241.5, abs=0.5)
