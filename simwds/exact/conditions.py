"""The facts about a scenario that decide which formulas hold."""

import math
from collections import Counter, defaultdict
from collections.abc import Iterable, Mapping
from functools import cached_property

from simwds.exact.figures import Unsolved
from simwds.exact.shared import Shared
from simwds.model.component import Component
from simwds.model.derived_laws import Distribution, InStages, Mixture
from simwds.model.features import Method, keys_set, refusal
from simwds.model.laws import NEVER, Empirical, Exponential, Fixed, Gamma, Law, Weibull
from simwds.model.scenario import Scenario
from simwds.model.structure import Gate


def constant_rate(law: Law) -> float | None:
    """The rate of a law that has no memory, however it is written. None for any other."""
    if isinstance(law, Exponential) or (isinstance(law, Weibull | Gamma) and math.isclose(law.shape, 1)):
        return 1 / law.scale
    return 0.0 if law == NEVER else None


def rate_of(law: Law, what: str) -> float:
    if (rate := constant_rate(law)) is None:
        raise Unsolved(f"{what} is not exponential")
    return rate


def is_discrete(law: Law) -> bool:
    if isinstance(law, InStages):
        return all(map(is_discrete, law.stages))
    if isinstance(law, Mixture):
        return all(is_discrete(part) for _, part in law.parts)
    return hasattr(law.frozen, "pmf") if isinstance(law, Distribution) else isinstance(law, Fixed | Empirical)


def parts_of(law: Law) -> list[tuple[float, Law]]:
    """The simple laws that a mixture is made of, each with its probability. Any other law is its own part."""
    if not isinstance(law, Mixture):
        return [(1.0, law)]
    return [(p * q, part) for p, each in law.parts for q, part in parts_of(each) if p]


class Cuts:
    """Tells whether failed components bring a structure down, looking only at the gates above them."""

    def __init__(self, structure: Gate) -> None:
        gates = structure.bottom_up()[::-1]  # Gate 0 is the top.
        index_of = {id(gate): index for index, gate in enumerate(gates)}
        self.spare = [len(gate.members) - gate.need for gate in gates]  # how many members each can lose
        self.parents: list[list[int]] = [[] for _ in gates]
        self.gates_of: dict[str, list[int]] = defaultdict(list)
        for index, gate in enumerate(gates):
            for member in gate.members:
                if isinstance(member, str):
                    self.gates_of[member].append(index)
                else:
                    self.parents[index_of[id(member)]].append(index)

    def down(self, failed: Mapping[str, int]) -> bool:
        """A count above 1 stands for that many components which sit in the same gates as the one named."""
        if self.spare[0] < 0:
            return True
        lost: Counter[int] = Counter()
        losses = [(gate, count) for name, count in failed.items() for gate in self.gates_of.get(name, ())]
        while losses:
            gate, count = losses.pop()
            lost[gate] += count
            if lost[gate] - count <= self.spare[gate] < lost[gate]:
                if gate == 0:
                    return True
                losses += [(parent, 1) for parent in self.parents[gate]]
        return False


class Conditions:
    """Facts about a scenario, taken over the operation states that it can reach."""

    def __init__(
        self,
        scenario: Scenario,
        components: Mapping[str, Component] | None = None,
        shared: Shared | None = None,
    ) -> None:
        """A network has no structures, and passes its own `components`."""
        self.scenario = scenario
        self.shared = shared or Shared()
        self.components = components or scenario.components
        self.sojourns = scenario.operation.sojourns()
        self.first_sojourns = scenario.operation.first_sojourns()
        names = scenario.operation.names
        structures = scenario.structures
        self.states = {state: names[state] for state in self._reached()}
        self.structures = {state: structures[state] for state in self.states if structures}
        cuts = {structure: Cuts(structure) for structure in dict.fromkeys(self.structures.values())}
        self.cuts = {state: cuts[structure] for state, structure in self.structures.items()}
        self.distinct_structures = list(cuts)
        self._distinct_cuts = list(cuts.values())
        crews = scenario.crews_by_state
        self.crews = {state: crews[state] for state in self.states}  # on duty
        self.named = list(dict.fromkeys(name for structure in cuts for name in structure.names))
        self.paces = {name: self._paces(component) for name, component in self.components.items()}
        self.repaired = {
            name
            for name, component in self.components.items()
            if component.repair is not None and (any(self.paces[name]) or component.fails_to_start)
        }
        self.spares = sorted({c.needs for c in self.components.values() if c.needs is not None})
        self.demand_factors = [scenario.operation.states[name].demand for name in names]

    def refusal(self, method: Method) -> str:
        """The scenario's features that the method does not allow for. Empty if there are none."""
        return refusal(method, self._keys_set)

    def require(self, method: Method) -> None:
        if reason := self.refusal(method):
            raise Unsolved(reason)

    @property
    def crews_are_short(self) -> bool:
        """Whether a failed component can ever have to queue."""
        return min(self.crews.values()) < len(self.repaired)

    @property
    def crews_change(self) -> bool:
        return len(set(self.crews.values())) > 1

    @property
    def can_recover(self) -> bool:
        """Whether anything but the lifetime is of interest: something is repaired, or a state is down."""
        return bool(self.repaired) or self.scenario.operation.has_down_states

    @property
    def relevant(self) -> list[str]:
        """The components that a structure names, and those that may keep a crew or a spare from them."""
        spares = {self.components[name].needs for name in self.named} - {None}
        rivals = (
            name for name in self.repaired if self.crews_are_short or self.components[name].needs in spares
        )
        return list(dict.fromkeys([*self.named, *sorted(rivals)]))

    @cached_property
    def standby_groups(self) -> list[Gate]:
        return list(
            dict.fromkeys(gate for each in self.distinct_structures for gate in each.standby_groups())
        )

    def is_vital(self, name: str) -> bool:
        """Whether its failure alone brings the system down in every state, before any repair."""
        return all(cuts.down({name: 1}) for cuts in self._distinct_cuts)

    def wears_evenly(self, name: str) -> bool:
        return len(set(self.paces[name])) == 1

    def even_pace(self, name: str) -> float:
        """How fast it wears, which must be the same in every state."""
        if not self.wears_evenly(name):
            raise Unsolved(f"the wear of {name} depends on the operation state")
        return self.paces[name][0]

    def states_matter(self, names: Iterable[str]) -> bool:
        if self.crews_change and self.crews_are_short:
            return True
        if self.scenario.demand and len({self.demand_factors[state] for state in self.states}) > 1:
            return True
        return len(self.distinct_structures) > 1 or not all(map(self.wears_evenly, names))

    def place(self, name: str) -> tuple[tuple[int, ...], ...]:
        """The gates that name it. Swapping two components of the same place changes no structure."""
        return tuple(tuple(cuts.gates_of.get(name, ())) for cuts in self._distinct_cuts)

    @property
    def mentions_each(self) -> float:
        """The mean number of times that a structure names a component, in the structure with the most."""
        places = [cuts.gates_of.values() for cuts in self._distinct_cuts if cuts.gates_of]
        return max((sum(map(len, each)) / len(each) for each in places), default=0.0)

    @cached_property
    def _keys_set(self) -> set[str]:
        return keys_set(self.scenario, self.distinct_structures)

    def _paces(self, component: Component) -> tuple[float, ...]:
        return tuple(0.0 if component.life == NEVER else component.pace(s) for s in self.states.values())

    def _reached(self) -> list[int]:
        entered: set[int] = set()
        pending = list(self.first_sojourns)
        while pending:
            stay = pending.pop()
            if stay.law != NEVER and stay.target not in entered:
                entered.add(stay.target)
                pending += self.sojourns[stay.target]
        return sorted(entered | {stay.state for stay in self.first_sojourns})
