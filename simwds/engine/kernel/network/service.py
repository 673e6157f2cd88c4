"""What the rest of the kernel calls on a network. With None for the network, each compiles to nothing."""

import numpy as np

from simwds.engine import events
from simwds.engine.draws import streams
from simwds.engine.draws.streams import random_bits, uniform
from simwds.engine.jit.compiling import Record, at, called, inlined, signed
from simwds.engine.jit.hints import out_of_line
from simwds.engine.kernel.event_queue import log
from simwds.engine.kernel.network.consumers import (
    NO_SEGMENT,
    relieve_the_rest,
    set_dry,
    shortfall,
    tally_outage,
)
from simwds.engine.kernel.network.tanks import refill, review_tanks
from simwds.engine.kernel.state.network import Network
from simwds.engine.kernel.state.reach import DRY, Reach, block, reset_reach, unblock
from simwds.engine.kernel.state.run import Run
from simwds.engine.planning import tally
from simwds.engine.planning.shortfalls import WHOLE


@inlined
def reset_network(network: Network | None) -> None:
    if network is None:
        return
    totals = network.totals
    for place in range(totals.shut):
        segment = network.segments[network.shut[place]]
        segment.shuts = segment.shut_by = 0
    totals.shut = totals.key = totals.cut_tanks = totals.dry_key = 0
    totals.short = totals.out = totals.customers_out = 0
    totals.loss_rate = totals.tallied = 0.0
    totals.up = True
    for consumer in network.consumers:
        consumer.dry, consumer.short, consumer.first_out = False, False, np.inf
    for level in range(len(network.cut_off)):
        network.cut_off[level] = 0
    reset_reach(network.reach)
    if len(network.tanks):
        reset_reach(network.fed)
    for tank in network.tanks:
        refill(tank)
        tank.is_blocked = False


@inlined
def network_is_up(network: Network | None) -> bool:
    return True if network is None else network.totals.up


@inlined
def switch_segment(network: Network | None, run: Run, part: int, step: int) -> None:
    """`step` is −1 when the part shuts its segment, and 1 when it no longer does."""
    if network is None:
        return
    index, totals = network.places[at(part)].segment, network.totals
    segment = network.segments[index]
    tally_losses(network, run)
    segment.shuts -= step
    segment.shut_by ^= part
    if segment.shuts != (step < 0):
        if run.columns.lays_blame:
            review(network, run, signed(NO_SEGMENT))
        return
    if segment.shuts:
        segment.place, network.shut[at(totals.shut)] = totals.shut, index
    else:
        last = network.shut[segment.place] = network.shut[at(totals.shut - 1)]
        network.segments[last].place = segment.place
    totals.shut -= step
    totals.key ^= segment.key
    review(network, run, signed(index))


@inlined
def nothing_is_shut(network: Network | None) -> bool:
    return True if network is None else network.totals.shut == 0


@inlined
def follow_state(network: Network | None, run: Run) -> None:
    if network is None:
        return
    if network.totals.shut:
        tally_losses(network, run)
        review(network, run, signed(NO_SEGMENT))


@inlined
def run_tanks_dry(network: Network | None, run: Run) -> None:
    if network is None:
        return
    tally_losses(network, run)
    for index, tank in enumerate(network.tanks):
        if tank.due <= run.now.time:
            tank.is_dry, tank.due = True, np.inf
            log(run, run.now.phase, events.TANKS_RUN_DRY, index)
    review(network, run, signed(NO_SEGMENT))


@called
def review(network: Network, run: Run, switched: int) -> None:
    """Works out who is served now.

    Consumers go out before any come back, so one who goes from dry to short has one outage and not two.
    """
    out_of_line()
    totals, level = network.totals, network.level[run.now.state]
    tanks_matter = len(network.tanks) > 0 and (
        switch_vertices(network, run, switched, False) or totals.cut_tanks > 0
    )
    if tanks_matter:
        review_tanks(network, run)
    totals.reviews += 1
    lost = shortfall(network, run, signed(NO_SEGMENT)) if network.by_pressure else 0
    switch_vertices(network, run, switched, True)
    for index in range(len(network.tanks) if tanks_matter else 0):
        tank = network.tanks[index]
        if tank.is_blocked != tank.is_dry:
            tank.is_blocked = tank.is_dry
            set_dry(network, run, switch_vertex(network.reach, tank.feed, tank.is_dry), tank.is_dry)
    relieve_the_rest(network, run)
    lost = min(lost + network.cut_off[level], network.whole_supply[level])
    totals.loss_rate = network.demand[run.now.state] * lost / WHOLE
    totals.up = lost <= network.most_lost[level] if network.most_lost[level] >= 0 else totals.out == 0
    if run.columns.lays_blame:
        share_blame(network, run, lost)


@inlined
def switch_vertices(network: Network, run: Run, switched: int, with_tanks: bool) -> bool:
    """Follows a segment that has just shut or opened. Returns whether water's reach has changed."""
    if switched == NO_SEGMENT:
        return False
    segment, changes = network.segments[at(switched)], 0
    for member in range(segment.first, segment.end):
        changed = switch_vertex(
            network.reach if with_tanks else network.fed, network.members[member], segment.shuts > 0
        )
        changes += changed
        if with_tanks:
            set_dry(network, run, changed, segment.shuts > 0)
    return changes > 0


@inlined
def switch_vertex(reach: Reach, vertex: int, is_blocked: bool) -> int:
    return block(reach, signed(vertex)) if is_blocked else unblock(reach, signed(vertex))


@inlined
def tally_losses(network: Network, run: Run) -> None:
    totals = network.totals
    passed, totals.tallied = run.now.time - totals.tallied, run.now.time
    run.row[tally.UNSERVED] += passed * totals.loss_rate
    run.row[tally.CUSTOMER_TIME] += passed * totals.customers_out / WHOLE
    for place in range(totals.shut if run.columns.lays_blame else 0):
        segment = network.segments[network.shut[place]]
        if segment.shuts == 1:
            run.row[at(run.columns.avoided + segment.shut_by)] += passed * segment.blame


@inlined
def settle_network(network: Network | None, run: Run) -> None:
    if network is None:
        return
    tally_losses(network, run)
    for index in range(len(network.consumers) if network.totals.out else 0):
        if network.consumers[index].dry or network.consumers[index].short:
            tally_outage(network, run, at(index))
    run.row[tally.SUPPLIED] = 0.0
    for state, rate in enumerate(network.supply_rates):
        run.row[tally.SUPPLIED] += run.row[run.columns.time_in_state + state] * rate


@inlined
def close_network(network: Network | None, run: Run) -> None:
    if network is None:
        return
    for number, time in enumerate(run.times):
        first = run.columns.out_by + number * len(network.consumers)
        for index, consumer in enumerate(network.consumers):
            run.row[at(first + index)] = consumer.first_out <= time


@inlined
def begin_pass(network: Network | None, run: Run, is_first: bool) -> None:
    """A sampled replication runs twice: with overlapping outages solved, and then with them added up."""
    if network is not None:
        is_sampled = (
            uniform(random_bits(run.now.origin + network.sampling_key, streams.SAMPLING, 0))
            < network.sampled_share
        )
        network.totals.solves_overlaps = is_first and is_sampled


@inlined
def needs_second_pass(network: Network | None, run: Run, is_first: bool) -> bool:
    """After the second pass the row is added + (solved − added) / share, which has the mean of solved."""
    if network is None:
        return False
    again = network.totals.solves_overlaps and network.sampled_share < 1
    for column in range(len(run.row) if again or not is_first else 0):
        if again:
            network.solved_row[column] = run.row[column]
        else:
            run.row[column] += (network.solved_row[column] - run.row[column]) / network.sampled_share
    return again


@called
def share_blame(network: Network, run: Run, lost: int) -> None:
    """Gives each shut segment the loss that would be avoided if it alone were open."""
    out_of_line()
    level = network.level[run.now.state]
    for place in range(network.totals.shut):
        index = signed(network.shut[place])
        segment, without = network.segments[index], lost
        if segment.shuts == 1:
            without = network.cut_off[level] - (
                regained(network, segment, level) if network.cut_off[level] else 0
            )
            if network.by_pressure:
                without = min(without + shortfall(network, run, index), network.whole_supply[level])
        segment.blame = network.demand[run.now.state] * (lost - without) / WHOLE


@inlined
def regained(network: Network, segment: Record, level: int) -> int:
    """The supply that opening the segment would bring back, by a flood that changes nothing."""
    reach, queue = network.reach, network.reach.changed
    head = tail = supply = 0
    network.totals.last_stamp += 2
    own, flooded = network.totals.last_stamp - 1, network.totals.last_stamp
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
