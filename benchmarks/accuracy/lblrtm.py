"""The exact engine minus LBLRTM on the same lines and continuum, K."""

import tempfile
from pathlib import Path

import upwell
from benchmarks.accuracy import LBLRTM_DATA, as_referenced, reference, rms
from upwell.cli.printing import print_table


def main() -> None:
    expected = reference("lblrtm")
    labels = expected.band.values
    with tempfile.TemporaryDirectory() as data:
        for name in ("lines", "continuum", "srf"):
            Path(data, name).symlink_to(LBLRTM_DATA / name)
        result = upwell.simulate(expected, [*as_referenced(labels), "iasi:1-5281"], engine="exact", data=data)
    bands = result.sel(channel=labels)
    errors = {
        "bands": bands.brightness_temperature.values - expected.expected_brightness_temperature.values,
        "IASI": result.brightness_temperature.values[:, -5281:] - expected.expected_iasi.values,
    }
    rows = [[name, rms(error), abs(error).max(), int((abs(error) > 0.3).sum())] for name, error in errors.items()]
    print_table(["", "rms", "worst", "over 0.3 K"], rows, 3)
    print(f"worst transmittance: {abs(bands.transmittance.values - expected.expected_transmittance.values).max():.5f}")
