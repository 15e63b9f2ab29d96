"""The built-in models minus the exact engine, on atmospheres that they were not fitted to, K."""

import re

import numpy as np
import xarray as xr

import upwell
from benchmarks.accuracy import DATA, reference, rms
from benchmarks.harness import SHARED_DATA
from upwell.cli.printing import print_table
from upwell.instruments import built_in
from upwell.instruments.kinds import InfraredInstrument

_SHORT_WAVES = 2000.0  # cm⁻¹


def _soundings() -> xr.Dataset:
    """Four soundings that passed, spread over each of four stations' files."""
    chosen = []
    for pattern in ("USM00072403*.zip", "AUM00011035*", "BNM00065344*", "NIM*"):
        soundings = upwell.read(min((SHARED_DATA / "soundings/igra2").glob(pattern)))
        good = np.flatnonzero(upwell.simulate(soundings, "hirs-metop-a:8").brightness_temperature.notnull())
        chosen.append(upwell.schema.select_soundings(soundings, good[np.linspace(0, len(good) - 1, 4).astype(int)]))
    return upwell.soundings.complete(upwell.schema.concat_soundings(chosen))


def _table(title: str, profiles: xr.Dataset) -> None:
    names = [name for name, each in built_in().items() if isinstance(each, InfraredInstrument)]
    options = {"zenith_angle": np.resize([0, 75, 30, 55], profiles.sizes["profile"]), "emissivity": 0.97}
    fast = upwell.simulate(profiles, names, **options)
    exact = upwell.simulate(profiles, names, engine="exact", data=DATA, **options).sel(channel=fast.channel)
    error, transmittance = ((fast[v] - exact[v]).values for v in ("brightness_temperature", "transmittance"))
    family = np.array([re.sub(r"-\D.*", "", label.partition(":")[0]) for label in fast.channel.values])
    is_short = fast.wavenumber.values > _SHORT_WAVES
    rows = []
    for name in dict.fromkeys(family):
        for waves, chosen in (("long", ~is_short), ("short", is_short)):
            if (columns := chosen & (family == name)).any():
                part = error[:, columns]
                figures = rms(part), rms(part, 0).max(), abs(part).max(), rms(transmittance[:, columns], 0).max()
                rows.append([name, waves, int(columns.sum()), *figures])
    print_table([title, "waves", "channels", "rms", "worst channel's rms", "worst", "transmittance rms"], rows, 4)


def main() -> None:
    _table("CKDMIP", reference("ckdmip-profiles"))
    _table("soundings", _soundings())
    print("Targets: 0.05 rms for each band, and for IASI overall.")
