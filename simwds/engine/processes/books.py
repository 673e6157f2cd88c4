"""The replication's row and log, kept as events happen."""

import math

import numpy as np

from simwds.engine import events
from simwds.engine.events import Event
from simwds.engine.planning import tally
from simwds.engine.planning.plan import Plan
from simwds.engine.planning.tally import has_lasted
from simwds.engine.processes.consumers import Consumers
from simwds.engine.processes.crews import Crews
from simwds.engine.processes.environment import Environment


class Books:
    def __init__(
        self, plan: Plan, env: Environment, crews: Crews, log_size: int, solves_overlaps: bool
    ) -> None:
        self.scenario, self.columns, self.env, self.crews = plan.scenario, plan.columns, env, crews
        self.row = np.zeros(plan.columns.width)
        self.row[tally.FIRST_FAILURE] = 2 * (plan.scenario.simulation.horizon or math.inf)
        self.consumers = (
            Consumers(plan, plan.service, env, self.row, solves_overlaps) if plan.service else None
        )
        self.log: list[Event] = []
        self.log_size, self.events = log_size, 0
        self.up, self._spell_began, self._spell_booked = True, 0.0, 0.0
        self._period_began = self.row[self.columns.totals]
        self._state, self._state_since = 0, 0.0

    def failure(self, part: int) -> None:
        self.note(events.FAILURE, part)
        self.events += 1
        self.row[tally.FAILURES] += 1
        self.row[self.columns.failures[part]] += 1

    def repair_begins(self, part: int, cost: float) -> None:
        self.note(events.REPAIR_BEGINS, part)
        self.row[tally.REPAIRS] += 1
        self.row[tally.COST] += cost

    def repair_ends(self, part: int) -> None:
        self.note(events.REPAIR_ENDS, part)
        self.events += 1

    def overhaul_begins(self, part: int, cost: float) -> None:
        self.note(events.OVERHAUL_BEGINS, part)
        self.row[tally.COST] += cost

    def overhaul_ends(self, part: int) -> None:
        self.note(events.OVERHAUL_ENDS, part)
        self.events += 1

    def state(self, state: int, is_change: bool) -> None:
        self.note(events.STATE_CHANGES, state)
        self.events += is_change
        self._book_state_time()
        self._state = state

    def system(self, up: bool) -> None:
        if up == self.up:
            return
        self.note(events.SYSTEM_UP if up else events.SYSTEM_DOWN, 0)
        self._book_spell()
        self.up, self._spell_began = up, self.env.now
        if not up:
            self.row[tally.SYSTEM_FAILURES] += 1
            self.row[tally.FIRST_FAILURE] = min(self.row[tally.FIRST_FAILURE], self.env.now)

    def look(self, purpose: int, number: int) -> None:
        if purpose == tally.LOOK:
            self.row[self.columns.down_at[number]] = not self.up
            self.row[self.columns.state_at[number * len(self.columns.time_in_state) + self._state]] = 1
        elif purpose == tally.PERIOD_ENDS:
            self._settle()
            totals = self.row[self.columns.totals]
            self.row[[self.columns.in_period(total, number) for total in self.columns.totals]] = (
                totals - self._period_began
            )
            self._period_began = totals
        elif purpose == tally.WARMUP_ENDS:
            self._settle()
            self.row[self.columns.window] = self.crews.busy_time = self.crews.queue_time = 0.0

    def close(self) -> None:
        self._settle()
        if self.consumers:
            self.consumers.close()
        self.row[self.columns.failed_by] = self.row[tally.FIRST_FAILURE] <= np.array(
            self.scenario.simulation.times
        )

    def note(self, kind: int, entity: int) -> None:
        if len(self.log) < self.log_size:
            self.log.append(Event(self.env.now, self.env.phase, kind, entity))

    def _settle(self) -> None:
        """Brings every running total up to now."""
        self._book_spell()
        self._book_state_time()
        if self.consumers:
            self.consumers.settle()
        if self.scenario.crews:
            self.crews.settle()
            self.row[[tally.CREW_TIME, tally.QUEUE_TIME]] = self.crews.busy_time, self.crews.queue_time

    def _book_spell(self) -> None:
        now, thresholds = self.env.now, np.array(self.scenario.simulation.longer_than)
        if not self.up:
            self.row[tally.DOWN_TIME] += now - self._spell_booked
        reached, before = (
            has_lasted(self._spell_began, time, thresholds) for time in (now, self._spell_booked)
        )
        self.row[self.columns.up_spells if self.up else self.columns.down_spells] += reached & ~before
        self._spell_booked = now

    def _book_state_time(self) -> None:
        self.row[self.columns.time_in_state[self._state]] += self.env.now - self._state_since
        self._state_since = self.env.now
