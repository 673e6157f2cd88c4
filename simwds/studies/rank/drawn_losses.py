"""The true loss that each pipe or stuck valve is to blame for, in each draw of the parameters in doubt.

One pipe seldom fails often enough in a draw to show how its loss follows the parameters. Pipes whose laws the
doubt moves alike are therefore pooled, and each takes its pool's rise and fall.
"""

import numpy as np
import pandas as pd

from simwds.engine.estimation.over_draws import DrawValues, OverDraws
from simwds.engine.estimation.plausible import without_noise
from simwds.model.description import Array
from simwds.model.doubt import Draws
from simwds.model.drawn import at_draw
from simwds.model.scenario import Scenario
from simwds.studies.paired.true_differences import TrueValues

PROBES = 4  # draws, by which pipes are pooled
MOST_ERROR = 0.1  # relative, of a mean that is given a plausible range
NOTE = (
    "A pipe with too few failures in a draw is taken to follow the doubt as do, together, all the pipes "
    "whose laws it moves alike."
)


def of_pipes(scenario: Scenario, over_draws: OverDraws) -> TrueValues:
    """In the order of the fleet."""
    return _true_losses(
        over_draws, over_draws.rows["measure"] == "loss_avoided", _pools(scenario, over_draws.draws)
    )


def of_stuck_valves(over_draws: OverDraws) -> TrueValues:
    """All valves make one pool."""
    is_loss = over_draws.rows["measure"] == "stuck_loss_avoided"
    return _true_losses(over_draws, is_loss, np.zeros(is_loss.sum(), np.int64))


@np.errstate(all="ignore")
def _true_losses(over_draws: OverDraws, is_loss: pd.Series, pool: Array) -> TrueValues:
    rows, drawn = over_draws.rows[is_loss], over_draws.by_draw(is_loss)
    parameters = over_draws.draws.matrix()[: over_draws.count]
    pooled = DrawValues(_summed(drawn.values, pool), np.array([_summed(half, pool) for half in drawn.halves]))
    factors = _shapes(pooled, parameters)[pool]
    if (has_own := rows["plausible_low"].notna().to_numpy()).any():
        factors[has_own] = _shapes(DrawValues(drawn.values[has_own], drawn.halves[:, has_own]), parameters)
    mean = rows["value"].to_numpy()[:, None]
    return TrueValues(mean * factors, over_draws.replications_error[is_loss.to_numpy()])


def ranges(true: TrueValues) -> dict[str, Array]:
    """None for a loss that rests on few events."""
    is_told = true.error < MOST_ERROR * true.values.mean(axis=1)
    return {name: np.where(is_told, np.clip(end, 0, 1), np.nan) for name, end in true.range().items()}


def _shapes(drawn: DrawValues, parameters: Array) -> Array:
    """Each row's true values over their mean. NaN where the noise is not known."""
    true = np.maximum(
        without_noise(drawn.values, drawn.noise, parameters, np.zeros(len(drawn.values), bool)), 0
    )
    shapes = np.where((np.nansum(true, axis=1) > 0)[:, None], true / true.mean(axis=1, keepdims=True), 1.0)
    return np.where(np.isfinite(drawn.noise).any(axis=1, keepdims=True), shapes, np.nan)


def _summed(values: Array, pool: Array) -> Array:
    sums = np.zeros((pool.max() + 1, values.shape[1]))
    np.add.at(sums, pool, values)
    return sums


@np.errstate(all="ignore")
def _pools(scenario: Scenario, draws: Draws) -> Array:
    """A number for each component, shared by those whose rates and mean times move by the same factors."""
    central = _figures(scenario)
    probed = [_figures(at_draw(scenario, draws, draw)) for draw in range(min(PROBES, draws.count))]
    moves = np.nan_to_num(np.hstack([np.log(each / central) for each in probed]), posinf=0.0, neginf=0.0)
    return np.unique(moves.round(2) + 0.0, axis=0, return_inverse=True)[1].ravel()


def _figures(scenario: Scenario) -> Array:
    """[component, figure]: its mean life, wait and repair."""
    fleet = scenario.fleet
    means = [(kind.life.mean, kind.wait.mean, kind.repair.mean if kind.repair else 0) for kind in fleet.kinds]
    figures = np.array(means, float)[fleet.kind]
    figures[:, 0] /= fleet.elements
    return figures
