"""The tables of Villeneuve, Fortin et al. that can be reproduced."""

import numpy as np
import pytest

from upwell import surface

# Forest, crops and town: the means and variances of Tables 7.9, 7.11 and 7.13.
PURE = {
    24: ([709.21, 696.98, 730.48], [58.75, 27.69, 264.19]),
    26: ([682.96, 687.03, 702.81], [23.72, 10.38, 181.64]),
}
FOREST_TOWN, CROPS_TOWN = [50, 0, 50], [0, 50, 50]


def mixed(flight, fractions):
    return surface.mix_statistics(fractions, PURE[flight][0], np.sqrt(PURE[flight][1]))


def test_section_3_3_2_2():
    line = surface.blackbody_calibration(271.70, 302.62, 1534, 3271, video_gain=0.25)
    assert line.offset == pytest.approx(595.82, abs=0.005)
    assert line.radiance((3271 - 1534) * 0.25) == pytest.approx(611.6 + 10.97 * 29.47 + 0.05984 * 29.47**2)


def test_table_4_2():
    pixel = surface.scan_geometry([0, 10, 20, 30, 40], 1000, field_of_view=2.5e-3)
    np.testing.assert_allclose(pixel["across"], [2.50, 2.58, 2.83, 3.33, 4.26], atol=0.005)
    np.testing.assert_allclose(pixel["along"], [2.50, 2.54, 2.66, 2.89, 3.26], atol=0.005)


def test_equation_5_8_and_table_5_4():
    celsius = surface.temperature_from_microflick([695.51, 718.41], fitted=True) - 273.15
    np.testing.assert_allclose(celsius, [7.40, 9.33], atol=0.01)
    assert surface.scattering_angle(82.78, 34.03, 218.53) == pytest.approx(57.42, abs=0.005)
    place = {"time": "1986-07-21T19:02-04:00", "latitude": 46.706, "longitude": -71.258, "heading": 337}
    site = surface.scan_geometry(surface.scan_angle(72), 2424, **place)
    assert (site["angle"].item(), site["path"].item()) == pytest.approx((34.03, 2924.9), rel=1e-4)
    assert site["relative_azimuth"] == pytest.approx(218.53, abs=0.7)
    assert site["solar_elevation"] == pytest.approx(12.9, abs=0.05)  # the paper's crude formula gives 7.22


def test_table_6_2():
    albedo = surface.cover_map([1, 2, 3], {1: "forest", 2: "crops", 3: "urban"}, "albedo")
    inertia = surface.apparent_thermal_inertia([25.98, 27.94, 35.53], [11.59, 11.61, 12.17], albedo)
    np.testing.assert_allclose(inertia, [185.44, 158.81, 106.11], rtol=1e-3)


def test_the_emissivity_correction_takes_kelvin():
    assert surface.correct_emissivity(273.15 + 8.65, 0.90) == pytest.approx(273.15 + 16.17, abs=0.005)


def test_table_7_6s_tail_drawn_by_hand():
    counts = [4, 7, 21, 32, 61, 88, 126, 166, 180, 169, 158, 148, 134, 166, 139, 146, 135, 139, 136, 137, 132, 149, 135]
    counts += [148, 161, 139, 111, 78, 58, 58, 65, 67, 79, 76, 66, 53, 49, 45, 37, 29, 25, 16, 12, 12, 8]
    mended = np.repeat(849.71 + 7 * np.arange(len(counts)), counts)
    ours = surface.site_statistics(np.minimum(mended, 1080.71), saturation=1080.7)
    assert (ours.mean, ours.deviation) == pytest.approx((mended.mean(), mended.std()), abs=0.3)


@pytest.mark.parametrize(
    ("fractions", "mean", "deviation"),
    [
        (FOREST_TOWN, 719, 16.49),
        (CROPS_TOWN, 713, 20.45),
        ([50.7, 28.9, 20.4], 709, 14.9),
        ([50.0, 30.1, 19.9], 709, 14.8),
    ],
)
def test_tables_8_2_and_8_3_on_flight_as1724(fractions, mean, deviation):
    ours = mixed(24, fractions)
    assert ours.mean == pytest.approx(mean, abs=1.5)
    assert ours.deviation == pytest.approx(deviation, abs=0.3)


@pytest.mark.parametrize(
    ("fractions", "near", "wanted", "observed", "expected"),
    [
        (FOREST_TOWN, 24, 26, (710.3, 9.98), (683, 8.39)),
        (CROPS_TOWN, 24, 26, (718.9, 17.64), (700, 10.64)),
        (FOREST_TOWN, 26, 24, (681.5, 7.76), (708, 9.23)),
        (CROPS_TOWN, 26, 24, (701.8, 6.85), (721, 11.36)),
    ],
)
def test_their_transfer_between_flights(fractions, near, wanted, observed, expected):
    ours = surface.transfer_statistics(observed, mixed(near, fractions), mixed(wanted, fractions))
    assert ours.mean == pytest.approx(expected[0], abs=1.5)
    assert ours.deviation == pytest.approx(expected[1], abs=0.3)
