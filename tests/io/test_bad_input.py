"""Limits, and a short seeded round of fuzzing. UPWELL_FUZZ_ROUNDS makes it longer."""

import gzip
import random
import warnings
import zipfile

import made_files as made
import netCDF4
import pytest
from made_files import FUZZ_ROUNDS, mutated, saved

from upwell import InputError, UpwellWarning, io
from upwell.io import limits
from upwell.schema import check_soundings, is_soundings


def seed_file(name, folder):
    if name in made.TEXTS:
        return made.TEXTS[name].encode()
    if name == "gz":
        return gzip.compress(made.igra().encode(), mtime=0)
    if name == "classic":
        made.profiles().to_netcdf(folder / name, format="NETCDF3_CLASSIC", engine="netcdf4")
    elif name == "zip":
        with zipfile.ZipFile(folder / name, "w") as archive:
            archive.writestr(zipfile.ZipInfo("a"), made.igra(), zipfile.ZIP_DEFLATED)
    else:
        io.write(made.profiles() if name.startswith("profiles") else io.read(saved(folder, made.TABLE)), folder / name)
    return (folder / name).read_bytes()


@pytest.mark.parametrize(
    "name", [*made.TEXTS, "gz", "zip", "classic", "profiles.data", "profiles.csv", "own.csv", "own.xlsx"]
)
def test_a_mutated_file_is_read_or_refused_by_name(tmp_path, name):
    content, chance = seed_file(name, tmp_path), random.Random(name)
    for _ in range(FUZZ_ROUNDS):
        path = saved(tmp_path, mutated(content, chance))
        with warnings.catch_warnings():
            warnings.simplefilter("error", RuntimeWarning)
            warnings.simplefilter("ignore", UpwellWarning)
            try:
                found = io.read(path)
            except InputError as error:
                assert str(path) in str(error)
                continue
        assert found.variables
        if is_soundings(found):
            assert check_soundings(found).row_size.sum() == found.sizes["obs"]


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (b"", "is empty"),
        (b"Dear colleague,\n", "no format that upwell reads"),
        (bytes(range(256)), "no format that upwell reads"),
        (b"\x89HDF\r\n\x1a\n" + bytes(100), "cannot be read as netCDF"),
        (b"PK\3\4" + bytes(100), "cannot be unpacked"),
        (gzip.compress(made.igra(50).encode())[:-20], "cut short"),
        (b"GRIB" + bytes(100), "is GRIB"),
        (made.igra(1).encode() + b"\n" * 10**6, "mostly blank"),
    ],
    ids=range(8),
)
def test_what_is_not_data(tmp_path, content, message):
    with pytest.raises(InputError, match=f"input: .*{message}"):
        io.read(saved(tmp_path, content))


def test_what_is_not_a_file(tmp_path):
    for path, message in [
        (tmp_path / "absent", "no such file"),
        (tmp_path, "is a folder with no file"),
        ([], "no file"),
    ]:
        with pytest.raises(InputError, match=message):
            io.read(path)


@pytest.mark.parametrize(
    ("limit", "value", "content", "message"),
    [
        ("PACKING_FLOOR", 10**4, gzip.compress(made.igra(1).encode() * 5000), "unpacks to over"),
        ("WHOLE_FILE_BYTES", 500, made.igra(), "read_chunks"),
        ("TEXT_BYTES", 100, made.TABLE, "over the limit"),
        ("LINE_BYTES", 60, made.TABLE, ":1: the line is over"),
        ("LINE_BYTES", 60, made.igra(), ":1: the line is over"),
        ("TABLE_CELLS", 20, made.TABLE, "over 20 cells"),
        ("TABLE_COLUMNS", 5, made.TABLE, "over 5 columns"),
        ("TEXT_CELL", 4, made.TABLE, ":2: station"),
        ("LEVELS", 2, made.TABLE, ":2: .*over 2 levels"),
        ("LEVELS", 2, made.igra(), ":1: .*over 2 levels"),
        ("LEVELS", 2, made.WYOMING, "over 2 levels"),
    ],
    ids=range(11),
)
def test_limits(tmp_path, monkeypatch, limit, value, content, message):
    monkeypatch.setattr(limits, limit, value)
    with pytest.raises(InputError, match=message):
        io.read(saved(tmp_path, content))


def test_a_small_netcdf_file_that_declares_a_huge_grid(tmp_path):
    with netCDF4.Dataset(tmp_path / "huge.nc", "w") as file:
        file.createDimension("profile", 10**7)
        file.createDimension("level", 1000)
        for name in ("pressure", "temperature", "h2o"):
            file.createVariable(name, "f8", ("profile", "level"), zlib=True)
    with pytest.raises(InputError, match="limit"):
        io.read(tmp_path / "huge.nc")
