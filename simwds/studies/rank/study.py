"""Ranking a scenario's components."""

import time
from typing import Any

from simwds.model import units
from simwds.model.errors import InputError, under
from simwds.model.features import Method, keys_set, keys_set_in, refusal
from simwds.model.scenario import Scenario
from simwds.result import ESTIMATE, Result
from simwds.studies.assumptions import assumptions
from simwds.studies.rank import importance, losses, renewal
from simwds.studies.rank.runs import Ranking, Runs
from simwds.studies.running.study import Progress, RunOptions


def rank(
    scenario: Scenario,
    *,
    budget: float | str | None = None,
    replications: int | None = None,
    seed: int | None = None,
    threads: int | None = None,
    engine: str | None = None,
    cluster: Any = None,
    progress: Progress | None = None,
) -> Result:
    """Components, worst first: by `birnbaum` and `criticality`, or in a network by `loss_avoided`.

    With a `budget`, it also picks the pipes to renew for that much, and simulates the plan beside others.
    """
    began, runs = time.perf_counter(), Runs(RunOptions(threads, engine, cluster), progress)
    scenario = scenario.simulating(replications=replications, seed=seed)
    with under("budget"):
        money = None if budget is None else units.positive(units.number(budget))
    if money is not None and scenario.layout is None:
        raise InputError("only a network has pipes to renew", "Leave the budget out.", ("budget",))
    with scenario.locating():
        _check_features(scenario)
        if scenario.layout is None:
            ranking = importance.ranking(scenario, runs, replications)
        else:
            ranking = _of_network(scenario, runs, money)
    return Result.about(
        scenario,
        "rank",
        ranking.rows,
        [*["scenario"] * ("scenario" in ranking.rows), *ESTIMATE, *ranking.rows.filter(["method", "kind"])],
        **({"seed": scenario.simulation.seed, **runs.facts} if runs.events else {}),
        seconds=round(time.perf_counter() - began, 3),
        findings=ranking.findings,
        notes=[*ranking.notes, *assumptions(scenario)],
    )


def _check_features(scenario: Scenario) -> None:
    keys = keys_set(scenario)
    if scenario.network and scenario.network.renewed:
        keys |= keys_set_in([scenario.network.renewed])
    if reason := refusal(Method.RANK, keys):
        raise InputError(f"it cannot be ranked: {reason}", "Try changes one by one with `simwds compare`.")


def _of_network(scenario: Scenario, runs: Runs, budget: float | None) -> Ranking:
    if not scenario.has_system:
        raise InputError("pipes with no from and to lose no water", "Give them their ends.", ("network",))
    if scenario.simulation.horizon is None:
        cause = "a network is ranked by the water lost over a window"
        raise InputError(cause, "Give the simulation a horizon.", ("simulation", "horizon"))
    if budget is None:
        return losses.ranking(scenario, runs)
    candidates = renewal.Candidates.of(scenario)
    runs.expected = 4  # one to choose the pipes, one with none renewed, and one for each plan
    ranking = losses.ranking(scenario, runs)
    ranking = ranking._replace(rows=ranking.rows.assign(scenario="as written"))
    return ranking if runs.partial else ranking.then(renewal.ranking(candidates, budget, ranking.rows, runs))
