"""The steps of each station of a study, with day and night kept apart."""

from collections.abc import Iterator, Sequence

import numpy as np
import pandas as pd

from upwell.assessment._step_search import COLUMNS, steps_in

_THRESHOLD, _SHORTEST = 5.0, 20
_NEIGHBOURS = np.timedelta64(3, "D")


def _without_daylight(time: np.ndarray, is_day: np.ndarray, values: np.ndarray) -> np.ndarray:
    """Minus the usual difference between neighbours by day and by night, so that a new schedule is no step."""
    known = np.flatnonzero(np.isfinite(values))
    turn = np.diff(is_day[known].astype(int))
    used = (turn != 0) & (np.diff(time[known]) <= _NEIGHBOURS)
    if used.sum() < _SHORTEST / 2:
        return values
    return values - is_day * np.median((np.diff(values[known]) * turn)[used])


def _of_series(time: np.ndarray, daylight: np.ndarray, values: np.ndarray, smallest: float) -> Iterator[tuple]:
    """Those of all launches; if there are none, those by day and by night, which the other half would hide."""
    together = steps_in(time, _without_daylight(time, daylight == "day", values), _THRESHOLD, _SHORTEST, smallest)
    yield from (("all", *step) for step in together)
    for name in () if together else ("day", "night"):
        if not (own := daylight == name).all():
            yield from ((name, *step) for step in steps_in(time[own], values[own], _THRESHOLD, _SHORTEST, smallest))


def steps_by_station(
    station: np.ndarray,
    time: np.ndarray,
    daylight: np.ndarray,
    values: np.ndarray,
    name: str,
    labels: Sequence[str],
    min_size: float,
) -> pd.DataFrame:
    """The steps of each station in each column of `values`. The column `name` holds their `labels`."""
    found = []
    for key, rows in sorted(pd.Series(station).groupby(station).indices.items()):
        if rows.size >= 2 * _SHORTEST:
            rows = rows[np.argsort(time[rows], kind="stable")]
            for label, series in zip(labels, values[rows].T, strict=True):
                found += [(key, label, *step) for step in _of_series(time[rows], daylight[rows], series, min_size)]
    return pd.DataFrame(found, columns=["station", name, "daylight", *COLUMNS]).astype(COLUMNS)
