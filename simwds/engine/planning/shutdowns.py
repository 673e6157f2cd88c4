"""The segments that a shutdown shuts, which are more than one where a valve sticks.

A component begins a shutdown when it fails (or when its repair begins, if it shuts late), and when it is
overhauled. `number` counts those that it has had before in the replication. Nothing else decides which valves
stick, so a shutdown can be worked out again from a log of events.
"""

from collections.abc import Collection

import numpy as np

from simwds.engine.draws import times
from simwds.engine.planning.plan import Plan

Openings = dict[int, list[tuple[int, int]]]
"""By shut segment: each of its valves that stuck, with the segment beyond."""


def segments_shut(plan: Plan, replication: int, component: int, number: int) -> frozenset[int]:
    return frozenset(_openings(plan, replication, component, number))


def shut_had_it_closed(
    plan: Plan, replication: int, component: int, number: int
) -> dict[int, frozenset[int]]:
    """For each valve that stuck, the segments that would have been shut had it closed.

    A valve is given by its index in `plan.columns.stuck_avoided`, which is that in `ValvedEnds.valve_names`.
    """
    openings = _openings(plan, replication, component, number)
    stuck = sorted({valve for own in openings.values() for valve, _ in own})
    return {valve: frozenset(_spread(openings, closed=valve)) for valve in stuck}


def _openings(plan: Plan, replication: int, component: int, number: int) -> Openings:
    """The component's own segment comes first."""
    assert plan.service is not None
    own = int(plan.service.graph.segment_of_component[component])
    openings: Openings = {own: []}
    if (sticking := plan.sticking) is None:
        return openings
    origin, key = np.uint64(times.origin(plan.seed_key, replication)), plan.parts["key"][component]
    shut = [own]
    for segment in shut:
        exits = sticking.exits[sticking.first_exit[segment] : sticking.first_exit[segment + 1]]
        for valve_key, chance, valve, beyond in exits.tolist():
            if times.sticks(origin, key, number, np.uint64(valve_key), chance):
                openings[segment].append((valve, beyond))
                if beyond not in openings:
                    openings[beyond] = []
                    shut.append(beyond)
    return openings


def _spread(openings: Openings, closed: int) -> Collection[int]:
    pending = [next(iter(openings))]
    shut = set(pending)
    while pending:
        for valve, beyond in openings[pending.pop()]:
            if valve != closed and beyond not in shut:
                shut.add(beyond)
                pending.append(beyond)
    return shut
