"""From a batch of the caller's profiles to scenes: checked, with their gaps filled from the climatology."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from functools import cache
from typing import Any, NamedTuple

import numpy as np

from upwell import _c
from upwell._native import lib
from upwell.physics import saturation_pressure
from upwell.schema import REJECTED, Flag
from upwell.schema.gases import CATALOGUE, GASES
from upwell.schema.profiles import PRESSURE_LIMIT, TEMPERATURE_LIMITS
from upwell.soundings import climatology
from upwell.soundings.completion import OZONE_FADE, TEMPERATURE_FADE, WATER_FADE, levels_above
from upwell.transfer.scenes import Scenes

MAX_ZENITH_ANGLE = 89.0
DEFAULT_WIND_SPEED = 7.0
HIGHEST_TOP = 0.1 * (1 + 1e-6)
"""hPa. A profile that ends at a greater pressure is continued: a top at 1 hPa costs 1 K in HIRS 1."""
STRATOPAUSE = 1.5
"""hPa. A profile that ends at a greater pressure is flagged too, as part of its stratosphere is then an estimate."""
LOWEST_TOP = 100.0 * (1 + 1e-6)
"""hPa. One that ends lower may be meant as a slab, such as the air under an aircraft: it is only flagged."""

_OF_CLIMATOLOGY = frozenset({*GASES, "temperature", "stratospheric_h2o"})
_TROPICAL_TROPOPAUSE = 100.0  # hPa
_MOST_SATURATION = 10.0  # times that over water: far beyond any air, yet above a rough made-up profile's


class Number(NamedTuple):
    """Something that a profile has one of."""

    unit: str
    lowest: float = -np.inf
    highest: float = np.inf


NUMBERS = {  # in the order of the kernel's rows
    "zenith_angle": Number("degree", -MAX_ZENITH_ANGLE, MAX_ZENITH_ANGLE),
    "surface_temperature": Number("K", TEMPERATURE_LIMITS[0], 2000.0),
    "wind_speed": Number("m s-1", 0.0, 100.0),
    "latitude": Number("degree", -90.0, 90.0),
    "elevation": Number("m", -1000.0, 60000.0),
    "temperature_top_pressure": Number("hPa"),
    "humidity_top_pressure": Number("hPa"),
}
DEFAULTS = {  # name: its finding, and what stands in for it
    "zenith_angle": (lib.SCENE_NO_ZENITH_ANGLE, "nadir"),
    "surface_temperature": (lib.SCENE_NO_SURFACE_TEMPERATURE, "the lowest air's"),
    "wind_speed": (lib.SCENE_NO_WIND_SPEED, f"{DEFAULT_WIND_SPEED:g} m/s"),
    "emissivity": (lib.SCENE_NO_EMISSIVITY, "1"),
}
_FLAGS = {
    lib.SCENE_FAULTY: Flag.INVALID_PROFILE.value,
    lib.SCENE_GAS_REPLACED: Flag.GAS_REPLACED.value,
    lib.SCENE_SUPERSATURATED: Flag.OUTSIDE_MODEL_RANGE.value,
    lib.SCENE_SLAB: Flag.OUTSIDE_MODEL_RANGE.value,
}


@dataclass(frozen=True)
class Layout:
    """What a `Preparer` is made for: everything about its batches but their values."""

    width: int
    names: tuple[str, ...]  # of the arrays that are given
    given_gases: tuple[str, ...]  # water first
    needed_gases: tuple[str, ...]
    emissivity_wavenumber: tuple[float, ...] = (0.0,)
    sea: bool = False
    complete_top: bool | None = None
    judge_climate: bool = True
    single_precision: bool = False  # of the climatology's gases, where every engine takes that


@dataclass
class Inputs:
    """The caller's profiles in our units. The first axis of each of the `arrays` is the profile.

    They are `pressure`, `temperature`, gases, `emissivity`, `qc_flag`, any of the `NUMBERS`, and `time` in seconds
    since 1970.
    """

    count: int
    layout: Layout
    arrays: dict[str, np.ndarray]
    settings: dict[str, np.ndarray] = field(default_factory=dict)  # of a view that is not the plain one


@cache
def _rules() -> _c.Struct:
    coldest, warmest = TEMPERATURE_LIMITS
    # Cold air is judged as if at 240 K, where a millionth of water more or less is no mistake.
    judged = np.maximum(np.arange(coldest, warmest + 1) + 1, 240)
    above = levels_above()
    return _c.Struct(
        "scene_rules",
        lowest=[number.lowest for number in NUMBERS.values()],
        highest=[number.highest for number in NUMBERS.values()],
        most_pressure=PRESSURE_LIMIT,
        coldest=coldest,
        warmest=warmest,
        default_wind_speed=DEFAULT_WIND_SPEED,
        most_vapour=_MOST_SATURATION * saturation_pressure(judged),
        rejected=REJECTED.value,
        above_count=len(above),
        above=above,
        temperature_fade=TEMPERATURE_FADE,
        tropopause=_TROPICAL_TROPOPAUSE,
    )


def possible_amount(gas: str) -> float:
    """The greatest mole fraction of a gas that air can hold."""
    return CATALOGUE[gas].highest if gas in CATALOGUE else 1.0


def _fade(gas: str) -> float:
    """Above a top, water and ozone return to the climatology as above a sonde. Other gases keep their ratio to it."""
    return {"h2o": WATER_FADE, "o3": OZONE_FADE}.get(gas, np.inf)


class Preparer:
    """Arrays for `count` profiles, which serve one batch after another.

    `scenes` points into them, so an engine that is bound to it sees each new batch. `room` is the number of levels
    that can be added above a profile's top.
    """

    def __init__(self, layout: Layout, count: int, room: int = 0) -> None:
        self.layout, self.count, self.room = layout, count, room
        self._given_width = given_width = layout.width
        shape = (count, max(given_width + room, 2))
        self._air = air = np.zeros((2 + len(layout.given_gases), *shape))
        self._numbers = np.empty((len(NUMBERS) + 1, count))  # the last row is the time
        self._emissivity = np.ones((count, len(layout.emissivity_wavenumber)), np.float32)
        self.flags, self._levels, self.given_levels, self.fault, self.findings = np.zeros((5, count), np.int32)
        self.top_pressure, self._unusual = np.empty(count), np.zeros(count, np.uint8)

        numbers = dict(zip((*NUMBERS, "time"), self._numbers, strict=True))
        self._places = dict(zip(("pressure", "temperature", *layout.given_gases), air[..., :given_width], strict=True))
        self._places |= numbers | {"emissivity": self._emissivity, "qc_flag": self.flags}
        self._flags = _FLAGS | {DEFAULTS[name][0]: Flag.DEFAULT_USED.value for name in DEFAULTS.keys() & layout.names}
        self._flagged = sum(self._flags)

        absent = tuple(gas for gas in layout.needed_gases if gas not in layout.given_gases)
        usual = np.zeros((len(absent), *shape), np.float32 if layout.single_precision else np.float64)
        judged = {"temperature": air[1], "unusual": self._unusual} if layout.judge_climate else {}
        self._fill_absent = self._bound_climatology(absent, usual, **judged)
        self._fill_gaps: Callable[[], None] | None = None
        self.scenes = Scenes(
            levels=self._levels,
            pressure=air[0],
            temperature=air[1],
            gases=dict(zip((*layout.given_gases, *absent), (*air[2:], *usual), strict=True)),
            latitude=numbers["latitude"],
            elevation=numbers["elevation"],
            zenith_angle=numbers["zenith_angle"],
            surface_temperature=numbers["surface_temperature"],
            emissivity=self._emissivity,
            marks=np.zeros((count, 2), np.int32),
            wind_speed=numbers["wind_speed"] if layout.sea else None,
            emissivity_wavenumber=np.array(layout.emissivity_wavenumber),
            dry=frozenset(absent),
        )
        self._rules, self._batch = _rules(), self._for_kernel()

    def _for_kernel(self) -> _c.Struct:
        scenes, gases = self.scenes, self.layout.given_gases
        written = {
            "pressure": scenes.pressure,
            "temperature": scenes.temperature,
            "gas": self._air[2:],
            "numbers": self._numbers,
            "emissivity": self._emissivity,
            "flags": self.flags,
            "levels": scenes.levels,
            "given_levels": self.given_levels,
            "marks": scenes.marks,
            "fault": self.fault,
            "findings": self.findings,
            "top_pressure": self.top_pressure,
        }
        return _c.Struct(
            "scene_batch",
            tuple(written),
            count=self.count,
            width=scenes.pressure.shape[1],
            given_width=self._given_width,
            gas_count=len(gases),
            emissivity_count=self._emissivity.shape[1],
            highest_top=np.inf if self.layout.complete_top is False else HIGHEST_TOP,
            lowest_top=LOWEST_TOP if self.layout.complete_top is None else np.inf,
            possible=np.array([possible_amount(gas) for gas in gases]),
            fade=np.array([_fade(gas) for gas in gases]),
            **written,
        )

    def _bound_climatology(self, names: tuple[str, ...], out: np.ndarray, **judged: np.ndarray) -> Callable[[], None]:
        """What fills a row of `out` for each name. A gas that the climatology lacks stays 0."""
        known = {name: row for name, row in zip(names, out, strict=True) if name in _OF_CLIMATOLOGY}
        places = self._air[0], self._levels, self._places["time"], self._places["latitude"]
        return climatology.bind(*places, known, **judged)

    def _bound_filling(self) -> Callable[[], None]:
        names = ("temperature", "stratospheric_h2o", *self.layout.given_gases[1:])
        usual = np.zeros((len(names), *self.scenes.pressure.shape), np.float32)
        fill_usual, pointer = self._bound_climatology(names, usual), _c.pointer(usual, "float")

        def fill() -> None:
            fill_usual()
            lib.scene_fill(self._rules.c, self._batch.c, pointer)

        return fill

    def prepare(self, arrays: Mapping[str, Any]) -> int:
        """Make `scenes` and `flags` of a batch, and return all its findings together.

        The names of `arrays` are the layout's. If `SCENE_NEEDS_ROOM` is among the findings, nothing else holds.
        """
        self._numbers.fill(np.nan)
        self.flags.fill(0)
        for name, values in arrays.items():
            self._places[name][...] = values
        found: int = lib.scene_check(self._rules.c, self._batch.c)
        if found & lib.SCENE_NEEDS_ROOM:
            return found
        if found & (lib.SCENE_HOLES | lib.SCENE_LOW_TOP):
            self._fill_gaps = self._fill_gaps or self._bound_filling()
            self._fill_gaps()
        self._fill_absent()
        if found & (self._flagged | lib.SCENE_LOW_TOP):
            self._flag(found)
        if np.count_nonzero(self._unusual):
            self.flags[self._unusual != 0] |= Flag.UNUSUAL_TEMPERATURE.value
        return found

    def _flag(self, found: int) -> None:
        for finding, flag in self._flags.items():
            if found & finding:
                self.flags[self.findings & finding != 0] |= flag
        if found & lib.SCENE_LOW_TOP:
            continued = self._levels > self.given_levels
            self.flags[continued & (self.top_pressure > STRATOPAUSE)] |= Flag.TOP_ESTIMATED.value

    def with_room(self) -> "Preparer":
        """A preparer with room to continue every profile of the last batch, and those before it."""
        above = levels_above()
        return Preparer(self.layout, self.count, int(np.count_nonzero(above < np.nanmax(self.top_pressure))))

    def top_shares(self, quantity: str) -> np.ndarray:
        """How a change of temperature or of a gas at each given top carries to the levels added: (profile, level)."""
        shares = np.zeros(self.scenes.pressure.shape, np.float32)
        if quantity == "temperature" or quantity in self.layout.given_gases:
            gas = -1 if quantity == "temperature" else self.layout.given_gases.index(quantity)
            lib.scene_top_shares(self._rules.c, self._batch.c, gas, _c.pointer(shares, "float"))
        return shares
