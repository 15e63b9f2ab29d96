import pytest

from upwell import InputError
from upwell.instruments import Response, radiometer
from upwell.instruments.selection import channel_ranges, select
from upwell.transfer import train


def labels(wanted):
    return [label for request in select(wanted) for label in request.instrument.labels(request.channels)]


@pytest.mark.parametrize(
    ("wanted", "expected"),
    [
        ("iasi:3-5, 1", "iasi:3 iasi:4 iasi:5 iasi:1"),
        (["MVIRI-Meteosat-2:WV", "iasi:7", "mviri-meteosat-2"], "mviri-meteosat-2:wv iasi:7 mviri-meteosat-2:ir"),
        (
            "seviri-meteosat-9:IR_108,wv_062,ir12.0,04",
            "seviri-meteosat-9:9 seviri-meteosat-9:5 seviri-meteosat-9:10 seviri-meteosat-9:4",
        ),
        ("amsub-noaa-15:18,3", "amsub-noaa-15:3"),
        ("iasi:1,8-14um,700-720.5cm-1", "iasi:1 8-14um:1 700-720.5cm-1:1"),
    ],
)
def test_channels_come_once_and_in_order(wanted, expected):
    assert labels(wanted) == expected.split()


def test_a_list_in_a_file(tmp_path):
    path = tmp_path / "channels.txt"
    path.write_text("# chosen\n16, 38\n\niasi:49-50\n")
    assert labels(f"iasi:@{path}") == ["iasi:16", "iasi:38", "iasi:49", "iasi:50"]
    path.write_text("16\n9000\n")
    with pytest.raises(InputError, match=r"channels\.txt:2: iasi has no channel '9000'"):
        select(f"iasi:@{path}")


@pytest.mark.parametrize(
    ("wanted", "message"),
    [
        ("hirs-metopa", "did you mean hirs-metop-a"),
        ("iasi:0", "it has 1 to 8461"),
        ("iasi:9-3", "no channel"),
        ("iasi:1,9999", "no channel '9999'"),
        ("mviri-meteosat-2:vis", "it has ir, wv"),
        ("14-8um", "lower to a higher"),
        ([], "no instrument"),
    ],
)
def test_mistakes_are_explained(wanted, message):
    with pytest.raises(InputError, match=message):
        select(wanted)


def test_two_instruments_cannot_share_a_name():
    with pytest.raises(InputError, match="both named"):
        select(["iasi:1", radiometer("iasi", [Response([900, 901], [1, 1])])])


def test_ranges_read_back():
    channels = ["1", "2", "3", "7", "9", "10"]
    assert select(f"iasi:{channel_ranges(channels)}")[0].channels == channels


def test_the_listing_names_channels_without_a_fast_model(cli, made_data, tmp_path):
    band = radiometer("hirs-metop-a", [Response([900, 901], [1, 1])])
    [model] = train(band, data=made_data, atmospheres=16)
    (tmp_path / "models").mkdir()
    model.save(tmp_path / "models" / "hirs-metop-a.nc")
    out = cli("instruments", "hirs-metop-a:1-3", "23.8GHz", "--data", tmp_path).out
    assert "hirs-metop-a:2-3: not in the fast model" in out and "hirs-metop-a:1 " in out and "None" not in out
    assert "data folder" in cli("instruments", "--search", "hirs metop-a", "--data", tmp_path).out
