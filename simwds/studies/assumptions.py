"""What a scenario takes for granted that its author might not expect."""

from collections.abc import Iterator

import numpy as np

from simwds.model.errors import listed
from simwds.model.scenario import Scenario
from simwds.model.units import spoken
from simwds.studies.cost_assumptions import cost_assumptions
from simwds.studies.plant_assumptions import plant_assumptions
from simwds.topology.storage import Storage, tank_notes
from simwds.topology.supply import SupplyGraph, supply_graph


def assumptions(scenario: Scenario) -> Iterator[str]:
    components = scenario.components
    if scenario.layout:
        yield from (
            _of_network(supply_graph(scenario.layout)) if scenario.has_system else scenario.layout.notes
        )
    if scenario.has_system and any(kind.overhaul for kind in scenario.kinds):
        yield "An overhaul that brings the system down counts as a system failure."
    yield from _of_overhauls(scenario)
    if any(kind.p is not None for kind in scenario.fleet.kinds):
        yield "A component given by `p` works throughout with that probability, or is failed from time 0."
    if scenario.is_timeless:
        yield f"Nothing changes after time 0, so the figures at 1 {scenario.time_unit} hold at any time."
    named = {name for structure in scenario.structures for name in structure.names}
    if idle := [name for name in components if name not in named]:
        yield f"No structure names {listed(idle)}: their failures count, but never bring the system down."
    lasting = [
        name for name, component in components.items() if component.repair is None and component.p is None
    ]
    if lasting and (len(lasting) < len(components) or scenario.simulation.horizon):
        yield f"With no repair, these stay failed: {listed(lasting)}."
    if scenario.has_states and scenario.operation.start is None:
        yield "Operation starts stationary: at a random moment of a process that has long been running."
    if scenario.operation.surely_starts_down:
        yield "The system starts down, so its lifetime is 0. That start does not count as a system failure."
    elif scenario.operation.may_start_down:
        yield "The system may start down. Its lifetime is then 0, but no system failure is counted."
    yield from _of_shifts(scenario)
    yield from plant_assumptions(scenario)
    yield from cost_assumptions(scenario)
    simulation = scenario.simulation
    if simulation.period_ends and (rest := (simulation.horizon or 0) - simulation.period_ends[-1]) > 1e-6:
        yield f"The last {spoken(rest)} make no whole period, so they count in the whole run alone."


def _of_shifts(scenario: Scenario) -> Iterator[str]:
    crews = dict(zip(scenario.operation.names, scenario.crews_by_state, strict=True))
    if scenario.limits_crews and (unlimited := [name for name in crews if crews[name] == np.inf]):
        yield (
            f"Crews are unlimited in {listed(unlimited)}, so there is no crew_utilisation. "
            "The scenario's own `crews` would limit them."
        )
    if not any(crews.values()):
        yield "No state has a crew on duty, so nothing is repaired."


def _of_overhauls(scenario: Scenario) -> Iterator[str]:
    """An overhaul helps if a new component is less likely to fail than one that goes on from that age."""
    fleet = scenario.fleet
    worse: list[str] = []
    no_better: list[str] = []
    for kind, members in fleet.by_kind():
        if kind.overhaul:
            age = kind.overhaul.at_age
            when_new, by_twice_the_age = kind.life.hazard(np.array([age, 2 * age])).tolist()
            going_on = by_twice_the_age - when_new
            if going_on < when_new * (1 + 1e-9):
                names = worse if going_on < when_new * (1 - 1e-9) else no_better
                names += [fleet.names[member] for member in members]
    if worse:
        yield (
            f"An overhaul makes these worse, because they fail more often when new than past the age of "
            f"overhaul: {listed(worse)}."
        )
    if no_better:
        yield f"An overhaul prevents no failures of these, as they do not wear out: {listed(no_better)}."


def _of_network(graph: SupplyGraph) -> Iterator[str]:
    yield from graph.notes
    if graph.layout.has_stuck_valves:
        yield "Whether a valve sticks is drawn afresh at each shutdown, and adds no time to the outage."
    yield from tank_notes(graph)
    if tanks := Storage.of(graph).names:
        yield f"Tanks refill at once when another kind of source reaches them again: {listed(tanks)}."
