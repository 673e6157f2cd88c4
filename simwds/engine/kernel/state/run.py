"""Everything that one thread's kernel reads and writes."""

from dataclasses import dataclass, fields

import numpy as np

from simwds.engine.events import ENTRY, most_phases
from simwds.engine.jit.bundle import Bundle, private
from simwds.engine.jit.compiling import Record, record
from simwds.engine.kernel.state.appraisal import Appraisal
from simwds.engine.kernel.state.gates import Gates
from simwds.engine.kernel.state.network import Network
from simwds.engine.kernel.state.plant import Plant, needs_plant
from simwds.engine.kernel.state.shutdowns import Shutdowns
from simwds.engine.planning.plan import OPERATION_KEY, YEAR_KEY, Plan
from simwds.engine.planning.tally import END_OF_TIME, TallyColumns
from simwds.engine.planning.upkeep import needs_upkeep, shares_work
from simwds.model.description import Array

NEVER = int(np.float64(np.inf).view(np.int64))
LEAST_LEAVES = 16  # of the event queue, as `schedule` takes for granted
LEAST_LEAVES_TO_FETCH = 8192
NODE = record(time="i8", tag="i8")  # of the event queue
# An age clock. Its tree begins at `root` in `event_queue`, and `used` of its `size` leaves hold parts.
# The clock stood at `reading` at the time `since`.
CLOCK = record(root="i8", size="i8", used="i8", reading="f8", since="f8", pace="f8", factor="f8")

NOW = record(
    origin="u8",
    time="f8",
    phase="i8",
    status="i8",
    is_first_pass="?",
    events="i8",
    logged="i8",
    observations="i8",  # how many have been made
    # operation
    state="u8",
    target="u8",
    changes="i8",
    turns="i8",  # of the calendar
    uncounted="i8",  # turns and shocks, which are left out of `events` but count towards `max_events`
    state_since="f8",
    change=NODE,
    # ageing
    wear=NODE,
    struck="?",  # whether the failure in hand comes from a shock or a start, and not from age
    # the system
    failed="u8",  # a bit for each part, where a truth table judges
    up="?",
    spell_began="f8",
    spell_tallied="f8",
    # crews
    crews="i8",  # on duty, up to the number of parts
    busy="i8",
    queue_head="i8",
    queue_tail="i8",
    crews_since="f8",
)


@dataclass(frozen=True, eq=False)
class ColumnStarts(Bundle):
    """Where each of the tally's groups of columns begins."""

    time_in_state: int
    sojourns: int
    spare_wait: int
    spares_taken: int
    failures: int
    avoided: int
    stuck_avoided: int
    time_out: int
    interruptions: int
    up_spells: int
    down_spells: int
    failed_by: int
    down_at: int
    state_at: int
    out_by: int
    periods: int
    # And what it takes to go through them:
    totals_count: int
    window_end: int
    periods_end: int
    capacity_time: int
    duty_time: int
    counts_sojourns: bool

    @classmethod
    def of(cls, columns: TallyColumns) -> "ColumnStarts":
        groups = {field.name: getattr(columns, field.name, None) for field in fields(cls)}
        return cls(
            **{name: group.start for name, group in groups.items() if isinstance(group, range)},
            totals_count=len(columns.totals),
            window_end=columns.window.stop,
            periods_end=columns.periods.stop,
            capacity_time=columns.capacity_time,
            duty_time=columns.duty_time,
            counts_sojourns=bool(columns.sojourns),
        )


@dataclass(frozen=True, eq=False)
class Calendar(Bundle):
    turns: Array
    seasons: Array
    weathered: Array
    year_factor: Array
    key: np.uint64


@dataclass(frozen=True, eq=False)
class Run(Bundle):
    now: Record
    row: Array
    event_queue: Array  # the event queue's tree, and then each age clock's
    parts: Array
    kinds: Array
    pieces: Array
    clocks: Array
    paces: Array
    states: Array
    sojourns: Array
    shifts: Array  # the crews on duty in each state; empty if no state has its own number
    crew_queue: Array
    pausable: Array  # the indexes of the pausable parts
    shocks: Array
    victims: Array
    observations: Array
    times: Array
    thresholds: Array
    gates: Gates | None
    network: Network | None
    shutdowns: Shutdowns | None
    plant: Plant | None
    appraisal: Appraisal | None
    columns: ColumnStarts
    calendar: Calendar
    log: Array
    stop: Array  # Another thread sets its one item to make the kernel return.
    seed_key: np.uint64
    operation_key: np.uint64
    horizon: float
    stride: int
    max_events: int
    most_phases: int
    crews: int
    limited: bool  # whether the scenario limits its crews
    prompt: bool  # whether a crew may set out at once, before the other events at that time
    varies: bool | None  # With None there is one operation state, and every part ages with the time itself.
    extras: bool | None  # With None, pausing, shocks, shifts and the calendar are not compiled in.
    lays_blame: bool | None  # whether `avoided` has any columns
    fetches_ahead: bool | None  # whether the parts are too many for the processor's cache
    shares_work: bool  # whether any parts are on standby, or share a load
    allows_quiet_sojourns: bool
    leaves: int  # of the event queue: one for each part, and then these
    crews_leaf: int
    calendar_leaf: int
    tanks_leaf: int
    delivery_leaf: int  # the same leaf, since a plant has no tanks
    shock_leaf: int  # the first. Those of the spares follow the last.
    programme_leaf: int  # only with an appraisal
    observation_leaf: int

    @classmethod
    def of(
        cls,
        plan: Plan,
        network: Network | None,
        gates: Gates | None,
        max_events: int,
        stop: Array,
        log_size: int = 0,
    ) -> "Run":
        scenario, kinds, count = plan.scenario, plan.kinds, len(plan.parts)
        stores_water = bool((plan.service and plan.service.storage.names) or scenario.demand)
        appraisal = Appraisal.of(plan) if scenario.programme or scenario.has_present_cost else None
        programme_leaf = count + 2 + stores_water + len(plan.shocks) + len(plan.columns.spare_wait)
        observation_leaf = programme_leaf + (appraisal is not None)
        clocks = _clocks(plan, observation_leaf + 1)
        has_shifts, pauses = scenario.operation.has_shifts, plan.parts["pausable"].any()
        plant = Plant.of(plan, gates) if needs_plant(scenario) else None
        extras = plant or appraisal or pauses or has_shifts or len(plan.turns)
        now = private(np.zeros(1, NOW))[0]
        now["change"] = now["wear"] = NEVER, 0
        return cls(
            now=now,
            row=private(np.zeros(plan.columns.width)),
            event_queue=private(np.tile(np.array([NEVER, 0], np.int64), 2 * clocks["size"].sum()).view(NODE)),
            parts=private(plan.parts),
            kinds=kinds,
            pieces=plan.pieces,
            clocks=private(clocks),
            paces=plan.paces,
            states=plan.states,
            sojourns=plan.sojourns,
            shifts=np.array(scenario.crews_by_state if has_shifts else [], float),
            crew_queue=private(np.zeros(1 << count.bit_length(), np.int64)),
            pausable=np.flatnonzero(plan.parts["pausable"]),
            shocks=private(plan.shocks),
            victims=plan.victims,
            observations=plan.columns.observations.copy(),
            times=np.array(scenario.simulation.times, float),
            thresholds=np.array(scenario.simulation.longer_than, float),
            gates=gates,
            network=network,
            shutdowns=Shutdowns.of(plan.sticking, count) if plan.sticking else None,
            plant=plant,
            appraisal=appraisal,
            columns=ColumnStarts.of(plan.columns),
            calendar=Calendar(plan.turns, plan.seasons, plan.weathered, plan.year_factor, YEAR_KEY),
            log=np.zeros(log_size, ENTRY),
            stop=stop,
            seed_key=plan.seed_key,
            operation_key=OPERATION_KEY,
            horizon=END_OF_TIME if scenario.simulation.is_steady else scenario.simulation.horizon or np.inf,
            stride=plan.stride,
            max_events=max_events,
            most_phases=most_phases(count),
            crews=min(scenario.crews or count, count),
            limited=scenario.limits_crews,
            prompt=_crews_may_be_prompt(plan),
            varies=bool(extras or scenario.has_states or len(clocks) > 1) or None,
            extras=bool(extras) or None,
            allows_quiet_sojourns=len(clocks) <= 2
            and not (log_size or plant or scenario.has_standby or has_shifts),
            lays_blame=bool(plan.columns.avoided) or None,
            fetches_ahead=bool(clocks["size"][0] >= LEAST_LEAVES_TO_FETCH) or None,
            shares_work=shares_work(scenario),
            leaves=int(clocks["size"][0]),
            crews_leaf=count,
            calendar_leaf=count + 1,
            tanks_leaf=count + 2,
            delivery_leaf=count + 2,
            shock_leaf=count + 2 + stores_water,
            programme_leaf=programme_leaf,
            observation_leaf=observation_leaf,
        )


def _crews_may_be_prompt(plan: Plan) -> bool:
    scenario, kinds = plan.scenario, plan.kinds
    calls_come_in_order = len(set(kinds["priority"])) == 1 and not (
        kinds["waits"].any() or plan.parts["pausable"].any() or scenario.operation.has_shifts
    )
    may_be_prompt = not (kinds["shuts_late"].any() or needs_upkeep(scenario))
    return (not scenario.limits_crews or calls_come_in_order) and may_be_prompt


def _clocks(plan: Plan, entities: int) -> Array:
    """The steady clock's tree is the event queue itself."""
    clocks = np.zeros(plan.paces.shape[1], CLOCK)
    for seated in (plan.parts, plan.renewals["new"]):
        np.maximum.at(clocks["used"], seated["clock"], seated["seat"].astype(np.int64) + 1)
    clocks["used"] = [entities, *np.maximum(clocks["used"][1:], 1)]
    clocks["size"] = [1 << int(used - 1).bit_length() for used in clocks["used"]]
    clocks["size"][0] = max(clocks["size"][0], LEAST_LEAVES)
    clocks["factor"] = 1.0
    clocks["root"] = 2 * (np.cumsum(clocks["size"]) - clocks["size"])
    return clocks
