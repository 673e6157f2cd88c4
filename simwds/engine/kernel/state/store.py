"""The pressure solutions that a thread's kernel has at hand. It asks Python for one that it lacks."""

import ctypes
from dataclasses import dataclass

import numpy as np

from simwds.engine.jit.bundle import Bundle
from simwds.engine.jit.compiling import Record, at, inlined, record
from simwds.engine.jit.hints import CALLBACK, call_back
from simwds.engine.planning.shortfalls import NONE, Shortfalls
from simwds.model.description import Array

SLOTS, POOL = 2**17, 2**22  # When either is full, the store starts again.
ALL_SHUT = -1  # in place of a segment: all that are shut and not excused
SOLUTION = record(key="u8", lost="i8", first="u4", count="u4")  # Its consumers are in the pool.


@dataclass(frozen=True, eq=False)
class Store(Bundle):
    """A solution's key is its level's, XOR that of each shut segment and each dry tank."""

    solutions: Array
    pool: Array
    level_keys: Array
    ask: int  # the address of `Fetcher.fetch`


class Fetcher:
    def __init__(
        self, shortfalls: Shortfalls, shut: Array, excused: Array, tanks: Array, totals: Record, stop: Array
    ) -> None:
        self.shortfalls, self.shut, self.totals, self.stop = shortfalls, shut, totals, stop
        self.excused, self.tanks = excused, tanks
        self.error: BaseException | None = None
        self._callback = CALLBACK(self.fetch)
        levels, consumers = shortfalls.hydraulics.baseline.shape
        self.store = Store(
            np.zeros(SLOTS, SOLUTION),
            np.zeros(max(POOL, consumers), np.int32),
            np.random.default_rng(1).integers(1, 2**64, levels, np.uint64),
            ctypes.cast(self._callback, ctypes.c_void_p).value or 0,
        )
        self._filled = self._pooled = 0

    def fetch(self, segment: int, key: int, level: int) -> None:
        """Nothing may be raised through compiled code, so an error is kept and the kernel is stopped."""
        shortfall, solutions = NONE, self.store.solutions
        try:
            shut, dry = {segment}, []
            if segment == ALL_SHUT:
                shut = set(self.shut[: self.totals["shut"]].tolist())
                shut -= set(self.excused[: self.totals["excused"]].tolist())
                dry = self.tanks["node"][self.tanks["is_dry"]].tolist()
            shortfall = NONE if self.stop[0] else self.shortfalls.of(shut, level, dry)
        except Exception as error:
            self.error, self.stop[0] = error, 1
        count, slot = len(shortfall.short), key % SLOTS
        if self._filled >= SLOTS // 2 or self._pooled + count > len(self.store.pool):
            solutions["key"] = self._filled = self._pooled = 0
        while solutions["key"][slot]:
            slot = (slot + 1) % SLOTS
        solutions[slot] = key, shortfall.lost, self._pooled, count
        self.store.pool[self._pooled : self._pooled + count] = shortfall.short
        self._filled, self._pooled = self._filled + 1, self._pooled + count


@inlined
def solution_for(store: Store, segment: int, key: int, level: int) -> Record:
    key ^= store.level_keys[level]
    slot = key % at(SLOTS)
    while store.solutions[slot].key != key:
        if store.solutions[slot].key:
            slot = (slot + at(1)) % at(SLOTS)
        else:
            call_back(store.ask, segment, key, level)
            slot = key % at(SLOTS)
    return store.solutions[slot]
