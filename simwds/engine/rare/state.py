"""What one thread holds while it runs branches."""

from dataclasses import dataclass

import numpy as np

from simwds.engine import events
from simwds.engine.draws.streams import key_of
from simwds.engine.jit.bundle import Bundle
from simwds.engine.jit.compiling import Record, record
from simwds.engine.kernel.state.gates import Gates
from simwds.engine.planning.plan import Plan
from simwds.model.description import Array

STAY = record(state="u8", until="f8")  # of the plain history, whose operation every branch shares
UNIT = record(
    plain_age="f8",  # in the plain history
    plain_works="?",
    works="?",
    age="f8",
    hazard="f8",  # of one element, at that age
    chance="f8",  # that it would fail before the next repair ends, were it alone
    ready="f8",  # for a crew
    takes="f8",
    back="f8",  # when its repair ends; infinite until that begins
)
BRANCH = record(
    key="u8",
    draws="i8",
    time="f8",
    stay="i8",
    weight="f8",
    out="i8",  # how many units are failed
    busy="i8",
    has_failed="?",  # whether the system has failed on this branch
    counts_failure="?",  # whether that would be its first in the replication
    # What the gates read:
    state="u8",
    failed="u8",
)


@dataclass(frozen=True, eq=False)
class Branches(Bundle):
    branch: Record
    units: Array
    stays: Array
    log: Array
    parts: Array
    kinds: Array
    pieces: Array
    paces: Array
    gates: Gates
    times: Array
    found: Array  # [replication, its down time and then whether it has failed by each of `times`]
    stop: Array
    seed_key: np.uint64
    key: np.uint64
    warmup: float
    horizon: float
    crews: int

    @classmethod
    def of(cls, plan: Plan, gates: Gates, log: Array, count: int, stop: Array) -> "Branches":
        simulation, entered = plan.scenario.simulation, log[log["kind"] == events.STATE_CHANGES]
        stays = np.zeros(len(entered), STAY)
        stays["state"], stays["until"] = entered["entity"], np.inf
        stays["until"][:-1] = np.where(entered["phase"][1:], entered["time"][1:], np.inf)
        return cls(
            branch=np.zeros(1, BRANCH)[0],
            units=np.zeros(len(plan.parts), UNIT),
            stays=stays,
            log=log,
            parts=plan.parts,
            kinds=plan.kinds,
            pieces=plan.pieces,
            paces=plan.paces,
            gates=gates,
            times=np.array(simulation.times, float),
            found=np.zeros((count, 1 + len(simulation.times))),
            stop=stop,
            seed_key=plan.seed_key,
            key=key_of("branches"),
            warmup=simulation.warmup,
            horizon=simulation.horizon or np.inf,
            crews=plan.scenario.crews or len(plan.parts),
        )
