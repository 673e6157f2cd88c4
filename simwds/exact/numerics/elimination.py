"""The linear equations of a Markov chain, solved without a subtraction.

States are taken out one set after another, and the flow through them is passed on to the rest. As in
Grassmann, Taksar and Heyman's method, a state's total rate is always summed afresh from its parts, so
a rate of 1e-20 beside one of 1 keeps its digits. An LU factorisation would lose them.
"""

from collections.abc import Iterator
from typing import Any, NamedTuple

import numpy as np
from scipy import sparse
from scipy.sparse import csgraph

from simwds.exact.figures import Unsolved
from simwds.model.description import Array

MOST_DENSE = 4000  # states left when the matrix has filled in
MOST_FILL = 4_000_000  # entries that one sparse round may hold
BLOCK = 128

Matrix = Any  # a sparse or dense array; scipy has no type for both

# Overflow is caught by looking at the result.
unchecked = np.errstate(divide="ignore", over="ignore", invalid="ignore")


class OutOfRange(Unsolved):
    """A time or a ratio of probabilities is too large for a floating-point number."""


class _Round(NamedTuple):
    gone: Array
    kept: Array
    stay: Matrix  # expected time in each gone state, from each, until the set is left
    inward: Matrix  # rates from the kept states to the gone
    onward: Matrix  # chances of coming out at each kept state, from each gone one


class Elimination:
    """For transient states with `rates` between them and the rates `exits` out of them."""

    @unchecked
    def __init__(self, rates: Matrix, exits: Array) -> None:
        self._rounds: list[_Round] = []
        rates = without_loops(rates)
        while len(exits) > BLOCK and (gone := _unlinked(rates)).any():
            totals = rates.sum(axis=1) + exits
            rates, exits = self._take_out(rates, exits, gone, sparse.diags_array(1 / totals[gone]))
            rates = without_loops(rates)
        if len(exits) > MOST_DENSE:
            raise Unsolved(f"the Markov chain's equations fill in over more than {MOST_DENSE:,} states")
        rates = rates.toarray()
        while len(exits):
            stay = _time_in_block(rates[:BLOCK, :BLOCK], rates[:BLOCK, BLOCK:].sum(axis=1) + exits[:BLOCK])
            rates, exits = self._take_out(rates, exits, np.arange(len(exits)) < BLOCK, stay)

    @unchecked
    def time_spent(self, start: Array) -> Array:
        """The expected time in each state before the exit: x with x(−Q) = start."""
        entering = []
        for step in self._rounds:
            entering.append(start[step.gone])
            start = start[step.kept] + entering[-1] @ step.onward
        times = np.zeros(0)
        for step in reversed(self._rounds):
            whole = np.empty(len(step.gone))
            whole[step.kept], whole[step.gone] = times, (entering.pop() + times @ step.inward) @ step.stay
            times = whole
        if not np.isfinite(times.sum()):
            raise OutOfRange("the Markov chain's times are past the range of floating-point numbers")
        return times

    def _take_out(self, rates: Matrix, exits: Array, gone: Array, stay: Matrix) -> tuple[Matrix, Array]:
        kept = ~gone
        rest = rates[kept]
        inward = rest[:, gone]
        onward = stay @ rates[gone][:, kept]
        self._rounds.append(_Round(gone, kept, stay, inward, onward))
        return rest[:, kept] + inward @ onward, exits[kept] + inward @ (stay @ exits[gone])


def without_loops(rates: Matrix) -> Matrix:
    """A move from a state to itself changes nothing."""
    entries = sparse.coo_array(rates)
    real = (entries.row != entries.col) & (entries.data != 0)
    return sparse.csr_array((entries.data[real], (entries.row[real], entries.col[real])), shape=rates.shape)


def _unlinked(rates: Matrix) -> Array:
    """A mask of states with no move between them, and little fill-in. All false if dense work is cheaper."""
    count = rates.shape[0]
    chosen, barred = np.zeros(count, bool), np.zeros(count, bool)
    if rates.nnz > count**2 / 20:
        return chosen
    fill = np.diff(rates.indptr) * np.bincount(rates.indices, minlength=count)
    links = sparse.csr_array(rates + rates.T)
    room = MOST_FILL - rates.nnz
    for state in np.argsort(fill, kind="stable")[: count // 2]:
        if not barred[state] and fill[state] <= room:
            chosen[state] = True
            room = room - fill[state]
            barred[links.indices[links.indptr[state] : links.indptr[state + 1]]] = True
    return chosen & (chosen.sum() >= count / 200)


def _time_in_block(rates: Array, exits: Array) -> Array:
    """(−Q)⁻¹ for a few states, by Gauss-Jordan elimination with each pivot summed from its row."""
    count = len(exits)
    table = np.column_stack([rates, exits, np.eye(count)])
    for k in range(count):
        table[k, k] = 0.0
        table[k] /= table[k, : count + 1].sum()
        table += np.outer(table[:, k], table[k])
        table[:, k] = 0.0
    return table[:, count + 1 :]


def closed_classes(rates: Matrix) -> list[Array]:
    """The sets of states that, once entered, are never left."""
    _, labels = csgraph.connected_components(rates, connection="strong")
    source, target = (labels[ends] for ends in rates.nonzero())
    closed = np.setdiff1d(labels, source[source != target])
    return [np.flatnonzero(labels == label) for label in closed]


def among(rates: Matrix, inside: Array) -> Elimination:
    """The equations for the time spent in the marked states until they are left."""
    rows = rates[inside]
    return Elimination(rows[:, inside], rows @ (~inside).astype(float))


def endings(rates: Matrix, start: Array) -> Iterator[tuple[float, Array, Array]]:
    """For each closed class in reach: the chance of ending in it, its states, and its stationary law."""
    classes = closed_classes(rates)
    arrivals = np.ones(len(start))
    if len(classes) > 1:
        transient = ~np.isin(np.arange(len(start)), np.concatenate(classes))
        arrivals = start + among(rates, transient).time_spent(start[transient]) @ rates[transient]
    total = sum(arrivals[members].sum() for members in classes)
    for members in classes:
        if chance := arrivals[members].sum() / total:
            yield chance, members, _stationary(rates[members][:, members]) if len(members) > 1 else np.ones(1)


def _stationary(rates: Matrix) -> Array:
    """The shares of time in a cycle from the first state back to it, or from the last if that overflows."""
    try:
        return _cycle_shares(rates, 0)
    except OutOfRange:
        return _cycle_shares(rates, rates.shape[0] - 1)


def _cycle_shares(rates: Matrix, home: int) -> Array:
    away = np.arange(rates.shape[0]) != home
    times = np.ones(len(away))
    times[away] = among(rates, away).time_spent(rates[[home]].toarray()[0, away])
    return times / times.sum()
