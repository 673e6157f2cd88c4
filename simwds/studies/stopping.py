"""When a run has done enough."""

import math
import time

import numpy as np

from simwds.engine.estimates import Estimator
from simwds.engine.summary import Summary
from simwds.model.simulation import MOST_REPLICATIONS, Simulation

LEAST_SEEN = 100  # replications that saw the event, before an interval is trusted to stop on
MOST_IN_VAIN = 10**10  # events and replications, with the event never seen


class Stopping:
    """Looked at between blocks, in their order, so only a time limit makes a result depend on the machine."""

    def __init__(self, simulation: Simulation, most: int | None) -> None:
        self.precision = simulation.precision
        self._deadline = time.monotonic() + (simulation.time_limit or math.inf)
        self.most = simulation.replications if most or not self.precision else MOST_REPLICATIONS
        self.expected, self.is_precise, self.is_late, self.is_in_vain = self.most, False, False, False

    def is_reached(self, summary: Summary) -> bool:
        count = summary.tallies.count
        if self.precision and count:
            needed = _needed(summary, self.precision)
            self.is_precise, self.expected = needed <= count, int(min(max(needed, count), self.most))
            self.is_in_vain = needed == math.inf and summary.tallies.events + count > MOST_IN_VAIN
        self.is_late = 0 < count < self.most and time.monotonic() > self._deadline
        return self.is_precise or self.is_in_vain or self.is_late or count >= self.most

    def notes(self, count: int) -> list[str]:
        if self.precision and self.is_precise:
            return [f"It ran until the 95% half-width was within {100 * self.precision:.3g}% of the value."]
        why = "The time limit came" if self.is_late else "It gave up" if self.is_in_vain else "It ended"
        if self.precision:
            short = (
                "and has seen nothing to be precise about"
                if self.is_in_vain
                else "short of the precision asked for"
            )
            return [f"{why} after {count:,} replications, {short}."]
        return [f"{why} after {count:,} of {self.most:,} replications."] * self.is_late


@np.errstate(all="ignore")
def _needed(summary: Summary, precision: float) -> float:
    """How many replications it should take. Infinite while nothing has been seen."""
    count, needed = summary.tallies.count, float(LEAST_SEEN)
    for value, stderr, low, high in Estimator(summary.plan, summary.tallies).targets():
        if not (value > 0 and count > 1):
            return math.inf
        needed = max(
            needed,
            count * ((high - low) / 2 / precision / value) ** 2,
            count * LEAST_SEEN * (stderr / value) ** 2,
        )
    return needed
