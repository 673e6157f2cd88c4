"""Integrals of reliability curves, which may have steps, sudden drops and very long tails."""

from collections.abc import Callable
from functools import cached_property

import numpy as np

from simwds.exact.figures import Chances, Unsolved
from simwds.model.description import Array

TOLERANCE = 1e-9
MOST_POINTS = 2_000_000
DECADES = 10.0 ** np.arange(-60, 141)  # in seconds
FOR_EVER = DECADES[-1]
NEVER_FAILS = "the system may never fail"

Curve = Callable[[Array], Chances]


def _clenshaw_curtis(intervals: int) -> tuple[Array, Array]:
    """Nodes and weights on [0, 1]. The ends are nodes, so a monotone curve can hide no drop near them."""
    angles = np.linspace(np.pi, 0, intervals + 1)
    degrees = np.arange(intervals + 1)
    areas = np.array([0.0 if degree % 2 else 1 / (1 - degree**2) for degree in degrees])
    return (1 + np.cos(angles)) / 2, np.linalg.solve(np.cos(np.outer(degrees, angles)), areas)


NODES, FINE = _clenshaw_curtis(16)
COARSE = _clenshaw_curtis(8)[1]


def integrate(
    f: Callable[[Array], Array], edges: Array, most_points: float = MOST_POINTS, negligible: float = 0.0
) -> tuple[float, Array]:
    """The integral of f ≥ 0 from the first edge to the last, and the finer edges that it took.

    The panels on which two nested rules disagree most are halved until the total error is within tolerance.
    """
    panels = np.empty((0, 4))  # start, end, area, error
    start = edges[:-1]
    end = edges[1:]
    most_points = min(most_points, MOST_POINTS)
    for _ in range(200):
        most_points -= len(start) * len(NODES)
        if most_points < 0:
            break
        panels = np.vstack([panels, _panels(f, start, end)])
        area = panels[:, 2].sum()
        errors = panels[:, 3]
        allowed = TOLERANCE * area + negligible
        if errors.sum() <= allowed:
            return float(area), np.unique(panels[:, :2])
        rough = errors >= min(allowed / len(panels), errors.max())
        middle = panels[rough, :2].mean(axis=1)
        start = np.append(panels[rough, 0], middle)
        end = np.append(middle, panels[rough, 1])
        panels = panels[~rough]
    raise Unsolved("the integral over time does not reach its tolerance within the limit on work")


def _panels(f: Callable[[Array], Array], start: Array, end: Array) -> Array:
    width = end - start
    t = start[:, None] + width[:, None] * NODES
    t[:, 0] *= 1 + 1e-15  # A step at an edge belongs to neither panel.
    t[:, -1] *= 1 - 1e-15
    values = f(t.ravel()).reshape(t.shape)
    area = width * (values @ FINE)
    return np.column_stack([start, end, area, np.abs(area - width * (values[:, ::2] @ COARSE))])


def edges_between(start: float, end: float, *inner: Array) -> Array:
    edges = np.unique(np.concatenate([[start, end], *inner]))
    return edges[(start <= edges) & (edges <= end)]


class Moments:
    """The mean and variance of a lifetime, from its reliability curve and the times of its steps."""

    def __init__(self, curve: Curve, corners: Array, most_points: float = MOST_POINTS) -> None:
        self._curve = curve
        self._corners = corners
        self._most_points = most_points
        self._survey = curve(DECADES).up

    @property
    def mean(self) -> float:
        return self._area[0]

    @cached_property
    def variance(self) -> float:
        """2∫(m − t) F(t) dt before the mean m, plus 2∫(t − m) R(t) dt after it: nothing cancels."""
        mean, edges = self._area
        if not mean:
            return 0.0

        def spread(t: Array) -> Array:
            up, down = self._curve(t)
            return 2 * np.abs(t - mean) * np.where(t < mean, down, up)

        decades = self._decades(2)
        edges = edges_between(0.0, decades[-1], edges, decades, np.array([mean]))
        rounding = (1e-13 * mean) ** 2
        variance, _ = integrate(spread, edges, self._most_points, rounding)
        return variance if variance > 10 * rounding else 0.0

    @cached_property
    def _area(self) -> tuple[float, Array]:
        if not self._curve(np.zeros(1)).up[0]:
            return 0.0, np.zeros(1)
        decades = self._decades(1)
        edges = edges_between(0.0, decades[-1], decades, self._corners)
        return integrate(lambda t: self._curve(t).up, edges, self._most_points)

    def _decades(self, power: int) -> Array:
        """The powers of ten outside which t^power R(t) is negligible."""
        if self._survey[-1] > 0.999 * self._survey[-2]:
            raise Unsolved(NEVER_FAILS)
        bulk = DECADES**power * self._survey
        felt = np.flatnonzero(bulk >= 1e-15 * bulk.max())
        if felt[0] == 0:
            raise Unsolved("the lifetime is too short to integrate")
        if felt[-1] == len(DECADES) - 1:
            raise Unsolved("the lifetime's tail is too heavy to integrate")
        return DECADES[max(felt[0], bulk.argmax() - 3) : felt[-1] + 2]
