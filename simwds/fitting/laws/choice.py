"""Fits every law to one set of spells, tests each fit, and chooses one."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from simwds.fitting.laws.likelihood import FAMILIES, LAWS, Fit, Likelihood
from simwds.fitting.laws.spells import Spells, Test, kaplan_meier
from simwds.fitting.reporting import LEVEL, p_text, row
from simwds.model.description import Array
from simwds.model.errors import unknown
from simwds.model.laws import Law
from simwds.result import Row

FEWEST_FOR_A_SHAPE = 5  # failures
STEADY_RISK = 10  # With fewer at risk, one early failure would drag the whole Kaplan-Meier curve down.
PLOTTED = 120  # points of a curve
PER_CELL = 5  # the fewest failures expected in a cell of the χ² test
FEWEST_CELLS = 5
MOST_CELLS = 30
FEWEST_TESTED = PER_CELL * FEWEST_CELLS


@dataclass(frozen=True)
class Choice:
    spells: Spells
    fits: dict[str, Fit]
    tests: dict[str, Test]
    best: Fit

    @property
    def rejected(self) -> list[str]:
        return [name for name, test in self.tests.items() if test.p_value < LEVEL]

    @property
    def verdict(self) -> str:
        """What the test of fit says of the chosen law, as a clause."""
        if (test := self.tests.get(self.best.name)) is None:
            few = self.spells.failures < FEWEST_TESTED
            why = f"{FEWEST_TESTED} ended spells" if few else "more different times"
            return f"its fit is untested, since χ² needs {why}"
        if len(self.rejected) == len(self.fits) > 1:
            return f"χ² rejects it ({p_text(test.p_value)}) and every other law tried"
        outcome = "rejects" if self.best.name in self.rejected else "does not reject"
        return f"χ² {outcome} it ({p_text(test.p_value)})"

    def plot(self, title: str) -> dict[str, object]:
        """The Kaplan-Meier curve and each law's survival, thinned for a plot."""
        start = _first_steady_age(self.spells)
        end = float(self.spells.time.max())
        curve = kaplan_meier(self.spells, start)
        grid = np.linspace(start, end, PLOTTED)
        by_rank = np.linspace(0, len(curve.time) - 1, PLOTTED).round().astype(int)
        shown = np.union1d(by_rank, np.searchsorted(curve.time, grid, "right") - 1)
        steps = {name: part[np.r_[shown, -1]] for name, part in curve._asdict().items()}
        steps["time"][-1] = end
        laws = {name: np.exp(f.law.hazard(start) - f.law.hazard(grid)) for name, f in self.fits.items()}
        return {
            "title": title,
            "best": self.best.name,
            **{name: _brief(part) for name, part in steps.items()},
            "grid": _brief(grid),
            "laws": {name: _brief(values) for name, values in laws.items()},
        }


def law_named(given: str | None) -> str | None:
    if given is not None and str(given).lower() not in LAWS:
        raise unknown("law", given, LAWS, ("--law",))
    return given and given.lower()


def choose(spells: Spells, wanted: str | None = None) -> Choice:
    """Chooses the wanted law if a scenario accepts it, or else the usable law of least AIC.

    The spells must include at least one failure.
    """
    likelihood = Likelihood(spells)
    fits = {"exponential": likelihood.exponential()}
    if spells.failures >= FEWEST_FOR_A_SHAPE and spells.failure_times[0] < spells.time.max():
        fits |= {name: fit for name in FAMILIES if (fit := likelihood.shaped(name))}
    tests = {name: test for name, fit in fits.items() if (test := goodness(fit, likelihood))}
    usable = {name: fit for name, fit in fits.items() if fit.usable}
    best = usable.get(wanted or "") or min(usable.values(), key=lambda fit: fit.aic)
    return Choice(spells, fits, tests, best)


def _first_steady_age(spells: Spells) -> float:
    """The first age with enough at risk. It is 0 if some were watched from new and none failed by then."""
    corners, at_risk = spells.risk_steps
    age = corners[np.argmax(at_risk >= min(STEADY_RISK, at_risk.max()))]
    return 0.0 if corners[0] == 0 and spells.failure_times[0] > age else float(age)


def _brief(values: Array) -> list[float]:
    return [float(f"{value:.5g}") for value in values]


def goodness(fit: Fit, likelihood: Likelihood) -> Test | None:
    """Tests the fit by χ² on the failures seen and expected by age. None with too few failures.

    This is Pearson's test, or Akritas's (1988) where spells are censored or enter late. Every cell expects
    the same number. In Pearson's test the total is fixed, which costs a degree of freedom.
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
    """Where times were rounded, moves each edge to halfway between two of the rounded times."""
    distinct = np.unique(times)
    if not 1 < len(distinct) < 0.9 * len(times):
        return np.unique(edges)
    above = np.clip(np.searchsorted(distinct, edges), 1, len(distinct) - 1)
    return np.unique((distinct[above - 1] + distinct[above]) / 2)


def parameter_rows(fit: Fit, of: str, unit: str) -> list[Row]:
    return [row(name, of, value, unit) for name, value in fit.parameters.items()]


def law_yaml(fit: Fit, unit: str) -> str:
    values = ", ".join(f"{name}: {estimate.value:.6g}" for name, estimate in fit.parameters.items())
    return f"{{law: {fit.name}, {values} {unit}}}"
