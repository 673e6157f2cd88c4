"""simpy's environment, made to keep exact times and the order of events at one instant."""

from collections.abc import Callable, Generator
from heapq import heappush

import simpy
from simpy.events import NORMAL, EventPriority

from simwds.engine import events

Process = Generator[simpy.Event, object, None]

_AT_ONCE = -1  # the phase of simpy's own business, such as starting or resuming a process
_ENTITIES = 2**32
# Within that phase, after simpy's URGENT and NORMAL events:
_ACTION, _NO_DELAY = EventPriority(2), EventPriority(3)


class Environment(simpy.Environment):
    """Time is in seconds. `env.timeout` works as usual, and ends just after any change of state."""

    # simpy orders events by time, priority and number. Here the priority is a phase and then an entity.
    _queue: list[tuple[float, int, int, simpy.Event]]  # type: ignore[assignment]
    now: float = 0.0  # simpy's own is a property, which is slower to read.

    def __init__(self) -> None:
        super().__init__(0.0)
        self.now = 0.0
        self.phase = events.BEGINNING

    def at(self, time: float, kind: int, entity: int = 0) -> simpy.Event:
        """An event at exactly that time, which `timeout(time - now)` can miss by a rounding."""
        event = simpy.Event(self)
        event._ok, event._value = True, None
        self._push(event, time, kind, entity)
        return event

    def skips_to(self, kind: int) -> bool:
        """If nothing else is due at this instant, goes straight on to that kind of event, and says so.

        That spares a process from waiting for an event that would be the very next.
        """
        if self._queue and self._queue[0][0] <= self.now:
            return False
        self.phase = events.next_phase(self.phase, kind)
        return True

    def succeed_at_once(self, event: simpy.Event, value: object) -> None:
        """`event.succeed(value)` with no turn in the queue, for a callback that has nothing more to do."""
        event._ok, event._value = True, value
        callbacks, event.callbacks = event.callbacks, None  # type: ignore[assignment]
        for callback in callbacks:
            callback(event)

    def soon(self, action: Callable[[], None]) -> None:
        """Does that at this instant, after the active process yields and before any event of the model.

        Actions go one at a time. The processes that one wakes run before the next, and so miss nothing.
        """
        event = simpy.Event(self)
        event._ok, event._value = True, None
        event.callbacks.append(lambda _: action())
        self.schedule(event, _ACTION)

    def schedule(self, event: simpy.Event, priority: EventPriority = NORMAL, delay: float = 0) -> None:
        if not delay >= 0:
            raise ValueError(f"a process asked to wait for {delay} seconds")
        if delay:
            self._push(event, self.now + delay, events.USER_ACTS, 0)
        else:
            priority = _NO_DELAY if isinstance(event, simpy.Timeout) else priority
            heappush(self._queue, (self.now, _AT_ONCE * _ENTITIES + priority, next(self._eid), event))

    def step(self) -> None:
        self.now, priority, _, _ = self._queue[0]
        if priority >= 0:
            self.phase = priority // _ENTITIES
        simpy.Environment.step(self)

    def _push(self, event: simpy.Event, time: float, kind: int, entity: int) -> None:
        if kind == events.OBSERVATION:
            phase = events.LAST_PHASE
        else:
            phase = kind if time > self.now else events.next_phase(self.phase, kind)
        heappush(self._queue, (time, phase * _ENTITIES + entity, next(self._eid), event))
