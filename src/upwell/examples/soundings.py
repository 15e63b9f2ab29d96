"""A real sounding to try things on."""

from pathlib import Path

import numpy as np
import xarray as xr

from upwell.physics.constants import ZERO_CELSIUS
from upwell.schema import make_soundings

# Pressure in 0.1 hPa, temperature and dew point in 0.1 °C. Humidity ends at 307 hPa.
_WITH_HUMIDITY = (
    "10119 232 51; 10000 211 42; 9824 181 28; 9500 153 21; 9250 131 11; 9000 112 0; 8503 68 -19; 8500 68 -21; "
    "8208 68 -85; 8000 62 -114; 7605 46 -151; 7500 37 -166; 7000 2 -201; 6736 -17 -213; 6500 -24 -223; 6351 -29 -224; "
    "6106 -43 -203; 6000 -55 -203; 5000 -176 -239; 4828 -199 -249; 4639 -216 -258; 4305 -248 -287; 4239 -239 -279; "
    "4000 -266 -309; 3490 -339 -385; 3071 -400 -481"
)
_WITHOUT_HUMIDITY = (
    "3000 -415; 2500 -523; 2000 -614; 1935 -618; 1833 -620; 1792 -576; 1500 -576; 1200 -559; 1013 -545; 1000 -549; "
    "900 -566; 800 -556; 750 -558; 700 -574; 696 -575; 627 -542; 600 -558; 584 -569; 500 -541; 400 -538; 347 -513"
)


def nimes_sounding() -> xr.Dataset:
    """The French weather service's sounding at Nîmes on 1 June 1987, 12 UTC, as a soundings dataset.

    The values are from Muller, The, Kohsiek and Monna (1990), KNMI WR 90-03, appendix E. Meteosat-2 saw the place
    at a zenith angle of 50.5°.

    Returns
    -------
    xarray.Dataset
        One sounding of 47 levels, with humidity up to 307 hPa.
    """
    rows = [[*row.split(), "nan"][:3] for row in f"{_WITH_HUMIDITY};{_WITHOUT_HUMIDITY}".split(";")]
    pressure, temperature, dewpoint = np.array(rows, dtype=float).T / 10
    return make_soundings(
        [len(rows)],
        profile={"station": "Nîmes", "time": "1987-06-01T12", "latitude": 43.86, "longitude": 4.41, "elevation": 62},
        obs={"pressure": pressure, "temperature": temperature + ZERO_CELSIUS, "dewpoint": dewpoint + ZERO_CELSIUS},
    )


def write_files(folder: Path) -> None:
    """Write `nimes.csv`: the Nîmes sounding as a plain table.

    Parameters
    ----------
    folder
        An existing folder.
    """
    sounding = nimes_sounding()
    launch = (
        f"Nîmes,1987-06-01 12:00,{sounding.latitude.item()},{sounding.longitude.item()},{sounding.elevation.item():g}"
    )
    lines = ["station,time,latitude,longitude,elevation_m,pressure_hPa,temperature_C,dewpoint_C"]
    for pressure, *kelvins in zip(
        sounding.pressure.values, sounding.temperature.values, sounding.dewpoint.values, strict=True
    ):
        celsius = ["" if np.isnan(kelvin) else f"{kelvin - ZERO_CELSIUS:.1f}" for kelvin in kelvins]
        lines.append(",".join([launch, f"{pressure:.1f}", *celsius]))
    (folder / "nimes.csv").write_text("\n".join(lines) + "\n", encoding="utf-8")
