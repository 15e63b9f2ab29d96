"""Residual statistics, archive comparison and station ranking, after Scott (2015)."""

from upwell._moved import submodules
from upwell.assessment.budget import Assumptions
from upwell.assessment.comparison import compare
from upwell.assessment.residual_study import residuals
from upwell.assessment.scenes import observations_from_scene
from upwell.assessment.statistics import residual_statistics
from upwell.assessment.steps import find_steps
from upwell.assessment.tables import write_tables

__all__ = [
    "Assumptions",
    "compare",
    "find_steps",
    "observations_from_scene",
    "residual_statistics",
    "residuals",
    "write_tables",
]

__getattr__ = submodules(__name__)
