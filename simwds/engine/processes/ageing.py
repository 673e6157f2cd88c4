"""A component's age, and the alarm that rings when it reaches a given one."""

import math

import simpy

from simwds.engine.processes.environment import Environment


class Ageing:
    """A clock runs at the component's pace all the time, and the age follows it, times the load.

    The kernel does the same arithmetic on the clock's readings, so the two engines agree to the last bit.
    """

    def __init__(self, env: Environment, entity: int, age: float) -> None:
        self._env = env
        self._entity = entity
        self._pace = 1.0
        self._reading = 0.0  # of the clock, at the time `_since`
        self._since = 0.0
        self._load = 0.0  # which is 0 while it does not age
        self._age = age  # when the load was last set
        self._loaded_at = 0.0  # the clock's reading then

        self.has_rung = False
        self._alarm = env.event()
        self._alarm_age = math.inf
        self._alarm_kind = 0
        self._left = math.inf  # of ageing until the alarm, when the load was last set
        self._timer: simpy.Event | None = None

    @property
    def age(self) -> float:
        if not self._load:
            return self._age
        return self._age + self._load * self._read() - self._load * self._loaded_at

    def set_back(self, age: float) -> None:
        self._age = age

    def set_alarm(self, age: float, kind: int) -> None:
        """`kind` is the kind of event that falls due at that age."""
        self.has_rung = False
        self._alarm_age = age
        self._alarm_kind = kind
        self._left = age - self._age if age > self._age else 0.0
        if self._load:
            self._set_timer()

    def alarm(self) -> simpy.Event:
        """An event for a process to wait on. Its value is the kind of event that is due."""
        self._alarm = simpy.Event(self._env)
        return self._alarm

    def set_load(self, load: float) -> None:
        """An alarm that is due at this instant keeps its turn, unless the ageing stops."""
        if load == self._load:
            return
        keeps_its_turn = False
        if self._load:
            self._age = self.age
            self._left = max(self._reading_at_alarm() - self._read(), 0.0) * self._load
            keeps_its_turn = load > 0 and self._left == 0
        self._load, self._loaded_at = load, self._read()
        if not keeps_its_turn:
            self._set_timer()

    def stop(self) -> None:
        if self._load:
            self.set_load(0.0)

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
        if self._load:
            time = self._time_of(self._reading_at_alarm())
            self._timer = self._env.at(time, self._alarm_kind, self._entity)
            self._timer.callbacks.append(self._ring)

    def _reading_at_alarm(self) -> float:
        return self._loaded_at + self._left / self._load

    def _time_of(self, reading: float) -> float:
        """When the clock will have that reading, if the pace holds."""
        to_go = reading - self._reading
        if to_go <= 0:
            return self._env.now
        return max(self._since + to_go / self._pace, self._env.now) if self._pace else math.inf

    def _ring(self, timer: simpy.Event) -> None:
        if timer is self._timer:
            self._age, self._left, self._load = self._alarm_age, 0.0, 0.0
            self.has_rung = True
            self._env.succeed_at_once(self._alarm, self._alarm_kind)
