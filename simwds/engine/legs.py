"""A replication may run in legs, between which it can be watched, saved or left.

Where a leg ends changes nothing in the replication, so legs are cut by the clock on the wall.
"""

import time
from collections.abc import Mapping
from typing import NamedTuple, Protocol

from simwds.engine.events import PAUSED
from simwds.model.description import Array

LEG_SECONDS = 0.02
FIRST_STEPS = 32
SECONDS_BETWEEN_POINTS = 0.4

State = Mapping[str, Array]


class Replication(Protocol):
    """One that is under way, in either engine."""

    @property
    def row(self) -> Array: ...

    @property
    def time(self) -> float: ...

    @property
    def event_count(self) -> int: ...

    def run_leg(self, steps: int) -> int:
        """Returns its status, which is PAUSED if it took all those steps."""

    def end_batch_at(self, time: float) -> None:
        """Under `steady`, it stops there with BATCH_ENDED and its row up to date. Call it once a batch."""

    def state(self) -> State:
        """A copy of all that it needs to go on. It is empty if the engine cannot make one."""

    def restore(self, state: State) -> None: ...


class Legs:
    """Runs a replication in legs of about `LEG_SECONDS`, whatever a step costs."""

    def __init__(self, replication: Replication) -> None:
        self.replication = replication
        self._steps = FIRST_STEPS

    def run_one(self) -> int:
        began = time.monotonic()
        status = self.replication.run_leg(self._steps)
        seconds = time.monotonic() - began
        if seconds > LEG_SECONDS:
            self._steps = max(self._steps // 2, 1)
        elif status == PAUSED and 2 * seconds < LEG_SECONDS:
            self._steps *= 2
        return status


class Point(NamedTuple):
    """How far a replication had got."""

    time: float
    state: State


class Midway:
    """An engine's long replications. Its threads leave a point of each here, for the main thread to read."""

    def __init__(self) -> None:
        self.points: dict[int, Point] = {}  # by replication
        self.keeps_states = False
        self.has_advanced = False  # whether any point is this engine's own, and not from a checkpoint

    def finish(self, number: int, replication: Replication) -> int:
        """Runs the replication to its end, from its last point if that has a state. Returns its status."""
        if (point := self.points.get(number)) and point.state:
            replication.restore(point.state)
        legs = Legs(replication)
        status = legs.run_one()  # This one may have had to compile.
        due = time.monotonic() + SECONDS_BETWEEN_POINTS
        while status == PAUSED:
            if time.monotonic() >= due:
                self.points[number] = Point(
                    replication.time, replication.state() if self.keeps_states else {}
                )
                self.has_advanced = True
                due = time.monotonic() + SECONDS_BETWEEN_POINTS
            status = legs.run_one()
        return status

    def forget(self, numbers: range) -> None:
        for number in list(self.points):
            if number in numbers:
                del self.points[number]
