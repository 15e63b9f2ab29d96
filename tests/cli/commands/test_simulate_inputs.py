"""What `upwell simulate` and `upwell reprocess` take beside single files of rows, and what the main job loads."""

import subprocess
import sys
from xml.etree import ElementTree

import numpy as np
import pytest
import xarray as xr
from made_studies import igra_text

import upwell
from upwell.examples.simulating import field
from upwell.physics import specific_humidity_from_mole_fraction

CHANNELS = "hirs-metop-a:8,12"


@pytest.fixture
def stations(tmp_path):
    folder = tmp_path / "stations"
    folder.mkdir()
    for number in range(3):
        (folder / f"{number}.txt").write_text(igra_text(4, number))
    return folder


@pytest.fixture
def model_files(tmp_path):
    """A field under a model's names, with a file for each variable."""
    own = field(3, 4)
    own = own.assign_coords(level=own.pressure.variable)
    own.temperature.rename("t").to_netcdf(tmp_path / "t.nc")
    humidity = own.h2o.copy(data=specific_humidity_from_mole_fraction(own.h2o.values)).assign_attrs(units="kg kg-1")
    humidity.rename("q").to_netcdf(tmp_path / "q.nc")
    return tmp_path / "t.nc", tmp_path / "q.nc"


def test_a_folder_or_a_pattern_on_any_number_of_threads(cli, stations, tmp_path):
    expected = upwell.simulate(upwell.read(stations), CHANNELS)
    for given, threads in ((stations, 1), (stations / "*.txt", 3)):
        assert cli("simulate", given, "-i", CHANNELS, "--threads", threads, "-o", tmp_path / "out.nc").status == 0
        result = upwell.read(tmp_path / "out.nc")
        np.testing.assert_array_equal(result.radiance, expected.radiance)
        assert result.attrs["input_files"].count(".txt") == 3


def test_the_results_before_a_bad_file_come_first(stations):
    results = upwell.transfer.Simulator(CHANNELS, threads=2).files([stations / "0.txt", stations / "missing.txt"])
    assert next(results).sizes["profile"] == 4
    with pytest.raises((upwell.InputError, OSError), match=r"missing\.txt"):
        next(results)


def test_profiles_on_a_grid_keep_it(cli, tmp_path):
    upwell.write(field(3, 4), tmp_path / "field.nc")
    done = cli(
        "simulate", tmp_path / "field.nc", "-i", CHANNELS, "-o", tmp_path / "out.nc", "--plot", tmp_path / "a.svg"
    )
    assert done.out.startswith("12 read, 12 simulated") and "12 of 12 profiles" in (tmp_path / "a.svg").read_text()
    xr.testing.assert_allclose(
        xr.load_dataset(tmp_path / "out.nc").radiance, upwell.simulate(field(3, 4), CHANNELS).radiance
    )


def test_a_model_field_in_several_files_as_rows_or_on_its_grid(cli, model_files, tmp_path):
    expected = upwell.simulate(field(3, 4), CHANNELS).brightness_temperature
    assert cli("simulate", *model_files, "-i", CHANNELS, "-o", tmp_path / "rows.nc").status == 0
    rows = upwell.read(tmp_path / "rows.nc").brightness_temperature
    np.testing.assert_allclose(rows, expected.values.reshape(12, 2), atol=0.01)
    assert cli("simulate", *model_files, "-i", CHANNELS, "--grid", "-o", tmp_path / "grid.nc").status == 0
    xr.testing.assert_allclose(xr.load_dataset(tmp_path / "grid.nc").brightness_temperature, expected, atol=0.01)


@pytest.mark.filterwarnings("ignore:.*surface pressure")
def test_a_lazy_model_field_from_python(model_files):
    with xr.open_mfdataset(model_files, compat="no_conflicts") as opened:
        result = upwell.simulate(opened, CHANNELS).brightness_temperature
        assert result.chunks and result.dims == ("time", "latitude", "longitude", "channel")
        np.testing.assert_allclose(result, upwell.simulate(field(3, 4), CHANNELS).brightness_temperature, atol=0.01)


def test_soundings_are_no_grid(cli, stations):
    assert "do not fill a grid" in cli("simulate", stations, "-i", CHANNELS, "--grid").err


def test_a_control_character_does_not_reach_the_figure(cli, tmp_path):
    sounding = upwell.examples.nimes_sounding().assign_coords(station=("profile", ["a\x1b[31mb"]))
    upwell.write(sounding, tmp_path / "s.nc")
    assert cli("simulate", tmp_path / "s.nc", "-i", CHANNELS, "--plot", tmp_path / "p.svg").err == ""
    assert ElementTree.parse(tmp_path / "p.svg").getroot().tag.endswith("svg")
    assert "a?[31mb" in (tmp_path / "p.svg").read_text()


def test_the_main_job_compiles_nothing_and_loads_nothing_that_it_does_not_use(stations, tmp_path):
    script = "import atexit, sys; from upwell.cli.app import main\n"
    script += "atexit.register(lambda: print(*(name for name, module in sys.modules.items() if module))); main()"
    arguments = ["simulate", stations, "-i", "hirs-metop-a:1-12,mhs-metop-a", "-o", tmp_path / "out.nc"]
    done = subprocess.run([sys.executable, "-c", script, *arguments], capture_output=True, text=True, check=True)
    loaded = {name.partition(".")[0] for name in done.stdout.split()}
    assert "netCDF4" in loaded
    assert not loaded & {"numba", "llvmlite", "scipy", "matplotlib", "dask", "rich", "hapi", "pooch", "eccodes"}
