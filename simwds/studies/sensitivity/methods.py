"""Three ways to a figure's value in each draw: replications, formulas and steady runs."""

import time
from abc import ABC, abstractmethod
from collections.abc import Iterator, Sequence

import numpy as np
import pandas as pd

from simwds.engine.estimation.cautions import cautions
from simwds.engine.estimation.estimator import of_replications
from simwds.engine.estimation.over_draws import OverDraws
from simwds.exact.answers import Answers
from simwds.exact.shared import Shared
from simwds.exact.solve import answer
from simwds.measures import entry, measures_with
from simwds.model.description import Array
from simwds.model.doubt import Draws
from simwds.model.drawn import in_draw, with_these_draws
from simwds.model.errors import InputError
from simwds.model.scenario import Scenario
from simwds.result import FORMULA, Row
from simwds.studies.assumptions import assumptions
from simwds.studies.formulas import ITEMS, own_rows_and_notes
from simwds.studies.running.study import Study
from simwds.studies.running.watching import OutOfTimeError
from simwds.studies.sensitivity.subject import Subject, is_same
from simwds.studies.steady.result import steady_rows
from simwds.studies.steady.run import REPLICATIONS, Ending, run_steady
from simwds.studies.steady.suiting import as_run, passed_over_notes

FEWEST_DRAWS = 8
STEADY_PRECISION = 0.1  # of one run. There are hundreds, and their noise is taken out.


class Method(ABC):
    is_simulated = True
    for_no_value: str  # the remedy for a draw in which the figure has no value
    for_noise = ""

    def __init__(self, study: Study) -> None:
        self.study = study
        self.scenario = study.scenario
        self.notes: list[str] = []

    @abstractmethod
    def rows(self) -> pd.DataFrame:
        """Those that it can give in each draw, as they are at the parameters' central values."""

    def prepare(self) -> int:
        """Returns how many draws the base sample has."""
        return self.scenario.simulation.draws

    @abstractmethod
    def halves(self, draws: Draws, figures: Sequence[Row], name: str) -> Array:
        """[figure, half, draw], for the sample of that name. A draw has the same random numbers in all."""


class Replications(Method):
    for_no_value = (
        "It may rest on events that those draws did not see. Run more replications, or name a total."
    )
    for_noise = "Run more replications."

    def rows(self) -> pd.DataFrame:
        trial = self.study.run(self.scenario.at({}).simulating(replications=2), "trial")
        self.study.require_whole(trial.stopping)
        rows = of_replications(trial.summary)
        return rows[rows["quantile"].isna() & ~rows["measure"].isin(measures_with(is_of_the_run=True))]

    def prepare(self) -> int:
        study, asked = self.study, self.scenario.simulation.draws
        if study.precision:
            study.expected_runs += 1
            summary, stopping = study.run(self.scenario, precision=study.precision)
            study.require_whole(stopping)
            count = summary.tallies.count
            self.notes.append(f"A first run set the replications of every run. {stopping.notes(count)[0]}")
            self.scenario = self.scenario.simulating(replications=max(count, 2 * asked))
        replications = self.scenario.simulation.replications
        if replications < 2 * FEWEST_DRAWS:
            cause = f"{replications} are too few to share among the draws"
            raise InputError(cause, f"Give {2 * asked:,} or more.", ("simulation", "replications"))
        if replications < 2 * asked:
            self.notes.append(f"Each draw needs two replications, so `draws` is cut from {asked:,} to fit.")
        self.notes += assumptions(self.scenario)
        return min(asked, replications // 2)

    def halves(self, draws: Draws, figures: Sequence[Row], name: str) -> Array:
        summary, stopping = self.study.run(with_these_draws(self.scenario, draws), name)
        self.study.require_whole(stopping)
        over, rows = OverDraws(summary), of_replications(summary)
        if name == "A":
            self.notes += cautions(summary.plan, rows, summary.tallies.count)
        is_of_a_part = entry(figures[0]["measure"]).of in ("component", "consumer") and pd.notna(
            figures[0]["of"]
        )
        if is_of_a_part and summary.by_draw and (followed := summary.by_draw.halves.followed) < draws.count:
            cause = f"memory allows each component's and consumer's figures in only {followed:,} draws"
            raise InputError(
                cause, "Set fewer, or name a figure of the whole system.", ("simulation", "draws")
            )
        masks = ([is_same(row, figure) for row in rows.to_dict("records")] for figure in figures)
        return np.array([over.by_draw(np.array(mask)).halves[:, 0] for mask in masks])


class DrawByDraw(Method):
    replications = 1  # that a draw counts for

    def halves(self, draws: Draws, figures: Sequence[Row], name: str) -> Array:
        halves = np.empty((len(figures), 2, draws.count))
        with self.study.side_by_side(self.replications * draws.count, None) as shared:
            for draw in range(draws.count):
                if time.monotonic() > shared.deadline:
                    raise OutOfTimeError
                with in_draw(self.scenario, draws, draw) as drawn:
                    tables = list(self._tables(drawn, draw, shared.deadline))
                halves[..., draw] = [[_value(rows, figure) for rows in tables] for figure in figures]
                shared.report((draw + 1) / draws.count)
        return halves

    @abstractmethod
    def _tables(self, drawn: Scenario, draw: int, deadline: float) -> Iterator[list[Row]]:
        """The rows of each half, or one table that serves for both."""


def _value(rows: Sequence[Row], figure: Row) -> float:
    """Any exact formula will do for another, but an approximation stays the same in every draw."""
    source = "method" if figure.get("kind") == "approximation" else "kind"
    own = (row for row in rows if is_same(row, figure) and row.get(source) == figure.get(source))
    return next((row["value"] for row in own), np.nan)


class Formulas(DrawByDraw):
    is_simulated = False
    for_no_value = (
        "Its formula gives none there, or no finite one. Narrow the doubt, or name another measure."
    )

    def __init__(self, study: Study, subject: Subject, kinds: Sequence[str]) -> None:
        """`kinds` are those of the formulas that it may use, best first."""
        super().__init__(study)
        self._subject = subject
        self._kinds = kinds
        self._shared = Shared()
        self._only: str | None = None  # the one measure that is solved for

    def rows(self) -> pd.DataFrame:
        rows = pd.DataFrame(self._solved(self.scenario.at({})), columns=list(FORMULA))
        rows = pd.concat([rows[rows["kind"] == kind] for kind in self._kinds])
        return rows[rows["method"] == self._subject.formula] if self._subject.formula else rows

    def halves(self, draws: Draws, figures: Sequence[Row], name: str) -> Array:
        self._only = figures[0]["measure"] if len(figures) == 1 else None
        if np.isnan(_value(self._solved(self.scenario.at({})), figures[0])):
            self._only = None  # It comes only with the others.
        return super().halves(draws, figures, name)

    def _tables(self, drawn: Scenario, draw: int, deadline: float) -> Iterator[list[Row]]:
        yield self._solved(drawn)

    def _solved(self, drawn: Scenario) -> list[Row]:
        if self._subject.formula:
            return own_rows_and_notes(drawn, may_lack_values=True)[0]
        is_itemised = entry(self._subject.measure or "").of in ITEMS
        return answer(Answers(drawn, is_itemised, self._only), self._shared).rows()


class SteadyRuns(DrawByDraw):
    replications = 2 * len(REPLICATIONS)
    for_no_value = "It may rest on events that those runs did not see. Name a share of time."
    for_noise = "Ask for a finer `precision`."

    def __init__(self, study: Study) -> None:
        super().__init__(study)
        self._precision = study.precision or STEADY_PRECISION

    def rows(self) -> pd.DataFrame:
        if self.study.has_checkpoint:
            cause = "`sensitivity` cannot save its many `steady` runs"
            raise InputError(cause, "Leave it out, or use `method: plain` with a horizon.", ("checkpoint",))
        central = self.scenario.at({})
        self.notes += [
            f"Each point is two `steady` runs, to a precision of {100 * self._precision:.3g}%.",
            *passed_over_notes(central),
            *assumptions(as_run(central)),
        ]
        with self.study.side_by_side(len(REPLICATIONS), None) as shared:
            rows = pd.DataFrame(next(self._tables(central, 0, shared.deadline)))
        return rows[rows["measure"] != "warmup"]

    def _tables(self, drawn: Scenario, draw: int, deadline: float) -> Iterator[list[Row]]:
        drawn = drawn.simulating(precision=self._precision)
        for half in (2 * draw, 2 * draw + 1):
            numbers = range(half * len(REPLICATIONS), (half + 1) * len(REPLICATIONS))
            run = run_steady(drawn, self.study.options, numbers, deadline=deadline)
            self.study.events += run.batches.events
            if run.ending == Ending.INTERRUPTED:
                raise KeyboardInterrupt
            if run.ending == Ending.LATE:
                raise OutOfTimeError
            if run.ending != Ending.PRECISE:
                self.notes.append(
                    "Some `steady` runs ended short of that precision, and may not have settled."
                )
            yield steady_rows(run).to_dict("records")
