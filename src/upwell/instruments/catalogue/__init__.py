"""The built-in instruments: each is a row of data, with its source."""

from functools import cache

from upwell.instruments.catalogue._loaders import SEVIRI_SPREADSHEET
from upwell.instruments.catalogue.infrared import radiometers, uncorrected_hirs
from upwell.instruments.catalogue.microwave import microwave_sounders
from upwell.instruments.catalogue.spectrometers import spectrometers
from upwell.instruments.kinds import Instrument

__all__ = ["SEVIRI_SPREADSHEET", "built_in", "uncorrected_hirs"]


@cache
def built_in() -> dict[str, Instrument]:
    """The built-in instruments. Listing them reads no file.

    Returns
    -------
    dict of str to Instrument
        Each by its name, such as `hirs-metop-a`.
    """
    return {each.name: each for each in (*radiometers(), *spectrometers(), *microwave_sounders())}
