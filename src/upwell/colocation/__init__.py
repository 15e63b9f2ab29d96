"""Pairs of observations, and how much of their difference comes from not seeing the same air."""

from upwell._moved import submodules
from upwell.colocation.comparison import agreement_by_level, colocate
from upwell.colocation.drift import balloon_drift
from upwell.colocation.isotonic import isotonic_grid
from upwell.colocation.launches import dedicated_launches, write_launches
from upwell.colocation.libraries.aerosol import AerosolLibrary
from upwell.colocation.libraries.criteria import widest_criteria
from upwell.colocation.libraries.library import Library
from upwell.colocation.libraries.operators import ObservationOperator, OzoneLayer
from upwell.colocation.libraries.ozone import OzoneLibrary
from upwell.colocation.libraries.profile import ProfileLibrary
from upwell.colocation.libraries.queries import lookup_table
from upwell.colocation.libraries.radiance import radiance_mismatch, simulated_mismatch
from upwell.colocation.libraries.reading import read_library
from upwell.colocation.libraries.splines import spline_profiles, spline_uncertainty
from upwell.colocation.libraries.temporal import TemporalLibrary
from upwell.colocation.matching import match
from upwell.colocation.points import read_points

__all__ = [
    "AerosolLibrary",
    "Library",
    "ObservationOperator",
    "OzoneLayer",
    "OzoneLibrary",
    "ProfileLibrary",
    "TemporalLibrary",
    "agreement_by_level",
    "balloon_drift",
    "colocate",
    "dedicated_launches",
    "isotonic_grid",
    "lookup_table",
    "match",
    "radiance_mismatch",
    "read_library",
    "read_points",
    "simulated_mismatch",
    "spline_profiles",
    "spline_uncertainty",
    "widest_criteria",
    "write_launches",
]

__getattr__ = submodules(__name__)
