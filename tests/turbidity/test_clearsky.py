import numpy as np
import pandas as pd
import pytest
import xarray as xr
from numpy.testing import assert_allclose

from upwell import InputError, turbidity
from upwell.turbidity.aerosol import least_turbidity, water_from_dewpoint


def test_rayleigh_check_values():
    assert_allclose(turbidity.rayleigh_thickness([1, 2, 5, 10]), [0.1191, 0.1011, 0.0753, 0.0569], atol=5e-5)
    assert turbidity.rayleigh_thickness(30) == pytest.approx(1 / (10.4 + 0.718 * 30))


@pytest.mark.parametrize(("ratio", "correction"), [(0.875, 1.11288), (0.75, 1.22576), (0.5, 1.62457)])
def test_pressure_correction_at_air_mass_two(ratio, correction):
    high = turbidity.rayleigh_thickness(2, altitude=-8435.2 * np.log(ratio))
    assert turbidity.rayleigh_thickness(2) / high == pytest.approx(correction, abs=1e-6)


@pytest.mark.parametrize("value", [2, 3, 5])
def test_the_diffuse_angular_function_is_one_at_the_zenith(value):
    transmission = -1.5843e-2 + 3.0543e-2 * value + 3.797e-4 * value**2
    assert turbidity.esra(90, value)["dhi"] / 1367 / transmission == pytest.approx(1, abs=0.005)


def test_diffuse_light_keeps_its_floor_at_the_horizon():
    assert turbidity.esra(1e-9, 8)["dhi"] == pytest.approx(0.002 * 1367)


def test_beam_by_hand_and_closure():
    sky = turbidity.esra(30, 3)
    assert sky["dni"] == pytest.approx(1367 * np.exp(-0.8662 * 3 * 1.9943 * 0.10120), rel=2e-4)
    assert sky["bhi"] == pytest.approx(sky["dni"] / 2) and sky["ghi"] == pytest.approx(sky["bhi"] + sky["dhi"])


def test_night_is_dark_and_gaps_stay_gaps():
    for values in turbidity.esra([-5, np.nan], 3).values():
        assert values[0] == 0 and np.isnan(values[1])
    assert np.isnan(turbidity.from_beam([0, 500], [30, -1])).all()


def test_turbidity_returns_from_the_beam():
    value, elevation, altitude = np.random.default_rng(1).uniform([1, 0.1, -400], [10, 90, 6000], (5000, 3)).T
    beam = turbidity.esra(elevation, value, altitude=altitude, dni_extra=1400)["dni"]
    assert_allclose(turbidity.from_beam(beam, elevation, altitude=altitude, dni_extra=1400), value, 0, 1e-12)


def test_turbidity_returns_from_the_daily_sum():
    random = np.random.default_rng(2)
    value, latitude, altitude = random.uniform([1, -51, -400], [10, 51, 6000], (2000, 3)).T
    dates = np.datetime64("2020-01-01") + random.integers(0, 366, 2000)
    sums = turbidity.daily_clear_sky(dates, latitude, value, altitude=altitude)["ghi"]
    assert_allclose(turbidity.from_daily_global(sums, dates, latitude, altitude=altitude), value, 0, 1e-8)


def test_under_a_low_sun_the_lowest_turbidity_that_fits_is_returned():
    value = np.linspace(1, 10, 91)
    sums = turbidity.daily_clear_sky("2020-12-21", 60, value)["ghi"]
    found = turbidity.from_daily_global(sums, "2020-12-21", 60)
    assert_allclose(found[value < 5.85], value[value < 5.85], 0, 1e-8)
    assert_allclose(turbidity.daily_clear_sky("2020-12-21", 60, found)["ghi"], sums)
    assert found.max() < 5.871


def test_sums_that_no_clear_sky_gives_are_nan():
    assert np.isnan(turbidity.from_daily_global([500, 20000, np.nan], "2020-06-21", 45)).all()
    assert np.isnan(turbidity.from_daily_global(10, "2020-12-21", 66))


@pytest.mark.parametrize(("date", "latitude"), [("2020-03-20", 0), ("2020-12-21", 55), ("2020-06-21", 80)])
def test_the_daily_sum_is_the_sum_of_its_minutes(date, latitude):
    minutes = turbidity.clear_sky(pd.date_range(date, periods=1440, freq="min", tz="UTC"), latitude, 0, 4, altitude=800)
    day = turbidity.daily_clear_sky(date, latitude, 4, altitude=800)
    assert_allclose([day[name] for name in minutes], minutes.sum() / 60, rtol=2e-3)


def test_the_polar_night_has_no_light():
    assert turbidity.daily_clear_sky("2020-12-21", 80, 3)["ghi"] == 0


def test_pandas_comes_back_on_its_index():
    times = pd.date_range("2020-06-01 12:00", periods=3, freq="h", tz="Asia/Tokyo")
    sky = turbidity.clear_sky(times, 35, 139, pd.Series(3.0, times))
    assert sky.index.equals(times) and list(sky) == ["ghi", "dni", "dhi", "bhi"]
    assert_allclose(sky, turbidity.clear_sky(times.tz_convert("UTC"), 35, 139, 3))
    assert turbidity.from_beam(sky["dni"], 60).index.equals(times)


def test_xarray_broadcasts_by_name_and_stays_lazy():
    elevation = xr.DataArray([20.0, 50, 80], dims="time", attrs={"units": "degree"})
    sky = turbidity.esra(elevation, xr.DataArray([2.0, 4], {"site": ["a", "b"]}).chunk())
    assert sky["ghi"].dims == ("time", "site") and sky["ghi"].attrs == {"units": "W m-2"} and sky["ghi"].chunks
    assert sky["ghi"].sel(site="b").values[1] == turbidity.esra(50, 4)["ghi"]


def test_turbidity_goes_with_pressure():
    assert turbidity.scale_to_altitude(4, 8435.2) == pytest.approx(4 / np.e)
    assert turbidity.scale_to_altitude(4 / np.e, 0, from_altitude=8435.2) == pytest.approx(4)


def test_aerosol_by_hand():
    alpha = turbidity.angstrom_exponent(0.1 * 0.44**-1.5, 440, 0.1 * 1.02**-1.5, 1020)
    assert alpha == pytest.approx(1.5) and np.isnan(turbidity.angstrom_exponent(0.1, 440, 0, 1020))
    expected = 1.8494 + 0.485 - 0.0812 + (15.427 + 0.6306 - 0.1016) * 0.1
    assert turbidity.from_aerosol(0.1 * 0.5**-1.5, 2, wavelength_nm=500, alpha=alpha) == pytest.approx(expected)
    water = xr.DataArray(20.0, attrs={"units": "kg m**-2"})
    assert turbidity.from_aerosol(0.1, water, wavelength_nm=1000).item() == pytest.approx(expected)
    assert turbidity.from_aerosol(3, 2, wavelength_nm=1000) == 10
    assert least_turbidity(2, 0) == pytest.approx(2.2505) and water_from_dewpoint(10) == pytest.approx(np.exp(0.625))


@pytest.mark.parametrize(
    ("call", "cause"),
    [
        (lambda: turbidity.clear_sky(pd.date_range("2020-01-01", periods=2), 0, 0, 3), "no zone"),
        (lambda: turbidity.clear_sky([1, 2], 0, 0, 3), "cannot be read"),
        (lambda: turbidity.daily_clear_sky("03/04/2021", 45, 3), "ambiguous"),
        (lambda: turbidity.clear_sky("2020-01-01 12:00", 0, 0, 3), "no zone"),
        (lambda: turbidity.esra(100, 3), "solar elevation"),
        (lambda: turbidity.esra(30, 60), "Linke turbidity"),
        (lambda: turbidity.esra(30, 3, altitude=20000), "altitude"),
        (lambda: turbidity.esra(pd.Series([30], [0]), pd.Series([3], [1])), "other labels"),
        (lambda: turbidity.daily_clear_sky("2020-01-01", 100, 3), "latitude"),
        (lambda: turbidity.from_aerosol(0.1, 25, wavelength_nm=500), "water in cm"),
        (lambda: turbidity.from_aerosol(0.1, 2, wavelength_nm=0.5), "wavelength in nm"),
    ],
)
def test_mistakes_are_named(call, cause):
    with pytest.raises(InputError, match=cause):
        call()


@pytest.mark.parametrize("altitude", [-400, 0, 2000, 4000, 6000])
def test_the_beam_is_continuous_in_air_mass_and_weakens_towards_the_horizon(altitude):
    beam = turbidity.esra(np.linspace(1e-6, 5, 5001), 2.5, altitude=altitude)["dni"]
    assert np.diff(beam).min() > 0 and np.diff(beam).max() < 0.3


@pytest.mark.parametrize(("beta", "water"), [(0.0, 0.5), (0.05, 1.0), (0.12, 2.0)])
def test_aerosol_gives_the_beam_of_spectrl2_at_every_altitude(beta, water):
    spectrl2, heights = pytest.importorskip("pvlib.spectrum").spectrl2, np.array([0.0, 700, 1500, 2800, 4200])
    pressure = 101325 * np.exp(-heights / 8435.2)
    air = 0.2, pressure, np.full(5, 1.9943), water, 0.34, beta * 0.5**-1.3
    spectrum = spectrl2(np.full(5, 60.0), 60, 0, *air, dayofyear=93, alpha=1.3)
    found = turbidity.from_aerosol(beta, water, wavelength_nm=1000, altitude=heights)
    beam = turbidity.esra(30, found, altitude=heights)["dni"]
    ratio = beam / np.trapezoid(spectrum["dni"], spectrum["wavelength"], axis=0)
    assert ratio[0] == pytest.approx(1, abs=0.03)  # eq. 19's own fit
    assert_allclose(ratio, ratio[0], rtol=0.005)


def test_no_turbidity_is_under_one():
    assert turbidity.scale_to_altitude(1.3, 5000) == 1
    assert np.isnan(turbidity.from_beam(1300, 30))


def test_units_calendars_and_the_order_of_labels_are_honoured():
    import cftime

    assert turbidity.esra(xr.DataArray(np.radians(30), attrs={"units": "rad"}), 3).dni == pytest.approx(809.2, abs=0.05)
    noon = turbidity.clear_sky(np.datetime64("2021-07-15T12"), 45, 0, 3)
    assert turbidity.clear_sky(cftime.DatetimeNoLeap(2021, 7, 15, 12), 45, 0, 3) == noon
    times = pd.date_range("2021-07-15 10:00", periods=3, freq="h", tz="UTC")
    values = pd.Series([2.0, 3, 4], times)
    assert turbidity.clear_sky(times, 45, 0, values[::-1]).equals(turbidity.clear_sky(times, 45, 0, values))
