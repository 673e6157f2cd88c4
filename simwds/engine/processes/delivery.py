"""What a plant delivers: its capacity against the demand, with storage to cover the gap for a while."""

import math
from collections.abc import Callable, Iterator

import simpy

from simwds.engine import events
from simwds.engine.planning.flows import Flows, steps_by, time_to_empty
from simwds.engine.processes.environment import Environment
from simwds.model.capacity import meets


class Storage:
    """A volume that is full at time 0. One of no size is always empty."""

    def __init__(self, env: Environment, size: float) -> None:
        self.size = size
        self.is_empty = not size
        self.empties_at = math.inf
        self._env = env
        self._inflow = 0.0
        self._level = size  # at the time `_since`
        self._since = 0.0

    @property
    def level(self) -> float:
        if self._env.now >= self.empties_at:
            return 0.0
        return min(max(self._level + self._inflow * (self._env.now - self._since), 0.0), self.size)

    def offer(self, inflow: float) -> None:
        """Spare capacity fills it, and a shortfall, which is an inflow below 0, draws on it."""
        if inflow > 0 and self.size:
            self.is_empty = False
        if inflow == math.inf or (inflow >= 0 and self.level == self.size):
            self._flow(self.size, 0.0)
        elif self.is_empty:
            self._flow(0.0, 0.0)
        elif inflow != self._inflow:
            self._flow(self.level, inflow)

    def _flow(self, level: float, inflow: float) -> None:
        self._level, self._inflow, self._since = level, inflow, self._env.now
        self.empties_at = self._since + time_to_empty(level, -inflow) if inflow < 0 else math.inf


class Delivery:
    """`review` follows each event of the system. It tells `report` of events of its own."""

    def __init__(self, env: Environment, flows: Flows, report: Callable[[int], None]) -> None:
        self.capacity = 0.0
        self.unserved = 0.0  # the flow that is wanted and not delivered
        self.storage = Storage(env, flows.storage)
        self._env = env
        self.flows = flows
        self._report = report
        self.factor = 1.0  # of the operation state, on the demand
        self._peak = float(flows.demands.max())
        self._timer: simpy.Event | None = None

    @property
    def demand(self) -> float:
        demands = self.flows.demands
        return float(demands[self._steps() % len(demands)]) * self.factor

    def _steps(self) -> int:
        """The demand steps with the change of state, so repairs that end at that instant come before it."""
        steps = steps_by(self._env.now, self.flows.step)
        is_still_to_come = self._env.now == steps * self.flows.step and self._env.phase < events.STATE_CHANGES
        return steps - 1 if steps and is_still_to_come else steps

    def capacity_of(self, component: int, stage: int) -> float:
        return float(self.flows.capacities[component, stage])

    def review(self, capacity: float, state: int) -> None:
        self.capacity = capacity
        self.factor = float(self.flows.factors[state])
        self._balance()

    def _balance(self) -> None:
        gap = self.capacity - self.demand
        is_short = not meets(self.capacity, self.demand)
        self.storage.offer(gap if is_short else max(gap, 0.0))
        self.unserved = -gap if is_short and self.storage.is_empty else 0.0
        self._timer = None
        if (due := min(self._events_to_come(), default=None)) is not None:
            self._timer = self._env.at(*due)
            self._timer.callbacks.append(lambda timer: self._take(timer, due[1]))

    def _events_to_come(self) -> Iterator[tuple[float, int]]:
        storage = self.storage
        is_ample = meets(self.capacity, self._peak * self.factor) and storage.level == storage.size
        if self.flows.step < math.inf and not is_ample:
            yield (self._steps() + 1) * self.flows.step, events.DEMAND_STEPS
        if storage.empties_at < math.inf:
            yield storage.empties_at, events.STORAGE_EMPTIES

    def _take(self, timer: simpy.Event, event: int) -> None:
        """A step of the demand is reported only if water begins or ceases to be lacking."""
        if timer is not self._timer:  # A later event has changed what is due.
            return
        lacked = self.unserved > 0
        self.storage.is_empty |= event == events.STORAGE_EMPTIES
        self._balance()
        if event == events.STORAGE_EMPTIES or lacked != (self.unserved > 0):
            self._report(event)
