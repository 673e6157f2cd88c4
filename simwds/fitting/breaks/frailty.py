"""The gamma-Poisson model: each pipe breaks at its group's rate, times a factor that it keeps for life.

Factors are gamma, with a mean of 1 and the variance v, the heterogeneity. So a pipe's count is negative
binomial. Where a factor of 1 expects μ breaks, it tells as much of the group's rate as a Poisson count that
expects μ / (1 + v μ). With v = 0 this is the model of a plain fit.
"""

import math
from collections.abc import Collection, Iterator, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import NamedTuple

import numpy as np
from scipy.optimize import brentq, minimize_scalar
from scipy.special import gammaincinv, ndtri, xlogy

from simwds.engine.estimation.intervals import Estimate, Z
from simwds.fitting.breaks.ageing import (
    SHAPES,
    YOUNGEST,
    Ageing,
    Observation,
    PowerLaw,
    profiled_shape,
    scale_of,
)
from simwds.fitting.breaks.register import Register
from simwds.fitting.doubt import JEFFREYS
from simwds.model.description import Array

LEAST, MOST = 1e-12, 100.0  # heterogeneity. The least stands for 0.
ROUNDS = 2  # of fitting the heterogeneity and then the shapes, which hardly depend on one another
NODES = 13  # at which the likelihood of the heterogeneity is kept
FARTHEST = 3.6  # standard errors, which those nodes reach on either side
CONSTANT = Estimate(1.0, 0.0, 1.0, 1.0)  # the shape of a rate that does not change with age


@dataclass(frozen=True, eq=False)
class Watched:
    """Some pipes and their breaks. One km expects `rate` × age^`shape` of them by that age."""

    km: Array
    entry: Array  # each pipe's age when the log opens, or 0 if it is laid later
    exit: Array
    breaks: Array
    log_ages: float  # summed over the breaks

    @classmethod
    def of(cls, register: Register, pipes: Array, ages: bool) -> "Watched":
        """Where the rate is constant, age counts from when the log opens."""
        stock, (start, end) = register.stock, register.span
        born = stock.laid if ages else np.fmax(stock.laid, start)
        is_counted = np.zeros(len(born), bool)
        is_counted[pipes] = (stock.km[pipes] > 0) & (born[pipes] < end)
        own = is_counted[register.pipe]
        breaks = np.bincount(register.pipe[own], minlength=len(born))
        log_ages = np.log(np.maximum(register.time[own] - born[register.pipe[own]], YOUNGEST)).sum()
        entry, exit = (np.maximum(time - born[pipes], 0) for time in (start, end))
        return cls(stock.km[pipes], entry, exit, breaks[pipes], float(log_ages))

    @cached_property
    def count(self) -> int:
        return int(self.breaks.sum())

    @cached_property
    def _with_more(self) -> Array:
        """How many pipes had more than 0, 1, 2... breaks."""
        return len(self.breaks) - np.bincount(self.breaks).cumsum()

    def exposures(self, shape: float) -> Array:
        return self.km * (self.exit**shape - self.entry**shape)

    def typical_ages(self, shape: float) -> Array:
        """The geometric mean of the ages at which each pipe expects its breaks. 1 if it expects none."""
        older, younger = self.exit**shape, self.entry**shape
        sums = xlogy(older, self.exit) - xlogy(younger, self.entry) - (older - younger) / shape
        return np.exp(np.divide(sums, older - younger, out=np.zeros(len(sums)), where=older > younger))

    def rate(self, exposures: Array, heterogeneity: float) -> float:
        """The likeliest. At it the pipes, each with its mean factor, expect just the breaks that they had."""
        raised = exposures * (1 + heterogeneity * self.breaks)

        def excess(log_rate: float) -> float:
            return float((raised / (math.exp(-log_rate) + heterogeneity * exposures)).sum()) - self.count

        broken = self.breaks > 0
        least, most = self.count / raised.sum(), (self.breaks[broken] / exposures[broken]).max()
        return math.exp(brentq(excess, math.log(least / 2), math.log(2 * most), xtol=1e-11))

    def deviance(self, shape: float, heterogeneity: float, is_adjusted: bool = False) -> float:
        """−2 log L at the likeliest rate.

        Cox and Reid's adjustment allows for that rate having been fitted, as n − 1 does in a variance.
        """
        heterogeneity = max(heterogeneity, LEAST)
        exposures = self.exposures(shape)
        rate = self.rate(exposures, heterogeneity)
        expected = rate * exposures
        of_times = self.count * math.log(rate * shape) + (shape - 1) * self.log_ages
        of_repeats = self._with_more @ np.log1p(heterogeneity * np.arange(len(self._with_more)))
        of_waiting = ((1 / heterogeneity + self.breaks) * np.log1p(heterogeneity * expected)).sum()
        adjustment = math.log((expected / (1 + heterogeneity * expected)).sum()) if is_adjusted else 0
        return float(adjustment - 2 * (of_times + of_repeats - of_waiting))


class Heterogeneity(NamedTuple):
    """Its likeliest value, and others with the signed root of their deviance, which is about normal."""

    value: float
    nodes: Array
    roots: Array

    @classmethod
    def of(cls, groups: Sequence[tuple[Watched, float]]) -> "Heterogeneity":
        """From groups of pipes, each with its shape."""

        def deviance(height: float) -> float:  # On the scale of log(1 + v) it is nearly a parabola.
            value = math.expm1(height)
            return sum(each.deviance(shape, value, is_adjusted=True) for each, shape in groups if each.count)

        top = math.log1p(MOST)
        found = minimize_scalar(deviance, bounds=(0, top), method="bounded", options={"xatol": 1e-6})
        best, least = (0.0, at_0) if (at_0 := deviance(0)) <= found.fun + 1e-6 else (found.x, found.fun)

        def root(height: float) -> float:
            return math.copysign(math.sqrt(max(deviance(height) - least, 0)), height - best)

        def reach(end: float) -> float:
            if abs(root(end)) <= FARTHEST:
                return end
            return brentq(lambda height: abs(root(height)) - FARTHEST, best, end, xtol=1e-4)

        heights = np.union1d(*(np.linspace(best, reach(end), NODES) for end in (0.0, top)))
        roots = np.maximum.accumulate([root(height) for height in heights])
        return cls(math.expm1(best), np.expm1(heights), roots)

    def at(self, levels: Array) -> Array:
        """The values that have those probabilities below them."""
        return np.interp(ndtri(levels), self.roots, self.nodes)

    @property
    def estimate(self) -> Estimate:
        low, high = np.interp([-Z, Z], self.roots, self.nodes)
        return Estimate(self.value, (high - low) / (2 * Z) if low else math.nan, low, high)


NO_HETEROGENEITY = Heterogeneity(0.0, np.zeros(1), np.zeros(1))


@dataclass(frozen=True, eq=False)
class GroupRate:
    """What one rule of a piece says: the rate of a pipe whose factor is 1."""

    group: int | None  # None for any other pipe
    ages: bool
    pipes: Array  # those that the rule is for
    watched: Watched  # the same pipes
    shape_estimate: Estimate
    rate: float
    evidence: Observation  # cohorts, with km cut down to what they would be worth as Poisson counts
    count: float  # the breaks that the evidence is worth

    @property
    def shape(self) -> float:
        return float(self.shape_estimate.value)

    @property
    def law(self) -> PowerLaw:
        return PowerLaw(self.shape, self.rate ** (-1 / self.shape))

    @property
    def scale(self) -> Estimate:
        return scale_of(self.evidence, self.count, self.shape_estimate)

    @property
    def expected(self) -> Array:
        """The breaks of each pipe while the log was kept."""
        return self.rate * self.watched.exposures(self.shape)

    @property
    def level_law(self) -> tuple[float, float]:
        """The shape and mean of the gamma law of the true rate over the fitted one, by Jeffreys's prior."""
        return self.count + JEFFREYS, (self.count + JEFFREYS) / (self.count or JEFFREYS)

    def draws(self, levels: Array) -> tuple[Array, Array]:
        """Shapes and rates, at two rows of `levels`. The shape's logarithm is normal on either side."""
        gamma_shape, mean = self.level_law
        multiples = mean * gammaincinv(gamma_shape, levels[0]) / gamma_shape
        if not self.ages:
            return np.ones(len(multiples)), self.rate * multiples
        shape, _, low, high = self.shape_estimate
        scores = ndtri(levels[1]) / Z
        shapes = (shape * np.where(scores > 0, high / shape, shape / low) ** scores).clip(*SHAPES)
        exposures = np.array([self.evidence.exposure(each) for each in shapes])
        return shapes, self.count * multiples / exposures


class Frailty(NamedTuple):
    heterogeneity: Heterogeneity
    rates: list[GroupRate]  # in the order of the piece's rules. Each pipe is under one.

    @property
    def ageing(self) -> Ageing:
        ageing = (own for own in self.rates if own.ages)
        return {own.group: (own.shape_estimate, own.scale) for own in ageing if own.group is not None}


def frailty_of(register: Register, shapes: dict[int, Estimate], has_factors: bool = True) -> Frailty:
    """`shapes` are of the groups that age, as a plain fit gives them. Without factors, they are kept."""
    if not has_factors:
        return Frailty(NO_HETEROGENEITY, list(_rates(register, shapes, 0.0)))
    for _ in range(ROUNDS if shapes else 0):
        value = _heterogeneity(register, shapes).value
        again = {group: _shape(register, group, value) for group in shapes}
        shapes = {group: shape for group, shape in again.items() if shape}
    heterogeneity = _heterogeneity(register, shapes)
    return Frailty(heterogeneity, list(_rates(register, shapes, heterogeneity.value)))


def _classes(register: Register, ageing: Collection[int]) -> Iterator[tuple[int, bool, Array]]:
    """Each group, whether it ages, and its pipes. Pipes with no date cannot, and come apart and first."""
    stock = register.stock
    for group in range(len(stock.values)):
        own = stock.group == group
        ages = stock.dated(group) & (group in ageing)
        if (constant := own & ~ages).any():
            yield group, False, np.flatnonzero(constant)
        if ages.any():
            yield group, True, np.flatnonzero(ages)


def _heterogeneity(register: Register, shapes: dict[int, Estimate]) -> Heterogeneity:
    return Heterogeneity.of(
        [
            (Watched.of(register, pipes, ages), float(shapes[group].value) if ages else 1.0)
            for group, ages, pipes in _classes(register, shapes)
        ]
    )


def _shape(register: Register, group: int, heterogeneity: float) -> Estimate | None:
    watched = Watched.of(register, np.flatnonzero(register.stock.dated(group)), ages=True)
    return profiled_shape(lambda shape: watched.deviance(shape, heterogeneity)) if watched.count else None


def _rates(register: Register, shapes: dict[int, Estimate], heterogeneity: float) -> Iterator[GroupRate]:
    stock = register.stock
    everything = Watched.of(register, np.arange(len(stock.km)), ages=False)
    overall = len(register.time) / everything.exposures(1).sum()
    exposures = stock.exposure(*register.span)

    def fitted(group: int | None, ages: bool, pipes: Array, basis: Watched) -> GroupRate:
        shape = shapes[group] if ages and group is not None else CONSTANT
        exposed = basis.exposures(float(shape.value))
        rate = basis.rate(exposed, heterogeneity) if basis.count else min(JEFFREYS / exposed.sum(), overall)
        weights = 1 / (1 + heterogeneity * rate * exposed)
        count = rate * float(weights @ exposed) if basis.count else 0.0
        evidence = _cohorts(replace(basis, km=weights * basis.km))
        return GroupRate(group, ages, pipes, Watched.of(register, pipes, ages), shape, rate, evidence, count)

    for group, ages, pipes in _classes(register, shapes):
        if exposures[group] > 0:  # Pipes with no date take the mean rate of their whole group.
            basis = pipes if ages else np.flatnonzero(stock.group == group)
            yield fitted(group, ages, pipes, Watched.of(register, basis, ages))
    if stock.by:
        yield fitted(None, False, np.flatnonzero(exposures[stock.group] == 0), everything)


def _cohorts(watched: Watched) -> Observation:
    exit, first, cohort = np.unique(watched.exit, return_index=True, return_inverse=True)
    return Observation(np.bincount(cohort, watched.km), watched.entry[first], exit, ages=np.zeros(0))
