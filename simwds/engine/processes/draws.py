"""A replication's random times, asked for by their laws. They are the very numbers that the kernel draws."""

from collections import defaultdict
from collections.abc import Iterator
from functools import lru_cache
from itertools import count
from typing import NamedTuple

import numpy as np

from simwds.engine.draws import times
from simwds.engine.draws.streams import key_of, stream_of
from simwds.engine.jit.compiling import Record
from simwds.engine.planning.appraisal import FIRST_DRAW_WHEN_NEW
from simwds.engine.planning.plan import Plan
from simwds.model.laws import Law

AT_A_TIME = 64  # A call of compiled code takes as long as hundreds of draws.
Coming = Iterator[tuple[float, float]]  # the cumulative hazard and the time of each draw in turn
_remembered_key = lru_cache(2**15)(key_of)


class Draws:
    """Those of one entity: a component, a shock, a spare, the operation process or the years."""

    def __init__(self, plan: Plan, replication: int, kind: str, name: str = "") -> None:
        self._plan = plan
        self._kind = kind
        self._key = _remembered_key(kind, name)
        self._origin = np.uint64(times.origin(plan.seed_key, replication))
        self._drawn: dict[str, int] = defaultdict(int)  # by purpose
        self._coming: dict[str, tuple[Law, Coming]] = {}

    def time(self, law: Law, purpose: str) -> float:
        """The next draw for that purpose, which is one of `streams.PURPOSES`."""
        its_law, coming = self._coming.get(purpose, (None, None))
        if coming is None or its_law is not law:
            coming = self._from(self._drawn[purpose], purpose, self._plan.samplers[law])
            self._coming[purpose] = law, coming
        self._drawn[purpose] += 1
        return next(coming)[1]

    def chance(self, purpose: str) -> float:
        """A number between 0 and 1."""
        return times.chance(self._origin, self._key, stream_of(self._kind, purpose), self._next(purpose))

    def _next(self, purpose: str) -> int:
        """The number of the purpose's next draw."""
        self._drawn[purpose] += 1
        return self._drawn[purpose] - 1

    def _from(self, number: int, purpose: str, sampler: Record, per_element: float = 1.0) -> Coming:
        key, stream = np.uint64((int(self._origin) + int(self._key)) % 2**64), stream_of(self._kind, purpose)
        drawn = np.empty((2, AT_A_TIME))
        for first in count(number, AT_A_TIME):
            times.several(self._plan.pieces, sampler, key, stream, first, per_element, drawn)
            yield from zip(*drawn.tolist(), strict=True)


class ComponentDraws(Draws):
    """Lives are drawn along the cumulative hazard, which allows for `elements` and for an age survived.

    This class hides that hazard from the processes. The compiled draw takes it in a record of the plan.
    """

    def __init__(self, plan: Plan, replication: int, index: int) -> None:
        super().__init__(plan, replication, "component", plan.fleet.names[index])
        self._part = np.frombuffer(bytearray(plan.parts[index].tobytes()), plan.parts.dtype)[0]
        self._hazard = float(self._part["first_hazard"])
        self._life = plan.kinds[self._part["kind"]]["life"]
        self._lives = 0
        self._new_lives: Coming | None = None  # for as long as each life begins as new

    def begin_anew(self, build: Record) -> None:
        """For a renewed pipe, whose draws do not depend on those that the old one took."""
        self._drawn, self._coming = defaultdict(lambda: FIRST_DRAW_WHEN_NEW), {}
        self._lives, self._new_lives = FIRST_DRAW_WHEN_NEW, None
        self._part["per_element"] = build["per_element"]
        self._life = self._plan.kinds[build["kind"]]["life"]

    def failure_age(self, survived: float) -> float:
        if survived or self._hazard or not self._lives:
            return self._failure_age_singly(survived)
        if self._new_lives is None:
            self._new_lives = self._from(self._lives, "life", self._life, self._part["per_element"])
        self._lives += 1
        self._hazard, age = next(self._new_lives)
        return age if age > 0 else 0.0

    def _failure_age_singly(self, survived: float) -> float:
        part = self._part
        part["age"], part["hazard"], part["lives"] = survived, self._hazard, self._lives
        times.life(self._plan.pieces, self._life, part, self._origin)
        self._hazard, self._lives, self._new_lives = float(part["hazard"]), int(part["lives"]), None
        return float(part["fail_age"])

    def set_age_back(self, age: float) -> None:
        self._hazard = times.hazard(self._plan.pieces, self._life, age) if age else 0.0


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
        number = self._next("sojourn")
        index, length = times.sojourn(plan.pieces, plan.sojourns, choices, self._origin, self._key, number)
        chosen = plan.sojourns[index]
        return Sojourn(self._states[chosen["state"]], length, self._states[chosen["target"]])
