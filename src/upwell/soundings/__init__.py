"""Quality control of soundings, and their completion to profiles."""

from upwell._moved import submodules
from upwell.soundings.arsa import ARSA_PRESSURES, arsa_product
from upwell.soundings.climatology import climatology_gases, far_from_climate
from upwell.soundings.completion import complete
from upwell.soundings.launches import superseded
from upwell.soundings.quality import check, clean_levels
from upwell.soundings.rules import QualityRules
from upwell.soundings.water import precipitable_water

__all__ = [
    "ARSA_PRESSURES",
    "QualityRules",
    "arsa_product",
    "check",
    "clean_levels",
    "climatology_gases",
    "complete",
    "far_from_climate",
    "precipitable_water",
    "superseded",
]

__getattr__ = submodules(__name__)
