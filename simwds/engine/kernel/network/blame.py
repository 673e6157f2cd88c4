"""The loss that would go if one part worked, or one valve had closed, with all else as it is.

Each shutdown that would then leave a segment alone excuses it. A segment opens if all that shut it excuse it.
"""

from simwds.engine.jit.compiling import at, called, inlined, signed
from simwds.engine.jit.hints import out_of_line
from simwds.engine.jit.optional import if_present
from simwds.engine.kernel.network.consumers import shortfall
from simwds.engine.kernel.network.shutdowns import NO_VALVE, find_shut, spread, sticks
from simwds.engine.kernel.state.network import Network
from simwds.engine.kernel.state.reach import DRY
from simwds.engine.kernel.state.run import Run
from simwds.engine.kernel.state.shutdowns import Shutdowns
from simwds.engine.planning.shortfalls import WHOLE

SEVERAL = -1  # in place of the part in whose shutdown a valve has stuck


@if_present
def lay_blame(lays_blame: bool, network: Network, run: Run, lost: int) -> None:
    share_blame(run.shutdowns, network, run, lost)


@called
def share_blame(shutdowns: Shutdowns | None, network: Network, run: Run, lost: int) -> None:
    """Fills `network.blamed`."""
    out_of_line()
    network.totals.blamed = 0
    if not (lost or network.store is not None):
        return
    if shutdowns is None:
        for place in range(network.totals.shut):
            index = network.shut[place]
            if network.segments[index].shuts == 1:
                excuse(network, index)
                blame(network, run, run.columns.avoided + network.segments[index].shut_by, lost)
    else:
        blame_valves(shutdowns, network, run, blame_parts(shutdowns, network, run, lost), lost)


@inlined
def blame_parts(shutdowns: Shutdowns, network: Network, run: Run, lost: int) -> int:
    """Returns how many valves are stuck. They are the first of `shutdowns.stuck`."""
    stuck = 0
    for place in range(shutdowns.counts.under_way):
        part = signed(shutdowns.under_way[place])
        for entry in range(find_shut(shutdowns, network, run, part, signed(NO_VALVE))):
            excuse(network, network.found[entry])
            stuck = list_stuck(shutdowns, run, part, network.found[entry], stuck, network.totals.reviews)
        blame(network, run, run.columns.avoided + part, lost)
    return stuck


@inlined
def list_stuck(shutdowns: Shutdowns, run: Run, part: int, segment: int, stuck: int, review: int) -> int:
    for index in range(shutdowns.first_exit[segment], shutdowns.first_exit[at(segment + 1)]):
        way = shutdowns.exits[at(index)]
        if sticks(shutdowns, run, part, way):
            valve = shutdowns.valves[way.valve]
            if valve.seen != review:
                valve.seen, valve.part, shutdowns.stuck[at(stuck)] = review, part, way.valve
                stuck += 1
            elif valve.part != part:
                valve.part = SEVERAL
    return stuck


@inlined
def blame_valves(shutdowns: Shutdowns, network: Network, run: Run, stuck: int, lost: int) -> None:
    for entry in range(stuck):
        valve = signed(shutdowns.stuck[entry])
        only = shutdowns.valves[at(valve)].part
        for place in range(shutdowns.counts.under_way if only == SEVERAL else 1):
            part = signed(shutdowns.under_way[place]) if only == SEVERAL else only
            shut_anyway = find_shut(shutdowns, network, run, part, valve)
            shut = spread(shutdowns, network, run, part, signed(NO_VALVE), shut_anyway)
            for beyond in range(shut_anyway, shut):
                excuse(network, network.found[at(beyond)])
        blame(network, run, run.columns.stuck_avoided + valve, lost)


@inlined
def excuse(network: Network, index: int) -> None:
    segment = network.segments[index]
    if not segment.excused:
        network.excused[at(network.totals.excused)] = index
        network.totals.excused += 1
    segment.excused += 1


@called
def blame(network: Network, run: Run, column: int, lost: int) -> None:
    """Charges that column of the tally with the loss that would go if the excused segments opened."""
    out_of_line()
    totals, level = network.totals, network.level[run.now.state]
    keep_those_that_open(network)
    if not totals.excused:
        return
    without = network.cut_off[level] - (regained(network, level) if network.cut_off[level] else 0)
    if network.store is not None:
        without = min(without + shortfall(network.store, network, run), network.whole_supply[level])
    blamed = network.blamed[at(totals.blamed)]
    blamed.column, blamed.rate = column, network.demand[run.now.state] * (lost - without) / WHOLE
    totals.blamed += 1
    for place in range(totals.excused):
        network.segments[network.excused[place]].excused = 0
    totals.excused = 0


@inlined
def keep_those_that_open(network: Network) -> None:
    kept = 0
    for place in range(network.totals.excused):
        index = network.excused[place]
        if network.segments[index].excused == network.segments[index].shuts:
            network.excused[at(kept)] = index
            kept += 1
        else:
            network.segments[index].excused = 0
    network.totals.excused = kept


@inlined
def regained(network: Network, level: int) -> int:
    """The supply that opening the excused segments would bring back, by a flood that changes nothing."""
    reach, queue = network.reach, network.reach.changed
    head = tail = supply = 0
    network.totals.last_stamp += 2
    own, flooded = network.totals.last_stamp - 1, network.totals.last_stamp
    for place in range(network.totals.excused):
        segment = network.segments[network.excused[place]]
        for member in range(segment.first, segment.end):
            index = network.members[member]
            network.stamps[index] = own
            for arc in range(reach.vertices[index].first_in, reach.vertices[index].first_out):
                if reach.vertices[reach.neighbours[arc]].rank < DRY and network.stamps[index] == own:
                    network.stamps[index] = flooded
                    queue[at(tail)] = index
                    tail += 1
    while head < tail:
        index = queue[at(head)]
        for entry in range(network.first_consumer[index], network.first_consumer[at(index + 1)]):
            supply += network.supply[network.consumers_at[entry], level]
        for arc in range(reach.vertices[index].first_out, reach.vertices[index].end):
            after = reach.neighbours[arc]
            is_open = network.stamps[after] == own or not reach.vertices[after].blocks
            if is_open and reach.vertices[after].rank == DRY and network.stamps[after] != flooded:
                network.stamps[after] = flooded
                queue[at(tail)] = after
                tail += 1
        head += 1
    return supply
