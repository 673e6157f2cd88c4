"""simpy's environment, made to keep exact times and the order of events at one instant."""

from heapq import heappush
from typing import Any

import simpy
from simpy.events import NORMAL

from simwds.engine import events

_AT_ONCE = -1  # the phase of simpy's own business, such as starting or resuming a process


class Environment(simpy.Environment):
    """Time is in seconds. `env.timeout` works as usual, and ends just after any change of state."""

    def __init__(self) -> None:
        super().__init__(0.0)
        self.phase = events.BEGINNING

    def at(self, time: float, rank: int, entity: int = 0) -> simpy.Event:
        """An event at exactly that time, which `timeout(time - now)` can miss by a rounding."""
        event = self.event()
        event._ok, event._value = True, None
        self._push(event, time, rank, entity)
        return event

    def schedule(self, event: simpy.Event, priority: Any = NORMAL, delay: float = 0) -> None:
        if not delay >= 0:
            raise ValueError(f"a process asked to wait for {delay} seconds")
        if delay:
            self._push(event, self.now + delay, events.USER_ACTS, 0)
        else:
            heappush(self._queue, (self.now, (_AT_ONCE, priority), next(self._eid), event))  # type: ignore[misc]

    def step(self) -> None:
        phase, _ = self._queue[0][1]  # type: ignore[misc]
        if phase != _AT_ONCE:  # type: ignore[has-type]
            self.phase = phase  # type: ignore[has-type]
        super().step()

    def _push(self, event: simpy.Event, time: float, rank: int, entity: int) -> None:
        phase = rank if time > self.now else events.next_phase(self.phase, rank)
        order = (events.LAST_PHASE if rank == events.OBSERVATION else phase, entity)
        heappush(self._queue, (time, order, next(self._eid), event))  # type: ignore[misc]
