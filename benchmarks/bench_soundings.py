"""Quality control, completion, the gas climatology and model fields, on one core."""

import numpy as np
import xarray as xr

import upwell
from benchmarks.harness import SHARED_DATA, Row, best_time
from upwell.io.models import profiles_from_field
from upwell.schema import concat_soundings, select_soundings
from upwell.soundings import arsa_product, check, climatology, complete


def _precipitable_water(reports: xr.Dataset, count: int) -> Row:
    from metpy import calc
    from metpy.units import units

    some = [select_soundings(reports, row) for row in range(50)]
    columns = [(one["pressure"].values * units.hPa, one["dewpoint"].values * units.K) for one in some]
    peer = best_time(lambda: [calc.precipitable_water(*column) for column in columns], repeat=2) / len(columns)
    ours = best_time(lambda: upwell.soundings.precipitable_water(reports)) / count
    return Row("precipitable water of a Dulles sounding", "µs", ours * 1e6, peer_name="MetPy", peer=peer * 1e6)


def _global_rows() -> xr.Dataset:
    """Some 20,000 columns of 37 levels in single precision, with ground from 780 to 975 hPa."""
    field = upwell.examples.flights.model_field().isel(longitude=np.arange(3200) % 4)
    field = field.isel(pressure_level=np.linspace(0, 19, 37).round().astype(int)).astype(np.float32)
    return field.assign_coords(pressure_level=("pressure_level", np.geomspace(1000, 1, 37), {"units": "hPa"}))


def rows() -> list[Row]:
    dulles = upwell.read(SHARED_DATA / "soundings/igra2/USM00072403-data-beg2016.txt.zip")
    reports = concat_soundings([dulles] * 10)
    count = reports.sizes["profile"]
    reports = reports.assign_coords(station=("profile", (np.arange(count) // dulles.sizes["profile"]).astype(str)))
    each = {
        name: best_time(lambda work=work: work(reports, threads=1)) / count * 1e6
        for name, work in {"check": check, "complete": complete, "arsa": arsa_product}.items()
    }
    pressure, latitude = np.tile(np.geomspace(1000, 0.005, 60), (count, 1)), np.linspace(-90, 90, count)
    batch = pressure[:500], np.full(500, 60, np.int32), np.linspace(0, 1.7e9, 500), latitude[:500]
    out = {gas: np.empty((500, 60), np.float32) for gas in climatology.GASES}
    gases = best_time(climatology.bind(*batch, out), repeat=20) / 500 * 1e6
    field = _global_rows()
    columns = best_time(lambda: profiles_from_field(field)) / field["sp"].size * 1e6
    return [
        Row("check a Dulles sounding (198 levels)", "µs", each["check"]),
        Row("check, complete and thin a Dulles sounding", "µs", each["complete"], target=33 / 2.5),
        Row("ARSA product of a Dulles sounding", "µs", each["arsa"]),
        Row("climatology of 16 gases on 60 levels", "µs", gases, target=1),
        Row("a column of ERA5 as a profile", "µs", columns),
        _precipitable_water(reports, count),
    ]
