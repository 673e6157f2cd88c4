"""A branch starts wherever a plain history leaves the all-working state, and runs until all work again.

Each step runs to the next end of a repair, or to a failure before it. Until the system fails, a failure is
made to come first more often than it would, starts fail more often, and long outages are drawn more often.
The weight is the likelihood ratio that undoes all this.
"""

import math

import numpy as np

from simwds.engine.draws import streams
from simwds.engine.draws.streams import random_bits, uniform
from simwds.engine.draws.times import hazard_at, set_age_back, time_at
from simwds.engine.jit.compiling import Record, called, inlined, signed
from simwds.engine.jit.hints import is_set, out_of_line
from simwds.engine.kernel.capacities import STOPPED, carry
from simwds.engine.kernel.state.gates import reset_gates, switch_part
from simwds.engine.kernel.state.plant import Plant
from simwds.engine.kernel.state.upkeep import NOBODY
from simwds.engine.rare.plants import change_over, copy_plant, is_up, share_load
from simwds.engine.rare.state import Branches

FORCED = 0.6  # the least chance of a failure before the next repair ends
FORCED_START = 0.5  # the least chance of a failed start, which the units that are called together share
EVEN = 0.3  # how often the unit that fails is chosen evenly, so that a seldom failing one is seen too
TILTED, LONGEST = 0.3, 16.0  # how often an outage's tail probability is log-uniform, down to e^−16


@inlined
def chance(branch: Record) -> float:
    branch.draws += 1
    return uniform(random_bits(branch.key, streams.BRANCH_CHOICE, branch.draws))


@inlined
def draw_outage(each: Branches, law: Record) -> float:
    branch = each.branch
    if law.table == 0 and law.scale == 0:
        return law.offset
    tilted = 0.0 if branch.has_failed else TILTED
    hazard = LONGEST * chance(branch) if chance(branch) < tilted else -math.log1p(-chance(branch))
    branch.weight /= 1 - tilted + (tilted * math.exp(hazard) / LONGEST if hazard < LONGEST else 0.0)
    return time_at(each.pieces, law, hazard)


@inlined
def run_branch(each: Branches, first: int) -> None:
    """It begins with that unit's failure or, for NOBODY, with the change of state that is due."""
    branch = each.branch
    leave_plain_history(each)
    if first == NOBODY:
        change_state(each.plant, each)
    else:
        break_down(each, first)
        call_standby(each.plant, each, NOBODY, 1.0)
    if not branch.out:
        return
    for index, unit in enumerate(each.units):
        unit.hazard = hazard_at(each.pieces, each.kinds[each.parts[index].kind].life, unit.age)
    while branch.out and not is_set(each.stop):
        send_crews(each, branch.time)
        judge(each)
        if branch.time >= each.horizon or not branch.weight:
            return
        take_step(each)


@inlined
def leave_plain_history(each: Branches) -> None:
    branch = each.branch
    branch.time, branch.stay, branch.state = each.plain.time, each.plain.stay, each.plain.state
    branch.weight, branch.out, branch.busy, branch.has_failed, branch.changes = 1.0, 0, 0, False, 0
    reset_gates(each.gates, branch)
    copy_plant(each.plant, each)
    for index, unit in enumerate(each.units):
        plain = each.plain_units[index]
        unit.works, unit.is_idle, unit.age, unit.load = True, plain.is_idle, plain.age, plain.load


@inlined
def take_step(each: Branches) -> None:
    end, share = min(next_return(each), each.horizon), 1.0
    if each.shares_work:
        end, share = up_to_change_of_state(each, end)
    failing, end = next_failure(each, end, FORCED * share)
    # A start may fail at `end` itself, and crews hear every call of an instant before they set out.
    send_crews(each, np.nextafter(end, -np.inf) if each.shares_work else end)
    pass_time(each, end)
    if failing != NOBODY:
        break_down(each, failing)
        call_standby(each.plant, each, NOBODY, 1.0)
        return
    end_repairs(each)
    if each.branch.out and each.stays[each.branch.stay].until <= end:
        change_state(each.plant, each)


@inlined
def up_to_change_of_state(each: Branches, end: float) -> tuple[float, float]:
    """Where a step must end if loads change with the state, and its share of the span up to `end`.

    The steps of a span share its forcing. With all of it in each, the weight would grow with their number.
    """
    branch = each.branch
    if end != branch.span_end:
        branch.span_end, branch.span, branch.changes = end, end - branch.time, 0
        while each.stays[branch.stay + branch.changes].until <= end:
            branch.changes += 1
    until = min(each.stays[branch.stay].until, end) if each.regroups else end
    return until, (until - branch.time) / branch.span if branch.span else 0.0


@inlined
def change_state(plant: Plant | None, each: Branches) -> None:
    """With no plant nothing follows from it, and `pass_time` goes on to the next state."""
    if plant is None:
        return
    branch = each.branch
    branch.stay += 1
    branch.state = each.stays[branch.stay].state
    call_standby(plant, each, NOBODY, 1 / max(branch.changes, 1))


@inlined
def break_down(each: Branches, index: int) -> None:
    unit, kind = each.units[index], each.kinds[each.parts[index].kind]
    unit.works, unit.back = False, np.inf
    unit.ready = each.branch.time + draw_outage(each, kind.wait)
    unit.takes = draw_outage(each, kind.repair)
    each.branch.out += 1
    each.branch.span_end = -np.inf  # A new span begins.
    switch_part(each.gates, each.branch, index, -1)
    carry(each.plant, index, STOPPED)


@inlined
def end_repairs(each: Branches) -> None:
    branch = each.branch
    for index, unit in enumerate(each.units):
        if not unit.works and unit.back <= branch.time:
            unit.works = True
            branch.out -= 1
            branch.busy -= 1
            kind = each.parts[index].kind
            if each.age_factors[kind] < 1:
                set_age_back(each.pieces, each.kinds[kind].life, unit, unit.age * each.age_factors[kind])
            switch_part(each.gates, branch, index, 1)
            carry(each.plant, index, 0)
            call_standby(each.plant, each, index, 1.0)


@inlined
def call_standby(plant: Plant | None, each: Branches, returning: int, share: float) -> None:
    """Follows an event. The calls have that share of the forcing."""
    if plant is None:
        return
    _call_standby(plant, each, signed(returning), share)


@called
def _call_standby(plant: Plant, each: Branches, returning: int, share: float) -> None:
    out_of_line()
    branch, all_start = each.branch, False
    while not all_start:
        calls = change_over(plant.upkeep, each.parts, each.gates, branch, each.units, returning)
        least = 0.0 if branch.has_failed or not calls else FORCED_START * share / calls
        all_start = True
        for index, unit in enumerate(each.units):
            kind = plant.upkeep.kinds[each.parts[index].kind]
            if unit.is_called and fails_to_start(branch, kind.fails_to_start, least):
                break_down(each, index)
                all_start, share = False, 1.0
    share_load(plant.upkeep, each.parts, branch.state, each.units)


@inlined
def fails_to_start(branch: Record, true_chance: float, least: float) -> bool:
    forced = max(true_chance, least)
    fails = chance(branch) < forced
    branch.weight *= true_chance / forced if fails else (1 - true_chance) / (1 - forced)
    return fails


@called
def send_crews(each: Branches, until: float) -> None:
    """Sends free crews to the units that are ready by then: by time, and then by priority."""
    out_of_line()
    while each.branch.busy < each.crews:
        chosen, best = NOBODY, (np.inf, np.inf, np.inf)
        for index, unit in enumerate(each.units):
            if not unit.works and unit.back == np.inf and unit.ready <= until:
                order = (
                    max(unit.ready, each.branch.time),
                    -each.kinds[each.parts[index].kind].priority,
                    unit.ready,
                )
                if order < best:
                    chosen, best = index, order
        if chosen == NOBODY:
            return
        each.units[chosen].back = best[0] + each.units[chosen].takes
        each.branch.busy += 1


@inlined
def next_return(each: Branches) -> float:
    """No repair ends before this."""
    soonest = np.inf
    for unit in each.units:
        if not unit.works:
            soonest = min(soonest, unit.ready + unit.takes if unit.ready > each.branch.time else unit.back)
    return soonest


@inlined
def next_failure(each: Branches, end: float, least: float) -> tuple[int, float]:
    """Who fails before `end` and when; or nobody, and `end`. The first has a chance of at least `least`."""
    branch = each.branch
    total = chances = 0.0
    candidates = 0
    for index, unit in enumerate(each.units):
        hazard = added_hazard(each, index, end) if unit.works else 0.0
        unit.chance = -math.expm1(-hazard)
        total += hazard
        chances += unit.chance
        candidates += hazard > 0
    if not candidates:
        return NOBODY, end
    forced = min(max(-math.expm1(-total), 0.0 if branch.has_failed else least), 0.99)
    if chance(branch) >= forced:
        branch.weight *= math.exp(-total) / (1 - forced)
        return NOBODY, end
    even = 0.0 if branch.has_failed else EVEN
    left = chance(branch)
    chosen, share = NOBODY, 1.0
    for index, unit in enumerate(each.units):
        if unit.chance > 0 and left >= 0:
            chosen, share = index, (1 - even) * unit.chance / chances + even / candidates
            left -= share
    unit, part = each.units[chosen], each.parts[chosen]
    hazard = unit.hazard - math.log1p(-chance(branch) * unit.chance) * part.per_element
    to_go = max(time_at(each.pieces, each.kinds[part.kind].life, hazard) - unit.age, 0.0)
    time, others = min(time_after_ageing(each, part.clock, to_go / unit.load), end), 0.0
    for index in range(len(each.units)):
        others += added_hazard(each, index, time) if each.units[index].works and index != chosen else 0.0
    branch.weight *= unit.chance * math.exp(-others) / (forced * share)
    return chosen, time


@inlined
def pass_time(each: Branches, end: float) -> None:
    """Ages the units, and tallies the down time.

    The weight already covers the whole step. It is also an unbiased weight for any part of the step.
    """
    branch = each.branch
    for index, unit in enumerate(each.units):
        if unit.works:
            unit.age += unit.load * ageing_until(each, each.parts[index].clock, end)
            unit.hazard = hazard_at(each.pieces, each.kinds[each.parts[index].kind].life, unit.age)
    while True:
        until = min(each.stays[branch.stay].until, end)
        if not branch.is_up:
            tally_down_time(each, branch.time, until, branch.weight)
        branch.time = until
        if until == end:
            return
        branch.stay += 1
        judge(each)


@inlined
def judge(each: Branches) -> None:
    branch = each.branch
    branch.state = each.stays[branch.stay].state
    branch.is_up = is_up(each.plant, each.gates, branch)
    if not (branch.has_failed or branch.is_up):
        branch.has_failed = True
        tally_failure(each, branch.time, branch.weight)


@inlined
def tally_down_time(each: Branches, start: float, end: float, weight: float) -> None:
    each.found[each.plain.replication, 0] += weight * max(end - max(start, each.warmup), 0.0)


@inlined
def tally_failure(each: Branches, time: float, weight: float) -> None:
    """A system failure counts only if it is the replication's first."""
    for number, by in enumerate(each.times):
        if not each.plain.has_failed and time <= by:
            each.found[each.plain.replication, 1 + number] += weight


@inlined
def ageing_until(each: Branches, clock: int, end: float) -> float:
    time, stay, aged = each.branch.time, each.branch.stay, 0.0
    while time < end:
        until = min(each.stays[stay].until, end)
        aged += each.paces[each.stays[stay].state, clock] * (until - time)
        time, stay = until, stay + 1
    return aged


@inlined
def time_after_ageing(each: Branches, clock: int, left: float) -> float:
    time, stay = each.branch.time, each.branch.stay
    while time < np.inf:
        pace, until = each.paces[each.stays[stay].state, clock], each.stays[stay].until
        if pace and time + left / pace <= until:
            return time + left / pace
        left -= pace * (until - time) if pace else 0.0
        time, stay = until, stay + 1
    return time


@inlined
def added_hazard(each: Branches, index: int, end: float) -> float:
    """The cumulative hazard that the unit, with all its elements, gains between now and `end`."""
    unit, part = each.units[index], each.parts[index]
    if not unit.load:
        return 0.0
    age = unit.age + unit.load * ageing_until(each, part.clock, end)
    hazard = hazard_at(each.pieces, each.kinds[part.kind].life, age)
    return max(hazard - unit.hazard, 0.0) / part.per_element
