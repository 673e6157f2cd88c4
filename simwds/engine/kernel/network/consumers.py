"""A consumer is out while it is dry or short of pressure."""

from simwds.engine.jit.compiling import at, inlined
from simwds.engine.kernel.network.state import Network
from simwds.engine.kernel.state import Run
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
            was_long, column = (
                has_lasted(consumer.since, consumer.tallied, threshold),
                tally.LONG_OUTAGES + 2 * number,
            )
            run.row[column] += (run.now.time - (consumer.tallied if was_long else consumer.since)) * (
                consumer.customers / WHOLE
            )
            run.row[column + 1] += 0.0 if was_long else consumer.customers / WHOLE
    consumer.tallied = run.now.time


@inlined
def set_dry(network: Network, run: Run, vertices: int, dry: bool) -> None:
    """For the consumers at the vertices that have just changed."""
    for place in range(vertices):
        vertex = network.reach.changed[at(place)]
        for tenant in range(network.first_tenant[vertex], network.first_tenant[at(vertex + 1)]):
            index = network.tenants[tenant]
            network.consumers[index].dry = dry
            for level in range(len(network.cut_off)):
                network.cut_off[level] += network.supply[index, level] * (1 if dry else -1)
            if not network.consumers[index].short:
                go_out(network, run, index) if dry else come_back(network, run, index)


@inlined
def find_short(network: Network, run: Run, index: int) -> None:
    consumer, totals = network.consumers[index], network.totals
    consumer.seen = totals.reviews
    if not consumer.short:
        consumer.short, network.short[totals.short] = True, index
        totals.short += 1
        if not consumer.dry:
            go_out(network, run, index)


@inlined
def relieve_the_rest(network: Network, run: Run) -> None:
    """Those who were short, and whom this review has not found so."""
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
