"""A component's process: it works, fails or is overhauled, and comes back."""

import math
from collections.abc import Callable
from typing import cast

import simpy

from simwds.engine import events
from simwds.engine.processes.ageing import Ageing
from simwds.engine.processes.crews import Crews
from simwds.engine.processes.draws import ComponentDraws
from simwds.engine.processes.environment import Environment, Process
from simwds.model import component as model


class Component:
    """Users' own processes may rely on `name`, `age`, `is_working`, `fail` and `restore`."""

    def __init__(
        self,
        name: str,
        index: int,
        description: model.Component,
        age: float,
        env: Environment,
        crews: Crews,
        draws: ComponentDraws,
        report: Callable[[int, "Component"], None],
    ) -> None:
        """`index` is its place among the components sorted by name. `report` is told of its events."""
        self.name = name
        self.index = index
        self.description = description
        self.is_shut = False  # whether it keeps its segment of a network shut
        self.shutdowns_ended = 0
        self._env = env
        self._crews = crews
        self._draws = draws
        self._report = report
        self._ageing = Ageing(env, index, age)
        self._is_idle = False
        self._outage_ends_in: int | None = None  # the kind of event; None while it works
        self._process = env.process(self._live())

    def _live(self) -> Process:
        """`fail` and `restore` interrupt it. The interrupt's cause is the activity to do instead."""
        self._draw_life()
        activity = self._work()
        while True:
            try:
                yield from activity
                activity = self._work()
            except simpy.Interrupt as interrupt:
                activity = cast(Process, interrupt.cause)

    def _work(self) -> Process:
        self._age_if_in_use()
        due = yield self._ageing.alarm()
        if self.description.overhaul and due == events.OVERHAUL_BEGINS:
            yield from self._overhaul(self.description.overhaul)
        else:
            yield from self._break_down()

    def _break_down(self) -> Process:
        description = self.description
        self._stop(events.FAILURE, until=events.REPAIR_ENDS, shuts=not description.shuts_late)
        if description.repair is None:
            yield self._env.event()  # which never comes
            return
        yield self._after(self._draws.time(description.wait, "wait"), events.WAIT_ENDS)
        with self._crews.request(description.priority) as crew:
            yield crew
            self.is_shut = True
            self._report(events.REPAIR_BEGINS, self)
            yield self._after(self._draws.time(description.repair, "repair"), events.REPAIR_ENDS)
        if description.after_repair == "new":
            self._renew()
        elif self._ageing.has_rung:  # Its life ran out. (One that a shock cut short goes on.)
            self._draw_life()
        self._return_to_work()

    def _overhaul(self, overhaul: model.Overhaul) -> Process:
        self._stop(events.OVERHAUL_BEGINS, until=events.OVERHAUL_ENDS, shuts=True)
        yield self._after(self._draws.time(overhaul.takes, "overhaul"), events.OVERHAUL_ENDS)
        self._renew()
        self._return_to_work()

    def _replace(self) -> Process:
        self._ageing.stop()
        self._renew()
        self._return_to_work()
        yield from self._work()

    def _draw_life(self) -> None:
        """Sets the alarm for the age at which it fails, or for its overhaul if that comes sooner."""
        failure_age = self._draws.failure_age(survived=self.age)
        overhaul_age = self.description.overhaul.at_age if self.description.overhaul else math.inf
        if overhaul_age < failure_age:
            self._ageing.set_alarm(overhaul_age, events.OVERHAUL_BEGINS)
        else:
            self._ageing.set_alarm(failure_age, events.FAILURE)

    def _renew(self) -> None:
        self._ageing.reset()
        self._draws.renew()
        self._draw_life()

    def _stop(self, event: int, until: int, shuts: bool) -> None:
        self._ageing.stop()
        self._outage_ends_in = until
        self.is_shut = shuts
        self._report(event, self)

    def _return_to_work(self) -> None:
        event = events.RENEWAL if self._outage_ends_in is None else self._outage_ends_in
        self._outage_ends_in = None
        self.shutdowns_ended += self.is_shut
        self.is_shut = False
        self._report(event, self)

    def _after(self, delay: float, event: int) -> simpy.Event:
        return self._env.at(self._env.now + delay, event, self.index)

    def _age_if_in_use(self) -> None:
        if self.is_working and not self._is_idle:
            self._ageing.start()
        else:
            self._ageing.stop()

    # What the system and users' processes can ask of it

    @property
    def is_working(self) -> bool:
        return self._outage_ends_in is None

    @property
    def age(self) -> float:
        """In seconds of ageing since it was new, which differ from seconds of time where its pace does."""
        return self._ageing.age

    def set_conditions(self, state: str, month: int, year_factor: float) -> None:
        """The operation state sets its pace of ageing, and so may the season and the year."""
        seasons, feels_the_year = self.description.calendar
        weather = (seasons[month] if seasons else 1.0) * (year_factor if feels_the_year else 1.0)
        self._ageing.set_pace(self.description.pace(state) * weather)

    def set_idle(self, is_idle: bool) -> None:
        """An idle component works, but waits its turn in a standby group and does not age."""
        if is_idle != self._is_idle:
            self._is_idle = is_idle
            self._age_if_in_use()

    def fail(self) -> None:
        """Makes it fail if it is working, as soon as the calling process yields."""

        def strike() -> None:
            if self.is_working:
                self._process.interrupt(self._break_down())

        self._env.soon(strike)

    def restore(self) -> None:
        """Makes it new and working, whatever it was doing, as soon as the calling process yields."""
        self._env.soon(lambda: self._process.interrupt(self._replace()))
