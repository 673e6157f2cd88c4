"""The partial review state by state: what each single outage loses, and its part of the readiness index."""

from collections import defaultdict
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from simwds.exact.figures import Figure
from simwds.model.description import Array
from simwds.model.errors import listed
from simwds.topology.supply import SupplyGraph

METHOD = "partial_review"
MOST_OUTAGES = 2_000  # that get rows of their own
MOST_NAMED = 3  # components in the name of a segment


class Loss(NamedTuple):
    """What goes unserved in one state."""

    share: float = 0.0
    demand: float = 0.0  # in the units of the consumers' weights
    consumers: float = 0.0
    customers: float = 0.0


class Outage(NamedTuple):
    """A state of the review."""

    segment: int | None  # None with nothing shut
    probability: float
    is_down: bool = False
    loss: Loss = Loss()
    level: float | None = None  # of demand, where the review has several

    @property
    def readiness(self) -> float:
        return 0.0 if self.is_down else self.probability


class OutageTable(NamedTuple):
    graph: SupplyGraph
    outages: list[Outage]
    # Those that are not listed:
    others: int = 0
    probability: float = 0.0
    readiness: float = 0.0

    @classmethod
    def cut_to_size(cls, graph: SupplyGraph, outages: list[Outage]) -> "OutageTable":
        shut = [each for each in outages if each.segment is not None]
        kept = set(most_costly(np.array([each.probability * each.loss.share for each in shut])).tolist())
        rest = [each for index, each in enumerate(shut) if index not in kept]
        return cls(
            graph,
            [each for each in outages if each.segment is None] + [shut[index] for index in sorted(kept)],
            len(rest),
            sum(each.probability for each in rest),
            sum(each.readiness for each in rest),
        )

    def figures(self) -> Iterator[Figure]:
        """The parts of the readiness index add up to the review's `limit_availability`."""
        if down_when := self.graph.layout.network.down_when:
            yield Figure("unserved_threshold", down_when.unserved_over, METHOD)
        names = self._segment_names()
        for outage in self.outages:
            name = "nothing shut" if outage.segment is None else names[outage.segment]
            if outage.level is not None:
                name = f"{name}, at {outage.level:.12g} × demand"
            if outage.probability:
                yield from (Figure(*value, METHOD, of=name) for value in self._values(outage))
        if self.others:
            name = f"the other {self.others:,}"
            yield Figure("outage_probability", self.probability, METHOD, of=name)
            yield Figure("partial_readiness", self.readiness, METHOD, of=name)

    def _values(self, outage: Outage) -> Iterator[tuple[str, float]]:
        loss = outage.loss
        demand = self.graph.layout.network.demand
        yield "outage_consumers", loss.consumers
        if self.graph.customers is not None:
            yield "outage_customers", loss.customers
        if self.graph.layout.has_flows:
            yield "outage_flow", 1000 * loss.demand
        elif demand is not None and not isinstance(demand, str):
            yield "outage_demand", loss.demand
        yield "outage_share", min(loss.share, 1.0)
        yield "outage_probability", outage.probability
        yield "partial_readiness", outage.readiness

    def _segment_names(self) -> dict[int, str]:
        """A segment goes by the components in it."""
        members = defaultdict(list)
        graph = self.graph
        for name, segment in zip(graph.layout.fleet.names, graph.segment_of_component.tolist(), strict=True):
            members[segment].append(name)
        shut = {outage.segment for outage in self.outages}
        return {segment: listed(names, MOST_NAMED) for segment, names in members.items() if segment in shut}


def most_costly(expected_losses: Array) -> Array:
    """The indexes of the outages that are listed, ascending."""
    return np.sort(np.argsort(-expected_losses, kind="stable")[:MOST_OUTAGES])
