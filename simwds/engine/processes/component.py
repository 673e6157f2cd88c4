"""A component's process: it works, fails or is overhauled, and comes back."""

import math
from collections.abc import Callable
from typing import NamedTuple, cast

import simpy

from simwds.engine import events
from simwds.engine.jit.compiling import Record
from simwds.engine.planning.appraisal import FIRST_DRAW_WHEN_NEW
from simwds.engine.planning.inspections import next_inspection
from simwds.engine.processes.ageing import Ageing
from simwds.engine.processes.crews import Crews
from simwds.engine.processes.draws import ComponentDraws
from simwds.engine.processes.environment import Environment, Process
from simwds.engine.processes.spares import Stock
from simwds.model import component as model
from simwds.model.laws import AT_ONCE


class Unit(NamedTuple):
    """What stands in a component's place. A programme of renewals puts another there."""

    description: model.Component
    ageing: Ageing
    stock: Stock | None  # of the spare that it needs
    build: Record  # of the plan

    def set_conditions(self, state: str, month: int, year_factor: float) -> None:
        """The operation state sets its pace of ageing, and so may the season and the year."""
        seasons, feels_the_year = self.description.calendar
        weather = (seasons[month] if seasons else 1.0) * (year_factor if feels_the_year else 1.0)
        self.ageing.set_pace(self.description.pace(state) * weather)


class Component:
    """Users' own processes may rely on `name`, `age`, `stage`, `is_working`, `fail` and `restore`."""

    def __init__(
        self,
        name: str,
        index: int,
        unit: Unit,
        env: Environment,
        crews: Crews,
        draws: ComponentDraws,
        report: Callable[[int, "Component"], None],
    ) -> None:
        """`index` is its place among the components sorted by name. `report` is told of its events."""
        self.name = name
        self.index = index
        self.description, self._ageing, self._stock, _ = unit
        self.stage = 0
        self.is_shut = False  # whether it keeps its segment of a network shut
        self.shutdowns_ended = 0
        self._env = env
        self._crews = crews
        self._draws = draws
        self._report = report
        self._successor: Unit | None = None  # It waits for the component to be back at work.
        self._load = 1.0
        self._seen: simpy.Event | None = None  # It comes when a hidden failure is seen.
        self._outage_ends_in: int | None = None  # the kind of event; None while it works
        self._process = env.process(self._live())

    def _live(self) -> Process:
        """`fail`, `restore` and a failed start interrupt it, with the activity to do instead as the cause."""
        self._draw_life()
        activity = self._work()
        while True:
            try:
                yield from activity
                activity = self._work()
            except simpy.Interrupt as interrupt:
                activity = cast(Process, interrupt.cause)

    def _work(self) -> Process:
        self._ageing.set_load(self._load)
        due = yield self._ageing.alarm()
        if self.description.overhaul and due == events.OVERHAUL_BEGINS:
            yield from self._overhaul(self.description.overhaul)
        elif self.stage + 1 < len(self.description.stages):
            self._degrade()
        else:
            yield from self._break_down()

    def _degrade(self) -> None:
        self.stage += 1
        lasts = self._draws.time(self.description.lasts[self.stage], "stage")
        self._ageing.set_alarm(self.age + lasts, events.FAILURE)
        self._report(events.STAGE_ENDS, self)

    def _break_down(self) -> Process:
        if self.description.inspection:
            self._hide_failure(self.description.inspection)
        self._stop(events.FAILURE, until=events.REPAIR_ENDS, shuts=not self.description.shuts_late)
        if self._seen is not None:
            yield self._seen
        yield from self._be_repaired()

    def _hide_failure(self, interval: float) -> None:
        def inspect(_: simpy.Event) -> None:
            if self._seen is seen:  # or else it has come to light in another way
                self.reveal(events.INSPECTION)

        seen = self._seen = self._env.event()
        time = float(next_inspection(self._env.now, interval))
        self._env.at(time, events.INSPECTION, self.index).callbacks.append(inspect)

    def _be_repaired(self) -> Process:
        description = self.description
        if description.repair is None:
            yield self._env.event()  # which never comes
            return
        wait = 0.0 if description.wait is AT_ONCE else self._draws.time(description.wait, "wait")
        if wait or not self._env.skips_to(events.WAIT_ENDS):
            yield self._after(wait, events.WAIT_ENDS)
        if self._stock:
            yield from self._stock.take()
        if not self._crews.comes_at_once():
            yield from self._crews.wait_for_one(description.priority)
        try:
            self.is_shut = True
            self._report(events.REPAIR_BEGINS, self)
            yield self._after(self._draws.time(description.repair, "repair"), events.REPAIR_ENDS)
        finally:
            self._crews.release()
        if (age_factor := description.age_factor) < 1:
            self._renew(age_factor * self._ageing.age)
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
        self._seen = None
        self._renew()
        self._return_to_work()
        yield from self._work()

    def _become(self, unit: Unit) -> Process:
        self._ageing.stop()
        self.description, self._ageing, self._stock, build = unit
        self._draws.begin_anew(build)
        self._renew()
        self._seen = self._outage_ends_in = None
        self.is_shut, self.shutdowns_ended = False, FIRST_DRAW_WHEN_NEW
        self._report(events.RENEWAL, self)
        yield from self._work()

    def _draw_life(self) -> None:
        """Sets the alarm for the end of its life or first stage, or for its overhaul if that comes sooner."""
        failure_age = self._draws.failure_age(survived=self._ageing.age)
        overhaul_age = self.description.overhaul.at_age if self.description.overhaul else math.inf
        if overhaul_age < failure_age:
            self._ageing.set_alarm(overhaul_age, events.OVERHAUL_BEGINS)
        else:
            self._ageing.set_alarm(failure_age, events.FAILURE)

    def _renew(self, age: float = 0.0) -> None:
        self.stage = 0
        self._ageing.set_back(age)
        self._draws.set_age_back(age)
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
        if unit := self._successor:
            self._successor = None
            self._after(0.0, events.RENEWAL).callbacks.append(lambda _: self.renew_as(unit))

    def _after(self, delay: float, event: int) -> simpy.Event:
        return self._env.at(self._env.now + delay, event, self.index)

    # What the system and users' processes can ask of it

    @property
    def is_working(self) -> bool:
        return self._outage_ends_in is None

    @property
    def is_hidden(self) -> bool:
        """Whether it has failed, and nobody knows."""
        return self._seen is not None

    @property
    def age(self) -> float:
        """In seconds of ageing since it was new, which differ from seconds of time where its pace does."""
        return self._ageing.age

    def renew_as(self, unit: Unit) -> None:
        """If a repair or an overhaul is to bring the component back, the new unit waits for that."""
        has_failed_for_good = self._outage_ends_in == events.REPAIR_ENDS and self.description.repair is None
        if self.is_working or has_failed_for_good:
            self._process.interrupt(self._become(unit))
        else:
            self._successor = unit

    def set_load(self, load: float) -> None:
        """A further factor on its pace: its `idle_wear` on standby, or what it takes over from others."""
        self._load = load
        if self.is_working:
            self._ageing.set_load(load)

    def try_to_start(self) -> bool:
        """It is called from standby. Returns whether it starts."""
        chance = self.description.fails_to_start
        if not chance or self._draws.chance("start") >= chance:
            return True
        self._report(events.FAILS_TO_START, self)
        self._stop(events.FAILURE, until=events.REPAIR_ENDS, shuts=True)
        self._process.interrupt(self._be_repaired())
        return False

    def reveal(self, event: int = events.FAILURE_SEEN) -> None:
        """Its hidden failure comes to light."""
        assert self._seen is not None
        self._seen.succeed()
        self._seen = None
        self._report(event, self)

    def fail(self) -> None:
        """Makes it fail if it is working, as soon as the calling process yields."""

        def strike() -> None:
            if self.is_working:
                self._process.interrupt(self._break_down())

        self._env.soon(strike)

    def restore(self) -> None:
        """Makes it new and working, whatever it was doing, as soon as the calling process yields."""
        self._env.soon(lambda: self._process.interrupt(self._replace()))
