"""Line mixing and the continua of dry air, against their formulas."""

import shutil

import numpy as np
import pytest
import xarray as xr
from constructed import cross_section_text, line_record, write_continuum, write_lines
from scipy.special import voigt_profile

from upwell import InputError, UpwellWarning
from upwell.errors import MissingDataError
from upwell.physics.constants import AVOGADRO, C2
from upwell.spectroscopy import cross_section, load
from upwell.spectroscopy.absorption import Absorbers, Grid
from upwell.spectroscopy.lines import read_lines
from upwell.spectroscopy.mixing import KNOTS, knot_weights, with_mixing
from upwell.spectroscopy.transitions import band_of, transition_code

Y_HEADER = "isotopologue,upper,lower,branch,J,wavenumber,y200,y250,y296,y340\n"
Q_HEADER = "isotopologue,upper,lower,J,air0,air1,air2,air3\n"


def co2_line(wavenumber, j, upper="0 1 1 01", branch="Q", code="1", intensity=1e-20):
    quanta = f"{upper:>15}{'0 0 0 01':>15}{'':20}{branch}{j:3d}e"
    return (line_record(2, wavenumber, intensity, code=code)[:67] + quanta).ljust(160)


def mixed_folder(folder, records, rows, q_rows=None):
    write_lines(folder, records)
    (folder / "physics.toml").write_text("line_mixing = true\n")
    (folder / "line-mixing").mkdir()
    (folder / "line-mixing/co2_first_order_y.csv").write_text(Y_HEADER + rows)
    if q_rows:
        (folder / "line-mixing/co2_q_branch_strow1993.csv").write_text(Q_HEADER + q_rows)
    return folder


@pytest.mark.usefixtures("either_simd")
@pytest.mark.parametrize("pressure", [1000, 100, 3])
def test_a_mixed_line_is_tilted_and_never_negative(tmp_path, pressure):
    data = load(mixed_folder(tmp_path, [co2_line(700.3, 2)], "1,01101,00001,Q,2,0,9,9,0.01,9\n"))
    wavenumber, values = cross_section(data, "co2", (670, 730), pressure, 296)
    gamma, x = 0.07 * pressure / 1013.25, wavenumber - 700.3
    shape = voigt_profile(x, 5.525e-4, gamma) - gamma / np.pi / (625 + gamma**2) * (2 - (x / 25) ** 2)
    radiation = wavenumber * np.tanh(C2 * wavenumber / 592) / (700.3 * np.tanh(C2 * 700.3 / 592))
    expected = 1e-20 * shape * radiation * (abs(x) < 25) * np.maximum(1 + 0.01 * x / 0.07, 0)
    np.testing.assert_allclose(values[0], expected, rtol=3e-3, atol=0.03 * 1e-20 * gamma / np.pi / 625)
    assert not values[0, (x > -23) & (x < -7.1)].any()
    bare = cross_section(data, "co2", (690, 710), pressure, 296, plain_voigt=True)[1][0]
    assert bare[2048 * 2] == pytest.approx(1e-20 * voigt_profile(8.3, 5.525e-4, gamma), rel=2e-3)


@pytest.mark.usefixtures("either_simd")
def test_an_overshoot_takes_nothing_from_another_gas(tmp_path):
    records = [co2_line(700.3, 2), line_record(1, 690, 1e-21)]
    data = load(mixed_folder(tmp_path, records, "1,01101,00001,Q,2,0,0.5,0.5,0.5,0.5\n"))
    state, ones = (np.array([900.0]), np.array([280.0])), np.ones(1)
    both, *alone = (
        Absorbers(data, *state, dict.fromkeys(gases, ones), {}).depth(Grid(672, 32))
        for gases in (["co2", "h2o"], ["co2"], ["h2o"])
    )
    np.testing.assert_allclose(both, sum(alone), rtol=1e-5)


def test_lines_are_matched_by_quantum_numbers_alone(tmp_path):
    records = [
        co2_line(700, 2),
        co2_line(701, 4),  # its band is in the first table, so the second does not serve it
        co2_line(702, 2, branch="R"),
        co2_line(703, 2, upper="1 1 1 01"),
        line_record(2, 704, 1e-20),
        co2_line(700, 2, code="2"),
    ]
    rows, q_rows = "1,1101,1,Q,2,667.4,1,2,3,4\n", "1,01101,00001,4,7,0,0,0\n1,11101,00001,2,0.5,0.01,0,0\n"
    mixing = load(mixed_folder(tmp_path, records, rows, q_rows)).lines.mixing
    expected = np.zeros((4, 6))
    expected[:, 0], expected[:, 3] = [1, 2, 3, 4], (0.5 + 0.01 * (KNOTS - 200)) * (200 / KNOTS) ** 0.75
    np.testing.assert_allclose(mixing, expected, rtol=1e-6)


def test_a_power_law_in_temperature_is_followed_everywhere():
    temperature = np.linspace(100, 400, 31)
    np.testing.assert_allclose(knot_weights(temperature) @ KNOTS**-0.75, temperature**-0.75)
    np.testing.assert_allclose(knot_weights(KNOTS), np.eye(4), atol=1e-9)


def test_physics_toml_switches_and_is_noticed(tmp_path):
    write_continuum(mixed_folder(tmp_path, [co2_line(700, 2)], "1,01101,00001,Q,2,0,1,1,1,1\n"))
    found = []
    for text in ("\ufeffline_mixing = true\r\nforeign_continuum = 'closure'", "line_mixing = false", None):
        (tmp_path / "physics.toml").unlink()
        if text:
            (tmp_path / "physics.toml").write_text(text)
        data = load(tmp_path)
        found.append((data.lines.mixing is not None, data.continuum.foreign_coefficient[0]))
    assert found == [(True, 2e-28), (False, 1e-28), (False, 1e-28)]


@pytest.mark.parametrize(
    ("name", "text", "message"),
    [
        ("physics.toml", "line_mixing = yes", "is not TOML"),
        ("physics.toml", "line_mixing = 'false'", "true or false"),
        ("physics.toml", "line-mixing = true", "unknown key 'line-mixing'"),
        ("physics.toml", "foreign_continuum = ['closure']", '"closure" or "plain"'),
        ("line-mixing/co2_first_order_y.csv", "", "lacks the column isotopologue"),
        ("line-mixing/co2_first_order_y.csv", Y_HEADER + "1,01101,00001,Q,2,0,1,1", r"csv:2: has 8 cells"),
        ("line-mixing/co2_first_order_y.csv", Y_HEADER + "1,01101,00001,Q,2,0,1,nan,1,1", "must hold a number"),
        ("line-mixing/co2_first_order_y.csv", Y_HEADER + "1,01101,00001,S,2,0,1,1,1,1", "does not name a line"),
        ("continuum/mt_ckd_o2.csv", "wavenumber,k296,e_kelvin\n1,0,0\n2,0,0\n4,0,0\n5,0,0", "even steps"),
        ("continuum/mt_ckd_o2.csv", "wavenumber,k296,e_kelvin\n", "fewer than four rows"),
        ("cross-sections/a.xsc", cross_section_text("CO2", 690, 710, 250, 0, [1e-20] * 5), "count twice"),
    ],
)
def test_bad_files(tmp_path, name, text, message):
    mixed_folder(tmp_path, [co2_line(700, 2)], "1,01101,00001,Q,2,0,1,1,1,1\n")
    (tmp_path / name).parent.mkdir(exist_ok=True)
    (tmp_path / name).write_text(text)
    with pytest.raises(InputError, match=message):
        load(tmp_path)


def test_mixing_that_cannot_be_done_is_not_passed_over(tmp_path):
    mixed_folder(tmp_path, [line_record(2, 700, 1e-20)], "1,01101,00001,Q,2,0,1,1,1,1\n")
    with pytest.warns(UpwellWarning, match="none is mixed"):
        load(tmp_path)
    shutil.rmtree(tmp_path / "line-mixing")
    with pytest.raises(MissingDataError, match="data fetch line-mixing"):
        load(tmp_path)


def test_the_dry_continua_follow_their_formulas(tmp_path):
    write_lines(tmp_path, [line_record(1, 600, 1e-25)], coverage=(600, 2800))
    (tmp_path / "continuum").mkdir()
    tables = {
        "co2": ("c,xfac,t_exponent", "3e-6,0.8,0.5"),
        "n2": ("k272,k228,a_h2o", "2e-6,3e-6,10"),
        "o2": ("k296,e_kelvin", "1e-6,400"),
    }
    for gas, (header, row) in tables.items():
        rows = "".join(f"{at},{row}\n" for at in range(2300, 2400, 4))
        (tmp_path / f"continuum/mt_ckd_{gas}.csv").write_text(f"wavenumber,{header}\n{rows}")
    data, p, t, h2o, grid = load(tmp_path), 700.0, 255.0, 0.02, Grid(2336, 32)
    fractions = {"h2o": h2o, "co2": 4e-4, "n2": 0.78084 * (1 - h2o), "o2": 0.20946 * (1 - h2o)}

    def depth(*gases, grid=grid):
        columns = {gas: np.array([fractions[gas]]) for gas in gases}
        return Absorbers(data, np.array([p]), np.array([t]), columns, columns).depth(grid)[0] / AVOGADRO

    radiation = grid.wavenumber * np.tanh(C2 * grid.wavenumber / (2 * t))
    pairs = p / 1013 * 273 / t / 2.68675e19 * radiation / grid.wavenumber
    co2 = fractions["co2"] * p / 1013 * 296 / t * 1e-20 * 3e-6 * 0.8 * (t / 246) ** 0.5 * radiation
    np.testing.assert_allclose(depth("co2"), co2, rtol=1e-4)
    o2 = fractions["o2"] * pairs * 1e-6 * np.exp(400 * (1 / 296 - 1 / t))
    np.testing.assert_allclose(depth("o2"), o2, rtol=1e-4)
    partners = fractions["n2"] + (1.294 - 0.4545 * t / 296) * fractions["o2"] + 9 / 7 * 10 * h2o
    n2 = fractions["n2"] * pairs * 2e-6 * 1.5 ** ((1 / t - 1 / 272) / (1 / 228 - 1 / 272)) * partners
    np.testing.assert_allclose(depth("n2", "h2o"), n2, rtol=1e-4)
    assert not depth(*fractions, grid=Grid(2400, 32)).any()


def test_a_cross_section_takes_its_values_in_any_unit(made_data):
    data = load(made_data)
    pressure, temperature = xr.DataArray([5e4], attrs={"units": "Pa"}), xr.DataArray([-23.15], attrs={"units": "degC"})
    expected = cross_section(data, "co2", (900, 901), 500, 250)[1]
    np.testing.assert_allclose(cross_section(data, "co2", (900, 901), pressure, temperature)[1], expected, rtol=1e-5)


def test_the_matrices_give_the_table_and_leave_out_a_failing_band(shared, tmp_path):
    real = shared / "spectroscopy-2"
    for name in ("WTfit00.dat", "WTfit01.dat"):
        (tmp_path / name).symlink_to(real / "line-mixing" / name)
    bands = {"00011-00001", "01101-00001", "10001-01101", "11101-10002"}
    records = (real / "lines/co2.par").read_text().splitlines()
    kept = [r for r in records if r[2] in "12" and f"{r[67:82]}-{r[82:97]}".replace(" ", "") in bands]
    lines = read_lines([write_lines(tmp_path, kept) / "lines/made.par"])
    computed, tabled = (with_mixing(lines, folder).mixing for folder in (tmp_path, real / "line-mixing"))
    band, intensity = band_of(lines.records["transition"]), lines.records["intensity"]
    failing = band_of(transition_code(2, "11101", "10002", "Q", 2))
    assert (band == failing).any() and not computed[:, band == failing].any()
    for each in set(band.tolist()) - {failing}:
        weights = intensity * (band == each)
        assert (abs(computed - tabled) @ weights < 0.01 * abs(tabled) @ weights).all()
