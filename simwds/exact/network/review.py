"""Bounds from single outages alone, which cost little more than a walk over the network."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from simwds.exact.figures import Chances, Figure
from simwds.model.description import Array
from simwds.topology.outages import SingleOutages
from simwds.topology.supply import SupplyGraph

METHOD = "partial_review"
SINGLE_CUTS = "single_cuts"


class Review(NamedTuple):
    """The long-run chances that no component shuts its segment, that just one does, and that more do."""

    none: float
    one: Array  # by segment
    more: float

    @classmethod
    def of(cls, graph: SupplyGraph, components: Chances) -> "Review":
        up, down = (chance[:, 0] for chance in components)
        before, after = np.cumprod(np.append(1.0, up[:-1])), np.cumprod(np.append(1.0, up[:0:-1]))[::-1]
        none, one, more = 1.0, 0.0, 0.0
        for p, q in zip(up.tolist(), down.tolist(), strict=True):
            none, one, more = none * p, one * p + none * q, more + one * q
        return cls(none, np.bincount(graph.segment_of_component, before * down * after, graph.segments), more)

    def figures(self, down: float) -> Iterator[Figure]:
        """`down` is the chance of being down with at most one component shut."""
        yield Figure("limit_availability", max(1 - (down + self.more), 0.0), METHOD, kind="lower_bound")
        yield Figure("left_out_probability", self.more, METHOD)


def system_bound(outages: SingleOutages, segments: Chances) -> Chances:
    """At best, the system is up while every segment that is a cut by itself is open."""
    return Chances.of_hazard(segments.hazard()[outages.vital].sum(axis=0))


def consumer_bounds(outages: SingleOutages, segments: Chances) -> Chances:
    """The same for each consumer, as [consumer, case]."""
    return Chances.of_hazard(outages.totals(segments.hazard()))
