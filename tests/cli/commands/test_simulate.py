import subprocess
import sys

import numpy as np
import pandas as pd
import pytest
import xarray as xr
from constructed import atmospheres

import upwell
from upwell.schema import Flag


def placed():
    return atmospheres(6).assign(time=np.datetime64("2021-04-15T12", "ns"), latitude=50.0)


@pytest.fixture
def sounding(tmp_path):
    path = tmp_path / "nimes.csv"
    upwell.write(upwell.examples.nimes_sounding(), path)
    return path


@pytest.fixture
def profiles(tmp_path):
    path = tmp_path / "profiles.nc"
    placed().to_netcdf(path)
    return path


def test_the_main_job(shared, tmp_path):
    dulles, out = shared / "soundings/igra2/USM00072403-data-beg2016.txt.zip", tmp_path / "out.nc"
    command = [
        sys.executable,
        "-m",
        "upwell",
        "simulate",
        dulles,
        "-i",
        "hirs-metop-a:1-12,mviri-meteosat-2",
        "-o",
        out,
    ]
    done = subprocess.run(command, capture_output=True, text=True, check=True)
    assert done.stdout.startswith("662 read, 662 simulated")
    assert done.stderr == ""
    result = xr.load_dataset(out)
    assert dict(result.brightness_temperature.sizes) == {"profile": 662, "channel": 14}
    assert ((result.brightness_temperature > 200) & (result.brightness_temperature < 315)).all()
    assert {"upwell_version", "upwell_options", "input_files", "model_checksums"} <= set(result.attrs)


def test_a_process_of_its_own_reads_netcdf_without_noise(profiles):
    done = subprocess.run(
        [sys.executable, "-m", "upwell", "simulate", profiles, "-i", "iasi:1"], capture_output=True, text=True
    )
    assert (done.returncode, done.stderr) == (0, "")


def test_files_are_joined_in_order_and_equal_python(cli, sounding, tmp_path):
    wind_only = upwell.examples.nimes_sounding()
    upwell.write(wind_only.assign(temperature=wind_only.temperature * np.nan), tmp_path / "wind.nc")
    done = cli(
        "simulate",
        tmp_path / "wind.nc",
        sounding,
        "-i",
        "mviri-meteosat-2",
        "--zenith",
        50.5,
        "-o",
        tmp_path / "out.nc",
    )
    assert done.out.startswith("2 read, 1 simulated, 1 rejected") and "no_temperature 1" in done.out
    result = upwell.read(tmp_path / "out.nc")
    assert result.qc_flag[0] & Flag.NO_TEMPERATURE and result.radiance[0].isnull().all()
    expected = upwell.simulate(upwell.examples.nimes_sounding(), "mviri-meteosat-2", zenith_angle=50.5)
    np.testing.assert_allclose(result.brightness_temperature[1], expected.brightness_temperature[0], atol=1e-3)


def test_csv_out(cli, profiles, tmp_path):
    assert cli("simulate", profiles, "-i", "hirs-metop-a:8", "-i", "iasi:5", "-o", tmp_path / "out.csv").status == 0
    assert len(pd.read_csv(tmp_path / "out.csv")) in (6, 12)
    expected = upwell.simulate(placed(), "hirs-metop-a:8,iasi:5").brightness_temperature
    np.testing.assert_allclose(upwell.read(tmp_path / "out.csv").brightness_temperature, expected, atol=1e-3)


def test_short_tables(cli, sounding, profiles):
    one = cli(
        "simulate", sounding, "-i", "hirs-metop-a:11", "--uncertainty", "temperature_random=0.3,h2o_systematic=0.1"
    )
    assert "systematic K" in one.out and "hirs-metop-a:11" in one.out
    many = cli("simulate", profiles, "-i", "iasi:1-900")
    assert "24 of 900 channels" in many.out and many.out.count("\n") < 30


@pytest.mark.parametrize(
    ("arguments", "options"),
    [
        ("--emissivity 0.9 --surface-temperature 310", {"emissivity": 0.9, "surface_temperature": 310}),
        ("--emissivity sea --wind-speed 12 --zenith 55", {"emissivity": "sea", "wind_speed": 12, "zenith_angle": 55}),
        ("--view up --observer-height 3000", {"view": "up", "observer_height": 3000}),
        ("--tangent-height 9000 --no-refraction", {"tangent_height": 9000, "refraction": False}),
        ("--reflection lambertian --emissivity 0.8", {"reflection": "lambertian", "emissivity": 0.8}),
        ("--cloud-top-pressure 400 --cloud-fraction 0.3", {"cloud_top_pressure": 400, "cloud_fraction": 0.3}),
        (
            "--jacobians h2o,emissivity --weighting-functions",
            {"jacobians": "h2o,emissivity", "weighting_functions": True},
        ),
        ("--monochromatic --optical-depths", {"monochromatic": True, "optical_depths": True}),
        (
            "--scattering 600,800,0.5,0.4,0.6",
            {
                "scattering": upwell.transfer.ScatteringLayer(
                    top_pressure=600,
                    bottom_pressure=800,
                    optical_depth=0.5,
                    single_scattering_albedo=0.4,
                    asymmetry=0.6,
                )
            },
        ),
    ],
)
def test_options_are_those_of_python(cli, profiles, tmp_path, arguments, options):
    assert cli("simulate", profiles, "-i", "hirs-metop-a:8", *arguments.split(), "-o", tmp_path / "out.nc").status == 0
    written, expected = (
        xr.load_dataset(tmp_path / "out.nc"),
        upwell.simulate(placed(), "hirs-metop-a:8", **options),
    )
    for name, values in expected.data_vars.items():
        np.testing.assert_allclose(written[name], values, rtol=1e-6)


@pytest.mark.parametrize("arguments", ["-i hirs-metop-a:1-12 --jacobians all", "-i cris:600-900 --weighting-functions"])
def test_plots(cli, profiles, sounding, tmp_path, arguments):
    assert cli("simulate", sounding, profiles, *arguments.split(), "--plot", tmp_path / "out.png").status == 0
    assert (tmp_path / "out.png").read_bytes().startswith(b"\x89PNG")


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ("-i hirs", "did you mean"),
        ("-i hirs-metop-a:25", "25"),
        ("-i iasi:1 --engine exact", "no line lists"),
        ("-i iasi:1 --zenith 100", "zenith_angle"),
        ("-i iasi:1 --emissivity wet", "not a number"),
        ("-i iasi:1 --plot figure.doc", "figure.doc"),
        ("-i iasi:1 missing.txt", "missing.txt"),
    ],
)
def test_a_mistake_is_one_line_and_leaves_no_file(cli, sounding, tmp_path, arguments, message):
    done = cli("simulate", sounding, *arguments.split(), "-o", tmp_path / "out.nc")
    assert (done.status, done.err.count("\n")) == (2, 1) and message in done.err
    assert list(tmp_path.iterdir()) == [sounding]


def test_demo(cli, tmp_path):
    done = cli("demo", "--plot", tmp_path / "demo.svg")
    assert done.status == 0 and "mviri-meteosat-2:wv" in done.out and "hirs-noaa-10:12" in done.out
    drawn = (tmp_path / "demo.svg").read_text(encoding="utf-8")
    assert all(text in drawn for text in ("Nîmes, 1987-06-01", "dew point, completed", "hirs-noaa-10:12"))


def test_instruments(cli):
    assert all(name in cli("instruments").out for name in ("tirs-landsat-9", "mhs-metop-a"))
    detail = cli("instruments", "hirs-metop-a:11", "mhs-metop-a:3").out
    assert "hirs-metop-a:11" in detail and "183.311" in detail and "hirs-metop-a:12" not in detail


def test_train_then_simulate(cli, made_data, profiles, tmp_path):
    (tmp_path / "a.csv").write_text("wavelength_um,response\n11.10,0\n11.11,1\n11.13,1\n11.14,0\n")
    (tmp_path / "b.csv").write_text("wavenumber_cm-1,response\n901,0\n902,1\n903,0\n")
    model = tmp_path / "mine.nc"
    done = cli("train", tmp_path / "a.csv", tmp_path / "b.csv", "-o", model, "--data", made_data, "--atmospheres", 64)
    assert done.status == 0 and "mine:2" in done.out and "left out of the fit" in done.out
    cli("simulate", profiles, "-i", f"{model}:1", "-o", tmp_path / "fast.nc")
    cli(
        "simulate",
        profiles,
        "-i",
        tmp_path / "a.csv",
        "--engine",
        "exact",
        "--data",
        made_data,
        "-o",
        tmp_path / "exact.nc",
    )
    fast, exact = (xr.load_dataset(tmp_path / name).brightness_temperature for name in ("fast.nc", "exact.nc"))
    np.testing.assert_allclose(fast, exact, atol=0.1)
    assert "upwell train" in cli("simulate", profiles, "-i", tmp_path / "a.csv").err
