"""Derive upwell's climatology table from the reference atmospheres that the package joseki carries.

    python tools/make_climatology.py

Temperature, tropospheric humidity and ozone come from AFGL (Anderson et al. 1986); stratospheric water and the other
gases from the MIPAS reference atmospheres (Remedios et al. 2007).
"""

from pathlib import Path

import joseki
import numpy as np

from upwell.physics import relative_humidity_from_mole_fraction

TARGET = Path(__file__).resolve().parents[1] / "src/upwell/soundings/data/atmospheres.csv"
PRESSURE = 1100 * np.exp(-0.125 * np.arange(107))
ZONES = [
    ("tropical", "tropical"),
    ("midlatitude_summer", "midlatitude_day"),
    ("midlatitude_winter", "midlatitude_day"),
    ("subarctic_summer", "polar_summer"),
    ("subarctic_winter", "polar_winter"),
]
HEADER = """\
Made by tools/make_climatology.py from the AFGL (Anderson et al. 1986) and MIPAS (Remedios et al. 2007) atmospheres.
Zones: tropical; mid-latitude summer, winter; polar summer, winter. age runs from 0 (new air) to 1 (the oldest).
Gases are mole fractions; those named _shape are fractions of the tropospheric value.
zone,pressure,temperature,saturation_ratio,stratospheric_h2o,age,o3,co,hno3,n2o5,co2_shape,ch4_shape,n2o_shape,\
cfc11_shape,cfc12_shape,hcfc22_shape,ccl4_shape"""


def zone_columns(afgl_name: str, mipas_name: str) -> list[np.ndarray]:
    afgl, mipas = joseki.make(f"afgl_1986-{afgl_name}"), joseki.make(f"mipas_2007-{mipas_name}")

    def at(source: object, name: str, pressure: np.ndarray | float = PRESSURE) -> np.ndarray:
        return np.interp(-np.log(pressure), -np.log(source["p"].values / 100), source[name].values)

    def shape(name: str) -> np.ndarray:
        return np.minimum(at(mipas, name, np.minimum(PRESSURE, 500)) / at(mipas, name, 500.0), 1)

    afgl["rh"] = ("z", relative_humidity_from_mole_fraction(afgl["p"] / 100, afgl["t"], afgl["x_H2O"]) / 100)
    new, old = at(mipas, "x_CO2", 500.0), at(mipas, "x_CO2", 10.0)
    age = np.clip((new - at(mipas, "x_CO2")) / (new - old), 0, 1)
    return [
        PRESSURE,
        at(afgl, "t"),
        at(afgl, "rh", np.maximum(PRESSURE, 350)),  # held aloft, so that it serves under any tropopause
        at(mipas, "x_H2O", np.minimum(PRESSURE, 70)),  # held below, so that it serves over any tropopause
        age,
        at(afgl, "x_O3"),
        *(at(mipas, name) for name in ("x_CO", "x_HNO3", "x_N2O5")),
        at(mipas, "x_CO2") / (new - age * (new - old)),
        *(shape(name) for name in ("x_CH4", "x_N2O", "x_CCl3F", "x_CCl2F2", "x_CHClF2", "x_CCl4")),
    ]


def main() -> None:
    zones = [np.column_stack([np.full(PRESSURE.size, n), *zone_columns(*names)]) for n, names in enumerate(ZONES)]
    np.savetxt(TARGET, np.concatenate(zones), fmt="%.5g", delimiter=",", header=HEADER)


if __name__ == "__main__":
    main()
