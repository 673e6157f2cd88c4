"""The formulas in each draw of the parameters that are in doubt."""

import logging
import time
from collections.abc import Callable, Iterator

from simwds.exact.answers import Answers
from simwds.exact.mixture import MixedLifetime
from simwds.exact.shared import Shared
from simwds.exact.solve import answer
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
