"""A `steady` run within each draw of the parameters in doubt.

A round runs every draw from its start, for a length that is set beforehand. Rounds grow until the mean over
the draws is precise. Only a draw's figures are kept, so memory holds one draw's replications at a time.
"""

import time
from collections.abc import Callable

import numpy as np

from simwds.engine.estimation import batches
from simwds.engine.estimation.long_run_draws import LongRunDraws, figures_of
from simwds.engine.estimation.settling import LOOSEST, SettlingOfADraw
from simwds.engine.legs import State
from simwds.engine.running.each_draw import EachDraw
from simwds.engine.running.runner import Runner
from simwds.model.description import Array
from simwds.model.doubt import Draws
from simwds.model.drawn import in_draw, with_these_draws
from simwds.model.scenario import Scenario
from simwds.studies.running import stopping
from simwds.studies.running.checkpoint import Checkpoint, RunKey
from simwds.studies.running.options import RunOptions
from simwds.studies.running.watching import uninterrupted
from simwds.studies.steady.run import Ending, Running, SteadyRun, check_runs, nothing_counted, precision_of
from simwds.studies.steady.suiting import as_run, check_suited

IN_A_DRAW = 4  # replications
FEWEST_POOLED = 8  # draws, in a run that is cut short
LEAST_GROWTH, MOST_GROWTH = 1.5, 8.0  # from one round to the next
TO_BE_SURE = 1.2  # times the length that seems to be needed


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
        self._scenario = with_these_draws(scenario, draws)
        self._options = options
        self._deadline = deadline
        self._checkpoint = checkpoint
        self._key = checkpoint.key_of(scenario, "steady in each draw") if checkpoint else RunKey()
        self._report = report
        self._effort = self._expected = float(batches.FEWEST)
        self._next = 0  # the draw
        self._limit: Ending | None = None  # that a draw has reached
        self._figures: dict[str, Array] = {}  # each [draw, ...]

    def run(self) -> Ending:
        check_runs(self._scenario, self._options)
        try:
            for draw in range(self.draws.count):
                with self._scenario.locating(), in_draw(self._scenario, self.draws, draw) as drawn:
                    check_suited(drawn)
            with self._options.running(as_run(self._scenario)) as runner:
                ending = self._begin(runner)
                while not ending:
                    ending = self._take_draw(runner) if self._next < self.draws.count else self._look()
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

    def _begin(self, runner: Runner) -> Ending | None:
        run = self._run(runner, 0)
        if run.ending == Ending.LATE:
            return run.ending
        with uninterrupted():
            self.first = run
            if self._checkpoint and (saved := self._checkpoint.states(self._key, run.settling.plan)):
                self._restore(saved[0], saved[1])
            else:
                self._keep(run)
        return None

    def _take_draw(self, runner: Runner) -> Ending | None:
        if time.monotonic() > self._deadline:
            return Ending.LATE
        run = self._run(runner, self._next)
        if run.ending == Ending.LATE:
            return run.ending
        self._keep(run)
        return None

    def _run(self, runner: Runner, draw: int) -> SteadyRun:
        """The runner's engine gives each replication its own draw."""
        assert isinstance(runner.engine, EachDraw)
        count, plan = self.draws.count, runner.engine.engine_of(draw).plan
        settling = SettlingOfADraw(plan, precision_of(self._scenario), count, self._effort)
        running = Running(runner, settling, range(draw, IN_A_DRAW * count, count), {}, self._deadline)
        run = running.to_its_end(lambda: self._report(draw / count * self._effort / self._expected))
        if running.was_interrupted:
            raise KeyboardInterrupt
        if run.ending == Ending.MAX_EVENTS and run.batches.count < 2:
            raise nothing_counted()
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
        with uninterrupted():
            self._checkpoint.keep_states(self._key, self.first.settling.plan, {0: place, 1: self._figures})
            self._checkpoint.save()

    def _restore(self, place: State, figures: State) -> None:
        self._next, self.done, self.events, limit = place["counts"].tolist()
        self._limit = Ending(limit) if limit else None
        self._effort, self._expected = place["efforts"].tolist()
        self.cautions = place["cautions"].tobytes().decode().splitlines()
        self._figures = {name: each.copy() for name, each in figures.items()}
