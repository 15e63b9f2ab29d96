"""The uncertainty of brightness temperature, from that of the inputs, through the Jacobians."""

from collections.abc import Mapping

import numpy as np

from upwell.errors import InputError
from upwell.schema.gases import GASES

PARTS = ("random", "systematic")
OUTPUTS = {part: f"brightness_temperature_uncertainty_{part}" for part in PARTS}
OF_SURFACE = ("surface_temperature", "emissivity")
JACOBIANS = ("temperature", *GASES, *OF_SURFACE)
INPUTS = {f"{quantity}_uncertainty_{part}": (quantity, part) for quantity in JACOBIANS for part in PARTS}
"""The variables that can hold an input's uncertainty, each with its quantity and part."""


class InputUncertainty:
    """The standard uncertainties of profiles, by their names among `INPUTS`. A gas's is relative, and NaN counts as 0.

    A random part is independent from level to level, and a systematic part is the same error at every level.
    Different quantities are independent.
    """

    def __init__(self, arrays: Mapping[str, np.ndarray]) -> None:
        for name, values in arrays.items():
            if np.any((values < 0) | np.isinf(values)):
                raise InputError(f"{name} must be finite and not negative")
        self._values = {INPUTS[name]: values for name, values in arrays.items()}
        self.quantities = list(dict.fromkeys(quantity for quantity, _ in self._values))

    def propagate(self, rows: slice, out: Mapping[str, np.ndarray]) -> dict[str, np.ndarray]:
        """The `OUTPUTS` of some profiles, from their Jacobians in `out`. NaN for a profile that carries none."""
        shape = out["radiance"].shape
        variance, known = {part: np.zeros(shape) for part in PARTS}, np.zeros(shape[0], bool)
        for (quantity, part), values in self._values.items():
            jacobian, sigma = out[f"jacobian_{quantity}"], values[rows].reshape(shape[0], -1)
            known |= ~np.isnan(sigma).all(axis=1)
            jacobian, sigma = jacobian.reshape(*shape, -1), np.nan_to_num(sigma).astype(np.float32)
            if part == "random":
                variance[part] += np.einsum("pcl,pcl,pl->pc", jacobian, jacobian, sigma**2)
            else:
                variance[part] += np.einsum("pcl,pl->pc", jacobian, sigma) ** 2
        return {OUTPUTS[part]: np.where(known[:, None], np.sqrt(variance[part]), np.nan) for part in PARTS}
