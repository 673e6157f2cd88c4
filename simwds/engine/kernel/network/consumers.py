"""A consumer is out while it is dry or short of pressure."""

from simwds.engine.jit.compiling import at, called, inlined, signed
from simwds.engine.jit.hints import out_of_line
from simwds.engine.jit.optional import if_present
from simwds.engine.kernel.state.network import Network
from simwds.engine.kernel.state.run import Run
from simwds.engine.kernel.state.store import ALL_SHUT, Store, solution_for
from simwds.engine.planning import tally
from simwds.engine.planning.shortfalls import WHOLE

has_lasted = inlined(tally.has_lasted)


@inlined
def go_out(network: Network, run: Run, index: int) -> None:
    consumer, time = network.consumers[index], run.now.time
    consumer.since = consumer.tallied = time
    consumer.first_out = min(consumer.first_out, time)
    network.totals.out += 1
    network.totals.customers_out += consumer.customers
    run.row[at(run.columns.interruptions + index)] += 1
    run.row[tally.INTERRUPTIONS] += consumer.customers / WHOLE


@inlined
def come_back(network: Network, run: Run, index: int) -> None:
    tally_outage(network, run, index)
    network.totals.out -= 1
    network.totals.customers_out -= network.consumers[index].customers


@inlined
def tally_outage(network: Network, run: Run, index: int) -> None:
    consumer = network.consumers[index]
    run.row[at(run.columns.time_out + index)] += run.now.time - consumer.tallied
    for number, threshold in enumerate(run.thresholds):
        if has_lasted(consumer.since, run.now.time, threshold):
            was_long = has_lasted(consumer.since, consumer.tallied, threshold)
            untallied = run.now.time - (consumer.tallied if was_long else consumer.since)
            column = tally.LONG_OUTAGES + 2 * number
            run.row[column] += untallied * (consumer.customers / WHOLE)
            run.row[column + 1] += 0.0 if was_long else consumer.customers / WHOLE
    consumer.tallied = run.now.time


@inlined
def set_dry(network: Network, run: Run, vertices: int, dry: bool) -> None:
    """Updates the consumers at the first `vertices` of `reach.changed`."""
    for place in range(vertices):
        vertex = network.reach.changed[at(place)]
        for entry in range(network.first_consumer[vertex], network.first_consumer[at(vertex + 1)]):
            index = network.consumers_at[entry]
            network.consumers[index].dry = dry
            for level in range(len(network.cut_off)):
                network.cut_off[level] += network.supply[index, level] * (1 if dry else -1)
            if network.consumers[index].short:
                continue
            if dry:
                go_out(network, run, index)
            else:
                come_back(network, run, index)


@inlined
def find_short(network: Network, run: Run, index: int) -> None:
    consumer, totals = network.consumers[index], network.totals
    consumer.seen = totals.reviews
    if not consumer.short:
        consumer.short, network.short[totals.short] = True, index
        totals.short += 1
        if not consumer.dry:
            go_out(network, run, index)


@if_present
def relieve_the_rest(store: Store, network: Network, run: Run) -> None:
    """Ends the shortage of each consumer whom this review has not found short."""
    totals, kept = network.totals, 0
    for place in range(totals.short):
        index = network.short[place]
        consumer = network.consumers[index]
        if consumer.seen == totals.reviews:
            network.short[kept] = index
            kept += 1
        else:
            consumer.short = False
            if not consumer.dry:
                come_back(network, run, index)
    totals.short = kept


@inlined
def shortfall(store: Store | None, network: Network, run: Run) -> int:
    return 0 if store is None else _shortfall(store, network, run)


@called
def _shortfall(store: Store, network: Network, run: Run) -> int:
    """The supply lost to low pressure: by one solution for all that is shut, or as a sum over segments.

    Consumers who are short are recorded as such. While some segments are excused, it records nothing, and
    returns what would be lost if they were open.
    """
    out_of_line()
    totals, level, lost = network.totals, network.level[run.now.state], 0
    count = totals.shut - totals.excused
    is_solved = totals.solves_overlaps or count == 1
    for place in range(min(count, 1) if is_solved else totals.shut):
        segment = signed(network.shut[place])
        key = network.segments[segment].key
        if is_solved:
            segment, key = ALL_SHUT, totals.key ^ totals.dry_key
            for entry in range(totals.excused):
                key ^= network.segments[network.excused[entry]].key
        elif network.segments[segment].excused:
            continue
        solution = solution_for(store, segment, key, level)
        lost += solution.lost
        if not totals.excused:
            for entry in range(solution.first, solution.first + solution.count):
                find_short(network, run, at(store.pool[entry]))
    return lost
