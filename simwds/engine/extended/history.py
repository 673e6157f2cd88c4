"""Each replication's outages and changes of state, from the log of its events."""

from collections import Counter
from collections.abc import Iterator
from typing import NamedTuple

from simwds.engine import events
from simwds.engine.planning.appraisal import FIRST_DRAW_WHEN_NEW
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
    shuts_late = plan.kinds["shuts_late"][plan.parts["kind"]].tolist()
    renewals = {int(each["part"]): each for each in plan.renewals}
    renewed: dict[int, bool] = {}  # by component: whether the new pipe shuts late
    history = History(first - plan.stride, [], [], [])
    under_way: dict[int, int] = {}  # by component: the index of its outage
    counts: Counter[int] = Counter()
    for time, phase, kind, entity in log.tolist():
        if kind == events.STATE_CHANGES:
            if phase == events.BEGINNING:
                if history.changes:
                    yield history
                history = History(history.replication + plan.stride, [], [], [])
                under_way, renewed, counts = {}, {}, Counter()
            history.changes.append(Change(time, demands[entity]))
        elif kind in (events.REPAIR_ENDS, events.OVERHAUL_ENDS):
            _end_outage(history, under_way.pop(entity), time)
        elif kind == events.RENEWAL:  # A user's process may renew a pipe too, and leaves it under its rule.
            if entity in renewals and entity not in renewed and time >= renewals[entity]["time"]:
                renewed[entity] = plan.kinds["shuts_late"][renewals[entity]["new"]["kind"]]
                counts[entity] = FIRST_DRAW_WHEN_NEW
            if entity in under_way:
                _end_outage(history, under_way.pop(entity), time)
        elif kind == events.OVERHAUL_BEGINS or (
            kind in (events.FAILURE, events.REPAIR_BEGINS)
            and renewed.get(entity, shuts_late[entity]) == (kind != events.FAILURE)
        ):
            under_way[entity] = len(history.outages)
            shut = segments_shut(plan, history.replication, entity, counts[entity])
            history.outages.append(Outage(time, horizon, shut))
            history.causes.append(Cause(entity, counts[entity]))
            counts[entity] += 1
    if history.changes:
        yield history


def _end_outage(history: History, index: int, time: float) -> None:
    history.outages[index] = history.outages[index]._replace(ends=time)
