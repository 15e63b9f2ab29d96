"""What a reader left out or had to assume: one warning, and a record in the dataset's attributes."""

from collections.abc import Iterable

import xarray as xr

from upwell.io.core.common import warn
from upwell.io.core.sources import Source

NOTES = ("passed_over", "assumed")
"""The attributes. Each is text, with semicolons between its entries."""

_NAMED = 8  # in a warning; the attribute has them all
_MOST_ENTRIES = 500


def _joined(entries: Iterable[str]) -> str:
    return "; ".join(list(dict.fromkeys(filter(None, entries)))[:_MOST_ENTRIES])


def _record(dataset: xr.Dataset, note: str, entries: Iterable[str]) -> xr.Dataset:
    earlier = str(dataset.attrs.get(note, "")).split("; ")
    if text := _joined([*earlier, *(entry.replace(";", ",") for entry in entries)]):
        dataset.attrs[note] = text
    return dataset


def pass_over(
    source: Source, dataset: xr.Dataset, unknown: Iterable[str] = (), unneeded: Iterable[str] = ()
) -> xr.Dataset:
    """Record the columns or variables that were not read, in the dataset's `passed_over`.

    Parameters
    ----------
    source, dataset
        The file, and what was read from it. The dataset is changed in place.
    unknown
        Those that might have mattered. They get one warning.
    unneeded
        Those that the format is known to have and that cannot change a radiance, such as a battery's voltage.

    Returns
    -------
    xarray.Dataset
        The dataset.
    """
    names = list(dict.fromkeys(unknown))
    if names:
        more = f" and {len(names) - _NAMED:,} more" if len(names) > _NAMED else ""
        warn(source, f"passed over: {', '.join(names[:_NAMED])}{more}")
    return _record(dataset, "passed_over", [*names, *unneeded])


def assume(source: Source, dataset: xr.Dataset, assumptions: Iterable[str]) -> xr.Dataset:
    """Warn of each assumption once, and record it in the dataset's `assumed`.

    Parameters
    ----------
    source, dataset
        The file, and what was read from it. The dataset is changed in place.
    assumptions
        A clause each.

    Returns
    -------
    xarray.Dataset
        The dataset.
    """
    clauses = list(dict.fromkeys(assumptions))
    for clause in clauses:
        warn(source, clause)
    return _record(dataset, "assumed", clauses)


def merged(datasets: Iterable[xr.Dataset]) -> dict[str, str]:
    """Gather the notes of several datasets.

    Parameters
    ----------
    datasets
        Pieces or files that go into one result.

    Returns
    -------
    dict
        The attributes for that result, with each entry once. Empty if there is nothing to note.
    """
    attrs = [dataset.attrs for dataset in datasets]
    texts = {note: _joined(entry for each in attrs for entry in str(each.get(note, "")).split("; ")) for note in NOTES}
    return {note: text for note, text in texts.items() if text}
