"""An archive on the standard pressure levels and the seven deep layers (Scott 2015, sections 6.1.7 and 6.1.8)."""

from dataclasses import dataclass
from itertools import pairwise

import numpy as np
import pandas as pd
import xarray as xr

from upwell.assessment import _sources
from upwell.errors import InputError
from upwell.physics import precipitable_water, specific_humidity_from_mole_fraction
from upwell.schema import REJECTED, Flag, is_soundings, values_on
from upwell.soundings import QualityRules, clean_levels

PRESSURES = np.array([1000, 850, 700, 500, 400, 300, 250, 200, 150, 100, 70, 50, 30, 20, 10, 5, 1.0])
LEVELS = ["surface", *(f"{pressure:g} hPa" for pressure in PRESSURES)]
_BOUNDS = (1000, 850, 700, 500, 300, 100, 30, 1)
LAYERS = [f"{bottom}-{top} hPa" for bottom, top in pairwise(_BOUNDS)]
QUANTITIES = {  # name: dimension, unit
    "temperature": ("level", "K"),
    "specific_humidity": ("level", "g kg-1"),
    "precipitable_water": ("layer", "mm"),
}
_UNUSABLE = int(Flag.DAMAGED | Flag.IMPLAUSIBLE)
_APART = 100.0  # more than any profile's span in ln p


@dataclass
class Archive:
    """A row for each sounding, in the order read. `values` maps each of `QUANTITIES` to (row, level or layer)."""

    launches: pd.DataFrame
    values: dict[str, np.ndarray]


@dataclass
class _Levels:
    """Profiles end to end, each from the surface up: the row that a level belongs to, hPa, K and ln(mole fraction)."""

    owner: np.ndarray
    pressure: np.ndarray
    temperature: np.ndarray
    log_h2o: np.ndarray
    surface: np.ndarray
    surface_measured: np.ndarray

    def at(self, values: np.ndarray, pressure: np.ndarray) -> np.ndarray:
        """Linear in ln p at the (row, point) `pressure`; NaN beyond a profile's own first and last value."""
        known = np.isfinite(values)
        if not known.any():
            return np.full(pressure.shape, np.nan)
        owner, rows = self.owner[known], np.arange(len(pressure))[:, None]
        axis, wanted = owner * _APART - np.log(self.pressure[known]), rows * _APART - np.log(pressure)
        below, above = np.searchsorted(axis, wanted + 1e-6) - 1, np.searchsorted(axis, wanted - 1e-6)
        owners = np.append(owner, -1)
        return np.where(
            (owners[below] == rows) & (owners[above] == rows), np.interp(wanted, axis, values[known]), np.nan
        )


def _of_soundings(clean: xr.Dataset, damaged: np.ndarray) -> _Levels:
    owner = np.repeat(np.arange(damaged.size), clean["row_size"].values)
    used = (clean["is_measured"].values == 1) & ~damaged[owner]  # not the estimate for a missing surface
    pressure, temperature, h2o = (clean[name].values[used] for name in ("pressure", "temperature", "h2o"))
    surface, measured = clean["surface_pressure"].values, clean["surface_measured"].values == 1
    return _Levels(owner[used], pressure, temperature, np.log(h2o), surface, measured)


def _of_profiles(profiles: xr.Dataset) -> _Levels:
    pressure, temperature, h2o = (
        values_on(profiles, name, ("profile", "level"), unit)
        for name, unit in (("pressure", "hPa"), ("temperature", "K"), ("h2o", "mol mol-1"))
    )
    order = np.argsort(-pressure, axis=1, kind="stable")
    pressure, temperature, h2o = (np.take_along_axis(each, order, 1) for each in (pressure, temperature, h2o))
    flags = np.broadcast_to(profiles["qc_flag"].values if "qc_flag" in profiles.variables else 0, len(pressure))
    used = (pressure > 1e-6) & (pressure < 2000) & (flags.astype(int) & int(REJECTED) == 0)[:, None]
    temperature = np.where((temperature > 100) & (temperature < 400), temperature, np.nan)
    log_h2o = np.log(np.where((h2o > 0) & (h2o < 1), h2o, np.nan)[used])
    surface = np.where(used[:, 0], pressure[:, 0], np.nan)
    return _Levels(np.nonzero(used)[0], pressure[used], temperature[used], log_h2o, surface, used[:, 0])


def _water(levels: _Levels) -> np.ndarray:
    """The paper's sum over the standard layers of mean specific humidity times Δp / g. A layer ends at the ground."""
    pressure = np.fmin(PRESSURES, levels.surface[:, None])
    h2o = np.exp(levels.at(levels.log_h2o, pressure))
    columns = []
    for bottom, top in pairwise(_BOUNDS):
        own = (bottom >= PRESSURES) & (top <= PRESSURES)
        column = precipitable_water(pressure[:, own], h2o[:, own], rule="linear")
        columns.append(np.where(np.isnan(h2o[:, own]).any(axis=1) | (levels.surface <= top), np.nan, column))
    return np.column_stack(columns)


def _reduce(levels: _Levels) -> dict[str, np.ndarray]:
    count = levels.surface.size
    surface = np.where(levels.surface_measured, levels.surface, np.nan)
    pressure = np.column_stack([surface, np.broadcast_to(PRESSURES, (count, PRESSURES.size))])
    values = {
        "temperature": levels.at(levels.temperature, pressure),
        "specific_humidity": 1000 * specific_humidity_from_mole_fraction(np.exp(levels.at(levels.log_h2o, pressure))),
        "precipitable_water": _water(levels),
        "levels": np.bincount(levels.owner[levels.pressure >= 100], minlength=count),
    }
    return {name: array.astype(np.float32) for name, array in values.items()}


def read_archive(source: _sources.Source, name: str, inputs: _sources.Inputs) -> Archive:
    """Soundings give their checked measurements alone; profiles give whatever they hold."""
    frames, blocks = [], []
    for number, item, piece in inputs.pieces(inputs.listed(source), _sources.ATMOSPHERES, f"reading {name}"):
        if not piece.sizes["profile"]:
            continue
        if is_soundings(piece):
            clean = clean_levels(piece, QualityRules(stratospheric_humidity=True))
            bad = clean["qc_flag"].values & _UNUSABLE != 0
            blocks.append(_reduce(_of_soundings(clean, bad)))
        else:
            blocks.append(_reduce(_of_profiles(piece)))
            bad = np.zeros(piece.sizes["profile"], bool)
        # IGRA keeps a station to a file; a zip file or a dataset may hold many files.
        one_station = bool(item.path and item.path.suffix != ".zip") and "IGRA" in str(piece.attrs.get("source"))
        frames.append(_sources.launches(piece).assign(file=number, one_station=one_station, damaged=bad))
    if not frames:
        raise InputError(f"the archive {name} holds no soundings")
    values = {key: np.concatenate([block[key] for block in blocks]) for key in blocks[0]}
    launches = pd.concat(frames, ignore_index=True).assign(levels=values.pop("levels"))
    launches["name"], launches["station"] = launches["station"], _sources.station_keys(launches["station"])
    launches["usable"] = np.isfinite(values["temperature"]).any(axis=1)
    return Archive(launches, values)
