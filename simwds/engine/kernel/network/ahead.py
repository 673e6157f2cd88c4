"""Asks the processor for the memory that coming failures will need. It changes no result.

A large network does not fit in the cache, and a failure reads a chain of addresses, each found at the last.
The winner of a subtree of the event queue is due soon: among 64 subtrees in about 64 events, and among 8 in
8. So the chain's first link is fetched when a part wins the one, and the rest when it wins the other.
"""

from simwds.engine.jit.compiling import at, inlined
from simwds.engine.jit.hints import prefetch
from simwds.engine.kernel.event_queue import ENTITY
from simwds.engine.kernel.network.state import Network
from simwds.engine.kernel.state import Run

LEAST_LEAVES = 8192


@inlined
def fetch_ahead(network: Network | None, run: Run, entity: int) -> None:
    """After an event of that entity, whose subtrees have new winners."""
    if network is None:
        return
    if run.leaves < LEAST_LEAVES:
        return
    far_node, last = (run.leaves + entity) * 64 // run.leaves, len(run.parts) - 1
    far, near = (
        min(run.event_queue[at(far_node)].tag & ENTITY, last),
        min(run.event_queue[at(far_node >> 3)].tag & ENTITY, last),
    )
    prefetch(network.places, far)
    place = network.places[at(near)]
    prefetch(run.parts, near)
    prefetch(run.parts, near + 1)  # A part lies across two lines.
    prefetch(run.row, run.columns.failures + near)
    for level in range(6):
        prefetch(run.event_queue, (run.leaves + near) >> level)
    prefetch(network.segments, place.segment)
    prefetch(network.members, place.member)
    prefetch(network.first_tenant, place.vertex)
    prefetch(network.reach.neighbours, place.arc)
    for vertex in (place.before, place.after):
        prefetch(network.reach.vertices, vertex)
    for step in range(-2, 4, 2):
        prefetch(network.reach.vertices, place.vertex + step)
