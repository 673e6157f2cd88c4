"""Laws that are made from others: mixtures, equilibrium laws, and scipy's distributions."""

import warnings
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy import special

from simwds.model.description import Array
from simwds.model.laws import Exponential, Fixed, Law, Pareto, Uniform, Values, quietly
from simwds.model.random_variables import ScipyObject
from simwds.model.units import spoken


@dataclass(frozen=True)
class Mixture(Law):
    parts: tuple[tuple[float, Law], ...]  # (probability, law)

    @property
    def mean(self) -> float:
        return sum(p * law.mean for p, law in self.parts)

    @property
    def variance(self) -> float:
        if any(law.variance == np.inf for _, law in self.parts):
            return np.inf
        return sum(p * (law.variance + (law.mean - self.mean) ** 2) for p, law in self.parts)

    @property
    def tail_index(self) -> float:
        return min(law.tail_index for _, law in self.parts)

    @property
    def corners(self) -> tuple[float, ...]:
        return tuple(sorted({corner for _, law in self.parts for corner in law.corners}))

    @quietly
    def hazard(self, t: Values) -> Array:
        hazards = [(p, law.hazard(t)) for p, law in self.parts]
        failed = sum(-p * np.expm1(-hazard) for p, hazard in hazards)
        late = -np.logaddexp.reduce([np.log(p) - hazard for p, hazard in hazards])
        return np.where(failed < 0.5, -np.log1p(-failed), late)

    def excess(self, t: Values) -> Array:
        return np.sum([p * law.excess(t) for p, law in self.parts], axis=0)

    def scaled(self, factor: float) -> Law:
        return Mixture(tuple((p, law.scaled(factor)) for p, law in self.parts))


@dataclass(frozen=True)
class Equilibrium(Law):
    """What is left of a time of the law `whole`, seen from a random moment: density S(t) / mean."""

    whole: Law

    @property
    def mean(self) -> float:
        return (self.whole.variance + self.whole.mean**2) / (2 * self.whole.mean)

    @property
    def variance(self) -> float:
        return 2 * float(self._tail.moment(0.0)) - self.mean**2 if self.tail_index > 2 else np.inf

    @property
    def tail_index(self) -> float:
        return self.whole.tail_index - 1

    @property
    def corners(self) -> tuple[float, ...]:
        return self.whole.corners

    @cached_property
    def _tail(self) -> "Tail":
        return Tail(self)

    @quietly
    def hazard(self, t: Values) -> Array:
        return -np.log(np.clip(self.whole.excess(t) / self.whole.mean, 0.0, 1.0))

    @quietly
    def age_at(self, hazard: Values) -> Array:
        """Newton's method, as H′ = S / excess, from a guess on a grid. Where it fails, bisection."""
        h = np.asarray(hazard, float)
        grid = self.whole.mean * np.geomspace(1e-14, 1e14, 600)
        hazards = np.maximum.accumulate(np.minimum(self.hazard(grid), 1e300))
        age = grid[np.maximum(np.searchsorted(hazards, h) - 1, 0)]
        for _ in range(6):
            excess = self.whole.excess(age)
            step = (h + np.log(excess / self.whole.mean)) * excess / self.whole.survival(age)
            age = np.asarray(np.where(np.abs(step) < age / 2, age + step, age))
        missed = ~(np.abs(step) <= 1e-10 * age + 1e-14 * self.whole.mean)
        if missed.any():
            age[missed] = super().age_at(h[missed])
        return age

    def excess(self, t: Values) -> Array:
        return self._tail.area(t)

    def scaled(self, factor: float) -> Law:
        return Equilibrium(self.whole.scaled(factor))


@dataclass(frozen=True)
class InStages(Law):
    """The sum of independent times. Only its moments are known, since its stages are drawn one by one."""

    stages: tuple[Law, ...]

    @property
    def mean(self) -> float:
        return sum(law.mean for law in self.stages)

    @property
    def variance(self) -> float:
        return sum(law.variance for law in self.stages)

    @property
    def tail_index(self) -> float:
        return min(law.tail_index for law in self.stages)

    def hazard(self, t: Values) -> Array:
        raise TypeError("A life in stages has no hazard of its own. Use those of its stages.")

    def excess(self, t: Values) -> Array:
        raise TypeError("A life in stages has no excess of its own. Use those of its stages.")

    def scaled(self, factor: float) -> Law:
        return InStages(tuple(law.scaled(factor) for law in self.stages))

    def __str__(self) -> str:
        return f"{len(self.stages)} stages, mean {spoken(self.mean)} in all"


def equilibrium(law: Law) -> Law:
    if isinstance(law, Exponential) or law.mean in (0, np.inf):
        return law
    if isinstance(law, Pareto):
        return Pareto(law.shape - 1, law.scale)
    return Uniform(0.0, law.value) if isinstance(law, Fixed) else Equilibrium(law)


@dataclass(frozen=True)
class Distribution(Law):
    """A frozen scipy.stats distribution, whose values are in units of `unit` seconds."""

    frozen: ScipyObject
    unit: float

    @cached_property
    def mean(self) -> float:
        return float(np.nan_to_num(self.frozen.mean(), nan=np.inf, posinf=np.inf)) * self.unit

    @cached_property
    def variance(self) -> float:
        return float(np.nan_to_num(self.frozen.var(), nan=np.inf, posinf=np.inf)) * self.unit**2

    @cached_property
    def corners(self) -> tuple[float, ...]:
        ends = np.array(self.frozen.support(), float)
        if self._discrete:
            ends = np.unique(self.frozen.ppf(special.expit(np.linspace(-30, 30, 20_001))))
        return tuple(float(end) * self.unit for end in ends if 0 <= end < np.inf)

    @property
    def family(self) -> str:
        return self.frozen.dist.name if hasattr(self.frozen, "dist") else str(self.frozen)

    @property
    def _discrete(self) -> bool:
        return hasattr(self.frozen, "pmf")

    @cached_property
    def _tail(self) -> "Tail":
        return Tail(self)

    @quietly
    def hazard(self, t: Values) -> Array:
        x = np.divide(t, self.unit)
        with warnings.catch_warnings(action="ignore"):  # scipy warns of overflow far out in a tail
            failed = self.frozen.cdf(x)
            late = -self.frozen.logsf(x)
        return np.where(failed < 0.5, -np.log1p(-failed), np.where(np.isnan(late), np.inf, late))

    def age_at(self, hazard: Values) -> Array:
        h = np.asarray(hazard, float)
        with warnings.catch_warnings(action="ignore"):
            x = np.where(h < 1, self.frozen.ppf(-np.expm1(-h)), self.frozen.isf(np.exp(-np.minimum(h, 30))))
        age = np.asarray(np.maximum(x, 0.0) * self.unit)
        if (far := (h > 30) | ~np.isfinite(age)).any():
            age[far] = super().age_at(h[far])
        return age

    def excess(self, t: Values) -> Array:
        return self._tail.area(t)

    def scaled(self, factor: float) -> Law:
        return Distribution(self.frozen, self.unit * factor)

    def __str__(self) -> str:
        return f"scipy's {self.family}, mean {spoken(self.mean)}"


class Tail:
    """Integrals of a survival function from t on, by Gauss's rule between closely spaced quantiles."""

    NODES, WEIGHTS = np.polynomial.legendre.leggauss(10)

    def __init__(self, law: Law, elements: float = 1.0) -> None:
        quantiles = law.age_at(np.append(np.geomspace(1e-12, 1, 200), np.arange(1, 300, 0.25)) / elements)
        edges = np.unique([0.0, *law.corners, *quantiles])
        self.law = law
        self.elements = elements
        self.edges = edges[edges < 1e150]
        self.beyond = [
            np.append(np.cumsum(self._between(self.edges[:-1], self.edges[1:], power)[::-1])[::-1], 0.0)
            for power in (0, 1)
        ]

    def _between(self, start: Array, end: Array, power: int) -> Array:
        half = (end - start)[..., None] / 2
        t = start[..., None] + half * (1 + self.NODES)
        return (half * t**power * np.exp(-self.elements * self.law.hazard(t))) @ self.WEIGHTS

    def _from(self, t: Values, power: int) -> Array:
        start = np.asarray(np.minimum(t, self.edges[-1]))
        edge = np.searchsorted(self.edges, start)
        return self._between(start, self.edges[edge], power) + self.beyond[power][edge]

    def area(self, t: Values) -> Array:
        """∫ S(u) du."""
        return self._from(t, 0)

    def moment(self, t: Values) -> Array:
        """∫ u S(u) du."""
        return self._from(t, 1)
