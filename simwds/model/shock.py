"""An outside cause that fails several components at once."""

from collections.abc import Sequence
from typing import Annotated

from simwds.model.description import Description, Id, Listed
from simwds.model.errors import InputError, unknown
from simwds.model.law_forms import TimeLaw


class Shock(Description):
    every: TimeLaw
    fails: Annotated[tuple[Id, ...], Listed]

    def check(self, components: Sequence[str]) -> None:
        if self.every.mean == 0:
            raise InputError("shocks would come with no time between", "Give it a length.", ("every",))
        if not self.fails:
            raise InputError("the list is empty", "Name at least one component.", ("fails",))
        known = set(components)
        for number, name in enumerate(self.fails):
            if name not in known:
                raise unknown("component", name, components, ("fails", number))
