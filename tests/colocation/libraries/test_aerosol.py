import made_fields as made
import numpy as np
import pytest
import xarray as xr

from upwell import InputError, UpwellWarning
from upwell.colocation import AerosolLibrary, colocate, read_library
from upwell.io.ground.aeronet import read_aeronet

SIZES = {"radii_km": [12, 21, 31, 41], "windows_hours": [0.5, 1, 2]}


@pytest.fixture(scope="module")
def observed():
    return made.aerosol()


@pytest.fixture(scope="module")
def library(observed):
    return AerosolLibrary.build(*observed, **SIZES)


def test_recovers_the_structure_function(library, observed):
    for built in (library, AerosolLibrary.build(observed[0], **SIZES)):
        km, hours = np.array([0, 25, 35])[:, None], np.array([0.5, 1, 2])
        np.testing.assert_allclose(built.lookup(km, hours), made.structure(km, hours, 0.05, 60, 3), rtol=0.11)


def test_a_match_holds_the_means_and_deviations_of_annex_c(library, observed):
    ground, pixels = (
        side.isel({dim: side.time.values < made.at_hours(24) for dim in side.time.dims}) for side in observed
    )
    matches = library.tables["matches"]
    first = matches.isel(match=(matches.site_name == "site0j").values.argmax(), dist=2, timegap=1)
    assert first.time == 730486 + 7305.5
    within = ground.aod.sel(wavelength=440)[np.abs(ground.time - made.at_hours(12)) < np.timedelta64(1, "h")]
    own, others = within[:8], within[8:].values.reshape(3, 8).mean(axis=1) * 440 / 555
    near = pixels.aod[np.hypot(pixels.latitude, pixels.longitude) * made.KM <= 31]
    expected = {
        **{"aero_num": 8, "aod_aero_440": own.mean(), "std_aero_440": own.std(ddof=1)},
        **{"aod_aero_659": own.mean() * 440 / 659, "aero_ang": 1},
        **{"adv_num": near.size, "aod_adv_555": near.mean(), "std_adv_555": near.std(ddof=1)},
        **{"near_num": 3, "aod_near_555": others.mean(), "std_near_555": others.std(ddof=1)},
    }
    for name, value in expected.items():
        assert first[name].item() == pytest.approx(float(value)), name


def test_sampling_grows_and_ends(library):
    assert (np.diff(library.sampling([12, 21, 31, 41])) > 0).all()
    assert library.sampling(21, 1) == pytest.approx(np.hypot(library.sampling(21), library.sampling(0, 1)))
    with pytest.warns(UpwellWarning, match="outside"):
        assert np.isnan(library.lookup([60, 0], [0, 2.5])).all()


def test_a_negative_aod_gives_no_derived_one():
    ground = made.aerosol(2)[0]
    matches = AerosolLibrary.build(ground.assign(aod=-ground.aod)).tables["matches"]
    assert matches.aod_aero_555.isnull().all()
    assert matches.aod_aero_440.max() < 0


def test_written_and_read_back_also_without_our_group(library, tmp_path):
    library.write(tmp_path / "aod.nc")
    back = read_library(tmp_path / "aod.nc")
    for name, table in library.tables.items():
        xr.testing.assert_equal(back.tables[name], table)
    library.tables["matches"].drop_vars("std_aero_555").to_netcdf(tmp_path / "annex.nc")
    assert read_library(tmp_path / "annex.nc").lookup(21, 1) == pytest.approx(library.sampling(21, 1))


def test_new_pairs_agree_as_often_as_they_should(library):
    pairs = colocate(*made.aerosol(150, seed=1), 35, 1.5, library=library)
    assert pairs.agree.mean() == pytest.approx(0.954, abs=0.025)


def test_bad_input():
    ground, pixels = made.aerosol(1)
    for arguments, cause in [
        ((pixels,), "need aod and station"),
        ((ground.assign_attrs(averaging="daily averages"),), "not daily averages"),
        ((ground, pixels.drop_vars("aod")), "have no aod"),
        ((ground, pixels.assign(latitude=pixels.latitude + 9)), "no overpass"),
    ]:
        with pytest.raises(InputError, match=cause):
            AerosolLibrary.build(*arguments)


def test_sao_paulo_grows_with_time_and_distance(shared):
    library = AerosolLibrary.build(read_aeronet(sorted((shared / "aerosol").glob("2016*.zip"))))
    here, there = library.lookup([[0], [25]], [0, 0.5, 1, 3])
    assert (np.diff(here) > 0).all()
    assert (there > here).all()
