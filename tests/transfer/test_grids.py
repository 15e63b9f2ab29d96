"""Profiles on any dimensions, in memory and in Dask arrays."""

import dask
import numpy as np
import pytest
import xarray as xr
from constructed import atmospheres

import upwell
from upwell import InputError
from upwell.schema.radiances import as_rows
from upwell.transfer import lazy

CHANNELS = "hirs-metop-a:2,8,12"
DIMS = ("time", "latitude", "longitude")


@pytest.fixture
def grid():
    """A field as models keep theirs, with the levels before the latitudes."""
    columns = atmospheres(24)
    coords = {
        "time": np.array(["2021-01-15T12", "2021-07-15T00"], "datetime64[ns]"),
        "latitude": [50.0, 40.0, 30.0],
        "longitude": [0.0, 90.0, 180.0, 270.0],
        "step": ("time", [0, 1]),
    }
    fields = {name: ((*DIMS, "level"), columns[name].values.reshape(2, 3, 4, -1)) for name in ("temperature", "h2o")}
    fields["pressure"] = ("level", columns.pressure.values[0])
    return xr.Dataset(fields, coords).transpose("time", "level", ...)


def test_a_grid_keeps_its_dimensions_and_equals_its_columns(grid):
    angles = xr.DataArray([30.0, 20, 10], {"latitude": [30.0, 40, 50]})
    result = upwell.simulate(grid, CHANNELS, zenith_angle=angles, jacobians="h2o")
    assert result.jacobian_h2o.dims == (*DIMS, "channel", "level") and result.qc_flag.dims == DIMS
    assert all(result[name].equals(grid[name]) for name in grid.coords)
    column = upwell.simulate(grid.isel(time=1, latitude=2, longitude=1), CHANNELS, zenith_angle=30, jacobians="h2o")
    for name in ("brightness_temperature", "jacobian_h2o", "qc_flag"):
        np.testing.assert_allclose(result[name][1, 2, 1], column[name][0], rtol=1e-6)
    assert as_rows(result).isel(profile=21).latitude == 30
    np.testing.assert_array_equal(as_rows(result).radiance[21], result.radiance[1, 2, 1])


def test_stacked_profiles_can_be_unstacked(grid):
    result = upwell.simulate(grid.stack(profile=DIMS), CHANNELS).unstack("profile")
    expected = upwell.simulate(grid, CHANNELS).radiance
    np.testing.assert_array_equal(result.radiance.transpose(*DIMS, ...).reindex_like(expected), expected)


def refuse(*arguments, **keywords):
    raise AssertionError("something was computed")


@pytest.mark.parametrize("chunks", [{"time": 1, "longitude": 3}, {"level": 7}])
@pytest.mark.parametrize("options", [{"jacobians": "temperature", "emissivity": "sea"}, {"cloud_top_pressure": 500}])
def test_dask_arrays_give_a_lazy_result(grid, chunks, options, monkeypatch):
    monkeypatch.setattr(lazy, "_MOST_PROFILES", 8)
    grid["surface_temperature"] = grid.temperature.isel(level=0) + 2
    angles = (10 + 0 * grid.surface_temperature).assign_attrs(units="degree")
    with dask.config.set(scheduler=refuse):
        result = upwell.simulate(grid.chunk(chunks), CHANNELS, zenith_angle=angles.chunk(), **options)
    assert max(np.prod(block.shape) for block in result.qc_flag.data.blocks.ravel()) <= 8
    xr.testing.assert_identical(result.compute(), upwell.simulate(grid, CHANNELS, zenith_angle=angles, **options))


def test_lazy_rows_keep_what_identifies_them():
    profiles = atmospheres(5).assign(station=("profile", list("abcde")), latitude=40.0, elevation=("profile", [0] * 5))
    result = upwell.simulate(profiles.chunk(profile=2), CHANNELS)
    assert result.radiance.chunks == ((2, 2, 1), (3,))
    xr.testing.assert_identical(result.compute(), upwell.simulate(profiles, CHANNELS))


def test_a_mistake_is_found_before_anything_is_computed(grid):
    with pytest.raises(InputError, match="mole fraction"):
        upwell.simulate(grid.assign(h2o=grid.h2o.assign_attrs(units="kg/kg")).chunk(), CHANNELS)
    with pytest.raises(InputError, match="can only have"):
        upwell.simulate(grid.chunk(), CHANNELS, zenith_angle=xr.DataArray([0, 10], dims="view"))
