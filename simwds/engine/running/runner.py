"""Runs replications in fixed blocks, on any number of threads, and hands the blocks over in order.

Where a block begins and ends depends on the scenario alone, so threads change no bit of a result.
"""

import os
from collections import deque
from collections.abc import Callable, Generator, Iterable, Iterator
from concurrent.futures import Future, ThreadPoolExecutor, wait
from itertools import chain, islice
from typing import NamedTuple, Protocol, Self, TypeVar

import numpy as np

from simwds.engine.events import FINISHED, NEVER_FAILS, STOPPED, TIME_STANDS_STILL, TOO_MANY_EVENTS, Event
from simwds.engine.legs import Midway, Replication
from simwds.engine.planning.plan import Plan
from simwds.engine.tallies import Block, Sums
from simwds.model.description import Array
from simwds.model.errors import InputError

T = TypeVar("T")
PILOT_REPLICATIONS = 32
NO_COLUMNS = np.zeros(0, np.int64)


class Engine(Protocol):
    plan: Plan
    stop: Array
    midway: Midway
    max_events: int
    events_per_block: int
    threaded: bool
    saves_states: bool  # of replications under way

    def run(self, sums: Sums, first: int, count: int) -> Block:
        """That many replications, which are the plan's `stride` apart."""

    def history(self, replication: int, most: int) -> tuple[list[Event], Array, int]:
        """A replication's first `most` events, its row and its status.

        With no limit on events, it may be left PAUSED once it has had that many.
        """

    def begin(self, number: int) -> Replication:
        """A replication with a state of its own, for the caller to run in legs."""


class Replanning(Engine, Protocol):
    """An engine of one plan, which others may wrap."""

    def logged(self, sums: Sums, first: int, count: int) -> tuple[Block, Array]:
        """The same, with all those replications' events."""

    def for_plan(self, plan: Plan) -> "Replanning":
        """The same engine for one draw's plan. The two stop together, and share what they can."""


class Pilot(NamedTuple):
    """What the first few replications show."""

    centre: Array  # replication 0's row, which sums are centred on
    work: float  # of one replication, in events
    block_size: int


class Job(NamedTuple):
    span: range
    centre: Array
    kept_columns: Array


def run_job(engine: Engine, job: Job) -> Block:
    sums = Sums.empty(job.centre, engine.plan.columns.pairs, job.kept_columns, len(job.span))
    return engine.run(sums, job.span.start, len(job.span))


def usable_cores() -> int:
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


def check_status(engine: Engine, status: int, replication: int) -> None:
    """Refuses a replication that cannot finish. Leaving it out or cutting it short would bias every mean."""
    has_horizon = engine.plan.scenario.simulation.horizon is not None
    if status == NEVER_FAILS:
        cause = f"the system never fails in replication {replication}, so its lifetime has no end"
        raise InputError(cause, "Give the simulation a horizon.", ("simulation", "horizon"))
    if status == TIME_STANDS_STILL:
        cause = f"in replication {replication}, events follow each other without end and take no time"
        raise InputError(cause, "Look for lives, repairs, sojourns or timeouts that all come to 0.")
    if status == TOO_MANY_EVENTS:
        short_of = "its horizon" if has_horizon else "a system failure"
        first = (
            "Shorten the horizon, check the units of very short times" if has_horizon else "Give it a horizon"
        )
        cause = f"replication {replication} passed {engine.max_events:,} events without reaching {short_of}"
        raise InputError(cause, f"{first}, or raise simulation.max_events.", ("simulation", "horizon"))


class Runner:
    """Runs the engine on other threads, so that the main thread can respond to Ctrl-C."""

    def __init__(self, engine: Engine, threads: int | None) -> None:
        self.engine = engine
        self.threads = (threads or usable_cores()) if engine.threaded else 1
        self.watch: Callable[[], None] = lambda: None  # It is called while waiting, and may raise.
        self._pool = ThreadPoolExecutor(self.threads)
        self._first: Block | None = None  # the pilot's replication 0

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.engine.stop[0] = 1
        self._pool.shutdown(wait=False, cancel_futures=True)

    def call(self, function: Callable[..., T], *arguments: object) -> T:
        return self._awaited_here(self._pool.submit(function, *arguments))

    def call_each(self, functions: Iterable[Callable[[], T]]) -> list[T]:
        """They are started in their order."""
        return [self._awaited_here(each) for each in [self._pool.submit(each) for each in functions]]

    def pilot(self) -> Pilot:
        return self.call(self._pilot)

    def _pilot(self) -> Pilot:
        engine = self.engine
        columns = engine.plan.columns
        rows: list[Array] = []
        work = 0
        while len(rows) < PILOT_REPLICATIONS and work < engine.events_per_block // 8:
            sums = Sums.empty(np.zeros(columns.width), columns.pairs, NO_COLUMNS, 1)
            block = engine.run(sums, len(rows), 1)
            check_status(engine, block.status, len(rows))
            self._first = self._first or block
            rows.append(sums.powers[0])
            work += block.events + columns.width // 4 + 1
            if block.status == STOPPED:  # Nobody waits for the pilot any longer.
                break
        return Pilot(rows[0], work / len(rows), max(1, engine.events_per_block * len(rows) // work))

    def blocks(
        self, spans: Iterable[range], centre: Array, kept: Callable[[range], Array]
    ) -> Iterator[Block]:
        """A block for each span of replications, with the columns that `kept` asks for of it."""
        jobs = (Job(span, centre, kept(span)) for span in spans)
        first = list(islice(jobs, 1))
        if self._first and first and first[0].span == range(1):  # It is long, so it is not run twice.
            job = first.pop()
            sums = Sums.empty(centre, self.engine.plan.columns.pairs, job.kept_columns, 1)
            sums.kept[0] = centre[job.kept_columns]
            self.engine.midway.forget(job.span)
            yield self._first._replace(sums=sums, by_half=None)
        for block in self._results(chain(first, jobs)):
            if block.status not in (FINISHED, STOPPED):
                check_status(self.engine, block.status, block.stop)
            self.engine.midway.forget(range(block.stop))
            yield block

    def _results(self, jobs: Iterable[Job]) -> Iterator[Block]:
        started = (self._pool.submit(run_job, self.engine, job) for job in jobs)
        return map(self._awaited_here, ahead(started, self.threads))

    def _awaited_here(self, future: Future[T]) -> T:
        # On Windows, Ctrl-C cannot break into a wait with no timeout.
        while not future.done() and wait([future], timeout=0.1).not_done:
            self.watch()
        return future.result()


def ahead(started: Iterator[T], threads: int) -> Generator[T, None, None]:
    """Tasks in their order, each handed over while enough later ones are under way to keep the threads busy.

    Taking a task from `started` is what starts it.
    """
    under_way = deque(islice(started, 2 * threads))
    try:
        for task in started:
            under_way.append(task)
            yield under_way.popleft()
        while under_way:
            yield under_way.popleft()
    finally:
        under_way.clear()  # Dask drops a task that nobody refers to.
