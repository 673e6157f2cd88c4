"""A network's time to its first failure, where no repair can come in time."""

from functools import cached_property

import numpy as np

from simwds.exact.figures import Chances, Unsolved
from simwds.exact.independent.lives import HEAVY_TAIL, TOO_SHORT, Life
from simwds.exact.network.parts import Parts
from simwds.exact.network.shortfall import Shortfall
from simwds.exact.numerics.quadrature import DECADES, Moments
from simwds.exact.structure.diagram import CELLS_AT_ONCE
from simwds.exact.structure.shape import METHOD
from simwds.model.description import Array

MOST_WORK = 2e8  # times × cells in one integral
CELLS_PER_LAW = 5


def lasted(lives: list[Life], times: Array) -> Chances:
    """As [life, time]."""
    return Chances(*np.stack([life.chances(times) for life in lives], axis=1))


def checked_lasted(lives: list[Life], times: Array) -> Chances:
    if any(life.age and life.loses_digits(times) for life in lives):
        raise Unsolved(TOO_SHORT)
    return lasted(lives, times)


class NetworkLifetime:
    method, kind = METHOD, "exact"

    def __init__(self, parts: Parts, lives: list[Life], shortfall: Shortfall) -> None:
        self._parts, self._lives, self._shortfall = parts, lives, shortfall

    def chances(self, times: Array) -> Chances:
        return self._shortfall.chances(self._parts.segments(checked_lasted(self._lives, times)))

    def mean(self) -> float:
        self._check_tails(1)
        checked_lasted(self._lives, np.array([self._moments.mean]))
        return self._moments.mean

    def variance(self) -> float:
        self._check_tails(2)
        return self._moments.variance

    @cached_property
    def _moments(self) -> Moments:
        most_points = MOST_WORK / (self._shortfall.size + CELLS_PER_LAW * len(self._lives))
        if most_points < 2 * len(DECADES):
            raise Unsolved("the decision diagram is too large to integrate over time")
        return Moments(self._curve, np.concatenate([life.corners for life in self._lives]), most_points)

    def _curve(self, times: Array) -> Chances:
        batches = np.array_split(times, 1 + len(times) * self._parts.graph.segments // CELLS_AT_ONCE)
        segments = (self._parts.segments(lasted(self._lives, batch)) for batch in batches)
        return Chances(*np.concatenate([self._shortfall.chances(each) for each in segments], axis=1))

    def _check_tails(self, power: int) -> None:
        if not all(Life(law).has_sound_tail(power) for law in {life.law for life in self._lives}):
            raise Unsolved(HEAVY_TAIL)
