"""Standard errors and 95% intervals that hold their level when events are few. Each works on arrays."""

from typing import Any, NamedTuple

import numpy as np
from scipy import special

from simwds.model.description import Array

TAIL = 0.025
Z = 1.959963984540054
_quietly = np.errstate(all="ignore")


class Estimate(NamedTuple):
    value: Any
    stderr: Any
    low: Any
    high: Any

    def times(self, factor: Any) -> "Estimate":
        return Estimate(*(np.multiply(part, factor) for part in self))

    def within(self, least: float, most: float) -> "Estimate":
        value, low, high = (np.clip(part, least, most) for part in (self.value, self.low, self.high))
        return Estimate(value, self.stderr, low, high)

    def complement(self) -> "Estimate":
        """An interval too narrow to tell from 1 is rounded outwards, and so keeps a width."""
        low = np.where(self.high > 0, np.minimum(1 - self.high, np.nextafter(1, 0)), 1 - self.high)
        return Estimate(1 - self.value, self.stderr, low, 1 - self.low)

    @_quietly
    def inverse(self) -> "Estimate":
        value, low, high = (np.divide(1.0, part) for part in (self.value, self.high, self.low))
        return Estimate(value, self.stderr * value**2, low, high)


def student(count: int) -> float:
    return float(special.stdtrit(count - 1, 1 - TAIL))


def unseen(count: Any) -> float:
    """The upper limit on the chance of what none of that many replications saw."""
    return -np.expm1(np.log(TAIL) / count)


@_quietly
def proportion(share: Array, count: int) -> Estimate:
    """Clopper and Pearson's exact interval."""
    seen = np.round(share * count)
    share = seen / count
    low = np.where(seen > 0, special.betaincinv(seen, count - seen + 1, TAIL), 0.0)
    high = np.where(seen < count, special.betaincinv(seen + 1, count - seen, 1 - TAIL), 1.0)
    return Estimate(share, np.sqrt(share * (1 - share) / (count - 1)), low, high)


@_quietly
def mean(moments: tuple[Array, ...], count: int, one_event: float, may_vary: bool = False) -> Estimate:
    """For a total that is never negative: Fay and Feuer's gamma interval.

    Its upper end allows for one more event than was seen. With many events it is Student's interval, and
    with few it is the exact Poisson one. `one_event` is what an event adds, for when none was seen,
    or a total that `may_vary` did not.
    """
    value, second, third, _ = moments
    value = np.maximum(value, 0.0)
    variance = second / np.float64(count - 1)
    widened = variance * (student(count) / Z) ** 2
    event = np.maximum(variance / value, third / second / count)
    low = _gamma_quantile(value, widened, TAIL)
    high = _gamma_quantile(value + event, widened + event**2, 1 - TAIL)
    unvaried, doubt = (variance == 0) | (value == 0), unseen(count) if may_vary else 0.0
    low, high = np.where(unvaried, value * (1 - doubt), low), np.where(unvaried, value * (1 + doubt), high)
    return Estimate(value, np.sqrt(variance), low, np.where(value == 0, one_event * unseen(count), high))


def _gamma_quantile(mean: Array, variance: Array, p: float) -> Array:
    shape = mean**2 / variance
    exact = special.gammaincinv(np.minimum(shape, 1e3), p) / shape
    wilson_hilferty = (1 - 1 / (9 * shape) + special.ndtri(p) / (3 * np.sqrt(shape))) ** 3
    return mean * np.where(shape < 1e3, exact, wilson_hilferty)


@_quietly
def standard_deviation(moments: tuple[Array, ...], count: int, unseen_change: Any = 0.0) -> Estimate:
    """Bonett's interval, on the logarithm of the variance, which allows for heavy tails.

    Where all the values were the same, the upper end allows for a rare one that differs by `unseen_change`.
    """
    _, second, _, fourth = moments
    value = np.sqrt(second * count / np.float64(count - 1))
    spread = np.sqrt(np.maximum(fourth / second**2 - (count - 3) / count, 0.0) / np.float64(count - 1)) / 2
    spread = np.where(value == 0, 0.0, spread)
    small_sample = count / np.float64(count - Z)
    centre, reach = value * np.sqrt(small_sample), np.exp(student(count) * small_sample * spread)
    high = np.where(value == 0, unseen_change * np.sqrt(unseen(count)), centre * reach)
    return Estimate(value, value * spread, np.minimum(centre / reach, value), high)


@_quietly
def ratio(
    above: tuple[Array, ...], below: tuple[Array, ...], covariance: Any, count: int, may_vary: bool = False
) -> Estimate:
    """One mean over another, by the delta method, on a logarithmic scale."""
    value = np.maximum(above[0], 0.0) / below[0]
    residual = above[1] - 2 * value * covariance + value**2 * below[1]
    residual = np.where(residual > 1e-13 * above[1], residual, 0.0)
    stderr = np.sqrt(residual / np.float64(count - 1)) / below[0]
    # The ratio rests on the replications that saw its denominator, which may be few.
    seen = count * below[0] ** 2 / (below[0] ** 2 + below[1])
    reach = np.exp(special.stdtrit(np.where(seen > 1.5, seen - 1, np.nan), 1 - TAIL) * stderr / value)
    if may_vary:
        reach = np.where(stderr == 0, reach * (1 + unseen(seen)), reach)
    return Estimate(value, stderr, np.where(value == 0, 0.0, value / reach), value * reach)
