"""Everything that one thread's kernel reads and writes."""

from typing import NamedTuple

import numpy as np

from simwds.engine.compiling import Record, record
from simwds.engine.kernel.gates import Gates
from simwds.engine.plan import OPERATION_KEY, Plan
from simwds.model.description import Array

NODE = record(time="i8", tag="i8")  # the bits of a time, and a phase above an entity's index
ENTRY = record(time="f8", phase="i8", happening="i8", entity="i8")
CLOCK = record(root="i8", size="i8", reading="f8", since="f8", pace="f8")  # It read `reading` at `since`.

SETTINGS = record(
    seed_key="u8",
    operation_key="u8",
    horizon="f8",
    max_events="i8",
    crews="i8",
    limited="?",  # whether crews are
    prompt="?",  # whether a crew may set out without waiting to see who else calls at this instant
    leaves="i8",  # of the agenda: one for each part, and then the others
    crews_leaf="i8",
    mark_leaf="i8",
    # Where the sheet's groups of columns begin:
    time_in_state="i8",
    failures="i8",
    window_end="i8",
    failed_by="i8",
    down_at="i8",
)
NOW = record(
    origin="u8",
    time="f8",
    phase="i8",
    status="i8",
    events="i8",
    logged="i8",
    mark="i8",
    # operation
    state="u8",
    target="u8",
    changes="i8",
    state_since="f8",
    change=NODE,
    # ageing
    wear=NODE,
    # the system
    failed="u8",  # a bit for each part, where a truth table judges
    up="?",
    down_since="f8",
    # crews
    busy="i8",
    queue_head="i8",
    queue_tail="i8",
    crews_since="f8",
)


class Run(NamedTuple):
    settings: Record
    now: Record
    row: Array
    agenda: Array  # the agenda's tree, and then each age clock's
    parts: Array
    kinds: Array
    pieces: Array
    clocks: Array
    paces: Array
    states: Array
    sojourns: Array
    queue: Array
    marks: Array
    times: Array
    gates: Gates
    log: Array
    stop: Array  # Another thread sets its one item to call the kernel back.

    @classmethod
    def of(cls, plan: Plan, max_events: int, stop: Array, log_size: int = 0) -> "Run":
        settings = _settings(plan, max_events)
        clocks = np.zeros(plan.paces.shape[1], CLOCK)
        clocks["size"] = [settings["leaves"], *np.bincount(plan.parts["clock"], minlength=len(clocks))[1:]]
        ends = np.cumsum(2 * clocks["size"])
        clocks["root"] = ends - 2 * clocks["size"]
        return cls(
            settings=settings,
            now=private(np.zeros(1, NOW))[0],
            row=private(np.zeros(plan.sheet.width)),
            agenda=private(np.zeros(ends[-1], NODE)),
            parts=private(plan.parts),
            kinds=plan.kinds,
            pieces=plan.pieces,
            clocks=private(clocks),
            paces=plan.paces,
            states=plan.states,
            sojourns=plan.sojourns,
            queue=private(np.zeros(1 << len(plan.parts).bit_length(), np.int64)),
            marks=plan.sheet.marks,
            times=np.array(plan.scenario.simulation.times, float),
            gates=Gates.of(plan),
            log=np.zeros(log_size, ENTRY),
            stop=stop,
        )


def private(array: Array) -> Array:
    """A copy with room on both sides, so that it shares no cache line with another thread's arrays."""
    margin = 128 // array.itemsize + 1
    roomy = np.zeros(len(array) + 2 * margin, array.dtype)
    roomy[margin:-margin] = array
    return roomy[margin:-margin]


def _settings(plan: Plan, max_events: int) -> Record:
    scenario, sheet, kinds, count = plan.scenario, plan.sheet, plan.kinds, len(plan.parts)
    in_order_anyway = not kinds["waits"].any() and len(set(kinds["priority"])) == 1
    values = {
        "seed_key": plan.seed_key,
        "operation_key": OPERATION_KEY,
        "horizon": scenario.simulation.horizon or np.inf,
        "max_events": max_events,
        "crews": min(scenario.crews or count, count),
        "limited": scenario.crews is not None,
        "prompt": scenario.crews is None or in_order_anyway,
        "leaves": count + 2,
        "crews_leaf": count,
        "mark_leaf": count + 1,
        "time_in_state": sheet.time_in_state.start,
        "failures": sheet.failures.start,
        "window_end": sheet.window.stop,
        "failed_by": sheet.failed_by.start,
        "down_at": sheet.down_at.start,
    }
    return np.array([tuple(values[name] for name in SETTINGS.names or ())], SETTINGS)[0]
