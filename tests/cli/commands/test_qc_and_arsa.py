import pytest
import xarray as xr
from made_soundings import LEVELS, sounding

import upwell
from upwell.schema import Flag, concat_soundings


@pytest.fixture
def reports(tmp_path):
    cases = [LEVELS, LEVELS[:4], LEVELS[:-4]]
    parts = [sounding(levels, profile={"station": str(7640 + n)}) for n, levels in enumerate(cases)]
    upwell.write(concat_soundings(parts), tmp_path / "reports.nc")
    return tmp_path / "reports.nc"


def test_qc_prints_each_sounding_and_the_reasons(cli, reports):
    done = cli("qc", reports)
    assert done.status == 0
    assert "3 soundings: 2 kept, 1 rejected" in done.out and "temperature_too_shallow" in done.out
    assert "6 soundings: 1 kept, 5 rejected" in cli("qc", reports, reports, "--qc", "arsa").out


def test_qc_writes_findings_or_profiles(cli, reports, tmp_path):
    assert cli("qc", reports, "-o", tmp_path / "qc.csv").status == 0
    assert len((tmp_path / "qc.csv").read_text().splitlines()) == 4
    assert cli("qc", reports, "--profiles", "-o", tmp_path / "profiles.nc").status == 0
    written = upwell.read(tmp_path / "profiles.nc")
    assert written.qc_flag.values.tolist() == [0, Flag.TEMPERATURE_TOO_SHALLOW, 0]
    refused = cli("qc", tmp_path / "profiles.nc")
    assert refused.status == 2 and "profiles.nc: holds profiles, not soundings" in refused.err


def test_the_tables_of_qc_are_read_back(cli, reports, tmp_path):
    for options in ([], ["--profiles"]):
        for name in ("out.nc", "out.csv"):
            assert cli("qc", reports, *options, "-o", tmp_path / name).status == 0
        stored, table = upwell.read(tmp_path / "out.nc"), upwell.read(tmp_path / "out.csv")
        xr.testing.assert_allclose(table, stored, rtol=1e-6, atol=0)


def test_a_folder_of_soundings_and_a_reanalysis_in_two_files(cli, tmp_path):
    flights = upwell.examples.flights
    flights.write_files(tmp_path)
    (tmp_path / "flights").mkdir()
    (tmp_path / "flight.csv").rename(tmp_path / "flights" / "flight.csv")
    options = "--profiles", "--reanalysis", tmp_path / "model-*.nc", "-o", tmp_path / "out.nc"
    assert "160 levels" in cli("qc", tmp_path / "flights", *options).out
    from_files = upwell.read(tmp_path / "out.nc")
    from_dataset = upwell.soundings.complete(flights.raw_flight(), reanalysis=flights.model_field())
    assert from_files.qc_flag.item() == 0 and (from_files.pressure == 2).any()
    xr.testing.assert_allclose(from_files.temperature, from_dataset.temperature, atol=1e-3)


def test_arsa_writes_the_product_and_the_rejected_reports(cli, reports, tmp_path):
    done = cli("arsa", reports, "-o", tmp_path / "arsa.nc", "--rejected", tmp_path / "rejected.nc")
    assert done.status == 0 and "1 kept, 2 rejected" in done.out
    assert dict(xr.load_dataset(tmp_path / "arsa.nc").sizes) == {"profile": 3, "level": 43}
    assert upwell.read(tmp_path / "rejected.nc").station.values.tolist() == ["7641", "7642"]
    assert "0 kept" in cli("arsa", reports, "--humidity-top", 5).out


@pytest.mark.parametrize(
    "arguments",
    [
        ("qc", "--profiles"),
        ("qc", "--reanalysis", "x.nc"),
        ("arsa", "--era-interim-correction"),
        ("arsa", "-o", "x.txt"),
    ],
)
def test_mistakes_get_one_line(cli, reports, arguments):
    done = cli(*arguments, reports)
    assert done.status == 2 and len(done.err.splitlines()) == 1
