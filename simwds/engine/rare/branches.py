"""A branch starts wherever a plain history leaves the all-working state, and runs until all work again.

Each step runs to the next end of a repair, or to a failure before it. Until the system fails, a failure is
made to come first more often than it would, and long outages are drawn more often. The weight is the
likelihood ratio that undoes both.
"""

import math

import numpy as np

from simwds.engine import events
from simwds.engine.draws import streams
from simwds.engine.draws.streams import origin_of, random_bits, scramble, uniform
from simwds.engine.draws.times import hazard_at, time_at
from simwds.engine.events import BEGINNING
from simwds.engine.jit.compiling import Record, announce, called, entry, inlined
from simwds.engine.jit.hints import out_of_line
from simwds.engine.kernel.state.gates import reset_gates, structure_is_up, switch_part
from simwds.engine.rare.state import Branches

FORCED = 0.6  # the least chance of a failure before the next repair ends
EVEN = 0.3  # how often the unit that fails is chosen evenly, so that a seldom failing one is seen too
TILTED, LONGEST = 0.3, 16.0  # how often an outage's tail probability is log-uniform, down to e^−16
NOBODY = -1


@entry
def run_branches(each: Branches, first: int, stride: int) -> None:
    """Reads the plain histories' log, and runs a branch at each failure that finds all units working."""
    branch = each.branch
    replication = stay = -1
    time, out = 0.0, 0
    for event in each.log:
        if event.phase == BEGINNING:
            replication += 1
            stay += 1
            time, out = 0.0, 0
            branch.key = scramble(origin_of(each.seed_key, first + replication * stride) + each.key)
            branch.draws, branch.counts_failure = 0, True
            for index, unit in enumerate(each.units):
                unit.plain_age, unit.plain_works = each.parts[index].first_age, True
            continue
        for index, unit in enumerate(each.units):
            pace = each.paces[each.stays[stay].state, each.parts[index].clock]
            unit.plain_age += pace * (event.time - time) if unit.plain_works else 0.0
        time = event.time
        if event.kind == events.STATE_CHANGES:
            stay += 1
        elif event.kind == events.SYSTEM_DOWN:
            branch.counts_failure = False
        elif event.kind == events.FAILURE:
            if not out:
                branch.time, branch.stay = time, stay
                run_branch(each, event.entity, replication)
            each.units[event.entity].plain_works, out = False, out + 1
        elif event.kind == events.REPAIR_ENDS:
            each.units[event.entity].plain_works, out = True, out - 1
            each.units[event.entity].plain_age *= each.kinds[each.parts[event.entity].kind].stays_old


announce(run_branches, "Compiling the sampler of rare events. This takes some seconds, once.")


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
def run_branch(each: Branches, first: int, replication: int) -> None:
    branch = each.branch
    reset_gates(each.gates, branch)
    branch.weight, branch.out, branch.busy, branch.has_failed = 1.0, 0, 0, False
    for index, unit in enumerate(each.units):
        unit.works, unit.age = True, unit.plain_age
        unit.hazard = hazard_at(each.pieces, each.kinds[each.parts[index].kind].life, unit.age)
    failing = first
    while not each.stop[0]:
        if failing == NOBODY:
            end_repairs(each)
        else:
            break_down(each, failing)
        send_crews(each, branch.time)
        end = min(next_return(each), each.horizon)
        judge(each, replication)
        if not branch.out or branch.time >= each.horizon or not branch.weight:
            return
        failing, end = next_failure(each, end)
        send_crews(each, end)
        pass_time(each, end, replication)


@inlined
def break_down(each: Branches, index: int) -> None:
    unit, kind = each.units[index], each.kinds[each.parts[index].kind]
    unit.works, unit.back = False, np.inf
    unit.ready = each.branch.time + draw_outage(each, kind.wait)
    unit.takes = draw_outage(each, kind.repair)
    each.branch.out += 1
    switch_part(each.gates, each.branch, index, -1)


@inlined
def end_repairs(each: Branches) -> None:
    branch = each.branch
    for index, unit in enumerate(each.units):
        if not unit.works and unit.back <= branch.time:
            unit.works = True
            branch.out -= 1
            branch.busy -= 1
            if not each.kinds[each.parts[index].kind].stays_old:
                unit.age = unit.hazard = 0.0
            switch_part(each.gates, branch, index, 1)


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
def next_failure(each: Branches, end: float) -> tuple[int, float]:
    """Who fails before `end` and when; or nobody, and `end`."""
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
    forced = min(max(-math.expm1(-total), 0.0 if branch.has_failed else FORCED), 0.99)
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
    time, others = min(time_after_ageing(each, part.clock, to_go), end), 0.0
    for index in range(len(each.units)):
        others += added_hazard(each, index, time) if each.units[index].works and index != chosen else 0.0
    branch.weight *= unit.chance * math.exp(-others) / (forced * share)
    return chosen, time


@inlined
def pass_time(each: Branches, end: float, replication: int) -> None:
    """Ages the units, and tallies the down time.

    The weight already covers the whole step. It is also an unbiased weight for any part of the step.
    """
    branch = each.branch
    for index, unit in enumerate(each.units):
        if unit.works:
            unit.age += ageing_until(each, each.parts[index].clock, end)
            unit.hazard = hazard_at(each.pieces, each.kinds[each.parts[index].kind].life, unit.age)
    while True:
        until = min(each.stays[branch.stay].until, end)
        if not structure_is_up(each.gates, branch):
            each.found[replication, 0] += branch.weight * max(until - max(branch.time, each.warmup), 0.0)
        branch.time = until
        if until == end:
            return
        branch.stay += 1
        judge(each, replication)


@inlined
def judge(each: Branches, replication: int) -> None:
    branch = each.branch
    branch.state = each.stays[branch.stay].state
    if not (branch.has_failed or structure_is_up(each.gates, branch)):
        branch.has_failed = True
        for number, time in enumerate(each.times):
            if branch.counts_failure and branch.time <= time:
                each.found[replication, 1 + number] += branch.weight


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
    hazard = hazard_at(
        each.pieces, each.kinds[part.kind].life, unit.age + ageing_until(each, part.clock, end)
    )
    return max(hazard - unit.hazard, 0.0) / part.per_element
