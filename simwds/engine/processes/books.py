"""The replication's row and log, kept as events happen."""

import math

import numpy as np

from simwds.engine import sheet
from simwds.engine.history import Event, Happening
from simwds.engine.plan import Plan
from simwds.engine.processes.consumers import Consumers
from simwds.engine.processes.crews import Crews
from simwds.engine.processes.instants import Instants
from simwds.engine.sheet import has_lasted


class Books:
    def __init__(self, plan: Plan, env: Instants, crews: Crews, log_size: int, solves_overlaps: bool) -> None:
        self.scenario, self.sheet, self.env, self.crews = plan.scenario, plan.sheet, env, crews
        self.row = np.zeros(plan.sheet.width)
        self.row[sheet.FIRST_FAILURE] = 2 * (plan.scenario.simulation.horizon or math.inf)
        self.consumers = (
            Consumers(plan, plan.service, env, self.row, solves_overlaps) if plan.service else None
        )
        self.log: list[Event] = []
        self.log_size, self.events = log_size, 0
        self.up, self._spell_began, self._spell_booked = True, 0.0, 0.0
        self._period_began = self.row[self.sheet.totals]
        self._state, self._state_since = 0, 0.0

    def failure(self, part: int) -> None:
        self.note(Happening.FAILURE, part)
        self.events += 1
        self.row[sheet.FAILURES] += 1
        self.row[self.sheet.failures[part]] += 1

    def repair_begins(self, part: int, cost: float) -> None:
        self.note(Happening.REPAIR_BEGINS, part)
        self.row[sheet.REPAIRS] += 1
        self.row[sheet.COST] += cost

    def repair_ends(self, part: int) -> None:
        self.note(Happening.REPAIR_ENDS, part)
        self.events += 1

    def overhaul_begins(self, part: int, cost: float) -> None:
        self.note(Happening.OVERHAUL_BEGINS, part)
        self.row[sheet.COST] += cost

    def overhaul_ends(self, part: int) -> None:
        self.note(Happening.OVERHAUL_ENDS, part)
        self.events += 1

    def state(self, state: int, is_change: bool) -> None:
        self.note(Happening.STATE, state)
        self.events += is_change
        self._book_state_time()
        self._state = state

    def system(self, up: bool) -> None:
        if up == self.up:
            return
        self.note(Happening.SYSTEM_UP if up else Happening.SYSTEM_DOWN, 0)
        self._book_spell()
        self.up, self._spell_began = up, self.env.now
        if not up:
            self.row[sheet.SYSTEM_FAILURES] += 1
            self.row[sheet.FIRST_FAILURE] = min(self.row[sheet.FIRST_FAILURE], self.env.now)

    def look(self, purpose: int, number: int) -> None:
        if purpose == sheet.LOOK:
            self.row[self.sheet.down_at[number]] = not self.up
            self.row[self.sheet.state_at[number * len(self.sheet.time_in_state) + self._state]] = 1
        elif purpose == sheet.PERIOD_ENDS:
            self._settle()
            totals = self.row[self.sheet.totals]
            self.row[[self.sheet.in_period(total, number) for total in self.sheet.totals]] = (
                totals - self._period_began
            )
            self._period_began = totals
        elif purpose == sheet.WARMUP_ENDS:
            self._settle()
            self.row[self.sheet.window] = self.crews.busy_time = self.crews.queue_time = 0.0

    def close(self) -> None:
        self._settle()
        if self.consumers:
            self.consumers.close()
        self.row[self.sheet.failed_by] = self.row[sheet.FIRST_FAILURE] <= np.array(
            self.scenario.simulation.times
        )

    def note(self, happening: Happening, entity: int) -> None:
        if len(self.log) < self.log_size:
            self.log.append(Event(self.env.now, self.env.phase, happening, entity))

    def _settle(self) -> None:
        """Brings every running total up to now."""
        self._book_spell()
        self._book_state_time()
        if self.consumers:
            self.consumers.settle()
        if self.scenario.crews:
            self.crews.settle()
            self.row[[sheet.CREW_TIME, sheet.QUEUE_TIME]] = self.crews.busy_time, self.crews.queue_time

    def _book_spell(self) -> None:
        now, thresholds = self.env.now, np.array(self.scenario.simulation.longer_than)
        if not self.up:
            self.row[sheet.DOWN_TIME] += now - self._spell_booked
        reached, before = (
            has_lasted(self._spell_began, time, thresholds) for time in (now, self._spell_booked)
        )
        self.row[self.sheet.up_spells if self.up else self.sheet.down_spells] += reached & ~before
        self._spell_booked = now

    def _book_state_time(self) -> None:
        self.row[self.sheet.time_in_state[self._state]] += self.env.now - self._state_since
        self._state_since = self.env.now
