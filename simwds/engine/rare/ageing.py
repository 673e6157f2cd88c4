"""Ages and hazards along a branch."""

import numpy as np

from simwds.engine.draws.tables import LEAST_HAZARD
from simwds.engine.draws.times import time_at
from simwds.engine.jit.compiling import Record, bits_of, float_of, inlined
from simwds.engine.rare.state import Branches


@inlined
def hazard_at(each: Branches, life: Record, age: float) -> float:
    """The inverse of the life's table, by bisection on the bits of the hazard."""
    if life.table == 0:
        return age / life.scale if life.scale else 0.0
    low, high = bits_of(LEAST_HAZARD), bits_of(life.most_hazard)
    while high - low > 16:
        middle = low + (high - low) // 2
        low, high = (middle, high) if time_at(each.pieces, life, float_of(middle)) <= age else (low, middle)
    return float_of(low)


@inlined
def ageing_until(each: Branches, clock: int, end: float) -> float:
    time, stay, aged = each.branch.time, each.branch.stay, 0.0
    while time < end:
        until = min(each.stays[stay].until, end)
        aged, time, stay = aged + each.paces[each.stays[stay].state, clock] * (until - time), until, stay + 1
    return aged


@inlined
def time_after_ageing(each: Branches, clock: int, left: float) -> float:
    time, stay = each.branch.time, each.branch.stay
    while time < np.inf:
        pace, until = each.paces[each.stays[stay].state, clock], each.stays[stay].until
        if pace and time + left / pace <= until:
            return time + left / pace
        left, time, stay = left - (pace * (until - time) if pace else 0.0), until, stay + 1
    return time


@inlined
def added_hazard(each: Branches, index: int, end: float) -> float:
    """Of the whole unit, from now to then."""
    unit, part = each.units[index], each.parts[index]
    hazard = hazard_at(each, each.kinds[part.kind].life, unit.age + ageing_until(each, part.clock, end))
    return max(hazard - unit.hazard, 0.0) / part.per_element
