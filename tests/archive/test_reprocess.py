"""What a run writes, and what a second run does and does not do again."""

import gzip
import json
import zipfile

import locket
import numpy as np
import pytest
from made_studies import igra_text, series, stored

import upwell
from upwell import InputError, UpwellWarning
from upwell.archive import reprocess

CHANNELS = "hirs-metop-a:11-12"


@pytest.fixture
def files(tmp_path, write_stations):
    return write_stations(tmp_path, 2)


@pytest.fixture
def out(tmp_path):
    return tmp_path / "out"


@pytest.fixture
def run(threads, out):
    return lambda paths, channels=CHANNELS, **options: reprocess(paths, channels, out, scheduler=threads, **options)


def assert_simulated(folder, paths, channels=CHANNELS, **options):
    found = stored(folder)
    expected = [upwell.simulate(upwell.read(path), channels, **options) for path in paths]
    for name in ("brightness_temperature", "qc_flag", "station", "time"):
        np.testing.assert_array_equal(found[name], np.concatenate([each[name] for each in expected]))


def test_parts_hold_what_simulate_gives_and_every_sounding_is_counted(run, files, out):
    stages = []
    summary = run(files, zenith_angle=30, progress=lambda *step: stages.append(step))
    assert_simulated(out, files, zenith_angle=30)
    assert (summary.read, summary.simulated, summary.rejected) == (20, 16, 4)
    assert summary.reasons == {"no_temperature": 4}
    size = sum(path.stat().st_size for path in files)
    assert stages[-1] == ("reprocessing", size, size)
    attrs = stored(out).attrs
    assert attrs["input_files"].endswith(files[0].name)
    assert json.loads(attrs["upwell_options"])["zenith_angle"] == 30


@pytest.mark.parametrize("pack", [bytes, gzip.compress])
def test_a_large_file_is_split_without_losing_a_sounding(run, tmp_path, out, pack):
    path = tmp_path / "large"
    path.write_bytes(pack(igra_text(2).encode()))
    summary = run(path, part_bytes=300)  # under one sounding, so some ranges are empty
    assert len(list(out.glob("*.nc"))) == 2 < summary.parts_written
    assert_simulated(out, [path])
    assert run(path, part_bytes=300).parts_reused == summary.parts_written


def test_a_second_run_does_only_what_is_missing_or_changed(run, files, out):
    first = run(files)
    files[0].touch()
    again = run(files)
    assert (again.parts_written, again.parts_reused, again.reasons) == (0, 2, first.reasons)

    files[1].write_text(igra_text(6, number=5))
    assert (run(files).parts_written, stored(out).sizes["profile"]) == (1, 16)
    min(out.glob("*.nc")).write_bytes(b"damaged")
    assert run(files).parts_written == 1
    files[0] = files[0].rename(files[0].with_name("moved.txt"))
    assert run(files).parts_written == 0
    assert_simulated(out, files)


def test_other_options_channels_or_models_replace_the_results(run, files, out, monkeypatch):
    run(files[0])
    assert run(files[0], emissivity=0.9).parts_written == 1
    assert run(files[0], "hirs-metop-a:8", emissivity=0.9).parts_written == 1
    assert_simulated(out, files[:1], "hirs-metop-a:8", emissivity=0.9)

    usual = upwell.transfer.Simulator.__init__

    def retrained(self, *given, **named):
        usual(self, *given, **named)
        self.sources = dict.fromkeys(self.sources, "another checksum")

    monkeypatch.setattr(upwell.transfer.Simulator, "__init__", retrained)
    assert run(files[0], "hirs-metop-a:8", emissivity=0.9).parts_written == 1
    assert len(list(out.glob("*.nc"))) == 1


def test_results_of_files_left_out_stay_until_pruned_and_are_never_mixed(run, files, out):
    run(files[0])
    assert run(files[1]).other_inputs == [str(files[0])]
    with pytest.raises(InputError, match=r"other settings \(zenith_angle\)"):
        run(files[1], zenith_angle=20)
    assert_simulated(out, files)
    assert run(files[1], prune=True).other_inputs == []
    assert_simulated(out, files[1:])


def test_kinds_of_input_join_in_one_dataset(run, files, tmp_path, out):
    upwell.write(upwell.soundings.complete(series(3)), tmp_path / "profiles.nc")
    upwell.write(series(2), tmp_path / "table.csv")
    with zipfile.ZipFile(tmp_path / "both.zip", "w") as packed:
        for path in files:
            packed.write(path, path.name)
    paths = [tmp_path / name for name in ("profiles.nc", "table.csv", "both.zip")]
    assert run(paths).read == 25
    assert_simulated(out, paths)


def test_a_cut_file_warns_and_a_repeated_one_is_done_once(run, files):
    files[0].write_text(files[0].read_text()[:-200])
    with pytest.warns(UpwellWarning) as caught:
        summary = run([files[0], files[0]])
    assert (summary.read, summary.reasons["damaged"]) == (10, 1)
    assert "more than once" in str(caught[0].message)
    assert str(caught[1].message).startswith(str(files[0]))


def test_bad_files_are_reported_and_the_rest_is_done(cli, threads, files, tmp_path, out):
    bad = [tmp_path / name for name in ("absent", "empty", "letter")]
    bad[1].touch()
    bad[2].write_text("Dear colleague\n")
    arguments = ("-i", CHANNELS, "-o", out, "--scheduler", threads.scheduler.address)
    done = cli("reprocess", *bad, files[0], *arguments)
    assert done.status == 2
    assert [line.split(":")[2].strip() for line in done.err.splitlines()] == list(map(str, bad))
    assert done.out.startswith("10 read, 8 simulated, 2 rejected")
    assert "no_temperature" in done.out
    assert_simulated(out, files[:1])
    assert cli("reprocess", files[0], *arguments).status == 0


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"zenith_angle": 95}, "zenith"),
        ({"workers": 2}, "either"),
        ({"part_bytes": 0}, "part_bytes"),
        ({"channels": "hirs-metop-z"}, "hirs-metop-z"),
    ],
)
def test_bad_options_are_refused_before_the_folder_is_made(run, files, out, options, message):
    with pytest.raises(InputError, match=message):
        run(files, **options)
    assert not out.exists()


def test_a_folder_that_is_not_free_is_refused(run, files, out):
    out.mkdir()
    with locket.lock_file(str(out / ".upwell-lock")), pytest.raises(InputError, match="another run"):
        run(files)
    (out / "mine.nc").touch()
    with pytest.raises(InputError, match=r"holds mine\.nc"):
        run(files)
    (out / "upwell-run.json").write_text('{"upwell_format": 2}')
    with pytest.raises(InputError, match="newer upwell"):
        run(files)
    (out / "upwell-run.json").write_text("[")
    with pytest.raises(InputError, match="damaged"):
        run(files)


@pytest.mark.filterwarnings("ignore:.*surface pressure")
def test_a_folder_with_the_variables_of_a_model_in_two_files(run, tmp_path, out):
    field, folder = upwell.examples.simulating.field(3, 4), tmp_path / "model"
    field = field.assign_coords(level=field.pressure.variable)
    folder.mkdir()
    field.temperature.rename("t").to_netcdf(folder / "t.nc")
    for share in (0.6, 0.3):  # a change in either file is a change of the input
        (share * field.h2o).rename("q").assign_attrs(units="kg kg-1").to_netcdf(folder / "q.nc")
        summary = run(folder)
        assert (summary.read, summary.parts_written, summary.failures) == (12, 1, {})
        expected = upwell.simulate(upwell.read(folder), CHANNELS)
        np.testing.assert_array_equal(stored(out).radiance, expected.radiance)
    assert run(folder).parts_reused == 1


def test_quality_rules_as_an_object(run, files):
    assert run(files, qc=upwell.soundings.QualityRules(min_levels=1000)).simulated == 0
    assert run(files, qc=upwell.soundings.QualityRules()).simulated == 16
    assert run(files, qc="standard").parts_written == 0
