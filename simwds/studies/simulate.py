"""Simulating a scenario."""

import os
import time
from collections.abc import Sequence
from pathlib import Path

from simwds.engine.cautions import cautions
from simwds.engine.estimates import estimates
from simwds.engine.processes.engine import UserProcess
from simwds.engine.runner import spans
from simwds.engine.summary import Summary
from simwds.model.scenario import Scenario
from simwds.result import ESTIMATE, Result
from simwds.studies.assumptions import assumptions
from simwds.studies.running import Means, Progress, gather
from simwds.studies.samples import sample_writer


def simulate(
    scenario: Scenario,
    *,
    replications: int | None = None,
    seed: int | None = None,
    threads: int | None = None,
    engine: str | None = None,
    processes: Sequence[UserProcess] = (),
    samples: str | os.PathLike[str] | None = None,
    progress: Progress | None = None,
) -> Result:
    """Estimates every measure, each with a standard error and a 95% interval.

    `processes` are your own simpy processes, which need the simpy engine. `samples` names a CSV file to get
    a row for each replication. Ctrl-C returns what there is so far, with `attrs["partial"]` set.
    """
    scenario = scenario.simulating(replications=replications, seed=seed)
    wanted, began = scenario.simulation.replications, time.perf_counter()
    with Means(threads, engine, processes, whole_histories=samples is not None).running(scenario) as runner:
        pilot = runner.pilot()
        summary = Summary(runner.engine.plan, pilot.centre, sampled=samples is not None)
        blocks = runner.blocks(spans(0, wanted, pilot.block_size), pilot.centre, summary.kept_columns)
        with sample_writer(None if samples is None else Path(samples), summary.outcomes) as write:
            try:
                gather(blocks, summary.add, write, lambda block: progress and progress(block.stop, wanted))
            except KeyboardInterrupt:
                if not summary.tallies.count:
                    raise
    rows, done = estimates(summary), summary.tallies.count
    notes = [f"Partial: stopped after {done:,} of {wanted:,} replications."] * (done < wanted)
    return Result.about(
        scenario,
        "run",
        rows,
        ESTIMATE,
        seed=scenario.simulation.seed,
        replications=done,
        events=summary.tallies.events,
        seconds=round(time.perf_counter() - began, 3),
        partial=done < wanted,
        notes=[*notes, *cautions(summary.plan, rows, done), *assumptions(scenario)],
        curve=None if summary.plan.is_corrected else summary.lifetime_curve(),
    )
