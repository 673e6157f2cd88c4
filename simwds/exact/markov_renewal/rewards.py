"""What is read from the process over time, and the figures that a numerical method gives for it."""

from collections.abc import Callable, Mapping
from typing import NamedTuple, Self

import numpy as np

from simwds.exact.figures import ACCURACY, NEGLIGIBLE_CHANCE
from simwds.exact.markov_renewal.switching import DOWN, Switching
from simwds.model.description import Array
from simwds.model.operation import Sojourn

FAILED, LASTED = 0, 1  # the columns of a lifetime's rewards


class Rewards(NamedTuple):
    """Several quantities, a column each. Rows are the configurations of one operation state.

    A column is either read at a time, or `summed` from time 0. Only the latter may have jumps.
    """

    rates: Mapping[int, Array]  # while in a configuration, by operation state
    jumps: Callable[[Sojourn], Array]  # when the stay ends in that configuration
    summed: Array

    @classmethod
    def at_a_time(cls, values: Mapping[int, Array]) -> Self:
        count = next(iter(values.values())).shape[1]
        return cls(values, lambda stay: np.zeros_like(values[stay.state]), np.zeros(count, bool))

    @classmethod
    def of_lifetime(cls, switching: Switching) -> Self:
        """The system failures so far, which are one at most, and whether it is still up."""
        rates = {
            state: np.column_stack([regime.rates[:DOWN, DOWN], np.ones(regime.size)])
            for state, regime in switching.regimes.items()
        }
        return cls(
            rates, lambda stay: np.outer(switching.carry(stay)[:DOWN, DOWN], [1, 0]), np.array([True, False])
        )


class Readings(NamedTuple):
    """Expected rewards by time and column, and estimates of their absolute errors."""

    values: Array
    errors: Array

    @classmethod
    def unknown(cls, times: int, columns: int) -> Self:
        return cls(np.zeros((times, columns)), np.full((times, columns), np.inf))

    @property
    def settled(self) -> Array:
        """Whether each time has all its columns to the accuracy of an exact figure."""
        return (self.errors <= ACCURACY * self.values + NEGLIGIBLE_CHANCE).all(axis=1)

    def improve(self, times: Array, other: "Readings") -> None:
        """Takes from `other`, which holds the times with those indices, whatever it has more closely."""
        closer = other.errors < self.errors[times]
        self.values[times] = np.where(closer, other.values, self.values[times])
        self.errors[times] = np.where(closer, other.errors, self.errors[times])
