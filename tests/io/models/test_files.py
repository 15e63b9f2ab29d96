import gzip
import zipfile

import made_models as made
import numpy as np
import pytest
import xarray as xr
from made_files import saved
from numpy.testing import assert_allclose, assert_array_equal

import upwell
from upwell import InputError, UpwellWarning, io, physics
from upwell.schema import Flag

NAMES = ("pressure", "temperature", "h2o", "o3")


def assert_is_the_air(found, pressure, rtol=1e-6):
    """Each column holds the levels above its ground, and under them one at the ground."""
    assert_array_equal(found.time, np.repeat(made.TIMES, 6))
    assert_allclose(found.latitude, np.tile(np.repeat(made.LATITUDES, 3), 2))
    assert_allclose(found.longitude, np.tile(made.LONGITUDES, 4))
    assert_allclose(found.pressure[:, 0], made.GROUND.ravel(), rtol)
    columns = [np.moveaxis(values, 1, -1).reshape(12, -1) for values in made.air(pressure)]
    for row, ground in enumerate(made.GROUND.ravel()):
        above = columns[0][row] < ground
        for name, values in zip(NAMES, columns, strict=True):
            assert_allclose(found[name].values[row, 1 : above.sum() + 1], values[row, above], rtol, err_msg=name)
        assert np.isnan(found.pressure.values[row, above.sum() + 1 :]).all()
    assert_allclose(found.temperature[:, 0], (295 * (made.GROUND / 1000) ** 0.19 + made.WARMER).ravel(), atol=0.12)
    assert not (found.qc_flag & ~Flag.SURFACE_ESTIMATED.value).any()


def assert_same(found, expected):
    xr.testing.assert_allclose(found, expected, rtol=1e-6, atol=0)


@pytest.mark.parametrize("archive", made.ON_PRESSURE_LEVELS + made.ON_HYBRID_LEVELS)
def test_every_archive_gives_the_same_air(tmp_path, archive):
    path = saved(tmp_path, archive())
    found = io.read(path)
    assert_is_the_air(found, made.hybrid_pressure() if archive in made.ON_HYBRID_LEVELS else made.LEVELS[:, None, None])
    if archive in (made.gfs, made.wrf):
        xr.testing.assert_identical(xr.concat(list(io.read_chunks(path, chunk_bytes=6000)), "profile"), found)


@pytest.mark.parametrize(
    ("edition", "hybrid", "pack"), [(1, False, bytes), (2, False, gzip.compress), (2, True, bytes)]
)
def test_grib(tmp_path, caplog, edition, hybrid, pack):
    pytest.importorskip("cfgrib")
    found = io.read(saved(tmp_path, pack(made.grib(edition, hybrid))))
    assert_is_the_air(found, made.hybrid_pressure() if hybrid else made.LEVELS[:, None, None], 2e-5)
    assert found.attrs["passed_over"].startswith("u (")
    assert len(list(tmp_path.iterdir())) == 1 and not caplog.records


def test_grib_merges_with_netcdf_and_its_faults_are_named(tmp_path):
    pytest.importorskip("cfgrib")
    levels = made.grib(names=("t",))
    found = io.read([saved(tmp_path, made.era5().drop_vars("t"), "more.nc"), saved(tmp_path, levels, "levels.grib")])
    assert_is_the_air(found, made.LEVELS[:, None, None], 2e-5)
    with pytest.raises(InputError, match=r"cut\.grib: cannot be read as GRIB"):
        io.read(saved(tmp_path, levels[:-30], "cut.grib"))
    with pytest.raises(InputError, match="holds t twice"):
        io.read(saved(tmp_path, levels * 2))


def test_variables_in_several_files_are_merged_whatever_their_spans(tmp_path):
    field = made.era5()
    wider = field[["sp"]].reindex(latitude=[39.0, 40, 41, 42]).assign_coords(longitude=made.LONGITUDES - 360)
    parts = {
        "q late": field[["q"]].isel(valid_time=[1]),
        "sp": wider.rename(valid_time="time"),
        "t": field[["t"]],
        "q early": field[["q"]].isel(valid_time=[0]),
        "o3": field[["o3"]].isel(pressure_level=slice(None, None, -1)),
        "wind": field[["t"]].rename(t="u"),
    }
    paths = [saved(tmp_path, part, f"{name}.nc") for name, part in parts.items()]
    whole = io.read(saved(tmp_path, field))
    with zipfile.ZipFile(tmp_path / "all.zip", "w") as archive:
        for path in paths[::-1]:
            archive.write(path, path.name)
    for found in (io.read(paths), io.read(tmp_path / "all.zip")):
        assert_same(found, whole)
        assert found.attrs["passed_over"] == "u"


def test_files_of_other_times_are_joined_and_grouped_apart(tmp_path):
    field = made.era5()
    parts = [field[names].isel(valid_time=[when]) for names in (["t", "q", "o3"], ["sp"]) for when in (0, 1)]
    paths = [saved(tmp_path, part, f"{number}.nc") for number, part in enumerate(parts)]
    assert_same(io.read(paths), io.read(saved(tmp_path, field)))
    assert [set(group) for group in io.file_groups(paths)] == [{paths[0], paths[2]}, {paths[1], paths[3]}]


def test_a_file_that_fits_no_other_is_refused_by_name(tmp_path):
    field = made.era5()
    elsewhere = field.assign_coords(latitude=[11.0, 10])
    levels = saved(tmp_path, field[["t"]], "t.nc")
    with pytest.raises(InputError, match=r"q\.nc: cannot be merged with .*t\.nc"):
        io.read([levels, saved(tmp_path, elsewhere[["q"]], "q.nc")])
    with pytest.raises(InputError, match=r"sp\.nc: has no temperature or humidity on levels"):
        io.read([levels, saved(tmp_path, elsewhere[["sp"]], "sp.nc")])


def test_without_a_surface_pressure_the_lowest_level_stands_for_the_ground_and_is_flagged(tmp_path):
    found = io.read(saved(tmp_path, made.era5().drop_vars("sp")))
    assert found.sizes["level"] == made.LEVELS.size and (found.pressure[:, 0] == 1000).all()
    assert (upwell.simulate(found, "hirs-metop-a:8").qc_flag & Flag.SURFACE_ASSUMED.value).all()
    blank_under_the_ground = io.read(saved(tmp_path, made.merra2().drop_vars("PS")))
    assert blank_under_the_ground.pressure[:6, 0].values.tolist() == [1000, 925, 850, 700, 925, 700]
    assert (blank_under_the_ground.qc_flag == Flag.SURFACE_ASSUMED).all()
    field = made.era5()
    field["sp"][0, 0, 1] = np.nan
    one_missing = io.read(saved(tmp_path, field))
    assert_array_equal(one_missing.qc_flag[:3], [0, Flag.SURFACE_ASSUMED, 0])
    assert_array_equal(one_missing.temperature[1, :-1], found.temperature[1])


def test_the_ground_follows_from_the_orography_and_the_heights(tmp_path):
    field = made.era5()
    p, t = (np.moveaxis(values, 1, -1) for values in made.air()[:2])
    height = physics.height_from_pressure(p, t)
    geopotential = {"units": "m**2 s**-2"}
    field["z"] = (field.t.dims, 9.80665 * np.moveaxis(height, -1, 1), geopotential)
    orography = field[["sp"]].isel(valid_time=[0]).drop_vars("sp")
    orography["z"] = (field.sp.dims, 9.80665 * height[:1, :, :, 2:4].mean(axis=-1), geopotential)
    found = io.read([saved(tmp_path, field.drop_vars("sp")), saved(tmp_path, orography, "static.nc")])
    assert_allclose(found.pressure[:, 0], np.sqrt(850 * 700), atol=2)
    assert_allclose(found.elevation[0], height[0, 0, 0, 2:4].mean())


def test_the_skin_and_the_air_at_two_metres_are_used(tmp_path):
    field = made.era5()
    for name, value in {"skt": 310.0, "t2m": 301.0, "d2m": 285.0}.items():
        field[name] = xr.full_like(field.sp, value).assign_attrs(units="K")
    found = io.read(saved(tmp_path, field)).isel(profile=0)
    assert (found.surface_temperature, found.temperature[0]) == (310, 301)
    assert_allclose(found.h2o[0], physics.mole_fraction_from_dewpoint(1012, 285.0))


def test_humidity_that_is_negative_or_ends_early_is_bridged_and_flagged(tmp_path):
    field = made.era5().drop_vars("sp")
    clean = io.read(saved(tmp_path, field))
    field["q"][0, 7, 0, 0], field["o3"][0, 3, 0, 1] = -2e-7, -1e-9
    field["q"][0, 8:, 0, 2] = np.nan
    found = io.read(saved(tmp_path, field))
    flags = found.qc_flag.values[:4] & ~Flag.SURFACE_ASSUMED.value
    assert_array_equal(flags, [Flag.GAS_REPLACED, Flag.GAS_REPLACED, Flag.HUMIDITY_ESTIMATED, 0])
    others = made.LEVELS != 300
    power_law = np.interp(-np.log(made.LEVELS), -np.log(made.LEVELS[others]), np.log(clean.h2o[0, others]))
    assert_allclose(found.h2o[0], np.exp(power_law))
    assert_allclose(found.h2o[2], clean.h2o[2], 0.2)
    assert np.isnan(found.o3[1, 3])


def test_humidity_on_fewer_levels_goes_to_its_own(tmp_path):
    field = made.era5()
    low = field[["q"]].isel(pressure_level=slice(8))
    found = io.read([saved(tmp_path, field.drop_vars("q"), "t.nc"), saved(tmp_path, low, "q.nc")])
    assert_allclose(found.h2o[0, :9], io.read(saved(tmp_path, field)).h2o[0, :9])
    assert (found.qc_flag & Flag.HUMIDITY_ESTIMATED.value).all() and found.h2o[0, -1] < 5e-6


@pytest.mark.parametrize(
    ("said", "centre", "liquid_share"),
    [
        ({}, {}, lambda t: np.clip((t - 250.16) / 23, 0, 1) ** 2),
        ({"long_name": "relative humidity over liquid water"}, {"GRIB_centre": "edzw"}, np.ones_like),
        ({"comment": "with respect to water above 0 C and ice below"}, {}, lambda t: t >= 273.15),
        ({}, {"GRIB_centre": "kwbc"}, lambda t: np.clip((t - 253.16) / 20, 0, 1)),
    ],
)
def test_relative_humidity_is_over_what_its_model_takes(tmp_path, said, centre, liquid_share):
    field = made.era5().drop_vars("q").assign_attrs(centre)
    field["r"] = (field.t.dims, made.humidity(liquid_share), {"units": "%", **said})
    assert_is_the_air(io.read(saved(tmp_path, field)), made.LEVELS[:, None, None])


def test_what_is_assumed_or_passed_over_is_said_and_recorded(tmp_path):
    field = made.merra2().drop_vars("QV")
    field["RH"] = (field["T"].dims, made.humidity(np.ones_like) / 100, {"units": "1"})
    with pytest.warns(UpwellWarning, match="RH .* taken to be over liquid water"):
        assert "liquid water" in io.read(saved(tmp_path, field)).attrs["assumed"]
    with pytest.warns(UpwellWarning, match="passed over: sst$"):
        found = io.read(saved(tmp_path, made.era5().assign(sst=made.era5().sp, u=made.era5().t)))
    assert found.attrs["passed_over"] == "sst; u"


def test_the_final_release_of_era5_goes_before_the_preliminary_one(tmp_path):
    field = made.era5()
    final, preliminary = field.where(field.valid_time == made.TIMES[0]), field.copy(deep=True)
    preliminary["t"][0] += 3
    both = xr.concat([preliminary, final], xr.DataArray([5, 1], dims="expver", name="expver"))
    assert_same(io.read(saved(tmp_path, both)), io.read(saved(tmp_path, field)))


def test_a_control_runs_years_are_moved_with_a_warning(tmp_path):
    time = xr.date_range("0101-02-30", periods=2, calendar="360_day", use_cftime=True)
    with pytest.warns(UpwellWarning, match="outside 1700 to 2250"):
        found = io.read(saved(tmp_path, made.cmip().assign_coords(time=time)))
    assert found.time[0] == np.datetime64("1700-02-28")


@pytest.mark.parametrize(
    ("field", "cause"),
    [
        (made.cdo_hybrid().drop_vars("hyam"), "nothing gives the pressure of the levels"),
        (made.cmip_hybrid().drop_vars("ps"), "hybrid levels need the surface pressure"),
        (made.era5().drop_vars("number").expand_dims(number=2), "has the dimension number"),
        (made.era5().assign(t=made.era5().t.assign_attrs(units="m")), "t is in 'm'"),
    ],
)
def test_refusals_name_the_file_and_the_cause(tmp_path, field, cause):
    with pytest.raises(InputError, match=f"input: .*{cause}"):
        io.read(saved(tmp_path, field))


def test_real_model_levels_and_a_real_gfs_point(shared):
    with pytest.warns(UpwellWarning, match="passed over"):
        ifs = io.read(shared / "grids/cloudnet-ecmwf_model.nc")
    assert ifs.sizes == {"profile": 25, "level": 138}
    assert_allclose(ifs.pressure[0, :3], [967.04, 965.90, 963.50])
    gfs = io.read(shared / "grids/gfs-ncss-point.nc")
    assert (gfs.time.item(), gfs.longitude.item()) == (np.datetime64("2015-06-12T15", "ns").item(), -105)
    assert (gfs.pressure[0, 0], gfs.pressure[0, -1]) == (1000, 10)


def test_a_field_that_ends_low_is_continued_and_flagged_when_it_is_simulated(tmp_path):
    field = made.era5()
    low = io.read(saved(tmp_path, field.sel(pressure_level=slice(1000, 10)), "low.nc"))
    assert low.pressure.min() == 10
    result, whole = (upwell.simulate(each, "hirs-metop-a:1") for each in (low, io.read(saved(tmp_path, field))))
    assert (result.qc_flag & Flag.TOP_ESTIMATED.value).all() and not (whole.qc_flag & Flag.TOP_ESTIMATED.value).any()
    assert_allclose(result.brightness_temperature, whole.brightness_temperature, atol=4)


def test_the_lack_of_humidity_is_told_in_the_models_own_words(tmp_path):
    dry = io.read(saved(tmp_path, made.era5().drop_vars("q")))
    with pytest.raises(InputError, match=r"\(q\).*\(r\)"):
        upwell.simulate(dry, "hirs-metop-a:8")
