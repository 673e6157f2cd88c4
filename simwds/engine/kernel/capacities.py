"""How much the structure passes. A change in one component is carried up through the gates above it."""

import numpy as np

from simwds.engine.jit.compiling import Record, at, called, inlined, signed
from simwds.engine.jit.hints import out_of_line
from simwds.engine.jit.optional import if_present
from simwds.engine.kernel.state.delivery import LEAST, SUM, Delivery
from simwds.engine.kernel.state.gates import Gates
from simwds.engine.kernel.state.plant import Plant
from simwds.engine.kernel.state.stations import entries

STOPPED = -1  # in place of a stage


@if_present
def carry(plant: Plant, part: int, stage: int) -> None:
    """The part now passes what it does in that stage."""
    if len(plant.delivery.carriers):
        _carry(plant.delivery, signed(part), signed(stage))


@called
def _carry(delivery: Delivery, part: int, stage: int) -> None:
    out_of_line()
    _set(delivery, delivery.carriers[at(part)], 0.0 if stage == STOPPED else delivery.capacities[part, stage])


@inlined
def _set(delivery: Delivery, carrier: Record, passes: float) -> None:
    before, carrier.passes = carrier.passes, passes
    if passes == before:
        return
    limited = (passes if passes < np.inf else 0.0) - (before if before < np.inf else 0.0)
    for place in range(carrier.first_user, carrier.end_user):
        user = delivery.users[at(place)]
        gate = delivery.carriers[at(user)]
        gate.total += limited
        gate.unlimited += int(passes == np.inf) - int(before == np.inf)
        gate.passing += int(passes > 0) - int(before > 0)
        _mark(delivery, user)


@inlined
def _mark(delivery: Delivery, index: int) -> None:
    if not delivery.carriers[at(index)].is_waiting:
        delivery.carriers[at(index)].is_waiting = True
        delivery.waiting[at(delivery.now.waiting)] = index
        delivery.now.waiting += 1


@inlined
def mark_groups(delivery: Delivery, station: int) -> None:
    """The station's standby groups may have changed over."""
    for entry in entries(delivery.groups, 0, station):
        _mark(delivery, delivery.groups.items[at(entry)])


@inlined
def capacity_in(delivery: Delivery, gates: Gates | None, state: int) -> float:
    """Brings the gates up to date."""
    while delivery.now.waiting:
        delivery.now.waiting -= 1
        gate = delivery.carriers[at(delivery.waiting[at(delivery.now.waiting)])]
        gate.is_waiting = False
        _set(delivery, gate, _from_members(delivery, gates, gate))
    return delivery.carriers[at(delivery.states[state].root)].passes


@inlined
def _from_members(delivery: Delivery, gates: Gates | None, gate: Record) -> float:
    if gate.rule == SUM:
        if gate.passing < gate.need:
            return 0.0
        return np.inf if gate.unlimited else gate.total
    passes = np.inf if gate.rule == LEAST else 0.0
    for place in range(gate.end_member - gate.first_member):
        member = delivery.carriers[at(delivery.members[at(gate.first_member + place)])]
        if gate.rule == LEAST:
            passes = min(passes, member.passes)
        elif _runs(gates, gate.first_place + place):
            passes += member.passes
    return passes


@if_present
def _runs(gates: Gates, place: int) -> bool:
    return gates.running[at(place)]
