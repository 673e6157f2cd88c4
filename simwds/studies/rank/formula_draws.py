"""Columns for figures that are known without noise in each draw. Their only error is that of the draws."""

import numpy as np

from simwds.engine.estimation.draw_means import pooled
from simwds.engine.estimation.plausible import plausible_range
from simwds.model.description import Array
from simwds.model.doubt import Draws
from simwds.studies.paired.true_differences import PLAUSIBLE


def over_the_doubt(values: Array, draws: Draws, wholes: Array | None = None) -> dict[str, Array]:
    """For [row, draw]. Shares of `wholes` are pooled, as ratios are in a run."""
    weights = np.ones_like(values) if wholes is None else wholes
    rows = [pooled(*row).estimate(0.0, draws.is_whole) for row in zip(values, weights, strict=True)]
    value, stderr, low, high = np.array(rows, float).T
    low = np.where(value >= 0, np.maximum(low, 0.0), low)
    ends = dict(zip(PLAUSIBLE, plausible_range(values), strict=True))
    return {"value": value, "stderr": stderr, "low": low, "high": high} | ends
