"""Long-run availability from mean times, for independent components with any laws."""

import math
from collections import defaultdict
from collections.abc import Iterator
from functools import lru_cache, partial

import numpy as np

from simwds.exact import figures, operation
from simwds.exact.conditions import Conditions, constant_rate, is_discrete
from simwds.exact.figures import Chances, Figure, Unsolved, weighted
from simwds.exact.independent.frequency import system_frequency
from simwds.exact.independent.lives import HEAVY_TAIL, Life
from simwds.exact.independent.system import check_no_queue
from simwds.exact.numerics.quadrature import FOR_EVER, Moments
from simwds.exact.structure.diagram import Diagram
from simwds.model.description import Array
from simwds.model.features import Method
from simwds.model.laws import NEVER, Law, Pareto
from simwds.model.structure import Gate

METHOD = "renewal"
MOST_CHANGES = 2_000  # Each takes a decision diagram.
ALWAYS_UP, ALWAYS_DOWN = Chances(np.ones(1), np.zeros(1)), Chances(np.zeros(1), np.ones(1))


def limit_availability(conditions: Conditions) -> Iterator[Figure]:
    limits = component_limits(conditions)
    shares = operation.structure_shares(conditions).items()
    chances = weighted(
        (share, Diagram.of(each, conditions.shared).chances(limits.__getitem__, 1)) for each, share in shares
    )
    return figures.limit_availability(chances, METHOD)


def failure_frequency(conditions: Conditions) -> Iterator[Figure]:
    """The system failures that components cause, and those that changes of state cause."""
    limits = component_limits(conditions)
    frequencies = {name: frequency(conditions, name) for name in limits}
    cycling = [name for name in limits if frequencies[name]]
    check_out_of_step(conditions, cycling, len(conditions.distinct_structures) > 1)
    shares = operation.structure_shares(conditions).items()
    total = sum(
        share * _by_components(Diagram.of(each, conditions.shared), limits, frequencies)
        for each, share in shares
    )
    for change, rate in _changes_of_structure(conditions).items():
        diagram = conditions.shared.lazy(change, partial(Diagram.of_change, *change))()
        total += rate * diagram.chances(limits.__getitem__, 1).down[0]
    yield Figure("failure_frequency", total, METHOD)


def _by_components(diagram: Diagram, limits: dict[str, Chances], frequencies: dict[str, float]) -> float:
    row = {name: index for index, name in enumerate(diagram.names)}

    def system(parts: Chances) -> Chances:
        return diagram.chances(lambda name: Chances(parts.up[row[name]], parts.down[row[name]]), 1, complex)

    parts = Chances(*(np.array([limits[name][side] for name in row]) for side in range(2)))
    return system_frequency(system, parts, np.array([[frequencies[name]] for name in row]))


def _changes_of_structure(conditions: Conditions) -> dict[tuple[Gate, Gate], float]:
    """How often each structure gives way to each other one in the long run, per second."""
    rates: dict[tuple[Gate, Gate], float] = defaultdict(float)
    if len(conditions.distinct_structures) > 1:
        for state, target, rate in operation.transition_rates(conditions):
            rates[conditions.structures[state], conditions.structures[target]] += rate
    if len(rates) > MOST_CHANGES:
        raise Unsolved(f"the structure changes in more than {MOST_CHANGES:,} ways")
    return rates


def component_limits(conditions: Conditions) -> dict[str, Chances]:
    conditions.require(Method.RENEWAL)
    if conditions.scenario.demand:
        raise Unsolved("under a demand, it matters how much each component passes")
    check_no_queue(conditions)
    limits = {name: limit(conditions, name) for name in conditions.named}
    uncertain = [name for name, own in limits.items() if own.up[0] and own.down[0]]
    check_out_of_step(conditions, uncertain, len(conditions.distinct_structures) > 1)
    return limits


def limit(conditions: Conditions, name: str) -> Chances:
    """A component's long-run chances: its mean life and mean outage, each divided by their sum."""
    component, paces = conditions.components[name], conditions.paces[name]
    if component.repair is None or name not in conditions.repaired:
        if any(paces) and not all(paces):
            raise Unsolved(f"{name} wears in some operation states and not in others")
        if component.stages:
            shares = stage_limits(conditions, name)
            return Chances(shares[:-1].sum(keepdims=True), shares[-1:])
        return Life.of(component, paces[0]).chances(np.array([FOR_EVER]))
    if component.wait.mean == component.repair.mean == 0:
        return ALWAYS_UP
    life, outage = _cycle(conditions, name)
    if life == outage == math.inf:
        raise Unsolved(f"neither the life of {name} nor its outage has a finite mean")
    if math.inf in (life, outage):
        return ALWAYS_UP if life > outage else ALWAYS_DOWN
    return Chances(*np.array([[life], [outage]]) / (life + outage))


def stage_limits(conditions: Conditions, name: str) -> Array:
    """A component's long-run chance of each of its stages, and last of being failed."""
    component, paces = conditions.components[name], conditions.paces[name]
    if not component.stages:
        return np.concatenate(limit(conditions, name))
    laws = [stage.lasts for stage in component.stages]
    surely_in = np.eye(len(laws) + 1)
    if not any(paces):
        return surely_in[0]
    if not all(paces):
        raise Unsolved(f"{name} wears in some operation states and not in others")
    for stage, law in enumerate(laws):
        if law == NEVER:
            return surely_in[stage]
        if law.mean == math.inf:
            raise Unsolved(f"a stage of {name} has no finite mean")
    if name not in conditions.repaired or (outage := _cycle(conditions, name)[1]) == math.inf:
        return surely_in[-1]
    times = np.array([*(law.mean / paces[0] for law in laws), outage])
    return times / times.sum()


def frequency(conditions: Conditions, name: str) -> float:
    """A component's failures per second in the long run. Outages that take no time count too."""
    return 1 / sum(_cycle(conditions, name)) if name in conditions.repaired else 0.0


def _cycle(conditions: Conditions, name: str) -> tuple[float, float]:
    """The mean life and the mean outage of a component that is repaired."""
    component = conditions.components[name]
    pace = conditions.even_pace(name)
    if component.age_factor and constant_rate(component.life) is None:
        left = "old" if component.age_factor == 1 else "with part of its age"
        raise Unsolved(f"a repair leaves {name} {left}, so its cycles are not alike")
    life = _mean_life(component.life, component.elements) / pace
    return life, component.wait.mean + (component.repair or NEVER).mean


def _mean_life(law: Law, elements: float) -> float:
    if elements == 1 or constant_rate(law) is not None:
        return law.mean / elements
    return _mean_of_weakest(Life(law, elements))


@lru_cache(maxsize=256)
def _mean_of_weakest(life: Life) -> float:
    if not life.has_sound_tail(1):
        raise Unsolved(HEAVY_TAIL)
    if isinstance(life.law, Pareto):
        return Pareto(life.law.shape * life.elements, life.law.scale).mean
    if life.law.mean == life.law.tail_index == math.inf:
        return math.inf
    return Moments(life.chances, life.corners).mean


def check_out_of_step(conditions: Conditions, uncertain: list[str], states_matter: bool) -> None:
    """Refuses two cycles of discrete times, which may stay synchronised and so are not independent."""
    lattices = with_discrete_times(conditions, uncertain)
    if lattices and states_matter and operation_is_discrete(conditions):
        lattices.append("the operation")
    if len(lattices) > 1:
        raise Unsolved(f"{lattices[0]} and {lattices[1]} have only discrete times, and may stay in step")


def with_discrete_times(conditions: Conditions, names: list[str]) -> list[str]:
    components = ((name, conditions.components[name]) for name in names)
    return [name for name, c in components if c.repair and all(map(is_discrete, (c.life, c.wait, c.repair)))]


def operation_is_discrete(conditions: Conditions) -> bool:
    return any(
        len(members) > 1 and all(is_discrete(stay.law) for s in members for stay in conditions.sojourns[s])
        for members in conditions.scenario.operation.closed_classes()
    )
