"""One replication: a process for each component, one for operation, and a resource for crews."""

import math
from itertools import count

import numpy as np

from simwds.engine import events
from simwds.engine.draws.times import Draws
from simwds.engine.events import (
    CALENDAR_TURNS,
    FINISHED,
    NEVER_FAILS,
    OBSERVATION,
    RUNNING,
    SHOCK_STRIKES,
    STATE_CHANGES,
    TANKS_RUN_DRY,
)
from simwds.engine.planning import tally
from simwds.engine.planning.plan import OPERATION_KEY, YEAR_KEY, Plan
from simwds.engine.processes.books import Books
from simwds.engine.processes.clock import Clock
from simwds.engine.processes.component import SHOCK, Component, Process
from simwds.engine.processes.consumers import Consumers
from simwds.engine.processes.crews import Crews
from simwds.engine.processes.environment import Environment
from simwds.model.structure import Gate
from simwds.model.units import YEAR


class System:
    """Users' own processes may rely on `env`, `crews`, `up`, `state` and `failed`."""

    def __init__(self, plan: Plan, replication: int, log_size: int = 0, solves_overlaps: bool = True) -> None:
        self.plan, self.draws, self.status = plan, Draws(plan.pieces, plan.seed_key, replication), RUNNING
        self.env = Environment()
        self.crews = Crews(self.env, plan.scenario.crews)
        self.books = Books(plan, self.env, self.crews, log_size, solves_overlaps)
        self.clocks = [Clock() for _ in plan.paces.T]  # The first reads the time itself.
        self.failed: set[str] = set()  # or under overhaul
        self._structures, self._state = plan.scenario.structures, 0
        self._factors = np.ones(len(self.clocks))  # of the month and the year, by clock
        self._running: dict[Gate, int] = {}  # which member runs in each standby group
        self._reviews = 0

        self.env.process(self._operation())
        self.env.process(self._calendar())
        self._components = [Component(self, index, part) for index, part in enumerate(plan.parts.copy())]
        for index in range(len(plan.shocks)):
            self.env.process(self._shock(index))
        self.env.process(self._observer(plan.columns.marks.tolist()))

    @property
    def up(self) -> bool:
        return self.books.up

    @property
    def state(self) -> str:
        return self.plan.scenario.operation.names[self._state]

    def take_out(self, component: Component, shuts: bool = True) -> None:
        self.failed.add(component.name)
        if self.books.consumers and shuts:
            self.books.consumers.switch(component.index, is_shut=True)
        self._judge()

    def put_back(self, component: Component) -> None:
        self.failed.remove(component.name)
        if self.books.consumers:
            self.books.consumers.switch(component.index, is_shut=False)
        self._judge()

    def _judge(self) -> None:
        if self.books.consumers:
            self.books.system(self._serve(self.books.consumers))
        else:
            self._change_over(self._structures[self._state])
            self.books.system(self._structures[self._state].works(self.failed))
        if not self.up and self.plan.scenario.simulation.horizon is None:
            self.env.process(self._observer([(self.env.now, tally.HORIZON, 0)]))

    def _change_over(self, structure: Gate) -> None:
        """In a standby group whose running member has stopped, the first that works takes over."""
        if not self.plan.scenario.has_standby:
            return
        for group in structure.standby_groups():
            working = group.members_working(self.failed)
            if any(working) and not working[self._running.get(group, 0)]:
                self._running[group] = working.index(True)
        idle = set(structure.names) - set(structure.in_use(self._running))
        for component in self._components:
            if component.is_idle != (component.name in idle):
                component.is_idle = not component.is_idle
                component.disturb()

    def _serve(self, consumers: Consumers) -> bool:
        is_up, review = consumers.review(self._state), self._reviews + 1
        self._reviews = review

        def run_dry(_: object) -> None:
            if review == self._reviews:  # A later review has set its own time.
                for tank in consumers.tanks.run_dry(self.env.now):
                    self.books.note(events.TANKS_RUN_DRY, tank)
                self._judge()

        if consumers.tanks.next_due < math.inf:
            self.env.at(consumers.tanks.next_due, TANKS_RUN_DRY).callbacks.append(run_dry)
        return is_up

    def _operation(self) -> Process:
        plan, choices = self.plan, self.plan.states[-1]
        for changes in count():
            index, length = self.draws.sojourn(plan.sojourns, choices, OPERATION_KEY, changes)
            self._state, choices = (
                int(plan.sojourns[index]["state"]),
                plan.states[plan.sojourns[index]["target"]],
            )
            self.books.state(self._state, is_change=changes > 0)
            self._set_paces()
            self._judge()
            yield self.env.at(self.env.now + length, STATE_CHANGES)

    def _calendar(self) -> Process:
        plan = self.plan
        for year in count() if len(plan.turns) else ():
            hardness = self.draws.time(plan.year_factor[0], YEAR_KEY, 0, year)
            for since_new_year, month in plan.turns.tolist():
                if year or since_new_year:
                    yield self.env.at(float(year) * YEAR + since_new_year, CALENDAR_TURNS)
                self._factors = plan.seasons[month] * np.where(plan.weathered, hardness, 1.0)
                self._set_paces()

    def _set_paces(self) -> None:
        paces = self.plan.paces[self._state] * self._factors
        for clock, pace in zip(self.clocks[1:], paces[1:].tolist(), strict=True):
            clock.set_pace(pace, self.env.now)
        for component in self._components:
            if component.clock is not self.clocks[0]:
                component.disturb()

    def _shock(self, index: int) -> Process:
        shock = self.plan.shocks[index]
        for number in count():
            yield self.env.at(
                self.env.now + self.draws.time(shock["every"], shock["key"], 0, number), SHOCK_STRIKES, index
            )
            self.books.note(events.SHOCK_STRIKES, index)
            for victim in self.plan.victims[shock["first"] : shock["end"]]:
                self._components[victim].disturb(SHOCK)
                yield self.env.timeout(0)  # It fails before the next is struck.

    def _observer(self, marks: list[tuple[float, int, int]]) -> Process:
        for time, purpose, number in marks:
            yield self.env.at(time, OBSERVATION)
            self.books.look(purpose, number)
        self.status = FINISHED if self.env.now < tally.END_OF_TIME else NEVER_FAILS
