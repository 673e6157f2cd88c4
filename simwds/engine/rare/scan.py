"""Reads the plain histories' log, and runs a branch wherever one leaves the all-working state."""

from simwds.engine import events
from simwds.engine.draws.streams import origin_of, scramble
from simwds.engine.events import BEGINNING
from simwds.engine.jit.compiling import announce, entry
from simwds.engine.rare.branch import run_branch
from simwds.engine.rare.state import Branches


@entry
def run_branches(each: Branches, first: int) -> None:
    branch, replication, stay, time, out = each.branch, -1, -1, 0.0, 0
    for event in each.log:
        if event.phase == BEGINNING:
            replication, stay, time, out = replication + 1, stay + 1, 0.0, 0
            branch.key = scramble(origin_of(each.seed_key, first + replication) + each.key)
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
