"""The limits that quality control applies."""

import math
from dataclasses import dataclass, fields, replace
from numbers import Real
from typing import Any

from upwell.errors import InputError
from upwell.schema.values import number

_PRESSURES = ("temperature_top", "humidity_top", "min_surface_pressure_land", "min_surface_pressure_sea")
_UNITS = {**dict.fromkeys(_PRESSURES, "hPa"), "max_change": "K", "max_surface_gap": "m"}


@dataclass(frozen=True, kw_only=True)
class QualityRules:
    """Limits for `qc=`, where neither "standard" nor "arsa" fits. The defaults are "standard". Pressures in hPa.

    Parameters
    ----------
    temperature_top : float
        Temperature must reach this pressure. It must always reach 0.6 of the surface pressure.
    humidity_top : float
        Humidity must be reported up to this pressure.
    min_surface_pressure_land : float
        The least pressure at the ground, on land.
    min_surface_pressure_sea : float
        The least pressure at the surface, at sea.
    min_levels : int
        The fewest levels with a temperature.
    max_gap : float
        A measurement ends at a gap of more than this ratio of pressures (to the power 1.5 above 150 hPa).
    max_deviations : float
        Drop a temperature this many standard deviations (5 K in the tropics, 10 K beyond 45°) from the climatology.
    max_change : float
        Reject a troposphere this many K warmer, or colder, than both the sounding before and the one after.
    reject_duplicates : bool
        Of the soundings of one station and time, keep only the fullest.
    max_surface_gap : float
        A sounding that lacks its surface is extended down to the ground over this many metres at most.
    stratospheric_humidity : bool
        Trust humidity above the tropopause, as from a frost-point hygrometer.

    Examples
    --------
    >>> QualityRules.named("arsa", humidity_top=300).temperature_top
    30
    """

    temperature_top: float = math.inf
    humidity_top: float = math.inf
    min_surface_pressure_land: float = 0
    min_surface_pressure_sea: float = 0
    min_levels: int = 3
    max_gap: float = 2.6
    max_deviations: float = math.inf
    max_change: float = math.inf
    reject_duplicates: bool = False
    max_surface_gap: float = 1000
    stratospheric_humidity: bool = False

    def __post_init__(self) -> None:
        for field in fields(self):
            value = getattr(self, field.name)
            if field.name in _UNITS and (hasattr(value, "units") or hasattr(value, "attrs")):
                value = number(value, _UNITS[field.name], field.name, difference=True)
                object.__setattr__(self, field.name, value)
            if not isinstance(value, Real) or not float(value) >= 0:
                raise InputError(f"{field.name} must be a number, 0 or more, not {value!r}")
        if self.max_gap <= 1:
            raise InputError(f"max_gap is a ratio of pressures and must exceed 1, not {self.max_gap}")

    @classmethod
    def named(cls, name: "str | QualityRules", **changes: Any) -> "QualityRules":
        """Rules by their name, with some limits changed.

        Parameters
        ----------
        name : str or QualityRules
            "standard", "arsa", or rules to start from.
        **changes
            New values of limits, by their names.

        Returns
        -------
        QualityRules
            The rules.
        """
        if isinstance(name, QualityRules):
            return replace(name, **changes)
        if name not in ("standard", "arsa"):
            raise InputError(f"qc must be 'standard' or 'arsa', not {name!r}")
        return cls(**{**(_ARSA if name == "arsa" else {}), **changes})

    @property
    def name(self) -> str:
        """What results record of these rules: "standard", "arsa", or else every limit."""
        return next((name for name in ("standard", "arsa") if QualityRules.named(name) == self), repr(self))


# Scott (2015), section 4.1.2, gives the first four. It names the other tests without their limits.
_ARSA: dict[str, Any] = {
    "temperature_top": 30,
    "humidity_top": 350,
    "min_surface_pressure_land": 850,
    "min_surface_pressure_sea": 950,
    "min_levels": 10,
    "max_gap": 1.75,
    "max_deviations": 4,
    "max_change": 12,
    "reject_duplicates": True,
    "max_surface_gap": 300,
}
