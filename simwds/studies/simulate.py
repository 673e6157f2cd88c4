"""Simulating a scenario."""

import os
import time
from collections.abc import Sequence
from contextlib import nullcontext
from itertools import takewhile
from pathlib import Path
from typing import Any

from simwds.atomic import NOT_WRITTEN, check_apart
from simwds.engine.estimation.cautions import cautions
from simwds.engine.estimation.estimates import estimates
from simwds.engine.estimation.summary import Summary
from simwds.engine.processes.engine import UserProcess
from simwds.engine.running.runner import Runner, spans
from simwds.engine.tallies import Block
from simwds.model.errors import InputError
from simwds.model.scenario import Scenario
from simwds.readers.scenario import files_read
from simwds.result import ESTIMATE, Result
from simwds.studies.assumptions import assumptions
from simwds.studies.running.checkpoint import Checkpoint
from simwds.studies.running.samples import Samples
from simwds.studies.running.stopping import Stopping
from simwds.studies.running.study import Progress, RunOptions, gather


def simulate(
    scenario: Scenario,
    *,
    replications: int | None = None,
    seed: int | None = None,
    precision: float | str | None = None,
    time_limit: float | str | None = None,
    threads: int | None = None,
    engine: str | None = None,
    cluster: Any = None,
    processes: Sequence[UserProcess] = (),
    samples: str | os.PathLike[str] | None = None,
    checkpoint: str | os.PathLike[str] | None = None,
    progress: Progress | None = None,
) -> Result:
    """Estimates every measure, each with a standard error and a 95% interval.

    With a precision, `replications` is the most that it may take. `processes` are your own simpy processes,
    which need the simpy engine. `samples` names a CSV file to get a row for each replication, and
    `checkpoint` a file to save to and go on from. Ctrl-C returns what there is, with `attrs["partial"]` set.
    """
    began = time.perf_counter()
    scenario = scenario.simulating(
        replications=replications, seed=seed, precision=precision, time_limit=time_limit
    )
    if checkpoint is not None and (samples is not None or processes):
        raise InputError("it cannot hold samples or your own processes", "Leave one out.", ("checkpoint",))
    outputs = {"samples": samples, "checkpoint": checkpoint}
    for read in files_read(scenario):
        check_apart(read, [(keyword, Path(path)) for keyword, path in outputs.items() if path is not None])
    stopping = Stopping(scenario.simulation, most=replications)
    saved = None if checkpoint is None else Checkpoint(Path(checkpoint), scenario)
    options = RunOptions(threads, engine, cluster, processes, whole_histories=samples is not None)
    with options.running(scenario.simulating(replications=saved.planned) if saved else scenario) as runner:
        summary, partial, unwritten = _summarised(
            runner, stopping, None if samples is None else Path(samples), saved, progress
        )
    rows, done = estimates(summary), summary.tallies.count
    notes = [f"Partial: stopped after {done:,} replications."] if partial else stopping.notes(done)
    notes += [f"{NOT_WRITTEN}{failure}" for failure in unwritten] + (saved.notes if saved else [])
    return Result.about(
        scenario,
        "run",
        rows,
        ESTIMATE,
        seed=scenario.simulation.seed,
        replications=done,
        events=summary.tallies.events,
        seconds=round(time.perf_counter() - began, 3),
        partial=partial,
        notes=[*notes, *cautions(summary.plan, rows, done), *assumptions(scenario)],
        curve=None if summary.plan.is_corrected else summary.lifetime_curve(),
    )


def _summarised(
    runner: Runner,
    stopping: Stopping,
    samples: Path | None,
    saved: Checkpoint | None,
    progress: Progress | None,
) -> tuple[Summary, bool, list[InputError]]:
    """The run's summary, whether Ctrl-C cut it short, and what kept its own files from being written."""
    pilot = saved.pilot(runner.pilot) if saved else runner.pilot()
    summary, partial = Summary(runner.engine.plan, pilot.centre, sampled=samples is not None), False
    if saved:
        saved.restore(summary, stopping.most)

    table = None if samples is None else Samples(samples, summary.outcomes)

    def take(block: Block) -> None:
        is_whole = block.stop - block.first == pilot.block_size
        if saved:
            saved.save(summary, pilot, only_if_due=is_whole)
        summary.add(block)
        if table:
            table.write(block)
        if progress:
            progress(block.stop, max(stopping.expected, block.stop))

    to_run = spans(summary.tallies.count, stopping.most, pilot.block_size)
    with table or nullcontext():
        try:
            blocks = runner.blocks(to_run, pilot.centre, summary.kept_columns)
            gather(takewhile(lambda _: not stopping.is_reached(summary), blocks), take)
            stopping.is_reached(summary)
        except KeyboardInterrupt:
            if not summary.tallies.count:
                raise
            partial = True
        finally:  # A run that ends in an error, as when its cluster is lost, keeps what it has too.
            if saved and summary.tallies.count and summary.tallies.count % pilot.block_size == 0:
                saved.save(summary, pilot)
    return summary, partial, [file.failure for file in (table, saved) if file and file.failure]
