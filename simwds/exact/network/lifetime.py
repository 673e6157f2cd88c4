"""A network's time to its first failure, where no repair can prevent one."""

import numpy as np

from simwds.exact.figures import Chances, Unsolved
from simwds.exact.independent.lives import HEAVY_TAIL, Life, LifetimeOfLives, check_digits, survivals
from simwds.exact.network.components import NetworkComponents
from simwds.exact.network.shortfall import Shortfall
from simwds.exact.numerics.quadrature import DECADES
from simwds.exact.structure.diagram import CELLS_AT_ONCE
from simwds.exact.structure.shape import METHOD
from simwds.model.description import Array

MOST_WORK = 2e8  # times × cells in one integral
CELLS_PER_LAW = 5


class NetworkLifetime(LifetimeOfLives):
    method = METHOD

    def __init__(self, parts: NetworkComponents, lives: list[Life], shortfall: Shortfall) -> None:
        super().__init__(lives)
        self._parts = parts
        self._lives = lives
        self._shortfall = shortfall

    def chances(self, times: Array) -> Chances:
        """All times are taken together, so that the limit on work counts them all."""
        check_digits(self._lives, times)
        return self._shortfall.chances(self._parts.segments(survivals(self._lives, times)))

    def _most_points(self) -> float:
        most_points = MOST_WORK / (self._shortfall.size + CELLS_PER_LAW * len(self._lives))
        if most_points < 2 * len(DECADES):
            raise Unsolved("the decision diagram is too large to integrate over time")
        return most_points

    def _curve(self, times: Array) -> Chances:
        batches = np.array_split(times, 1 + len(times) * self._parts.graph.segments // CELLS_AT_ONCE)
        segments = (self._parts.segments(survivals(self._lives, batch)) for batch in batches)
        return Chances(*np.concatenate([self._shortfall.chances(each) for each in segments], axis=1))

    def _check_tails(self, power: int) -> None:
        if not all(Life(law).has_sound_tail(power) for law in {life.law for life in self._lives}):
            raise Unsolved(HEAVY_TAIL)
