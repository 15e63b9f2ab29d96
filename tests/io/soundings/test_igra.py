import bz2
import gzip
import lzma
import re
import zipfile

import made_files as made
import numpy as np
import pytest
from made_files import igra, igra_header, igra_level, saved

from upwell import InputError, UpwellWarning, io
from upwell.io.soundings import _kernels
from upwell.schema import Flag, concat_soundings


def test_fields_that_touch_and_both_missing_markers(tmp_path):
    text = (
        igra_header(2) + igra_level(21, 10305, 101320, -12, -1005, 1000, 0) + igra_level(32, -8888, -9999, 33036, -8888)
    )
    found = io.read(saved(tmp_path, text))
    assert (found.station.item(), found.latitude.item(), found.longitude.item()) == ("FRM00007645", 43.8569, -104.4064)
    assert found.elevation.item() == -12
    expected = {
        "pressure": [1013.2, np.nan],
        "height": [-12, 33036],
        "temperature": [172.65, np.nan],
        "dewpoint": [172.65, np.nan],
        "relative_humidity": [100, np.nan],
        "elapsed_time": [103 * 60 + 5, np.nan],
        "wind_speed": [12.3, 12.3],
        "is_surface": [1, 0],
        "is_tropopause": [0, 1],
        "level_type": [2, 3],
    }
    for name, values in expected.items():
        np.testing.assert_allclose(found[name], values, err_msg=name)


@pytest.mark.parametrize(
    ("hour", "release", "time", "released"),
    [
        (0, 2315, "03-01T00:00", "02-29T23:15"),
        (0, 2399, "03-01T00:00", "02-29T23:00"),
        (12, 1199, "03-01T12:00", "03-01T11:00"),
        (23, 10, "03-01T23:00", "03-02T00:10"),
        (12, 9999, "03-01T12:00", None),
        (99, 2330, "03-01T23:30", "03-01T23:30"),
        (99, 9999, "03-01T12:00", None),
    ],
)
def test_times(tmp_path, hour, release, time, released):
    found = io.read(saved(tmp_path, igra_header(1, hour=hour, release=release) + igra_level()))
    assert found.time.values[0] == np.datetime64(f"2020-{time}")
    np.testing.assert_array_equal(found.release_time, np.datetime64(f"2020-{released}" if released else "NaT", "ns"))
    assert found.hour_missing.item() == ((hour, release) == (99, 9999))


@pytest.mark.parametrize(("written", "read"), [(-988888, np.nan), (-99999, -9.9999), (-9999, -0.9999)])
def test_only_the_mobile_marker_is_a_missing_latitude(tmp_path, written, read):
    found = io.read(saved(tmp_path, igra_header(1, latitude=written) + igra_level()))
    np.testing.assert_array_equal(found.latitude, [read])


@pytest.mark.parametrize("build", ["", "portable"])
def test_the_kernel_agrees_with_python_on_random_fields(monkeypatch, build):
    monkeypatch.setenv("UPWELL_SIMD", build)
    random = np.random.default_rng(1)
    for width in (1, 5, 8):
        cells = ["".join(random.choice(list("   --0123456789:/A\x10\xb5="), width)) for _ in range(3000)]
        cells += [f"{number:{width}}"[-width:] for number in random.integers(-(10 ** (width - 1)), 10**width, 1000)]
        text = "".join(f"{cell}7\n#\n" for cell in cells).encode("latin-1")
        columns = {"x": (1, width, 10), "end": (width + 1, width + 1, 1)}
        parser = _kernels.Parser(1, columns, (10**9, 10**9))
        parser.reserve(len(cells) + 1, len(cells))
        assert parser.add(text)
        expected = [int(cell) / 10 if re.fullmatch(" *-?[0-9]+", cell) else np.nan for cell in cells]
        np.testing.assert_array_equal(parser.level_fields()["x"], expected)
        np.testing.assert_array_equal(parser.records["unreadable_byte"][:-1] >= 0, np.isnan(expected))


LINES = igra().splitlines(keepends=True)


@pytest.mark.parametrize(
    ("lines", "flags", "sizes", "line"),
    [
        (LINES[:-2], [0, 0, 1], [4, 4, 2], 11),
        ([*LINES[:-1], LINES[-1][:48]], [0, 0, 1], [4, 4, 4], 15),
        (LINES[2:], [1, 0, 0], [3, 4, 4], 1),
        ([*LINES[:7], LINES[7][1:], *LINES[8:]], [0, 1, 0], [4, 4, 4], 8),
        ([*LINES[:7], *LINES[6:]], [0, 1, 0], [4, 5, 4], 6),
        ([*LINES[:3], LINES[3][:20], *LINES[5:]], [1, 0, 0], [3, 4, 4], 4),
        ([*LINES[:5], LINES[5].replace("03 02", "02 30"), *LINES[6:]], [0, 1, 0], [4, 4, 4], 6),
        ([*LINES, LINES[0][:15]], [0, 0, 0, 1], [4, 4, 4, 0], 16),
    ],
    ids=["cut", "cut-in-line", "cut-at-start", "lost-byte", "extra-level", "joined", "no-such-day", "cut-header"],
)
def test_damage_is_flagged_and_the_rest_is_read(tmp_path, lines, flags, sizes, line):
    with pytest.warns(UpwellWarning, match=f"input:{line}: .*1 sounding is flagged"):
        found = io.read(saved(tmp_path, "".join(lines)))
    assert found.qc_flag.values.tolist() == [Flag.DAMAGED * flag for flag in flags]
    assert found.row_size.values.tolist() == sizes


@pytest.mark.parametrize(
    "pack",
    [
        gzip.compress,
        bz2.compress,
        lzma.compress,
        lambda raw: raw.replace(b"\n", b"\r\n"),
        lambda raw: raw.replace(b"\n", b"\r"),
        lambda raw: raw.replace(b" \n", b"\n\n").rstrip(),
        lambda raw: raw.decode().encode("utf-8-sig"),
        lambda raw: raw.decode().encode("utf-16"),
        lambda raw: raw.decode().encode("utf-16-be"),
        lambda raw: b"# Soundings of March\nfrom NOAA\n" + raw,
    ],
)
def test_a_variant_reads_like_the_clean_file(tmp_path, pack):
    assert io.read(saved(tmp_path, pack(igra().encode()), "variant")).identical(io.read(saved(tmp_path, igra())))


@pytest.mark.parametrize("method", [zipfile.ZIP_DEFLATED, zipfile.ZIP_STORED])
def test_every_member_of_a_zip_file_is_read(tmp_path, method):
    with zipfile.ZipFile(tmp_path / "all.zip", "w", method) as archive:
        for name, text in {"a": igra(2), "__MACOSX/._a": "\0", "notes": "Hello", "../b": igra(6000)}.items():
            archive.writestr(name, text)
    with pytest.warns(UpwellWarning, match="all.zip/notes: left out"):
        assert io.read(tmp_path / "all.zip").sizes["profile"] == 6002


@pytest.mark.parametrize("size", [1, 100, 284, 1000, 10**6])
def test_pieces_and_ranges_hold_each_sounding_once(tmp_path, size):
    path = saved(tmp_path, igra(9))
    whole = io.read(path)
    assert concat_soundings(io.read_chunks(path, chunk_bytes=size)).identical(whole)
    ranges = io.byte_ranges(path, chunk_bytes=max(size, 50))
    assert concat_soundings(piece for part in ranges for piece in io.read_chunks(path, byte_range=part)).identical(
        whole
    )


def test_pieces_are_bounded(tmp_path):
    path = saved(tmp_path, gzip.compress(igra(9).encode()))
    assert [piece.sizes["profile"] for piece in io.read_chunks(path, chunk_bytes=1000, max_profiles=3)] == [
        3,
        1,
        3,
        1,
        1,
    ]
    assert len(io.byte_ranges(path, chunk_bytes=10)) == 1
    with pytest.raises(InputError, match="byte range"):
        next(io.read_chunks(path, byte_range=(10, 20)))


def test_version_1_takes_positions_from_a_station_list(tmp_path):
    found = io.read(saved(tmp_path, made.IGRA_1), stations=saved(tmp_path, made.IGRA_STATIONS, "list"))
    assert (found.station.item(), found.latitude.item(), found.elevation.item()) == ("07645", 43.8569, 60)
    assert found.release_time.values[0] == np.datetime64("1987-06-01T11:05")
    np.testing.assert_allclose([found.temperature, found.dewpoint], [[297.65, 258.95], [285.25, np.nan]])


def test_homogenised(tmp_path):
    found = io.read(saved(tmp_path, made.HOMOGENISED))
    np.testing.assert_allclose([found.temperature, found.relative_humidity], [[297.66, 258.95], [46.12, np.nan]])
    assert found.specific_humidity[0] == pytest.approx(8.71e-3)
    assert found.precipitable_water_below_500hpa == 21.5 and found.precipitable_water_500_to_300hpa.isnull()


def test_derived(tmp_path):
    found = io.read(saved(tmp_path, made.DERIVED))
    assert (found.precipitable_water_below_500hpa, found.cape, found.elevation) == (21.36, 931, 90)
    assert found.lifted_index.isnull() and found.height[1] == 1502
    assert found.dewpoint[0] == pytest.approx(273.15, abs=0.01)
    assert (found.wind_speed[0], found.wind_direction[0].item()) == (5, pytest.approx(323.13, abs=0.01))
