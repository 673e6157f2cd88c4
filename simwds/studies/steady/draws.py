"""A `steady` run within each draw of the parameters in doubt.

A round runs every draw from its start, for a length that is set beforehand. Rounds grow until the mean over
the draws is precise. Only a draw's figures are kept, so memory holds one draw's replications at a time.
"""

import time
from collections.abc import Callable
from functools import partial

import numpy as np

from simwds.engine.estimation import batches
from simwds.engine.estimation.long_run_draws import LongRunDraws, figures_of
from simwds.engine.estimation.settling import LOOSEST, SettlingOfADraw
from simwds.engine.legs import State
from simwds.model.description import Array
from simwds.model.doubt import Draws
from simwds.model.drawn import in_draw
from simwds.model.errors import InputError
from simwds.model.scenario import Scenario
from simwds.studies.running import stopping
from simwds.studies.running.checkpoint import Checkpoint
from simwds.studies.running.options import RunOptions
from simwds.studies.running.watching import uninterrupted
from simwds.studies.steady.run import Ending, SteadyRun, run_steady

IN_A_DRAW = 4  # replications
FEWEST_POOLED = 8  # draws, in a run that is cut short
LEAST_GROWTH, MOST_GROWTH = 1.5, 8.0  # from one round to the next
TO_BE_SURE = 1.2  # times the length that seems to be needed
STOPS = (Ending.LATE, Ending.INTERRUPTED)


class SteadyDraws:
    def __init__(
        self,
        scenario: Scenario,
        draws: Draws,
        options: RunOptions,
        deadline: float,
        checkpoint: Checkpoint | None,
        report: Callable[[float], None],
    ) -> None:
        self.draws = draws
        self.first: SteadyRun | None = None  # Draw 0 in the first round, which settles the rows and target.
        self.done = 0  # the draws that have figures, from this round or the one before
        self.events = 0
        self.cautions: list[str] = []
        self._scenario = scenario
        self._options = options
        self._deadline = deadline
        self._checkpoint = checkpoint
        self._report = report
        self._effort = self._expected = float(batches.FEWEST)
        self._next = 0  # the draw
        self._limit: Ending | None = None  # that a draw has reached
        self._figures: dict[str, Array] = {}  # each [draw, ...]

    def run(self) -> Ending:
        try:
            ending = self._begin()
            while not ending:
                ending = self._take_draw() if self._next < self.draws.count else self._look()
                if self._checkpoint and self._checkpoint.is_due:
                    self._save()
        except KeyboardInterrupt:
            ending = Ending.INTERRUPTED
        self._save()
        return ending

    def pooled(self) -> LongRunDraws:
        assert self.first is not None and self.first.look is not None
        figures = {name: each[: self.done] for name, each in self._figures.items()}
        return LongRunDraws(self.first.settling, self.first.look, figures, self.draws)

    @property
    def mean_time(self) -> float:
        return float(self._figures["time"][: self.done].mean())

    def _begin(self) -> Ending | None:
        run = self._run(0)
        if run.ending in STOPS:
            return run.ending
        self.first = run
        self._keep(run)
        if self._checkpoint:
            key = self._checkpoint.key_of(self._scenario, "steady in each draw")
            if saved := self._checkpoint.states(key, run.settling.plan):
                self._restore(saved[0], saved[1])
        return None

    def _take_draw(self) -> Ending | None:
        if time.monotonic() > self._deadline:
            return Ending.LATE
        run = self._run(self._next)
        if run.ending in STOPS:
            return run.ending
        self._keep(run)
        return None

    def _run(self, draw: int) -> SteadyRun:
        count = self.draws.count
        with self._scenario.locating(), in_draw(self._scenario, self.draws, draw) as drawn:
            run = run_steady(
                drawn,
                self._options,
                range(draw, IN_A_DRAW * count, count),
                deadline=self._deadline,
                report=lambda share: self._report((draw + share) / count * self._effort / self._expected),
                settling=partial(SettlingOfADraw, draws=count, effort=self._effort),
            )
            if run.ending == Ending.MAX_EVENTS and run.batches.count < 2:
                cause = "a replication passed it before there was anything to count"
                raise InputError(cause, "Raise it, or take it out.", ("simulation", "max_events"))
        return run

    def _keep(self, run: SteadyRun) -> None:
        assert run.look is not None
        figures = figures_of(run.settling, run.look, run.batches)
        with uninterrupted():
            for name, value in figures.items():
                if name not in self._figures:
                    self._figures[name] = np.zeros((self.draws.count, *value.shape))
                self._figures[name][self._next] = value
            self._next += 1
            self.done = max(self.done, self._next)
            self.events += run.batches.events
            if run.ending != Ending.PRECISE:
                self._limit = run.ending
                self.cautions += [
                    lack.note for lack in run.look.lacks if lack.note not in ("", *self.cautions)
                ]

    def _look(self) -> Ending | None:
        assert self.first is not None
        settling = self.first.settling
        if not settling.has_target:
            return self._limit or Ending.PRECISE
        value, stderr, low, high = map(float, self.pooled().target())
        wanted = max((high - low) / 2 / settling.precision, stderr / LOOSEST)
        factor = (wanted / value) ** 2 if value > 0 else np.inf
        if self._limit or factor <= 1:
            return self._limit or Ending.PRECISE
        if not value > 0 and self.events * MOST_GROWTH > stopping.MOST_IN_VAIN:
            return Ending.IN_VAIN
        with uninterrupted():
            growth = min(max(TO_BE_SURE * factor, LEAST_GROWTH), MOST_GROWTH)
            self._expected = self._effort * max(growth, factor if value > 0 else 0.0)
            self._effort *= growth
            self._next = 0
        return None

    def _save(self) -> None:
        if not (self._checkpoint and self.first):
            return
        place = {
            "counts": np.array([self._next, self.done, self.events, self._limit.value if self._limit else 0]),
            "efforts": np.array([self._effort, self._expected]),
            "cautions": np.frombuffer("\n".join(self.cautions).encode(), np.uint8),
        }
        key = self._checkpoint.key_of(self._scenario, "steady in each draw")
        with uninterrupted():
            self._checkpoint.keep_states(key, self.first.settling.plan, {0: place, 1: self._figures})
            self._checkpoint.save()

    def _restore(self, place: State, figures: State) -> None:
        with uninterrupted():
            self._next, self.done, self.events, limit = place["counts"].tolist()
            self._limit = Ending(limit) if limit else None
            self._effort, self._expected = place["efforts"].tolist()
            self.cautions = place["cautions"].tobytes().decode().splitlines()
            self._figures = {name: each.copy() for name, each in figures.items()}
