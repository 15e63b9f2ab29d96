"""Pairs of observations, and how much of their difference comes from not seeing the same air."""

from upwell._moved import submodules
from upwell.colocation.aerosol import AerosolLibrary
from upwell.colocation.comparison import colocate
from upwell.colocation.criteria import widest_criteria
from upwell.colocation.drift import balloon_drift
from upwell.colocation.isotonic import isotonic_grid
from upwell.colocation.launches import dedicated_launches, write_launches
from upwell.colocation.library import Library
from upwell.colocation.matching import match
from upwell.colocation.operators import ObservationOperator, OzoneLayer
from upwell.colocation.ozone import OzoneLibrary
from upwell.colocation.profile import ProfileLibrary
from upwell.colocation.radiance import radiance_mismatch
from upwell.colocation.reading import read_library
from upwell.colocation.splines import spline_profiles, spline_uncertainty
from upwell.colocation.temporal import TemporalLibrary

__all__ = [
    "AerosolLibrary",
    "Library",
    "ObservationOperator",
    "OzoneLayer",
    "OzoneLibrary",
    "ProfileLibrary",
    "TemporalLibrary",
    "balloon_drift",
    "colocate",
    "dedicated_launches",
    "isotonic_grid",
    "match",
    "radiance_mismatch",
    "read_library",
    "spline_profiles",
    "spline_uncertainty",
    "widest_criteria",
    "write_launches",
]

__getattr__ = submodules(__name__)
