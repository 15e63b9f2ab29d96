"""The thermal bands of Landsat 5, 7, 8 and 9, level 1 and level 2, by their MTL file."""

import re
import tarfile
import warnings
from contextlib import ExitStack
from dataclasses import replace
from pathlib import Path, PureWindowsPath

import numpy as np

from upwell.errors import InputError, UpwellWarning
from upwell.io.images.geotiff import Raster
from upwell.io.images.image import PER_MICROMETRE, Choices, Counts, Image, Layer, PixelFlag, time_from_text

_MAX_MTL_BYTES = 2**20
_MAX_MEMBERS = 1000
_INSTRUMENTS = {  # the bands as the MTL names them; the first is the default
    "5": ("tm-landsat-5", ("6",)),
    "7": ("etm-landsat-7", ("6_VCID_1", "6_VCID_2")),
    "8": ("tirs-landsat-8", ("10", "11")),
    "9": ("tirs-landsat-9", ("10", "11")),
}
# The scales of level 2's intermediate bands are in USGS's product guide, not in the MTL.
_RADIANCE, _FRACTION = Counts(1e-3, fill=(-9999,)), Counts(1e-4, fill=(-9999,))
_LEVEL_2 = {
    "transmittance": ("ATMOSPHERIC_TRANSMITTANCE", _FRACTION),
    "path_radiance": ("UPWELL_RADIANCE", _RADIANCE),
    "sky_radiance": ("DOWNWELL_RADIANCE", _RADIANCE),
    "emissivity": ("EMISSIVITY", _FRACTION),
}


def _decoded(content: bytes) -> str:
    return content.decode("utf-16" if content[:2] in (b"\xff\xfe", b"\xfe\xff") else "utf-8-sig", "replace")


def is_mtl(head: bytes) -> bool:
    return bool(re.match(r"\s*GROUP\s*=\s*(L1|LANDSAT)_METADATA_FILE", _decoded(head)))


def mtl_of(path: Path) -> tuple[Path, str | None] | None:
    """The MTL file of a scene's folder, or of one of its thermal band files, with that band."""
    if path.is_dir():
        found = [each for each in path.iterdir() if each.name.upper().endswith("_MTL.TXT") and each.name[0] != "."]
        if len(found) != 1:
            raise InputError(f"is a folder with {len(found)} Landsat MTL files, not one", path)
        return found[0], None
    named = re.fullmatch(r"(L\w+?)_(?:ST_TRAD|(ST_B\d+)|B(6|6_VCID_[12]|10|11))\.TIFF?", path.name, re.IGNORECASE)
    if named and (mtl := path.with_name(f"{named[1]}_MTL.txt")).is_file():
        return mtl, named[2] or named[3]
    return None


class _Product:
    """The MTL's entries, and the files that it names: beside it, or in the same tar file."""

    def __init__(self, stack: ExitStack, path: Path, packed: bool) -> None:
        self.stack, self.path, self.packed, self.files = stack, path, packed, [path]
        if packed:
            content = self._unpack()
        else:
            self.members = {each.name.upper(): each.name for each in path.parent.iterdir()}
            with path.open("rb") as stream:
                content = stream.read(_MAX_MTL_BYTES)
        self.entries: dict[str, tuple[str, int]] = {}
        for number, line in enumerate(_decoded(content).splitlines(), 1):
            key, _, value = line.partition("=")  # level 2 repeats level 1's keys further down
            self.entries.setdefault(key.strip(), (value.strip(' \t"\0'), number))

    def _unpack(self) -> bytes:
        try:
            with tarfile.open(self.path) as archive:
                members = [each for each, _ in zip(archive, range(_MAX_MEMBERS), strict=False) if each.isfile()]
                self.members = {Path(each.name).name.upper(): each.name.removeprefix("./") for each in members}
                found = [each for each in members if re.fullmatch(r"\w+_MTL\.TXT", Path(each.name).name.upper())]
                if len(found) != 1 or (stream := archive.extractfile(found[0])) is None:
                    raise InputError(f"is a tar file with {len(found)} Landsat MTL files, not one", self.path)
                return stream.read(_MAX_MTL_BYTES)
        except (tarfile.TarError, EOFError) as error:
            raise InputError(f"cannot be read as a tar file: it may be cut short ({error})", self.path) from error

    def text(self, key: str) -> str:
        if key not in self.entries:
            raise InputError(f"has no {key}: it may be cut short, or older than USGS's format of 2012", self.path)
        return self.entries[key][0]

    def number(self, key: str) -> float:
        if not re.fullmatch(r"[-+]?\d*\.?\d+([eE][-+]?\d\d?)?", text := self.text(key)):
            raise InputError(f"{key} is {text[:40]!r}, not a number", self.path, self.entries[key][1])
        return float(text)

    def raster(self, key: str, like: Raster | None = None) -> Raster | None:
        """The file that FILE_NAME_`key` names, if it is there. A folder in the name is ignored."""
        name = PureWindowsPath(self.entries.get(f"FILE_NAME_{key}", ("", 0))[0]).name
        if (member := self.members.get(name.upper())) is None:
            return None
        raster = Raster(self.stack, self.path, member) if self.packed else Raster(self.stack, self.path.parent / member)
        if like is not None and not like.grid.matches(raster.grid):
            raise InputError(f"is not on the grid of {like.path.name}", raster.path)
        self.files += [] if self.packed else [raster.path]
        return raster

    def needed(self, key: str) -> Raster:
        if (raster := self.raster(key)) is None:
            name = self.text(f"FILE_NAME_{key}")
            raise InputError(f"{name} is not beside it", self.path, self.entries[f"FILE_NAME_{key}"][1])
        return raster


def _level_1_counts(product: _Product, band: str) -> Counts:
    """From the radiance limits: older files round RADIANCE_MULT to two digits, which is worth 0.4 K."""
    low, high = (product.number(f"RADIANCE_{end}_BAND_{band}") for end in ("MINIMUM", "MAXIMUM"))
    least, most = (product.number(f"QUANTIZE_CAL_{end}_BAND_{band}") for end in ("MIN", "MAX"))
    if not (low < high and least < most):
        raise InputError(f"band {band} has no valid calibration: its limits do not rise", product.path)
    gain = (high - low) / (most - least)
    return Counts(gain, low - gain * least, (0,), least, most)


def _temperature_counts(product: _Product, band: str) -> Counts:
    scale, offset = (product.number(f"TEMPERATURE_{part}_BAND_ST_B{band}") for part in ("MULT", "ADD"))
    return Counts(scale, offset, (0,))


def _quality_table(collection: int) -> np.ndarray:
    """The flags for each value of the quality band, whose bits differ between collections."""
    value = np.arange(2**16)

    def high(bit: int) -> np.ndarray:
        return (value >> bit) & 3 == 3

    if collection >= 2:  # bits 1 to 4: dilated cloud, cirrus, cloud, shadow
        cloud, shadow = value & 0b1110 != 0, value & 16 != 0
    elif collection == 1:
        cloud, shadow = (value & 16 != 0) | high(11), high(7)
    else:
        cloud, shadow = high(14) | high(12), value < 0
    table = ((value & 1) | cloud * int(PixelFlag.CLOUD) | shadow * int(PixelFlag.CLOUD_SHADOW)).astype(np.uint8)
    if collection < 2:
        return table
    # Snow and water at once (bits 5 and 7) is no value of collection 2: the band is collection 1's, under a new name.
    return np.where(value & 0b10100000 == 0b10100000, _quality_table(1), table)


def _layers(product: _Product, thermal: Raster, band: str, level_2: bool) -> dict[str, Layer]:
    def layer(raster: Raster, counts: Counts) -> Layer:
        return lambda rows: counts(raster.rows(rows))[0]

    wanted = {"zenith_angle": ("ANGLE_SENSOR_ZENITH_BAND_4", Counts(0.01))}
    if level_2:
        wanted |= _LEVEL_2 | {"usgs_surface_temperature": (f"BAND_ST_B{band}", _temperature_counts(product, band))}
    rasters = {name: (product.raster(key, thermal), counts) for name, (key, counts) in wanted.items()}
    return {name: layer(raster, counts) for name, (raster, counts) in rasters.items() if raster is not None}


def open_landsat(stack: ExitStack, path: Path, choices: Choices, *, packed: bool = False) -> Image:
    """A thermal band's radiance, with the flags of the quality band if that is there.

    Level 2 also gives USGS's atmospheric terms, emissivity and temperature, of those that are there. Its band
    `ST_B10` or `ST_B6` is that temperature.
    """
    for name in ("units", "scale", "offset", "fill", "saturation"):
        if getattr(choices, name) is not None:
            raise InputError(f"is a Landsat scene, which brings its own calibration: leave out --{name}", path)
    product = _Product(stack, path, packed)
    if (spacecraft := product.text("SPACECRAFT_ID"))[-1:] not in _INSTRUMENTS:
        raise InputError(
            f"is of {spacecraft[:40]}, not Landsat 5, 7, 8 or 9", path, product.entries["SPACECRAFT_ID"][1]
        )
    instrument, bands = _INSTRUMENTS[spacecraft[-1]]
    level_2 = product.entries.get("PROCESSING_LEVEL", ("", 0))[0].startswith("L2")
    bands = (bands[0].partition("_")[0],) if level_2 else bands
    if product.entries.get("PROCESSING_LEVEL", ("", 0))[0] == "L2SR":
        raise InputError("is a level 2 scene that holds reflectance only: the level 1 scene has the thermal band", path)
    is_temperature = level_2 and (choices.band or "").upper().startswith("ST_")
    if is_temperature and choices.as_radiance:
        cause = "the surface temperature is USGS's result, so the scene's radiance, ST_TRAD, is read in its place"
        warnings.warn(f"{path}: {cause}", UpwellWarning, stacklevel=2)
        is_temperature = False
    wanted = (choices.band or "").upper().removeprefix("ST_").removeprefix("B")
    if (band := next((each for each in bands if wanted in ("", each, each.partition("_")[0])), None)) is None:
        raise InputError(f"has no thermal band {choices.band!r}, only {' and '.join(bands)}", path)
    if is_temperature:
        thermal, counts = product.needed(f"BAND_ST_B{band}"), _temperature_counts(product, band)
    elif level_2:
        top = f"RADIANCE_MAXIMUM_BAND_{_INSTRUMENTS[spacecraft[-1]][1][0]}"
        saturated = product.number(top) * 1e3 - 1 if top in product.entries else np.inf  # as it is after rounding
        thermal, counts = product.needed("THERMAL_RADIANCE"), replace(_RADIANCE, highest=saturated)
    else:
        thermal, counts = product.needed(f"BAND_{band}"), _level_1_counts(product, band)
    quality = product.raster("QUALITY_L1_PIXEL", thermal) or product.raster("BAND_QUALITY", thermal)
    table = _quality_table(int(product.number("COLLECTION_NUMBER")) if "COLLECTION_NUMBER" in product.entries else 0)

    def read(rows: slice) -> tuple[np.ndarray, np.ndarray]:
        values, flags = counts(thermal.rows(rows))
        return values, flags if quality is None else flags | table[quality.rows(rows).astype(np.uint16, copy=False)]

    time = time_from_text(f"{product.text('DATE_ACQUIRED')}T{product.text('SCENE_CENTER_TIME')}")
    channel, layers = f"{instrument}:{band.partition('_')[0]}", _layers(product, thermal, band, level_2)
    attrs = {"cloud_mask": "none" if quality is None else quality.path.name}
    units, quantity = ("K", "surface_temperature") if is_temperature else (PER_MICROMETRE, "")
    return Image(path, thermal.grid, read, units, channel, time, layers, product.files, attrs, quantity)
