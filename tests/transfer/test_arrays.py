"""`Simulator.arrays` gives what `simulate` does, however often and from however many threads it is called."""

import pickle
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest
import xarray as xr
from constructed import atmospheres

import upwell
from upwell import InputError, UpwellWarning
from upwell.schema import Flag
from upwell.transfer import Simulator

CHANNELS = "hirs-metop-a:2,8,12,mhs-metop-a:3"
PLACE = {"time": np.datetime64("2021-04-15T12"), "latitude": 50.0}


def air(profiles):
    return [profiles[name].values for name in ("pressure", "temperature", "h2o")]


def assert_same(arrays, dataset):
    for name, values in dataset.data_vars.items():
        np.testing.assert_array_equal(getattr(arrays, name), values, err_msg=name)


@pytest.mark.parametrize("count", [0, 1, 3, 80])
@pytest.mark.parametrize("channels", [CHANNELS, "hirs-metop-a:9"])
def test_many_profiles_equal_the_dataset(count, channels):
    profiles, angles = atmospheres(count), np.linspace(0, 50, count)
    simulator = Simulator(channels, jacobians="temperature,h2o,o3,emissivity", weighting_functions=True)
    expected = simulator(profiles.assign(PLACE | {"co2": 4e-4}), zenith_angle=angles, emissivity=0.9)
    found = simulator.arrays(*air(profiles), co2=4e-4, zenith_angle=angles, emissivity=0.9, o3=None, **PLACE)
    assert_same(found, expected.drop_vars("pressure"))


def test_a_loop_keeps_nothing_of_the_profile_before():
    profiles = atmospheres(6).assign(PLACE)
    profiles["pressure"][1, 30:] = np.nan  # continued above its top
    profiles["pressure"][3, 10:] = np.nan  # a slab
    profiles["temperature"][4] += 80
    simulator = Simulator(CHANNELS, jacobians="temperature")
    found = [simulator.arrays(*air(profiles.isel(profile=row)), **PLACE) for row in range(6)]
    expected = simulator(profiles).drop_vars("pressure")
    for row, each in enumerate(found):
        assert each.jacobian_temperature.shape == (4, 40)
        for name, values in expected.isel(profile=row).data_vars.items():
            np.testing.assert_allclose(getattr(each, name), values, rtol=1e-6, atol=1e-9, err_msg=name)
    assert [bool(each.qc_flag) for each in found] == [False, True, False, True, True, False]


def test_a_bad_profile_is_flagged_and_the_next_is_sound():
    simulator, (pressure, temperature, h2o) = Simulator(CHANNELS), air(atmospheres(1).isel(profile=0))
    good = simulator.arrays(pressure, temperature, h2o)
    with pytest.warns(UpwellWarning, match="profile 0: a temperature"):
        bad = simulator.arrays(pressure, temperature - 273.15, h2o)
    assert bad.qc_flag == Flag.INVALID_PROFILE and np.isnan(bad.brightness_temperature).all()
    np.testing.assert_array_equal(simulator.arrays(pressure, temperature, h2o).radiance, good.radiance)
    assert simulator.arrays(pressure, temperature, h2o, latitude=np.nan).qc_flag == Flag.PLACE_ASSUMED


def test_lists_units_and_masks():
    from metpy.units import units

    simulator, (pressure, temperature, h2o) = Simulator(CHANNELS), air(atmospheres(1).isel(profile=0))
    expected = simulator.arrays(pressure, temperature, h2o, zenith_angle=50, time="2021-07-15")
    found = simulator.arrays(
        pressure * 100 * units.Pa,
        xr.DataArray(temperature - 273.15, attrs={"units": "degC"}),
        list(h2o),
        o3=np.ma.array(np.full(40, 1e-5), mask=True),
        zenith_angle=np.radians(50) * units.radian,
        time=np.array("2021-07-15", "datetime64[D]"),
    )
    np.testing.assert_allclose(found.brightness_temperature, expected.brightness_temperature, atol=1e-3)


@pytest.mark.parametrize("more", [{}, {"cloud_top_pressure": 400}])
def test_a_spectrum_of_emissivity_and_other_views(more):
    profile, simulator = atmospheres(1), Simulator(CHANNELS)
    spectrum = xr.DataArray([0.9, 0.5], {"emissivity_wavenumber": [900.0, 5.0]})
    found = simulator.arrays(
        *air(profile.isel(profile=0)), emissivity=[0.9, 0.5], emissivity_wavenumber=[900, 5], **PLACE, **more
    )
    assert_same(found, simulator(profile.assign(PLACE), emissivity=spectrum, **more).isel(profile=0))


def test_labelled_arguments_are_paired_by_their_labels():
    profiles, simulator = atmospheres(3).assign_coords(profile=[5, 6, 7]), Simulator(CHANNELS)
    angles = xr.DataArray([0.0, 20, 40], {"profile": [7, 6, 5]})
    spectrum = xr.DataArray([0.9, 0.7, 0.5], {"emissivity_wavenumber": [900.0, 100, 5]})
    options = {"zenith_angle": angles, "emissivity": spectrum}
    found = simulator.arrays(profiles.pressure.T, profiles.temperature[::-1], profiles.h2o, **options)
    assert_same(found, simulator(profiles, **options))


def test_the_sea_and_uncertainties():
    profiles = atmospheres(2)
    for simulator in (Simulator(CHANNELS), Simulator(CHANNELS, uncertainty={"temperature_random": 0.3})):
        for wind in (3, 15):
            found = simulator.arrays(*air(profiles), emissivity="sea", wind_speed=wind)
            assert_same(found, simulator(profiles, emissivity="sea", wind_speed=wind))


def test_threads_share_a_simulator():
    profiles, simulator = atmospheres(200), Simulator("hirs-metop-a:1-12")
    with ThreadPoolExecutor(4) as pool:
        found = [each.radiance for each in pool.map(simulator.arrays, *air(profiles))]
    np.testing.assert_allclose(found, simulator(profiles).radiance, rtol=1e-6)


def test_a_simulator_pickles():
    simulator, sounding = Simulator(CHANNELS, jacobians="h2o"), upwell.examples.nimes_sounding()
    simulator.arrays(*air(atmospheres(1)))
    xr.testing.assert_identical(pickle.loads(pickle.dumps(simulator))(sounding), simulator(sounding))


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"temperature": np.full(39, 250.0)}, "temperature has the shape"),
        ({"pressure": np.ones((2, 2, 40))}, "must have the shape"),
        ({"pressure": np.geomspace(0.1, 1000, 40)}, "top down"),
        ({"zenith_angle": 95}, "zenith_angle must be"),
        ({"zenith_angle": np.zeros(40)}, "zenith_angle has the shape"),
        ({"emissivity": "grass"}, "must be a number"),
        ({"emissivity_wavenumber": [900, 1000]}, "one value for each"),
        ({"wind_speed": 5}, "no effect"),
        ({"time": "03/04/2021"}, "ambiguous"),
    ],
)
def test_mistakes(change, message):
    given = {name: values.values[0] for name, values in atmospheres(1).items()}
    with pytest.raises(InputError, match=message):
        Simulator(CHANNELS).arrays(**given | change)


def test_an_unknown_argument_or_result_is_named():
    with pytest.raises(TypeError, match="ozone"):
        Simulator(CHANNELS).arrays(*air(atmospheres(1)), ozone=1e-6)
    with pytest.raises(AttributeError, match="no jacobian_h2o, only brightness_temperature"):
        _ = Simulator(CHANNELS).arrays(*air(atmospheres(1))).jacobian_h2o
