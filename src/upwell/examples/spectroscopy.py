"""A constructed data folder: one band of CO2, as a rigid rotor would have it. It is not for real work."""

from pathlib import Path

import numpy as np

from upwell.physics.constants import C2

_CENTRE, _BAND_INTENSITY = 961.0, 6e-22  # cm⁻¹, and cm a molecule
_LOWER_STATE, _ROTATIONAL_CONSTANT = 1388.2, 0.39  # cm⁻¹


def _records() -> list[str]:
    j = np.concatenate([np.arange(60, 0, -2), np.arange(0, 60, 2)])
    m = np.concatenate([-j[:30], j[30:] + 1])  # −J in the P branch, and J + 1 in the R branch
    energy = _ROTATIONAL_CONSTANT * j * (j + 1)
    share = np.abs(m) * np.exp(-C2 * energy / 296)
    lines = zip(_CENTRE + 2 * _ROTATIONAL_CONSTANT * m, _BAND_INTENSITY * share / share.sum(), energy, strict=True)
    return [
        f" 21{wavenumber:12.6f}{intensity:10.3E} 0.000E+00.07500.100{_LOWER_STATE + above:10.4f}0.750.000000".ljust(160)
        for wavenumber, intensity, above in lines
    ]


def write_files(folder: Path) -> None:
    """Write the data folder `example-data`, which covers 900 to 1000 cm⁻¹.

    Parameters
    ----------
    folder
        Where to put it.
    """
    lines = folder / "example-data" / "lines"
    lines.mkdir(parents=True)
    (lines / "co2.par").write_text("".join(f"{record}\n" for record in _records()), encoding="ascii")
    (lines / "coverage.txt").write_text("900 1000\n", encoding="ascii")
