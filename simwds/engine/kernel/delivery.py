"""What a plant delivers: its capacity against the demand, with storage to cover the gap for a while.

A step of the demand is an event only if it matters: while the storage is not full, or the capacity is short.
"""

import numpy as np

from simwds.engine import events
from simwds.engine.jit.compiling import Record, at, called, inlined, signed
from simwds.engine.jit.hints import out_of_line
from simwds.engine.jit.optional import if_present
from simwds.engine.kernel.capacities import capacity_in
from simwds.engine.kernel.event_queue import cancel, log, schedule
from simwds.engine.kernel.state.delivery import Delivery
from simwds.engine.kernel.state.plant import Plant
from simwds.engine.kernel.state.run import Run
from simwds.engine.planning import flows, tally
from simwds.model.capacity import MET

steps_by = inlined(flows.steps_by)
time_to_empty = inlined(flows.time_to_empty)


@if_present
def reset_delivery(plant: Plant) -> None:
    delivery, now = plant.delivery, plant.delivery.now
    for index in range(len(delivery.carriers)):
        delivery.carriers[index] = delivery.as_new[index]
    now.waiting = now.state = 0
    now.capacity = now.unserved = now.tallied = now.wanted = now.since = now.inflow = 0.0
    now.due = now.empties_at = np.inf
    now.level, now.is_empty = delivery.storage, delivery.storage == 0


@inlined
def is_served(plant: Plant | None, run: Run, structure_is_up: bool) -> bool:
    """Whether the system is up. With a demand, that is whether all of it is met."""
    if plant is None:
        return structure_is_up
    delivery = plant.delivery
    if len(delivery.carriers):
        review(delivery, run)
    if not delivery.has_demand:
        return structure_is_up
    return delivery.now.unserved == 0 and not delivery.states[run.now.state].is_down


@called
def review(delivery: Delivery, run: Run) -> None:
    out_of_line()
    state = run.now.state
    now, factor = delivery.now, delivery.states[state].factor
    tally_flows(delivery, run)
    if state != now.state:
        tally_demand(delivery, run)
        now.state = state
    now.capacity = capacity_in(delivery, run.gates, state)
    if now.capacity >= delivery.peak * factor * MET and now.level == delivery.storage and not now.inflow:
        now.unserved = 0.0
        expect(now, run, np.inf, events.DEMAND_STEPS)
        return
    steps = steps_so_far(delivery, run.now)
    place = at(steps) % at(len(delivery.steps))
    demand = delivery.steps[place].demand * factor
    gap, is_short = now.capacity - demand, now.capacity < demand * MET
    offer(delivery, run.now.time, gap if is_short else max(gap, 0.0))
    now.unserved = -gap if is_short and now.is_empty else 0.0
    is_quiet = not is_short and now.level == delivery.storage and not now.inflow
    next_step = (steps + (steps_until_short(delivery, place, factor) if is_quiet else 1.0)) * delivery.step
    if next_step <= now.empties_at:
        expect(now, run, next_step, events.DEMAND_STEPS)
    else:
        expect(now, run, now.empties_at, events.STORAGE_EMPTIES)


@inlined
def expect(now: Record, run: Run, time: float, event: int) -> None:
    if time < np.inf:
        schedule(run, run.delivery_leaf, time, event)
    elif now.due < np.inf:
        cancel(run, run.delivery_leaf)
    now.due = time


@inlined
def steps_so_far(delivery: Delivery, now: Record) -> int:
    """The demand steps with the change of state, so repairs that end at that instant come before it."""
    steps = steps_by(now.time, delivery.step)
    is_still_to_come = now.time == steps * delivery.step and now.phase < events.STATE_CHANGES
    return steps - 1 if steps and is_still_to_come else steps


@inlined
def steps_until_short(delivery: Delivery, first: int, factor: float) -> float:
    """It goes from each demand to the next higher one."""
    steps, capacity = delivery.steps, delivery.now.capacity
    place, ahead = signed(first), 0
    while capacity >= steps[at(place)].demand * factor * MET:
        further = steps[at(place)].to_higher
        if not further:
            return np.inf
        ahead += further
        place += further
        if place >= len(steps):
            place -= len(steps)
    return float(ahead)


@inlined
def offer(delivery: Delivery, time: float, inflow: float) -> None:
    """Spare capacity fills the storage, and a shortfall, which is an inflow below 0, draws on it."""
    now = delivery.now
    level = min(max(now.level + now.inflow * (time - now.since), 0.0), delivery.storage)
    if time >= now.empties_at:
        level = 0.0
    if inflow > 0 and delivery.storage:
        now.is_empty = False
    if inflow == np.inf or (inflow >= 0 and level == delivery.storage):
        level, inflow = delivery.storage, 0.0
    elif now.is_empty:
        level = inflow = 0.0
    elif inflow == now.inflow:
        return
    now.level, now.inflow, now.since = level, inflow, time
    now.empties_at = time + time_to_empty(level, -inflow) if inflow < 0 else np.inf


@if_present
def take_delivery(plant: Plant, run: Run, event: int) -> None:
    """A step of the demand is logged only if water begins or ceases to be lacking."""
    now = plant.delivery.now
    run.now.uncounted += 1
    lacked = now.unserved > 0
    now.is_empty |= event == events.STORAGE_EMPTIES
    if run.now.logged < len(run.log):  # Otherwise it can wait until the system is judged.
        review(plant.delivery, run)
        if event == events.STORAGE_EMPTIES or lacked != (now.unserved > 0):
            log(run, run.now.phase, event, 0)


@inlined
def tally_flows(delivery: Delivery, run: Run) -> None:
    now, elapsed = delivery.now, run.now.time - delivery.now.tallied
    if delivery.has_demand:
        run.row[tally.UNSERVED] += now.unserved * elapsed
    if delivery.tallies_capacity:
        run.row[at(run.columns.capacity_time)] += now.capacity * elapsed
    now.tallied = run.now.time


@inlined
def tally_demand(delivery: Delivery, run: Run) -> None:
    time = run.now.time
    if not delivery.has_demand:
        return
    wanted = delivery.peak * time
    if delivery.step < np.inf:
        steps = steps_by(time, delivery.step)
        cycles, place = divmod(steps, len(delivery.steps))
        whole_steps = cycles * delivery.cycle_total + delivery.steps[place].before
        wanted = whole_steps * delivery.step + delivery.steps[place].demand * (time - steps * delivery.step)
    run.row[tally.SUPPLIED] += (wanted - delivery.now.wanted) * delivery.states[delivery.now.state].factor
    delivery.now.wanted = wanted


@if_present
def settle_delivery(plant: Plant, run: Run) -> None:
    if len(plant.delivery.carriers):
        tally_flows(plant.delivery, run)
        tally_demand(plant.delivery, run)
