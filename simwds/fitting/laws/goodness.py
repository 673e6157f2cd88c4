"""Whether a fitted law could have given the records: χ² on failures seen and expected, by age."""

from collections.abc import Callable

import numpy as np

from simwds.fitting.laws.likelihood import Fit, Likelihood
from simwds.fitting.laws.spells import Spells, Test
from simwds.model.description import Array
from simwds.model.laws import Law

LEVEL = 0.05
PER_CELL = 5  # failures expected, at the least
FEWEST_CELLS, MOST_CELLS = 5, 30
FEWEST_TESTED = PER_CELL * FEWEST_CELLS


def goodness(fit: Fit, likelihood: Likelihood) -> Test | None:
    """Pearson's test, or for censored or late spells Akritas's (1988). None with too few failures.

    The cells expect equal numbers. Pearson's have a fixed total, which costs a degree of freedom.
    """
    spells = likelihood.spells
    cells = min(spells.failures // PER_CELL, round(2 * spells.failures**0.4), MOST_CELLS)
    if cells < FEWEST_CELLS:
        return None
    ages = np.unique(np.r_[0, likelihood.failed.time, likelihood.limits.time])
    expected_by = _expectation(fit.law, spells)
    expected = expected_by(np.r_[ages, np.inf])
    edges = np.interp(np.arange(1, cells) / cells * expected[-1], expected[:-1], ages)
    edges = _between_ties(edges, spells.failure_times)
    seen = np.diff(np.searchsorted(spells.failure_times, edges, "right"), prepend=0, append=spells.failures)
    due = np.diff(expected_by(np.r_[edges, np.inf]), prepend=0)
    freedom = len(seen) - len(fit.parameters) - spells.complete
    if freedom < 1:
        return None
    statistic = float(((seen - due) ** 2 / np.maximum(due, 1e-9)).sum())
    return Test("Pearson" if spells.complete else "Akritas", statistic, freedom)


def _expectation(law: Law, spells: Spells) -> Callable[[Array], Array]:
    """The failures that the law expects by each age: n F(age), or ∫ (number at risk) dH up to it."""
    if spells.complete:
        return lambda ages: len(spells) * (1 - law.survival(ages))
    corners, at_risk = spells.risk_steps
    total = np.r_[0, np.cumsum(at_risk * np.diff(hazard := law.hazard(corners)))]
    return lambda ages: np.interp(law.hazard(np.minimum(ages, corners[-1])), hazard, total)


def _between_ties(edges: Array, times: Array) -> Array:
    """A rounded time stands for all that are nearest to it, so an edge moves to halfway between two."""
    distinct = np.unique(times)
    if not 1 < len(distinct) < 0.9 * len(times):
        return np.unique(edges)
    above = np.clip(np.searchsorted(distinct, edges), 1, len(distinct) - 1)
    return np.unique((distinct[above - 1] + distinct[above]) / 2)
