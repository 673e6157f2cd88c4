"""The part of a mean that lies in values too rare for the run to have drawn.

A sample of n sees a law up to about t*, the value that it passes once in n draws. What lies beyond,
E[max(T − t*, 0)], is missing from the estimate and from its standard error alike. The laws tell how much that
is. A 95% interval covers 94% of the time if that part is 0.3 standard errors, 85% if it is 1, and 55% if 3.
"""

import math
from collections.abc import Iterator
from dataclasses import dataclass
from functools import cache
from typing import NamedTuple

import numpy as np
import pandas as pd
import scipy

from simwds.engine.planning.plan import Plan
from simwds.engine.planning.upkeep import steps_of_outage
from simwds.measures import measures_with
from simwds.model.component import Component
from simwds.model.derived_laws import Distribution
from simwds.model.description import Array
from simwds.model.laws import Law, quietly
from simwds.model.scenario import Scenario
from simwds.model.simulation import MOST_REPLICATIONS
from simwds.model.structure import Gate
from simwds.model.units import YEAR
from simwds.result import keyed_by
from simwds.topology.outages import SingleOutages
from simwds.topology.supply import supply_graph

HEAVY = 1.5  # the coefficient of variation above which a law counts as long-tailed
MOST_UNSEEN = 0.4  # standard errors
FEWEST_DRAWS = 30  # With fewer, any interval is rough, and has a note of its own.
OUT_OF_REACH = 700  # a cumulative hazard, past which the survival underflows
TIMES = np.geomspace(1e-20, 1e100, 2401)  # seconds

OF_OUTAGES = measures_with(rests_on="outages")
OF_SERVICE = measures_with(rests_on="supply")
OF_COUNTS = measures_with(rests_on="counts")
OF_STATES = measures_with(rests_on="sojourns")


@dataclass(frozen=True)
class LongTail:
    subject: str  # what has the tail, in words
    measures: tuple[str, ...]  # those whose estimates it makes too low
    of: str | None  # the state, if only that state's rows are affected
    unseen: float  # the unseen part of the mean over the seen part; infinite if there is no finite mean
    replications: float  # how many it takes to see enough of the tail; infinite if no run could

    @property
    def is_open(self) -> bool:
        """Whether most of the mean is unseen, so that the sample sets no upper limit on it."""
        return self.unseen > 1

    @property
    def note(self) -> str:
        if self.unseen == math.inf:
            return (
                f"By its laws, {self.subject} has no finite value, so it has no upper limit, "
                "and its estimate grows with the replications."
            )
        unseen = "most" if self.is_open else f"about {self.unseen / (1 + self.unseen):.0%}"
        unseen = unseen if self.unseen > 0.01 else "up to 1%"
        limit = "has no upper limit" if self.is_open else "its upper limit is raised to allow for that"
        remedy = (
            f"It takes about {_rounded_up(self.replications):,.0f} replications to see enough."
            if self.replications < math.inf
            else "No run could have replications enough to see it."
        )
        return (
            f"The tail is too long to tell {self.subject}: by the laws, {unseen} of it lies in values too "
            f"rare to have been drawn. Its estimate is probably too low, and {limit}. {remedy}"
        )


def _rounded_up(count: float) -> float:
    """To one significant digit."""
    step = 10.0 ** math.floor(math.log10(count))
    return math.ceil(count / step) * step


def has_heavy_tails(scenario: Scenario) -> bool:
    return any(map(_is_heavy, scenario.laws))


def _is_heavy(law: Law) -> bool:
    return law.variance == math.inf or math.sqrt(law.variance) > HEAVY * law.mean


def may_have_long_tails(scenario: Scenario) -> bool:
    return any(map(may_be_long, scenario.laws))


def may_be_long(law: Law) -> bool:
    """Pareto's law, and some of scipy's, may have a long tail and yet a small variance."""
    return _is_heavy(law) or law.tail_index < math.inf or isinstance(law, Distribution)


def long_tails(plan: Plan, rows: pd.DataFrame, count: int) -> list[LongTail]:
    """The tails that a run of `count` replications has not seen enough of."""
    if not may_have_long_tails(plan.scenario):
        return []
    samples = _in_window(plan, rows) if plan.scenario.simulation.horizon else _of_lifetime(plan, rows)
    return [tail for sample in samples if (tail := _long_tail(sample, count))]


def allowing_for(tails: list[LongTail], rows: pd.DataFrame) -> pd.DataFrame:
    """The rows, with each interval that a tail affects widened by the unseen part."""
    for tail in tails:
        affected = rows["measure"].isin(tail.measures) & rows["quantile"].isna()
        some = rows[affected if tail.of is None else affected & (rows["of"] == tail.of)]
        is_complement = some["measure"].isin(measures_with(falls_from_one=True))
        seen = some["high"].where(~is_complement, 1 - some["low"])
        # The unseen part lies in long outages, so a `longer_than` row lacks as much as the whole.
        whole = seen.groupby([some[key] for key in ("measure", "of", "at")], dropna=False).transform("max")
        unseen = math.inf if tail.is_open else tail.unseen * whole
        most = np.where(some["measure"].isin(measures_with(kind="share")), 1.0, math.inf)
        rows = rows.copy()
        rows.loc[some.index, "high"] = some["high"].where(
            is_complement, np.minimum(some["high"] + unseen, most)
        )
        rows.loc[some.index, "low"] = some["low"].where(~is_complement, np.maximum(some["low"] - unseen, 0.0))
    return rows


class Sample(NamedTuple):
    """Draws of one law, and the figure that rests on their mean."""

    subject: str
    measures: tuple[str, ...]
    values: Array  # ascending
    hazard: Array  # cumulative, at those values
    draws: float  # in one replication
    relative_error: float  # a lower limit on that of the figure
    mean: float = 0.0  # of the draws, where the run shows it
    of: str | None = None


@quietly
def _long_tail(sample: Sample, count: int) -> LongTail | None:
    if not sample.draws > 0:
        return None
    replications = np.geomspace(count, max(MOST_REPLICATIONS, count), 200)
    draws = np.maximum(sample.draws * replications, FEWEST_DRAWS)
    unseen, error = _unseen(sample, draws)
    too_much = unseen > MOST_UNSEEN * np.fmax(error, sample.relative_error * np.sqrt(count / replications))
    # Under an exponential law this product is 1. A shorter tail than that never counts as long.
    too_much &= unseen * draws > 1
    if not (too_much[0] or unseen[0] > 1):
        return None
    enough = math.inf if too_much[-1] else replications[np.flatnonzero([True, *too_much[1:]])[-1] + 1]
    return LongTail(sample.subject, sample.measures, sample.of, float(unseen[0]), float(enough))


def _unseen(sample: Sample, draws: Array) -> tuple[Array, Array]:
    """The unseen part of the mean of so many draws, and its standard error, each over the seen part."""
    hazard = np.maximum.accumulate(np.fmin(sample.hazard, OUT_OF_REACH))
    end = max(int(np.searchsorted(hazard, OUT_OF_REACH)), 2)
    hazard = hazard[:end]
    logs = np.log(sample.values[:end])
    area = np.exp(logs - hazard)  # S(t) dt, for each step in log t
    below = scipy.integrate.cumulative_trapezoid(area, logs, initial=0)
    square_below = scipy.integrate.cumulative_trapezoid(2 * np.exp(2 * logs - hazard), logs, initial=0)
    beyond = -scipy.integrate.cumulative_trapezoid(area[::-1], logs[::-1], initial=0)[::-1]
    seen, square, log_unseen = (
        np.interp(np.log(draws), hazard, each) for each in (below, square_below, np.log(beyond + 1e-300))
    )
    diverges = end == len(sample.values) and area[-1] >= area[-2] * (1 - 1e-9)
    unseen = np.full(len(draws), math.inf) if diverges else np.exp(log_unseen)
    mean = np.fmax(seen, sample.mean)
    return unseen / mean, np.sqrt(np.maximum(square - seen**2, 0.0) / draws) / mean


def _of_lifetime(plan: Plan, rows: pd.DataFrame) -> Iterator[Sample]:
    scenario = plan.scenario
    hazard = _lifetime_hazard(scenario, TIMES)
    mean, sd = (overall_row(rows, measure) for measure in ("mean_lifetime", "sd_lifetime"))
    # Where some components are repaired while others live on, their failures grow with the lifetime.
    has_repairs = len(plan.fleet.names) > 1 and any(kind.repair for kind in plan.fleet.kinds)
    measures = ("mean_lifetime", "failures", "cost") if has_repairs else ("mean_lifetime",)
    yield Sample(
        "the mean lifetime", measures, TIMES, hazard, 1, _relative_error(mean), mean["value"] * scenario.unit
    )
    variance = (sd["value"] * scenario.unit) ** 2
    yield Sample(
        "the lifetime's variance", ("sd_lifetime",), TIMES**2, hazard, 1, 2 * _relative_error(sd), variance
    )


def _in_window(plan: Plan, rows: pd.DataFrame) -> Iterator[Sample]:
    """Nothing counts past the horizon, so there the laws are cut off."""
    scenario = plan.scenario
    window = scenario.simulation.window
    cut = np.where(scenario.simulation.warmup + window > TIMES, 0.0, math.inf)
    if scenario.has_system and (outages := _outages(plan, rows)):
        hazard = _mixed(outages) + cut
        priced = ("present_cost",) if scenario.has_outage_cost else ()
        if not plan.columns.by_branches:
            seen = overall_row(rows, "system_failures")
            yield Sample(
                "the time spent down",
                (*OF_OUTAGES, *priced),
                TIMES,
                hazard,
                seen["value"],
                _relative_error(seen),
            )
        if plan.columns.has_demand:
            seen = overall_row(rows, "failures" if plan.service else "system_failures")
            yield Sample("the supply lost", OF_SERVICE, TIMES, hazard, seen["value"], _relative_error(seen))
    if scenario.year_factor and may_be_long(scenario.year_factor):
        measures = (*OF_COUNTS, *OF_OUTAGES, *OF_SERVICE)
        error = _relative_error(overall_row(rows, "failures"))
        hazard = scenario.year_factor.hazard(TIMES)
        yield Sample("the mean year factor", measures, TIMES, hazard, max(window / YEAR, 1), error)
    for name, stays in zip(scenario.operation.names, scenario.operation.sojourns(), strict=True):
        if any(may_be_long(stay.law) for stay in stays):
            hazard = _mixed([(stay.p, stay.law.hazard(TIMES)) for stay in stays]) + cut
            share = overall_row(rows, "time_share", name)
            mean_stay = np.trapezoid(np.exp(-hazard), TIMES)
            seen = share["value"] * window / mean_stay
            error = _relative_error(share)
            yield Sample(f"the time in state {name}", OF_STATES, TIMES, hazard, seen, error, of=name)
            if scenario.operation.states[name].down:
                yield Sample(f"the time spent down in {name}", OF_OUTAGES, TIMES, hazard, seen, error)


def _outages(plan: Plan, rows: pd.DataFrame) -> list[tuple[float, Array]]:
    """How many outages of each kind a replication has, and their hazard. Empty if no tail is long."""
    window = plan.scenario.simulation.window
    failures = keyed_by(rows[rows["measure"] == "failures"], "of")["value"].to_numpy()
    counts: dict[tuple[Law, ...], float] = {}
    kinds = list(plan.fleet.by_kind())
    if programme := plan.scenario.programme:  # Any of a renewed pipe's failures may be the new one's.
        kinds += [(kind, programme.component[members]) for kind, members in programme.new.by_kind()]
    for kind, members in kinds:
        if kind.repair:
            stages = steps_of_outage(kind, plan.scenario.spares)
            counts[stages] = counts.get(stages, 0.0) + failures[members].sum()
        if kind.overhaul:
            reaching = len(members) * float(kind.life.survival(kind.overhaul.at_age))
            takes = (kind.overhaul.takes,)
            counts[takes] = counts.get(takes, 0.0) + reaching * window / kind.overhaul.at_age
    if not any(count and any(map(may_be_long, stages)) for stages, count in counts.items()):
        return []
    # The longer of a wait and a repair has the tail of their sum.
    return [
        (count, np.min([law.hazard(TIMES) for law in stages], axis=0)) for stages, count in counts.items()
    ]


@quietly
def _mixed(parts: list[tuple[float, Array]]) -> Array:
    total = sum(weight for weight, _ in parts)
    return -np.log(sum(weight / total * np.exp(-hazard) for weight, hazard in parts))


def overall_row(rows: pd.DataFrame, measure: str, of: str | None = None) -> pd.Series:
    """The row of a measure that covers the whole window."""
    own = rows[rows["measure"] == measure]
    return (keyed_by(own) if of is None else keyed_by(own[own["of"] == of], "of")).iloc[0]


@quietly
def _relative_error(row: pd.Series) -> float:
    return float(np.divide(row["stderr"], row["value"]))


@quietly
def _lifetime_hazard(scenario: Scenario, times: Array) -> Array:
    """A rough cumulative hazard of the system's lifetime, good enough to tell how long its tail is.

    A system that lives very long most likely does so by its likeliest path: the set of components that has
    used up the least hazard, each still in its first life. Repairs lengthen typical lifetimes, but not the
    tail. To last, the system must survive every state that recurs, or else stay in one state throughout.
    """
    operation = scenario.operation
    in_state = [
        _of_network(scenario, state, times) if scenario.layout else _of_structure(scenario, state, times)
        for state in operation.names
    ]
    recurring = [np.max([in_state[state] for state in each], axis=0) for each in operation.closed_classes()]
    stays = [*operation.first_sojourns(), *(stay for each in operation.sojourns() for stay in each)]
    lingering = [stay.law.hazard(times) + in_state[stay.state] for stay in stays]
    return np.min([*recurring, *lingering], axis=0)


def _of_structure(scenario: Scenario, state: str, times: Array) -> Array:
    @cache
    def of_life(life: Law, age: float, pace: float) -> Array:
        return _from_age(life, age, pace * times)

    def of_gate(gate: Gate, members: list[Array]) -> Array:
        if gate.is_never_up or not gate.need:
            return np.full(len(times), math.inf if gate.need else 0.0)
        with np.errstate(over="ignore"):  # Blocks may double it at each of a thousand levels.
            return np.sort(members, axis=0)[: gate.need].sum(axis=0)

    def of_component(member: str) -> Array:
        component = scenario.components[member]
        # The longest of its stages has the tail of their sum.
        stages = [of_life(law, component.age, component.pace(state)) for law in component.lasts]
        ageing = component.elements * np.min(stages, axis=0)
        shocks = [shock.every.hazard(times) for shock in scenario.shocks.values() if member in shock.fails]
        return ageing + _of_overhauls(component, times) + sum(shocks)

    return scenario.structures[scenario.operation.names.index(state)].evaluate(of_component, of_gate)


def _of_network(scenario: Scenario, state: str, times: Array) -> Array:
    """Pipes whose failure is a system failure are in series. With none, the most reliable one is taken."""
    assert scenario.layout is not None
    graph = supply_graph(scenario.layout)
    fleet = scenario.fleet
    is_vital = SingleOutages(graph).vital[graph.segment_of_component]
    in_series = np.zeros(len(times))
    alone = []
    for kind, members in fleet.by_kind():
        if len(members) and kind.life.age_at(1.0) < np.inf:
            age = fleet.age[members].mean()
            element = _from_age(kind.life, age, kind.pace(state) * times) + _of_overhauls(kind, times)
            alone.append(fleet.elements[members].mean() * element)
            if vital_elements := fleet.elements[members[is_vital[members]]].sum():
                in_series += vital_elements * element
    hazard = in_series if in_series.any() or not alone else np.min(alone, axis=0)
    return hazard + sum(shock.every.hazard(times) for shock in scenario.shocks.values())


def _from_age(life: Law, age: float, times: Array) -> Array:
    return np.maximum(life.hazard(age + times) - (life.hazard(age) if age else 0.0), 0.0)


def _of_overhauls(component: Component, times: Array) -> Array:
    """Overhauls cut a life into equal spans, which leaves it a tail no longer than an exponential's."""
    return times / component.overhaul.at_age if component.overhaul else np.zeros(len(times))
