"""Each real level 1 file against another reader: the count of pixels, and every time, place and value."""

import re
import struct
import zlib
from collections import defaultdict

import numpy as np
import pandas as pd
import pytest

import upwell
from upwell.assessment import observations_from_scene
from upwell.physics import planck_radiance


@pytest.fixture
def level1(shared):
    return lambda pattern: next(shared.glob(f"satellite/level1/{pattern}"))


def assert_same(ours, count, time, latitude, longitude, values, *, name="brightness_temperature", seconds=0.002):
    assert ours.sizes["pixel"] == count == np.size(latitude)
    assert np.abs(ours["time"].values - np.ravel(time)).max() <= np.timedelta64(round(1000 * seconds), "ms")
    np.testing.assert_allclose(ours["latitude"], np.ravel(latitude), atol=1e-4)
    np.testing.assert_allclose((ours["longitude"] - np.ravel(longitude) + 180) % 360, 180, atol=1e-4)
    np.testing.assert_allclose(ours[name], np.reshape(values, ours[name].shape), rtol=1e-6)


def test_noaa_sdr_as_satpy_reads_it(level1):
    satpy = pytest.importorskip("satpy")
    scene = satpy.Scene([str(level1("SATMS*")), str(level1("GATMO*"))], reader="atms_sdr_hdf5")
    scene.load([*map(str, range(1, 23)), "sat_zen"])
    theirs, ours = observations_from_scene(scene), upwell.read(level1("SATMS*"))
    theirs = theirs.sel(channel=ours["channel"])
    names = ("time", "latitude", "longitude", "brightness_temperature")
    assert_same(ours, 1152, *(theirs[name].values for name in names), seconds=1.5)  # satpy has no time for a pixel
    np.testing.assert_allclose(ours["zenith_angle"], theirs["zenith_angle"], atol=1e-4)
    assert abs(pd.Timestamp(ours["time"].values[0]) - scene.start_time) < pd.Timedelta("1ms")
    assert ours["channel"][0] == "atms-npp:1" and not ours["is_antenna_temperature"].any()


def decoded_by_pybufrkit(path):
    """The values of each descriptor, as (subset, occurrence)."""
    decoder = pytest.importorskip("pybufrkit.decoder")
    found = defaultdict(list)
    for message in decoder.generate_bufr_message(decoder.Decoder(), path.read_bytes()):
        if message.data_category.value != 11:
            data = message.template_data.value
            codes = np.array([each.id for each in data.decoded_descriptors_all_subsets[0]])
            values = np.array(data.decoded_values_all_subsets, float)
            for code in set(codes):
                found[code].append(values[:, codes == code])
    return {code: np.concatenate(parts) for code, parts in found.items()}


@pytest.mark.parametrize(
    ("file", "count", "instrument", "place", "value", "marks"),
    [
        ("atms_201.bufr", 189, "atms-npp", 1, 12163, {"is_antenna_temperature": 1}),
        ("crit_202.bufr", 15, "cris-nsr", 1, 14044, {"is_apodised": 1}),
        ("mhsb_55.bufr", 1350, "mhs-metop-b", 1, 12063, {"is_antenna_temperature": 0}),
        ("gdas*", 22_336, "mhs-metop-b", 2, 12163, {"is_antenna_temperature": 1}),
    ],
)
def test_bufr_as_pybufrkit_reads_it(level1, file, count, instrument, place, value, marks):
    ours, theirs = upwell.read(level1(file)), decoded_by_pybufrkit(level1(file))
    parts = {
        name: theirs[4001 + k][:, 0] for k, name in enumerate(["year", "month", "day", "hour", "minute", "second"])
    }
    name, factor = ("radiance", 1000) if value == 14044 else ("brightness_temperature", 1)
    values = factor * theirs[value][:, : ours.sizes["channel"]]
    assert_same(
        ours, count, pd.to_datetime(parts).values, theirs[5000 + place], theirs[6000 + place], values, name=name
    )
    np.testing.assert_allclose(ours["zenith_angle"], theirs[7024][:, 0])
    assert ours["channel"][0] == f"{instrument}:1"
    assert all((ours[mark] == expected).all() for mark, expected in marks.items())
    if value == 14044:  # the file gives the wavenumbers, in m⁻¹, of each band's ends
        ends = np.column_stack([theirs[25140][0], theirs[25141][0]]).ravel().astype(int) - 1
        again = planck_radiance(theirs[6029][0] / 100, ours["brightness_temperature"].values[:, ends])
        np.testing.assert_allclose(again, values[:, ends], rtol=1e-6)


def test_level_1c_as_h5py_reads_it(level1):
    ours = upwell.read(level1("1C*"))
    with pytest.importorskip("h5py").File(level1("1C*")) as file:
        seconds = np.repeat(file["S4/ScanTime/SecondOfDay"][:], 10)
        values = np.concatenate([file[f"S{k}/Tc"][:] for k in range(1, 5)], axis=2)
        time = np.datetime64("2023-05-17") + (1000 * seconds).round().astype("m8[ms]")
        assert_same(ours, 100, time, file["S4/Latitude"][:], file["S4/Longitude"][:], values)
        named = " ".join(file[f"S{k}/Tc"].attrs["LongName"].decode() for k in range(1, 5))
    centres = [float(each) for each in re.findall(r"\) ([\d.]+)", named)]
    simulated = upwell.simulate(upwell.examples.nimes_sounding(), ours["channel"].values.tolist())
    np.testing.assert_allclose(29.9792458 * simulated["wavenumber"], centres, rtol=1e-3)


@pytest.mark.parametrize(
    ("file", "count", "first"), [("atms_n20*", 100, "atms-noaa-20:1"), ("hirs4*", 101, "hirs-metop-a:1")]
)
def test_ioda_as_h5py_reads_it(level1, file, count, first):
    ours = upwell.read(level1(file))
    with pytest.importorskip("h5py").File(level1(file)) as root:
        hours, about = root["MetaData/time"][:].astype(float), root["MetaData"]
        time = pd.to_datetime(str(root.attrs["date_time"][0]), format="%Y%m%d%H") + pd.to_timedelta(hours, "h")
        values = root["ObsValue/brightness_temperature"][:]
        assert_same(ours, count, time.values, about["latitude"][:], about["longitude"][:], values, seconds=1.1)
    assert ours["channel"][0] == first


def hdf4_elements(content):
    """The bytes of each array, by the file's own list of elements: tag 702 is plain, and tag 40 deflated."""
    at = 4
    while at:
        count, following = struct.unpack_from(">HI", content, at)
        for tag, _, start, size in struct.iter_unpack(">HHII", content[at + 6 : at + 6 + 12 * count]):
            if tag in (40, 702):
                yield zlib.decompress(content[start : start + size]) if tag == 40 else content[start : start + size]
        at = following


def test_aqua_as_its_bytes_give_it(level1):
    pytest.importorskip("pyhdf")
    ours, content = upwell.read(level1("AIRS*")), level1("AIRS*").read_bytes()
    elements = list(hdf4_elements(content))
    latitude, longitude, seconds = (np.frombuffer(each, ">f8") for each in elements if len(each) == 8 * 1350)
    _, values, _ = (np.frombuffer(each, ">f4") for each in elements if len(each) == 4 * 1350 * 15)
    time = np.datetime64("1993-01-01") + (1000 * (seconds - 9)).round().astype("m8[ms]")  # nine leap seconds
    assert_same(ours, 1350, time, latitude, longitude, np.where(values < 0, np.nan, values))
    assert b'"00:05:22.000000Z"' in content and b'"00:11:21.999999Z"' in content
    assert np.datetime64("2015-08-03T00:05:22") < time.min() < time.max() < np.datetime64("2015-08-03T00:11:22")


def test_the_whole_folder_is_read_with_each_pixel_once(shared):
    pytest.importorskip("pyhdf")
    assert upwell.read(shared / "satellite/level1").sizes["pixel"] == 26_693
