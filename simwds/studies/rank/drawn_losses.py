"""The true loss that each pipe or stuck valve is to blame for, in each draw of the parameters in doubt.

One pipe seldom fails often enough in a draw to show how its loss follows the parameters. Pipes whose laws the
doubt moves alike are therefore pooled, and each takes its pool's rise and fall. A pipe's factor from its own
breaks is known in every draw, so it is taken out before the pooling, and put back after it.
"""

import numpy as np
import pandas as pd

from simwds.engine.estimation.over_draws import DrawValues, OverDraws
from simwds.engine.estimation.plausible import without_noise
from simwds.model.description import Array
from simwds.model.doubt import Draws
from simwds.model.drawn import at_draw
from simwds.model.network.components import factors_of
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
    assert scenario.layout is not None
    own = np.ones((len(scenario.fleet.names), over_draws.count))
    if scenario.layout.components.past:
        for draw in range(over_draws.count):
            own[:, draw] = _own_factors(at_draw(scenario, over_draws.draws, draw))
    is_loss = over_draws.rows["measure"] == "loss_avoided"
    return _true_losses(over_draws, is_loss, _pools(scenario, over_draws.draws), _over_their_mean(own))


def of_stuck_valves(over_draws: OverDraws) -> TrueValues:
    """All valves make one pool."""
    is_loss = over_draws.rows["measure"] == "stuck_loss_avoided"
    count = is_loss.sum()
    return _true_losses(over_draws, is_loss, np.zeros(count, np.int64), np.ones((count, 1)))


@np.errstate(all="ignore")
def _true_losses(over_draws: OverDraws, is_loss: pd.Series, pool: Array, own: Array) -> TrueValues:
    """`own` is [row, draw]: the factors that the losses are known to follow, each with a mean of 1."""
    rows, drawn = over_draws.rows[is_loss], over_draws.by_draw(is_loss)
    parameters = over_draws.draws.matrix()[: over_draws.count]
    mean = rows["value"].to_numpy()[:, None]
    of_pool = np.nan_to_num(_over_their_mean(_summed(np.abs(mean) * own, pool)), nan=1.0)
    pooled = np.array([_summed(each, pool) for each in (drawn.values, *drawn.halves)]) / of_pool
    factors = _over_their_mean(own * _shapes(DrawValues(pooled[0], pooled[1:]), parameters)[pool])
    if (is_alone := rows["plausible_low"].notna().to_numpy() & (np.ptp(own, axis=1) == 0)).any():
        factors[is_alone] = _shapes(DrawValues(drawn.values[is_alone], drawn.halves[:, is_alone]), parameters)
    return TrueValues(mean * factors, over_draws.replications_error[is_loss.to_numpy()])


def _over_their_mean(values: Array) -> Array:
    return values / values.mean(axis=1, keepdims=True)


def _own_factors(scenario: Scenario) -> Array:
    """Of each component, from `network.history`."""
    layout = scenario.layout
    assert layout is not None
    link = layout.sections.link[layout.components.section]
    return np.nan_to_num(factors_of(layout.fleet, layout.network, layout.components.past, link), nan=1.0)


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
    """[component, figure]: its mean life with a factor of 1, its mean wait and its mean repair."""
    fleet = scenario.fleet
    means = [(kind.life.mean, kind.wait.mean, kind.repair.mean if kind.repair else 0) for kind in fleet.kinds]
    figures = np.array(means, float)[fleet.kind]
    figures[:, 0] /= fleet.elements / _own_factors(scenario)
    return figures
