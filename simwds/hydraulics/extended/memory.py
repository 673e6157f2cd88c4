"""Replays that are remembered. Each is a function of its key alone, so forgetting one changes no result."""

import threading
from collections import OrderedDict
from collections.abc import Hashable
from typing import Any

MOST_BYTES = 2**28
BYTES_OF_AN_ENTRY = 1500

Remembered = Any  # Its type follows from its key.


class Memory:
    """Threads may share it. When it is full, it forgets what was used longest ago."""

    def __init__(self) -> None:
        self._entries: OrderedDict[Hashable, tuple[Remembered, int]] = OrderedDict()
        self._bytes, self._lock = 0, threading.Lock()

    def get(self, key: Hashable) -> Remembered:
        with self._lock:
            if (entry := self._entries.get(key)) is None:
                return None
            self._entries.move_to_end(key)
            return entry[0]

    def put(self, key: Hashable, value: Remembered, size: int = 0) -> None:
        with self._lock:
            self._bytes -= self._entries.pop(key, (None, 0))[1]
            self._entries[key] = value, size + BYTES_OF_AN_ENTRY
            self._bytes += size + BYTES_OF_AN_ENTRY
            while self._bytes > MOST_BYTES:
                self._bytes -= self._entries.popitem(last=False)[1][1]
