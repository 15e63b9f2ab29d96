"""Instruments and their spectral responses."""

from upwell._moved import submodules
from upwell.instruments.band_planck import BandPlanck
from upwell.instruments.catalogue import built_in, families
from upwell.instruments.kinds import Instrument
from upwell.instruments.own import instrument_from_file, microwave_radiometer, radiometer
from upwell.instruments.passbands import Passband
from upwell.instruments.response_files import read_responses
from upwell.instruments.responses import Response
from upwell.instruments.spellings import built_in_name, label_of, search

__all__ = [
    "BandPlanck",
    "Instrument",
    "Passband",
    "Response",
    "built_in",
    "built_in_name",
    "families",
    "instrument_from_file",
    "label_of",
    "microwave_radiometer",
    "radiometer",
    "read_responses",
    "search",
]

__getattr__ = submodules(__name__)
