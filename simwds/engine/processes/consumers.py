"""A network's consumers: who is out, and what that adds to the books. Each event gets a plain search."""

from collections import defaultdict

import numpy as np

from simwds.engine.planning import tally
from simwds.engine.planning.plan import Plan
from simwds.engine.planning.service import Service
from simwds.engine.planning.shortfalls import WHOLE
from simwds.engine.processes.environment import Environment
from simwds.engine.processes.tanks import Tanks
from simwds.model.description import Array


class Consumers:
    def __init__(
        self, plan: Plan, service: Service, env: Environment, row: Array, solves_overlaps: bool
    ) -> None:
        self.service, self.columns, self.env, self.row = service, plan.columns, env, row
        self.simulation, self.solves_overlaps = plan.scenario.simulation, solves_overlaps
        self.tanks = Tanks(service.graph, service.storage)
        self.shutting: dict[int, set[int]] = defaultdict(set)  # by segment: the components that keep it shut
        self.out = np.zeros(len(service.customers), bool)
        self.out_since, self.first_out = np.zeros(len(self.out)), np.full(len(self.out), np.inf)
        self._loss_rate = self._booked = 0.0
        self._avoidable: dict[int, float] = {}  # by component: the rate of loss that would go without it

    def switch(self, component: int, is_shut: bool) -> None:
        components = self.shutting[int(self.service.graph.segment_of_component[component])]
        components.add(component) if is_shut else components.remove(component)

    def review(self, state: int) -> bool:
        """Finds who is out now, and returns whether the system is up."""
        service, level, now = self.service, int(self.service.level[state]), self.env.now
        shut = {segment for segment, components in self.shutting.items() if components}
        self.settle()
        self.tanks.review(shut, service.demand[state], now)
        out, lost = self._outage(shut, level)
        newly = out & ~self.out
        self.row[self.columns.interruptions] += newly
        self.row[tally.INTERRUPTIONS] += service.customers[newly].sum() / WHOLE
        self.out_since[newly], self.first_out[newly] = now, np.minimum(self.first_out[newly], now)
        self.out, self._loss_rate = out, service.demand[state] * lost / WHOLE
        self._avoidable = {
            min(self.shutting[segment]): service.demand[state]
            * (lost - self._outage(shut - {segment}, level)[1])
            / WHOLE
            for segment in shut
            if self.columns.avoided and len(self.shutting[segment]) == 1
        }
        return bool(lost <= service.most_lost[level] if service.most_lost[level] >= 0 else not out.any())

    def _outage(self, shut: set[int], level: int) -> tuple[Array, int]:
        """Who is out while those segments are shut, and the supply lost."""
        service, dry = self.service, self.tanks.dry
        out = ~service.graph.reached(shut, dry)[service.graph.consumer_vertex]
        lost = int(service.supply[level, out].sum())
        if service.shortfalls and shut:
            is_solved = self.solves_overlaps or len(shut) == 1
            for segments, empty in [(shut, dry)] if is_solved else [({segment}, []) for segment in shut]:
                shortfall = service.shortfalls.of(segments, level, empty)
                out[shortfall.short], lost = True, lost + shortfall.lost
        return out, min(lost, int(service.supply[level].sum()))

    def settle(self) -> None:
        """Brings every running total up to now."""
        row, now, booked = self.row, self.env.now, self._booked
        customers, since = self.service.customers[self.out] / WHOLE, self.out_since[self.out]
        row[self.columns.time_out] += (now - booked) * self.out
        row[tally.UNSERVED] += (now - booked) * self._loss_rate
        row[tally.CUSTOMER_TIME] += (now - booked) * customers.sum()
        row[tally.SUPPLIED] = row[self.columns.time_in_state] @ self.service.supply_rates
        for number, threshold in enumerate(self.simulation.longer_than):
            is_long, was_long = (tally.has_lasted(since, time, threshold) for time in (now, booked))
            row[tally.LONG_OUTAGES + 2 * number] += customers @ (
                is_long * (now - np.where(was_long, booked, since))
            )
            row[tally.LONG_OUTAGES + 2 * number + 1] += customers @ (is_long & ~was_long)
        for component, rate in self._avoidable.items():
            row[self.columns.avoided[component]] += (now - booked) * rate
        self._booked = now

    def close(self) -> None:
        self.row[self.columns.out_by] = (self.first_out <= np.array(self.simulation.times)[:, None]).ravel()
