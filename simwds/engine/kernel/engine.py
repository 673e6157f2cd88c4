"""Runs the kernel from Python, with a separate state for each thread."""

import threading

import numpy as np

from simwds.engine.events import Event, in_order
from simwds.engine.kernel.loop import run_block
from simwds.engine.kernel.state.network import Network
from simwds.engine.kernel.state.run import Run
from simwds.engine.kernel.state.store import Fetcher
from simwds.engine.planning.plan import Plan
from simwds.engine.tallies import Block, Sums
from simwds.model.description import Array


class Kernel:
    default_max_events = 10**8
    events_per_block = 2**20
    threaded = True

    def __init__(self, plan: Plan) -> None:
        self.plan, self.stop = plan, np.zeros(1, np.int64)
        self.max_events = plan.scenario.simulation.max_events or self.default_max_events
        self._of_thread = threading.local()

    def __reduce__(self) -> tuple[type, tuple[Plan]]:
        return Kernel, (self.plan,)

    def run(self, sums: Sums, first: int, count: int) -> Block:
        if not hasattr(self._of_thread, "worker"):
            self._of_thread.worker = _Worker(self, self.plan, log_size=0)
        return self._of_thread.worker.block(sums, first, count)

    def logged(self, sums: Sums, first: int, count: int) -> tuple[Block, Array]:
        """The block with all its events. If the log fills up, the block is run again with a longer one."""
        while True:
            worker = getattr(self._of_thread, "logger", None) or _Worker(self, self.plan, log_size=2**12)
            sums.powers[:] = sums.products[:] = worker.run.now["logged"] = 0
            block, log = worker.block(sums, first, count), worker.run.log
            if worker.run.now["logged"] < len(log):
                self._of_thread.logger = worker
                return block, log[: worker.run.now["logged"]]
            self._of_thread.logger = _Worker(self, self.plan, log_size=4 * len(log))

    def history(self, replication: int, most: int) -> tuple[list[Event], Array, int]:
        worker = _Worker(self, self.plan.solving_every_overlap(), log_size=most)
        run, columns = worker.run, self.plan.columns
        block = worker.block(
            Sums.empty(run.row.copy(), columns.pairs, np.zeros(0, np.int64), 1), replication, 1
        )
        entries = run.log[: run.now["logged"]].tolist()
        events = [Event(time, phase, kind, entity) for time, phase, kind, entity in entries]
        return in_order(events), run.row, block.status


class _Worker:
    """One thread's own state."""

    def __init__(self, kernel: Kernel, plan: Plan, log_size: int) -> None:
        network: Network | None = None
        self.fetcher: Fetcher | None = None
        if plan.service:
            network, self.fetcher = Network.of(plan.service, plan.columns.width, kernel.stop)
        self.run = Run.of(plan, network, kernel.max_events, kernel.stop, log_size)

    def block(self, sums: Sums, first: int, count: int) -> Block:
        done, events = run_block(self.run, sums, first, count)
        if self.fetcher and self.fetcher.error:
            raise self.fetcher.error
        return Block(sums, first, first + done, events, int(self.run.now["status"]))
