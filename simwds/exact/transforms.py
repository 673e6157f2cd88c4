"""The Laplace transforms of a switching system's reliability and unreliability."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from simwds.exact.cells import NODES, Cells, first_width
from simwds.exact.switching import DOWN, Switching
from simwds.model.description import Array
from simwds.model.operation import Sojourn

RADIANS = 16  # the most that exp(−st) may turn within a cell
BATCH = 64  # values of s that are solved together
MOST_ENTRIES = 4e7  # in the tables


class Transform(NamedTuple):
    up: Array
    down: Array
    entries: float  # how many stays are expected, discounted at the real part of s


class Transforms:
    """At s = damping + i × spacing × (0, 1, ..., count − 1).

    Stays longer than `end` are left out, which changes neither function before that time.
    """

    def __init__(self, switching: Switching, damping: float, spacing: float, count: int, end: float) -> None:
        self._switching, self._s = switching, damping + 1j * spacing * np.arange(count)
        laws = {stay.law for stay in (*switching.first, *switching.stays)}
        ends = end / 2.0 ** np.arange(60)
        gone = ends[np.max([law.survival(ends) for law in laws], axis=0) < 1e-30]
        first = min(first_width(switching), end / 64)
        self._cells = Cells(first, gone.min(initial=end), RADIANS / (spacing * count))

    @property
    def work(self) -> float:
        """In multiply-adds, or infinite if the tables are too large to hold."""
        switching, nodes = self._switching, self._cells.times.size
        sizes = {state: regime.size + 2.0 for state, regime in switching.regimes.items()}
        columns = sum(sizes[stay.state] * sizes.get(stay.target, 2.0) for stay in switching.stays)
        if nodes * columns > MOST_ENTRIES or BATCH * switching.size**2 > MOST_ENTRIES:
            return np.inf
        tables = nodes * sum(size**3 + 100 * size**2 + 2e4 for size in sizes.values())
        weights = (nodes + 100 * len(NODES)) * 6e3 * len(switching.stays)
        return tables + weights + len(self._s) * (nodes * (2 * columns + 60) + 4 * switching.size**3)

    def solve(self) -> Transform:
        """On entry to a regime the transforms are v = (the stay's own part) + Kv. The first leads to v."""
        switching, parts = self._switching, []
        stays = [*switching.first, *switching.stays]
        for s, sums in self._integrals(stays):
            rows = np.zeros((len(s), switching.size + 1, switching.size + 3), complex)
            for index, (stay, sum_) in enumerate(zip(stays, sums, strict=True)):
                place = (
                    switching.regimes[stay.state].place if index >= len(switching.first) else slice(-1, None)
                )
                rows[:, place, switching.landing(stay)] += sum_[..., :-2]
                rows[:, place, -3:-1] += sum_[..., -2:]
            rows[:, :-1, -1] = 1.0
            later = np.linalg.solve(np.eye(switching.size) - rows[:, :-1, :-3], rows[:, :-1, -3:])
            parts.append((rows[:, -1:, -3:] + rows[:, -1:, :-3] @ later)[:, 0])
        density, up, entries = np.concatenate(parts).T
        return Transform(up, density / self._s, abs(entries[0]))

    def _integrals(self, stays: list[Sojourn]) -> Iterator[tuple[Array, list[Array]]]:
        """For each batch of s, each stay's table summed against exp(−st)."""
        times, tables = self._cells.times.ravel(), self._tables(stays)
        shapes, splits = [table.shape[1:] for table in tables], np.cumsum([table[0].size for table in tables])
        table = np.hstack([tables.pop(0).reshape(len(times), -1) for _ in shapes])
        width, used = table.shape[1], table.any(axis=0)
        table, turns = table[:, used], np.exp(-np.outer(self._s[:BATCH], times))
        for s in self._s.reshape(-1, BATCH):
            sums = np.zeros((BATCH, width), complex)
            sums[:, used] = _product(turns, np.exp(-1j * s[0].imag * times), table)
            pieces = zip(np.split(sums, splits[:-1], axis=1), shapes, strict=True)
            yield s, [piece.reshape(BATCH, *shape) for piece, shape in pieces]

    def _tables(self, stays: list[Sojourn]) -> list[Array]:
        """By node and configuration on entry. Columns: the target's configurations, failing, and being up."""
        switching, tables = self._switching, {}
        for state, regime in switching.regimes.items():
            matrices = np.concatenate([each[:, :DOWN, :DOWN] for each in self._cells.matrices(regime)])
            for index, stay in enumerate(stays):
                if stay.state == state:
                    rows = matrices[:, :1] if index < len(switching.first) else matrices
                    ending, lasting = (stay.p * w.reshape(-1, 1) for w in self._cells.weights(stay.law))
                    table = np.dstack([rows @ switching.carry(stay)[:DOWN], lasting * rows.sum(axis=2)])
                    table[..., :-1] *= ending[..., None]
                    table[..., -2] += lasting * (rows @ regime.rates[:DOWN, DOWN])
                    tables[index] = table
        return [tables[index] for index in range(len(stays))]


def _product(turns: Array, shift: Array, table: Array) -> Array:
    """turns × diag(shift) × table, with the shift applied to the smaller. The table is real."""
    if table.shape[1] < 2 * len(turns):
        return turns @ (shift[:, None] * table)
    factors = turns * shift
    real, imaginary = np.split(np.vstack([factors.real, factors.imag]) @ table, 2)
    return real + 1j * imaginary
