"""Integrals of exp(Qt) against a sojourn's law.

Time is cut into cells that widen as they go, on each of which exp(Qt) is a polynomial to within rounding.
No eigenvalue is needed, so repeated ones do no harm. A law enters only through weights on the cells' nodes,
and those only through its survival function, so it may have steps, peaks or an unbounded density.
"""

import math
from collections.abc import Iterator
from functools import lru_cache
from typing import NamedTuple

import numpy as np
from numpy.polynomial import chebyshev, legendre

from simwds.exact.conditions import is_discrete, parts_of
from simwds.exact.figures import Unsolved
from simwds.exact.markov_renewal.switching import Regime, Switching, stochastic
from simwds.model.derived_laws import Equilibrium
from simwds.model.description import Array
from simwds.model.laws import Law

DEGREE = 28
MOST_CORNERS = 20_000
NODES = (1 + chebyshev.chebpts2(DEGREE + 1)) / 2  # on [0, 1], ends included
TO_SERIES = np.linalg.inv(chebyshev.chebvander(2 * NODES - 1, DEGREE))
TO_SLOPE = chebyshev.chebder(TO_SERIES, scl=2)
GAUSS_NODES, GAUSS_WEIGHTS = legendre.leggauss(22)
QUARTILES = -np.log([0.75, 0.25])  # as cumulative hazards
HAZARDS = np.concatenate([np.geomspace(1e-14, 1, 30), np.arange(2.0, 42, 2)])


class Weights(NamedTuple):
    """For each cell and node: Σ ending × g = ∫ g dF, and Σ lasting × g = ∫ g (1 − F) dt."""

    ending: Array
    lasting: Array


class Intervals:
    """The intervals between some edges, of which the first is 0, and each law's weights on their nodes."""

    def __init__(self, edges: Array) -> None:
        self.edges = edges
        self.widths = np.diff(edges)
        self.times = edges[:-1, None] + self.widths[:, None] * NODES
        self._weights: dict[Law, Weights] = {}

    def weights(self, law: Law) -> Weights:
        if law not in self._weights:
            self._weights[law] = self._weigh(law)
        return self._weights[law]

    def _weigh(self, law: Law) -> Weights:
        """By parts, over a cell (a, b]: ∫ g dF = g(a) (S(a) − S(b)) + ∫ g′(t) (S(t) − S(b)) dt."""
        survival = law.survival(self.edges)
        above = self._moments(law, survival[1:])
        ending = above[:, :-1] @ TO_SLOPE / self.widths[:, None]
        ending[:, 0] = -np.diff(survival) - ending[:, 1:].sum(axis=1)
        ending[0, 0] += 1 - survival[0]
        below = np.outer(
            survival[1:] * self.widths / 2, GAUSS_WEIGHTS @ chebyshev.chebvander(GAUSS_NODES, DEGREE)
        )
        return Weights(ending, (above + below) @ TO_SERIES)

    def _moments(self, law: Law, floors: Array) -> Array:
        """∫ Tₖ (S − floor) dt over each cell, for each of its Chebyshev polynomials Tₖ."""
        cuts = np.unique(np.concatenate([self.edges, self.edges[1] / 4.0 ** np.arange(20), _landmarks(law)]))
        cuts = cuts[cuts <= self.edges[-1]]
        cell = np.searchsorted(self.edges, cuts[:-1], side="right") - 1
        half = np.diff(cuts)[:, None] / 2
        t = cuts[:-1, None] + half * (1 + GAUSS_NODES)
        areas = half * GAUSS_WEIGHTS * (law.survival(t) - floors[cell, None])
        basis = chebyshev.chebvander(2 * (t - self.edges[cell, None]) / self.widths[cell, None] - 1, DEGREE)
        return np.add.reduceat(np.einsum("pg,pgk->pk", areas, basis), np.searchsorted(cuts, self.edges[:-1]))


class Cells(Intervals):
    """Intervals from 0 to `end` or just past it. Widths are powers of two, so no edge is rounded."""

    def __init__(self, first: float, end: float, widest: float = math.inf) -> None:
        width = 2.0 ** math.floor(math.log2(min(first, widest)))
        edges = [0.0, width]
        while edges[-1] < end:
            width *= 2 if 4 * width <= edges[-1] and 2 * width <= widest else 1
            edges.append(edges[-1] + width)
        super().__init__(np.array(edges))

    def matrices(self, regime: Regime) -> Iterator[Array]:
        """exp(Qt) at the nodes of each cell in turn."""
        within = regime.after(self.times[0])
        start = np.eye(regime.size + 1)
        for widens in np.diff(self.widths, prepend=self.widths[0]) > 0:
            within = stochastic(within @ within) if widens else within
            matrices = stochastic(start @ within)
            if np.abs(np.tensordot(TO_SERIES[-2:], matrices, 1)).max() > 1e-10:
                raise Unsolved("the components' chances change too sharply to integrate over a sojourn")
            yield matrices
            start = matrices[-1]


def first_width(switching: Switching) -> float:
    """The first cell's width: shorter than every mean sojourn and 1 / rate, to keep brief stays accurate."""
    means = [part.mean for stay in switching.stays for _, part in parts_of(stay.law)]
    steps = [1 / regime.pace for regime in switching.regimes.values() if regime.pace]
    return min((time for time in (*means, *steps) if 0 < time < math.inf), default=1.0) / 2


@lru_cache(maxsize=256)
def _landmarks(law: Law) -> Array:
    """Times between which the survival function is smooth and falls little."""
    whole = law.whole if isinstance(law, Equilibrium) else law
    if len(whole.corners) > MOST_CORNERS:
        raise Unsolved(f"a sojourn has more than {MOST_CORNERS:,} distinct values")
    quantiles = [part.age_at(HAZARDS) for _, part in parts_of(whole) if not is_discrete(part)]
    return np.concatenate([whole.corners, *quantiles])
