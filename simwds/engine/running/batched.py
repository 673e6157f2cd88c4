"""The replications of a `steady` run, which have no end and are tallied in batches."""

import time
from collections.abc import Sequence
from typing import NamedTuple

from simwds.engine.events import BATCH_ENDED, PAUSED, TOO_MANY_EVENTS
from simwds.engine.legs import Legs, State
from simwds.engine.running.runner import Engine, check_status
from simwds.model.description import Array


class Batch(NamedTuple):
    row: Array
    event_count: int  # of the replication so far


class BatchedReplication:
    """Making one may compile the kernel. `state` is from an earlier run, and may be empty."""

    def __init__(self, engine: Engine, number: int, first_end: float, state: State) -> None:
        self.number = number
        self.is_cut_short = False  # by `max_events`
        self._engine = engine
        self._replication = engine.begin(number)
        self._legs = Legs(self._replication)
        self._end: float | None = first_end
        self._replication.end_batch_at(first_end)
        self._replication.run_leg(0)
        if state:
            self._replication.restore(state)
            self._end = None

    def run(self, ends: Sequence[float], seconds: float) -> list[Batch]:
        """The batches that end at those times, or as many of them as it finishes in about that real time."""
        replication, window = self._replication, self._engine.plan.columns.window
        pause_at = time.monotonic() + seconds
        batches: list[Batch] = []
        while len(batches) < len(ends) and not self.is_cut_short:
            if self._end != ends[len(batches)]:
                self._end = ends[len(batches)]
                replication.end_batch_at(self._end)
            status = self._legs.run_one()
            if status == BATCH_ENDED:
                batches.append(Batch(replication.row.copy(), replication.event_count))
                replication.row[window.start : window.stop] = 0.0
            elif status == TOO_MANY_EVENTS:
                self.is_cut_short = True
            elif status != PAUSED:
                check_status(self._engine, status, self.number)
            if time.monotonic() > pause_at:
                break
        return batches

    def state(self) -> State:
        return self._replication.state()
