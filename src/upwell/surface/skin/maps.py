"""What goes with an image, pixel by pixel: its emissivity, elevation, viewing angle and cloud mask."""

import warnings
from collections.abc import Callable, Mapping, Sequence
from contextlib import ExitStack
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

import numpy as np

from upwell._files import StrPath
from upwell.errors import InputError, UpwellWarning, naming
from upwell.io.images.image import Image, Layer, PixelFlag
from upwell.io.images.masks import cloud_flags
from upwell.io.images.opening import image_at, open_images, open_map, split_variable
from upwell.schema.values import numbers
from upwell.surface.skin import atmosphere
from upwell.surface.skin.geometry import geostationary_angles, satellite_of

_MAP_UNITS = {"emissivity": "1", "elevation": "m", "zenith_angle": "degree"}
_MAP_LIMITS = {"emissivity": (0, 1), "elevation": atmosphere.ELEVATION_LIMITS, "zenith_angle": atmosphere.ZENITH_LIMITS}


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
class Maps:
    """Each of the `inputs` is a number, a layer, or None. `angle_source` says where the viewing angle is from."""

    image: Image
    inputs: dict[str, Any]
    angle_source: str = "given"

    @classmethod
    def open(cls, stack: ExitStack, image: Image, given: Mapping[str, Any]) -> "Maps":
        """The numbers and files that the caller gave, and a geostationary view where the image has no angles."""
        maps = cls(image, dict.fromkeys(_MAP_UNITS))
        for name, unit in _MAP_UNITS.items():
            if isinstance(value := given[name], str | Path):
                image.files.append(Path(value))
                maps.inputs[name] = open_map(stack, value, image.grid, unit)
                with naming(value):
                    _check_map(name, maps.inputs[name], image)
            elif value is not None:
                if (array := numbers(value, unit, name)).ndim or np.isnan(array):
                    raise InputError(f"{name} must be a number or the path of a map; `retrieve` takes arrays")
                maps.inputs[name] = float(array)
        if given["zenith_angle"] is not None:
            return maps
        if "zenith_angle" in image.layers:
            maps.angle_source = "the image's own"
        elif angles := geostationary_angles(image):
            maps.inputs["zenith_angle"] = angles
            maps.angle_source = f"from the satellite at {satellite_of(image.attrs)[1]:g}° E"
        return maps

    def of(self, image: Image) -> "Maps":
        """For one time of the stack, with its own layers where nothing was given."""
        inputs = {name: image.layers.get(name) if value is None else value for name, value in self.inputs.items()}
        return replace(self, image=image, inputs=inputs)

    def on(self, name: str, rows: slice) -> Any:
        value = self.inputs[name](rows) if callable(self.inputs[name]) else self.inputs[name]
        return abs(value) if name == "zenith_angle" and value is not None else value

    def span(self, name: str) -> Any:
        """A layer's lowest and highest usable value; a number or None as it is."""
        if not callable(self.inputs[name]):
            return self.on(name, slice(0))
        blocks = self.image.grid.blocks()
        spans = np.array([atmosphere.span_of(self.on(name, rows), _MAP_LIMITS[name]) for rows in blocks])
        return spans[:, 0].min(), spans[:, 1].max()


def _masked(image: Image, clouds: Callable[[slice], np.ndarray], path: Path, name: str) -> Image:
    def read(rows: slice) -> tuple[np.ndarray, np.ndarray]:
        values, flags = image.read(rows)
        with naming(path):
            return values, flags | clouds(rows)

    return replace(image, read=read, attrs=image.attrs | {"cloud_mask": name})


def with_cloud_mask(stack: ExitStack, images: Sequence[Image], mask: StrPath | None) -> list[Image]:
    """The images with the flags of the mask given, `FILE` or `FILE:VARIABLE`, or else of their file's own."""
    first = images[0]
    if mask is None and not first.mask_name:
        return list(images)
    path, variable = (first.path, first.mask_name) if mask is None else split_variable(mask)
    masks = stack.enter_context(open_images(path, band=variable, is_mask=True))
    if mask is not None:
        first.files.append(path)
    layers = [cloud_flags(image_at(masks, image.time), image.grid) for image in images]
    try:
        with naming(path):
            has_state = [(layers[0](rows) != PixelFlag.MISSING_INPUT).any() for rows in first.grid.blocks()]
            if not any(has_state):
                raise InputError("the cloud mask has no value within the image: it may be of another place")
    except InputError as error:
        if mask is not None:
            raise
        warnings.warn(f"{error}. The mask {variable} is not used", UpwellWarning, stacklevel=3)
        return list(images)
    name = path.name if variable is None else f"{path.name}:{variable}"
    return [_masked(image, layer, path, name) for image, layer in zip(images, layers, strict=True)]
