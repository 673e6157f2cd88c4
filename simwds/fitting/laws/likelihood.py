"""Maximum likelihood with right censoring and late entry.

log L = Σ log f(time) over failures − Σ H(time) over the censored + Σ H(entry), with H the cumulative
hazard. The last sum conditions each spell on having lasted until it was first watched.
"""

import math
from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from scipy import optimize, special

from simwds.engine.intervals import TAIL, Estimate, student
from simwds.fitting.laws.spells import Spells
from simwds.model.description import Array
from simwds.model.laws import Exponential, Gamma, Law, Lognormal, Weibull

BINS = 600
FARTHEST = 20.0  # of a law's log size from the records' own; a search that goes further has no end


class Fit(NamedTuple):
    name: str
    law: Law
    parameters: dict[str, Estimate]  # by their names in a scenario; the last one is a time
    log_likelihood: float

    @property
    def aic(self) -> float:
        return 2 * len(self.parameters) - 2 * self.log_likelihood


class Family(NamedTuple):
    law: Callable[[float, float], Law]
    names: tuple[str, str]
    shapes: tuple[float, float]  # the range that a scenario accepts
    log_density: Callable[[float, Array], Array]  # of z = log(t / scale), given the shape
    power: float  # The spread of log t is about shape ** power.
    by_mean: bool = False  # Searched by its mean, which unlike its scale hardly depends on the shape.


def _weibull(shape: float, z: Array) -> Array:
    return math.log(shape) + shape * z - np.exp(shape * z)


def _gamma(shape: float, z: Array) -> Array:
    return shape * z - np.exp(z) - math.lgamma(shape)


def _lognormal(sigma: float, z: Array) -> Array:
    return -0.5 * (z / sigma) ** 2 - math.log(sigma * math.sqrt(2 * math.pi))


FAMILIES = {
    "weibull": Family(Weibull, ("shape", "scale"), (0.05, 1e5), _weibull, -1),
    "gamma": Family(Gamma, ("shape", "scale"), (1e-3, 1e6), _gamma, -0.5, by_mean=True),
    "lognormal": Family(Lognormal, ("sigma", "median"), (1e-4, 5), _lognormal, 1),
}
LAWS = ("exponential", *FAMILIES)


class Points(NamedTuple):
    """Times and their weights, for summing a smooth function over a sample."""

    time: Array
    weight: Array

    @classmethod
    def of(cls, sample: Array) -> "Points":
        """Exact for up to 4 × BINS different times.

        More are put in narrow bins, each of which becomes two points with its mean and variance of
        log t. A sum is then right to second order in the bins' width, at a cost that no longer grows.
        """
        time, count = np.unique(sample, return_counts=True)
        if len(time) <= 4 * BINS:
            return cls(time, count.astype(float))
        logs = np.log(time)
        even_width = np.searchsorted(logs, np.linspace(logs[0], logs[-1], BINS, endpoint=False))
        first = np.union1d(even_width, np.arange(BINS) * len(time) // BINS)
        weight = np.add.reduceat(count, first)
        mean = np.add.reduceat(count * logs, first) / weight
        off = logs - np.repeat(mean, np.diff(first, append=len(time)))
        sd = np.sqrt(np.add.reduceat(count * off**2, first) / weight)
        return cls(np.exp(np.r_[mean - sd, mean + sd]), np.r_[weight, weight] / 2)


class Likelihood:
    def __init__(self, spells: Spells) -> None:
        self.spells = spells
        self.failed = Points.of(spells.failure_times)
        censored, entered = Points.of(spells.time[~spells.failed]), Points.of(spells.entry[spells.entry > 0])
        self.limits = Points(np.r_[censored.time, entered.time], np.r_[-censored.weight, entered.weight])
        self.logs = np.log(self.failed.time)

    def exponential(self) -> Fit:
        """2 × exposure / mean is χ² on 2 × failures degrees of freedom, exactly so with no censoring."""
        failures, exposure = self.spells.failures, self.spells.exposure
        mean = exposure / failures
        low, high = exposure / special.gammaincinv(failures, [1 - TAIL, TAIL])
        estimate = Estimate(mean, mean / math.sqrt(failures), low, high)
        return Fit("exponential", Exponential(mean), {"mean": estimate}, -failures * (math.log(mean) + 1))

    @np.errstate(all="ignore")
    def shaped(self, name: str) -> Fit | None:
        """None where the likelihood has no maximum among the laws that a scenario accepts."""
        family, logs = FAMILIES[name], np.log(self.spells.failure_times)
        typical = math.log(self.spells.time.mean())
        lowest = np.array([math.log(family.shapes[0]), typical - FARTHEST])
        highest = np.array([math.log(family.shapes[1]), typical + FARTHEST])
        to_parameters = np.array([[1.0, 0.0], [-float(family.by_mean), 1.0]])

        def loss(point: Array) -> float:
            if (point < lowest).any() or (point > highest).any():
                return math.inf
            value = -self._at(family, *np.exp(to_parameters @ point))
            return value if math.isfinite(value) else math.inf

        spread = max(float(logs.std()), 0.1)
        start = np.clip([math.log(spread) / family.power, typical], lowest + 0.6, highest - 0.6)
        simplex = start + np.array([[0, 0], [0.5, 0], [0, 0.5]])
        options = {"initial_simplex": simplex, "xatol": 1e-7, "fatol": math.inf, "maxfev": 2000}
        found = optimize.minimize(loss, start, method="Nelder-Mead", options=options)
        steps = 1e-3 * np.array([1, min(math.exp(found.x[0] * family.power), 1)])
        information = _curvature(loss, found.x, steps)
        if not (
            found.success and np.isfinite(information).all() and np.linalg.eigvalsh(information)[0] > 1e-4
        ):
            return None
        values = np.exp(to_parameters @ found.x).tolist()
        spreads = np.sqrt(np.diag(to_parameters @ np.linalg.inv(information) @ to_parameters.T))
        estimates = (on_log_scale(*each, len(logs)) for each in zip(values, spreads, strict=True))
        return Fit(name, family.law(*values), dict(zip(family.names, estimates, strict=True)), -found.fun)

    def _at(self, family: Family, shape: float, scale: float) -> float:
        total = self.failed.weight @ (family.log_density(shape, self.logs - math.log(scale)) - self.logs)
        if len(self.limits.time):
            total += self.limits.weight @ family.law(shape, scale).hazard(self.limits.time)
        return float(total)


def on_log_scale(value: float, spread: float, count: int) -> Estimate:
    """Wald's interval on the logarithm, whose standard error is `spread`, widened by Student's t."""
    reach = math.exp(min(student(count) * spread, 300))
    return Estimate(value, value * spread, value / reach, value * reach)


def _curvature(loss: Callable[[Array], float], point: Array, steps: Array) -> Array:
    """The matrix of second derivatives, by central differences."""

    def mixed(a: Array, b: Array) -> float:
        return loss(point + a + b) - loss(point + a - b) - loss(point - a + b) + loss(point - a - b)

    moves = np.diag(steps)
    return np.array([[mixed(a, b) for b in moves] for a in moves]) / (4 * np.outer(steps, steps))
