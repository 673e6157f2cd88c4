"""Tanks serve the consumers whom no other source reaches, while they last."""

import math
from collections.abc import Collection
from dataclasses import dataclass

import numpy as np

from simwds.topology.storage import Storage
from simwds.topology.supply import SupplyGraph, reached


@dataclass
class Tank:
    volume: float  # at the time `since`
    since: float = 0.0
    due: float = math.inf  # when it runs dry
    pool: tuple[int, int, float] | None = None  # its first tank, its size and its flow
    is_dry: bool = False

    def left(self, now: float) -> float:
        if self.due == math.inf:
            return self.volume
        return self.volume * (self.due - now) / (self.due - self.since) if self.due > now else 0.0


class Tanks:
    def __init__(self, graph: SupplyGraph, storage: Storage) -> None:
        self.graph, self.storage = graph, storage
        self.each = [Tank(volume) for volume in storage.volumes.tolist()]

    @property
    def dry(self) -> list[int]:
        """Their nodes."""
        return [int(node) for node, tank in zip(self.storage.nodes, self.each, strict=True) if tank.is_dry]

    @property
    def next_due(self) -> float:
        return min((tank.due for tank in self.each), default=math.inf)

    def run_dry(self, now: float) -> list[int]:
        emptied = [index for index, tank in enumerate(self.each) if tank.due <= now]
        for index in emptied:
            self.each[index] = Tank(0.0, is_dry=True)
        return emptied

    def review(self, shut: Collection[int], demand: float, now: float) -> None:
        """Refills the tanks that another source reaches, and works out when the others will run dry."""
        if not self.each:
            return
        graph, storage = self.graph, self.storage
        fed = graph.reached(shut, dry=storage.nodes)
        closed = fed | np.isin(graph.segment_of_vertex, list(shut))
        pools: list[tuple[set[int], set[int]]] = []  # tanks, and the vertices that draw on them
        for index, vertex in enumerate(storage.vertices):
            if fed[vertex]:
                self.each[index] = Tank(float(storage.volumes[index]))
            elif not self.each[index].is_dry:
                tanks, served = (
                    {index},
                    set(np.flatnonzero(reached(graph.arcs, closed, [vertex]) & (storage.draw > 0)).tolist()),
                )
                for other in [pool for pool in pools if pool[1] & served]:
                    pools.remove(other)
                    tanks, served = tanks | other[0], served | other[1]
                pools.append((tanks, served))
        for tanks, served in pools:
            self._drain(
                sorted(tanks), int(storage.draw[list(served)].sum()) * storage.flow_of_a_part * demand, now
            )

    def _drain(self, members: list[int], flow: float, now: float) -> None:
        """Tanks that share a consumer pool what they have left, and run dry together."""
        pool, tanks = (members[0], len(members), flow), [self.each[index] for index in members]
        if all(tank.pool == pool for tank in tanks):
            return
        volume = 0.0
        for tank in tanks:
            tank.volume = tank.left(now)
            volume += tank.volume
        for tank in tanks:
            tank.pool, tank.since, tank.due = pool, now, now + volume / flow if flow else math.inf
