"""The list of formats, other packages' readers, and files that are read together."""

import gzip
import os
import re
import sys
from pathlib import Path
from types import SimpleNamespace

import made_files as made
import made_sondes
import numpy as np
import pytest
import xarray as xr
from made_files import saved

import upwell
from upwell import InputError, UpwellWarning, io
from upwell.io import formats, limits
from upwell.schema import make_soundings


def test_every_format_has_its_reader_and_its_row_in_the_manual_and_the_help(cli):
    for entry in formats.BUILT_IN:
        reader = entry.load()
        assert callable(reader.matches) and (hasattr(reader, "pieces") or hasattr(reader, "pieces_together"))
    manual = (Path(__file__).parents[2] / "docs" / "formats.md").read_text(encoding="utf-8")
    assert formats.manual_table() in manual, "put upwell.io.formats.manual_table() in docs/formats.md"
    shown = re.sub(r"\s", "", cli("convert", "--help").out)
    assert all(re.sub(r"[\s`]", "", entry.name) in shown for entry in formats.BUILT_IN)


def test_reading_igra_loads_no_other_reader(tmp_path, monkeypatch):
    loaded, load = [], io.Format.load
    monkeypatch.setattr(io.Format, "load", lambda entry: loaded.append(entry.name) or load(entry))
    io.read(saved(tmp_path, made.igra()))
    assert set(loaded) == {"IGRA 2"}


@pytest.fixture
def install(tmp_path, monkeypatch):
    """Lay out a package with these entry points, as pip would."""

    def with_entry_points(**points):
        folder = tmp_path / "site" / "logger-1.dist-info"
        folder.mkdir(parents=True)
        (folder / "METADATA").write_text("Metadata-Version: 2.1\nName: logger\nVersion: 1\n")
        lines = [f"{name} = our_logger:{name}" for name in points]
        (folder / "entry_points.txt").write_text("\n".join(["[upwell.readers]", *lines]))
        monkeypatch.setitem(sys.modules, "our_logger", SimpleNamespace(**points, reader=points.pop("reader", None)))
        monkeypatch.syspath_prepend(folder.parent)
        formats._of_other_packages.cache_clear()
        return sys.modules["our_logger"]

    yield with_entry_points
    formats._of_other_packages.cache_clear()


def one_sounding(*sources):
    pressure = [float(source.text().split()[-1]) for source in sources]
    return make_soundings([len(pressure)], obs={"pressure": pressure})


def test_another_package_adds_a_reader(tmp_path, install, cli):
    package = install(logger=io.Format("our logger", "soundings", "our_logger:reader", "^LOGGER"), broken="text")
    package.reader = SimpleNamespace(matches=lambda source: True, pieces=lambda source, size: [one_sounding(source)])
    with pytest.warns(UpwellWarning, match="the reader broken cannot be loaded"):
        assert io.read(saved(tmp_path, "LOGGER pressure 850")).pressure.item() == 850
    assert "our logger" in " ".join(cli("convert", "--help").out.split())
    assert io.read(saved(tmp_path, made.TABLE)).sizes["profile"] == 2


def test_a_reader_is_given_the_files_that_belong_together(tmp_path, install):
    class Together:
        def matches(self, source):
            return True

        def groups(self, sources):
            return [[source for source in sources if source.path.name[0] == letter] for letter in "ab"]

        def pieces_together(self, sources, size):
            yield one_sounding(*sources)

    install(logger=io.Format("our logger", "soundings", "our_logger:reader", "^LOGGER")).reader = Together()
    contents = {"a1": "LOGGER 900", "igra": made.igra(1), "b1": "LOGGER 800", "a2": "LOGGER 700"}
    paths = [saved(tmp_path, content, name) for name, content in contents.items()]
    found = io.read(paths)
    assert found.row_size.values.tolist() == [2, 1, 4] and found.pressure.values[:3].tolist() == [900, 700, 800]
    groups = io.file_groups([*paths, tmp_path / "absent"])
    assert [[path.name for path in group] for group in groups] == [["a1", "a2"], ["igra"], ["b1"], ["absent"]]


def test_folders_and_patterns(tmp_path, cli):
    folder = tmp_path / "flights"
    folder.mkdir()
    paths = [saved(folder, made_sondes.spc(), "a.txt"), saved(folder, made_sondes.vaisala(), "b.txt")]
    expected = io.read(paths)
    for given in (folder, folder / "*.txt"):
        xr.testing.assert_identical(io.read(given), expected)
    assert cli("convert", folder, "-o", tmp_path / "all.nc").out.count("soundings") == 2
    assert io.read(tmp_path / "all.nc").attrs["passed_over"] == expected.attrs["passed_over"] == "AscRate"
    (held,) = io.contents(paths[1])
    assert (held.format, held.count, held.levels, held.first) == ("Vaisala MW41", 1, 19, made_sondes.TIME)


def test_packed_text_is_refused_as_soon_as_it_has_grown_too_much(tmp_path, monkeypatch):
    monkeypatch.setattr(limits, "PACKING_FLOOR", limits.MIB)
    incompressible = gzip.compress(os.urandom(2 * limits.MIB), 0)
    path = saved(tmp_path, gzip.compress(made.igra(2).encode() * 8000) * 40 + incompressible)
    (source,) = io.core.sources.open_sources(path)
    assert 40 * 8000 * len(made.igra(2)) < limits.PACKING_RATIO * source.size
    with pytest.raises(InputError, match="unpacks to over 100 times"):
        for _ in source.blocks():
            pass


@pytest.mark.parametrize("profiles", [False, True])
def test_the_table_that_qc_writes_is_read_back(tmp_path, cli, profiles):
    rejected = made_sondes.clean(station="=2").assign(temperature=lambda sounding: sounding.temperature * np.nan)
    for name, sounding in (("a.nc", made_sondes.clean(station="007")), ("b.nc", rejected)):
        io.write(sounding, tmp_path / name)
    for suffix in ("csv", "nc"):
        options = ["--profiles"] if profiles else []
        assert cli("qc", tmp_path / "?.nc", "-o", tmp_path / f"out.{suffix}", *options).status == 0
    found, expected = io.read(tmp_path / "out.csv"), io.read(tmp_path / "out.nc")
    xr.testing.assert_allclose(found, expected, rtol=1e-10)
    for name, variable in expected.variables.items():
        assert found[name].dtype == variable.dtype and found[name].attrs.get("units") == variable.attrs.get("units")


def test_the_flags_of_channels_are_read_back(tmp_path):
    expected = upwell.simulate(made_sondes.clean(), "hirs-metop-a:8-9")
    io.write(expected, tmp_path / "out.csv")
    found = io.read(tmp_path / "out.csv").channel_flag
    assert (found.dims, found.dtype) == (("profile", "channel"), np.int8)
    assert found.attrs["flag_meanings"] == expected.channel_flag.attrs["flag_meanings"]
