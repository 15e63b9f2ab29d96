"""The commands `residuals` and `compare`, and their reports."""

import json
from html.parser import HTMLParser

import numpy as np
import pandas as pd
import pytest
import xarray as xr
from made_studies import changed, pixels, series

import upwell

NAME = r"<script>$\x$&"


class Report(HTMLParser):
    def __init__(self, path):
        super().__init__()
        self.tags, self.addresses, self.texts = set(), [], []
        self.feed(path.read_text(encoding="utf-8"))

    def handle_starttag(self, tag, attrs):
        self.tags.add(tag)
        self.addresses += [value for name, value in attrs if name in ("src", "href")]

    def handle_data(self, data):
        self.texts.append(data)


def assert_whole_study(folder):
    """Each table has rows in both formats, and the report needs no other file and keeps users' text as text."""
    for table in folder.glob("*.nc"):
        assert len(pd.read_csv(table.with_suffix(".csv"))), table
    report = Report(folder / "report.html")
    assert all(address.startswith(("#", "data:image/png")) for address in report.addresses)
    assert {"img", "table"} <= report.tags
    assert "script" not in report.tags
    assert NAME in report.texts
    return report.texts


@pytest.fixture(scope="module")
def inputs(tmp_path_factory):
    folder, true = tmp_path_factory.mktemp("inputs"), series(60, NAME)
    upwell.write(true, folder / "true.nc")
    upwell.write(changed(true, temperature=1.0 * (np.arange(60) >= 30)), folder / "stepped.nc")
    upwell.write(pixels(true, "hirs-metop-a:8,hirs-metop-a:11", noise=0.02), folder / "pixels.csv")
    return folder


def test_residuals_prints_and_writes_a_study(cli, inputs, tmp_path):
    done = cli(
        "residuals", inputs / "pixels.csv", inputs / "stepped.nc", "--assume", "satellite_noise=5", "-o", tmp_path
    )
    assert (done.status, done.err) == (0, "")
    header, window = (line.split() for line in done.out.splitlines()[1:3])
    assert header[-4:] == ["measurement", "completion", "mismatch", "surface"]
    assert [float(window[k]) for k in (1, 2, -4)] == pytest.approx([60, 0.5, 5], abs=0.05)
    assert "soundings 60, paired 60" in done.out
    assert "2015-01-16" in assert_whole_study(tmp_path)
    attrs = xr.load_dataset(tmp_path / "by_channel.nc").attrs
    assert "stepped.nc" in attrs["input_files"]
    assert json.loads(attrs["assumptions"])["satellite_noise"] == 5


def test_compare_prints_and_writes_a_study(cli, inputs, tmp_path):
    true = inputs / "true.nc"
    done = cli("compare", inputs / "step*", true, "--raw", true, "--names", "<new>,_old", "-o", tmp_path)
    assert (done.status, done.err) == (0, "")
    assert ["500", "hPa", "60", "0.50", "0.50", "60"] in [line.split()[:6] for line in done.out.splitlines()]
    assert {"2015-01-16", "<new> - _old", "_old - raw"} <= set(assert_whole_study(tmp_path))


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ("residuals true.nc", "none of the files holds satellite observations"),
        ("residuals pixels.csv", "none of the files holds soundings"),
        ("residuals true.nc --observations stepped.nc", "stepped.nc: holds soundings, not observations"),
        ("residuals true.nc pixels.csv --assume luck=1", "'luck' is not one of"),
        ("residuals true.nc pixels.csv --mismatch absent.nc", "absent.nc"),
        ("residuals true.nc pixels.csv -o out.nc", "name a folder"),
        ("compare true.nc stepped.nc -o .", "holds input files"),
        ("compare true.nc pixels.csv", "pixels.csv: holds observations"),
        ("compare true.nc absent*", "matches no file"),
        ("compare true.nc stepped.nc --names one", "two different names"),
    ],
)
def test_a_mistake_is_one_line(cli, inputs, monkeypatch, arguments, message):
    monkeypatch.chdir(inputs)
    done = cli(*arguments.split())
    assert (done.status, done.err.count("\n")) == (2, 1)
    assert message in done.err
