"""Instruments and their spectral responses."""

from upwell._moved import submodules
from upwell.instruments.band_planck import BandPlanck
from upwell.instruments.catalogue import built_in
from upwell.instruments.kinds import Instrument, Passband
from upwell.instruments.response_files import read_responses
from upwell.instruments.responses import Response
from upwell.instruments.selection import microwave_radiometer, radiometer

__all__ = [
    "BandPlanck",
    "Instrument",
    "Passband",
    "Response",
    "built_in",
    "microwave_radiometer",
    "radiometer",
    "read_responses",
]

__getattr__ = submodules(__name__)
