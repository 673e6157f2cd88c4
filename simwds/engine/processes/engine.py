"""The simpy processes as an engine."""

import sys
from collections import defaultdict
from collections.abc import Callable, Generator, Sequence
from copy import copy
from typing import NamedTuple

import numpy as np

from simwds.engine import events
from simwds.engine.legs import Legs, Midway, State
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


class Played(NamedTuple):
    status: int
    row: Array
    recorded: dict[str, float]
    event_count: int
    log: list[events.Event]


class Processes:
    default_max_events = 200_000
    events_per_block = 2**12
    threaded = False
    saves_states = False

    def __init__(self, plan: Plan, user_processes: Sequence[UserProcess] = ()) -> None:
        self.plan = plan
        self.user_processes = user_processes
        self.stop = np.zeros(1, np.int64)
        self.max_events = plan.scenario.simulation.most_events(self.default_max_events) or events.NO_LIMIT
        self.midway = Midway()

    def for_plan(self, plan: Plan) -> "Processes":
        engine = copy(self)
        engine.plan = plan
        return engine

    def run(self, sums: Sums, first: int, count: int, log: list[events.Event] | None = None) -> Block:
        event_count = 0
        recorded: dict[str, Array] = defaultdict(lambda: np.zeros(count))
        for done in range(count):
            number = first + done * self.plan.stride
            replication = self._corrected(number, log_size=0 if log is None else sys.maxsize)
            if replication.status != events.FINISHED:
                return Block(sums, first, first + done, event_count, replication.status)
            add_row_from_python(sums, replication.row, done)
            event_count += replication.event_count
            for name, total in replication.recorded.items():
                recorded[name][done] = total
            if log is not None:
                log += replication.log
        return Block(sums, first, first + count, event_count, events.FINISHED, dict(recorded))

    def logged(self, sums: Sums, first: int, count: int) -> tuple[Block, Array]:
        log: list[events.Event] = []
        return self.run(sums, first, count, log), np.array(log, events.ENTRY)

    def history(self, replication: int, most: int) -> tuple[list[events.Event], Array, int]:
        played = _Replication(self, replication, log_size=most, solves_overlaps=True)
        legs = Legs(played)
        while (status := legs.run_one()) == events.PAUSED:
            if self.max_events == events.NO_LIMIT and len(played.log) == most:
                break
        return events.in_order(played.log), played.row, status

    def begin(self, number: int) -> "_Replication":
        return _Replication(self, number, log_size=0, solves_overlaps=True)

    def _corrected(self, number: int, log_size: int) -> Played:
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

    def _play(self, number: int, log_size: int, solves_overlaps: bool) -> Played:
        played = _Replication(self, number, log_size, solves_overlaps)
        status = self.midway.finish(number, played)
        return Played(status, played.row, played.system.recorded, played.event_count, played.log)


class _Replication:
    """One that runs in legs. Its state is in Python's generators, which cannot be saved."""

    def __init__(self, engine: Processes, number: int, log_size: int, solves_overlaps: bool) -> None:
        self.system = system = System(engine.plan, number, solves_overlaps)
        self._tally = Tally(engine.plan, system, log_size)
        self.row = self._tally.row
        self.log = self._tally.log
        self._engine = engine
        for process in engine.user_processes:
            if not isinstance(generator := process(system), Generator):
                cause = f"{getattr(process, '__name__', 'one of them')} never yields"
                raise InputError(cause, "Have it yield an event, such as a timeout.", ("processes",))
            system.env.process(generator)
        steps_per_event = STEPS_PER_EVENT + 2 * len(system.components)
        self._steps_left = (engine.max_events + 1000) * steps_per_event
        self._most_phases = events.most_phases(len(system.components))
        self._most_steps_at_once = self._most_phases // events.RANKS * steps_per_event
        self._steps_at_once = 0

    @property
    def time(self) -> float:
        return self.system.env.now

    @property
    def event_count(self) -> int:
        return self._tally.event_count

    def run_leg(self, steps: int) -> int:
        began = self.time
        try:
            status = self._step(steps)
        except InputError as copy:  # simpy raises a copy of a process's error, which lacks the remedy.
            raise copy.__cause__ or copy from None
        self._steps_at_once = self._steps_at_once + steps if self.time == began else 0
        is_looping = (
            self._most_phases < self.system.env.phase < events.LAST_PHASE
            or self._steps_at_once > self._most_steps_at_once
        )
        return events.TIME_STANDS_STILL if status == events.PAUSED and is_looping else status

    def _step(self, steps: int) -> int:
        env, tally, engine = self.system.env, self._tally, self._engine
        for _ in range(steps):
            if tally.event_count > engine.max_events or not self._steps_left:
                return events.TOO_MANY_EVENTS
            if tally.status != events.RUNNING:
                return tally.status
            if engine.stop[0]:
                return events.STOPPED
            env.step()
            tally.follow()
            self._steps_left -= 1
        return events.PAUSED

    def end_batch_at(self, time: float) -> None:
        self._tally.status = events.RUNNING
        self.system.env.at(time, events.OBSERVATION).callbacks.append(self._tally.end_batch)

    def state(self) -> State:
        return {}

    def restore(self, state: State) -> None:
        """It begins again, and comes to the same end."""
