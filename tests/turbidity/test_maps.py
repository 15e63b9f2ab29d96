import numpy as np
import pytest
from made_sunlight import clear_sky_grid, stations_text, uniform, world, written
from numpy.testing import assert_allclose

from upwell import InputError, UpwellWarning, turbidity
from upwell.turbidity._regridding import fill_months
from upwell.turbidity.validation import region_of

FLAT = uniform(0.0, months=False)
COARSE = {"terrain": FLAT, "resolution": 80}


@pytest.fixture
def stations(tmp_path):
    return lambda *rows: written(tmp_path / "stations.csv", stations_text(*rows))


@pytest.mark.parametrize(("unit", "factor"), [("W m-2", 1), ("J m**-2", 86400), ("kWh/m2/day", 0.024)])
def test_a_clear_sky_grid_gives_its_turbidity(unit, factor):
    found = turbidity.grid_from_clear_sky((clear_sky_grid(4) * factor).assign_attrs(units=unit), terrain=FLAT)
    assert_allclose(found.sel(latitude=slice(50, -50)), 4, atol=0.01)
    assert found.sel(month=12, latitude=75).isnull().all() and found.sel(month=6, latitude=85).notnull().all()


def test_high_ground_is_inverted_at_sea_level_unless_asked():
    grid, terrain = clear_sky_grid(4, altitude=2000).sel(latitude=slice(40, -40)), FLAT + 2000
    assert_allclose(turbidity.grid_from_clear_sky(grid, terrain=terrain, invert_at_altitude=True), 4, atol=0.01)
    assert (turbidity.grid_from_clear_sky(grid, terrain=terrain) < 3).all()


def test_water_vapour_sets_the_least_turbidity():
    found = turbidity.grid_from_clear_sky(clear_sky_grid(1.5), terrain=FLAT, water_vapour=uniform(20.0, units="mm"))
    assert_allclose(found.sel(latitude=5), 2.2505, atol=1e-5)


def test_aerosol_and_water_may_be_on_different_grids():
    water = world(lambda y, x: 30 - y / 5, step=2, months=False, units="kg m-2")
    found = turbidity.grid_from_aerosol(uniform(0.2, step=10), water, wavelength_nm=550)
    assert_allclose(found.sel(latitude=45), turbidity.from_aerosol(0.2, 2.1, wavelength_nm=550), atol=1e-3)


def test_missing_months_are_bridged_round_the_year():
    values = np.array([[np.nan, 4, 4, 4, 4, 4, 4, 4, 4, 4, 1, np.nan], [np.nan] * 12]).T
    assert_allclose(fill_months(values)[[11, 0]], [[2, np.nan], [3, np.nan]])


def test_a_uniform_world_stays_uniform_and_a_peak_follows_equation_24():
    terrain = uniform(0.0, step=1 / 3, months=False)
    terrain[200, 300] = 3000
    found = turbidity.build_map(uniform(4.0), terrain=terrain, resolution=20)
    assert found["linke_turbidity"].shape == (12, 540, 1080) and found["elevation"][200, 300] == pytest.approx(3000)
    assert_allclose(found["linke_turbidity"][:, 300:], 4, atol=1e-5)
    assert_allclose(found["linke_turbidity"][:, 200, 300], 4 ** (1 - 3000 / 16870.4), atol=0.03)


def test_stations_are_met_and_the_last_step_adds_the_terrain(stations):
    terrain = uniform(0.0, step=1 / 6, months=False)
    terrain[539, 1090] = 2000
    found = turbidity.build_map(uniform(4.0), stations(("a", 0.1, 0.1, 0, 5)), terrain=terrain, resolution=10)
    at_station, on_peak, far = turbidity.lookup([0.1, 0.1, 0.1], [0.1, 1.75, 90], map=found)[:, 0]
    assert_allclose([at_station, far], [5, 4], atol=1e-3)
    # The 20′ cell holds an eighth of the peak, and that part thins the background's 4, not the corrected 5.
    thinning = 1 - 2000 / 16870.4
    assert on_peak == pytest.approx(5**thinning * 7 / 8 + (4**thinning + 1) / 8, abs=0.005)


def test_water_and_aerosol_give_the_detail_of_equation_22():
    def ripple(y, x):
        return 0.1 * np.sin(np.pi * x * 0.75)

    water = world(lambda y, x: 2 * np.exp(ripple(y, x)), step=4 / 3, units="cm")
    expected = world(lambda y, x: 1.397 * ripple(y, x), step=4 / 3)
    found = turbidity.build_map(uniform(4.0), water_vapour=water, **COARSE)["linke_turbidity"]
    assert_allclose(found, 4 + expected, atol=1e-4)
    for over_land, share in ((False, 1), (True, 0.5)):
        keywords = {"water_vapour": water, "aerosol_turbidity": uniform(6.0), "aerosol_over_land": over_land}
        found = turbidity.build_map(uniform(4.0), **keywords, **COARSE)
        sahara, pacific = abs(turbidity.lookup([22, 0], [10, -140], map=found)[:, 0] - 4)
        assert_allclose([sahara, pacific], [0.1397 * share, 0.1397 / 2], atol=1e-3)


def test_the_water_fit_can_be_made_afresh():
    water = world(lambda y, x: np.exp(np.cos(np.radians(y))), units="cm")
    found = turbidity.build_map(2 * np.log(water) + 3, water_vapour=water, refit=True, **COARSE)
    assert_allclose([found.water_slope, found.water_intercept], [2, 3], atol=0.01)


def test_a_regional_background_gives_a_regional_map(stations):
    region = uniform(4.0).sel(latitude=slice(60, 20), longitude=slice(-20, 40))
    with pytest.warns(UpwellWarning, match="1 of 2 stations"):
        found = turbidity.build_map(region, stations(("in", 40, 10, 0, 5), ("out", -30, 100, 0, 5)), **COARSE)
    assert_allclose(turbidity.lookup([40, 22, 0], [10, -18, 0], map=found)[:, 0], [5, 4, np.nan], atol=1e-4)


def test_leaving_out_is_making_the_map_without_the_station(stations):
    rows = [("a", 45, 5, 0, 3), ("b", 46, 9, 0, 5.5), ("c", 44, 12, 0, 4.5)]
    background = world(lambda y, x: 4 + x / 100)
    validation = turbidity.cross_validate(background, stations(*rows), **COARSE)
    without = turbidity.build_map(background, stations(*rows[1:]), **COARSE)
    assert_allclose(validation["left_out"][0], turbidity.lookup(45, 5, map=without), atol=1e-5)
    assert_allclose(validation["fitted"], validation["measured"], atol=1e-5)


def test_a_station_is_not_predicted_from_its_twin_and_is_brought_to_its_cells_height(stations):
    table = stations(("a", 45.1, 5, 0, 5), ("twin", 45.1, 5.01, 843.52, 5), ("far", -30, 140, 0, 3.5))
    validation = turbidity.cross_validate(uniform(4.0), table, **COARSE)
    assert_allclose(validation["left_out"], 4, atol=1e-5)
    assert_allclose(validation["measured"][1], 5 * np.exp(0.1))
    errors = np.array([-1, 4 - 5 * np.exp(0.1), 0.5])
    by_month = turbidity.validation_scores(validation)
    assert_allclose(by_month["left_out_rmse"], np.sqrt(np.mean(errors**2)), atol=1e-5)
    assert by_month["count"].values.tolist() == [3] * 12 + [36]
    by_region = turbidity.validation_scores(validation, by="region", outliers=1)
    assert by_region["region"].values.tolist() == ["Europe", "Oceania", "all"]
    assert_allclose(by_region["background_bias"], [-1, 0.5, -0.25], atol=1e-5)


def test_regions():
    found = region_of(np.array([30, 25, 40, -23, -71, 48]), np.array([31, 46, 255, -47, -8, 124]))
    assert found.tolist() == ["Africa", "Asia", "North America", "South America", "Antarctica", "Asia"]


@pytest.mark.parametrize(
    ("call", "cause"),
    [
        (lambda: turbidity.grid_from_clear_sky(uniform(200.0), terrain=FLAT), "has the unit ''"),
        (lambda: turbidity.grid_from_clear_sky(uniform(200.0, units="Wh m-2"), terrain=FLAT), "no clear sky's"),
        (lambda: turbidity.grid_from_clear_sky(uniform(200.0, months=False), terrain=FLAT), "needs a time"),
        (lambda: turbidity.grid_from_aerosol(uniform(0.1), uniform(20.0), wavelength_nm=550), "water vapour grid"),
        (lambda: turbidity.build_map(uniform(200.0), **COARSE), "from 0.3 to 20"),
        (lambda: turbidity.build_map(uniform(np.nan), **COARSE), "no values"),
        (lambda: turbidity.build_map(uniform(4.0)[:10], **COARSE), "lacks the months 11, 12"),
        (lambda: turbidity.build_map(uniform(4.0), terrain=FLAT, resolution=7), "resolution must be"),
        (lambda: turbidity.build_map(uniform(4.0), refit=True, **COARSE), "needs water vapour"),
    ],
)
def test_mistakes_are_named(call, cause):
    with pytest.raises(InputError, match=cause):
        call()
