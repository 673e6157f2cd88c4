"""Every figure that a formula gives for a scenario: which methods are tried for each, and in what order."""

from collections.abc import Callable, Iterable, Iterator
from contextlib import suppress
from functools import partial
from typing import NamedTuple

import numpy as np

from simwds.exact import operation
from simwds.exact.answers import Answers, Attempt
from simwds.exact.conditions import Conditions
from simwds.exact.down_start import DownStart
from simwds.exact.figures import (
    Built,
    Chances,
    Figure,
    Lazy,
    Lifetime,
    Unsolved,
    checked,
    moments,
    reliability,
)
from simwds.exact.independent import renewal, system
from simwds.exact.independent.flows import IndependentFlows
from simwds.exact.independent.system import IndependentLifetime
from simwds.exact.markov_chain.measures import ChainHistory, ChainLifetime
from simwds.exact.markov_renewal.history import RenewalHistory, RenewalOperation
from simwds.exact.markov_renewal.lifetime import RenewalLifetime
from simwds.exact.mixture import HeldStates, MixedLifetime
from simwds.exact.network.formulas import NetworkFormulas
from simwds.exact.shared import Shared
from simwds.exact.spells import seek_mean_spells
from simwds.exact.structure.diagram import Diagram
from simwds.exact.structure.shape import Shape
from simwds.model.description import Array
from simwds.model.scenario import Scenario
from simwds.result import Result
from simwds.topology.storage import tank_notes
from simwds.topology.supply import supply_graph

ToFirstFailure = ChainLifetime | RenewalLifetime | DownStart  # They give time shares and counts too.
History = ChainHistory | RenewalHistory
Whereabouts = operation.StationaryStart | operation.StayChain | RenewalOperation


class Curve(NamedTuple):
    method: str
    kind: str
    values: Array
    errors: Array  # absolute; 0 where the method makes no estimate of them


def solve(scenario: Scenario, is_itemised: bool = False) -> Result:
    """Exact values and approximations, each labelled. The notes name what has no formula, and why."""
    return answer(Answers(scenario, is_itemised), Shared()).result()


def answer(answers: Answers, shared: Shared) -> Answers:
    """Fills them in. `shared` may be passed on from one scenario to the next."""
    with answers.scenario.locating():
        _answer(Conditions(answers.scenario, shared=shared), answers)
    return answers


def _answer(conditions: Conditions, answers: Answers) -> None:
    scenario = conditions.scenario
    if not scenario.has_system:
        if scenario.layout is not None:
            answers.refuse("failures", "a table of pipes with no from and to has no formulas")
    elif scenario.layout is not None:
        NetworkFormulas(scenario, scenario.layout, conditions.shared).answer(answers)
        answers.notes += tank_notes(supply_graph(scenario.layout))
    else:
        conditions.shared.turn_to(tuple(conditions.distinct_structures))
        _lifetime(conditions, answers)
        _history(conditions, answers)
        if scenario.components:
            _shape(conditions, answers)
        if scenario.components and scenario.has_states:
            _held_states(conditions, answers)
    answers.notes += _left_to_a_run(scenario)
    if scenario.has_costs:
        answers.refuse("cost", "costs have no formula")
    if scenario.has_outage_cost:
        answers.refuse("outage_cost", "costs have no formula")
    if scenario.has_present_cost:
        answers.refuse("present_cost", "costs have no formula")
    if scenario.has_states:
        _operation_over_time(conditions, answers)
        answers.seek("embedded_probability", partial(operation.embedded_probabilities, conditions))
        answers.seek("mean_sojourn", partial(operation.mean_sojourns, conditions))
        if scenario.simulation.times:
            answers.seek("sojourn_distribution", partial(operation.sojourn_distributions, conditions))
        answers.seek("limit_probability", partial(operation.limit_probabilities, conditions))


def _left_to_a_run(scenario: Scenario) -> list[str]:
    keys = {"storage": scenario.storage, "inspection": any(kind.inspection for kind in scenario.fleet.kinds)}
    return [f"No formula allows for `{key}`. Use `simwds run`." for key, is_set in keys.items() if is_set]


def reliability_curves(scenario: Scenario, times: Array) -> list[Curve]:
    """R(t) at ascending times in seconds: the system's own curve if a method gives it, then the mixture's.

    The first is an approximation if its error is too large at any one time. `errors` holds those errors.
    """
    conditions = Conditions(scenario)
    times = np.asarray(times, float)
    curves: dict[str, Curve] = {}
    if not scenario.has_system:
        return []
    exact = (IndependentLifetime, *_to_first_failure(scenario))
    methods = (*exact, MixedLifetime) if scenario.has_states else exact
    builds: list[tuple[str, Callable[[], Lifetime]]] = [(m.kind, partial(m, conditions)) for m in methods]
    if scenario.layout is not None:
        with scenario.locating():
            builds = [("exact", NetworkFormulas(scenario, scenario.layout).lifetime)]
    for at_best, build in builds:
        if at_best not in curves:
            with suppress(Unsolved):
                curve = checked(lifetime := build(), times)
                kind = lifetime.kind if curve.exact.all() else "approximation"
                curves[at_best] = Curve(lifetime.method, kind, curve.chances.up, curve.errors)
    return list(curves.values())


def _lifetime(conditions: Conditions, answers: Answers) -> None:
    """The measures that end at the first system failure."""
    scenario = conditions.scenario
    times = scenario.simulation.times
    builds = _to_first_failure(scenario)
    solvers: list[Lazy[ToFirstFailure]] = [Lazy(partial(build, conditions)) for build in builds]

    def seek(what: str, *methods: Lazy) -> None:
        if scenario.simulation.horizon is None:
            answers.seek("mean_lifetime sd_lifetime", *(partial(moments, m) for m in methods), what=what)
        if times:
            attempts = (partial(reliability, method, times) for method in methods)
            answers.seek("reliability unreliability", *attempts, what=what)
        answers.seek_quantiles(*methods, what=what)

    seek("exact value", Lazy(partial(IndependentLifetime, conditions)), *solvers)
    if scenario.has_states and scenario.components:
        seek("mixture approximation", Lazy(partial(MixedLifetime, conditions)))
    if scenario.simulation.horizon is None:
        if scenario.has_states:
            answers.seek("time_share", *_asking(solvers, lambda each: each.time_shares()))
        if scenario.components:
            _failures(solvers, answers)


def _failures(solvers: list[Lazy[ToFirstFailure]] | list[Lazy[History]], answers: Answers) -> None:
    """Like members of a standby group take a larger chain to tell apart, which may be refused by itself."""

    def in_banks() -> Iterable[Figure]:
        chain = solvers[0]()
        return chain.failures_in_banks() if isinstance(chain, ChainLifetime | ChainHistory) else ()

    answers.seek("failures", *(partial(lambda solver: solver().failures(), each) for each in solvers))
    if answers.scenario.has_standby and answers.has_exact("failures"):
        answers.seek("failures", in_banks, what="value by component")


def _to_first_failure(scenario: Scenario) -> list[type[ToFirstFailure]]:
    if scenario.operation.surely_starts_down:
        return [DownStart]
    return [ChainLifetime, RenewalLifetime] if scenario.has_states else [ChainLifetime]


def _shape(conditions: Conditions, answers: Answers) -> None:
    """Paths, cuts and their bounds, where one structure holds in all states."""
    if len(conditions.distinct_structures) > 1:
        return
    build = partial(Diagram.of, conditions.distinct_structures[0], conditions.shared)
    shape = Shape(conditions, len(conditions.named), build, conditions.shared)
    lifetime = Lazy(partial(IndependentLifetime, conditions))
    limits = Lazy(partial(renewal.component_limits, conditions))

    def in_the_long_run(names: list[str]) -> Chances:
        return Chances(*np.stack([limits()[name] for name in names], axis=1))

    if times := conditions.scenario.simulation.times:
        shape.bound(
            answers, "reliability", lambda names: lifetime().components(np.array(times), names), times
        )
    if conditions.repaired:
        shape.bound(answers, "limit_availability", in_the_long_run, [None])
    shape.describe(answers)


def _held_states(conditions: Conditions, answers: Answers) -> None:
    """The measures of each operation state, as if it lasted for ever."""
    simulation = conditions.scenario.simulation
    held = HeldStates(conditions)
    if simulation.times:
        answers.seek("reliability", partial(held.reliability, simulation.times), what="value by state")
    if simulation.horizon is None:
        answers.seek("mean_lifetime", held.mean_lifetimes, what="value by state")


def _operation_over_time(conditions: Conditions, answers: Answers) -> None:
    """Where the operation is over the window, and at the given times."""
    scenario = conditions.scenario
    simulation = scenario.simulation
    methods = (operation.StationaryStart, operation.StayChain, RenewalOperation)
    solvers: list[Lazy[Whereabouts]] = [Lazy(partial(method, conditions)) for method in methods]

    def in_states(solver: Lazy) -> Iterator[Figure]:
        return operation.time_in_states(solver().time_shares(), simulation.window)

    if simulation.horizon:
        answers.seek("time_share time_in_state", *(partial(in_states, solver) for solver in solvers))
        normal = partial(operation.normal, conditions, simulation.window)
        answers.seek("time_in_state sd_time_in_state", normal, what="normal approximation")
    if simulation.times and (simulation.horizon or conditions.can_recover or not scenario.has_system):
        answers.seek("state_probability", *_asking(solvers, lambda solver: solver.probabilities()))


def _history(conditions: Conditions, answers: Answers) -> None:
    """The measures that go on past system failures."""
    scenario = conditions.scenario
    simulation = scenario.simulation
    chain = Lazy(partial(ChainHistory, conditions))
    solvers: list[Lazy[History]] = [Lazy(chain)]
    if scenario.has_states:
        solvers.append(Lazy(partial(RenewalHistory, conditions)))
    ask = partial(_asking, solvers)
    if simulation.times and (simulation.horizon or conditions.can_recover):
        by_parts = partial(system.point_availability, conditions)
        answers.seek("point_availability", by_parts, *ask(lambda each: each.point_availability()))
    if simulation.horizon:
        by_parts = partial(system.availability, conditions, simulation.warmup, simulation.horizon)
        by_chain, *by_renewal = ask(lambda each: each.availability())
        answers.seek("availability unavailability", by_chain, by_parts, *by_renewal)
        answers.add_if_solved(partial(_down_time, answers))
        answers.seek("system_failures mean_up_time mean_down_time", *ask(lambda each: each.outages()))
        if scenario.components:
            _failures(solvers, answers)
        if scenario.counts_crews:
            answers.seek("crew_utilisation", *ask(lambda each: each.crew_utilisation()))
        if scenario.limits_crews:
            answers.seek("mean_crew_wait", *ask(lambda each: each.mean_crew_wait()))
        if scenario.demand:
            answers.seek("unserved_volume unserved_share", lambda: chain().shortfalls())
        if scenario.has_capacities:
            answers.seek("mean_capacity", lambda: chain().mean_capacity())
    flows = Lazy(partial(IndependentFlows, conditions))
    # With `p` alone, the long run is how the plant stands from the start.
    is_given_by_p = any(component.p is not None for component in scenario.components.values())
    if conditions.can_recover or (scenario.demand and is_given_by_p):
        _long_run(conditions, flows, solvers, answers)
    if conditions.can_recover or is_given_by_p:
        _long_run_flows(scenario, [flows, chain], answers)
    if conditions.spares and simulation.horizon:
        answers.seek("mean_spare_wait", lambda: chain().mean_spare_waits())
    elif conditions.spares and simulation.is_steady:
        answers.seek("mean_spare_wait", lambda: chain().limit_mean_spare_waits())


def _down_time(answers: Answers) -> Iterator[Figure]:
    window = answers.scenario.simulation.window
    for share in answers.given("unavailability"):
        yield share.as_time("down_time", window)


def _long_run_flows(scenario: Scenario, solvers: list[Lazy], answers: Answers) -> None:
    ask = partial(_asking, solvers)
    if scenario.demand:
        answers.seek("limit_unserved_share", *ask(lambda each: each.limit_unserved_share()))
    if scenario.has_capacities:
        answers.seek("limit_mean_capacity", *ask(lambda each: each.limit_mean_capacity()))
        if scenario.simulation.is_steady and scenario.simulation.horizon is None:  # as that run names it
            limits = answers.given("limit_mean_capacity")
            answers.add_if_solved(lambda: [limit._replace(measure="mean_capacity") for limit in limits])
        answers.seek("capacity_probability", *ask(lambda each: each.capacity_probabilities()))


def _long_run(
    conditions: Conditions, flows: Lazy[IndependentFlows], solvers: list[Lazy[History]], answers: Answers
) -> None:
    scenario = conditions.scenario
    ask = partial(_asking, solvers)

    def limit_by_means() -> Iterable[Figure]:
        return flows().limit_availability() if scenario.demand else renewal.limit_availability(conditions)

    def frequency_by_means() -> Iterable[Figure]:
        return flows().failure_frequency() if scenario.demand else renewal.failure_frequency(conditions)

    answers.seek("limit_availability", limit_by_means, *ask(lambda each: each.limit_availability()))
    if not conditions.can_recover:
        return
    answers.seek("failure_frequency", frequency_by_means, *ask(lambda each: each.failure_frequency()))
    if scenario.simulation.horizon is None:
        seek_mean_spells(answers)
        # Any other run without a horizon gives this measure up to the first system failure.
        if scenario.counts_crews and scenario.simulation.is_steady:
            answers.seek("crew_utilisation", *ask(lambda each: each.limit_crew_utilisation()))


def _asking(solvers: Iterable[Lazy[Built]], ask: Callable[[Built], Iterable[Figure]]) -> list[Attempt]:
    """An attempt for each solver, which is built only when its turn comes."""

    def attempt(solver: Lazy[Built]) -> Iterable[Figure]:
        return ask(solver())

    return [partial(attempt, solver) for solver in solvers]
