"""The totals that users' own processes record. Their names are not known until they turn up."""

from collections.abc import Iterator
from dataclasses import dataclass, field

import numpy as np

from simwds.engine.estimation import intervals
from simwds.engine.estimation.intervals import Estimate
from simwds.engine.tallies import Block, Tallies
from simwds.model.description import Array
from simwds.model.errors import InputError

MOST_NAMES = 1000


@dataclass
class Total:
    centre: float
    powers: Array = field(default_factory=lambda: np.zeros(4))  # summed, of the distances from the centre
    is_signed: bool = False

    def add(self, values: Array) -> None:
        self.powers += ((values[:, None] - self.centre) ** np.arange(1, 5)).sum(axis=0)
        self.is_signed |= bool((values < 0).any())

    def estimate(self, count: int) -> Estimate:
        no_pairs = np.zeros(0)
        moments = Tallies(np.array([self.centre]), no_pairs, self.powers[:, None], no_pairs, count).moments(0)
        if not self.is_signed:
            return intervals.mean(moments, count, one_event=np.nan, may_vary=True)
        mean, second, *_ = moments
        stderr = np.sqrt(second / (count - 1)) if count > 1 else np.nan
        reach = intervals.student(count) * stderr or abs(mean) * intervals.unseen(count)
        return Estimate(mean, stderr, mean - reach, mean + reach)


class Recorded:
    def __init__(self) -> None:
        self._totals: dict[str, Total] = {}
        self._count = 0

    def add(self, block: Block) -> None:
        """A replication that did not record a name has a total of 0."""
        for name, values in block.recorded.items():
            if name not in self._totals:
                self._totals[name] = Total(centre=0.0 if self._count else values[0])
        if len(self._totals) > MOST_NAMES:
            cause = f"they record over {MOST_NAMES:,} different names"
            raise InputError(cause, "Use one name for each quantity.", ("processes",))
        size = block.stop - block.first
        for name, total in self._totals.items():
            total.add(block.recorded.get(name, np.zeros(size)))
        self._count += size

    def estimates(self) -> Iterator[tuple[str, Estimate]]:
        for name, total in sorted(self._totals.items()):
            yield name, total.estimate(self._count)
