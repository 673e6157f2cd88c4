"""Sobol's indices, from a figure's values at two samples of the parameters and at mixtures of the two.

A and B are independent samples. Each mixture is A with one parameter taken from B. Its correlation with B is
that parameter's first-order index, and its correlation with A is 1 less the total index. A and B are a little
correlated by chance, and regressing the mixture on both takes that out. So a parameter that changes nothing
gets exactly 0, and one that decides all gets exactly 1.

Each value comes as two halves whose sampling noise is independent. Only opposite halves are multiplied, so
noise adds nothing to a variance or a covariance, on average.
"""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from simwds.engine.estimation.intervals import Estimate, student
from simwds.model.description import Array
from simwds.model.doubt import sobol_points

BLOCKS = 32  # of consecutive draws, each left out in turn. With 8, the intervals cover too seldom.
BEYOND_CHANCE = 3.0  # standard errors


class Indices(NamedTuple):
    """Each estimate has an entry for each parameter, which is NaN unless the figure is seen to vary."""

    first: Estimate
    total: Estimate
    is_constant: bool  # No parameter changed the figure.
    noise: float = np.nan  # the variance of a value's noise, over that of the true values
    largest_part: float = np.nan  # of the sum of squares, that comes from one draw of the base sample


def samples(parameters: int, draws: int, seed: int) -> Iterator[Array]:
    """A, B and each parameter's mixture, as points of the unit cube: [draw, parameter]."""
    a, b = np.hsplit(sobol_points(2 * parameters, draws, seed), 2)
    yield from (a, b)
    for taken in range(parameters):
        yield np.where(np.arange(parameters) == taken, b, a)


def indices(halves: Array) -> Indices:
    """From the figure at the `samples`: [sample, half, draw]. With no noise, the two halves are the same."""
    unknown = np.full(len(halves) - 2, np.nan)
    untold = Estimate(unknown, unknown, unknown, unknown)
    rounding = 1e-9 * np.ptp(halves) + 1e-14 * np.abs(halves).max()
    if np.abs(halves - halves[0]).max() <= rounding:
        return Indices(untold, untold, is_constant=True)
    halves = (halves - halves.mean()) / np.ptp(halves)
    if not all(map(_stands_out, halves)):
        return Indices(untold, untold, is_constant=False)
    draws = halves.shape[-1]
    blocks = np.arange(draws) * min(BLOCKS, draws) // draws
    left_out = np.array([_shares(halves[..., blocks != block]) for block in np.unique(blocks)])
    first, total = map(_jackknifed, _shares(halves), left_out.swapaxes(0, 1))
    value = np.minimum(first.value, total.value)  # as the true indices are ordered
    squares = (halves.mean(axis=1) ** 2).sum(axis=0)
    return Indices(
        first._replace(value=value, low=np.minimum(first.low, value)),
        total,
        is_constant=False,
        noise=float(np.mean(np.diff(halves, axis=1) ** 2) / 4 / _covariance(halves, halves).mean()),
        largest_part=float(squares.max() / squares.sum()),
    )


def _covariance(one: Array, other: Array) -> Array:
    """Of the true values, over the draws."""
    one, other = (each - each.mean(axis=-1, keepdims=True) for each in (one, other))
    return (one * other[..., ::-1, :]).mean(axis=(-2, -1))


def _stands_out(sample: Array) -> bool:
    """Whether the halves agree more than noise alone would make them, by Student's test of a correlation."""
    shared = _covariance(sample, sample)
    unshared = np.sqrt(max(sample.var(axis=-1).prod() - shared**2, 0.0))
    return bool(
        np.ptp(sample, axis=-1).all() and shared * np.sqrt(sample.shape[-1] - 2) > BEYOND_CHANCE * unshared
    )


@np.errstate(all="ignore")
def _shares(halves: Array) -> Array:
    """[first-order or total, parameter]"""
    standard = halves / np.sqrt(_covariance(halves, halves))[:, None, None]
    a, b, mixtures = standard[0], standard[1], standard[2:]
    with_a, with_b, by_chance = _covariance(mixtures, a), _covariance(mixtures, b), _covariance(a, b)
    on_a, on_b = np.array([with_a - by_chance * with_b, with_b - by_chance * with_a]) / (1 - by_chance**2)
    return np.round([on_b, 1 - on_a], 11) + 0.0  # Rounding errors are no share, and -0 is 0.


@np.errstate(all="ignore")
def _jackknifed(value: Array, left_out: Array) -> Estimate:
    """A share that cannot do without one of the blocks may be anything from 0 to 1."""
    count = len(left_out)
    stderr = np.sqrt((count - 1) * left_out.var(axis=0))
    value = np.clip(value, 0.0, 1.0)
    margin = np.where(np.isfinite(stderr), student(count) * stderr, 1.0)
    return Estimate(value, stderr, value - margin, value + margin).within(0.0, 1.0)
