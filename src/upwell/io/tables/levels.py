"""What the columns of a table of soundings mean: each row's values, in the project's units."""

import re
from collections.abc import Callable
from typing import Any

import numpy as np

from upwell.errors import InputError
from upwell.io.core._profiles import ozone_fraction
from upwell.io.core.common import LATITUDE, LONGITUDE, within
from upwell.io.tables.table import Column, Table, position
from upwell.physics import dewpoint_from_mole_fraction, mole_fraction_from_specific_humidity
from upwell.physics.constants import ZERO_CELSIUS
from upwell.schema import convert_units
from upwell.schema.gases import CATALOGUE, DRY_GASES
from upwell.schema.soundings import OBS_VARIABLES, OPTIONAL_OBS_VARIABLES
from upwell.schema.units import find_unit

NAMES = {
    "pressure": ("air_pressure", "pres", "press", "p", "baro"),
    "temperature": ("air_temperature", "temp", "t", "tdry", "tair", "ta", "tmpc", "dry_bulb_temperature"),
    "dewpoint": ("dew_point_temperature", "dewpt", "dwpt", "td", "tdew", "dp", "dew", "dewp", "dwpc", "air_dewpoint"),
    "relative_humidity": ("rh", "relh", "rel_humidity", "rel_hum", "humidity"),
    "height": ("geopotential_height", "hght", "gph", "altitude", "alt", "z"),
    "wind_speed": ("wspd", "speed"),
    "wind_direction": ("wdir", "drct", "direction", "wind_dir", "wind_from_direction"),
    "elapsed_time": ("elapsed", "time_since_launch"),
    "o3": ("ozone", "ozone_partial_pressure", "o3_partial_pressure"),
}
"""The other names of each variable of a level."""
OTHER_HUMIDITIES = {
    "depression": ("dewpoint_depression", "dpdp", "depression", "air_dewpoint_depression"),
    "specific": ("specific_humidity", "q"),
    "ratio": ("mixing_ratio", "mixr", "humidity_mixing_ratio"),
    "h2o": ("h2o",),
}
_TEMPERATURES = {"K": (150.0, 350.0), "degC": (-120.0, 60.0)}
_GUESSES: dict[str, dict[str, tuple[float, float]]] = {  # where a column's largest value lies, in each unit
    "pressure": {"hPa": (200, 1100), "Pa": (20_000, 110_000)},
    "temperature": _TEMPERATURES,
    "dewpoint": _TEMPERATURES,
    "relative_humidity": {"%": (2, 150), "1": (0.05, 1.1)},
    "height": {"m": (100, 60_000)},
    "wind_speed": {},
    "o3": {"mol mol-1": (0, 2e-5)},
    "relative_humidity_uncertainty_random": {"%": (1, 100)},
    "relative_humidity_uncertainty_systematic": {"%": (1, 100)},
}
_PLAUSIBLE = {"pressure": (0, 1200), "temperature": (120, 370), "dewpoint": (100, 370)}
_NINES = (999, 999.9, 9999, 9999.9, 99999)
_ESSENTIAL = ("pressure", "temperature", "dewpoint", "relative_humidity", "is_surface")
"""A mistake in one of these stops the file. Any other column is then passed over."""
_OF_A_SOUNDING: dict[str, tuple[tuple[str, ...], str, Any]] = {  # other names, the unit, and the guesses
    "elevation": (("station_elevation", "elev", "height_of_station_above_sea_level"), "m", None),
    "surface_temperature": (("skin_temperature", "skt"), "K", _TEMPERATURES),
    "zenith_angle": (("satellite_zenith_angle", "sensor_zenith_angle"), "degree", None),
    "emissivity": (("surface_emissivity",), "1", {"1": (0, 1)}),
}
_POISSON = 0.286  # R/cp of dry air
_LEAST_STABILITY = 8.0  # K of potential temperature from the lower to the upper troposphere; 30 is usual


class Levels:
    """A table's rows: `obs` has the variables of a level, and `places` those of a sounding, as each row gives them.

    `faults` says why columns that the job can do without were not read, and `assumptions` what had to be assumed.
    """

    def __init__(self, table: Table) -> None:
        self.table = table
        self.obs: dict[str, np.ndarray] = {}
        self.places: dict[str, np.ndarray] = {}
        self.faults: list[str] = []
        self.assumptions: list[str] = []
        for name in (*OBS_VARIABLES, *OPTIONAL_OBS_VARIABLES):
            self._take(self.obs, name, self._level_values, essential=name in _ESSENTIAL)
        if not len(table):
            raise table.error("has a header but no rows")
        for gas in DRY_GASES:
            if gas not in OPTIONAL_OBS_VARIABLES:
                self._take(self.obs, gas, self._gas)
        self._read_humidity()
        self._read_places()
        self._take(self.obs, "height", self._height_above_ground)
        self._doubt_units()

    @property
    def has_humidity(self) -> bool:
        """Whether a humidity of any kind was read."""
        return bool({"dewpoint", "relative_humidity"} & self.obs.keys())

    def _take(
        self, into: dict[str, np.ndarray], name: str, read: Callable[[str], Any], *, essential: bool = False
    ) -> None:
        try:
            values = read(name)
        except InputError as error:
            if essential:
                raise
            self.faults.append(f"{name} ({error.cause})")
        else:
            into |= {} if values is None else {name: values}

    def _find(self, *names: str) -> Column | None:
        """A column that counts as read even if it fails, since `faults` then names it."""
        if column := self.table.find(*names):
            column.was_read = True
        return column

    def _level_values(self, name: str) -> np.ndarray | None:
        names = (name, *NAMES.get(name, ()))
        column = self.table.column(*names) if name in ("pressure", "temperature") else self._find(*names)
        if column is None and name == "elapsed_time":
            column = self._counter()
        if column is None or (name == "height" and _is_above_ground(column)):
            return None
        units: Any = {**OBS_VARIABLES, **OPTIONAL_OBS_VARIABLES}[name].get("units")
        if units is None:
            return np.isin(np.strings.lower(column.text()), ["1", "1.0", "true", "yes"])
        if column.name.lower() == "humidity" and "kg" in column.unit:
            raise column.error("may be specific humidity or a mixing ratio: head it specific_humidity or mixing_ratio")
        if name == "o3" and _kind(column) == "pressure":
            return ozone_fraction(column.numbers("mPa", missing=_NINES), self.obs["pressure"])
        values = column.numbers(units, guess=_GUESSES.get(name), missing=_markers(name, column))
        if name in _PLAUSIBLE:
            outside = np.isfinite(values) & np.isnan(within(values, *_PLAUSIBLE[name]))
            if 2 * outside.sum() > np.isfinite(values).sum():
                raise column.error(f"cannot be in {column.unit}, nor can most of the column", int(outside.argmax()))
        return values

    def _counter(self) -> Column | None:
        """A column `time` in seconds or minutes counts from the launch."""
        column = self.table.find("time")
        return column if column and _kind(column) == "duration" and not self.table.find("date") else None

    def _gas(self, gas: str) -> np.ndarray | None:
        column = self._find(gas)
        return None if column is None else column.numbers("mol mol-1", guess={"mol mol-1": (0, CATALOGUE[gas].highest)})

    def _read_humidity(self) -> None:
        if np.isnan(self.obs.get("dewpoint", np.nan)).all():
            self._take(self.obs, "dewpoint", self._other_dewpoint, essential="relative_humidity" not in self.obs)
        if not self.has_humidity:
            for unknown in self.table.columns:
                if re.search(r"dew|hum|^rh", unknown.heading, re.IGNORECASE):
                    raise unknown.error("is not understood: head it dewpoint_C or relative_humidity_%, or as fits")

    def _other_dewpoint(self, name: str) -> np.ndarray | None:
        """The dew point from a depression, a specific humidity, a mixing ratio or a mole fraction."""
        if column := self._find(*OTHER_HUMIDITIES["depression"]):
            depression = column.numbers(missing=_NINES)
            return self.obs["temperature"] - convert_units(
                depression, column.unit or "K", "K", name=column.heading, difference=True
            )
        masses = {"kg/kg": (1e-5, 0.045), "g/kg": (0.05, 45)}
        if column := self._find(*OTHER_HUMIDITIES["specific"]):
            h2o = mole_fraction_from_specific_humidity(column.numbers("kg/kg", guess=masses, missing=_NINES))
        elif column := self._find(*OTHER_HUMIDITIES["ratio"]):
            ratio = column.numbers("kg/kg", guess=masses, missing=_NINES)
            h2o = mole_fraction_from_specific_humidity(ratio / (1 + ratio))
        elif column := self._find(*OTHER_HUMIDITIES["h2o"]):
            h2o = column.numbers("mol/mol", guess={"mol/mol": (0, 0.07), "ppmv": (100, 70_000)})
        else:
            return None
        return dewpoint_from_mole_fraction(self.obs["pressure"], h2o)

    def _read_places(self) -> None:
        if column := self.table.find("release_time", "launch_time", "actual_time"):
            self.places["release_time"] = column.times()
        if column := self.table.find(*LATITUDE, "location_latitude"):
            self.places["latitude"] = position(column, -90, 90)
        if column := self.table.find(*LONGITUDE, "location_longitude"):
            longitude = self.places["longitude"] = position(column, -180, 360)
            longitude[np.isnan(self.places.get("latitude", 0.0)) & (longitude == -99.99)] = np.nan
        for name in _OF_A_SOUNDING:
            self._take(self.places, name, self._of_a_sounding)

    def _of_a_sounding(self, name: str) -> np.ndarray | None:
        names, unit, guess = _OF_A_SOUNDING[name]
        column = self._find(name, *names)
        return None if column is None else column.numbers(unit, guess=guess, missing=_NINES[2:])

    def _height_above_ground(self, name: str) -> np.ndarray | None:
        """Heights above the ground need its elevation. Without one, they still show which level is the surface."""
        column = self._find("height_above_ground", "height_agl", "altitude_agl", "height", "altitude", "alt", "z")
        if column is None or "height" in self.obs or not _is_above_ground(column):
            return None
        unit = re.sub(r"(?i)[ _]*(a\.?g\.?l\.?|above ground.*)$", "", column.unit) or "m"
        above = convert_units(column.numbers(), unit, "m", name=column.heading)
        self.obs["height_above_ground"] = above
        return above + self.places["elevation"] if "elevation" in self.places else None

    def _doubt_units(self) -> None:
        pressure, temperature = self.obs["pressure"], self.obs["temperature"]
        near_ground = self.obs.get("relative_humidity", np.full(pressure.size, np.nan))[pressure > 500]
        if 0.05 < np.fmax.reduce(near_ground, initial=0) <= 1:
            cause = "relative humidity never passes 1 % below 500 hPa: if it is a fraction, head it rh_fraction"
            self.assumptions.append(cause)
        column = self.table.column("temperature", *NAMES["temperature"])
        is_guessed_celsius = not column.given_unit and np.fmax.reduce(column.numbers(missing=_NINES)) < 100
        as_fahrenheit = convert_units(temperature - ZERO_CELSIUS, "degF", "K")
        if is_guessed_celsius and _is_too_steep(pressure, temperature) and not _is_too_steep(pressure, as_fahrenheit):
            cause = "is taken to be in °C, but then falls with height faster than the troposphere ever does"
            self.assumptions.append(f"{column.heading} {cause}: if it is in °F, head it {column.name}_F")


def _kind(column: Column) -> str:
    unit = find_unit(column.unit)
    return unit.kind if unit else ""


def _is_above_ground(column: Column) -> bool:
    return re.search(r"(?i)a\.?g\.?l|above.ground", f"{column.name} {column.unit}") is not None


def _markers(name: str, column: Column) -> tuple[float, ...]:
    """The nines that stand for a missing value, but for those that the quantity can really take."""
    if name == "pressure":
        in_hpa = np.fmax.reduce(column.numbers(missing=_NINES), initial=np.nan) <= _PLAUSIBLE["pressure"][1]
        return (9999, 9999.9, 9999.99, 99999) if in_hpa else ()
    return {"height": (99999,), "elapsed_time": ()}.get(name, _NINES)


def _is_too_steep(pressure: np.ndarray, temperature: np.ndarray) -> bool:
    """Whether the whole troposphere is close to dry adiabatic or beyond, which it never is."""
    known = np.isfinite(temperature)
    low, high = known & (pressure >= 700), known & (pressure >= 250) & (pressure <= 400)
    if not low.any() or not high.any():
        return False
    lower, upper = (np.median(temperature[rows] * (1000 / pressure[rows]) ** _POISSON) for rows in (low, high))
    return bool(upper - lower < _LEAST_STABILITY)
