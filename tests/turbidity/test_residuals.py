import numpy as np
import pytest
from numpy.testing import assert_allclose

from upwell import InputError, turbidity
from upwell.physics.constants import EARTH_RADIUS
from upwell.turbidity import Interpolation, interpolate_residuals

KM = np.degrees(1000 / EARTH_RADIUS)


def by_the_paper(residuals, stations, target):
    phi, lam, own_phi, own_lam = map(np.radians, (*stations[:2], *target[:2]))
    cosine = np.sin(phi) * np.sin(own_phi) + np.cos(phi) * np.cos(own_phi) * np.cos(lam - own_lam)
    rise = np.abs(stations[2] - target[2]) / 1000
    factor = 1 + 0.3 * np.abs(stations[0] - target[0]) * (1 + (np.sin(phi) + np.sin(own_phi)) / 2)
    delta = factor * np.hypot(EARTH_RADIUS / 1000 * np.arccos(cosine), 500 * rise) / 1600
    used = [at for at in np.argsort(delta) if delta[at] < 1 and rise[at] < 1.6 and np.isfinite(residuals[at])][:6]
    if not used:
        return 0
    fading = np.exp(-((4.29 * max(delta[used[0]] - 0.5, 0)) ** 2))
    return np.clip(np.average(residuals[used], weights=(1 - delta[used]) / delta[used] ** 2) * fading, -3, 3)


@pytest.mark.parametrize(("south", "north", "west", "east"), [(30, 55, 150, 210), (-90, -65, -180, 180)])
def test_it_is_the_papers_formula(south, north, west, east):
    random = np.random.default_rng(3)
    stations, targets = (random.uniform([south, west, 0], [north, east, 2500], (count, 3)).T for count in (150, 200))
    residuals = np.where(random.random((2, 150)) < 0.2, np.nan, random.normal(0, 2, (2, 150)))
    expected = [[by_the_paper(month, stations, target) for target in targets.T] for month in residuals]
    assert_allclose(interpolate_residuals(residuals, stations, targets), expected, atol=1e-8)
    left_out = [by_the_paper(np.delete(residuals[0], k), np.delete(stations, k, 1), stations[:, k]) for k in range(150)]
    assert_allclose(interpolate_residuals(residuals[0], stations), left_out, atol=1e-8)


def test_a_station_holds_to_800_km_and_is_gone_at_1600():
    found = interpolate_residuals([2], ([0], [0], [0]), (0, KM * np.array([0, 799, 1200, 1601]), 0))
    assert_allclose(found, [2, 2, 2 * np.exp(-((4.29 / 4) ** 2)), 0])


def test_the_settings_count():
    stations, target = ([0, 0], [0, 3], [0, 0]), (0, 1, 0)
    assert interpolate_residuals([1, 2], stations, target, interpolation=Interpolation(neighbours=1)) == 1
    assert interpolate_residuals([1, 2], stations, target, interpolation=Interpolation(radius_km=100)) == 0
    assert interpolate_residuals([9, 9], stations, target) == 3
    assert interpolate_residuals([1, 2], stations, (0, 1, 1700)) == 0


def test_mistakes_are_named():
    with pytest.raises(InputError, match="radius_km"):
        Interpolation(radius_km=0)
    with pytest.raises(InputError, match="2 stations"):
        interpolate_residuals([1], ([0, 1], 0, 0))
    with pytest.raises(InputError, match="every place"):
        interpolate_residuals([1], ([np.nan], 0, 0))


def test_kriging_shrinks_a_lone_station_by_its_noise_and_fades_with_distance():
    rules = turbidity.Interpolation(method="kriging", correlation_km=1000, noise=0.25)
    found = turbidity.interpolate_residuals([1.0], ([0], [0], [0]), (0, [0, 1, 0], [0, 0, 2000]), interpolation=rules)
    assert_allclose(found, 0.8 * np.exp([0, -0.111194, -1]), rtol=1e-5)


def test_kriging_leaves_a_station_out_as_if_it_were_not_there():
    random, rules = np.random.default_rng(0), turbidity.Interpolation(method="kriging")
    places, values = random.uniform([30, 0, 0], [50, 30, 2000], (8, 3)).T, random.normal(size=(2, 8))
    values[1, 3] = np.nan
    left_out = turbidity.interpolate_residuals(values, tuple(places), interpolation=rules)
    for at in (0, 3):
        others = np.arange(8) != at
        alone = turbidity.interpolate_residuals(
            values[:, others], tuple(places[:, others]), tuple(places[:, at]), interpolation=rules
        )
        assert_allclose(left_out[:, at], alone, atol=1e-6)
