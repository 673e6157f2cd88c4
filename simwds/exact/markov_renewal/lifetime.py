"""The lifetime of exponential components under any sojourn laws, from the Markov renewal equations.

The moments at which an operation state is entered, with the components' configuration then, form a Markov
renewal process. A stay of law F and probability p adds p ∫ exp(Qt) dF(t) to its kernel K. The expected
numbers of entries x solve x = x₀ + xK, where x₀ comes from the stay under way at time 0.
"""

import math
from collections.abc import Iterator

import numpy as np
from scipy import sparse

from simwds.exact.conditions import Conditions
from simwds.exact.figures import Chances, Checked, Figure, Lazy, Unsolved
from simwds.exact.markov_chain.groups import per_component
from simwds.exact.markov_renewal import lattice, over_time
from simwds.exact.markov_renewal.cells import Cells, first_width
from simwds.exact.markov_renewal.integrals import SURVEY, Integrals, check_work, integrate
from simwds.exact.markov_renewal.rewards import FAILED, LASTED, Rewards
from simwds.exact.markov_renewal.switching import DOWN, Switching, stochastic
from simwds.exact.numerics.elimination import Elimination, closed_classes
from simwds.exact.numerics.quadrature import NEVER_FAILS
from simwds.model.description import Array
from simwds.model.features import Method

METHOD = "markov_renewal"
NEGLIGIBLE_TAIL = 1e-14
LEAST_CV = 3e-4  # Below it, E[T²] − E[T]² keeps fewer than six digits.
HEAVY_TAIL = "a sojourn's tail is too heavy to integrate"


class RenewalLifetime:
    method = METHOD
    kind = "exact"

    def __init__(self, conditions: Conditions) -> None:
        conditions.require(Method.MARKOV_RENEWAL)
        self._conditions = conditions
        self._switching = Switching(conditions, conditions.relevant, to_first_failure=True)
        self._equations = Lazy(lambda: Equations(self._switching))

    def chances(self, times: Array) -> Chances:
        return self.checked(times).chances

    def checked(self, times: Array) -> Checked:
        (up, down), errors = self._given_that_it_starts_up(times)
        share = self._switching.starts_up
        return Checked(Chances(share * up, self._switching.starts_down + share * down), share * errors)

    def _given_that_it_starts_up(self, times: Array) -> Checked:
        if (chances := lattice.chances(self._switching, times)) is not None:
            return Checked(chances.rounded(), np.zeros(len(times)))
        values, errors = over_time.readings(self._switching, Rewards.of_lifetime(self._switching), times)
        chances = Chances(np.minimum(values[:, LASTED], 1.0), np.minimum(values[:, FAILED], 1.0))
        return Checked(chances.rounded(), np.where(chances.down < 0.5, errors[:, FAILED], errors[:, LASTED]))

    def mean(self) -> float:
        return self._switching.starts_up * float(self._equations().spent.sum())

    def variance(self) -> float:
        variance = self._switching.starts_up * self._equations().second_moment() - self.mean() ** 2
        if not variance > (LEAST_CV * self.mean()) ** 2:
            raise Unsolved("the lifetime varies too little for its sd to keep six digits")
        return variance

    def time_shares(self) -> Iterator[Figure]:
        spent = self._equations().spent
        regimes = self._switching.regimes
        for state, name in enumerate(self._conditions.scenario.operation.names):
            time = spent[regimes[state].place].sum() if state in regimes else 0.0
            yield Figure("time_share", time / spent.sum(), METHOD, of=name, weight=spent.sum())

    def failures(self) -> Iterator[Figure]:
        groups = self._switching.groups
        counts = self._equations().spent @ np.vstack([r.failing for r in self._switching.regimes.values()])
        counts *= self._switching.starts_up
        each = per_component(groups, counts)
        left_out = sorted(self._conditions.components.keys() - each.keys())
        if not left_out:
            yield Figure("failures", counts.sum(), METHOD)
        yield from (Figure("failures", each[name], METHOD, of=name) for name in sorted(each))
        if left_out:
            raise Unsolved(f"no structure names {left_out[0]}")


class Equations:
    """`spent` is the expected time in each configuration of each regime, up to the first system failure."""

    def __init__(self, switching: Switching) -> None:
        self._switching = switching
        first = first_width(switching)
        ends = {state: _reach(switching, state, first) for state in switching.regimes}
        self._has_variance = all(has_variance for _, has_variance in ends.values())
        cells = {state: Cells(first, end) for state, (end, _) in ends.items()}
        check_work(switching, cells)
        self._first: list[Integrals] = []
        self._later: list[Integrals] = []
        for state in switching.regimes:
            firsts, laters = (
                [s for s in stays if s.state == state] for stays in (switching.first, switching.stays)
            )
            integrals = integrate(switching, cells[state], firsts + laters)
            self._first += integrals[: len(firsts)]
            self._later += integrals[len(firsts) :]
        self._elimination = self._eliminate()
        self._new = np.zeros(switching.size)
        self._new[[regime.place.start for regime in switching.regimes.values()]] = 1.0
        self._entries = self._elimination.time_spent(self._onward(self._first, self._new, 0))
        self.spent = self._within(self._first, self._new, 0) + self._within(self._later, self._entries, 0)

    def second_moment(self) -> float:
        """2 ∫ t R(t) dt, where t is the time of the last entry plus the time since."""
        if not self._has_variance:
            raise Unsolved(HEAVY_TAIL)
        delays = self._onward(self._first, self._new, 1) + self._onward(self._later, self._entries, 1)
        before = self._within(self._later, self._elimination.time_spent(delays), 0)
        since = self._within(self._first, self._new, 1) + self._within(self._later, self._entries, 1)
        return 2 * float((before + since).sum())

    def _onward(self, stays: list[Integrals], entries: Array, power: int) -> Array:
        total = np.zeros(self._switching.size)
        for stay, ending, _ in stays:
            entering = entries[self._switching.regimes[stay.state].place]
            carry = self._switching.carry(stay)[:DOWN, :DOWN]
            total[self._switching.landing(stay)] += entering @ ending[power] @ carry
        return total

    def _within(self, stays: list[Integrals], entries: Array, power: int) -> Array:
        total = np.zeros(self._switching.size)
        for stay, _, lasting in stays:
            place = self._switching.regimes[stay.state].place
            total[place] += entries[place] @ lasting[power]
        return total

    def _eliminate(self) -> Elimination:
        """The chance of failing in a stay is summed from its causes, never taken from 1: it may be 1e-20."""
        switching = self._switching
        kernel = np.zeros((switching.size + 1,) * 2)
        for stay, ending, lasting in self._later:
            regime = switching.regimes[stay.state]
            carried = ending[0] @ switching.carry(stay)[:DOWN]
            kernel[regime.place, switching.landing(stay)] += carried[:, :DOWN]
            kernel[regime.place, DOWN] += carried[:, DOWN] + lasting[0] @ regime.rates[:DOWN, DOWN]
        if len(closed_classes(sparse.csr_array(kernel))) > 1:
            raise Unsolved(NEVER_FAILS)
        return Elimination(kernel[:DOWN, :DOWN], kernel[:DOWN, DOWN])


def _reach(switching: Switching, state: int, first: float) -> tuple[float, bool]:
    """The time to integrate to in that state, and whether it is far enough for the variance too."""
    regime = switching.regimes[state]
    times = first * SURVEY
    laws = [stay.law for stay in (*switching.first, *switching.stays) if stay.state == state]
    survivals = np.array([law.survival(times) for law in laws])
    matrix = regime.after(times[:1])[0]
    up = np.zeros(len(times))
    for step in range(len(times)):
        up[step] = matrix[:DOWN, :DOWN].sum(axis=1).max()
        if not (up[step] * survivals[:, step]).any():
            break
        matrix = stochastic(matrix @ matrix)
    for power in (2, 1):
        bulk = SURVEY**power * survivals * up
        felt = np.flatnonzero((bulk > NEGLIGIBLE_TAIL * bulk.max(axis=1, keepdims=True)).any(axis=0))
        if (last := felt.max(initial=0)) < len(times) - 1:
            return times[last + 1], power == 2
    lasts = (survivals * up).max(axis=0)
    raise Unsolved(NEVER_FAILS if math.isclose(*lasts[-2:]) else HEAVY_TAIL)
