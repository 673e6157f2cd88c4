"""All the laws fitted to one set of spells, and the one that is chosen."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from simwds.fitting.laws.goodness import FEWEST_TESTED, LEVEL, goodness
from simwds.fitting.laws.likelihood import FAMILIES, LAWS, Fit, Likelihood
from simwds.fitting.laws.spells import Spells, Test, kaplan_meier
from simwds.model.description import Array
from simwds.model.errors import unknown

FEWEST_FOR_A_SHAPE = 5  # failures
STEADY_RISK = 10  # With fewer at risk, one early failure would drag the whole Kaplan-Meier curve down.
PLOTTED = 120  # points of a curve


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
            return f"χ² rejects it ({p_text(test)}) and every other law tried"
        return f"χ² {'rejects' if self.best.name in self.rejected else 'does not reject'} it ({p_text(test)})"

    def plot(self, title: str) -> dict[str, Any]:
        """The Kaplan-Meier curve and each law's survival, thinned for a plot."""
        start, end = _first_steady_age(self.spells), float(self.spells.time.max())
        curve, grid = kaplan_meier(self.spells, start), np.linspace(start, end, PLOTTED)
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
    """Of the laws that a scenario accepts, the wanted one or else that of least AIC. It takes a failure."""
    likelihood = Likelihood(spells)
    fits = {"exponential": likelihood.exponential()}
    if spells.failures >= FEWEST_FOR_A_SHAPE and spells.failure_times[0] < spells.time.max():
        fits |= {name: fit for name in FAMILIES if (fit := likelihood.shaped(name))}
    tests = {name: test for name, fit in fits.items() if (test := goodness(fit, likelihood))}
    usable = {name: fit for name, fit in fits.items() if fit.usable}
    best = usable.get(wanted or "") or min(usable.values(), key=lambda fit: fit.aic)
    return Choice(spells, fits, tests, best)


def p_text(test: Test) -> str:
    return "p < 0.001" if test.p_value < 0.001 else f"p = {test.p_value:.2g}"


def _first_steady_age(spells: Spells) -> float:
    """The first age with enough at risk; or 0, where no failure comes before it and some are watched new."""
    corners, at_risk = spells.risk_steps
    age = corners[np.argmax(at_risk >= min(STEADY_RISK, at_risk.max()))]
    return 0.0 if corners[0] == 0 and spells.failure_times[0] > age else float(age)


def _brief(values: Array) -> list[float]:
    return [float(f"{value:.5g}") for value in values]
