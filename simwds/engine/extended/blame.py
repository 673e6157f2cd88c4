"""Who is to blame for an episode's loss: the components whose outages it holds, and the valves that stuck."""

import numpy as np

from simwds.engine.extended.history import History
from simwds.engine.extended.tallying import Tallying
from simwds.engine.planning.plan import Plan
from simwds.engine.planning.shutdowns import shut_had_it_closed
from simwds.model.description import Array
from simwds.topology.losses import Days, Episode, Outage


def lay_blame(
    plan: Plan, tallying: Tallying, row: Array, days: Days, history: History, episode: Episode
) -> None:
    """Outages share the loss in proportion to what each would lose alone, or equally if none would."""

    def lost_in(own: Episode) -> float:
        so_far = tallying.volumes(own)
        return float(so_far[-1] - so_far[0]) / tallying.mean_flow

    def lost_alone(outage: Outage) -> float:
        return lost_in(next(days.episodes([outage])))

    outages, lost = [history.outages[index] for index in episode.outages], lost_in(episode)
    alone = np.maximum([lost_alone(outage) for outage in outages], 0.0) if len(outages) > 1 else np.ones(1)
    shares = alone / alone.sum() if alone.any() else np.full(len(alone), 1 / len(alone))
    for index, outage, share in zip(episode.outages, outages, shares.tolist(), strict=True):
        component, number = history.causes[index]
        row[plan.columns.avoided[component]] += share * lost
        if plan.columns.stuck_avoided:
            for valve, shut in shut_had_it_closed(plan, history.replication, component, number).items():
                avoided = lost_alone(outage) - lost_alone(outage._replace(shut=shut))
                row[plan.columns.stuck_avoided[valve]] += avoided
