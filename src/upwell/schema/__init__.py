"""The datasets: names, units, checks and the format version."""

from upwell._moved import submodules
from upwell.schema.attributes import FORMAT_VERSION
from upwell.schema.flags import REJECTED, Flag, count_flags, flag_attributes, flag_names
from upwell.schema.profiles import check_profiles, values_on
from upwell.schema.soundings import (
    check_soundings,
    concat_soundings,
    is_soundings,
    make_soundings,
    row_starts,
    select_soundings,
)
from upwell.schema.times import as_times
from upwell.schema.units import convert_units
from upwell.schema.values import numbers, values_in

__all__ = [
    "FORMAT_VERSION",
    "REJECTED",
    "Flag",
    "as_times",
    "check_profiles",
    "check_soundings",
    "concat_soundings",
    "convert_units",
    "count_flags",
    "flag_attributes",
    "flag_names",
    "is_soundings",
    "make_soundings",
    "numbers",
    "row_starts",
    "select_soundings",
    "values_in",
    "values_on",
]

__getattr__ = submodules(__name__)
