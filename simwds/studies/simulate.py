"""Simulating a scenario."""

from collections.abc import Sequence

import numpy as np

from simwds.engine.estimation.cautions import cautions
from simwds.engine.estimation.estimates import estimates
from simwds.engine.estimation.over_draws import OverDraws
from simwds.engine.processes.engine import UserProcess
from simwds.engine.running.cluster import Cluster
from simwds.readers.scenario import ScenarioLike
from simwds.result import ESTIMATE, Fields, Result
from simwds.studies import timeline
from simwds.studies.assumptions import assumptions
from simwds.studies.running.options import RunOptions
from simwds.studies.running.study import FilePath, Progress, Study
from simwds.studies.running.watching import OutOfTimeError
from simwds.studies.steady.result import steady_result
from simwds.studies.sweep.points import Sweep
from simwds.studies.sweep.results import joined
from simwds.studies.sweep.runs import run_at_each
from simwds.studies.sweep.values import Vary

CUT_SHORT = (
    "The time limit came before any replication had ended, and one that is cut short does not count. With a "
    "checkpoint, the same command goes on from there. For long-run values, `method: steady` counts all "
    "that is run."
)


def simulate(
    scenario: ScenarioLike,
    *,
    vary: Vary | None = None,
    replications: int | None = None,
    seed: int | None = None,
    precision: float | str | None = None,
    time_limit: float | str | None = None,
    threads: int | None = None,
    engine: str | None = None,
    cluster: Cluster = None,
    processes: Sequence[UserProcess] = (),
    samples: FilePath | None = None,
    checkpoint: FilePath | None = None,
    progress: Progress | None = None,
) -> Result:
    """Estimates every measure, each with a standard error and a 95% interval.

    With a precision, `replications` is the most that it may take. `processes` are your own simpy processes,
    which need the simpy engine. `samples` names a CSV file to get a row for each replication, and
    `checkpoint` a file to save to and go on from. Ctrl-C returns what there is, with `attrs["partial"]` set.
    `vary` repeats it for each combination of values, as in `{"crews": [1, 2]}`.
    """
    sweep = Sweep.of(scenario, vary)
    study = Study(
        sweep.first,
        RunOptions(threads, engine, cluster, processes),
        replications=replications,
        seed=seed,
        precision=precision,
        time_limit=time_limit,
        checkpoint=checkpoint,
        samples=samples,
        progress=progress,
    )
    if sweep.varied:
        results = run_at_each(sweep, study, own_run)
        return joined(sweep, results, study.facts, study.notes)
    result = own_run(study, with_timeline=True)
    result.attrs["notes"] = [*study.notes, *result.notes]
    return result


def own_run(study: Study, with_timeline: bool = False) -> Result:
    """The run of the study's scenario as it is written, with its own precision and time limit."""
    scenario = study.scenario
    simulation = scenario.simulation
    if simulation.is_steady:
        result = steady_result(study, scenario)
        if with_timeline:
            result.attrs |= timeline.of_run(scenario, np.zeros(0), study.options.processes)
        return result
    try:
        summary, stopping = study.run(
            scenario, precision=simulation.precision, time_limit=simulation.time_limit, samples=study.samples
        )
    except OutOfTimeError:
        study.is_partial = True
        return Result.about(scenario, "run", [], ESTIMATE, **study.facts, notes=[CUT_SHORT], curve=None)
    curve = None if summary.plan.is_corrected else summary.lifetime_curve()
    notes: list[str] = []
    fields: Fields = {"curve": curve}
    if summary.by_draw:
        over_draws = OverDraws(summary)
        rows, notes = over_draws.rows, over_draws.notes
        fields = {"draws": over_draws.count, "curve": curve and over_draws.with_band(curve)}
    else:
        rows = estimates(summary)
    if with_timeline and scenario.demand:
        fields |= timeline.of_run(summary.plan.scenario, summary.lifetimes, study.options.processes)
    done = summary.tallies.count
    ending = [f"Partial: stopped after {done:,} replications."] if study.is_partial else stopping.notes(done)
    return Result.about(
        scenario,
        "run",
        rows,
        list(rows.columns),
        **study.facts,
        notes=[*ending, *notes, *cautions(summary.plan, rows, done), *assumptions(scenario)],
        **fields,
    )
