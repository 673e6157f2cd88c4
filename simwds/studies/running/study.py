"""The one way to run. Every command that simulates makes its runs here."""

import math
import os
import sys
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager, nullcontext
from dataclasses import replace
from pathlib import Path
from typing import NamedTuple

from simwds.atomic import NOT_WRITTEN, check_apart
from simwds.engine.estimation.summary import SectionedSummary, Summary
from simwds.engine.running.runner import Pilot, Runner
from simwds.model.drawn import draws_of
from simwds.model.errors import InputError, joined
from simwds.model.scenario import Scenario
from simwds.readers.scenario import ScenarioLike, as_scenario, files_read
from simwds.studies.paired.differences import SectionedRun
from simwds.studies.running.checkpoint import Checkpoint, CheckpointError, RunKey
from simwds.studies.running.options import RunOptions
from simwds.studies.running.samples import Samples
from simwds.studies.running.stopping import Stopping
from simwds.studies.running.watching import OutOfTimeError, Watch, uninterrupted

Progress = Callable[[float, int], None]
"""Told how many replications are done, and of how many, over all the runs of a study.

A long replication counts for the share of it that has been run.
"""

FilePath = str | os.PathLike[str]


class Run(NamedTuple):
    summary: Summary
    stopping: Stopping  # which knows why it ended


class SideBySide(NamedTuple):
    deadline: float
    checkpoint: Checkpoint | None
    report: Callable[[float], None]  # It is told the share of the run that is done.


class Study:
    """Runs made one after another, which share a time limit, a checkpoint, a progress count and Ctrl-C.

    A run made by `run` may end at any block. One made by `in_sections` is whole, or else it raises what
    `until_stopped` catches.
    """

    def __init__(
        self,
        scenario: ScenarioLike,
        options: RunOptions,
        *,
        replications: int | None = None,
        seed: int | None = None,
        precision: float | str | None = None,
        time_limit: float | str | None = None,
        checkpoint: FilePath | None = None,
        samples: FilePath | None = None,
        progress: Progress | None = None,
    ) -> None:
        self._began = time.monotonic()
        self.overrides = {
            "replications": replications,
            "seed": seed,
            "precision": precision,
            "time_limit": time_limit,
        }
        self.scenario = as_scenario(scenario).simulating(**self.overrides)
        self.options = options
        self.samples = None if samples is None else Path(samples)
        # These two are the arguments alone. The scenario's own keys hold only for the run of `simulate`.
        simulation = self.scenario.simulation
        self.precision = None if precision is None else simulation.precision
        self._time_limit = None if time_limit is None else simulation.time_limit
        self._has_most = replications is not None
        self._progress = progress
        self.expected_runs = 1
        self.finished_runs = 0
        self.replications = 0  # of the latest run
        self.events = 0
        self.is_partial = False
        self._finished_replications = 0
        self._precise_count: int | None = None
        self._notes: list[str] = []
        if checkpoint is not None and (samples is not None or options.processes):
            raise InputError(
                "it cannot hold samples or your own processes", "Leave one out.", ("checkpoint",)
            )
        outputs = {"samples": samples, "checkpoint": checkpoint}
        for read in files_read(self.scenario):
            check_apart(
                read, [(keyword, Path(path)) for keyword, path in outputs.items() if path is not None]
            )
        self._checkpoint = None if checkpoint is None else Checkpoint(Path(checkpoint), self.scenario)

    def run(
        self,
        scenario: Scenario,
        name: str = "",
        *,
        precision: float | None = None,
        time_limit: float | None = None,
        options: RunOptions | None = None,
        samples: Path | None = None,
        summarising: type[Summary] = Summary,
    ) -> Run:
        """Runs to the scenario's replications, or to a precision. Ctrl-C keeps what there is, if anything.

        If the time limit comes before any replication has ended, it raises what `until_stopped` catches.
        `name` tells the run from others in the checkpoint whose scenarios have the same fingerprint.
        """
        options = replace(options or self.options, whole_histories=samples is not None)
        most = None if precision and not self._has_most else scenario.simulation.replications
        stopping = Stopping(most, precision, min(self._deadline, time.monotonic() + (time_limit or math.inf)))
        key = self._key_of(scenario, name)
        planned = self._checkpoint.planned(key) if self._checkpoint else None
        scenario = scenario.simulating(replications=planned)
        with options.running(scenario) as runner, self._watched(runner, stopping, key) as watch:
            pilot = (self._checkpoint and self._checkpoint.long_pilot(key)) or runner.pilot()
            summary = summarising(runner.engine.plan, pilot.centre, sampled=samples is not None)
            table = None if samples is None else Samples(samples, summary.outcomes)
            with table or nullcontext():
                try:
                    self._fill(summary, runner, pilot, stopping, key, watch, table)
                except OutOfTimeError:
                    if not summary.tallies.count:
                        raise
                except KeyboardInterrupt:
                    if not summary.tallies.count:
                        raise
                    self.is_partial = True
        if table and table.failure:
            self._notes.append(f"{NOT_WRITTEN}{table.failure}")
        if precision and not (stopping.is_late or stopping.is_in_vain):
            self._precise_count = summary.tallies.count
        self._count(summary)
        return Run(summary, stopping)

    def in_sections(
        self, scenario: Scenario, name: str = "", count_for: Callable[[Pilot, int], int] | None = None
    ) -> SectionedRun:
        """A run to pair with others. With a precision, the first of them sets the replications of all.

        `count_for` is given the run's pilot and its replications, and returns how many to run instead.
        """
        if self.precision and self._precise_count is None:
            self._find_precise_count(scenario, name)
        planned = scenario.simulation.replications
        count = self._precise_count or planned
        key = self._key_of(scenario, name)
        stopping = Stopping(count, None, self._deadline)
        with (
            self.options.running(scenario) as runner,
            self._watched(runner, stopping, key, saves=False) as watch,
        ):
            pilot = runner.pilot()
            count = count_for(pilot, count) if count_for else count
            summary = SectionedSummary(runner.engine.plan, pilot.centre, count)
            stopping.most = stopping.expected = count
            key = key._replace(sections=f"{count} of {planned}")
            self._fill(summary, runner, pilot, stopping, key, watch)
            if stopping.is_late:
                raise OutOfTimeError
            run = SectionedRun.of(summary)
        self._count(summary)
        return run

    def turn_to(self, scenario: Scenario, left: int) -> None:
        """Goes on to the next of the `left` points of a sweep, inside `until_stopped`."""
        if self.finished_runs:
            self.require_time()
        self.scenario = scenario.simulating(**self.overrides)
        self.expected_runs = self.finished_runs + left

    @property
    def most_replications(self) -> float:
        """Of any run. A precision sets no limit of its own."""
        return math.inf if self.precision and not self._has_most else self.scenario.simulation.replications

    def draws_used(self, scenario: Scenario) -> dict[str, int]:
        """The attribute of a result under doubt."""
        if not scenario.drawing:
            return {}
        count = draws_of(scenario).count
        return {"draws": min(count, self.replications or count)}

    def require_time(self) -> None:
        """For work that is no run, inside `until_stopped`."""
        if time.monotonic() > self._deadline:
            raise OutOfTimeError

    @property
    def has_checkpoint(self) -> bool:
        return self._checkpoint is not None

    @contextmanager
    def side_by_side(self, replications: int, time_limit: float | None) -> Iterator[SideBySide]:
        """For a run whose replications all go on at once, and which sees to its own ending."""
        deadline = min(self._deadline, time.monotonic() + (time_limit or math.inf))
        yield SideBySide(
            deadline, self._checkpoint, lambda share: self._report(share * replications, replications)
        )
        self.finished_runs += 1
        self.replications = replications
        self._finished_replications += replications

    @contextmanager
    def until_stopped(self) -> Iterator[None]:
        """Ctrl-C or the time limit ends the block, and makes the study partial. The checkpoint is saved."""
        try:
            yield
        except KeyboardInterrupt:
            self.is_partial = True
        except OutOfTimeError:
            self.is_partial = True
            self._notes.append("The time limit came before all the runs were made.")
        finally:
            self._save()

    def require_whole(self, stopping: Stopping) -> None:
        """For a run that others build on, inside `until_stopped`."""
        if self.is_partial:
            raise KeyboardInterrupt
        if stopping.is_late:
            raise OutOfTimeError

    @property
    def facts(self) -> dict[str, object]:
        """The attributes that every study's result has."""
        return {
            "seed": self.scenario.simulation.seed,
            "replications": self.replications,
            "events": self.events,
            "seconds": round(time.monotonic() - self._began, 3),
            "partial": self.is_partial,
        }

    @property
    def notes(self) -> list[str]:
        """On how the runs ended, and on the study's own files."""
        if not self._checkpoint:
            return self._notes
        unwritten = [f"{NOT_WRITTEN}{self._checkpoint.failure}"] if self._checkpoint.failure else []
        return [*self._notes, *unwritten, *self._checkpoint.notes]

    def note_unused_keys(self) -> None:
        """For a study that goes by its arguments alone."""
        arguments = {"precision": self.precision, "time_limit": self._time_limit}
        if unused := [
            key for key, given in arguments.items() if getattr(self.scenario.simulation, key) and not given
        ]:
            flags = [f"--{key.replace('_', '-')}" for key in unused]
            self._notes.append(
                f"Only run and validate use the scenario's {joined(unused)}. Here, give {joined(flags)}."
            )

    @property
    def _deadline(self) -> float:
        return self._began + (self._time_limit or math.inf)

    def _key_of(self, scenario: Scenario, name: str) -> RunKey:
        return self._checkpoint.key_of(scenario, name) if self._checkpoint else RunKey()

    def _find_precise_count(self, scenario: Scenario, name: str) -> None:
        """It takes a run of its own, because sections cannot be cut until their total is known."""
        self.expected_runs += 1
        summary, stopping = self.run(scenario, name, precision=self.precision)
        self.require_whole(stopping)
        [ending] = stopping.notes(summary.tallies.count)
        if stopping.is_in_vain:
            cause = f"{summary.tallies.count:,} replications saw nothing to be precise about"
            raise InputError(cause, "Give a number of replications instead.", ("precision",))
        self._notes.append(f"A run of the baseline set the replications of every run. {ending}")

    @contextmanager
    def _watched(
        self, runner: Runner, stopping: Stopping, key: RunKey, saves: bool = True
    ) -> Iterator[Watch]:
        """Follows the run's long replications, and keeps them in the checkpoint however it ends."""

        def report(done: float) -> None:
            self._report(done, stopping.expected)

        runner.watch = watch = Watch(runner.engine, stopping, self._checkpoint, key, report)
        try:
            yield watch
        finally:
            if not isinstance(sys.exception(), CheckpointError):
                watch.keep()
                if saves:
                    self._save()

    def _fill(
        self,
        summary: Summary,
        runner: Runner,
        pilot: Pilot,
        stopping: Stopping,
        key: RunKey,
        watch: Watch,
        table: Samples | None = None,
    ) -> None:
        """Adds blocks to the summary, after those in the checkpoint, until the run should stop."""
        checkpoint = self._checkpoint
        if checkpoint:
            pilot = checkpoint.restore(key, summary, pilot)
            if (saved := summary.tallies.count) > stopping.most:
                cause = f"it holds {saved:,} replications, more than the {stopping.most:,} asked for"
                raise InputError(cause, "Ask for as many or more.", file=str(checkpoint.path))
        if stopping.is_reached(summary):
            return
        watch.done = summary.tallies.count
        spans = summary.spans_left(stopping.most, pilot.block_size)
        try:
            for block in runner.blocks(spans, pilot.centre, summary.kept_columns):
                with uninterrupted():
                    if checkpoint and not summary.can_resume_at(block.stop, pilot.block_size):
                        checkpoint.keep(key, summary, pilot)
                    summary.add(block)
                    if table:
                        table.write(block)
                    watch.done = block.stop
                    # The watch may save at any moment, and has just let go of that replication's state.
                    if checkpoint and (checkpoint.is_due or runner.engine.midway.has_advanced):
                        checkpoint.keep(key, summary, pilot)
                    if checkpoint and checkpoint.is_due:
                        watch.keep()
                        checkpoint.save()
                    self._report(block.stop, max(stopping.expected, block.stop))
                if stopping.is_reached(summary):
                    break
        finally:  # A run that ends in an error, as when its cluster is lost, keeps what it has too.
            if checkpoint and summary.tallies.count:
                checkpoint.keep(key, summary, pilot)

    def _save(self) -> None:
        if self._checkpoint:
            self._checkpoint.save()

    def _report(self, done: float, of: int) -> None:
        if self._progress:
            runs_left = max(self.expected_runs - self.finished_runs, 1)
            self._progress(self._finished_replications + done, self._finished_replications + runs_left * of)

    def _count(self, summary: Summary) -> None:
        self.finished_runs += 1
        self.replications = summary.tallies.count
        self.events += summary.tallies.events
        self._finished_replications += summary.tallies.count


def ends_the_study(error: InputError) -> bool:
    """Whether the fault is with the cluster or the checkpoint, and so would meet any other run too."""
    return isinstance(error, CheckpointError) or error.key == ("cluster",)
