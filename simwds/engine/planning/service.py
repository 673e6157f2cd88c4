"""The part of a plan that says who is served, and how much each counts."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace

import numpy as np

from simwds.engine.draws.streams import key_of
from simwds.engine.planning.shortfalls import WHOLE, Hydraulics, Shortfalls
from simwds.engine.planning.upkeep import steps_of_outage
from simwds.model.description import Array
from simwds.model.scenario import Scenario
from simwds.topology.isolation import valved_ends
from simwds.topology.losses import Replays
from simwds.topology.storage import Storage
from simwds.topology.supply import SupplyGraph, most_unserved, supply_graph

HydraulicsFor = Callable[[SupplyGraph, Sequence[float]], Hydraulics]

SAMPLING_KEY = key_of("overlaps")
MOST_EXACT_WORK = 1e7  # solutions × links, up to which every overlap is solved
LEAST_SAMPLED, LEAST_SAMPLED_SHARE = 20, 0.01  # of replications, past that


@dataclass(frozen=True)
class Service:
    """Demand and customers are counted in integers, so that what is lost returns to exactly 0."""

    graph: SupplyGraph
    storage: Storage
    demand: Array  # by state: its factor
    level: Array  # by state: the row of `supply`, of which there is one unless pressure matters
    supply: Array  # [level, consumer]: what it gets with nothing shut, where all demand is WHOLE
    customers: Array  # of WHOLE
    most_lost: Array  # by level: the system is down past this. −1 if it is down when anyone is out.
    shortfalls: Shortfalls | None
    sampled_share: float  # of replications, in which overlapping outages are solved and not only scored
    replays: Replays | None = (
        None  # under `service: extended`; the engines' own figures then give way to theirs
    )

    @classmethod
    def of(cls, scenario: Scenario, hydraulics_for: HydraulicsFor | None) -> "Service | None":
        if scenario.layout is None or not scenario.has_system:
            return None
        graph, network = supply_graph(scenario.layout), scenario.layout.network
        demand = _demand(scenario)
        level, baseline, shortfalls = np.zeros(len(demand), np.int64), np.ones((1, len(graph.weight))), None
        if network.service == "pressure":
            assert hydraulics_for is not None
            levels, level = np.unique(demand, return_inverse=True)
            shortfalls = Shortfalls(hydraulics_for(graph, levels.tolist()))
            graph, baseline = shortfalls.graph, shortfalls.hydraulics.baseline
        weight = graph.weight / graph.weight.sum()
        supply = _whole(baseline * weight)
        most_lost = np.full(len(supply), -1)
        if network.down_when:
            most_lost = (supply.sum(axis=1) * most_unserved(network.down_when.unserved_over)).astype(np.int64)
        customers = _whole(weight if graph.customers is None else graph.customers / graph.customers.sum())
        share = _sampled_share(scenario, graph, len(supply)) if shortfalls else 1.0
        return cls(graph, Storage.of(graph), demand, level, supply, customers, most_lost, shortfalls, share)

    def with_demand_of(self, scenario: Scenario) -> "Service":
        """For a draw of the parameters in doubt. Under pressure, no draw may change the demand."""
        demand = _demand(scenario)
        return self if np.array_equal(demand, self.demand) else replace(self, demand=demand)

    @property
    def supply_rates(self) -> Array:
        """By state: the water supplied with nothing shut, as a share of mean demand."""
        return self.demand * self.supply.sum(axis=1)[self.level] / WHOLE


def _demand(scenario: Scenario) -> Array:
    return np.array([scenario.operation.states[name].demand for name in scenario.operation.names])


def _whole(shares: Array) -> Array:
    return np.round(shares * WHOLE).astype(np.int64)


def _sampled_share(scenario: Scenario, graph: SupplyGraph, levels: int) -> float:
    """A correction keeps means unbiased, but not spreads or quantiles: for those every overlap is solved."""
    simulation = scenario.simulation
    if simulation.horizon is None or simulation.quantiles:
        return 1.0
    spreading = _chance_of_spreading(scenario, graph)
    overlaps = simulation.replications * _overlaps(scenario, simulation.horizon, spreading)
    may_be_shut = graph.segments if spreading else len(scenario.fleet.names)
    solutions = levels * min(overlaps, 2.0 ** min(may_be_shut, 99))
    if solutions * len(graph.layout.pipework.links) <= MOST_EXACT_WORK:
        return 1.0
    return min(max(LEAST_SAMPLED / simulation.replications, LEAST_SAMPLED_SHARE), 1.0)


def _chance_of_spreading(scenario: Scenario, graph: SupplyGraph) -> float:
    """That a valve sticks in a shutdown, as a mean over the components."""
    if not (scenario.layout and scenario.layout.has_stuck_valves and scenario.fleet.names):
        return 0.0
    ends = valved_ends(graph)
    all_close = np.ones(graph.segments)
    np.multiply.at(
        all_close, ends.sides, 1 - ends.chances(scenario.layout.network.stuck_valves)[ends.valve, None]
    )
    return float(1 - all_close[graph.segment_of_component].mean())


def _overlaps(scenario: Scenario, horizon: float, spreading: float) -> float:
    """Roughly how many failures in a replication come while something else is shut, or shut more as well."""
    fleet, failures, shut = scenario.fleet, 0.0, 0.0
    for kind, members in fleet.by_kind():
        steps = steps_of_outage(kind, scenario.spares)
        outage = min(sum(law.mean for law in steps) if steps else horizon, horizon)
        lives = fleet.elements[members] * (
            kind.life.hazard(fleet.age[members] + horizon) - kind.life.hazard(fleet.age[members])
        )
        if kind.age_factor == 0:
            lives = np.minimum(lives, horizon / kind.life.age_at(1 / fleet.elements[members]))
        each = np.minimum(lives, horizon / max(outage, 1.0)).sum()
        failures, shut = failures + each, shut + each * outage / horizon
    return failures * min(shut + spreading, 1.0)
