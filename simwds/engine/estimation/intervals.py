"""Standard errors and 95% intervals that hold their level when events are few. Each works on arrays."""

from typing import NamedTuple

import numpy as np
from scipy import special

from simwds.model.description import Array

TAIL = 0.025
Z = 1.959963984540054
_quietly = np.errstate(all="ignore")

Numbers = float | Array
Moments = tuple[Array, ...]  # the mean, and then the second, third and fourth central moments


class Estimate(NamedTuple):
    """A value with its standard error and 95% interval, or an array of each."""

    value: Numbers
    stderr: Numbers
    low: Numbers
    high: Numbers

    def times(self, factor: Numbers) -> "Estimate":
        return Estimate(*(np.multiply(part, factor) for part in self))

    def within(self, least: Numbers, most: Numbers) -> "Estimate":
        value, low, high = (np.clip(part, least, most) for part in (self.value, self.low, self.high))
        return Estimate(value, self.stderr, low, high)

    def complement(self) -> "Estimate":
        """One minus the estimate. A lower limit that would round to 1 is kept just below it."""
        low = np.where(self.high > 0, np.minimum(1 - self.high, np.nextafter(1, 0)), 1 - self.high)
        return Estimate(1 - self.value, self.stderr, low, 1 - self.low)

    @_quietly
    def inverse(self) -> "Estimate":
        value, low, high = (np.divide(1.0, part) for part in (self.value, self.high, self.low))
        return Estimate(value, self.stderr * value**2, low, high)


def student(count: int) -> float:
    return float(special.stdtrit(count - 1, 1 - TAIL))


def unseen(count: Numbers) -> Numbers:
    """The upper limit on the probability of an event that none of `count` replications saw."""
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
def mean(moments: Moments, count: int, one_event: float, may_vary: bool = False) -> Estimate:
    """For a total that is never negative: Fay and Feuer's gamma interval.

    Its upper end allows for one more event than was seen. With many events it is Student's interval, and
    with few it is the exact Poisson one. If no event was seen, `one_event` says how much one would add.
    A total that `may_vary`, yet was the same in every replication, still gets an interval with a width.
    """
    value, second, third, _ = moments
    value = np.maximum(value, 0.0)
    variance = second / np.float64(count - 1)
    widened = variance * (student(count) / Z) ** 2
    event = np.maximum(variance / value, third / second / count)
    low = _gamma_quantile(value, widened, TAIL)
    high = _gamma_quantile(value + event, widened + event**2, 1 - TAIL)
    is_constant = (variance == 0) | (value == 0)
    margin = unseen(count) if may_vary else 0.0
    low = np.where(is_constant, value * (1 - margin), low)
    high = np.where(is_constant, value * (1 + margin), high)
    return Estimate(value, np.sqrt(variance), low, np.where(value == 0, one_event * unseen(count), high))


def _gamma_quantile(mean: Array, variance: Array, p: float) -> Array:
    shape = mean**2 / variance
    exact = special.gammaincinv(np.minimum(shape, 1e3), p) / shape
    wilson_hilferty = (1 - 1 / (9 * shape) + special.ndtri(p) / (3 * np.sqrt(shape))) ** 3
    return mean * np.where(shape < 1e3, exact, wilson_hilferty)


@_quietly
def standard_deviation(moments: Moments, count: int, unseen_change: Numbers = 0.0) -> Estimate:
    """Bonett's interval, on the logarithm of the variance, which allows for heavy tails.

    Where all the values were the same, the upper end allows for a rare one that differs by `unseen_change`.
    """
    _, second, _, fourth = moments
    value = np.sqrt(second * count / np.float64(count - 1))
    spread = np.sqrt(np.maximum(fourth / second**2 - (count - 3) / count, 0.0) / np.float64(count - 1)) / 2
    spread = np.where(value == 0, 0.0, spread)
    small_sample = count / np.float64(count - Z)
    centre = value * np.sqrt(small_sample)
    reach = np.exp(student(count) * small_sample * spread)
    high = np.where(value == 0, unseen_change * np.sqrt(unseen(count)), centre * reach)
    return Estimate(value, value * spread, np.minimum(centre / reach, value), high)


@_quietly
def ratio(
    numerator: Moments, denominator: Moments, covariance: float, count: int, may_vary: bool = False
) -> Estimate:
    """One mean over another, by the delta method, on a logarithmic scale."""
    value = np.maximum(numerator[0], 0.0) / denominator[0]
    residual = numerator[1] - 2 * value * covariance + value**2 * denominator[1]
    residual = np.where(residual > 1e-13 * numerator[1], residual, 0.0)
    stderr = np.sqrt(residual / np.float64(count - 1)) / denominator[0]
    # The ratio rests on the replications that saw its denominator, which may be few.
    seen = count * denominator[0] ** 2 / (denominator[0] ** 2 + denominator[1])
    reach = np.exp(special.stdtrit(np.where(seen > 1.5, seen - 1, np.nan), 1 - TAIL) * stderr / value)
    if may_vary:
        reach = np.where(stderr == 0, reach * (1 + unseen(seen)), reach)
    return Estimate(value, stderr, np.where(value == 0, 0.0, value / reach), value * reach)
