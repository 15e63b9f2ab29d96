"""Soundings as people save them, and past the limits, all the way through `upwell simulate`."""

import gzip
import json
import subprocess
import sys
import zipfile

import made_files as made
import netCDF4
import numpy as np
import pytest
import xarray as xr

HEADER = "station,time,latitude,pressure_hPa,temperature_C,dewpoint_C"
LEVELS = [(1005.5, 24.5, 12.25), (850, 11.5, 3), (700, 1.5, -9), (500, -15, -28), (300, -43, -52), (150, -58, -75)]


def table(header=HEADER, time="1987-06-21 12:00", level=lambda *values: values, levels=LEVELS):
    rows = [",".join(map(str, ["Nîmes", time, 43.86, *level(*values)])) for values in levels]
    return "\n".join([header, *rows, ""])


def in_si(pressure, temperature, dewpoint):
    return pressure * 100, temperature + 273.15, dewpoint + 273.15


CLEAN, BARE = table(), "station,time,latitude,pressure,temperature,dewpoint"
VARIANTS = {
    "byte-order mark": CLEAN.encode("utf-8-sig"),
    "UTF-16": CLEAN.encode("utf-16"),
    "Latin-1": CLEAN.encode("latin-1"),
    "CRLF": CLEAN.replace("\n", "\r\n"),
    "semicolons and decimal commas": CLEAN.replace(",", ";").replace(".", ","),
    "tabs": CLEAN.replace(",", "\t"),
    "capitals": table(HEADER.upper()),
    "title": "Sounding, as received\n\n" + CLEAN,
    "row of units": table(BARE + "\n,UTC,deg,Pa,K,K", level=in_si),
    "row of dashes": table(HEADER + "\n,-,-,,,"),
    "blank rows": CLEAN.replace("\n", "\n\n,,,,,\n"),
    **{time: table(time=time) for time in ("21/06/1987 12:00", "6/21/1987 12:00 PM", "21 Jun 1987 12Z", "1987062112")},
    "top first": table(levels=LEVELS[::-1]),
    "Pa and K": table(HEADER.replace("hPa", "Pa").replace("_C", "_K"), level=in_si),
    "hPa and °C, unnamed": table(BARE),
    "Pa and K, unnamed": table(BARE, level=in_si),
    "-9999": table(levels=[*LEVELS[:2], (800, -9999, -9999), *LEVELS[2:]]),
}


@pytest.fixture
def simulated(cli, tmp_path):
    def call(content):
        done = cli("simulate", made.saved(tmp_path, content), "-i", "hirs-metop-a:4,8,12", "-o", tmp_path / "out.nc")
        assert (done.status, done.err) == (0, "")
        return xr.load_dataset(tmp_path / "out.nc")[["brightness_temperature", "station", "time", "qc_flag"]]

    return call


def test_each_variant_gives_the_clean_result(simulated):
    clean = simulated(CLEAN)
    assert np.isfinite(clean.brightness_temperature).all()
    for name, content in VARIANTS.items():
        result = simulated(content)
        assert np.abs(result.brightness_temperature - clean.brightness_temperature).max() < 1e-3, name
        assert result.drop_vars("brightness_temperature").equals(clean.drop_vars("brightness_temperature")), name


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        (table(time="01/06/1987 12:00"), "the day or the month may be first"),
        (table(time="21/06/87"), "no four-digit year"),
        (table(BARE, level=lambda p, t, td: (p / 10, t, td)), "pressure has no unit"),
        (table(level=in_si), "cannot be in hPa"),
        (CLEAN.replace(".", ","), "decimal comma"),
    ],
    ids=range(5),
)
def test_what_is_ambiguous_is_named(cli, tmp_path, content, cause):
    done = cli("simulate", made.saved(tmp_path, content), "-i", "hirs-metop-a:8")
    assert done.status == 2 and cause in done.err and "input:" in done.err and done.err.count("\n") == 1


UNDER_A_CAP = """
import contextlib, io, json, resource, sys
import netCDF4, openpyxl
from upwell.cli.app import run
def simulate(arguments):
    with contextlib.redirect_stderr(io.StringIO()) as said, contextlib.redirect_stdout(io.StringIO()):
        return run(["simulate", "--threads", "1", *arguments]), said.getvalue()
cases = json.loads(sys.argv[1])
simulate(cases[0])
cap = int(open("/proc/self/statm").read().split()[0]) * resource.getpagesize() + 2**29
resource.setrlimit(resource.RLIMIT_AS, (cap, cap))
print(json.dumps([simulate(case) for case in cases[1:]]))
"""


def huge(path, start=b""):
    """3 GiB that take no room on the disk."""
    path.parent.mkdir(parents=True, exist_ok=True)
    with path.open("wb") as file:
        file.write(start)
        file.truncate(3 * 2**30)
    return path


def oversized_soundings(folder):
    def packed(name, start, repeated):
        return made.saved(
            folder, gzip.compress(start) + gzip.compress(repeated * (2**20 // len(repeated))) * 4000, name
        )

    clean, igra = CLEAN.encode(), made.igra(1).encode()
    yield packed("table.gz", clean, b"a,,,500,1,1\n"), "unpacks to over 100 times its size"
    yield packed("levels.gz", igra, igra.splitlines(keepends=True)[1]), "levels"
    yield packed("line.gz", igra, b"9"), "has no header in"
    yield huge(folder / "huge.csv", clean), "over the limit of 512 MiB"
    yield huge(folder / "huge.txt", igra), "has no header in"
    yield made.saved(folder, CLEAN + "Nîmes,,,100,-60,-80\n" * 100_000, "levels.csv"), "over 100,000 levels"
    yield made.saved(folder, HEADER + ",x" * 30_000 + "\n", "wide.csv"), "over 20,000 columns"
    with zipfile.ZipFile(folder / "book.xlsx", "w", zipfile.ZIP_DEFLATED) as book:
        book.writestr("xl/workbook.xml", bytes(70 * 2**20))
    yield folder / "book.xlsx", "unpacks to over"
    for profiles, levels in ((10**7, 1000), (1, 10**9)):
        with netCDF4.Dataset(folder / f"{levels}.nc", "w") as file:
            file.createDimension("profile", profiles)
            file.createDimension("level", levels)
            for name in ("pressure", "temperature", "h2o"):
                file.createVariable(name, "f8", ("profile", "level"), zlib=True)
        yield folder / f"{levels}.nc", "limit"


@pytest.mark.skipif(sys.platform != "linux", reason="caps the address space as Linux does")
def test_input_past_the_real_limits_is_refused_within_512_mib(tmp_path):
    clean, channel = made.saved(tmp_path, CLEAN), ["-i", "hirs-metop-a:8"]
    cases = [([path, *channel], cause) for path, cause in oversized_soundings(tmp_path)]
    lines = huge(tmp_path / "data/lines/a.par")
    cases += [
        ([clean, "-i", tmp_path / "huge.csv"], "over the limit of 32 MiB"),
        ([clean, "-i", f"iasi:@{tmp_path / 'huge.csv'}"], "over the limit of 4 MiB"),
        ([clean, *channel, "--engine", "exact", "--data", lines.parents[1]], "over the limit of 2048 MiB"),
    ]
    commands = json.dumps([[clean, *channel], *(arguments for arguments, _ in cases)], default=str)
    done = subprocess.run([sys.executable, "-c", UNDER_A_CAP, commands], capture_output=True, text=True, timeout=600)
    assert done.returncode == 0, done.stderr
    outcomes = zip(cases, json.loads(done.stdout), strict=True)
    assert not [(case, said) for case, (status, said) in outcomes if status != 2 or case[1] not in said]
