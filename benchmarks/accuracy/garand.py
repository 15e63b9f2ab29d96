"""The exact engine minus ARTS, for NOAA-14's HIRS on the atmospheres of Garand et al. (2001), K.

ARTS has no cross-sections here, and inverts Planck's law at the band's centre.
"""

import numpy as np
import xarray as xr

import upwell
from benchmarks.accuracy import DATA, as_referenced, reference
from upwell.cli.printing import print_table
from upwell.physics import temperature_from_radiance
from upwell.schema.gases import CROSS_SECTION_GASES


def main() -> None:
    expected = reference("garand-arts").assign(dict.fromkeys(CROSS_SECTION_GASES, 0.0))
    chosen = expected.isel(view=xr.DataArray(np.arange(42) % 5, dims="profile"))
    labels = chosen.band.values
    result = upwell.simulate(chosen, as_referenced(labels), zenith_angle=chosen.view.values, engine="exact", data=DATA)
    result = result.sel(channel=labels)
    ours = temperature_from_radiance(result.wavenumber.values, result.radiance.values)
    error = ours - chosen.expected_brightness_temperature.values
    print_table(["channel", "bias", "deviation"], zip(labels, error.mean(0), error.std(0), strict=True))
