"""The built-in models against the exact engine, on atmospheres that they were not fitted to."""

import numpy as np
import pytest
import xarray as xr

import upwell
from upwell.instruments import built_in
from upwell.instruments.kinds import InfraredInstrument

INSTRUMENTS = [name for name, each in built_in().items() if isinstance(each, InfraredInstrument)]
pytestmark = pytest.mark.filterwarnings("ignore:left out")
SPECTROMETERS = ["iasi", "cris", "cris-nsr", "airs"]


def ckdmip(shared):
    """Every fifth profile, for time's sake: `python -m benchmarks.accuracy fast` takes them all."""
    return xr.load_dataset(shared / "reference/ckdmip-profiles.nc").isel(profile=slice(None, None, 5))


def soundings(shared):
    picks = {"USM00072403-data-beg2016.txt.zip": [5, 400], "AUM00011035-data.txt.gz": [10, 200]}
    read = [
        upwell.schema.select_soundings(upwell.read(shared / "soundings/igra2" / name), rows)
        for name, rows in picks.items()
    ]
    return upwell.soundings.complete(upwell.schema.concat_soundings(read))


@pytest.mark.parametrize("source", [ckdmip, soundings])
def test_every_built_in_model(shared, source):
    profiles = source(shared)
    options = {"zenith_angle": np.resize([0, 75, 30, 55], profiles.sizes["profile"]), "emissivity": 0.97}
    options["solar_zenith_angle"] = 120  # by day the short waves are flagged
    fast = upwell.simulate(profiles, INSTRUMENTS, **options)
    exact = upwell.simulate(profiles, INSTRUMENTS, engine="exact", data=shared / "spectroscopy-2", **options)
    assert fast.channel.values.tolist() == exact.channel.values.tolist()
    assert not fast.qc_flag.any()

    error = (fast.brightness_temperature - exact.brightness_temperature).values
    rms, names = np.sqrt((error**2).mean(axis=0)), np.char.partition(fast.channel.values, ":")[:, 0]
    bands = ~np.isin(names, SPECTROMETERS)
    assert rms[bands].max() < 0.05
    assert np.abs(error[:, bands]).max() < 0.25
    assert np.sqrt(((fast.transmittance - exact.transmittance) ** 2).mean("profile")).max() < 0.002
    for name in SPECTROMETERS:
        assert np.sqrt((rms[names == name] ** 2).mean()) < 0.05
        assert rms[names == name].max() < 0.1
