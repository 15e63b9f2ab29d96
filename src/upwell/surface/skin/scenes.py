"""From an image file to a file of surface temperature, block by block."""

import warnings
from collections.abc import Mapping, Sequence
from contextlib import ExitStack
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
import xarray as xr

from upwell import io
from upwell._files import StrPath
from upwell._parallel import Progress, no_progress
from upwell.errors import InputError, UpwellWarning, naming
from upwell.instruments.selection import Wanted
from upwell.io.images.image import PER_MICROMETRE, Image, Layer
from upwell.io.images.opening import image_attributes, open_image, open_map
from upwell.io.images.output import check_image_output, image_writer
from upwell.schema import concat_soundings, is_soundings
from upwell.surface.crau.hourly import as_times, profile_for
from upwell.surface.crau.navigation import geostationary_position, geostationary_view
from upwell.surface.skin import atmosphere
from upwell.surface.skin.band import Band
from upwell.surface.skin.retrieval import ATTRIBUTES, check_emissivity
from upwell.surface.skin.solver import InputErrors, Terms, solve
from upwell.surface.skin.summary import Summary

Soundings = xr.Dataset | StrPath | Sequence[StrPath]
_TERMS = ("transmittance", "path_radiance", "sky_radiance")
_KELVIN = (180.0, 360.0)  # a median in this range settles that an image without a unit is in K
_MAP_UNITS = {"emissivity": "1", "elevation": "m", "zenith_angle": "degree"}
_MAP_LIMITS = {"emissivity": (0, 1), "elevation": atmosphere.ELEVATION_LIMITS, "zenith_angle": atmosphere.ZENITH_LIMITS}
_DEFAULT_ERRORS = InputErrors()


def paths_of(soundings: Soundings | None) -> list[StrPath]:
    """The files, if that is how the soundings are given."""
    if soundings is None or isinstance(soundings, xr.Dataset):
        return []
    return list(soundings) if isinstance(soundings, Sequence) and not isinstance(soundings, str) else [soundings]


def read_soundings(soundings: Soundings, **options: Any) -> xr.Dataset:
    """Files of soundings end to end, or one of profiles. The options are those of `upwell.read`."""
    if isinstance(soundings, xr.Dataset):
        return soundings
    parts = [io.read(path, **options) for path in paths_of(soundings)]
    for path, part in zip(paths_of(soundings), parts, strict=True):
        if not is_soundings(part) and (io.kind_of(part) != "profiles" or len(parts) > 1):
            raise InputError(f"holds {io.kind_of(part)}: give files of soundings, or one file of profiles", path)
    return parts[0] if len(parts) == 1 else concat_soundings(parts)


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


def band_of(image: Image, channel: Wanted | None, *engine: Any) -> Band:
    """The channel asked for, else the image's own. A file may name only an instrument, never another file."""
    from upwell.instruments import built_in

    if image.units == "count":
        raise InputError("is a visible image, which holds no temperature", image.path)
    if channel is None and image.channel.partition(":")[0] not in built_in():
        raise InputError("does not say which channel it is: give one with -i, such as tirs-landsat-8:10", image.path)
    if channel is None and not image.channel.partition(":")[2].replace(".", "").isalnum():
        raise InputError(f"names the channel {image.channel[:60]!r}: give one with -i", image.path)
    return Band(image.channel if channel is None else channel, *engine)


def _geostationary_angles(image: Image) -> Layer | None:
    if not {"line", "column"} <= set(image.grid.coords) or "satellite_longitude" not in image.attrs:
        return None
    line, column = (image.grid.coords[name].values for name in ("line", "column"))

    def read(rows: slice) -> np.ndarray:
        return geostationary_view(*geostationary_position(line[rows, None], column)).zenith_angle.astype(np.float32)

    return read


def place_of(image: Image) -> tuple[float, float]:
    """Latitude and longitude of the middle of an image, or NaN."""
    if _geostationary_angles(image) is None:
        return image.grid.centre()
    line, column = (image.grid.coords[name].values.mean() for name in ("line", "column"))
    latitude, longitude = geostationary_position(line, column, satellite_longitude=image.attrs["satellite_longitude"])
    return float(latitude), float(longitude)


def _check_map(name: str, layer: Layer, image: Image) -> None:
    """Refuse a map that serves no pixel at all. It is read only as far as the first that it serves."""
    (low, high), found = _MAP_LIMITS[name], np.nan
    for rows in image.grid.blocks():
        values = abs(layer(rows)) if name == "zenith_angle" else layer(rows)
        if ((values >= low) & (values <= high) & ((values != 0) | (name != "emissivity"))).any():
            return
        found = np.fmax(found, np.fmax.reduce(values, axis=None))
    if np.isnan(found):
        raise InputError("has no value within the image: it may be of another place")
    raise InputError(f"has values such as {found:g}, and no {name.replace('_', ' ')} from {low:g} to {high:g}")


@dataclass
class _Maps:
    """Each input is a number, a layer, or None."""

    image: Image
    inputs: dict[str, Any]

    @classmethod
    def open(cls, stack: ExitStack, image: Image, given: Mapping[str, Any]) -> "_Maps":
        inputs: dict[str, Any] = {}
        for name, unit in _MAP_UNITS.items():
            value = given[name]
            if isinstance(value, str | Path):
                image.files.append(Path(value))
                inputs[name] = open_map(stack, value, image.grid, unit)
                with naming(value):
                    _check_map(name, inputs[name], image)
            elif value is not None and np.ndim(value):
                raise InputError(f"{name} must be a number or the path of a map; `retrieve` takes arrays")
            else:
                inputs[name] = image.layers.get(name) if value is None else float(value)
        if inputs["zenith_angle"] is None:
            inputs["zenith_angle"] = _geostationary_angles(image)
        return cls(image, inputs)

    def on(self, name: str, rows: slice) -> Any:
        value = self.inputs[name](rows) if callable(self.inputs[name]) else self.inputs[name]
        return abs(value) if name == "zenith_angle" and value is not None else value

    def span(self, name: str, limits: tuple[float, float]) -> Any:
        if not callable(self.inputs[name]):
            return self.on(name, slice(0))
        spans = np.array([atmosphere.span_of(self.on(name, rows), limits) for rows in self.image.grid.blocks()])
        return spans[:, 0].min(), spans[:, 1].max()


def _given_terms(band: Band, terms: Sequence[float], errors: InputErrors) -> Terms:
    if len(terms) != 3 or not (0 < terms[0] <= 1 and 0 <= terms[1] < 1e3 and 0 <= terms[2] < 1e3):
        raise InputError(
            f"the terms are a transmittance above 0 and up to 1, then path and sky radiance in {PER_MICROMETRE}"
        )
    scale = band.scale(PER_MICROMETRE)
    return Terms.given(band, terms[0], terms[1] * scale, terms[2] * scale, errors)


def _own_terms(band: Band, image: Image, rows: slice, errors: InputErrors) -> Terms:
    clear, path, sky = (image.layers[name](rows) for name in _TERMS)
    scale = np.float32(band.scale(PER_MICROMETRE))
    return Terms.given(band, clear, path * scale, sky * scale, errors)


def _terms_attributes(band: Band, terms: Terms) -> dict[str, Any]:
    """The terms in the middle of the table, for the record."""
    clear, path, sky = map(float, terms.middle)
    if np.isnan(clear):
        raise InputError("the sounding cannot be simulated for this view")
    scale = band.scale(PER_MICROMETRE)
    values = clear, path / scale, sky / scale
    return {**dict(zip(_TERMS, values, strict=True)), "radiance_units": PER_MICROMETRE}


def surface_temperature_map(
    image: StrPath,
    soundings: Soundings | None = None,
    *,
    output: StrPath | None = None,
    channel: Wanted | None = None,
    terms: Sequence[float] | None = None,
    sounding_options: Mapping[str, Any] | None = None,
    emissivity: float | StrPath | None = None,
    elevation: float | StrPath | None = None,
    zenith_angle: float | StrPath | None = None,
    time: Any = None,
    observer_height: float | None = None,
    reflection: str = "specular",
    keep_clouds: bool = False,
    errors: InputErrors = _DEFAULT_ERRORS,
    engine: str = "fast",
    data: StrPath | None = None,
    threads: int | None = None,
    preview: int | None = None,
    command: str | None = None,
    progress: Progress = no_progress,
    **reading: Any,
) -> xr.Dataset:
    """The `surface_temperature`, `uncertainty` and `flag` of each pixel of an image file, written to `output` if given.

    The dataset that comes back holds every pixel, or with `preview` every so many, up to that number a side: then
    memory does not grow with the image. Its attributes hold the statistics of all pixels.

    The air comes from `soundings` (files or a dataset) at the image's `time` and place; else from `terms`, which are
    transmittance, path and sky radiance in W m⁻² sr⁻¹ µm⁻¹; else from a Landsat level 2 scene itself. `emissivity`,
    `elevation` and `zenith_angle` are numbers or the paths of maps, and default to the image's own, else the
    sounding's. `keep_clouds` solves cloudy pixels too, and `command` is recorded in the file. `reading` takes the
    options of `upwell.io.images.read_image`, and `sounding_options` those of `upwell.read`; the others are those of
    `skin_temperature`.
    """
    with ExitStack() as stack:
        scene = stack.enter_context(open_image(image, **reading))
        scene.time = scene.time if time is None else as_times(time)[0].astype("M8[s]")
        band, units = band_of(scene, channel, engine, data, threads), units_of(scene)
        with naming(scene.path):
            band.scale(units)
        if scene.quantity == "surface_temperature":
            message = f"{scene.path}: holds a surface temperature already, which is now corrected a second time"
            warnings.warn(message, UpwellWarning, stacklevel=2)
        given = {"emissivity": emissivity, "elevation": elevation, "zenith_angle": zenith_angle}
        maps, files = _Maps.open(stack, scene, given), paths_of(soundings)
        if output is not None:
            check_image_output(output, inputs=[*scene.files, *files])
        view = {"observer_height": observer_height, "reflection": reflection}
        if soundings is None and (elevation, zenith_angle, *view.values()) != (None, None, None, "specular"):
            raise InputError(
                "the elevation, the view and the reflection need a sounding: given terms already hold them"
            )
        if soundings is not None:
            with naming(files[0] if len(files) == 1 else None):
                soundings = read_soundings(soundings, **sounding_options or {})
                soundings = profile_for(soundings, scene.time, *place_of(scene))
        table, attrs = _atmosphere(band, maps, soundings, terms, errors, view)
        if maps.inputs["emissivity"] is None:
            maps.inputs["emissivity"] = 1.0
        if not callable(maps.inputs["emissivity"]):
            check_emissivity(maps.inputs["emissivity"])
            attrs["emissivity"] = maps.inputs["emissivity"]
        attrs = image_attributes(scene) | attrs | {"title": "Surface temperature", "channel": band.label} | band.record
        summary, write = Summary(scene.grid, preview, scene.path), None
        if output is not None:
            options = given | view | reading | {"terms": terms, "keep_clouds": keep_clouds, "uncertainty": vars(errors)}
            options = {
                key: Path(value).name if key in given and isinstance(value, str | Path) else value
                for key, value in options.items()
                if value is not None
            }
            attrs |= io.provenance(command=command, inputs=[*scene.files, *files], options=options | {"engine": engine})
            write = stack.enter_context(image_writer(output, scene.grid, ATTRIBUTES, attrs))
        settings: dict[str, Any] = {"errors": errors, "keep_clouds": keep_clouds, "threads": threads}
        for rows in scene.grid.blocks():
            values, flags = scene.read(rows)
            air = table or _own_terms(band, scene, rows, errors)
            where = {name: maps.on(name, rows) for name in ("elevation", "zenith_angle") if soundings is not None}
            result = solve(band, values, units, maps.on("emissivity", rows), air, flags=flags, **where, **settings)
            summary.add(rows, result)
            if write:
                write(rows, result)
            progress("solving", rows.stop, scene.grid.shape[0])
    return summary.dataset(ATTRIBUTES, attrs)


def _atmosphere(
    band: Band,
    maps: _Maps,
    profile: xr.Dataset | None,
    terms: Sequence[float] | None,
    errors: InputErrors,
    view: Mapping[str, Any],
) -> tuple[Terms | None, dict[str, Any]]:
    """The table of terms, or None if each pixel has its own, and the attributes that say where it is from."""
    image = maps.image
    if profile is not None and terms is not None:
        raise InputError("give a sounding or the terms, not both")
    if terms is not None:
        table = _given_terms(band, terms, errors)
        return table, {"atmosphere": "given terms", **_terms_attributes(band, table)}
    if profile is None:
        if not set(_TERMS) <= set(image.layers):
            raise InputError("holds no atmospheric terms: give --sounding or --terms", image.path)
        return None, {"atmosphere": "the scene's own terms"}
    if maps.inputs["emissivity"] is None and "emissivity" in profile:
        if profile["emissivity"].size != 1:
            raise InputError("the profile's emissivity is a spectrum: give a number or a map for an image file")
        maps.inputs["emissivity"] = profile["emissivity"].item()
    spans = maps.span("elevation", atmosphere.ELEVATION_LIMITS), maps.span("zenith_angle", atmosphere.ZENITH_LIMITS)
    table = atmosphere.terms_table(band, profile, *spans, errors, record=True, **view)
    far = {name: profile[name].item() for name in ("hours_from_sounding", "km_from_sounding") if name in profile}
    station = str(profile["station"].item()) if "station" in profile.variables else ""
    return table, {"atmosphere": f"sounding {station}".strip(), **far, **_terms_attributes(band, table)}
