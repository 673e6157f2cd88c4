"""Asks the processor for the memory that coming failures will need. It changes no result.

A large network does not fit in the processor's cache, and a failure reads a chain of addresses, each of which
is stored at the one before. A part that comes first in one of the event queue's 64 subtrees is due in about
64 events, and the first link of its chain is fetched then. The rest are fetched when it comes first in one of
the 8 larger subtrees, about 8 events before it is due.
"""

from simwds.engine.jit.compiling import at
from simwds.engine.jit.hints import prefetch
from simwds.engine.jit.optional import if_present
from simwds.engine.kernel.event_queue import ENTITY
from simwds.engine.kernel.state.network import Network
from simwds.engine.kernel.state.run import Run


@if_present
def fetch_ahead(fetches_ahead: bool, run: Run, entity: int) -> None:
    """Call it after an event of that entity, since its subtrees then have new first events."""
    _fetch_in(run.network, run, entity)


@if_present
def _fetch_in(network: Network, run: Run, entity: int) -> None:
    far_node, last = (run.leaves + entity) * 64 // run.leaves, len(run.parts) - 1
    far = min(run.event_queue[at(far_node)].tag & ENTITY, last)
    near = min(run.event_queue[at(far_node >> 3)].tag & ENTITY, last)
    prefetch(network.places, far)
    place = network.places[at(near)]
    prefetch(run.parts, near)
    prefetch(run.parts, near + 1)  # A part lies across two cache lines.
    prefetch(run.row, run.columns.failures + near)
    for level in range(6):
        prefetch(run.event_queue, (run.leaves + near) >> level)
    prefetch(network.segments, place.segment)
    prefetch(network.members, place.member)
    prefetch(network.first_consumer, place.vertex)
    prefetch(network.reach.neighbours, place.arc)
    for vertex in (place.before, place.after):
        prefetch(network.reach.vertices, vertex)
    for step in range(-2, 4, 2):
        prefetch(network.reach.vertices, place.vertex + step)
