"""Tables and quantities that Python users hold give what the same sounding does."""

import warnings

import numpy as np
import pandas as pd
import pytest
from constructed import atmospheres

import upwell
from upwell import InputError

CHANNELS = "hirs-metop-a:2,8,12"


@pytest.fixture(scope="module")
def table():
    sounding = upwell.examples.nimes_sounding()
    levels = sounding[["pressure", "temperature", "dewpoint"]].reset_coords(drop=True).to_dataframe()
    levels[["temperature", "dewpoint"]] -= 273.15
    place = {name: sounding[name].values[0] for name in ("station", "time", "latitude", "longitude", "elevation")}
    return levels.reset_index(drop=True).assign(**place)


def assert_like_the_sounding(source):
    result, expected = (upwell.simulate(each, CHANNELS) for each in (source, upwell.examples.nimes_sounding()))
    np.testing.assert_allclose(result.brightness_temperature, expected.brightness_temperature, atol=0.01)
    assert (result.qc_flag.item(), result.time.item()) == (0, expected.time.item())


def test_a_table_with_units_in_its_headings(table):
    named = table.rename(columns={"pressure": "pressure_hPa", "temperature": "temperature_C", "dewpoint": "dewpoint_C"})
    assert_like_the_sounding(named)
    assert_like_the_sounding(named.set_index("pressure_hPa"))


def test_a_table_as_siphon_makes_it(table):
    frame = table.assign(pressure=table.pressure / 10)
    with warnings.catch_warnings(action="ignore"):  # pandas takes the attribute for a mistake
        frame.units = {"pressure": "kPa", "temperature": "degC", "dewpoint": "degC", "station": None, "time": None}
    assert_like_the_sounding(frame)


def test_metpy_quantities(table):
    from metpy.units import units

    columns = {name: table[name].iloc[0] for name in ("time", "latitude", "longitude", "elevation")}
    columns["pressure"] = table.pressure.to_numpy() * 100 * units.Pa
    columns |= {name: units.Quantity(table[name].to_numpy(), "degC").to("degF") for name in ("temperature", "dewpoint")}
    assert_like_the_sounding(columns)


def test_a_table_of_profiles():
    profiles = atmospheres(2)
    expected = upwell.simulate(profiles, CHANNELS).radiance
    np.testing.assert_allclose(upwell.simulate(profiles.to_dataframe(), CHANNELS).radiance, expected, rtol=1e-6)
    one = {name: values.values[0] for name, values in profiles.items()}
    np.testing.assert_allclose(upwell.simulate(one, CHANNELS).radiance, expected[:1], rtol=1e-6)


@pytest.mark.parametrize(
    ("source", "message"),
    [
        (pd.DataFrame({"pressure_hPa": [1000, 900], "wind": [1, 2]}), "the table.*no column temperature"),
        ({"pressure_hPa": [1000, 900], "temperature_K": [280]}, "one length"),
        ("sounding.csv", "not a str"),
    ],
)
def test_mistakes(source, message):
    with pytest.raises(InputError, match=message):
        upwell.simulate(source, CHANNELS)
