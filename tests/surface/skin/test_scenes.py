import numpy as np
import pytest
import xarray as xr
from made_images import IR, TIRS, landsat_counts, meteosat_counts, nimes, seen, write_landsat, write_meteosat, write_tif

from upwell import InputError, UpwellWarning, surface
from upwell.io.images import read_image
from upwell.io.images.grid import Grid
from upwell.surface import PixelFlag
from upwell.surface.skin import atmosphere

SKIN = np.linspace(285, 320, 48).reshape(6, 8)


@pytest.fixture
def scene(tmp_path):
    counts, quality = landsat_counts(seen(SKIN, channel=TIRS, emissivity=0.97)), np.zeros(SKIN.shape)
    counts[0, :3], quality[0, 3:5] = (0, 65535, 20), (8, 16)
    return write_landsat(tmp_path / "scene", counts, quality=quality)


@pytest.mark.parametrize("name", ["out.tif", "out.nc"])
def test_landsat_file_to_file(scene, tmp_path, name):
    result = surface.surface_temperature_map(scene, nimes(), emissivity=0.97, output=tmp_path / name)
    np.testing.assert_allclose(result["surface_temperature"].values.ravel()[4:], SKIN.ravel()[4:], atol=0.01)
    flags = [PixelFlag[name] for name in ("FILL", "SATURATED", "BELOW_PATH_RADIANCE", "CLOUD", "CLOUD_SHADOW")]
    assert result["flag"].values[0, :5].tolist() == flags
    assert result["surface_temperature"][0, :4].isnull().all()
    assert (result.attrs["pixels_solved"], result.attrs["pixels_saturated"]) == (44, 1)
    back = read_image(tmp_path / name)
    np.testing.assert_array_equal(back["image"], result["surface_temperature"])
    assert Grid.of(back["image"]).matches(Grid.of(read_image(scene)["image"]))
    assert "32631" in back["spatial_ref"].attrs["crs_wkt"]


def test_clouds_can_be_kept(scene):
    result = surface.surface_temperature_map(scene, nimes(), emissivity=0.97, keep_clouds=True)
    assert result["flag"][0, 3] == PixelFlag.CLOUD
    assert result["surface_temperature"][0, 3] == pytest.approx(SKIN[0, 3], abs=0.01)


def test_given_terms_come_close_to_the_sounding_that_they_are_from(scene):
    full = surface.surface_temperature_map(scene, nimes(), emissivity=0.97)
    terms = [full.attrs[name] for name in ("transmittance", "path_radiance", "sky_radiance")]
    short = surface.surface_temperature_map(scene, terms=terms, emissivity=0.97)
    np.testing.assert_allclose(short["surface_temperature"], full["surface_temperature"], atol=0.1)


def test_blocks_and_previews_change_nothing(scene, tmp_path, monkeypatch):
    whole = surface.surface_temperature_map(scene, nimes())
    monkeypatch.setattr(Grid, "blocks", lambda grid: (slice(row, row + 2) for row in range(0, 6, 2)))
    preview = surface.surface_temperature_map(scene, nimes(), preview=3, output=tmp_path / "out.nc")
    np.testing.assert_array_equal(preview["surface_temperature"], whole["surface_temperature"][::3, ::3])
    np.testing.assert_array_equal(xr.load_dataset(tmp_path / "out.nc")["uncertainty"], whole["uncertainty"])
    assert preview.attrs["mean"] == pytest.approx(whole["surface_temperature"].mean().item())


def test_maps_on_another_grid_are_resampled(tmp_path):
    elevation = np.tile(200 + 10 * (15 + 30 * np.arange(8.0)), (6, 1))
    profiles = atmosphere.above_ground(atmosphere.as_profiles(nimes()), elevation.ravel())
    image = write_tif(tmp_path / "k.tif", seen(SKIN, profiles, TIRS, emissivity=0.95))
    coarse = np.tile(200 + 10 * (-150 + 100 * np.arange(8.0)), (8, 1))
    maps = {
        "elevation": write_tif(tmp_path / "z.tif", coarse, pixel=100, corner=(644800, 4830200)),
        "emissivity": write_tif(tmp_path / "e.tif", np.full(SKIN.shape, 0.95)),
    }
    result = surface.surface_temperature_map(image, nimes(), channel=TIRS, **maps)
    np.testing.assert_allclose(result["surface_temperature"], SKIN, atol=0.02)


def test_meteosat_knows_its_channel_and_angle(tmp_path):
    observed = seen(SKIN, zenith_angle=50.4)
    path = write_meteosat(tmp_path / "706011200_c.c16", meteosat_counts(observed))
    np.testing.assert_allclose(surface.calibrate_image(path)["brightness_temperature"], observed, atol=0.25)
    result = surface.surface_temperature_map(path, nimes())
    np.testing.assert_allclose(result["surface_temperature"], SKIN, atol=0.35)
    assert (result.attrs["channel"], round(result.attrs["km_from_sounding"], -1)) == (IR, 50)


def test_a_far_sounding_gives_a_warning_with_the_distance(scene):
    with pytest.warns(UpwellWarning, match=r"\d+ km and 30 days away"):
        surface.surface_temperature_map(scene, nimes(), time="1987-07-01T12:00")


def test_an_interrupted_run_leaves_no_file(scene, tmp_path):
    def interrupt(*_):
        raise KeyboardInterrupt

    for name in ("out.tif", "out.nc"):
        with pytest.raises(KeyboardInterrupt):
            surface.surface_temperature_map(scene, nimes(), output=tmp_path / name, progress=interrupt)
    assert list(tmp_path.iterdir()) == [scene]


def test_mistakes(scene, tmp_path):
    counts = write_tif(tmp_path / "counts.tif", np.full((2, 2), 25000, np.uint16))
    for image, options, message in (
        (scene, {}, "give --sounding or --terms"),
        (scene, {"terms": [0.8, 1, 2], "elevation": 5}, "need a sounding"),
        (scene, {"terms": [80, 1, 2]}, "transmittance above 0"),
        (scene, {"soundings": nimes(), "output": scene / "LC_B10.TIF"}, "is also an input"),
        (counts, {"soundings": nimes()}, "which channel"),
        (counts, {"soundings": nimes(), "channel": TIRS}, "has no unit"),
    ):
        with pytest.raises(InputError, match=message):
            surface.surface_temperature_map(image, **options)


@pytest.mark.parametrize(
    ("name", "constants"), [("landsat5-l1", (607.76, 1260.56)), ("landsat8-l1", (774.8853, 1321.0789))]
)
def test_real_level_1_brightness_is_near_that_of_usgs_constants(shared, name, constants):
    ours, radiance = surface.calibrate_image(shared / "satellite" / name), read_image(shared / "satellite" / name)
    theirs = constants[1] / np.log1p(constants[0] / radiance["image"])
    assert ours["brightness_temperature"].count() > 2000
    assert (
        np.abs(ours["brightness_temperature"] - theirs).max() < 0.4
    )  # Landsat 5's K1 and K2 are 0.36 K off its response
