"""Service by pressure: how a network stands with nothing shut, and what an outage leaves of that."""

from collections.abc import Collection, Iterator, Sequence
from itertools import islice

import numpy as np

from simwds.hydraulics.outages import Outages
from simwds.hydraulics.rules import can_act
from simwds.hydraulics.timetable import Setup, setups
from simwds.model.description import Array
from simwds.model.errors import InputError, listed
from simwds.model.scenario import Scenario
from simwds.topology.supply import ENOUGH, SupplyGraph, supply_graph

MOST_SETUPS = 48  # No more than these are tried, starting with the one that holds for longest.
NEXT_TO_NOTHING = 1e-3  # of a consumer's demand


class PressureService:
    """`levels` are factors on mean demand. `baseline[level, consumer]` is the share with nothing shut.

    Its `graph` leaves out the consumers named in `dry`, who get no water at any level.
    """

    def __init__(self, graph: SupplyGraph, levels: Sequence[float]) -> None:
        self.levels, self._outages = tuple(float(level) for level in levels), Outages(graph)
        self._timetable = setups(self._outages.sections, graph.layout.pipework)
        self._setups, baseline = zip(*map(self._usual, self.levels), strict=True)
        self._is_served = np.max(baseline, axis=0) > NEXT_TO_NOTHING
        if not self._is_served.any():
            raise InputError(
                "no consumer gets any water, even with nothing shut",
                "Check the heads, pumps and valves in EPANET, or use `service: connectivity`.",
                ("network", "service"),
            )
        self.dry = [graph.consumers[index] for index in np.flatnonzero(~self._is_served)]
        self.graph = graph.without(~self._is_served) if self.dry else graph
        self.baseline = np.array(baseline)[:, self._is_served]
        self.notes = [*self._notes_on_method(), *self._notes_on_consumers()]

    @classmethod
    def of(cls, scenario: Scenario) -> "PressureService | None":
        """At each state's demand. None if its service does not go by pressure."""
        if scenario.layout is None or scenario.layout.network.service != "pressure":
            return None
        levels = sorted({state.demand for state in scenario.operation.states.values()})
        return cls(supply_graph(scenario.layout), levels)

    def __reduce__(self) -> tuple[type, tuple[SupplyGraph, Sequence[float]]]:
        return type(self), (self._outages.graph, self.levels)

    def shares(self, shut: Collection[int], level: int, dry: Collection[int] = ()) -> Array | None:
        """The share of its demand that each consumer gets; None if EPANET does not converge.

        `shut` are segments, `level` is an index of `levels`, and `dry` are the nodes of empty tanks.
        """
        shares = self._outages.shares(shut, self.levels[level], self._setups[level], dry)
        return None if shares is None else shares[self._is_served]

    def _usual(self, factor: float) -> tuple[Setup, Array]:
        """The setup that goes with that demand, and what each consumer then gets.

        A timetable is made to meet demand, so this is the longest of those that serve the consumers best.
        """
        solved: dict[Setup, Array] = {}
        for setup in islice(self._timetable, MOST_SETUPS):
            if (shares := self._outages.shares((), factor, setup)) is not None:
                if (shares >= ENOUGH).all():
                    return setup, shares
                solved[setup] = shares
        if not solved:
            raise InputError(
                f"EPANET finds no steady solution with nothing shut, at {factor:g} × mean demand",
                "Check that the file solves in EPANET, or use `service: connectivity`.",
                ("network", "service"),
            )
        best, weight = np.max(list(solved.values()), axis=0), self._outages.graph.weight
        return max(solved.items(), key=lambda each: weight[each[1] >= ENOUGH * best].sum())

    def _notes_on_method(self) -> Iterator[str]:
        if len(self._timetable) == 1:
            yield (
                "Pressure comes from steady EPANET solutions at mean demand, "
                "with tanks, and the controls that watch them, as they stand at time 0."
            )
        else:
            held = [
                f"{100 * self._timetable[setup]:.3g}% of the time at {level:g} × mean demand"
                for level, setup in zip(self.levels, self._setups, strict=True)
            ]
            yield (
                "Pressure comes from steady EPANET solutions, with tanks, and the controls that watch them, "
                "as they stand at time 0. Pumps, valves and heads that follow the clock stand as they do for "
                f"{listed(held)}. The rest of their timetable is left out."
            )
        pipework = self.graph.layout.pipework
        if idle := [rule.name for rule in pipework.control_rules if not can_act(rule)]:
            yield (
                "These rules of the EPANET file watch more than the time, tanks' levels and one junction's "
                f"pressure, so they do not act in a steady solution: {listed(idle)}."
            )
        if empty := [pipework.nodes[node] for node in np.flatnonzero(self._outages.starts_empty)]:
            yield f"Tanks that start at their minimum level give no water of their own: {listed(empty)}."

    def _notes_on_consumers(self) -> Iterator[str]:
        if self.dry:
            yield (
                "Even with nothing shut, the pressure brings these consumers no water, so they are left "
                f"out: {listed(self.dry)}."
            )
        for level, shares in zip(self.levels, self.baseline, strict=True):
            worst_first = np.argsort(shares, kind="stable")[: (shares < ENOUGH).sum()]
            if short := [
                f"{self.graph.consumers[index]} ({int(100 * shares[index])}%)" for index in worst_first
            ]:
                yield (
                    f"Even with nothing shut, at {level:g} × mean demand these consumers get only part of "
                    f"theirs: {listed(short)}."
                )
