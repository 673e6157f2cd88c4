"""A station is a set of parts that stand by for each other or share a load. Any other part is one by itself.

When a part stops or returns, only its own station can be called on or loaded anew, so only that is reviewed.
"""

from collections.abc import Iterable
from dataclasses import dataclass

import numpy as np

from simwds.engine.jit.bundle import Bundle
from simwds.engine.jit.compiling import at, inlined
from simwds.engine.planning.plan import Plan
from simwds.model.description import Array

EVERY_STATION = 0  # The stations themselves are numbered from 1.


def stations_of(plan: Plan) -> dict[str, int]:
    """By the name of each part."""
    joined = {name: {name} for name in plan.fleet.names}
    for structure in plan.scenario.structures:
        for gate in (*structure.standby_groups(), *structure.sharing_gates()):
            distinct = {id(joined[name]): joined[name] for name in gate.names}
            together = set().union(*distinct.values())
            joined |= dict.fromkeys(together, together)
    numbers: dict[int, int] = {}
    return {name: numbers.setdefault(id(station), len(numbers) + 1) for name, station in joined.items()}


@dataclass(frozen=True, eq=False)
class ByStation(Bundle):
    """Lists of numbers, for each operation state and station. They keep the order in which they are given."""

    first: Array  # [state, station]
    items: Array

    @classmethod
    def of(cls, by_state: Iterable[Iterable[tuple[int, int]]], stations: int) -> "ByStation":
        """Each state has pairs of an item and its station."""
        first, items = [], list[int]()
        for pairs in by_state:
            lists: list[list[int]] = [[] for _ in range(stations + 1)]
            for item, station in pairs:
                lists[EVERY_STATION].append(item)
                lists[station].append(item)
            first.append(np.cumsum([len(items), *map(len, lists)]))
            items += [item for each in lists for item in each]
        return cls(np.array(first, np.int64).reshape(-1, stations + 2), np.array(items, np.int64))


@inlined
def entries(lists: ByStation, state: int, station: int) -> range:
    """Where that list lies in `lists.items`."""
    return range(lists.first[at(state), at(station)], lists.first[at(state), at(station + 1)])
