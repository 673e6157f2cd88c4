"""A `steady` run: its replications go on side by side until a look at their batches finds nothing lacking."""

import logging
import math
import time
from collections.abc import Callable, Mapping
from enum import Enum, auto
from functools import partial
from typing import NamedTuple

from simwds.engine.estimation.batches import Batches
from simwds.engine.estimation.settling import Look, Settling
from simwds.engine.legs import State
from simwds.engine.planning.resolution import longest_run
from simwds.engine.running.batched import BatchedReplication
from simwds.engine.running.runner import Runner
from simwds.model.errors import InputError
from simwds.model.scenario import Scenario
from simwds.model.units import spoken
from simwds.studies.running import stopping
from simwds.studies.running.checkpoint import Checkpoint, RunKey
from simwds.studies.running.options import RunOptions
from simwds.studies.running.watching import uninterrupted
from simwds.studies.steady.suiting import METHOD, as_run, check_suited

REPLICATIONS = range(8)
USUAL_PRECISION = 0.01
TURN_SECONDS = 0.2  # in which every replication gets a little further
BATCHES = -1  # A checkpoint holds their state beside the replications', under this number.


class Ending(Enum):
    PRECISE = auto()
    LATE = auto()
    INTERRUPTED = auto()
    MAX_EVENTS = auto()
    COARSE_CLOCK = auto()
    IN_VAIN = auto()


class SteadyRun(NamedTuple):
    settling: Settling
    batches: Batches
    look: Look | None  # None if it ended before the first batch did
    ending: Ending


def run_steady(
    scenario: Scenario,
    options: RunOptions,
    numbers: range = REPLICATIONS,
    *,
    deadline: float = math.inf,
    checkpoint: Checkpoint | None = None,
    report: Callable[[float], None] = lambda share: None,
) -> SteadyRun:
    """Runs the replications with those numbers to the scenario's precision.

    `deadline` is on the clock of `time.monotonic`, and `report` is told what share of the run is done.
    """
    check_runs(scenario, options)
    key = (
        checkpoint.key_of(scenario, f"steady from {numbers.start} to {numbers.stop}")
        if checkpoint
        else RunKey()
    )
    with options.running(as_run(scenario)) as runner:
        plan = runner.engine.plan
        saved = checkpoint.states(key, plan) if checkpoint and runner.engine.saves_states else {}
        running = Running(runner, Settling(plan, precision_of(scenario)), numbers, saved, deadline)

        def save() -> None:
            if checkpoint and runner.engine.saves_states:
                checkpoint.keep_states(key, plan, running.states())
                checkpoint.save()

        def after_a_turn() -> None:
            report(running.share_done)
            if checkpoint and checkpoint.is_due:
                save()

        run = running.to_its_end(after_a_turn)
        save()
    return run


def nothing_counted() -> InputError:
    cause = "a replication passed it before there was anything to count"
    return InputError(cause, "Raise it, or take it out.", ("simulation", "max_events"))


def precision_of(scenario: Scenario) -> float:
    return scenario.simulation.precision or USUAL_PRECISION


def check_runs(scenario: Scenario, options: RunOptions) -> None:
    with scenario.locating():
        check_suited(scenario)
        if options.cluster is not None:
            raise InputError("`steady` keeps its replications on one machine", "Use threads.", ("cluster",))
        if options.processes:
            raise InputError("`steady` cannot allow for your own processes", "Use `plain`.", METHOD)


class Running:
    """Looks are made at set numbers of batches, so only a deadline makes a result depend on the machine."""

    def __init__(
        self, runner: Runner, settling: Settling, numbers: range, saved: Mapping[int, State], deadline: float
    ) -> None:
        engine = runner.engine
        scenario = settling.plan.scenario
        self.settling = settling
        self._longest = longest_run(scenario)
        length = self.settling.first_length(self._longest)
        self.batches = Batches(engine.plan.columns, len(numbers), length)
        if saved:
            self.batches.restore(saved[BATCHES])
        self._runner = runner
        self._replications = runner.call_each(
            partial(BatchedReplication, engine, number, length, saved.get(number, {})) for number in numbers
        )
        self._began, self._first_time = time.monotonic(), self.batches.time
        self._deadline = deadline
        self._expected = math.inf  # the time that each replication should reach
        self._has_spoken = False
        self.was_interrupted = False  # even if only in its last turn

    def to_its_end(self, after_a_turn: Callable[[], None]) -> SteadyRun:
        ending, batches = None, self.batches
        try:
            while not ending:
                with uninterrupted():
                    ending = self.take_turn()
                    after_a_turn()
        except KeyboardInterrupt:
            ending = ending or Ending.INTERRUPTED
            self.was_interrupted = True
        return SteadyRun(
            self.settling, batches, self.settling.look(batches) if batches.count else None, ending
        )

    def states(self) -> dict[int, State]:
        return {BATCHES: self.batches.state()} | {each.number: each.state() for each in self._replications}

    def take_turn(self) -> Ending | None:
        """Afterwards all the replications are at rest, and can be saved."""
        batches = self.batches
        if batches.count == batches.wanted:
            if ending := self._look():
                return ending
            batches.want_more()
        seconds = TURN_SECONDS * min(self._runner.threads / len(self._replications), 1)
        finished = self._runner.call_each(
            partial(each.run, batches.ends_left(place), seconds)
            for place, each in enumerate(self._replications)
        )
        for place, own in enumerate(finished):
            batches.add(place, own)
        can_go_on = any(
            batches.ends_left(place) and not each.is_cut_short
            for place, each in enumerate(self._replications)
        )
        if not can_go_on and batches.count < batches.wanted:
            return Ending.MAX_EVENTS
        if time.monotonic() > self._deadline:
            return (None if can_go_on else self._look()) or Ending.LATE
        return None

    def _look(self) -> Ending | None:
        batches = self.batches
        lacks = self.settling.look(batches).lacks
        if not lacks:
            return Ending.PRECISE
        if batches.events > stopping.MOST_IN_VAIN and any(lack.may_last for lack in lacks):
            return Ending.IN_VAIN
        if batches.time > self._longest:
            return Ending.COARSE_CLOCK
        self._expected = batches.time * max(lack.factor for lack in lacks)
        self._say_if_slow()
        return None

    @property
    def share_done(self) -> float:
        now = time.monotonic()
        by_clock = (now - self._began) / (self._deadline - self._began) if now < self._deadline else 1.0
        return min(max(self.batches.time / self._expected, by_clock), 1.0)

    def _say_if_slow(self) -> None:
        now, done = time.monotonic(), self.batches.time - self._first_time
        if self._has_spoken or now - self._began < stopping.QUIET_SECONDS or not done:
            return
        left = min((self._expected - self.batches.time) * (now - self._began) / done, self._deadline - now)
        words = self.settling.target.words
        if self._expected == math.inf:
            said = f"After {self.batches.events:,} events, nothing has yet added to {words}."
        elif left > stopping.LONG_WAIT:
            said = f"The precision asked of {words} should take about {spoken(float(f'{left:.1g}'))} more."
        else:
            return
        self._has_spoken = True
        logging.getLogger("simwds").warning(
            f"{said} Ctrl-C stops it and keeps what it has; a `time_limit` bounds it."
        )
