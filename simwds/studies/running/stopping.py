"""When a run stops: at its replications, its precision or its deadline."""

import logging
import math
import time

import numpy as np
import pandas as pd

from simwds.engine.estimation.estimator import Estimator, of_replications
from simwds.engine.estimation.intervals import Estimate
from simwds.engine.estimation.long_tails import LongTail, long_tails, may_have_long_tails, overall_row
from simwds.engine.estimation.summary import Summary
from simwds.model.errors import InputError
from simwds.model.simulation import MOST_REPLICATIONS
from simwds.model.units import spoken

LEAST_SEEN = 100  # replications that saw the event, before an interval is trusted to stop on
LEAST_IN_A_DRAW = 2  # replications, so that its noise can be told
MOST_IN_VAIN = 10**10  # events and replications, with the event never seen
QUIET_SECONDS = 3.0  # after which a run says what it is waiting for
LONG_WAIT = 600.0  # seconds

AWAITED = {
    "mean_lifetime": "a lifetime above 0",
    "failures": "a failure",
    "unavailability": "the system to go down",
    "unreliability": "a system failure by the last of `times`",
}
HOW_TO_STOP = "Ctrl-C stops it and keeps what it has; a `time_limit`, or a number of replications, bounds it."


class Stopping:
    """Asked after each block, in order, so only a deadline makes a result depend on the machine."""

    def __init__(self, most: int | None, precision: float | None, deadline: float) -> None:
        self.most = most or MOST_REPLICATIONS
        self.precision = precision
        self._deadline = deadline  # on the clock of `time.monotonic`
        self.expected = self.most
        self.is_precise = self.is_late = self.is_in_vain = False
        self._resumed_at: int | None = None
        self._first_look: tuple[float, int] | None = None  # the time, and the count
        self._has_spoken = self._is_in_doubt = False
        self._tails_seen_at = 0

    def is_reached(self, summary: Summary) -> bool:
        count = summary.tallies.count
        if self._resumed_at is None:
            self._resumed_at = count
        if self.precision and count:
            needs = self._needs(summary, self.precision)
            slowest = max(needs, key=needs.__getitem__)
            needed = max(
                needs[slowest], LEAST_IN_A_DRAW * summary.by_draw.draws.count if summary.by_draw else 0
            )
            self._is_in_doubt = summary.by_draw is not None
            self.is_precise = needed <= count
            self.expected = int(min(max(needed, count), self.most))
            self.is_in_vain = needed == math.inf and summary.tallies.events + count > MOST_IN_VAIN
            self._say_if_slow(slowest, needed, count)
        is_done = self.is_precise or self.is_in_vain or count >= self.most
        # A run always adds a block, so that going on from a checkpoint gets further however short the time.
        self.is_late = not is_done and count > self._resumed_at and self.is_past_deadline
        return is_done or self.is_late

    @property
    def is_past_deadline(self) -> bool:
        return time.monotonic() > self._deadline

    def _needs(self, summary: Summary, precision: float) -> dict[str, float]:
        """How many replications each target should take. Infinite while nothing has been seen."""
        count = summary.tallies.count
        targets = Estimator(summary.plan, summary.within_draws).targets()
        needs = {measure: _needed(estimate, count, precision) for measure, estimate in targets.items()}
        # Allowing for long tails takes all the rows, so it is done seldom, and before the run stops.
        is_due = count >= 2 * self._tails_seen_at or max(needs.values()) <= count
        if is_due and may_have_long_tails(summary.plan.scenario):
            self._tails_seen_at = count
            rows = of_replications(summary)
            for tail in long_tails(summary.plan, rows, count):
                for measure in needs.keys() & set(tail.measures):
                    needs[measure] = _needed_under(tail, overall_row(rows, measure), count, precision)
        return needs

    def _say_if_slow(self, measure: str, needed: float, count: int) -> None:
        now = time.monotonic()
        self._first_look = self._first_look or (now, count)
        seconds = now - self._first_look[0]
        done = count - self._first_look[1]
        if self._has_spoken or seconds < QUIET_SECONDS or not done:
            return
        left = min((self.expected - count) * seconds / done, self._deadline - now)
        if needed == math.inf:
            said = f"After {count:,} replications, the precision is still waiting for {AWAITED[measure]}."
        elif left > LONG_WAIT:
            said = f"The precision asked of {measure} should take about {spoken(float(f'{left:.1g}'))} more."
        else:
            return
        self._has_spoken = True
        logging.getLogger("simwds").warning(f"{said} {HOW_TO_STOP}")

    def notes(self, count: int) -> list[str]:
        if self.precision and self.is_precise:
            width = "replications' part of the 95% half-width" if self._is_in_doubt else "95% half-width"
            return [f"It ran until the {width} was within {100 * self.precision:.3g}% of the value."]
        why = "The time limit came" if self.is_late else "It gave up" if self.is_in_vain else "It ended"
        if self.precision:
            short = (
                "and has seen nothing to be precise about"
                if self.is_in_vain
                else "short of the precision asked for"
            )
            return [f"{why} after {count:,} replications, {short}."]
        return [f"{why} after {count:,} of {self.most:,} replications."] if self.is_late else []


@np.errstate(all="ignore")
def _needed(estimate: Estimate, count: int, precision: float) -> float:
    value, stderr, low, high = estimate
    if not (value > 0 and count > 1):
        return math.inf
    for_width = count * ((high - low) / 2 / precision / value) ** 2
    return float(max(LEAST_SEEN, for_width, count * LEAST_SEEN * (stderr / value) ** 2))


def _needed_under(tail: LongTail, row: pd.Series, count: int, precision: float) -> float:
    if not tail.is_open:
        return _needed(Estimate(*row[list(Estimate._fields)]), count, precision)
    if tail.replications == math.inf:
        cause = f"the tail is too long for any run to set an upper limit on {tail.subject}"
        remedy = "Ask for `quantiles` or `times` instead, with a number of replications."
        raise InputError(cause, remedy, ("simulation", "precision"))
    return max(tail.replications, 2 * count)
