"""A scenario as flat arrays, which either engine can run."""

from dataclasses import dataclass, replace

import numpy as np

from simwds.engine.calendar import turns_of
from simwds.engine.compiling import record
from simwds.engine.service import HydraulicsFor, Service
from simwds.engine.sheet import Sheet
from simwds.engine.streams import key_of
from simwds.engine.tables import MOST_HAZARD_OF_A_LIFE, SAMPLER, Tables, alias_table
from simwds.model.description import Array
from simwds.model.fleet import Fleet
from simwds.model.laws import AT_ONCE, Fixed
from simwds.model.network.rules import Rule
from simwds.model.operation import Operation
from simwds.model.scenario import Scenario

KIND = record(
    life=SAMPLER,
    wait=SAMPLER,
    repair=SAMPLER,
    priority="f8",
    waits="?",
    repairable="?",
    stays_old="?",
    shuts_late="?",
)
PART = record(
    key="u8",
    per_element="f8",  # 1 / elements
    first_age="f8",
    first_hazard="f8",
    kind="u4",
    clock="u4",
    seat="u4",  # its place among the parts on that clock
    # The rest changes as a replication goes on.
    lives="u4",  # how many have been drawn
    repairs="u4",
    age="f8",  # when it last began to work
    fail_age="f8",
    next_repair="f8",
    hazard="f8",  # of one element at `fail_age`
)
STATE = record(first="u8", count="u8")  # its sojourns
SOJOURN = record(state="u4", target="u4", law=SAMPLER, keep="u8", other="u8")

STEADY_CLOCK = 0  # It reads the time itself.
OPERATION_KEY = key_of("operation")


@dataclass(frozen=True)
class Plan:
    scenario: Scenario
    fleet: Fleet
    sheet: Sheet
    seed_key: np.uint64
    pieces: Array
    kinds: Array
    parts: Array
    paces: Array  # [state, clock]: components that age alike share a clock
    seasons: Array  # [month, clock]
    weathered: Array  # by clock: whether `year_factor` acts on it
    year_factor: Array  # one sampler
    turns: Array
    states: Array  # with one more at the end, whose sojourns are those under way at time 0
    sojourns: Array
    service: Service | None

    @classmethod
    def of(cls, scenario: Scenario, hydraulics_for: HydraulicsFor | None = None) -> "Plan":
        service = Service.of(scenario, hydraulics_for)
        fleet, tables = scenario.fleet, Tables()
        kinds = _kinds(fleet, tables, ranked=scenario.crews is not None)
        states, sojourns = _operation(scenario.operation, tables)
        paces, seasons, weathered, clock_of_kind = _clocks(scenario)
        year_factor = np.array([tables.sampler(scenario.year_factor or Fixed(1.0))], SAMPLER)
        return cls(
            scenario=scenario,
            fleet=fleet,
            sheet=Sheet.of(scenario, len(service.customers) if service else 0),
            seed_key=key_of("seed", str(scenario.simulation.seed)),
            pieces=tables.pieces(),
            kinds=kinds,
            parts=_parts(fleet, clock_of_kind),
            paces=paces,
            seasons=seasons,
            weathered=weathered,
            year_factor=year_factor,
            turns=turns_of(scenario),
            states=states,
            sojourns=sojourns,
            service=service,
        )

    @property
    def is_corrected(self) -> bool:
        """Whether some rows carry a correction, so that only their means are those of true histories."""
        return self.service is not None and self.service.sampled_share < 1

    def solving_every_overlap(self) -> "Plan":
        return replace(self, service=replace(self.service, sampled_share=1.0)) if self.service else self


def _kinds(fleet: Fleet, tables: Tables, ranked: bool) -> Array:
    rows = [
        (
            tables.sampler(kind.life, MOST_HAZARD_OF_A_LIFE),
            tables.sampler(kind.wait),
            tables.sampler(kind.repair or AT_ONCE),
            kind.priority if ranked else 0.0,
            kind.wait != AT_ONCE,
            kind.repair is not None,
            kind.after_repair == "old",
            isinstance(kind, Rule) and kind.shut == "repair",
        )
        for kind in fleet.kinds
    ]
    return np.array(rows, KIND)


def _parts(fleet: Fleet, clock_of_kind: Array) -> Array:
    parts = np.zeros(len(fleet.names), PART)
    parts["key"] = [key_of("component", name) for name in fleet.names]
    parts["per_element"] = 1 / fleet.elements
    parts["first_age"], parts["first_hazard"] = fleet.age, fleet.spent_hazard()
    parts["kind"], parts["clock"] = fleet.kind, clock_of_kind[fleet.kind]
    for clock in np.unique(parts["clock"]):
        on_it = parts["clock"] == clock
        parts["seat"][on_it] = np.arange(on_it.sum())
    return parts


def _clocks(scenario: Scenario) -> tuple[Array, Array, Array, Array]:
    states, no_seasons = scenario.operation.names, (1.0,) * 12
    clocks: dict[tuple, int] = {((1.0,) * len(states), no_seasons, False): STEADY_CLOCK}
    clock_of_kind = []
    for kind in scenario.fleet.kinds:
        seasons, is_pipe = kind.calendar
        ageing = (
            tuple(map(kind.pace, states)),
            seasons or no_seasons,
            is_pipe and scenario.year_factor is not None,
        )
        clock_of_kind.append(clocks.setdefault(ageing, len(clocks)))
    paces, by_month, weathered = (np.array(each).T.copy() for each in zip(*clocks, strict=True))
    return paces, by_month, weathered, np.array(clock_of_kind)


def _operation(operation: Operation, tables: Tables) -> tuple[Array, Array]:
    states, sojourns = [], []  # type: list[tuple], list[tuple]
    for stays in [*operation.sojourns(), operation.first_sojourns()]:
        first = len(sojourns)
        states.append((first, len(stays)))
        for stay, keep, other in zip(stays, *alias_table([stay.p for stay in stays]), strict=True):
            sojourns.append((stay.state, stay.target, tables.sampler(stay.law), keep, first + other))
    return np.array(states, STATE), np.array(sojourns, SOJOURN)
