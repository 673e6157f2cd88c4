"""The chances of a network's components and segments, where no component affects another."""

from collections.abc import Callable
from functools import cached_property

import numpy as np
from scipy import sparse

from simwds.exact.conditions import Conditions, constant_rate, is_discrete
from simwds.exact.figures import Chances, Unsolved
from simwds.exact.independent import renewal
from simwds.exact.independent.lives import Life
from simwds.exact.independent.system import life_of
from simwds.model.component import Component
from simwds.model.description import Array
from simwds.model.laws import NEVER
from simwds.model.scenario import Scenario
from simwds.topology.supply import SupplyGraph

MOST_INTEGRALS = 2_000


class NetworkComponents:
    """Components of one kind, length and age are a group, which is worked out once under its first name."""

    def __init__(self, scenario: Scenario, graph: SupplyGraph) -> None:
        fleet = scenario.fleet
        self.graph = graph
        columns = np.column_stack([fleet.kind, fleet.elements, fleet.age])
        rows, first, group = np.unique(columns, axis=0, return_index=True, return_inverse=True)
        self.groups = {
            fleet.names[index]: _member(fleet.kinds[int(kind)], elements, age)
            for index, (kind, elements, age) in zip(first, rows.tolist(), strict=True)
        }
        self.group = group.ravel()
        self.conditions = Conditions(scenario, self.groups)
        self.repaired = np.array([name in self.conditions.repaired for name in self.groups])[self.group]
        counted = (np.ones(len(self.group)), (graph.segment_of_component, self.group))
        self._in_segments = sparse.csr_array(counted, (graph.segments, len(self.groups)))

    def components(self, groups: Chances) -> Chances:
        return Chances(groups.up[self.group], groups.down[self.group])

    def named(self, groups: Callable[[], Chances], names: list[str]) -> Chances:
        rows = [self._group_by_name[name] for name in names]
        return Chances(*(chance[rows] for chance in groups()))

    def segments(self, groups: Chances) -> Chances:
        """A segment is open while none of its components shuts it."""
        return Chances.of_hazard(self._in_segments @ groups.hazard())

    def limits(self, states_matter: bool) -> Chances:
        """Each group's long-run chances of leaving its segment open, as [group, 1]."""
        if min(self.conditions.crews.values()) < self.repaired.sum():
            raise Unsolved("components may queue for a crew")
        renewed = [c for c in self.groups.values() if c.repair and not c.age_factor and c.elements != 1]
        if sum(constant_rate(component.life) is None for component in renewed) > MOST_INTEGRALS:
            raise Unsolved(f"over {MOST_INTEGRALS:,} pipes of different lengths each need an integral")
        limits = Chances(*np.stack([self._limit(name) for name in self.groups], axis=1))
        uncertain = self.components(limits).up.all(axis=1) & self.components(limits).down.all(axis=1)
        names = self.graph.layout.fleet.names
        groups = list(self.groups.values())
        # Two of each kind are enough to show whether any two may stay synchronised.
        kinds = self.graph.layout.fleet.kind[uncertain]
        members = np.flatnonzero(uncertain)
        sample = {names[i]: groups[self.group[i]] for k in np.unique(kinds) for i in members[kinds == k][:2]}
        renewal.check_out_of_step(Conditions(self.conditions.scenario, sample), list(sample), states_matter)
        return limits

    def shutdown_frequencies(self, limits: Chances) -> Array:
        """How often each segment is shut in the long run, per second, as [segment, 1]."""
        frequencies = np.array([[renewal.frequency(self.conditions, name)] for name in self.groups])
        for index in np.flatnonzero((frequencies > 0) & (limits.up * limits.down == 0)):
            name = list(self.groups)[index]
            if is_discrete(self.groups[name].life):
                raise Unsolved(f"{name} has a discrete life, and is shut or open for no time")
        rates = np.divide(frequencies, limits.up, out=np.zeros_like(frequencies), where=limits.up > 0)
        return self.segments(limits).up * (self._in_segments @ rates)

    def lives(self, vital: Callable[[], Array]) -> list[Life]:
        """Each group's life. A repair is ignored where the failure alone brings the system down."""
        late = np.array([c.shuts_late for c in self.groups.values()])[self.group] & self.repaired
        names = self.graph.layout.fleet.names
        if late.any():
            raise Unsolved(f"{names[late.argmax()]} keeps the water on until a crew arrives")
        if self.repaired.any() and (spare := self.repaired & ~vital()[self.graph.segment_of_component]).any():
            raise Unsolved(f"{names[spare.argmax()]} can be repaired before the system fails")
        return [life_of(self.conditions, name) for name in self.groups]

    def _limit(self, name: str) -> Chances:
        """With `shut: repair`, the segment is still open during the wait."""
        component = self.groups[name]
        (up, down) = renewal.limit(self.conditions, name)
        if not (component.repair and component.shuts_late and down[0]):
            return Chances(up, down)
        if not np.isfinite(outage := component.wait.mean + component.repair.mean):
            raise Unsolved(f"{name} is shut only for its repair, and its outage has no finite mean")
        return Chances(up + down * component.wait.mean / outage, down * component.repair.mean / outage)

    @cached_property
    def _group_by_name(self) -> dict[str, int]:
        return dict(zip(self.graph.layout.fleet.names, self.group.tolist(), strict=True))


def _member(kind: Component, elements: float, age: float) -> Component:
    """A component of that kind. One that is shut only for repair, and has no repair, is never shut."""
    life = NEVER if kind.shuts_late and kind.repair is None else kind.life
    return kind.model_copy(update={"life": life, "elements": elements, "age": age})
