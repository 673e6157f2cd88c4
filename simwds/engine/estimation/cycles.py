"""What the laws tell of how long a `steady` run must be.

No statistic of a run can show a failure that has not yet come, or a start whose effect has not yet begun to
fade. These rough figures from the laws guard against both.
"""

import math
from collections.abc import Iterator, Mapping
from functools import cache
from typing import NamedTuple

import numpy as np

from simwds.engine.estimation.long_tails import may_be_long
from simwds.engine.planning.upkeep import steps_of_outage
from simwds.model.capacity import capacity_of
from simwds.model.component import Component
from simwds.model.derived_laws import InStages
from simwds.model.description import Array
from simwds.model.errors import listed
from simwds.model.laws import Law, quietly
from simwds.model.scenario import Scenario
from simwds.model.spare import Spare
from simwds.model.units import YEAR, spoken

FEWEST_SEEN = 20  # of each cycle that matters, in all replications together
NEGLIGIBLE = 0.1  # of the half-width that is asked for
REGULAR = 0.1  # A cycle with a lower coefficient of variation keeps in step across replications.
LEAST_MARGIN = 0.01  # of the demand. A mean capacity is not known more closely from the laws alone.

Spares = Mapping[str, Spare]


class Cycle(NamedTuple):
    """Something that comes again and again, such as a component's failure or one way out of a state."""

    name: str
    rate: float  # in one replication, of all the components that it stands for
    share: float  # of the time that it takes up, which is the most that it can add to a share
    mean: float  # the length over which it remembers the start
    cv: float  # of that length
    laws: tuple[Law, ...] = ()  # those whose tails must be seen
    phases: int = 0  # how many components, or the like, go through it and could stay in step
    makes_events: bool = True

    def settling(self, has_company: bool) -> float:
        """Long tails forget the start slowly. So do regular cycles, whose phases part as exp(−2π²cv²n)."""
        in_step = 0.25 / self.cv**2 if has_company and self.phases and self.cv else 0.0
        return self.mean * (3 * (1 + self.cv**2) + in_step)


class Need(NamedTuple):
    time: float
    name: str


class Cycles:
    """Each method is given the share of time that is being estimated, and passes over what cannot move it."""

    def __init__(self, scenario: Scenario, precision: float) -> None:
        shares = limit_shares(scenario)
        cycles = [*_of_components(scenario, shares), *_of_operation(scenario), *_from_outside(scenario)]
        cycles += [*_of_the_calendar(scenario), *_of_storage(scenario, shares)]
        has_company = sum(cycle.phases for cycle in cycles) > 1
        self.rate = sum(cycle.rate for cycle in cycles if cycle.makes_events)
        exact = [cycle for cycle in cycles if cycle.phases and not cycle.cv]
        # Two cycles that never vary do not forget how they began, however long the run.
        self.in_step = [cycle.name for cycle in exact] if sum(cycle.phases for cycle in exact) > 1 else []
        self._precision = precision
        self._names = [cycle.name for cycle in cycles]
        self._shares = np.array([cycle.share for cycle in cycles])
        self._settling = np.array([cycle.settling(has_company) for cycle in cycles])
        self._seeing = np.array([_draws_needed(cycle.laws, precision) / cycle.rate for cycle in cycles])
        self._periods = np.array([cycle.mean if cycle.cv < REGULAR else 0.0 for cycle in cycles])

    def settling(self, share: float) -> Need:
        """How long a replication takes to forget its start."""
        return self._longest(self._settling, share)

    def seeing(self, share: float) -> Need:
        """How long all the replications together take to see enough of every cycle."""
        return self._longest(self._seeing, share)

    def period(self, share: float) -> float:
        """Over the time counted, this bounds the relative error of beginning and ending in mid-cycle."""
        weights = np.minimum(self._shares / share, 1.0) if share else 0.0
        return float(np.max(self._periods * weights, initial=0.0))

    def _longest(self, times: Array, share: float) -> Need:
        order = np.argsort(-times, kind="stable")
        matter = order[np.cumsum(self._shares[order]) > NEGLIGIBLE * self._precision * share]
        return Need(float(times[matter[0]]), self._names[matter[0]]) if len(matter) else Need(0.0, "")


def limit_shares(scenario: Scenario) -> Array:
    """Each state's share of time in the long run."""
    operation = scenario.operation
    [members] = operation.reachable_classes()
    if len(members) == 1:
        return np.eye(len(operation.states))[members[0]]
    sojourns = operation.sojourns()
    times = operation.embedded_probabilities(members)
    times[members] *= [sum(stay.p * stay.law.mean for stay in sojourns[state]) for state in members]
    return times / times.sum()


@cache
def _draws_needed(laws: tuple[Law, ...], precision: float) -> float:
    """n draws see a law up to the value that it passes once in n. What lies beyond must not matter."""
    needed = float(FEWEST_SEEN)
    for law in filter(may_be_long, laws):
        draws = np.geomspace(FEWEST_SEEN, 1e15, 100)
        is_enough = law.excess(law.age_at(np.log(draws))) <= 2 * NEGLIGIBLE * precision * law.mean
        needed = max(needed, draws[is_enough.argmax() if is_enough.any() else -1])
    return needed


@quietly
def is_memoryless(life: Law) -> bool:
    """Whether its hazard rate is constant, as that of a Weibull law of shape 1 is too."""
    if isinstance(life, InStages):
        return len(life.stages) == 1 and is_memoryless(life.stages[0])
    times = life.mean * np.geomspace(1e-3, 20, 12)
    return bool(np.allclose(life.hazard(times) * life.mean, times, rtol=1e-6, atol=0))


def _cv(variance: float, mean: float) -> float:
    return math.sqrt(variance) / mean if mean else 0.0


def _of_components(scenario: Scenario, shares: Array) -> Iterator[Cycle]:
    fleet = scenario.fleet
    for kind, members in fleet.by_kind():
        pace = float(shares @ [kind.pace(state) for state in scenario.operation.names])
        if not (pace and len(members)):
            continue
        names = listed([fleet.names[member] for member in members], 3)
        if kind.overhaul:
            yield from _of_overhauled(kind, names, fleet.elements[members], pace, scenario.spares)
        elif kind.life.mean < math.inf:
            yield _of_failures(kind, names, fleet.elements[members], pace, scenario.spares)


def _outage(kind: Component, spares: Spares) -> tuple[float, tuple[Law, ...]]:
    """Its mean if no spare is in stock, and the laws of its parts."""
    laws = steps_of_outage(kind, spares)
    return sum(law.mean for law in laws), laws


def _of_failures(kind: Component, names: str, elements: Array, pace: float, spares: Spares) -> Cycle:
    outage, stages = _outage(kind, spares)
    variance = sum(law.variance for law in stages)
    typical = np.full(len(elements), kind.life.mean) if kind.stages else kind.life.age_at(1 / elements)
    lives = np.sort(typical) / pace
    rates = 1 / (np.maximum(lives, kind.life.mean * 1e-12) + outage)
    rate, name = float(rates.sum()), f"the failures of {names}"
    if is_memoryless(kind.life):
        return Cycle(name, rate, rate * outage, outage, max(_cv(variance, outage), 1.0), stages)
    life = float(lives[np.searchsorted(np.cumsum(rates), 0.999 * rate)])  # Longer ones hardly ever fail.
    variance += (_cv(kind.life.variance, kind.life.mean) * life) ** 2
    mean = life + outage
    memory = mean / (1 - kind.age_factor) if kind.age_factor < 1 else mean
    laws = (*([stage.lasts for stage in kind.stages] or [kind.life]), *stages)
    share = len(lives) if kind.stages else rate * outage  # Any stage may leave the plant short.
    return Cycle(name, rate, share, memory, _cv(variance, mean), laws, len(lives))


def _of_overhauled(
    kind: Component, names: str, elements: Array, pace: float, spares: Spares
) -> Iterator[Cycle]:
    assert kind.overhaul is not None
    outage, stages = _outage(kind, spares)
    takes = kind.overhaul.takes
    hazard = float(kind.life.hazard(kind.overhaul.at_age)) * float(elements.mean())
    reaching = 1.0 if kind.age_factor == 1 else math.exp(-hazard)
    if reaching < 0.5:
        failures = _of_failures(kind, names, elements, pace, spares)
        yield failures
        if rate := failures.rate * reaching:
            yield Cycle(f"the overhauls of {names}", rate, rate * takes.mean, 0.0, 1.0, (takes,))
        return
    mean = kind.overhaul.at_age / pace + takes.mean
    rate = len(elements) / mean
    # A failure puts off the next overhaul by its outage, or if the repair renews, by the age that is lost.
    variance = takes.variance + hazard * outage**2 + (1 - reaching) * mean**2 / 3
    name = f"the overhauls of {names}"
    yield Cycle(
        name, rate, rate * (takes.mean + hazard * outage), mean, _cv(variance, mean), (takes,), len(elements)
    )
    if hazard:
        yield Cycle(f"the failures of {names}", rate * hazard, rate * hazard * outage, 0.0, 1.0, stages)


def _of_operation(scenario: Scenario) -> Iterator[Cycle]:
    operation = scenario.operation
    [members] = operation.reachable_classes()
    sojourns, visits, names = operation.sojourns(), operation.embedded_probabilities(members), operation.names
    stays = [stay for state in members for stay in sojourns[state]]
    mean = sum(visits[stay.state] * stay.p * stay.law.mean for stay in stays)
    if mean == math.inf:
        return
    # A brief state matters more if components wear fast in it.
    wear = [max([1.0, *(kind.wear.get(name, 1.0) for kind in scenario.fleet.kinds)]) for name in names]
    for stay in stays:
        rate, law = visits[stay.state] * stay.p / mean, stay.law
        name = f"the stays in {names[stay.state]} that lead to {names[stay.target]}"
        share = rate * law.mean * wear[stay.state]
        yield Cycle(name, rate, share, law.mean, max(_cv(law.variance, law.mean), 1.0), (law,))
    if len(stays) == len(members):  # The states follow each other in a fixed order.
        whole = len(stays) * mean
        cv = _cv(sum(stay.law.variance for stay in stays), whole)
        yield Cycle("the round of operation states", 1 / whole, 1.0, whole, cv, phases=1)


def _from_outside(scenario: Scenario) -> Iterator[Cycle]:
    fleet = scenario.fleet
    kind_of = dict(zip(fleet.names, fleet.kind, strict=True)) if scenario.shocks else {}
    for name, shock in scenario.shocks.items():
        if (mean := shock.every.mean) < math.inf:
            outage = sum(_outage(fleet.kinds[kind_of[victim]], scenario.spares)[0] for victim in shock.fails)
            memory = 0.0 if is_memoryless(shock.every) else mean
            cv = _cv(shock.every.variance, mean)
            yield Cycle(
                f"the shocks {name}", 1 / mean, outage / mean, memory, cv, (shock.every,), bool(memory)
            )
    if scenario.year_factor or any(kind.calendar[0] for kind in fleet.kinds):
        laws = (scenario.year_factor,) if scenario.year_factor else ()
        yield Cycle("the years", 1 / YEAR, 1.0, YEAR, 1.0, laws)


def _of_the_calendar(scenario: Scenario) -> Iterator[Cycle]:
    """These are tied to time 0, so they have no phase to forget. But a run may end in the middle of one."""
    periods = {
        f"the inspections every {spoken(k.inspection)}": k.inspection
        for k in scenario.fleet.kinds
        if k.inspection
    }
    if scenario.demand and scenario.demand.varies:
        periods["the cycle of the demand"] = scenario.demand.cycle
    for name, period in periods.items():
        yield Cycle(name, 1 / period, 1.0, period, 0.0, makes_events=False)


def _of_storage(scenario: Scenario, shares: Array) -> Iterator[Cycle]:
    """It starts full, and takes the longer to forget that, the nearer the mean capacity is to the demand."""
    if not (scenario.demand and scenario.storage):
        return

    def mean_capacity(name: str) -> float:
        kind = scenario.components[name]
        outage = _outage(kind, scenario.spares)[0]
        return kind.capacities[0] / (1 + outage / kind.life.mean) if kind.life.mean else 0.0

    operation = scenario.operation
    demand = scenario.demand.mean * (shares @ [operation.states[name].demand for name in operation.names])
    capacities = [capacity_of(structure, mean_capacity, {}) for structure in scenario.structures]
    capacity = sum(share * own for share, own in zip(shares, capacities, strict=True) if share)
    if demand and capacity < math.inf:
        memory = scenario.storage * scenario.unit / max(abs(capacity - demand), LEAST_MARGIN * demand)
        yield Cycle("the storage", 1 / memory, 1.0, memory, 1.0, makes_events=False)
