import numpy as np
import pytest
import xarray as xr
from made_images import IR, TIRS, day_and_nights, nimes, seen

import upwell
from upwell import InputError, surface
from upwell.surface import InputErrors, PixelFlag
from upwell.surface.skin import atmosphere
from upwell.surface.skin.band import MVIRI_WIDTHS, Band


@pytest.fixture(scope="module")
def profile():
    return atmosphere.as_profiles(nimes(7))


@pytest.mark.parametrize("channel", [IR, TIRS, "8-14um", "hirs-metop-a:8", "iasi:1000"])
def test_it_inverts_the_simulation(profile, channel):
    rng = np.random.default_rng(0)
    skin, emissivity = rng.uniform(220, 370, (4, 100)), rng.uniform(0.7, 1, (4, 100))
    observed = seen(skin, profile, channel, emissivity=emissivity, zenith_angle=30)
    found = surface.skin_temperature(observed, profile, channel, emissivity=emissivity, zenith_angle=30)
    assert found.dims == ("y", "x")
    np.testing.assert_allclose(found, skin, atol=0.01)


@pytest.mark.parametrize("view", [{"observer_height": 2400.0}, {"reflection": "lambertian"}])
def test_other_views(profile, view):
    observed = seen(305.0, profile, emissivity=0.9, **view)
    assert surface.skin_temperature(observed, profile, IR, emissivity=0.9, **view) == pytest.approx(305, abs=0.01)


def test_one_value_for_each_sounding_and_a_rejected_one():
    soundings = day_and_nights()
    observed = upwell.simulate(soundings, IR, surface_temperature=[285, 310, 288]).brightness_temperature
    soundings["temperature"].values[: soundings["row_size"].values[0]] = np.nan
    result = surface.retrieve(observed, soundings, IR)
    np.testing.assert_allclose(result["surface_temperature"], [np.nan, 310, 288], atol=0.01)
    assert result["flag"].values.tolist() == [PixelFlag.MISSING_INPUT, 0, 0]


@pytest.mark.parametrize("angles", [20.0, np.random.default_rng(1).uniform(0, 60, 50)])
def test_maps_of_elevation_and_angle(profile, angles):
    elevation = np.random.default_rng(2).uniform(-100, 2500, 50)
    observed = seen(np.full(50, 300.0), atmosphere.above_ground(profile, elevation), zenith_angle=angles)
    found = surface.skin_temperature(observed, profile, IR, elevation=elevation, zenith_angle=angles)
    np.testing.assert_allclose(found, 300, atol=0.02)


def test_other_ground_keeps_the_air_above_it(profile):
    values, height = atmosphere.level_heights(profile)
    moved = atmosphere.above_ground(profile, np.array([height[0] - 200, height[0], height[4]]))
    np.testing.assert_allclose(moved["temperature"][:, 0], values["temperature"][[0, 0, 4]] + [1.3, 0, 0], atol=1e-6)
    np.testing.assert_allclose(moved["pressure"][:, 0], values["pressure"][[0, 0, 4]] + [23.8, 0, 0], atol=0.2)
    assert moved["pressure"].count("level").values.tolist() == [height.size + 1, height.size, height.size - 4]


@pytest.mark.parametrize(
    "emissivity",
    ["sea", xr.DataArray([0.9, 0.98], {"emissivity_wavenumber": [800.0, 1000.0]}, "emissivity_wavenumber")],
)
def test_an_emissivity_spectrum(profile, emissivity):
    observed = seen([290.0, 300.0], profile, emissivity=emissivity)
    found = surface.skin_temperature(observed, profile, IR, emissivity=emissivity)
    np.testing.assert_allclose(found, [290, 300], atol=0.02)


def test_what_has_no_answer_is_flagged(profile):
    observed, emissivity = [290, np.nan, 200, 0, -9999, 290, 290, 499, np.inf], [1, 1, 1, 1, 1, np.nan, 1.2, 1, 1]
    result = surface.retrieve(observed, profile, IR, emissivity=emissivity)
    names = ["FILL", *["BELOW_PATH_RADIANCE"] * 3, *["MISSING_INPUT"] * 2, *["OUT_OF_RANGE"] * 2]
    assert result["flag"].values.tolist() == [0, *(PixelFlag[name] for name in names)]
    assert result["surface_temperature"].count() == result["uncertainty"].count() == 1
    assert surface.retrieve(240.0, profile, "mviri-meteosat-2:wv")["flag"] == PixelFlag.OPAQUE
    holes = surface.retrieve([290.0, 290, 290], profile, IR, elevation=[100, np.nan, -32768])
    assert holes["flag"].values.tolist() == [0, PixelFlag.MISSING_INPUT, PixelFlag.MISSING_INPUT]


@pytest.mark.parametrize("name", ["noise", "emissivity", "humidity", "air_temperature"])
def test_each_uncertainty_is_the_effect_of_that_error(profile, name):
    def solve(observed=300.0, air=profile, emissivity=0.95):
        return surface.skin_temperature(observed, air, IR, emissivity=emissivity).item()

    size, changed = {
        "noise": (0.2, {"observed": 300.2}),
        "emissivity": (0.005, {"emissivity": 0.955}),
        "humidity": (0.005, {"air": profile.assign(h2o=profile.h2o * 1.005)}),
        "air_temperature": (0.5, {"air": profile.assign(temperature=profile.temperature + 0.5)}),
    }[name]
    errors = InputErrors(**dict.fromkeys(vars(InputErrors()), 0) | {name: size})
    found = surface.retrieve(300.0, profile, IR, emissivity=0.95, errors=errors)["uncertainty"].item()
    # The propagation takes the band's mean transmittance, which leaves the humidity's part 3 % short in this moist air.
    assert found == pytest.approx(abs(solve(**changed) - solve()), rel=0.05 if name == "humidity" else 0.03)


def test_threads_and_pieces_change_nothing(profile):
    observed = np.random.default_rng(3).uniform(280, 310, 2**20 + 77).astype(np.float32)
    one, two = (surface.skin_temperature(observed, profile, IR, threads=n).values for n in (1, 2))
    np.testing.assert_array_equal(one, two)
    np.testing.assert_allclose(one[-100:], surface.skin_temperature(observed[-100:], profile, IR), atol=1e-4)


def test_units_are_honoured(profile):
    band, expected = Band(TIRS), surface.skin_temperature(300.0, profile, TIRS).item()
    per_micrometre = band.radiance(300.0) / band.scale("W/(m2 sr µm)")
    assert per_micrometre == pytest.approx(774.8853 / np.expm1(1321.0789 / 300), rel=0.003)  # USGS's K1 and K2
    for value, units in ((26.85, "degC"), (per_micrometre, "W m-2 sr-1 um-1"), (100 * per_micrometre, "microflick")):
        observed = xr.DataArray(value, attrs={"units": units})
        assert surface.skin_temperature(observed, profile, TIRS) == pytest.approx(expected, abs=0.002)


def test_meteosats_widths_are_those_of_its_responses(shared):
    for label, width in MVIRI_WIDTHS.items():
        name, channel = label.split(":")
        response = upwell.instruments.built_in()[name].shapes(shared / "spectroscopy")[channel]
        assert response.width == pytest.approx(width, abs=0.001)


def test_the_papers_iteration_reaches_the_solution(profile):
    steps = surface.correction_steps([285.0, 300.0], profile, IR, steps=15, emissivity=0.96)
    solved = surface.skin_temperature([285.0, 300.0], profile, IR, emissivity=0.96)
    np.testing.assert_allclose(steps[-1] + [285, 300], solved, atol=0.002)


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"emissivity": 96}, "emissivity must be"),
        ({"emissivity": [1, 1, 1]}, "has the shape"),
        ({"elevation": 1e5}, "elevation must be"),
        ({"zenith_angle": 95}, "zenith_angle must be"),
        ({"channel": "tirs-landsat-8"}, "name one channel"),
        ({"profiles": day_and_nights()}, "for 3 profiles"),
        ({"observed_k": ["a", "b"]}, "must hold numbers"),
        ({"observed_k": xr.DataArray([1.0], attrs={"units": "m"})}, "neither a temperature nor a radiance"),
    ],
)
def test_bad_arguments(profile, change, message):
    with pytest.raises(InputError, match=message):
        surface.skin_temperature(**{"observed_k": [290, 300], "profiles": profile, "channel": IR} | change)
