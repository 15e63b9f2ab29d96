"""Pressures for a sonde that reports only heights."""

from collections.abc import Mapping

import numpy as np

from upwell.physics import pressure_from_height, saturation_pressure, standard_pressure

_WETTEST = 0.07  # mole fraction, above any real air


def hydrostatic_pressure(obs: Mapping[str, np.ndarray], ground_pressure: float, elevation: float) -> np.ndarray:
    """Each level's pressure in hPa, integrated upwards in geopotential height.

    It starts from the ground's pressure, at `elevation` or else at the lowest level. Without one (NaN), it starts from
    the standard atmosphere's pressure at the lowest level.
    """
    height, temperature = obs["height"], obs["temperature"]
    known = np.flatnonzero(np.isfinite(height) & (temperature > 0))
    if not known.size:
        return np.full(height.size, np.nan)
    known = known[np.argsort(height[known])]
    grid = np.unique(np.append(height, elevation))
    grid = grid[np.isfinite(grid)]
    anchor = elevation if np.isfinite(ground_pressure + elevation) else grid[0]
    start = ground_pressure if np.isfinite(ground_pressure) else float(standard_pressure(anchor))

    missing = np.full(height.size, np.nan)
    from_humidity = obs.get("relative_humidity", missing) / 100 * saturation_pressure(temperature)
    from_dewpoint = saturation_pressure(obs.get("dewpoint", missing))
    vapour = np.nan_to_num(np.where(np.isnan(from_dewpoint), from_humidity, from_dewpoint))
    temperature, vapour = (np.interp(grid, height[known], values[known]) for values in (temperature, vapour))
    h2o = np.zeros(grid.size)
    for _ in range(2):  # dry first, since the water's share needs a pressure
        relative = pressure_from_height(grid, temperature, h2o, surface_pressure=1.0)
        pressure = start * relative / np.interp(anchor, grid, relative)
        h2o = np.clip(vapour / np.maximum(pressure, 1e-6), 0, _WETTEST)
    return np.interp(height, grid, pressure)
