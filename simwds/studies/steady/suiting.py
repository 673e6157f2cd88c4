"""What `steady` refuses, and the keys that it passes over."""

import math
from collections.abc import Iterator

import numpy as np

from simwds.engine.estimation.cycles import is_memoryless
from simwds.model.component import Component
from simwds.model.description import Array
from simwds.model.errors import InputError, joined, listed
from simwds.model.laws import NEVER, Law
from simwds.model.scenario import Scenario
from simwds.model.simulation import Simulation

METHOD = ("simulation", "method")
USE_PLAIN = "use `method: plain` with a horizon"
PASSED_OVER = ("horizon", "warmup", "times", "period", "quantiles", "replications")

Fault = tuple[str, str]  # what is wrong, and what to do


def refuse_steady(scenario: Scenario, command: str) -> None:
    """For the commands that pair runs replication by replication."""
    if scenario.simulation.is_steady:
        with scenario.locating():
            remedy = f"Use `run` or `validate`, or else {USE_PLAIN}."
            raise InputError(f"`{command}` cannot use `steady`", remedy, METHOD)


def _passed_over(scenario: Scenario) -> dict[str, object]:
    """The keys that are given, with their defaults. Only a network has long-run rows for `longer_than`."""
    keys = PASSED_OVER if scenario.layout and scenario.has_system else (*PASSED_OVER, "longer_than")
    defaults = {key: Simulation.model_fields[key].default for key in keys}
    return {key: usual for key, usual in defaults.items() if getattr(scenario.simulation, key) != usual}


def as_run(scenario: Scenario) -> Scenario:
    """A steady scenario without the keys that are passed over. Any other stays as it is."""
    if not scenario.simulation.is_steady:
        return scenario
    simulation = scenario.simulation.model_copy(update=_passed_over(scenario))
    return scenario.model_copy(update={"simulation": simulation})


def passed_over_notes(scenario: Scenario) -> list[str]:
    if keys := [f"`{key}`" for key in _passed_over(scenario)]:
        return [
            f"`steady` gives long-run values and chooses its own length, so it passes over {joined(keys)}."
        ]
    return []


def check_suited(scenario: Scenario) -> None:
    """Refuses a scenario that has no steady state, or none with an honest interval."""
    for cause, remedy in (*_of_operation(scenario), *_of_components(scenario), *_of_the_rest(scenario)):
        raise InputError(
            f"`steady` does not suit this scenario: {cause}", f"{remedy}, or {USE_PLAIN}.", METHOD
        )


def _of_law(law: Law, what: str) -> Iterator[Fault]:
    if not law.variance < math.inf:
        yield f"{what} has infinite variance, so no interval would hold", "Give it a shorter tail"


def _of_operation(scenario: Scenario) -> Iterator[Fault]:
    operation = scenario.operation
    names, classes = operation.names, operation.reachable_classes()
    if len(classes) > 1:
        groups = joined([f"({listed([names[state] for state in members])})" for members in classes[:3]])
        cause = f"the start can lead to several closed classes of states, {groups}, which are never left"
        yield cause, "Start in one of them, add transitions between them"
    for name in names:
        for way in operation.states[name].next.values():
            if way.p and way.after == NEVER:
                yield f"a stay in {name!r} may never end", "Lead instead to a state with no `next`"
            if way.p:
                yield from _of_law(way.after, f"the sojourn in {name!r}")
    if scenario.fleet.names and not any(scenario.crews_by_state[state] for state in classes[0]):
        states = listed([names[state] for state in classes[0]])
        yield f"no crew is on duty in {states}, so in the end nothing is repaired", "Give a state a crew"


def _of_components(scenario: Scenario) -> Iterator[Fault]:
    fleet = scenario.fleet
    struck = {name for shock in scenario.shocks.values() if shock.every != NEVER for name in shock.fails}
    for kind, members in fleet.by_kind():
        names = [fleet.names[member] for member in members]
        wears_out = kind.life != NEVER and kind.p != 1 and any(map(kind.pace, scenario.operation.names))
        failing = names if wears_out or kind.fails_to_start else sorted(struck.intersection(names))
        if failing and (kind.repair is None or NEVER in (kind.wait, kind.repair)):
            verb = "is" if len(failing) == 1 else "are"
            remedy = (
                "Give it a `repair`" if kind.p is None else "Give it a `life` and a `repair` in place of `p`"
            )
            yield f"{listed(failing, 3)} {verb} never repaired", remedy
        if failing:
            yield from _of_kind(kind, listed(failing, 3), fleet.elements[members], wears_out)
        if names and kind.overhaul:
            if kind.overhaul.takes == NEVER:
                yield f"an overhaul of {listed(names, 3)} never ends", "Give it a length"
            yield from _of_law(kind.overhaul.takes, f"the overhaul of {listed(names, 3)}")


def _of_kind(kind: Component, names: str, elements: Array, wears_out: bool) -> Iterator[Fault]:
    is_renewed = kind.age_factor < 1 or (kind.overhaul and kind.life.survival(kind.overhaul.at_age) > 0)
    if wears_out and not (is_renewed or is_memoryless(kind.life)):
        cause = f"the hazard of {names} changes for ever, because a repair leaves it as old as it was"
        yield cause, "Give it an exponential life, an overhaul or `after_repair: new`"
    if wears_out:
        yield from _of_law(kind.life, f"the life of {names}")
        if (tail := kind.life.tail_index * np.min(elements)) <= 2:
            yield f"with so few elements, the life of {names} has infinite variance", "Give it a shorter tail"
        # Each failure multiplies a great age by a Pareto number, whose mean square is a / (a − 2).
        elif not kind.overhaul and 0 < kind.age_factor < 1 and tail * (1 - kind.age_factor**2) <= 2:
            cause = f"with so little age taken off by a repair, the life of {names} has infinite variance"
            yield cause, "Lower its `age_factor`, give it a shorter tail"
    yield from _of_law(kind.wait, f"the wait of {names}")
    if kind.repair:
        yield from _of_law(kind.repair, f"the repair of {names}")


def _of_the_rest(scenario: Scenario) -> Iterator[Fault]:
    if scenario.programme:
        yield "a programme renews pipes in set years", "Take `programme` out"
    for name, shock in scenario.shocks.items():
        yield from _of_law(shock.every, f"the time between the shocks {name!r}")
    for name in sorted({kind.needs for kind in scenario.fleet.kinds if kind.needs}):
        if (lead_time := scenario.spares[name].lead_time) == NEVER:
            yield f"the spare {name!r} never arrives", "Give it a `lead_time`"
        yield from _of_law(lead_time, f"the lead time of {name!r}")
    if scenario.year_factor:
        yield from _of_law(scenario.year_factor, "the year factor")
    if not (scenario.has_system or scenario.has_states or scenario.counts_crews):
        yield (
            "pipes with no from and to make no system that could be down",
            "Give them their ends, or a layer its `sources`",
        )
