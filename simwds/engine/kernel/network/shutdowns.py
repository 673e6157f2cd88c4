"""The segments that a part's shutdown shuts. With None for the shutdowns, every valve closes."""

from simwds.engine.draws.times import draw_sticks
from simwds.engine.jit.compiling import Record, at, called, inlined, signed
from simwds.engine.jit.hints import out_of_line
from simwds.engine.jit.optional import if_present
from simwds.engine.kernel.state.network import Network
from simwds.engine.kernel.state.run import Run
from simwds.engine.kernel.state.shutdowns import Shutdowns

NO_VALVE = -1


@if_present
def reset_shutdowns(shutdowns: Shutdowns) -> None:
    shutdowns.counts.under_way = 0
    for own in shutdowns.parts:
        own.ended = 0


@inlined
def switch_shutdown(shutdowns: Shutdowns | None, network: Network, run: Run, part: int, step: int) -> int:
    """Begins the part's shutdown for a `step` of −1, or ends it. Returns as `find_shut` does."""
    if shutdowns is None:
        network.found[0] = network.places[at(part)].segment
        return 1
    found = find_shut(shutdowns, network, run, signed(part), signed(NO_VALVE))
    own, counts = shutdowns.parts[at(part)], shutdowns.counts
    if step < 0:
        own.place, shutdowns.under_way[at(counts.under_way)] = counts.under_way, part
    else:
        last = shutdowns.under_way[own.place] = shutdowns.under_way[at(counts.under_way - 1)]
        shutdowns.parts[last].place = own.place
        own.ended += 1
    counts.under_way -= step
    return found


@inlined
def find_shut(shutdowns: Shutdowns, network: Network, run: Run, part: int, closing: int) -> int:
    """How many segments the part shuts if the valve `closing` is sure to. They begin `network.found`."""
    shutdowns.counts.searches += 1
    network.found[0] = network.places[at(part)].segment
    shutdowns.stamps[network.found[0]] = shutdowns.counts.searches
    return spread(shutdowns, network, run, part, closing, signed(1))


@called
def spread(shutdowns: Shutdowns, network: Network, run: Run, part: int, closing: int, found: int) -> int:
    """Adds what lies beyond stuck valves to the segments that the search has found. Returns their number."""
    out_of_line()
    search, done = shutdowns.counts.searches, 0
    while done < found:
        segment = network.found[at(done)]
        for index in range(shutdowns.first_exit[segment], shutdowns.first_exit[at(segment + 1)]):
            way = shutdowns.exits[at(index)]
            is_tried = shutdowns.stamps[way.beyond] != search and way.valve != closing
            if is_tried and sticks(shutdowns, run, part, way):
                shutdowns.stamps[way.beyond], network.found[at(found)] = search, way.beyond
                found += 1
        done += 1
    return found


@inlined
def sticks(shutdowns: Shutdowns, run: Run, part: int, way: Record) -> bool:
    key = run.now.origin + run.parts[at(part)].key
    return draw_sticks(key, shutdowns.parts[at(part)].ended, way.key, way.chance)
