"""What the rest of the kernel calls on a network. With None for the network, each compiles to nothing."""

import numpy as np

from simwds.engine import events
from simwds.engine.draws import streams
from simwds.engine.draws.streams import random_bits, uniform
from simwds.engine.jit.compiling import at, called, inlined, signed
from simwds.engine.jit.hints import out_of_line
from simwds.engine.jit.optional import if_present
from simwds.engine.kernel.event_queue import log
from simwds.engine.kernel.network.blame import lay_blame
from simwds.engine.kernel.network.consumers import relieve_the_rest, set_dry, shortfall, tally_outage
from simwds.engine.kernel.network.shutdowns import switch_shutdown
from simwds.engine.kernel.network.tanks import refill, review_tanks
from simwds.engine.kernel.state.network import Network
from simwds.engine.kernel.state.reach import Reach, block, reset_reach, unblock
from simwds.engine.kernel.state.run import Run
from simwds.engine.planning import tally
from simwds.engine.planning.shortfalls import WHOLE


@if_present
def reset_network(network: Network) -> None:
    totals = network.totals
    for place in range(totals.shut):
        segment = network.segments[network.shut[place]]
        segment.shuts = segment.shut_by = 0
    totals.shut = totals.key = totals.cut_tanks = totals.dry_key = 0
    totals.short = totals.out = totals.customers_out = totals.blamed = 0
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


@if_present
def switch_segments(network: Network, run: Run, part: int, step: int) -> None:
    """`step` is −1 when the part begins a shutdown, and 1 when that ends."""
    tally_losses(network, run)
    switched = 0
    for place in range(switch_shutdown(run.shutdowns, network, run, part, step)):
        index = network.found[place]
        if switch_segment(network, index, part, step):
            network.found[at(switched)] = index
            switched += 1
    if switched or run.lays_blame is not None:
        review(network, run, switched)


@inlined
def switch_segment(network: Network, index: int, part: int, step: int) -> bool:
    """Returns whether it has shut or opened, which it does not while another part keeps it shut."""
    segment, totals = network.segments[index], network.totals
    segment.shuts -= step
    segment.shut_by ^= part
    if segment.shuts != (step < 0):
        return False
    if segment.shuts:
        segment.place, network.shut[at(totals.shut)] = totals.shut, index
    else:
        last = network.shut[segment.place] = network.shut[at(totals.shut - 1)]
        network.segments[last].place = segment.place
    totals.shut -= step
    totals.key ^= segment.key
    return True


@inlined
def nothing_is_shut(network: Network | None) -> bool:
    return True if network is None else network.totals.shut == 0


@if_present
def follow_state(network: Network, run: Run) -> None:
    if network.totals.shut:
        tally_losses(network, run)
        review(network, run, signed(0))


@if_present
def run_tanks_dry(network: Network, run: Run) -> None:
    tally_losses(network, run)
    for index, tank in enumerate(network.tanks):
        if tank.due <= run.now.time:
            tank.is_dry, tank.due = True, np.inf
            log(run, run.now.phase, events.TANKS_RUN_DRY, index)
    review(network, run, signed(0))


@called
def review(network: Network, run: Run, switched: int) -> None:
    """Works out who is served, now that the first `switched` segments of `found` have shut or opened.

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
    lost = shortfall(network.store, network, run)
    switch_vertices(network, run, switched, True)
    for index in range(len(network.tanks) if tanks_matter else 0):
        tank = network.tanks[index]
        if tank.is_blocked != tank.is_dry:
            tank.is_blocked = tank.is_dry
            set_dry(network, run, switch_vertex(network.reach, tank.feed, tank.is_dry), tank.is_dry)
    relieve_the_rest(network.store, network, run)
    lost = min(lost + network.cut_off[level], network.whole_supply[level])
    totals.loss_rate = network.demand[run.now.state] * lost / WHOLE
    totals.up = lost <= network.most_lost[level] if network.most_lost[level] >= 0 else totals.out == 0
    lay_blame(run.lays_blame, network, run, lost)


@inlined
def switch_vertices(network: Network, run: Run, switched: int, with_tanks: bool) -> bool:
    """Follows the segments that have just shut or opened. Returns whether water's reach has changed."""
    changes = 0
    for place in range(switched):
        segment = network.segments[network.found[place]]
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
    for place in range(totals.blamed):
        run.row[at(network.blamed[place].column)] += passed * network.blamed[place].rate


@if_present
def settle_network(network: Network, run: Run) -> None:
    tally_losses(network, run)
    for index in range(len(network.consumers) if network.totals.out else 0):
        if network.consumers[index].dry or network.consumers[index].short:
            tally_outage(network, run, at(index))
    run.row[tally.SUPPLIED] = 0.0
    for state, rate in enumerate(network.supply_rates):
        run.row[tally.SUPPLIED] += run.row[run.columns.time_in_state + state] * rate


@if_present
def close_network(network: Network, run: Run) -> None:
    for number, time in enumerate(run.times):
        first = run.columns.out_by + number * len(network.consumers)
        for index, consumer in enumerate(network.consumers):
            run.row[at(first + index)] = consumer.first_out <= time


@if_present
def begin_pass(network: Network, run: Run) -> None:
    """A sampled replication runs twice: with overlapping outages solved, and then with them added up."""
    chance = uniform(random_bits(run.now.origin + network.sampling_key, streams.SAMPLING, 0))
    network.totals.solves_overlaps = run.now.is_first_pass and chance < network.sampled_share


@if_present
def needs_second_pass(network: Network, run: Run) -> bool:
    """After the second pass the row is added + (solved − added) / share, which has the mean of solved."""
    again = network.totals.solves_overlaps and network.sampled_share < 1
    for column in range(len(run.row) if again or not run.now.is_first_pass else 0):
        if again:
            network.solved_row[column] = run.row[column]
        else:
            run.row[column] += (network.solved_row[column] - run.row[column]) / network.sampled_share
    return again
