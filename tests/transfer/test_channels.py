"""Channels that hold what the engines leave out are flagged: sunlight, non-equilibrium and Zeeman splitting."""

import numpy as np
import pytest
import xarray as xr
from constructed import atmospheres, line_record, write_continuum, write_lines

import upwell
from upwell import InputError
from upwell.schema import REJECTED, Flag
from upwell.schema.radiances import ChannelFlag

BANDS = "900-901cm-1,1950-1951cm-1,2100-2101cm-1,2350-2351cm-1,2600-2601cm-1"
SUN, BOTH, UNKNOWN = ChannelFlag.SUNLIGHT, ChannelFlag.SUNLIGHT | ChannelFlag.NON_EQUILIBRIUM, ChannelFlag.SUN_UNKNOWN
BY_DAY = [0, 0, SUN, BOTH, SUN]


@pytest.fixture(scope="module")
def data(tmp_path_factory):
    folder = tmp_path_factory.mktemp("short-waves")
    return write_continuum(write_lines(folder, [line_record(2, 2350.5, 1e-23)], (600, 2800)))


@pytest.fixture(scope="module")
def simulator(data):
    return upwell.transfer.Simulator(BANDS, engine="exact", data=data, threads=1)


def placed(longitudes):
    noon = np.datetime64("2021-03-20T12:07")  # at Greenwich, at the equinox
    return atmospheres(len(longitudes), 12).assign(time=noon, latitude=45.0, longitude=("profile", longitudes))


def test_day_twilight_and_night_from_the_time_and_place(simulator):
    result = simulator(placed([0.0, 85, 100, 180]))
    assert result.channel_flag.values.tolist() == [BY_DAY, BY_DAY, [0, 0, 0, ChannelFlag.NON_EQUILIBRIUM, 0], [0] * 5]
    assert (result.qc_flag.values & Flag.CHANNEL_FLAGGED != 0).tolist() == [True, True, True, False]
    assert not (result.qc_flag & REJECTED.value).any() and result.brightness_temperature.notnull().all()


def test_a_given_angle_comes_first(simulator):
    profiles = placed([0.0, 180, 0])
    expected = [[0] * 5, BY_DAY, BY_DAY]
    assert simulator(profiles, solar_zenith_angle=[150, 30, np.nan]).channel_flag.values.tolist() == expected
    radians = xr.DataArray(np.radians([150, 30, np.nan]), dims="profile", attrs={"units": "rad"})
    assert simulator(profiles.assign(solar_zenith_angle=radians)).channel_flag.values.tolist() == expected
    with pytest.raises(InputError, match="solar_zenith_angle must be from 0 to 180"):
        simulator(profiles, solar_zenith_angle=-5)


def test_an_unknown_sun_counts_as_up(simulator):
    flags = simulator(placed([0.0]).drop_vars("longitude")).channel_flag.values[0]
    assert flags.tolist() == [0, 0, SUN | UNKNOWN, BOTH | UNKNOWN, SUN | UNKNOWN]


def test_the_edge_of_the_water_band_is_flagged_where_a_reflecting_surface_shows(simulator):
    result = simulator(placed([0.0, 0, 180]), emissivity=[0.9, 1, 0.9])
    assert result.channel_flag.values[:, :2].tolist() == [[0, SUN], [0, 0], [0, 0]]


def test_arrays_and_soundings_have_the_same_flags(simulator):
    air = [values.values[0] for values in atmospheres(1, 12).values()]
    assert simulator.arrays(*air, time="2021-03-20 12:00", latitude=45, longitude=0).channel_flag.tolist() == BY_DAY
    assert not simulator.arrays(*air, solar_zenith_angle=120).channel_flag.any()
    assert simulator(upwell.examples.nimes_sounding()).channel_flag.values.tolist() == [BY_DAY]


def test_zeeman_splitting_is_flagged_at_night_too():
    result = upwell.simulate(placed([180.0]), "amsua-noaa-19:5,ssmis-f17:20")
    assert result.channel_flag.values.tolist() == [[0, ChannelFlag.ZEEMAN]]
    assert result.qc_flag.item() & Flag.CHANNEL_FLAGGED


@pytest.mark.parametrize("suffix", [".nc", ".csv"])
def test_the_flags_reach_the_output(cli, data, tmp_path, suffix):
    placed([180.0]).to_netcdf(tmp_path / "night.nc")
    arguments = (
        "simulate",
        tmp_path / "night.nc",
        "-i",
        BANDS,
        "--engine",
        "exact",
        "--data",
        data,
        "--solar-zenith",
        40,
    )
    assert "channel_flagged 1" in cli(*arguments, "-o", tmp_path / f"out{suffix}").out
    flags = upwell.read(tmp_path / f"out{suffix}").channel_flag
    assert flags.values.tolist() == [BY_DAY] and flags.attrs["flag_meanings"].startswith("sunlight non_equilibrium")
    assert "sunlight non_equilibrium" in cli(*arguments).out
