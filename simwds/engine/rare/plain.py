"""Follows the plain histories through their log, and runs a branch wherever one may leave all units working.

A branch stands for all that would happen from there until all work again, the calls on standby at its first
instant included. The plain history itself counts only while all units work, when a demand may still be unmet.
"""

from simwds.engine import events
from simwds.engine.draws import streams
from simwds.engine.draws.streams import origin_of, random_bits, scramble, uniform
from simwds.engine.jit.compiling import Record, announce, called, entry, inlined, signed
from simwds.engine.jit.hints import out_of_line
from simwds.engine.kernel.state.gates import reset_gates, switch_part
from simwds.engine.kernel.state.plant import Plant
from simwds.engine.kernel.state.upkeep import NOBODY
from simwds.engine.rare.branches import run_branch, tally_down_time, tally_failure
from simwds.engine.rare.plants import change_over, share_load
from simwds.engine.rare.state import Branches


@entry
def run_branches(each: Branches, first: int, stride: int) -> None:
    plain = each.plain
    plain.replication, plain.stay, plain.is_up = -1, -1, True
    for event in each.log:
        if event.phase == events.BEGINNING and event.kind == events.STATE_CHANGES:
            tally_shortfall(each, each.horizon)
            begin(each, first + (plain.replication + 1) * stride)
        else:
            pass_time(each, event.time)
            fails = event.kind == events.FAILURE
            if not plain.out and (fails or (each.regroups and event.kind == events.STATE_CHANGES)):
                run_branch(each, event.entity if fails else NOBODY)
        follow(each, event)
    tally_shortfall(each, each.horizon)


announce(run_branches, "the sampler of rare events")


@inlined
def begin(each: Branches, number: int) -> None:
    plain = each.plain
    plain.replication += 1
    plain.origin = origin_of(each.seed_key, number)
    plain.time, plain.out, plain.is_up, plain.has_failed = 0.0, 0, True, False
    each.branch.key, each.branch.draws = scramble(plain.origin + each.key), 0
    reset_gates(each.plain_gates, plain)
    for index, unit in enumerate(each.plain_units):
        unit.works, unit.is_idle, unit.load, unit.starts = True, False, 1.0, 0
        unit.age = each.parts[index].first_age


@inlined
def pass_time(each: Branches, end: float) -> None:
    plain = each.plain
    tally_shortfall(each, end)
    for index, unit in enumerate(each.plain_units):
        pace = unit.load * each.paces[plain.state, each.parts[index].clock]
        unit.age += pace * (end - plain.time) if unit.works else 0.0
    plain.time = end


@inlined
def tally_shortfall(each: Branches, end: float) -> None:
    if not (each.plain.is_up or each.plain.out):
        tally_down_time(each, each.plain.time, end, 1.0)


@inlined
def follow(each: Branches, event: Record) -> None:
    plain = each.plain
    if event.kind == events.STATE_CHANGES:
        plain.stay += 1
        plain.state = event.entity
        repeat_calls(each.plant, each, NOBODY, NOBODY)
    elif event.kind == events.SYSTEM_DOWN:
        if not plain.out:
            tally_failure(each, plain.time, 1.0)
        plain.is_up, plain.has_failed = False, True
    elif event.kind == events.SYSTEM_UP:
        plain.is_up = True
    elif event.kind == events.FAILURE and each.plain_units[event.entity].works:  # not a failed start
        each.plain_units[event.entity].works = False
        plain.out += 1
        repeat_calls(each.plant, each, event.entity, NOBODY)
    elif event.kind == events.REPAIR_ENDS:
        unit = each.plain_units[event.entity]
        unit.works = True
        unit.age *= each.age_factors[each.parts[event.entity].kind]
        plain.out -= 1
        repeat_calls(each.plant, each, NOBODY, event.entity)


@inlined
def repeat_calls(plant: Plant | None, each: Branches, failing: int, returning: int) -> None:
    """The log does not say which members run. So the engine's calls are made again, on its own draws."""
    if plant is None:
        return
    _repeat_calls(plant, each, signed(failing), signed(returning))


@called
def _repeat_calls(plant: Plant, each: Branches, failing: int, returning: int) -> None:
    out_of_line()
    plain, gates, units = each.plain, each.plain_gates, each.plain_units
    if failing != NOBODY:
        switch_part(gates, plain, failing, -1)
    if returning != NOBODY:
        switch_part(gates, plain, returning, 1)
    all_start = False
    while not all_start:
        change_over(plant.upkeep, each.parts, gates, plain, units, returning)
        all_start = True
        for index, unit in enumerate(units):
            if unit.is_called and not started(plant, each, index):
                unit.works = all_start = False
                plain.out += 1
                switch_part(gates, plain, index, -1)
    share_load(plant.upkeep, each.parts, plain.state, units)


@inlined
def started(plant: Plant, each: Branches, index: int) -> bool:
    part, unit = each.parts[index], each.plain_units[index]
    luck = uniform(random_bits(each.plain.origin + part.key, streams.START, unit.starts))
    unit.starts += 1
    return luck >= plant.upkeep.kinds[part.kind].fails_to_start
