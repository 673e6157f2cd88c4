"""What goes on while long replications are awaited: progress, checkpoints, the time limit and Ctrl-C."""

import signal
import threading
from collections.abc import Callable, Iterator
from contextlib import contextmanager

from simwds.engine.legs import Point
from simwds.engine.running.runner import Engine
from simwds.studies.running.checkpoint import Checkpoint, RunKey
from simwds.studies.running.stopping import Stopping


class OutOfTimeError(Exception):
    """The time limit came during work that is of no use unless it is whole."""


class Watch:
    """The runner calls it several times a second. `report` is told the replications done, with fractions."""

    def __init__(
        self,
        engine: Engine,
        stopping: Stopping,
        checkpoint: Checkpoint | None,
        key: RunKey,
        report: Callable[[float], None],
    ) -> None:
        self.done = 0
        self._midway = engine.midway
        self._plan = engine.plan
        self._stopping = stopping
        self._checkpoint = checkpoint
        self._key = key
        self._report = report
        if checkpoint:
            self._midway.keeps_states = True
            for number, state in checkpoint.states(key, engine.plan).items():
                self._midway.points[number] = Point(0.0, state)

    def __call__(self) -> None:
        if not self._midway.has_advanced:
            return
        self._report(self.done + self.under_way)
        if self._checkpoint and self._checkpoint.is_due:
            self.keep()
            self._checkpoint.save()
        if self._stopping.is_past_deadline:
            self._stopping.is_late = True
            raise OutOfTimeError

    @property
    def under_way(self) -> float:
        """The shares of their horizon that the long replications have reached, added up."""
        horizon = self._plan.scenario.simulation.horizon
        return sum(point.time for point in list(self._midway.points.values())) / horizon if horizon else 0.0

    def keep(self) -> None:
        """Hands their states to the checkpoint, for its next `save`."""
        if self._checkpoint:
            points = dict(self._midway.points)
            states = {number: point.state for number, point in points.items() if point.state}
            self._checkpoint.keep_states(self._key, self._plan, states)


@contextmanager
def uninterrupted() -> Iterator[None]:
    """Holds Ctrl-C back, so that nothing is left half added."""
    usual = signal.getsignal(signal.SIGINT)
    if threading.current_thread() is not threading.main_thread() or not callable(usual):
        yield
        return
    held: list[tuple] = []
    signal.signal(signal.SIGINT, lambda *heard: held.append(heard))
    try:
        yield
    finally:
        signal.signal(signal.SIGINT, usual)
    if held:
        usual(*held[0])
