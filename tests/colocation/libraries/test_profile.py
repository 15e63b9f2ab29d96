import made_fields as made
import netCDF4
import numpy as np
import pytest
import xarray as xr
from scipy.stats import genextreme

from upwell import InputError, UpwellWarning
from upwell.colocation import ProfileLibrary, colocate, read_library
from upwell.colocation.libraries.smoothing import gev_weights
from upwell.physics import solar_position

PLAIN = {"max_hours": 3, "vertical_smoothing": False}


@pytest.fixture(scope="module")
def library():
    return ProfileLibrary.build(*made.sondes_and_retrievals(4000), **PLAIN)


@pytest.mark.parametrize("day", [True, False])
def test_recovers_the_structure_function(library, day):
    km, hours = np.array([30, 75, 120])[:, None], np.array([0.6, 1.5, 2.4])
    expected = made.structure(km, hours, 2, 200, 5)
    np.testing.assert_allclose(library.lookup(km, hours, pressure=700, day=day), expected, rtol=0.12)
    found = library.lookup(km, -hours, pressure=600, day=day, quantity="wvmr")
    np.testing.assert_allclose(found, 0.622 * expected / 20, rtol=0.12)


def test_tables_rise_and_thin_corners_are_missing(library):
    table = library.tables["temperature"]
    assert table.uncertainty.shape == (2, 3, 101, 101)
    assert not (table.uncertainty.diff("distance") < 0).any()
    assert not (table.uncertainty.diff("hours") < 0).any()
    assert (table.uncertainty.isnull() == (table.support < 10)).all()
    with pytest.warns(UpwellWarning, match="too few pairs"):
        assert np.isnan(library.lookup(150, 3, pressure=700))
    with pytest.warns(UpwellWarning, match="3 of 3 queries fall outside"):
        assert np.isnan(library.lookup([151, 50, 50], [1, 3.1, 1], pressure=[700, 700, 400])).all()


def test_day_follows_the_sun_or_the_clock(library):
    times = ["2020-01-01T12", "2020-01-01T21"]
    day, night = library.lookup(70, 1, pressure=700, day=[True, False])
    assert library.lookup(70, 1, pressure=700, time=times, latitude=0, longitude=0).tolist() == [day, night]
    assert (
        ProfileLibrary(library.tables, {"day": "clock"}).lookup(70, 1, pressure=700, time=times).tolist() == [day] * 2
    )


def test_the_quick_sun_rises_with_the_exact_one(library):
    rng = np.random.default_rng(0)
    time, latitude = made.at_hours(rng.uniform(-1e6, 1e6, 50_000)), rng.uniform(-90, 90, 50_000)
    expected = library.lookup(70, 1, pressure=700, day=solar_position(time, latitude, 200).elevation >= 0)
    assert (library.lookup(70, 1, pressure=700, time=time, latitude=latitude, longitude=200) == expected).all()
    unknown = library.lookup(70, 1, pressure=700, time="NaT", latitude=0, longitude=0)
    assert unknown == library.lookup(70, 1, pressure=700)


def test_new_pairs_agree_as_often_as_they_should(library):
    pairs = colocate(*made.sondes_and_retrievals(600, seed=1), 140, 2.8, library=library, pressure=700)
    assert pairs.agree.mean() == pytest.approx(0.954, abs=0.02)


@pytest.mark.parametrize("shape", [-0.4, 0.0, 0.3])
def test_weights_are_the_gev_density(shape):
    z = np.linspace(-0.5, 1.5, 4001)
    weights = gev_weights(500 * np.exp(-z), 500, shape, 0.1, 0.05)
    np.testing.assert_allclose(weights / 5e-4, genextreme.pdf(z, -shape, 0.05, 0.1), atol=2e-3)


def test_recovers_a_planted_vertical_smoothing():
    sondes, retrievals = made.smoothed_retrievals(shape=0.2, scale=0.08, position=-0.03, noise=0.1)
    library = ProfileLibrary.build(sondes, retrievals, nodes=5, smoothing=1e-4)
    table = library.tables["temperature"]
    np.testing.assert_allclose(table.gev_shape, 0.2, atol=0.05)
    np.testing.assert_allclose(table.gev_scale, 0.08, atol=0.004)
    np.testing.assert_allclose(table.gev_position, -0.03, atol=0.004)
    np.testing.assert_allclose(table.adjusted, 0.1, rtol=0.15)
    np.testing.assert_allclose(table.vertical_smoothing**2 + table.adjusted**2, table.total**2)
    misfit = library.smoothed(sondes).values - retrievals.temperature.values
    np.testing.assert_allclose([misfit.std(axis=0), -misfit.mean(axis=0)], [table.adjusted, table.bias], atol=1e-9)
    pairs = colocate(sondes, retrievals, library=library, drift_pressure=None)
    assert pairs.agree.mean() == pytest.approx(0.954, abs=0.03)
    stiff = ProfileLibrary.build(sondes, retrievals, nodes=5, penalty_scale=1e-4).tables["temperature"]
    assert np.ptp(stiff.gev_shape.values) < 1e-3


def test_written_as_annex_b(library, tmp_path):
    library.write(tmp_path / "tables.h5")
    with netCDF4.Dataset(tmp_path / "tables.h5") as file:
        assert file["wvmr/Night/colocUncertainty"].shape == (3, 101, 101)
        assert file["wvmr/Night/colocUncertainty"].Units == "g/Kg"
        assert file["Temperature/VerticalSmoothing/VSmoothingUncertainty"].shape == (3,)
    back = read_library(tmp_path / "tables.h5")
    assert back.attrs["day"] == "solar"
    xr.testing.assert_equal(back.tables["wvmr"], library.tables["wvmr"])


def test_a_file_with_only_the_annex_is_read(tmp_path):
    with netCDF4.Dataset(tmp_path / "annex.h5", "w") as file:

        def store(path, values):
            dims = [file.createDimension(f"dim{len(file.dimensions)}", n).name for n in np.shape(values)]
            file.createVariable(f"/Temperature/{path}", "f8", dims)[:] = values

        for group, base in (("Day", 1), ("Night", 2)):
            store(f"{group}/colocDistance", [0, 100])
            store(f"{group}/colocTimeDifference", [0, 1, 2])
            store(f"{group}/pressureLevel", [100, 900])
            store(f"{group}/colocUncertainty", base + np.arange(12).reshape(2, 2, 3))
        store("VerticalSmoothing/VSmoothingUncertainty", [0.2, 0.4])
    library = read_library(tmp_path / "annex.h5")
    assert library.lookup(50, 1, pressure=900, time=["2015-01-01T04", "2015-01-01T22"]).tolist() == [9.5, 10.5]
    assert library.vertical_smoothing(300) == pytest.approx(0.3)


def test_bad_input():
    sondes, retrievals = made.sondes_and_retrievals(5)
    with pytest.raises(InputError, match="no pairs within"):
        ProfileLibrary.build(sondes.assign_coords(latitude=sondes.latitude + 50), retrievals)
    with pytest.raises(InputError, match="share no level"):
        ProfileLibrary.build(sondes, retrievals, pressure=50)
    with pytest.raises(InputError, match="nodes 2 to 501"):
        ProfileLibrary.build(sondes, retrievals, nodes=10**6)
