"""Sums over replications, in a fixed amount of memory.

Each column is summed as its distance from the same column of replication 0. That keeps the digits of a
small spread round a large mean, and lets any two sums be merged by adding them.
"""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from simwds.engine.jit.compiling import at, entry, inlined
from simwds.model.description import Array

ROUNDING = 1e-12  # A relative spread under this is not chance.


class Sums(NamedTuple):
    centre: Array
    powers: Array  # [0 to 3, column]: the sums of the first four powers
    pairs: Array
    products: Array  # for each pair of columns
    kept_columns: Array
    kept: Array  # [replication, kept column]: what is wanted of each replication on its own

    @classmethod
    def empty(cls, centre: Array, pairs: Array, kept_columns: Array, count: int) -> "Sums":
        powers, kept = np.zeros((4, len(centre))), np.empty((count, len(kept_columns)))
        return cls(centre, powers, pairs, np.zeros(len(pairs)), kept_columns, kept)


@inlined
def add_row(sums: Sums, row: Array, place: int) -> None:
    for column in range(len(row)):
        x = row[column] - sums.centre[column]
        square = x * x
        sums.powers[0, column] += x
        sums.powers[1, column] += square
        sums.powers[2, column] += square * x
        sums.powers[3, column] += square * square
    for pair in range(len(sums.pairs)):
        a, b = at(sums.pairs[pair, 0]), at(sums.pairs[pair, 1])
        sums.products[pair] += (row[a] - sums.centre[a]) * (row[b] - sums.centre[b])
    for column in range(len(sums.kept_columns)):
        sums.kept[at(place), column] = row[at(sums.kept_columns[column])]


@entry
def add_row_from_python(sums: Sums, row: Array, place: int) -> None:
    add_row(sums, row, place)


class HalfSums(NamedTuple):
    """Under doubt, sums for each half of each draw's replications. `Halves` says of which columns."""

    system: Array  # [half, draw, first or second power, column]
    parts: Array  # [half, draw, column]
    groups: Array  # [group of draws, column of a part]


class Block(NamedTuple):
    """What an engine returns for a run of consecutive replications. It stops at one that does not finish."""

    sums: Sums
    first: int
    stop: int
    events: int
    status: int
    recorded: Mapping[str, Array] = {}  # by users' own processes: each name's total in each replication
    by_half: HalfSums | None = None


@dataclass(frozen=True)
class Tallies:
    centre: Array
    pairs: Array
    powers: Array
    products: Array
    count: int = 0
    events: int = 0

    @classmethod
    def empty(cls, centre: Array, pairs: Array) -> "Tallies":
        return cls(centre, pairs, np.zeros((4, len(centre))), np.zeros(len(pairs)))

    def plus(self, block: Block) -> "Tallies":
        powers, products = self.powers + block.sums.powers, self.products + block.sums.products
        return Tallies(
            self.centre,
            self.pairs,
            powers,
            products,
            self.count + block.stop - block.first,
            self.events + block.events,
        )

    def less(self, part: "Tallies") -> "Tallies":
        powers, products = self.powers - part.powers, self.products - part.products
        return Tallies(
            self.centre, self.pairs, powers, products, self.count - part.count, self.events - part.events
        )

    def moments(self, columns: int | Sequence[int] | Array) -> tuple[Array, Array, Array, Array]:
        """The mean, and the second, third and fourth moments that give it its error."""
        return self.pooled_moments(columns)

    def pooled_moments(self, columns: int | Sequence[int] | Array) -> tuple[Array, Array, Array, Array]:
        """The mean, and the moments of all the replications about it."""
        d, m2, m3, m4 = self.powers[:, columns] / self.count
        second = np.where(m2 - d**2 > (ROUNDING * self.centre[columns]) ** 2, m2 - d**2, 0.0)
        third = m3 - 3 * d * m2 + 2 * d**3
        fourth = m4 - 4 * d * m3 + 6 * d**2 * m2 - 3 * d**4
        return self.centre[columns] + d, second, third, fourth

    def covariance(self, a: int, b: int) -> float:
        pair = self.place_of_pair(a, b)
        return (self.products[pair] - self.powers[0, a] * self.powers[0, b] / self.count) / self.count

    def place_of_pair(self, a: int, b: int) -> int:
        [pair] = np.flatnonzero((self.pairs == (a, b)).all(axis=1))
        return int(pair)
