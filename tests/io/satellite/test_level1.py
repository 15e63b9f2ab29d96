"""The agencies' formats, on constructed files: flags, fills, variants and refusals."""

import gzip

import numpy as np
import pytest
import xarray as xr
from made_files import saved
from made_satellites import IET_2020, geolocation, hdf5, ncep_bufr, sdr, wmo_bufr

import upwell
from upwell import InputError, UpwellWarning
from upwell.io.satellite.apodisation import apodised
from upwell.physics import planck_radiance, temperature_from_radiance

NEW_YEAR = np.datetime64("2020-01-01")


@pytest.mark.parametrize(("sequence", "replications"), [(340001, ()), (340007, ()), (340008, (2, 1, 1, 1))])
def test_iasi_takes_its_scales_from_the_bands_that_have_them(tmp_path, sequence, replications):
    bands = [] if sequence == 340001 else [(1, 1997), (1998, 5116), (5117, 8461)]
    values = {"#1#channelScaleFactor": 7, "#2#channelScaleFactor": 8}
    for rank, (first, last) in enumerate([*bands, (1, 3340), (3341, 8461)], 1):
        values |= {f"#{rank}#startChannel": first, f"#{rank}#endChannel": last}
    for rank, (number, factor) in enumerate([(2821, 7), (4000, 8)], 1):
        scaled = round(planck_radiance(645 + 0.25 * (number - 1), 260) * 10 ** (factor - 5))
        values |= {f"#{rank}#channelNumber": number, f"#{rank}#scaledIasiRadiance": scaled}
    found = upwell.read(saved(tmp_path, wmo_bufr(sequence, values, replications=replications)))
    assert found["channel"].values.tolist() == ["iasi:2821", "iasi:4000"]
    np.testing.assert_allclose(found["brightness_temperature"], 260, atol=0.01)


def test_a_scan_line_that_the_instruments_mode_left_uncalibrated_is_missing(tmp_path):
    values = {"satelliteIdentifier": 4, "satelliteSensorIndicator": 3, "scanLineQualityFlagsForAtovs": [0, 2**14]}
    values |= {"tovsOrAtovsOrAvhrrInstrumentationChannelNumber": 32, "brightnessTemperature": 250}
    found = upwell.read(saved(tmp_path, wmo_bufr(310008, values, 2)))
    np.testing.assert_array_equal(found["brightness_temperature"].sel(channel="amsua-metop-a:5"), [250, np.nan])


def test_atms_in_bufr_says_which_temperature_it_gives(tmp_path):
    values = {"satelliteIdentifier": [225, 225, 224], "channelNumber": 7, "antennaTemperature": 230}
    values |= {"brightnessTemperature": [231, 230, 231], "channelDataQualityFlags": [0, 0, 2**8]}
    found = upwell.read(saved(tmp_path, wmo_bufr(310061, values, 3, [1])))
    assert found["channel"].values.tolist() == ["atms-noaa-20:7", "atms-npp:7"]
    assert found["is_antenna_temperature"].values.tolist() == [0, 1, 0]
    np.testing.assert_array_equal(found["brightness_temperature"], [[231, np.nan], [230, np.nan], [np.nan] * 2])


def test_nceps_bufr_is_read_by_its_own_tables(tmp_path):
    content = ncep_bufr([(223, 12.3456, [250.25, np.nan]), (206, -50, [200, 210])])
    found = upwell.read(saved(tmp_path, gzip.compress(content)))
    assert found["channel"].values.tolist() == [f"amsua-noaa-{n}:{k}" for n in (19, 15) for k in (1, 2)]
    np.testing.assert_allclose(found["brightness_temperature"], [[250.25, *[np.nan] * 3], [np.nan, np.nan, 200, 210]])
    np.testing.assert_allclose([found["latitude"], found["longitude"]], [[12.3456, -50], [10, 10]])
    assert found["is_antenna_temperature"].values.tolist() == [1, 0]
    assert (found["time"] == np.datetime64("2020-01-02T03:04:05")).all()
    with pytest.warns(UpwellWarning, match="cut or damaged: 1"):
        assert upwell.read(saved(tmp_path, content + content[:-20])).sizes["pixel"] == 2


def test_damage_to_nceps_bufr_is_a_warning_or_an_error(tmp_path):
    content, rng = ncep_bufr([(223, 0, [250, 251])] * 2), np.random.default_rng(0)
    outcomes = set()
    for _ in range(60):
        damaged = np.frombuffer(content, np.uint8).copy()
        damaged[rng.integers(damaged.size - 500, damaged.size, 3)] = rng.integers(0, 256, 3)
        try:
            outcomes.add(upwell.io.kind_of(upwell.read(saved(tmp_path, damaged.tobytes()))))
        except (InputError, UpwellWarning):
            outcomes.add("refused")
    assert outcomes == {"observations", "refused"}


@pytest.fixture
def atms():
    """Two granules of one scan, each with its own factors; one fill, and one channel with a gain error."""
    stored, flags = np.full((2, 3, 22), 25_000, "u2"), np.zeros((2, 22), "u1")
    stored[0, 0, 0], flags[1, 5] = 65_533, 0b10
    return {
        "BrightnessTemperature": stored,
        "BrightnessTemperatureFactors": np.array([0.01, 0, 0.008, 10], "f4"),
        "BeamTime": np.full((2, 3), IET_2020),
        "QF19_SCAN_ATMSSDR": np.array([0b10, 0b1], "u1"),
        "QF20_ATMSSDR": flags,
    }


def test_an_sdr_finds_its_positions_in_itself_in_the_call_or_beside_it(tmp_path, atms):
    places = {"ATMS-SDR-GEO": geolocation((2, 3))}
    for name in ("one", "two", "other"):
        (tmp_path / name).mkdir()
    whole = upwell.read(sdr(tmp_path / "one", "GATMO-SATMS", places | {"ATMS-SDR": atms}))
    expected = np.repeat([250.0, 210], 3)[:, None] * np.ones(22)
    expected[0, 0] = expected[3:, 5] = np.nan
    np.testing.assert_allclose(whole["brightness_temperature"], expected, rtol=1e-6)
    assert whole["is_suspect"].values.tolist() == [0, 0, 0, 1, 1, 1]
    assert whole["channel"][0] == "atms-noaa-20:1" and (whole["time"] == NEW_YEAR).all()

    data, apart = sdr(tmp_path / "two", "SATMS", {"ATMS-SDR": atms}), sdr(tmp_path / "other", "GATMO", places)
    with pytest.raises(InputError, match=r"SATMS.*holds no positions: give the granule's GATMO"):
        upwell.read(data)
    with pytest.raises(InputError, match="holds positions alone"):
        upwell.read(apart)
    assert upwell.read([apart, data]).equals(whole)
    beside = sdr(tmp_path / "two", "GATMO", places)
    assert all(upwell.read(given).equals(whole) for given in (data, beside, tmp_path / "two"))


def test_a_tdr_is_antenna_temperature(tmp_path, atms):
    arrays = {name.replace("Brightness", "Antenna"): values for name, values in atms.items()}
    path = sdr(tmp_path, "GATMO-TATMS", {"ATMS-SDR-GEO": geolocation((2, 3)), "ATMS-TDR": arrays})
    assert upwell.read(path)["is_antenna_temperature"].all()


def test_cris_sdr_is_unapodised_and_hamming_takes_out_its_ripple(tmp_path):
    arrays = {"QF3_CRISSDR": np.array([[[[0, 0, 0], [0, 2, 0]]]], "u1")}
    for band, first, spacing, count in (("LW", 650, 0.625, 717), ("MW", 1210, 1.25, 437), ("SW", 2155, 2.5, 163)):
        ripple = 1 + 0.05 * (-1.0) ** np.arange(count)
        spectrum = ripple * planck_radiance(first + spacing * (np.arange(count) - 2), 270)
        arrays[f"ES_Real{band}"] = np.broadcast_to(spectrum, (1, 1, 2, count))
    places = geolocation((1, 1, 2)) | {"FORTime": np.array([[IET_2020]])}
    found = upwell.read(sdr(tmp_path, "GCRSO-SCRIS", {"CrIS-SDR-GEO": places, "CrIS-SDR": arrays}))
    assert found.sizes == {"pixel": 2, "channel": 1305} and not found["is_apodised"].any()
    assert np.flatnonzero(found["radiance"][1].isnull()).tolist() == list(range(713, 1146))
    smooth = apodised(found)["brightness_temperature"][0]
    assert np.flatnonzero(smooth.isnull()).tolist() == [0, 712, 713, 1145, 1146, 1304]
    left = temperature_from_radiance(1210 + 1.25 * 2, planck_radiance(1210 + 1.25 * 2, 270) * (1 + 0.05 * 0.08))
    assert smooth.sel(channel="cris-nsr:716") == pytest.approx(left, abs=1e-3)
    with pytest.warns(UpwellWarning, match="two neighbours are missing"):
        apodised(found.isel(channel=slice(None, None, 3)))


def level_1c(path, sensor):
    parts = {"Year": 2020, "Month": 1, "DayOfMonth": 1, "Hour": 0, "Minute": 0, "Second": 0, "MilliSecond": 0}
    arrays = {f"S1/ScanTime/{name}": [value] for name, value in parts.items()}
    arrays |= {"S1/Tc": np.full((1, 3, 5), 250.0), "S1/Quality": [[0, -2, 2]], "S1/incidenceAngle": np.ones((1, 3, 1))}
    arrays |= {"S1/Latitude": [[1, 2, -9999.9]], "S1/Longitude": [[1.0, 2, 3]]}
    return hdf5(
        path, arrays, {"": {"FileHeader": f"AlgorithmID=1C{sensor};SatelliteName=METOPB;InstrumentName={sensor};"}}
    )


def test_level_1c_honours_its_quality_and_refuses_other_sensors(tmp_path):
    found = upwell.read(level_1c(tmp_path / "a.HDF5", "MHS"))
    np.testing.assert_array_equal(found["brightness_temperature"].sel(channel="mhs-metop-b:5"), [250, np.nan, 250])
    assert found["is_suspect"].values.tolist() == [0, 0, 1] and found["latitude"][2].isnull()
    with pytest.raises(InputError, match="of GMI; only those of ATMS"):
        upwell.read(level_1c(tmp_path / "b.HDF5", "GMI"))


def test_ioda_version_3_is_named_by_its_attributes_or_its_file(tmp_path):
    arrays = {"ObsValue/brightnessTemperature": [[250, -3.4e38]], "MetaData/sensorChannelNumber": [5, 9]}
    arrays |= {"MetaData/latitude": [1.0], "MetaData/longitude": [350.0], "MetaData/dateTime": [60]}
    about = {"MetaData/dateTime": {"units": "seconds since 2020-01-01T00:00:00Z"}, "": {"_ioda_layout": "ObsGroup"}}
    found = upwell.read(hdf5(tmp_path / "amsua_n19_obs.nc4", arrays, about))
    assert found["channel"].values.tolist() == ["amsua-noaa-19:5", "amsua-noaa-19:9"]
    np.testing.assert_array_equal(found["brightness_temperature"], [[250, np.nan]])
    assert found["time"] == NEW_YEAR + np.timedelta64(60, "s") and found["longitude"] == -10
    with pytest.raises(InputError, match="does not tell its sensor and satellite"):
        upwell.read(hdf5(tmp_path / "obs.nc4", arrays, about))
    about[""] |= {"sensor": "AMSU-A", "platform": "NOAA-19"}
    assert upwell.read(hdf5(tmp_path / "obs.nc4", arrays, about)).equals(found)


def test_a_table_gives_emissivity_for_all_channels_or_for_each(tmp_path):
    header = "time,lat,lon,mhs-metop-a:1,mhs-metop-a:2,emissivity,emissivity_mhs-metop-a:2,is_antenna_temperature"
    found = upwell.read(saved(tmp_path, f"{header}\n2020-01-01,1,2,250,251,0.9,0.8,1\n2020-01-02,1,2,250,251,0.7,,1\n"))
    np.testing.assert_array_equal(found["emissivity"], [[0.9, 0.8], [0.7, 0.7]])
    for name in ("again.csv", "again.nc"):
        upwell.write(found, tmp_path / name)
        xr.testing.assert_allclose(upwell.read(tmp_path / name), found)


@pytest.mark.parametrize("pattern", ["SATMS*", "1C*", "AIRS*", "hirs4*"])
def test_a_cut_real_file_is_one_error_that_names_it(shared, tmp_path, pattern):
    content = next(shared.glob(f"satellite/level1/{pattern}")).read_bytes()
    with pytest.raises(InputError, match=r"cut-file.*cut short"):
        upwell.read(saved(tmp_path, content[: len(content) // 2], "cut-file"))
