"""A look at a `steady` run: its warm-up, whether its batches are independent, and what it lacks."""

import math
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from simwds.engine.estimation import batches as statistics
from simwds.engine.estimation.batches import Batches
from simwds.engine.estimation.cycles import Cycles, limit_shares
from simwds.engine.estimation.long_run import GROUPS, LongRunEstimator
from simwds.engine.planning import tally
from simwds.engine.planning.plan import Plan
from simwds.engine.planning.resolution import longest_run
from simwds.engine.planning.service import Service
from simwds.engine.planning.sticking import Sticking
from simwds.model.capacity import meets, passes
from simwds.model.component import Component
from simwds.model.description import Array
from simwds.model.scenario import Scenario
from simwds.model.structure import Gate
from simwds.model.units import YEAR

EVENTS_IN_A_BATCH = 512  # at first
LOOSEST = 0.1  # relative standard error to stop on. With fewer events, an interval cannot be trusted.
SETTLED_BY = 0.25  # of the run, at the latest
TOO_SMALL_TO_CHECK = 0.05  # of the precision
DENSE = 0.9  # the share of a draw's batches that must add to a series, for it to be checked


class Target(NamedTuple):
    """The value that the precision is asked of: a column of the tally, as a share of its whole."""

    measure: str
    column: int
    words: str
    of: str | None = None


class Lack(NamedTuple):
    """A reason to go on."""

    factor: float  # how many times longer the run should be, as far as that can be told
    note: str  # for a run that ends all the same. Empty if its intervals hold.
    may_last: bool = False  # Perhaps no run is long enough.


class Look(NamedTuple):
    warmup: int  # in batches
    estimator: LongRunEstimator
    lacks: list[Lack]


class Settling:
    _runs = 1  # that are pooled with this one, and see for it what is seldom seen

    def __init__(self, plan: Plan, precision: float) -> None:
        self.plan = plan
        self.precision = precision
        [self._recurring] = plan.scenario.operation.reachable_classes()
        self.cycles = Cycles(plan.scenario, precision)
        self.certain_unavailability = _certain_unavailability(plan, self._recurring)
        self.target = self._target()
        # A state that takes up all the time stands in where no share of time is left to chance.
        self.has_target = self.target.of is None or np.count_nonzero(limit_shares(plan.scenario)) > 1
        columns = plan.columns
        self._passing = np.delete(columns.time_in_state, self._recurring)
        # A slow drift may show in these before it does in the target.
        self._watched = [self.target.column, tally.FAILURES, tally.QUEUE_TIME, *columns.spare_wait]
        self._checked = [*self._watched, *np.take(columns.time_in_state, self._recurring)]

    def first_length(self, longest: float) -> float:
        """That of a batch. It is a year times a power of two, so that long batches hold whole years."""
        most = (self.plan.scenario.simulation.max_events or math.inf) / statistics.MOST
        events = min(max(EVENTS_IN_A_BATCH, self.plan.columns.width), most)
        length = events / 2 / self.cycles.rate if self.cycles.rate else YEAR
        return YEAR * 2.0 ** math.floor(math.log2(min(length, longest / statistics.MOST) / YEAR))

    def _target(self) -> Target:
        scenario, columns = self.plan.scenario, self.plan.columns
        if scenario.has_system and self.certain_unavailability is None:
            return Target("limit_unavailability", tally.DOWN_TIME, "the unavailability")
        if len(self._recurring) == 1:
            service = self.plan.service
            out = _can_be_out(self.plan, self._recurring)
            if service and _supply_at_risk(service, self.plan.sticking, out).any():
                return Target("limit_unserved_share", tally.UNSERVED, "the share of water not supplied")
            if scenario.counts_crews and _has_repairs(self.plan, self._recurring):
                return Target("crew_utilisation", tally.CREW_TIME, "the crews' utilisation")
        shares = limit_shares(scenario)
        least = int(np.where(shares > 0, shares, np.inf).argmin())
        name = scenario.operation.names[least]
        return Target("limit_probability", columns.time_in_state[least], f"the share of time in {name}", name)

    def look(self, batches: Batches) -> Look:
        """It needs one batch at least."""
        totals, count = batches.totals, batches.count
        share = float(totals[:, count // 2 :, self.target.column].mean()) / batches.length
        warmup, unsettled = self._warmup(batches, share)
        kept = totals[:, warmup:]
        is_independent = self._are_independent(kept)
        groups = GROUPS if is_independent or len(totals) == 1 else 1
        counted = (count - warmup) * batches.length
        estimator = LongRunEstimator(self.plan, batches, warmup, groups, self.cycles.period(share) / counted)
        lacks = [*unsettled, *self._imprecision(estimator)]
        seeing = self.cycles.seeing(share)
        if share and (factor := seeing.time / counted / len(totals) / self._runs) > 1:
            note = f"It saw too few of {seeing.name}, so the intervals may leave out what those add."
            lacks.append(Lack(factor, note))
        if not is_independent:
            note = "Its batches are not independent, so intervals rest on the spread between replications."
            lacks.append(Lack(2.0, note, may_last=True))
        return Look(warmup, estimator, lacks)

    def _warmup(self, batches: Batches, share: float) -> tuple[int, list[Lack]]:
        """The longest of what the laws ask for, what MSER finds, and the stay in states that do not recur."""
        totals, count = batches.totals, batches.count
        settling = self.cycles.settling(share)
        by_laws = max(math.ceil(settling.time / batches.length), 1)
        watched = totals[:, :, self._watched]
        by_mser = statistics.mser(watched.mean(axis=0))[self._vary(watched)].max(initial=0)
        passing = np.flatnonzero(totals[:, :, self._passing].any(axis=(0, 2))).max(initial=-1) + 1
        warmup = int(min(max(by_laws, by_mser, passing), count // 2))
        unsettled = "so the figures may still depend on the start"
        if by_laws > max(SETTLED_BY * count, 1):
            note = f"It was too short for {settling.name} to settle, {unsettled}."
            return warmup, [Lack(by_laws / SETTLED_BY / count, note)]
        if warmup == count // 2:
            return warmup, [
                Lack(2.0, f"No end of the warm-up was found in its first half, {unsettled}.", True)
            ]
        return warmup, []

    def _vary(self, series: Array) -> Array:
        """Which of [replication, batch, series] vary enough to matter. Others may show only rounding."""
        error = series.std(axis=(0, 1)) / math.sqrt(series.shape[0] * series.shape[1])
        return error > TOO_SMALL_TO_CHECK * min(self.precision, 0.01) * series.mean(axis=(0, 1))

    def _are_independent(self, kept: Array) -> bool:
        """Batches are several times shorter than the groups that intervals use, so a fault shows sooner."""
        series = kept[:, :, self._checked]
        vary = self._vary(series)
        if (statistics.are_correlated(series) & vary).any():
            return False
        groups = statistics.joined(kept, GROUPS, axis=1)
        means = groups[:, :, self.target.column] / groups[:, :, statistics.LENGTH]
        return not (vary[0] and statistics.replications_differ(means))

    def _imprecision(self, estimator: LongRunEstimator) -> Iterator[Lack]:
        target = self.target
        if not self.has_target:
            return
        value, stderr, low, high = map(float, estimator.share(target.column))
        if not value > 0:
            note = f"It saw nothing that adds to {target.words}, so its 0 says only that it is small."
            if target.measure == "limit_unavailability":
                note += " `solve` or `method: rare` may give a value."
            yield Lack(math.inf, note, may_last=True)
            return
        factor = max((high - low) / 2 / self.precision / value, stderr / LOOSEST / value) ** 2
        if not factor <= 1:
            is_rough = not stderr < 2 * LOOSEST * value
            note = f"Few events add to {target.words}, so the intervals are rough." if is_rough else ""
            yield Lack(factor if factor > 1 else 2.0, note, may_last=value == 1)


class SettlingOfADraw(Settling):
    """Its length is set from outside, since to stop when its own figure looks precise would bias the mean."""

    def __init__(self, plan: Plan, precision: float, draws: int, effort: float) -> None:
        """`effort` is the least length, in first batches."""
        super().__init__(plan, precision)
        self._runs = draws
        self._least = effort * self.first_length(longest_run(plan.scenario))

    def look(self, batches: Batches) -> Look:
        look = super().look(batches)
        if batches.time < self._least:
            look.lacks.append(Lack(self._least / batches.time, ""))
        return look

    def _vary(self, series: Array) -> Array:
        """In a series of few events, an early one would be taken for the warm-up, and left out."""
        return super()._vary(series) & ((series > 0).mean(axis=(0, 1)) > DENSE)

    def _imprecision(self, estimator: LongRunEstimator) -> Iterator[Lack]:
        return iter(())


def _certain_unavailability(plan: Plan, recurring: list[int]) -> float | None:
    """0 if the system cannot stay down in the long run, and 1 if it cannot be up. Otherwise None."""
    scenario = plan.scenario
    out = _can_be_out(plan, recurring)
    if service := plan.service:
        lost = _supply_at_risk(service, plan.sticking, out)
        can_be_down = out.any() if service.shortfalls else len(lost) and lost.sum() > service.most_lost[0]
        return None if can_be_down else 0.0
    structures = [scenario.structures[state] for state in recurring]
    if all(structure.is_never_up for structure in structures):
        return 1.0
    failed = {plan.fleet.names[index] for index in np.flatnonzero(out)}
    if scenario.demand:
        return 0.0 if all(_always_meets_demand(scenario, state, failed) for state in recurring) else None
    return 0.0 if all(structure.works(failed) for structure in structures) else None


def _always_meets_demand(scenario: Scenario, state: int, failed: set[str]) -> bool:
    """Whether it does so with those components failed, the others at their worst, and nothing stored."""

    def least_of_component(name: str) -> float:
        return 0.0 if name in failed else min(scenario.components[name].capacities)

    def least_of_gate(gate: Gate, members: list[float]) -> float:
        return passes(gate, sorted(members)[: gate.running] if gate.is_standby else members)

    assert scenario.demand is not None
    own = scenario.operation.states[scenario.operation.names[state]]
    least = scenario.structures[state].evaluate(least_of_component, least_of_gate)
    return not own.down and meets(least, scenario.demand.peak * own.demand)


def _supply_at_risk(service: Service, sticking: Sticking | None, out: Array) -> Array:
    """The supply of each consumer that is cut off when those components are out and the tanks are dry."""
    graph = service.graph
    shut = set(graph.segment_of_component[out].tolist())
    reached = graph.reached(sticking.at_worst(shut) if sticking else shut, list(service.storage.nodes))
    return service.supply[0, ~reached[graph.consumer_vertex]]


def _has_repairs(plan: Plan, recurring: list[int]) -> bool:
    kinds = [plan.fleet.kinds[kind] for kind in np.unique(plan.fleet.kind[_can_be_out(plan, recurring)])]
    return any(kind.repair and kind.repair.mean for kind in kinds)


def _can_be_out(plan: Plan, recurring: list[int]) -> Array:
    """For each component, whether it may be out for any length of time in the long run."""
    scenario, fleet = plan.scenario, plan.fleet
    states = [scenario.operation.names[state] for state in recurring]

    def lasts(kind: Component) -> bool:
        is_delayed = kind.inspection or (kind.needs and scenario.spares[kind.needs].lead_time.mean)
        return bool(is_delayed or kind.wait.mean or (kind.repair and kind.repair.mean)) or (
            scenario.limits_crews
            and (
                0 in scenario.crews_by_state or any(each.repair and each.repair.mean for each in fleet.kinds)
            )
        )

    def stops(kind: Component) -> bool:
        is_overhauled = bool(kind.overhaul and kind.overhaul.takes.mean)
        wears = any(map(kind.pace, states)) and (is_overhauled or (kind.life.mean < math.inf and lasts(kind)))
        return wears or (kind.fails_to_start > 0 and lasts(kind))

    out = np.array([stops(kind) for kind in fleet.kinds], bool)[fleet.kind]
    out[plan.victims] |= np.array([lasts(kind) for kind in fleet.kinds], bool)[fleet.kind[plan.victims]]
    return out
