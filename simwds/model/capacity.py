"""How much a structure passes."""

import math
from collections.abc import Callable, Collection, Mapping, Sequence
from dataclasses import replace

from simwds.model.errors import Key
from simwds.model.structure import Gate

MET = 1 - 1e-9  # A demand is met by this share of it.


def meets(capacity: float, demand: float) -> bool:
    return capacity >= demand * MET


def takes_least(gate: Gate) -> bool:
    """Whether it is a series. Every other gate adds its members up."""
    return gate.need == len(gate.members) and not (gate.is_standby or gate.adds_all)


def passes(gate: Gate, members: Sequence[float]) -> float:
    """A gate's capacity, from its members'. Of a standby group's members, give those that run."""
    if takes_least(gate):
        return min(members, default=math.inf)
    has_enough = gate.is_standby or sum(capacity > 0 for capacity in members) >= gate.need
    return math.fsum(members) if has_enough else 0.0


def capacity_of(
    structure: Gate, of_component: Callable[[str], float], running: Mapping[Gate, Collection[int]]
) -> float:
    """`running` has the places of the members that run. By default they are the first."""

    def of_gate(gate: Gate, members: list[float]) -> float:
        if gate.is_standby:
            members = [members[place] for place in running.get(gate, range(gate.running))]
        return passes(gate, members)

    return structure.evaluate(of_component, of_gate)


def under_a_demand(structure: Gate) -> Gate:
    """The structure in which a standby group works, and passes what it can, while any member does."""
    if all(group.need == 1 for group in structure.standby_groups()):
        return structure

    def relaxed(gate: Gate, members: list[Gate | str]) -> Gate:
        return replace(gate, members=tuple(members), need=1 if gate.is_standby else gate.need)

    whole = structure.evaluate(lambda name: name, relaxed)
    assert isinstance(whole, Gate)
    return whole


def counted_twice(structure: Gate, limited: Sequence[str]) -> tuple[Key, str] | None:
    """One of the `limited` components that is in two members of a sum, with the key of the second."""
    bits = {name: 1 << place for place, name in enumerate(limited)}
    found: list[tuple[Key, str]] = []

    def within(gate: Gate, members: list[int]) -> int:
        adds = gate.running > 1 if gate.is_standby else not takes_least(gate)
        so_far = 0
        for place, own in enumerate(members):
            if adds and (both := so_far & own):
                found.append((gate.keys[place] if gate.keys else (), limited[both.bit_length() - 1]))
            so_far |= own
        return so_far

    structure.evaluate(lambda name: bits.get(name, 0), within)
    return found[0] if found else None
