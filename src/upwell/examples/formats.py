"""Two constructed files of one invented ascent: as a Vaisala ground station writes it, and as a raw TEMP report."""

from pathlib import Path

import numpy as np

from upwell.physics import height_from_pressure
from upwell.physics.constants import ZERO_CELSIUS

_PRESSURE = np.array([1005.0, 1000, 925, 850, 700, 500, 400, 300, 250, 200, 150, 100, 70, 50, 30])
_CELSIUS = np.array([18.0, 17.6, 13.4, 9.0, -0.5, -16.9, -28.3, -43.1, -51.5, -55.5, -54.9, -55.3, -55.1, -54.3, -51.9])
_HUMIDITY = np.array([70, 69, 66, 60, 45, 35, 35, 35, 30, 15, 4, 2, 1, 1, 1])
_ASCENT_RATE = 5.0  # m/s

_TEMP = """\
TTAA 6512/ 99001 99005 18056 27010 00142 17656 92802 13456 85508 09057 70104 00560 50569 16962
40733 28361 30934 43160 25055 51560 20199 55564 15383 54974 10642 55378 88999 77999=
"""


def vaisala_text() -> str:
    """Make the text that a Vaisala MW41 would export for an invented ascent.

    Returns
    -------
    str
        The station, time and place, and a table of 15 levels.
    """
    height = height_from_pressure(_PRESSURE, _CELSIUS + ZERO_CELSIUS, surface_height=100.0)
    rows = zip((height - height[0]) / _ASCENT_RATE, height, _PRESSURE, _CELSIUS, _HUMIDITY, strict=True)
    lines = [
        "Station name                       \tConstructed",
        "Balloon release date and time      \t2021-07-15T11:15:00",
        "Release point latitude             \t48.000000°N",
        "Release point longitude            \t2.000000°E",
        "Release point height from sea level\t100.0 m",
        "",
        "Elapsed time HeightMSL      P  Temp   RH",
        "           s         m    hPa    °C    %",
        *(f"{seconds:12.0f}{z:10.1f}{p:7.1f}{t:6.1f}{rh:5.0f}" for seconds, z, p, t, rh in rows),
    ]
    return "\n".join(lines) + "\n"


def write_files(folder: Path) -> None:
    """Write `vaisala.txt`, `temp.txt` and `station-list.csv`.

    Parameters
    ----------
    folder
        An existing folder.
    """
    (folder / "vaisala.txt").write_text(vaisala_text(), encoding="utf-8")
    (folder / "temp.txt").write_text(_TEMP, encoding="utf-8")
    (folder / "station-list.csv").write_text("station,latitude,longitude,elevation\n99001,48,2,100\n", encoding="utf-8")
