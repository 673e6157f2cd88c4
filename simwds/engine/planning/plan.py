"""A scenario as flat arrays, which either engine can run."""

from bisect import bisect_left
from calendar import monthrange
from dataclasses import dataclass, replace

import numpy as np

from simwds.engine.draws.streams import key_of
from simwds.engine.draws.tables import SAMPLER, Tables, alias_table, hazard_unit_for
from simwds.engine.events import FAILURE
from simwds.engine.jit.compiling import Record, record
from simwds.engine.planning.appraisal import Prices, renewals_of
from simwds.engine.planning.flows import Flows
from simwds.engine.planning.resolution import check_resolution
from simwds.engine.planning.service import HydraulicsFor, Service
from simwds.engine.planning.shortfalls import Outage
from simwds.engine.planning.sticking import Sticking
from simwds.engine.planning.tally import TallyColumns
from simwds.engine.planning.upkeep import has_upkeep, laws_of_upkeep
from simwds.model.component import Component
from simwds.model.description import Array, Raw
from simwds.model.drawn import valves_may_stick
from simwds.model.errors import InputError
from simwds.model.fleet import Fleet
from simwds.model.laws import AT_ONCE, Fixed, Law
from simwds.model.operation import Operation
from simwds.model.scenario import Scenario
from simwds.model.units import YEAR
from simwds.topology.isolation import valved_ends
from simwds.topology.losses import Replays

KIND = record(
    life=SAMPLER,
    wait=SAMPLER,
    repair=SAMPLER,
    overhaul=SAMPLER,
    overhaul_age="f8",
    overhaul_cost="f8",
    repair_cost="f8",
    priority="f8",
    waits="?",
    repairable="?",
    stays_old="?",
    shuts_late="?",
)
PART = record(
    key="u8",
    per_element="f8",  # 1 / elements. This and the hazards are in the unit of its life's sampler.
    first_age="f8",
    first_hazard="f8",
    kind="u4",
    clock="u4",
    seat="u4",  # its place among the parts on that clock
    pausable="?",  # whether it may stop ageing before it fails
    # The rest changes as a replication goes on.
    ends_in="u1",  # the kind of event that will stop it
    working="?",
    idle="?",
    lives="i8",  # how many have been drawn
    repairs="i8",
    overhauls="i8",
    age="f8",  # when it last began to work
    fail_age="f8",
    next_repair="f8",  # its length. While a repair is under way, the hazard that will give it.
    next_hazard="f8",  # the draw for its next life, or 0 if that has yet to be made
    left="f8",  # of its ageing, when it last stopped
    last_reading="f8",  # of its clock, at which that runs out
    hazard="f8",  # of one element at `fail_age`
)
SHOCK = record(key="u8", every=SAMPLER, first="i8", end="i8", count="i8")  # its victims; how many so far
STATE = record(first="u8", count="u8")  # its sojourns
SOJOURN = record(state="u4", target="u4", law=SAMPLER, keep="u8", other="u8")
TURN = record(since_new_year="f8", month="i8")  # A year here begins at time 0, in whatever month that is.

BYTES_OF_A_LINK = 1000  # in a network's layout and graph
MONTH = YEAR / 12
STEADY_CLOCK = 0  # It reads the time itself.
OPERATION_KEY = key_of("operation")
YEAR_KEY = key_of("year")


@dataclass(frozen=True)
class Plan:
    scenario: Scenario
    fleet: Fleet
    columns: TallyColumns
    seed_key: np.uint64
    pieces: Array  # of all the laws' tables
    samplers: dict[Law, Record]  # by which the simpy engine finds a law's table
    kinds: Array
    parts: Array
    renewals: Array
    prices: Prices  # Under `service: extended` the engines see no true outage, so they put no price on one.
    paces: Array  # [state, clock]: components that age alike share a clock
    seasons: Array  # [month, clock]
    weathered: Array  # by clock: whether `year_factor` acts on it
    year_factor: Array  # one sampler
    turns: Array
    states: Array  # with one more at the end, whose sojourns are those under way at time 0
    sojourns: Array
    shocks: Array  # in the sorted order of their names
    victims: Array
    service: Service | None
    flows: Flows | None  # None if it matters only whether the structure works
    sticking: Sticking | None  # None if every valve always closes
    stride: int = 1  # between the numbers of the replications in a block

    @classmethod
    def of(
        cls, scenario: Scenario, hydraulics_for: HydraulicsFor | None = None, blaming: bool = False
    ) -> "Plan":
        """With `blaming`, a network's run also finds the loss that would go if each pipe never failed."""
        check_resolution(scenario)
        _check_it_ends(scenario)
        service = Service.of(scenario, hydraulics_for)
        valves = len(valved_ends(service.graph).valve_names) if service and valves_may_stick(scenario) else 0
        columns = TallyColumns.of(scenario, len(service.customers) if service else 0, blaming, valves)
        keys = np.array([key_of("component", name) for name in scenario.fleet.names], np.uint64)
        return cls._with(scenario, service, columns, keys)

    def for_draw(self, scenario: Scenario, stride: int) -> "Plan":
        """The plan for one draw of the parameters in doubt. It shares all that the draw leaves as it is."""
        check_resolution(scenario)
        drawing = self.scenario.drawing
        is_same_layout = self.service and drawing and drawing.layout
        service = (
            self.service.with_demand_of(scenario)
            if self.service and is_same_layout
            else Service.of(scenario, None)
        )
        has_other_consumers = (
            service and self.service and service.graph.consumers != self.service.graph.consumers
        )
        if scenario.fleet.names != self.fleet.names or has_other_consumers:
            cause = "the network has other pipes or consumers than at its central values"
            raise InputError(cause, "Give that key one value, and try others with --vary.", ("network",))
        plan = Plan._with(scenario, service, self.columns, self.parts["key"])
        same = {name: own for name, own in self._arrays().items() if _are_same(own, getattr(plan, name))}
        return replace(plan, stride=stride, **same)

    def bytes_beyond(self, other: "Plan") -> int:
        """Roughly the memory that it takes, beside a plan with which it shares some arrays."""
        own = sum(array.nbytes for name, array in self._arrays().items() if array is not getattr(other, name))
        own += self.sticking.exits.nbytes + self.sticking.first_exit.nbytes if self.sticking else 0
        is_shared = not (self.service and other.service) or self.service.graph is other.service.graph
        return own if is_shared else own + BYTES_OF_A_LINK * len(self.parts)

    def _arrays(self) -> dict[str, Raw]:
        return {name: value for name, value in vars(self).items() if isinstance(value, np.ndarray)}

    @classmethod
    def _with(cls, scenario: Scenario, service: Service | None, columns: TallyColumns, keys: Array) -> "Plan":
        fleet, tables = scenario.fleet, Tables()
        elements = [each.elements[members] for each in scenario.fleets for _, members in each.by_kind()]
        hazard_units = np.array([hazard_unit_for(of_a_kind) for of_a_kind in elements])
        kinds = _kinds(scenario.kinds, tables, hazard_units, ranked=scenario.limits_crews)
        states, sojourns = _operation(scenario.operation, tables)
        paces, seasons, weathered, clock_of_kind = _clocks(scenario)
        year_factor = np.array([tables.sampler(scenario.year_factor or Fixed(1.0))], SAMPLER)
        shocks, victims = _shocks(scenario, tables)
        for law in laws_of_upkeep(scenario):
            tables.sampler(law)
        parts, renewed = _parts(scenario, keys, clock_of_kind, hazard_units)
        prices = Prices.of(scenario, service)
        return cls(
            scenario=scenario,
            fleet=fleet,
            columns=columns,
            seed_key=key_of("seed", str(scenario.simulation.seed)),
            pieces=tables.pieces(),
            samplers=tables.samplers,
            kinds=kinds,
            parts=parts,
            renewals=renewals_of(scenario, parts, renewed),
            prices=Prices(decay=prices.decay) if scenario.is_extended else prices,
            paces=paces,
            seasons=seasons,
            weathered=weathered,
            year_factor=year_factor,
            turns=turns_of(scenario),
            states=states,
            sojourns=sojourns,
            shocks=shocks,
            victims=victims,
            service=service,
            flows=Flows.of(scenario) if scenario.has_flows else None,
            sticking=_sticking(scenario, service),
        )

    @property
    def is_corrected(self) -> bool:
        """Whether overlapping outages are solved in only a sample. Then means are right, but not spreads."""
        return self.service is not None and self.service.sampled_share < 1

    @property
    def unsolved(self) -> set[Outage]:
        """The outages so far for which EPANET found no solution."""
        return self.service.shortfalls.unsolved if self.service and self.service.shortfalls else set()

    def replaying(self, replays: Replays) -> "Plan":
        assert self.service is not None
        return replace(self, service=replace(self.service, replays=replays))

    def solving_every_overlap(self) -> "Plan":
        return replace(self, service=replace(self.service, sampled_share=1.0)) if self.service else self


def _are_same(one: Array, other: Array) -> bool:
    return one.shape == other.shape and bool((one == other).all())


def _check_it_ends(scenario: Scenario) -> None:
    if scenario.simulation.ends_at_failure and not scenario.has_system:
        raise InputError(
            "there are no components and no state is down, so no failure would end a replication",
            "Give the simulation a horizon, or give a state `down: true`.",
            ("simulation", "horizon"),
        )


def _sticking(scenario: Scenario, service: Service | None) -> Sticking | None:
    """The chance is the scenario's, since draws of the parameters in doubt may share one graph."""
    if service and scenario.layout and scenario.layout.has_stuck_valves:
        return Sticking.of(service.graph, scenario.layout.network.stuck_valves)
    return None


def _kinds(kinds: list[Component], tables: Tables, hazard_units: Array, ranked: bool) -> Array:
    rows = [
        (
            tables.life_sampler(kind.lasts[0], hazard_unit),
            tables.sampler(kind.wait),
            tables.sampler(kind.repair or AT_ONCE),
            tables.sampler(kind.overhaul.takes if kind.overhaul else AT_ONCE),
            kind.overhaul.at_age if kind.overhaul else np.inf,
            kind.overhaul.cost if kind.overhaul else 0.0,
            kind.repair_cost,
            kind.priority if ranked else 0.0,
            kind.wait != AT_ONCE,
            kind.repair is not None,
            kind.age_factor == 1,
            kind.shuts_late,
        )
        for kind, hazard_unit in zip(kinds, hazard_units.tolist(), strict=True)
    ]
    return np.array(rows, KIND)


def _parts(scenario: Scenario, keys: Array, clock_of_kind: Array, hazard_units: Array) -> tuple[Array, Array]:
    """Those at time 0, and those that a programme renews as they are afterwards."""
    fleet, fleets = scenario.fleet, scenario.fleets
    first_kinds = (0, len(fleet.kinds))
    kind = np.concatenate([first + each.kind for first, each in zip(first_kinds, fleets, strict=False)])
    every = np.zeros(len(kind), PART)
    every["per_element"] = 1 / np.concatenate([each.elements for each in fleets]) / hazard_units[kind]
    every["kind"] = kind
    every["clock"] = clock_of_kind[kind]
    every["ends_in"] = FAILURE
    for clock in np.unique(every["clock"]):
        on_it = every["clock"] == clock
        every["seat"][on_it] = np.arange(on_it.sum())
    parts, renewed = np.split(every, [len(fleet.names)])
    parts["key"] = keys
    parts["first_age"] = fleet.age
    parts["first_hazard"] = fleet.spent_hazard() / hazard_units[fleet.kind]
    parts["pausable"] = _pausable(scenario)
    return parts, renewed


def _pausable(scenario: Scenario) -> Array:
    fleet = scenario.fleet
    named = {
        name
        for structure in scenario.structures
        for gate in (*structure.standby_groups(), *structure.sharing_gates())
        for name in gate.names
    }
    named |= {name for shock in scenario.shocks.values() for name in shock.fails}
    by_kind = np.array([kind.overhaul is not None or has_upkeep(kind) for kind in fleet.kinds], bool)
    pausable = by_kind[fleet.kind] | np.array([name in named for name in fleet.names], bool)
    if scenario.programme:
        pausable[scenario.programme.component] = True
    return pausable


def _clocks(scenario: Scenario) -> tuple[Array, Array, Array, Array]:
    states, no_seasons = scenario.operation.names, (1.0,) * 12
    clocks: dict[tuple, int] = {((1.0,) * len(states), no_seasons, False): STEADY_CLOCK}
    clock_of_kind = []
    for kind in scenario.kinds:
        seasons, is_pipe = kind.calendar
        ageing = (
            tuple(map(kind.pace, states)),
            seasons or no_seasons,
            is_pipe and scenario.year_factor is not None,
        )
        clock_of_kind.append(clocks.setdefault(ageing, len(clocks)))
    paces, by_month, weathered = (np.array(each).T.copy() for each in zip(*clocks, strict=True))
    return paces, by_month, weathered, np.array(clock_of_kind)


def _shocks(scenario: Scenario, tables: Tables) -> tuple[Array, Array]:
    shocks: list[tuple] = []
    victims: list[int] = []
    for name, shock in sorted(scenario.shocks.items()):
        first = len(victims)
        victims += sorted({bisect_left(scenario.fleet.names, victim) for victim in shock.fails})
        shocks.append((key_of("shock", name), tables.sampler(shock.every), first, len(victims), 0))
    return np.array(shocks, SHOCK), np.array(victims, np.int64)


def _operation(operation: Operation, tables: Tables) -> tuple[Array, Array]:
    states: list[tuple] = []
    sojourns: list[tuple] = []
    for stays in [*operation.sojourns(), operation.first_sojourns()]:
        first = len(sojourns)
        states.append((first, len(stays)))
        for stay, keep, other in zip(stays, *alias_table([stay.p for stay in stays]), strict=True):
            sojourns.append((stay.state, stay.target, tables.sampler(stay.law), keep, first + other))
    return np.array(states, STATE), np.array(sojourns, SOJOURN)


def turns_of(scenario: Scenario) -> Array:
    """The moments in each year at which a pace may change. There are none if it never does."""
    if not any(kind.calendar[0] for kind in scenario.kinds):
        return np.zeros(int(scenario.year_factor is not None), TURN)
    month, passed = 0, 0.0
    if start := scenario.simulation.start_date:
        month, passed = start.month - 1, (start.day - 1) / monthrange(start.year, start.month)[1]
    return np.array(
        [(max(n - passed, 0) * MONTH, (month + n) % 12) for n in range(13 if passed else 12)], TURN
    )
