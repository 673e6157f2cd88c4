"""Long-run availability from mean times, for independent components with any laws."""

import math
from collections.abc import Iterator
from functools import lru_cache

import numpy as np

from simwds.exact import operation
from simwds.exact.conditions import Conditions, constant_rate, is_discrete
from simwds.exact.figures import Chances, Figure, Unsolved, weighted
from simwds.exact.independent.lives import HEAVY_TAIL, Life
from simwds.exact.independent.system import check_no_queue
from simwds.exact.numerics.quadrature import FOR_EVER, Moments
from simwds.exact.structure.diagram import Diagram
from simwds.model.features import Method
from simwds.model.laws import Law, Pareto

METHOD = "renewal"
ALWAYS_UP, ALWAYS_DOWN = Chances(np.ones(1), np.zeros(1)), Chances(np.zeros(1), np.ones(1))


def limit_availability(conditions: Conditions) -> Iterator[Figure]:
    limits = component_limits(conditions)
    shares = operation.structure_shares(conditions).items()
    chances = weighted((share, Diagram(each).chances(limits.__getitem__, 1)) for each, share in shares)
    yield Figure("limit_availability", chances.rounded().up[0], METHOD)
    yield Figure("limit_unavailability", chances.rounded().down[0], METHOD)


def component_limits(conditions: Conditions) -> dict[str, Chances]:
    conditions.require(Method.RENEWAL)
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
        return Life.of(component, paces[0]).chances(np.array([FOR_EVER]))
    outage = component.wait.mean + component.repair.mean
    if outage == 0:
        return ALWAYS_UP
    if not conditions.wears_evenly(name):
        raise Unsolved(f"the wear of {name} depends on the operation state")
    if component.after_repair == "old" and constant_rate(component.life) is None:
        raise Unsolved(f"a repair leaves {name} old, so its cycles are not alike")
    life = _mean_life(component.life, component.elements) / paces[0]
    if life == outage == math.inf:
        raise Unsolved(f"neither the life of {name} nor its outage has a finite mean")
    if math.inf in (life, outage):
        return ALWAYS_UP if life > outage else ALWAYS_DOWN
    return Chances(*np.array([[life], [outage]]) / (life + outage))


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
    lattices = []
    for name in uncertain:
        component = conditions.components[name]
        if component.repair and all(map(is_discrete, (component.life, component.wait, component.repair))):
            lattices.append(name)
    if lattices and states_matter and _operation_is_discrete(conditions):
        lattices.append("the operation")
    if len(lattices) > 1:
        raise Unsolved(f"{lattices[0]} and {lattices[1]} have only discrete times, and may stay in step")


def _operation_is_discrete(conditions: Conditions) -> bool:
    return any(
        len(members) > 1 and all(is_discrete(stay.law) for s in members for stay in conditions.sojourns[s])
        for members in conditions.scenario.operation.closed_classes()
    )
