"""The operation process by itself: its embedded chain, mean sojourns and long-run shares of time."""

import math
from collections import defaultdict
from collections.abc import Iterator

import numpy as np
from scipy import sparse

from simwds.exact.conditions import Conditions
from simwds.exact.elimination import endings
from simwds.exact.figures import Figure, Unsolved
from simwds.exact.lives import Life
from simwds.exact.quadrature import FOR_EVER
from simwds.model.description import Array
from simwds.model.operation import Sojourn
from simwds.model.structure import Gate

METHOD = "semi_markov"


def embedded_probabilities(conditions: Conditions) -> Iterator[Figure]:
    """π with πP = π. Of several closed classes, each is weighted by the chance of ending in it."""
    operation = conditions.scenario.operation
    embedded = np.zeros(len(operation.states))
    for chance, members, shares in endings(sparse.csr_array(operation.matrix()), _start(conditions)):
        embedded[members] = chance * shares
    return _per_state(conditions, "embedded_probability", embedded)


def mean_sojourns(conditions: Conditions) -> Iterator[Figure]:
    means = np.array([_mean(stays) for stays in conditions.sojourns])
    figures = list(_per_state(conditions, "mean_sojourn", means))
    yield from (figure for figure in figures if figure.value < math.inf)
    if endless := [str(figure.of) for figure in figures if figure.value == math.inf]:
        raise Unsolved(f"a stay in {' or '.join(endless)} has no finite mean")


def limit_probabilities(conditions: Conditions) -> Iterator[Figure]:
    return _per_state(conditions, "limit_probability", limits(conditions))


def time_shares(conditions: Conditions) -> Iterator[Figure]:
    """From a stationary start, the chance of each state is its limit probability at every time."""
    if conditions.scenario.operation.start is not None and len(conditions.states) > 1:
        raise Unsolved("the start is not stationary")
    return _per_state(conditions, "time_share", limits(conditions))


def limits(conditions: Conditions) -> Array:
    """Each state's expected share of time in the long run: π × the mean sojourn, within each closed class."""
    count, start = len(conditions.sojourns), _start(conditions)
    if conditions.scenario.operation.start is None:
        return start
    # State i + count stands for a stay in state i that never ends.
    moves, means = np.zeros((2 * count, 2 * count)), np.ones(2 * count)
    for state, stays in enumerate(conditions.sojourns):
        means[state] = _mean(stays)
        for stay in stays:
            endless, ends = _endless(stay)
            moves[state, state + count] += stay.p * endless
            moves[state, stay.target] += stay.p * ends
    shares = np.zeros(2 * count)
    for chance, members, embedded in endings(sparse.csr_array(moves), np.append(start, np.zeros(count))):
        unbounded = np.isinf(means[members])
        if unbounded.sum() > 1:
            raise Unsolved("several states have sojourns with no finite mean, so their shares may not settle")
        times = unbounded if unbounded.any() else embedded * means[members]
        shares[members] = chance * times / times.sum()
    return shares[:count] + shares[count:]


def structure_shares(conditions: Conditions) -> dict[Gate, float]:
    """The long-run share of time for which each structure is in force."""
    if len(conditions.distinct_structures) == 1:
        return {conditions.distinct_structures[0]: 1.0}
    shares: dict[Gate, float] = defaultdict(float)
    for state, limit in enumerate(limits(conditions)):
        if limit:
            shares[conditions.structures[state]] += limit
    return shares


def _endless(stay: Sojourn) -> tuple[float, float]:
    """The chances that a stay lasts for ever, and that it ends. A tail that still falls does end."""
    if stay.law.mean < math.inf:
        return 0.0, 1.0
    lasts, ends = Life(stay.law).chances(np.array([FOR_EVER / 1e10, FOR_EVER]))
    return (lasts[1], ends[1]) if math.isclose(*lasts) else (0.0, 1.0)


def _start(conditions: Conditions) -> Array:
    stays = conditions.first_sojourns
    return np.bincount([s.state for s in stays], [s.p for s in stays], len(conditions.sojourns))


def _mean(stays: list[Sojourn]) -> float:
    return sum(stay.p * stay.law.mean for stay in stays)


def _per_state(conditions: Conditions, measure: str, values: Array) -> Iterator[Figure]:
    for name, value in zip(conditions.scenario.operation.names, values, strict=True):
        yield Figure(measure, value, METHOD, of=name)
