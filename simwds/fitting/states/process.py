"""The semi-Markov process that a history suggests."""

import math
from typing import NamedTuple

import numpy as np
from scipy import special

from simwds.engine.estimation.intervals import TAIL, Estimate, Z, proportion, student
from simwds.fitting.laws.choice import Choice, choose
from simwds.fitting.laws.spells import Spells
from simwds.fitting.states.history import History
from simwds.model.description import Array
from simwds.model.operation import Operation

FEWEST_CYCLES = 5  # for an interval on a limit probability


class Way(NamedTuple):
    """The stays in `state` that led to `target`."""

    state: str
    target: str
    sojourns: Array
    probability: Estimate
    choice: Choice | None  # None where several stays all took the same time

    @property
    def name(self) -> str:
        return f"{self.state}>{self.target}"

    @property
    def mean(self) -> float:
        return float(self.sojourns.mean())


def ways_of(history: History, law: str | None) -> list[Way]:
    size, ways = len(history.names), []
    pairs = history.state[:-1] * size + history.state[1:]
    order, left = np.argsort(pairs, kind="stable"), np.bincount(history.state[:-1])
    seen, firsts = np.unique(pairs[order], return_index=True)
    for pair, sojourns in zip(seen, np.split(history.sojourn[order], firsts[1:]), strict=True):
        state, target = divmod(int(pair), size)
        fixed = len(sojourns) > 2 and np.ptp(sojourns) <= 1e-6 * sojourns.mean() and law is None
        probability = proportion(np.array(len(sojourns) / left[state]), left[state])
        choice = None if fixed else choose(Spells.whole(sojourns), law)
        ways.append(Way(history.names[state], history.names[target], sojourns, probability, choice))
    return ways


def recurring(history: History) -> int:
    """How many of the history's first stays make a process with a way out of every state.

    They end with the last return to a state seen before. What follows was never seen to lead back.
    """
    returns = np.ones(len(history.state), bool)
    returns[np.unique(history.state, return_index=True)[1]] = False
    return int(np.flatnonzero(returns).max(initial=0))


def chances(ways: list[Way]) -> dict[str, list[tuple[Way, float]]]:
    """For each state, the ways out of it with their probabilities among these ways."""
    out: dict[str, list[Way]] = {}
    for way in ways:
        out.setdefault(way.state, []).append(way)
    left = {state: sum(len(way.sojourns) for way in own) for state, own in out.items()}
    return {state: [(way, len(way.sojourns) / left[state]) for way in own] for state, own in out.items()}


def limit_probabilities(ways: list[Way]) -> dict[str, float]:
    """π_i M_i / Σ π_j M_j, with π the embedded chain's stationary law and M the mean sojourns."""
    out = chances(ways)
    states = {s: {"next": {way.target: {"p": p, "after": 1} for way, p in own}} for s, own in out.items()}
    operation = Operation.model_validate({"states": states})
    [members] = operation.closed_classes()  # One path cannot enter two closed classes.
    means = [sum(p * way.mean for way, p in out[state]) for state in operation.names]
    times = operation.embedded_probabilities(members) * means
    return dict(zip(operation.names, (times / times.sum()).tolist(), strict=True))


def with_intervals(limits: dict[str, float], history: History) -> dict[str, Estimate]:
    """Returns to one state cut the history into independent cycles, which give a ratio's standard error."""
    visits = np.bincount(history.state)
    lasting = [history.names.index(state) for state, limit in limits.items() if limit]
    returns = np.flatnonzero(history.state == max(lasting, key=lambda index: visits[index]))
    cycles, within = len(returns) - 1, slice(returns[0], returns[-1])
    cycle = np.repeat(np.arange(cycles), np.diff(returns))
    state, sojourn = history.state[within], history.sojourn[within]
    lengths = np.bincount(cycle, sojourn, cycles)
    estimates = {}
    for name, limit in limits.items():
        if cycles < FEWEST_CYCLES or not 0 < limit < 1:
            estimates[name] = Estimate(limit, math.nan, math.nan, math.nan)
            continue
        own = state == history.names.index(name)
        times = np.bincount(cycle[own], sojourn[own], cycles)
        stderr = (times - limit * lengths).std(ddof=1) / lengths.mean() / math.sqrt(cycles)
        reach = student(max(int(np.count_nonzero(times)), 2)) * stderr / (limit * (1 - limit))
        low, high = special.expit(special.logit(limit) + np.array([-reach, reach]))
        estimates[name] = Estimate(limit, stderr, low, high)
    return estimates


def mean_of(times: Array) -> Estimate:
    """The interval that is exact for gamma times of a known cv, widened by Student's t for this one's."""
    mean, count = float(times.mean()), len(times)
    if count < 2:
        return Estimate(mean, math.nan, math.nan, math.nan)
    stderr = float(times.std(ddof=1)) / math.sqrt(count)
    if stderr <= 1e-9 * mean:
        return Estimate(mean, 0.0, mean, mean)
    shape = max((mean / stderr * Z / student(count)) ** 2, 1.0)
    return Estimate(mean, stderr, *(mean * shape / special.gammaincinv(shape, [1 - TAIL, TAIL])))
