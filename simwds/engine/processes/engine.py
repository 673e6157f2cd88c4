"""The simpy processes as an engine."""

import sys
from collections import defaultdict
from collections.abc import Callable, Generator, Sequence
from typing import NamedTuple

import numpy as np

from simwds.engine import events
from simwds.engine.planning.plan import Plan
from simwds.engine.processes.draws import Draws
from simwds.engine.processes.environment import Process
from simwds.engine.processes.system import System
from simwds.engine.processes.tally import Tally
from simwds.engine.tallies import Block, Sums, add_row_from_python
from simwds.model.description import Array
from simwds.model.errors import InputError

UserProcess = Callable[[System], Process]
STEPS_PER_EVENT = 10  # Users' processes may go on for ever with no event at all.


class Replication(NamedTuple):
    status: int
    row: Array
    recorded: dict[str, float]
    event_count: int
    log: list[events.Event]


class Processes:
    default_max_events = 200_000
    events_per_block = 2**12
    threaded = False

    def __init__(self, plan: Plan, user_processes: Sequence[UserProcess] = ()) -> None:
        self.plan = plan
        self.user_processes = user_processes
        self.stop = np.zeros(1, np.int64)
        self.max_events = plan.scenario.simulation.max_events or self.default_max_events

    def run(self, sums: Sums, first: int, count: int, log: list[events.Event] | None = None) -> Block:
        event_count = 0
        recorded: dict[str, Array] = defaultdict(lambda: np.zeros(count))
        for number in range(first, first + count):
            replication = self._corrected(number, log_size=0 if log is None else sys.maxsize)
            if replication.status != events.FINISHED:
                return Block(sums, first, number, event_count, replication.status)
            add_row_from_python(sums, replication.row, number - first)
            event_count += replication.event_count
            for name, total in replication.recorded.items():
                recorded[name][number - first] = total
            if log is not None:
                log += replication.log
        return Block(sums, first, first + count, event_count, events.FINISHED, dict(recorded))

    def logged(self, sums: Sums, first: int, count: int) -> tuple[Block, Array]:
        log: list[events.Event] = []
        return self.run(sums, first, count, log), np.array(log, events.ENTRY)

    def history(self, replication: int, most: int) -> tuple[list[events.Event], Array, int]:
        played = self._play(replication, log_size=most, solves_overlaps=True)
        return events.in_order(played.log), played.row, played.status

    def _corrected(self, number: int, log_size: int) -> Replication:
        """Where overlapping outages are only scored, a sampled replication is run again with them solved."""
        share = self.plan.service.sampled_share if self.plan.service else 1.0
        scored = self._play(number, log_size, solves_overlaps=share == 1)
        is_sampled = share < 1 and Draws(self.plan, number, "overlaps").chance("sampling") < share
        if not is_sampled or scored.status != events.FINISHED:
            return scored
        solved = self._play(number, log_size=0, solves_overlaps=True)
        recorded = {}
        for name in scored.recorded | solved.recorded:
            total = scored.recorded.get(name, 0.0)
            recorded[name] = total + (solved.recorded.get(name, 0.0) - total) / share
        row = scored.row + (solved.row - scored.row) / share
        return scored._replace(status=solved.status, row=row, recorded=recorded)

    def _play(self, number: int, log_size: int, solves_overlaps: bool) -> Replication:
        system = System(self.plan, number, solves_overlaps)
        tally = Tally(self.plan, system, log_size)
        for process in self.user_processes:
            if not isinstance(generator := process(system), Generator):
                cause = f"{getattr(process, '__name__', 'one of them')} never yields"
                raise InputError(cause, "Have it yield an event, such as a timeout.", ("processes",))
            system.env.process(generator)
        try:
            status = self._step_to_the_end(system, tally)
        except InputError as copy:  # simpy raises a copy of a process's error, which lacks the remedy.
            raise copy.__cause__ or copy from None
        return Replication(status, tally.row, system.recorded, tally.event_count, tally.log)

    def _step_to_the_end(self, system: System, tally: Tally) -> int:
        most_steps = (self.max_events + 1000) * (STEPS_PER_EVENT + 2 * len(system.components))
        for _ in range(most_steps):
            if tally.event_count > self.max_events:
                break
            if tally.status != events.RUNNING:
                return tally.status
            if self.stop[0]:
                return events.STOPPED
            system.env.step()
            tally.follow()
        return events.TOO_MANY_EVENTS
