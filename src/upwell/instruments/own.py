"""Instruments of the user's own: from responses, from passbands, from a file or from a few characters of text."""

import re
from collections.abc import Iterable
from pathlib import Path

from upwell._files import StrPath
from upwell.errors import InputError
from upwell.instruments.kinds import MicrowaveSounder, Radiometer, numbered
from upwell.instruments.passbands import HIGHEST_FREQUENCY, Passband
from upwell.instruments.response_files import read_responses
from upwell.instruments.responses import Response
from upwell.physics.constants import SPEED_OF_LIGHT
from upwell.schema.values import number, numbers

_GHZ_IN_A_WAVENUMBER = SPEED_OF_LIGHT / 1e7
_NUMBER = r"(\d+\.?\d*)"
_UNIT = r" ?GHz(?:-(?P<polarisation>[vh]))?"


def _own_channels(name: str, count: int, what: str) -> tuple[str, ...]:
    if not count or not re.fullmatch(r"\w[\w.+-]*", name):
        raise InputError(f"an instrument needs a {what}, and a name of letters, digits and hyphens, not {name!r}")
    return numbered(1, count)


def radiometer(name: str, responses: Iterable[Response]) -> Radiometer:
    """Make an infrared instrument of your own.

    Parameters
    ----------
    name : str
        Letters, digits and hyphens. It begins each channel's label.
    responses : iterable of Response
        One for each channel.

    Returns
    -------
    Radiometer
        With channels numbered from 1. The exact engine takes it as it is, and the fast one after training.
    """
    held = list(responses)
    channels = _own_channels(name, len(held), "response")
    return Radiometer(name=name, channels=channels, description="user's own", load=lambda _: held)


def microwave_radiometer(
    name: str, passbands: Iterable[float | Passband], *, altitude: float | None = None
) -> MicrowaveSounder:
    """Make a microwave instrument of your own.

    Parameters
    ----------
    name : str
        Letters, digits and hyphens. It begins each channel's label.
    passbands : iterable of float or Passband
        One for each channel: a frequency from 1 to 1000 GHz, or a passband.
    altitude : float, optional
        In m, of an instrument that scans across its track, so that its polarisations turn with the scan angle.

    Returns
    -------
    MicrowaveSounder
        With channels numbered from 1.

    Examples
    --------
    >>> microwave_radiometer("profiler", [23.8, 31.4, Passband(58.0, outer=1.0)]).channels
    ('1', '2', '3')
    """
    if hasattr(passbands, "shape") and getattr(passbands, "dtype", None) != "object":  # an array may have a unit
        passbands = numbers(passbands, "GHz", "passbands").tolist()
    if isinstance(passbands, str) or not isinstance(passbands, Iterable):
        raise InputError(f"the channels of {name} must be a list of frequencies in GHz or of Passbands")
    if altitude is not None and not (altitude := number(altitude, "m", "altitude")) >= 0:
        raise InputError(f"altitude must be 0 m or more, not {altitude:g}")
    held = tuple(each if isinstance(each, Passband) else Passband(each) for each in passbands)
    channels = _own_channels(name, len(held), "frequency")
    return MicrowaveSounder(name=name, channels=channels, description="user's own", passbands=held, altitude=altitude)


def name_of_file(path: StrPath) -> str:
    """The name that an instrument takes from its response file.

    Parameters
    ----------
    path : str or Path
        The file, which need not exist.

    Returns
    -------
    str
        Its name without the extension, with hyphens for the characters that a label cannot hold.
    """
    stem = re.sub(r"(\.backend_channel_response|\.f_backend)?\.[A-Za-z]\w*$", "", Path(path).name)
    return re.sub(r"[^\w.+-]+", "-", stem).strip("-.+") or "instrument"


def instrument_from_file(path: StrPath, *, unit: str | None = None) -> Radiometer | MicrowaveSounder:
    """Make an instrument from a file of responses, infrared or microwave.

    Parameters
    ----------
    path : str or Path
        A file that `read_responses` reads.
    unit : {"um", "nm", "cm-1", "GHz", "MHz"}, optional
        Of a table's first column, where the file does not settle it.

    Returns
    -------
    Radiometer or MicrowaveSounder
        Named after the file. It is a microwave instrument, without polarisation, if its channels lie below 1000 GHz.
    """
    responses, name = read_responses(path, unit=unit), name_of_file(path)
    microwave = [each.span[1] * _GHZ_IN_A_WAVENUMBER <= HIGHEST_FREQUENCY for each in responses]
    if not any(microwave):
        return radiometer(name, responses)
    if not all(microwave):
        raise InputError("holds both microwave and infrared channels: give each kind a file of its own", path)
    try:
        bands = [Passband.from_response(each.wavenumber * _GHZ_IN_A_WAVENUMBER, each.response) for each in responses]
    except InputError as error:
        raise InputError(error.cause, path) from None
    return microwave_radiometer(name, bands)


def _flat_band(name: str) -> Radiometer | None:
    if not (found := re.fullmatch(rf"{_NUMBER}-{_NUMBER}(cm-1|um|µm|μm)", name)):
        return None
    ends = [float(found[1]), float(found[2])]
    if not 0 < ends[0] < ends[1]:
        raise InputError(f"the band {name} must run from a lower to a higher number, above 0")
    return radiometer(name, [Response(ends if found[3] == "cm-1" else [1e4 / end for end in ends], [1, 1])])


def _passband(name: str) -> Passband | None:
    if found := re.fullmatch(rf"(?:{_NUMBER}\+-)?{_NUMBER}-{_NUMBER}{_UNIT}", name, re.IGNORECASE):
        low, high, polarisation = float(found[2]), float(found[3]), (found["polarisation"] or "").lower() or None
        if high < low:
            raise InputError(f"the band {name} must run from a lower to a higher number")
        if found[1]:
            return Passband(float(found[1]), low, high, polarisation)
        return Passband((low + high) / 2, 0.0, (high - low) / 2, polarisation)
    if found := re.fullmatch(rf"{_NUMBER}(?:\+-{_NUMBER})?(?:\+-{_NUMBER})?(?:w{_NUMBER})?{_UNIT}", name, re.I):
        centre, *offsets, width = (float(text or 0) for text in found.groups()[:4])
        return Passband.from_offsets(centre, offsets, width, (found["polarisation"] or "").lower() or None)
    return None


def band_from_text(text: str) -> Radiometer | MicrowaveSounder | None:
    """Make an instrument of one channel from its description.

    Parameters
    ----------
    text : str
        A flat infrared band such as `8-14um` or `700-720cm-1`, or a microwave channel such as `23.8GHz`, `57-59GHz`,
        `183.31+-6-8GHz` or `183.31+-7w2GHz`, with `-v` or `-h` after it if it is polarised.

    Returns
    -------
    Radiometer or MicrowaveSounder or None
        None if the text has none of these forms.
    """
    text = text.replace("±", "+-")
    if band := _passband(text):
        return microwave_radiometer(text.replace(" ", ""), [band])
    return _flat_band(text)
