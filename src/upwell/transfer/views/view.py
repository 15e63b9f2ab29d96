"""The options of `simulate` that go beyond a clear sky seen from space, and which of them go together."""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

from upwell.errors import InputError
from upwell.transfer.views.scattering import ScatteringLayer

SETTINGS = {  # name: unit, default
    "observer_pressure": ("hPa", np.nan),
    "observer_height": ("m", np.nan),
    "tangent_height": ("m", np.nan),
    "cloud_top_pressure": ("hPa", np.nan),
    "cloud_emissivity": ("1", 1.0),
    "cloud_fraction": ("1", 1.0),
}
"""Each is a number or one value a profile. They are options only: a dataset's variable of that name is not used."""


@dataclass(frozen=True)
class View:
    """`given` names the `SETTINGS` in use."""

    direction: str = "down"
    reflection: str = "specular"
    refraction: bool = True
    scattering: ScatteringLayer | None = None
    given: frozenset[str] = frozenset()

    def __post_init__(self) -> None:
        if self.direction not in ("down", "up", "limb"):
            raise InputError(f"view must be 'down', 'up' or 'limb', not {self.direction!r}")
        if self.reflection not in ("specular", "lambertian"):
            raise InputError(f"reflection must be 'specular' or 'lambertian', not {self.reflection!r}")
        if not isinstance(self.scattering, ScatteringLayer | None):
            raise InputError("scattering must be an upwell.transfer.ScatteringLayer")
        limb, cloudy = self.direction == "limb", "cloud_top_pressure" in self.given
        observers = self.given & {"observer_pressure", "observer_height"}
        for wrong, cause in (
            (limb != ("tangent_height" in self.given), "the limb view and tangent_height need each other"),
            (len(observers) > 1, "give the observer's pressure or height, not both"),
            (limb and observers, "the limb is seen from space: an observer in the atmosphere is not supported"),
            (limb and cloudy, "a cloud in the limb view is not supported"),
            (not limb and not self.refraction, "refraction can be turned off only in the limb view"),
            (self.direction != "down" and self.reflection != "specular", "only the downward view sees the surface"),
            (not cloudy and self.given & {"cloud_emissivity", "cloud_fraction"}, "a cloud needs cloud_top_pressure"),
            (
                self.scattering and (self.direction != "down" or observers or cloudy),
                "scattering is supported only looking down from space, without a grey cloud",
            ),
        ):
            if wrong:
                raise InputError(cause)

    @property
    def is_plain(self) -> bool:
        """Whether this is a clear sky over a specular surface, from space: what the engines do by themselves."""
        return self.direction == "down" and self.reflection == "specular" and not (self.given or self.scattering)

    def settings(self, given: Mapping[str, np.ndarray], count: int) -> dict[str, np.ndarray]:
        """Every one of the `SETTINGS`, one value a profile, from those given. NaN takes the default."""
        values = {name: np.full(count, default) for name, (_, default) in SETTINGS.items()}
        for name in self.given:
            values[name] = np.where(np.isnan(given[name]), values[name], given[name])
        for name in ("cloud_emissivity", "cloud_fraction"):
            if np.any((values[name] < 0) | (values[name] > 1)):
                raise InputError(f"{name} must be from 0 to 1")
        return values
