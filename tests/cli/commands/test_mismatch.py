"""`upwell mismatch` and `upwell colocate`, each with its figure."""

import made_fields as made
import numpy as np
import pandas as pd
import pytest
import xarray as xr

import upwell
from upwell.colocation import TemporalLibrary, radiance_mismatch, read_library
from upwell.plots import saving


@pytest.fixture
def run(cli, tmp_path, monkeypatch):
    """A command line that must succeed, and draw its figure if it asks for one."""
    monkeypatch.chdir(tmp_path)
    figures, save = [], saving.save_figure
    monkeypatch.setattr(saving, "save_figure", lambda figure, path: (figures.append(figure), save(figure, path)))

    def call(line):
        done = cli(*line.split())
        assert done.status == 0, done.err
        if "--plot" in line:
            drawn = [each for axes in figures[-1].axes for each in (*axes.lines, *axes.collections, *axes.patches)]
            assert drawn and any(axes.get_xlabel() for axes in figures[-1].axes)
            assert (tmp_path / line.split()[-1]).read_bytes().startswith((b"\x89PNG", b"%PDF", b"<?xml"))
        return done

    return call


def test_temporal(run):
    upwell.write(made.six_hourly(40), "sondes.nc")
    assert "160 of 160 launches" in run("mismatch temporal sondes.nc -o rates.nc --plot rates.png").out
    library = read_library("rates.nc")
    assert "sondes.nc" in library.attrs["input_files"]
    run("mismatch lookup rates.nc --hours 1,2 --pressure 500 --time 2020-01-05T07:00+01:00 --target 0.05 -o found.csv")
    found, at = pd.read_csv("found.csv"), {"hours": [1, 2], "pressure": 500, "time": "2020-01-05T06"}
    np.testing.assert_allclose(found["uncertainty"], library.lookup(**at))
    np.testing.assert_allclose(found["launches"], library.launches_needed(0.05, **at))
    pd.DataFrame({"hours": [1, 9], "pressure": 500}).to_csv("queries.csv", index=False)
    assert "1 of 2 queries fall outside" in run("mismatch lookup rates.nc --queries queries.csv").err
    assert "max hours" in run("mismatch criteria rates.nc --uncertainty 1 --pressure 850,500").out
    pd.DataFrame({"hours": [1], "distance": 50}).to_csv("queries.csv", index=False)
    assert "does not count the distances" in run("mismatch lookup rates.nc --queries queries.csv --pressure 500").err
    run("mismatch show rates.nc --quantity wvmr -o water.xlsx")
    assert read_library("water.xlsx").quantities == ("wvmr",)
    assert "values agree" in run("colocate sondes.nc sondes.nc --library rates.nc --pressure 500 --plot pairs.png").out


def test_radiance(run, cli):
    TemporalLibrary.build(made.six_hourly(10)).write("rates.nc")
    pressure = np.geomspace(1000, 1, 40)
    air = {"temperature": np.maximum(290 * (pressure / 1000) ** 0.19, 215), "h2o": 3e-6 + 0.01 * (pressure / 1000) ** 4}
    upwell.write(made.profiles(np.zeros(10), 0.0, 0.0, pressure, **air), "air.nc")
    run("mismatch radiance rates.nc air.nc -i hirs-metop-a:1,hirs-metop-a:11 --hours 2 -o radiance.nc")
    found = xr.load_dataset("radiance.nc").mismatch_uncertainty
    assert found.shape == (10, 2)
    assert found[:, 0].isnull().all()  # the stratosphere, which the library lacks
    assert 0.5 < found[0, 1] < 1.5  # mostly 1 K of warming
    slanted = upwell.read("air.nc").assign(zenith_angle=("profile", np.full(10, 50.0)))
    upwell.write(slanted, "slanted.nc")
    run("mismatch radiance rates.nc slanted.nc -i hirs-metop-a:11 --hours 2 -o radiance.nc")
    result = upwell.simulate(slanted, "hirs-metop-a:11", jacobians=["temperature", "h2o"])
    expected = radiance_mismatch(result, read_library("rates.nc"), distance_km=0, hours=2)
    found = xr.load_dataset("radiance.nc")
    np.testing.assert_allclose(found.mismatch_uncertainty, expected.mismatch_uncertainty, rtol=1e-5)
    assert found.attrs["model_checksums"] == result.attrs["model_checksums"]
    assert "radiance.nc: holds neither" in cli("mismatch", "radiance", "rates.nc", "radiance.nc", "-i", "23.8GHz").err


def test_ozone(run, cli, tmp_path):
    made.ozone_fields(days=6).to_netcdf("o3.nc")
    run("mismatch ozone o3.nc --station X --position 0,0 --measurement sunrise --max-hours 6 -o toc --plot sheet.pdf")
    expected = read_library("toc").colocation(1, -1, 6, measurement="sunrise", time="2020-01-01")[1]
    assert (
        f"{expected:.3f}"
        in run("mismatch lookup toc --measurement sunrise --offset 1,-1 --hours 6 --time 2020-01-01").out
    )
    assert not run("mismatch lookup toc --measurement sunrise").err
    assert "outside the library's sites" in run("mismatch lookup toc --measurement sunrise --position 50,50").err
    (tmp_path / "far.csv").write_text("distance,hours\n100,0\n")
    assert "in place of distances" in cli("mismatch", "lookup", "toc", "--measurement=sunrise", "--queries=far.csv").err

    (tmp_path / "a.csv").write_text("time,lat,lon,total_ozone\n01/02/2020,0,0,300\n")
    (tmp_path / "b.csv").write_text("time,lat,lon,total_ozone\n2020-02-01,0.5,0,301\n2020-02-01,0.5,0,0\n")
    done = run("colocate a.csv b.csv --library toc --date-order dmy")
    assert "1 of 1 values agree (100.0 %); 1 cannot be tested" in done.out and "30 to 1000 DU" in done.err

    made.ozone_fields(days=3, seed=1).to_netcdf("other.nc")
    run("mismatch ozone other.nc --station X --position 0,0 --measurement sunset --max-hours 6 -o toc")
    assert "built from other fields" in cli("mismatch", "show", "toc").err


def test_profile_and_splines(run):
    sondes, retrievals = made.smoothed_retrievals(0.1, 0.08, 0, 0.3, count=30)
    upwell.write(sondes, "sondes.nc")
    upwell.write(retrievals, "retrievals.nc")
    run("mismatch profile sondes.nc retrievals.nc --no-drift -o tables.h5 --plot tables.png")
    assert "vertical smoothing" in run("mismatch lookup tables.h5 --distance 20").out
    run("colocate sondes.nc retrievals.nc --no-drift --library tables.h5 -o pairs.csv")
    assert pd.read_csv("pairs.csv")["agree"].mean() > 0.9
    run("mismatch smooth tables.h5 sondes.nc -o smooth.nc")
    np.testing.assert_allclose(xr.load_dataset("smooth.nc").temperature, retrievals.temperature, atol=1.2)
    assert "sparseness" in run("mismatch splines sondes.nc --references sondes.nc --smoothing 1 --plot splines.png").out
    run("mismatch splines sondes.nc --pressure 500,300 -o splines.nc")
    assert xr.load_dataset("splines.nc").temperature.count() == 60
    assert all(xr.load_dataset(name).pressure.standard_name == "air_pressure" for name in ("splines.nc", "smooth.nc"))


def test_aerosol(run, tmp_path):
    (tmp_path / "hill.lev20").write_text(made.aeronet_text())
    (tmp_path / "pixels.csv").write_text(
        "time,lat,lon,aod\n2020-01-02T12:05,-23.5,-46.7,0.165\n2020-01-02T12:05,-23.6,-46.7,0.17\n"
    )
    assert (
        "1 matches"
        in run("mismatch aerosol hill.lev20 --satellite pixels.csv --min-pairs 1 -o aod.nc --plot aod.png").out
    )
    out = run(
        "colocate hill.lev20 pixels.csv --max-hours 0.2 --library aod.nc --uncertainty-a 0.01 --plot pairs.png"
    ).out
    assert "4 pairs, from 2 of 40 in A and 2 of 2 in B" in out
    assert "4 of 4 values agree" in out
    stored = xr.load_dataset("aod.nc")
    assert stored.title and all(variable.long_name for variable in stored.values())
    assert stored.std_adv_555.long_name == "standard deviation of AOD at 555 nm, of the satellite's pixels"


def test_launches(run, tmp_path):
    upwell.write(made.soundings([7, 7.9, 12], [1000, 500], 250, height=[0, 5500]), "sondes.nc")
    (tmp_path / "passes.csv").write_text("time,orbit\n2020-01-01T08:00,1\n")
    assert "2 paired, 0 single" in run("mismatch launches sondes.nc --overpasses passes.csv --plot launches.png").out
    run("mismatch launches sondes.nc --overpasses passes.csv --regular -o set")
    assert len(list((tmp_path / "set").glob("*.nc"))) == len(pd.read_csv("set/summary.csv")) == 3
    assert "1 netCDF files that are not in" in run("mismatch launches sondes.nc --overpasses passes.csv -o set").err


def test_no_pairs_is_a_result(run, tmp_path):
    (tmp_path / "a.csv").write_text("time,lat,lon\n2020-01-01,50,0\n2020-01-01,,\n")
    (tmp_path / "b.csv").write_text("time,lat,lon\n2020-01-01,0,0\n")
    assert "0 of 2 in A (1 without a time or position)" in run("colocate a.csv b.csv -o pairs.nc --plot pairs.png").out
    assert xr.load_dataset("pairs.nc").sizes["pair"] == 0


def test_mistakes_give_one_line(cli, run, tmp_path):
    upwell.write(made.six_hourly(5), "sondes.nc")
    run("mismatch temporal sondes.nc -o rates.nc")
    (tmp_path / "passes.csv").write_text("time\n2020-01-01T08:00\n")
    for line, cause in [
        ("mismatch temporal sondes.nc -o sondes.nc", "is also an input"),
        ("mismatch temporal sondes.nc -o no/rates.nc", "does not exist"),
        ("mismatch temporal sondes.nc --site 1,2", "NAME=LAT,LON"),
        ("mismatch ozone sondes.nc --station A --position 1", "is not 2 numbers"),
        ("mismatch ozone sondes.nc --station A --position 1,2", "sondes.nc: has no total ozone"),
        ("mismatch aerosol sondes.nc", "sondes.nc: is not an AERONET"),
        ("mismatch lookup sondes.nc", "sondes.nc: is not a mismatch library"),
        ("mismatch lookup rates.nc --time noon", "is not a date"),
        ("mismatch lookup rates.nc --time 0001-01-01", "between the years 1700 and 2250"),
        ("mismatch lookup rates.nc --distance 5", "knows no distance"),
        ("mismatch show rates.nc --station B --plot rates.png -o copy.nc", "has no station B"),
        ("mismatch smooth rates.nc sondes.nc", "not a profile library"),
        ("mismatch lookup rates.nc --measurement sunset", "needs an ozone library"),
        ("mismatch criteria rates.nc --uncertainty 1", "give a pressure"),
        ("mismatch launches sondes.nc --overpasses passes.csv -o .", "holds input files"),
        ("colocate sondes.nc passes.csv", "passes.csv: it has no latitude"),
        ("colocate sondes.nc missing.csv", "missing.csv"),
        ("colocate sondes.nc sondes.nc --max-hours -1", "0 or more"),
    ]:
        done = cli(*line.split())
        assert (done.status, done.err.count("\n")) == (2, 1), line
        assert cause in done.err
    assert not (tmp_path / "copy.nc").exists()
