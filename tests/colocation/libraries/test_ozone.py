import made_fields as made
import numpy as np
import pytest
import xarray as xr

from upwell import InputError, UpwellWarning
from upwell.colocation import ObservationOperator, OzoneLayer, OzoneLibrary, colocate, read_library, widest_criteria


@pytest.fixture(scope="module")
def library():
    return OzoneLibrary.build(made.ozone_fields(longitude=180), "Date line", 0, 180, max_hours=18)


def sloping(north=0.0, east=0.0):
    """300 DU at 45 N, 10 E, and so many more for each degree."""
    latitude, longitude = np.arange(30.0, 61), np.arange(-15.0, 36)
    values = 300 + north * (latitude[:, None] - 45) + east * (longitude - 10)
    return xr.DataArray(values[None], {"time": [made.START], "latitude": latitude, "longitude": longitude})


def test_direct_sun_looks_through_the_layer_towards_the_sun():
    noon = ObservationOperator.direct_sun("2020-03-20T11:27", 45, 10, daily_mean=False, layer=OzoneLayer(22, 2))
    assert noon.weight.sum() == pytest.approx(1)
    assert (300 - noon.apply(sloping(north=1)).item()) * made.KM == pytest.approx(22, rel=0.03)
    day = ObservationOperator.direct_sun("2020-03-20", 45, 10)
    assert day.apply(sloping(east=1)).item() == pytest.approx(300, abs=0.03)
    assert np.isnan(ObservationOperator.direct_sun("2020-12-21", 60, 10).apply(sloping()).item())


def test_twilight_looks_hundreds_of_kilometres_east_and_west():
    shifts = [
        ObservationOperator.zenith_sky("2020-03-20", 45, 10, twilight=side).apply(sloping(east=1)).item() - 300
        for side in ("sunrise", "sunset")
    ]
    assert 100 < shifts[0] * made.KM * np.cos(np.pi / 4) < 400
    assert shifts[1] == pytest.approx(-shifts[0], rel=0.1)


@pytest.mark.parametrize(("heading", "side"), [(0, 40), (90, 320)])
def test_a_footprint_has_the_moments_of_its_rectangle(heading, side):
    pixel = ObservationOperator.footprint(0, 0, 320, 40, heading=heading)
    assert pixel.weight @ (pixel.latitude * made.KM) ** 2 == pytest.approx(side**2 / 12, rel=1e-3)


def test_recovers_the_structure_function(library):
    km, hours = np.array([100, 250, 500])[:, None], np.array([0, 6, 12, 18])
    np.testing.assert_allclose(library.lookup(km, hours), made.structure(km, hours, 10, 400, 12), rtol=0.1)
    assert library.lookup(0, 0) == pytest.approx(0, abs=1e-9)


def test_colocation_is_least_where_the_instrument_looks(library):
    _, spread = library.colocation(0, [-2, 0, 2], measurement="sunrise")
    assert spread[2] < spread[1] < spread[0]
    bias, far = library.colocation(3, 0, [0, 12])
    assert far[0] == pytest.approx(made.structure(3 * made.KM, 0, 10, 400, 12), rel=0.15)
    assert far[1] == pytest.approx(np.hypot(far[0], library.lookup(0, 12)))
    assert abs(bias[0]) < 3 * far[0] / np.sqrt(150)


def test_smoothing_error_of_a_slope_is_systematic():
    field = xr.concat([sloping(north=3).assign_coords(time=made.at_hours([24 * n])) for n in range(12)], "time")
    library = OzoneLibrary.build(field, "S", 45, 10, measurements="direct_sun", footprint_km=(80, 40))
    seen = ObservationOperator.direct_sun("2020-01-06", 45, 10).apply(field)[0].item()
    mean, std = library.smoothing("2021-01-20")
    assert mean == pytest.approx(seen / 3 - 100, rel=0.03)
    assert std < 0.05 * -mean
    assert library.colocation(1, 0)[0] == pytest.approx(303 - seen, rel=0.02)
    with pytest.warns(UpwellWarning, match="too few"):
        assert np.isnan(library.smoothing("2021-06-01")).all()


def test_the_three_file_types_read_back(library, tmp_path):
    library.write(tmp_path)
    names = {path.name for path in tmp_path.iterdir()}
    assert len(names) == 7
    assert {"TOC_Date-line_NaturalVariability.nc", "TOC_Date-line_DirectSun_SmoothingErrors.nc"} < names
    for path in (tmp_path, tmp_path / "TOC_Date-line_ZSL-DOAS-sunset_CoLocationUncertainty.nc"):
        for name, table in read_library(path).tables.items():
            xr.testing.assert_equal(table, library.tables[name])


def test_outside_is_nan(library):
    with pytest.warns(UpwellWarning, match="3 of 4 queries fall outside"):
        found = library.lookup([100, 501, 100, 100], [0, 0, 19, 0], latitude=0, longitude=[-179, 180, 180, 0])
    assert np.isnan(found).tolist() == [False, True, True, True]


def test_widest_criteria_cannot_be_widened(library):
    choices = widest_criteria(library, 6.0)
    km, hours = choices.max_distance.values, choices.max_hours.values
    assert km.size > 10
    assert (library.lookup(km, hours) <= 6.0001).all()
    assert (library.lookup(km + 2.5, hours) > 6).all()
    assert (np.diff(km**2 * hours) <= 0).all()


def test_pairs_take_the_instruments_own_table(library):
    place = {"time": made.START, "latitude": 0.0}
    ground = xr.Dataset({**place, "longitude": 180.0, "total_ozone": 300.0})
    ozone = ("pixel", np.array([301, 350]) * 4.4615e-4, {"units": "mol m-2"})
    pixels = xr.Dataset({**place, "longitude": ("pixel", [-179.5, 179.5]), "total_ozone": ozone})
    pairs = colocate(ground, pixels, library=library, measurement="sunset", uncertainty_a=3)
    expected = library.colocation(0, [0.5, -0.5], measurement="sunset", time=made.START)[1]
    np.testing.assert_allclose(pairs.total_uncertainty, np.hypot(expected, 3))
    assert pairs.agree.values.tolist() == [1, 0]


def test_bad_input():
    for field, options, cause in [
        (sloping(), {"latitude": -40}, "does not reach"),
        (sloping(), {"measurements": ["moon"]}, "measurements must be"),
        (sloping().assign_attrs(units="ppm"), {}, "give it as DU"),
        (sloping() / 1e5, {}, "is its unit really DU"),
        (sloping().drop_vars("time"), {}, "no coordinate time"),
    ]:
        with pytest.raises(InputError, match=cause):
            OzoneLibrary.build(field, **{"station": "S", "latitude": 45, "longitude": 10, **options})
