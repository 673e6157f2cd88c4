"""A component's age, and the alarm that rings when it reaches a given one."""

import math

import simpy

from simwds.engine.processes.environment import Environment


class Ageing:
    """A clock runs at the component's pace all the time, and the age follows it between `start` and `stop`.

    The kernel does the same arithmetic on the clock's readings, so the two engines agree to the last bit.
    """

    def __init__(self, env: Environment, entity: int, age: float) -> None:
        self._env = env
        self._entity = entity
        self._pace = 1.0
        self._reading = 0.0  # of the clock, at the time `_since`
        self._since = 0.0
        self._age = age  # when it last started or stopped
        self._started_at: float | None = None  # the clock's reading; None while it is stopped

        self.has_rung = False
        self._alarm = env.event()
        self._alarm_age = math.inf
        self._alarm_kind = 0
        self._left = math.inf  # of ageing until the alarm, when it last started or stopped
        self._timer: simpy.Event | None = None

    @property
    def age(self) -> float:
        return self._age if self._started_at is None else self._age + self._read() - self._started_at

    def reset(self) -> None:
        self._age = 0.0

    def set_alarm(self, age: float, kind: int) -> None:
        """`kind` is the kind of event that falls due at that age."""
        self.has_rung = False
        self._alarm_age = age
        self._alarm_kind = kind
        self._left = max(age - self._age, 0.0)
        self._set_timer()

    def alarm(self) -> simpy.Event:
        """An event for a process to wait on. Its value is the kind of event that is due."""
        self._alarm = self._env.event()
        return self._alarm

    def start(self) -> None:
        if self._started_at is None:
            self._started_at = self._read()
            self._set_timer()

    def stop(self) -> None:
        if self._started_at is not None:
            self._age = self.age
            self._left = max(self._started_at + self._left - self._read(), 0.0)
            self._started_at = None
            self._set_timer()

    def set_pace(self, pace: float) -> None:
        self._reading = self._read()
        self._since = self._env.now
        self._pace = pace
        self._set_timer()

    def _read(self) -> float:
        return self._reading + self._pace * (self._env.now - self._since)

    def _set_timer(self) -> None:
        """simpy cannot cancel an event, so an earlier timer is ignored when it comes."""
        self._timer = None
        if self._started_at is not None:
            time = self._time_of(self._started_at + self._left)
            self._timer = self._env.at(time, self._alarm_kind, self._entity)
            self._timer.callbacks.append(self._ring)

    def _time_of(self, reading: float) -> float:
        """When the clock will have that reading, if the pace holds."""
        to_go = reading - self._reading
        if to_go <= 0:
            return self._env.now
        return max(self._since + to_go / self._pace, self._env.now) if self._pace else math.inf

    def _ring(self, timer: simpy.Event) -> None:
        if timer is self._timer:
            self.stop()
            self._age = self._alarm_age
            self.has_rung = True
            self._alarm.succeed(self._alarm_kind)
