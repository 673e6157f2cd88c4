"""R(t) where every sojourn is a whole number of ticks and the first begins at time 0.

The operation state then changes only on a tick, so the Markov renewal equations are a finite recurrence with
no negative term. It is exact even at the steps and kinks of R(t).
"""

import math
from fractions import Fraction
from typing import NamedTuple

import numpy as np

from simwds.exact.conditions import is_discrete
from simwds.exact.figures import Chances
from simwds.exact.markov_renewal.switching import DOWN, Regime, Switching, stochastic
from simwds.model.description import Array
from simwds.model.operation import Sojourn

MOST_ENTRIES = 1e7  # in the tables
MOST_WORK = 1e10  # multiply-adds
CALL_OVERHEAD = 2e4  # what one product costs in Python, in the same unit
ROUNDING = 1e-13  # A time this close to a tick, relatively, is on it.


class Stay(NamedTuple):
    sojourn: Sojourn
    ticks: Array  # its possible lengths within the last time, ascending
    chances: Array  # of each length
    longer: float  # the chance of any other


def chances(switching: Switching, times: Array) -> Chances | None:
    """None if the sojourns are not whole numbers of one tick, or there are too many ticks."""
    if switching.stationary or not len(times) or (tick := _tick(switching)) is None:
        return None
    if times[-1] / tick * switching.size > MOST_ENTRIES:
        return None
    ticks = np.floor(times / tick * (1 + ROUNDING)).astype(int)
    stays = [_on_ticks(stay, tick, ticks[-1]) for stay in switching.stays]
    spans = dict.fromkeys(switching.regimes, 0)
    for stay in stays:
        longest = ticks[-1] if stay.longer else stay.ticks[-1]
        spans[stay.sojourn.state] = max(spans[stay.sojourn.state], longest)
    if not _affordable(switching, stays, spans, ticks):
        return None
    powers = {state: powers_of(regime, tick, spans[state]) for state, regime in switching.regimes.items()}
    entries, failed = _entries(switching, stays, powers, ticks[-1])
    up = np.zeros(len(times))
    down = np.cumsum(failed)[ticks]
    for state, regime in switching.regimes.items():
        lasting = sum(_lasting(stay, spans[state]) for stay in stays if stay.sojourn.state == state)
        under_way = (np.reshape(lasting, (-1, 1, 1)) * powers[state][:, :DOWN]).reshape(-1, regime.size + 1)
        for i, (time, now) in enumerate(zip(times, ticks, strict=True)):
            recent = entries[now::-1, regime.place][: spans[state] + 1].ravel()
            law = recent @ under_way[: len(recent)] @ regime.after(np.array([max(time - now * tick, 0.0)]))[0]
            up[i] += law[:DOWN].sum()
            down[i] += law[DOWN]
    return Chances(up, down)


def _tick(switching: Switching) -> float | None:
    """The longest time that divides every sojourn."""
    if not all(is_discrete(stay.law) for stay in switching.stays):
        return None
    return common_tick({length for stay in switching.stays for length in stay.law.corners})


def common_tick(lengths: set[float]) -> float | None:
    """The longest time that divides them all, or None if there is none to be found."""
    fractions = {length: Fraction(length).limit_denominator(1000) for length in lengths if length}
    if not fractions or any(abs(f - length) > ROUNDING * length for length, f in fractions.items()):
        return None
    ratios = [fraction.as_integer_ratio() for fraction in fractions.values()]
    return math.gcd(*(above for above, _ in ratios)) / math.lcm(*(below for _, below in ratios))


def _on_ticks(stay: Sojourn, tick: float, last: int) -> Stay:
    ticks = np.unique(np.round(np.array(stay.law.corners) / tick))
    ticks = ticks[ticks <= last].astype(int)
    survival = stay.p * np.append(1.0, stay.law.survival((ticks + 0.5) * tick))
    return Stay(stay, ticks, -np.diff(survival), survival[-1])


def _lasting(stay: Stay, span: int) -> Array:
    """The chance that it is chosen and lasts past each tick."""
    beyond = np.append(np.cumsum(stay.chances[::-1])[::-1], 0.0) + stay.longer
    return beyond[np.searchsorted(stay.ticks, np.arange(span + 1), side="right")]


def _stride(stays: list[Stay], last: int) -> int:
    """The shortest positive length of a stay, in ticks. That many ticks can be computed at once."""
    return min(stay.ticks[stay.ticks > 0].min(initial=last + 1) for stay in stays)


def _affordable(switching: Switching, stays: list[Stay], spans: dict[int, int], ticks: Array) -> bool:
    sizes = {state: regime.size + 1.0 for state, regime in switching.regimes.items()}
    tables = sum((spans[state] + 1) * size**2 for state, size in sizes.items())
    each_tick = CALL_OVERHEAD / _stride(stays, ticks[-1]) + max(sizes.values()) ** 2
    stepping = ticks[-1] * ((1 + sum(len(stay.ticks) for stay in stays)) * each_tick + switching.size**2)
    reading = len(ticks) * (5 * tables + sum(50 * size**3 + 20 * CALL_OVERHEAD for size in sizes.values()))
    return bool(tables <= MOST_ENTRIES and stepping + reading <= MOST_WORK)


def powers_of(regime: Regime, tick: float, span: int) -> Array:
    """exp(Qt) at each tick from 0 to the span."""
    powers = np.eye(regime.size + 1)[None]
    leap = regime.after(np.array([tick]))[0]
    while len(powers) <= span:
        powers = np.concatenate([powers, stochastic(powers[: span + 1 - len(powers)] @ leap)])
        leap = stochastic(leap @ leap)
    return powers


def _entries(
    switching: Switching, stays: list[Stay], powers: dict[int, Array], last: int
) -> tuple[Array, Array]:
    """At each tick: the expected entries into each configuration, and the chance that a stay ends failed."""
    size = switching.size
    steps = []
    at_once = np.zeros((size, size + 1))
    for stay in stays:
        source = switching.regimes[stay.sojourn.state].place
        carry = switching.carry(stay.sojourn)
        target = np.append(np.arange(size)[switching.landing(stay.sojourn)], DOWN)
        for ticks, chance in zip(stay.ticks, stay.chances, strict=True):
            matrix = chance * powers[stay.sojourn.state][ticks, :DOWN] @ carry
            if ticks:
                steps.append((ticks, source, target, matrix))
            else:
                at_once[source, target] += matrix
    repeats = np.linalg.inv(np.eye(size + 1) - np.vstack([at_once, np.zeros(size + 1)]))
    entries = np.zeros((last + 1, size + 1))
    stride = _stride(stays, last)
    for first in switching.first:
        entries[0, switching.regimes[first.state].place.start] += first.p
    for begin in range(0, last + 1, stride):
        block = entries[begin : begin + stride]
        block[:] = block @ repeats
        for ticks, source, target, matrix in steps:
            ends = entries[begin + ticks : begin + ticks + len(block)]
            ends[:, target] += block[: len(ends), source] @ matrix
    return entries, entries[:, DOWN]
