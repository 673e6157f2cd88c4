"""What one thread's lanes read and write. An array's last index is the lane."""

from dataclasses import dataclass

import numpy as np

from simwds.engine.jit.bundle import Bundle, private
from simwds.engine.jit.compiling import Record, record
from simwds.engine.kernel.state.gates import truth_table
from simwds.engine.kernel.state.run import ColumnStarts
from simwds.engine.planning import tally
from simwds.engine.planning.plan import OPERATION_KEY, Plan
from simwds.model.description import Array
from simwds.model.structure import Gate

LANES = 256
FOLD = 4  # lanes that are added together before they join a sum
CACHE_LINE = 64
ALWAYS_0 = (tally.CREW_TIME, tally.QUEUE_TIME, tally.REPAIRS, tally.COST)
# Its members are members[first:end]. It fails with the one at that `place` in their order of failing.
GATE = record(first="i8", end="i8", place="i8", from_last="?")
HISTORY = record(
    ends_at="f8",
    down_since="f8",
    failed="u8",  # a bit for each part
    observations="u8",  # how many have been made
    up="?",
)
COUNTS = record(changes="i8", failures="i8")  # in the block so far


def in_lanes(*rows: int, dtype: type | np.dtype = float, lanes: int = LANES) -> Array:
    """Zeros that begin at a cache line, so that no vector lies across two."""
    size = int(np.prod(rows)) * lanes * np.dtype(dtype).itemsize
    room = np.zeros(size + 2 * CACHE_LINE, np.uint8)
    first = -room.ctypes.data % CACHE_LINE
    return room[first : first + size].view(dtype).reshape(*rows, lanes)


@dataclass(frozen=True, eq=False)
class Unchanging(Bundle):
    """A structure that is the same throughout. A member is a part, or else a gate after the last part."""

    gates: Array  # each after its members
    members: Array
    earliest: Array  # the first times of failure among a gate's members so far, in order
    passed_over: Array

    @classmethod
    def of(cls, plan: Plan) -> "Unchanging":
        gates = plan.scenario.structures[0].bottom_up()
        number: dict[str | int, int] = {name: index for index, name in enumerate(plan.fleet.names)}
        number |= {id(gate): index for index, gate in enumerate(gates, len(number))}
        records, members = [], list[int]()
        for gate in gates:
            first, place = len(members), place_in(gate)
            members += [number[id(each) if isinstance(each, Gate) else each] for each in gate.members]
            records.append((first, len(members), place, place < len(gate.members) - gate.need))
        deepest = max(map(place_in, gates))
        return cls(np.array(records, GATE), np.array(members), in_lanes(deepest + 1), in_lanes())


def place_in(gate: Gate) -> int:
    """How many members fail before the one that stops the gate, or after it if those are fewer."""
    return min(len(gate.members) - gate.need, gate.need - 1)


@dataclass(frozen=True, eq=False)
class Switching(Bundle):
    """A structure and paces of ageing that follow the operation process.

    The lanes that have yet to end take the first places. `histories` is by lane, and the rest by place.
    """

    works_in: Array  # by a bit for each failed part: a bit for each state in which the structure works
    states: Array
    sojourns: Array
    observations: Array
    operation_key: np.uint64
    histories: Array
    lane_at: Array
    choice: Array  # the random bits that choose the sojourn
    state: Array
    target: Array
    since: Array  # the start of the sojourn
    until: Array
    is_eventful: Array  # whether anything may happen in it
    listed: Array  # the places where it may, and afterwards those whose lanes have ended
    quiet_states: Array  # a bit for each state that leaves the system as it is, up or down
    next_stop: Array  # the next observation, or failure of a part that ages with the time itself
    time_in_state: Array  # [state]
    pace: Array  # of the clock in hand
    readings: Array  # [clock]: at the start of the sojourn
    next_readings: Array
    fails_at: Array  # [clock]: the reading at which its next part fails

    @classmethod
    def of(cls, plan: Plan) -> "Switching":
        truth, clocks = truth_table(plan), plan.paces.shape[1]
        return cls(
            works_in=np.bitwise_or.reduce(truth << np.arange(len(truth))[:, None]),
            states=plan.states,
            sojourns=plan.sojourns,
            observations=plan.columns.observations,
            operation_key=OPERATION_KEY,
            histories=in_lanes(dtype=HISTORY),
            lane_at=in_lanes(dtype=np.uint64),
            choice=in_lanes(dtype=np.uint64),
            state=in_lanes(dtype=np.uint64),
            target=in_lanes(dtype=np.uint64),
            since=in_lanes(),
            until=in_lanes(),
            is_eventful=in_lanes(dtype=np.int64),
            listed=in_lanes(dtype=np.uint64),
            quiet_states=in_lanes(dtype=np.int64),
            next_stop=in_lanes(),
            time_in_state=in_lanes(len(truth)),
            pace=in_lanes(),
            readings=in_lanes(clocks),
            next_readings=in_lanes(clocks),
            fails_at=in_lanes(clocks),
        )


@dataclass(frozen=True, eq=False)
class Lanes(Bundle):
    unchanging: Unchanging | None
    switching: Switching | None
    parts: Array
    kinds: Array
    pieces: Array
    paces: Array  # [clock, state]
    times: Array
    columns: ColumnStarts
    varying: Array  # the columns that are not always 0
    horizon: float
    seed_key: np.uint64
    stride: int
    stop: Array
    counts: Record
    origins: Array
    bits: Array
    uniforms: Array
    hazards: Array
    # [part]: the ageing that it takes to fail. `run_unchanging` turns them to times, and adds the gates'.
    lives: Array
    rows: Array  # [column]
    powers: Array  # [column, 0 to 3]: the block's sums so far
    products: Array  # [pair]

    @classmethod
    def of(cls, plan: Plan, stop: Array) -> "Lanes":
        scenario, columns = plan.scenario, plan.columns
        unchanging = None if scenario.has_states else Unchanging.of(plan)
        always_0 = ALWAYS_0 if scenario.simulation.horizon else (*ALWAYS_0, tally.DOWN_TIME)
        return cls(
            unchanging=unchanging,
            switching=None if unchanging else Switching.of(plan),
            parts=plan.parts,
            kinds=plan.kinds,
            pieces=plan.pieces,
            paces=plan.paces.T.copy(),
            times=np.array(scenario.simulation.times, float),
            columns=ColumnStarts.of(columns),
            varying=np.array([column for column in range(columns.width) if column not in always_0]),
            horizon=scenario.simulation.horizon or np.inf,
            seed_key=plan.seed_key,
            stride=plan.stride,
            stop=stop,
            counts=private(np.zeros(1, COUNTS))[0],
            origins=in_lanes(dtype=np.uint64),
            bits=in_lanes(dtype=np.uint64),
            uniforms=in_lanes(),
            hazards=in_lanes(),
            lives=in_lanes(len(plan.parts) + (len(unchanging.gates) if unchanging else 0)),
            rows=in_lanes(columns.width),
            powers=in_lanes(columns.width, 4, lanes=LANES // FOLD),
            products=in_lanes(len(columns.pairs), lanes=LANES // FOLD),
        )
