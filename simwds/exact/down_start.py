"""The lifetime of a system that is sure to start in a `down` state. It is 0, whatever the laws."""

from collections.abc import Iterator

import numpy as np

from simwds.exact.conditions import Conditions
from simwds.exact.figures import STARTS_DOWN, Chances, Figure, Unsolved
from simwds.model.description import Array


class DownStart:
    method = "semi_markov"  # It follows from the operation process alone.
    kind = "exact"

    def __init__(self, conditions: Conditions) -> None:
        self._components = sorted(conditions.components)

    def chances(self, times: Array) -> Chances:
        return Chances(np.zeros(len(times)), np.ones(len(times)))

    def mean(self) -> float:
        return 0.0

    def variance(self) -> float:
        return 0.0

    def time_shares(self) -> Iterator[Figure]:
        raise Unsolved(STARTS_DOWN)

    def failures(self) -> Iterator[Figure]:
        return (Figure("failures", 0.0, self.method, of=name) for name in [None, *self._components])
