"""Maximum likelihood with right censoring and late entry.

log L = Σ log f(time) over failures − Σ H(time) over the censored + Σ H(entry), with H the cumulative
hazard. The last sum conditions each spell on having lasted until it was first watched.
"""

import math
from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from scipy import optimize, special

from simwds.engine.estimation.intervals import TAIL, Estimate, student
from simwds.fitting.laws.spells import Spells
from simwds.fitting.reporting import on_log_scale
from simwds.model import units
from simwds.model.description import Array
from simwds.model.law_forms import LOGNORMAL_SIGMAS, WEIBULL_SHAPES
from simwds.model.laws import Exponential, Gamma, Law, Lognormal, Weibull

BINS = 600
BEYOND = 100  # The search goes this many times beyond the shapes that a scenario accepts.
FARTHEST = 200.0  # A search whose log hazard or log scale passes this is taken to diverge.
FLAT = 1e-3  # With less curvature, the search has only stalled on a slope that levels off.
STEP = 1e-3  # the step of the central differences


class Peak(NamedTuple):
    """Where the search ended, and the inverse of the information there."""

    point: Array
    covariance: Array


class Fit(NamedTuple):
    name: str
    law: Law
    parameters: dict[str, Estimate]  # by their names in a scenario; the last one is a time
    log_likelihood: float
    peak: Peak | None = None  # of a law with a shape

    @property
    def aic(self) -> float:
        return 2 * len(self.parameters) - 2 * self.log_likelihood

    @property
    def usable(self) -> bool:
        """Whether a scenario accepts the law."""
        if self.name not in FAMILIES:
            return True
        least, most = FAMILIES[self.name].shapes
        shape, scale = (estimate.value for estimate in self.parameters.values())
        return bool(least <= shape <= most and units.SMALLEST <= scale <= units.LARGEST)


class Family(NamedTuple):
    law: Callable[[float, float], Law]
    names: tuple[str, str]
    shapes: tuple[float, float]  # A scenario accepts all of this range.
    log_density: Callable[[float, Array], Array]  # of z = log(t / scale), given the shape
    power: float  # The spread of log t is about shape ** power.


def _weibull(shape: float, z: Array) -> Array:
    return math.log(shape) + shape * z - np.exp(shape * z)


def _gamma(shape: float, z: Array) -> Array:
    return shape * z - np.exp(z) - math.lgamma(shape)


def _lognormal(sigma: float, z: Array) -> Array:
    return -0.5 * (z / sigma) ** 2 - math.log(sigma * math.sqrt(2 * math.pi))


FAMILIES = {
    "weibull": Family(Weibull, ("shape", "scale"), WEIBULL_SHAPES, _weibull, -1),
    "gamma": Family(Gamma, ("shape", "scale"), (1e-3, 1e6), _gamma, -0.5),
    "lognormal": Family(Lognormal, ("sigma", "median"), LOGNORMAL_SIGMAS, _lognormal, 1),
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
        censored = Points.of(spells.time[~spells.failed])
        entered = Points.of(spells.entry[spells.entry > 0])
        self.limits = Points(np.r_[censored.time, entered.time], np.r_[-censored.weight, entered.weight])
        self.logs = np.log(self.failed.time)
        self.typical = float(np.average(self.logs, weights=self.failed.weight))  # a log age of failure

    def exponential(self) -> Fit:
        """2 × exposure / mean is χ² on 2 × failures degrees of freedom, exactly so with no censoring."""
        failures, exposure = self.spells.failures, self.spells.exposure
        mean = exposure / failures
        low, high = exposure / special.gammaincinv(failures, [1 - TAIL, TAIL])
        estimate = Estimate(mean, mean / math.sqrt(failures), low, high)
        return Fit("exponential", Exponential(mean), {"mean": estimate}, -failures * (math.log(mean) + 1))

    @np.errstate(all="ignore")
    def shaped(self, name: str) -> Fit | None:
        """Fits a law that has a shape. None where the likelihood has no maximum.

        The search is over the logarithms of the shape and of the cumulative hazard at a typical age of
        failure. The records fix that hazard whatever the shape. The scale would not do: where few have
        failed, it lies on a narrow ridge many powers of ten beyond the records.
        """
        family = FAMILIES[name]
        lowest, highest = np.log([family.shapes[0] / BEYOND, family.shapes[1] * BEYOND])

        def log_parameters(point: Array) -> Array:
            in_scales = family.law(math.exp(point[0]), 1.0).age_at(math.exp(point[1]))
            return np.array([point[0], self.typical - np.log(in_scales)])

        def loss(point: Array) -> float:
            if not lowest < point[0] < highest or abs(point[1]) > FARTHEST:
                return math.inf
            logs = log_parameters(point)
            if not abs(logs[1]) < FARTHEST:
                return math.inf
            value = -float(self.log_likelihood(family, *np.exp(logs)))
            return value if math.isfinite(value) else math.inf

        if (point := _minimise(loss, self._start(family))) is None:
            return None
        information = _curvature(loss, point)
        if not (np.isfinite(information).all() and np.linalg.eigvalsh(information)[0] > FLAT):
            return None
        values = np.exp(log_parameters(point)).tolist()
        slopes = _slopes(log_parameters, point)
        peak = Peak(point, np.linalg.inv(information))
        spreads = np.sqrt(np.diag(slopes @ peak.covariance @ slopes.T))
        quantile = student(self.spells.failures)
        estimates = (on_log_scale(*each, quantile) for each in zip(values, spreads, strict=True))
        parameters = dict(zip(family.names, estimates, strict=True))
        return Fit(name, family.law(*values), parameters, -loss(point), peak)

    def _start(self, family: Family) -> Array:
        """The first guess: a shape with the records' spread, and a hazard of half the failed share."""
        logs = np.log(self.spells.time)
        spread = np.clip(logs[self.spells.failed | (logs > self.typical)].std(), 0.01, 3)
        return np.array([math.log(spread) / family.power, math.log(self.spells.failed.mean() / 2)])

    def log_likelihood(self, family: Family, shape: float, scales: Array) -> Array:
        """At one scale, or at each of an array of them."""
        scales = np.expand_dims(scales, -1)
        total = (family.log_density(shape, self.logs - np.log(scales)) - self.logs) @ self.failed.weight
        if len(self.limits.time):
            total += family.law(shape, 1.0).hazard(self.limits.time / scales) @ self.limits.weight
        return total


def _minimise(loss: Callable[[Array], float], point: Array) -> Array | None:
    """Nelder and Mead's search. Its simplex can collapse early, so it starts again from where it ends."""
    for size in (0.5, 0.01):
        simplex = point + size * np.array([[0, 0], [1, 0], [0, 1]])
        options = {"initial_simplex": simplex, "xatol": size**2 / 1000, "fatol": math.inf, "maxfev": 2000}
        found = optimize.minimize(loss, point, method="Nelder-Mead", options=options)
        if not found.success:
            return None
        point = found.x
    return point


def _slopes(function: Callable[[Array], Array], point: Array) -> Array:
    """The matrix of first derivatives, by central differences."""
    changes = [function(point + move) - function(point - move) for move in STEP * np.eye(2)]
    return np.column_stack(changes) / (2 * STEP)


def _curvature(loss: Callable[[Array], float], point: Array) -> Array:
    """The matrix of second derivatives, by central differences."""

    def mixed(a: Array, b: Array) -> float:
        return loss(point + a + b) - loss(point + a - b) - loss(point - a + b) + loss(point - a - b)

    moves = STEP * np.eye(2)
    return np.array([[mixed(a, b) for b in moves] for a in moves]) / (4 * STEP**2)
