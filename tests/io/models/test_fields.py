import made_models as made
import numpy as np
import pytest
import xarray as xr
from made_files import saved
from made_soundings import sounding
from numpy.testing import assert_allclose

import upwell
from upwell import InputError, UpwellWarning, io
from upwell.io.models import column_dimensions, is_model_field, profiles_from_field


@pytest.mark.parametrize("archive", [made.era5, made.gfs, made.cmip_hybrid, made.cdo_hybrid, made.wrf])
def test_an_open_dataset_gives_what_its_file_does_on_its_own_dimensions(tmp_path, archive):
    field = archive()
    found, flat = profiles_from_field(field), io.read(saved(tmp_path, field))
    assert is_model_field(field) and not is_model_field(found) and not is_model_field(flat)
    assert found.temperature.dims == (*column_dimensions(field), "level")
    assert {"time", "latitude", "longitude"} <= set(found.coords)
    for dim in set(column_dimensions(field)) & set(field.indexes):
        assert found.indexes[dim].equals(field.indexes[dim])
    for name in flat.data_vars:
        assert_allclose(found[name].values.reshape(flat[name].shape), flat[name])


@pytest.mark.parametrize("archive", [made.era5, made.cmip_hybrid])
def test_lazy_stays_lazy(archive):
    dask = pytest.importorskip("dask")

    def refuse(*_, **__):
        raise AssertionError("values were computed")

    field = archive()
    chunked = field.chunk(dict.fromkeys(field.dims, 2))
    with dask.config.set(scheduler=refuse):
        lazy = profiles_from_field(chunked)
    assert all(lazy[name].chunks for name in lazy.data_vars)
    xr.testing.assert_identical(lazy.compute(scheduler="synchronous"), profiles_from_field(field))


def test_one_column_and_an_ensemble():
    field = made.era5()
    whole = profiles_from_field(field)
    one = {"valid_time": 1, "latitude": 1, "longitude": 0}
    xr.testing.assert_identical(profiles_from_field(field.isel(one)), whole.isel(one))
    members = profiles_from_field(field.drop_vars("number").expand_dims(number=[0, 1]))
    assert_allclose(members.h2o.sel(number=1), whole.h2o)


def test_other_units_and_quantities_give_the_same_profiles():
    pint = pytest.importorskip("pint")
    field = made.era5()
    other = field.assign(
        t=(field.t - 273.15).assign_attrs(units="degC"),
        q=(field.q.dims, pint.UnitRegistry().Quantity(field.q.values * 1000, "g/kg")),
        sp=field.sp.drop_attrs(),
    )
    xr.testing.assert_allclose(profiles_from_field(other), profiles_from_field(field), rtol=1e-12, atol=0)


def test_other_gases_by_mass_and_by_volume():
    field = made.era5()
    field["co2"] = xr.full_like(field.t, 400e-6 * 44.01 / 28.9647).assign_attrs(units="kg kg**-1")
    field["ch4"] = xr.full_like(field.t, 1800).assign_attrs(units="1e-9")
    top = profiles_from_field(field).isel(valid_time=0, latitude=0, longitude=0, level=-1)
    assert_allclose([top.co2, top.ch4], [400e-6, 1.8e-6], 1e-4)


def test_what_is_no_field_and_what_a_field_lacks():
    profiles = upwell.soundings.complete(sounding())
    assert not any(map(is_model_field, [sounding(), profiles, profiles.drop_vars("h2o"), xr.Dataset()]))
    with pytest.raises(InputError, match=r"no humidity .* \(q, .* \(r, "):
        profiles_from_field(made.era5().drop_vars("q"))
    with pytest.warns(UpwellWarning, match="passed over: sst"):
        assert profiles_from_field(made.era5().assign(sst=made.era5().sp)).attrs["passed_over"] == "sst"
    assert np.isfinite(profiles_from_field(made.era5().isel(valid_time=slice(0))).pressure).all()
