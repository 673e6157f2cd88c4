"""The breaks that a fit expects of each pipe after the log ends, and how sure it is of them."""

from typing import NamedTuple

import numpy as np

from simwds.fitting.breaks.frailty import Frailty, GroupRate
from simwds.model.description import Array
from simwds.model.doubt import sobol_points
from simwds.model.network.history import mean_factor

DRAWS = 64  # of the fitted values, over which a variance is summed


class Forecast(NamedTuple):
    """The breaks that each pipe is expected to have per km, in some years from the end of the log."""

    per_km: Array  # at the fitted values
    mean: Array  # over what the records leave open of those, and of the pipe's factor
    variance: Array
    variance_by_group: Array  # of the sum of the chosen pipes' breaks


def forecast(frailty: Frailty, groups: Array, km: Array, years: float) -> Forecast:
    """`km` is 0 for a pipe that is to be left out of its group's sum."""
    levels = sobol_points(3, DRAWS, seed=0).T
    heterogeneities = frailty.heterogeneity.at(levels[2])
    per_km, mean, square = np.zeros((3, len(km)))
    by_group = np.zeros(groups.max() + 1)
    for rate in frailty.rates:
        if not len(pipes := rate.pipes):
            continue
        own_km = km[pipes]
        per_km[pipes] = _moments(rate, rate.shape, rate.rate, frailty.heterogeneity.value, years)[0]
        sums, spread = np.zeros((2, DRAWS))
        own_mean, own_square = np.zeros((2, len(pipes)))
        for draw, values in enumerate(zip(*rate.draws(levels), heterogeneities, strict=True)):
            means, variances = _moments(rate, values[0], values[1], values[2], years)
            own_mean += means / DRAWS
            own_square += (means**2 + variances) / DRAWS
            sums[draw], spread[draw] = (own_km * means).sum(), (own_km**2 * variances).sum()
        mean[pipes], square[pipes] = own_mean, own_square
        if rate.group is not None:
            by_group[rate.group] += sums.var() + spread.mean()
    return Forecast(per_km, mean, square - mean**2, by_group)


def _moments(
    of: GroupRate, shape: float, rate: float, heterogeneity: float, years: float
) -> tuple[Array, Array]:
    """The mean and variance of each pipe's breaks per km, if those values are true."""
    watched = of.watched
    usual = rate * ((watched.exit + years) ** shape - watched.exit**shape if of.ages else years)
    means = usual * mean_factor(watched.breaks, rate * watched.exposures(shape), heterogeneity)
    return means, means**2 * heterogeneity / (1 + heterogeneity * watched.breaks)
