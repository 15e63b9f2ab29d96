"""Small batches that keep their arrays and their bound engines: for a few profiles, setting up is most of the work."""

import threading
from collections.abc import Hashable, Mapping
from typing import Any, Generic, TypeVar

from upwell.transfer import findings
from upwell.transfer.batches import Arrays, Batch, Job, of_profiles, prepared
from upwell.transfer.preparation import Layout, Preparer

Item = TypeVar("Item")

_MOST_LEVELS = 2**11  # of all the profiles of a batch
_MOST_VALUES = 2**16  # in one array of its result; beyond that, setting up costs less than copying the result


class Shelf(threading.local, Generic[Item]):
    """Each thread's own items by key. The oldest makes way for a new one."""

    def __init__(self, size: int = 64) -> None:
        self._items: dict[Hashable, Item] = {}
        self._size = size

    def get(self, key: Hashable) -> Item | None:
        """The item, if this thread has one."""
        return self._items.get(key)

    def put(self, key: Hashable, item: Item) -> Item:
        """Keep an item, and return it."""
        if len(self._items) >= self._size:
            del self._items[next(iter(self._items))]
        self._items[key] = item
        return item


def is_worth_keeping(job: Job, layout: Layout, count: int) -> bool:
    """Whether so many profiles make a small batch."""
    values = count * job.channel_count * (layout.width if job.by_level else 1)
    return 0 < count * layout.width <= _MOST_LEVELS and values <= _MOST_VALUES


class KeptBatch:
    """A job for `count` profiles of one layout, ready to run again and again."""

    def __init__(self, job: Job, layout: Layout, count: int) -> None:
        self._job, self._layout = job, layout
        self._worth_telling = findings.worth_telling(layout)
        self._bind(Preparer(layout, count))

    def _bind(self, preparer: Preparer) -> None:
        result = self._job.empty_result(preparer.count, self._layout.width)
        self._preparer, self._batch = preparer, Batch(self._job, preparer, result)
        self._result = result | of_profiles(preparer)

    def run(self, arrays: Mapping[str, Any]) -> Arrays:
        """What `run_batches` gives for these arrays."""
        preparer, found = prepared(self._preparer, arrays)
        if preparer is not self._preparer:
            self._bind(preparer)
        self._batch.clear()
        self._batch.run(found)
        if found & self._worth_telling:
            findings.tell(self._layout, preparer.findings, preparer.fault)
        return {name: values.copy() for name, values in self._result.items()}
