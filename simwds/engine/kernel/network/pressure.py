"""What low pressure adds to an outage."""

from simwds.engine.jit.compiling import at, called, signed
from simwds.engine.jit.hints import out_of_line
from simwds.engine.kernel.network.consumers import find_short
from simwds.engine.kernel.network.state import Network
from simwds.engine.kernel.network.store import ALL_SHUT, solution_for
from simwds.engine.kernel.state import Run

NO_SEGMENT = -1


@called
def shortfall(network: Network, run: Run, but_for: int) -> int:
    """The supply lost: from one solution for all that is shut, or else scored, from one for each segment.

    Those who are short are marked so, unless this only asks what it would be but for one segment.
    """
    out_of_line()
    totals, level, lost = network.totals, network.level[run.now.state], 0
    count = totals.shut - (but_for != NO_SEGMENT)
    is_solved = totals.solves_overlaps or count == 1
    for place in range(min(count, 1) if is_solved else totals.shut):
        segment = signed(network.shut[place])
        key = network.segments[segment].key
        if is_solved:
            segment, key = ALL_SHUT - 1 - but_for, totals.key ^ totals.dry_key
            if but_for != NO_SEGMENT:
                key ^= network.segments[but_for].key
        elif segment == but_for:
            continue
        solution = solution_for(network.store, segment, key, level)
        lost += solution.lost
        for entry in range(solution.first, solution.first + solution.count * (but_for == NO_SEGMENT)):
            find_short(network, run, at(network.store.pool[entry]))
    return lost
