"""What the checks found in a caller's profiles, put into words: one warning for each kind."""

import inspect
import warnings

import numpy as np

from upwell._native import lib
from upwell.errors import InputError, UpwellWarning
from upwell.schema.profiles import PRESSURE_LIMIT, TEMPERATURE_LIMITS
from upwell.transfer.preparation import DEFAULTS, NUMBERS, Layout, possible_amount

_CAUSES = {
    lib.SCENE_FEW_LEVELS: "it has fewer than two levels",
    lib.SCENE_GAP: "its pressure has a gap",
    lib.SCENE_BAD_PRESSURE: f"its pressure is not from 0 to {PRESSURE_LIMIT:g} hPa",
    lib.SCENE_NOT_FALLING: "its pressure does not fall from the first level up",
    lib.SCENE_TOP_DOWN: "its pressure does not fall from the first level up",
    lib.SCENE_BAD_TEMPERATURE: "a temperature is missing or not from {:g} to {:g} K".format(*TEMPERATURE_LIMITS),
    lib.SCENE_BAD_EMISSIVITY: "its emissivity is not from 0 to 1",
    **{
        lib.SCENE_BAD_NUMBER + place: f"its {name} is not from {number.lowest:g} to {number.highest:g}"
        for place, (name, number) in enumerate(NUMBERS.items())
    },
    lib.SCENE_BAD_GAS: f"h2o is missing or not a mole fraction from 0 to {possible_amount('h2o'):g}",
}


def worth_telling(layout: Layout) -> int:
    """The findings for which `tell` has something to say."""
    defaults: int = sum(finding for name, (finding, _) in DEFAULTS.items() if name in layout.names)
    return int(lib.SCENE_FAULTY | lib.SCENE_GAS_REPLACED | defaults)


def _cause(fault: int, layout: Layout) -> str:
    return _CAUSES.get(fault) or f"{layout.given_gases[fault - lib.SCENE_BAD_GAS]} is not a mole fraction from 0 to 1"


def warn(message: str) -> None:
    """Warn at the caller's own line, however deep in the package this is."""
    frame, depth = inspect.currentframe(), 1
    while frame and frame.f_globals.get("__name__", "").startswith("upwell."):
        frame, depth = frame.f_back, depth + 1
    warnings.warn(message, UpwellWarning, stacklevel=depth)


def _warn(rows: np.ndarray, what: str) -> None:
    warn(f"{np.count_nonzero(rows):,} of {rows.size:,} profiles {what}")


def tell(layout: Layout, findings: np.ndarray, fault: np.ndarray) -> None:
    """Warn of the profiles that were rejected or changed. `findings` and `fault` are the kernel's, one a profile."""
    found = int(np.bitwise_or.reduce(findings)) & worth_telling(layout)
    if found & lib.SCENE_FAULTY:
        if (fault == lib.SCENE_TOP_DOWN).all():
            raise InputError("the levels run from the top down: reverse them with .isel(level=slice(None, None, -1))")
        row = int(np.argmax(fault != 0))
        _warn(
            fault, f"cannot be simulated and are flagged invalid_profile; profile {row}: {_cause(fault[row], layout)}"
        )
    if found & lib.SCENE_GAS_REPLACED:
        gases = " or ".join(layout.given_gases[1:])
        what = f"have more {gases} than air can hold, as from a wrong unit: the climatology's amount is used"
        _warn(findings & lib.SCENE_GAS_REPLACED, f"{what}, and they are flagged gas_replaced")
    for name, (finding, default) in DEFAULTS.items():
        if found & finding:
            _warn(findings & finding, f"have no {name}: it is taken to be {default}, and they are flagged default_used")
