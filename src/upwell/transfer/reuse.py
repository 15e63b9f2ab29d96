"""Keeping what is slow to set up, for loops that make the same small call again and again."""

import threading
from collections.abc import Hashable
from typing import Generic, TypeVar

Item = TypeVar("Item")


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
