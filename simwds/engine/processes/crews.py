"""Repair crews, as a resource."""

import math
from collections.abc import Iterator
from contextlib import contextmanager
from heapq import heapify, heappop, heappush
from itertools import count
from typing import NamedTuple

import simpy

from simwds.engine import events
from simwds.engine.processes.environment import Environment, Process


class Call(NamedTuple):
    rank: float
    ticket: int
    arrival: simpy.Event


class Crews:
    """Serves the highest priority first, and within it the first to come.

    Unlike simpy's `PriorityResource`, it hears every call of an instant before it sends anyone out.
    """

    def __init__(self, env: Environment, on_duty: int | None, has_priorities: bool) -> None:
        self.busy = 0
        self.queue: list[Call] = []
        self._env = env
        self._on_duty = math.inf if on_duty is None else on_duty
        self._has_priorities = has_priorities
        self._tickets = count()

    @property
    def on_duty(self) -> float:
        """How many repairs may go on at once. Lowering it interrupts none."""
        return self._on_duty

    @on_duty.setter
    def on_duty(self, crews: float) -> None:
        self._on_duty = crews
        self._dispatch()

    @contextmanager
    def request(self, priority: float) -> Iterator[simpy.Event]:
        """Gives the event of a crew's arrival. Leaving the block frees the crew, or leaves the queue."""
        call = self._call(priority)
        try:
            yield call.arrival
        finally:
            self._hang_up(call)

    def comes_at_once(self) -> bool:
        """Takes a crew if one is free, and nothing else at this instant could call for it first."""
        if self.queue or self.busy >= self._on_duty or not self._env.skips_to(events.REPAIR_BEGINS):
            return False
        self.busy += 1
        return True

    def wait_for_one(self, priority: float) -> Process:
        """Ends when the caller has a crew."""
        call = self._call(priority)
        try:
            yield call.arrival
        except simpy.Interrupt:
            self._hang_up(call)
            raise

    def release(self) -> None:
        self.busy -= 1
        if self.queue:
            self._dispatch()

    def _call(self, priority: float) -> Call:
        call = Call(-priority if self._has_priorities else 0.0, next(self._tickets), self._env.event())
        heappush(self.queue, call)
        self._dispatch()
        return call

    def _hang_up(self, call: Call) -> None:
        if call.arrival.triggered:
            self.release()
        else:
            self.queue.remove(call)
            heapify(self.queue)

    def _dispatch(self) -> None:
        if self.queue and self.busy < self._on_duty:
            self._env.at(self._env.now, events.REPAIR_BEGINS).callbacks.append(self._set_out)

    def _set_out(self, timer: simpy.Event) -> None:
        while self.queue and self.busy < self._on_duty:
            self.busy += 1
            heappop(self.queue).arrival.succeed()
