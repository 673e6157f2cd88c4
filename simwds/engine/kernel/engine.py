"""Runs the kernel from Python, with a separate state for each thread."""

import threading

import numpy as np

from simwds.engine.events import FINISHED, NO_LIMIT, PAUSED, Event, in_order
from simwds.engine.kernel.lanes.block import block_in_lanes, suits_lanes
from simwds.engine.kernel.lanes.state import Lanes
from simwds.engine.kernel.loop import run_block
from simwds.engine.kernel.state.gates import Gates
from simwds.engine.kernel.state.network import Network
from simwds.engine.kernel.state.run import Run
from simwds.engine.kernel.state.saving import restore, state_of
from simwds.engine.kernel.state.store import Fetcher
from simwds.engine.legs import Legs, Midway, State
from simwds.engine.planning.plan import Plan
from simwds.engine.tallies import Block, Sums
from simwds.model.description import Array


class Kernel:
    default_max_events = 10**8
    events_per_block = 2**20
    threaded = True
    saves_states = True

    def __init__(self, plan: Plan) -> None:
        self.plan, self.stop = plan, np.zeros(1, np.int64)
        self.max_events = min(
            plan.scenario.simulation.most_events(self.default_max_events) or NO_LIMIT, NO_LIMIT
        )
        self.midway = Midway()
        self._of_thread = threading.local()
        self._suits_lanes = suits_lanes(plan)

    def __reduce__(self) -> tuple[type, tuple[Plan]]:
        return Kernel, (self.plan,)

    def for_plan(self, plan: Plan) -> "Kernel":
        kernel = Kernel(plan)
        kernel.stop, kernel.midway, kernel._of_thread = self.stop, self.midway, self._of_thread
        return kernel

    def run(self, sums: Sums, first: int, count: int) -> Block:
        lanes = self._lanes() if self._suits_lanes else None
        block = lanes and block_in_lanes(lanes, sums, first, count, self.max_events)
        return block or self._one_at_a_time(sums, first, count)

    def _lanes(self) -> Lanes:
        if getattr(self._of_thread, "plan_in_lanes", None) is not self.plan:
            self._of_thread.plan_in_lanes, self._of_thread.lanes = self.plan, Lanes.of(self.plan, self.stop)
        return self._of_thread.lanes

    def _one_at_a_time(self, sums: Sums, first: int, count: int) -> Block:
        if not hasattr(self._of_thread, "worker"):
            self._of_thread.worker = _Worker(self, self.plan, log_size=0)
        self._of_thread.worker.turn_to(self.plan)
        if count > 1:
            return self._of_thread.worker.block(sums, first, count)
        alone = _Replication(self._of_thread.worker, first, sums)
        if (status := self.midway.finish(first, alone)) != FINISHED:
            return Block(sums, first, first, 0, status)
        return Block(sums, first, first + 1, alone.event_count, status)

    def begin(self, number: int) -> "_Replication":
        return _Replication(_Worker(self, self.plan, log_size=0), number)

    def logged(self, sums: Sums, first: int, count: int) -> tuple[Block, Array]:
        """The block with all its events. If the log fills up, the block is run again with a longer one."""
        while True:
            worker = getattr(self._of_thread, "logger", None) or _Worker(self, self.plan, log_size=2**12)
            worker.turn_to(self.plan)
            sums.powers[:] = sums.products[:] = worker.run.now["logged"] = 0
            block, log = worker.block(sums, first, count), worker.run.log
            if worker.run.now["logged"] < len(log):
                self._of_thread.logger = worker
                return block, log[: worker.run.now["logged"]]
            self._of_thread.logger = _Worker(self, self.plan, log_size=4 * len(log))

    def history(self, replication: int, most: int) -> tuple[list[Event], Array, int]:
        worker = _Worker(self, self.plan.solving_every_overlap(), log_size=most)
        run, legs = worker.run, Legs(_Replication(worker, replication))
        while (status := legs.run_one()) == PAUSED:
            if self.max_events == NO_LIMIT and run.now["logged"] == most:
                break
        entries = run.log[: run.now["logged"]].tolist()
        events = [Event(time, phase, kind, entity) for time, phase, kind, entity in entries]
        return in_order(events), run.row, status


class _Worker:
    """One thread's own state."""

    def __init__(self, kernel: Kernel, plan: Plan, log_size: int) -> None:
        self._stop, self._max_events, self._log_size = kernel.stop, kernel.max_events, log_size
        self._plan: Plan | None = None
        self._network: Network | None = None
        self._gates: Gates | None = None
        self.fetcher: Fetcher | None = None
        self.turn_to(plan)

    def turn_to(self, plan: Plan) -> None:
        """Draws of the parameters in doubt take turns. Most leave the network or the gates as they are."""
        before, self._plan = self._plan, plan
        if plan is before:
            return
        if plan.service:
            if not before or plan.service is not before.service:
                self._network, self.fetcher = Network.of(plan.service, plan.columns, self._stop)
        elif not before or plan.scenario.structures != before.scenario.structures:
            self._gates = Gates.of(plan)
        self.run = Run.of(plan, self._network, self._gates, self._max_events, self._stop, self._log_size)

    def block(
        self, sums: Sums, first: int, count: int, steps: int = NO_LIMIT, goes_on: bool = False
    ) -> Block:
        done, events = run_block(self.run, sums, first, count, steps, goes_on)
        if self.fetcher and self.fetcher.error:
            raise self.fetcher.error
        return Block(sums, first, first + done, events, int(self.run.now["status"]))


class _Replication:
    """One that runs in legs, and has a worker to itself meanwhile. At its end it is added to `sums`."""

    def __init__(self, worker: _Worker, number: int, sums: Sums | None = None) -> None:
        self.row = worker.run.row
        self._worker = worker
        self._run = worker.run
        self._number = number
        self._sums = sums or Sums.empty(self.row, np.zeros((0, 2), np.int64), np.zeros(0, np.int64), 1)
        self._has_begun = False

    @property
    def time(self) -> float:
        return float(self._run.now["time"])

    @property
    def event_count(self) -> int:
        return int(self._run.now["events"])

    def run_leg(self, steps: int) -> int:
        block = self._worker.block(self._sums, self._number, 1, steps, self._has_begun)
        self._has_begun = True
        return block.status

    def end_batch_at(self, time: float) -> None:
        self._run.observations["time"] = time

    def state(self) -> State:
        return state_of(self._run) if self._has_begun else {}

    def restore(self, state: State) -> None:
        restore(self._run, state)
        self._has_begun = True
