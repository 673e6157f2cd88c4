"""The order in which each strategy takes the pipes, and the year in which the money reaches each."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cache

import numpy as np

from simwds.model.description import Array
from simwds.model.network.programme import NOT_RENEWED

BY_BENEFIT, BY_BREAK_RATE, OLDEST = "by benefit", "by break rate", "oldest first"
ROUNDING = 1e-12  # relative

Order = Callable[[int], Array]
"""For a year, the pipes that a strategy would renew, the most urgent first."""


@dataclass(frozen=True, eq=False)
class Outlook:
    """What is expected of each pipe, as it is and if it were renewed."""

    old: Array  # [pipe, year]
    new: Array  # [pipe, year since its renewal]

    def avoided(self, year: int) -> Array:
        """Over the rest of the horizon, by a renewal at the start of that year."""
        old = self.old[:, year:].sum(axis=1)
        fall = old - self.new[:, : self.old.shape[1] - year].sum(axis=1)
        return np.where(np.abs(fall) > ROUNDING * old, fall, 0.0)


@dataclass(frozen=True, eq=False)
class Pipes:
    """Those that can be renewed, in the order of their table, which also settles ties."""

    links: Array  # indexes in the pipework
    length: Array  # km
    cost: Array
    cost_by_draw: Array | None  # [draw, pipe], if the doubt touches the costs
    laid: Array  # NaT where it is not known
    breaks: Outlook
    minutes: Outlook | None  # lost by the average customer, where there is a topology

    @property
    def years(self) -> int:
        return self.breaks.old.shape[1]

    def orders(self) -> dict[str, Order]:
        """By strategy. With no date on any pipe, none is the oldest."""
        orders: dict[str, Order] = {
            BY_BENEFIT: cache(self._by_benefit),
            BY_BREAK_RATE: cache(self._by_break_rate),
        }
        if not np.isnat(self.laid).all():
            oldest_first = np.argsort(self.laid, kind="stable")  # NaT sorts last.
            orders[OLDEST] = lambda year: oldest_first
        return orders

    def _by_benefit(self, year: int) -> Array:
        """Pipes whose breaks put nobody out follow the rest, by breaks avoided. No gain, no renewal."""
        breaks = self.breaks.avoided(year)
        minutes = self.minutes.avoided(year) if self.minutes else np.zeros(len(breaks))
        order = np.lexsort([_highest_first(breaks, self.cost), _highest_first(minutes, self.cost)])
        gains = np.where(minutes == 0, breaks, minutes) > 0
        return order[gains[order]]

    def _by_break_rate(self, year: int) -> Array:
        return np.argsort(_highest_first(self.breaks.old[:, year], self.length), kind="stable")


@np.errstate(all="ignore")
def _highest_first(amount: Array, per: Array) -> Array:
    """A key to sort by, in which ratios that differ only by rounding tie."""
    digits, exponent = np.frexp(np.where(amount == 0, 0.0, amount / per))
    return -np.ldexp(digits.round(10), exponent)


def programme(order: Order, cost: Array, budget: float, years: int) -> Array:
    """Each pipe's year of renewal, or NOT_RENEWED.

    Pipes are taken strictly in order. Money is saved for the next, unless all that is still to come would
    not cover it: then that pipe is passed over.
    """
    year_of = np.full(len(cost), NOT_RENEWED)
    slack = ROUNDING * budget * years
    spent = 0.0
    for year in range(years):
        waiting = order(year)
        waiting = waiting[
            (year_of[waiting] == NOT_RENEWED) & (spent + cost[waiting] <= budget * years + slack)
        ]
        for pipe in waiting:
            if spent + cost[pipe] <= budget * (year + 1) + slack:
                spent += cost[pipe]
                year_of[pipe] = year
            elif spent + cost[pipe] <= budget * years + slack:
                break
    return year_of
