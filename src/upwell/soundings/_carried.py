"""A sonde's uncertainties and its gases beside ozone, carried from its own levels to a profile's."""

import numpy as np

from upwell.physics import saturation_pressure
from upwell.soundings._screener import Ragged, Screener
from upwell.soundings.climatology import climatology_gases

UNCERTAINTIES = {
    f"{name}_uncertainty_{part}": {"long_name": f"{part} standard uncertainty of {text}", "units": units}
    for name, text, units in (("temperature", "temperature", "K"), ("h2o", "ln h2o", "1"))
    for part in ("random", "systematic")
}
_SOURCES = {name: name.replace("h2o", "relative_humidity") for name in UNCERTAINTIES}


def _edges(y: np.ndarray) -> np.ndarray:
    """The bounds of the air that each level stands for."""
    return np.concatenate([y[:1], (y[1:] + y[:-1]) / 2, y[-1:]])


def _regrid(y: np.ndarray, sigma: np.ndarray, new_y: np.ndarray, random: bool) -> np.ndarray:
    """Systematic parts are averaged. Random parts keep the variance of any smooth vertical mean."""
    known = np.isfinite(sigma) & (sigma >= 0)
    if known.sum() < 2:
        return np.full(new_y.size, np.nan)
    y, sigma = y[known], sigma[known]
    edges, new_edges = _edges(y), _edges(new_y)
    amount = sigma * np.diff(edges)
    gathered = np.diff(np.interp(new_edges, edges, np.r_[0, np.cumsum(amount**2 if random else amount)]))
    covered = np.diff(np.clip(new_edges, y[0], y[-1]))
    return (np.sqrt(gathered) if random else gathered) / np.where((covered > 0) & (new_y <= y[-1]), covered, np.nan)


def _uncertainty(name: str, obs: dict[str, np.ndarray], clean: dict[str, np.ndarray], y: np.ndarray) -> np.ndarray:
    """One uncertainty of one sounding, on the levels `y`. It is NaN above the measurement.

    The mole fraction is relative humidity times saturation, so it carries the temperature's uncertainty too.
    """
    sigma = obs[_SOURCES[name]][clean["source"]]
    if name.startswith("h2o"):
        saturated = saturation_pressure(clean["temperature"])
        sigma = sigma / 100 * saturated / (clean["h2o"] * clean["pressure"])
        if (of_temperature := obs.get(name.replace("h2o", "temperature"))) is not None:
            slope = np.log(saturation_pressure(clean["temperature"] + 0.01) / saturated) / 0.01
            sigma = np.copysign(np.hypot(sigma, slope * np.nan_to_num(of_temperature[clean["source"]])), sigma)
    return _regrid(-np.log(clean["pressure"]), sigma, y, name.endswith("random"))


def _gas(values: np.ndarray, clean: dict[str, np.ndarray], y: np.ndarray, usual: np.ndarray) -> np.ndarray:
    """One gas of one sounding: linear in ln p, and beyond the measurement in a fixed ratio to the `usual` amount."""
    known = np.isfinite(values[clean["source"]])
    if not known.any():
        return usual
    known_y = -np.log(clean["pressure"][known])
    at_the_nearer_end = np.interp(np.clip(y, known_y[0], known_y[-1]), y, usual)
    change = np.divide(usual, at_the_nearer_end, out=np.ones(y.size), where=at_the_nearer_end > 0)
    return np.interp(y, known_y, values[clean["source"][known]]) * change


def carried_names(screener: Screener) -> list[str]:
    """The variables that `carry` gives for these soundings."""
    return [*screener.gases, *(name for name, source in _SOURCES.items() if source in screener.soundings.variables)]


def carry(screener: Screener, rows: slice, clean: Ragged, done: Ragged) -> dict[str, np.ndarray]:
    """The variables of `carried_names` on the levels `done` of a block, from its `clean` levels."""
    variables = screener.soundings.variables
    obs = {source: variables[source].values for source in _SOURCES.values() if source in variables}
    carried = {name: np.empty(done.sizes.sum()) for name in carried_names(screener)}
    for row, own, new in zip(range(rows.start, rows.stop), clean.each(), done.each(), strict=True):
        if new.start == new.stop:
            continue
        measured = clean.values["source"][own] >= 0
        levels = {name: values[own][measured] for name, values in clean.values.items()}
        pressure, dry_share = done.values["pressure"][new], 1 - done.values["h2o"][new]
        y = -np.log(pressure)
        for name, values in carried.items():
            if name in screener.gases:
                usual = climatology_gases(pressure[None], screener.time[row], screener.latitude[row], name)[name][0]
                values[new] = _gas(screener.gases[name], levels, y, usual * dry_share)
            else:
                values[new] = _uncertainty(name, obs, levels, y)
    return carried
