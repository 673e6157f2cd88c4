"""A replication's tally and log. They watch the system from outside, and have no say in what happens."""

import math

import numpy as np

from simwds.engine import events
from simwds.engine.planning import tally
from simwds.engine.planning.appraisal import discounted_time
from simwds.engine.planning.plan import Plan
from simwds.engine.planning.shortfalls import WHOLE
from simwds.engine.processes.delivery import Delivery
from simwds.engine.processes.environment import Process
from simwds.engine.processes.supply import Supply
from simwds.engine.processes.system import System
from simwds.model.description import Array

# Changes of state count as events too.
COUNTED = {events.FAILURE, events.REPAIR_ENDS, events.OVERHAUL_ENDS, events.STAGE_ENDS}


class Tally:
    def __init__(self, plan: Plan, system: System, log_size: int = 0) -> None:
        self.row = np.zeros(plan.columns.width)
        self.log: list[events.Event] = []
        self.event_count = 0
        self.status = events.RUNNING

        self._system = system
        self._env = system.env
        self._components = list(system.components.values())
        self._columns = plan.columns
        self._simulation = plan.scenario.simulation
        self._log_size = log_size
        self._limits_crews = plan.scenario.limits_crews
        self._shifts = plan.scenario.crews_by_state if plan.columns.duty_time else None
        self._counts_crews = self._limits_crews or bool(self._shifts)
        self._consumers = ConsumerTally(plan, system.supply, self.row) if system.supply else None
        self._flows = FlowTally(plan, system.delivery, self.row) if system.delivery else None
        self._costs = CostTally(plan, system, self.row) if plan.columns.present_cost else None

        # What was last seen, and the time up to which it has been added to the row
        self._up, self._spell_began, self._spell_tallied = True, 0.0, 0.0
        self._state, self._state_tallied = 0, 0.0
        self._busy, self._queued, self._crews_tallied = 0, 0, 0.0
        self._spare_queues, self._spares_tallied = [0] * len(system.stocks), 0.0
        self._totals_before_period = np.zeros(len(plan.columns.totals))

        self.row[tally.FIRST_FAILURE] = 2 * (self._simulation.horizon or math.inf)
        system.observers.append(self._notice)
        self._env.process(self._observe(plan.columns.observations.tolist()))

    def _notice(self, event: int, index: int) -> None:
        if len(self.log) < self._log_size:
            self.log.append(events.Event(self._env.now, self._env.phase, event, index))
        if event in COUNTED:
            self.event_count += 1
        match event:
            case events.REPAIR_ENDS:
                pass
            case events.FAILURE:
                self.row[tally.FAILURES] += 1
                self.row[self._columns.failures[index]] += 1
            case events.REPAIR_BEGINS:
                self.row[tally.REPAIRS] += 1
                self._spend(self._components[index].description.repair_cost)
            case events.OVERHAUL_BEGINS if overhaul := self._components[index].description.overhaul:
                self._spend(overhaul.cost)
            case events.SPARE_TAKEN:
                self.row[self._columns.spares_taken[index]] += 1
            case events.STATE_CHANGES:
                self._change_state(index)
            case events.SYSTEM_UP | events.SYSTEM_DOWN:
                self._begin_spell(is_up=event == events.SYSTEM_UP)

    def _change_state(self, state: int) -> None:
        self._add_state_time()
        if self._shifts:
            self._add_crew_time()
        if self._env.phase != events.BEGINNING:  # The first state is no change.
            self.event_count += 1
            if self._columns.sojourns:
                self.row[self._columns.sojourns[self._state]] += 1
        self._state = state

    def _spend(self, cost: float) -> None:
        if not cost:
            return
        self.row[tally.COST] += cost
        if self._costs:
            self._costs.discount(cost, self._env.now)

    def follow(self) -> None:
        """Looks at the crews, the spares, the consumers and the flows, after each of simpy's steps."""
        crews = self._system.crews
        if self._counts_crews and (crews.busy, len(crews.queue)) != (self._busy, self._queued):
            self._add_crew_time()
            self._busy, self._queued = crews.busy, len(crews.queue)
        if self._spare_queues:
            self._add_spare_time()
            self._spare_queues = [len(stock.queue) for stock in self._system.stocks.values()]
        if self._consumers:
            self._consumers.follow(self._env.now)
        if self._flows:
            self._flows.follow(self._env.now)
        if self._costs:
            self._costs.follow(self._env.now)

    def _begin_spell(self, is_up: bool) -> None:
        now = self._env.now
        self._add_spell_time()
        self._up, self._spell_began = is_up, now
        if not is_up:
            self.row[tally.SYSTEM_FAILURES] += self._env.phase != events.BEGINNING  # It may start down.
            self.row[tally.FIRST_FAILURE] = min(self.row[tally.FIRST_FAILURE], now)
            if self._simulation.ends_at_failure:
                self._env.process(self._observe([(now, tally.HORIZON, 0)]))

    def _observe(self, observations: list[tuple[float, int, int]]) -> Process:
        """The last observation ends the replication."""
        columns = self._columns
        for time, purpose, number in observations:
            yield self._env.at(time, events.OBSERVATION)
            if purpose == tally.LISTED_TIME:
                self.row[columns.down_at[number]] = not self._up
                self.row[columns.state_at[number * len(columns.time_in_state) + self._state]] = 1
            elif purpose == tally.WARMUP_ENDS:
                self._catch_up()
                self.row[columns.window] = 0.0
                self._system.recorded = dict.fromkeys(self._system.recorded, 0.0)
            elif purpose == tally.PERIOD_ENDS:
                self._catch_up()
                totals = self.row[columns.totals]
                in_period = [columns.in_period(total, number) for total in columns.totals]
                self.row[in_period] = totals - self._totals_before_period
                self._totals_before_period = totals
        self._close()

    def end_batch(self, _: object) -> None:
        self._catch_up()
        self.status = events.BATCH_ENDED

    def _close(self) -> None:
        times = np.array(self._simulation.times)
        self._catch_up()
        self.row[self._columns.failed_by] = self.row[tally.FIRST_FAILURE] <= times
        if self._consumers:
            self.row[self._columns.out_by] = (self._consumers.first_out <= times[:, None]).ravel()
        self.status = events.FINISHED if self._env.now < tally.END_OF_TIME else events.NEVER_FAILS

    def _catch_up(self) -> None:
        """Brings every running total up to now."""
        self._add_spell_time()
        self._add_state_time()
        self._add_crew_time()
        self._add_spare_time()
        if self._consumers:
            self._consumers.catch_up(self._env.now)
        if self._flows:
            self._flows.catch_up(self._env.now)
        if self._costs:
            self._costs.catch_up(self._env.now)

    def _add_spell_time(self) -> None:
        now = self._env.now
        if not self._up:
            self.row[tally.DOWN_TIME] += now - self._spell_tallied
        columns = self._columns.up_spells if self._up else self._columns.down_spells
        for column, threshold in zip(columns, self._simulation.longer_than, strict=True):
            was_long = tally.has_lasted(self._spell_began, self._spell_tallied, threshold)
            self.row[column] += tally.has_lasted(self._spell_began, now, threshold) and not was_long
        self._spell_tallied = now

    def _add_state_time(self) -> None:
        self.row[self._columns.time_in_state[self._state]] += self._env.now - self._state_tallied
        self._state_tallied = self._env.now

    def _add_crew_time(self) -> None:
        elapsed = self._env.now - self._crews_tallied
        if self._limits_crews:
            self.row[tally.CREW_TIME] += self._busy * elapsed
            self.row[tally.QUEUE_TIME] += self._queued * elapsed
        if self._shifts:
            self.row[self._columns.duty_time] += max(self._shifts[self._state], self._busy) * elapsed
        self._crews_tallied = self._env.now

    def _add_spare_time(self) -> None:
        for column, queued in zip(self._columns.spare_wait, self._spare_queues, strict=True):
            self.row[column] += queued * (self._env.now - self._spares_tallied)
        self._spares_tallied = self._env.now


class CostTally:
    """The price of outages, and the present value of all that is spent."""

    def __init__(self, plan: Plan, system: System, row: Array) -> None:
        self._system = system
        self._row = row
        self._columns = plan.columns
        self._prices = plan.prices
        self._unpaid = plan.renewals
        self._rate = 0.0  # what the outage that was last seen costs in a second
        self._tallied = 0.0

    def discount(self, cost: float, now: float) -> None:
        self._row[self._columns.present_cost] += cost * math.exp(-self._prices.decay * now)

    def follow(self, now: float) -> None:
        system, prices = self._system, self._prices
        rate = 0.0 if system.up else prices.down_time
        if supply := system.supply:
            customers = supply.service.customers[supply.outage.out].sum() / WHOLE
            rate += prices.customer_time * customers + prices.unserved * supply.outage.loss_rate
        if system.delivery:
            rate += prices.unserved * system.delivery.unserved
        if rate != self._rate:
            self._add_outage(now)
            self._rate = rate

    def catch_up(self, now: float) -> None:
        """A renewal at this very time is left for the period that it opens."""
        self._add_outage(now)
        is_past = self._unpaid["time"] < now
        self._row[self._columns.present_cost] += self._unpaid["present_cost"][is_past].sum()
        self._unpaid = self._unpaid[~is_past]

    def _add_outage(self, now: float) -> None:
        if self._rate:
            discounted = discounted_time(self._prices.decay, self._tallied, now)
            self._row[self._columns.outage_cost] += self._rate * (now - self._tallied)
            self._row[self._columns.present_cost] += self._rate * discounted
        self._tallied = now


class FlowTally:
    """A plant's part of the row."""

    def __init__(self, plan: Plan, delivery: Delivery, row: Array) -> None:
        self._delivery = delivery
        self._row = row
        self._columns = plan.columns
        self._seen = (0.0, 0.0, 0.0)  # the capacity, the flow that is lacking, and the factor on the demand
        self._tallied = 0.0

    def follow(self, now: float) -> None:
        delivery = self._delivery
        if (seen := (delivery.capacity, delivery.unserved, delivery.factor)) != self._seen:
            self.catch_up(now)
            self._seen = seen

    def catch_up(self, now: float) -> None:
        capacity, unserved, factor = self._seen
        flows = self._delivery.flows
        if self._columns.capacity_time:
            self._row[self._columns.capacity_time] += capacity * (now - self._tallied)
        if self._columns.has_demand:
            self._row[tally.UNSERVED] += unserved * (now - self._tallied)
            self._row[tally.SUPPLIED] += factor * (flows.wanted_by(now) - flows.wanted_by(self._tallied))
        self._tallied = now


class ConsumerTally:
    """A network's part of the row."""

    def __init__(self, plan: Plan, supply: Supply, row: Array) -> None:
        self._supply = supply
        self._row = row
        self._columns = plan.columns
        self._thresholds = plan.scenario.simulation.longer_than
        self._customers = supply.service.customers

        self._outage = supply.outage  # the one that was last seen
        self._avoidable: dict[int, float] = {}
        self._tallied = 0.0
        self._out_since = np.zeros(len(self._customers))
        self.first_out = np.full(len(self._customers), np.inf)

    def follow(self, now: float) -> None:
        if self._supply.outage is self._outage:
            return
        self.catch_up(now)
        newly_out = self._supply.outage.out & ~self._outage.out
        self._row[self._columns.interruptions] += newly_out
        self._row[tally.INTERRUPTIONS] += self._customers[newly_out].sum() / WHOLE
        self._out_since[newly_out] = now
        self.first_out[newly_out] = np.minimum(self.first_out[newly_out], now)
        self._outage = self._supply.outage
        if self._columns.avoided:
            self._avoidable = self._supply.avoidable_loss_rates()

    def catch_up(self, now: float) -> None:
        row, out, elapsed = self._row, self._outage.out, now - self._tallied
        customers, since = self._customers[out] / WHOLE, self._out_since[out]
        row[self._columns.time_out] += elapsed * out
        row[tally.UNSERVED] += elapsed * self._outage.loss_rate
        row[tally.CUSTOMER_TIME] += elapsed * customers.sum()
        row[tally.SUPPLIED] = row[self._columns.time_in_state] @ self._supply.service.supply_rates
        for number, threshold in enumerate(self._thresholds):
            is_long = tally.has_lasted(since, now, threshold)
            was_long = tally.has_lasted(since, self._tallied, threshold)
            not_yet_counted = now - np.where(was_long, self._tallied, since)
            row[tally.LONG_OUTAGES + 2 * number] += customers @ (is_long * not_yet_counted)
            row[tally.LONG_OUTAGES + 2 * number + 1] += customers @ (is_long & ~was_long)
        for column, rate in self._avoidable.items():
            row[column] += elapsed * rate
        self._tallied = now
