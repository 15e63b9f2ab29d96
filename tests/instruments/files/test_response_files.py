import gzip
import random
import warnings

import numpy as np
import openpyxl
import pytest
from made_files import FUZZ_ROUNDS, mutated, saved
from numpy.testing import assert_allclose, assert_array_equal

from upwell import InputError, UpwellWarning
from upwell.instruments import Response, read_responses
from upwell.instruments.response_files import read_channel_list, read_seviri_response
from upwell.io import limits

MICRONS = np.array([10.0, 10.125, 10.5, 11.0, 11.25, 12.5])
VALUES = np.array([0.0, 0.25, 1.0, 0.875, 0.5, 0.0])
AXES = {"um": MICRONS, "nm": 1000 * MICRONS, "cm-1": 1e4 / MICRONS}
HERTZ = 2.99792458e10


def rows(unit="um", form="{},{}\n", order=slice(None)):
    return "".join(form.format(x, y) for x, y in zip(AXES[unit][order], VALUES[order], strict=True))


def vector(values):
    return f'<Vector nelem="{len(values)}">\n' + "\n".join(map(str, values)) + "\n</Vector>\n"


def arts(body):
    return f'<?xml version="1.0"?>\n<arts format="ascii" version="1">\n{body}</arts>\n'


def fields(centre, count=1):
    field = f"<GriddedField1>\n{vector((AXES['cm-1'] - centre) * HERTZ)}{vector(VALUES)}</GriddedField1>\n"
    return arts(f'<Array type="GriddedField1" nelem="{count}">\n{field * count}</Array>\n')


CLEAN = "wavelength_um,response\n" + rows()
NWP_SAF = "  5,hirs_05.flt\nNumber of data points:\n6\nWavenumber (cm-1)   Filter response\n"
NWP_SAF += rows("cm-1", " {:16.9f} {:12.6f}\n")
LANDSAT = "6    tm5:Band6\n" + rows(form="  {:.3f}   {:.5f}\n")
SAME = {
    "clean": CLEAN,
    "NWP SAF": NWP_SAF,
    "Landsat": LANDSAT,
    "ARTS with whole frequencies": fields(0),
    **{f"bare {unit}": rows(unit, "{} {}\n") for unit in AXES},
    "bare, with commas and spaces": rows("nm", "{:.0f}, {}\n"),
    "bare, with decimal commas": rows(form="{} {}\n").replace(".", ","),
    "bare, response first": rows(form="{1}\t{0}\n"),
    "shuffled": "Wavenumber [cm⁻¹],SRF\n" + rows("cm-1", order=[3, 0, 5, 1, 4, 2]),
    "response first": "RSR;Wavelength (nm)\n" + rows("nm", "{1};{0}\n").replace(".", ","),
    "title": "The 10.8 µm channel, 2024\n\nx,y\n" + rows("cm-1"),
    "comments": "# 10.8 um\n# wavelength (nm)  relative response\n" + rows("nm", "{} {}\n") + "# end\n",
    "row of units": "wavelength,response\n(µm),(%)\n" + rows(),
    "units in cells": rows(form="{} µm;{}\n"),
    "metres": "wavelength (m),response\n" + rows(form="{}e-6,{}\n"),
    "other columns": "band,wavelength_um,response,std dev\n" + rows(form="7,{},{},0.01\n"),
    "a column of notes": "wavelength_um,response,note\n" + rows(form="{},{},as measured\n"),
    "UTF-16": CLEAN.replace("\n", "\r\n").encode("utf-16"),
    "Latin-1": CLEAN.replace("_um", " (µm)").encode("latin-1"),
    "packed": gzip.compress(CLEAN.encode()),
}


def assert_is_the_curve(response, shift=0.0):
    assert_allclose(response.wavenumber, AXES["cm-1"][::-1] + shift, rtol=1e-11)
    assert_allclose(response.response, VALUES[::-1])


@pytest.mark.parametrize("name", SAME)
def test_every_form_gives_the_same_response(tmp_path, name):
    (response,) = read_responses(saved(tmp_path, SAME[name]))
    assert_is_the_curve(response)


def workbook(path, table):
    book = openpyxl.Workbook()
    for row in table:
        book.active.append(row)
    book.save(path)
    return path


@pytest.mark.parametrize("header", [[], [["Filter 3"], ["λ (µm)", "T"]]])
def test_a_workbook(tmp_path, header):
    assert_is_the_curve(*read_responses(workbook(tmp_path / "a.xlsx", header + np.c_[MICRONS, VALUES].tolist())))


@pytest.mark.parametrize(
    ("header", "centre"),
    [
        ("wavenumber,response", 2700),
        ("wavelength,response", 1e7 / 2700),
        ("# in cm-1", 2700),
        ("nm,1", 1e7 / 2700),
        ("x,y\nnm,-", 1e7 / 2700),
    ],
)
def test_a_word_settles_what_the_values_do_not(tmp_path, header, centre):
    (response,) = read_responses(saved(tmp_path, f"{header}\n2690,0\n2700,1\n2710,0\n"))
    assert response.wavenumber[1] == pytest.approx(centre)


def test_a_column_for_each_channel_and_vertical_edges(tmp_path):
    text = "wavelength_um,wavenumber,10 um,IR 12.5\n8,1250,0,\n8,1250,1,\n10,1000,1,1\n10,1000,0,1\n12.5,800,,1\n"
    first, second = read_responses(saved(tmp_path, text))
    assert (first.span, first.width, second.span, second.width) == ((1000, 1250), 250, (800, 1000), 200)


def test_missing_values_are_counted(tmp_path):
    with pytest.warns(UpwellWarning, match="input:8: .*left out: 2"):
        assert_is_the_curve(*read_responses(saved(tmp_path, CLEAN + "13,-9999\nNA,1\n")))


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("2690,0\n2700,1\n2710,0\n", "does not settle"),
        ("0.6,0\n0.65,1\n0.7,0\n", "does not settle"),
        ("wavelength,response\n" + rows("cm-1"), "does not settle"),
        ("wavenumber (nm),response\n" + rows("nm"), "cannot be in nm"),
        ("wavelength_GHz,response\n" + rows("cm-1"), "cannot be in GHz"),
        ("wavelength (Å),response\n" + rows("nm"), "cannot be in Å"),
        (CLEAN.replace("0.875", "0.8x5"), ":5: response: '0.8x5' is not a number"),
        (rows().replace("10.0,0.0", "10.0,low"), ":1: .*neither a header nor two numbers"),
        (CLEAN.replace("10.0,0.0", "10.0,O.0"), ":2: response: 'O.0' is not a number"),
        (CLEAN.replace("10.0,0.0", "#DIV/0!,0.0"), ":2: .*not a number"),
        (rows().replace("10.0,0.0", "ca. 10.0,0.0"), ":1: .*not a number"),
        (CLEAN.replace("10.5", "0"), ":4: .*no wavelength"),
        (CLEAN.replace("0.25\n", "-6\n"), ":3: .*decibels"),
        (CLEAN + "10.5,0.3\n", ":8: .*another response"),
        ("um,response\n10,1\n", "two points"),
        ("10,0\n11,0\n", "channel 1: .*above 0"),
        (rows(form="{},{},0.1\n"), "3 columns"),
        ("channel,um,response\n1,10,1\n1,11,1\n2,12,1\n2,13,1\n", "several values"),
        ("wl a,a,wl b,b\n10,1,12,1\n11,1,13,1\n", "several columns"),
        (NWP_SAF.rpartition("  800")[0], "should have 6 points, but has 5"),
        (LANDSAT.rpartition("  12.5")[0], "should have 6 points, but has 5"),
        ("Dear colleague,\n", "no rows of two numbers"),
        (bytes(range(256)), "not text"),
        (fields(900), "put input.f_backend.xml beside it"),
        (fields(0)[:-40], r":\d+: the XML is cut short"),
        (fields(0).replace("ascii", "binary"), "save it from ARTS as ascii"),
        (fields(0).replace("0.875\n", ""), "channel 1 should number 6, but there are 5"),
        (fields(0).replace("0.875", "0,875"), "must be numbers"),
        (fields(0).replace("0.875", "nan"), "must be finite"),
        (fields(0).replace("<arts", '<!DOCTYPE arts [<!ENTITY a "1">]><arts'), "DOCTYPE"),
        (arts(vector([1e13])), "give the file backend_channel_response"),
        ("<html></html>", "not that of ARTS"),
    ],
    ids=lambda value: str(value)[:12],
)
def test_what_is_refused(tmp_path, content, message):
    with pytest.raises(InputError, match=f"input.*{message}"):
        read_responses(saved(tmp_path, content))


def test_arts_offsets_and_centres(tmp_path):
    path, centres = tmp_path / "A.backend_channel_response.xml", tmp_path / "A.f_backend.xml"
    centres.write_text(arts(vector([900 * HERTZ, 1000 * HERTZ])))
    for count in (1, 2):
        path.write_text(fields(900, count), encoding="utf-16")
        for response, shift in zip(read_responses(path), (0, 100), strict=True):
            assert_is_the_curve(response, shift)
    path.write_text(fields(900, 3))
    with pytest.raises(InputError, match=r"3 channels, but A\.f_backend\.xml has 2"):
        read_responses(path)
    centres.write_text(arts(""))
    with pytest.raises(InputError, match=r"f_backend\.xml: holds no Vector"):
        read_responses(path)


def test_a_damaged_seviri_spreadsheet(tmp_path):
    with pytest.raises(InputError, match="not EUMETSAT's spreadsheet"):
        read_seviri_response(saved(tmp_path, CLEAN), "IR10.8", "PFM")


def test_the_real_files(shared):
    for path in shared.glob("spectroscopy/srf/L*"):
        microns, values = np.loadtxt(path, skiprows=1).T
        assert_array_equal(read_responses(path)[0].wavenumber, Response(1e4 / microns, values).wavenumber)
    hirs = read_responses(shared / "spectroscopy/srf/METOPA_HIRS.backend_channel_response.xml")
    assert len(hirs) == 19 and hirs[7].planck.wavenumber == pytest.approx(900, abs=2)  # the nominal centre


@pytest.mark.parametrize(
    "content",
    [
        "16 38\n49-52\n",
        "# mine\n16, 38,  # two\n\n49 – 52".encode("utf-16"),
        "\ufeff16;38;49-52\r\n",
        '[16, 38, "49-52"]',
        "My choice\nChannel\n16.0\n38.0\n49-52\n",
        "wavenumber;Channel number\n648,75;16\n654,25;38\n657;49-52\n",
        "channel  wavenumber\n16  648.75\n38  654.25\n49-52  657\n",
    ],
    ids=range(7),
)
def test_channel_lists(tmp_path, content):
    assert [entry for _, entry in read_channel_list(saved(tmp_path, content))] == ["16", "38", "49-52"]


def test_channel_lists_in_workbooks_and_without_channels(tmp_path):
    assert read_channel_list(workbook(tmp_path / "a.xlsx", [[16], [], [38]])) == [(1, "16"), (3, "38")]
    assert read_channel_list(workbook(tmp_path / "a.xlsx", [["cm-1", "channel"], [648.75, 16]])) == [(2, "16")]
    assert read_channel_list(saved(tmp_path, 'channel,x\n-,cm-1\n"1,020",899.75\n')) == [(3, "1020")]
    for path, message in ((saved(tmp_path, "# none\n"), "lists no channel"), (tmp_path / "absent", "no such file")):
        with pytest.raises(InputError, match=message):
            read_channel_list(path)


@pytest.mark.parametrize(
    ("limit", "content", "read"),
    [
        ("RESPONSE_BYTES", CLEAN, read_responses),
        ("RESPONSE_BYTES", fields(0), read_responses),
        ("RESPONSE_CHANNELS", fields(0, 3), read_responses),
        ("CHANNEL_LIST_BYTES", "1 2 3", read_channel_list),
    ],
    ids=range(4),
)
def test_limits(tmp_path, monkeypatch, limit, content, read):
    monkeypatch.setattr(limits, limit, 2)
    with pytest.raises(InputError, match="over the limit"):
        read(saved(tmp_path, content))


@pytest.mark.parametrize("name", ["clean", "NWP SAF", "Landsat", "ARTS with whole frequencies", "row of units", "list"])
def test_a_mutated_file_is_read_or_refused_by_name(tmp_path, name):
    content, chance = SAME.get(name, "channel,cm-1\n16,648.75\n38,654.25\n").encode(), random.Random(name)
    for _ in range(2 * FUZZ_ROUNDS):
        path = saved(tmp_path, mutated(content, chance))
        with warnings.catch_warnings():
            warnings.simplefilter("error", RuntimeWarning)
            warnings.simplefilter("ignore", UpwellWarning)
            try:
                assert read_channel_list(path) if name == "list" else read_responses(path)[0].width > 0
            except InputError as error:
                assert str(path) in str(error)
