"""Observed durations, and what they say without any law being assumed."""

from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np
from scipy import special, stats

from simwds.engine.estimation.intervals import Z
from simwds.model.description import Array


@dataclass(frozen=True)
class Spells:
    """Each was watched from age `entry` to a later age `time`, and then `failed` or was censored."""

    time: Array
    failed: Array
    entry: Array

    @classmethod
    def whole(cls, time: Array) -> "Spells":
        return cls(time, np.ones(len(time), bool), np.zeros(len(time)))

    def __len__(self) -> int:
        return len(self.time)

    def __getitem__(self, rows: Array) -> "Spells":
        return Spells(self.time[rows], self.failed[rows], self.entry[rows])

    @cached_property
    def failure_times(self) -> Array:
        return np.sort(self.time[self.failed])

    @property
    def failures(self) -> int:
        return len(self.failure_times)

    @property
    def exposure(self) -> float:
        return float((self.time - self.entry).sum())

    @property
    def complete(self) -> bool:
        """Whether each was watched from new until it failed."""
        return self.failures == len(self) and not self.entry.any()

    @cached_property
    def _sorted(self) -> tuple[Array, Array]:
        return np.sort(self.entry), np.sort(self.time)

    def at_risk(self, ages: Array) -> Array:
        """How many have entry < age ≤ time."""
        entries, ends = self._sorted
        return np.searchsorted(entries, ages) - np.searchsorted(ends, ages)

    @cached_property
    def risk_steps(self) -> tuple[Array, Array]:
        """The ages at which the number at risk changes, and that number between each and the next."""
        corners = np.unique(np.concatenate(self._sorted))
        return corners, self.at_risk(corners[1:])


class Curve(NamedTuple):
    time: Array
    surviving: Array
    low: Array
    high: Array


class Test(NamedTuple):
    name: str
    statistic: float
    freedom: int

    @property
    def p_value(self) -> float:
        return float(special.chdtrc(self.freedom, self.statistic))


@np.errstate(all="ignore")
def kaplan_meier(spells: Spells, start: float = 0.0) -> Curve:
    """Survival among those that reach `start`, with Greenwood's 95% band on the log(−log) scale."""
    time, failures = np.unique(spells.failure_times[spells.failure_times > start], return_counts=True)
    at_risk = spells.at_risk(time).astype(float)
    surviving = np.cumprod(1 - failures / at_risk)
    spread = np.sqrt(np.cumsum(failures / (at_risk * (at_risk - failures)))) / -np.log(surviving)
    reach = np.exp(Z * np.nan_to_num(spread))
    parts = (surviving, surviving**reach, surviving ** (1 / reach))
    return Curve(np.r_[start, time], *(np.r_[1.0, part] for part in parts))


def compare(groups: list[Spells]) -> Test | None:
    """Whether the groups share one law. None where the records cannot tell."""
    ages = np.unique(np.concatenate([group.failure_times for group in groups]))
    if len(groups) < 2 or len(ages) < 2:
        return None
    if all(group.complete for group in groups):
        statistic = stats.kruskal(*(group.time for group in groups)).statistic
        return Test("Kruskal-Wallis", float(statistic), len(groups) - 1)
    return _log_rank(groups, ages)


def _log_rank(groups: list[Spells], ages: Array) -> Test | None:
    """Failures less those expected, against their hypergeometric covariance (Mantel, 1966)."""
    excess = np.array([float(group.failures) for group in groups])
    covariance = np.zeros((len(groups), len(groups)))
    failure_times = np.sort(np.concatenate([group.failure_times for group in groups]))
    for some in np.array_split(ages, 1 + len(ages) // 20_000):  # in parts, to bound the memory
        failures = np.searchsorted(failure_times, some, "right") - np.searchsorted(failure_times, some)
        at_risk = np.array([group.at_risk(some) for group in groups], float)
        total = at_risk.sum(axis=0)
        shares = at_risk / total
        weight = failures * (total - failures) / np.maximum(total - 1, 1)
        excess -= shares @ failures
        covariance += np.diag(shares @ weight) - (shares * weight) @ shares.T
    variances, directions = np.linalg.eigh(covariance)
    informative = variances > 1e-10 * len(failure_times)
    statistic = ((excess @ directions)[informative] ** 2 / variances[informative]).sum()
    return Test("log-rank", float(statistic), int(informative.sum())) if informative.any() else None
