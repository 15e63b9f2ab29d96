import json

import pandas as pd
import pytest
import xarray as xr
from made_sunlight import FLAGS, clear_days, clear_sky_grid, csv_text, stations_text, uniform, written
from numpy.testing import assert_allclose

from upwell import turbidity


@pytest.fixture(scope="module")
def inputs(tmp_path_factory):
    folder, flat = tmp_path_factory.mktemp("inputs"), uniform(0.0, months=False)
    contents = {
        "sky.nc": clear_sky_grid(4),
        "flat.nc": flat,
        "aod.nc": uniform(0.2),
        "water.nc": uniform(20.0, units="kg m-2"),
        "fine.nc": uniform(6.0, step=2),
        "own.nc": xr.Dataset({"linke_turbidity": uniform(4.0), "elevation": flat}).sel(latitude=slice(60, -60)),
        "stations.csv": stations_text(("=a", 10, 5, 0, 5), ("b", 10, 9, 0, 5), ("c", -80, 0, 0, 4)),
        "utc.csv": csv_text(clear_days()),
        "local.csv": csv_text(clear_days().tz_convert("Etc/GMT-1"), "%Y-%m-%d %H:%M"),
    }
    return [written(folder / name, content) for name, content in contents.items()]


@pytest.fixture
def run(cli, inputs, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    for path in inputs:
        (tmp_path / path.name).write_bytes(path.read_bytes())
    return lambda line, *more: cli("turbidity", *line.split(), *more)


def rows(outcome):
    assert outcome.status == 0, outcome.err
    return [line.split() for line in outcome.out.splitlines()]


def test_at_takes_negative_degrees_and_defaults_to_the_published_map(run):
    assert rows(run("at -23.5 -46.7 --map own.nc --altitude 843.52"))[1] == ["-23.50", "-46.70", "844", *["3.62"] * 12]
    pytest.importorskip("pvlib")
    assert rows(run("at 46.815 6.944"))[1][8] == "4.50"


def test_at_writes_a_list_and_counts_the_sites_outside(run):
    assert "1 of 3 sites" in run("at --sites stations.csv --map own.nc -o out.csv").err
    table = pd.read_csv("out.csv")
    assert table["station"].tolist() == ["'=a", "b", "c"] and table["jun"].fillna(0).tolist() == [4, 4, 0]
    assert run("at --sites stations.csv --map own.nc -o out.nc").status == 0
    assert xr.load_dataset("out.nc")["linke_turbidity"].shape == (3, 12)


def test_names_in_a_legacy_encoding(run, tmp_path):
    (tmp_path / "sites.csv").write_text(stations_text(("Москва", 56, 38, 0, 3)), "cp1251")
    (tmp_path / "sun.csv").write_text(csv_text(clear_days().assign(station="Москва")), "cp1251")
    assert rows(run("at --sites sites.csv --encoding cp1251 --map own.nc"))[1][0] == "Москва"
    assert rows(run("site sun.csv --encoding cp1251 --map own.nc", *FLAGS))[1][0] == "Москва"


def test_clear_sky_covers_local_days(run):
    found = rows(run("clear-sky 46.8 6.9 --start 2024-03-31 --timezone Europe/Zurich --map own.nc"))
    assert len(found) == 1 + 23 and found[1][1] == "00:00+0100" and found[-1][1] == "23:00+0200"
    assert int(found[13][2]) == round(turbidity.clear_sky("2024-03-31T11:00Z", 46.8, 6.9, 4)["ghi"])


@pytest.mark.parametrize("more", ["--step 10 -o sky.csv", "--daily -o sky.csv"])
def test_clear_sky_goes_back_through_site(run, more):
    assert (
        run(f"clear-sky 46.8 -70 --start 2024-06-01 --end 2024-06-20 --turbidity 3.2 --altitude 900 {more}").status == 0
    )
    month, value = rows(run("site sky.csv --min-years 1 --map own.nc"))[-1][2:4]
    assert month == "Jun" and float(value) == pytest.approx(3.2, abs=0.015)


def test_clear_sky_as_netcdf_and_figure(run, tmp_path):
    assert run("clear-sky 0 0 --start 2024-06-01 --daily --turbidity 3 -o out.nc --plot out.png").status == 0
    assert xr.load_dataset("out.nc")["ghi"].units == "W h m-2" and (tmp_path / "out.png").exists()


def test_site_writes_months_hours_and_a_figure(run, tmp_path):
    done = run("site local.csv --timezone +01:00 --map own.nc -o out.nc --hours hours.csv --plot out.png", *FLAGS)
    assert done.status == 0 and (tmp_path / "out.png").exists()
    june = xr.load_dataset("out.nc").sel(month=6).squeeze()
    assert_allclose([june["linke_turbidity"], june["map"]], [3.5, 3.77], atol=0.01)
    assert "local.csv" in june.input_files and pd.read_csv("hours.csv")["rejected"].isna().sum() == june["count"]


def test_grid_and_fuse(run):
    assert run("grid --clear-sky sky.nc --terrain flat.nc -o sky.tif").status == 0
    assert_allclose(turbidity.lookup(5, 5, map="sky.tif"), 4, atol=0.01)
    assert run("grid --aerosol aod.nc --wavelength 550 --alpha 1 --water-vapour water.nc -o a.nc").status == 0
    assert run("fuse a.nc fine.nc:field -o fused.nc").status == 0
    fused = turbidity.read_map("fused.nc")["linke_turbidity"]
    assert fused.shape == (12, 90, 180)
    assert_allclose(fused, turbidity.from_aerosol(0.11, 2, wavelength_nm=1000), atol=1e-3)


def test_map_runs_the_chain_and_records_it(run, tmp_path):
    done = run(
        "map --clear-sky sky.nc:rsdscs --terrain flat.nc --stations stations.csv --resolution 80 --radius 1500 "
        "--aerosol aod.nc --wavelength 550 --water-vapour water.nc -o out.nc -o out.tif --plot out.png --plot-month 6"
    )
    assert "12 x 135 x 270 values; RMSE at 3 stations" in done.out and (tmp_path / "out.png").exists()
    for name in ("out.nc", "out.tif"):
        assert_allclose(turbidity.lookup([10, 10], [5, -140], map=name)[:, 5], [5, 4], atol=0.01)
    attrs = xr.load_dataset("out.nc").attrs
    assert attrs["upwell_format"] == 1 and attrs["radius_km"] == 1500 and "upwell turbidity map" in attrs["history"]
    assert len(attrs["input_files"].splitlines()) == 5 and json.loads(attrs["upwell_options"])["resolution"] == 80
    with pytest.importorskip("rasterio").open("out.tif") as file:
        assert file.tags()["input_files"] == attrs["input_files"] and file.crs.to_epsg() == 4326


def test_validate_prints_months_and_regions(run):
    line = "validate --background fine.nc --terrain flat.nc --stations stations.csv --resolution 80 -o out.csv"
    found = {row[0]: row[1:6] for row in rows(run(line)) if row}
    assert found["Jan"] == ["3", "1.33", "1.41", "0.67", "1.15"] and found["Antarctica"][2] == "2.00"
    assert len(pd.read_csv("out.csv")) == 36


@pytest.mark.parametrize(
    ("line", "cause"),
    [
        ("at 45", "give either"),
        ("at 95 0", "not from -90 to 90"),
        ("at nan 0", "not from -90 to 90"),
        ("at --altitud 3", "No such option"),
        ("at 80 0 --map own.nc", "own.nc: has no value at 80, 0"),
        ("at 0 0 --map utc.csv", "utc.csv: is not a map"),
        ("at 0 0 --map none.nc", "none.nc"),
        ("at --sites stations.csv -o stations.csv", "is also an input"),
        ("clear-sky 0 0 --start 2024-02-01 --end 2024-01-01", "in order"),
        ("clear-sky 0 0 --start 1950-01-01 --end 2050-01-01 --step 1", "over 6,000,000"),
        ("clear-sky 0 0 --start 2024-02-01 --map fine.nc", "give --altitude"),
        ("site utc.csv", "utc.csv: the site's position is not known"),
        (f"site local.csv {' '.join(FLAGS)} -o out.csv", "60 min ahead of UTC, which fits timezone +01:00"),
        ("site utc.csv -o out.csv --hours out.csv", "two outputs"),
        ("grid --aerosol aod.nc -o out.nc", "needs its --wavelength"),
        ("grid --clear-sky water.nc --terrain flat.nc -o out.nc", "water.nc: the clear-sky irradiance has the unit"),
        ("map -o out.nc", "give either"),
        ("map --background fine.nc -o out.nc --plot out.gif", "a figure's name"),
        ("map --background fine.nc:field -o fine.nc", "is also an input"),
        ("validate --background fine.nc", "--stations"),
    ],
)
def test_a_mistake_is_one_line_and_leaves_nothing(run, inputs, tmp_path, line, cause):
    outcome = run(line)
    assert outcome.status == 2 and outcome.err.count("\n") == 1 and cause in outcome.err
    assert len(list(tmp_path.iterdir())) == len(inputs)


def test_site_notices_the_wrong_hemisphere(run):
    run("clear-sky 46.8 6.9 --start 2024-06-01 --end 2024-06-03 --step 10 -o june.csv")
    assert not run("site june.csv").err
    assert "more than the Sun can give" in run("site june.csv --latitude -46.8").err


def test_clear_sky_needs_only_the_months_of_its_days(run, tmp_path):
    grid = uniform(4.0)
    written(
        tmp_path / "polar.nc", xr.Dataset({"linke_turbidity": grid.where(grid["month"] > 2), "elevation": grid[0] * 0})
    )
    assert run("clear-sky 80 7 --map polar.nc --start 2024-06-21").status == 0
    assert "no value at 80, 7 for 2024-01-21" in run("clear-sky 80 7 --map polar.nc --start 2024-01-21").err
