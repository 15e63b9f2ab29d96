"""Metop-A's HIRS minus CRTM's, K.

The fast engine takes the 50 CKDMIP atmospheres at 0° and at 50°. The exact one takes every fourth, at each in turn.
"""

from pathlib import Path

import numpy as np
import xarray as xr

import upwell
from benchmarks.accuracy import DATA, reference, rms
from upwell.cli.printing import print_table
from upwell.schema.gases import GASES

_INPUTS = ("pressure", "temperature", "surface_temperature", "latitude", *GASES)


def hirs_errors(rows: np.ndarray, views: np.ndarray, channels: range, engine: str, data: Path = DATA) -> np.ndarray:
    """Ours minus CRTM's, (case, channel), for these profiles and indexes of the zenith angle."""
    crtm = reference("crtm").isel(profile=xr.DataArray(rows, dims="profile"))
    profiles = crtm[[name for name in (*_INPUTS, "time") if name in crtm]]
    wanted = f"hirs-metop-a:{channels[0]}-{channels[-1]}"
    ours = upwell.simulate(profiles, wanted, zenith_angle=crtm.zenith.values[views], engine=engine, data=data)
    expected = crtm.hirs4_metop_a_brightness_temperature.sel(hirs4_metop_a_channel=list(channels)).values
    return ours.brightness_temperature.values - expected[np.arange(len(rows)), views]


def main() -> None:
    channels, some = range(1, 20), np.arange(0, 50, 4)
    exact = hirs_errors(some, np.arange(len(some)) % 2, channels, "exact")
    fast = hirs_errors(np.arange(100) // 2, np.arange(100) % 2, channels, "fast")
    print_table(
        ["channel", "exact: bias", "deviation", "fast: bias", "deviation"],
        zip(channels, exact.mean(0), exact.std(0), fast.mean(0), fast.std(0), strict=True),
    )
    rows = [[name, rms(e[:, :18]), abs(e[:, :18].mean(0)).max()] for name, e in (("exact", exact), ("fast", fast))]
    print_table(["channels 1 to 18", "rms (target 0.3)", "largest bias (target 0.65)"], rows)
