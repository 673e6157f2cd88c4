"""The minutes that the average customer loses to one break of each component, with nothing else broken."""

from collections.abc import Callable
from dataclasses import replace
from functools import cached_property

import numpy as np

from simwds.model.description import Array
from simwds.model.fleet import Fleet
from simwds.model.laws import AT_ONCE, Law
from simwds.model.scenario import Scenario
from simwds.studies.rank.harm import LONGEST_THROUGH_THE_DAY, TIMES_OF_DAY, Outage, total_by
from simwds.studies.shutdown.service import service_of
from simwds.topology.course import Course
from simwds.topology.isolation import valved_ends
from simwds.topology.outages import SingleOutages
from simwds.topology.storage import Storage
from simwds.topology.supply import ROOT, SupplyGraph, supply_graph


class LossPerBreak:
    """Dominators answer for most segments at once. Where tanks or pressure matter, each is shut in turn."""

    def __init__(self, scenario: Scenario, require_time: Callable[[], None]) -> None:
        assert scenario.layout is not None
        self._horizon = scenario.simulation.window
        self._require_time = require_time
        self._is_extended = scenario.is_extended
        graph = supply_graph(scenario.layout)
        self._services = [service_of(graph, at) for at in (TIMES_OF_DAY if self._is_extended else [0.0])]
        self._graph = graph = self._services[0].graph
        customers = graph.weight if graph.customers is None else graph.customers
        self._customers = customers / customers.sum()
        self._lost_at_once = self._cut_off(graph)
        self._courses: dict[int, tuple[Array, Array]] = {}

    def of(self, fleet: Fleet, segments: Array) -> Array:
        """In minutes, for components that shut those segments."""
        alike: dict[tuple[Law, Law | None], list[Array]] = {}
        for kind, members in fleet.by_kind():
            if len(members):
                alike.setdefault((AT_ONCE if kind.shuts_late else kind.wait, kind.repair), []).append(members)
        lost = np.zeros(len(fleet.names))
        for members in map(np.concatenate, alike.values()):
            outage = Outage.of(fleet.kinds[fleet.kind[members[0]]], self._horizon)
            lost[members] = self._with_stuck_valves(outage, segments[members])
        return lost / 60

    def _with_stuck_valves(self, outage: Outage, segments: Array) -> Array:
        """A valve that sticks shuts the next segment too. The two lose at least what the worse one does."""
        lost, layout = self._lost(outage, segments), self._graph.layout
        if not layout.has_stuck_valves:
            return lost
        ends = valved_ends(self._graph)
        near, far = np.concatenate([ends.sides, ends.sides[:, ::-1]]).T
        chance = np.tile(ends.chances(layout.network.stuck_valves)[ends.valve], 2)
        near, far, chance = (each[np.isin(near, segments) & (chance > 0)] for each in (near, far, chance))
        more = chance * np.maximum(self._lost(outage, far) - self._lost(outage, near), 0.0)
        return lost + np.bincount(near, more, self._graph.segments)[segments]

    def _lost(self, outage: Outage, segments: Array) -> Array:
        """In seconds, for one outage of each segment."""
        share = self._lost_at_once.copy()
        if outage.mean > 0 and len(followed := np.unique(segments[self._changes_with_time[segments]])):
            lasts = min(outage.long, LONGEST_THROUGH_THE_DAY) if self._is_extended else outage.lengths.max()
            lengths = np.minimum(outage.lengths, lasts)
            for segment in followed.tolist():
                lost = np.interp(lengths, *self._course(segment, max(lasts, 1.0)))
                share[segment] = max(outage.chances @ lost, 0.0) / max(outage.chances @ lengths, 1e-9)
        return outage.mean * share[segments]

    def _course(self, segment: int, lasts: float) -> tuple[Array, Array]:
        """Times from the shutting, and what has been lost by each, less what is lost with nothing shut."""
        if segment not in self._courses or self._courses[segment][0][-1] < lasts:
            self._require_time()
            pairs = [service.courses(frozenset([segment]), lasts) for service in self._services]
            times = np.unique(np.concatenate([each.times - each.times[0] for pair in pairs for each in pair]))
            times = np.append(times[times < lasts], lasts)
            lost = [self._lost_by(times, shut) - self._lost_by(times, usual) for shut, usual in pairs]
            self._courses[segment] = times, np.mean(lost, axis=0)
        return self._courses[segment]

    def _lost_by(self, times: Array, course: Course) -> Array:
        return total_by(times, course, course.out @ self._customers)

    @cached_property
    def _changes_with_time(self) -> Array:
        """Whether each segment may put out more customers than it cuts off at once."""
        graph = self._graph
        if graph.layout.network.service != "connectivity":
            return np.ones(graph.segments, bool)
        if not len(tanks := Storage.of(graph).nodes):
            return np.zeros(graph.segments, bool)
        lasting = graph.inlet_of_node[np.setdiff1d(graph.layout.sources, tanks)]
        arcs = graph.arcs.copy()
        from_the_root = slice(arcs.indptr[ROOT], arcs.indptr[ROOT + 1])
        arcs.data[from_the_root] *= np.isin(arcs.indices[from_the_root], lasting)
        arcs.eliminate_zeros()
        return self._cut_off(replace(graph, arcs=arcs)) > self._lost_at_once + 1e-12

    def _cut_off(self, graph: SupplyGraph) -> Array:
        """The share of the customers that each segment cuts off."""
        return SingleOutages(graph).lost_of(self._customers, np.arange(graph.segments))
