"""What a plant's keys come to that their author might not expect."""

from collections.abc import Iterator
from math import inf

from simwds.model.capacity import capacity_of, meets, passes, takes_least
from simwds.model.component import PartialRepair
from simwds.model.demand import Demand
from simwds.model.errors import listed
from simwds.model.laws import Exponential, Weibull
from simwds.model.scenario import Scenario
from simwds.model.structure import Gate

STANDBY_KEYS = ("idle_wear", "fails_to_start")


def plant_assumptions(scenario: Scenario) -> Iterator[str]:
    if scenario.has_flows:
        yield from _of_unlimited_members(scenario)
    if scenario.demand:
        for note in _of_the_demand(scenario, scenario.demand):
            yield f"At the central values, {note}" if scenario.doubt else note[0].upper() + note[1:]
    yield from _of_idle_keys(scenario)


def _of_unlimited_members(scenario: Scenario) -> Iterator[str]:
    """A sum of members that all have no limit, such as two power supplies, is no surprise."""
    unlimited: list[str] = []

    def of_gate(gate: Gate, capacities: list[float]) -> float:
        if not takes_least(gate) and min(capacities, default=inf) < inf:
            for member, capacity in zip(gate.members, capacities, strict=True):
                if capacity == inf:
                    unlimited.extend([member] if isinstance(member, str) else member.names)
        return passes(gate, capacities)

    for structure in dict.fromkeys(scenario.structures):
        structure.evaluate(lambda name: scenario.components[name].capacities[0], of_gate)
    if lacking := [name for name in dict.fromkeys(unlimited) if not scenario.components[name].is_limited]:
        yield (
            "These have no capacity, so a sum that they are in passes any amount, whatever the capacities "
            f"beside them: {listed(lacking)}."
        )
    if not scenario.has_capacities:
        yield "No component has a capacity, so the structure meets any demand while it works."


def _of_the_demand(scenario: Scenario, demand: Demand) -> Iterator[str]:
    operation = scenario.operation
    states_by_shortfall: dict[str, list[str]] = {}
    can_refill = False
    for name, structure in zip(operation.names, scenario.structures, strict=True):
        state = operation.states[name]
        if state.down:
            continue
        can_refill |= _most_passed(scenario, structure) > state.demand * min(demand.values)
        when_new = capacity_of(structure, lambda member: scenario.components[member].capacities[0], {})
        if shortfall := _shortfall(scenario, demand, when_new, state.demand):
            states_by_shortfall.setdefault(shortfall, []).append(name)
    for shortfall, names in states_by_shortfall.items():
        yield shortfall if len(names) == len(operation.names) else f"in {listed(names)}, {shortfall}"
    if scenario.storage and not can_refill:
        yield "the plant never passes more than the demand, so what is drawn from storage is never put back."


def _most_passed(scenario: Scenario, structure: Gate) -> float:
    """With each component in its best stage, and the largest members of each standby group running."""

    def of_gate(gate: Gate, capacities: list[float]) -> float:
        return passes(gate, sorted(capacities)[-gate.running :] if gate.is_standby else capacities)

    return structure.evaluate(lambda name: max(scenario.components[name].capacities), of_gate)


def _shortfall(scenario: Scenario, demand: Demand, capacity: float, factor: float) -> str:
    """What the plant lacks when new, if anything. `factor` is a state's, on the demand."""
    mean, peak = factor * demand.mean, factor * demand.peak
    if meets(capacity, peak):
        return ""
    passed = f"even when new, the plant passes only {capacity:,.10g} per {scenario.time_unit}"
    if not meets(capacity, mean):
        return f"{passed}, which is less than the {'mean ' if demand.varies else ''}demand of {mean:,.10g}."
    drawn = deepest = 0.0
    for value in 2 * demand.values:  # The deepest draw may span the end of a cycle.
        drawn = max(drawn + (factor * value - capacity) * demand.step / scenario.unit, 0.0)
        deepest = max(deepest, drawn)
    has = f"{scenario.storage:,.10g}" if scenario.storage else "none"
    return (
        f"{passed}, which is less than the peak demand of {peak:,.10g}. "
        f"It takes a storage of {deepest:,.10g} to cover that, and the plant has {has}."
    )


def _of_idle_keys(scenario: Scenario) -> Iterator[str]:
    """The keys that change nothing where they stand."""
    for key in STANDBY_KEYS:
        if having := [name for name, component in scenario.components.items() if getattr(component, key)]:
            on_standby = {name for structure in scenario.structures for name in structure.on_standby}
            if outside := [name for name in having if name not in on_standby]:
                yield f"These are in no standby group, so their `{key}` changes nothing: {listed(outside)}."
    if unused := [name for name in scenario.spares if name not in scenario.needed_spares]:
        yield f"No component `needs` these spares, so they change nothing: {listed(unused)}."
    fleet = scenario.fleet
    ageless = [
        fleet.names[member]
        for kind, members in fleet.by_kind()
        if isinstance(kind.after_repair, PartialRepair) and not kind.overhaul
        if isinstance(kind.life, Exponential) or (isinstance(kind.life, Weibull) and kind.life.shape == 1)
        for member in members
    ]
    if ageless:
        yield f"An exponential life does not wear out, so `age_factor` changes nothing for {listed(ageless)}."
