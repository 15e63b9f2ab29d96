"""The pixels around sites, grouped into overpasses."""

from typing import NamedTuple

import numpy as np

from upwell.colocation.matching import Points, hours_between, match_points, nearest_rows

_GAP = 1 / 3  # hours without a pixel that end an overpass


class Overpasses(NamedTuple):
    site: np.ndarray
    nearest: np.ndarray
    """Each overpass's pixel that is nearest to its site, and gives it its time."""
    member: np.ndarray
    """The overpass of each of the following."""
    pixel: np.ndarray
    distance: np.ndarray


def find_overpasses(latitude: np.ndarray, longitude: np.ndarray, pixels: Points, km: float) -> Overpasses:
    """Sorted by site and time."""
    sites = Points(np.zeros(latitude.size, "datetime64[ns]"), latitude, longitude)
    site, pixel, distance, hours = match_points(sites, pixels, km, np.inf)
    order = np.lexsort((hours, site))
    site, pixel, distance = site[order], pixel[order], distance[order]
    time = pixels.time[pixel]
    member = np.cumsum((np.diff(site, prepend=-1) != 0) | (hours_between(np.roll(time, 1), time) > _GAP)) - 1
    first = nearest_rows(member, distance, 0 * distance, km, np.inf)
    return Overpasses(site[first], pixel[first], member, pixel, distance)
