"""The kernel as an engine."""

import threading

import numpy as np

from simwds.engine.history import Event, Happening, in_order
from simwds.engine.kernel.loop import run_block
from simwds.engine.kernel.state import Run
from simwds.engine.plan import Plan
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

    def run(self, sums: Sums, first: int, count: int) -> Block:
        if not hasattr(self._of_thread, "run"):
            self._of_thread.run = Run.of(self.plan, self.max_events, self.stop)
        run = self._of_thread.run
        done, events = run_block(run, sums, first, count)
        return Block(sums, first, first + done, events, int(run.now["status"]))

    def history(self, replication: int, most: int) -> tuple[list[Event], Array, int]:
        run = Run.of(self.plan, self.max_events, self.stop, log_size=most)
        run_block(
            run, Sums.empty(run.row.copy(), self.plan.sheet.pairs, np.zeros(0, np.int64), 1), replication, 1
        )
        entries = run.log[: run.now["logged"]].tolist()
        events = [
            Event(time, phase, Happening(happening), entity) for time, phase, happening, entity in entries
        ]
        return in_order(events), run.row, int(run.now["status"])
