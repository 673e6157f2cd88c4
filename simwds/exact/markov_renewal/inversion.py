"""R(t), or any other expected reward, from its Laplace transform, with an estimate of the error.

The Bromwich integral is summed by the trapezoid rule, under a smooth low-pass filter that keeps a step or a
kink from ringing far from where it lies. Terms are doubled until the last octave of them adds nothing.
"""

import math
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
from scipy import special

from simwds.exact.figures import ACCURACY
from simwds.exact.markov_renewal.cells import NODES, Cells, first_width
from simwds.exact.markov_renewal.rewards import FAILED, Readings, Rewards
from simwds.exact.markov_renewal.ripple import hidden_ripple
from simwds.exact.markov_renewal.switching import DOWN, Switching
from simwds.model.description import Array
from simwds.model.operation import Sojourn

RADIANS = 16  # the most that exp(−st) may turn within a cell
BATCH = 64  # values of s that are solved together
MOST_ENTRIES = 4e7  # in the tables
PERIOD = 8  # of the Fourier series, in units of the last time that it serves
DAMPING = 5.5  # the real part of s, in the same unit
ALIASING = math.exp(-DAMPING * PERIOD)
TERMS = (512, 1024, 2048, 4096, 8192)
MOST_WORK = 2e11  # multiply-adds for the least number of terms, over all octaves of time
REFINING_WORK = 4e10  # for further terms


class Transform(NamedTuple):
    rates: Array  # of each column's rate of reward, jumps included, by s and column
    entries: float  # how many stays are expected, discounted at the real part of s


class Transforms:
    """The Laplace transforms of the rewards at s = damping + i × spacing × (0, 1, ..., count − 1).

    Stays far longer than the `last` time are left out, which changes nothing up to that time.
    """

    def __init__(self, switching: Switching, rewards: Rewards, last: float, count: int) -> None:
        self._switching = switching
        self._rewards = rewards
        spacing = 2 * math.pi / (PERIOD * last)
        self._s = DAMPING / last + 1j * spacing * np.arange(count)
        end = 1.5 * last
        laws = {stay.law for stay in (*switching.first, *switching.stays)}
        ends = end / 2.0 ** np.arange(60)
        gone = ends[np.max([law.survival(ends) for law in laws], axis=0) < 1e-30]
        first = min(first_width(switching), end / 64)
        self._cells = Cells(first, gone.min(initial=end), RADIANS / (spacing * count))

    @property
    def work(self) -> float:
        """In multiply-adds, or infinite if the tables are too large to hold."""
        switching = self._switching
        nodes = self._cells.times.size
        sizes = {state: regime.size + 2.0 for state, regime in switching.regimes.items()}
        further = len(self._rewards.summed) - 2
        columns = sum(sizes[stay.state] * (sizes.get(stay.target, 2.0) + further) for stay in switching.stays)
        if nodes * columns > MOST_ENTRIES or BATCH * switching.size**2 > MOST_ENTRIES:
            return np.inf
        tables = nodes * sum(size**3 + 100 * size**2 + 2e4 for size in sizes.values())
        weights = (nodes + 100 * len(NODES)) * 6e3 * len(switching.stays)
        return tables + weights + len(self._s) * (nodes * (2 * columns + 60) + 4 * switching.size**3)

    def solve(self) -> Transform:
        """Solves v = (the part of one stay) + Kv on entry to each regime, and then adds the first stay."""
        switching = self._switching
        size, columns = switching.size, len(self._rewards.summed)
        parts = []
        stays = [*switching.first, *switching.stays]
        for s, sums in self._integrals(stays):
            rows = np.zeros((len(s), size + 1, size + columns + 1), complex)
            for index, (stay, sum_) in enumerate(zip(stays, sums, strict=True)):
                place = (
                    switching.regimes[stay.state].place if index >= len(switching.first) else slice(-1, None)
                )
                rows[:, place, switching.landing(stay)] += sum_[..., :-columns]
                rows[:, place, size:-1] += sum_[..., -columns:]
            rows[:, :-1, -1] = 1.0
            later = np.linalg.solve(np.eye(size) - rows[:, :-1, :size], rows[:, :-1, size:])
            parts.append((rows[:, -1:, size:] + rows[:, -1:, :size] @ later)[:, 0])
        transforms = np.concatenate(parts)
        return Transform(transforms[:, :-1], abs(transforms[0, -1]))

    def _integrals(self, stays: list[Sojourn]) -> Iterator[tuple[Array, list[Array]]]:
        """For each batch of s, each stay's table summed against exp(−st)."""
        times = self._cells.times.ravel()
        tables = self._tables(stays)
        shapes = [table.shape[1:] for table in tables]
        splits = np.cumsum([table[0].size for table in tables])
        table = np.hstack([tables.pop(0).reshape(len(times), -1) for _ in shapes])
        width = table.shape[1]
        used = table.any(axis=0)
        table = table[:, used]
        turns = np.exp(-np.outer(self._s[:BATCH], times))
        for s in self._s.reshape(-1, BATCH):
            sums = np.zeros((BATCH, width), complex)
            sums[:, used] = _product(turns, np.exp(-1j * s[0].imag * times), table)
            pieces = zip(np.split(sums, splits[:-1], axis=1), shapes, strict=True)
            yield s, [piece.reshape(BATCH, *shape) for piece, shape in pieces]

    def _tables(self, stays: list[Sojourn]) -> list[Array]:
        """By node and configuration on entry. Columns: the target's configurations, then the rewards."""
        switching = self._switching
        tables = {}
        for state, regime in switching.regimes.items():
            matrices = np.concatenate([each[:, :DOWN, :DOWN] for each in self._cells.matrices(regime)])
            for index, stay in enumerate(stays):
                if stay.state == state:
                    rows = matrices[:, :1] if index < len(switching.first) else matrices
                    tables[index] = self._table(stay, rows)
        return [tables[index] for index in range(len(stays))]

    def _table(self, stay: Sojourn, matrices: Array) -> Array:
        ending, lasting = (stay.p * w.reshape(-1, 1, 1) for w in self._cells.weights(stay.law))
        rates, jumps = self._rewards.rates[stay.state], self._rewards.jumps(stay)
        table = ending * (matrices @ np.hstack([self._switching.carry(stay)[:DOWN, :DOWN], jumps]))
        table[..., -rates.shape[1] :] += lasting * (matrices @ rates)
        return table


def _product(turns: Array, shift: Array, table: Array) -> Array:
    """turns × diag(shift) × table, with the shift applied to the smaller. The table is real."""
    if table.shape[1] < 2 * len(turns):
        return turns @ (shift[:, None] * table)
    factors = turns * shift
    real, imaginary = np.split(np.vstack([factors.real, factors.imag]) @ table, 2)
    return real + 1j * imaginary


def rounds(switching: Switching, rewards: Rewards, times: Array, best: Readings) -> Iterator[float]:
    """Improves `best` with more and more terms, and yields the work of each round before it is done.

    The ascending times are split into octaves, [t / 2, t], and each gets its own series.
    """
    instant = first_width(switching) * 1e-60
    early = np.flatnonzero(times <= instant)
    best.improve(early, _at_the_start(switching, rewards, len(early)))
    octaves = _octaves(times, instant)
    budget = MOST_WORK
    for count in TERMS:
        planned = []
        for octave in octaves:
            transforms = Transforms(switching, rewards, times[octave][-1], count)
            if transforms.work <= budget:
                budget -= transforms.work
                planned.append((octave, transforms))
            elif count == TERMS[0]:
                return
        yield sum(transforms.work for _, transforms in planned)
        octaves = []
        while planned:
            octave, transforms = planned.pop(0)
            if not best.settled[octave].all():
                found, settled = _invert(switching, rewards, transforms.solve(), times[octave])
                best.improve(octave, found)
                if not (settled or best.settled[octave].all()):
                    octaves.append(octave)
        if count == TERMS[0]:
            budget = REFINING_WORK


def _at_the_start(switching: Switching, rewards: Rewards, times: int) -> Readings:
    """The rewards at time 0, that many times over. They are left unknown if a stay may end at once."""
    results = Readings.unknown(times, len(rewards.summed))
    if all(stay.law.survival(0.0) == 1 for stay in switching.first):
        results.values[:] = sum(stay.p * rewards.rates[stay.state][0] for stay in switching.first)
        results.values[:, rewards.summed] = 0.0
        results.errors[:] = 0.0
    return results


def _octaves(times: Array, instant: float) -> list[Array]:
    """The octaves of the times, the latest first. Up to `instant`, nothing has happened yet."""
    octaves = []
    end = len(times)
    while end and times[end - 1] > instant:
        begin = int(np.searchsorted(times, times[end - 1] / 2))
        octaves.append(np.arange(begin, end))
        end = begin
    return octaves


def _invert(
    switching: Switching, rewards: Rewards, transform: Transform, times: Array
) -> tuple[Readings, bool]:
    """The expected rewards, and whether more terms would be of no use."""
    last = times[-1]
    count = len(transform.rates)
    k = np.arange(count)
    s = (DAMPING + 2j * math.pi * k / PERIOD) / last
    waves = np.exp(np.outer(times, s)) * np.where(k, 2, 1) / (PERIOD * last)
    fine = _low_pass(k / count)
    coarse = _low_pass(2 * k / count)
    terms = transform.rates / np.where(rewards.summed, s[:, None], 1.0)
    values = np.maximum(((waves * fine) @ terms).real, 0.0)
    # The modulus is used because the real part hides a step: there the series settles at the midpoint,
    # while its imaginary part grows by step × ln 2 / π with each doubling of the terms. Three times that
    # growth exceeds the error, which is half the step.
    truncation = 3 * np.abs((waves * (fine - coarse)) @ terms)
    # No further terms would take away this part of the error.
    floor = (2e-14 + 2e-16 * transform.entries) * (np.abs(waves * fine) @ np.abs(terms))
    floor += ALIASING * _ceilings(switching, rewards, transform, last)
    if period := hidden_ripple(switching, times[0], 4 * PERIOD * last / count):
        # What only rises or only falls can ripple by no more than it moves in one period.
        moves = 2 * period * np.abs(((waves * fine) @ transform.rates).real)
        ripple = moves[:, [FAILED]] if switching.stops else np.where(rewards.summed, moves, values)
        if period < PERIOD * last / TERMS[-1]:
            floor += ripple
        else:
            truncation += ripple
    settled = truncation <= np.maximum(ACCURACY * values - floor, floor)
    return Readings(values, truncation + floor), bool(settled.all())


def _ceilings(switching: Switching, rewards: Rewards, transform: Transform, last: float) -> Array:
    """About the most that each column can be one period later, which is where aliasing comes from."""
    if switching.stops:
        return np.ones(len(rewards.summed))
    rates = np.vstack(list(rewards.rates.values())).max(axis=0)
    jumps = np.vstack([rewards.jumps(stay) for stay in switching.stays]).max(axis=0)
    summed = (PERIOD + 1) * (rates * last + jumps * DAMPING * (transform.entries + 1))
    return np.where(rewards.summed, summed, rates)


def _low_pass(x: Array) -> Array:
    return special.erfc(12 * (x - 0.5)) / 2
