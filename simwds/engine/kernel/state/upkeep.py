"""A plant's standby, shared loads, hidden failures, spares, stages and partial repairs, in the kernel."""

from dataclasses import dataclass, replace

import numpy as np

from simwds.engine.draws.streams import key_of
from simwds.engine.draws.tables import SAMPLER
from simwds.engine.jit.bundle import Bundle, private
from simwds.engine.jit.compiling import Record, record
from simwds.engine.kernel.state.gates import Gates
from simwds.engine.kernel.state.stations import ByStation, stations_of
from simwds.engine.planning.plan import Plan
from simwds.model.description import Array

NOBODY = -1

OF_A_KIND = record(
    idle_wear="f8",
    fails_to_start="f8",
    inspection="f8",  # 0 if its failures are seen at once
    age_factor="f8",
    spare="i8",  # the stock that it draws on, or −1
    first_stage="i8",  # The laws of its stages after the first are stages[first_stage:end_stage].
    end_stage="i8",
)
OF_A_PART = record(
    load="f8",  # the factor on its clock's pace, which is 0 while it does not age
    loaded_at="f8",  # its clock's reading when that was set
    age="f8",  # at that reading
    next_load="f8",
    stage="i8",
    stages_drawn="i8",
    starts_drawn="i8",
    behind="i8",  # the next part in the queue for a spare
    is_hidden="?",
)
STOCK = record(
    key="u8",
    lead_time=SAMPLER,
    first_on_shelf="i8",
    first_order="i8",  # The times at which its orders arrive are a heap, which begins here in `orders`.
    # The rest changes as a replication goes on.
    on_shelf="i8",
    on_order="i8",
    ordered="i8",  # in all
    queued="i8",
    head="i8",
    tail="i8",
    tallied="f8",
)
SHARING = record(first_member="i8", end_member="i8", first_factor="i8", last_factor="i8")
REVIEW = record(
    is_due="?",
    is_calling="?",
    station="i8",
    returning="i8",  # the part that is straight from its repair
)


@dataclass(frozen=True, eq=False)
class Upkeep(Bundle):
    kinds: Array
    parts: Array
    stages: Array
    stocks: Array
    orders: Array
    review: Record
    # These count only the failures that have been seen, and share `running` with the true gates.
    known: Gates | None
    on_standby: Array  # [state, part]: whether a standby group of the structure in force has it
    station_sharing: ByStation  # places in `sharing`
    sharing: Array  # the gates that share a load
    sharers: Array
    factors: Array

    @classmethod
    def of(cls, plan: Plan, gates: Gates | None) -> "Upkeep":
        structures, names = plan.scenario.structures, plan.fleet.names
        on_standby = [[name in structure.on_standby for name in names] for structure in structures]
        kinds, stages = _kinds(plan)
        stocks, most_orders = _stocks(
            plan, kinds["spare"][np.append(plan.fleet.kind, plan.renewals["new"]["kind"])]
        )
        return cls(
            kinds,
            private(np.zeros(len(names), OF_A_PART)),
            stages,
            private(stocks),
            private(np.zeros(most_orders)),
            private(np.zeros(1, REVIEW))[0],
            gates and replace(gates, truth=np.zeros((0, 0), bool), gates=private(gates.gates)),
            np.array(on_standby, bool).reshape(len(structures), len(names)),
            *_sharing(plan),
        )


def _kinds(plan: Plan) -> tuple[Array, Array]:
    spares = list(plan.scenario.needed_spares)
    rows, stages = [], list[Record]()
    for kind in plan.scenario.kinds:
        first = len(stages)
        stages += [plan.samplers[law] for law in kind.lasts[1:]]
        spare = spares.index(kind.needs) if kind.needs in spares else NOBODY
        inspection = kind.inspection or 0.0
        rows.append(
            (kind.idle_wear, kind.fails_to_start, inspection, kind.age_factor, spare, first, len(stages))
        )
    return np.array(rows, OF_A_KIND), np.array(stages, SAMPLER)


def _stocks(plan: Plan, spare_of_part: Array) -> tuple[Array, int]:
    """And the most orders that can be open: one for each place on a shelf, and each part in a queue."""
    spares = plan.scenario.needed_spares
    stocks, orders = np.zeros(len(spares), STOCK), 0
    for index, (name, spare) in enumerate(spares.items()):
        stock = stocks[index]
        stock["key"], stock["lead_time"] = key_of("spare", name), plan.samplers[spare.lead_time]
        stock["first_on_shelf"], stock["first_order"] = spare.stock, orders
        orders += spare.stock + int(np.count_nonzero(spare_of_part == index))
    return stocks, orders


def _sharing(plan: Plan) -> tuple[ByStation, Array, Array, Array]:
    stations, index = stations_of(plan), {name: place for place, name in enumerate(plan.fleet.names)}
    by_state: list[list[tuple[int, int]]] = []
    rows, members, factors = list[tuple](), list[int](), list[float]()
    for structure in plan.scenario.structures:
        by_state.append([])
        for gate in structure.sharing_gates():
            first_member, first_factor = len(members), len(factors)
            members += [index[str(member)] for member in gate.members]
            factors += gate.load_sharing
            by_state[-1].append((len(rows), stations[gate.names[0]]))
            rows.append((first_member, len(members), first_factor, len(factors) - 1))
    listed = ByStation.of(by_state, max(stations.values(), default=0))
    return listed, np.array(rows, SHARING), np.array(members, np.int64), np.array(factors, float)
