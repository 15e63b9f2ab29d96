"""The table of pairs, and the tables that follow from it."""

import numpy as np
import pandas as pd
import xarray as xr

from upwell.assessment._ranking import MOST_CHANNELS, ranked_stations, ranking_channels
from upwell.assessment._sources import station_keys
from upwell.assessment._station_steps import steps_by_station
from upwell.assessment._views import Batch, Viewer
from upwell.assessment.budget import PARTS
from upwell.assessment.statistics import residual_statistics, wild_residuals
from upwell.assessment.tables import Tables, table_from
from upwell.schema import flag_attributes
from upwell.schema.attributes import describe

_ARRAYS = {
    "residual": "simulated minus observed brightness temperature",
    "simulated": "simulated brightness temperature",
    "observed": "observed brightness temperature",
    "transmittance": "transmittance from the surface to space",
    **PARTS,
    "surface_uncertainty": "the part of the completion uncertainty that comes from an assumed surface",
}
_MARKS = {
    "emissivity_assumed": "1 where neither the observations, the profile nor the caller gave the emissivity",
    "channel_flag": "the simulation's channel_flag: where it is not 0, the value is left out of the statistics",
}
_WORKING_COLUMNS = ["skin", "wind", "cloudy", "usable", "scene", "worst", "level", "aloft"]
_UNITS = {
    "distance": "km",
    "time_difference": "h",
    "zenith_angle": "degree",
    "solar_zenith_angle": "degree",
    **dict.fromkeys(["size", "standard_error", "departure", "departure_day", "departure_night", "score"], "K"),
}
_SMALLEST_STEP = 0.1  # K


def pairs_table(launches: pd.DataFrame, batches: list[Batch], viewers: list[Viewer]) -> xr.Dataset:
    """A pair is one sounding and one pixel, so it is NaN in the channels of the other instruments."""
    pixels = pd.concat([frame for frame, _ in batches], ignore_index=True)
    edges = np.cumsum([0, *(len(viewer.labels) for viewer in viewers)])
    columns = {viewer.name: slice(edges[k], edges[k + 1]) for k, viewer in enumerate(viewers)}
    order = np.lexsort((pixels["instrument"].map(lambda name: columns[name].start), pixels["launch"]))
    place, first = np.argsort(order), 0
    arrays = {name: np.full((len(pixels), edges[-1]), np.nan) for name in _ARRAYS}
    arrays |= {name: np.zeros((len(pixels), edges[-1]), np.int8) for name in _MARKS}
    for frame, values in batches:
        rows, first = place[first : first + len(frame)], first + len(frame)
        for name, array in arrays.items():
            array[rows, columns[frame["instrument"].iloc[0]]] = values[name]

    pixels = pixels.iloc[order].drop(columns=_WORKING_COLUMNS).reset_index(drop=True)
    own = launches.iloc[pixels["launch"]].reset_index(drop=True)
    own["station"] = own["station"].groupby(station_keys(own["station"])).transform("max")  # one name a station
    table = table_from(pd.concat([own, pixels.rename(columns={"launch": "sounding"})], axis=1), "pair", _UNITS)
    table["qc_flag"].attrs.update(flag_attributes())
    for name, array in arrays.items():
        unit = "1" if name == "transmittance" else "K"
        table[name] = (
            ("pair", "channel"),
            array,
            describe(_MARKS[name]) if name in _MARKS else describe(_ARRAYS[name], unit),
        )
    table["scene_pixels"].attrs = describe("the pixels among which this one was judged clear; 0 if it was not tested")
    table["is_wild"] = ("pair", "channel"), wild_residuals(table).astype(np.int8), describe("1 for a value set aside")
    return table.set_coords(["station", "time", "latitude", "longitude"]).assign_coords(
        channel=[label for viewer in viewers for label in viewer.labels],
        wavenumber=("channel", np.concatenate([viewer.wavenumber for viewer in viewers]), {"units": "cm-1"}),
    )


def _steps(pairs: xr.Dataset) -> pd.DataFrame:
    residual = pairs["residual"].where((pairs["is_wild"] == 0) & (pairs["channel_flag"] == 0)).values
    station, time, is_day, labels = (pairs[name].values for name in ("station", "time", "is_day", "channel"))
    daylight = np.where(is_day, "day", "night")
    return steps_by_station(station, time, daylight, residual, "channel", labels.tolist(), _SMALLEST_STEP)


def residual_tables(pairs: xr.Dataset) -> Tables:
    """The statistics, steps and ranking of a table of pairs."""
    overall = residual_statistics(pairs)
    used = ranking_channels(pairs, overall)
    overall["used_for_ranking"] = (
        "channel",
        used.astype(np.int8),
        describe("whether stations are ranked by this channel"),
    )
    steps = _steps(pairs if pairs.sizes["channel"] <= 2 * MOST_CHANNELS else pairs.isel(channel=used))
    telling = steps[steps["channel"].isin(pairs["channel"].values[used])]
    return {
        "pairs": pairs,
        "by_channel": overall,
        "by_scene": residual_statistics(pairs, ["surface", "daylight"]),
        "by_zone": residual_statistics(pairs, "zone"),
        "by_station": residual_statistics(pairs, "station"),
        "by_station_daylight": residual_statistics(pairs, ["station", "daylight"]),
        "by_month": residual_statistics(pairs, "month"),
        "steps": table_from(steps, "step", _UNITS),
        "stations": table_from(ranked_stations(pairs.isel(channel=used), telling), "station", _UNITS),
    }
