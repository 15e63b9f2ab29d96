import json

import numpy as np
import pandas as pd
import pytest
import xarray as xr
from made_images import (
    CRAU,
    IR,
    TIRS,
    WV,
    WV_GAIN,
    day_and_nights,
    landsat_counts,
    meteosat_counts,
    seen,
    write_landsat,
    write_meteosat,
    write_tif,
)

import upwell
from upwell import surface
from upwell.plots.surface import image_figure

PLACE = f"--latitude {CRAU[0]} --longitude {CRAU[1]}"


@pytest.fixture
def run(cli, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    upwell.write(day_and_nights(), "nimes.csv")

    def call(line, status=0):
        done = cli("surface-temperature", *line.split())
        assert done.status == status, done.err
        assert not status or done.err.count("\n") == 1
        return done.err if status else done.out

    return call


@pytest.fixture
def scene(tmp_path):
    return write_landsat(tmp_path / "scene", landsat_counts(np.linspace(290, 310, 20).reshape(4, 5)))


def test_an_image_and_a_sounding(run, scene, tmp_path):
    out = run("scene --sounding nimes.csv --emissivity 0.97 --uncertainty noise=0.5 -o out.nc --plot out.png")
    assert "20 of 20 pixels solved" in out and "clouds are not flagged" in out
    errors = surface.InputErrors(noise=0.5)
    expected = surface.surface_temperature_map(scene, day_and_nights(), emissivity=0.97, errors=errors)
    written = xr.load_dataset("out.nc")
    for name in ("surface_temperature", "uncertainty"):
        np.testing.assert_allclose(written[name], expected[name], atol=1e-3)
    assert "nimes.csv" in written.attrs["input_files"] and "--emissivity 0.97" in written.attrs["history"]
    assert (tmp_path / "out.png").read_bytes().startswith(b"\x89PNG")
    figure = image_figure(written)
    np.testing.assert_array_equal(figure.axes[0].images[0].get_array(), written["surface_temperature"])
    assert figure.axes[0].get_title() == "surface temperature (K)" and TIRS in figure.get_suptitle()


def test_given_terms_and_calibration(run, scene):
    assert "290.00 to 310.00 K" in run("scene --terms 1 0 0")
    assert "0 of 20 pixels solved\nflagged: 20 below path radiance" in run("scene --terms 0.5 20 1 --plot none.png")
    run("calibrate scene -o k.csv")
    np.testing.assert_allclose(pd.read_csv("k.csv")["brightness_temperature"], np.linspace(290, 310, 20), atol=0.01)


def test_terms_and_profiles(run, tmp_path):
    assert "3 rows, of which 0 rejected" in run(f"terms nimes.csv -i {TIRS} --per-micrometre --elevation 300")
    assert "25 rows" in run(f"terms nimes.csv -i {IR} --hourly")
    (tmp_path / "times.csv").write_text("time\n1987-06-01 15:00\n1987-06-01 03:20\n")
    run(f"terms nimes.csv -i {IR} --times times.csv --zenith 50.5 -o terms.csv")
    assert "25 profiles" in run("profiles nimes.csv")
    run("profiles nimes.csv --times times.csv -o hourly.nc")
    expected = upwell.simulate(upwell.read("hourly.nc"), IR, zenith_angle=50.5)["path_radiance"][:, 0]
    np.testing.assert_allclose(pd.read_csv("terms.csv")["path_radiance"], expected, rtol=1e-5)


def test_locate(run, tmp_path):
    def numbers(line):
        return [float(word) for word in run(f"locate {line}").splitlines()[-1].split()]

    (tmp_path / "points.csv").write_text(f"latitude,longitude,line,column\n{CRAU[0]},{CRAU[1]},2172,1165\n")
    assert numbers(f"{PLACE} --control-points points.csv")[3:5] == [2172, 1165]
    assert numbers("--line 2172 --column 1165 --control-points points.csv")[:2] == list(CRAU)
    cloud = numbers(f"{PLACE} --cloud-temperature -19.9C --sounding nimes.csv --time 1987-06-01T12:00")
    assert cloud[2] == pytest.approx(5990, abs=30)
    assert cloud[3] - numbers(PLACE)[3] == pytest.approx(1, abs=0.1)


def test_the_chain_from_images_to_the_comparison(run, tmp_path):
    hours = np.arange(6, 12)
    times, skin = np.datetime64("1987-06-01") + hours.astype("m8[h]"), 292.0 + 3 * np.arange(6)
    profiles = surface.hourly_profiles(day_and_nights(), times)
    for letter, channel, gain in (("c", IR, {}), ("w", WV, {"gain": WV_GAIN})):
        values = seen(skin, profiles, channel, zenith_angle=50.5, emissivity=0.96) - 25 * (hours == 9)
        for hour, value in zip(hours, values, strict=True):
            counts = meteosat_counts(np.full((8, 8), value), channel)
            write_meteosat(tmp_path / f"{hour}_{letter}.c16", counts, clock=100 * hour, **gain)
    reading = seen(skin, profiles, "8-14um", zenith_angle=45, emissivity=0.96, observer_height=62.1)
    pd.DataFrame({"time": times, "radiometer_C": reading - 273.15}).to_csv("ground.csv", index=False)
    run("ground ground.csv --sounding nimes.csv --emissivity 0.96 -o corrected.csv")
    np.testing.assert_allclose(pd.read_csv("corrected.csv")["surface_temperature"], skin, atol=0.02)

    images = " ".join(path.name for path in tmp_path.glob("*.c16"))
    assert "cold temporal water_vapor" in run(f"clouds {images} {PLACE} --sounding nimes.csv --plot clouds.png")
    run(f"clouds {images} {PLACE} -o series.csv")
    compare = "--ground ground.csv --sounding nimes.csv --emissivity 0.96"
    out = run(f"compare {images} {PLACE} {compare} -o out.nc --plot out.png")
    assert "6 times: 1 with cloud, 0 lacking a value, 5 compared" in out
    assert xr.load_dataset("out.nc").attrs["rms"] < 0.3
    assert run(f"compare series.csv -i {IR} --zenith 50.5 {compare}").splitlines()[-2] == out.splitlines()[-2]


@pytest.mark.parametrize(
    ("line", "message"),
    [
        ("absent.tif --sounding nimes.csv", "absent.tif"),
        ("nimes.csv --sounding nimes.csv", "nimes.csv: is not an image"),
        ("scene --sounding scene/LC_MTL.txt", "LC_MTL.txt"),
        ("scene --sounding nimes.csv --emissivity 97", "emissivity must be"),
        ("scene --sounding nimes.csv --emissivity nan", "not a number"),
        ("scene --sounding nimes.csv --uncertainty wind=1", "'wind' is not one of"),
        ("scene --sounding nimes.csv --uncertainty noise=x", "not a number"),
        ("scene --sounding nimes.csv -o nimes.csv", "is also an input"),
        ("scene --sounding nimes.csv -o out.png", "must end in .tif"),
        (f"terms nimes.csv -i {IR} --time noon", "'noon' is not a date"),
        (f"terms nimes.csv -i {IR} --latitude 43", "both a latitude"),
        ("locate --line 1 --column 1", "beyond the edge"),
        ("locate --latitude 1", "give --latitude and --longitude"),
        ("scene --sounding nimes.csv --scale 2", "leave out --scale"),
        ("clouds scene", "need the site's"),
    ],
)
def test_mistakes(run, scene, line, message):
    assert message in run(line, status=2)


def test_the_help_lists_the_steps(run):
    assert "Profiles between the soundings" in run("--help")
    assert "Usage: upwell surface-temperature compare" in run("compare --help")


def test_the_file_records_its_options_and_model(run, scene):
    run("scene --terms 0.8 1 2 --emissivity 0.97 --keep-clouds -o out.nc")
    attrs = xr.load_dataset("out.nc").attrs
    options = json.loads(attrs["upwell_options"])
    assert (options["emissivity"], options["uncertainty"]["emissivity"]) == (0.97, 0.01)
    assert (options["terms"], options["keep_clouds"]) == ([0.8, 1, 2], True)
    assert list(json.loads(attrs["model_checksums"])) == ["tirs-landsat-8"]


def test_a_map_that_serves_no_pixel_is_refused(run, scene):
    write_tif("percent.tif", np.full((4, 5), 97, np.uint8))
    write_tif("far.tif", np.ones((4, 5), np.float32), corner=(1e5, 4e6))
    assert "percent.tif: has values such as 97" in run("scene --terms 0.8 1 2 --emissivity percent.tif", status=2)
    assert "far.tif: has no value within" in run("scene --sounding nimes.csv --elevation far.tif", status=2)


@pytest.mark.parametrize("name", ["out.nc", "out.tif"])
def test_a_second_correction_is_warned_of(run, scene, name):
    run(f"scene --terms 0.8 1 2 -o {name}")
    with pytest.warns(upwell.errors.UpwellWarning, match="corrected a second time"):
        surface.surface_temperature_map(name, terms=(0.8, 1, 2))


@pytest.mark.parametrize(("unit", "value"), [("W/m2", 900), ("kW/m2", 0.9), ("J/cm2", 324)])
def test_the_unit_of_global_radiation_is_honoured(tmp_path, unit, value):
    rows = f"time,radiometer_C,global_radiation ({unit})\n1987-06-01 11:00,32,{value}\n1987-06-01 12:00,33,"
    (path := tmp_path / "mast.csv").write_text(f"{rows}0\n")
    assert surface.read_ground_series(path)["global_radiation"].values == pytest.approx([900, 0])
    path.write_text(f"{rows}9999\n")
    with pytest.raises(upwell.InputError, match=r"mast.csv:3: .* not sunlight"):
        surface.read_ground_series(path)


def test_a_series_in_a_text_file_says_which_test_is_left_out(run, tmp_path):
    (tmp_path / "site.txt").write_text("time\tinfrared\twv\n1987-06-01 11:00\t300\t220\n")
    assert "no water-vapour test" in run("clouds site.txt")
