"""The course of a shutdown under each `service`. All three give it in one shape."""

from collections.abc import Sequence
from typing import TYPE_CHECKING, Protocol

import numpy as np

from simwds.model.description import Array
from simwds.model.errors import listed
from simwds.topology.course import AFTERWARDS, Course
from simwds.topology.storage import Storage, tank_notes
from simwds.topology.supply import ENOUGH, SupplyGraph

if TYPE_CHECKING:
    from simwds.hydraulics.pressure import PressureService


class Service(Protocol):
    graph: SupplyGraph
    tanks: Sequence[int]  # their nodes
    level_unit: str
    has_flows: bool  # If not, a course's flows are the consumers' weights.
    step: float  # Times out that differ by no more than this are not told apart.
    threads: int | None  # the most that are of use, if there is a limit
    notes: list[str]

    def courses(self, shut: frozenset[int], lasts: float) -> tuple[Course, Course]:
        """With those segments shut for that long, and with nothing shut."""


def service_of(graph: SupplyGraph, at: float) -> Service:
    if graph.layout.network.service == "extended":
        return ThroughTheDay(graph, at)
    if graph.layout.network.service == "pressure":
        from simwds.hydraulics.pressure import PressureService  # Only hydraulics needs EPANET.

        pressure = PressureService(graph, [1.0])
        return AtMeanDemand(pressure.graph, at, pressure)
    return AtMeanDemand(graph, at)


class ThroughTheDay:
    """By the file's own patterns, controls and tank levels."""

    level_unit = "m"
    has_flows = True
    threads: int | None = None

    def __init__(self, graph: SupplyGraph, at: float) -> None:
        from simwds.hydraulics.extended.shutdown import Shutdowns

        self.graph, self._shutdowns = graph, Shutdowns(graph, at)
        self.tanks: Sequence[int] = self._shutdowns.tanks
        self.step = float(self._shutdowns.step)
        self.notes = self._shutdowns.notes

    def courses(self, shut: frozenset[int], lasts: float) -> tuple[Course, Course]:
        return self._shutdowns.courses(shut, lasts)


class AtMeanDemand:
    """By connectivity or by pressure, with the Storage rules of docs/networks.md. Those know only volumes."""

    level_unit = "m³"
    step = 0.0
    threads: int | None = 1

    def __init__(self, graph: SupplyGraph, at: float, pressure: "PressureService | None" = None) -> None:
        self.graph, self._at, self._pressure = graph, at, pressure
        self._storage = Storage.of(graph)
        self._usual = pressure.baseline[0] if pressure else np.ones(len(graph.consumers))
        self.tanks: Sequence[int] = self._storage.nodes.tolist()
        self.has_flows = graph.mean_flow is not None
        self.notes = [*(pressure.notes if pressure else ()), *tank_notes(graph)]
        if self.tanks:
            self.notes.append(
                "Tanks begin at the file's starting level, drain at mean demand only while no other source "
                "reaches them, and refill at once on reopening."
            )
        pipework = graph.layout.pipework
        stores = graph.layout.sources[~np.isnan(pipework.storage[graph.layout.sources])]
        if lasting := [pipework.nodes[node] for node in np.setdiff1d(stores, self.tanks)]:
            why = (
                "`storage` is unlimited"
                if graph.layout.network.storage == "unlimited"
                else "nothing fills them"
            )
            self.notes.append(f"These tanks are taken never to empty, since {why}: {listed(lasting)}.")
        if at:
            service = graph.layout.network.service
            self.notes.append(f"Under `service: {service}`, the time of the shutdown changes nothing.")

    def courses(self, shut: frozenset[int], lasts: float) -> tuple[Course, Course]:
        volumes, weight = self._storage.volumes, self.graph.weight
        lives = self._storage.lives(self.graph, shut)
        starts = np.unique([0.0, *lives[lives < lasts]])
        during = [self._shares(shut, self._storage.nodes[lives <= start].tolist()) for start in starts]
        # Where EPANET has no solution, nothing shows that anyone is served.
        solved = [np.zeros(len(weight)) if each is None else each for each in during]
        # The reopening is a step of no length, in which the tanks refill.
        shares = np.array([*solved, self._usual, self._usual])
        drained = np.append(starts, lasts)[:, None] / np.maximum(lives, np.finfo(float).eps)
        times = self._at + np.array([*starts, lasts, lasts, lasts + AFTERWARDS])
        disturbed = Course(
            times=times,
            levels=np.vstack([volumes * np.maximum(1 - drained, 0), volumes, volumes]),
            wanted=np.full(len(shares), weight.sum()),
            unserved=(1 - shares) @ weight,
            out=shares < ENOUGH * self._usual,
            unsolved=np.array([*(each is None for each in during), False, False]),
        )
        undisturbed = disturbed._replace(
            levels=np.tile(volumes, (len(times), 1)),
            unserved=np.full(len(shares), disturbed.unserved[-1]),
            out=np.zeros_like(disturbed.out),
            unsolved=np.zeros_like(disturbed.unsolved),
        )
        return disturbed, undisturbed

    def _shares(self, shut: frozenset[int], dry: list[int]) -> Array | None:
        if self._pressure:
            return self._pressure.shares(sorted(shut), 0, dry)
        return self.graph.reached(shut, dry)[self.graph.consumer_vertex].astype(float)
