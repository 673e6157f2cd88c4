"""Quantiles of the lifetime with the doubt included, from the mean of the draws' R(t)."""

import time
from collections.abc import Callable, Mapping, Sequence
from contextlib import suppress
from functools import partial

import numpy as np
import pandas as pd

from simwds.engine.estimation.draw_means import pooled
from simwds.exact.answers import Answers
from simwds.exact.figures import Chances, Checked, Figure, Lazy, Lifetime, Unsolved, checked
from simwds.model.description import Array
from simwds.model.doubt import Draws
from simwds.model.scenario import Scenario
from simwds.result import Row
from simwds.studies.solved_draws import MOST_SECONDS

ROUNDS = 15  # of a search for quantiles, roughly
AROUND = np.geomspace(1 / 8, 8, 25)  # times a quantile

Build = Callable[[], Lifetime]


def pooled_quantiles(
    scenario: Scenario,
    draws: Draws,
    methods: Sequence[Mapping[str, Sequence[Build]]],
    revisions: Sequence[Callable[[Figure], Figure | None]],
) -> tuple[pd.DataFrame, list[str]]:
    """The rows and their notes. `methods` holds each draw's `Answers.lifetimes`."""
    rows, notes = [], []
    for what in methods[0]:
        answers = Answers(scenario)
        by_method = zip(*(each.get(what, ()) for each in methods), strict=False)
        lifetimes = [Lazy(partial(PooledLifetime, builds)) for builds in by_method]
        tried: dict[str, PooledLifetime] = {}
        answers.seek_quantiles(*(partial(_noted, each, tried) for each in lifetimes), what=what)
        for change in revisions:
            answers.revise(change)
        rows += [row | _error(row, tried[row["method"]], scenario.unit, draws) for row in answers.rows()]
        notes += answers.all_notes()
    return pd.DataFrame(rows), notes


class PooledLifetime:
    """The lifetime of a system whose parameters are those of a draw taken at random."""

    def __init__(self, builds: Sequence[Build]) -> None:
        self._each = [build() for build in builds]
        self.method, self.kind = self._each[0].method, self._each[0].kind
        self.risks: dict[float, Array] = {}  # in each draw, at every time that was tried

    def checked(self, times: Array) -> Checked:
        began, curves = time.monotonic(), []
        for lifetime in self._each:
            curves.append(checked(lifetime, times))
            if time.monotonic() - began > MOST_SECONDS / ROUNDS:
                raise Unsolved(f"a search over {len(self._each):,} draws would take too long")
        up, down = np.array([curve.chances for curve in curves]).transpose(1, 2, 0)
        self.risks |= zip(times.tolist(), down, strict=True)
        errors = np.mean([curve.errors for curve in curves], axis=0)
        return Checked(Chances(up.mean(axis=1), down.mean(axis=1)), errors)

    def chances(self, times: Array) -> Chances:
        return self.checked(times).chances

    def mean(self) -> float:
        """That of one draw, which is enough to start a search from."""
        return self._each[0].mean()

    def variance(self) -> float:
        raise Unsolved("the variance is pooled from each draw's own")


def _noted(lifetime: Callable[[], PooledLifetime], tried: dict[str, PooledLifetime]) -> PooledLifetime:
    tried[lifetime().method] = lifetime()
    return lifetime()


def _error(row: Row, lifetime: PooledLifetime, unit: float, draws: Draws) -> Row:
    """Woodruff's interval: the times at which the risk reaches the ends of its own interval."""
    if not any(np.ptp(risks) > 1e-12 * risks.max() for risks in lifetime.risks.values()):
        return {}
    value = row["value"]
    if draws.is_whole or not value:
        return {"stderr": 0.0, "low": value, "high": value}
    nearest = min(lifetime.risks, key=lambda each: abs(each - value * unit))
    risk = pooled(lifetime.risks[nearest]).estimate(0.0, is_whole=False)
    reach = float(risk.high - risk.value)
    if not _brackets(lifetime, row["quantile"], reach):
        with suppress(Unsolved):
            lifetime.checked(nearest * AROUND)
    times = sorted(lifetime.risks)
    risks = np.maximum.accumulate([lifetime.risks[each].mean() for each in times])
    low, high = np.interp(row["quantile"] + np.array([-reach, reach]), risks, times) / unit
    stderr = (high - low) / 2 * float(risk.stderr) / reach if reach else 0.0
    return {"stderr": stderr, "low": min(low, value), "high": max(high, value)}


def _brackets(lifetime: PooledLifetime, level: float, reach: float) -> bool:
    """Whether times were tried a little beyond each end of the interval."""
    beyond = np.array([risks.mean() - level for risks in lifetime.risks.values()])
    return all(((side > reach) & (side < 30 * reach)).any() for side in (beyond, -beyond))
