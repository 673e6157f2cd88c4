"""A Markov chain over time, by uniformisation: p(t) = Σ Poisson(k; Λt) p(0) Pᵏ, where P = I + Q/Λ.

No term is negative, so small probabilities keep their digits. That takes about Λt steps; where it is
cheaper, the transition matrix of a short time is squared instead, about log₂(Λt) times.
"""

import math
from collections.abc import Iterator
from itertools import repeat

import numpy as np
from scipy import sparse, special

from simwds.exact.figures import Unsolved
from simwds.exact.numerics.elimination import Matrix
from simwds.model.description import Array

NEGLIGIBLE = 1e-140  # Dropping what is smaller keeps products clear of the slow subnormal numbers.
MOST_WORK = 4e9  # in sparse multiply-adds
STEP_OVERHEAD = 8000  # what one sparse product costs in Python, in the same unit
DENSE_SPEEDUP = 25  # dense multiply-adds in the time of a sparse one
TICK = 1 / 64  # Λ × the short time whose matrix is squared


class Transient:
    def __init__(self, rates: Matrix) -> None:
        totals = rates.sum(axis=1)
        self._size = len(totals)
        self._rate = 1.02 * totals.max() or 1e-100  # The margin keeps every diagonal entry clear of rounding.
        self._step = sparse.csr_array((rates / self._rate + sparse.diags_array(1 - totals / self._rate)).T)

    def at(self, start: Array, times: Array) -> Iterator[Array]:
        """The probability of each state at each of the ascending times."""
        jumps = self._rate * times
        gaps = np.diff(jumps, prepend=0.0)
        if self._should_square(gaps):
            yield from self._by_squaring(start, jumps)[0].T
            return
        for gap in gaps:
            start = self._mixed(start, _poisson(gap))
            yield start

    def time_spent(self, start: Array, begin: float, end: float) -> Array:
        """The expected time in each state from `begin` to `end`."""
        if begin:
            [start] = self.at(start, np.array([begin]))
        jumps = np.array([self._rate * (end - begin)])
        if self._should_square(jumps):
            return self._by_squaring(start, jumps)[1][:, 0] / self._rate
        return self._mixed(start, _beyond(_poisson(jumps[0]))) / self._rate

    def _should_square(self, gaps: Array) -> bool:
        stepping = _terms(gaps).sum() * (self._step.nnz + 3 * self._size + STEP_OVERHEAD)
        doublings = math.log2(2 + gaps.sum() / TICK)
        squaring = (self._size + len(gaps)) * (
            doublings * self._size**2 / DENSE_SPEEDUP + 50 * (self._step.nnz + 3 * self._size)
        )
        if min(stepping, squaring) > MOST_WORK:
            raise Unsolved(
                f"following a Markov chain of {self._size:,} states through {gaps.sum():.2g} steps "
                "is past the limit on work"
            )
        return bool(squaring < stepping)

    def _mixed(self, vectors: Array, weights: Array) -> Array:
        """Σ weights[k] × the vectors after k steps. Each column may have its own weights."""
        total = weights[0] * vectors
        for k, weight in enumerate(weights[1:]):
            vectors = self._step @ vectors
            if k % 16 == 0:
                vectors[vectors < NEGLIGIBLE] = 0.0
            total += weight * vectors
        return total

    def _by_squaring(self, start: Array, jumps: Array) -> tuple[Array, Array]:
        """For each Λt, as columns: p(t), and Λ∫p from 0 to t. Each binary digit of Λt takes one squaring."""
        ticks, rest = np.divmod(jumps, TICK)
        tick = _poisson(TICK)
        weights = _poisson_terms(np.arange(len(tick))[:, None], rest)
        starts = np.repeat(start[:, None], len(jumps), axis=1)
        now = self._mixed(starts, weights)
        spent = self._mixed(starts, _beyond(weights))
        matrix = self._mixed(np.eye(self._size), tick)
        spent_in_span = self._mixed(start, _beyond(tick))
        powers = _powers(matrix)
        while ticks.any():
            matrix = next(powers)
            ticks, odd = np.divmod(ticks, 2)
            due = odd == 1
            now[:, due] = matrix @ now[:, due]
            spent[:, due] = spent_in_span[:, None] + matrix @ spent[:, due]
            spent_in_span = spent_in_span + matrix @ spent_in_span
        return now, spent


def _powers(matrix: Array) -> Iterator[Array]:
    """M, M², M⁴ and so on. Once no entry moves any more, however small, the limit is reached."""
    previous = np.zeros_like(matrix)
    while True:
        matrix[matrix < NEGLIGIBLE] = 0.0
        matrix /= matrix.sum(axis=0)  # Otherwise the rounding of the total would double at each squaring.
        if (np.abs(matrix - previous) <= 1e-12 * matrix).all():
            break
        yield matrix
        previous = matrix
        matrix = matrix @ matrix
    yield from repeat(matrix)


def _terms(mean: Array) -> Array:
    """How many Poisson terms leave a negligible tail."""
    return np.ceil(mean + 26 * np.sqrt(mean) + 110)


def _poisson_terms(k: Array, mean: Array) -> Array:
    terms = np.exp(special.xlogy(k, mean) - mean - special.gammaln(k + 1))
    return np.where(terms < NEGLIGIBLE, 0.0, terms / terms.sum(axis=0))


def _poisson(mean: float) -> Array:
    return np.trim_zeros(_poisson_terms(np.arange(int(_terms(np.array(mean)))), np.array(mean)), "b")


def _beyond(weights: Array) -> Array:
    """P(N > k) from P(N = k): Λ × the expected time for which exactly k steps have been made."""
    return np.concatenate([np.cumsum(weights[:0:-1], axis=0)[::-1], np.zeros_like(weights[:1])])
