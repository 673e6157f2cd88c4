"""What happens next: a tournament tree with a leaf for each entity, which has one event due at most.

Node k holds the sooner of nodes 2k and 2k + 1, so node 1 holds the next event. An event's time is held
as the bits of its float, and its tag is its phase above its entity, so two integers put events in order.
"""

from simwds.engine.events import LAST_PHASE, compiled_next_phase
from simwds.engine.jit.compiling import Record, at, bits_of, float_of, inlined
from simwds.engine.jit.hints import either, pair_is_less, rarely
from simwds.engine.kernel.state.run import NEVER, Run
from simwds.model.description import Array

ENTITY_BITS = 24
ENTITY = (1 << ENTITY_BITS) - 1


@inlined
def precedes(event: Record, other: Record) -> bool:
    return event.time < other.time or (rarely(event.time == other.time) and event.tag < other.tag)


@inlined
def advance(now: Record, event: Record) -> None:
    now.time, now.phase = float_of(event.time), event.tag >> ENTITY_BITS


@inlined
def sooner(time: int, tag: int, other: Record) -> tuple[int, int]:
    other_first = pair_is_less(other.time, other.tag, time, tag)
    return either(other_first, other.time, time), either(other_first, other.tag, tag)


@inlined
def climb(nodes: Array, root: int, node: int, time: int, tag: int) -> tuple[int, int]:
    """Writes the event at that node, and returns the one for the node above."""
    nodes[at(root + node)].time, nodes[at(root + node)].tag = time, tag
    return sooner(time, tag, nodes[at(root + (node ^ 1))])


@inlined
def climb_to_the_top(nodes: Array, root: int, node: int, time: int, tag: int) -> None:
    while node != 1:
        time, tag = climb(nodes, root, node, time, tag)
        node >>= 1
    nodes[at(root + 1)].time, nodes[at(root + 1)].tag = time, tag


@inlined
def set_leaf(nodes: Array, root: int, leaves: int, leaf: int, time: int, tag: int) -> None:
    """Every leaf is as deep as the others, so the processor can predict when the climb ends."""
    climb_to_the_top(nodes, root, leaves + leaf, time, tag)


@inlined
def build_tree(nodes: Array, root: int, leaves: int, used: int) -> None:
    """Fills a tree whose first `used` leaves have been written. Nothing is ever due at the others."""
    while leaves > 1:
        leaves, used = leaves >> 1, (used + 1) >> 1
        for node in range(leaves, leaves + used):
            left, winner = nodes[at(root + 2 * node)], nodes[at(root + node)]
            winner.time, winner.tag = sooner(left.time, left.tag, nodes[at(root + 2 * node + 1)])


@inlined
def tag_for(now: Record, time: float, rank: int, entity: int) -> int:
    phase = compiled_next_phase(now.phase, rank) if rarely(time <= now.time) else rank
    return phase << ENTITY_BITS | entity


@inlined
def schedule(run: Run, entity: int, time: float, rank: int) -> None:
    """The queue has 16 leaves or more. Its first four levels are written out, which saves a twentieth."""
    nodes, node = run.event_queue, run.leaves + entity
    due, tag = climb(nodes, 0, node, bits_of(time), tag_for(run.now, time, rank, entity))
    due, tag = climb(nodes, 0, node >> 1, due, tag)
    due, tag = climb(nodes, 0, node >> 2, due, tag)
    due, tag = climb(nodes, 0, node >> 3, due, tag)
    climb_to_the_top(nodes, 0, node >> 4, due, tag)


@inlined
def cancel(run: Run, entity: int) -> None:
    set_leaf(run.event_queue, 0, run.leaves, entity, NEVER, 0)


@inlined
def schedule_observation(run: Run, time: float) -> None:
    set_leaf(run.event_queue, 0, run.leaves, run.observation_leaf, bits_of(time), LAST_PHASE << ENTITY_BITS)


@inlined
def log(run: Run, phase: int, kind: int, entity: int) -> None:
    """Writes the event down, if `replay` or `method: rare` has asked for a log and it has room."""
    if rarely(run.now.logged < len(run.log)):
        entry = run.log[run.now.logged]
        entry.time, entry.phase, entry.kind, entry.entity = run.now.time, phase, kind, entity
        run.now.logged += 1
