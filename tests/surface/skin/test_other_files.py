"""Other people's images: their own channel, time, angle and clouds."""

import json

import numpy as np
import pandas as pd
import pytest
import xarray as xr
from made_images import CRAU, TIRS, day_and_nights, landsat_counts, nimes, write_landsat, write_tif
from numpy.testing import assert_allclose, assert_array_equal

import upwell
from upwell import InputError, UpwellWarning, surface
from upwell.io.images import read_image, write_image
from upwell.surface import PixelFlag
from upwell.surface.skin import atmosphere
from upwell.surface.skin.band import Band
from upwell.surface.skin.observations import sunlight_flags

SEVIRI = "seviri-meteosat-11:9"
NOON = np.datetime64("1987-06-01T12:00", "ns")
SATPY = {
    "units": "K",
    "platform_name": "Meteosat-11",
    "sensor": "seviri",
    "start_time": "1987-06-01 12:00:00",
    "orbital_parameters": json.dumps({"satellite_nominal_longitude": 0.0, "satellite_nominal_latitude": 0.0}),
}


@pytest.fixture(scope="module")
def cases(shared):
    return shared.parent / "cases/images-and-sunlight"


@pytest.fixture
def solve(tmp_path):
    def call(image, soundings=None, **options):
        if isinstance(image, xr.Dataset):
            image.to_netcdf(tmp_path / "image.nc")
            image = tmp_path / "image.nc"
        return surface.surface_temperature_map(image, nimes() if soundings is None else soundings, **options)

    return call


def crau(values=300.0, **attrs):
    """Two by three pixels of SEVIRI around the Crau, as satpy writes them after resampling."""
    coords = {"lat": CRAU[0] + np.array([0.01, 0]), "lon": CRAU[1] + np.array([0, 0.01, 0.02])}
    return xr.Dataset({"IR_108": (("lat", "lon"), np.broadcast_to(values, (2, 3)), SATPY | attrs)}, coords)


def skin(observed=300.0, soundings=None, **options):
    return surface.skin_temperature(observed, nimes() if soundings is None else soundings, SEVIRI, **options).values


@pytest.mark.parametrize(("name", "channel"), [("seviri-satpy.nc", None), ("seviri-satpy.tif", SEVIRI)])
def test_satpys_files_are_solved_at_their_own_angle(cases, solve, name, channel):
    result = solve(cases / name, channel=channel, emissivity=0.97)
    assert result.attrs["lowest_zenith_angle"] < 50.5 < result.attrs["highest_zenith_angle"] < 51
    assert result.attrs["mean"] == pytest.approx(skin(zenith_angle=50.5, emissivity=0.97), abs=0.01)
    assert (result.attrs["channel"], result.attrs["time"]) == (SEVIRI, "1987-06-01T12:00:00Z")


@pytest.mark.parametrize(("longitude", "latitude"), [(0.0, 0.0), (41.5, 0.0), (41.5, 6.0)])
def test_a_resampled_image_has_the_angle_of_its_satellite(solve, longitude, latitude):
    orbit = json.dumps({"satellite_actual_longitude": longitude, "satellite_actual_latitude": latitude})
    arc = upwell.physics.great_circle_distance(*CRAU, latitude, longitude) / 6371e3
    on_a_sphere = np.degrees(np.arctan2(np.sin(arc), np.cos(arc) - 6371 / 42164))
    image = crau(orbital_parameters=orbit)
    result = solve(image)
    assert result.attrs["lowest_zenith_angle"] == pytest.approx(on_a_sphere, abs=0.1)
    assert_allclose(result["surface_temperature"], skin(zenith_angle=on_a_sphere), atol=0.03)
    assert_allclose(skin(image["IR_108"]), result["surface_temperature"], atol=1e-3)


def test_a_full_disc_runs_from_nadir_to_the_limb(solve):
    pytest.importorskip("pyproj")
    mapping = {"grid_mapping_name": "geostationary", "perspective_point_height": 35785831.0, "sweep_angle_axis": "y"}
    axis = np.linspace(-0.16, 0.16, 41)
    axes = {name: (name, axis, {"units": "rad"}) for name in "yx"}
    image = ("y", "x"), np.full((41, 41), 295.0), SATPY | {"grid_mapping": "crs", "orbital_parameters": ""}
    disc = xr.Dataset({"IR_108": image, "crs": ((), 0, mapping | {"longitude_of_projection_origin": 9.5})}, axes)
    with pytest.warns(UpwellWarning, match="km"):
        result = solve(disc)
    equator = np.degrees(np.arcsin(np.sin(axis[20:38]) * 42163968 / 6378137))
    assert_allclose(result["surface_temperature"][20, 20:38], skin(np.full(18, 295.0), zenith_angle=equator), atol=0.01)
    assert result["flag"][0, 0] == PixelFlag.MISSING_INPUT and result.attrs["satellite_longitude"] == 9.5


def test_nadir_is_never_assumed_in_silence(solve, cli, tmp_path):
    image = crau(orbital_parameters="")
    with pytest.warns(UpwellWarning, match="nadir is assumed"):
        assert solve(image).attrs["zenith_angle_source"] == "nadir is assumed"
    assert solve(image, satellite_longitude=0).attrs["lowest_zenith_angle"] == pytest.approx(50.5, abs=0.05)
    upwell.write(nimes(), tmp_path / "n.csv")
    scene = write_landsat(tmp_path / "scene", landsat_counts(np.full((2, 2), 300.0)))
    assert (
        "zenith angle 0.0° (nadir is assumed)"
        in cli("surface-temperature", scene, "--sounding", tmp_path / "n.csv").out
    )


@pytest.mark.parametrize(
    ("name", "dims", "attrs"),
    [
        ("satzen", "lon", {}),
        ("a", "lon", {"standard_name": "sensor_zenith_angle"}),
        ("SensorZenith", ("lat", "lon"), {}),
    ],
)
def test_angles_in_a_variable_come_before_the_satellites(solve, name, dims, attrs):
    angles = np.array([10.0, 30, 60])
    image = crau().assign({name: (dims, angles if dims == "lon" else [angles, angles], attrs)})
    assert_allclose(solve(image)["surface_temperature"][0], skin(np.full(3, 300.0), zenith_angle=angles), atol=0.01)


@pytest.mark.parametrize(
    ("stored", "scale", "nodata", "angles"),
    [
        (np.int16([60, 80]), 0.5, None, [30, 40]),
        (np.int16([4000, 5000]), 0.01, None, [40, 50]),
        (np.float32([40, 0]), 1, 0, [40, np.nan]),
    ],
)
def test_a_geotiffs_angles_have_their_scale_and_nodata(solve, tmp_path, stored, scale, nodata, angles):
    rasterio = pytest.importorskip("rasterio")
    layout = {"width": 2, "height": 1, "count": 2, "dtype": stored.dtype, "transform": rasterio.Affine.scale(2, -2)}
    with rasterio.open(tmp_path / "z.tif", "w", driver="GTiff", nodata=nodata, **layout) as file:
        file.write(np.array([[[300, 300]], [stored]], stored.dtype))
        file.descriptions, file.scales = ("bt", "zenith_angle"), (1, scale)
    result = solve(tmp_path / "z.tif", channel=SEVIRI)
    assert_allclose(result["surface_temperature"][0], skin(np.full(2, 300.0), zenith_angle=angles), atol=1e-3)
    assert_array_equal(result["flag"][0], np.isnan(angles) * PixelFlag.MISSING_INPUT)


def test_the_channel_asked_for_is_found_among_several_and_a_wrong_one_is_warned_of(solve):
    both = crau().assign(IR_120=crau(290.0)["IR_108"])
    assert solve(both, channel=SEVIRI).attrs["mean"] == solve(crau()).attrs["mean"]
    assert solve(both, band="IR_120").attrs["channel"] == "seviri-meteosat-11:10"
    with pytest.warns(UpwellWarning, match=f"is of {SEVIRI}, and is read as seviri-meteosat-11:10"):
        solve(crau(), channel="seviri-meteosat-11:10")


@pytest.mark.filterwarnings("ignore:.*is read as")
def test_goes_gives_its_channel_and_angle(cases, solve):
    with pytest.warns(UpwellWarning, match="km and .* days away"):
        result = solve(cases / "goes16_abi_cmip.nc", channel=None if has_model("abi-goes-16") else "8-14um")
    place = read_image(cases / "goes16_abi_cmip.nc")
    assert result.attrs["pixels_solved"] > 500 and place.attrs["satellite_longitude"] == -75
    scan = np.arccos(np.cos(place["x"].values.mean() / 35786023) * np.cos(place["y"].values.mean() / 35786023))
    on_a_sphere = np.degrees(np.arcsin(np.sin(scan) * 42164 / 6371))
    assert result.attrs["lowest_zenith_angle"] < on_a_sphere < result.attrs["highest_zenith_angle"]


def has_model(name):
    return upwell.transfer.engines.plan.model_path(name) is not None


def test_given_terms_need_no_model(cases):
    path, band = cases / "goes16_abi_cmip.nc", {"channel": "10.1-10.6um"}
    assert_allclose(
        surface.surface_temperature_map(path, terms=(1, 0, 0), **band)["surface_temperature"],
        read_image(path)["image"],
        atol=2e-3,
    )
    result = surface.surface_temperature_map(path, terms=(0.8, 1.5, 2.5), **band)

    def planck(kelvin):
        return 1.191042e8 / 10.35**5 / np.expm1(14387.77 / 10.35 / kelvin)

    assert_allclose(0.8 * planck(result["surface_temperature"]) + 1.5, planck(read_image(path)["image"]), rtol=1e-3)


def test_real_clouds_are_flagged(cases, cli):
    line = cases / "seviri-real-cloudy.nc", "--sounding", cases / "nimes.csv", "-i", "seviri-meteosat-10:9"
    assert "low and thin clouds are not flagged" in cli("surface-temperature", *line).out
    with pytest.warns(UpwellWarning):
        result = surface.surface_temperature_map(line[0], nimes(), channel=line[-1], satellite_longitude=0)
    cold = read_image(line[0])["image"].values < 260
    assert cold.sum() > 300 and (result["flag"].values[cold] != 0).all() and result.attrs["minimum"] > 270


def test_what_is_far_colder_than_the_air_is_cloud(solve):
    image = crau([300.0, 284, 250])
    assert solve(image)["flag"].values[0].tolist() == [0, 0, PixelFlag.CLOUD]
    assert solve(image, cloud_margin=5)["surface_temperature"].count() == 2
    assert solve(image, keep_clouds=True)["surface_temperature"].count() == 6
    assert solve(crau(265.0), elevation=4000).attrs["pixels_solved"] == 6


@pytest.mark.parametrize(
    ("values", "attrs"),
    [
        ([0, 1, np.nan], {}),
        ([0, 255, np.nan], {}),
        ([3, 0, 9], {"flag_values": [0, 1, 2, 3], "flag_meanings": "cloudy probably_cloudy probably_clear clear"}),
        ([1, 2, 3], {"flag_values": [0, 1, 2, 3], "flag_meanings": "clear_sea clear_land cloud no_data"}),
        ([1, 5, np.nan], {"flag_masks": [1, 4], "flag_meanings": "cloud_shadow cloud"}),
    ],
)
def test_a_cloud_mask_of_the_file_or_given(solve, tmp_path, values, attrs):
    masked = crau().assign(cloud_mask=(("lat", "lon"), [values, values], attrs))
    masked[["cloud_mask"]].isel(lon=slice(None, None, -1)).rename(cloud_mask="m").to_netcdf(tmp_path / "mask.nc")
    for result in (solve(masked), solve(crau(), cloud_mask=f"{tmp_path / 'mask.nc'}:m")):
        assert result["flag"].values[0].tolist() == [0, PixelFlag.CLOUD, PixelFlag.MISSING_INPUT]


def test_a_mask_whose_classes_are_not_explained_is_not_guessed_at(solve, tmp_path):
    masked = crau().assign(cloud_mask=(("lat", "lon"), [[3, 0, 1]] * 2))
    with pytest.warns(UpwellWarning, match="has the class 3.* is not used"):
        assert solve(masked).attrs["cloud_mask"] == "none"
    with pytest.raises(InputError, match="has the class 3"):
        solve(masked, cloud_mask=tmp_path / "image.nc")


def test_a_geotiff_mask_may_be_transparent_where_it_is_clear(solve, tmp_path):
    mask = write_tif(tmp_path / "mask.tif", np.uint8([[0, 1]]), nodata=0)
    result = solve(write_tif(tmp_path / "k.tif", np.float32([[300, 300]])), channel=TIRS, cloud_mask=mask)
    assert result["flag"].values.tolist() == [[0, PixelFlag.CLOUD]]


@pytest.mark.parametrize("suffix", ["nc", "tif", "csv"])
def test_each_time_of_a_stack_has_its_own_air(solve, tmp_path, suffix):
    times = NOON + np.array([-5, 0, 4], "m8[h]")
    stack = xr.concat([crau(value) for value in (295.0, 300.0, 305.0)], "time").assign_coords(time=times)
    result = solve(stack.transpose("lat", "lon", "time"), day_and_nights(), output=tmp_path / f"out.{suffix}")
    expected = skin([295, 300, 305], surface.hourly_profiles(day_and_nights(), times), zenith_angle=50.5)
    assert_allclose(result["surface_temperature"][:, 1, 0], expected, atol=0.01)
    assert result.attrs["pixels_solved"] == result.attrs["pixels"] == 18
    assert_array_equal(solve(stack, day_and_nights(), time="1987-06-01T16:10")["flag"], result["flag"][2])
    if suffix == "csv":
        back = pd.read_csv(tmp_path / "out.csv")["surface_temperature"][-6:]
    else:
        back = read_image(tmp_path / f"out.{suffix}", time=times[2])["image"].values.ravel()
    assert_allclose(back, result["surface_temperature"][2].values.ravel(), rtol=1e-6)
    with pytest.raises(InputError, match=r"holds 3 times.* none within 30 min"):
        solve(stack, time="1987-06-01T14:00")


def test_satpys_stack_goes_through_each_command(cases, cli, tmp_path):
    stack, sounding = cases / "stack.nc", ["--sounding", cases / "nimes.csv"]
    with pytest.raises(InputError, match="choose one with --time"):
        read_image(stack)
    one = cli("surface-temperature", stack, *sounding, "--satellite-longitude", 0, "--time", "1987-06-01T12:00")
    assert "256 of 256 pixels solved" in one.out and "zenith angle 50." in one.out
    assert "768 of 768" in cli("surface-temperature", stack, *sounding, "--plot", tmp_path / "a.png").out
    assert "3 times" in cli("surface-temperature", "clouds", stack, "--latitude", CRAU[0], "--longitude", CRAU[1]).out
    assert cli("surface-temperature", "calibrate", stack, "-o", tmp_path / "k.nc").status == 0
    assert xr.load_dataset(tmp_path / "k.nc")["brightness_temperature"].shape == (3, 16, 16)


def test_pixels_with_times_of_their_own(solve):
    times = NOON + np.array([0, -5], "m8[h]")
    result = solve(crau().assign_coords(acq_time=("lat", times)), day_and_nights())
    expected = skin([300, 300], surface.hourly_profiles(day_and_nights(), times), zenith_angle=50.5)
    assert_allclose(result["surface_temperature"][:, 0], expected, atol=0.01)
    assert abs(np.diff(expected)) > 0.05


def test_air_that_does_not_reach_the_ground(solve):
    def from_height(metres):
        return atmosphere.above_ground(atmosphere.as_profiles(nimes()), metres).drop_vars("elevation")

    for options in ({}, {"elevation": 0}):
        with pytest.raises(InputError, match="does not reach the ground"):
            solve(crau(), from_height(9000), **options)
    with pytest.raises(InputError, match="does not reach the ground"):
        skin(soundings=from_height(9000))
    with pytest.warns(UpwellWarning, match="is taken as the ground"):
        solve(crau(), from_height(1500))
    with pytest.warns(UpwellWarning, match="down to the ground at 0 m is an estimate"):
        solve(crau(), from_height(1500), elevation=0)


@pytest.mark.filterwarnings("ignore::upwell.errors.UpwellWarning")
def test_era5_of_the_upper_air_alone_is_refused(cases, shared, solve):
    with pytest.raises(InputError, match=r"does not reach the ground|no sounding can be used"):
        solve(cases / "atlantic.nc", shared / "grids/met-era5-cocip1.nc", channel=TIRS)


def test_a_sounding_that_is_far_from_the_corners_is_warned_of(cases, solve):
    with pytest.warns(UpwellWarning, match=r"9\d% of the image is over 200 km .* up to [34],\d+ km"):
        solve(cases / "europe.nc", channel=SEVIRI, zenith_angle=50)


def test_a_level_2_scene_without_temperature_says_so(tmp_path):
    mtl = write_landsat(tmp_path / "scene", np.ones((2, 2), np.uint16)) / "LC_MTL.txt"
    mtl.write_text(mtl.read_text().replace("END", 'PROCESSING_LEVEL = "L2SR"\nEND'))
    with pytest.raises(InputError, match="reflectance only: the level 1 scene"):
        read_image(mtl)


def test_a_command_reads_the_landsat_file_that_it_was_given(shared, cli):
    path = next(shared.glob("satellite/landsat8-l2/*ST_B10.TIF"))
    assert cli("backgrounds", "statistics", path).out.splitlines()[1].split()[3:5] == ["306.62", "5.51"]
    assert cli("backgrounds", "emissivity", path, "--emissivity", 1).status == 0
    assert cli("backgrounds", "inertia", path, path, "--albedo", 0.15).status == 0
    assert "ST_TRAD, is read in its place" in cli("surface-temperature", path).err


def test_a_labelled_map_is_matched_by_its_coordinates():
    image = xr.DataArray(np.full((2, 2), 300.0), {"y": [10, 0], "x": [0, 10]})
    emissivity = image.copy(data=[[0.99, 0.98], [0.90, 0.91]])
    expected = skin(image, emissivity=emissivity.values)
    for same in (emissivity.sortby("y"), emissivity.T, (100 * emissivity).assign_attrs(units="%")):
        assert_allclose(skin(image, emissivity=same), expected, atol=1e-4)
    with pytest.raises(InputError, match="other labels along x"):
        skin(image, emissivity=emissivity.assign_coords(x=[50, 60]))


def test_a_fill_value_is_not_retrieved():
    result = surface.retrieve(xr.DataArray([[300, 255]], attrs={"units": "K", "_FillValue": 255}), nimes(), SEVIRI)
    assert_allclose(result["surface_temperature"], [[skin(), np.nan]])
    assert result["flag"].values.tolist() == [[0, PixelFlag.FILL]]


def test_a_short_wave_channel_has_no_temperature_in_daylight(tmp_path):
    crau().to_netcdf(tmp_path / "image.nc")
    options = {"terms": (0.9, 0, 0), "channel": "3.8-4um"}
    with pytest.warns(UpwellWarning, match="sees reflected sunlight"):
        day = surface.surface_temperature_map(tmp_path / "image.nc", **options)
    night = surface.surface_temperature_map(tmp_path / "image.nc", time="1987-06-01T00:00", **options)
    assert (day["flag"] == PixelFlag.MISSING_INPUT).all() and night.attrs["pixels_solved"] == 6


def test_a_retrieval_honours_sunlight_as_simulate_flags_it():
    band, profiles = Band("3.8-4um", modelled=False), atmosphere.as_profiles(day_and_nights())
    observed = xr.DataArray(np.full(3, 300.0), dims="profile")
    with pytest.warns(UpwellWarning, match="in daylight are flagged"):
        assert sunlight_flags(band, observed, profiles).tolist() == [0, PixelFlag.MISSING_INPUT, 0]
    assert not sunlight_flags(band, observed, profiles.assign(solar_zenith_angle=120.0)).any()
    with pytest.warns(UpwellWarning, match="holds by night only"):
        sunlight_flags(band, observed, profiles.drop_vars("time"))


def test_lazy_inputs_are_read_while_a_file_is_written(solve, tmp_path):
    upwell.write(atmosphere.as_profiles(day_and_nights()), tmp_path / "profiles.nc")
    stack = xr.concat([crau()] * 2, "time").assign_coords(time=NOON + np.array([0, 1], "m8[h]"))
    with xr.open_dataset(tmp_path / "profiles.nc") as lazy:
        result = solve(stack, lazy, output=tmp_path / "a.nc")
    with xr.open_dataset(tmp_path / "a.nc") as lazy:
        write_image(lazy, tmp_path / "b.nc")
    assert_array_equal(xr.load_dataset(tmp_path / "b.nc")["surface_temperature"], result["surface_temperature"])
