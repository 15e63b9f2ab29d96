import numpy as np
import pytest
from made_sunlight import uniform
from numpy.testing import assert_allclose

from upwell import turbidity
from upwell.io.ground.irradiance import read_records


@pytest.mark.parametrize(
    ("name", "reader"), [("qiq0124.dat.gz", "read_bsrn"), ("surfrad-slv16001.dat", "read_surfrad")]
)
def test_networks_read_as_in_pvlib(shared, name, reader):
    path = shared / "irradiance" / name
    theirs, about = getattr(pytest.importorskip("pvlib.iotools"), reader)(str(path))
    (ours,) = read_records([path])
    assert_allclose(ours.frame[["ghi", "dni", "dhi"]], theirs[["ghi", "dni", "dhi"]])
    assert (ours.frame.index == theirs.index.tz_convert(None)).all()
    assert_allclose([ours.latitude, abs(ours.longitude)], [about["latitude"], abs(about["longitude"])])


def test_payerne_in_june_is_within_the_papers_records_of_it(shared):
    """Table A1 has 3.5 for 1981-90, and 4.6 for 1990-91."""
    hours = turbidity.hourly_turbidity(shared / "irradiance/bsrn-pay0616.dat.gz")
    clear = hours[hours["rejected"] == ""]
    assert 3.2 < clear["linke_turbidity"].median() < 4.6 and len(hours) == 720
    lead = turbidity.clock_offset(hours["ghi"], 46.815, 6.944).item()
    assert abs(lead) < 10


def test_sao_paulo_is_most_turbid_in_the_burning_season(shared):
    found = turbidity.site_turbidity(sorted(shared.glob("aerosol/*Sao_Paulo.zip"))).squeeze()
    assert found["linke_turbidity"].idxmax() in (8, 9, 10) and (found["days"] > 15).all()


@pytest.fixture(scope="module")
def background(shared):
    terrain = shared / "turbidity/etopo5_land_int16.npz"
    return turbidity.grid_from_clear_sky(next(shared.glob("turbidity/rsdscs*.nc")), terrain=terrain)


def test_the_climate_models_background_is_near_the_published_map_on_high_ground(background):
    pytest.importorskip("pvlib")
    tibet = background.sel(latitude=slice(36, 29), longitude=slice(80, 100))
    published = turbidity.lookup(tibet["latitude"], tibet["longitude"])
    assert np.abs(tibet.mean() - published.mean()) < 0.73


def test_the_map_has_no_stripe_at_the_polar_night(background):
    world = turbidity.build_map(background, terrain=uniform(0.0, months=False), resolution=80)
    for latitudes, longitude, winter, summer in ((np.arange(-66, -49), -120, 7, 1), (np.arange(50, 65), -30, 1, 7)):
        found = turbidity.lookup(latitudes, longitude, map=world)
        assert (found.sel(month=winter) < found.sel(month=summer) + 0.35).all()
