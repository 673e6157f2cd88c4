"""scipy's newer distribution objects, such as `stats.Normal`, under the names that its frozen ones use.

By default they integrate or sum the density for each point of a far tail, which takes minutes for one
table. So each function here asks for a formula first.
"""

import re
import warnings
from collections.abc import Callable
from contextlib import suppress
from functools import cached_property
from typing import Any

import numpy as np

from simwds.model.description import Array
from simwds.model.laws import Values

ScipyObject = Any  # scipy's distributions have no public base class or types.

FAR_OUT = np.array([1e80, 1e100])


class Continuous:
    def __init__(self, variable: ScipyObject) -> None:
        self.variable = variable

    def __str__(self) -> str:
        return re.sub(r"\s*\n\s*", " ", str(self.variable))

    def support(self) -> tuple[float, float]:
        return self.variable.support()

    def mean(self) -> float:
        return self._moment(1, self.variable.mean)

    def var(self) -> float:
        return self._moment(2, self.variable.variance)

    def _moment(self, order: int, of_scipy: Callable[[], float]) -> float:
        """If the tail falls as x^−a, there is none of order a or more. scipy may integrate to one anyway."""
        with warnings.catch_warnings(action="ignore"):
            [power] = -np.diff(self.logsf(FAR_OUT)) / np.diff(np.log(FAR_OUT))
            return np.inf if 0 < power <= order + 1e-9 else of_scipy()

    def cdf(self, x: Values) -> Array:
        failed = np.asarray(-np.expm1(self.logsf(x)))
        if (early := ~(failed > 0.01)).any():
            failed[early] = _first_of(np.asarray(x)[early], self.variable.cdf)
        return failed

    def logsf(self, x: Values) -> Array:
        return _first_of(
            x,
            lambda x: self.variable.logccdf(x, method="formula"),
            lambda x: np.log(self.variable.ccdf(x, method="formula")),
            lambda x: np.log1p(-self.variable.cdf(x, method="formula")),
            lambda x: np.where(x > self._end, -np.inf, self._worked_out(np.minimum(x, self._end))),
        )

    def _worked_out(self, x: Values) -> Array:
        return _first_of(
            x,
            lambda x: self.variable.logccdf(x, method="subtraction").real,  # that of a truncated law
            self.variable.logccdf,
            lambda x: np.log(self.variable.ccdf(x)),
        )

    @cached_property
    def _end(self) -> float:
        """Where the tail is taken to end, a little before it underflows and scipy turns to integrating."""
        end = float(self.isf(1e-250))
        return end if self._worked_out(end) < -500 else np.inf

    def ppf(self, p: Values) -> Array:
        return _first_of(p, self.variable.icdf, lambda p: self.variable.icdf(p, method="inversion"))

    def isf(self, p: Values) -> Array:
        return _first_of(
            p,
            lambda p: self.variable.iccdf(p, method="formula"),
            lambda p: self.variable.icdf(1 - p, method="formula"),
            self.variable.iccdf,
            lambda p: self.variable.iccdf(p, method="inversion"),
        )


class Discrete(Continuous):
    """Between whole numbers scipy interpolates, where the distribution function is flat."""

    def pmf(self, x: Values) -> Array:
        return self.variable.pmf(x)

    def cdf(self, x: Values) -> Array:
        return super().cdf(np.floor(x))

    def logsf(self, x: Values) -> Array:
        return super().logsf(np.floor(x))


def as_frozen(variable: ScipyObject) -> Continuous:
    """The base class of the discrete ones is not public, and the continuous ones have a `pmf` too."""
    is_discrete = any(base.__name__ == "DiscreteDistribution" for base in type(variable).__mro__)
    return Discrete(variable) if is_discrete else Continuous(variable)


def _first_of(points: Values, *ways: Callable[[Array], Array]) -> Array:
    """Tries each way in turn. For one that a law lacks, scipy 1.17 raises any of four errors."""
    flat = np.asarray(points, float).ravel()  # Some of its laws fail on a bare number.
    with warnings.catch_warnings(action="ignore"):
        for way in ways[:-1]:
            with suppress(NotImplementedError, AttributeError, TypeError, IndexError):
                return way(flat).reshape(np.shape(points))
        return ways[-1](flat).reshape(np.shape(points))
