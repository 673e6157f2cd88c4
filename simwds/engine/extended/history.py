"""Each replication's outages and changes of state, from the log of its events."""

from collections import Counter
from collections.abc import Iterator
from typing import NamedTuple

from simwds.engine import events
from simwds.engine.planning.plan import Plan
from simwds.engine.planning.shutdowns import segments_shut
from simwds.model.description import Array
from simwds.topology.losses import Change, Outage


class Cause(NamedTuple):
    component: int
    number: int  # of its shutdowns before this one


class History(NamedTuple):
    replication: int
    changes: list[Change]
    outages: list[Outage]
    causes: list[Cause]  # of each outage


def histories(plan: Plan, log: Array, first: int) -> Iterator[History]:
    """`first` is the number of the log's first replication."""
    assert plan.service and plan.scenario.simulation.horizon
    horizon, demands = plan.scenario.simulation.horizon, plan.service.demand.tolist()
    shuts_late = plan.kinds["shuts_late"][plan.parts["kind"]]
    history = History(first - plan.stride, [], [], [])
    under_way: dict[int, int] = {}  # by component: the index of its outage
    counts: Counter[int] = Counter()
    for time, phase, kind, entity in log.tolist():
        if kind == events.STATE_CHANGES:
            if phase == events.BEGINNING:
                if history.changes:
                    yield history
                history, under_way, counts = (
                    History(history.replication + plan.stride, [], [], []),
                    {},
                    Counter(),
                )
            history.changes.append(Change(time, demands[entity]))
        elif kind in (events.REPAIR_ENDS, events.OVERHAUL_ENDS):
            index = under_way.pop(entity)
            begins, _, shut = history.outages[index]
            history.outages[index] = Outage(begins, time, shut)
        elif kind == events.OVERHAUL_BEGINS or (
            kind in (events.FAILURE, events.REPAIR_BEGINS) and shuts_late[entity] == (kind != events.FAILURE)
        ):
            under_way[entity] = len(history.outages)
            shut = segments_shut(plan, history.replication, entity, counts[entity])
            history.outages.append(Outage(time, horizon, shut))
            history.causes.append(Cause(entity, counts[entity]))
            counts[entity] += 1
    if history.changes:
        yield history
