"""A component's process: it ages, fails or is overhauled, and comes back."""

from collections.abc import Generator
from typing import TYPE_CHECKING, Any

import simpy

from simwds.engine.draws import streams
from simwds.engine.events import FAILURE, OVERHAUL_BEGINS, OVERHAUL_ENDS, REPAIR_ENDS, WAIT_ENDS

if TYPE_CHECKING:
    from simwds.engine.processes.system import System

Process = Generator[simpy.Event, Any, None]
SHOCK = "shock"


class Component:
    def __init__(self, system: "System", index: int, part: Any) -> None:
        self.system, self.env, self.books, self.index, self.part = (
            system,
            system.env,
            system.books,
            index,
            part,
        )
        self.name, self.kind = system.plan.fleet.names[index], system.plan.kinds[part["kind"]]
        self.clock = system.clocks[part["clock"]]
        self.is_ageing = self.is_idle = False  # An idle one works, but waits its turn in a standby group.
        self.process = self.env.process(self._live())

    def disturb(self, cause: str | None = None) -> None:
        """Has it look again at its pace and its turn; or with SHOCK, fail."""
        if self.is_ageing:
            self.process.interrupt(cause)

    def _live(self) -> Process:
        part, kind = self.part, self.kind
        part["age"], part["hazard"], left = part["first_age"], part["first_hazard"], None
        while True:
            if left is None:
                self.system.draws.life(kind["life"], part)
                ends_in = OVERHAUL_BEGINS if kind["overhaul_age"] < part["fail_age"] else FAILURE
                left = max(float(min(part["fail_age"], kind["overhaul_age"]) - part["age"]), 0.0)
            left = yield from self._age(left, ends_in)
            is_overhaul = ends_in == OVERHAUL_BEGINS and left is None
            yield from self._overhaul() if is_overhaul else self._break_down()
            if is_overhaul or not kind["stays_old"]:
                part["age"], part["hazard"], left = 0.0, 0.0, None
            elif left is None:
                part["age"] = part["fail_age"]

    def _age(self, left: float, ends_in: int) -> Generator[simpy.Event, Any, float | None]:
        """Waits until it has aged that much. If a shock comes first, returns how much was left."""
        env, clock, last_reading, is_struck = self.env, self.clock, None, False
        self.is_ageing = True
        while True:
            if last_reading is not None and (self.is_idle or is_struck):
                left, last_reading = max(last_reading - clock.read(env.now), 0.0), None
            elif last_reading is None and not (self.is_idle or is_struck):
                last_reading = clock.read(env.now) + left
            if is_struck:
                self.is_ageing = False
                return left
            try:
                yield (
                    env.event()
                    if last_reading is None
                    else env.at(clock.time_of(last_reading, env.now), ends_in, self.index)
                )
            except simpy.Interrupt as interrupt:
                is_struck = interrupt.cause == SHOCK
            else:
                self.is_ageing = False
                return None

    def _break_down(self) -> Process:
        env, kind, system = self.env, self.kind, self.system
        self.books.failure(self.index)
        system.take_out(self, shuts=not kind["shuts_late"])
        if not kind["repairable"]:
            yield env.event()  # which never comes
        yield env.at(env.now + self._draw("wait", streams.WAIT, "repairs"), WAIT_ENDS, self.index)
        yield system.crews.request(kind["priority"])
        self.books.repair_begins(self.index, kind["repair_cost"])
        if kind["shuts_late"]:
            system.take_out(self)
        yield env.at(env.now + self._draw("repair", streams.REPAIR, "repairs"), REPAIR_ENDS, self.index)
        system.crews.release()
        self.part["repairs"] += 1
        self.books.repair_ends(self.index)
        system.put_back(self)

    def _overhaul(self) -> Process:
        self.books.overhaul_begins(self.index, self.kind["overhaul_cost"])
        self.system.take_out(self)
        yield self.env.at(
            self.env.now + self._draw("overhaul", streams.OVERHAUL, "overhauls"), OVERHAUL_ENDS, self.index
        )
        self.part["overhauls"] += 1
        self.books.overhaul_ends(self.index)
        self.system.put_back(self)

    def _draw(self, law: str, purpose: int, count: str) -> float:
        return self.system.draws.time(self.kind[law], self.part["key"], purpose, self.part[count])
