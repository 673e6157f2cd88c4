"""The measures that each replication has a value of. They have quantiles, and make up `--samples`."""

from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np

from simwds.engine.planning import tally
from simwds.engine.planning.plan import Plan
from simwds.measures import MEASURES
from simwds.model.description import Array
from simwds.model.units import HOUR, YEAR


class Outcome(NamedTuple):
    """A column of the tallies, divided by `per`. `at` and `longer_than` are in the scenario's unit."""

    measure: str
    column: int
    per: float = 1.0
    of: str | None = None
    at: float = np.nan
    longer_than: float = np.nan
    one_event: float = 1.0  # the most that one event adds to the column, for when none was seen
    over: int | None = None  # a column that it is also divided by

    @property
    def heading(self) -> str:
        times = {">": self.longer_than, "@": self.at}
        of = f":{self.of}" if self.of else ""
        return self.measure + of + "".join(f"{sign}{time:g}" for sign, time in times.items() if time >= 0)


def outcomes(plan: Plan) -> list[Outcome]:
    scenario = plan.scenario
    if scenario.simulation.horizon is None:
        return [Outcome("lifetime", tally.FIRST_FAILURE, scenario.unit)]
    return [*window_outcomes(plan), *_times_in_states(plan), *period_outcomes(plan)]


def _times_in_states(plan: Plan) -> Iterator[Outcome]:
    if plan.scenario.has_states:
        for name, column in zip(plan.scenario.operation.names, plan.columns.time_in_state, strict=True):
            yield Outcome("time_in_state", column, plan.scenario.unit, of=name)


def window_outcomes(plan: Plan) -> Iterator[Outcome]:
    return _totals(plan, plan.scenario.simulation.window)


def period_outcomes(plan: Plan) -> Iterator[Outcome]:
    simulation = plan.scenario.simulation
    if not simulation.period:
        return
    for total in _totals(plan, simulation.period):
        for period, end in enumerate(simulation.period_ends):
            yield total._replace(
                column=plan.columns.in_period(total.column, period),
                over=plan.columns.in_period(total.over, period) if total.over else None,
                at=end / plan.scenario.unit,
            )


def _totals(plan: Plan, length: float) -> Iterator[Outcome]:
    if plan.service:
        for number, threshold in enumerate([np.nan, *plan.scenario.simulation.longer_than]):
            time = tally.CUSTOMER_TIME + 2 * number
            longer_than = threshold / plan.scenario.unit
            years = length / YEAR
            yield Outcome("minutes_lost", time, 60 * years, longer_than=longer_than, one_event=length)
            yield Outcome("customer_interruptions", time + 1, years, longer_than=longer_than)
        yield Outcome("unserved_share", tally.UNSERVED, over=tally.SUPPLIED)
        if flow := plan.service.graph.mean_flow:
            most = length * float(plan.service.demand.max())
            yield Outcome("unserved_volume", tally.UNSERVED, 1 / flow, one_event=most)
        if (customers := plan.service.graph.customers) is not None:
            yield Outcome("customer_hours", tally.CUSTOMER_TIME, HOUR / customers.sum(), one_event=length)
    if demand := plan.scenario.demand:
        most = length * demand.peak * max(state.demand for state in plan.scenario.operation.states.values())
        yield Outcome("unserved_share", tally.UNSERVED, over=tally.SUPPLIED)
        yield Outcome("unserved_volume", tally.UNSERVED, plan.scenario.unit, one_event=most)
    if plan.columns.capacity_time:
        yield Outcome("mean_capacity", plan.columns.capacity_time, length, one_event=np.nan)
    if plan.scenario.has_system:
        yield Outcome("availability", tally.DOWN_TIME, length)
        yield Outcome("unavailability", tally.DOWN_TIME, length)
        yield Outcome("system_failures", tally.SYSTEM_FAILURES)
    if plan.fleet.names:
        yield Outcome("failures", tally.FAILURES)
    if plan.scenario.has_costs:
        yield Outcome("cost", tally.COST, one_event=np.nan)
    if plan.columns.outage_cost:
        yield Outcome("outage_cost", plan.columns.outage_cost, one_event=np.nan)
    if plan.columns.present_cost:
        yield Outcome("present_cost", plan.columns.present_cost, one_event=np.nan)
    if plan.columns.duty_time:
        yield Outcome("crew_utilisation", tally.CREW_TIME, over=plan.columns.duty_time)
    elif crews := plan.scenario.crews:
        yield Outcome("crew_utilisation", tally.CREW_TIME, length * crews)


def columns_of(outcomes: Sequence[Outcome]) -> list[int]:
    return [outcome.column for outcome in outcomes] + [outcome.over for outcome in outcomes if outcome.over]


def values_of(outcomes: Sequence[Outcome], kept: Array) -> Array:
    """The values by replication and outcome. `kept` holds each replication's `columns_of(outcomes)`."""
    values = kept[:, : len(outcomes)] / [outcome.per for outcome in outcomes]
    ratios = [index for index, outcome in enumerate(outcomes) if outcome.over]
    wholes = kept[:, len(outcomes) : len(outcomes) + len(ratios)]
    values[:, ratios] /= np.where(wholes == 0, 1.0, wholes)  # A period with no crew on duty uses none.
    return np.where([MEASURES[outcome.measure].falls_from_one for outcome in outcomes], 1 - values, values)
