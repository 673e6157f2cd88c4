"""The formulas in each draw of the parameters that are in doubt."""

import logging
import math
import time
from collections.abc import Callable, Iterator

import numpy as np

from simwds.exact.answers import Answers
from simwds.exact.mixture import MixedLifetime
from simwds.exact.shared import Shared
from simwds.exact.solve import answer
from simwds.model.description import Array
from simwds.model.doubt import Draws
from simwds.model.drawn import in_draw
from simwds.model.errors import InputError
from simwds.model.scenario import Scenario
from simwds.model.units import spoken
from simwds.result import Row
from simwds.studies.running.stopping import LONG_WAIT, QUIET_SECONDS

MOST_SECONDS = 3600
DRAWS = ("simulation", "draws")

Report = Callable[[int, int], None]  # is told how many draws are done, and of how many


def values_in_draws(
    scenario: Scenario,
    draws: Draws,
    measure: str,
    of: str | None = None,
    at: float | None = None,
    quantile: float | None = None,
    progress: Report | None = None,
) -> Array | None:
    """One row's value in each draw, in the units of a result. None unless a formula gives it in all."""
    values = []
    for answers in answered(scenario, draws, lambda drawn: Answers(drawn, only=measure), progress):
        rows = (row for row in answers.rows() if (row["measure"], row["of"]) == (measure, of))
        placed = (row for row in rows if _is_same(row["at"], at) and _is_same(row["quantile"], quantile))
        if (row := next(filter(is_the_figure_itself, placed), None)) is None:
            return None
        values.append(row["value"])
    return np.array(values, float)


def is_the_figure_itself(row: Row) -> bool:
    """Whether it is exact, or would be but for its numerical error."""
    is_numerical = (
        row["kind"] == "approximation" and row.get("error") and row["method"] != MixedLifetime.method
    )
    return row["kind"] == "exact" or bool(is_numerical)


def answered(
    scenario: Scenario, draws: Draws, asking: Callable[[Scenario], Answers], progress: Report | None
) -> Iterator[Answers]:
    """Each draw's answers. Diagrams, minimal sets and hydraulic solutions are made once."""
    shared, pace = Shared(), _Pace(draws.count)
    for draw in range(draws.count):
        with scenario.locating(), in_draw(scenario, draws, draw) as drawn:
            answers = answer(asking(drawn), shared)
        yield answers
        with scenario.locating():
            pace.check(draw + 1)
        if progress:
            progress(draw + 1, draws.count)


def _is_same(one: float | None, other: float | None) -> bool:
    return one is other if one is None or other is None else math.isclose(one, other)


class _Pace:
    """Warns of a long wait, and refuses a very long one. The first draw builds what all share."""

    def __init__(self, count: int) -> None:
        self._count = count
        self._began = 0.0
        self._has_judged = False

    def check(self, done: int) -> None:
        now = time.monotonic()
        if done == 1:
            self._began = now
        if self._has_judged or now - self._began < QUIET_SECONDS:
            return
        self._has_judged = True
        left = (now - self._began) / (done - 1) * (self._count - done)
        said = f"formulas for {self._count:,} draws should take about {spoken(float(f'{left:.1g}'))} more"
        if left > MOST_SECONDS:
            raise InputError(f"the {said}", "Give fewer draws or fewer times, or use `run`.", DRAWS)
        if left > LONG_WAIT:
            logging.getLogger("simwds").warning(f"The {said}. `simulation.draws` sets their number.")
