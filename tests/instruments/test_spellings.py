import pytest

from upwell import InputError
from upwell.instruments import built_in, built_in_name, label_of, search
from upwell.instruments.selection import select


@pytest.mark.parametrize(
    ("spelling", "label"),
    [
        ("hirs4_metop-a:11", "hirs-metop-a:11"),
        ("hirs2_n06:1", "hirs-noaa-6:1"),
        ("hirs2_tirosn:1", "hirs-tiros-n:1"),
        ("AMSU-A Metop-B:5", "amsua-metop-b:5"),
        ("amsua_aqua:5", "amsua-aqua:5"),
        ("mhs_n19:H3", "mhs-noaa-19:3"),
        ("atms_j2:7", "atms-noaa-21:7"),
        ("avhrr-3_NOAA-19:ch3b", "avhrr-noaa-19:3b"),
        ("avhrr3_metop-a:3", "avhrr-metop-a:3b"),
        ("seviri_m10:IR_108", "seviri-meteosat-10:9"),
        ("MSG4-SEVIRI:IR_039", "seviri-meteosat-11:4"),
        ("abi_g16:C07", "abi-goes-16:7"),
        ("ahi_Himawari-8:B13", "ahi-himawari-8:13"),
        ("modis_EOS-Terra:31", "modis-terra:31"),
        ("viirs-m_npp:15", "viirs-npp:m15"),
        ("viirs_Suomi-NPP:I05", "viirs-npp:i5"),
        ("slstr_Sentinel-3A:S8", "slstr-sentinel-3a:s8"),
        ("etm+_Landsat-7:B6_VCID_1", "etm-landsat-7:6"),
        ("iasi_metop-c:16", "iasi:16"),
        ("cris_npp:1305", "cris-nsr:1305"),
        ("cris-fsr_n20:2211", "cris:2211"),
        ("airs_aqua:7", "airs:7"),
        ("mwhs2_FY-3D:2", "mwhs2-fy3d:2"),
        ("ssmis_DMSP-F17:2", "ssmis-f17:2"),
    ],
)
def test_other_programs_names(spelling, label):
    [request] = select(spelling)
    assert request.instrument.labels(request.channels) == [label]


def test_every_name_is_found_in_capitals_and_with_underscores():
    for name in [name for name in built_in() if name[0].isalpha()]:
        assert built_in_name(name.upper().replace("-", "_")) == name


@pytest.mark.parametrize(
    ("typed", "hint"),
    [
        ("atsm-npp", "atms-npp"),
        ("abi-goes-18", "abi-goes-16"),
        ("cris-npp", "cris or cris-nsr"),
        ("hirs-noaa-13", "hirs-noaa-1"),
        ("amsua", "amsua-noaa-15, amsua-metop-c or another"),
    ],
)
def test_a_near_miss_is_refused_with_a_suggestion(typed, hint):
    with pytest.raises(InputError, match=f"did you mean {hint}"):
        select(typed)


def test_a_files_names():
    assert label_of("MetOpB", "AMSU-A", 5) == "amsua-metop-b:5"
    assert label_of("EOS-Aqua", "modis", "CHANNEL_31") == "modis-aqua:31"
    assert label_of("NOAA 20", "cris", "2211") == "cris:2211"
    unknown = [("MSG", "SEVIRI", "data"), ("NOAA-20", "viirs", "M15"), ("NPP", "viirs", "M05"), ("", "", "")]
    assert [label_of(*each) for each in unknown] == [None] * 4


def test_search():
    assert search("n19 microwave") == ["amsua-noaa-19", "mhs-noaa-19"]
    assert search("Metop-C") == ["iasi", "amsua-metop-c", "mhs-metop-c"]
    assert search("NOAA-1") == [] and len(search("amsu")) == 12


def test_the_listing(cli):
    listing = cli("instruments").out
    assert set(built_in()) <= set(listing.split()) and listing.count("\n") < 80
    found = cli("instruments", "--search", "amsu-b").out
    assert found == cli("instruments", "amsub").out and "amsub-noaa-17" in found and "amsua" not in found
    detail = cli("instruments", "amsua_aqua:13-14").out
    assert "316.2 to 319.2, 325.2 to 328.2" in detail and detail.count("Zeeman") == 1 and "Source: " in detail
    missed = cli("instruments", "--search", "atsm npp")
    assert missed.status == 2 and "did you mean atms-npp" in missed.err
