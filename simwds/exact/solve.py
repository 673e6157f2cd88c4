"""Every figure that a formula gives for a scenario: which methods are tried for each, and in what order."""

from contextlib import suppress
from functools import partial
from typing import NamedTuple

import numpy as np

from simwds.exact import independent, occupation, renewal, semi_markov
from simwds.exact.answers import Answers
from simwds.exact.conditions import Conditions
from simwds.exact.figures import Once, Unsolved, checked, moments, reliability
from simwds.exact.independent import IndependentLifetime
from simwds.exact.markov import ChainHistory, ChainLifetime
from simwds.exact.markov_renewal import RenewalLifetime
from simwds.exact.mixture import HeldStates, MixedLifetime
from simwds.model.description import Array
from simwds.model.scenario import Scenario
from simwds.result import Result

EXACT_LIFETIMES = (IndependentLifetime, ChainLifetime, RenewalLifetime)


class Curve(NamedTuple):
    method: str
    kind: str
    values: Array
    errors: Array  # absolute; 0 where the method makes no estimate of them


def solve(scenario: Scenario) -> Result:
    """Exact values and approximations, each labelled. The notes name what has no formula, and why."""
    conditions, answers = Conditions(scenario), Answers(scenario)
    _lifetime(conditions, answers)
    _history(conditions, answers)
    if scenario.has_states:
        _states(conditions, answers)
        answers.seek("embedded_probability", partial(semi_markov.embedded_probabilities, conditions))
        answers.seek("mean_sojourn", partial(semi_markov.mean_sojourns, conditions))
        answers.seek("limit_probability", partial(semi_markov.limit_probabilities, conditions))
    return answers.result()


def reliability_curves(scenario: Scenario, times: Array) -> list[Curve]:
    """R(t) at ascending times in seconds: the system's own curve if a method gives it, then the mixture's.

    The first is an approximation if it falls short of exact at any one time, and `errors` says by how much.
    """
    conditions, times = Conditions(scenario), np.asarray(times, float)
    curves: dict[str, Curve] = {}
    for method in (*EXACT_LIFETIMES, MixedLifetime) if scenario.has_states else EXACT_LIFETIMES:
        if method.kind not in curves:
            with suppress(Unsolved):
                curve = checked(method(conditions), times)
                kind = method.kind if curve.exact.all() else "approximation"
                curves[method.kind] = Curve(method.method, kind, curve.chances.up, curve.errors)
    return list(curves.values())


def _lifetime(conditions: Conditions, answers: Answers) -> None:
    """The measures that end at the first system failure."""
    scenario, times = conditions.scenario, conditions.scenario.simulation.times
    chain = Once(partial(ChainLifetime, conditions))
    switching = Once(partial(RenewalLifetime, conditions))
    solvers: list[Once] = [chain, switching] if scenario.has_states else [chain]

    def seek(what: str, *methods: Once) -> None:
        if scenario.simulation.horizon is None:
            attempts = [partial(lambda method: moments(method()), method) for method in methods]
            answers.seek("mean_lifetime sd_lifetime", *attempts, what=what)
        if times:
            attempts = [partial(lambda method: reliability(method(), times), method) for method in methods]
            answers.seek("reliability unreliability", *attempts, what=what)

    seek("exact value", Once(partial(IndependentLifetime, conditions)), *solvers)
    if scenario.has_states:
        seek("mixture approximation", Once(partial(MixedLifetime, conditions)))
    if scenario.simulation.horizon is None:
        if scenario.has_states:
            answers.seek("time_share", lambda: chain().time_shares(), lambda: switching().time_shares())
        answers.seek("failures", *(partial(lambda solver: solver().failures(), solver) for solver in solvers))


def _states(conditions: Conditions, answers: Answers) -> None:
    """The measures of each operation state."""
    simulation, held = conditions.scenario.simulation, HeldStates(conditions.scenario)
    if simulation.times:
        answers.seek("reliability", partial(held.reliability, simulation.times), what="value by state")
    if simulation.horizon is None:
        answers.seek("mean_lifetime", held.mean_lifetimes, what="value by state")
        return
    window = simulation.horizon - simulation.warmup
    answers.seek("time_in_state", partial(occupation.from_shares, answers.given("time_share"), window))
    normal = partial(occupation.normal, conditions, window)
    answers.seek("time_in_state sd_time_in_state", normal, what="normal approximation")
    if simulation.times:
        stationary = partial(occupation.stationary_probabilities, conditions)
        answers.seek(
            "state_probability", stationary, lambda: occupation.StayChain(conditions).probabilities()
        )


def _history(conditions: Conditions, answers: Answers) -> None:
    """The measures of a system that runs on past its failures."""
    scenario, simulation = conditions.scenario, conditions.scenario.simulation
    chain = Once(partial(ChainHistory, conditions))
    if simulation.times and (simulation.horizon or conditions.repaired):
        by_parts = partial(independent.point_availability, conditions)
        answers.seek("point_availability", by_parts, lambda: chain().point_availability())
    if simulation.horizon:
        by_parts = partial(independent.availability, conditions, simulation.warmup, simulation.horizon)
        answers.seek("availability unavailability", lambda: chain().availability(), by_parts)
        answers.seek("system_failures mean_up_time mean_down_time", lambda: chain().outages())
        if scenario.has_states:
            stationary = partial(semi_markov.time_shares, conditions)
            answers.seek("time_share", stationary, lambda: occupation.StayChain(conditions).time_shares())
        answers.seek("failures", lambda: chain().failures())
        if crews := scenario.crews:
            answers.seek("crew_utilisation mean_crew_wait", lambda: chain().crew_work(crews))
    if conditions.repaired:
        by_means = partial(renewal.limit_availability, conditions)
        answers.seek("limit_availability", by_means, lambda: chain().limit_availability())
