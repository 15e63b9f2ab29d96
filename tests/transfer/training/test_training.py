import shutil

import netCDF4
import numpy as np
import pytest
from constructed import atmospheres

import upwell
from upwell import InputError
from upwell.instruments import Response, radiometer
from upwell.transfer import load_model, train
from upwell.transfer.training.atmospheres import RANGE, training_scenes
from upwell.transfer.training.fitting import Fit

INSTRUMENT = radiometer("mine", [Response([897, 899, 902, 903], [0, 1, 1, 0]), Response([901, 904], [1, 1])])


@pytest.fixture(scope="module")
def trained(made_data, tmp_path_factory):
    folder = tmp_path_factory.mktemp("training")
    (model,) = train(INSTRUMENT, data=made_data, atmospheres=120, work_folder=folder / "work", threads=1)
    model.save(folder / "mine.nc")
    return model, folder


def test_a_trained_model_follows_the_exact_engine(trained, made_data):
    profiles = atmospheres(8, 70).assign(zenith_angle=("profile", np.linspace(0, 75, 8)), emissivity=0.9)
    fast = upwell.simulate(profiles, trained[0])
    exact = upwell.simulate(profiles, INSTRUMENT, engine="exact", data=made_data)
    assert fast.channel.values.tolist() == exact.channel.values.tolist() == ["mine:1", "mine:2"]
    np.testing.assert_allclose(fast.brightness_temperature, exact.brightness_temperature, atol=0.05)
    np.testing.assert_allclose(fast.transmittance, exact.transmittance, atol=0.002)
    np.testing.assert_allclose(fast.sky_radiance, exact.sky_radiance, atol=0.3)
    assert (trained[0].errors["rms_error"] > 0).all() and (trained[0].errors["rms_error"] < 0.05).all()


def test_a_spectrometer_shares_nodes_and_follows_the_exact_engine(made_data):
    (model,) = train("iasi:1001-1040", data=made_data, atmospheres=32, threads=1)
    assert len(model.table.wavenumber) < min(40, model.weight_count.sum() / 4)
    assert np.sqrt(np.mean(model.errors["rms_error"] ** 2)) < 0.05


def test_a_saved_model_is_the_same_by_path_and_by_name(trained, tmp_path):
    model, folder = trained
    assert load_model(folder / "mine.nc").checksum == model.checksum
    (tmp_path / "models").mkdir()
    shutil.copy(folder / "mine.nc", tmp_path / "models")
    expected = upwell.simulate(atmospheres(), model).radiance[:, 1:]
    np.testing.assert_allclose(upwell.simulate(atmospheres(), f"{folder / 'mine.nc'}:2").radiance, expected, rtol=1e-6)
    np.testing.assert_allclose(upwell.simulate(atmospheres(), "mine:2", data=tmp_path).radiance, expected, rtol=1e-6)


def test_a_stopped_training_goes_on_to_the_same_model(trained, made_data):
    model, folder = trained
    kept = next((folder / "work").glob("*-bins.npy"))
    before = kept.stat().st_mtime_ns
    (again,) = train(INSTRUMENT, data=made_data, atmospheres=120, work_folder=folder / "work")
    assert (again.checksum, kept.stat().st_mtime_ns) == (model.checksum, before)


@pytest.mark.parametrize(
    ("name", "value"),
    [
        ("weight_node", 10**6),
        ("weight_node", -1),
        ("weight_count", 10**9),
        ("entry_absorber", 99),
        ("pressure", 1e9),
        ("scores", np.nan),
        ("wavenumber", 1e4),
        ("zone_edge", 99),
        ("weak_node", 10**6),
        ("weak_absorber", -1),
        ("weak_zone", 4),
        ("weak_coefficient", np.inf),
    ],
)
def test_a_damaged_model_never_reaches_the_kernel(trained, tmp_path, name, value):
    path = shutil.copy(trained[1] / "mine.nc", tmp_path / "bad.nc")
    with netCDF4.Dataset(path, "a") as file:
        file[name][0] = value
    with pytest.raises(InputError, match=r"bad\.nc: is a damaged fast model"):
        load_model(path)


def test_files_that_are_no_model_of_ours(trained, tmp_path):
    atmospheres().to_netcdf(tmp_path / "profiles.nc")
    (tmp_path / "cut.nc").write_bytes((trained[1] / "mine.nc").read_bytes()[:3000])
    with netCDF4.Dataset(shutil.copy(trained[1] / "mine.nc", tmp_path / "newer.nc"), "a") as file:
        file.upwell_format = 2
    for name, message in (("profiles", "not a fast model"), ("cut", "damaged"), ("newer", "newer upwell")):
        with pytest.raises(InputError, match=message):
            load_model(tmp_path / f"{name}.nc")


def test_the_fit_finds_a_planted_mixture():
    candidates = np.random.default_rng(0).normal(size=(200, 500))
    fit = Fit(candidates - np.array([0.5, 0.3, 0.2]) @ candidates[[7, 70, 170]], positive=True)
    fit.grow(tolerance=0.02, most=10)
    fit.shrink(tolerance=0.02)
    assert dict(zip(fit.nodes, fit.weights[:, 0].round(4), strict=True)) == {7: 0.5, 70: 0.3, 170: 0.2}


def test_channels_that_mix_the_same_nodes_share_them():
    random = np.random.default_rng(1)
    candidates, planted = random.normal(size=(100, 400)), [3, 30, 60, 90]
    weights = random.dirichlet(np.ones(4), 12) * 2 - 0.25
    fit = Fit(candidates, weights @ candidates[planted])
    fit.start_from(np.arange(10))
    fit.grow(tolerance=0.02, most=30)
    fit.shrink(tolerance=0.02)
    assert fit.nodes.tolist() == planted
    np.testing.assert_allclose(fit.weights.T, weights, atol=1e-4)


def test_a_free_node_takes_the_place_of_its_twin():
    candidates = np.random.default_rng(2).normal(size=(50, 300))
    candidates[40] = candidates[4]
    fit = Fit(candidates - candidates[[4, 9]].mean(axis=0), free=np.arange(50) == 40, positive=True)
    fit.grow(tolerance=0.02, most=10)
    fit.shrink(tolerance=0.02)
    assert fit.nodes.tolist() == [9, 40]


def test_the_atmospheres_span_the_stated_range():
    scenes = training_scenes(300)
    assert scenes.pressure[:, 0].min() < 500 and scenes.pressure[:, 0].max() > 1080
    assert scenes.zenith_angle.min() == 0 and scenes.zenith_angle.max() == pytest.approx(RANGE["zenith_angle"][1])
    assert scenes.temperature[:, 0].min() < 225 and np.nanmax(scenes.gases["h2o"]) > 0.04
    assert scenes.temperature[3 * 2 :: 4 * 2, 0].mean() < scenes.temperature[:, 0].mean() - 15  # the polar ones
    assert scenes.gases["co2"][:, 0].min() < 300e-6 and scenes.gases["co2"][:, 0].max() > 500e-6


def test_what_cannot_be_trained(made_data):
    for instrument, message in (("mhs-metop-a", "needs no fast model"), ("2100-2200cm-1", "covers 600 to 2000")):
        with pytest.raises(upwell.UpwellError, match=message):
            train(instrument, data=made_data)
