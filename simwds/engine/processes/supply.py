"""Who has water in a network. It is found by a plain search after each event."""

import math
from collections import defaultdict
from collections.abc import Collection, Mapping
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from simwds.engine.planning.plan import Plan
from simwds.engine.planning.shortfalls import WHOLE
from simwds.engine.planning.shutdowns import segments_shut, shut_had_it_closed
from simwds.model.description import Array
from simwds.topology.storage import Storage
from simwds.topology.supply import SupplyGraph, reached

Shutdown = tuple[int, int]  # a component, and how many shutdowns it has had before


class Outage(NamedTuple):
    out: Array  # for each consumer
    lost: int  # of WHOLE, which is all the demand
    loss_rate: float  # as a share of mean demand


class Supply:
    def __init__(self, plan: Plan, replication: int, solves_overlaps: bool) -> None:
        assert plan.service is not None
        self.service = service = plan.service
        self.tanks = Tanks(service.graph, service.storage)
        self.outage = Outage(np.zeros(len(service.customers), bool), 0, 0.0)
        self._solves_overlaps = solves_overlaps  # or else their single outages' losses of pressure are added
        self._state = 0
        self._plan = plan
        self._replication = replication
        self._shutdowns: dict[Shutdown, frozenset[int]] = {}  # those under way, and the segments of each

    def review(self, shutting: Mapping[int, int], state: int, now: float) -> None:
        """Finds who is out while those components are shut down. Each has the number of its shutdown."""
        self._state = state
        self._shutdowns = {
            shutdown: self._shutdowns.get(shutdown) or segments_shut(self._plan, self._replication, *shutdown)
            for shutdown in shutting.items()
        }
        shut = _all_of(self._shutdowns)
        self.tanks.review(shut, self.service.demand[state], now)
        self.outage = self._outage(shut)

    @property
    def is_up(self) -> bool:
        most_lost = self.service.most_lost[self.service.level[self._state]]
        return bool(self.outage.lost <= most_lost) if most_lost >= 0 else not self.outage.out.any()

    def avoidable_loss_rates(self) -> dict[int, float]:
        """How much less would be lost if one component worked, or one valve had closed. By tally column."""
        columns = self._plan.columns
        instead: dict[int, dict[Shutdown, frozenset[int]]] = defaultdict(dict)  # what would then be shut
        for shutdown in self._shutdowns:
            component, _ = shutdown
            instead[columns.avoided[component]][shutdown] = frozenset()
            for valve, shut in shut_had_it_closed(self._plan, self._replication, *shutdown).items():
                instead[columns.stuck_avoided[valve]][shutdown] = shut
        return {
            column: self._rate_of(self.outage.lost - self._outage(_all_of(self._shutdowns | changed)).lost)
            for column, changed in instead.items()
        }

    def _outage(self, shut: set[int]) -> Outage:
        service, level, dry = self.service, int(self.service.level[self._state]), self.tanks.dry
        out = ~service.graph.reached(shut, dry)[service.graph.consumer_vertex]
        lost = int(service.supply[level, out].sum())
        if service.shortfalls and shut:
            if self._solves_overlaps or len(shut) == 1:
                shortfalls = [service.shortfalls.of(shut, level, dry)]
            else:
                shortfalls = [service.shortfalls.of({segment}, level, []) for segment in shut]
            for shortfall in shortfalls:
                out[shortfall.short] = True
                lost += shortfall.lost
        lost = min(lost, int(service.supply[level].sum()))
        return Outage(out, lost, self._rate_of(lost))

    def _rate_of(self, lost: int) -> float:
        return self.service.demand[self._state] * lost / WHOLE


def _all_of(shutdowns: Mapping[Shutdown, frozenset[int]]) -> set[int]:
    return {segment for shut in shutdowns.values() for segment in shut}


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
    """They serve the consumers whom no other source reaches, while they last."""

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
        blocked = np.isin(graph.segment_of_vertex, list(shut))
        pools: list[tuple[set[int], set[int]]] = []  # tanks, and the vertices that draw on them
        for index, (vertex, inlet) in enumerate(zip(storage.vertices, storage.inlets, strict=True)):
            if fed[vertex] and not blocked[inlet]:  # A failed tank neither fills nor reaches anyone.
                self.each[index] = Tank(float(storage.volumes[index]))
            elif not self.each[index].is_dry:
                drawing = reached(graph.arcs, fed | blocked, [inlet]) & (storage.draw > 0)
                tanks, served = {index}, set(np.flatnonzero(drawing).tolist())
                for other in [pool for pool in pools if pool[1] & served]:
                    pools.remove(other)
                    tanks, served = tanks | other[0], served | other[1]
                pools.append((tanks, served))
        for tanks, served in pools:
            flow = int(storage.draw[list(served)].sum()) * storage.flow_of_a_part * demand
            self._drain(sorted(tanks), flow, now)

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
            tank.pool = pool
            tank.since = now
            tank.due = now + volume / flow if flow else math.inf
