"""What one thread holds while it runs branches."""

from dataclasses import dataclass, replace

import numpy as np

from simwds.engine import events
from simwds.engine.draws.streams import key_of
from simwds.engine.jit.bundle import Bundle, private
from simwds.engine.jit.compiling import Record, record
from simwds.engine.kernel.state.delivery import Delivery
from simwds.engine.kernel.state.gates import Gates
from simwds.engine.kernel.state.plant import Plant
from simwds.engine.kernel.state.upkeep import Upkeep
from simwds.engine.planning.plan import Plan
from simwds.engine.planning.upkeep import shares_work
from simwds.model.description import Array

STAY = record(state="u8", until="f8")  # of the plain history, whose operation every branch shares
UNIT = record(
    works="?",
    is_idle="?",
    is_called="?",  # from standby, and it may fail to start
    age="f8",
    load="f8",  # the factor on its pace
    starts="i8",  # how often the plain history has called it
    # On a branch:
    hazard="f8",  # of one element, at that age
    chance="f8",  # that it would fail before the next repair ends, were it alone
    ready="f8",  # for a crew
    takes="f8",
    back="f8",  # when its repair ends; infinite until that begins
)
PLAIN = record(
    replication="i8",  # its place in the block
    origin="u8",
    time="f8",
    stay="i8",
    out="i8",  # how many units are failed
    is_up="?",
    has_failed="?",  # whether the system has failed so far
    # What the gates read:
    state="u8",
    failed="u8",
)
BRANCH = record(
    key="u8",
    draws="i8",
    time="f8",
    stay="i8",
    weight="f8",
    out="i8",
    busy="i8",
    is_up="?",
    has_failed="?",  # whether the system has failed on this branch
    # The span from the last failure or repair to the next end of a repair:
    span_end="f8",
    span="f8",
    changes="i8",  # of state, within it
    # What the gates read:
    state="u8",
    failed="u8",
)


@dataclass(frozen=True, eq=False)
class Branches(Bundle):
    branch: Record
    units: Array
    gates: Gates
    plain: Record
    plain_units: Array
    plain_gates: Gates
    plant: Plant | None  # None with no standby, shared load or demand
    stays: Array
    log: Array
    parts: Array
    kinds: Array
    pieces: Array
    paces: Array
    age_factors: Array  # by kind
    times: Array
    found: Array  # [replication, its down time and then whether it has failed by each of `times`]
    stop: Array
    seed_key: np.uint64
    key: np.uint64
    warmup: float
    horizon: float
    crews: int
    shares_work: bool
    regroups: bool  # whether a change of state may call on standby or move a load

    @classmethod
    def of(cls, plan: Plan, gates: Gates, log: Array, count: int, stop: Array) -> "Branches":
        scenario = plan.scenario
        simulation, entered = scenario.simulation, log[log["kind"] == events.STATE_CHANGES]
        stays = np.zeros(len(entered), STAY)
        stays["state"], stays["until"] = entered["entity"], np.inf
        stays["until"][:-1] = np.where(entered["phase"][1:], entered["time"][1:], np.inf)
        is_plant = shares_work(scenario) or scenario.demand is not None
        return cls(
            branch=np.zeros(1, BRANCH)[0],
            units=np.zeros(len(plan.parts), UNIT),
            gates=gates,
            plain=np.zeros(1, PLAIN)[0],
            plain_units=np.zeros(len(plan.parts), UNIT),
            plain_gates=replace(gates, gates=private(gates.gates), running=private(gates.running)),
            plant=Plant(upkeep=Upkeep.of(plan, gates), delivery=Delivery.of(plan)) if is_plant else None,
            stays=stays,
            log=log,
            parts=plan.parts,
            kinds=plan.kinds,
            pieces=plan.pieces,
            paces=plan.paces,
            age_factors=np.array([kind.age_factor for kind in plan.fleet.kinds], float),
            times=np.array(simulation.times, float),
            found=np.zeros((count, 1 + len(simulation.times))),
            stop=stop,
            seed_key=plan.seed_key,
            key=key_of("branches"),
            warmup=simulation.warmup,
            horizon=simulation.horizon or np.inf,
            crews=scenario.crews or len(plan.parts),
            shares_work=shares_work(scenario),
            regroups=shares_work(scenario) and len(set(scenario.structures)) > 1,
        )
