"""The long run of exponential components under any sojourn laws, from the embedded chain of entries.

If that chain has the stationary law π, the time in each configuration is in proportion to
π Σ p ∫ exp(Qt) (1 − F) dt. Each integral stops where exp(Qt) has reached its limit, and the rest of it is
that limit times the law's own excess. So no tail is too heavy.
"""

import math
from typing import NamedTuple

import numpy as np
from scipy import sparse

from simwds.exact.figures import Unsolved
from simwds.exact.markov_renewal.cells import Cells, first_width
from simwds.exact.markov_renewal.integrals import SURVEY, check_work, integrate
from simwds.exact.markov_renewal.rewards import Rewards
from simwds.exact.markov_renewal.switching import DOWN, Switching, stochastic
from simwds.exact.numerics.elimination import endings
from simwds.exact.operation import NO_LIMIT, lasts_or_ends
from simwds.model.description import Array
from simwds.model.operation import Sojourn


class Stay(NamedTuple):
    """Times its probability, by the configurations at its start and later."""

    sojourn: Sojourn
    ending: Array  # the chance that it ends in each
    lasting: Array  # the expected time in each, where its mean is finite
    endless: float  # the chance that it never ends


class Limit:
    """The embedded chain has a second copy of each configuration, for a stay in it that never ends."""

    def __init__(self, switching: Switching) -> None:
        self._switching = switching
        first = first_width(switching)
        settled = {state: _settling(switching, state, first) for state in switching.regimes}
        self._limits = {state: limit for state, (_, limit) in settled.items()}
        cells = {state: Cells(first, end) for state, (end, _) in settled.items()}
        check_work(switching, cells)
        self._first: list[Stay] = []
        self._later: list[Stay] = []
        for state in switching.regimes:
            firsts = [stay for stay in switching.first if stay.state == state]
            stays = self._whole(cells[state], firsts + [s for s in switching.stays if s.state == state])
            self._first += stays[: len(firsts)]
            self._later += stays[len(firsts) :]

    def rates(self, rewards: Rewards) -> Array:
        """Each column's expected reward per second, in the long run."""
        switching = self._switching
        kernel = np.zeros((2 * switching.size,) * 2)
        start = np.zeros(len(kernel))
        for stay in self._later:
            kernel[switching.regimes[stay.sojourn.state].place] += self._onward(stay)
        for stay in self._first:
            start += self._onward(stay)[0]
        total = np.zeros(len(rewards.summed))
        for chance, members, shares in endings(sparse.csr_array(kernel), start):
            entries, stuck = np.bincount(members, shares, len(kernel)).reshape(2, -1)
            total += chance * self._in_class(entries, stuck, rewards)
        return total

    def _in_class(self, entries: Array, stuck: Array, rewards: Rewards) -> Array:
        regimes = self._switching.regimes
        stays = [stay for stay in self._later if entries[regimes[stay.sojourn.state].place].any()]
        unbounded = {stay.sojourn.state for stay in stays if stay.sojourn.law.mean == math.inf}
        unbounded |= {state for state, regime in regimes.items() if stuck[regime.place].any()}
        if len(unbounded) > 1:
            raise Unsolved(NO_LIMIT)
        if unbounded:
            [state] = unbounded
            shares = (entries + stuck)[regimes[state].place] @ self._limits[state]
            return shares @ rewards.rates[state] / shares.sum()
        gained, time = np.zeros(len(rewards.summed)), 0.0
        for stay, ending, lasting, _ in stays:
            entering = entries[regimes[stay.state].place]
            gained += entering @ lasting @ rewards.rates[stay.state] + entering @ ending @ rewards.jumps(stay)
            time += (entering @ lasting).sum()
        return gained / time

    def _onward(self, stay: Stay) -> Array:
        """Its rows of the embedded chain."""
        switching = self._switching
        rows = np.zeros((2, len(stay.ending), switching.size))
        rows[0, :, switching.landing(stay.sojourn)] = (
            stay.ending @ switching.carry(stay.sojourn)[:DOWN, :DOWN]
        )
        rows[1, :, switching.regimes[stay.sojourn.state].place] = stay.endless * np.eye(len(stay.ending))
        return np.hstack(list(rows))

    def _whole(self, cells: Cells, sojourns: list[Sojourn]) -> list[Stay]:
        end = cells.edges[-1]
        stays = []
        for stay, ending, lasting in integrate(self._switching, cells, sojourns):
            limit = stay.p * self._limits[stay.state]
            lasts, _ = lasts_or_ends(stay)
            ends_later = max(float(stay.law.survival(end)) - lasts, 0.0)
            excess = max(float(stay.law.excess(end)), 0.0) if stay.law.mean < math.inf else 0.0
            whole_ending = ending[0] + ends_later * limit
            stays.append(Stay(stay, whole_ending, lasting[0] + excess * limit, stay.p * lasts))
        return stays


def _settling(switching: Switching, state: int, first: float) -> tuple[float, Array]:
    """A time by which exp(Qt) has reached its limit, or every stay in that state is over; and that limit."""
    laws = [stay.law for stay in (*switching.first, *switching.stays) if stay.state == state]
    times = first * SURVEY
    lasting = np.max([law.survival(times) for law in laws], axis=0)
    is_bounded = all(law.mean < math.inf for law in laws)
    matrix = switching.regimes[state].after(times[:1])[0]
    for time, survival in zip(times, lasting, strict=True):
        before, matrix = matrix, stochastic(matrix @ matrix)
        if (is_bounded and not survival) or (np.abs(matrix - before) <= 1e-12 * matrix).all():
            return time, matrix[:DOWN, :DOWN]
    raise Unsolved("the components settle too slowly beside the shortest sojourn")
