"""Pipes, and the breaks that they had while they were watched. Times are in years since 1970."""

from dataclasses import dataclass

import numpy as np

from simwds.model.description import Array

YEAR = 365.25 * 86400
HOURS_A_YEAR = YEAR / 3600
DAY = np.timedelta64(1, "D")


def in_years(dates: Array | np.datetime64) -> Array:
    """Years since 1970, or NaN for a blank date."""
    return (np.asarray(dates) - np.datetime64(0, "s")) / np.timedelta64(1, "s") / YEAR


@dataclass(frozen=True, eq=False)
class Stock:
    """The pipes. Without an inventory, each group is one pipe of its total length."""

    km: Array
    laid: Array  # NaN where it is not known
    group: Array
    values: list[tuple[str, ...]]  # of each group, in the columns `by`
    by: list[str]

    @property
    def names(self) -> list[str]:
        return [" / ".join(value or "(blank)" for value in values) for values in self.values]

    def exposure(self, start: float, end: float) -> Array:
        """The km·years of each group between two times."""
        years = np.maximum(end - np.fmax(self.laid, start), 0)
        return np.bincount(self.group, self.km * years, len(self.values))


@dataclass(frozen=True, eq=False)
class Register:
    """The pipes, and the breaks that they had while the log was kept."""

    stock: Stock
    time: Array  # of each break
    pipe: Array
    opens: np.datetime64
    closes: np.datetime64  # the midnight after the last day
    year_only: Array  # of each break: whether its month is not known
    unmatched: int  # how many breaks in the period were left out, for want of a pipe

    @property
    def span(self) -> tuple[float, float]:
        return float(in_years(self.opens)), float(in_years(self.closes))

    @property
    def group(self) -> Array:
        return self.stock.group[self.pipe]

    @property
    def of(self) -> list[str | None]:
        """The values of the result's column `of`: None for all pipes, then each group's name."""
        return [None, *self.stock.names] if self.stock.by else [None]

    def counts(self, start: float, end: float) -> Array:
        """The breaks of each group between two times."""
        within = (self.time >= start) & (self.time < end)
        return np.bincount(self.group[within], minlength=len(self.stock.values))

    def with_total(self, by_group: Array) -> Array:
        """The total and then each group's value, in the order of `of`."""
        return np.append(by_group.sum(), by_group)[: len(self.of)]
