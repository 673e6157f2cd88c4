"""The part of a plan that says which valves bound each segment, and how likely each is to stick."""

from collections.abc import Iterable
from dataclasses import dataclass
from functools import lru_cache

import numpy as np

from simwds.engine.draws.streams import key_of
from simwds.engine.jit.compiling import record
from simwds.model.description import Array
from simwds.topology.isolation import valved_ends
from simwds.topology.supply import SupplyGraph

EXIT = record(key="u8", chance="f8", valve="u4", beyond="u4")  # a valve, and the segment on its other side


@dataclass(frozen=True, eq=False)
class Sticking:
    """The valves of segment s that may stick are exits[first_exit[s] : first_exit[s + 1]]."""

    first_exit: Array
    exits: Array
    valves: int  # how many there are, whether or not they may stick

    @classmethod
    def of(cls, graph: SupplyGraph, stuck_valves: float) -> "Sticking":
        ends = valved_ends(graph)
        chances = ends.chances(stuck_valves)
        matters = (chances[ends.valve] > 0) & (ends.sides[:, 0] != ends.sides[:, 1])
        within, beyond = ends.sides[matters].ravel(), ends.sides[matters, ::-1].ravel()
        order = np.argsort(within, kind="stable")
        valve = ends.valve[matters].repeat(2)[order]
        exits = np.zeros(len(order), EXIT)
        exits["key"], exits["chance"] = _keys(graph)[valve], chances[valve]
        exits["valve"], exits["beyond"] = valve, beyond[order]
        return cls(np.searchsorted(within[order], np.arange(graph.segments + 1)), exits, len(chances))

    def at_worst(self, segments: Iterable[int]) -> set[int]:
        """All that a shutdown of those segments shuts if every valve sticks that can."""
        shut = set(segments)
        pending = list(shut)
        while pending:
            segment = pending.pop()
            exits = self.exits[self.first_exit[segment] : self.first_exit[segment + 1]]
            further = set(exits["beyond"].tolist()) - shut
            shut |= further
            pending += further
        return shut


@lru_cache(4)
def _keys(graph: SupplyGraph) -> Array:
    return np.array([key_of("valve", name) for name in valved_ends(graph).valve_names], np.uint64)
