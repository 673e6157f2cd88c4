"""The operation process by itself: its embedded chain, its limit probabilities and its time in each state."""

import math
from collections import defaultdict
from collections.abc import Iterable, Iterator

import numpy as np
from scipy import sparse

from simwds.exact.conditions import Conditions, rate_of
from simwds.exact.figures import Chances, Figure, Unsolved, weighted
from simwds.exact.numerics.elimination import endings, without_loops
from simwds.exact.numerics.quadrature import FOR_EVER
from simwds.exact.numerics.transient import Transient
from simwds.model.description import Array
from simwds.model.features import Method
from simwds.model.operation import Sojourn
from simwds.model.structure import Gate

METHOD = "semi_markov"
NO_LIMIT = "several states have sojourns with no finite mean, so their shares may not settle"


def embedded_probabilities(conditions: Conditions) -> Iterator[Figure]:
    """π with πP = π. Of several closed classes, each is weighted by the chance of ending in it."""
    conditions.require(Method.SEMI_MARKOV)
    operation = conditions.scenario.operation
    embedded = np.zeros(len(operation.states))
    for chance, members, shares in endings(sparse.csr_array(operation.matrix()), _start(conditions)):
        embedded[members] = chance * shares
    return _per_state(conditions, "embedded_probability", embedded)


def mean_sojourns(conditions: Conditions) -> Iterator[Figure]:
    conditions.require(Method.SEMI_MARKOV)
    means = np.array([_mean(stays) for stays in conditions.sojourns])
    figures = list(_per_state(conditions, "mean_sojourn", means))
    yield from (figure for figure in figures if figure.value < math.inf)
    if endless := [str(figure.of) for figure in figures if figure.value == math.inf]:
        raise Unsolved(f"a stay in {' or '.join(endless)} has no finite mean")


def sojourn_distributions(conditions: Conditions) -> Iterator[Figure]:
    """Hᵦ(t) = Σ pᵦₗ Hᵦₗ(t), over the states l that may follow b."""
    conditions.require(Method.SEMI_MARKOV)
    times = conditions.scenario.simulation.times
    for name, stays in zip(conditions.scenario.operation.names, conditions.sojourns, strict=True):
        chances = weighted((stay.p, Chances.of_hazard(stay.law.hazard(np.array(times)))) for stay in stays)
        for at, ended in zip(times, chances.rounded().down, strict=True):
            yield Figure("sojourn_distribution", ended, METHOD, of=name, at=at)


def limit_probabilities(conditions: Conditions) -> Iterator[Figure]:
    conditions.require(Method.SEMI_MARKOV)
    return _per_state(conditions, "limit_probability", limit_shares(conditions))


def limit_shares(conditions: Conditions) -> Array:
    """Each state's expected share of time in the long run."""
    return _start(conditions) if conditions.scenario.operation.start is None else _long_run(conditions)[0]


def transition_rates(conditions: Conditions) -> Iterator[tuple[int, int, float]]:
    """Each transition of the long run: its state, its target, and how often it is made per second."""
    _, entries = _long_run(conditions)
    for state in np.flatnonzero(entries).tolist():
        for stay in conditions.sojourns[state]:
            yield state, stay.target, entries[state] * stay.p


def _long_run(conditions: Conditions) -> Array:
    """The shares and the rates of entry. In a closed class they go as π × the mean sojourn, and as π."""
    count = len(conditions.sojourns)
    # State i + count stands for a stay in state i that never ends.
    moves = np.zeros((2 * count, 2 * count))
    means = np.full(2 * count, np.inf)
    for state, stays in enumerate(conditions.sojourns):
        means[state] = _mean(stays)
        for stay in stays:
            endless, ends = lasts_or_ends(stay)
            moves[state, state + count] += stay.p * endless
            moves[state, stay.target] += stay.p * ends
    found = np.zeros((2, 2 * count))
    start = np.append(_start(conditions), np.zeros(count))
    for chance, members, embedded in endings(sparse.csr_array(moves), start):
        unbounded = np.isinf(means[members])
        if unbounded.sum() > 1:
            raise Unsolved(NO_LIMIT)
        if unbounded.any():
            found[0, members] = chance * unbounded
        else:
            times = embedded * means[members]
            found[:, members] = chance * np.array([times, embedded]) / times.sum()
    return found[:, :count] + found[:, count:]


def structure_shares(conditions: Conditions) -> dict[Gate, float]:
    """The long-run share of time for which each structure is in force."""
    if len(conditions.distinct_structures) == 1:
        return {conditions.distinct_structures[0]: 1.0}
    shares: dict[Gate, float] = defaultdict(float)
    for state, limit in enumerate(limit_shares(conditions)):
        if limit:
            shares[conditions.structures[state]] += limit
    return shares


def lasts_or_ends(stay: Sojourn) -> tuple[float, float]:
    """The chances that a stay lasts for ever, and that it ends. It ends if its survival is still falling."""
    if stay.law.mean < math.inf:
        return 0.0, 1.0
    with np.errstate(over="ignore"):
        lasts, ends = Chances.of_hazard(stay.law.hazard(np.array([FOR_EVER / 1e10, FOR_EVER])))
    return (lasts[1], ends[1]) if math.isclose(*lasts) else (0.0, 1.0)


def _start(conditions: Conditions) -> Array:
    stays = conditions.first_sojourns
    return np.bincount([s.state for s in stays], [s.p for s in stays], len(conditions.sojourns))


def _mean(stays: list[Sojourn]) -> float:
    return sum(stay.p * stay.law.mean for stay in stays)


def _per_state(conditions: Conditions, measure: str, values: Array) -> Iterator[Figure]:
    for name, value in zip(conditions.scenario.operation.names, values, strict=True):
        yield Figure(measure, value, METHOD, of=name)


def time_in_states(shares: Iterable[Figure], window: float) -> Iterator[Figure]:
    """Each share of the window, and then the same as a time."""
    shares = list(shares)
    yield from shares
    for share in shares:
        yield share.as_time("time_in_state", window)


def normal(conditions: Conditions, window: float) -> Iterator[Figure]:
    """The central limit theorem: over a long window w, the time in a state is normal(p w, σ² w)."""
    conditions.require(Method.SEMI_MARKOV)
    operation = conditions.scenario.operation
    classes = [members for members in operation.closed_classes() if members[0] in conditions.states]
    if len(classes) > 1:
        raise Unsolved("the operation can end up in several sets of states that never lead to each other")
    limits = limit_shares(conditions)
    for name, limit in zip(operation.names, limits, strict=True):
        yield Figure("time_in_state", limit * window, "normal", of=name, kind="approximation")
    for name, rate in zip(operation.names, _variance_rates(conditions, classes[0], limits), strict=True):
        yield Figure("sd_time_in_state", math.sqrt(rate * window), "normal", of=name, kind="approximation")


def _variance_rates(conditions: Conditions, members: list[int], limits: Array) -> Array:
    """σ² = E[(Y + h(next) − h(this))²] / E[T] over the stays T of the stationary embedded chain.

    With I = 1 in the state and 0 elsewhere, Y = (I − p) × T has mean 0, and h solves h = E[Y | this] + P h.
    The terms are then a martingale's steps, so their variances add.
    """
    operation = conditions.scenario.operation
    count = len(limits)
    stays = [stay for state in members for stay in conditions.sojourns[state]]
    endless = not all(stay.law.mean < math.inf for stay in stays)
    if len(members) == 1 and limits[members[0]] > 1 - 1e-12:
        return np.zeros(count)
    if endless or limits[members].sum() < 1 - 1e-12 or not all(s.law.variance < math.inf for s in stays):
        raise Unsolved("a sojourn has no finite variance")
    embedded = operation.embedded_probabilities(members)
    gains = np.eye(count) - limits
    means = np.bincount([s.state for s in stays], [s.p * s.law.mean for s in stays], count)
    away = [state for state in members if state != embedded.argmax()]
    h = np.zeros((count, count))
    system = np.eye(len(away)) - operation.matrix()[np.ix_(away, away)]
    h[away] = np.linalg.solve(system, (means[:, None] * gains)[away])

    def square(stay: Sojourn) -> Array:
        gain = gains[stay.state]
        return gain**2 * stay.law.variance + (gain * stay.law.mean + h[stay.target] - h[stay.state]) ** 2

    cycle = embedded @ means
    rates = sum(embedded[stay.state] * stay.p * square(stay) for stay in stays) / cycle
    return np.where(rates > 1e-28 * cycle, rates, 0.0)  # A fixed cycle has σ = 0, apart from rounding.


class StationaryStart:
    """From a stationary start, the chance of each state is its limit probability at every time."""

    def __init__(self, conditions: Conditions) -> None:
        conditions.require(Method.SEMI_MARKOV)
        if conditions.scenario.operation.start is not None and len(conditions.states) > 1:
            raise Unsolved("the start is not stationary")
        self._conditions = conditions

    def probabilities(self) -> Iterator[Figure]:
        for share in self.time_shares():
            for at in self._conditions.scenario.simulation.times:
                yield share._replace(measure="state_probability", at=at)

    def time_shares(self) -> Iterator[Figure]:
        return _per_state(self._conditions, "time_share", limit_shares(self._conditions))


class StayChain:
    """The operation alone, where its sojourns are exponential. A state of this chain is a stay."""

    def __init__(self, conditions: Conditions) -> None:
        conditions.require(Method.SEMI_MARKOV)
        self._scenario = conditions.scenario
        stays = [stay for state in conditions.states for stay in conditions.sojourns[state]]
        rates = [rate_of(stay.law, f"a sojourn in {conditions.states[stay.state]}") for stay in stays]
        shape = (len(stays), len(conditions.sojourns))
        rows = np.arange(len(stays))
        self._states = np.array([stay.state for stay in stays])
        leaving = sparse.csr_array((rates, (rows, [stay.target for stay in stays])), shape)
        choosing = sparse.csr_array(([stay.p for stay in stays], (rows, self._states)), shape)
        self._transient = Transient(without_loops(leaving @ choosing.T))
        first = {(stay.state, stay.target): stay.p for stay in conditions.first_sojourns}
        self._start = np.array([first.get((stay.state, stay.target), 0.0) for stay in stays])

    def probabilities(self) -> Iterator[Figure]:
        times = self._scenario.simulation.times
        for at, law in zip(times, self._transient.at(self._start, np.array(times)), strict=True):
            yield from self._by_state("state_probability", law, at)

    def time_shares(self) -> Iterator[Figure]:
        simulation = self._scenario.simulation
        spent = self._transient.time_spent(self._start, simulation.warmup, simulation.horizon or 0.0)
        return self._by_state("time_share", spent)

    def _by_state(self, measure: str, weights: Array, at: float | None = None) -> Iterator[Figure]:
        names = self._scenario.operation.names
        totals = np.bincount(self._states, weights, len(names))
        for name, share in zip(names, totals / totals.sum(), strict=True):
            yield Figure(measure, share, "markov_chain", of=name, at=at)
