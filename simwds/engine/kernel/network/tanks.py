"""Tanks serve the consumers whom no other source reaches, while they last.

`network.fed` is where water reaches without them. In `network.reach` each has a vertex of its own between the
root and its inlet, which is blocked while it is dry. While it has failed, the inlet itself is blocked: it
then reaches nobody, and so keeps its water.
"""

import numpy as np

from simwds.engine.events import TANKS_RUN_DRY
from simwds.engine.jit.compiling import Record, at, called, inlined
from simwds.engine.jit.hints import out_of_line
from simwds.engine.kernel.event_queue import schedule
from simwds.engine.kernel.state.network import Network
from simwds.engine.kernel.state.reach import DRY
from simwds.engine.kernel.state.run import Run

NO_POOL = -1


@inlined
def refill(tank: Record) -> None:
    tank.volume, tank.due, tank.first, tank.is_dry = tank.full, np.inf, NO_POOL, False


@inlined
def left_in(tank: Record, now: float) -> float:
    if tank.due == np.inf:
        return tank.volume
    return tank.volume * (tank.due - now) / (tank.due - tank.since) if tank.due > now else 0.0


@called
def review_tanks(network: Network, run: Run) -> None:
    """Refills the tanks that another source reaches, and works out when the others will run dry."""
    out_of_line()
    totals, tanks, first_stamp = network.totals, network.tanks, network.totals.last_stamp + 1
    totals.cut_tanks = totals.dry_key = 0
    for index, tank in enumerate(tanks):
        tank.leader, tank.draw = NO_POOL, 0
        if network.fed.vertices[tank.vertex].rank < DRY and not network.fed.vertices[tank.inlet].blocks:
            refill(tank)
            continue
        totals.cut_tanks += 1
        if tank.is_dry:
            totals.dry_key ^= tank.key
        else:
            tank.leader = index
            find_served(network, index, first_stamp)
    totals.last_stamp += len(tanks)
    due = np.inf
    for index in range(len(tanks) if totals.cut_tanks else 0):
        if tanks[index].leader == index:
            due = min(due, drain_pool(network, run, index))
    schedule(run, run.tanks_leaf, due, TANKS_RUN_DRY)


@inlined
def find_served(network: Network, index: int, first_stamp: int) -> None:
    """Finds the consumers that a tank reaches, and pools it with any other tank that reaches one of them."""
    fed, queue = network.fed.vertices, network.fed.changed
    tank = network.tanks[index]
    stamp = first_stamp + index
    queue[0] = tank.feed
    head, tail = 0, 1
    while head < tail:
        vertex = network.reach.vertices[queue[at(head)]]
        for arc in range(vertex.first_out, vertex.end):
            after = network.reach.neighbours[arc]
            if fed[after].rank < DRY or fed[after].blocks or network.stamps[after] == stamp:
                continue
            if network.stamps[after] < first_stamp:
                tank.draw += network.draw[after]
            elif network.draw[after]:
                join_pools(
                    network.tanks, tank.leader, network.tanks[network.stamps[after] - first_stamp].leader
                )
            network.stamps[after] = stamp
            queue[at(tail)] = after
            tail += 1
        head += 1


@inlined
def join_pools(tanks: np.ndarray, one: int, other: int) -> None:
    for index in range(len(tanks) if one != other else 0):
        if tanks[index].leader == max(one, other):
            tanks[index].leader = min(one, other)


@inlined
def drain_pool(network: Network, run: Run, leader: int) -> float:
    """Tanks that share a consumer pool what they have left, and run dry together. Returns when."""
    now = run.now.time
    size = draw = 0
    is_new = False
    for tank in network.tanks:
        if tank.leader == leader:
            size, draw = size + 1, draw + tank.draw
    flow, volume = draw * network.flow_of_a_part * network.demand[run.now.state], 0.0
    for tank in network.tanks:
        if tank.leader == leader:
            is_new |= tank.first != leader or tank.pooled != size or tank.flow != flow
            volume += left_in(tank, now)
    for tank in network.tanks:
        if tank.leader == leader and is_new:
            tank.volume = left_in(tank, now)
            tank.first, tank.pooled, tank.flow = leader, size, flow
            tank.since = now
            tank.due = now + volume / flow if flow else np.inf
    return network.tanks[leader].due
