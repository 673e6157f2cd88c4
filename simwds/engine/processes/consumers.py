"""A network's consumers: who is out, and what that adds to the books. Each event gets a plain search."""

from collections import Counter

import numpy as np

from simwds.engine import sheet
from simwds.engine.plan import Plan
from simwds.engine.processes.instants import Instants
from simwds.engine.service import Service
from simwds.engine.shortfalls import WHOLE
from simwds.model.description import Array


class Consumers:
    def __init__(
        self, plan: Plan, service: Service, env: Instants, row: Array, solves_overlaps: bool
    ) -> None:
        self.service, self.sheet, self.env, self.row = service, plan.sheet, env, row
        self.times, self.solves_overlaps = np.array(plan.scenario.simulation.times), solves_overlaps
        self.shut: Counter[int] = Counter()  # how many failures keep each segment shut
        self.out = np.zeros(len(service.customers), bool)
        self.first_out = np.full(len(self.out), np.inf)
        self._loss_rate = self._booked = 0.0

    def switch(self, component: int, is_shut: bool) -> None:
        self.shut[int(self.service.graph.segment_of_component[component])] += 1 if is_shut else -1

    def review(self, state: int) -> bool:
        """Finds who is out now, and returns whether the system is up."""
        service, level, shut = self.service, int(self.service.level[state]), list(+self.shut)
        self.settle()
        out = ~service.graph.reached(shut)[service.graph.consumer_vertex]
        lost = int(service.supply[level, out].sum())
        if service.shortfalls and shut:
            for segments in [shut] if self.solves_overlaps else [[segment] for segment in shut]:
                shortfall = service.shortfalls.of(segments, level)
                out[shortfall.short] = True
                lost = min(lost + shortfall.lost, int(service.supply[level].sum()))
        newly = out & ~self.out
        self.row[self.sheet.interruptions] += newly
        self.row[sheet.INTERRUPTIONS] += service.customers[newly].sum() / WHOLE
        self.first_out[newly] = np.minimum(self.first_out[newly], self.env.now)
        self.out, self._loss_rate = out, service.demand[state] * lost / WHOLE
        return bool(lost <= service.most_lost[level] if service.most_lost[level] >= 0 else not out.any())

    def settle(self) -> None:
        """Brings every running total up to now."""
        passed, self._booked = self.env.now - self._booked, self.env.now
        self.row[self.sheet.time_out] += passed * self.out
        self.row[sheet.UNSERVED] += passed * self._loss_rate
        self.row[sheet.CUSTOMER_TIME] += passed * self.service.customers[self.out].sum() / WHOLE
        self.row[sheet.SUPPLIED] = self.row[self.sheet.time_in_state] @ self.service.supply_rates

    def close(self) -> None:
        self.row[self.sheet.out_by] = (self.first_out <= self.times[:, None]).ravel()
