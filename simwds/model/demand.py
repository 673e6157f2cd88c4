"""What a plant is asked to deliver."""

import math
from collections.abc import Mapping
from typing import Annotated, Self

from pydantic import model_validator

from simwds.model.description import Description, Duration, Flow, Listed, Positive
from simwds.model.errors import InputError


class Demand(Description):
    """Each value lasts `step`, from time 0, and then they repeat."""

    values: Annotated[tuple[Flow, ...], Listed]
    step: Annotated[Duration, Positive] = math.inf

    @model_validator(mode="before")
    @classmethod
    def _one_number(cls, given: object) -> object:
        if isinstance(given, list | tuple):
            raise InputError("a bare list has no step", "Write it like {values: [700, 1100], step: 12 h}.")
        return given if isinstance(given, Mapping | Demand) else {"values": [given]}

    @model_validator(mode="after")
    def _check(self) -> Self:
        if not any(self.values):
            raise InputError("nothing is ever asked for", "Give a demand above 0, or take the key out.")
        if len(self.values) > 1 and self.step == math.inf:
            raise InputError("it is missing", "Say how long each value lasts, such as 1 h.", ("step",))
        return self

    @property
    def varies(self) -> bool:
        return min(self.values) < max(self.values)

    @property
    def mean(self) -> float:
        return math.fsum(self.values) / len(self.values)

    @property
    def peak(self) -> float:
        return max(self.values)

    @property
    def cycle(self) -> float:
        """The time after which it repeats. Infinite if it never changes."""
        return self.step * len(self.values) if self.varies else math.inf
