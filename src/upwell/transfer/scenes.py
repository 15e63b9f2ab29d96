"""Scenes: profiles with their surface and view, as plain arrays that are safe to hand to the kernels."""

from dataclasses import dataclass, field, fields, replace
from functools import cached_property
from typing import Any

import numpy as np

from upwell import _c


@dataclass(frozen=True)
class Layers:
    """One profile's layers, from the surface up. `height` (m) and `level_temperature` are of its levels.

    Pressure (hPa) and temperature (K) are means by mass. `columns` and `air` are vertical, in mol cm⁻². `slant` is
    the length of the path in a layer over the layer's thickness.
    """

    pressure: np.ndarray
    temperature: np.ndarray
    air: np.ndarray
    columns: dict[str, np.ndarray]
    slant: np.ndarray
    height: np.ndarray
    level_temperature: np.ndarray

    @cached_property
    def fractions(self) -> dict[str, np.ndarray]:
        """Each gas's mean mole fraction of moist air."""
        return {gas: column / np.maximum(self.air, 1e-30) for gas, column in self.columns.items()}


@dataclass(frozen=True)
class Scenes:
    """Arrays whose first axis is the profile. A profile with 0 `levels` was rejected, and is skipped."""

    levels: np.ndarray
    pressure: np.ndarray
    temperature: np.ndarray
    gases: dict[str, np.ndarray]  # with h2o; fractions of moist air, but of dry air for those in `dry`
    latitude: np.ndarray
    elevation: np.ndarray
    zenith_angle: np.ndarray
    surface_temperature: np.ndarray
    emissivity: np.ndarray  # (profile, emissivity_wavenumber)
    marks: np.ndarray  # (profile, 2): the levels where measured temperature and humidity end
    wind_speed: np.ndarray | None = None  # given if the surface is the sea
    emissivity_wavenumber: np.ndarray = field(default_factory=lambda: np.zeros(1))
    dry: frozenset[str] = frozenset()
    settings: dict[str, np.ndarray] = field(default_factory=dict)  # of a view that is not the plain one

    def __len__(self) -> int:
        return len(self.levels)

    def take(self, rows: slice | np.ndarray) -> "Scenes":
        """Some of the profiles."""
        changes: dict[str, Any] = {
            name: {key: values[rows] for key, values in getattr(self, name).items()} for name in ("gases", "settings")
        }
        for name in (each.name for each in fields(self)):
            if isinstance(values := getattr(self, name), np.ndarray) and name != "emissivity_wavenumber":
                changes[name] = values[rows]
        return replace(self, **changes)

    def for_kernel(self, gases: list[str]) -> _c.Struct:
        """The kernels' view of these profiles. The first of `gases` is water."""
        return _c.Struct(
            "upwell_profiles",
            count=len(self),
            width=self.pressure.shape[1],
            gas_count=len(gases),
            levels=self.levels,
            pressure=self.pressure,
            temperature=self.temperature,
            gas=[self.gases[gas] for gas in gases],
            gas_is_dry=[gas in self.dry for gas in gases],
            latitude=self.latitude,
            elevation=self.elevation,
            zenith_angle=self.zenith_angle,
        )

    def layers(self, index: int, gases: list[str]) -> Layers:
        """The layers of one profile, which must not be a rejected one. The first of `gases` is water."""
        count = int(self.levels[index]) - 1
        stride = (count // _c.TILE + 2) * _c.TILE
        names = ("pressure", "temperature", "water", "air", "slant", "height", "lower_share")
        rows: dict[str, Any] = {name: np.zeros(stride, np.float32) for name in names}
        rows |= {name: np.zeros((len(gases), stride), np.float32) for name in ("column", "gas_lower_share")}
        profile = self.take(slice(index, index + 1)).for_kernel(gases)
        _c.call("layers", profile, 0, _c.Struct("upwell_layers", tuple(rows), stride=stride, **rows))
        return Layers(
            **{name: rows[name][:count] for name in ("pressure", "temperature", "air", "slant")},
            columns=dict(zip(gases, rows["column"][:, :count], strict=True)),
            height=rows["height"][: count + 1],
            level_temperature=self.temperature[index, : count + 1].astype(np.float32),
        )

    def emissivity_at(self, index: int, wavenumber: np.ndarray) -> np.ndarray:
        """One profile's emissivity: linear between the points of its spectrum, and constant beyond them."""
        if self.emissivity.shape[1] == 1:
            return np.full(len(wavenumber), self.emissivity[index, 0], np.float32)
        return np.interp(wavenumber, self.emissivity_wavenumber, self.emissivity[index]).astype(np.float32)
