"""The simpy processes as an engine."""

import sys
from collections.abc import Callable, Sequence

import numpy as np

from simwds.engine.draws.times import Draws
from simwds.engine.events import ENTRY, FINISHED, RUNNING, STOPPED, TOO_MANY_EVENTS, Event, in_order
from simwds.engine.planning.plan import Plan
from simwds.engine.planning.service import SAMPLING_KEY
from simwds.engine.processes.component import Process
from simwds.engine.processes.system import System
from simwds.engine.tallies import Block, Sums, add_row_from_python
from simwds.model.description import Array

UserProcess = Callable[[System], Process]
STEPS_PER_EVENT = 10  # Users' processes may go on for ever with no event at all.


class Processes:
    default_max_events = 200_000
    events_per_block = 2**12
    threaded = False

    def __init__(self, plan: Plan, extra: Sequence[UserProcess] = ()) -> None:
        self.plan, self.extra, self.stop = plan, extra, np.zeros(1, np.int64)
        self.max_events = plan.scenario.simulation.max_events or self.default_max_events

    def logged(self, sums: Sums, first: int, count: int) -> tuple[Block, Array]:
        log: list[Event] = []
        return self.run(sums, first, count, log), np.array(log, ENTRY)

    def run(self, sums: Sums, first: int, count: int, log: list[Event] | None = None) -> Block:
        events = 0
        for replication in range(first, first + count):
            row, its_events, status = self._row(replication, log)
            if status != FINISHED:
                return Block(sums, first, replication, events, status)
            add_row_from_python(sums, row, replication - first)
            events += its_events
        return Block(sums, first, first + count, events, FINISHED)

    def _row(self, replication: int, log: list[Event] | None) -> tuple[Array, int, int]:
        """Where overlaps are only scored, a sampled replication is run again with them solved."""
        plan, share = self.plan, self.plan.service.sampled_share if self.plan.service else 1.0
        system = System(plan, replication, 0 if log is None else sys.maxsize, solves_overlaps=share == 1)
        status, row = self._play(system), system.books.row
        if (
            status == FINISHED
            and Draws(plan.pieces, plan.seed_key, replication).chance(SAMPLING_KEY) < share < 1
        ):
            solved = System(plan, replication)
            status, row = self._play(solved), row + (solved.books.row - row) / share
        if log is not None:
            log += system.books.log
        return row, system.books.events, status

    def history(self, replication: int, most: int) -> tuple[list[Event], Array, int]:
        system = System(self.plan, replication, log_size=most)
        status = self._play(system)
        return in_order(system.books.log), system.books.row, status

    def _play(self, system: System) -> int:
        for process in self.extra:
            system.env.process(process(system))
        for _ in range((self.max_events + 1000) * (STEPS_PER_EVENT + 2 * len(self.plan.parts))):
            if system.books.events > self.max_events:
                break
            if system.status != RUNNING:
                system.books.close()
                return system.status
            if self.stop[0]:
                return STOPPED
            system.env.step()
        return TOO_MANY_EVENTS
