"""Every built-in band lies where a second source puts it."""

import csv
import shutil

import numpy as np
import pytest
import xarray as xr

from upwell import InputError
from upwell.errors import MissingDataError
from upwell.instruments import Response, built_in, built_in_name, families
from upwell.instruments.catalogue import uncorrected_hirs
from upwell.instruments.kinds import InfraredInstrument, MicrowaveSounder
from upwell.instruments.responses import GratingShape, ShortWaveWindow
from upwell.physics import planck_radiance

# For each channel: a wavenumber, and the intercept and slope that turn a scene's temperature into the one that gives
# the band's radiance there. NOAA-16's are the KLM User's Guide's, and the others are PATMOS-x's, through pygac.
AVHRR = {
    "tiros-n": [(2655.7409, 1.64511, 0.997915), (913.05397, 0.53059, 0.998568)],
    "noaa-6": [(2671.5433, 1.76241, 0.997563), (913.46088, 0.50328, 0.998643)],
    "noaa-7": [(2684.5233, 1.94314, 0.997083), (928.23757, 0.52734, 0.998598), (841.52137, 0.40509, 0.998822)],
    "noaa-8": [(2651.3776, 1.77211, 0.997580), (915.30330, 0.49951, 0.998656)],
    "noaa-9": [(2690.0451, 1.87782, 0.997111), (930.50230, 0.51084, 0.998645), (845.75000, 0.38778, 0.998880)],
    "noaa-10": [(2672.6164, 1.79397, 0.997374), (910.49626, 0.45651, 0.998774)],
    "noaa-11": [(2680.0500, 1.73316, 0.996657), (927.46200, 0.32081, 0.998788), (840.74600, 0.04862, 0.999336)],
    "noaa-12": [(2651.7708, 1.89956, 0.996999), (922.36261, 0.63296, 0.998295), (838.02678, 0.41037, 0.998800)],
    "noaa-14": [(2654.2500, 1.87812, 0.996176), (928.34900, 0.30794, 0.998559), (833.04000, -0.02216, 0.999462)],
    "noaa-15": [(2695.9743, 1.62126, 0.998015), (925.40750, 0.33781, 0.998719), (839.89790, 0.30456, 0.999024)],
    "noaa-16": [(2700.1148, 1.59246, 0.998147), (917.22890, 0.33238, 0.998522), (838.12550, 0.67462, 0.998363)],
    "noaa-17": [(2669.1414, 1.69576, 0.997335), (928.29959, 0.56549, 0.998482), (840.20289, 0.37224, 0.998917)],
    "noaa-18": [(2660.6468, 1.71735, 0.997145), (928.73452, 0.54617, 0.998544), (834.08306, 0.39892, 0.998829)],
    "noaa-19": [(2670.2425, 1.68202, 0.997411), (927.92374, 0.39367, 0.998672), (831.28619, 0.26339, 0.999046)],
    "metop-a": [(2687.0392, 2.05823, 0.996570), (927.27630, 0.56418, 0.998493), (837.80762, 0.38429, 0.998875)],
    "metop-b": [(2664.3384, 1.76585, 0.997016), (933.71521, 0.51789, 0.998624), (839.72764, 0.40013, 0.998831)],
}
# CRTM's coefficients of these were made from other editions of the responses. For each, the most they differ, cm⁻¹.
OTHER_EDITIONS = {"hirs-tiros-n": 0.8, "hirs-noaa-6": 1.2, "hirs-noaa-7": 15, "abi-goes-16": 9, "ahi-himawari-8": 3}


@pytest.fixture(scope="module")
def shapes(shared):
    infrared = {name: each for name, each in built_in().items() if isinstance(each, InfraredInstrument)}
    return {name: list(each.shapes(shared / "spectroscopy-2").values()) for name, each in infrared.items()}


def centres(shapes):
    return np.array([each.planck.wavenumber[0] for each in shapes])


def test_every_channel_can_be_simulated_from_the_folder_of_the_built_in_models(shapes):
    assert len(families()["hirs"]) == len(families()["avhrr"]) == 16
    assert all(shape.within(600, 2825) for each in shapes.values() for shape in each)


def test_centres_against_crtm(shared, shapes):
    with xr.open_dataset(shared / "reference/crtm.nc") as crtm:
        theirs = {built_in_name(key[:-11]): each.values for key, each in crtm.items() if key.endswith("_wavenumber")}
    assert len(theirs) == 25
    for name, expected in theirs.items():
        allowed = OTHER_EDITIONS.get(name, 0.15 if name.startswith(("hirs", "airs", "modis")) else 0.5)
        np.testing.assert_allclose(centres(shapes[name]), expected, rtol=0, atol=allowed, err_msg=name)


@pytest.mark.parametrize("platform", AVHRR)
def test_an_avhrrs_band_radiance_is_that_of_its_calibration(shapes, platform):
    for shape, (wavenumber, intercept, slope) in zip(shapes[f"avhrr-{platform}"], AVHRR[platform], strict=True):
        radiance = planck_radiance(wavenumber, intercept + slope * 285)
        assert shape.planck.temperature([radiance])[0] == pytest.approx(285, abs=0.08)


def test_viirs_without_its_noise_has_the_centres_that_noaa_assimilates(shapes):
    gigahertz = np.array([81175.59, 73748.87, 34954.50, 27992.63, 25338.14])
    np.testing.assert_allclose(centres(shapes["viirs-npp"][:5]), gigahertz / 29.9792458, rtol=0, atol=0.1)


@pytest.mark.parametrize(
    ("name", "microns"),
    [
        ("slstr-sentinel-3a", [3.742, 10.854, 12.023]),
        ("aatsr-envisat", [3.74, 10.85, 12.0]),
        ("aster-terra", [8.291, 8.634, 9.075, 10.657, 11.318]),
    ],
)
def test_the_agencies_central_wavelengths(shapes, name, microns):
    np.testing.assert_allclose(1e4 / centres(shapes[name]), microns, rtol=0.005)


def test_where_crtm_has_another_edition_a_third_source_agrees_with_ours(shapes):
    jma = [2575.767, 1609.241, 1442.079, 1361.387, 1164.443, 1038.108, 961.333, 890.741, 809.242, 753.369]
    np.testing.assert_allclose(centres(shapes["ahi-himawari-8"]), jma, rtol=0, atol=0.02)
    noaa = [77057.86, 48582.22, 43276.65, 40868.56, 35502.03, 31205.12, 29019.94, 26801.46, 24441.91, 22598.05]  # GHz
    np.testing.assert_allclose(centres(shapes["abi-goes-16"]), np.divide(noaa, 29.9792458), rtol=0, atol=0.02)
    rttov = [667.983, 678.828, 691.788, 704.613, 717.229]  # the NWP SAF's, minus the shifts that it lists
    np.testing.assert_allclose(centres(shapes["hirs-noaa-7"][:5]), rttov, rtol=0, atol=0.02)


def test_mviri_has_the_slope_of_eumetsats_calibration(shapes):
    """EUMETSAT gives Meteosat-7's radiance as exp(A + B / T). B depends a little on the range of the fit."""
    for shape, slope in zip(shapes["mviri-meteosat-7"], (-1255.5465, -2233.4882), strict=True):
        temperature = np.linspace(200, 330, 14)
        fitted = np.polyfit(1 / temperature, np.log(shape.planck.radiance(temperature[:, None])[:, 0]), 1)[0]
        assert fitted == pytest.approx(slope, rel=0.005)


def test_uncorrected_hirs_is_as_arts_reads_it(shared, shapes):
    shifted = uncorrected_hirs("hirs-metop-a").shapes(shared / "spectroscopy-2").values()
    np.testing.assert_allclose(centres(shifted) / centres(shapes["hirs-metop-a"]), 3e8 / 299_792_458, rtol=2e-6)
    with pytest.raises(InputError, match="not a built-in HIRS"):
        uncorrected_hirs("iasi")


def test_missing_and_damaged_response_files(shared, tmp_path):
    with pytest.raises(MissingDataError, match="upwell data fetch"):
        built_in()["modis-aqua"].shapes(tmp_path)
    (tmp_path / "srf").mkdir()
    for name, file in (("modis-aqua", "pyspectral_rsr_data.tgz"), ("airs", "AIRS.L2.I.channel_properties.anc")):
        path = tmp_path / "srf" / file
        shutil.copyfile(shared / "spectroscopy-2/srf" / file, path)
        path.write_bytes(path.read_bytes()[:100_000])
        with pytest.raises(InputError, match=file):
            built_in()[name].shapes(tmp_path)


def test_cris_at_normal_resolution(tmp_path):
    full, normal = (built_in()[name].shapes(tmp_path) for name in ("cris", "cris-nsr"))
    assert len(normal) == 1305 and normal["713"] == full["713"]
    edges = [(normal[k].centre, normal[k].apodisation.longest_path) for k in ("714", "1146", "1147", "1305")]
    assert edges == [(1210, 0.4), (1750, 0.4), (2155, 0.2), (2550, 0.2)]


def test_a_gratings_shape_has_its_centre_and_width():
    shape = GratingShape(700.123, 0.5)
    first, weights = shape.weights(2.0**-9)
    wavenumber = (first + np.arange(len(weights))) * 2.0**-9
    assert np.ptp(wavenumber[weights > weights.max() / 2]) == pytest.approx(0.5, abs=0.004)
    first, weights = shape.weights(shape.step)
    assert weights @ (first + np.arange(len(weights))) * shape.step == pytest.approx(700.123, abs=2e-4)


def test_only_a_short_wave_window_may_overhang_and_only_by_a_little():
    points = [2500, 2800, 2900], [1, 1, 0]
    assert Response(*points).within(600, 2840) is None and ShortWaveWindow(*points).within(600, 2700) is None
    kept = ShortWaveWindow(*points).within(600, 2840)
    assert kept.planck.radiance([280.0]) == pytest.approx(Response(*points).planck.radiance([280.0]), rel=5e-4)


def test_microwave_passbands_are_the_published_ones(shared):
    def rows(name):
        return list(csv.DictReader((shared / "spectroscopy-2/srf" / name).read_text().splitlines()))

    compared = set()
    for row in rows("microwave-passbands-crtm.csv"):
        if name := built_in_name(row["sensor"]):
            band = built_in()[name].passbands[int(row["channel"]) - 1]
            expected = [float(value) for key, value in row.items() if key.endswith("_ghz")]
            assert [band.centre, band.inner, band.outer, *(band.second or (0, 0))] == pytest.approx(expected, abs=1e-6)
            assert band.polarisation == {"v": "v", "h": "h", "r": None}[row["polarisation"][0]]
            assert (built_in()[name].altitude is not None) == row["polarisation"].endswith("mixed")
            compared.add(name)
    assert len(compared) == 24

    # ARTS lists each of MWHS-2's two groups of sidebands from the outside in.
    arts = [row for row in rows("microwave-passbands-arts.csv") if row["sensor"] == "mwhs2"]
    for row, band in zip(
        [arts[0], *arts[8:0:-1], arts[9], *arts[:9:-1]], built_in()["mwhs2-fy3c"].passbands, strict=True
    ):
        low, high = band.sidebands[-1]
        assert (low + high) / 2 == pytest.approx(float(row["centre_ghz"]) + float(row["offset1_ghz"]), abs=0.002)
        assert high - low == pytest.approx(float(row["bandwidth_ghz"]))


def test_every_instrument_has_its_source_and_stays_the_same_object():
    for name, instrument in built_in().items():
        assert instrument.name == name and instrument.source and built_in()[name] is instrument
        assert not isinstance(instrument, MicrowaveSounder) or len(instrument.passbands) == len(instrument.channels) > 3
