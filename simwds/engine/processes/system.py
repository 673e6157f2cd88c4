"""One replication: a process for each component, one for operation, and a resource for crews."""

from collections.abc import Generator
from itertools import count
from typing import Any

import numpy as np
import simpy

from simwds.engine import sheet, streams
from simwds.engine.calendar import YEAR_KEY
from simwds.engine.draws import Draws
from simwds.engine.history import FINISHED, NEVER_FAILS, RUNNING
from simwds.engine.phases import CALENDAR_TURNS, FAILURE, MARK, REPAIR_ENDS, STATE_CHANGES, WAIT_ENDS
from simwds.engine.plan import OPERATION_KEY, STEADY_CLOCK, Plan
from simwds.engine.processes.books import Books
from simwds.engine.processes.clock import Clock
from simwds.engine.processes.crews import Crews
from simwds.engine.processes.instants import Instants
from simwds.model.units import YEAR

Process = Generator[simpy.Event, Any, None]


class System:
    """Users' own processes may rely on `env`, `crews`, `up`, `state` and `failed`."""

    def __init__(self, plan: Plan, replication: int, log_size: int = 0, solves_overlaps: bool = True) -> None:
        self.env = Instants()
        self.crews = Crews(self.env, plan.scenario.crews)
        self.failed: set[str] = set()
        self.books = Books(plan, self.env, self.crews, log_size, solves_overlaps)
        self.status = RUNNING
        self._plan, self._draws = plan, Draws(plan.pieces, plan.seed_key, replication)
        self._structures, self._state = plan.scenario.structures, 0
        self._clocks = [Clock() for _ in plan.paces.T]
        self._factors = np.ones(len(self._clocks))  # of the month and the year, by clock
        self._ageing: dict[int, simpy.Process] = {}  # the components whose pace may change under them

        self.env.process(self._operation())
        self.env.process(self._calendar())
        for index, part in enumerate(plan.parts.copy()):
            self.env.process(self._component(index, part))
        self.env.process(self._observer(plan.sheet.marks.tolist()))

    @property
    def up(self) -> bool:
        return self.books.up

    @property
    def state(self) -> str:
        return self._plan.scenario.operation.names[self._state]

    def _component(self, index: int, part: Any) -> Process:
        env, draws = self.env, self._draws
        name, kind = self._plan.fleet.names[index], self._plan.kinds[part["kind"]]
        part["age"], part["hazard"] = part["first_age"], part["first_hazard"]
        while True:
            draws.life(kind["life"], part)
            yield from self._age(index, part["clock"], float(part["fail_age"] - part["age"]))
            self.failed.add(name)
            self.books.failure(index)
            if not kind["shuts_late"]:
                self._switch(index, is_shut=True)
            if not kind["repairable"]:
                return

            wait = draws.time(kind["wait"], part["key"], streams.WAIT, part["repairs"])
            yield env.at(env.now + wait, WAIT_ENDS, index)
            yield self.crews.request(kind["priority"])
            self.books.repair_begins(index)
            if kind["shuts_late"]:
                self._switch(index, is_shut=True)
            repair = draws.time(kind["repair"], part["key"], streams.REPAIR, part["repairs"])
            yield env.at(env.now + repair, REPAIR_ENDS, index)
            self.crews.release()

            self.failed.remove(name)
            self.books.repair_ends(index)
            self._switch(index, is_shut=False)
            part["repairs"] += 1
            if kind["stays_old"]:
                part["age"] = part["fail_age"]
            else:
                part["age"] = part["hazard"] = 0.0

    def _age(self, index: int, clock_index: int, life_left: float) -> Process:
        """Waits until a component has aged that much. A change of pace moves the time, never the age."""
        env, clock = self.env, self._clocks[clock_index]
        last_reading = clock.read(env.now) + life_left
        if clock_index != STEADY_CLOCK and env.active_process:
            self._ageing[index] = env.active_process
        while True:
            try:
                yield env.at(clock.time_of(last_reading, env.now), FAILURE, index)
                break
            except simpy.Interrupt:
                continue
        self._ageing.pop(index, None)

    def _operation(self) -> Process:
        plan, changes = self._plan, 0
        choices = plan.states[-1]
        while True:
            index, length = self._draws.sojourn(plan.sojourns, choices, OPERATION_KEY, changes)
            sojourn = plan.sojourns[index]
            self._state = int(sojourn["state"])
            self.books.state(self._state, is_change=changes > 0)
            self._set_paces()
            self._judge()
            yield self.env.at(self.env.now + length, STATE_CHANGES)
            choices, changes = plan.states[sojourn["target"]], changes + 1

    def _calendar(self) -> Process:
        plan = self._plan
        for year in count() if len(plan.turns) else ():
            hardness = self._draws.time(plan.year_factor[0], YEAR_KEY, 0, year)
            for since_new_year, month in plan.turns.tolist():
                if year or since_new_year:
                    yield self.env.at(float(year) * YEAR + since_new_year, CALENDAR_TURNS)
                self._factors = plan.seasons[month] * np.where(plan.weathered, hardness, 1.0)
                self._set_paces()

    def _set_paces(self) -> None:
        paces = self._plan.paces[self._state] * self._factors
        for clock, pace in zip(self._clocks[1:], paces[1:].tolist(), strict=True):
            clock.set_pace(pace, self.env.now)
        for process in self._ageing.values():
            process.interrupt()

    def _switch(self, index: int, is_shut: bool) -> None:
        if self.books.consumers:
            self.books.consumers.switch(index, is_shut)
        self._judge()

    def _judge(self) -> None:
        if self.books.consumers:
            self.books.system(self.books.consumers.review(self._state))
        else:
            self.books.system(self._structures[self._state].works(self.failed))
        if not self.up and self._plan.scenario.simulation.horizon is None:
            self.env.process(self._observer([(self.env.now, sheet.HORIZON, 0)]))

    def _observer(self, marks: list[tuple[float, int, int]]) -> Process:
        for time, purpose, number in marks:
            yield self.env.at(time, MARK)
            self.books.look(purpose, number)
        self.status = FINISHED if self.env.now < sheet.END_OF_TIME else NEVER_FAILS
