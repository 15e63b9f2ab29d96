"""The channels that stations are judged by, and the stations' ranks."""

import numpy as np
import pandas as pd
import xarray as xr

from upwell.assessment.statistics import UNKNOWN_SURFACE, residual_statistics

_OPAQUE = 0.1  # the transmittance under which a channel tells of the sonde more than of the surface
_MOST_COMPLETION = 1.0  # K
MOST_CHANNELS = 24
_FEWEST_PAIRS, _FEWEST_BY_DAYLIGHT, _FEWEST_FOR_NETWORK = 10, 5, 3


def ranking_channels(pairs: xr.Dataset, overall: xr.Dataset) -> np.ndarray:
    """Those that see most of what the sonde measured; failing that, any that does not see an unknown surface."""
    allowed = (overall["count"].values > 0) & (overall["sees_unknown_surface"].values == 0)
    transmittance = np.nan_to_num(pairs["transmittance"].mean("pair").values, nan=1)
    completion = np.nan_to_num(overall["completion_uncertainty"].values, nan=np.inf)
    good = allowed & (transmittance < _OPAQUE) & (completion < _MOST_COMPLETION)
    chosen = np.flatnonzero(good if good.any() else allowed)
    used = np.zeros(allowed.size, bool)
    used[chosen[np.linspace(0, chosen.size - 1, min(chosen.size, MOST_CHANNELS)).round().astype(int)]] = True
    return used


def _median(values: xr.DataArray) -> xr.DataArray:
    """Over the stations; 0 if none has a value."""
    return values.where(values.count("station") > 0, 0).median("station")


def _departures(pairs: xr.Dataset) -> dict[str, xr.DataArray]:
    """Of each station from the network's median, by day and by night apart, so that opposite biases cannot cancel."""
    # A dry or a high station sees the ground in channels in which the others do not.
    hidden = pairs["surface_uncertainty"] <= 2 * UNKNOWN_SURFACE
    table = residual_statistics(pairs.assign(residual=pairs["residual"].where(hidden)), ["station", "daylight"])
    enough = (table["count"] >= _FEWEST_BY_DAYLIGHT) & (table["count"].sum("daylight") >= _FEWEST_PAIRS)
    bias = table["bias"].where(enough)
    # Not every station has both day and night, so their difference is taken within the stations that do.
    usual = bias.mean("daylight")
    network = _median(usual) + _median((bias - usual).where(enough.all("daylight")))
    departure = bias - network.where(usual.count("station") >= _FEWEST_FOR_NETWORK, 0)
    by_daylight = ((departure**2).mean("channel") ** 0.5).reindex(daylight=["day", "night"])
    return {
        "departure": (departure**2).mean(["daylight", "channel"]) ** 0.5,
        "departure_day": by_daylight.sel(daylight="day"),
        "departure_night": by_daylight.sel(daylight="night"),
        "score": (departure**2 + table["standard_error"] ** 2).mean(["daylight", "channel"]) ** 0.5,
    }


def ranked_stations(pairs: xr.Dataset, steps: pd.DataFrame) -> pd.DataFrame:
    """Stations without a step first, then by how far their bias is, or could be, from the network's.

    `pairs` and `steps` are of the ranking channels alone, of which there may be none.
    """
    frame = pairs.drop_dims("channel").to_dataframe()
    stations = frame.groupby("station").agg(
        latitude=("latitude", "median"),
        longitude=("longitude", "median"),
        soundings=("sounding", "nunique"),
        first=("time", "min"),
        last=("time", "max"),
    )
    stations[["departure", "departure_day", "departure_night", "score"]] = np.nan
    if pairs.sizes["channel"]:
        for name, values in _departures(pairs).items():
            stations[name] = values.to_pandas()
    stations["steps"] = steps["station"].value_counts().reindex(stations.index, fill_value=0)
    stations = stations.iloc[np.lexsort((stations["score"], stations["steps"] > 0, stations["score"].isna()))]
    stations["rank"] = np.where(stations["score"].isna(), np.nan, 1 + np.arange(len(stations)))
    return stations.reset_index()
