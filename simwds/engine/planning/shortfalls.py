"""What low pressure takes from the consumers who are still connected. Solutions are remembered."""

import threading
from collections.abc import Collection
from typing import NamedTuple, Protocol

import numpy as np

from simwds.model.description import Array
from simwds.model.errors import listed
from simwds.topology.supply import ENOUGH, SupplyGraph

WHOLE = 2**52  # all the demand, or all the customers
MOST_REMEMBERED = 2**25  # consumers in all solutions, with 100 more for each solution

Outage = tuple[frozenset[int], int, frozenset[int]]  # shut segments, the level of demand, and dry tanks


class Hydraulics(Protocol):
    """What the engine is handed, so that it need not know EPANET."""

    graph: SupplyGraph  # less the consumers that get no water with nothing shut
    baseline: Array  # [level, consumer]: the share of its demand that it gets with nothing shut
    notes: list[str]

    def shares(self, shut: Collection[int], level: int, dry: Collection[int] = ()) -> Array | None:
        """The same with those segments shut and tanks dry. None where there is no solution."""


class Shortfall(NamedTuple):
    lost: int  # of WHOLE, less what others gain
    short: Array  # the consumers who are out


NONE = Shortfall(0, np.zeros(0, np.int32))


class Shortfalls:
    def __init__(self, hydraulics: Hydraulics) -> None:
        self.graph, self.hydraulics = hydraulics.graph, hydraulics
        self.unsolved: set[Outage] = set()
        self._known: dict[Outage, Shortfall] = {}
        self._size, self._lock = 0, threading.Lock()

    def __reduce__(self) -> tuple[type, tuple[Hydraulics]]:
        return Shortfalls, (self.hydraulics,)

    @property
    def notes(self) -> list[str]:
        """What has been assumed of the outages with no solution, and the smallest of them."""
        if not self.unsolved:
            return []
        segments = min((sorted(shut) for shut, _, _ in self.unsolved), key=lambda each: (len(each), each))
        names, shutting = self.graph.layout.fleet.names, self.graph.segment_of_component
        # A segment that is shut through a stuck valve may hold no component.
        example = [names[own] for segment in segments for own in np.flatnonzero(shutting == segment)[:1]]
        example = example or ["a segment beyond a stuck valve"]
        return [
            f"EPANET found no solution for {len(self.unsolved):,} sets of outages, such as that of "
            f"{listed(example)}. They count as no water for anyone, so the losses may be too high."
        ]

    def of(self, shut: Collection[int], level: int, dry: Collection[int]) -> Shortfall:
        key = (frozenset(shut), level, frozenset(dry))
        with self._lock:
            if key not in self._known:
                if self._size > MOST_REMEMBERED:  # Single outages come again. Overlaps seldom do.
                    self._known = {known: each for known, each in self._known.items() if len(known[0]) == 1}
                    self._size = 0
                self._known[key] = self._solved(*key)
                self._size += 100 + len(self._known[key].short)
            return self._known[key]

    def _solved(self, shut: frozenset[int], level: int, dry: frozenset[int]) -> Shortfall:
        graph, usual = self.graph, self.hydraulics.baseline[level]
        if (shares := self.hydraulics.shares(sorted(shut), level, sorted(dry))) is None:
            self.unsolved.add((shut, level, dry))
            shares = np.zeros(len(usual))  # Nothing shows that anyone is served.
        connected = graph.reached(shut, dry)[graph.consumer_vertex]
        lost = (graph.weight * (usual - shares))[connected].sum() / graph.weight.sum()
        return Shortfall(
            round(lost * WHOLE), np.flatnonzero(connected & (shares < ENOUGH * usual)).astype(np.int32)
        )
