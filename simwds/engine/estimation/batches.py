"""The tallies of a `steady` run, in a fixed amount of memory, and the statistics of their series.

All replications are cut at the same times. When each has `MOST` batches, neighbours are merged in pairs.
"""

import math
from collections.abc import Sequence

import numpy as np
from scipy import special

from simwds.engine.legs import State
from simwds.engine.planning import tally
from simwds.engine.planning.tally import TallyColumns
from simwds.engine.running.batched import Batch
from simwds.model.description import Array

FEWEST, MOST, BETWEEN_LOOKS = 32, 64, 8  # batches in each replication
LENGTH = tally.FIRST_FAILURE  # A batch has no use for that column, so it holds the batch's length.

BEYOND_CHANCE = 3.0  # standard errors
MOST_CORRELATION = 0.2
FALSE_ALARM = 0.01  # the chance that replications which are alike seem to differ


class Batches:
    def __init__(self, columns: TallyColumns, replications: int, length: float) -> None:
        self.length = length
        self.wanted = FEWEST  # in each replication, by the next look
        self._columns = columns
        self._counts = np.zeros(replications, np.int64)
        self._events = np.zeros((replications, MOST), np.int64)
        self._totals = np.zeros((replications, MOST, columns.failures.start))
        self._time_out = np.zeros((MOST, len(columns.time_out)))

    @property
    def count(self) -> int:
        """How many batches all the replications have finished. Only those are used."""
        return int(self._counts.min())

    @property
    def time(self) -> float:
        return self.count * self.length

    @property
    def events(self) -> int:
        return int(self._events[:, self.count - 1].sum()) if self.count else 0

    @property
    def totals(self) -> Array:
        """[replication, batch, column], for the columns that are about the whole system or a state."""
        return self._totals[:, : self.count]

    @property
    def time_out(self) -> Array:
        """[batch, consumer]. Consumers may be many, so the replications are added up."""
        return self._time_out[: self.count]

    def ends_left(self, replication: int) -> list[float]:
        return [(batch + 1) * self.length for batch in range(self._counts[replication], self.wanted)]

    def add(self, replication: int, batches: Sequence[Batch]) -> None:
        # Multiples of this add up exactly, so the order in which replications come changes no bit.
        grain = math.ulp(2 * len(self._counts) * self.length)
        consumers = self._columns.time_out
        for batch, (row, event_count) in enumerate(batches, int(self._counts[replication])):
            self._events[replication, batch] = event_count
            self._totals[replication, batch] = row[: self._totals.shape[2]]
            self._totals[replication, batch, LENGTH] = self.length
            if consumers:
                self._time_out[batch] += np.round(row[consumers.start : consumers.stop] / grain) * grain
        self._counts[replication] += len(batches)

    def want_more(self) -> None:
        """Call it when all have as many as were wanted."""
        if self.wanted == MOST:
            half = self.wanted = self._counts[:] = MOST // 2
            self.length *= 2
            self._events[:, :half] = self._events[:, 1::2]
            self._totals[:, :half] = self._totals[:, ::2] + self._totals[:, 1::2]
            self._time_out[:half] = self._time_out[::2] + self._time_out[1::2]
            self._time_out[half:] = 0.0
        self.wanted += BETWEEN_LOOKS

    def state(self) -> State:
        return {
            "length": np.array(self.length),
            "wanted": np.array(self.wanted),
            "counts": self._counts.copy(),
            "events": self._events.copy(),
            "totals": self._totals.copy(),
            "time_out": self._time_out.copy(),
        }

    def restore(self, state: State) -> None:
        self.length, self.wanted = float(state["length"]), int(state["wanted"])
        self._counts[:], self._events[:] = state["counts"], state["events"]
        self._totals[:], self._time_out[:] = state["totals"], state["time_out"]


def joined(batches: Array, groups: int, axis: int) -> Array:
    """Consecutive batches added up into that many groups, as equal as they can be."""
    count = batches.shape[axis]
    groups = min(groups, count)
    return np.add.reduceat(batches, np.arange(groups) * count // groups, axis)


def mser(series: Array) -> Array:
    """For each column of [batch, series], how many batches to leave out, up to half of them.

    White's marginal standard error rule leaves out as many as make the standard error of the rest least. In
    noise that least is a matter of chance, and leaving them out would make intervals too narrow. So they go
    only if their mean differs from that of the rest by more than chance.
    """
    count = len(series)
    backwards = (series - series[-1])[::-1]
    left = np.arange(1, count + 1)[:, None]
    sums = np.cumsum(backwards, axis=0)
    squares = np.maximum(np.cumsum(backwards**2, axis=0) - sums**2 / left, 0.0)
    out = (squares / left**2)[::-1][: count // 2 + 1].argmin(axis=0)
    kept, columns = count - out, np.arange(series.shape[1])
    # How far the mean moves when they go, and the variance that this would have in noise
    shift = sums[-1] / count - sums[kept - 1, columns] / kept
    variance = squares[kept - 1, columns] / kept * (1 / kept - 1 / count)
    return np.where(shift**2 > BEYOND_CHANCE**2 * variance, out, 0)


def are_correlated(series: Array) -> Array:
    """For each column of [replication, batch, series], whether a batch is much like the one before it."""
    residuals = series - series.mean(axis=(0, 1))
    products = (residuals[:, 1:] * residuals[:, :-1]).sum(axis=(0, 1))
    return products > MOST_CORRELATION * (residuals[:, 1:] ** 2).sum(axis=(0, 1))


def replications_differ(means: Array) -> bool:
    """Whether [replication, group] varies more between replications than within them allows, by an F test."""
    replications, groups = means.shape
    if min(replications, groups) < 2:
        return False
    between, within = groups * means.mean(axis=1).var(ddof=1), means.var(axis=1, ddof=1).mean()
    most = special.fdtri(replications - 1, replications * (groups - 1), 1 - FALSE_ALARM)
    return bool(between > most * within)
