"""Every figure that a formula gives for a network, and the bounds that stand in past the limits."""

from collections.abc import Callable, Iterator, Sequence
from functools import partial

import numpy as np

from simwds.exact import figures
from simwds.exact.answers import Answers
from simwds.exact.figures import ACCURACY, Chances, Figure, Lazy, Unsolved
from simwds.exact.independent.frequency import system_frequency
from simwds.exact.independent.lives import check_digits, survivals
from simwds.exact.network import review
from simwds.exact.network.components import NetworkComponents
from simwds.exact.network.diagram import SupplyDiagram
from simwds.exact.network.lifetime import NetworkLifetime
from simwds.exact.network.review import SINGLE_CUTS, Review
from simwds.exact.network.shortfall import Shortfall
from simwds.exact.shared import Shared
from simwds.exact.spells import seek_mean_spells
from simwds.exact.structure.shape import METHOD, Shape
from simwds.measures import MEASURES
from simwds.model.errors import listed
from simwds.model.features import Method
from simwds.model.laws import NEVER
from simwds.model.network.layout import Layout
from simwds.model.probability import Probability
from simwds.model.scenario import Scenario
from simwds.topology.outages import SingleOutages, ring_and_branch_lengths
from simwds.topology.storage import Storage
from simwds.topology.supply import supply_graph

MOST_SEARCHED = 300_000_000  # plain searches × arcs
MOST_ROWS = 200_000  # consumers × times
WINDOW_MEASURES = "availability unserved_share unserved_volume node_availability node_interruptions"
COMPLEMENTS = {"reliability": "unreliability", "limit_availability": "limit_unavailability"}

Groups = Callable[[], Chances]
Times = Sequence[float | None]
# A dry tank can only make these worse. It may move a count of failures, or a mean down time, either way.
WORSENED = {
    "mean_lifetime",
    "lifetime",
    *(name for name, each in MEASURES.items() if each.is_share and each.better),
}


class NetworkFormulas:
    """Figures are first found for unlimited storage, and become bounds if a tank can run dry."""

    def __init__(self, scenario: Scenario, layout: Layout, shared: Shared | None = None) -> None:
        self._shared = shared = shared or Shared()
        what_fails = (layout.components.section, layout.components.node, layout.components.trips)
        shared.turn_to((id(layout.sections), *(each.tobytes() for each in what_fails)))
        self._scenario = scenario
        self._graph = supply_graph(layout)
        self._parts = NetworkComponents(scenario, self._graph)
        self._outages = shared.lazy("outages", self._single_outages)
        self._by_pressure = layout.network.service == "pressure"
        self._conditions = self._parts.conditions
        self._tanks = Storage.of(self._graph).names
        self._diagram = shared.lazy("supply", partial(SupplyDiagram, self._graph))
        self._shortfall = shared.lazy("shortfall", lambda: Shortfall.exact(self._diagram()))
        self._lives = Lazy(lambda: self._parts.lives(lambda: self._outages().vital))
        self._shape = Shape(
            self._conditions, len(scenario.fleet.names), lambda: self._shortfall().structure(), shared
        )

    def answer(self, answers: Answers) -> None:
        self._service(answers)
        if self._tanks and answers.has_figures:
            self._allow_for_tanks(answers)
        self._shape.describe(answers)
        answers.seek(
            "segments ring_length branch_length", self._shared.lazy("sizes", lambda: list(self._sizes()))
        )
        answers.notes += self._graph.notes

    def lifetime(self) -> NetworkLifetime:
        if self._tanks:
            raise Unsolved("a tank can run dry")
        return self._lifetime_if_unlimited()

    def _lifetime_if_unlimited(self) -> NetworkLifetime:
        self._conditions.require(Method.DECISION_DIAGRAM)
        return NetworkLifetime(self._parts, self._lives(), self._shortfall())

    def _allow_for_tanks(self, answers: Answers) -> None:
        answers.revise(_as_bound)
        answers.notes.append(
            f"These tanks can run dry: {listed(self._tanks)}. The formulas take storage to be unlimited, so "
            "they can only overstate the service: none is exact, and those that bound nothing are left out. "
            "With `network.storage: unlimited` they hold in full."
        )

    def _service(self, answers: Answers) -> None:
        simulation = self._scenario.simulation
        if simulation.horizon is None:
            answers.seek("mean_lifetime sd_lifetime", partial(figures.moments, self._lifetime_if_unlimited))
        answers.seek_quantiles(self._lifetime_if_unlimited)
        if simulation.times:
            self._reliability(answers, simulation.times)
        if self._parts.repaired.any() or self._takes_p_as_readiness():
            if self._by_pressure:
                self._long_run_by_pressure(answers)
            else:
                self._long_run(answers)
        if simulation.horizon is not None and not self._scenario.is_timeless:
            answers.refuse(WINDOW_MEASURES, "networks have no formula for totals up to a horizon")

    def _takes_p_as_readiness(self) -> bool:
        """With `p` alone the long run is like any time. It is wanted if the review can add to the rest."""
        judges_losses = self._by_pressure or self._graph.layout.network.down_when is not None
        kinds = self._scenario.fleet.kinds
        return judges_losses and {type(kind.life) for kind in kinds if kind.life != NEVER} == {Probability}

    def _reliability(self, answers: Answers, times: tuple[float, ...]) -> None:
        def lasted() -> Chances:
            self._conditions.require(Method.DECISION_DIAGRAM)
            check_digits(self._lives(), np.array(times))
            return survivals(self._lives(), np.array(times))

        def unrepaired() -> Chances:
            if self._parts.repaired.any():
                raise Unsolved("components are repaired")
            return groups()

        groups = Lazy(lasted)
        answers.seek("reliability unreliability", partial(self._system, "reliability", groups, times))
        self._bounds(answers, "reliability", groups, times)
        self._by_consumer(answers, "node_reliability", unrepaired, times)

    def _long_run(self, answers: Answers) -> None:
        limits = Lazy(partial(self._parts.limits, states_matter=False))

        def groups() -> Chances:
            self._conditions.require(Method.DECISION_DIAGRAM)
            return limits()

        def partial_review() -> Iterator[Figure]:
            self._conditions.require(Method.PARTIAL_REVIEW)
            chances = Review.of(self._graph, self._parts.components(limits()))
            yield from chances.figures(chances.one[self._outages().vital].sum())
            if self._has_table(answers):
                yield from review.table_by_connectivity(self._graph, chances, self._outages()).figures()

        def frequency() -> Iterator[Figure]:
            segments, shutdowns = self._parts.segments(groups()), self._parts.shutdown_frequencies(groups())
            failures = system_frequency(self._shortfall().both_chances, segments, shutdowns)
            yield Figure("failure_frequency", failures, METHOD)

        answers.seek("limit_availability", partial(self._system, "limit_availability", groups, [None]))
        answers.seek("failure_frequency", frequency)
        if self._scenario.simulation.horizon is None:
            seek_mean_spells(answers)
        self._bounds(answers, "limit_availability", groups, [None])
        answers.add_if_solved(partial_review)
        self._by_consumer(answers, "limit_node_availability", groups, [None])

    def _long_run_by_pressure(self, answers: Answers) -> None:
        def partial_review() -> Iterator[Figure]:
            self._conditions.require(Method.PARTIAL_REVIEW)
            levels = review.demand_levels(self._conditions)
            lasting = sum(share > 0 for share in levels.values())
            components = self._parts.components(self._parts.limits(states_matter=lasting > 1))
            chances = Review.of(self._graph, components)
            return review.review_with_pressure(
                self._graph, chances, levels, answers.notes, self._has_table(answers), self._shared
            )

        reason = self._conditions.refusal(Method.DECISION_DIAGRAM)
        answers.refuse(
            "limit_availability failure_frequency limit_node_availability limit_unserved_share", reason
        )
        answers.seek("limit_availability", partial_review, what="partial review")

    def _has_table(self, answers: Answers) -> bool:
        """Where a tank can run dry, an outage's loss depends on how long it lasts."""
        return answers.is_itemised and not self._tanks

    def _system(self, measure: str, groups: Groups, times: Times) -> Iterator[Figure]:
        segments = self._parts.segments(groups())
        diagram = self._diagram()
        try:
            shortfall = self._shortfall()
        except Unsolved:
            low, high = (Shortfall.rounded(diagram, way).chances(segments) for way in (np.ceil, np.floor))
            if (np.abs(low.down - high.down) > ACCURACY * np.minimum(low.up, high.down)).any():
                yield from self._rows(measure, low, times, "rounded_demand", "lower_bound")
                yield from self._rows(measure, high, times, "rounded_demand", "upper_bound")
                raise
            chances = low
        else:
            chances = shortfall.chances(segments)
        yield from self._rows(measure, chances, times, METHOD, "exact")
        for at, down in zip(times, chances.rounded().down, strict=True):
            yield Figure(COMPLEMENTS[measure], down, METHOD, at=at)

    def _bounds(self, answers: Answers, measure: str, groups: Groups, times: Times) -> None:
        def single_cuts() -> Iterator[Figure]:
            segments = self._parts.segments(groups())
            return self._rows(
                measure, review.system_bound(self._outages(), segments), times, SINGLE_CUTS, "upper_bound"
            )

        if not answers.has_exact(measure):
            answers.add_if_solved(single_cuts)
        self._shape.bound(answers, measure, partial(self._parts.named, groups), times)

    def _by_consumer(self, answers: Answers, measure: str, groups: Groups, times: Times) -> None:
        graph = self._graph
        is_long_run = measure == "limit_node_availability"

        def rows(of: Callable[[Chances], Chances], method: str, kind: str) -> Iterator[Figure]:
            if len(times) > 1 and len(times) * len(graph.consumers) > MOST_ROWS:
                raise Unsolved(f"consumers × times come to over {MOST_ROWS:,} rows")
            up, down = of(self._parts.segments(groups())).rounded()
            if is_long_run:
                loss_kind = "exact" if kind == "exact" else "lower_bound"
                unserved = np.average(down[:, 0], weights=graph.weight)
                yield Figure("limit_unserved_share", unserved, method, kind=loss_kind)
            for name, values in zip(graph.consumers, up.tolist(), strict=True):
                for at, value in zip(times, values, strict=True):
                    yield Figure(measure, value, method, of=name, at=at, kind=kind)

        def single_cuts(segments: Chances) -> Chances:
            return review.consumer_bounds(self._outages(), segments)

        exact = partial(rows, lambda segments: self._diagram().consumers(segments), METHOD, "exact")
        answers.seek(f"{measure} limit_unserved_share" if is_long_run else measure, exact)
        if not answers.has_exact(measure):
            answers.add_if_solved(partial(rows, single_cuts, SINGLE_CUTS, "upper_bound"))

    def _rows(self, measure: str, chances: Chances, times: Times, method: str, kind: str) -> Iterator[Figure]:
        for at, up in zip(times, chances.rounded().up, strict=True):
            yield Figure(measure, up, method, at=at, kind=kind)

    def _sizes(self) -> Iterator[Figure]:
        self._conditions.require(Method.TOPOLOGY)
        ring, branch = ring_and_branch_lengths(self._graph.layout)
        yield Figure("segments", self._graph.real_segments, "topology")
        yield Figure("ring_length", ring, "topology")
        yield Figure("branch_length", branch, "topology")

    def _single_outages(self) -> SingleOutages:
        outages = SingleOutages(self._graph)
        if len(outages.searched) * self._graph.arcs.nnz > MOST_SEARCHED:
            raise Unsolved("too many segments hold one-way links to search each single outage")
        return outages


def _as_bound(figure: Figure) -> Figure | None:
    """What a figure for unlimited storage says where a tank can run dry, or None if it says nothing.

    Failures and repairs do not depend on tanks, so in every history a dry tank can only take water away.
    """
    if figure.measure not in WORSENED:
        return None
    if figure.kind == "approximation":
        return figure
    side = "upper_bound" if MEASURES[figure.measure].better == "higher" else "lower_bound"
    return figure._replace(kind=side) if figure.kind in ("exact", side) else None
