"""A replication's random times, asked for by their laws. They are the very numbers that the kernel draws."""

from collections import Counter
from typing import NamedTuple

import numpy as np

from simwds.engine.draws import times
from simwds.engine.draws.streams import PURPOSES, key_of, stream_of
from simwds.engine.jit.compiling import Record
from simwds.engine.planning.appraisal import FIRST_DRAW_WHEN_NEW
from simwds.engine.planning.plan import Plan
from simwds.model.laws import Law


class Draws:
    """Those of one entity: a component, a shock, a spare, the operation process or the years."""

    def __init__(self, plan: Plan, replication: int, kind: str, name: str = "") -> None:
        self._plan = plan
        self._kind = kind
        self._key = key_of(kind, name)
        self._origin = np.uint64(times.origin(plan.seed_key, replication))
        self._drawn: Counter[str] = Counter()

    def time(self, law: Law, purpose: str) -> float:
        """The next draw for that purpose, which is one of `streams.PURPOSES`."""
        return times.time(
            self._plan.pieces, self._plan.samplers[law], self._origin, self._key, *self._next(purpose)
        )

    def chance(self, purpose: str) -> float:
        """A number between 0 and 1."""
        return times.chance(self._origin, self._key, *self._next(purpose))

    def _next(self, purpose: str) -> tuple[int, int]:
        """The purpose's stream, and the number of its next draw."""
        number = self._drawn[purpose]
        self._drawn[purpose] += 1
        return stream_of(self._kind, purpose), number


class ComponentDraws(Draws):
    """Lives are drawn along the cumulative hazard, which allows for `elements` and for an age survived.

    The compiled draw keeps that hazard in a record of the plan. This class hides it from the processes.
    """

    def __init__(self, plan: Plan, replication: int, index: int) -> None:
        super().__init__(plan, replication, "component", plan.fleet.names[index])
        self._part = plan.parts[index].copy()
        self._part["hazard"] = self._part["first_hazard"]
        self._life = plan.kinds[self._part["kind"]]["life"]

    def begin_anew(self, build: Record) -> None:
        """For a renewed pipe, whose draws do not depend on those that the old one took."""
        self._drawn = Counter(dict.fromkeys(PURPOSES[self._kind], FIRST_DRAW_WHEN_NEW))
        self._part["lives"], self._part["per_element"] = FIRST_DRAW_WHEN_NEW, build["per_element"]
        self._life = self._plan.kinds[build["kind"]]["life"]

    def failure_age(self, survived: float) -> float:
        self._part["age"] = survived
        times.life(self._plan.pieces, self._life, self._part, self._origin)
        return float(self._part["fail_age"])

    def set_age_back(self, age: float) -> None:
        if age:
            times.age_back(self._plan.pieces, self._life, self._part, age)
        else:
            self._part["hazard"] = 0.0


class Sojourn(NamedTuple):
    state: str
    length: float
    next_state: str


class OperationDraws(Draws):
    def __init__(self, plan: Plan, replication: int) -> None:
        super().__init__(plan, replication, "operation")
        self._states = plan.scenario.operation.names

    def sojourn(self, state: str | None) -> Sojourn:
        """A stay in that state. For None, it is the stay that is under way at time 0."""
        plan = self._plan
        choices = plan.states[-1 if state is None else self._states.index(state)]
        _, number = self._next("sojourn")
        index, length = times.sojourn(plan.pieces, plan.sojourns, choices, self._origin, self._key, number)
        chosen = plan.sojourns[index]
        return Sojourn(self._states[chosen["state"]], length, self._states[chosen["target"]])
