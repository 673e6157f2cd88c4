"""The partial review under pressure-driven service: one hydraulic solution for each segment and demand."""

from collections import defaultdict
from collections.abc import Iterator

import numpy as np

from simwds.exact import semi_markov
from simwds.exact.conditions import Conditions
from simwds.exact.figures import Figure, Unsolved
from simwds.exact.network.review import METHOD, Review
from simwds.hydraulics.pressure import PressureService
from simwds.model.description import Array
from simwds.topology.supply import ENOUGH, SupplyGraph, most_unserved

MOST_WORK = 5_000_000  # solutions × links


def demand_levels(conditions: Conditions) -> dict[float, float]:
    """The long-run share of time at each state's level of demand."""
    operation, levels = conditions.scenario.operation, defaultdict[float, float](float)
    for name, limit in zip(operation.names, semi_markov.limits(conditions), strict=True):
        levels[operation.states[name].demand] += limit
    return levels


def review_with_pressure(
    graph: SupplyGraph, review: Review, levels: dict[float, float], notes: list[str]
) -> Iterator[Figure]:
    """An outage with no solution counts as a loss of everything, so the lower bounds still hold."""
    segments, links = np.flatnonzero(review.one), len(graph.layout.pipework.links)
    if (solutions := len(segments) * np.count_nonzero(list(levels.values()))) * links > MOST_WORK:
        raise Unsolved(
            f"it takes {solutions:,} hydraulic solutions of {links:,} links, and the limit on their "
            f"product is {MOST_WORK:,}"
        )
    service = PressureService(graph, list(levels))
    graph = service.graph
    notes += service.notes
    out, down, lost, supplied, unsolved = np.zeros(len(graph.consumers)), 0.0, 0.0, 0.0, 0
    for level, (demand, share) in enumerate(levels.items()):
        if not share:
            continue
        baseline = service.baseline[level]
        supplied += share * demand * (baseline @ graph.weight)
        for segment in segments.tolist():
            chance, shares = share * review.one[segment], service.shares([segment], level)
            if shares is None:
                shares, unsolved = np.zeros(len(baseline)), unsolved + 1
            is_out = (shares < ENOUGH * baseline) | ~graph.reached([segment])[graph.consumer_vertex]
            out += chance * is_out
            down += chance * _is_down(graph, is_out, shares, baseline)
            lost += chance * demand * ((baseline - shares) @ graph.weight)
    if unsolved:
        notes.append(
            f"{unsolved:,} of {solutions:,} hydraulic solutions did not converge, and count as no water."
        )
    yield from review.figures(down)
    if supplied:
        yield Figure("limit_unserved_share", lost / supplied, METHOD, kind="approximation")
    for name, up in zip(graph.consumers, np.maximum(1 - (out + review.more), 0), strict=True):
        yield Figure("limit_node_availability", up, METHOD, of=name, kind="lower_bound")


def _is_down(graph: SupplyGraph, is_out: Array, shares: Array, baseline: Array) -> bool:
    if (down_when := graph.layout.network.down_when) is None:
        return bool(is_out.any())
    allowed = most_unserved(down_when.unserved_over) * baseline @ graph.weight
    return (baseline - shares) @ graph.weight > allowed
