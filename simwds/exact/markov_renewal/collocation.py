"""The Markov renewal equations solved in time, on a grid that has a line at every corner of every law.

From entry to an operation state, the expected rewards solve g(t) = h(t) + ∫ dK(u) g(t − u), where h is the
part of the first stay. Steps and kinks of g lie only at sums of the laws' corners, and so on the grid's
lines. Within each cell g is taken as a polynomial that meets the equation at Gauss's points. The error is
judged by halving the cells.
"""

import math
from collections.abc import Callable, Iterator
from functools import partial
from typing import NamedTuple

import numpy as np
from numpy.polynomial import legendre

from simwds.exact.conditions import is_discrete, parts_of
from simwds.exact.figures import NEGLIGIBLE_CHANCE, ROUGH
from simwds.exact.markov_renewal.cells import NODES, QUARTILES, Intervals, first_width
from simwds.exact.markov_renewal.lattice import ROUNDING, common_tick, powers_of
from simwds.exact.markov_renewal.rewards import Readings, Rewards
from simwds.exact.markov_renewal.switching import DOWN, Switching
from simwds.model.description import Array
from simwds.model.laws import Law
from simwds.model.operation import Sojourn

COUNT = 12  # of points in a cell
POINTS = (1 + legendre.leggauss(COUNT)[0]) / 2
TO_SERIES = np.linalg.inv(legendre.legvander(2 * POINTS - 1, COUNT - 1))
MOST_EVENTS = 4  # that a configuration may expect within the widest cell
HALVINGS = 6
SAFETY = 5  # The last change times this bounds an error that falls as slowly as the width to the power 0.3.
NOISE = 1e-13  # of a polynomial's value, relative to its largest in the cell
MOST_ENTRIES = 2e7  # in the tables
MOST_WORK = 3e10  # multiply-adds for one grid
CELL_OVERHEAD = 5e4  # what a step from cell to cell costs in Python, in the same unit
WEIGHING = 1e6  # what the weights of one law cost for each cell that it spans
STAY_OVERHEAD = 3e8  # what one stay costs in Python on any grid
GONE = 1e-30  # A stay is over once its survival is below this.


def _basis(places: Array) -> Array:
    """The polynomial of each of the points, at those places in a cell."""
    return legendre.legvander(2 * places - 1, COUNT - 1) @ TO_SERIES


BACKWARDS = _basis(1 - NODES).T  # The longer a stay, the earlier the place in its cell that is left.


def rounds(switching: Switching, rewards: Rewards, times: Array, best: Readings) -> Iterator[float]:
    """Improves `best` on finer and finer grids, and yields the work of each round before it is done."""
    yield STAY_OVERHEAD * len(switching.stays)  # It takes two grids to give an error.
    pending = ~best.settled
    if (width := _widest(switching, times[pending][-1])) is None:
        return
    last = Readings.unknown(*best.values.shape)  # on the grid before
    for halvings in range(HALVINGS + 1):
        grid = partial(Grid, switching, rewards, width / 2**halvings)
        # The first grid is of no use without the second.
        _drop_unaffordable(grid if halvings else partial(Grid, switching, rewards, width / 2), times, pending)
        if pending.any():
            yield grid(times[pending][-1]).work
        pending &= ~best.settled
        if not len(due := np.flatnonzero(pending)):
            return
        values = grid(times[due[-1]]).solve(times[due])
        if halvings:
            found = Readings(values, SAFETY * np.abs(values - last.values[due]) + NOISE * values)
            best.improve(due, found)
            pending[due] = _may_settle(found, last.errors[due], HALVINGS - halvings)
            last.errors[due] = found.errors
        last.values[due] = values


def _drop_unaffordable(grid: Callable[[float], "Grid"], times: Array, pending: Array) -> None:
    while pending.any() and grid(latest := times[pending][-1]).work > MOST_WORK:
        pending &= times < latest / 2


def _may_settle(found: Readings, errors_before: Array, halvings: int) -> Array:
    """Whether each time would be worth a row, if its errors went on falling as they just did."""
    with np.errstate(divide="ignore", invalid="ignore"):
        foreseen = found.errors * np.fmin(found.errors / errors_before, 1.0) ** halvings
    return (foreseen <= ROUGH * found.values + NEGLIGIBLE_CHANCE).all(axis=1) & ~found.settled


def _widest(switching: Switching, last: float) -> float | None:
    """The first grid's width of cell. None if the corners are not multiples of one tick."""
    laws = {stay.law for stay in switching.stays}
    reach = last or first_width(switching)
    parts = [part for law in laws for _, part in parts_of(law) if not is_discrete(part)]
    spreads = [2 * float(np.diff(part.age_at(QUARTILES))[0]) for part in parts]
    steps = [MOST_EVENTS / regime.pace for regime in switching.regimes.values() if regime.pace]
    width = min(time for time in (reach, *spreads, *steps) if time > 0)
    corners = {corner for law in laws for corner in law.corners if 0 < corner <= 2 * reach}
    if not corners:
        return width
    tick = common_tick(corners)
    return tick / math.ceil(tick / width) if tick else None


class Terms(NamedTuple):
    """The equations of some stays: g in cell n is own[n] + Σ kernel[j] × (g in cell n − lags[j]).

    A cell's g has a row for each configuration and point. Past its last cell, `own` stays as it is there.
    Discrete stays lead from each point to the same point of an earlier cell, so one kernel serves all.
    """

    own: Array
    lags: Array
    kernel: Array  # with the lags' blocks side by side

    def at(self, cell: int, recent: Array) -> Array:
        """`recent` holds g in a ring, with zeros for the cells before the first."""
        own = self.own[min(cell, len(self.own) - 1)]
        before = recent[(cell - self.lags) % len(recent)].reshape(-1, own.size // len(self.kernel))
        return own + (self.kernel @ before).reshape(own.shape)


class Grid:
    """Cells of one width, from 0 to just past the last time."""

    def __init__(self, switching: Switching, rewards: Rewards, width: float, last: float) -> None:
        self._switching = switching
        self._rewards = rewards
        self._width = width
        self._cells = math.floor(last / width * (1 + ROUNDING)) + 1
        self._spans = {stay.law: self._span(stay.law) for stay in (*switching.first, *switching.stays)}
        self._is_discrete = all(is_discrete(stay.law) for stay in switching.stays)
        self._intervals: dict[tuple[int, int], Intervals] = {}

    @property
    def work(self) -> float:
        """In multiply-adds, or infinite if the tables are too large to hold."""
        if self._cells * CELL_OVERHEAD > MOST_WORK:
            return math.inf
        switching, spans = self._switching, self._spans
        rows, columns = COUNT * switching.size, len(self._rewards.summed)
        lags = len(self._lags(switching.stays))
        largest = max(regime.size for regime in switching.regimes.values())
        if lags * rows**2 + max(spans.values()) * (rows * (columns + COUNT) + largest**2) > MOST_ENTRIES:
            return math.inf
        tables = sum(spans[stay.law] for stay in (*switching.first, *switching.stays)) * COUNT * largest**2
        each_lag = rows * (switching.size if self._is_discrete else rows) * max(columns, 4)
        stepping = self._cells * (CELL_OVERHEAD + lags * each_lag)
        weights = STAY_OVERHEAD * len(switching.stays) + WEIGHING * sum(spans.values())
        return weights + tables * (largest + 60) + lags * rows**3 + stepping

    def solve(self, times: Array) -> Array:
        """The expected rewards, by time and column. At a step they are those just after it."""
        first = self._terms(self._switching.first, is_first=True)
        later = _explicit(self._terms(self._switching.stays, is_first=False))
        if self._is_discrete:
            later = later._replace(kernel=later.kernel[::COUNT, ::COUNT].copy())
        recent = np.zeros((max(first.lags[-1], later.lags.max(initial=0)) + 1, *later.own.shape[1:]))
        cells = np.floor(times / self._width * (1 + ROUNDING)).astype(int)
        polynomials = dict.fromkeys(cells.tolist(), np.zeros(0))
        for cell in range(self._cells):
            recent[cell % len(recent)] = later.at(cell, recent)
            if cell in polynomials:
                polynomials[cell] = first.at(cell, recent)
        at_points = np.array([polynomials[cell] for cell in cells.tolist()])
        values = np.einsum("tp,tpk->tk", _basis(np.maximum(times / self._width - cells, 0.0)), at_points)
        on_a_line = times / self._width - cells <= ROUNDING * cells
        is_zero = on_a_line[:, None] & (np.abs(values) <= NOISE * np.abs(at_points).max(axis=1))
        return np.where(is_zero, 0.0, np.maximum(values, 0.0))

    def _span(self, law: Law) -> int:
        """How many cells a stay can reach into."""
        counts = np.ceil(1.2 ** np.arange(100))
        over = counts[law.survival(counts * self._width) < GONE]
        return int(min(over.min(initial=np.inf) + 2, self._cells))

    def _lags(self, stays: list[Sojourn]) -> Array:
        """The numbers of cells that a stay may step over. 0 is always among them."""
        lags = [np.zeros(1, int)]
        for law in {stay.law for stay in stays}:
            hazard = law.hazard(np.arange(self._spans[law] + 1) * self._width)
            lags.append(1 + np.flatnonzero(hazard[:-2] != hazard[2:]))
        return np.unique(np.concatenate(lags))

    def _terms(self, stays: list[Sojourn], is_first: bool) -> Terms:
        """The stay under way at time 0 has one configuration to start from: all working."""
        switching = self._switching
        size = 1 if is_first else switching.size
        lags = self._lags(stays)
        own = np.zeros((max(self._spans[s.law] for s in stays), size, COUNT, len(self._rewards.summed)))
        kernel = np.zeros((size, COUNT, len(lags), switching.size, COUNT))
        for state, regime in switching.regimes.items():
            if not (in_state := [stay for stay in stays if stay.state == state]):
                continue
            place = slice(1) if is_first else regime.place
            rows = slice(1) if is_first else slice(DOWN)
            leaps = powers_of(regime, self._width, max(self._spans[stay.law] for stay in in_state))[:, rows]
            whole = regime.after(self._width * NODES)
            for point, share in enumerate(POINTS):
                part = regime.after(share * self._width * NODES)
                chain = Chain(part[:, rows, :DOWN], whole[:, :DOWN, :DOWN], (leaps @ part[-1])[..., :DOWN])
                for stay in in_state:
                    rewards, blocks = self._of_stay(stay, point, chain, lags)
                    own[:, place, point] += rewards[np.minimum(np.arange(len(own)), len(rewards) - 1)]
                    kernel[place, point, : blocks.shape[1], switching.landing(stay)] += blocks
        return Terms(own.reshape(len(own), size * COUNT, -1), lags, kernel.reshape(size * COUNT, -1))

    def _of_stay(self, stay: Sojourn, point: int, chain: "Chain", lags: Array) -> tuple[Array, Array]:
        """For one point of each cell: the stay's own rewards, and its blocks of the kernel."""
        span = self._spans[stay.law]
        if (span, point) not in self._intervals:
            edges = np.append(0.0, (POINTS[point] + np.arange(span)) * self._width)
            self._intervals[span, point] = Intervals(edges)
        intervals = self._intervals[span, point]
        ending, lasting = (stay.p * weights for weights in intervals.weights(stay.law))
        rates, jumps = self._rewards.rates[stay.state], self._rewards.jumps(stay)
        every = np.arange(span)
        gained = chain.integrals(lasting[:, None], every, rates) + chain.integrals(
            ending[:, None], every, jumps
        )
        now = stay.p * stay.law.survival(intervals.edges[1:])[:, None, None] * (chain.ends[:span] @ rates)
        lags = lags[lags < span]
        weights = ending[lags, None] * BACKWARDS
        weights[0] = ending[0] * _basis(POINTS[point] * (1 - NODES)).T
        blocks = chain.integrals(weights, lags, self._switching.carry(stay)[:DOWN, :DOWN])
        return np.where(self._rewards.summed, gained[:, 0].cumsum(axis=0), now), blocks.transpose(2, 0, 3, 1)


class Chain(NamedTuple):
    """exp(Qu) over the intervals of u that end at one point of each cell. The first is a part of a cell."""

    part: Array  # at the nodes of the first interval
    whole: Array  # at the nodes of an interval as wide as a cell, from its start
    ends: Array  # at the end of each interval

    def integrals(self, weights: Array, intervals: Array, right: Array) -> Array:
        """Σ weights × exp(Qu) × right over each interval's nodes. The first of the intervals must be 0."""
        first = np.tensordot(weights[:1], self.part @ right, 1)
        later = self.ends[intervals[1:] - 1, None] @ np.tensordot(weights[1:], self.whole @ right, 1)
        return np.concatenate([first, later])


def _explicit(terms: Terms) -> Terms:
    """The same equations, solved for the cell's own g, on which stays that end within it depend."""
    rows = len(terms.kernel)
    repeats = np.linalg.inv(np.eye(rows) - terms.kernel[:, :rows])
    return Terms(repeats @ terms.own, terms.lags[1:], repeats @ terms.kernel[:, rows:])
