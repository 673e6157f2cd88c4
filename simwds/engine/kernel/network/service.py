"""What the rest of the kernel calls on a network. With None for the network, each compiles to nothing."""

import numpy as np

from simwds.engine import sheet
from simwds.engine.compiling import at, called, inlined, signed
from simwds.engine.hints import out_of_line
from simwds.engine.kernel.network.consumers import book_outage, find_short, relieve_the_rest, set_dry
from simwds.engine.kernel.network.reach import block, reset_reach, unblock
from simwds.engine.kernel.network.state import Network
from simwds.engine.kernel.network.store import ALL_SHUT, solution_for
from simwds.engine.kernel.state import Run
from simwds.engine.shortfalls import WHOLE
from simwds.engine.streams import random_bits, uniform

NO_SEGMENT = -1


@inlined
def reset_network(network: Network | None) -> None:
    if network is None:
        return
    totals = network.totals
    for place in range(totals.shut):
        network.segments[network.shut[place]].shuts = 0
    totals.shut = totals.key = totals.short = totals.out = totals.customers_out = 0
    totals.loss_rate, totals.booked, totals.up = 0.0, 0.0, True
    for consumer in network.consumers:
        consumer.dry, consumer.short, consumer.first_out = False, False, np.inf
    for level in range(len(network.cut_off)):
        network.cut_off[level] = 0
    reset_reach(network.reach)


@inlined
def network_is_up(network: Network | None) -> bool:
    return True if network is None else network.totals.up


@inlined
def switch_segment(network: Network | None, run: Run, part: int, step: int) -> None:
    """`step` is −1 when the part shuts its segment, and 1 when it no longer does."""
    if network is None:
        return
    index, totals = network.segment_of_part[at(part)], network.totals
    segment = network.segments[index]
    segment.shuts -= step
    if segment.shuts != (step < 0):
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
def follow_state(network: Network | None, run: Run) -> bool:
    """Returns whether the change of state made any difference."""
    if network is None:
        return False
    if network.totals.shut:
        review(network, run, signed(NO_SEGMENT))
    return network.totals.shut > 0


@called
def review(network: Network, run: Run, switched: int) -> None:
    """The newly short are found first and the relieved last, so that no outage is broken in two."""
    out_of_line()
    totals, level = network.totals, network.level[run.now.state]
    book_losses(network, run)
    lost = find_shortfalls(network, run, level) if network.by_pressure else 0
    if switched != NO_SEGMENT:
        segment = network.segments[at(switched)]
        for member in range(segment.first, segment.end):
            vertex, is_shut = signed(network.members[member]), segment.shuts > 0
            set_dry(
                network,
                run,
                block(network.reach, vertex) if is_shut else unblock(network.reach, vertex),
                is_shut,
            )
    relieve_the_rest(network, run)
    lost = min(lost + network.cut_off[level], network.whole_supply[level])
    totals.loss_rate = network.demand[run.now.state] * lost / WHOLE
    totals.up = lost <= network.most_lost[level] if network.most_lost[level] >= 0 else totals.out == 0


@inlined
def find_shortfalls(network: Network, run: Run, level: int) -> int:
    """From one solution for all that is shut; or else scored, from one for each segment alone."""
    totals, lost = network.totals, 0
    totals.reviews += 1
    for place in range(min(totals.shut, 1) if totals.solves_overlaps else totals.shut):
        segment = ALL_SHUT if totals.solves_overlaps else signed(network.shut[place])
        key = totals.key if totals.solves_overlaps else network.segments[segment].key
        solution = solution_for(network.store, segment, key, level)
        lost += solution.lost
        for entry in range(solution.first, solution.first + solution.count):
            find_short(network, run, at(network.store.pool[entry]))
    return lost


@inlined
def book_losses(network: Network, run: Run) -> None:
    totals = network.totals
    passed, totals.booked = run.now.time - totals.booked, run.now.time
    run.row[sheet.UNSERVED] += passed * totals.loss_rate
    run.row[sheet.CUSTOMER_TIME] += passed * totals.customers_out / WHOLE


@inlined
def settle_network(network: Network | None, run: Run) -> None:
    if network is None:
        return
    book_losses(network, run)
    for index in range(len(network.consumers) if network.totals.out else 0):
        if network.consumers[index].dry or network.consumers[index].short:
            book_outage(network, run, at(index))
    run.row[sheet.SUPPLIED] = 0.0
    for state, rate in enumerate(network.supply_rates):
        run.row[sheet.SUPPLIED] += run.row[run.columns.time_in_state + state] * rate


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
    """A replication that is sampled is run twice: with its overlaps solved, and then with them scored."""
    if network is not None:
        is_sampled = uniform(random_bits(run.now.origin + network.sampling_key, 0, 0)) < network.sampled_share
        network.totals.solves_overlaps = is_first and is_sampled


@inlined
def needs_second_pass(network: Network | None, run: Run, is_first: bool) -> bool:
    """The second pass makes the row scored + (solved − scored) / share, whose mean is the solved one's."""
    if network is None:
        return False
    again = network.totals.solves_overlaps and network.sampled_share < 1
    for column in range(len(run.row) if again or not is_first else 0):
        if again:
            network.solved_row[column] = run.row[column]
        else:
            run.row[column] += (network.solved_row[column] - run.row[column]) / network.sampled_share
    return again
