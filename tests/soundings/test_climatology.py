import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

from upwell import InputError
from upwell.soundings import climatology_gases


def gas(name, time="2000-07-01", latitude=45, pressure=500):
    return climatology_gases([[pressure]], time, latitude, [name])[name].item()


def test_gases_follow_their_published_annual_means():
    """Years that the table does not hold."""
    for name, year, mean in [
        ("co2", 1960, 316.9e-6),
        ("co2", 2020, 412.4e-6),
        ("ch4", 1990, 1714e-9),
        ("n2o", 2010, 323.4e-9),
        ("cfc11", 1980, 166.8e-12),
        ("cfc12", 2000, 542.3e-12),
    ]:
        assert gas(name, f"{year}-07-01") == pytest.approx(mean, rel=0.004, abs=0)


def test_years_outside_hold_and_missing_values_have_defaults():
    assert 435e-6 < gas("co2", "2030-07-01") < gas("co2", "2031-06-01") == gas("co2", "2100") < 445e-6
    assert 0 < gas("cfc11", "1900") == gas("cfc11", "1949") < 1e-12
    assert gas("co2", "NaT") == pytest.approx(gas("co2", "2020-07-02"), 1e-4)
    seasons = [gas("o3", time, 45, 100) for time in ("2000-01-15", "2000-07-15")]
    assert gas("o3", latitude=np.nan, pressure=100) == pytest.approx(np.mean(seasons), 1e-3)


def test_the_stratosphere_is_older_and_ozone_has_its_column():
    assert gas("co2", "2020", pressure=10) == pytest.approx(gas("co2", "2015-07"), 2e-4)
    assert gas("n2o", pressure=10) < gas("n2o", latitude=0, pressure=10) < gas("n2o")
    pressure = np.geomspace(1013, 0.005, 400)
    ozone = climatology_gases([pressure] * 2, "2000-01-15", [0, 60], ["o3"])["o3"]
    assert_allclose(-np.trapezoid(ozone, pressure) * 0.789e6, [280, 377], 0.03)  # Dobson units


def test_padding_is_harmless_and_every_gas_is_positive():
    found = climatology_gases([[1200, 500, 1e-5, np.nan], [np.nan] * 4], ["1950-01-01", "NaT"], [-90, np.nan])
    assert len(found) == 16
    for values in found.values():
        assert_array_equal(values > 0, [[True, True, True, False], [False] * 4])


@pytest.mark.parametrize(
    "arguments", [([500], "2000", 0), ([[500]], "2000", 91), ([[500]], "2000", [1, 2]), ([[500]], "2000", 0, ["so2"])]
)
def test_bad_arguments(arguments):
    with pytest.raises(InputError):
        climatology_gases(*arguments)
