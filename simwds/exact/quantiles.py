"""The quantiles of a lifetime: the moments at which the risk 1 − R(t) first reaches given levels."""

from collections.abc import Callable, Iterator
from contextlib import suppress

import numpy as np

from simwds.exact.figures import ACCURACY, ROUGH, Figure, Lifetime, Unsolved, checked, graded
from simwds.exact.numerics.quadrature import FOR_EVER
from simwds.model.description import Array
from simwds.model.units import YEAR

TOLERANCE = 1e-9  # the relative width of the last bracket
ROUNDING = 1e-13  # A risk this close to a level, relatively, has reached it.
SHORTEST = 1e-50  # seconds
SECTIONS = np.linspace(0, 1, 9)[1:-1]
NEARBY = np.outer([-1, 1], 10.0 ** -np.arange(1.0, 10)).ravel()  # in widths of a bracket


def quantiles(build: Callable[[], Lifetime], levels: tuple[float, ...]) -> Iterator[Figure]:
    """A level that the risk never reaches gets no row, and is named in the refusal at the end."""
    lifetime = build()
    risk = Risk(lifetime, np.array(levels))
    times = risk.crossings()
    for level, time, error in zip(levels, times, risk.errors(times), strict=True):
        if time < np.inf:
            figure = graded(lifetime.method, "lifetime", time, error * time)._replace(quantile=level)
            yield figure._replace(kind=lifetime.kind, error=0.0) if figure.kind == "exact" else figure
    if np.isinf(times).any():
        raise Unsolved(f"the risk of failure never reaches {levels[np.isinf(times).argmax()]:g}")


class Risk:
    """Brackets each level between two times, and narrows all the brackets together.

    One call for many times costs little more than a call for one, so each round tries many.
    """

    def __init__(self, lifetime: Lifetime, levels: Array) -> None:
        self._lifetime = lifetime
        self._levels = levels
        self._ends = np.outer([0.0, np.inf], np.ones(len(levels)))  # the times before and after each crossing
        self._excess = np.zeros(self._ends.shape)  # of the risk over the level, at those times

    def crossings(self) -> Array:
        """The least time at which each level is reached. Infinite if it never is."""
        self._try(np.append(0.0, self._guesses()))
        stride = 2.0
        while len(times := np.concatenate([self._trials(i, stride) for i in range(len(self._levels))])):
            self._try(times)
            stride = min(stride**2, 1e30)
        return self._ends[1]

    def errors(self, times: Array) -> Array:
        """A bound on each crossing's relative error, given the errors of R(t) itself."""
        errors = np.zeros(len(times))
        found = np.flatnonzero((times > 0) & (times < np.inf))
        if not len(found):
            return errors
        margins = np.array([ROUGH, ACCURACY]) / 2
        trials = times[found, None, None] * (1 + np.outer(margins, [-1, 1]))
        distinct, place = np.unique(trials, return_inverse=True)
        excess, doubt = self._excesses(distinct)
        excess, doubt = excess[found[:, None, None], place], doubt[place]
        is_between = (excess[..., 0] + doubt[..., 0] < 0) & (excess[..., 1] - doubt[..., 1] >= 0)
        errors[found] = np.where(is_between, margins, 1.0).min(axis=1)
        return errors

    def _guesses(self) -> Array:
        """As if the lifetime were exponential."""
        with suppress(Unsolved):
            return -self._lifetime.mean() * np.log1p(-self._levels)
        return np.array([YEAR])

    def _trials(self, index: int, stride: float) -> Array:
        low, high = self._ends[:, index]
        if low >= FOR_EVER or high <= SHORTEST or low >= high * (1 - TOLERANCE):
            return np.zeros(0)
        if high == np.inf:
            return np.array([min(low * stride or YEAR, FOR_EVER)])
        if low == 0 or high > 4 * low:
            return np.array([np.sqrt(low * high) or max(high / stride, SHORTEST)])
        before, after = self._excess[:, index]
        shares = np.concatenate([SECTIONS, before / (before - after) + NEARBY])
        return low + (high - low) * shares[(shares > 0) & (shares < 1)]

    def _try(self, times: Array) -> None:
        times = np.unique(times)
        for index, excess in enumerate(self._excesses(times)[0]):
            for time, over in zip(times, excess, strict=True):
                low, high = self._ends[:, index]
                if low <= time < high:
                    self._ends[int(over >= 0), index] = time
                    self._excess[int(over >= 0), index] = over

    def _excesses(self, times: Array) -> tuple[Array, Array]:
        """The risk less the level, by level and time, from the chance with more digits; and its error."""
        (up, down), errors = checked(self._lifetime, times)
        levels = self._levels[:, None]
        excess = np.where(levels < 0.5, down - levels * (1 - ROUNDING), (1 - levels) * (1 + ROUNDING) - up)
        return excess, errors
