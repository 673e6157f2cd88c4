"""Where one more valve would save most water, from the run that ranks the pipes."""

from functools import cached_property
from typing import NamedTuple

import numpy as np
import pandas as pd

from simwds.hydraulics.pressure import PressureService
from simwds.model.component import Component
from simwds.model.description import Array
from simwds.model.errors import listed
from simwds.model.scenario import Scenario
from simwds.studies.paired.true_differences import TrueValues
from simwds.studies.rank import drawn_losses, leaders
from simwds.studies.rank.ranking import Ranking, on_average, rivals, share_of, stays_first
from simwds.topology.supply import SupplyGraph, supply_graph
from simwds.topology.valves import Shutdowns, Split, splits

PLACES = 10
HAZARDS = np.append(0, np.geomspace(0.02, 20, 40))  # the edges of the cells that stand for a law
NOTE = (
    "valve_loss_avoided is for one valve, at the best place in each of the worst segments. "
    "It goes by what each outage cuts off alone, whatever the pressure: "
    "check a choice with `extra_valves` and `simwds compare`."
)
NOT_THROUGH_THE_DAY = (
    "There is no valve_loss_avoided under `service: extended`, since its search knows neither pressures nor "
    "tank levels. Try a new valve with `extra_valves` and `simwds compare`."
)
IN_DOUBT = (
    "The share of each pipe's loss that a valve spares is worked out at the parameters' central values, "
    "and a valve's chances are among the places listed."
)


class Place(NamedTuple):
    value: float
    split: Split
    components: Array
    spared: Array  # the share of each one's loss


def best_places(scenario: Scenario, avoided: pd.DataFrame) -> list[Place]:
    """The best first. `avoided` holds the `loss_avoided` rows in the order of the fleet."""
    assert scenario.layout is not None
    if scenario.is_extended or scenario.layout.sections.valved.all():
        return []
    service = PressureService.of(scenario)
    graph = service.graph if service else supply_graph(scenario.layout)
    return Search(scenario, graph, avoided["value"].to_numpy()).best(PLACES)


def ranking(
    scenario: Scenario, places: list[Place], avoided: pd.DataFrame, total: pd.Series, true: TrueValues | None
) -> Ranking:
    """`avoided` holds the `loss_avoided` rows in the order of the fleet, and `true` those of each draw."""
    assert scenario.layout is not None
    sections = scenario.layout.sections
    if scenario.is_extended:
        return Ranking(pd.DataFrame(), [], [] if sections.valved.all() else [NOT_THROUGH_THE_DAY])
    if not places:
        return Ranking(pd.DataFrame(), [], [])
    # Where pipes share a cause their errors go together, and the plain sum is the most that they can come to.
    norm = 1 if scenario.year_factor or scenario.shocks or scenario.has_states else 2
    with_draws = 1 if true else norm  # The draws are one such cause.

    def summed(errors: pd.Series | Array, norm: int) -> Array:
        return np.array([np.linalg.norm(np.asarray(errors)[p.components] * p.spared, norm) for p in places])

    value = np.array([place.value for place in places])
    names = [f"{sections.names[p.split.section]} at {sections.nodes[p.split.node]}" for p in places]
    rows = pd.DataFrame({"measure": "valve_loss_avoided", "of": names, "value": value}).assign(
        stderr=summed(avoided["stderr"], with_draws),
        low=np.maximum(value - summed(avoided["value"] - avoided["low"], with_draws), 0.0),
        high=np.minimum(
            value + summed(avoided["high"] - avoided["value"], with_draws), np.fmin(total["high"], 1.0)
        ),
    )
    if true:
        by_draw = np.array([place.spared @ true.values[place.components] for place in places])
        saved = TrueValues(by_draw, summed(true.error, norm))
        rows = rows.assign(**drawn_losses.ranges(saved), **leaders.chances(saved, scenario.simulation.seed))
    findings = [] if total["unseen_above"] == np.inf else [_finding(rows, total)]
    return Ranking(rows, findings, [NOTE, *([IN_DOUBT] if true else [])])


def _finding(rows: pd.DataFrame, total: pd.Series) -> str:
    name, others = rows["of"].iloc[0], rivals(rows)
    saving = on_average(rows, f"it saves {share_of(rows.iloc[0], total)} of the water lost")
    if others or not stays_first(rows):
        said = [f"For one more valve, {name} ranks first: {saving}."]
        said += [f"It cannot be told apart from {listed(others)}."] if others else []
    else:
        said = [f"One more valve does most on {name}: {saving}."]
    return " ".join([*said, *leaders.findings(rows)])


class Search:
    """Finds places for a valve. With one, a pipe's failure no longer cuts off the far side of it."""

    def __init__(self, scenario: Scenario, graph: SupplyGraph, avoided: Array) -> None:
        self._graph = graph
        self._fleet = scenario.fleet
        self._avoided = np.maximum(avoided, 0)
        self._element = len(graph.layout.sections.nodes) + graph.layout.components.section
        self._demands = demands(scenario)
        self._outages: dict[int, tuple[Array, Array]] = {}

    @cached_property
    def _shutting(self) -> Shutdowns:
        return Shutdowns(self._graph)

    def best(self, count: int) -> list[Place]:
        """Searches from the worst segment down, until a segment's whole loss is too small for the list."""
        # No valve spares anyone the loss from a link that trips, or from a source or tank.
        by_segment = np.bincount(self._graph.segment_of_component, self._avoided)[: self._graph.real_segments]
        places: list[Place] = []
        for segment in np.argsort(-by_segment, kind="stable"):
            to_beat = places[-1].value if len(places) == count else 0.0
            if by_segment[segment] <= to_beat:
                break
            places = sorted([*places, *self._best_in(segment, to_beat)], key=lambda p: -p.value)[:count]
        return places

    def _best_in(self, segment: int, to_beat: float) -> list[Place]:
        if not (ways := list(splits(self._graph, segment))):
            return []
        components = np.flatnonzero(self._graph.segment_of_component == segment)
        whole = self._lost(np.concatenate(ways[0].sides), components)
        components = components[whole > 0]
        whole = whole[whole > 0]
        avoided = self._avoided[components]
        best = []
        sides = [np.isin(self._element[components], way.sides[1]).astype(int) for way in ways]
        # Consumers within a side are out whatever else is, which bounds the saving without a search.
        within = [np.array([self._shutting.weight_within(each) for each in way.sides]) for way in ways]
        bounds = np.array(
            [avoided @ (1 - own[side] / whole) for own, side in zip(within, sides, strict=True)]
        )
        for index in np.argsort(-bounds, kind="stable"):
            if bounds[index] <= to_beat:
                break
            lost = np.choose(sides[index], [self._lost(each, components) for each in ways[index].sides])
            spared = np.where(lost < whole * (1 - 1e-9), 1 - lost / whole, 0.0)
            if (value := float(avoided @ spared)) > to_beat:
                to_beat = value
                best = [Place(value, ways[index], components, spared)]
        return best

    def _lost(self, elements: Array, components: Array) -> Array:
        """The mean weight that is out while each component shuts those elements."""
        losses = self._shutting.losses(elements)
        kinds, which = np.unique(self._fleet.kind[components], return_inverse=True)
        by_kind = [sum(loss.weight * self._share_past(k, loss.after) for loss in losses) for k in kinds]
        return np.array(by_kind)[which]

    def _share_past(self, kind: int, lasting: float) -> float:
        """The share of an outage's draw that comes after tanks which last that long have run dry."""
        if not lasting or self._fleet.kinds[kind].repair is None:
            return 1.0
        if kind not in self._outages:
            self._outages[kind] = outage_lengths(self._fleet.kinds[kind])
        lengths, chances = self._outages[kind]
        past = sum(
            share * chances @ np.maximum(level * lengths - lasting, 0) for level, share in self._demands
        )
        whole = sum(share * level for level, share in self._demands) * (chances @ lengths)
        return float(past / whole) if whole else 0.0


def outage_lengths(kind: Component) -> tuple[Array, Array]:
    """Lengths of time that its segment may stay shut, and their chances."""
    assert kind.repair is not None
    middles = (HAZARDS[1:] + HAZARDS[:-1]) / 2
    chances = -np.diff(np.exp(-HAZARDS))
    waits = np.zeros(len(middles)) if kind.shuts_late else kind.wait.age_at(middles)
    return np.add.outer(waits, kind.repair.age_at(middles)).ravel(), np.outer(chances, chances).ravel()


def demands(scenario: Scenario) -> list[tuple[float, float]]:
    """Each state's demand and its weight, which is its long-run time where it has one."""
    operation = scenario.operation
    levels = [operation.states[name].demand for name in operation.names]
    return list(zip(levels, time_weights(scenario), strict=True))


def time_weights(scenario: Scenario) -> list[float]:
    operation = scenario.operation
    stays = [sum(stay.p * stay.law.mean for stay in each) for each in operation.sojourns()]
    if not scenario.has_states or not all(0 < stay < np.inf for stay in stays):
        return [1.0] * len(operation.names)
    visits = operation.embedded_probabilities(operation.closed_classes()[0])
    return [float(visits[state] * stay) for state, stay in enumerate(stays)]
