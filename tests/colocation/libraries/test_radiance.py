import made_fields as made
import numpy as np
import pytest
import xarray as xr

from upwell import InputError, UpwellWarning
from upwell.colocation import ProfileLibrary, TemporalLibrary, radiance_mismatch

PRESSURE = np.array([1000, 850, 700, 600, 500.0])
TEMPERATURE, WATER = np.array([[9, 0.1, 0.4, 0.3, 0.2], [9, -1, -2, 1, -1]])


def result(**coords):
    dims = ("profile", "channel", "level")
    jacobians = {"jacobian_temperature": (dims, [[TEMPERATURE]]), "jacobian_h2o": (dims, [[WATER]])}
    return xr.Dataset({**jacobians, "pressure": (("profile", "level"), [PRESSURE])}, coords)


@pytest.fixture(scope="module")
def library():
    return TemporalLibrary.build(made.six_hourly(60))


@pytest.mark.parametrize("length", [0, 0.3, np.inf])
def test_equal_to_the_full_covariance_matrix(library, length):
    found = radiance_mismatch(
        result(time=("profile", [made.START])), library, distance_km=0, hours=2, correlation_length=length
    )
    at = {"hours": 2, "pressure": PRESSURE[1:], "time": made.START}
    correlation = np.exp(-np.abs(np.log(PRESSURE[1:, None] / PRESSURE[1:])) / max(length, 1e-9))
    variances = []
    for jacobian, quantity in ((TEMPERATURE[1:], "temperature"), (WATER[1:], "log_wvmr")):
        scaled = jacobian * library.lookup(quantity=quantity, **at)
        variances.append(scaled @ correlation @ scaled + (jacobian @ library.bias(quantity=quantity, **at)) ** 2)
    assert found.mismatch_uncertainty_h2o.item() ** 2 == pytest.approx(variances[1])
    assert found.mismatch_uncertainty.item() ** 2 == pytest.approx(sum(variances))
    assert found.mismatch_coverage.item() == pytest.approx(1)


def test_a_profile_library_gives_humidity_as_a_share_of_its_mean():
    library = ProfileLibrary.build(*made.sondes_and_retrievals(), max_hours=3, nodes=11, vertical_smoothing=False)
    found = radiance_mismatch(result(), library, distance_km=75, hours=1.5, correlation_length=np.inf)
    expected = made.structure(75, 1.5, 2, 200, 5)
    assert found.mismatch_uncertainty_temperature.item() == pytest.approx(expected, rel=0.1)
    assert found.mismatch_uncertainty_h2o.item() == pytest.approx(3 * expected / 20, rel=0.1)


def test_outside_the_library_and_bad_input(library):
    with pytest.warns(UpwellWarning, match="1 of 1 radiances"):
        assert radiance_mismatch(result(), library, distance_km=0, hours=9).mismatch_uncertainty.isnull().all()
    with pytest.raises(InputError, match="simulate with jacobians"):
        radiance_mismatch(result().drop_vars("jacobian_h2o"), library, distance_km=0, hours=1)
    with pytest.raises(InputError, match="one for each of 1 rows"):
        radiance_mismatch(result(), library, distance_km=0, hours=[1, 2])
