"""IASI's channels 1 to 5281 minus kCARTA's, which has all of HITRAN and line mixing, K."""

import upwell
from benchmarks.accuracy import DATA, ENGINES, reference, rms
from benchmarks.accuracy.observed import by_region
from upwell.cli.printing import print_table


def main() -> None:
    expected = reference("kcarta").drop_dims("monochromatic_wavenumber")
    wavenumber, errors = expected.iasi_wavenumber.values, {}
    for engine in ENGINES:
        result = upwell.simulate(expected, "iasi:1-5281", engine=engine, data=DATA)
        errors[engine] = result.brightness_temperature.values - expected.kcarta_iasi.values
    rows = [[name, rms(e), abs(e).max(), wavenumber[abs(e).argmax()]] for name, e in errors.items()]
    print_table(["engine", "rms (target 0.28)", "worst (target 1.7)", "at, cm-1"], rows)
    by_region(wavenumber, errors)
