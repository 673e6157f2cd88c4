"""The frontier method: a sweep over a network, one vertex at a time.

The frontier is the vertices already taken that still have a neighbour to come, and each has a slot. A state
holds all that the rest of the network needs to know of the part already swept.

A consumer is declared wet or dry when it is taken, and a state that contradicts a declaration is dropped.
For each set of shut segments just one set of declarations survives, so the chances of paths add.
"""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from simwds.exact.figures import Unsolved
from simwds.model.description import Array
from simwds.topology.supply import ROOT, SupplyGraph, neighbours
from simwds.topology.sweep import sweep

MOST_VERTICES = 5_000
SLOTS = 14  # With two flags they fill 16 bits.
TOO_WIDE = f"the network is too densely looped for a decision diagram (over {SLOTS} vertices on its frontier)"
BITS = np.uint16
FED = BITS(1 << SLOTS)  # Water reaches it.
BARRED = BITS(2 << SLOTS)  # It leads to a consumer declared dry, so water must never reach it.
MIXER = np.uint64(0x9E3779B97F4A7C15)


class Step(NamedTuple):
    """Taking one vertex."""

    vertex: int
    slot: int
    inlets: list[int]  # the slots with an arc to it
    outlets: list[int]  # and from it
    freed: list[int]  # the slots that have no neighbour to come after it
    is_source: bool
    sources_remain: bool
    weight: float  # of its consumers
    segment: int | None  # its segment, if that can fail and this is the first of its vertices
    memory: int  # a bit that holds whether its segment is shut, if that has several vertices; or 0
    forgets: bool  # whether it is the last of them


def steps_of(graph: SupplyGraph) -> list[Step]:
    if graph.vertices - 1 > MOST_VERTICES:
        raise Unsolved(
            f"the network is too large for a decision diagram ({graph.vertices - 1:,} vertices, "
            f"and the limit is {MOST_VERTICES:,})"
        )
    if (order := sweep(graph, SLOTS - 1)) is None:
        raise Unsolved(TOO_WIDE)
    return list(_steps(graph, order))


def _steps(graph: SupplyGraph, order: list[int]) -> Iterator[Step]:
    heads = neighbours(graph.arcs)
    tails = neighbours(graph.arcs.T.tocsr())
    place = {vertex: i for i, vertex in enumerate(order)}
    needed_until = {v: max(place.get(other, 0) for other in (v, *heads[v], *tails[v])) for v in order}
    last_source = max(place[source] for source in heads[ROOT])
    weight = graph.weight_by_vertex()
    slots: dict[int, int] = {}
    for now, (vertex, segment) in enumerate(zip(order, _segments(graph, order), strict=True)):
        slots[vertex] = slot = _free(slots)
        inlets, outlets = ([slots[v] for v in arcs[vertex] if v in slots] for arcs in (tails, heads))
        freed = [slots.pop(v) for v in list(slots) if needed_until[v] == now]
        is_source = ROOT in tails[vertex]
        yield Step(
            vertex, slot, inlets, outlets, freed, is_source, now < last_source, weight[vertex], *segment
        )


def _segments(graph: SupplyGraph, order: list[int]) -> Iterator[tuple[int | None, int, bool]]:
    """The last three fields of each step."""
    segments = graph.segment_of_vertex[order].tolist()
    failing = set(graph.segment_of_component.tolist())
    last = {segment: now for now, segment in enumerate(segments)}
    bits: dict[int, int] = {}
    for now, segment in enumerate(segments):
        is_first = segment in failing and segment not in bits
        if is_first and now < last[segment]:
            bits[segment] = _free(bits)
        yield (
            segment if is_first else None,
            1 << bits[segment] if segment in bits else 0,
            now == last[segment],
        )
        if now == last[segment]:
            bits.pop(segment, None)


def _free(used: dict[int, int]) -> int:
    if len(used) == SLOTS:
        raise Unsolved(TOO_WIDE)
    return min(set(range(SLOTS)).difference(used.values()))


class States(NamedTuple):
    """The last axis runs over the states. A set of slots is a bit mask."""

    upstream: Array  # [slot]: FED, BARRED, 0 if it is shut or free, or else the slots that lead to it
    claims: Array  # [claim]: for consumers declared wet and not yet fed, the slots that lead to them; or 0
    shut: Array  # the bits of `Step.memory`

    @classmethod
    def first(cls, slots: int) -> "States":
        return cls(np.zeros((slots, 1), BITS), np.zeros((0, 1), BITS), np.zeros(1, BITS))

    def chosen(self, which: Array) -> "States":
        return States(*(part.take(which, axis=-1) for part in self))


def advance(states: States, step: Step, moves: list[tuple[bool | None, bool]]) -> tuple[States, Array]:
    """The distinct states after a step, and the one that each [move, state] leads to, or −1.

    A move says whether the segment is shut (None if that is not decided here) and the consumers are dry.
    """
    count = len(states.shut)
    after = States(*(np.concatenate([part] * len(moves), axis=-1) for part in states))
    if step.segment is None:
        is_shut = (after.shut & step.memory) > 0
    else:
        is_shut = np.repeat([shut for shut, _ in moves], count)
    is_dry = np.repeat([dry for _, dry in moves], count)
    after, possible = _take(after, step, is_shut, is_dry)
    possible &= _forget(after, step.freed)
    if not step.sources_remain:
        has_water = (after.upstream == FED).any(axis=0)
        possible &= has_water | ~after.claims.any(axis=0)
        after.upstream[:] *= has_water
    kept = np.flatnonzero(possible)
    targets = np.full(len(possible), -1, np.int32)
    after = after.chosen(kept)
    after, targets[kept] = _distinct(after._replace(claims=_strictest(after.claims)))
    return after, targets.reshape(len(moves), count)


def _take(states: States, step: Step, is_shut: Array, is_dry: Array) -> tuple[States, Array]:
    upstream, claims, shut = states
    own = np.bitwise_or.reduce(upstream[step.inlets], axis=0) & ~BARRED
    own = (own | BITS(1 << step.slot) | FED * step.is_source) * ~is_shut
    is_barred = (is_dry | (upstream[step.outlets] == BARRED).any(axis=0)) & ~is_shut
    possible = ~(is_barred & (own & FED > 0))
    upstream[step.slot] = own
    if step.weight:
        possible &= is_dry | ~is_shut
        claims = np.vstack([claims, own * ~is_dry])
    outlets = BITS(sum(1 << slot for slot in step.outlets))
    passed_on = own * ~is_barred
    for masks in (upstream, claims):
        masks |= (masks & outlets > 0) * passed_on
    np.copyto(upstream, FED, where=upstream & FED > 0)
    claims *= claims & FED == 0
    if is_barred.any():
        possible &= _bar(upstream, claims, own * is_barred)
    shut = shut & ~BITS(step.memory) if step.forgets else shut | is_shut * BITS(step.memory)
    return States(upstream, claims, shut), possible


def _bar(upstream: Array, claims: Array, barred: Array) -> Array:
    """Bars those slots. Returns whether every claim can still be met."""
    upstream &= ~barred
    for slot, masks in enumerate(upstream):
        masks[barred & BITS(1 << slot) > 0] = BARRED
    return _withdraw(claims, barred)


def _forget(states: States, slots: list[int]) -> Array:
    freed = BITS(sum(1 << slot for slot in slots))
    states.upstream[slots] = 0
    states.upstream[:] &= ~freed
    return _withdraw(states.claims, freed)


def _withdraw(claims: Array, slots: Array | np.uint16) -> Array:
    standing = claims > 0
    claims &= ~slots
    return ~(standing & (claims == 0)).any(axis=0)


def _strictest(claims: Array) -> Array:
    """The claims sorted, and without those that another claim implies."""
    for index, claim in enumerate(claims):
        implied = (claims & claim == claim) & (claim > 0)
        implied[index] = False
        claims *= ~implied
    claims = np.sort(claims, axis=0)
    return claims[claims.any(axis=1)]


def _distinct(states: States) -> tuple[States, Array]:
    """Sorts by a hash and compares neighbours in full, so a collision can only leave a state unmerged."""
    rows = np.vstack(states)
    key = np.zeros(len(states.shut), np.uint64)
    for row in rows:
        key += row
        key *= MIXER
    order = np.argsort(key)
    rows = rows.take(order, axis=1)
    is_new = np.append(True, (rows[:, 1:] != rows[:, :-1]).any(axis=0))
    number = np.empty(len(order), np.int32)
    number[order] = np.cumsum(is_new) - 1
    return states.chosen(order[is_new]), number
