"""Folders and patterns as inputs, and outputs that appear whole or not at all."""

import sys

import pytest

from upwell import InputError
from upwell._files import check_folder, input_files, whole_folder
from upwell._text import for_figure, printable
from upwell.cli.outputs import check_outputs


def fill(folder, **texts):
    folder.mkdir(parents=True, exist_ok=True)
    for name, text in texts.items():
        (folder / name).write_text(text)
    return folder


def contents(folder):
    return {str(path.relative_to(folder)): path.read_text() for path in folder.rglob("*") if path.is_file()}


def test_a_folder_or_a_pattern_stands_for_its_files(tmp_path):
    fill(tmp_path, **{"b.txt": "", "a.txt": "", ".hidden": "", "c[1].csv": ""})
    fill(tmp_path / "deeper", **{"d.txt": ""})

    def names(path):
        return [each.name for each in input_files(path)]

    assert names(tmp_path) == ["a.txt", "b.txt", "c[1].csv"]
    assert names(tmp_path / "**" / "*.txt") == ["a.txt", "b.txt", "d.txt"]
    assert names([tmp_path / "c[1].csv", tmp_path / "absent"]) == ["c[1].csv", "absent"]
    with pytest.raises(InputError, match="matches no file"):
        input_files(tmp_path / "*.nc")


def test_an_output_folder_is_checked_before_the_work(tmp_path):
    fill(tmp_path, file="")
    assert check_folder(tmp_path / "new" / "deeper")
    for path, cause in [("file/below", "is a file"), ("out.nc", "name a folder"), (".", "holds input files")]:
        with pytest.raises(InputError, match=cause):
            check_folder(tmp_path / path, inputs=[tmp_path / "file"])


@pytest.mark.parametrize("platform", [sys.platform, "darwin"])
def test_a_folder_is_the_old_one_or_the_new_one(tmp_path, monkeypatch, platform):
    monkeypatch.setattr(sys, "platform", platform)
    study = fill(tmp_path / "study", a="old", stale="old", notes="mine")
    fill(study / "more", a="mine too")
    before = contents(study)
    with pytest.raises(OSError, match="full"), whole_folder(study) as new:
        fill(new, a="new")
        raise OSError("the disk is full")
    assert contents(study) == before
    with whole_folder(study, replacing=["stale"]) as new:
        fill(new, a="new", b="new")
    assert contents(study) == {"a": "new", "b": "new", "notes": "mine", "more/a": "mine too"}
    assert [each.name for each in tmp_path.iterdir()] == ["study"]


def test_outputs_may_not_collide(tmp_path):
    given = fill(tmp_path, **{"in.csv": ""}) / "in.csv"
    with pytest.raises(InputError, match="also an input"):
        check_outputs(given, inputs=[given])
    with pytest.raises(InputError, match="two outputs"):
        check_outputs(tmp_path / "out.nc", None, tmp_path / "out.nc")


def test_users_text_is_harmless():
    assert printable("Nîmes\x1b[31m\n") == "Nîmes?[31m?"
    assert for_figure("$a\x00$") == r"\$a?\$"
