"""Exact quantiles of a stream of replications, in memory that grows only as its square root.

Replications come in random order, so a quantile of them all lies very near that of those so far. Only the
values whose ranks are within a band round it are kept, and the others are counted (Munro and Paterson).
"""

import math
from bisect import bisect_left
from collections.abc import Mapping, Sequence
from functools import lru_cache

import numpy as np
from scipy import special

from simwds.engine.estimation.intervals import TAIL, Estimate, Z
from simwds.model.description import Array

BAND = 9  # standard deviations of the rank, each way. A quantile or its interval leaves it once in 1e12.
CERTAIN = 1e-9  # A quantile's interval has no width only if the chance that it is wrong is below this.
BATCH = 2**21  # values, which are sorted together


class Band:
    """The distinct values near one quantile, how often each came, and how many values lie below them."""

    def __init__(self, p: float) -> None:
        self.p = p
        self.count = 0
        self.below = 0
        self.least, self.most = -math.inf, math.inf
        self.values = np.zeros(0)
        self.repeats = np.zeros(0, np.int64)

    def add(self, ascending: Array) -> None:
        first = np.searchsorted(ascending, self.least)
        last = np.searchsorted(ascending, self.most, "right")
        self.count += len(ascending)
        self.below += int(first)
        inside = np.concatenate([self.values, ascending[first:last]])
        repeats = np.concatenate([self.repeats, np.ones(last - first, np.int64)])
        order = np.argsort(inside, kind="stable")
        starts = np.flatnonzero(np.diff(inside[order], prepend=-np.inf))
        self.values = inside[order][starts]
        self.repeats = np.add.reduceat(repeats[order], starts)
        self._narrow()

    def estimate(self, may_vary: bool = False) -> Estimate:
        """The least value with a share p at or below it, and an interval from order statistics.

        Where both ends fall on one value, the interval is widened until that value is as good as certain.
        """
        value, low, high = (self._of_rank(rank) for rank in _ranks(self.count, self.p, TAIL))
        stderr = (high - low) / (2 * Z)
        if may_vary and low == high:
            _, low, high = (self._of_rank(rank) for rank in _ranks(self.count, self.p, CERTAIN))
        return Estimate(value, stderr, low, high)

    def _narrow(self) -> None:
        reach = BAND * math.sqrt(self.count * self.p * (1 - self.p)) + 40
        ranks = self.below + np.cumsum(self.repeats)
        first, last = np.searchsorted(ranks, [self.count * self.p - reach, self.count * self.p + reach])
        if first > 0:
            self.below = int(ranks[first - 1])
            self.least = self.values[first]
        if last < len(ranks):
            self.most = self.values[last]
        self.values = self.values[first : last + 1].copy()
        self.repeats = self.repeats[first : last + 1].copy()

    def _of_rank(self, rank: int) -> float:
        place = np.searchsorted(self.below + np.cumsum(self.repeats), rank)
        return self.values[place] if rank > self.below and place < len(self.values) else math.nan


@lru_cache(256)
def _ranks(count: int, p: float, tail: float) -> tuple[int, int, int]:
    def at_most(k: int) -> float:
        """The chance that k values or fewer are below the true quantile."""
        return special.betainc(count - k, k + 1, 1 - p)

    low, high = (bisect_left(range(count), level, key=at_most) for level in (tail, 1 - tail))
    return max(math.ceil(count * p * (1 - 1e-14)), 1), low, high + 1


class Quantiles:
    """The same quantiles of several outcomes."""

    def __init__(self, outcomes: int, probabilities: Sequence[float]) -> None:
        self.bands = [[Band(p) for p in probabilities] for _ in range(outcomes)]
        self._waiting: list[Array] = []

    def add(self, values: Array) -> None:
        self._waiting.append(values)
        if sum(waiting.size for waiting in self._waiting) >= BATCH:
            self.flush()

    def flush(self) -> None:
        if self._waiting:
            for values, bands in zip(np.concatenate(self._waiting).T, self.bands, strict=True):
                ascending = np.sort(values)
                for band in bands:
                    band.add(ascending)
        self._waiting = []

    def state(self) -> dict[str, Array]:
        self.flush()
        bands = [band for each in self.bands for band in each]
        return {
            "band_counts": np.array([(band.count, band.below, len(band.values)) for band in bands], np.int64),
            "band_ends": np.array([(band.least, band.most) for band in bands]),
            "band_values": np.concatenate([np.zeros(0), *(band.values for band in bands)]),
            "band_repeats": np.concatenate([np.zeros(0, np.int64), *(band.repeats for band in bands)]),
        }

    def restore(self, state: Mapping[str, Array]) -> None:
        first = 0
        for index, band in enumerate(band for each in self.bands for band in each):
            band.count, band.below, size = state["band_counts"][index].tolist()
            band.least, band.most = state["band_ends"][index]
            band.values = state["band_values"][first : first + size]
            band.repeats = state["band_repeats"][first : first + size]
            first += size

    def estimates(self, may_vary: bool = False) -> list[Estimate]:
        """An estimate for each outcome, with an array entry for each quantile."""
        self.flush()
        return [Estimate(*np.array([band.estimate(may_vary) for band in bands]).T) for bands in self.bands]
