"""Bounds from single outages alone: by connectivity, or with one hydraulic solution for each outage."""

from collections import defaultdict
from collections.abc import Iterator
from functools import partial
from typing import NamedTuple

import numpy as np

from simwds.exact.conditions import Conditions
from simwds.exact.figures import Chances, Figure, Unsolved
from simwds.exact.network.outage_table import METHOD, Loss, Outage, OutageTable, most_costly
from simwds.exact.operation import limit_shares
from simwds.exact.shared import Shared
from simwds.hydraulics.pressure import PressureService
from simwds.model.description import Array
from simwds.topology.outages import SingleOutages
from simwds.topology.supply import ENOUGH, SupplyGraph, most_unserved

SINGLE_CUTS = "single_cuts"
MOST_WORK = 5_000_000  # solutions × links


class Review(NamedTuple):
    """The long-run chances that no component shuts its segment, that just one does, and that more do."""

    none: float
    one: Array  # by segment
    more: float

    @classmethod
    def of(cls, graph: SupplyGraph, components: Chances) -> "Review":
        up, down = (chance[:, 0] for chance in components)
        before = np.cumprod(np.append(1.0, up[:-1]))
        after = np.cumprod(np.append(1.0, up[:0:-1]))[::-1]
        none = 1.0
        one = 0.0
        more = 0.0
        for p, q in zip(up.tolist(), down.tolist(), strict=True):
            none, one, more = none * p, one * p + none * q, more + one * q
        return cls(none, np.bincount(graph.segment_of_component, before * down * after, graph.segments), more)

    def figures(self, down: float) -> Iterator[Figure]:
        """`down` is the chance of being down with at most one component shut."""
        yield Figure("limit_availability", max(1 - (down + self.more), 0.0), METHOD, kind="lower_bound")
        yield Figure("left_out_probability", self.more, METHOD)


def table_by_connectivity(graph: SupplyGraph, review: Review, single: SingleOutages) -> OutageTable:
    failing = np.flatnonzero(review.one)
    kept = failing[most_costly((review.one * single.lost)[failing])]
    rest = np.setdiff1d(failing, kept)
    consumers = single.lost_of(np.ones(len(graph.consumers)), kept)
    customers = np.zeros(graph.segments) if graph.customers is None else single.lost_of(graph.customers, kept)
    losses = np.column_stack([single.lost / graph.weight.sum(), single.lost, consumers, customers])
    outages = [Outage(s, review.one[s], single.vital[s], Loss(*losses[s])) for s in kept.tolist()]
    chances = review.one[rest]
    return OutageTable(
        graph, [Outage(None, review.none), *outages], len(rest), chances.sum(), chances @ ~single.vital[rest]
    )


def system_bound(outages: SingleOutages, segments: Chances) -> Chances:
    """At best, the system is up while every segment that is a cut by itself is open."""
    return Chances.of_hazard(segments.hazard()[outages.vital].sum(axis=0))


def consumer_bounds(outages: SingleOutages, segments: Chances) -> Chances:
    """The same for each consumer, as [consumer, case]."""
    return Chances.of_hazard(outages.totals(segments.hazard()))


def demand_levels(conditions: Conditions) -> dict[float, float]:
    """The long-run share of time at each state's level of demand."""
    operation = conditions.scenario.operation
    levels = defaultdict[float, float](float)
    for name, limit in zip(operation.names, limit_shares(conditions), strict=True):
        levels[operation.states[name].demand] += limit
    return levels


def review_with_pressure(
    graph: SupplyGraph,
    review: Review,
    levels: dict[float, float],
    notes: list[str],
    is_itemised: bool,
    shared: Shared,
) -> Iterator[Figure]:
    """An outage with no solution counts as a loss of everything, so the lower bounds still hold."""
    segments = np.flatnonzero(review.one)
    links = len(graph.layout.pipework.links)
    if (solutions := len(segments) * np.count_nonzero(list(levels.values()))) * links > MOST_WORK:
        raise Unsolved(
            f"it takes {solutions:,} hydraulic solutions of {links:,} links, and the limit on their "
            f"product is {MOST_WORK:,}"
        )
    service = shared.lazy(("pressure", *levels), partial(PressureService, graph, list(levels)))()
    graph = service.graph
    notes += service.notes
    out = np.zeros(len(graph.consumers))
    outages = []
    supplied = 0.0
    unsolved = 0
    for level, (demand, share) in enumerate(levels.items()):
        if not share:
            continue
        baseline = service.baseline[level]
        supplied += share * demand * (baseline @ graph.weight)
        named_level = demand if np.count_nonzero(list(levels.values())) > 1 else None
        outages.append(Outage(None, share * review.none, level=named_level))
        for segment in segments.tolist():
            chance = share * review.one[segment]
            effect = shared.lazy((service, segment, level), partial(_effect, service, segment, level))()
            unsolved += not effect.is_solved
            out += chance * np.unpackbits(effect.out, count=len(out))
            outages.append(Outage(segment, chance, effect.is_down, effect.loss, named_level))
    if unsolved:
        notes.append(
            f"{unsolved:,} of {solutions:,} hydraulic solutions did not converge, and count as no water."
        )
    yield from review.figures(sum(outage.probability * outage.is_down for outage in outages))
    if supplied:
        lost = sum(outage.probability * outage.loss.demand for outage in outages)
        yield Figure("limit_unserved_share", lost / supplied, METHOD, kind="approximation")
    for name, up in zip(graph.consumers, np.maximum(1 - (out + review.more), 0), strict=True):
        yield Figure("limit_node_availability", up, METHOD, of=name, kind="lower_bound")
    if is_itemised:
        yield from OutageTable.cut_to_size(graph, outages).figures()


class _Effect(NamedTuple):
    """Of shutting one segment, at one level of demand."""

    is_solved: bool
    out: Array  # a bit for each consumer
    is_down: bool
    loss: Loss


def _effect(service: PressureService, segment: int, level: int) -> _Effect:
    graph, baseline = service.graph, service.baseline[level]
    solved = service.shares([segment], level)
    shares = np.zeros(len(baseline)) if solved is None else solved
    is_out = (shares < ENOUGH * baseline) | ~graph.reached([segment])[graph.consumer_vertex]
    loss = _loss(graph, is_out, shares, baseline, service.levels[level])
    return _Effect(solved is not None, np.packbits(is_out), _is_down(graph, is_out, shares, baseline), loss)


def _loss(graph: SupplyGraph, is_out: Array, shares: Array, baseline: Array, demand: float) -> Loss:
    """Those who are left may gain pressure, and so the share is kept from falling below 0."""
    short = (baseline - shares) @ graph.weight
    share = short / (baseline @ graph.weight) if short > 0 else 0.0
    customers = 0.0 if graph.customers is None else graph.customers[is_out].sum()
    return Loss(share, demand * short, is_out.sum(), customers)


def _is_down(graph: SupplyGraph, is_out: Array, shares: Array, baseline: Array) -> bool:
    if (down_when := graph.layout.network.down_when) is None:
        return bool(is_out.any())
    allowed = most_unserved(down_when.unserved_over) * baseline @ graph.weight
    return (baseline - shares) @ graph.weight > allowed
