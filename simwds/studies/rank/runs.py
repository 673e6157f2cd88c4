"""The runs that a ranking takes, and what it makes of them."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Any, NamedTuple

import pandas as pd

from simwds.engine.estimation.cautions import cautions
from simwds.engine.estimation.estimates import estimates
from simwds.engine.estimation.summary import Summary
from simwds.engine.running.runner import spans
from simwds.engine.tallies import Block
from simwds.model.scenario import Scenario
from simwds.studies.paired.differences import SectionedRun, run_in_sections, with_unseen
from simwds.studies.running.study import Progress, RunOptions, gather, reporter


class Ranking(NamedTuple):
    rows: pd.DataFrame
    findings: list[str]
    notes: list[str]

    def then(self, other: "Ranking") -> "Ranking":
        rows = pd.concat([part for part in (self.rows, other.rows) if len(part)], ignore_index=True)
        return Ranking(rows, self.findings + other.findings, self.notes + other.notes)


@dataclass
class Runs:
    """Makes runs one after another, and counts them as one piece of work."""

    options: RunOptions
    progress: Progress | None
    expected: int = 1  # runs in all
    done: int = 0
    events: int = 0
    replications: int = 0  # in each
    partial: bool = False

    @property
    def facts(self) -> dict[str, Any]:
        return {"replications": self.replications, "events": self.events, "partial": self.partial}

    def blaming(self, scenario: Scenario) -> tuple[pd.DataFrame, list[str]]:
        """The rows of a network's run, with `loss_avoided`, and notes on them. Ctrl-C keeps what there is."""
        wanted = scenario.simulation.replications
        with replace(self.options, blaming=True).running(scenario) as runner:
            pilot = runner.pilot()
            summary = Summary(runner.engine.plan, pilot.centre)
            blocks = runner.blocks(spans(0, wanted, pilot.block_size), pilot.centre, summary.kept_columns)
            try:
                gather(blocks, summary.add, self._told(wanted))
            except KeyboardInterrupt:
                if not summary.tallies.count:
                    raise
        rows, count = estimates(summary), summary.tallies.count
        self._count(count, summary.tallies.events)
        self.partial = count < wanted
        notes = [f"Partial: stopped after {count:,} of {wanted:,} replications."] * self.partial
        return with_unseen(summary.plan, rows, count), [*notes, *cautions(summary.plan, rows, count)]

    def in_sections(self, scenario: Scenario) -> SectionedRun:
        count = scenario.simulation.replications
        with self.options.running(scenario) as runner:
            run = run_in_sections(runner, runner.pilot(), count, self._told(count))
        self._count(count, run.events)
        return run

    def _count(self, replications: int, events: int) -> None:
        self.done, self.replications, self.events = self.done + 1, replications, self.events + events

    def _told(self, count: int) -> Callable[[Block], object]:
        return reporter(self.progress, self.done, self.expected, count)
