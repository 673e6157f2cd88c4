"""From a figure's value in each draw of the parameters in doubt to the range that holds its true value.

A draw's value is its true value plus sampling noise, which would widen the range. True values change smoothly
with the parameters, and noise does not. So a surface is fitted through the draws, and of what lies off it,
only as much is kept as noise cannot explain. Where there is no noise, the values are left as they are.
"""

import math
from itertools import combinations_with_replacement

import numpy as np
from scipy import special

from simwds.engine.estimation.intervals import TAIL
from simwds.model.description import Array
from simwds.model.doubt import groups_of

DRAWS_PER_TERM = 8  # of the surface
BEYOND_CHANCE = 2.0  # standard errors
STEPS = 12  # of Newton's method, at most
NUMBERS_AT_ONCE = 2**17


def draw_error(values: Array) -> Array:
    """The standard error of the mean of [row, draw], from the means of the groups.

    A whole Sobol sequence is more even than its groups are, so this errs on the wide side.
    """
    groups = groups_of(values.shape[-1])
    means = np.stack([values[..., groups == group].mean(axis=-1) for group in np.unique(groups)], axis=-1)
    return np.sqrt(means.var(axis=-1, ddof=1) / means.shape[-1])


def plausible_range(true_values: Array) -> tuple[Array, Array]:
    """The middle 95% of [row, draw]. Each draw stands for the middle of its own share of the doubt."""
    low, high = np.quantile(true_values, [TAIL, 1 - TAIL], axis=-1, method="hazen")
    return low, high


def without_noise(values: Array, noise: Array, parameters: Array, is_share: Array | None) -> Array:
    """Values whose spread over the draws is that of the true ones.

    `values` and the variance of their `noise` are [row, draw], where a value may be NaN. `parameters` is
    [draw, parameter]. A row is a share, or else never negative. With None, all may have either sign.
    """
    terms = _terms(parameters, values)
    true_values = np.empty_like(values)
    at_once = max(NUMBERS_AT_ONCE // values.shape[1], 1)
    for first in range(0, len(values), at_once):
        rows = slice(first, first + at_once)
        own_share = None if is_share is None else is_share[rows, None]
        link = _Link(own_share, _has_relative_noise(values[rows], noise[rows]))
        true_values[rows] = _without_noise(values[rows], noise[rows], terms, link)
        if own_share is not None:
            _open_ends(true_values[rows], values[rows], own_share)
    return true_values


def _open_ends(true_values: Array, values: Array, is_share: Array) -> None:
    """If none of a row's lowest draws saw an event, nothing shows that they are above 0. So too with 1."""
    count = math.ceil(2 * TAIL * values.shape[1])
    order = np.argsort(true_values, axis=1)
    for outermost, end, applies in ((order[:, :count], 0.0, True), (order[:, -count:], 1.0, is_share)):
        is_open = applies & (np.take_along_axis(values, outermost, 1) == end).all(axis=1, keepdims=True)
        own = np.take_along_axis(true_values, outermost, 1)
        np.put_along_axis(true_values, outermost, np.where(is_open, end, own), 1)


class _Link:
    """The scale on which a surface is fitted: logits for shares, and logarithms for amounts."""

    def __init__(self, is_share: Array | None, has_relative_noise: Array) -> None:
        self._is_share = is_share
        self.is_bounded = np.array(False) if is_share is None else is_share
        self.is_relative = has_relative_noise & ~self.is_bounded & (is_share is not None)

    def to(self, values: Array) -> Array:
        if self._is_share is None:
            return values
        return np.where(self._is_share, special.logit(values), np.log(values))

    def back(self, heights: Array) -> Array:
        if self._is_share is None:
            return heights
        amounts = np.exp(np.clip(heights, -200, 30))
        return amounts / (1 + self._is_share * amounts)

    def slope(self, values: Array) -> Array:
        """Of a value against its height."""
        return np.ones_like(values) if self._is_share is None else values * (1 - self._is_share * values)

    def variance(self, values: Array) -> Array:
        """What the variance of the noise is taken to be in proportion to."""
        return self.slope(values) * np.where(self.is_relative, values, 1.0)


@np.errstate(all="ignore")
def _has_relative_noise(values: Array, noise: Array) -> Array:
    """Whether a row's noise grows as the value does, like a lifetime's, or as its root, like a count's."""
    is_large = values > np.median(values, axis=1, keepdims=True)

    def large_over_small(each: Array) -> Array:
        return (each * is_large).sum(axis=1, keepdims=True) / (each * ~is_large).sum(axis=1, keepdims=True)

    return large_over_small(noise / values**2) > np.sqrt(large_over_small(1 / values))


@np.errstate(all="ignore")
def _without_noise(values: Array, noise: Array, terms: Array, link: _Link) -> Array:
    is_known = np.isfinite(values) & np.isfinite(noise)
    count = is_known.sum(axis=1, keepdims=True)
    scale = np.nanmean(np.abs(values), axis=1, keepdims=True)
    scale = np.where(link.is_bounded | (scale == 0), 1.0, scale)
    seen, noise = np.where(is_known, values / scale, 0.0), np.where(is_known, noise / scale**2, 0.0)

    def total(each: Array) -> Array:
        return np.where(is_known, each, 0.0).sum(axis=1, keepdims=True)

    fitted = _surface(seen, is_known, terms, link, total(seen) / count)
    variance = link.variance(fitted)
    weights = link.slope(fitted) ** 2 / variance  # of the heights
    noisiness = total(noise / variance * weights) / total(weights)
    # The misfit is the variance of true heights about the surface. It counts only if it is beyond chance.
    freedom = count - terms.shape[1]
    excess = total(((seen - fitted) ** 2 * count / freedom - noise) / variance)
    chance = BEYOND_CHANCE * noisiness * count * np.sqrt(4 / freedom)
    misfit = np.where(excess > chance, excess / total(weights), 0.0)
    kept = np.sqrt(misfit * weights / (misfit * weights + noisiness))
    # Noise moves the surface too, by one part for each term. That much of its spread is taken out.
    heights = link.to(fitted)
    level = total(weights * heights) / total(weights)
    real = 1 - (terms.shape[1] - 1) * noisiness / total(weights * (heights - level) ** 2)
    surface = link.back(level + np.sqrt(np.fmax(real, 0.0)) * (heights - level))
    true_values = (surface + np.where(is_known, kept * (seen - fitted), 0.0)) * scale
    return np.where((total(noise) > 0) & np.isfinite(true_values), true_values, values)


def _surface(seen: Array, is_known: Array, terms: Array, link: _Link, mean: Array) -> Array:
    """A generalised linear model for each row, by iteratively reweighted least squares."""
    count = terms.shape[1]
    products = (terms[:, :, None] * terms[:, None, :]).reshape(len(terms), -1)
    fitted = np.where(is_known, np.where(link.is_relative, seen, (seen + mean) / 2), mean)
    for _ in range(STEPS):
        slope = link.slope(fitted)
        pull = np.nan_to_num(slope / link.variance(fitted) * is_known)
        targets = np.nan_to_num(pull * (slope * link.to(fitted) + seen - fitted))
        normal = (np.nan_to_num(pull * slope) @ products).reshape(-1, count, count)
        normal += (1e-9 * normal[:, :1, :1] + 1e-300) * np.eye(count)
        coefficients = np.linalg.solve(normal, (targets @ terms)[:, :, None])[:, :, 0]
        before, fitted = fitted, link.back(coefficients @ terms.T)
        if not (np.abs(fitted - before) > 1e-3 * np.where(link.is_relative, fitted, np.abs(mean))).any():
            break
    return fitted


@np.errstate(all="ignore")
def _terms(parameters: Array, values: Array) -> Array:
    """[draw, term]: 1, the logarithms of the parameters that matter most, and then their products."""
    scores = np.where((parameters > 0).all(axis=0), np.log(parameters), parameters)
    scores = _standardised(scores[:, np.ptp(scores, axis=0) > 0].T)
    effects = ((np.nan_to_num(_standardised(values)) @ scores.T) ** 2).sum(axis=0)
    scores = scores[np.argsort(-effects, kind="stable")]
    room = len(parameters) // DRAWS_PER_TERM
    leading = scores[: max(int(np.sqrt(room)), 1)]
    products = [first * second for first, second in combinations_with_replacement(leading, 2)]
    terms = [*scores[: max(room - len(products), len(leading))], *products, *_near_one(parameters)]
    return np.array([np.ones(len(parameters)), *terms[:room]]).T


def _near_one(parameters: Array) -> Array:
    """[term, draw]: a probability near 1 acts through what it leaves, so that has a logarithm too."""
    least, most = parameters.min(axis=0), parameters.max(axis=0)
    is_near_one = (least > 0) & (least < most) & (most > 0.5) & (most < 1)
    return _standardised(np.log1p(-parameters[:, is_near_one].T))


def _standardised(rows: Array) -> Array:
    deviations = rows - np.nanmean(rows, axis=1, keepdims=True)
    return deviations / np.sqrt(np.nanmean(deviations**2, axis=1, keepdims=True))
