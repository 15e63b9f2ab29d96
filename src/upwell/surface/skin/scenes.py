"""From an image file to a file of surface temperature, block by block."""

import warnings
from collections.abc import Iterator, Mapping, Sequence
from contextlib import ExitStack
from dataclasses import replace
from itertools import chain
from pathlib import Path
from typing import Any

import numpy as np
import xarray as xr

from upwell import io
from upwell._files import StrPath
from upwell._parallel import Progress, no_progress
from upwell.errors import InputError, UpwellWarning, naming
from upwell.instruments.selection import Wanted
from upwell.io.images.image import Image, one_time
from upwell.io.images.opening import image_at, image_attributes, open_images
from upwell.io.images.output import check_image_output, image_writer
from upwell.schema.values import Difference, accepts
from upwell.surface.skin.air import ChosenProfiles, Settings, SoundingAir, TermsAir, warn_of_sunlight
from upwell.surface.skin.channels import band_of, channel_matcher, measured
from upwell.surface.skin.geometry import extent_of
from upwell.surface.skin.maps import Maps, with_cloud_mask
from upwell.surface.skin.retrieval import ATTRIBUTES
from upwell.surface.skin.solver import InputErrors
from upwell.surface.skin.soundings import Soundings, paths_of, read_soundings
from upwell.surface.skin.summary import Summary

_DEFAULT_ERRORS = InputErrors()


def _at_time(images: Sequence[Image], time: Any) -> list[Image]:
    """A time chooses from a stack, and replaces that of a single image."""
    if time is None:
        return list(images)
    time = one_time(time).astype("M8[s]")
    if len(images) > 1:
        return [image_at(images, time)]
    attrs = {key: value for key, value in images[0].attrs.items() if key != "time_source"}
    return [replace(images[0], time=time, pixel_times=None, attrs=attrs)]


def _seen_from(images: Sequence[Image], satellite_longitude: float) -> list[Image]:
    if not abs(satellite_longitude) <= 360 or not extent_of(images[0])[0].size:
        cause = "the satellite's longitude must be within ±360°, and needs an image that says where its pixels lie"
        raise InputError(cause, images[0].path)
    position = {"satellite_longitude": satellite_longitude, "satellite_latitude": 0.0}
    return [replace(image, attrs=image.attrs | position) for image in images]


def _observer_height(image: Image, given: float | None) -> float | None:
    height = image.attrs.get("observer_height") if given is None else given
    if height is None and "scanner_band" in image.attrs:
        raise InputError(
            "is an airborne scan that does not say how high it was flown: give --observer-height", image.path
        )
    return height


def _sounding_airs(
    settings: Settings, chosen: ChosenProfiles, maps: Sequence[Maps], view: Mapping[str, Any], margin: float | None
) -> Iterator[SoundingAir]:
    """The air of each time, made when its turn comes."""
    for step, (rows, own) in enumerate(zip(chosen.rows, maps, strict=True)):
        profiles = {half_hour: chosen.profiles.isel(profile=[row]) for half_hour, row in rows.items()}
        air = SoundingAir(settings, own, profiles, view, margin)
        if step == 0:
            air.warn_of_nadir()
        yield air


def _recorded(options: Mapping[str, Any]) -> dict[str, Any]:
    """The options that were given, with each map by its name alone."""
    maps = ("emissivity", "elevation", "zenith_angle", "cloud_mask")
    return {
        key: Path(value).name if key in maps and isinstance(value, str | Path) else value
        for key, value in options.items()
        if value is not None
    }


@accepts(observer_height="m", satellite_longitude="degree", cloud_margin=Difference("K"))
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
    satellite_longitude: float | None = None,
    time: Any = None,
    observer_height: float | None = None,
    reflection: str = "specular",
    cloud_mask: StrPath | None = None,
    cloud_margin: float | None = None,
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
    """The skin temperature of each pixel of an image file, or of a stack of times, worked out block by block.

    Parameters
    ----------
    image : path
        A file that `upwell.io.images.read_image` reads.
    soundings : xarray.Dataset or paths, optional
        The nearest station's are interpolated to each pixel's time, to the half hour. Without them or `terms`, the
        image must be a Landsat level 2 scene, which has its own terms.
    output : path, optional
        A `.tif`, `.nc`, `.csv` or `.xlsx` file to write.
    channel : str, optional
        The default is the image's own. In a file of several channels it chooses one.
    terms : three floats, optional
        In place of soundings: the transmittance, and the path and sky radiance in W m⁻² sr⁻¹ µm⁻¹. They need no model.
    sounding_options : dict, optional
        The options of `upwell.read`.
    emissivity : float or path, optional
        A number or a map. The default is the image's own, else the profile's, else 1.
    elevation : float or path, optional
        Of the ground, −500 to 9000 m. The default is the profile's first level.
    zenith_angle : float or path, optional
        Degrees at the surface; a map's go up to 85. The default is the image's own, or follows from its geostationary
        satellite's position. Failing these it is the profile's, or nadir with a warning.
    satellite_longitude : float, optional
        Degrees east, of a geostationary satellite whose position the image does not give.
    time : time, optional
        UTC. It replaces a single image's time, and chooses one of a stack.
    observer_height : float, optional
        Of an aircraft, in m above sea level. The default is a scan's own, else space.
    reflection : {"specular", "lambertian"}
        How the surface reflects the sky.
    cloud_mask : path, optional
        `FILE` or `FILE:VARIABLE`: 0 for clear and 1 for cloud, or classes with CF's `flag_meanings`. The default is
        the image's own.
    cloud_margin : float, optional
        A pixel whose skin comes out over this many K colder than the air at the ground is cloud. The default is 25
        where there is no mask. It needs soundings.
    keep_clouds : bool
        Give cloudy pixels a temperature too. They keep their flag.
    errors : InputErrors
        The uncertainties of the inputs.
    engine, data, threads
        As for `upwell.simulate`.
    preview : int, optional
        Return only every so many pixels, up to this number a side, so that memory does not grow with the image.
    command : str, optional
        The command line, to be recorded in the file.
    progress : callable, optional
        Called with a stage, the number done and the total.
    **reading
        The options of `upwell.io.images.read_image`.

    Returns
    -------
    xarray.Dataset
        `surface_temperature` and `uncertainty` in K, and `flag`, on the image's grid; for a stack, after `time`. The
        attributes hold the statistics of all pixels, and the viewing angle and terms of the first time.
    """
    given = {"emissivity": emissivity, "elevation": elevation, "zenith_angle": zenith_angle}
    if soundings is not None and terms is not None:
        raise InputError("give a sounding or the terms, not both")
    of_the_view = (elevation, zenith_angle, satellite_longitude, observer_height)
    if soundings is None and (any(each is not None for each in of_the_view) or reflection != "specular"):
        raise InputError("the elevation, the view and the reflection need a sounding: given terms already hold them")
    if cloud_margin is not None and (soundings is None or not cloud_margin >= 0):
        raise InputError("the cloud margin must be 0 K or more, and needs a sounding")
    with ExitStack() as stack:
        opened = open_images(image, is_wanted=channel_matcher(channel, data), as_radiance=True, **reading)
        images = _at_time(stack.enter_context(opened), time)
        band = band_of(images[0], channel, engine, data, threads, modelled=soundings is not None)
        images = with_cloud_mask(stack, [measured(each) for each in images], cloud_mask)
        if satellite_longitude is not None:
            images = _seen_from(images, satellite_longitude)
        first, files = images[0], paths_of(soundings)
        with naming(first.path):
            band.scale(first.units)
        if first.quantity == "surface_temperature":
            message = f"{first.path}: holds a surface temperature already, which is now corrected a second time"
            warnings.warn(message, UpwellWarning, stacklevel=2)
        common = Maps.open(stack, first, given)
        maps = [common.of(each) for each in images]
        if output is not None:
            check_image_output(output, inputs=[*first.files, *files])
        warn_of_sunlight(band, images)

        settings = Settings(band=band, errors=errors, keep_clouds=keep_clouds, threads=threads)
        view = {"observer_height": observer_height, "reflection": reflection}
        airs: Iterator[SoundingAir | TermsAir] = (TermsAir(settings, each, terms) for each in maps)
        if soundings is not None:
            view["observer_height"] = _observer_height(first, observer_height)
            with naming(files[0] if len(files) == 1 else None):
                chosen = ChosenProfiles.choose(read_soundings(soundings, **sounding_options or {}), images)
                chosen.check(maps[0])
            airs = _sounding_airs(settings, chosen, maps, view, cloud_margin)
        first_air = next(airs)

        attrs = {"cloud_mask": "none", **image_attributes(first), **first_air.attrs, **band.record}
        attrs |= {"title": "Surface temperature", "channel": band.label}
        times = np.array([each.time for each in images]) if len(images) > 1 else None
        if times is not None:
            attrs.pop("time", None)
        summary, write = Summary(first.grid, preview, first.path, times), None
        if output is not None:
            options = given | view | reading | {"terms": terms, "keep_clouds": keep_clouds, "uncertainty": vars(errors)}
            options |= {"cloud_mask": cloud_mask, "cloud_margin": cloud_margin, "engine": engine}
            attrs |= io.provenance(command=command, inputs=[*first.files, *files], options=_recorded(options))
            write = stack.enter_context(image_writer(output, first.grid, ATTRIBUTES, attrs, times))
        lines = first.grid.shape[0]
        for step, air in enumerate(chain([first_air], airs)):
            for rows in first.grid.blocks():
                block = air.solve(rows)
                summary.add(step, rows, block)
                if write:
                    write(step, rows, block)
                progress("solving", step * lines + rows.stop, len(images) * lines)
    return summary.dataset(ATTRIBUTES, attrs)
