"""Which plans suit lanes, and a block of replications in them."""

from simwds.engine.events import FINISHED
from simwds.engine.jit.compiling import announce, at, entry, inlined
from simwds.engine.kernel.lanes.drawing import draw_lives, set_origins
from simwds.engine.kernel.lanes.state import LANES, Lanes, place_in
from simwds.engine.kernel.lanes.summing import add_rows, clear_sums, hand_over
from simwds.engine.kernel.lanes.switching import run_switching
from simwds.engine.kernel.lanes.unchanging import run_unchanging
from simwds.engine.kernel.state.gates import has_truth_table
from simwds.engine.kernel.state.plant import needs_plant
from simwds.engine.planning import tally
from simwds.engine.planning.plan import Plan
from simwds.engine.tallies import Block, Sums

MOST_COLUMNS = 512  # More would not fit in the processor's cache, and the kernel is then as fast.
MOST_STATES = 32  # Each takes a pass over the lanes.
MOST_SORTED = 64  # of a gate's members
# A block of fewer replications is of long ones, unless it is a pilot or the last. The kernel is better at
# those, and can save one that is under way.
FEW_REPLICATIONS, MOST_CHANGES_OF_FEW = 32, 4096


def suits_lanes(plan: Plan) -> bool:
    scenario, simulation = plan.scenario, plan.scenario.simulation
    is_plain = not (
        scenario.layout
        or plan.kinds["repairable"].any()
        or plan.parts["pausable"].any()
        or len(plan.turns)
        or needs_plant(scenario)
        or scenario.has_present_cost
        or scenario.operation.has_shifts
    )
    is_tallied_simply = simulation.method == "plain" and not (
        simulation.warmup or simulation.period_ends or simulation.longer_than
    )
    if not (is_plain and is_tallied_simply and len(plan.parts) and plan.columns.width <= MOST_COLUMNS):
        return False
    if scenario.has_states:
        return has_truth_table(plan) and len(plan.paces) <= MOST_STATES
    gates = scenario.structures[0].bottom_up()
    return len(gates) <= MOST_COLUMNS and all(0 <= place_in(gate) < MOST_SORTED for gate in gates)


def block_in_lanes(lanes: Lanes, sums: Sums, first: int, count: int, max_events: int) -> Block | None:
    """None if they give up. `sums` is then as it was, but for `kept`."""
    most_changes = max_events - len(lanes.parts)
    if count < FEW_REPLICATIONS:
        most_changes = min(most_changes, MOST_CHANGES_OF_FEW)
    if most_changes < 0 or not run_lanes(lanes, sums, first, count, most_changes):
        return None
    return Block(
        sums, first, first + count, int(lanes.counts["changes"] + lanes.counts["failures"]), FINISHED
    )


@entry
def run_lanes(lanes: Lanes, sums: Sums, first: int, count: int, most_changes: int) -> bool:
    lanes.counts.changes = lanes.counts.failures = 0
    clear_sums(lanes)
    for done in range(0, count, LANES):
        used = min(count - done, LANES)
        set_origins(lanes, first + done * lanes.stride, used)
        if not draw_lives(lanes, used):
            return False
        if not (
            run_unchanging(lanes.unchanging, lanes, used)
            or run_switching(lanes.switching, lanes, used, most_changes)
        ):
            return False
        close_rows(lanes, used)
        add_rows(lanes, sums, done, used)
    hand_over(lanes, sums)
    return True


@inlined
def close_rows(lanes: Lanes, used: int) -> None:
    for number in range(len(lanes.times)):
        for lane in range(used):
            has_failed = lanes.rows[tally.FIRST_FAILURE, at(lane)] <= lanes.times[at(number)]
            lanes.rows[at(lanes.columns.failed_by + number), at(lane)] = has_failed
    failures = 0
    for lane in range(used):
        failures += int(lanes.rows[tally.FAILURES, at(lane)])
    lanes.counts.failures += failures


announce(run_lanes)
