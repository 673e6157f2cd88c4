"""Standby, shared loads and a demand, as both the plain history and its branches follow them."""

from simwds.engine.jit.compiling import Record, at, called, inlined
from simwds.engine.jit.hints import out_of_line
from simwds.engine.kernel.capacities import capacity_in, mark_groups
from simwds.engine.kernel.delivery import reset_delivery
from simwds.engine.kernel.state.gates import IDLE, IN_USE, Gates, choose_running, structure_is_up, use_of
from simwds.engine.kernel.state.plant import Plant
from simwds.engine.kernel.state.stations import EVERY_STATION, entries
from simwds.engine.kernel.state.upkeep import Upkeep
from simwds.engine.rare.state import Branches
from simwds.model.capacity import MET
from simwds.model.description import Array


@inlined
def copy_plant(plant: Plant | None, each: Branches) -> None:
    """A branch begins with all units working, and with the members that run in the plain history."""
    if plant is None:
        return
    reset_delivery(plant)
    for place, runs in enumerate(each.plain_gates.running):
        each.gates.running[place] = runs


@inlined
def change_over(upkeep: Upkeep, parts: Array, gates: Gates, now: Record, units: Array, returning: int) -> int:
    """Relieves the members that have stopped. Marks the units that may now fail to start, and counts them.

    The one that is `returning` comes straight from its repair, and is not put to the test.
    """
    choose_running(gates, now, EVERY_STATION)
    calls = 0
    for index, unit in enumerate(units):
        use = use_of(gates, now, index)
        may_fail = upkeep.kinds[parts[index].kind].fails_to_start > 0 and index != returning
        unit.is_called = unit.is_idle and use == IN_USE and unit.works and may_fail
        unit.is_idle = use == IDLE
        calls += unit.is_called
    return calls


@called
def share_load(upkeep: Upkeep, parts: Array, state: int, units: Array) -> None:
    out_of_line()
    for unit in units:
        unit.load = 1.0
    for entry in entries(upkeep.station_sharing, state, EVERY_STATION):
        gate, stopped = upkeep.sharing[at(upkeep.station_sharing.items[at(entry)])], 0
        for place in range(gate.first_member, gate.end_member):
            stopped += not units[upkeep.sharers[place]].works
        factor = upkeep.factors[min(gate.first_factor + stopped, gate.last_factor)]
        for place in range(gate.first_member, gate.end_member):
            units[upkeep.sharers[place]].load *= factor
    for index, unit in enumerate(units):
        if unit.is_idle:
            unit.load = upkeep.kinds[parts[index].kind].idle_wear


@inlined
def is_up(plant: Plant | None, gates: Gates, now: Record) -> bool:
    if plant is None:
        return structure_is_up(gates, now)
    delivery = plant.delivery
    if not delivery.has_demand:
        return structure_is_up(gates, now)
    demand = delivery.peak * delivery.states[now.state].factor
    mark_groups(delivery, EVERY_STATION)
    return capacity_in(delivery, gates, now.state) >= demand * MET
