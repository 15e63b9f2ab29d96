"""Users' own microwave channels: from offsets, from text and from response files."""

import numpy as np
import pytest
import xarray as xr
from constructed import atmospheres

import upwell
from upwell import InputError
from upwell.instruments import Passband, built_in, instrument_from_file, microwave_radiometer, read_responses
from upwell.instruments.kinds import MicrowaveSounder, Radiometer
from upwell.instruments.selection import select

GHZ = 29.9792458  # in 1 cm⁻¹
SIDEBANDS = Passband.from_offsets(183.31, 7, width=2)


def write(path, x, y, header=""):
    np.savetxt(path, np.transpose([x, y]), header=header, comments="")
    return path


def kelvin(instruments):
    return upwell.simulate(atmospheres(3), instruments, emissivity=0.7).brightness_temperature.values


def test_a_data_sheets_channel_is_the_catalogues():
    own = Passband.from_offsets(57.290344, [0.3222, 0.048], 0.036, "h")
    np.testing.assert_allclose(own.sidebands, built_in()["amsua-aqua"].passbands[10].sidebands, rtol=1e-12)
    assert select("57.290344±0.3222±0.048w0.036GHz-h")[0].instrument.passbands == (own,)
    assert select("23.8w0.25GHz")[0].instrument.passbands[0].sidebands == [(23.675, 23.925)]


def test_units_are_honoured():
    def megahertz(value):
        return xr.DataArray(value, attrs={"units": "MHz"})

    assert Passband.from_offsets(megahertz(183310), megahertz(7000), megahertz(2000)).sidebands[1] == pytest.approx(
        (189.31, 191.31)
    )
    assert microwave_radiometer("own", megahertz([23800.0])).passbands[0].centre == pytest.approx(23.8)


@pytest.mark.parametrize(
    "make",
    [
        lambda: Passband.from_offsets(57.29, 0.217, 78),
        lambda: Passband.from_offsets(57.29, [0.3, 0.01], 0.03),
        lambda: Passband.from_offsets(57.29, [0.3, 0.1, 0.01]),
        lambda: Passband.from_offsets(57.29, np.nan),
        lambda: Passband.from_offsets(57.29, 0.2, -0.1),
        lambda: Passband(57.29, 0.2, 0.3, second=(0.1, 0.15)),
        lambda: Passband.from_response([-1, 1], [1, 1]),
        lambda: Passband.from_response([89, 90], [0, 0]),
    ],
)
def test_impossible_channels(make):
    with pytest.raises(InputError):
        make()


def test_a_measured_response_is_the_weighted_mean_of_its_frequencies():
    frequency, response = [180.0, 180.2, 181.0, 182.0, 184.5, 185.0, 186.5], [0, 1, 0.6, 0, 0, 0.9, 0]
    comb = np.arange(180.025, 186.5, 0.05)
    measured = microwave_radiometer("measured", [Passband.from_response(frequency, response)])
    radiance = upwell.simulate(atmospheres(3), [measured, microwave_radiometer("comb", comb)]).radiance.values
    expected = np.average(radiance[:, 1:], axis=1, weights=np.interp(comb, frequency, response))
    np.testing.assert_allclose(radiance[:, 0], expected, rtol=0.02 / 250)


@pytest.mark.parametrize(
    ("header", "scale"), [("frequency_GHz response", 1), ("MHz response", 1e3), ("cm-1 srf", 1 / GHZ), ("", 1 / GHZ)]
)
def test_a_file_with_sidebands_is_a_microwave_channel(tmp_path, header, scale):
    frequency, response = SIDEBANDS.curve()
    path = write(tmp_path / "mine.txt", (frequency + np.tile([-1e-4, 0, 0, 1e-4], 2)) * scale, response, header)
    assert isinstance(instrument_from_file(path), MicrowaveSounder)
    np.testing.assert_allclose(kelvin(path), kelvin(microwave_radiometer("flat", [SIDEBANDS])), atol=0.02)


def test_a_single_band_that_could_be_either_needs_its_unit(tmp_path):
    path = write(tmp_path / "window.txt", np.array([87, 87.3, 89.1, 89.4]) / GHZ, [0, 1, 1, 0])
    with pytest.raises(InputError, match=r"window\.txt.*microwave channel at 88\.2 GHz.*frequency_GHz"):
        select(path)
    assert instrument_from_file(path, unit="cm-1").passbands[0].centre == pytest.approx(88.2)
    for microns in ([3.92, 3.93, 3.99, 4.0], [5.6, 5.75, 6.55, 6.7]):  # of MODIS and of ABI
        assert isinstance(instrument_from_file(write(tmp_path / "band.txt", microns, [0, 1, 1, 0])), Radiometer)


def test_a_file_on_the_command_line(cli, tmp_path):
    atmospheres(3).to_netcdf(tmp_path / "profiles.nc")
    path = write(tmp_path / "mine.txt", [23.6, 23.7, 23.9, 24.0], [0, 1, 1, 0], "frequency_GHz response")
    options = "-i", f"{path},183.31+-7w2GHz", "--emissivity", 0.7, "-o", tmp_path / "out.nc"
    assert cli("simulate", tmp_path / "profiles.nc", *options).status == 0
    expected = kelvin([instrument_from_file(path), microwave_radiometer("flat", [SIDEBANDS])])
    np.testing.assert_allclose(xr.load_dataset(tmp_path / "out.nc").brightness_temperature, expected, atol=1e-3)


def test_real_files_of_atms_abi_and_aster(shared):
    cases = shared.parent / "cases/images-and-sunlight"
    np.testing.assert_allclose(kelvin(cases / "atms_j2_ch18.txt"), kelvin("atms-noaa-21:18"), atol=0.3)
    for path, centre in (
        (cases / "GOES-R_ABI_FM4_SRF_CWG_ch13.txt", 1e4 / 10.32),
        (shared / "spectroscopy-2/srf/aster/band_13", 1e4 / 10.657),
    ):
        assert read_responses(path)[0].planck.wavenumber[0] == pytest.approx(centre, rel=0.002)
