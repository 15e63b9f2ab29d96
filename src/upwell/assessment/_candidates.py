"""The pixels near each launch, gathered from any amount of observations."""

import warnings
from collections.abc import Collection
from dataclasses import dataclass

import numpy as np
import pandas as pd
import xarray as xr

from upwell.assessment._sources import Inputs, Item
from upwell.colocation import match
from upwell.colocation.matching import separation
from upwell.errors import InputError, UpwellWarning
from upwell.io.satellite.apodisation import apodised
from upwell.physics import is_land, solar_position
from upwell.schema import values_in, values_on
from upwell.schema.times import nanosecond_times
from upwell.transfer.inputs import MAX_ZENITH_ANGLE

_DIMS = ("pixel", "channel")
_FASTEST_WIND = 100.0  # m/s


@dataclass
class Candidates:
    """One instrument's usable pixels, a row for each launch that a pixel is near: by launch, the nearest first."""

    labels: list[str]
    pixels: pd.DataFrame
    observed: np.ndarray
    """K, (row, channel)."""
    emissivity: np.ndarray
    """(row, channel); NaN where the observations give none."""
    near: np.ndarray
    """The launches with any pixel near them, usable or not."""


def _per_pixel(seen: xr.Dataset, name: str, unit: str, default: float) -> np.ndarray:
    if name not in seen.variables:
        return np.full(seen.sizes["pixel"], default)
    if seen[name].dtype == bool:
        seen = seen.assign({name: seen[name].astype(float)})
    return values_on(seen, name, ("pixel",), unit)


def _describe(seen: xr.Dataset, pairs: xr.Dataset, launch: np.ndarray) -> pd.DataFrame:
    time = np.broadcast_to(nanosecond_times(seen["time"]), launch.shape)
    latitude, longitude = (_per_pixel(seen, name, "degree", np.nan) for name in ("latitude", "longitude"))
    land, zenith = _per_pixel(seen, "is_land", "1", np.nan), np.abs(_per_pixel(seen, "zenith_angle", "degree", 0))
    sun, wind = solar_position(time, latitude, longitude).elevation, _per_pixel(seen, "wind_speed", "m s-1", np.nan)
    return pd.DataFrame(
        {
            "launch": launch,
            "pixel_time": time,
            "pixel_latitude": latitude,
            "pixel_longitude": longitude,
            "distance": pairs["distance"].values,
            "time_difference": pairs["time_difference"].values,
            "zenith_angle": zenith,
            "is_land": np.where(np.isnan(land), is_land(latitude, longitude), land > 0),
            "is_day": sun > 0,
            "solar_zenith_angle": 90 - sun,
            "is_antenna_temperature": _per_pixel(seen, "is_antenna_temperature", "1", np.nan),
            "skin": _per_pixel(seen, "surface_temperature", "K", np.nan),
            "wind": np.where((wind >= 0) & (wind <= _FASTEST_WIND), wind, np.nan),
            "cloudy": _per_pixel(seen, "is_cloudy", "1", 0) > 0,
            "usable": ~(_per_pixel(seen, "is_suspect", "1", 0) > 0) & (zenith <= MAX_ZENITH_ANGLE),
        }
    )


def _emissivity(seen: xr.Dataset) -> np.ndarray | None:
    if "emissivity" not in seen.variables:
        return None
    values = values_on(seen, "emissivity", _DIMS, "1")
    impossible = (values <= 0) | (values > 1)
    if impossible.any():
        message = f"emissivities that are not over 0 and up to 1, such as {values[impossible][0]:g}, count as missing"
        warnings.warn(message, UpwellWarning, stacklevel=2)
    return np.where(impossible, np.nan, values)


class Gatherer:
    """Keeps, of each piece of observations, only the pixels near a launch."""

    def __init__(self, launches: pd.DataFrame, wanted: Collection[str] | None, km: float, hours: float) -> None:
        self._launches = launches.sort_values("release_time", kind="stable")
        self._wanted, self._km, self._hours = wanted, km, hours
        self._found: dict[str, list[tuple[pd.DataFrame, pd.DataFrame, pd.DataFrame]]] = {}
        self.labels: dict[str, None] = {}
        self.pixels, self.span = 0, pd.Series([], dtype="datetime64[ns]")

    def _places(self, piece: xr.Dataset) -> xr.Dataset:
        """A pixel at an impossible place has a fill value there, and is near no launch."""
        if missing := {"time", "latitude", "longitude", "brightness_temperature", "channel"} - set(piece.variables):
            raise InputError(f"the observations have no {', '.join(sorted(missing))}")
        latitude, longitude = (values_in(piece[name], "degree") for name in ("latitude", "longitude"))
        columns = np.broadcast_arrays(nanosecond_times(piece["time"]), latitude, longitude, piece["pixel"].values)
        time, latitude, longitude, _ = columns
        impossible = (np.abs(latitude) > 90.001) | (np.abs(longitude) > 360.001)
        if count := np.count_nonzero(impossible):
            warnings.warn(f"{count:,} pixels are left out for an impossible position", UpwellWarning, stacklevel=2)
        place = {"latitude": latitude.clip(-90, 90), "longitude": longitude}
        known = {name: ("pixel", np.where(impossible, np.nan, values)) for name, values in place.items()}
        return xr.Dataset({"time": ("pixel", time), **known})

    def _match(self, piece: xr.Dataset, threads: int | None) -> tuple[xr.Dataset, np.ndarray]:
        pixels = self._places(piece)
        times = pd.Series(pixels["time"].values)
        self.span = pd.concat([self.span, times.agg(["min", "max"])]).agg(["min", "max"])
        slack = pd.Timedelta(hours=min(self._hours, 1e5))
        near = self._launches[self._launches["release_time"].between(times.min() - slack, times.max() + slack)]
        names = {"time": "release_time", "latitude": "latitude", "longitude": "longitude"}
        points = xr.Dataset({name: ("profile", near[column].to_numpy()) for name, column in names.items()})
        pairs = match(points, pixels, max_distance_km=self._km, max_hours=self._hours, threads=threads)
        return pairs, near.index.to_numpy()[pairs["index_a"].values]

    def _add(self, piece: xr.Dataset, threads: int | None) -> None:
        pairs, launch = self._match(piece, threads)
        self.pixels += piece.sizes["pixel"]
        labels = np.array(piece["channel"].values.astype(str).tolist(), object)
        if len(set(labels)) < labels.size:
            raise InputError("the observations name a channel twice")
        kept = np.array([self._wanted is None or label in self._wanted for label in labels], bool)
        self.labels.update(dict.fromkeys(labels))
        if not launch.size:
            return
        seen = apodised(piece.isel(pixel=pairs["index_b"].values))
        pixels, observed = _describe(seen, pairs, launch), values_on(seen, "brightness_temperature", _DIMS, "K")
        observed, emissivity = np.where(np.isfinite(observed) & (observed > 0), observed, np.nan), _emissivity(seen)
        owners = np.array([label.rpartition(":")[0] for label in labels], object)
        for instrument in dict.fromkeys(owners[kept]):
            columns = owners == instrument  # all of them, since the cloud test may need one that is not wanted
            rows = ~np.isnan(observed[:, columns & kept]).all(axis=1)
            values = pd.DataFrame(observed[rows][:, columns], columns=labels[columns])
            surface = values[[]]
            if emissivity is not None:
                surface = pd.DataFrame(emissivity[rows][:, columns], columns=labels[columns])
            self._found.setdefault(instrument, []).append((pixels[rows], values, surface))

    def read(self, inputs: Inputs, items: list[Item], threads: int | None) -> None:
        nadir = []
        for _, item, piece in inputs.pieces(items, ("observations",), "matching pixels"):
            with inputs.reading(item):
                self._add(piece, threads)
            if "zenith_angle" not in piece.variables:
                nadir.append(item.path or "a dataset")
        if nadir:
            message = f"{nadir[0]}: has no zenith angle, so its pixels are taken to be at nadir"
            warnings.warn(message, UpwellWarning, stacklevel=3)

    def candidates(self) -> dict[str, Candidates]:
        result = {}
        for instrument, parts in self._found.items():
            pixels, observed, surface = (pd.concat(frames, ignore_index=True) for frames in zip(*parts, strict=True))
            km, hours = pixels["distance"].to_numpy(), pixels["time_difference"].to_numpy()
            order = np.lexsort((separation(km, hours, self._km, self._hours), pixels["launch"]))
            order = order[pixels["usable"].to_numpy()[order]]
            values = observed.iloc[order].dropna(axis=1, how="all") if order.size else observed.iloc[order]
            emissivity = np.broadcast_to(np.nan, values.shape)
            if surface.size:
                emissivity = surface.iloc[order].reindex(columns=values.columns).to_numpy()
            usable, near = pixels.iloc[order].reset_index(drop=True), pixels["launch"].unique()
            result[instrument] = Candidates(list(values), usable, values.to_numpy(), emissivity, near)
        return result
