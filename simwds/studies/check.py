"""What simwds understood of a scenario."""

from collections.abc import Iterator

from simwds.model.component import Component
from simwds.model.laws import AT_ONCE
from simwds.model.scenario import Scenario
from simwds.model.units import spoken
from simwds.result import KEYS, Result
from simwds.studies.assumptions import assumptions


def check(scenario: Scenario) -> Result:
    """Counts as rows, and in `attrs["understood"]` a line for each thing described."""
    counts = {
        "components": len(scenario.components),
        "operation_states": len(scenario.operation.states) if scenario.has_states else 0,
    }
    rows = [{"measure": measure, "value": value, "unit": ""} for measure, value in counts.items()]
    understood = [list(line) for line in _understood(scenario)]
    columns = (*KEYS, "value", "unit")
    return Result.about(scenario, "check", rows, columns, understood=understood, notes=assumptions(scenario))


def _understood(scenario: Scenario) -> Iterator[tuple[str, str]]:
    alike: dict[str, list[str]] = {}
    for name, component in scenario.components.items():
        alike.setdefault(described(component), []).append(name)
    yield from ((", ".join(names), text) for text, names in alike.items())
    if scenario.structure:
        yield "up when", str(scenario.structure)
    if scenario.has_states:
        yield from _operation(scenario)
    yield "crews", str(scenario.crews or "no limit")
    simulation = scenario.simulation
    end = spoken(simulation.horizon) if simulation.horizon else "the first system failure"
    warmup = f", counted from {spoken(simulation.warmup)}" if simulation.warmup else ""
    yield "simulation", f"{simulation.replications:,} replications to {end}{warmup}; seed {simulation.seed}"
    if simulation.times:
        yield "times", ", ".join(map(spoken, simulation.times))


def _operation(scenario: Scenario) -> Iterator[tuple[str, str]]:
    start = scenario.operation.start
    yield "start", ", ".join(f"{name} (p {p:g})" for name, p in start.items()) if start else "stationary"
    for name, state in scenario.operation.states.items():
        lines = [f"up when {state.structure}"] if state.structure else []
        lines += [f"to {target} (p {way.p:g}) after {way.after}" for target, way in state.next.items()]
        yield f"state {name}", "\n".join(lines + ["lasts for ever"] * (not state.next))


def described(component: Component) -> str:
    wear = ", ".join(f"{pace:g} in {state}" for state, pace in component.wear.items())
    facts = {
        f"life: {component.life}": True,
        f"elements: {component.elements:g}": component.elements != 1,
        f"age: {spoken(component.age)}": component.age,
        f"wear: {wear}": wear,
        f"wait: {component.wait}": component.wait != AT_ONCE,
        f"repair: {component.repair}; then {component.after_repair}": component.repair,
        "never repaired": not component.repair,
        f"priority: {component.priority:g}": component.priority,
    }
    return "\n".join(text for text, holds in facts.items() if holds)
