"""An airborne line scanner: calibration and geometry (Villeneuve, Fortin et al., chapters 3 to 5).

A microflick is 1e-6 W cm⁻² sr⁻¹ µm⁻¹, or 0.01 W m⁻² sr⁻¹ µm⁻¹. Temperatures are in K, angles in degrees.
"""

from typing import NamedTuple

import numpy as np
import xarray as xr
from numpy.typing import ArrayLike

from upwell.errors import InputError
from upwell.io.images.image import one_time
from upwell.physics import solar_position
from upwell.schema.values import accepts, numbers
from upwell.surface.skin.microflicks import microflick_from_temperature
from upwell.surface.skin.microflicks import temperature_from_microflick as temperature_from_microflick

GENERATIONS = {"old": (2.5e-3, 716, 74.0), "new": (2.06e-3, 1024, 79.2)}
"""Of the DS-1260 before and since April 1986: the instantaneous field of view in rad, pixels a line, whole field."""


class Calibration(NamedTuple):
    """Microflicks = `gain` × count + `offset` (eq. 3.7, C1 and C2)."""

    gain: np.ndarray
    offset: np.ndarray

    def radiance(self, counts: ArrayLike) -> np.ndarray:
        """Microflicks. Constants with one value a scan line apply along the first axis."""
        counts = numbers(counts, None, "the counts").astype(float)
        gain, offset = (np.reshape(each, np.shape(each) + (1,) * (counts.ndim - np.ndim(each))) for each in self)
        if np.size(gain) != 1 and len(gain) != len(counts):
            raise InputError(f"there are constants for {len(gain)} lines, and {len(counts)} lines of counts")
        return gain * counts + offset


@accepts(cold_temperature="K", hot_temperature="K", cold_count=None, hot_count=None, video_gain=None, video_offset=None)
def blackbody_calibration(
    cold_temperature: ArrayLike,
    hot_temperature: ArrayLike,
    cold_count: ArrayLike,
    hot_count: ArrayLike,
    *,
    video_gain: ArrayLike | None = None,
    video_offset: ArrayLike = 0.0,
    band: str = "9-13um",
) -> Calibration:
    """The line from counts to microflicks through two black bodies (eq. 3.7, section 3.3.2.2).

    Each argument is a number, or one value for each scan line.

    Parameters
    ----------
    cold_temperature, hot_temperature : array_like
        Of the black bodies, 233.15 to 373.15 K.
    cold_count, hot_count : array_like
        Their counts. The old generation records them on the image's own scale, and the new one in 12 bits.
    video_gain, video_offset : array_like, optional
        For the new generation: on the image's scale a black body is (count − cold count − offset) × gain.
    band : {"9-13um", "4.5-5um"}
        The scanner's band.

    Returns
    -------
    Calibration
        Its `gain` and `offset`, and the method `radiance(counts)`.
    """
    cold, hot = (microflick_from_temperature(each, band=band) for each in (cold_temperature, hot_temperature))
    if not np.all(cold < hot):
        raise InputError("the black bodies must be from 233.15 to 373.15 K, and the hot one the warmer")
    low, high = np.asarray(cold_count, float), np.asarray(hot_count, float)
    if video_gain is not None:
        low, high = ((count - low - np.asarray(video_offset)) * np.asarray(video_gain) for count in (low, high))
    elif np.any(video_offset):
        raise InputError("a video offset needs a video gain")
    if not np.all(low < high):
        raise InputError("the hot black body must have the higher count, and the video gain must be above 0")
    gain = (hot - cold) / (high - low)
    return Calibration(gain, cold - gain * low)


def generation_of(name: str) -> tuple[float, int, float]:
    if name not in GENERATIONS:
        raise InputError(f"the generation must be {' or '.join(GENERATIONS)}, not {name!r}")
    return GENERATIONS[name]


@accepts(column=None)
def scan_angle(column: ArrayLike, *, generation: str = "new") -> np.ndarray:
    """The angle from nadir of a column of the scan (eq. 5.5).

    The paper's sites lie at equal steps of angle across the whole field, to within 0.01°.

    Parameters
    ----------
    column : array_like
        Counted from 1.
    generation : {"old", "new"}
        Of the Daedalus DS-1260: before or since April 1986.

    Returns
    -------
    numpy.ndarray
        Degrees; positive in the first half of the line, which is right of the track.
    """
    _, pixels, field = generation_of(generation)
    if np.any((np.asarray(column) < 1) | (np.asarray(column) > pixels)):
        raise InputError(f"the {generation} generation has the columns 1 to {pixels}")
    return (pixels / 2 - np.asarray(column, float)) * field / pixels


@accepts(solar_zenith="degree", view_zenith="degree", relative_azimuth="degree")
def scattering_angle(solar_zenith: ArrayLike, view_zenith: ArrayLike, relative_azimuth: ArrayLike) -> np.ndarray:
    """The angle at the ground between the Sun and the sensor (eq. 5.7).

    Parameters
    ----------
    solar_zenith, view_zenith : array_like
        Degrees.
    relative_azimuth : array_like
        The Sun's azimuth minus the direction in which the sensor looks, in degrees.

    Returns
    -------
    numpy.ndarray
        Degrees: 0 with the Sun behind the sensor.
    """
    sun, view = np.radians(solar_zenith), np.radians(view_zenith)
    cosine = np.cos(sun) * np.cos(view) - np.sin(sun) * np.sin(view) * np.cos(np.radians(relative_azimuth))
    return np.degrees(np.arccos(np.clip(cosine, -1, 1)))


@accepts(angle="degree", altitude="m", field_of_view="rad", latitude="degree", longitude="degree", heading="degree")
def scan_geometry(
    angle: ArrayLike,
    altitude: float,
    *,
    field_of_view: float = GENERATIONS["new"][0],
    time: ArrayLike | None = None,
    latitude: float | None = None,
    longitude: float | None = None,
    heading: float | None = None,
) -> xr.Dataset:
    """A pixel's size on the ground across the scan (eqs. 4.3 to 4.5), and the Sun's angles.

    Parameters
    ----------
    angle : array_like
        Degrees from nadir, within ±85. A positive angle looks to the right of the track.
    altitude : float
        Of the aircraft above the ground, in m.
    field_of_view : float
        Of one pixel, in rad.
    time : time, optional
        UTC. With the next three, it adds the Sun's angles.
    latitude, longitude, heading : float, optional
        The place, and the aircraft's direction clockwise from north, in degrees.

    Returns
    -------
    xarray.Dataset
        Along `angle`, in m: the pixel's size `across` and `along` the track, the `path`, and the distance `from_track`.
        With a time, in degrees: the Sun's position, the `relative_azimuth` and the `scattering_angle`.
    """
    angle = np.atleast_1d(np.asarray(angle, float))
    if not (0 < altitude < np.inf and 0 < field_of_view < 0.1 and np.all(np.abs(angle) <= 85)):
        raise InputError("the altitude must be above 0, the field of view from 0 to 0.1 rad, and angles within ±85°")
    theta, half, altitude = np.radians(angle), float(field_of_view) / 2, float(altitude)
    lengths = {
        "across": altitude * (np.tan(theta + half) - np.tan(theta - half)),
        "along": 2 * np.tan(half) * altitude / np.cos(theta),
        "path": altitude / np.cos(theta),
        "from_track": altitude * np.tan(theta),
    }
    variables = {name: ("angle", values, {"units": "m"}) for name, values in lengths.items()}
    result = xr.Dataset(variables, {"angle": ("angle", angle, {"units": "degree"})})
    if time is None and latitude is None and longitude is None and heading is None:
        return result
    if time is None or latitude is None or longitude is None or heading is None or not abs(latitude) <= 90:
        raise InputError("the Sun's angles need a time, a latitude within ±90°, a longitude and a heading")
    sun = solar_position(one_time(time), float(latitude), float(longitude))
    relative = (sun.azimuth - float(heading) - np.where(angle < 0, -90, 90)) % 360
    angles = {
        "declination": sun.declination,
        "solar_elevation": sun.elevation,
        "solar_azimuth": sun.azimuth,
        "relative_azimuth": relative,
        "scattering_angle": scattering_angle(90 - sun.elevation, np.abs(angle), relative),
    }
    return result.assign({name: ("angle", value + 0 * angle, {"units": "degree"}) for name, value in angles.items()})
