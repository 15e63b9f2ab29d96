import numpy as np
import pandas as pd
import pytest
import xarray as xr
from made_images import nimes, write_tif

import upwell
from upwell import surface
from upwell.io.images import read_image

SOURCES = "--cold -1.45C 1534 --hot 29.47C 3271 --video-gain 0.25"
DAY = "day --date 1986-07-21 --latitude 46.7 --longitude -71.3"


@pytest.fixture
def run(cli, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)

    def call(line, status=0):
        done = cli("backgrounds", *line.split())
        assert done.status == status, done.err
        assert not status or done.err.count("\n") == 1
        return done.err if status else done.out

    return call


@pytest.fixture
def classes(tmp_path):
    classes = np.tile(np.repeat([1, 2], 512), (16, 1)).astype(np.uint8)
    counts = np.random.default_rng(0).normal(np.where(classes == 1, 120, 225), 20).clip(0, 255)
    write_tif(tmp_path / "counts.tif", counts.astype(np.uint8))
    write_tif(tmp_path / "classes.tif", classes)
    return classes


def test_numbers(run):
    assert "× count + 595.82" in run(f"calibrate {SOURCES}")
    assert "718.41  282.48  9.33" in run("convert --microflick 718.41 --fitted")
    assert "611.60" in run("convert --temperature 0C")
    assert run("geometry --altitude 1000 --generation old").splitlines()[-1].split()[:3] == ["40.00", "4.26", "3.26"]
    sun = "--time 1986-07-21T23:02 --latitude 46.706 --longitude -71.258 --heading 337"
    assert "12.93" in run(f"geometry --altitude 2424 --column 72 {sun}")


@pytest.mark.parametrize("suffix", ["tif", "nc"])
def test_from_counts_to_the_ground(run, cli, classes, suffix):
    assert "saturated" in run(f"calibrate counts.tif {SOURCES} --generation new -o scan.{suffix}")
    upwell.write(nimes(), "nimes.csv")
    arguments = f"scan.{suffix} --sounding nimes.csv -i 8-14um --observer-height 2500 -o skin.nc"
    assert cli("surface-temperature", *arguments.split()).status == 0
    skin = xr.load_dataset("skin.nc")["surface_temperature"][0, -1].item()
    run(f"atmosphere nimes.csv --observer-height 2500 --angle 39.6 --surface-temperature {skin} -o air.csv")
    observed = read_image(f"scan.{suffix}")["image"][0, -1].item()
    assert pd.read_csv("air.csv")["brightness_temperature"].item() == pytest.approx(observed, abs=0.01)


def test_black_bodies_from_a_table(run, classes, tmp_path):
    rows = [f"2,32,{10 + line},{240 + line}" for line in range(16)]
    (tmp_path / "bb.csv").write_text("\n".join(["cold_temperature_C,hot_temperature_C,cold_count,hot_count", *rows]))
    run("calibrate counts.tif --blackbodies bb.csv -o scan.nc")
    last = surface.blackbody_calibration(275.15, 305.15, 25, 255).radiance(read_image("counts.tif")["image"][-1])
    np.testing.assert_allclose(xr.load_dataset("scan.nc")["radiance"][-1], last, rtol=1e-6)


def test_from_sites_to_a_mixture(run, classes):
    run(f"calibrate counts.tif {SOURCES} -o scan.tif --plot scan.png")
    statistics = "statistics scan.tif --band radiance"
    run(f"{statistics} --classes classes.tif --legend 1=forest,2=town -o sites.nc --histograms h.csv")
    sites = surface.read_sites("sites.nc")
    assert sites["saturated"].values[1] > 400
    counts = read_image("counts.tif")["image"].values
    assert sites["deviation"][0] == pytest.approx(0.9006 * counts[classes == 1].std(), rel=1e-3)
    assert 0.9006 * counts[classes == 2].std() + 0.2 < sites["deviation"][1] < 0.9006 * 20
    np.testing.assert_allclose(pd.read_csv("h.csv").groupby("site")["frequency"].sum(), 1)
    run(f"{statistics} --size 16 --site forest=8:100,town=8:900 --site edge=8:512 -o near.csv")
    run("mix sites.nc --fractions forest=50,town=50 -o mixed.nc --plot mixed.png")
    assert xr.load_dataset("mixed.nc")["mean"].sel(site="mixed") == pytest.approx(sites["mean"].mean().item())
    assert "transferred" in run("mix sites.nc --fractions forest=.5,town=.5 --neighbour near.csv --observed edge")
    assert "no histograms" in run("mix near.csv --fractions forest=1 --plot a.png", status=2)


def test_a_table_of_variances(run, tmp_path):
    (tmp_path / "t.csv").write_text("site;mean;variance\nforest;709,21;58,75\ntown;730,48;264,19\n")
    assert run("mix t.csv --fractions forest=0.5,town=0.5").split()[-2:] == ["719.85", "16.57"]


def test_maps(run, classes, tmp_path):
    write_tif(tmp_path / "day.tif", np.full(classes.shape, 25.0), units="degC")
    write_tif(tmp_path / "night.tif", np.full((9, 520), 611.6), pixel=60, units="microflick")
    for quantity in ("albedo", "emissivity"):
        run(f"cover-map classes.tif --quantity {quantity} --legend 1=forest,2=0.5 -o {quantity}.tif")
    run("inertia day.tif night.tif --albedo albedo.tif -o inertia.tif --plot inertia.png")
    expected = np.where(classes == 1, 0.85, 0.5) * 1000 * np.pi / 25
    np.testing.assert_allclose(read_image("inertia.tif")["image"], expected, rtol=1e-4)
    run("emissivity day.tif --emissivity emissivity.tif -o true.nc")
    true = read_image("true.nc")
    np.testing.assert_allclose(true["image"], 298.15 / np.where(classes == 1, 0.9, 0.5) ** 0.25, rtol=1e-6)
    assert "32631" in true["spatial_ref"].attrs["crs_wkt"]


def test_a_day(run, tmp_path):
    assert "the surface's highest" in run(f"{DAY} --air-temperature 15C 15C --dewpoint 9C --plot day.png")
    run(f"{DAY} --air-temperature 15C 15C --dewpoint 9C --wind-speed 5 -o a.csv")
    (tmp_path / "weather.csv").write_text("time,temperature,dewpoint,wind_speed_km/h\n1986-07-21 12:00,15,9,18\n")
    run(f"{DAY} --weather weather.csv -o b.csv")
    np.testing.assert_allclose(*(pd.read_csv(name)["surface_temperature"] for name in ("a.csv", "b.csv")))


@pytest.mark.parametrize(
    ("line", "message"),
    [
        ("calibrate --cold 2 10 --hot 32 240", "write degrees Celsius as"),
        ("calibrate --cold 32C 10 --hot 2C 240", "the hot one the warmer"),
        ("calibrate counts.tif", "give --cold and --hot"),
        (f"calibrate counts.tif {SOURCES} --generation old", "counts.tif: a line of the old generation has 716"),
        ("convert --microflick 5", "from -40 to 100"),
        ("geometry --altitude 1000 --time 1986-07-21", "need a time, a latitude"),
        ("statistics counts.tif --site a=1:1", "counts.tif: 64 × 64 pixels around site a"),
        ("statistics counts.tif --site a=1", "NAME=LINE:COLUMN"),
        ("statistics counts.tif --width 1e-9", "a width above 0"),
        ("cover-map classes.tif --quantity albedo --legend 1=lake", "no cover 'lake'"),
        ("emissivity counts.tif --emissivity 0.9", "counts.tif: has no unit"),
        ("calibrate counts.tif --cold -1.45C 1534 --hot 29.47C 3271", "need the video gain"),
        ("statistics counts.tif -o a.csv --histograms a.csv", "named for two outputs"),
        (f"{DAY} --air-temperature 10C 20C --dewpoint 30C", "above the air's highest"),
        (DAY, "give --air-temperature"),
    ],
)
def test_mistakes(run, classes, line, message):
    assert message in run(line, status=2)


def test_files_have_cf_units_and_time(run, classes):
    assert "microflick" in run(f"calibrate counts.tif {SOURCES} -o scan.nc").splitlines()[3]
    assert xr.load_dataset("scan.nc")["radiance"].units == "uW cm-2 sr-1 um-1"
    run(f"{DAY} --air-temperature 10C 20C --dewpoint 5C -o day.nc")
    assert xr.load_dataset("day.nc")["time"].standard_name == "time"


def test_statistics_say_when_saturated_pixels_are_lost(run, cli, classes):
    run(f"calibrate counts.tif {SOURCES} -o scan.nc")
    assert "take the band radiance" in cli("backgrounds", "statistics", "scan.nc").err
    assert not cli("backgrounds", "statistics", "scan.nc", "--band", "radiance").err


def test_weather_of_other_days_is_refused(run, tmp_path):
    (tmp_path / "w.csv").write_text("time,temperature,dewpoint\n2020-01-21 11:00,20,10\n2020-01-25 18:00,25,10\n")
    assert "none is the date asked for" in run(f"{DAY} --weather w.csv", status=2)


def test_shares_in_percent(run, tmp_path):
    (tmp_path / "s.csv").write_text("site,mean,deviation\na,700,5\nb,800,5\n")
    assert "740.00" in run("mix s.csv --fractions a=60%,b=40%")
