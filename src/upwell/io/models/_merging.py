"""Which files of a model belong together, and the fields that they make."""

from collections.abc import Hashable, Iterator
from dataclasses import replace
from itertools import groupby
from typing import Any

import numpy as np

from upwell.io.models._field import TEMPERATURES, anchor_of
from upwell.io.models._parts import Part, comparable, fitted, places_in


def with_axes_loaded(parts: list[Part]) -> list[Part]:
    """Parts that can still be matched once their file is closed."""
    return [replace(part, axes={name: axis.compute() for name, axis in part.axes.items()}) for part in parts]


def _covered_times(part: Part, anchor: Part) -> np.ndarray:
    """Which of the times along the anchor's own dimension a part has, with the right places and levels."""
    own, wanted = part.axes.get("time"), anchor.axes["time"]
    covered = np.ones(wanted.size, bool)
    if own is not None and part.role != "orography":
        covered = places_in(np.ravel(own.values), wanted.values, "time") >= 0
    if covered.any() and fitted(part, anchor.isel({wanted.dims[0]: np.flatnonzero(covered)})) is None:
        covered[:] = False
    return covered


def stretches(anchor: Part, others: list[Part]) -> Iterator[tuple[dict[Hashable, slice], list[Part]]]:
    """The anchor's times in runs, each with those of the other parts that cover it."""
    time = anchor.axes.get("time")
    places = {dim for name, axis in anchor.axes.items() if name != "time" for dim in axis.dims}
    if time is None or time.ndim != 1 or time.dims[0] in places or not others or not time.size:
        yield {}, [part for part in others if fitted(part, anchor) is not None]
        return
    covered = np.array([_covered_times(part, anchor) for part in others])
    first = 0
    for which, run in groupby(tuple(np.flatnonzero(column)) for column in covered.T):
        count = len(list(run))
        yield {time.dims[0]: slice(first, first + count)}, [others[place] for place in which]
        first += count


def _times(parts: list[Part]) -> set[Any] | None:
    """The times of a file; None if it has a variable that holds at any time."""
    if any("time" not in part.axes or part.role == "orography" for part in parts):
        return None
    return {time for part in parts for time in comparable(np.ravel(part.axes["time"].values))}


def partners(files: dict[int, list[Part]]) -> dict[int, list[int]]:
    """For each file that makes profiles, the files that add variables to it, by their keys.

    The first also gets the files that have nothing to give, so that their variables are recorded as passed over.
    """
    anchors = {key: anchor for key, parts in files.items() if (anchor := anchor_of(reversed(parts))) is not None}
    best = anchor_of(anchors.values())
    if best is None:
        return {key: [] for key in files}
    leading = TEMPERATURES if best.role in TEMPERATURES else (best.role,)
    anchors = {key: anchor for key, anchor in anchors.items() if anchor.role in leading}
    adding = {key: _times(parts) for key, parts in files.items() if key not in anchors and parts}
    found = {}
    for first, anchor in anchors.items():
        wanted = _times([anchor])
        in_time = [key for key, times in adding.items() if times is None or wanted is None or times & wanted]
        found[first] = [key for key in in_time if any(covering for _, covering in stretches(anchor, files[key]))]
    found[min(found)] += [key for key, parts in files.items() if not parts]
    return found


def linked(files: dict[int, list[Part]]) -> dict[int, int]:
    """For each file, the key of a file of its group. Gases that fit nowhere join the first, to be refused there."""
    plan, group_of = partners(files), {key: key for key in files}
    for first, added in plan.items():
        joined = {group_of[key] for key in added}
        if joined:
            group_of = {key: group_of[first] if group in joined else group for key, group in group_of.items()}
    used = {*plan, *(key for added in plan.values() for key in added)}
    for key in files.keys() - used:
        if anchor_of(files[key]) is not None:
            group_of[key] = group_of[min(plan)]
    return group_of
