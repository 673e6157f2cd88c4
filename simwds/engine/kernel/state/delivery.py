"""What one thread's kernel holds of a plant's capacities, demand and storage."""

import math
from dataclasses import dataclass

import numpy as np

from simwds.engine.jit.bundle import Bundle, private
from simwds.engine.jit.compiling import Record, record
from simwds.engine.kernel.state.gates import joined, starts_of
from simwds.engine.kernel.state.stations import ByStation, stations_of
from simwds.engine.planning.flows import Flows
from simwds.engine.planning.plan import Plan
from simwds.model.capacity import passes, takes_least
from simwds.model.description import Array
from simwds.model.structure import Gate, first_places

LEAST, SUM, STANDBY = range(3)
CARRIER = record(  # a component or a gate
    passes="f8",
    first_user="i8",  # It is a member of the gates users[first_user:end_user].
    end_user="i8",
    # Of a gate:
    rule="i8",
    need="i8",
    first_member="i8",
    end_member="i8",
    first_place="i8",  # of a standby group, in `Gates.running`
    total="f8",  # that its members pass, but for those with no limit
    unlimited="i8",  # how many those are
    passing="i8",  # how many members pass anything
    is_waiting="?",
)
STEP = record(
    demand="f8",
    before="f8",  # the sum of the demands before it
    to_higher="i8",  # how many steps it is to a higher demand; 0 if there is none
)
STATE = record(root="i8", factor="f8", is_down="?")
BALANCE = record(
    waiting="i8",  # how many gates have a member that has changed
    capacity="f8",
    unserved="f8",
    tallied="f8",
    state="i8",
    wanted="f8",  # the demand up to when it was last tallied, without the states' factors
    due="f8",  # the time of the next event, or infinity
    # the storage
    level="f8",
    since="f8",
    inflow="f8",
    empties_at="f8",
    is_empty="?",
)
NO_FLOWS = Flows(np.zeros((0, 1)), np.zeros(1), math.inf, np.zeros(0), 0.0)


@dataclass(frozen=True, eq=False)
class Delivery(Bundle):
    now: Record
    carriers: Array  # the components, and then the gates. It is empty if flows do not matter.
    as_new: Array  # the same at time 0
    users: Array
    members: Array
    groups: ByStation  # the standby groups among the gates, as if there were one state
    waiting: Array
    capacities: Array
    states: Array
    steps: Array
    step: float
    peak: float
    cycle_total: float
    storage: float
    has_demand: bool
    tallies_capacity: bool

    @classmethod
    def of(cls, plan: Plan) -> "Delivery":
        scenario, flows = plan.scenario, plan.flows or NO_FLOWS
        structures = scenario.structures if plan.flows else []
        wiring = _Wiring(plan.fleet.names[: len(flows.capacities)], flows.capacities, structures)
        is_down = [scenario.operation.states[name].down for name in scenario.operation.names]
        carriers, stations = wiring.carriers(), stations_of(plan)
        return cls(
            now=private(np.zeros(1, BALANCE))[0],
            carriers=private(carriers),
            as_new=carriers,
            users=joined(wiring.users),
            members=joined(wiring.members),
            groups=ByStation.of([wiring.groups(stations)], max(stations.values(), default=0)),
            waiting=private(np.zeros(len(carriers), np.int64)),
            capacities=flows.capacities,
            states=np.array(list(zip(wiring.roots, flows.factors, is_down, strict=False)), STATE),
            steps=_steps(flows.demands),
            step=float(flows.step),
            peak=float(flows.demands.max()),
            cycle_total=float(flows.demands.sum()),
            storage=float(flows.storage),
            has_demand=scenario.demand is not None,
            tallies_capacity=bool(plan.columns.capacity_time),
        )


class _Wiring:
    """Numbers the components and then the gates. Equal gates are one, in whichever state they stand."""

    def __init__(self, names: list[str], capacities: Array, structures: list[Gate]) -> None:
        self._numbers: dict[Gate | str, int] = {name: index for index, name in enumerate(names)}
        self._passes: list[float] = capacities[:, 0].tolist()
        self._first_places = first_places(structures)
        self.users: list[list[int]] = [[] for _ in names]
        self.members: list[list[int]] = [[] for _ in names]
        self.roots = [structure.evaluate(self._numbers.__getitem__, self._add) for structure in structures]

    def _add(self, gate: Gate, members: list[int]) -> int:
        if gate not in self._numbers:
            self._numbers[gate] = number = len(self.members)
            for member in members:
                self.users[member].append(number)
            self.users.append([])
            self.members.append(members)
            running = members[: gate.running] if gate.is_standby else members
            self._passes.append(passes(gate, [self._passes[member] for member in running]))
        return self._numbers[gate]

    def groups(self, stations: dict[str, int]) -> list[tuple[int, int]]:
        """The number of each standby group, and its station."""
        return sorted((self._numbers[group], stations[group.names[0]]) for group in self._first_places)

    def carriers(self) -> Array:
        carriers = np.zeros(len(self.members), CARRIER)
        carriers["passes"] = self._passes
        for name, lists in (("user", self.users), ("member", self.members)):
            ends = starts_of(lists)
            carriers[f"first_{name}"], carriers[f"end_{name}"] = ends[:-1], ends[1:]
        for gate, number in self._numbers.items():
            if isinstance(gate, Gate):
                own, members = carriers[number], carriers["passes"][self.members[number]]
                own["rule"] = STANDBY if gate.is_standby else LEAST if takes_least(gate) else SUM
                own["need"], own["first_place"] = gate.need, self._first_places.get(gate, 0)
                own["total"] = members[members < math.inf].sum()
                own["unlimited"], own["passing"] = (members == math.inf).sum(), (members > 0).sum()
        return carriers


def _steps(demands: Array) -> Array:
    steps = np.zeros(len(demands), STEP)
    steps["demand"], steps["before"] = demands, np.cumsum(demands) - demands
    twice, to_higher = demands.tolist() * 2, [0] * len(demands)
    lower: list[int] = []  # those that have yet to meet a higher demand
    for place, demand in enumerate(twice):
        while lower and twice[lower[-1]] < demand:
            passed = lower.pop()
            to_higher[passed] = place - passed
        if place < len(demands):
            lower.append(place)
    steps["to_higher"] = to_higher
    return steps
