"""What the records leave open of a fitted law: draws from the posterior of its parameters.

The prior is flat in the logarithms of the shape and the scale, over the values that a scenario accepts. For
the Weibull and lognormal laws that is the reference prior of a location and a scale, whose intervals cover
exactly, however few the failures, if the records are complete or stop at a set number of failures.
"""

import math

import numpy as np
from scipy.integrate import cumulative_trapezoid

from simwds.engine.estimation.intervals import TAIL
from simwds.fitting.doubt import Doubts
from simwds.fitting.laws.choice import Choice
from simwds.fitting.laws.likelihood import FAMILIES, FARTHEST, Fit, Likelihood
from simwds.model import units
from simwds.model.description import Array

NODES = 65  # along each side of the grid
REACH = 20.0  # of the grid, in standard errors
INWARDS = np.array([1e-5, -1e-5])  # from a scenario's limits, so that a rounded draw stays within them
WIDE_OPEN = 3  # powers of ten, in the middle 95% of a scale's draws
KNOWN_FAMILY = (
    "The doubt is about each law's parameters, and takes the kind of law as known. An exponential law has no "
    "shape to doubt: --law weibull leaves that open too."
)


def doubtful_law(doubts: Doubts, of: str, choice: Choice, unit: str, stretch: float = 1.0) -> str:
    """The chosen law as YAML, with parameters for its values. `stretch` multiplies all its times."""
    fit, spells = choice.best, choice.spells
    if fit.name not in FAMILIES:
        rate = doubts.rate(of, "rate", spells.failures, spells.exposure * stretch, unit)
        return f"{{law: exponential, rate: {rate}}}"
    in_seconds = stretch * units.SECONDS[unit]
    scales = (units.SMALLEST / min(in_seconds, stretch), units.LARGEST / max(in_seconds, stretch))
    shapes, scales_drawn = posterior_draws(Likelihood(spells), fit, doubts.levels(of, 2), scales)
    first, second = FAMILIES[fit.name].names
    shape, scale = doubts.column(of, first, shapes), doubts.column(of, second, stretch * scales_drawn, unit)
    if np.ptp(np.log10(np.quantile(scales_drawn, [TAIL, 1 - TAIL]))) > WIDE_OPEN:
        doubts.notes.append(
            f"The records leave {scale} open over more than {WIDE_OPEN} powers of ten. Its draws are held to "
            "the values that a scenario accepts. Trust no result beyond the recorded ages."
        )
    return f"{{law: {fit.name}, {first}: {shape}, {second}: {scale}}}"


@np.errstate(all="ignore")
def posterior_draws(
    likelihood: Likelihood, fit: Fit, levels: Array, scales: tuple[float, float]
) -> tuple[Array, Array]:
    """The shapes at the first row of `levels`, and given each, the scale at the second row.

    The posterior is summed on a grid in the coordinates of the fit's search: the logarithms of the shape,
    and of the cumulative hazard at a typical age. The grid is centred and sheared by the fit's covariance.
    """
    family, peak = FAMILIES[fit.name], fit.peak
    assert peak is not None
    shape_error = math.sqrt(peak.covariance[0, 0])
    slope = peak.covariance[0, 1] / peak.covariance[0, 0]
    hazard_error = math.sqrt(peak.covariance[1, 1] - slope * peak.covariance[0, 1])
    least, most = np.log(scales) + INWARDS

    def log_scales(log_shapes: Array, offsets: Array) -> Array:
        """[shape, offset]. A cell beyond a scenario's limits gets no width."""
        centres = peak.point[1] + slope * (log_shapes - peak.point[0])
        hazards = np.exp(np.minimum(centres[:, None] + offsets, FARTHEST))
        rows = zip(np.exp(log_shapes).tolist(), hazards, strict=True)
        in_scales = [family.law(shape, 1.0).age_at(own) for shape, own in rows]
        return np.clip(likelihood.typical - np.log(in_scales), least, most)

    bounds = np.log(family.shapes) + INWARDS
    log_shapes = peak.point[0] + _nodes(shape_error, *(bounds - peak.point[0]))
    offsets = _nodes(hazard_error)
    grid = log_scales(log_shapes, offsets)
    rows = zip(np.exp(log_shapes), np.exp(grid), strict=True)
    logs = np.array([likelihood.log_likelihood(family, shape, own) for shape, own in rows])
    density = np.exp(np.where(np.isfinite(logs), logs - fit.log_likelihood, -np.inf))
    within_rows = cumulative_trapezoid(density, -grid, initial=0)

    drawn = quantiles(log_shapes, within_rows[:, -1], levels[0])
    held = np.flatnonzero(within_rows[:, -1] > 0)
    nearest = held[np.abs(drawn[:, None] - log_shapes[held]).argmin(axis=1)]
    rows = zip(levels[1], within_rows[nearest], strict=True)
    drawn_offsets = np.array([[np.interp(level * row[-1], row, offsets)] for level, row in rows])
    return np.exp(drawn), np.exp(log_scales(drawn, drawn_offsets)[:, 0])


def quantiles(nodes: Array, density: Array, levels: Array) -> Array:
    """Of the law whose density at the nodes is proportional to `density`."""
    below = cumulative_trapezoid(density, nodes, initial=0)
    return np.interp(levels * below[-1], below, nodes)


def _nodes(error: float, least: float = -math.inf, most: float = math.inf) -> Array:
    """Offsets from the peak, which are closest near it and reach far into the tails."""
    first, last = np.arcsinh(np.clip([least / error, most / error], -REACH, REACH))
    return error * np.sinh(np.linspace(first, last, NODES))
