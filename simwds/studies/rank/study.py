"""Ranking a scenario's components."""

from functools import partial

import pandas as pd

from simwds.engine.running.cluster import Cluster
from simwds.model import units
from simwds.model.drawn import with_draws
from simwds.model.errors import InputError, under
from simwds.model.features import Method, keys_set, keys_set_in, refusal
from simwds.model.scenario import Scenario
from simwds.readers.scenario import ScenarioLike
from simwds.result import ESTIMATE, Result
from simwds.studies.assumptions import assumptions
from simwds.studies.paired.true_differences import PLAUSIBLE
from simwds.studies.rank import importance, leaders, losses, plant, renewal, spares
from simwds.studies.rank.ranking import AS_WRITTEN, Ranking
from simwds.studies.running.options import RunOptions
from simwds.studies.running.study import FilePath, Progress, Study
from simwds.studies.steady.suiting import refuse_steady


def rank(
    scenario: ScenarioLike,
    *,
    budget: float | str | None = None,
    replications: int | None = None,
    seed: int | None = None,
    precision: float | str | None = None,
    time_limit: float | str | None = None,
    threads: int | None = None,
    engine: str | None = None,
    cluster: Cluster = None,
    checkpoint: FilePath | None = None,
    progress: Progress | None = None,
) -> Result:
    """Components, worst first: by `birnbaum` and `criticality`, or where water is wanted by `loss_avoided`.

    For each kind of spare, it gives what one more in stock would save.
    Where valves may stick, `stuck_loss_avoided` lists those to exercise first.
    With a `budget`, it also picks the pipes to renew for that much, and simulates the plan beside others.
    Under doubt, `chance_first` and `chance_leading` say which leaders stay leaders.
    The keywords from `replications` on are those of `simulate`, and cover all the runs.
    """
    study = Study(
        scenario,
        RunOptions(threads, engine, cluster),
        replications=replications,
        seed=seed,
        precision=precision,
        time_limit=time_limit,
        checkpoint=checkpoint,
        progress=progress,
    )
    refuse_steady(study.scenario, "rank")
    study.note_unused_keys()
    [scenario] = with_draws([study.scenario], study.most_replications)
    with under("budget"):
        money = None if budget is None else units.positive(units.number(budget))
    if money is not None and scenario.layout is None:
        raise InputError("only a network has pipes to renew", "Leave the budget out.", ("budget",))
    ranking = Ranking(
        pd.DataFrame(columns=list(ESTIMATE)), [], ["Partial: stopped before anything was ranked."]
    )
    written = None
    with scenario.locating(), study.until_stopped():
        _check_features(scenario)
        if scenario.demand:
            _require_a_window(scenario, "a plant with a demand")
            ranking, written = plant.ranking(scenario, study)
        elif scenario.layout is None:
            ranking = importance.ranking(scenario, study, replications)
        else:
            ranking = _of_network(scenario, study, money)
        if not study.is_partial:
            ranking = ranking.then(spares.ranking(scenario, study, written))
    if "scenario" in ranking.rows:
        ranking = ranking._replace(rows=ranking.rows.fillna({"scenario": AS_WRITTEN}))
    plan_column = ["scenario"] if "scenario" in ranking.rows else []
    in_doubt = ranking.rows.filter([*PLAUSIBLE, *leaders.CHANCES, "chance_lower"])
    is_simulated = study.finished_runs or study.is_partial
    return Result.about(
        scenario,
        "rank",
        ranking.rows,
        [*plan_column, *ESTIMATE, *in_doubt, *ranking.rows.filter(["method", "kind", "kind_in_a_draw"])],
        **(study.facts if is_simulated else {"seconds": study.facts["seconds"]}),
        **study.draws_used(scenario),
        findings=ranking.findings,
        notes=[*dict.fromkeys(ranking.notes), *study.notes, *assumptions(scenario)],
    )


def _check_features(scenario: Scenario) -> None:
    if not scenario.fleet.names:
        remedy = "To see which sojourn matters most, use `simwds stress`."
        raise InputError("there are none to rank", remedy, ("components",))
    keys = keys_set(scenario)
    if scenario.network and scenario.network.renewed:
        keys |= keys_set_in([scenario.network.renewed])
    if reason := refusal(Method.RANK, keys):
        raise InputError(f"it cannot be ranked: {reason}", "Try changes one by one with `simwds compare`.")


def _require_a_window(scenario: Scenario, what: str) -> None:
    if scenario.simulation.horizon is None:
        cause = f"{what} is ranked by the water lost over a window"
        raise InputError(cause, "Give the simulation a horizon.", ("simulation", "horizon"))


def _of_network(scenario: Scenario, study: Study, budget: float | None) -> Ranking:
    if not scenario.has_system:
        raise InputError(
            "pipes with no from and to lose no water",
            "Give them their ends, or a layer its `sources`.",
            ("network",),
        )
    _require_a_window(scenario, "a network")
    if budget is None:
        return losses.ranking(scenario, study)
    candidates = renewal.Candidates.of(scenario)
    study.expected_runs = 4  # one to choose the pipes, one with none renewed, and one for each plan
    ranking = losses.ranking(scenario, study, partial(renewal.by_loss, candidates, budget))
    ranking = ranking._replace(rows=ranking.rows.assign(scenario=AS_WRITTEN))
    return (
        ranking
        if study.is_partial
        else ranking.then(renewal.ranking(candidates, budget, ranking.rows, study))
    )
