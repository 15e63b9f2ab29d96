import made_files as made
import pytest
from made_files import saved

from upwell import io


def test_without_an_output_it_says_what_the_files_hold(cli, tmp_path):
    outcome = cli("convert", saved(tmp_path, made.igra()[:-60], "a"), saved(tmp_path, made.OBSERVATIONS, "b"))
    rows = [line.split() for line in outcome.out.splitlines()]
    assert outcome.status == 0 and "1 sounding is flagged" in outcome.err
    assert rows[1] == ["a", "soundings", "3", "11", "0", "1", "2020-03-01", "2020-03-03"]
    assert rows[2][:5] == ["b", "observations", "2", "0", "2"]


@pytest.mark.parametrize("name", ["out.nc", "out.csv"])
def test_formats_are_joined(cli, tmp_path, name):
    files = [saved(tmp_path, made.TEXTS[key], key) for key in ("igra1", "wyoming", "shadoz")]
    stations = saved(tmp_path, made.IGRA_STATIONS)
    assert cli("convert", *files, "--stations", stations, "-o", tmp_path / name).status == 0
    found = io.read(tmp_path / name)
    assert found.latitude.values.tolist() == [43.8569, 43.86, -7.5] and found.o3.count() == 2
    assert name.endswith("csv") or "upwell convert" in found.attrs["history"]


def test_a_mistake_is_one_line_and_leaves_no_output(cli, tmp_path):
    files = saved(tmp_path, made.igra(), "a"), saved(tmp_path, made.TABLE.replace("11.3", "x"), "b.csv")
    outcome = cli("convert", *files, "-o", tmp_path / "out.nc")
    assert outcome.status == 2 and outcome.err.count("\n") == 1 and "b.csv:3:" in outcome.err
    assert set(tmp_path.iterdir()) == set(files)
    assert "also an input" in cli("convert", *files, "-o", files[1]).err
