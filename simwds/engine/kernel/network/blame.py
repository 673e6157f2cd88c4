"""The loss that each shut pipe alone is to blame for: what would go if it had not failed."""

from simwds.engine.jit.compiling import Record, at, called, inlined, signed
from simwds.engine.jit.hints import out_of_line
from simwds.engine.kernel.network.pressure import shortfall
from simwds.engine.kernel.network.reach import DRY
from simwds.engine.kernel.network.state import Network
from simwds.engine.kernel.state import Run
from simwds.engine.planning.shortfalls import WHOLE


@called
def share_blame(network: Network, run: Run, lost: int) -> None:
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
    reach, queue, head, tail, supply = network.reach, network.reach.changed, 0, 0, 0
    network.totals.marks += 2
    own, flooded = network.totals.marks - 1, network.totals.marks
    for member in range(segment.first, segment.end):
        index = network.members[member]
        network.marks[index] = own
        for arc in range(reach.vertices[index].first_in, reach.vertices[index].first_out):
            if reach.vertices[reach.neighbours[arc]].rank < DRY and network.marks[index] == own:
                network.marks[index], queue[at(tail)], tail = flooded, index, tail + 1
    while head < tail:
        index = queue[at(head)]
        for tenant in range(network.first_tenant[index], network.first_tenant[at(index + 1)]):
            supply += network.supply[network.tenants[tenant], level]
        for arc in range(reach.vertices[index].first_out, reach.vertices[index].end):
            after = reach.neighbours[arc]
            is_open = network.marks[after] == own or not reach.vertices[after].blocks
            if is_open and reach.vertices[after].rank == DRY and network.marks[after] != flooded:
                network.marks[after], queue[at(tail)], tail = flooded, after, tail + 1
        head += 1
    return supply
