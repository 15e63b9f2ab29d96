"""The datasets: names, units, checks and the format version."""

from upwell._moved import submodules
from upwell.schema.flags import REJECTED, Flag, count_flags, flag_attributes, flag_names
from upwell.schema.profiles import check_profiles, values_on
from upwell.schema.soundings import (
    FORMAT_VERSION,
    check_soundings,
    concat_soundings,
    is_soundings,
    make_soundings,
    row_starts,
    select_soundings,
)
from upwell.schema.units import convert_units, values_in

__all__ = [
    "FORMAT_VERSION",
    "REJECTED",
    "Flag",
    "check_profiles",
    "check_soundings",
    "concat_soundings",
    "convert_units",
    "count_flags",
    "flag_attributes",
    "flag_names",
    "is_soundings",
    "make_soundings",
    "row_starts",
    "select_soundings",
    "values_in",
    "values_on",
]

__getattr__ = submodules(__name__)
