"""What one shutdown comes to: its valves, the consumers who lose water, and the tanks."""

from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from simwds.model.description import Array
from simwds.studies.shutdown.request import Request
from simwds.studies.shutdown.service import Service
from simwds.topology.course import Course
from simwds.topology.isolation import valved_ends

EMPTY = 1e-6  # the level at which a tank counts as at its minimum
ROUNDING = 1e-6  # seconds


class Tank(NamedTuple):
    name: str
    start: float  # its level at the shutting
    lowest: float
    empties_after: float | None
    empties_anyway: bool  # with nothing shut
    is_lowered: bool  # It falls below its lowest level with nothing shut.


@dataclass(frozen=True, eq=False)
class Impact:
    service: Service
    request: Request
    disturbed: Course
    undisturbed: Course

    @classmethod
    def of(cls, service: Service, request: Request) -> "Impact":
        return cls(service, request, *service.courses(request.shut, request.lasts))

    @cached_property
    def within(self) -> Array:
        """Whether each node, and then each section, lies in a shut segment."""
        return np.isin(self.service.graph.segment_of_element, list(self.request.shut))

    @cached_property
    def _reached(self) -> Array:
        """Whether a source or tank still reaches each node and section."""
        graph = self.service.graph
        return graph.reached(self.request.shut)[graph.vertex_of_element]

    @cached_property
    def valves(self) -> Array:
        """The valved ends on the boundary whose far side still has water."""
        graph = self.service.graph
        ends = valved_ends(graph)
        sides = np.column_stack([len(graph.layout.sections.nodes) + ends.section, ends.node])
        return np.flatnonzero(self.within[sides].any(axis=1) & self._reached[sides].any(axis=1))

    @cached_property
    def losing(self) -> dict[str, Array]:
        """By measure, the indexes of the consumers that it counts. None is counted twice."""
        element = self.service.graph.consumer_element
        shut_in, connected = self.within[element], self._reached[element]
        return {
            "customers_shut_in": np.flatnonzero(shut_in),
            "customers_cut_off": np.flatnonzero(~shut_in & ~connected),
            "customers_short": np.flatnonzero(connected & (self.time_out > self.service.step + ROUNDING)),
        }

    @cached_property
    def surely_losing(self) -> dict[str, Array]:
        """The same, less those who are `perhaps_short`."""
        return {measure: np.setdiff1d(those, self.perhaps_short) for measure, those in self.losing.items()}

    @cached_property
    def perhaps_short(self) -> Array:
        """Those among the short whom a mere shift in the pumps' cycles could explain.

        Where some are out at times with nothing shut, any nudge to the cycles moves their hours, up or down.
        A consumer stands clear of that if it is out for longer while the shutdown lasts than in any such span
        with nothing shut.
        """
        short, usual, lasts = self.losing["customers_short"], self.undisturbed, self.request.lasts
        if not usual.out.any():
            return short[:0]
        # The worst span begins or ends with a step.
        starts = np.concatenate([usual.times, usual.times - lasts])
        excess = [
            _time_out(self.disturbed, index, usual.times[:1], lasts)[0]
            - _time_out(usual, index, starts, lasts).max()
            for index in short
        ]
        return short[np.array(excess) <= self.service.step + ROUNDING]

    @cached_property
    def customers(self) -> Array:
        """At each consumer. Where none are given, each consumer counts as one."""
        graph = self.service.graph
        return np.ones(len(graph.consumers)) if graph.customers is None else graph.customers

    @cached_property
    def time_out(self) -> Array:
        """For how much longer each consumer is out than with nothing shut."""
        disturbed, undisturbed = (np.diff(each.times) @ each.out for each in self._courses)
        return np.maximum(disturbed - undisturbed, 0.0)

    @cached_property
    def first_out(self) -> Array:
        """The time until each consumer is first out when it would otherwise have water. NaN if never."""
        times = self.disturbed.times
        middles = (times[:-1] + times[1:]) / 2
        usual_step = np.searchsorted(self.undisturbed.times[1:-1], middles, side="right")
        newly_out = self.disturbed.out & ~self.undisturbed.out[usual_step]
        return np.where(newly_out.any(axis=0), times[newly_out.argmax(axis=0)] - times[0], np.nan)

    @cached_property
    def unserved(self) -> float:
        """In m³, less what goes unserved with nothing shut."""
        disturbed = float(np.diff(self.disturbed.times) @ self.disturbed.unserved)
        return max(disturbed - self.unserved_anyway, 0.0)

    @cached_property
    def unserved_anyway(self) -> float:
        return float(np.diff(self.undisturbed.times) @ self.undisturbed.unserved)

    @cached_property
    def unsolved(self) -> tuple[float, float]:
        """The time with no solution in either course, and the volume that is counted unserved in it."""
        lengths = [np.diff(each.times) * each.unsolved for each in self._courses]
        volume = sum(own @ each.unserved for own, each in zip(lengths, self._courses, strict=True))
        return float(sum(own.sum() for own in lengths)), float(volume)

    @cached_property
    def tanks(self) -> list[Tank]:
        """In the order of the service's."""
        nodes, times = self.service.graph.layout.pipework.nodes, self.disturbed.times
        tanks = []
        for place, node in enumerate(self.service.tanks):
            levels, usual = (each.levels[:, place] for each in self._courses)
            empty_at = times[levels <= EMPTY]
            tanks.append(
                Tank(
                    name=nodes[node],
                    start=float(levels[0]),
                    lowest=max(float(levels.min()), 0.0),
                    empties_after=float(empty_at[0] - times[0]) if len(empty_at) else None,
                    empties_anyway=bool(usual.min() <= EMPTY),
                    is_lowered=bool(levels.min() < usual.min() - 0.01 * usual.max()),
                )
            )
        return tanks

    @property
    def _courses(self) -> tuple[Course, Course]:
        return self.disturbed, self.undisturbed


def _time_out(course: Course, consumer: int, starts: Array, length: float) -> Array:
    """For how long the consumer is out in a span of that length from each start."""
    so_far = np.append(0.0, np.cumsum(np.diff(course.times) * course.out[:, consumer]))
    return np.interp(starts + length, course.times, so_far) - np.interp(starts, course.times, so_far)
