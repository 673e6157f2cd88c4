"""All of a system's components, held as columns so that a hundred thousand cost little."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from simwds.model.component import Component, laws_in
from simwds.model.description import Array
from simwds.model.laws import Law


@dataclass(frozen=True, eq=False)
class Fleet:
    """Components sorted by name. Each has its own elements and age, and the rest by kind."""

    names: list[str]
    kinds: list[Component]
    kind: Array
    elements: Array
    age: Array

    @classmethod
    def of(cls, components: Mapping[str, Component]) -> "Fleet":
        names = sorted(components)
        kinds = [components[name] for name in names]
        elements, age = np.array([(kind.elements, kind.age) for kind in kinds]).reshape(-1, 2).T
        return cls(names, kinds, np.arange(len(names)), elements, age)

    def components(self) -> dict[str, Component]:
        """Each component by name, with its own elements and age."""
        rows = zip(self.names, self.kind, self.elements.tolist(), self.age.tolist(), strict=True)
        return {
            name: self.kinds[kind].model_copy(update={"elements": elements, "age": age})
            for name, kind, elements, age in rows
        }

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Fleet) and all(map(np.array_equal, self._columns(), other._columns()))

    def _columns(self) -> list[Array]:
        return [np.array(self.names), np.fromiter(self.kinds, object)[self.kind], self.elements, self.age]

    def by_kind(self) -> Iterator[tuple[Component, Array]]:
        """Each kind, with the indexes of its components."""
        order = np.argsort(self.kind, kind="stable")
        ends = np.searchsorted(self.kind[order], range(len(self.kinds)), side="right")
        return zip(self.kinds, np.split(order, ends)[:-1], strict=True)

    @cached_property
    def laws(self) -> set[Law]:
        """Those of all its kinds, of which there may be one for each pipe."""
        return {law for kind in self.kinds for law in laws_in(kind)}

    def spent_hazard(self) -> Array:
        """The cumulative hazard that one element of each has survived at time 0."""
        spent = np.zeros(len(self.names))
        for kind, members in self.by_kind():
            if len(aged := members[self.age[members] > 0]):
                spent[aged] = kind.life.hazard(self.age[aged])
        return spent
