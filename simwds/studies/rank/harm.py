"""What one outage does to the customers and to the water, with nothing else broken."""

from collections.abc import Callable, Sequence
from typing import NamedTuple

import numpy as np

from simwds.model.component import Component
from simwds.model.description import Array
from simwds.model.units import DAY, HOUR
from simwds.studies.rank.valves import outage_lengths
from simwds.studies.shutdown.service import Service
from simwds.topology.course import Course

TIMES_OF_DAY = (6 * HOUR, 14 * HOUR, 22 * HOUR)  # at which a segment is shut, under `service: extended`
LONGEST_THROUGH_THE_DAY = 4 * DAY

Shut = frozenset[int]  # segments


class Outage(NamedTuple):
    """How long a break keeps its segment shut."""

    mean: float
    lengths: Array
    chances: Array

    @classmethod
    def of(cls, kind: Component, horizon: float, queue: float = 0.0) -> "Outage":
        """`queue` is the mean wait for a crew."""
        if kind.repair is None:
            return cls(horizon / 2, np.array([horizon / 2]), np.ones(1))
        lengths, chances = outage_lengths(kind)
        mean = kind.repair.mean + (0.0 if kind.shuts_late else kind.wait.mean + queue)
        lengths = lengths + (0.0 if kind.shuts_late else queue)
        return cls(min(mean, horizon), np.minimum(lengths, horizon), chances)

    @property
    def long(self) -> float:
        """A length that one outage in a hundred passes."""
        order = np.argsort(self.lengths)
        return float(self.lengths[order][np.searchsorted(self.chances[order].cumsum(), 0.99)])


class Harm:
    """Follows shutdowns in each of the `services`, which differ in the time of day, and takes the mean."""

    def __init__(self, services: Sequence[Service], require_time: Callable[[], None]) -> None:
        self._services = services
        self._require_time = require_time
        self.graph = graph = services[0].graph
        customers = graph.weight if graph.customers is None else graph.customers
        self._customers = customers / customers.sum()
        self._courses: dict[Shut, tuple[float, list[tuple[Course, Course]]]] = {}

    def of(self, shut: Shut, outage: Outage) -> Array:
        """The seconds that the average customer is out, the seconds' worth of the whole supply that is
        lost, and the share of the customers that is put out. Each is a mean over the outage's lengths."""
        is_extended = self.graph.layout.network.service == "extended"
        lasts = min(outage.long, LONGEST_THROUGH_THE_DAY) if is_extended else outage.lengths.max()
        if shut not in self._courses or self._courses[shut][0] < lasts:
            self._require_time()
            self._courses[shut] = lasts, [each.courses(shut, max(lasts, 1.0)) for each in self._services]
        lengths = np.minimum(outage.lengths, lasts)
        each = [self._by(lengths, *pair) @ outage.chances for pair in self._courses[shut][1]]
        return np.mean(each, axis=0)

    def _by(self, lengths: Array, shut: Course, usual: Course) -> Array:
        """[figure, length]: what the shutdown has added by then."""
        supplied = np.average(usual.wanted - usual.unserved, weights=np.diff(usual.times))
        out = [total_by(lengths, each, each.out @ self._customers) for each in (shut, usual)]
        unserved = [total_by(lengths, each, each.unserved / supplied) for each in (shut, usual)]
        at_that_time = np.searchsorted(usual.times[:-1], shut.times[:-1], side="right") - 1
        ever_out = np.logical_or.accumulate(shut.out & ~usual.out[at_that_time]) @ self._customers
        steps_begun = np.searchsorted(shut.times[:-1] - shut.times[0], lengths)
        return np.array([out[0] - out[1], unserved[0] - unserved[1], np.append(0.0, ever_out)[steps_begun]])


def total_by(lengths: Array, course: Course, rates: Array) -> Array:
    """What the rates of its steps add up to, by each length of time from its start."""
    totals = np.append(0.0, np.cumsum(np.diff(course.times) * rates))
    return np.interp(lengths, course.times - course.times[0], totals)
