"""Real soundings. No satellite pixel at hand coincides with one, so the pixels are simulated, with noise."""

import numpy as np
import pytest
from made_studies import changed, pixels

import upwell
from upwell.assessment import Assumptions, compare, residuals
from upwell.schema import concat_soundings, select_soundings

CHANNELS = "hirs-metop-a:1-12,mhs-metop-a"
DULLES, VIENNA, STEP_AT = "USM00072403", "AUM00011035", 400


@pytest.fixture(scope="module")
def true(shared):
    names = (f"{DULLES}-data-beg2016.txt.zip", f"{VIENNA}-data.txt.gz")
    return concat_soundings([upwell.read(shared / "soundings/igra2" / name) for name in names])


@pytest.fixture(scope="module")
def faulty(true):
    """Vienna is 0.8 K too warm throughout, and Dulles 15 % too dry from its launch `STEP_AT` on. Both are noisy."""
    rng, vienna = np.random.default_rng(0), true["station"].values == VIENNA
    dry = ~vienna & (np.arange(vienna.size) >= STEP_AT)
    noise = rng.normal(size=(2, vienna.size))
    return changed(true, temperature=0.8 * vienna + 0.3 * noise[0], humidity=(1 - 0.15 * dry) * (1 + 0.05 * noise[1]))


def assert_on_time(steps, true):
    assert set(steps["station"]) <= {DULLES, DULLES[-5:]}
    assert (abs(steps["time"] - true["time"].values[STEP_AT]) <= np.timedelta64(5, "D")).all()


def test_residuals_recover_a_planted_bias_and_step(true, faulty):
    channels = "hirs-metop-a:8,hirs-metop-a:11-12,mhs-metop-a:3-5"
    tables = residuals(faulty, pixels(true, channels, noise=0.5), emissivity=1)
    assert (tables["counts"]["paired"] == 983).all()

    def effect(rows, **change):
        own = select_soundings(true, rows)
        after, before = (pixels(each, channels)["brightness_temperature"] for each in (changed(own, **change), own))
        return (after - before).mean("pixel")

    vienna, warm = tables["by_station"].sel(station=VIENNA), effect(slice(662, None), temperature=0.8)
    assert (abs(vienna["bias"] - warm) < 3 * vienna["standard_error"]).all()
    assert warm.min() > 10 * vienna["standard_error"].max()

    vapour = ["hirs-metop-a:11", "hirs-metop-a:12", "mhs-metop-a:3", "mhs-metop-a:4", "mhs-metop-a:5"]
    steps = tables["steps"].to_dataframe().set_index("channel").loc[vapour]
    dry = effect(slice(STEP_AT, 662), humidity=0.85).sel(channel=vapour)
    assert_on_time(steps, true)
    assert (abs(steps["size"] - dry.values) < 3 * steps["standard_error"]).all()
    assert tables["stations"]["station"].values.tolist() == [VIENNA, DULLES]


def test_compare_recovers_a_planted_bias_and_step(true, faulty):
    tables = compare(faulty, true)
    vienna = tables["station_levels"].sel(series="A - B", station="11035", level=["850 hPa", "500 hPa", "100 hPa"])
    assert (abs(vienna["temperature_mean"] - 0.8) < 3 * vienna["temperature_standard_error"]).all()
    steps = tables["steps"].to_dataframe()
    assert steps["quantity"].tolist() == ["precipitable_water"] * 4
    assert_on_time(steps, true)
    assert (abs(steps["size"] + 200 * 0.15 / 1.85) < 3 * steps["standard_error"]).all()
    problems = tables["problems"].to_dataframe()
    assert problems[["station", "kind"]].to_numpy().tolist() == [["11035", "bias"], ["72403", "step"]]


def test_the_completion_uncertainty_is_within_a_factor_of_two_of_real_errors(true):
    """Soundings that are cut short, against the whole ones, whose own completion is taken off."""
    p, seen = true["pressure"], pixels(true, CHANNELS)
    cut = true.assign({name: true[name].where(p >= 400) for name in ("dewpoint", "relative_humidity")})
    cut["temperature"] = true["temperature"].where(p >= 100)
    air = {
        "assumptions": Assumptions(ozone=0, skin_temperature=0, emissivity=0),
        "cloud_threshold": None,
        "emissivity": 1,
    }
    short, whole = (residuals(each, seen, **air)["by_channel"] for each in (cut, true))
    expected = np.sqrt(short["completion_uncertainty"] ** 2 - whole["completion_uncertainty"] ** 2)
    ratio = np.hypot(short["bias"], short["deviation"]) / expected
    assert ((ratio > 0.5) & (ratio < 2)).all()


@pytest.mark.parametrize("day", ["20170712", "20171024"])
def test_twin_flights_agree_within_their_uncertainty(shared, day):
    rs92, rs41 = (
        upwell.simulate(upwell.read(path), CHANNELS).isel(profile=0)
        for path in sorted(shared.glob(f"soundings/gruan/*_{day}T*"), reverse=True)
    )
    parts = [
        each[f"brightness_temperature_uncertainty_{part}"] for each in (rs92, rs41) for part in ("random", "systematic")
    ]
    difference = rs92["brightness_temperature"].values - rs41["brightness_temperature"].values
    uncertainty = np.sqrt(sum(part.values**2 for part in parts))
    of_the_air = rs41["transmittance"].values < 0.3  # the others see the first level's temperature as the skin's
    assert of_the_air.sum() >= 12
    assert (abs(difference) < 2 * uncertainty)[of_the_air].all()
    assert abs(difference).max() < 0.5
    assert uncertainty.max() < 1
