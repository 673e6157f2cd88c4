"""All that the part of a network already swept can mean for the rest, for many states at once.

A consumer is declared wet or dry when it is taken, and a state that contradicts a declaration is dropped.
For each set of shut segments just one set of declarations survives, so the chances of paths add.
"""

from typing import NamedTuple

import numpy as np

from simwds.exact.network.steps import SLOTS, Step
from simwds.model.description import Array

BITS = np.uint16
FED = BITS(1 << SLOTS)  # Water reaches it.
BARRED = BITS(2 << SLOTS)  # It leads to a consumer declared dry, so water must never reach it.
MIXER = np.uint64(0x9E3779B97F4A7C15)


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
    kept, targets = np.flatnonzero(possible), np.full(len(possible), -1, np.int32)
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
    outlets, passed_on = BITS(sum(1 << slot for slot in step.outlets)), own * ~is_barred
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
    """In order, and without any claim that is met whenever another is."""
    for index, claim in enumerate(claims):
        implied = (claims & claim == claim) & (claim > 0)
        implied[index] = False
        claims *= ~implied
    claims = np.sort(claims, axis=0)
    return claims[claims.any(axis=1)]


def _distinct(states: States) -> tuple[States, Array]:
    """Sorts by a hash and compares neighbours in full, so a collision can only leave a state unmerged."""
    rows, key = np.vstack(states), np.zeros(len(states.shut), np.uint64)
    for row in rows:
        key += row
        key *= MIXER
    order = np.argsort(key)
    rows = rows.take(order, axis=1)
    is_new = np.append(True, (rows[:, 1:] != rows[:, :-1]).any(axis=0))
    number = np.empty(len(order), np.int32)
    number[order] = np.cumsum(is_new) - 1
    return states.chosen(order[is_new]), number
