"""Which channel an image is of, and in which unit."""

import warnings
from collections.abc import Callable
from dataclasses import replace

import numpy as np

from upwell import instruments
from upwell._files import StrPath
from upwell.errors import InputError, UpwellWarning
from upwell.instruments.selection import Wanted
from upwell.io.images.image import ChannelNames, Image, unit_name
from upwell.surface.skin.band import Band
from upwell.surface.skin.microflicks import band_limits, temperature_from_microflick
from upwell.transfer.engines.plan import requests_for

_KELVIN = (180.0, 360.0)  # a median in this range settles that an image without a unit is in K
_BROAD_BAND = "8-14um"  # has a built-in model, and stands in for a scanner's 9-13um


def units_of(image: Image) -> str:
    """The image's unit. Without one, only values that can be nothing but kelvin are taken."""
    if image.units:
        return image.units
    for rows in image.grid.blocks():
        if (values := (block := image.read(rows)[0])[np.isfinite(block) & (block != 0)]).size:
            is_byte = values.max() <= 255 and np.all(values == np.round(values))
            if _KELVIN[0] < np.median(values) < _KELVIN[1] and not is_byte:
                return "K"
            cause = f"has no unit, and its values, around {np.median(values):g}, do not settle it"
            raise InputError(f"{cause}: give --units, with --scale and --offset for counts", image.path)
    return "K"


def measured(image: Image) -> Image:
    """The image with its unit settled. A scanner's microflicks become K by the curve of its own band."""
    units, band = units_of(image), image.attrs.get("scanner_band")
    if band is None or unit_name(units) != "microflick":
        return replace(image, units=units)

    def kelvin(rows: slice) -> tuple[np.ndarray, np.ndarray]:
        radiance, flags = image.read(rows)
        return temperature_from_microflick(radiance, band=band).astype(np.float32), flags

    return replace(image, units="K", read=kelvin)


def _label_of(names: ChannelNames) -> str | None:
    return instruments.label_of(*names) if all(names) else None


def _labels(channel: Wanted, data: StrPath | None) -> list[str]:
    return [label for request in requests_for(channel, data) for label in request.instrument.labels(request.channels)]


def channel_matcher(channel: Wanted | None, data: StrPath | None) -> Callable[[ChannelNames], bool] | None:
    """The test by which the channel asked for is found among those of a file."""
    if channel is None:
        return None
    return lambda names: (label := _label_of(names)) is not None and label in _labels(channel, data)


def is_own_channel(image: Image) -> bool:
    """Whether the image says which channel it is."""
    return bool(image.channel or _label_of(image.names))


def _own_label(image: Image) -> str:
    """A file may name only an instrument, never another file."""
    instrument, _, name = image.channel.partition(":")
    if instrument in instruments.built_in():
        if not name.replace(".", "").isalnum():
            raise InputError(f"names the channel {image.channel[:60]!r}: give one with -i", image.path)
        return image.channel
    if label := _label_of(image.names._replace(name=image.channel or image.names.name)):
        return label
    if image.names.platform or image.names.sensor:
        cause = f"is of {' '.join(filter(None, image.names))[:80]!r}, which names no built-in channel"
    else:
        cause = "does not say which channel it is"
    raise InputError(f"{cause}: give one with -i, such as tirs-landsat-8:10", image.path)


def _scanner_channel(image: Image, needs_fast_model: bool) -> str:
    own = image.attrs["scanner_band"]
    band_limits(own)
    if own != "9-13um" or not needs_fast_model:
        return own
    message = f"{image.path}: the air is that of the band {_BROAD_BAND}; for the scanner's {own}, use the exact engine"
    warnings.warn(message, UpwellWarning, stacklevel=3)
    return _BROAD_BAND


def band_of(
    image: Image,
    channel: Wanted | None,
    engine: str = "fast",
    data: StrPath | None = None,
    threads: int | None = None,
    *,
    modelled: bool = True,
) -> Band:
    """The channel asked for, else the image's own. One that is at odds with the image is refused or warned of."""
    if image.units == "count":
        raise InputError("is a visible image, which holds no temperature", image.path)
    scanner = image.attrs.get("scanner_band")
    if channel is None:
        channel = _scanner_channel(image, modelled and engine == "fast") if scanner else _own_label(image)
    band = Band(channel, engine, data, threads, modelled=modelled)
    if scanner and not band_limits(scanner)[0] <= 1e4 / band.wavenumber <= band_limits(scanner)[1]:
        raise InputError(f"is a scan in the band {scanner}, and {band.label} lies outside that", image.path)
    own = _label_of(image.names)
    if own not in (None, band.label) and band.label.partition(":")[0] in instruments.built_in():
        warnings.warn(f"{image.path}: is of {own}, and is read as {band.label}", UpwellWarning, stacklevel=3)
    return band
