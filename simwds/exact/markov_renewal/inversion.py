"""R(t) from its Laplace transform, with an estimate of the error.

The Bromwich integral is summed by the trapezoid rule, under a smooth low-pass filter that keeps a step or a
kink from ringing far from where it lies. Terms are doubled until the last octave of them adds nothing.
"""

import math
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
from scipy import special

from simwds.exact.conditions import is_discrete, parts_of
from simwds.exact.figures import ACCURACY, Chances, Checked, Unsolved
from simwds.exact.markov_renewal.cells import NODES, Cells, first_width
from simwds.exact.markov_renewal.switching import DOWN, Switching
from simwds.model.description import Array
from simwds.model.laws import Law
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
QUARTILES = -np.log([0.75, 0.25])  # as cumulative hazards
FADED = 25  # A ripple has died out once it has shrunk by this power of e.


class Transform(NamedTuple):
    up: Array
    down: Array
    entries: float  # how many stays are expected, discounted at the real part of s


class Transforms:
    """The Laplace transforms of R(t) and 1 − R(t) at s = damping + i × spacing × (0, 1, ..., count − 1).

    Stays longer than `end` are left out, which changes neither function before that time.
    """

    def __init__(self, switching: Switching, damping: float, spacing: float, count: int, end: float) -> None:
        self._switching = switching
        self._s = damping + 1j * spacing * np.arange(count)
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
        columns = sum(sizes[stay.state] * sizes.get(stay.target, 2.0) for stay in switching.stays)
        if nodes * columns > MOST_ENTRIES or BATCH * switching.size**2 > MOST_ENTRIES:
            return np.inf
        tables = nodes * sum(size**3 + 100 * size**2 + 2e4 for size in sizes.values())
        weights = (nodes + 100 * len(NODES)) * 6e3 * len(switching.stays)
        return tables + weights + len(self._s) * (nodes * (2 * columns + 60) + 4 * switching.size**3)

    def solve(self) -> Transform:
        """Solves v = (the part of one stay) + Kv on entry to each regime, and then adds the first stay."""
        switching = self._switching
        parts = []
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
        """By node and configuration on entry. Columns: the target's configurations, failing, and being up."""
        switching = self._switching
        tables = {}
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


def chances(switching: Switching, times: Array) -> Checked:
    """R(t) at ascending times. They are split into octaves, [t / 2, t], and each gets its own series."""
    results = np.array([np.ones(len(times)), np.zeros(len(times)), np.zeros(len(times))])
    octaves = _octaves(times, first_width(switching) * 1e-60)
    if sum(_transforms(switching, times[octave][-1], TERMS[0]).work for octave in octaves) > MOST_WORK:
        raise Unsolved("inverting the Markov renewal equations at these times is past the limit on work")
    budget = REFINING_WORK
    for count in TERMS:
        unsettled = []
        for octave in octaves:
            transforms = _transforms(switching, times[octave][-1], count)
            if count > TERMS[0]:
                if transforms.work > budget:
                    continue
                budget -= transforms.work
            curve, settled = _invert(switching, transforms.solve(), times[octave])
            results[:, octave] = *curve.chances, curve.errors
            if not settled:
                unsettled.append(octave)
        octaves = unsettled
    return Checked(Chances(results[0], results[1]), results[2])


def _octaves(times: Array, instant: float) -> list[slice]:
    """The octaves of the times, the latest first. Times up to `instant` are left out: R(t) is 1 there."""
    octaves = []
    end = len(times)
    while end and times[end - 1] > instant:
        begin = int(np.searchsorted(times, times[end - 1] / 2))
        octaves.append(slice(begin, end))
        end = begin
    return octaves


def _transforms(switching: Switching, last: float, count: int) -> Transforms:
    return Transforms(switching, DAMPING / last, 2 * math.pi / (PERIOD * last), count, 1.5 * last)


def _invert(switching: Switching, transform: Transform, times: Array) -> tuple[Checked, bool]:
    """The chances, and whether more terms would be of no use."""
    last = times[-1]
    count = len(transform.up)
    k = np.arange(count)
    s = (DAMPING + 2j * math.pi * k / PERIOD) / last
    waves = np.exp(np.outer(times, s)) * np.where(k, 2, 1) / (PERIOD * last)
    fine = _low_pass(k / count)
    coarse = _low_pass(2 * k / count)
    up, down = (np.clip((waves @ (fine * each)).real, 0.0, 1.0) for each in transform[:2])
    rounded = Chances(up, down).rounded()
    terms = waves * np.where(down[:, None] < 0.5, transform.down, transform.up)
    # The modulus is used because the real part hides a step of R(t): there the series settles at the
    # midpoint, while its imaginary part grows by step × ln 2 / π with each doubling of the terms. Three
    # times that growth exceeds the error, which is half the step.
    truncation = 3 * np.abs(terms @ (fine - coarse))
    density = np.abs((waves @ (fine * s * transform.down)).real)
    truncation += 2 * density * _hidden_ripple(switching, times[0], 4 * PERIOD * last / count)
    rounding = (2e-14 + 2e-16 * transform.entries) * (np.abs(terms) @ fine) + ALIASING
    settled = truncation <= np.maximum(ACCURACY * np.minimum(*rounded) - rounding, rounding)
    return Checked(rounded, truncation + rounding), bool(settled.all())


def _low_pass(x: Array) -> Array:
    return special.erfc(12 * (x - 0.5)) / 2


def _hidden_ripple(switching: Switching, time: float, resolved: float) -> float:
    """The longest period of a ripple in R(t) that may be too fast for the last octave to see; 0 if none.

    Sojourns that hardly vary make the operation nearly periodic, which puts a ripple in R(t). The ripple has
    died out by `time` if the kernel is a contraction once each stay is multiplied by its coherence and by
    exp(FADED × length / time).
    R(t) never rises, so a ripple that lasts is no higher than the fall over one period.
    """
    index = {state: i for i, state in enumerate(switching.regimes)}
    longest = np.zeros(len(index))
    for stay in switching.stays:
        longest[index[stay.state]] = max(
            longest[index[stay.state]], stay.law.mean + 3 * stay.law.variance**0.5
        )
    period = min(resolved, longest.sum())
    kernel = np.zeros((len(index),) * 2)
    for stay in switching.stays:
        for p, part in parts_of(stay.law):
            # The series resolves a cycle with a long stay, unless the stay is discrete and the start known.
            lines_up = is_discrete(part) and not switching.stationary
            if stay.target in index and (part.mean < resolved or lines_up):
                growth = math.exp(FADED * min(part.mean, resolved) / time)
                kernel[index[stay.state], index[stay.target]] += (
                    stay.p * p * growth * _coherence(part, period)
                )
    return period if np.abs(np.linalg.eigvals(kernel)).max() >= 1 else 0.0


def _coherence(law: Law, period: float) -> float:
    """About the most that |E exp(iωT)| can be at that period or any shorter."""
    if is_discrete(law):
        return float(law.mean < math.inf)
    low, high = law.age_at(QUARTILES)
    return 1 / math.hypot(1, math.pi * (high - low) / period)
