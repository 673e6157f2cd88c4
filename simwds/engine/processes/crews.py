"""Repair crews, as a resource."""

import math
from heapq import heappop, heappush
from itertools import count

import simpy

from simwds.engine import events
from simwds.engine.processes.environment import Environment


class Crews:
    """Serves the highest priority first, and within it the first to come.

    Unlike simpy's `PriorityResource`, it hears every call of an instant before it sends anyone out.
    """

    def __init__(self, env: Environment, on_duty: int | None) -> None:
        self.env, self.busy = env, 0
        self.busy_time = self.queue_time = self._since = 0.0
        self._on_duty = math.inf if on_duty is None else on_duty
        self._queue: list[tuple[float, int, simpy.Event]] = []
        self._tickets = count()

    @property
    def on_duty(self) -> float:
        """How many repairs may go on at once. Lowering it interrupts none."""
        return self._on_duty

    @on_duty.setter
    def on_duty(self, crews: float) -> None:
        self._on_duty = crews
        self._muster()

    def request(self, priority: float) -> simpy.Event:
        self.settle()
        arrival = self.env.event()
        heappush(self._queue, (-priority, next(self._tickets), arrival))
        self._muster()
        return arrival

    def release(self) -> None:
        self.settle()
        self.busy -= 1
        self._muster()

    def settle(self) -> None:
        """Brings `busy_time` and `queue_time` up to now."""
        self.busy_time += self.busy * (self.env.now - self._since)
        self.queue_time += len(self._queue) * (self.env.now - self._since)
        self._since = self.env.now

    def _muster(self) -> None:
        if self._queue and self.busy < self._on_duty:
            self.env.at(self.env.now, events.REPAIR_BEGINS).callbacks.append(self._set_out)

    def _set_out(self, _: simpy.Event) -> None:
        self.settle()
        while self._queue and self.busy < self._on_duty:
            self.busy += 1
            heappop(self._queue)[-1].succeed()
