"""All of a system's components, held as columns so that a hundred thousand cost little."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

from simwds.model.component import Component
from simwds.model.description import Array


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
        elements, age = np.array([(kind.elements, kind.age) for kind in kinds]).T
        return cls(names, kinds, np.arange(len(names)), elements, age)

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Fleet) and all(map(np.array_equal, self._columns(), other._columns()))

    def _columns(self) -> list[Any]:
        return [self.names, np.fromiter(self.kinds, object)[self.kind], self.elements, self.age]

    def spent_hazard(self) -> Array:
        """The cumulative hazard that one element of each has survived at time 0."""
        spent = np.zeros(len(self.names))
        for index in np.unique(self.kind[self.age > 0]):
            aged = (self.kind == index) & (self.age > 0)
            spent[aged] = self.kinds[index].life.hazard(self.age[aged])
        return spent
