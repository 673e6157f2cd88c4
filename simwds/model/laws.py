"""Probability laws of durations.

A law is known by its cumulative hazard H(t) = −log P(T > t). That one function gives the law of a
component of n elements (n·H) and of one that has reached an age (H(t) − H(age)), and its inverse
turns a standard exponential number into a draw.
"""

import math
from abc import ABC, abstractmethod
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy import special

from simwds.model.description import Array
from simwds.model.units import spoken

Values = float | Array

# The hazard is rightly infinite past a law's last value, so numpy must not warn of it.
quietly = np.errstate(divide="ignore", over="ignore", invalid="ignore")


class Law(ABC):
    """The law of a time of 0 or more. Methods take a number or an array."""

    @property
    @abstractmethod
    def mean(self) -> float: ...

    @property
    @abstractmethod
    def variance(self) -> float: ...

    @abstractmethod
    def hazard(self, t: Values) -> Array:
        """The cumulative hazard −log P(T > t)."""

    @abstractmethod
    def excess(self, t: Values) -> Array:
        """E[max(T − t, 0)], the integral of the survival function from t on."""

    @abstractmethod
    def scaled(self, factor: float) -> "Law":
        """The law of factor × T."""

    @property
    def corners(self) -> tuple[float, ...]:
        """The times at which the survival function jumps or bends sharply."""
        return ()

    @property
    def tail_index(self) -> float:
        """The a for which the survival is known to fall like t^−a. Moments from the a-th on are infinite."""
        return math.inf

    @property
    def has_steps(self) -> bool:
        """Whether any one value has a chance of its own."""
        corners = np.array(self.corners)
        return bool((self.survival(corners * (1 - 1e-12)) - self.survival(corners) > 1e-7).any())

    def survival(self, t: Values) -> Array:
        return np.exp(-self.hazard(t))

    def age_at(self, hazard: Values) -> Array:
        """The least t whose cumulative hazard is `hazard` or more, by bisection on the bits of t."""
        low = np.full(np.shape(hazard), -1, np.int64)
        high = np.full(np.shape(hazard), 1e300).view(np.int64)
        for _ in range(63):
            middle = np.asarray(low + (high - low + 1) // 2)
            reached = self.hazard(middle.view(float)) >= hazard
            low, high = np.where(reached, low, middle), np.where(reached, middle, high)
        return high.view(float)

    def __str__(self) -> str:
        cv = math.sqrt(self.variance) / self.mean if self.mean else 0
        return f"{type(self).__name__.lower()}, mean {spoken(self.mean)}, cv {cv:.3g}"


@dataclass(frozen=True)
class Fixed(Law):
    value: float

    @property
    def mean(self) -> float:
        return self.value

    @property
    def variance(self) -> float:
        return 0.0

    @property
    def corners(self) -> tuple[float, ...]:
        return (self.value,) if self.value < math.inf else ()

    def hazard(self, t: Values) -> Array:
        return np.where(np.less(t, self.value), 0.0, np.inf)

    def age_at(self, hazard: Values) -> Array:
        return np.full(np.shape(hazard), self.value)

    def excess(self, t: Values) -> Array:
        return np.maximum(self.value - t, 0.0)

    def scaled(self, factor: float) -> Law:
        return Fixed(self.value * factor)

    def __str__(self) -> str:
        return spoken(self.value) if self.value < math.inf else "never"


NEVER = Fixed(math.inf)
AT_ONCE = Fixed(0.0)


@dataclass(frozen=True)
class Exponential(Law):
    scale: float

    @property
    def mean(self) -> float:
        return self.scale

    @property
    def variance(self) -> float:
        return self.scale**2

    @quietly
    def hazard(self, t: Values) -> Array:
        return np.divide(t, self.scale)

    def age_at(self, hazard: Values) -> Array:
        return np.multiply(hazard, self.scale)

    def excess(self, t: Values) -> Array:
        return self.scale * self.survival(t)

    def scaled(self, factor: float) -> Law:
        return Exponential(self.scale * factor)

    def __str__(self) -> str:
        return f"exponential, mean {spoken(self.scale)}"


@dataclass(frozen=True)
class Weibull(Law):
    shape: float
    scale: float

    @property
    def mean(self) -> float:
        return self.scale * math.gamma(1 + 1 / self.shape)

    @property
    def variance(self) -> float:
        return self.mean**2 * math.expm1(
            math.lgamma(1 + 2 / self.shape) - 2 * math.lgamma(1 + 1 / self.shape)
        )

    @quietly
    def hazard(self, t: Values) -> Array:
        return np.divide(t, self.scale) ** self.shape

    @quietly
    def age_at(self, hazard: Values) -> Array:
        return self.scale * np.power(hazard, 1 / self.shape)

    def excess(self, t: Values) -> Array:
        hazard = self.hazard(t)
        return np.where(hazard < 1e-17, self.mean - t, self.mean * special.gammaincc(1 / self.shape, hazard))

    def scaled(self, factor: float) -> Law:
        return Weibull(self.shape, self.scale * factor)


@dataclass(frozen=True)
class Gamma(Law):
    shape: float
    scale: float

    @property
    def mean(self) -> float:
        return self.shape * self.scale

    @property
    def variance(self) -> float:
        return self.shape * self.scale**2

    @quietly
    def hazard(self, t: Values) -> Array:
        k = self.shape
        x = np.minimum(np.divide(t, self.scale), 1e300)
        below, above = special.gammainc(k, x), special.gammaincc(k, x)
        # Where the survival underflows, Legendre's continued fraction converges in a few terms.
        fraction = x + 17 - k
        for n in range(8, 0, -1):
            fraction = x + 2 * n - 1 - k - n * (n - k) / fraction
        far = x - k * np.log(x) + special.gammaln(k) + np.log(fraction)
        return np.where(below < 0.5, -np.log1p(-below), np.where(above > 1e-250, -np.log(above), far))

    def age_at(self, hazard: Values) -> Array:
        h = np.asarray(hazard, float)
        early = special.gammaincinv(self.shape, -np.expm1(-h))
        age = np.asarray(self.scale * np.where(h < 1, early, special.gammainccinv(self.shape, np.exp(-h))))
        if (far := h > 500).any():
            age[far] = super().age_at(h[far])
        return age

    @quietly
    def excess(self, t: Values) -> Array:
        x = np.divide(t, self.scale)
        return self.mean * special.gammaincc(self.shape + 1, x) - t * special.gammaincc(self.shape, x)

    def scaled(self, factor: float) -> Law:
        return Gamma(self.shape, self.scale * factor)


@dataclass(frozen=True)
class Lognormal(Law):
    sigma: float
    scale: float  # the median

    @property
    def mean(self) -> float:
        return self.scale * math.exp(self.sigma**2 / 2)

    @property
    def variance(self) -> float:
        return self.mean**2 * math.expm1(self.sigma**2)

    @quietly
    def hazard(self, t: Values) -> Array:
        return -special.log_ndtr(-np.log(np.divide(t, self.scale)) / self.sigma)

    @quietly
    def age_at(self, hazard: Values) -> Array:
        return self.scale * np.exp(-self.sigma * special.ndtri_exp(np.negative(hazard)))

    @quietly
    def excess(self, t: Values) -> Array:
        z = np.log(np.divide(t, self.scale)) / self.sigma
        return self.mean * special.ndtr(self.sigma - z) - t * special.ndtr(-z)

    def scaled(self, factor: float) -> Law:
        return Lognormal(self.sigma, self.scale * factor)


@dataclass(frozen=True)
class Pareto(Law):
    """Pareto's law of the second kind, or Lomax's: its survival is (1 + t / scale)^−shape."""

    shape: float
    scale: float

    @property
    def mean(self) -> float:
        return self.scale / (self.shape - 1) if self.shape > 1 else math.inf

    @property
    def variance(self) -> float:
        return self.mean**2 * self.shape / (self.shape - 2) if self.shape > 2 else math.inf

    @property
    def tail_index(self) -> float:
        return self.shape

    @quietly
    def hazard(self, t: Values) -> Array:
        return self.shape * np.log1p(np.divide(t, self.scale))

    @quietly
    def age_at(self, hazard: Values) -> Array:
        return self.scale * np.expm1(np.divide(hazard, self.shape))

    def excess(self, t: Values) -> Array:
        if self.shape <= 1:
            return np.full(np.shape(t), np.inf)
        return self.mean * Pareto(self.shape - 1, self.scale).survival(t)

    def scaled(self, factor: float) -> Law:
        return Pareto(self.shape, self.scale * factor)

    def __str__(self) -> str:
        if self.shape <= 1:
            return f"pareto, shape {self.shape:g}, scale {spoken(self.scale)}, no finite mean"
        if self.shape <= 2:
            return f"pareto, mean {spoken(self.mean)}, shape {self.shape:g}, no finite variance"
        return super().__str__()


@dataclass(frozen=True)
class Normal(Law):
    """A normal law cut off at 0."""

    mu: float
    sigma: float

    @property
    def mean(self) -> float:
        return float(self.excess(0.0))

    @property
    def variance(self) -> float:
        return self.sigma**2 - self.mean * (self.mean - self.mu)

    @quietly
    def hazard(self, t: Values) -> Array:
        return special.log_ndtr(self.mu / self.sigma) - special.log_ndtr(np.subtract(self.mu, t) / self.sigma)

    def age_at(self, hazard: Values) -> Array:
        z = special.ndtri_exp(special.log_ndtr(self.mu / self.sigma) - hazard)
        return np.maximum(self.mu - self.sigma * z, 0.0)

    @quietly
    def excess(self, t: Values) -> Array:
        z = np.minimum(np.subtract(t, self.mu) / self.sigma, 50)
        density = np.exp(-z * z / 2) / math.sqrt(2 * math.pi)
        return self.sigma * (density - z * special.ndtr(-z)) / special.ndtr(self.mu / self.sigma)

    def scaled(self, factor: float) -> Law:
        return Normal(self.mu * factor, self.sigma * factor)


@dataclass(frozen=True)
class Uniform(Law):
    low: float
    high: float

    @property
    def mean(self) -> float:
        return (self.low + self.high) / 2

    @property
    def variance(self) -> float:
        return (self.high - self.low) ** 2 / 12

    @property
    def corners(self) -> tuple[float, ...]:
        return self.low, self.high

    @quietly
    def hazard(self, t: Values) -> Array:
        return -np.log1p((self.low - np.clip(t, self.low, self.high)) / (self.high - self.low))

    def age_at(self, hazard: Values) -> Array:
        return self.low - (self.high - self.low) * np.expm1(np.negative(hazard))

    def excess(self, t: Values) -> Array:
        left = self.high - np.clip(t, self.low, self.high)
        return np.maximum(self.low - t, 0.0) + left**2 / (2 * (self.high - self.low))

    def scaled(self, factor: float) -> Law:
        return Uniform(self.low * factor, self.high * factor)

    def __str__(self) -> str:
        return f"uniform, {spoken(self.low)} to {spoken(self.high)}"


@dataclass(frozen=True)
class Empirical(Law):
    """Each of the sorted `values` with the same probability."""

    values: tuple[float, ...]

    @cached_property
    def _sorted(self) -> Array:
        return np.array(self.values)

    @property
    def mean(self) -> float:
        return float(self._sorted.mean())

    @property
    def variance(self) -> float:
        return float(self._sorted.var())

    @property
    def corners(self) -> tuple[float, ...]:
        return tuple(dict.fromkeys(self.values))

    @quietly
    def hazard(self, t: Values) -> Array:
        return -np.log1p(-np.searchsorted(self._sorted, t, side="right") / len(self.values))

    def age_at(self, hazard: Values) -> Array:
        return self._sorted[np.searchsorted(self.hazard(self._sorted), hazard)]

    def excess(self, t: Values) -> Array:
        passed = np.searchsorted(self._sorted, t, side="right")
        n = len(self.values)
        sums_from = np.append(np.cumsum(self._sorted[::-1])[::-1], 0.0)
        return (sums_from[passed] - (n - passed) * t) / n

    def scaled(self, factor: float) -> Law:
        return Empirical(tuple(value * factor for value in self.values))
